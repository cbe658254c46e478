"""The main loop of the discrete-event simulation of outages that depend on earlier ones.

It uses next-event time advance (Law, Simulation Modeling and Analysis, chapter 1). Three kinds of
thing can happen next in a mission, and the loop takes the earliest. Ties go in this order:

1. The repair of a unit ends, in a source of gaps that is a set of redundant units.
2. A *process*, or series of events of one source, has its next event: a gap of a periodic schedule,
   the failure of a worn part or a unit, or an entry in a list of events whose times are known.
3. A queue of events that wait for one server starts its next *service*: the work on an event.

A *renewal* is an outage of another source, which stops this source's clocks and then starts them
afresh. In a tie it goes before this source's events. All random values were drawn beforehand, one
`row` for each event. Times are seconds from the mission's start, and the `horizon` is its end.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gaptdi.simulation.compiling import cached, compiled, digest_of
from gaptdi.simulation.engine import clocks, service, unit_sets
from gaptdi.simulation.engine.state import (
    NONE,
    MissionState,
    ProcessKind,
    ProcessState,
    Queue,
    States,
    Unit,
)


@compiled
def _earliest(records: Sequence[Unit | ProcessState | Queue]) -> tuple[float, int]:
    """The least `next_time` of some records, and the first record that has it."""
    time, first = np.inf, NONE
    for number in range(len(records)):
        if records[number].next_time < time:
            time, first = records[number].next_time, number
    return time, first


@compiled
def _simulate_mission(mission: MissionState) -> None:
    """Take one mission from its start to its end. The outages are left in its `events`."""
    horizon = mission.frame.horizon
    for process in mission.processes:
        if process.kind == ProcessKind.SCHEDULE or process.kind == ProcessKind.WEAR:
            clocks.set_clock(mission, process, 0.0)
    for source in mission.sources:
        if source.units:  # a unit fails when its exposure, a random operating time, is used up
            clocks.update_exposures(mission, source, 0.0)
    while not mission.frame.is_overloaded:  # give up if too many events wait at once
        repaired_at, unit = _earliest(mission.units)
        due, next_process = _earliest(mission.processes)
        served_at, queue = _earliest(mission.queues)
        now = min(repaired_at, due, served_at)
        if now == repaired_at and now < horizon:
            unit_sets.end_repair(mission, mission.units[unit], now)
        elif now == due and now < horizon:
            _next_event(mission, mission.processes[next_process], now)
        elif queue != NONE:  # at the mission's end this records the events that still wait
            service.serve_next(mission, mission.queues[queue])
        else:
            break
    for source in mission.sources:
        if source.outage_row != NONE:  # a set of units that is still down
            unit_sets.end_outage(mission, source, 2 * horizon)  # any time after the end will do


@compiled
def _next_event(mission: MissionState, process: ProcessState, now: float) -> None:
    """Let the next event of a process happen."""
    source, row = mission.sources[process.source], process.row
    if process.kind == ProcessKind.RENEWALS:
        end = mission.events[service.take_from_list(mission, process)].renewal_end
        if end > 0:  # it may have ended before the mission
            service.begin_renewal(mission, source, now)
            service.finish_renewal(mission, source, now, end)
        return
    if source.units:
        unit_sets.fail_units(mission, process, now)
        return
    if process.kind == ProcessKind.LISTED:
        service.take_from_list(mission, process)
    else:  # a worn part has no next failure until the end of this outage renews it
        process.index, process.next_time = process.index + 1, np.inf
        if process.kind == ProcessKind.SCHEDULE:
            process.periods_passed += 1
            clocks.set_clock(mission, process, now)
    is_being_renewed = source.open_renewals > 0 or now < source.renewed_at
    if is_being_renewed or now < mission.frame.flown_until:  # the real past gets no drawn events
        return
    if service.take_spare(mission, source, row, now):  # false if nothing is left that could fail
        if not process.is_planned:  # the outage begins now, though its end is not known yet
            service.begin_outage(mission, source, now)
        service.request_service(mission, row, now)


def _entry_point(digest: str) -> Callable[..., None]:
    """Make the function that Python calls. `digest` is a hash of the engine's source files."""

    @cached
    def simulate_missions(states: States, shared: tuple[Any, ...]) -> None:
        """Simulate some missions. `shared` has the fields of `MissionState` that `states` lacks."""
        _ = digest  # numba keys its cache on closure variables, so an edit compiles it again
        frames, sources, processes, units, queues, failures = states
        for k in range(len(frames)):
            state = (frames[k], sources[k], processes[k], units[k], queues[k], failures[k])
            _simulate_mission(MissionState(*(state + shared)))

    return simulate_missions


simulate_missions = _entry_point(digest_of(Path(__file__).parent))
