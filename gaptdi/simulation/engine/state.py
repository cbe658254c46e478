"""The state of one mission in the discrete-event simulation of its outages.

A *source* of gaps has one or more *processes*, or series of events, and may be a set of redundant
*units*. Random values are drawn beforehand for every *potential event*, which may never happen. An
event falls due, waits for its *service* to start, and makes an outage. That may have *follow-ons*,
or further outages, and may *renew* a source: stop its clocks, and then start them afresh. A unit
fails when its *exposure*, a random amount of operating time, is used up. A *window* is a set of
open times, such as working hours. A *protected period* is to be kept free of planned gaps.

Each class here declares the fields of a NumPy record, which compiled code reads and writes as
attributes. A field of type `int` that names another record is its index in the tables of
`MissionState`, or `NONE`. Times are seconds from the mission's start.
"""

import enum
import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gaptdi.base.arrays import Floats, Ints

NONE = -1
Records = NDArray[Any]


class ProcessKind(enum.IntEnum):
    """How a process knows the time of its next event."""

    RENEWALS = 0
    """From a sorted list of the outages of other sources that renew this one."""
    LISTED = 1
    """From a sorted list of events that are known in advance, or have been triggered."""
    SCHEDULE = 2
    """From a period, which counts again from each renewal."""
    WEAR = 3
    """From the life of one part."""
    UNIT_LIFE = 4
    """From the life of one unit in a redundant set."""
    UNIT_FAILURE = 5
    """From the constant failure rate of a set's units, while a certain number have failed."""
    COMMON_CAUSE = 6
    """From the constant rate at which all the units of a set fail together."""


class Draw:
    """The random values of one potential event, or of one of its follow-ons."""

    wait: float
    """Seconds: the offset from a schedule, a life, an exposure, or the delay after its cause."""
    duration: float
    happens: bool
    """For a follow-on or a triggered event."""
    stock: int
    """Which stock of spares it takes from, counted from its source's first."""
    thinning_threshold: float
    """For thinning: a unit fails only if the time-varying factor on its rate is above this."""
    unit_quantile: float
    """A uniform random number, which picks the unit that fails."""
    switch_over: float
    """The length of the outage while a unit in standby takes over."""


class Event:
    """What becomes of one potential event. Its index is called its row."""

    process: int
    listed_at: float
    """In a sorted list, when it will happen. In a queue, when its service could start."""
    next: int
    """The row after it in that list or queue."""
    drawn_at: float
    """When the `wait` of its `Draw` was used. NaN if never."""
    due: float
    """NaN if it never fell due."""
    duration: float
    """How long the work on it takes."""
    renewal_end: float
    """If it is an outage of another source that renews this one, the time of its end."""
    unit: int
    start: float
    """The start of its outage. NaN if it has none."""
    length: float
    """Of its outage: the `duration`, and any wait for the work to start."""
    work_start: float
    is_switch_over: bool
    first_triggered: int
    """The first of the potential events that it may trigger."""
    next_triggered: int
    """The next potential event with the same cause as this one."""


class ProcessState:
    """A series of events of one source, with the rules that they follow."""

    next_time: float
    kind: int
    source: int
    first_row: int
    rows: int
    """How many potential events were drawn for it."""
    row: int
    """The row of its next event."""
    index: int
    """How many of its draws are used up. In a list of renewals, how many were added."""
    listed: int
    """How many entries were added to its list, and have not yet happened."""
    ran_out_at: float
    """When it first needed more potential events than were drawn. Infinite if never."""

    is_planned: bool
    is_deferred: bool
    """Whether its gaps are put off past protected periods, by `max_deferral` at most."""
    max_deferral: float
    operating_window: int
    """Unplanned events come, and parts age, only while this is open."""
    service_window: int
    """A service starts only while this is open."""
    work_window: int
    """A planned gap that has started waits for this, before its duration counts."""
    queue: int
    active_from: float
    active_until: float
    follow_ons: int
    triggers: bool
    """Whether its outages may cause events of other sources."""

    # For a schedule, or a part that wears out:
    period: float
    first_due: float
    periods_passed: float
    """Since `first_due`."""
    index_step: int
    """`index` over this gives the draw to use. It is 2 for a part that only its repairs renew, as
    a failure and its repair each add 1 to `index`. Otherwise it is 1."""

    # For an exposure of a set of units:
    number: int
    """For a life, its unit. For a constant rate, how many units have failed before."""
    is_last_state: bool
    """Whether this constant rate also applies while more than `number` units have failed."""
    share_of_rate: float
    """Its share of a constant failure rate, split between a common cause and single units."""
    exposure_left: float
    """NaN until it is drawn, which is when it first runs."""
    speed: float
    """The exposure that one second of operating time uses up."""
    counted_until: float
    """The operating time up to which the exposure is counted."""
    first_point: int
    points: int
    """The points in `MissionState.profiles` of its profile: the factor on its rate, by time."""
    cycle_period: float
    """The profile may instead be 1 + amplitude * cos(2 pi (time - peak) / period)."""
    cycle_peak: float
    cycle_amplitude: float


