"""A k-out-of-n set of repairable units, as one source of gaps in the discrete-event simulation.

The source is down while fewer than `needs` of its `units` work (Rausand and Hoyland, System
Reliability Theory, 2004). At most `needs` units are in use, and the others that work are in
standby. When a unit in use fails, the first in standby takes over, which makes an outage of
`switch_over`. A repaired unit goes into standby unless it is needed. A common cause fails all the
working units at once, and each then has a repair of its own: the beta-factor model. A rate that
varies in time is drawn at its peak, and thinned (Lewis and Shedler, 1979).

A failure comes when an *exposure*, a random amount of operating time, is used up. Each `process`
counts down one exposure (`clocks.py`), and NaN asks for a new one. When it ends, a `UNIT_LIFE`
wears out its own unit, a `UNIT_FAILURE` fails one at random, and a `COMMON_CAUSE` fails them all.

A repair takes a *spare* part from a stock, which is endless by default. With none left, the unit is
lost for good. A failure, its repair and any outage that it starts share one `row`, in the tables of
events and of their random values. Times are seconds from the mission's start.
"""

import numpy as np

from gaptdi.simulation.compiling import compiled
from gaptdi.simulation.engine import service
from gaptdi.simulation.engine.clocks import ageing_rate, draw_of, update_exposures
from gaptdi.simulation.engine.state import (
    NONE,
    MissionState,
    ProcessKind,
    ProcessState,
    SourceState,
    Unit,
)


@compiled
def fail_units(mission: MissionState, process: ProcessState, now: float) -> None:
    """An exposure has run out: fail one unit, or all that work if it is that of a common cause."""
    source, row = mission.sources[process.source], process.row
    process.exposure_left, draw = np.nan, draw_of(mission, row, now, follow_on=0)
    if draw.thinning_threshold < _profile_factor(mission, process, now):  # it survives the thinning
        if process.kind == ProcessKind.UNIT_LIFE:
            first, count = source.first_unit + process.number, 1
        elif process.kind == ProcessKind.UNIT_FAILURE:
            first, count = _pick_unit(mission, source, draw.unit_quantile), 1
        else:  # a common cause, which has consecutive rows for the repairs of the units
            first, count = source.first_unit, source.units
        was_in_use = False
        for place in range(count):
            was_in_use |= mission.units[first + place].in_use
            _start_repair(mission, source, first + place, row + place, now)
        _after_failure(mission, source, row, now, was_in_use)
    update_exposures(mission, source, now)


@compiled
def _profile_factor(mission: MissionState, process: ProcessState, time: float) -> float:
    """The factor on a failure rate: a cycle, or straight lines through points, or else 1."""
    if process.cycle_amplitude:
        phase = 2 * np.pi * (time - process.cycle_peak) / process.cycle_period
        return float(1 + process.cycle_amplitude * np.cos(phase))
    if not process.points:
        return 1.0
    own_points = slice(process.first_point, process.first_point + process.points)
    times, factors = mission.profiles[0][own_points], mission.profiles[1][own_points]
    after = np.searchsorted(times, time, "right")
    if after == 0 or after == process.points:
        return float(factors[max(after - 1, 0)])
    slope = (factors[after] - factors[after - 1]) / (times[after] - times[after - 1])
    return float(factors[after - 1] + slope * (time - times[after - 1]))


@compiled
def _pick_unit(mission: MissionState, source: SourceState, quantile: float) -> int:
    """Pick the unit that fails, weighted by its ageing rate: 1 in use, usually less in standby."""
    total = cumulative = 0.0
    last = source.first_unit + source.units - 1
    for unit_index in range(source.first_unit, last + 1):
        total += ageing_rate(source, mission.units[unit_index])
    for unit_index in range(source.first_unit, last):
        cumulative += ageing_rate(source, mission.units[unit_index])
        if cumulative >= quantile * total:
            return unit_index
    return last


@compiled
def _start_repair(
    mission: MissionState, source: SourceState, unit_index: int, row: int, now: float
) -> None:
    """Fail a unit if it works, and have it repaired. The repair is the event at `row`."""
    unit, event = mission.units[unit_index], mission.events[row]
    if not unit.works:
        return
    unit.works = unit.in_use = False
    event.unit = unit_index
    if service.take_spare(mission, source, row, now):  # false if the failure takes no effect
        if event.duration == np.inf:  # it cannot be repaired
            source.lost_units += 1
        service.request_service(mission, row, now)
    if source.spares < np.inf:
        # A counted spare replaces the whole unit, so its lives in all failure modes start anew.
        # A plain repair mends only the mode that failed.
        for place in range(source.first_process, source.end_process):
            life = mission.processes[place]
            if life.kind == ProcessKind.UNIT_LIFE and life.number == unit_index - source.first_unit:
                life.exposure_left = np.nan


@compiled
def _after_failure(
    mission: MissionState, source: SourceState, row: int, now: float, was_in_use: bool
) -> None:
    """Take the set down if too few units work. Otherwise switch over, if the unit `was_in_use`."""
    is_up, event = _use_standby(mission, source), mission.events[row]
    event.is_switch_over = is_up and was_in_use and source.has_switch_over
    goes_down = not is_up and source.outage_row == NONE  # it is not down already
    if event.is_switch_over or goes_down:
        event.due = now  # the outage starts here
        service.begin_outage(mission, source, now)
        if event.is_switch_over:
            length = draw_of(mission, row, now, follow_on=0).switch_over
            service.record_outage(mission, row, now, start=now, length=length, work_start=now)
        else:
            source.outage_row = row  # `end_outage` records it


@compiled
def _use_standby(mission: MissionState, source: SourceState) -> bool:
    """Put units from standby into use, as far as they are needed. Gives whether enough work."""
    missing = source.needs
    for unit_index in range(source.first_unit, source.first_unit + source.units):
        missing -= mission.units[unit_index].in_use
    for unit_index in range(source.first_unit, source.first_unit + source.units):
        unit = mission.units[unit_index]
        if missing and unit.works and not unit.in_use:
            unit.in_use, missing = True, missing - 1
    return missing == 0


@compiled
def end_repair(mission: MissionState, unit: Unit, now: float) -> None:
    """Let a repaired unit work again, which may bring its set back up."""
    source = mission.sources[unit.source]
    unit.works = True
    if _use_standby(mission, source) and source.outage_row != NONE:
        end_outage(mission, source, now)
    unit.work_start = unit.next_time = np.inf
    update_exposures(mission, source, now)


@compiled
def end_outage(mission: MissionState, source: SourceState, end: float) -> None:
    """Record the outage of a set. It is endless if too many units have failed for good.

    The tables report how long it waited for its `work_start`, the first time in it at which some
    unit is worked on. That is NaN if it is still waiting. A set that is lost waits for nothing.
    """
    row, work_start = source.outage_row, np.inf
    start, is_lost = mission.events[row].due, source.lost_units > source.units - source.needs
    for unit_index in range(source.first_unit, source.first_unit + source.units):
        work_start = min(work_start, max(mission.units[unit_index].work_start, start))
    if work_start == np.inf:
        work_start = start if is_lost else np.nan
    source.outage_row = NONE
    length = np.inf if is_lost else end - start
    service.record_outage(mission, row, end, start, length, work_start)
