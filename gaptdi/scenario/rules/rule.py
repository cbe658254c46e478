"""What every rule has."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from gaptdi.base.arrays import Bools, Floats, Ints
from gaptdi.scenario.events import Events, Waiting
from gaptdi.scenario.reading import Entry
from gaptdi.scenario.values import Document


@dataclass(frozen=True)
class Rule(ABC):
    """Acts on the events of a source. It reads, writes and lists its own keys.

    An event falls due, may be dropped (`keeps`, `by_rank`), and waits until no rule holds it back
    (`hold`). That instant is its turn. A planned gap starts at its turn. An unplanned outage starts
    when it is due. Either ends its duration after the work on it begins (`work_begins`).
    A rule overrides only the steps that it acts on. Times are seconds from the mission's start.
    """

    KEYS: ClassVar[tuple[str, ...]]

    @classmethod
    @abstractmethod
    def read(cls, entry: Entry) -> "Rule | None":
        """From the keys of a source. None if the source does not have this rule."""

    @abstractmethod
    def write(self) -> Document:
        """Its keys, as `read` reads them back."""

    @property
    def of_the_paper(self) -> bool:
        """False for one that makes a source count as operated: see `Source.is_operated`."""
        return False

    @property
    def peak_factor(self) -> float:
        """A Poisson process is drawn at this many times its rate, for `keeps` to thin out."""
        return 1.0

    def keeps(self, events: Events) -> Bools | None:
        """Which of the events happen. None if all do."""
        return None

    def by_rank(self, rank: Ints, duration: Floats) -> Floats | None:
        """The durations, given how many events each one's channels had before.

        NaN drops an event. None if the rank does not matter.
        """
        return None

    def hold(self, events: Waiting, time: Floats) -> Floats | None:
        """A later time for each event that may not have its turn at `time`; else `time`.

        It is asked again until no rule moves an event. None if it never holds one back.
        """
        return None

    def work_begins(self, events: Waiting, turn: Floats) -> Floats:
        """The instant from which each event's duration counts."""
        return turn
