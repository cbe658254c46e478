"""A queue: one team, which works on one event at a time."""

import math
from collections.abc import Sequence

import numpy as np

from gaptdi.base.arrays import Floats, Ints
from gaptdi.scenario.events import Events, Waiting
from gaptdi.simulation.agenda import Items, Slots
from gaptdi.simulation.spans import Spans, first_turn, waiting_of
from gaptdi.simulation.stepped_part import SteppedPart


class Queue:
    """The lane in which events get their turn.

    Each waiting event has the first time at which it could start, if nothing went before it.
    The queue takes the event with the earliest such time, and of several the one that came first.
    """

    def __init__(self, name: str, members: Sequence[SteppedPart], past: Sequence[Spans]) -> None:
        """An outage of the `past` that has not ended holds the queue."""
        missions, self._horizon = members[0].part.streams.size, members[0].part.horizon
        self._members = list(members)
        for member in members:
            member.queue = self
        kinds = {"due": float, "duration": float, "index": np.int64, "member": int, "arrival": int}
        self._waiting = Slots(missions, f"The queue {name}", **kinds)
        self._arrivals = 0
        self._free = np.zeros(missions)
        for spans in past:
            holds = (spans.end < self._horizon) & (spans.place == 0)
            np.maximum.at(self._free, spans.events.rows[holds], spans.end[holds])
        self.next: Floats = np.full(missions, math.inf)

    def join(self, member: SteppedPart, events: Events) -> None:
        """Events have fallen due, at most one in each mission."""
        earliest = np.maximum(events.due, self._free[events.rows])
        ready = self._ready(waiting_of(events), earliest)
        # With none waiting, an event that waits only for the queue is sure to be next in it.
        is_next = (ready == earliest) & (self.next[events.rows] == math.inf)
        if is_next.any():
            self._serve(member, events.where(is_next), ready[is_next])
        if is_next.all():
            return
        events, ready = events.where(~is_next), ready[~is_next]
        waiting, rows = waiting_of(events), events.rows
        self._arrivals += 1
        self._waiting.put(
            rows,
            ready,
            due=events.due,
            duration=waiting.duration,
            index=events.index,
            member=self._members.index(member),
            arrival=self._arrivals,
        )
        self.next[rows] = np.minimum(self.next[rows], ready)

    def _serve(self, member: SteppedPart, events: Events, turn: Floats) -> None:
        end = np.minimum(member.take_turn(events, turn), self._horizon)
        holds = events.durations() < math.inf  # a permanent outage does not hold the queue
        self._free[events.rows] = np.where(holds, end, turn)

    def _ready(self, events: Waiting, earliest: Floats) -> Floats:
        # Cut to the mission's end, as an infinite time would mark the slot as empty.
        return np.minimum(first_turn(events, earliest), self._horizon)

    def step(self, rows: Ints) -> None:
        """Give the next event its turn in some missions."""
        table, turn = self._waiting, self.next[rows]
        is_ready = table.time[:, rows] == turn
        slots = np.where(is_ready, table.held["arrival"][:, rows], self._arrivals + 1).argmin(
            axis=0
        )
        table.time[slots, rows] = math.inf
        for member, own in self._by_member(slots, rows):
            items = self._items(slots[own], rows[own])
            self._serve(member, member.events_of(items), turn[own])

        # Whatever could have started while the queue is now held must wait longer.
        slots, places = (table.time[:, rows] < self._free[rows]).nonzero()
        for member, own in self._by_member(slots, rows[places]):
            items = self._items(slots[own], rows[places[own]])
            waiting = Waiting(member.part, items.rows, items.time, items.value)
            table.time[slots[own], items.rows] = self._ready(waiting, self._free[items.rows])
        self.next[rows] = table.time[:, rows].min(axis=0)

    def close(self) -> None:
        """The mission is over. An unplanned outage that still waits has lasted to its end."""
        slots, rows = np.isfinite(self._waiting.time).nonzero()
        for member, own in self._by_member(slots, rows):
            member.leave_waiting(self._items(slots[own], rows[own]))

    def _by_member(self, slots: Ints, rows: Ints) -> list[tuple[SteppedPart, Ints]]:
        """Each member that has events in these slots, with the places of its own among them."""
        members = self._waiting.held["member"][slots, rows]
        present = np.bincount(members).nonzero()[0]
        return [(self._members[number], (members == number).nonzero()[0]) for number in present]

    def _items(self, slots: Ints, rows: Ints) -> Items:
        held = self._waiting.held
        due, index, duration = (held[name][slots, rows] for name in ("due", "index", "duration"))
        return Items(rows, due, index, duration)
