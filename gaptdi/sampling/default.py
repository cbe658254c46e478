"""The default sampler: from the events of each source to the outages of each mission."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from gaptdi.gaps import NO_GAPS, Bools, Floats, Gaps, Ints
from gaptdi.mission import Mission, Outages, telemetry_of
from gaptdi.record import Record
from gaptdi.sampling.schedules import Events, schedule
from gaptdi.sampling.streams import Streams
from gaptdi.scenario.laws import PERMANENT
from gaptdi.scenario.model import Scenario, Source

# Enough events at once to spread the cost of each NumPy call, and few enough to stay in cache.
_EVENTS_PER_BATCH = 48_000


def draw(scenario: Scenario, realizations: range) -> Iterator[Mission]:
    windows = [NO_GAPS] * len(realizations)
    if scenario.protected:
        drawn = _in_batches(scenario, scenario.protected, realizations, windows)
        windows = [Gaps.union(telemetry_of(outages).values()) for outages in drawn]
    sources = [_in_batches(scenario, source, realizations, windows) for source in scenario.sources]
    for index, protected, *parts in zip(realizations, windows, *sources, strict=True):
        yield Mission(index, [outage for part in parts for outage in part], protected)


def _in_batches(
    scenario: Scenario, source: Source, realizations: range, windows: list[Gaps]
) -> Iterator[list[Outages]]:
    """The source's outages in each realization. A frequent source takes smaller batches."""
    events = source.events(scenario.record.duration, 0.9)
    size = int(min(max(_EVENTS_PER_BATCH / (events + 1), 1), 512))
    for first in range(0, len(realizations), size):
        batch = slice(first, first + size)
        yield from _draw_source(scenario, source, realizations[batch], windows[batch])


def _draw_source(
    scenario: Scenario, source: Source, realizations: range, windows: list[Gaps]
) -> list[list[Outages]]:
    record = scenario.record
    streams = Streams(scenario.seed_of(source.gap_type), source.gap_type, source.name, realizations)
    drawn: list[list[Outages]] = [[] for _ in realizations]
    for events in schedule(source, streams, record.duration):
        if not len(events.start):
            continue
        edges = np.concatenate([[0], events.counts.cumsum()])
        if source.duration == PERMANENT:
            events.start = events.start.clip(0)
        if scenario.protected and source.gap_type == "planned" and source.deferrable:
            _defer(events, events.duration(0, source.duration), edges, windows, record)
        choice = _choose_channels(source, events)
        for start, duration, real in _chain(source, events):
            first, last = record.locate(start, duration)
            kept = last > first if real is None else (last > first) & real
            for number, channels in enumerate(source.choices):
                chosen = kept if choice is None else kept & (choice == number)
                starts, ends = first[chosen], last[chosen]
                cuts = edges - np.flatnonzero(~chosen).searchsorted(edges)
                for outages, (a, b) in zip(drawn, pairwise(cuts.tolist()), strict=True):
                    if b > a:
                        outages.append(
                            Outages(source.gap_type, source.name, channels, starts[a:b], ends[a:b])
                        )
    return drawn


def _chain(source: Source, events: Events) -> Iterator[tuple[Floats, Floats | float, Bools | None]]:
    """The events, then each rank of follow-ons: starts, durations, and which of them happen."""
    start, duration, real = events.start, events.duration(0, source.duration), events.real
    yield start, duration, real
    for place, step in enumerate(source.then, 1):
        start = start + duration + step.after
        duration = events.duration(place, step.duration)
        follows = events.uniform(f"follows {place}") < step.probability
        real = follows if real is None else real & follows
        if step.duration == PERMANENT:
            real = real & (start >= 0)
        yield start, duration, real


def _choose_channels(source: Source, events: Events) -> Ints | None:
    """Each event's place in `source.choices`, if there are several."""
    if len(source.choices) == 1:
        return None
    if source.log and not source.pick_one:
        numbers = {name: number for number, name in enumerate(dict.fromkeys(source.log.channel))}
        choices = np.array([numbers[name] for name in source.log.channel])
        return np.tile(choices[events.index[0]], len(events.counts))
    return (events.uniform("pick") * len(source.choices)).astype(np.int64)


def _defer(
    events: Events, duration: Floats | float, edges: Ints, windows: list[Gaps], record: Record
) -> None:
    """Move each gap that meets a protected window to that window's end, until it meets none."""
    durations = np.broadcast_to(duration, events.start.shape)
    first, last = record.locate(events.start, duration)
    for protected, (a, b) in zip(windows, pairwise(edges.tolist()), strict=True):
        opens = np.append(protected.start, math.inf)
        moving, begins, ends = np.arange(a, b), first[a:b], last[a:b]
        while len(moving):
            window = protected.end.searchsorted(begins, "right")
            hit = opens[window] < ends
            moving = moving[hit]
            events.start[moving] = record.times(protected.end[window[hit]])
            begins, ends = record.locate(events.start[moving], durations[moving])
