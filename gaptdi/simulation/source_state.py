"""The state of one source during a discrete-event simulation of a batch of missions.

Two kinds of thing happen to a source: one of its events falls due (`SourceState`), and an outage
that renews it begins (`Renewals`). Each class knows when that next happens in every mission, and
the simulation's main loop calls its `step`. `missions` are indices in the batch, and times are
seconds from the mission's start.
"""

import math
from collections.abc import Callable

import numpy as np

from gaptdi.base.arrays import Bools, Floats, Ints
from gaptdi.simulation.arrivals import Causes, draw_arrivals
from gaptdi.simulation.clocks import Clock, clock_of
from gaptdi.simulation.event_list import Entries, EventList
from gaptdi.simulation.events import Events, SourceInstance
from gaptdi.simulation.outages import Downtimes, Waiting, downtimes_of, follow_ons, service_start
from gaptdi.simulation.units import Units


def _event_entries(events: Events) -> Entries:
    """Entries whose time is when an event is due, and whose value is its duration."""
    return Entries(events.missions, events.due, events.flat_index, events.durations())


def _outage_entries(downtimes: Downtimes) -> Entries:
    """Entries whose time is the start of an outage, and whose value is its end."""
    events = downtimes.events
    return Entries(events.missions, downtimes.start, events.flat_index, downtimes.end)


class SourceState:
    """The events of one source: those still to fall due, and those that have been served."""

    def __init__(
        self, instance: SourceInstance, units: Units, causes: Causes, renewing: list[Downtimes]
    ) -> None:
        """`causes` and `renewing` are the known outages that trigger it, and that renew it."""
        source, missions = instance.source, instance.streams.size
        self.instance, self.source, self._units = instance, source, units
        self.join_queue: Callable[[SourceState, Events], None] | None = None
        self.triggers: list[SourceState] = []
        """The sources that its events start."""
        self.renews: list[SourceState] = [self] if source.time_to_failure else []
        """The sources that its outages renew. The repair of a worn part renews that part."""
        self.renewals = Renewals(self, [_outage_entries(downtimes) for downtimes in renewing])

        self._clock = clock_of(instance)
        known = [] if self._clock else draw_arrivals(instance, causes)
        self._pending = EventList(missions, source.path, [_event_entries(each) for each in known])
        self._clock_index = np.zeros(missions, np.int64)
        self.next_time: Floats = self._pending.next_time
        """When its next event falls due in each mission."""
        if self._clock:
            self.next_time = self._clock.start(np.arange(missions), self._clock_index).clip(0)
        self._served: list[tuple[Entries, Floats]] = []

    def events_of(self, entries: Entries) -> Events:
        """Events from entries whose time is when they were due, and whose value is a duration."""
        events = Events.in_missions(self.instance, entries.missions, entries.number, entries.time)
        events.known_durations[0] = entries.value
        return events

    def step(self, missions: Ints) -> None:
        """Let the next event fall due in some missions."""
        if self._clock:
            events = self._from_clock(self._clock, missions)
        else:
            events = self.events_of(self._pending.pop(missions))
            if self.source.reset_by:
                events = events.where(self.renewals.is_running(events.missions, events.due))
        events = self._units.fail(events)
        if not len(events.due):
            return
        if not self.source.is_planned:  # the outage begins now, though its end is not known yet
            for other in self.renews:
                other.renewals.begin(events.missions)
        if self.join_queue:
            self.join_queue(self, events)
        else:
            self.serve(events, service_start(Waiting.of(events), events.due))

    def _from_clock(self, clock: Clock, missions: Ints) -> Events:
        due, index = self.next_time[missions], self._clock_index[missions]
        self._clock_index[missions] = index + 1
        # A jitter may be longer than the period, and time cannot go back.
        self.next_time[missions] = np.maximum(clock.advance(missions, index + 1), due)
        events = Events.in_missions(self.instance, missions, index, due)
        flown_until = self.instance.flown_until
        return events.where(due >= flown_until) if flown_until else events

    def stop_clock(self, missions: Ints) -> None:
        """Let nothing fall due in some missions until `restart_clock`."""
        if self._clock:
            self.next_time[missions] = math.inf

    def restart_clock(self, missions: Ints, time: Floats) -> None:
        """Make the source as good as new from `time` on."""
        if self._clock and len(missions):
            self._clock_index[missions] += 1  # the life that was cut short must not be drawn again
            due = self._clock.restart(missions, self._clock_index[missions], time)
            self.next_time[missions] = np.maximum(due, time)

    def serve(self, events: Events, service: Floats) -> Floats:
        """Start the service of some events, at most one in each mission. Gives when each ends."""
        self._served.append((_event_entries(events), service))
        downtimes = downtimes_of(events, service)
        end = downtimes.end
        for other in self.renews:
            if self.source.is_planned:
                other.renewals.schedule(downtimes)
            else:
                other.renewals.finish(events.missions, end)
        for later in follow_ons(downtimes) if self.renews else ():
            for other in self.renews:
                other.renewals.schedule(later)
        for other in self.triggers:
            (triggered,) = draw_arrivals(other.instance, [(events, end)])
            other._pending.add(_event_entries(triggered))
        return end

    def leave_unserved(self, entries: Entries) -> None:
        """Record events that were still in a queue when the mission ended."""
        self._served.append((entries, np.full(len(entries.missions), math.inf)))

    def downtimes(self) -> Downtimes:
        """All its outages, mission after mission."""
        entries = Entries.joined([served for served, _ in self._served])
        service = np.concatenate([np.empty(0), *(start for _, start in self._served)])
        order = entries.missions.argsort(kind="stable")
        return downtimes_of(self.events_of(entries.where(order)), service[order])


class Renewals:
    """The outages that renew one source. Its clock stands still until the last of them ends."""

    def __init__(self, owner: SourceState, known: list[Entries]) -> None:
        missions = owner.instance.streams.size
        self._owner = owner
        self._scheduled = EventList(missions, owner.source.path, known)
        self._unfinished = np.zeros(missions, np.int64)
        """How many have begun whose end is not known yet, as they wait to be served."""
        self._last_end = np.zeros(missions)
        self.next_time = self._scheduled.next_time

    def schedule(self, downtimes: Downtimes) -> None:
        """Add outages that will begin later, and whose ends are known."""
        self._scheduled.add(_outage_entries(downtimes))

    def step(self, missions: Ints) -> None:
        """Let the next scheduled outage begin in some missions."""
        end = self._scheduled.pop(missions).value
        reaches_in = end > 0  # one that began before the mission may also have ended before it
        self.begin(missions[reaches_in])
        self.finish(missions[reaches_in], end[reaches_in])

    def begin(self, missions: Ints) -> None:
        """Record that an outage begins now in some missions."""
        self._unfinished[missions] += 1
        self._owner.stop_clock(missions)

    def finish(self, missions: Ints, end: Floats) -> None:
        """Record the end of an outage that has begun, now that it is known."""
        self._unfinished[missions] -= 1
        self._last_end[missions] = np.maximum(self._last_end[missions], end)
        resumes = (self._unfinished[missions] == 0) & (self._last_end[missions] < math.inf)
        self._owner.restart_clock(missions[resumes], self._last_end[missions[resumes]])

    def is_running(self, missions: Ints, time: Floats) -> Bools:
        """Whether no such outage is under way at `time`."""
        return np.asarray((self._unfinished[missions] == 0) & (time >= self._last_end[missions]))
