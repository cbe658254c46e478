"""Finds when the next event of a source of gaps is due, in the discrete-event simulation.

A periodic schedule starts its count again after a reset, and a part that wears out starts a new
life after each repair or reset. These are renewal processes (Cox, Renewal Theory, 1962).

In a set of units, each possible failure has an amount of exposure left: the seconds of use after
which it comes. That is used up at a speed that depends on the state of the set, so a warm unit in
standby ages at a share of the full speed, and one under repair not at all. This is the cumulative
exposure model (Nelson, Accelerated Testing, 1990), simulated by the modified next reaction method
(Anderson, Journal of Chemical Physics 127, 214107, 2007).

A `process` is one such clock or exposure. Nothing is drawn here: the random values of every event
that it may come to need, its *potential events*, lie ready in consecutive rows of a table. Its
`index` counts the values that it has used. Times are seconds from the mission's start. A part ages
only in *operating time*, which passes while its operating window is open. Nothing falls due before
`flown_until`, up to which the mission has really been flown.
"""

import numpy as np

from gaptdi.simulation.arrivals import JUST_BEFORE, NEVER
from gaptdi.simulation.compiling import compiled
from gaptdi.simulation.engine.state import (
    NONE,
    Draw,
    MissionState,
    ProcessKind,
    ProcessState,
    SourceState,
    Unit,
)

_OPENS, _CLOSES, _OPEN_BEFORE = range(3)
"""The rows of a window: when each opening begins and ends, and the open time before it. The last
column is a sentinel that never opens, and is left out of every search."""


@compiled
def first_open(mission: MissionState, window: int, time: float) -> float:
    """The first open instant at or after `time`. Infinite if none. `NONE` is always open."""
    if window == NONE:
        return time
    edges = mission.windows[window]
    opening = np.searchsorted(edges[_CLOSES, :-1], time, "right")
    return float(max(edges[_OPENS, opening], time))


@compiled
def operating_time(mission: MissionState, process: ProcessState, time: float) -> float:
    """The reading at `time` of a clock that runs only while a process is active and may operate."""
    time = max(time, process.active_from)
    if process.operating_window == NONE:
        return time
    edges, time = mission.windows[process.operating_window], min(time, mission.frame.horizon)
    opening = np.searchsorted(edges[_CLOSES, :-1], time, "right")
    return float(edges[_OPEN_BEFORE, opening] + max(time - edges[_OPENS, opening], 0.0))


@compiled
def mission_time(mission: MissionState, process: ProcessState, operated: float) -> float:
    """The inverse of `operating_time`. Infinite beyond the active phase."""
    time = operated
    if process.operating_window != NONE:
        edges = mission.windows[process.operating_window]
        operated = min(operated, mission.frame.horizon)
        opening = np.searchsorted(edges[_OPEN_BEFORE, :-1], operated, "right") - 1
        time = edges[_OPENS, opening] + (operated - edges[_OPEN_BEFORE, opening])
    return time if time < process.active_until else np.inf


@compiled
def draw_of(mission: MissionState, row: int, time: float, follow_on: int) -> Draw:
    """The random values of a potential event (`follow_on` 0), or of an outage that follows it.

    Importance sampling draws from its proposal distribution only for a part of the mission, so
    there are two sets of values, and `time` chooses between them.
    """
    is_proposed = mission.frame.proposal_from <= time < mission.frame.proposal_until
    draw: Draw = mission.draws[int(is_proposed), follow_on, row]
    return draw


@compiled
def _take_wait(mission: MissionState, process: ProcessState, time: float) -> float:
    """The next random wait of a process, in seconds: a life, an exposure or a schedule's jitter."""
    # If each failure counts twice, as itself and as its repair, odd indices need no row.
    offset = process.index // process.index_step
    if offset >= process.rows:  # the mission will be run again, with more potential events
        process.ran_out_at = min(process.ran_out_at, time)
        return np.inf
    process.row = process.first_row + offset
    mission.events[process.row].drawn_at = time
    return draw_of(mission, process.row, time, 0).wait


