"""The course of one event in the discrete-event simulation, from falling due to its consequences.

A *source* is one cause of gaps in the data, and an event is one of its failures or planned gaps.

1. It takes a spare, if its source has a stock of them. With none left, it is permanent.
2. It waits for its service: for a window (such as working hours) to open, for the end of a period
   that is protected from planned gaps, and for its queue. A queue has a single server, and service
   is not pre-emptive. A waiting event's `listed_at` is its ready time: the first at which its
   service could start if no other went before it. The server takes the earliest, and among equals
   the first that came. A planned gap may then wait for a second window, before its duration counts.
3. It is served, which settles its outage. A planned gap begins with its service. An unplanned
   outage begins when it is due, before its end is known, so the wait is part of it.
4. The outage triggers events of other sources, and *renews* the sources that it resets. No event of
   those falls due during it, and their clocks start again when the last such outage ends.

Planned outages, triggered events and *follow-ons* (further outages that come after one) are known
before they begin. They go into future event lists, which are linked lists sorted by time. An event
is named by its `row` in the tables of `state.py`, and a `process` is the series of events that it
belongs to. Times are seconds from the mission's start. `simulation/outages.py` has the same rules
for whole arrays of independent events.
"""

import numpy as np

from gaptdi.base.limits import WAITING
from gaptdi.core.record import SLACK
from gaptdi.simulation.compiling import compiled
from gaptdi.simulation.engine.clocks import draw_of, first_open, restart_clocks, stop_clocks
from gaptdi.simulation.engine.state import (
    NONE,
    Event,
    MissionState,
    ProcessState,
    Queue,
    SourceState,
)

_MOST_WAITING = WAITING.most


@compiled
def take_spare(mission: MissionState, source: SourceState, row: int, now: float) -> bool:
    """Record that an event is due, and use up a spare. With none left, it is permanent.

    Gives whether it takes effect: once every unit is lost, nothing is left to fail.
    """
    event, draw = mission.events[row], draw_of(mission, row, now, follow_on=0)
    event.due, event.duration = now, draw.duration
    if source.spares == np.inf:
        return True
    failures_before = mission.failures[source.first_stock + draw.stock]
    mission.failures[source.first_stock + draw.stock] += 1
    if failures_before >= source.spares:
        event.duration = np.inf
    # Once the spares are gone, each unit can still fail once more.
    return bool(failures_before < source.spares + max(source.units, 1))


@compiled
def request_service(mission: MissionState, row: int, now: float) -> None:
    """Serve an event that has just fallen due, or put it into its queue."""
    event = mission.events[row]
    queue_index = mission.processes[event.process].queue
    earliest = now if queue_index == NONE else max(now, mission.queues[queue_index].free_at)
    ready = _service_start(mission, event, earliest)
    # In an empty queue, an event that waits only for the server is sure to be next.
    if queue_index == NONE or (ready == earliest and not mission.queues[queue_index].listed):
        _serve(mission, row, now, ready)
        return
    queue = mission.queues[queue_index]
    event.listed_at, event.next = ready, queue.newest
    queue.newest, queue.next_time = row, min(queue.next_time, ready)
    queue.listed += 1
    mission.frame.is_overloaded |= queue.listed > _MOST_WAITING


@compiled
def serve_next(mission: MissionState, queue: Queue) -> None:
    """Start the next service of a queue."""
    events, now = mission.events, queue.next_time
    # Find the oldest event that is ready now, and unlink it. The list has the newest first.
    chosen = before_chosen = before = NONE
    row = queue.newest
    while row != NONE:
        if events[row].listed_at == now:
            chosen, before_chosen = row, before
        before, row = row, events[row].next
    if before_chosen == NONE:
        queue.newest = events[chosen].next
    else:
        events[before_chosen].next = events[chosen].next
    queue.listed -= 1
    _serve(mission, chosen, now, now)

    # An event that would have been ready while the server is now busy gets a later ready time.
    queue.next_time, row = np.inf, queue.newest
    while row != NONE:
        if events[row].listed_at < queue.free_at:
            events[row].listed_at = _service_start(mission, events[row], queue.free_at)
        queue.next_time, row = min(queue.next_time, events[row].listed_at), events[row].next


@compiled
def _service_start(mission: MissionState, event: Event, earliest: float) -> float:
    """The first instant, from `earliest` on, in an event's window and clear of protected periods.

    Waiting for the one may run into the other, so this is a fixed-point iteration. It gives the
    mission's end if there is no such instant before that.
    """
    process, time, is_in_window = mission.processes[event.process], earliest, False
    while time < mission.frame.horizon:
        cleared = time
        if process.is_deferred:
            cleared = _after_protection(mission, process, time, event.duration)
            cleared = max(min(cleared, event.due + process.max_deferral), time)
        if is_in_window and cleared == time:
            return time
        time, is_in_window = first_open(mission, process.service_window, cleared), True
    return mission.frame.horizon


