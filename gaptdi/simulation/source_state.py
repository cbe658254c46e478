"""The state of one source during a discrete-event simulation of a batch of missions.

Two kinds of thing happen to a source: one of its events falls due (`SourceState`), and an outage
that renews it begins (`Renewals`). Each class knows when that next happens in every mission, and
the simulation's main loop calls its `step`. `missions` are indices in the batch, and times are
seconds from the mission's start.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from gaptdi.base.arrays import Bools, Floats, Ints
from gaptdi.simulation.arrivals import Causes, draw_arrivals
from gaptdi.simulation.clocks import Clock, clock_of
from gaptdi.simulation.event_list import Entries, EventList
from gaptdi.simulation.events import Events, SourceInstance
from gaptdi.simulation.outages import Downtimes, Waiting, downtimes_of, follow_ons, service_start
from gaptdi.simulation.spares import Spares


def _event_entries(events: Events) -> Entries:
    """Entries whose time is when an event is due, and whose value is its duration."""
    return Entries(events.missions, events.due, events.flat_index, events.durations())


def _outage_entries(downtimes: Downtimes) -> Entries:
    """Entries whose time is the start of an outage, and whose value is its end."""
    events = downtimes.events
    return Entries(events.missions, downtimes.start, events.flat_index, downtimes.end)


def events_of(instance: SourceInstance, entries: Entries) -> Events:
    """Events from entries whose time is when they were due, and whose value is a duration."""
    events = Events.in_missions(instance, entries.missions, entries.number, entries.time)
    events.known_durations[0] = entries.value
    return events


class Member(Protocol):
    """What a queue serves: a source, or one failure mode of a set of units."""

    instance: SourceInstance
    join_queue: "Callable[[Member, Events], None] | None"

    def serve(self, events: Events, service: Floats) -> Floats:
        """Start the service of some events, at most one in each mission. Gives when each ends."""

    def leave_unserved(self, entries: Entries) -> None:
        """Record events that were still in the queue when the mission ended."""


class LinkedSource(ABC):
    """A source in the simulation, with its links to those that it triggers or renews."""

    next_time: Floats
    """When its next step is due in each mission."""
    members: Sequence[Member]
    """Its parts that may join a queue."""

    def __init__(self, instance: SourceInstance, renewing: list[Downtimes]) -> None:
        """`renewing` has the known outages that renew it."""
        self.instance, self.source = instance, instance.source
        self.triggers: list[SourceState] = []
        """The sources that its events start."""
        self.renews: list[LinkedSource] = []
        """The sources that its outages renew."""
        self.renewals = Renewals(self, [_outage_entries(downtimes) for downtimes in renewing])

    @abstractmethod
    def step(self, missions: Ints) -> None:
        """Take the next step in some missions."""

    @abstractmethod
    def stop_clock(self, missions: Ints, time: Floats) -> None:
        """Let nothing fall due in some missions from `time` until `restart_clock`."""

    @abstractmethod
    def restart_clock(self, missions: Ints, time: Floats) -> None:
        """Make the source as good as new from `time` on."""

    @abstractmethod
    def downtimes(self) -> list[Downtimes]:
        """All its outages, once the simulation is over."""

    def begin_outages(self, events: Events) -> None:
        """Tell the sources that it renews of unplanned outages, whose ends are not known yet."""
        for other in self.renews:
            other.renewals.begin(events.missions, events.due)

    def pass_on(self, downtimes: Downtimes) -> None:
        """Tell the sources that it renews or triggers of outages whose ends are now known."""
        events, end = downtimes.events, downtimes.end
        for other in self.renews:
            if self.source.is_planned:
                other.renewals.schedule(downtimes)
            else:
                other.renewals.finish(events.missions, end)
        for later in follow_ons(downtimes) if self.renews else ():
            for other in self.renews:
                other.renewals.schedule(later)
        for triggered in self.triggers:
            triggered.trigger([(events, end)])


class SourceState(LinkedSource):
    """The events of one source: those still to fall due, and those that have been served."""

    def __init__(
        self, instance: SourceInstance, spares: Spares, causes: Causes, renewing: list[Downtimes]
    ) -> None:
        """`causes` and `renewing` are the known outages that trigger it, and that renew it."""
        super().__init__(instance, renewing)
        source, missions = instance.source, instance.streams.size
        self._spares, self.members = spares, [self]
        self.join_queue: Callable[[Member, Events], None] | None = None
        if source.time_to_failure:  # the repair of a worn part renews that part
            self.renews.append(self)

        self._clock = clock_of(instance)
        known = [] if self._clock else draw_arrivals(instance, causes)
        self._pending = EventList(missions, source.path, [_event_entries(each) for each in known])
        self._clock_index = np.zeros(missions, np.int64)
        self.next_time = self._pending.next_time
        if self._clock:
            self.next_time = self._clock.start(np.arange(missions), self._clock_index).clip(0)
        self._served: list[tuple[Entries, Floats]] = []

    def trigger(self, causes: Causes) -> None:
        """Add the events that some outages of another source start."""
        (triggered,) = draw_arrivals(self.instance, causes)
        self._pending.add(_event_entries(triggered))

    def step(self, missions: Ints) -> None:
        """Let the next event fall due in some missions."""
        if self._clock:
            events = self._from_clock(self._clock, missions)
        else:
            events = events_of(self.instance, self._pending.pop(missions))
            if self.source.reset_by:
                events = events.where(self.renewals.is_running(events.missions, events.due))
        events = self._spares.replace(events)
        if not len(events.due):
            return
        if not self.source.is_planned:  # the outage begins now, though its end is not known yet
            self.begin_outages(events)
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

    def stop_clock(self, missions: Ints, time: Floats) -> None:
        if self._clock:
            self.next_time[missions] = math.inf

    def restart_clock(self, missions: Ints, time: Floats) -> None:
        if self._clock and len(missions):
            self._clock_index[missions] += 1  # the life that was cut short must not be drawn again
            due = self._clock.restart(missions, self._clock_index[missions], time)
            self.next_time[missions] = np.maximum(due, time)

    def serve(self, events: Events, service: Floats) -> Floats:
        """Start the service of some events, at most one in each mission. Gives when each ends."""
        self._served.append((_event_entries(events), service))
        downtimes = downtimes_of(events, service)
        self.pass_on(downtimes)
        return downtimes.end

    def leave_unserved(self, entries: Entries) -> None:
        """Record events that were still in a queue when the mission ended."""
        self._served.append((entries, np.full(len(entries.missions), math.inf)))

    def downtimes(self) -> list[Downtimes]:
        """All its outages, mission after mission."""
        entries = Entries.joined([served for served, _ in self._served])
        service = np.concatenate([np.empty(0), *(start for _, start in self._served)])
        order = entries.missions.argsort(kind="stable")
        return [downtimes_of(events_of(self.instance, entries.where(order)), service[order])]


class Renewals:
    """The outages that renew one source. Its clock stands still until the last of them ends."""

    def __init__(self, owner: LinkedSource, known: list[Entries]) -> None:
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
        _, start, _, end = self._scheduled.pop(missions)
        reaches_in = end > 0  # one that began before the mission may also have ended before it
        self.begin(missions[reaches_in], start[reaches_in])
        self.finish(missions[reaches_in], end[reaches_in])

    def begin(self, missions: Ints, now: Floats) -> None:
        """Record that an outage begins now in some missions."""
        self._unfinished[missions] += 1
        self._owner.stop_clock(missions, now)

    def finish(self, missions: Ints, end: Floats) -> None:
        """Record the end of an outage that has begun, now that it is known."""
        self._unfinished[missions] -= 1
        self._last_end[missions] = np.maximum(self._last_end[missions], end)
        resumes = (self._unfinished[missions] == 0) & (self._last_end[missions] < math.inf)
        self._owner.restart_clock(missions[resumes], self._last_end[missions[resumes]])

    def is_running(self, missions: Ints, time: Floats) -> Bools:
        """Whether no such outage is under way at `time`."""
        return np.asarray((self._unfinished[missions] == 0) & (time >= self._last_end[missions]))
