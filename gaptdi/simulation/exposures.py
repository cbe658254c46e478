"""Lists the *exposures* of one failure mode of a set of redundant units.

An exposure is a random amount of operating time, and a failure comes when it is used up. With
wear-out, each unit has its own: its life. A constant failure rate has no memory, so there is
instead one exposure for each number of failed units. Importance sampling can then hasten a second
failure without the first. A common cause has one exposure for the whole set. `engine/clocks.py`
counts them down.
"""

from typing import Literal, NamedTuple

from gaptdi.scenario.source import Source

Kind = Literal["life", "failure", "common cause"]


class Exposure(NamedTuple):
    """Names one exposure."""

    kind: Kind
    number: int = 0
    """For a life, its unit. For a failure at a constant rate, how many units have failed before."""

    def purpose(self, *, again: bool = False) -> str:
        """The name of its random stream. At a constant rate, draws after the first have another."""
        if self.kind == "failure":
            return f"failure {self.number} again" if again else f"failure {self.number}"
        return self.kind


def exposures_of(mode: Source) -> list[Exposure]:
    """The exposures of a failure mode. All the states in which the set is down share one."""
    if mode.wears_out:
        return [Exposure("life", unit) for unit in range(mode.unit_count)]
    states = min(mode.redundant_units + 2, mode.unit_count)
    independent = [Exposure("failure", failed) for failed in range(states)]
    return [*independent, Exposure("common cause")] if mode.common_cause else independent
