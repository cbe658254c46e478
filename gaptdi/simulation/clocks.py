"""Renewal processes: sources whose next event depends on when they were last renewed.

A periodic schedule starts its count again after a reset, and a part that wears out starts a new
life after each repair or reset (Cox, Renewal Theory, 1962). So their events cannot be drawn in
advance, and a clock gives them one at a time.
"""

import math
from typing import Protocol

import numpy as np

from gaptdi.base.arrays import Floats, Ints
from gaptdi.scenario.distributions import Distribution
from gaptdi.simulation import arrivals
from gaptdi.simulation.events import Events, SourceInstance


class Clock(Protocol):
    """Gives the time at which an event is due in each of some missions: infinity if never.

    `missions` are indices in the batch. `index` numbers that event within each of them, and keys
    its random numbers. Times are seconds from the mission's start.
    """

    def start(self, missions: Ints, index: Ints) -> Floats:
        """The first event of the mission."""

    def advance(self, missions: Ints, index: Ints) -> Floats:
        """The event after one that has just fallen due."""

    def restart(self, missions: Ints, index: Ints, time: Floats) -> Floats:
        """The first event after a renewal at `time`."""


def clock_of(instance: SourceInstance) -> Clock | None:
    """The clock of a source that can be renewed. A Poisson process is memoryless: it has none."""
    source = instance.source
    if source.time_to_failure:
        return _WearClock(instance, source.time_to_failure)
    return _ScheduleClock(instance) if source.periodic and source.reset_by else None


class _ScheduleClock:
    """The times of a periodic schedule, whose count starts again one period after each renewal."""

    def __init__(self, instance: SourceInstance) -> None:
        self._instance, self._period = instance, arrivals.periods(instance)
        self._until = arrivals.end_of_schedule(instance) * arrivals.JUST_BEFORE
        self._first = arrivals.first_times(instance).copy()
        self._periods_since_first = np.zeros(instance.streams.size, np.int64)

    def start(self, missions: Ints, index: Ints) -> Floats:
        begins = min(self._instance.source.active[0], self._until)
        first, period = self._first[missions], self._period[missions]
        self._periods_since_first[missions] = arrivals.count_due_before(begins, first, period)
        return self._due(missions, index)

    def advance(self, missions: Ints, index: Ints) -> Floats:
        self._periods_since_first[missions] += 1
        return self._due(missions, index)

    def restart(self, missions: Ints, index: Ints, time: Floats) -> Floats:
        self._first[missions] = np.minimum(time, arrivals.NEVER) + self._period[missions]
        return self.start(missions, index)

    def _due(self, missions: Ints, index: Ints) -> Floats:
        period = self._period[missions]
        nominal = self._first[missions] + self._periods_since_first[missions] * period
        nominal[(nominal >= self._until) | (period >= arrivals.NEVER)] = math.inf
        return arrivals.jittered(Events.in_missions(self._instance, missions, index, nominal)).due


class _WearClock:
    """A part fails one life after it was new. An unplanned one ages only `during` its windows."""

    def __init__(self, instance: SourceInstance, life: Distribution) -> None:
        self._instance, self._life = instance, life
        self._during = None if instance.source.is_planned else instance.during

    def start(self, missions: Ints, index: Ints) -> Floats:
        return self.restart(missions, index, np.zeros(len(missions)))

    def advance(self, missions: Ints, index: Ints) -> Floats:
        return np.full(len(missions), math.inf)  # until the end of this outage renews the part

    def restart(self, missions: Ints, index: Ints, time: Floats) -> Floats:
        instance = self._instance
        begins, ends = instance.source.active
        new_at = self._operating_time(np.maximum(time, begins))
        events = Events.in_missions(instance, missions, index, time)
        u, factor = events.uniform("life"), events.scaled("time_to_failure", np.ones(len(missions)))
        life = self._life.quantile(u)
        if instance.flown_until:  # the life is conditional on having survived the flown part
            age = self._operating_time(np.array([instance.flown_until])) - new_at
            aged = age > 0
            if aged.any():
                life[aged] = self._life.quantile_above(u[aged], (age / factor)[aged])
        due = new_at + life * factor
        if self._during:
            due = self._during.when_open_for(np.minimum(due, instance.horizon))
        return np.where(due < ends, np.maximum(due, instance.flown_until), math.inf)

    def _operating_time(self, time: Floats) -> Floats:
        return self._during.seconds_open_before(time) if self._during else time
