"""From events that fall due to outages that start and end, and to the samples that they remove.

An event may have to wait: for a window, for the end of a protected period, or for a queue. As in
queueing theory, the end of that wait is the start of its service. A planned gap begins only then.
An unplanned outage begins when it is due, so the wait is part of it. Times are seconds from the
mission's start.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gaptdi.base.arrays import Bools, Floats, Ints
from gaptdi.core.batch import BatchOutages
from gaptdi.core.channels import Channels
from gaptdi.core.mission import Audit, Outages
from gaptdi.scenario.distributions import PERMANENT
from gaptdi.scenario.source import SourceKey
from gaptdi.simulation.events import Events, SourceInstance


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


Known = Mapping[SourceKey, list[Downtimes]]
"""The outages of each source, as far as they are drawn."""


def causes_of(instance: SourceInstance, known: Known) -> list[Events]:
    """The known events that may trigger a source, due at their ends. Follow-ons trigger nothing."""
    trigger = instance.draws.scenario.dependencies.trigger.get(instance.source.key)
    outages = known[trigger] if trigger else []
    return [replace(each.events, due=each.end) for each in outages if not each.follow_on]


class Waiting(NamedTuple):
    """Events of one source that have fallen due, and whose service has not started."""

    instance: SourceInstance
    missions: Ints
    due: Floats
    duration: Floats

    @classmethod
    def of(cls, events: Events) -> "Waiting":
        """What is needed of some events to work out their wait."""
        return cls(events.instance, events.missions, events.due, events.durations())

    def where(self, keep: Bools) -> "Waiting":
        """The events for which `keep` is true."""
        return Waiting(self.instance, self.missions[keep], self.due[keep], self.duration[keep])


def service_start(events: Waiting, earliest: Floats) -> Floats:
    """The first instant, from `earliest` on, that suits each event's windows and protection.

    Waiting for the one may run into the other, so this is a fixed-point iteration. The result lies
    at or after the mission's end if there is no such instant before it.
    """
    instance = events.instance
    window = instance.during if instance.source.is_planned else instance.wait_for
    if not (window or instance.is_deferred):
        return earliest
    result, moving, time = earliest.copy(), np.arange(len(earliest)), earliest
    while len(moving):
        before = time
        if instance.is_deferred:
            time = np.maximum(_after_protection(events, time), time)
        if window:
            time = window.first_open(time)
        result[moving] = time
        moved = (time > before) & (time < instance.horizon)
        events, moving, time = events.where(moved), moving[moved], time[moved]
    return result


def _after_protection(events: Waiting, time: Floats) -> Floats:
    """When each planned gap may start, if starting at `time` would touch a protected period."""
    instance, length = events.instance, events.duration
    if instance.source.is_operated:  # the gap may be longer than the work in it
        time = np.minimum(time, instance.horizon)
        length = length + (work_start(instance, time) - time)
    cleared = instance.draws.protected_until(events.missions, time, length)
    longest = instance.source.max_deferral
    return (
        cleared if longest is None else np.minimum(cleared, np.maximum(events.due + longest, time))
    )


def work_start(instance: SourceInstance, service: Floats) -> Floats:
    """The instant from which a duration counts. A planned gap starts first, and then waits."""
    if instance.source.is_planned and instance.wait_for:
        return instance.wait_for.first_open(service)
    return service


def downtimes_of(events: Events, service: Floats) -> Downtimes:
    """The outages of events whose service starts at these times."""
    instance, source = events.instance, events.instance.source
    if not source.is_operated:
        return Downtimes(events, service, events.duration(), service)
    is_served = service < instance.horizon
    service = np.where(is_served, service, instance.horizon)
    start, work = service if source.is_planned else events.due, work_start(instance, service)
    duration = np.where(is_served, events.duration() + (work - start), math.inf)
    return Downtimes(
        events, start, duration, np.where(is_served & (work < math.inf), work, math.nan)
    )


def unqueued_downtimes(events: Events) -> Downtimes:
    """The outages of events that wait for no queue."""
    instance = events.instance
    if instance.is_deferred or instance.source.is_operated:
        return downtimes_of(events, service_start(Waiting.of(events), events.due))
    return downtimes_of(events, events.due)


def follow_ons(downtimes: Downtimes) -> Iterator[Downtimes]:
    """The first follow-ons of some outages, then the second ones, and so on."""
    events, instance = downtimes.events, downtimes.events.instance
    for number, follow_on in enumerate(instance.source.then, 1):
        start = downtimes.end + follow_on.after
        follows = events.is_followed(number) & (start < math.inf)
        if follow_on.duration == PERMANENT:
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
        cuts = mission_edges - (~chosen).nonzero()[0].searchsorted(mission_edges)
        audit = _audit(downtimes, chosen) if audited else None
        outages = Outages(
            source.gap_type, source.name, channels, first[chosen], last[chosen], audit
        )
        if source.can_be_permanent:  # a repair that the mission's end forestalls is no such loss
            needs_no_repair = source.duration == PERMANENT and not source.has_units
            is_settled = needs_no_repair | ~np.isnan(downtimes.work_start)
            is_permanent = np.isinf(downtimes.duration) & is_settled
            outages = outages._replace(is_permanent=is_permanent[chosen])
        yield BatchOutages(outages, cuts)


def _by_channels(downtimes: Downtimes) -> Iterator[tuple[Channels, Bools | None]]:
    """Each set of channels, and which of the events are in it. None stands for all of them."""
    events, past = downtimes.events, downtimes.past_channels
    sets, copy = events.instance.source.choices, events.instance.choice
    choices: Ints | None
    if past is not None:
        sets = tuple(dict.fromkeys(past))
        choices = np.array([sets.index(channels) for channels in past])[events.flat_index]
    elif copy is not None:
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
