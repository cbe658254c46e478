"""One source, or one copy of it, while its missions are stepped through."""

import math
from typing import TYPE_CHECKING

import numpy as np

from gaptdi.base.arrays import Bools, Floats, Ints
from gaptdi.scenario.events import Events, Part
from gaptdi.scenario.processes.triggered import Triggered
from gaptdi.simulation.agenda import Agenda, Items
from gaptdi.simulation.schedule import falling_due
from gaptdi.simulation.spans import (
    Spans,
    by_rank,
    choices_of,
    counts_ranks,
    first_turn,
    follow_ons,
    happening,
    started,
    waiting_of,
)

if TYPE_CHECKING:
    from gaptdi.simulation.queues import Queue


def _as_items(events: Events) -> Items:
    duration = events.durations()
    return Items(events.rows, events.due, events.flat_index, duration)


def _outages_as_items(spans: Spans) -> Items:
    return Items(spans.events.rows, spans.start, spans.events.flat_index, spans.end)


class SteppedPart:
    """The lane in which a part's events fall due. It keeps each event that has had its turn."""

    def __init__(
        self, part: Part, used: Ints, causes: list[Spans], renewing: list[Spans], is_reset: bool
    ) -> None:
        """`causes` and `renewing` are the known outages that trigger it, and that renew it."""
        source, missions = part.source, part.streams.size
        self.part, self.key = part, source.key
        self.queue: Queue | None = None
        self.triggers: list[SteppedPart] = []
        self.renews: list[SteppedPart] = [self] if source.process.RENEWS_ITSELF else []
        self.is_renewed = is_reset or source.process.RENEWS_ITSELF
        self.renewals = Renewals(self, [_outages_as_items(spans) for spans in renewing])

        self._clock = source.process.clock(part) if self.is_renewed else None
        known = [] if self._clock else [_as_items(e) for e in falling_due(part, causes)]
        self._agenda = Agenda(missions, source.path, known)
        self._index = np.zeros(missions, np.int64)
        self.next: Floats = self._agenda.next
        """When its next event falls due in each mission."""
        if self._clock:
            self.next = self._clock.start(np.arange(missions), self._index).clip(0)
        self._used = np.tile(used[:, None], missions)
        self._counts_ranks = counts_ranks(source)
        self._served: list[tuple[Items, Floats]] = []

    def events_of(self, items: Items) -> Events:
        """Items whose time is when they were due, and whose value is their duration."""
        events = Events.in_missions(self.part, items.rows, items.number, items.time)
        events.lengths[0] = items.value
        return events

    def step(self, rows: Ints) -> None:
        """The next event falls due in some missions."""
        events = self._from_clock(rows) if self._clock else self.events_of(self._agenda.pop(rows))
        if self.is_renewed and not self._clock:
            events = events.where(self.renewals.is_running(events.rows, events.due))
        if self._counts_ranks:
            choice = choices_of(events)
            place = (0 if choice is None else choice, events.rows)
            rank = self._used[place]
            self._used[place] += 1
            events = by_rank(events, rank)
        if not len(events.due):
            return
        if not self.part.source.is_planned:
            for other in self.renews:
                other.renewals.begin(events.rows)
        if self.queue:
            self.queue.join(self, events)
        else:
            self.take_turn(events, first_turn(waiting_of(events), events.due))

    def _from_clock(self, rows: Ints) -> Events:
        assert self._clock is not None
        due, index = self.next[rows], self._index[rows]
        self._index[rows] = index + 1
        # A jitter may be longer than the period, and time cannot go back.
        self.next[rows] = np.maximum(self._clock.go_on(rows, index + 1), due)
        events = Events.in_missions(self.part, rows, index, due)
        return events.where(due >= self.part.flown_until) if self.part.flown_until else events

    def stop_clock(self, rows: Ints) -> None:
        """Nothing falls due in some missions until `restart_clock`."""
        if self._clock:
            self.next[rows] = math.inf

    def restart_clock(self, rows: Ints, time: Floats) -> None:
        """The part is as new from `time` on."""
        if self._clock and len(rows):
            self._index[rows] += 1  # the life that was cut short must not be drawn again
            self.next[rows] = np.maximum(self._clock.restart(rows, self._index[rows], time), time)

    def take_turn(self, events: Events, turn: Floats) -> Floats:
        """Start the work on some events, at most one in each mission. Gives when each ends."""
        self._served.append((_as_items(events), turn))
        spans = started(events, turn)
        end = spans.end
        for other in self.renews:
            if self.part.source.is_planned:
                other.renewals.expect(spans)
            else:
                other.renewals.finish(events.rows, end)
        for later in follow_ons(spans) if self.renews else ():
            for other in self.renews:
                other.renewals.expect(later)
        for other in self.triggers:
            other.set_off(events, end)
        return end

    def set_off(self, causes: Events, end: Floats) -> None:
        """Add the events that some of another source trigger."""
        process = self.part.source.process
        assert isinstance(process, Triggered)
        self._agenda.add(_as_items(happening(process.follow(self.part, [(causes, end)]))))

    def leave_waiting(self, items: Items) -> None:
        """Keep events whose turn had not come when the mission ended."""
        self._served.append((items, np.full(len(items.rows), math.inf)))

    def spans(self) -> Spans:
        """All its outages, mission after mission."""
        items = Items.joined([served for served, _ in self._served])
        turn = np.concatenate([np.empty(0), *(turn for _, turn in self._served)])
        order = items.rows.argsort(kind="stable")
        return started(self.events_of(items.where(order)), turn[order])


class Renewals:
    """The lane of the outages that renew one part."""

    def __init__(self, owner: SteppedPart, known: list[Items]) -> None:
        missions = owner.part.streams.size
        self._owner = owner
        self._expected = Agenda(missions, owner.part.source.path, known)
        self._open = np.zeros(missions, np.int64)
        """How many have begun whose end is not known yet, as they wait for their turn."""
        self._last_end = np.zeros(missions)
        self.next = self._expected.next

    def expect(self, spans: Spans) -> None:
        """Note outages that will begin later, and whose ends are known."""
        self._expected.add(_outages_as_items(spans))

    def step(self, rows: Ints) -> None:
        """The next expected outage begins in some missions."""
        end = self._expected.pop(rows).value
        reaches_in = end > 0  # one that began before the mission may also have ended before it
        self.begin(rows[reaches_in])
        self.finish(rows[reaches_in], end[reaches_in])

    def begin(self, rows: Ints) -> None:
        """An outage begins now in some missions."""
        self._open[rows] += 1
        self._owner.stop_clock(rows)

    def finish(self, rows: Ints, end: Floats) -> None:
        """The end of an outage that has begun is now known."""
        self._open[rows] -= 1
        self._last_end[rows] = np.maximum(self._last_end[rows], end)
        free = rows[(self._open[rows] == 0) & (self._last_end[rows] < math.inf)]
        self._owner.restart_clock(free, self._last_end[free])

    def is_running(self, rows: Ints, time: Floats) -> Bools:
        """Whether no such outage is under way."""
        return np.asarray((self._open[rows] == 0) & (time >= self._last_end[rows]))
