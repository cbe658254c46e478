"""Lists the *exposures* of one failure mode of a set of redundant units.

An exposure is a random amount of operating time, and a failure comes when it is used up. With
wear-out, each unit has its own: its life. A constant failure rate has no memory, so there is
instead one exposure for each number of failed units, which runs only while that many have failed.
Importance sampling can then hasten a second failure without hastening the first. A common cause,
which fails all units at once, has one exposure for the set. `engine/clocks.py` counts them down.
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
        """The name of its stream of random numbers.

        At a constant rate, a mission's first draw has its own stream, so that importance sampling
        can change that draw alone. `again` asks for the stream of the later ones.
        """
        if self.kind == "failure":
            return f"failure {self.number} again" if again else f"failure {self.number}"
        return self.kind


def exposures_of(mode: Source) -> list[Exposure]:
    """The exposures of a failure mode, which a scenario describes just like a source of gaps."""
    if mode.wears_out:
        return [Exposure("life", unit) for unit in range(mode.unit_count)]
    # One failure more than `redundant_units` takes the set down. The exposure for that number also
    # serves for all higher ones. The number stops short of all units, as then none is left to fail.
    most_failed = min(mode.redundant_units + 1, mode.unit_count - 1)
    independent = [Exposure("failure", failed) for failed in range(most_failed + 1)]
    return [*independent, Exposure("common cause")] if mode.common_cause else independent
