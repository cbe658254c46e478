"""The exposures of one failure mode of a redundant set: the things that count down to a failure.

With wear-out, each unit has a life of its own. With a constant rate it does not matter which unit
has aged, so there is one exposure for each number of failed units. Importance sampling can then
hasten a second failure without the first. A common cause has one exposure for the whole set.
`engine/clocks.py` counts them down.
"""

from typing import Literal, NamedTuple

from gaptdi.scenario.source import Source

Kind = Literal["life", "failure", "common cause"]


class Exposure(NamedTuple):
    """One of the things that a clock counts down."""

    kind: Kind
    number: int = 0
    """For a life, its unit. For a failure at a constant rate, how many units have failed before."""

    def purpose(self, *, again: bool = False) -> str:
        """The name of its random stream. At a constant rate, draws after the first have another."""
        if self.kind == "failure":
            return f"failure {self.number} again" if again else f"failure {self.number}"
        return self.kind


def exposures_of(mode: Source) -> list[Exposure]:
    """Those of one failure mode. All the states in which the set is down share one."""
    if mode.wears_out:
        return [Exposure("life", unit) for unit in range(mode.unit_count)]
    states = min(mode.redundant_units + 2, mode.unit_count)
    independent = [Exposure("failure", failed) for failed in range(states)]
    return [*independent, Exposure("common cause")] if mode.common_cause else independent