@compiled
def set_clock(mission: MissionState, process: ProcessState, now: float) -> None:
    """Find the next event of a schedule, or the failure of a part that is new `now`."""
    wait = _take_wait(mission, process, now)
    if process.kind == ProcessKind.WEAR:
        due = mission_time(mission, process, operating_time(mission, process, now) + wait)
        process.next_time = max(due, now, mission.frame.flown_until)
        return
    # JUST_BEFORE is a factor a little below 1, against rounding. NEVER is a huge, finite time.
    until_active = process.active_from * JUST_BEFORE - process.first_due
    process.periods_passed = max(process.periods_passed, np.ceil(until_active / process.period))
    nominal = process.first_due + process.periods_passed * process.period
    is_due = nominal < process.active_until and process.period < NEVER
    # A jitter may be longer than the period, and time cannot go back.
    process.next_time = max(nominal + wait, now) if is_due else np.inf


@compiled
def stop_clocks(mission: MissionState, source: SourceState, now: float) -> None:
    """Let no event of a source fall due from `now` until `restart_clocks`."""
    if source.units:
        update_exposures(mission, source, now)
    elif source.end_process > source.first_process:
        process = mission.processes[source.first_process]
        if process.kind != ProcessKind.LISTED:  # events at fixed times have no clock
            process.next_time = np.inf


@compiled
def restart_clocks(mission: MissionState, source: SourceState, now: float) -> None:
    """Make a source as good as new from its `renewed_at` on, which may be later than `now`."""
    for number in range(source.first_process, source.end_process):
        process = mission.processes[number]
        if process.kind == ProcessKind.UNIT_LIFE:
            process.exposure_left = np.nan  # so that a new life is drawn
        elif process.kind == ProcessKind.SCHEDULE or process.kind == ProcessKind.WEAR:
            process.index += 1  # a life that was cut short must not be used again
            process.first_due = min(source.renewed_at, NEVER) + process.period
            process.periods_passed = 0
            set_clock(mission, process, source.renewed_at)
    if source.units:
        update_exposures(mission, source, now)


@compiled
def ageing_rate(source: SourceState, unit: Unit) -> float:
    """How fast a unit ages, relative to one in use."""
    return (1.0 if unit.in_use else source.standby_share) if unit.works else 0.0


@compiled
def update_exposures(mission: MissionState, source: SourceState, now: float) -> None:
    """Use up a set's exposures until `now`, and set their speeds from which of its units work."""
    total_rate, failed = 0.0, 0
    for number in range(source.first_unit, source.first_unit + source.units):
        total_rate += ageing_rate(source, mission.units[number])
        failed += not mission.units[number].works
    resumes = max(now, source.renewed_at, mission.frame.flown_until)
    for number in range(source.first_process, source.end_process):
        process = mission.processes[number]
        if source.open_renewals or resumes == np.inf:  # a reset is under way, or never ends
            speed = 0.0
        elif process.kind == ProcessKind.UNIT_LIFE:
            speed = ageing_rate(source, mission.units[source.first_unit + process.number])
        elif process.kind == ProcessKind.COMMON_CAUSE:
            speed = process.share_of_rate * (total_rate > 0)
        else:  # a constant rate for one number of failed units; the last is also for any more
            further_failed = failed - process.number
            applies = further_failed >= 0 if process.is_last_state else further_failed == 0
            speed = process.share_of_rate * total_rate * applies
        if speed != process.speed or np.isnan(process.exposure_left):
            _change_speed(mission, process, speed, now, resumes)


@compiled
def _change_speed(
    mission: MissionState, process: ProcessState, speed: float, now: float, resumes: float
) -> None:
    """Use up one exposure at its old speed until `now`, and at `speed` from `resumes` on."""
    if process.speed:
        operated = max(operating_time(mission, process, now) - process.counted_until, 0.0)
        process.exposure_left = np.maximum(process.exposure_left - process.speed * operated, 0.0)
    process.speed, process.next_time = speed, np.inf
    if not speed:
        return
    if np.isnan(process.exposure_left):
        process.exposure_left = _take_wait(mission, process, resumes)
        # A common cause fails all the units, and uses up a row for each one's time to repair.
        is_common = process.kind == ProcessKind.COMMON_CAUSE
        process.index += mission.sources[process.source].units if is_common else 1
    process.counted_until = operating_time(mission, process, resumes)
    due = mission_time(mission, process, process.counted_until + process.exposure_left / speed)
    process.next_time = max(due, resumes)
