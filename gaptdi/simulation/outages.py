"""Turns the events of a source of gaps into outages, and those into ranges of missing samples.

A failure may use up a spare (cold standby redundancy), and lasts as long as the replacement takes.
One that finds no spare left is permanent. The source can fail again during a replacement.

An event may have to wait, and the end of the wait is the start of its *service*. A planned gap
waits for its window `during`, and for the end of any period that is protected from planned gaps. It
begins only then. An unplanned outage begins when it is due. In both kinds, the *work* that ends the
outage starts once the window `wait_for` is open, and the drawn duration counts from there.
`engine/service.py` has the same rules for events that depend on each other, as in a queue.

An outage takes out a set of telemetry *channels*, and may have *follow-ons*: further outages after
it. The *flown part* is the start of a mission that is already under way: its outages come from a
log. Arrays hold a batch of missions, one after another. Times are seconds from a mission's start.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from gaptdi.base.arrays import Bools, Floats, Ints, count_up
from gaptdi.core.batch import BatchOutages
from gaptdi.core.channels import Channels
from gaptdi.core.mission import Audit, Outages
from gaptdi.core.timeline import STRIDE
from gaptdi.scenario.distributions import PERMANENT
from gaptdi.scenario.source import SourceKey
from gaptdi.simulation.events import BEFORE_THE_START, Events, SourceInstance


@dataclass(frozen=True)
class Downtimes:
    """The outage of each of some events, in seconds."""

    events: Events
    start: Floats
    duration: Floats | float
    """From its start to its end, so any wait for a repair is part of it."""
    work_start: Floats
    """When the work on it began. NaN if the mission ended first."""
    follow_on: int = 0
    """0 for the events themselves, 1 for their follow-ons, and so on."""
    past_channels: tuple[Channels, ...] | None = None
    """For rows of the log of the flown part: the channels of each, by the event's index."""

    @property
    def end(self) -> Floats:
        """When each is over."""
        return self.start + self.duration


KnownOutages = dict[SourceKey, list[Downtimes]]
"""The outages of each source that are drawn so far."""


def causes_of(instance: SourceInstance, known: KnownOutages) -> list[Events]:
    """The known events that may trigger a source, due at their ends. Follow-ons trigger nothing."""
    trigger = instance.draws.scenario.dependencies.trigger.get(instance.source.key)
    outages = known[trigger] if trigger else []
    return [replace(each.events, due=each.end) for each in outages if not each.follow_on]


def with_spares(events: Events, past_failures: Ints) -> Events:
    """Of all of a source's failures, those that take effect. The last of them may be permanent.

    `past_failures` has the count for each set of channels in the flown part. The number of spares
    is that at the mission's start, so an event before it uses none. Those come from random
    streams of their own, by which they are known.
    """
    spares = events.instance.source.spares
    if spares is None or events.stream_prefix == BEFORE_THE_START:
        return events
    choices = events.choices()
    # Each mission has a stock of spares for each set of channels. Count its failures in time order.
    stock = events.missions * len(past_failures) + (0 if choices is None else choices)
    failures_before = past_failures[stock % len(past_failures)]
    rank_in_stock = count_up(np.bincount(stock))  # 0, 1, 2 and so on, for each stock in turn
    failures_before[np.lexsort((events.due, stock))] += rank_in_stock
    durations = np.where(failures_before < spares, events.duration_of_each(), np.inf)
    known = events.known_durations | {0: durations}  # the key 0 is not for follow-ons
    return replace(events, known_durations=known).where(failures_before <= spares)


def downtimes_of(events: Events) -> Downtimes:
    """The outages of events that wait for no queue."""
    instance, source, service = events.instance, events.instance.source, _service_start(events)
    if not source.is_operated:  # it has no windows, so only a protected period can have delayed it
        return Downtimes(events, service, events.duration(), service)
    is_served = service < instance.horizon
    service = np.where(is_served, service, instance.horizon)
    if source.is_planned:  # the gap begins with its service, but the work may still have to wait
        start, work = service, work_start(instance, service)
    else:  # the outage begins at once, and its service is the work
        start, work = events.due, service
    duration = np.where(is_served, events.duration() + (work - start), math.inf)
    work = np.where(is_served & (work < math.inf), work, math.nan)
    return Downtimes(events, start, duration, work)


def work_start(instance: SourceInstance, start: Floats) -> Floats:
    """The instant from which the duration counts, for outages that begin at `start`."""
    return instance.wait_for.first_open(start) if instance.wait_for else start


