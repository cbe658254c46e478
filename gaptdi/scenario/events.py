"""What processes and rules work on: the events of one source, in a batch of missions."""

import functools
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from gaptdi.base.arrays import Bools, Floats, Ints
from gaptdi.scenario.distributions import Distribution, Fixed
from gaptdi.stats.streams import Streams

if TYPE_CHECKING:
    from gaptdi.scenario.source import Source


class PartProposal(Protocol):
    """Bends the draws of one part towards bad missions, and notes them for their weights."""

    def uniform(self, events: "Events", purpose: str, u: Floats) -> Floats:
        """What the events draw in the place of `u`."""

    def mean_count(self, purpose: str, mean: Floats) -> Floats:
        """The mean that a Poisson count has in each mission, in the place of `mean`."""

    def arrive(self, purpose: str, mean: Floats, events: "Events") -> None:
        """Take the events of that count, and move their times to where the rate is raised."""


class Part(Protocol):
    """A source, or one copy of it, with its random numbers in a batch of missions."""

    source: "Source"
    streams: Streams
    family: str
    """Keeps the random numbers of the copies of a source apart."""
    choice: int | None
    """For a copy, the place of its channels in the source's `choices`."""
    horizon: float
    """The mission's length, in seconds."""
    flown_until: float
    """Nothing is drawn before this time. Zero for a mission that has not begun."""
    has_protection: bool
    """Whether the scenario has protected windows."""
    proposal: PartProposal | None
    """None unless a study of rare missions asks for one."""

    def value(self, key: str, distribution: Distribution, purpose: str) -> Floats:
        """The value of one of the source's keys, drawn once for each mission."""

    def factor(self, key: str) -> Floats | None:
        """What the uncertain factors multiply one of its keys by in each mission, if any does."""

    def protected_until(self, rows: Ints, start: Floats, duration: Floats | float) -> Floats:
        """For each gap, the end of the first protected window that it meets; else its start."""


def duration_key(place: int) -> str:
    """The path of a duration below its source: that of the event, or of a follow-on."""
    return "then." * place + "duration"


@dataclass
class Events:
    """Events that fall due, mission after mission. Times are seconds from the mission's start."""

    part: Part
    counts: Ints
    """How many there are in each mission."""
    index: Ints
    """Each event's number within its mission, which keys its random numbers.
    Where all missions have the same numbers, it is a single row of them."""
    due: Floats
    family: str = ""
    """Keeps apart the random numbers of two sets of events of one source."""
    lengths: dict[int, Floats] = field(default_factory=dict)
    """Durations that are settled already, by their place in the chain of follow-ons."""

    @classmethod
    def in_missions(cls, part: Part, rows: Ints, index: Ints, due: Floats) -> "Events":
        """From each event's mission, as its place in the batch. `rows` must be sorted."""
        events = cls(part, np.bincount(rows, minlength=part.streams.size), index, due)
        events.__dict__["rows"] = rows
        return events

    @functools.cached_property
    def rows(self) -> Ints:
        """Each event's mission, as its place in the batch."""
        return np.arange(len(self.counts)).repeat(self.counts)

    @property
    def flat_index(self) -> Ints:
        """`index`, with one number for each event."""
        return np.tile(self.index[0], len(self.counts)) if self.index.ndim == 2 else self.index

    def where(self, keep: Bools) -> "Events":
        """The events for which `keep` is true."""
        if keep.all():
            return self
        kept = Events.in_missions(self.part, self.rows[keep], self.flat_index[keep], self.due[keep])
        kept.family = self.family
        kept.lengths = {place: lengths[keep] for place, lengths in self.lengths.items()}
        return kept

    def uniform(self, purpose: str) -> Floats:
        """A random number for each event, which is the same whenever it is asked for."""
        part = self.part
        u = part.streams.each(part.family + self.family + purpose, self.counts, self.index)
        return part.proposal.uniform(self, purpose, u) if part.proposal else u

    def duration(self, place: int = 0) -> Floats | float:
        """How long each event lasts, or with `place` how long its follow-on of that rank does."""
        if place not in self.lengths:
            distribution = self.part.source.durations[place]
            if isinstance(distribution, Fixed):
                if self.part.factor(duration_key(place)) is None:
                    return distribution.value
                drawn = np.full(int(self.counts.sum()), distribution.value)
            else:
                drawn = distribution.quantile(self.uniform(f"duration {place}"))
            self.lengths[place] = self.scaled(duration_key(place), drawn)
        return self.lengths[place]

    def durations(self) -> Floats:
        """As `duration`, but always with one number for each event."""
        duration = self.duration()
        return duration if isinstance(duration, np.ndarray) else np.full(len(self.due), duration)

    def scaled(self, key: str, values: Floats) -> Floats:
        """A value for each event, times the uncertain factors on `key` in its mission."""
        factor = self.part.factor(key)
        return values if factor is None else values * factor.repeat(self.counts)


class Waiting(NamedTuple):
    """Events of one part that have fallen due, and have not had their turn."""

    part: Part
    rows: Ints
    due: Floats
    duration: Floats

    def where(self, keep: Bools | Ints) -> "Waiting":
        """Some of them."""
        return Waiting(self.part, self.rows[keep], self.due[keep], self.duration[keep])
