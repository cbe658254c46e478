"""Events at times that are known: from a list, or from the rows of a log."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gaptdi.base.units import write_time
from gaptdi.core.outage_log import LOG_KEYS, OutageLog
from gaptdi.scenario.distributions import Distribution
from gaptdi.scenario.events import Events, Part
from gaptdi.scenario.processes.jitter import Jitter
from gaptdi.scenario.processes.process import Process
from gaptdi.scenario.reading import Entry
from gaptdi.scenario.values import Document

if TYPE_CHECKING:
    from gaptdi.scenario.source import Source


def _at_times(part: Part, listed: tuple[float, ...]) -> Events:
    """The same events in every mission. Each has its place in the list as its index."""
    times = np.array(listed, dtype=float)
    begins, ends = part.source.active
    places = np.flatnonzero((times < ends) & (times >= (begins or -math.inf)))
    counts = np.full(part.streams.size, len(places))
    return Events(part, counts, places[None], np.tile(times[places], len(counts)))


def _with_jitter(keys: Document, jitter: Jitter) -> Document:
    return keys if jitter == Jitter() else keys | {"jitter": jitter.write()}


@dataclass(frozen=True)
class Known(Process):
    """Events `at` the times listed, in seconds from the mission's start."""

    KEYS = ("at",)
    FURTHER_KEYS = ("jitter",)
    GAP_TYPES = ("planned", "unplanned", "protected")

    at: tuple[float, ...]
    jitter: Jitter

    @classmethod
    def read(cls, entry: Entry, duration: Distribution) -> "Known":
        times = map(entry.context.start.instant, entry.fields["at"].items())
        return cls(tuple(sorted(times)), Jitter.read(entry, duration) or Jitter())

    def write(self) -> Document:
        return _with_jitter({"at": [write_time(time) for time in self.at]}, self.jitter)

    def expected(self, source: "Source", horizon: float, u: float) -> float:
        return len(self.at)

    def draw(self, part: Part) -> list[Events]:
        return [self.jitter.move(_at_times(part, self.at))]

    def oddity(self, source: "Source", horizon: float) -> str | None:
        if self.at and self.at[-1] >= horizon:
            return "has times after the mission's end. They make no gaps."
        return None


@dataclass(frozen=True)
class Logged(Process):
    """An event for each row of a log, which also gives its duration and perhaps its channels."""

    KEYS = ("file",)
    FURTHER_KEYS = (*LOG_KEYS, "jitter")

    log: OutageLog
    jitter: Jitter

    @classmethod
    def read(cls, entry: Entry, duration: Distribution) -> "Logged":
        return cls(entry.context.log_of(entry.fields), Jitter.read(entry, duration) or Jitter())

    def write(self) -> Document:
        stored = {"name": self.log.name, "rows": self.log.as_text()}
        return _with_jitter({"file": stored}, self.jitter)

    def expected(self, source: "Source", horizon: float, u: float) -> float:
        return len(self.log.start)

    def draw(self, part: Part) -> list[Events]:
        events = _at_times(part, self.log.start)
        events.lengths[0] = np.array(self.log.end)[events.flat_index] - events.due
        return [self.jitter.move(events)]