def _service_start(events: Events) -> Floats:
    """The first instant, once an event is due, in its window and clear of protected periods.

    A wait for the window may end in a protected period, and the reverse. So both are repeated until
    no event moves. If the mission has no such instant, the result lies at or after its end.
    """
    instance, max_deferral = events.instance, events.instance.source.max_deferral
    window = instance.during if instance.source.is_planned else instance.wait_for
    if not instance.is_deferred:
        return window.first_open(events.due) if window else events.due
    service, durations = events.due.copy(), events.duration_of_each()
    moving = np.arange(len(service))
    while len(moving):
        before = service[moving]
        time = _after_protection(instance, events.missions[moving], before, durations[moving])
        if max_deferral is not None:
            time = np.minimum(time, events.due[moving] + max_deferral)
        time = np.maximum(time, before)
        service[moving] = time = window.first_open(time) if window else time
        moving = moving[(time > before) & (time < instance.horizon)]
    return service


def _after_protection(
    instance: SourceInstance, missions: Ints, start: Floats, duration: Floats
) -> Floats:
    """For each gap, the end of the first protected period that it overlaps; else its start."""
    grid, (opens, closes) = instance.draws.grid, instance.draws.protected_edges
    if instance.wait_for:  # the gap is longer than the work in it
        duration = duration + (work_start(instance, start) - start)
    first, last = grid.locate(start, duration)
    origin = missions * STRIDE  # the protected periods are samples, with the missions end to end
    period = closes.searchsorted(first + origin, "right")  # the last period never comes
    overlaps = opens[period] < last + origin
    return np.where(overlaps, grid.times(closes[period] - origin), start)


def follow_ons(downtimes: Downtimes) -> Iterator[Downtimes]:
    """The next follow-ons of some outages, then the ones after those, and so on."""
    events, instance = downtimes.events, downtimes.events.instance
    for number, follow_on in list(enumerate(instance.source.then, 1))[downtimes.follow_on :]:
        start = downtimes.end + follow_on.after
        follows = events.is_followed(number) & (start < math.inf)
        if follow_on.duration == PERMANENT:  # nothing has failed for good before the mission
            follows &= start >= 0
        if instance.flown_until:
            follows &= start >= instance.flown_until
        events, start = events.where(follows), start[follows]
        downtimes = Downtimes(events, start, events.duration(number), start, number)
        yield downtimes


def in_samples(downtimes: Downtimes, *, audited: bool) -> Iterator[BatchOutages]:
    """The outages that remove a sample, as ranges of samples, for each set of channels."""
    events, source = downtimes.events, downtimes.events.instance.source
    if not len(downtimes.start):
        return
    first, last = events.instance.draws.grid.locate(downtimes.start, downtimes.duration)
    removes_a_sample = last > first
    mission_edges = np.concatenate([[0], events.counts.cumsum()])
    for channels, in_these in _by_channels(downtimes):
        chosen = removes_a_sample if in_these is None else removes_a_sample & in_these
        dropped_before = np.flatnonzero(~chosen).searchsorted(mission_edges)  # before each edge
        audit = _audit(downtimes, chosen) if audited else None
        outages = Outages(*source.key, channels, first[chosen], last[chosen], audit)
        if source.can_be_permanent:
            # An outage whose repair has not begun by the mission's end also has an infinite
            # duration, but is no permanent loss. A set of redundant units may have such repairs.
            has_repair = source.duration != PERMANENT or source.has_units
            awaits_repair = has_repair & np.isnan(downtimes.work_start)
            is_permanent = np.isinf(downtimes.duration) & ~awaits_repair
            outages = outages._replace(is_permanent=is_permanent[chosen])
        yield BatchOutages(outages, mission_edges - dropped_before)


def _by_channels(downtimes: Downtimes) -> Iterator[tuple[Channels, Bools | None]]:
    """Each set of channels, and which of the events are in it. None stands for all of them."""
    events, past = downtimes.events, downtimes.past_channels
    sets, copy = events.instance.source.choices, events.instance.choice
    choices: Ints | None
    if past is not None:
        sets = tuple(dict.fromkeys(past))
        choices = np.array([sets.index(channels) for channels in past])[events.flat_index]
    elif copy is not None:  # each set of channels has an independent copy of the source
        sets, choices = (sets[copy],), None
    else:
        choices = events.choices()
    for number, channels in enumerate(sets):
        yield channels, None if choices is None else choices == number


def _audit(downtimes: Downtimes, chosen: Bools) -> Audit:
    """When the `chosen` outages fell due, how long they waited, and what triggered them."""
    source, due = downtimes.events.instance.source, downtimes.events.due
    if downtimes.follow_on:
        return Audit(downtimes.start[chosen], np.zeros(chosen.sum()), source.name)
    trigger = source.triggered_by if downtimes.past_channels is None else None
    wait = downtimes.work_start - due
    return Audit(due[chosen], wait[chosen], trigger.source if trigger else "")
