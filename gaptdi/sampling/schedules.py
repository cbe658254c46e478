"""When the events of a source fall and how long they last, for a batch of realizations."""

import math
from dataclasses import dataclass, field

import numpy as np

from gaptdi.base.units import YEAR
from gaptdi.core.gaps import Bools, Floats, Ints, count_up
from gaptdi.scenario.laws import Fixed, Law
from gaptdi.scenario.model import TAIL_EDGES, Source
from gaptdi.stats.streams import Streams


@dataclass
class Events:
    """Events in seconds, realization after realization, `counts` in each."""

    streams: Streams
    counts: Ints
    index: Ints
    """Each event's number within its realization, which keys its random numbers.
    Where all realizations have the same numbers, it is a single row of them."""
    start: Floats
    family: str = ""
    """Keeps apart the random numbers of two sets of events of one source."""
    lengths: dict[int, Floats] = field(default_factory=dict)
    """Durations that are settled already, by their place in the chain of follow-ons."""
    real: Bools | None = None
    """Which events happen, if not all."""

    def uniform(self, purpose: str) -> Floats:
        return self.streams.each(self.family + purpose, self.counts, self.index)

    def duration(self, place: int, law: Law) -> Floats | float:
        if place in self.lengths:
            return self.lengths[place]
        if isinstance(law, Fixed):
            return law.value
        self.lengths[place] = law.quantile(self.uniform(f"duration {place}"))
        return self.lengths[place]


def schedule(source: Source, streams: Streams, mission_duration: float) -> list[Events]:
    if source.log or source.at is not None:
        return [_jittered(source, _known(source, streams))]
    period = _periods(source, streams)
    if source.periodic:
        return [_jittered(source, _periodic(source, streams, period, mission_duration))]
    return [
        _poisson(source, streams, period, mission_duration),
        _under_way(source, streams, period),
    ]


def _periods(source: Source, streams: Streams) -> Floats:
    """The mean time between events in each realization: an uncertain rate is drawn once."""
    law = source.every or source.rate_per_year
    assert law is not None
    drawn = law.quantile(np.zeros(streams.size) if isinstance(law, Fixed) else streams.once("rate"))
    # A rate of zero becomes a period that no mission reaches, and that arithmetic can bear.
    return drawn if source.every else YEAR / np.maximum(drawn, 1e-100)


def _known(source: Source, streams: Streams) -> Events:
    times = np.array(source.log.start if source.log else source.at, dtype=float)
    begins, ends = source.active
    rows = np.flatnonzero((times < ends) & (times >= (begins or -math.inf)))
    counts = np.full(streams.size, len(rows))
    events = Events(streams, counts, rows[None], np.tile(times[rows], streams.size))
    if source.log:
        events.lengths[0] = np.tile(np.array(source.log.end)[rows] - times[rows], streams.size)
    return events


def _periodic(source: Source, streams: Streams, period: Floats, mission_duration: float) -> Events:
    if source.first_at == "random":
        first = period * streams.once("phase")
    else:
        first = period if source.first_at is None else np.full(streams.size, source.first_at)
    horizon = min(source.active[1], mission_duration + source.jitter_reach(mission_duration))

    def due_before(time: float) -> Ints:
        # A gap that is due at `time` itself, but for rounding, is not before it.
        count = np.ceil((time * (1 - 1e-14) - first) / period)
        return np.where(period < 1e100, count.clip(0), 0).astype(np.int64)

    skipped = due_before(min(source.active[0], horizon))
    counts = due_before(horizon) - skipped
    if (first == first[0]).all() and (period == period[0]).all():
        numbers = np.arange(skipped[0], skipped[0] + counts[0])
        due = first[0] + numbers * period[0]
        return Events(streams, counts, numbers[None], np.tile(due, streams.size))
    index = count_up(counts) + skipped.repeat(counts)
    return Events(streams, counts, index, first.repeat(counts) + index * period.repeat(counts))


def _jittered(source: Source, events: Events) -> Events:
    share, seconds = source.jitter.share, source.jitter.seconds
    if share or seconds:
        reach = share * events.duration(0, source.duration) if share else seconds
        shift = events.uniform("jitter")
        shift -= 0.5
        shift *= 2 * reach
        events.start += shift
    return events


def _poisson(source: Source, streams: Streams, period: Floats, mission_duration: float) -> Events:
    """A count, then a uniform time for each: a higher rate adds events and moves none."""
    begins = source.active[0]
    span = max(min(source.active[1], mission_duration) - begins, 0.0)
    counts = streams.poisson("count", span / period)
    index = count_up(counts)
    return Events(streams, counts, index, begins + span * streams.each("start", counts, index))


def _under_way(source: Source, streams: Streams, period: Floats) -> Events:
    """The events that began before the mission and may reach into it.

    A fixed look back would cut a long tail short. So events are sorted into classes by the
    highest quantile among the durations of their chain, and each class looks back as far as its
    longest member lasts. The classes get rare faster than they get long, so few are drawn.
    """
    laws = source.durations
    widths = np.diff(TAIL_EDGES)
    weights = (widths * source.lookback).cumsum()
    counts = streams.poisson("earlier count", len(laws) * weights[-1] / period)
    events = Events(streams, counts, count_up(counts), np.empty(0), "earlier ")
    if not len(events.index):
        return events
    rank = weights.searchsorted(events.uniform("class") * weights[-1])
    events.start = -source.lookback[rank] * events.uniform("start")
    if all(isinstance(law, Fixed) for law in laws) and len(laws) == 1:
        return events
    highest = TAIL_EDGES[rank] + widths[rank] * events.uniform("quantile")
    holder = (events.uniform("holder") * len(laws)).astype(np.int64)
    events.real = np.ones(len(highest), dtype=bool)
    for place, law in enumerate(laws):
        u = np.where(holder == place, highest, events.uniform(f"duration {place}"))
        # Each event is proposed once for each of its durations, and stands for its highest.
        events.real &= u <= highest
        events.lengths[place] = law.quantile(u)
    return events
