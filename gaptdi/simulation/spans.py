"""From events that fall due to outages that start and end: the steps that every source takes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gaptdi.base.arrays import Floats, Ints
from gaptdi.core.channels import Channels
from gaptdi.scenario.distributions import PERMANENT
from gaptdi.scenario.events import Events, Waiting
from gaptdi.scenario.source import Source


@dataclass(frozen=True)
class Spans:
    """The outage of each of some events, in seconds from the mission's start."""

    events: Events
    start: Floats
    duration: Floats | float
    """From its start to its end, so any wait for a repair is part of it."""
    turn: Floats
    """When it had waited for all that it waits for. NaN if the mission ended first."""
    place: int = 0
    """0 for the events themselves, 1 for their follow-ons, and so on."""
    past_channels: tuple[Channels, ...] | None = None
    """For rows of the log of what is flown: the channels of each, by the event's index."""

    @property
    def end(self) -> Floats:
        """When each is over."""
        return self.start + self.duration


def happening(events: Events) -> Events:
    """The events that no rule drops, and that are not in the flown part of the mission."""
    part = events.part
    if part.source.is_operated or part.source.duration == PERMANENT:
        events.due = events.due.clip(0)  # nothing is under way at the start
    if part.flown_until:
        events = events.where(events.due >= part.flown_until)
    for rule in part.source.rules:
        keep = rule.keeps(events)
        events = events if keep is None else events.where(keep)
    return events


def choices_of(events: Events) -> Ints | None:
    """The place of each event's channels in the source's `choices`, if there are several."""
    part, source = events.part, events.part.source
    if len(source.choices) == 1:
        return None
    if part.choice is not None:
        return np.full(len(events.due), part.choice)
    if source.log and not source.pick_one:
        places = {name: place for place, name in enumerate(dict.fromkeys(source.log.channel))}
        return np.array([places[name] for name in source.log.channel])[events.flat_index]
    return (events.uniform("pick") * len(source.choices)).astype(np.int64)


def counts_ranks(source: Source) -> bool:
    """Whether a rule of a source needs to know how many events came before each."""
    none = np.empty(0)
    return any(r.by_rank(none.astype(np.int64), none) is not None for r in source.rules)


def by_rank(events: Events, rank: Ints) -> Events:
    """The events and durations that are left, given how many each one's channels had before."""
    duration = events.durations()
    for rule in events.part.source.rules:
        changed = rule.by_rank(rank, duration)
        duration = duration if changed is None else changed
    events.lengths[0] = duration
    return events.where(~np.isnan(duration))


def waiting_of(events: Events) -> Waiting:
    """The events, as the rules that hold them back take them."""
    duration = events.durations()
    return Waiting(events.part, events.rows, events.due, duration)


def first_turn(events: Waiting, earliest: Floats) -> Floats:
    """The first instant, from `earliest` on, at which no rule holds an event back.

    It lies at or after the mission's end if there is none before that.
    """
    rules, horizon = events.part.source.rules, events.part.horizon
    turn, places = earliest.copy(), np.arange(len(earliest))
    time = earliest
    while len(places):
        before, holding = time, 0
        for rule in rules:
            later = rule.hold(events, time)
            if later is not None:
                time, holding = np.maximum(later, time), holding + 1
        if not holding:
            break
        turn[places] = time
        moved = (time > before) & (time < horizon)
        events, places, time = events.where(moved), places[moved], time[moved]
    return turn


def started(events: Events, turn: Floats) -> Spans:
    """The outages of events that have their turn at these times."""
    source, horizon = events.part.source, events.part.horizon
    if not source.is_operated:
        return Spans(events, turn, events.duration(), turn)
    served = turn < horizon
    turn = np.where(served, turn, horizon)
    start = turn if source.is_planned else events.due
    work = source.work_begins(waiting_of(events), turn)
    duration = np.where(served, events.duration() + (work - start), math.inf)
    return Spans(events, start, duration, np.where(served & (work < math.inf), work, math.nan))


def follow_ons(spans: Spans) -> Iterator[Spans]:
    """Each rank of the follow-ons of some outages."""
    events, part = spans.events, spans.events.part
    for place, step in enumerate(part.source.then, 1):
        start = spans.start + spans.duration + step.after
        follows = (events.uniform(f"follows {place}") < step.probability) & (start < math.inf)
        if step.duration == PERMANENT:
            follows &= start >= 0
        if part.flown_until:
            follows &= start >= part.flown_until
        events, start = events.where(follows), start[follows]
        spans = Spans(events, start, events.duration(place), start, place)
        yield spans
