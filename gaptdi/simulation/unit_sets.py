"""A k-out-of-n set of repairable units, as one source in the discrete-event simulation.

The source is down while fewer than `needs` of its `units` work (Rausand and Hoyland, System
Reliability Theory, 2004). At most `needs` units are in use, and the others that work are in
standby. When a unit in use fails, the first in standby takes over, which makes an outage of
`switch_over`. A repaired unit goes into standby unless it is needed. A common cause fails all the
working units at once, and each then has a repair of its own: the beta-factor model.

`failure_clocks.py` says when a unit fails. Here all the missions of a batch are handled at once:
`missions` are indices in the batch, tables of units have the shape (units, missions), and times
are seconds from the mission's start.
"""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from gaptdi.base.arrays import Bools, Floats, Ints
from gaptdi.simulation.event_list import Entries
from gaptdi.simulation.events import Events, SourceInstance
from gaptdi.simulation.failure_clocks import FailureClock
from gaptdi.simulation.outages import Downtimes, Waiting, downtimes_of, service_start
from gaptdi.simulation.source_state import LinkedSource, Member
from gaptdi.simulation.spares import Spares

_STRIDE = 1 << 10
"""Above any number of a unit or a mode, so that an event's index can hold both."""


class Repairs:
    """The repairs of one failure mode. They may have to wait for a window or a queue."""

    def __init__(self, instance: SourceInstance, begin: Callable[[Downtimes], None]) -> None:
        """`begin` is told of each repair as soon as its end is known."""
        self.instance, self._begin = instance, begin
        self.join_queue: Callable[[Member, Events], None] | None = None

    def request(self, failures: Events) -> None:
        """Take failures that have just happened, at most one in each mission."""
        if self.join_queue:
            self.join_queue(self, failures)
        else:
            self.serve(failures, service_start(Waiting.of(failures), failures.due))

    def serve(self, events: Events, service: Floats) -> Floats:
        """Start some repairs. Gives when each ends."""
        repairs = downtimes_of(events, service)
        self._begin(repairs)
        return repairs.end

    def leave_unserved(self, entries: Entries) -> None:
        """A unit that still waits when the mission ends just stays failed."""


