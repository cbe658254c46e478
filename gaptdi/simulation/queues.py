"""A single-server queue in a discrete-event simulation: one team, and one event at a time.

Service is not pre-emptive. An event may also have to wait for a window, so each waiting event has
a ready time: the first at which its service could start if no other went before it. The server
takes the event with the earliest ready time, and among equals the first that came. All the missions
of a batch are handled at once: `missions` are indices in the batch, and times are in seconds.
"""

import math
from collections.abc import Sequence

import numpy as np

from gaptdi.base.arrays import Floats, Ints
from gaptdi.simulation.event_list import Entries, Slots
from gaptdi.simulation.events import Events
from gaptdi.simulation.outages import Downtimes, Waiting, service_start
from gaptdi.simulation.source_state import Member, events_of


class Queue:
    """The events of some sources that wait for one server."""

    def __init__(self, name: str, members: Sequence[Member], past: Sequence[Downtimes]) -> None:
        """An outage in the flown `past` keeps the server busy until it ends."""
        missions, self._horizon = members[0].instance.streams.size, members[0].instance.horizon
        self._members = list(members)
        for member in members:
            member.join_queue = self.join
        types = {"due": float, "duration": float, "index": np.int64, "member": int, "arrival": int}
        self._waiting = Slots(missions, f"The queue {name}", **types)
        self._arrivals = 0
        self._free_at = np.zeros(missions)
        for downtimes in past:
            # A follow-on needs no server, and nor does a loss that is never repaired.
            is_served = (downtimes.end < self._horizon) & (downtimes.follow_on == 0)
            np.maximum.at(
                self._free_at, downtimes.events.missions[is_served], downtimes.end[is_served]
            )
        self.next_time: Floats = np.full(missions, math.inf)
        """When the next service starts in each mission."""

    def join(self, member: Member, events: Events) -> None:
        """Take events that have just fallen due, at most one in each mission."""
        earliest = np.maximum(events.due, self._free_at[events.missions])
        ready = self._ready_time(Waiting.of(events), earliest)
        # In an empty queue, an event that waits only for the server is sure to be next.
        is_next = (ready == earliest) & (self.next_time[events.missions] == math.inf)
        if is_next.any():
            self._serve(member, events.where(is_next), ready[is_next])
        if is_next.all():
            return
        events, ready = events.where(~is_next), ready[~is_next]
        self._arrivals += 1
        self._waiting.put(
            events.missions,
            ready,
            due=events.due,
            duration=events.durations(),
            index=events.index,
            member=self._members.index(member),
            arrival=self._arrivals,
        )
        self.next_time[events.missions] = np.minimum(self.next_time[events.missions], ready)

    def step(self, missions: Ints) -> None:
        """Start the next service in some missions."""
        table, now = self._waiting, self.next_time[missions]
        is_ready = table.time[:, missions] == now
        arrival = np.where(is_ready, table.held["arrival"][:, missions], self._arrivals + 1)
        slots = arrival.argmin(axis=0)
        table.time[slots, missions] = math.inf
        for member, chosen in self._by_member(slots, missions):
            entries = self._entries(slots[chosen], missions[chosen])
            self._serve(member, events_of(member.instance, entries), now[chosen])

        # An event that would have been ready while the server is now busy gets a later ready time.
        slots, columns = (table.time[:, missions] < self._free_at[missions]).nonzero()
        for member, chosen in self._by_member(slots, missions[columns]):
            delayed = self._entries(slots[chosen], missions[columns[chosen]])
            waiting = Waiting(member.instance, delayed.missions, delayed.time, delayed.value)
            ready = self._ready_time(waiting, self._free_at[delayed.missions])
            table.time[slots[chosen], delayed.missions] = ready
        self.next_time[missions] = table.time[:, missions].min(axis=0)

    def close(self) -> None:
        """End the mission. An unplanned outage that still waits has lasted to its end."""
        slots, missions = np.isfinite(self._waiting.time).nonzero()
        for member, chosen in self._by_member(slots, missions):
            member.leave_unserved(self._entries(slots[chosen], missions[chosen]))

    def _serve(self, member: Member, events: Events, service: Floats) -> None:
        end = np.minimum(member.serve(events, service), self._horizon)
        is_repaired = events.durations() < math.inf  # a permanent outage takes no work
        self._free_at[events.missions] = np.where(is_repaired, end, service)

    def _ready_time(self, events: Waiting, earliest: Floats) -> Floats:
        # Cut to the mission's end, as an infinite time would mark the slot as empty.
        return np.minimum(service_start(events, earliest), self._horizon)

    def _by_member(self, slots: Ints, missions: Ints) -> list[tuple[Member, Ints]]:
        """Each source that has events in these slots, with the indices of its events among them."""
        members = self._waiting.held["member"][slots, missions]
        present = np.bincount(members).nonzero()[0]
        return [(self._members[number], (members == number).nonzero()[0]) for number in present]

    def _entries(self, slots: Ints, missions: Ints) -> Entries:
        held = self._waiting.held
        due, index, duration = (
            held[name][slots, missions] for name in ("due", "index", "duration")
        )
        return Entries(missions, due, index, duration)
