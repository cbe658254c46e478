"""What every process has."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Protocol

from gaptdi.base.arrays import Floats, Ints
from gaptdi.scenario.distributions import Distribution
from gaptdi.scenario.events import Events, Part
from gaptdi.scenario.reading import Entry
from gaptdi.scenario.values import Document

if TYPE_CHECKING:
    from gaptdi.scenario.source import Source


class Clock(Protocol):
    """Gives a part's events one at a time, where each depends on the outages before it.

    `rows` are places of missions in the batch, and `index` numbers the event in each of them.
    Each method gives the time at which that event is due, which is infinite if it never is.
    """

    def start(self, rows: Ints, index: Ints) -> Floats:
        """The first event of the mission."""

    def go_on(self, rows: Ints, index: Ints) -> Floats:
        """The event after one that has just fallen due."""

    def restart(self, rows: Ints, index: Ints, time: Floats) -> Floats:
        """The first event once the part is renewed at `time`."""


@dataclass(frozen=True)
class Process(ABC):
    """Says when the events of a source fall due. It reads, writes and lists its own keys."""

    KEYS: ClassVar[tuple[str, ...]]
    """A source has this process if it has one of these."""
    FURTHER_KEYS: ClassVar[tuple[str, ...]] = ()
    """The other keys that it reads."""
    GAP_TYPES: ClassVar[tuple[str, ...]] = ("planned", "unplanned")
    OF_THE_PAPER: ClassVar[bool] = True
    """False for one that makes a source count as operated: see `Source.is_operated`."""
    RENEWS_ITSELF: ClassVar[bool] = False
    """Whether its own outages start its clock again."""

    @classmethod
    @abstractmethod
    def read(cls, entry: Entry, duration: Distribution) -> "Process":
        """From the keys of a source whose events last `duration`."""

    @abstractmethod
    def write(self) -> Document:
        """Its keys, as `read` reads them back."""

    @abstractmethod
    def expected(self, source: "Source", horizon: float, u: float) -> float:
        """About how many events are drawn for a mission, at the quantile `u` of their rate."""

    def draw(self, part: Part) -> list[Events]:
        """Its events, if they can all be drawn in advance."""
        return []

    def clock(self, part: Part) -> Clock | None:
        """Its clock, if it has one that an outage can set back."""
        return None

    def drawn_once(self, part: Part) -> dict[str, Floats]:
        """The values that it draws once for each mission, by the names of their columns."""
        return {}

    def scalable_keys(self) -> tuple[str, ...]:
        """Its keys that an uncertain factor can multiply."""
        return ()

    def oddity(self, source: "Source", horizon: float) -> str | None:
        """What is allowed, but is more often a slip than a wish."""
        return None
