"""The default sampler: from the events of each source to the outages of each mission."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from gaptdi.core.cohort import Cohort, CohortOutages, in_groups, missions_at_once
from gaptdi.core.gaps import NO_GAPS, Bools, Floats, Gaps, Ints
from gaptdi.core.mission import Outages
from gaptdi.core.record import Record
from gaptdi.sampling.schedules import Events, schedule
from gaptdi.scenario.laws import PERMANENT
from gaptdi.scenario.model import Scenario, Source
from gaptdi.stats.streams import Streams


def draw(scenario: Scenario, realizations: range, size: int) -> Iterator[Cohort]:
    """Cohorts of `size` missions."""
    samples, windows = scenario.record.samples, [NO_GAPS] * len(realizations)
    if scenario.protected:
        drawn = _by_cohort(scenario, scenario.protected, realizations, windows, size)
        windows = [
            mission.missing()
            for part, shares in zip(in_groups(realizations, size), drawn, strict=True)
            for mission in Cohort(part, shares, windows[: len(part)], samples).missions
        ]
    sources = [_by_cohort(scenario, s, realizations, windows, size) for s in scenario.sources]
    for part, *parts in zip(in_groups(realizations, size), *sources, strict=True):
        first = part.start - realizations.start
        shares = [share for own in parts for share in own]
        yield Cohort(part, shares, windows[first : first + size], samples)


def _by_cohort(
    scenario: Scenario, source: Source, realizations: range, windows: list[Gaps], size: int
) -> Iterator[list[CohortOutages]]:
    """The source's outages in each cohort. A rare source is drawn for many cohorts at once."""
    events = source.events(scenario.record.duration, 0.9)
    for batch in in_groups(realizations, size * max(missions_at_once(events) // size, 1)):
        first = batch.start - realizations.start
        drawn = list(_draw_source(scenario, source, batch, windows[first : first + len(batch)]))
        for row in range(0, len(batch), size):
            yield [share.of_missions(row, size) for share in drawn]


def _draw_source(
    scenario: Scenario, source: Source, realizations: range, windows: list[Gaps]
) -> Iterator[CohortOutages]:
    record = scenario.record
    streams = Streams(scenario.seed_of(source.gap_type), source.gap_type, source.name, realizations)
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
                cuts = edges - (~chosen).nonzero()[0].searchsorted(edges)
                yield CohortOutages(
                    Outages(source.gap_type, source.name, channels, first[chosen], last[chosen]),
                    cuts,
                )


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