class SourceState:
    """A source of gaps, or one copy of it."""

    first_process: int
    end_process: int
    """The processes from which its events come lie between these two."""
    added_renewals: int
    """The process that takes the renewals which are learnt of during the simulation."""
    first_renewed: int
    end_renewed: int
    """The sources that its outages renew lie between these two places in `MissionState.renewed`."""
    open_renewals: int
    """How many outages that renew it have begun, whose ends are not known yet."""
    renewed_at: float
    """The latest known end of an outage that renews it. Its clocks stand still until then."""
    first_stock: int
    spares: float
    """Infinite if they never run out."""

    first_unit: int
    units: int
    """Zero unless it is a set of units."""
    needs: int
    """The set is up while at least this many units work."""
    standby_share: float
    """How fast a unit in standby ages, relative to one in use."""
    has_switch_over: bool
    lost_units: int
    """How many have failed for good."""
    outage_row: int
    """The row of the failure that took the set down. `NONE` while it is up."""


class Unit:
    """One unit of a redundant set."""

    next_time: float
    """When its repair ends."""
    source: int
    works: bool
    in_use: bool
    work_start: float
    """When the work on its repair starts. Infinite if that is not known."""


class Queue:
    """The events that wait for one server, as a linked list with the newest first."""

    next_time: float
    """When the next service starts."""
    free_at: float
    newest: int
    listed: int
    """How many wait."""


class Frame:
    """What holds for a whole mission."""

    horizon: float
    """The mission's length."""
    flown_until: float
    """The end of the part that has really been flown. Nothing is drawn before it."""
    sample_rate: float
    samples: int
    origin: int
    """Its first sample, with the missions laid end to end as in `MissionState.protected`."""
    proposal_from: float
    proposal_until: float
    """The period in which importance sampling draws from its proposal distribution, if any."""
    is_overloaded: bool
    """Whether the simulation gave up, as too many events waited at once."""


class MissionState(NamedTuple):
    """All that the simulation of one mission reads and writes."""

    frame: Frame
    sources: Sequence[SourceState]
    processes: Sequence[ProcessState]
    units: Sequence[Unit]
    queues: Sequence[Queue]
    failures: Ints
    """How many there have been so far, for each stock of spares."""
    events: Sequence[Event]
    draws: Records
    """`Draw` records at [p, f, row]. p is 1 within the proposal's period, and 0 outside it. f is 0
    for the event itself, or the number of a follow-on."""
    renewed: Ints
    windows: Floats
    """Shape (windows, 3, openings): when each opens, when it closes, and the open time before."""
    protected: Ints
    """Shape (2, periods): the first samples of the protected periods, and their ends."""
    profiles: Floats
    """Shape (2, points): the times of the points of all profiles, and their factors."""


class States(NamedTuple):
    """The first fields of `MissionState` for several missions, with a row for each."""

    frames: Records
    sources: Records
    processes: Records
    units: Records
    queues: Records
    failures: Ints


@functools.cache
def record_type(record: type) -> np.dtype[Any]:
    """The NumPy type of one of the records above."""
    fields = {
        name: np.int32 if kind is int else kind for name, kind in record.__annotations__.items()
    }
    if record is Frame:
        fields |= {"samples": np.int64, "origin": np.int64}
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


def table(record: type, shape: tuple[int, ...], **values: Any) -> Records:
    """An array of records, whose fields are zero apart from the `values`."""
    records = np.zeros(shape, record_type(record))
    fill(records, **values)
    return records


def fill(records: Records, **values: Any) -> None:
    """Set some fields of an array of records."""
    for name, value in values.items():
        records[name] = value