@compiled
def _after_protection(
    mission: MissionState, process: ProcessState, start: float, duration: float
) -> float:
    """The end of the first protected period with which a gap shares a sample; else its start."""
    frame = mission.frame
    length = duration + (first_open(mission, process.work_window, start) - start)
    rate = frame.sample_rate * (1 - SLACK)  # to round to samples just as `Record.locate` does
    first_sample = np.ceil(start * rate)
    end_sample = first_sample + np.ceil(start * rate - first_sample + length * rate)
    # The periods are in samples, of all missions laid end to end. This mission starts at `origin`.
    opens, closes = mission.protected[0], mission.protected[1]
    period = np.searchsorted(closes, frame.origin + int(min(first_sample, frame.samples)), "right")
    if opens[period] - frame.origin < min(end_sample, frame.samples):
        return float(closes[period] - frame.origin) / frame.sample_rate
    return start


@compiled
def _serve(mission: MissionState, row: int, now: float, service_start: float) -> None:
    """Work out an event's outage. If `service_start` is the mission's end, no work is done."""
    event, horizon = mission.events[row], mission.frame.horizon
    process = mission.processes[event.process]
    start = service_start if process.is_planned else event.due
    is_served = service_start < horizon
    work_start = first_open(mission, process.work_window, service_start) if is_served else np.inf
    length = event.duration + (work_start - start)
    if process.queue != NONE:  # a permanent outage takes no work
        end = min(start + length, horizon)
        mission.queues[process.queue].free_at = end if event.duration < np.inf else service_start
    if mission.sources[process.source].units:  # a repair of one unit is no outage of its set
        unit = mission.units[event.unit]
        unit.work_start, unit.next_time = work_start, start + length
    else:
        work_start = work_start if work_start < np.inf else np.nan  # the mission ended first
        record_outage(mission, row, now, start, length, work_start)


@compiled
def begin_outage(mission: MissionState, source: SourceState, now: float) -> None:
    """Begin an unplanned outage of a source: stop the clocks of the sources that it renews."""
    for place in range(source.first_renewed, source.end_renewed):
        begin_renewal(mission, mission.sources[mission.renewed[place]], now)


@compiled
def record_outage(
    mission: MissionState, row: int, now: float, start: float, length: float, work_start: float
) -> None:
    """Store an outage whose end is now known, make its renewals, and schedule what it triggers."""
    event = mission.events[row]
    event.start, event.length, event.work_start = start, length, work_start
    process, end = mission.processes[event.process], start + length
    source = mission.sources[process.source]
    for place in range(source.first_renewed, source.end_renewed):
        renewed = mission.sources[mission.renewed[place]]
        if process.is_planned:
            _add_renewal(mission, renewed, start, end)
        else:  # `begin_outage` has begun this renewal
            finish_renewal(mission, renewed, now, end)
        last_end = end  # each follow-on renews the source too
        for number in range(1, process.follow_ons + 1):
            follow_on = draw_of(mission, row, event.due, number)
            if not follow_on.happens:
                break
            follows_at = last_end + follow_on.wait
            last_end = follows_at + follow_on.duration
            _add_renewal(mission, renewed, follows_at, last_end)
    triggered = event.first_triggered if process.triggers else NONE
    while triggered != NONE:
        _trigger(mission, triggered, end)
        triggered = mission.events[triggered].next_triggered


@compiled
def _trigger(mission: MissionState, row: int, cause_end: float) -> None:
    """Schedule a triggered event, if it is drawn to happen and its source is active then."""
    process = mission.processes[mission.events[row].process]
    draw = draw_of(mission, row, cause_end, follow_on=0)
    due = cause_end + draw.wait
    is_active = process.active_from <= due < min(process.active_until, mission.frame.horizon)
    if draw.happens and is_active and first_open(mission, process.operating_window, due) == due:
        _add_to_list(mission, row, due)


@compiled
def begin_renewal(mission: MissionState, source: SourceState, now: float) -> None:
    """Record that an outage which renews a source begins."""
    source.open_renewals += 1
    stop_clocks(mission, source, now)


@compiled
def finish_renewal(mission: MissionState, source: SourceState, now: float, end: float) -> None:
    """Record the end of such an outage, now that it is known."""
    source.open_renewals -= 1
    source.renewed_at = max(source.renewed_at, end)
    if not source.open_renewals and source.renewed_at < np.inf:
        restart_clocks(mission, source, now)


@compiled
def _add_renewal(mission: MissionState, source: SourceState, start: float, end: float) -> None:
    """Record an outage that will renew a source later."""
    if start >= mission.frame.horizon:
        return
    process = mission.processes[source.added_renewals]
    row = process.first_row + process.index
    process.index += 1
    mission.events[row].renewal_end = end
    _add_to_list(mission, row, start)


@compiled
def _add_to_list(mission: MissionState, row: int, time: float) -> None:
    """Put an event into the list of its process, after all those that are no later."""
    events, process = mission.events, mission.processes[mission.events[row].process]
    earlier, later = NONE, process.row
    while later != NONE and events[later].listed_at <= time:
        earlier, later = later, events[later].next
    events[row].listed_at, events[row].next = time, later
    if earlier == NONE:
        process.row, process.next_time = row, time
    else:
        events[earlier].next = row
    process.listed += 1
    mission.frame.is_overloaded |= process.listed > _MOST_WAITING


@compiled
def take_from_list(mission: MissionState, process: ProcessState) -> int:
    """Take the first event out of a process's list, and give its row."""
    row = process.row
    process.row = mission.events[row].next
    process.next_time = np.inf if process.row == NONE else mission.events[process.row].listed_at
    process.listed -= 1
    return row
