"""A k-out-of-n set of repairable units, as one source in the discrete-event simulation.

The source is down while fewer than `needs` of its `units` work (Rausand and Hoyland, System
Reliability Theory, 2004). At most `needs` units are in use, and the others that work are in
standby. When a unit in use fails, the first in standby takes over, which makes an outage of
`switch_over`. A repaired unit goes into standby unless it is needed. A common cause fails all the
working units at once, and each then has a repair of its own: the beta-factor model. A rate that
varies in time is drawn at its peak, and thinned (Lewis and Shedler, 1979).

`clocks.py` says when a unit fails. Times are seconds from the mission's start.
"""

import numpy as np

from gaptdi.simulation.compiling import compiled
from gaptdi.simulation.engine import service
from gaptdi.simulation.engine.clocks import ageing, draw_of, update_exposures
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
    """Let an exposure run out, so that one unit fails, or with a common cause all that work."""
    source, row = mission.sources[process.source], process.row
    process.exposure_left, draw = np.nan, draw_of(mission, row, now, 0)
    if draw.profile_needed < _profile_factor(mission, process, now):
        first, count = source.first_unit, source.units
        if process.kind == ProcessKind.UNIT_LIFE:
            first, count = first + process.number, 1
        elif process.kind == ProcessKind.UNIT_FAILURE:
            first, count = _pick_unit(mission, source, draw.unit_quantile), 1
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
    points = slice(process.first_point, process.first_point + process.points)
    times, factors = mission.profiles[0][points], mission.profiles[1][points]
    after = np.searchsorted(times, time, "right")
    if after == 0 or after == process.points:
        return float(factors[max(after - 1, 0)])
    slope = (factors[after] - factors[after - 1]) / (times[after] - times[after - 1])
    return float(factors[after - 1] + slope * (time - times[after - 1]))


@compiled
def _pick_unit(mission: MissionState, source: SourceState, quantile: float) -> int:
    """The unit that fails at a constant rate. Each is as likely as it ages fast."""
    total = passed = 0.0
    last = source.first_unit + source.units - 1
    for number in range(source.first_unit, last + 1):
        total += ageing(source, mission.units[number])
    for number in range(source.first_unit, last):
        passed += ageing(source, mission.units[number])
        if passed >= quantile * total:
            return number
    return last


@compiled
def _start_repair(
    mission: MissionState, source: SourceState, number: int, row: int, now: float
) -> None:
    """Fail a unit if it works, and have it repaired. The repair is the event at `row`."""
    unit, event = mission.units[number], mission.events[row]
    if not unit.works:
        return
    unit.works = unit.in_use = False
    event.unit = number
    if service.take_spare(mission, source, row, now):
        source.lost_units += event.duration == np.inf
        service.request_service(mission, row, now)
    if source.spares < np.inf:  # a spare is new in every respect
        for place in range(source.first_process, source.end_process):
            life = mission.processes[place]
            if life.kind == ProcessKind.UNIT_LIFE and source.first_unit + life.number == number:
                life.exposure_left = np.nan


@compiled
def _after_failure(
    mission: MissionState, source: SourceState, row: int, now: float, in_use: bool
) -> None:
    """Switch over to a unit in standby, if one that was `in_use` has failed, or else go down."""
    is_up, event = _fill_in(mission, source), mission.events[row]
    event.is_switch_over = is_up and in_use and source.has_switch_over
    if event.is_switch_over or (not is_up and source.down_by == NONE):
        event.due = now
        service.begin_outage(mission, source, now)
        if is_up:
            service.record_outage(
                mission, row, now, now, draw_of(mission, row, now, 0).switch_over, now
            )
        else:
            source.down_by = row


@compiled
def _fill_in(mission: MissionState, source: SourceState) -> bool:
    """Put units from standby into use, as far as they are needed. Gives whether enough work."""
    missing = source.needs
    for number in range(source.first_unit, source.first_unit + source.units):
        missing -= mission.units[number].in_use
    for number in range(source.first_unit, source.first_unit + source.units):
        unit = mission.units[number]
        if missing and unit.works and not unit.in_use:
            unit.in_use, missing = True, missing - 1
    return missing == 0


@compiled
def end_repair(mission: MissionState, unit: Unit, now: float) -> None:
    """Let a repaired unit work again, which may bring its set back up."""
    source = mission.sources[unit.source]
    unit.works = True
    if _fill_in(mission, source) and source.down_by != NONE:
        end_outage(mission, source, now)
    unit.work_start = unit.next_time = np.inf
    update_exposures(mission, source, now)


@compiled
def end_outage(mission: MissionState, source: SourceState, end: float) -> None:
    """Record the time for which a set was down. Only one that is lost for good has no end."""
    row, work = source.down_by, np.inf
    start, is_lost = mission.events[row].due, source.lost_units > source.units - source.needs
    for number in range(source.first_unit, source.first_unit + source.units):
        work = min(work, max(mission.units[number].work_start, start))
    if work == np.inf:
        work = start if is_lost else np.nan
    source.down_by = NONE
    service.record_outage(mission, row, end, start, np.inf if is_lost else end - start, work)