class UnitSet(LinkedSource):
    """The state of the units of one source, or of one copy of it."""

    def __init__(
        self,
        instance: SourceInstance,
        modes: Sequence[SourceInstance],
        spares: Spares,
        renewing: list[Downtimes],
    ) -> None:
        """`modes` has an instance of each failure mode, and `renewing` the known resets."""
        super().__init__(instance, renewing)
        missions, units = instance.streams.size, self.source.unit_count
        self._needs, self._spares = units - self.source.redundant_units, spares
        self._clocks = [FailureClock(mode) for mode in modes]
        self.members: Sequence[Repairs] = [Repairs(mode, self._begin_repairs) for mode in modes]
        self._working = np.ones((units, missions), bool)
        self._in_use = self._working.cumsum(axis=0) <= self._needs
        self._work_start, self._repaired_at = np.full((2, units, missions), math.inf)
        self._lost_units = np.zeros(missions, np.int64)
        """How many units have failed for good."""
        self._failures = np.zeros((len(modes), missions), np.int64)
        """How often each mode has fallen due, which keys the random numbers of a failure."""
        self._down_since = np.full(missions, math.nan)
        self._down_by = np.zeros(missions, np.int64)
        """The index of the failure that took the set down."""
        self._is_paused = np.ones(missions, bool)
        """No unit ages in the flown part of the mission, or during an outage that resets it."""
        self._resumes_at = np.full(missions, instance.flown_until)
        self._outages: list[Downtimes] = []
        self.next_time = self._resumes_at.copy()

    def step(self, missions: Ints) -> None:
        """Let the next thing happen in some missions. At one instant, a repair goes first."""
        now = self.next_time[missions]
        times = np.array(self._times(missions))
        first = times.argmin(axis=0)
        for kind in np.bincount(first).nonzero()[0]:
            chosen, time = missions[first == kind], now[first == kind]
            if kind == 0:
                self._end_repair(chosen, time)
            elif kind == 1:
                self._is_paused[chosen], self._resumes_at[chosen] = False, math.inf
            else:
                self._fall_due(int(kind) - 2, chosen, time)
        self._update(missions, now)

    def _times(self, missions: Ints) -> list[Floats]:
        """When a repair next ends, a pause ends, and each mode falls due."""
        failures = (clock.next_time[missions] for clock in self._clocks)
        return [self._repaired_at[:, missions].min(axis=0), self._resumes_at[missions], *failures]

    def _ageing(self, missions: Ints) -> Floats:
        """How fast each unit ages, beside one in use."""
        runs = self._working[:, missions] & ~self._is_paused[missions]
        return np.where(
            runs, np.where(self._in_use[:, missions], 1.0, self.source.standby_share), 0.0
        )

    def _update(self, missions: Ints, now: Floats) -> None:
        """Bring the clocks and `next_time` up to date, after a change of state."""
        ageing, working = self._ageing(missions), self._working[:, missions]
        for clock in self._clocks:
            clock.update(missions, now, ageing, working)
        self.next_time[missions] = functools.reduce(np.minimum, self._times(missions))

    def _fall_due(self, mode: int, missions: Ints, now: Floats) -> None:
        """Let an exposure of one mode run out."""
        clock, instance = self._clocks[mode], self.members[mode].instance
        clock.renew(clock.next_row[missions], missions)
        index = (self._failures[mode, missions] * _STRIDE + mode) * _STRIDE
        self._failures[mode, missions] += 1
        events = Events.in_missions(instance, missions, index, now).thinned_by_profile()
        missions, struck = events.missions, self._struck_units(clock, events)
        hits_use = (struck & self._in_use[:, missions]).any(axis=0)
        self._working[:, missions] &= ~struck
        is_up = self._fill_in(missions)
        goes_down = events.where(~is_up & np.isnan(self._down_since[missions]))
        self._down_since[goes_down.missions] = goes_down.due
        self._down_by[goes_down.missions] = goes_down.index
        self.begin_outages(goes_down)
        if self.source.switch_over:
            self._switch_over(events.where(is_up & hits_use))
        for unit in np.flatnonzero(struck.any(axis=1)):
            hit = events.where(struck[unit])
            failures = Events.in_missions(instance, hit.missions, hit.index + unit, hit.due)
            failures = self._spares.replace(failures)
            self._lost_units[failures.missions] += failures.durations() == math.inf
            self.members[mode].request(failures)
            if self.source.spares is not None:  # a spare is new in every respect
                self._renew_lives(np.full(len(hit.due), unit), hit.missions)

    def _struck_units(self, clock: FailureClock, events: Events) -> Bools:
        """Which units each failure takes. At a constant rate, one is picked by how fast it ages."""
        missions, mode = events.missions, events.instance.source
        rows, units = clock.next_row[missions], np.arange(len(self._working))[:, None]
        if mode.wears_out:
            return np.asarray(units == rows)
        cumulative = self._ageing(missions).cumsum(axis=0)
        picked = (cumulative < events.uniform("unit") * cumulative[-1]).sum(axis=0)
        is_common = bool(mode.common_cause) & (rows == len(clock.exposures) - 1)
        return np.where(is_common, self._working[:, missions], units == picked)

    def _fill_in(self, missions: Ints) -> Bools:
        """Put units from standby into use, as far as they are needed. Gives whether enough work."""
        working = self._working[:, missions]
        in_use = self._in_use[:, missions] & working
        standing_by = working & ~in_use
        in_use |= standing_by & (standing_by.cumsum(axis=0) <= self._needs - in_use.sum(axis=0))
        self._in_use[:, missions] = in_use
        return np.asarray(in_use.sum(axis=0) == self._needs)

    def _switch_over(self, failures: Events) -> None:
        """Record the outages in which a unit in standby takes over."""
        if self.source.switch_over and len(failures.due):
            draws = Events(self.instance, failures.counts, failures.index, failures.due)
            length = self.source.switch_over.quantile(draws.uniform("switch over"))
            outages = Downtimes(
                failures, failures.due, draws.scaled("switch_over", length), failures.due
            )
            self.begin_outages(failures)
            self._record(outages)

    def _begin_repairs(self, repairs: Downtimes) -> None:
        missions, units = repairs.events.missions, repairs.events.index % _STRIDE
        self._work_start[units, missions] = np.nan_to_num(repairs.work_start, nan=math.inf)
        self._repaired_at[units, missions] = repairs.end
        self.next_time[missions] = np.minimum(self.next_time[missions], repairs.end)

    def _end_repair(self, missions: Ints, now: Floats) -> None:
        units = self._repaired_at[:, missions].argmin(axis=0)
        self._working[units, missions] = True
        comes_up = self._fill_in(missions) & ~np.isnan(self._down_since[missions])
        self._end_outages(missions[comes_up], now[comes_up])
        self._work_start[units, missions] = self._repaired_at[units, missions] = math.inf

    def _end_outages(self, missions: Ints, end: Floats) -> None:
        """Record the time for which the set was down, under the mode that took it down."""
        modes = self._down_by[missions] // _STRIDE % _STRIDE
        for mode in np.flatnonzero(np.bincount(modes)).tolist():
            chosen = missions[modes == mode]
            start, index = self._down_since[chosen], self._down_by[chosen]
            events = Events.in_missions(self.members[mode].instance, chosen, index, start)
            work = np.maximum(self._work_start[:, chosen].min(axis=0), start)
            is_lost = self._lost_units[chosen] > self.source.redundant_units
            work = np.where(work < math.inf, work, np.where(is_lost, start, math.nan))
            self._record(Downtimes(events, start, end[modes == mode] - start, work))
        self._down_since[missions] = math.nan

    def _record(self, outages: Downtimes) -> None:
        self._outages.append(outages)
        self.pass_on(outages)

    def _renew_lives(self, units: Ints | slice, missions: Ints) -> None:
        for clock, repairs in zip(self._clocks, self.members, strict=True):
            if repairs.instance.source.wears_out:
                clock.renew(units, missions)

    def stop_clock(self, missions: Ints, time: Floats) -> None:
        self._is_paused[missions], self._resumes_at[missions] = True, math.inf
        self._update(missions, time)

    def restart_clock(self, missions: Ints, time: Floats) -> None:
        self._renew_lives(slice(None), missions)
        self._resumes_at[missions] = time = np.maximum(time, self.instance.flown_until)
        self.next_time[missions] = np.minimum(self.next_time[missions], time)

    def downtimes(self) -> list[Downtimes]:
        """The outages that each mode began. Only a set that is lost for good is down for ever."""
        still_down = (~np.isnan(self._down_since)).nonzero()[0]
        is_lost = self._lost_units[still_down] > self.source.redundant_units
        self._end_outages(still_down, np.where(is_lost, math.inf, 2 * self.instance.horizon))
        by_mode = [
            [outages for outages in self._outages if outages.events.instance is repairs.instance]
            for repairs in self.members
        ]
        return [_joined(parts) for parts in by_mode if parts]


def _joined(parts: list[Downtimes]) -> Downtimes:
    """Outages of one mode from several steps, mission after mission."""
    columns = [
        (p.events.missions, p.events.index, p.start, p.duration, p.work_start) for p in parts
    ]
    missions, *others = (np.concatenate(column) for column in zip(*columns, strict=True))
    order = missions.argsort(kind="stable")
    index, start, duration, work_start = (column[order] for column in others)
    events = Events.in_missions(parts[0].events.instance, missions[order], index, start)
    return Downtimes(events, start, duration, work_start)
