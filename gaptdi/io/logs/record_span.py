"""Where the record of an outage log starts, and how long it is.

The *record* is the stretch of time that is studied. A log lists only outages, so the record comes
from `--t0` and `--duration`, from the scenario that names the log, or with `--span` from the log's
first and last rows. It is never assumed: if it is not given, the log is refused with a suggestion.
`log.ask` adds a sentence and a suggested option to that error, which is raised later.

A time is a date, seconds from any zero, or a count on a *scale*: GPS or Unix seconds, or (Modified)
Julian Days. `times` holds the log's columns "start", and "end" or "duration". `t0` is the record's
start. It is a `BareNumber` if the user gave it no unit, and a `SharedDate` if it was taken from the
command's other inputs.
"""

import math
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from fractions import Fraction

import numpy as np

from gaptdi.base import units
from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError
from gaptdi.base.notes import caution
from gaptdi.base.time_scales import TIME_SCALES, UNIX_EPOCH, TimeScale, microseconds_at
from gaptdi.core.outage_log import BareNumber, SharedDate
from gaptdi.core.record import Record
from gaptdi.io.logs.columns import Log
from gaptdi.io.logs.declarations import declared_zero
from gaptdi.io.logs.times import Times


@dataclass(frozen=True)
class KnownRecord:
    """What is known of the record before the log is read. Times are in seconds."""

    rate: Fraction
    duration: float | None = None
    t0: float | None = None
    """The start that a file states, if gaptdi wrote it."""
    scenario_date: datetime | None = None
    """The date on which a scenario starts. Dates count from it if the log has no `t0`."""
    scenario_t0: float = 0.0
    """That scenario's start as a number, such as GPS seconds."""


@dataclass(frozen=True)
class RecordStart:
    """The time of a record's first sample, in seconds, and the date that those count from.

    The log's times   --t0         t0           time_zero             is_date
    seconds           5000         5000         None                  False
    GPS seconds       1735257618   1735257618   1980-01-05 23:59:42   False
    MJD               64328        0            2035-01-01            True
    those, or dates   2035-01-01   0            2035-01-01            True
    """

    t0: float = 0.0
    time_zero: datetime | None = None
    """The date at the time 0 s, if every day since then had 86,400 s."""
    is_date: bool = False
    """Whether the record starts at `time_zero`, so that all times count from there."""
    shift: float = 0.0
    """If the log says "hours since DATE", say: the seconds from the record's start to that date."""

    def seconds(self, times: Times) -> Floats:
        """A column of starts or ends, in seconds on the scale of `t0`."""
        if times.are_dates and self.time_zero:
            return (times.values - microseconds_at(self.time_zero)) / 1e6
        if times.unit.scale and self.time_zero and self.is_date:
            return (times.values - times.unit.scale.count_at(self.time_zero)).round(6)
        return times.values + self.shift


def _choose_t0(times: dict[str, Times], known: KnownRecord, log: Log) -> float | datetime | None:
    """`t0` from the user, else from the file, the first row with `--span`, or the scenario."""
    options, start = log.options, times["start"]
    t0 = known.t0 if options.t0 is None else options.t0
    if isinstance(t0, BareNumber) and options.date_format and start.are_dates:
        as_date = options.date_format.matched(units.write_number(t0))  # such as 20350101
        return as_date.replace(tzinfo=UTC) if as_date else t0
    if t0 is not None:
        return t0
    if options.span and len(start.values):
        first = float(start.values.min())
        return _date_at(first) if start.are_dates else _without_rounding_error(first)
    has_dates = any(column.are_dates for column in times.values())
    if known.scenario_date and (has_dates or start.unit.scale or declared_zero(log)):
        return known.scenario_date
    # Numbers too large to count from the scenario's start have the same zero as `scenario_t0`.
    if known.scenario_t0 and not has_dates and _exceed_duration(start, known):
        return known.scenario_t0
    return None


def _exceed_duration(start: Times, known: KnownRecord) -> bool:
    """Whether all rows would miss the record, if their numbers were seconds from its start."""
    return len(start.values) > 0 and bool(start.values.min() >= (known.duration or 0))


def find_start(times: dict[str, Times], known: KnownRecord, log: Log) -> RecordStart:
    """Where the record starts. Asks for an option if `t0` does not suit the `times` of the log."""
    t0, start = _choose_t0(times, known, log), times["start"]
    has_rows = len(start.values) > 0
    # Beside other inputs that have dates, small bare numbers are seconds from the record's start.
    are_elapsed_seconds = isinstance(t0, SharedDate) and not _exceed_duration(start, known)
    if has_rows and start.unit.is_assumed and not are_elapsed_seconds:
        _check_bare_numbers(float(start.values.min()), t0, log)
    if isinstance(t0, datetime):
        zero = t0 if start.are_dates or start.unit.scale else declared_zero(log) or t0
        return RecordStart(0.0, t0, is_date=True, shift=(zero - t0).total_seconds())
    if t0 is not None and start.unit.scale:
        return _on_scale(t0, start.unit.scale, log)
    dated = next((column for column in times.values() if column.are_dates), None)
    if dated and has_rows:
        date = _date_at(np.nanmin(dated.values))  # no date to count from, so suggest the first
        _ask_for_t0("Its times are dates, and", _as_typed(date), known, log)
        return RecordStart(0.0, date, is_date=True)
    if isinstance(t0, BareNumber) and start.are_numbers and has_rows:
        _check_unit_of_t0(t0, start.values, log)
    return RecordStart(float(t0 or 0))


def _date_at(microseconds: float) -> datetime:
    return UNIX_EPOCH + timedelta(microseconds=int(microseconds))


def _without_rounding_error(seconds: float) -> float:
    """The product of a number and its unit may be one rounding away from a round number."""
    return round(seconds, 6) if abs(round(seconds, 6) - seconds) <= math.ulp(seconds) else seconds


def _as_typed(instant: float | datetime) -> str:
    if isinstance(instant, datetime):
        return instant.isoformat().replace("+00:00", "Z")
    return units.write_number(round(instant, 6))


def _on_scale(t0: float, scale: TimeScale, log: Log) -> RecordStart:
    """A `t0` that is a number, for a log in GPS or Unix seconds or in Julian days."""
    try:
        if scale.unit == 1:  # seconds stay on their scale, and days become dates
            return RecordStart(float(t0), scale.date_at(t0) - timedelta(seconds=t0))
        count = t0 if isinstance(t0, BareNumber) else t0 / scale.unit
        return RecordStart(0.0, scale.date_at(count), is_date=True)
    except OverflowError:
        raise InputError(
            f"The origin, {t0:g}, is out of range as {scale.name.upper()}. Check {log.spell('t0')}."
        ) from None


def _check_unit_of_t0(t0: BareNumber, starts: Floats, log: Log) -> None:
    """Beside `--time-unit 6h`, `--t0 1200` could be in seconds or in that unit."""
    unit = log.options.time_unit
    if isinstance(unit, Fraction) and unit != 1:
        in_unit, first = t0 * float(unit), starts.min()
        if abs(in_unit - first) < abs(t0 - first) and in_unit <= starts.max():
            log.ask(
                f"{log.spell('t0')} has no unit, and could be in seconds or in the "
                "unit of the rows. Give it one.",
                t0=f"{_as_typed(in_unit)}s",
            )


def _check_bare_numbers(first: float, t0: float | datetime | None, log: Log) -> None:
    """Ask what times with no unit count, if they are too large for seconds or `t0` is a date.

    The suggestion for a date is the scale that puts the `first` time nearest to it.
    """
    option = log.spell("time_unit")
    if not isinstance(t0, datetime):
        if first > 1e12:  # as seconds, 30,000 years
            cause = f"Its times are too large for seconds. Give their scale with {option}."
            log.ask(cause, time_unit="unix-ms")
        return
    years_off = {
        name: abs(first - scale.count_at(t0)) * scale.unit / units.YEAR
        for name, scale in TIME_SCALES.items()
    }
    nearest = min(years_off, key=years_off.__getitem__)
    log.ask(
        f"Its times are bare numbers, and {log.spell('t0')} is a date. Write them as ISO 8601 "
        f"dates, or say what they count with {option}: s from that date, or one of "
        f"{', '.join(TIME_SCALES)}.",
        time_unit=nearest if years_off[nearest] < 5 else "s",
    )


def _ask_for_t0(because: str, first: str, known: KnownRecord, log: Log) -> None:
    option = log.spell("t0")
    if log.options.t0 is not None:
        cause = f"{because} {option} is a number. Give the date of the record's start."
        log.ask(cause, t0=first)
    elif known.duration is not None:  # or else `find_duration` asks for both
        log.ask(
            f"{because} nothing says when the record starts. Give that with {option}. The first "
            f"row starts at {first}.",
            t0=first,
        )


def find_duration(
    log: Log, start: Floats, end: Floats, origin: RecordStart, known: KnownRecord, lists: str
) -> float:
    """The length of the record in seconds, for a log that `lists` "gaps" or "valid" time.

    `start` and `end` are those of its rows. Asks for an option if the length is not given, or if
    all rows miss the record.
    """
    options = log.options
    has_t0 = options.t0 is not None or known.t0 is not None
    if known.duration is not None:
        is_outside = ((end <= origin.t0) | (start >= origin.t0 + known.duration))[end > start]
        is_start_given = has_t0 or options.span or origin.is_date
        if len(is_outside) and is_outside.all() and not is_start_given:
            first = _as_typed(float(start.min())) + ("s" if options.time_unit else "")
            _ask_for_t0("All its rows lie outside the record, and", first, known, log)
        return known.duration
    if not len(start):
        log.ask("It has no rows, and so needs the record's length.", duration="TIME")
        return 0.0
    covered = round(float(end.max()) - origin.t0, 6)
    if options.span and covered <= 0:
        raise InputError(
            f"{log.name}: its rows cover no time from the record's start on, so --span gives "
            "no record. Give --t0 and --duration."
        )
    if has_t0 and not options.span:
        log.ask(
            "It does not say how long the record is. Give --duration, as in --duration 30d; or "
            "--span, which ends the record with the last row.",
            span="",
        )
    elif not options.span:
        in_seconds = not (origin.is_date or options.time_unit or "time_unit" in log.suggested)
        _ask_for_record(start, end, log, suggest_days=in_seconds and lists == "valid")
    return covered


def _ask_for_record(start: Floats, end: Floats, log: Log, suggest_days: bool) -> None:
    cause = (
        "It does not say when the record starts, or how long it is. Give --t0 and --duration; or "
        "--span, which takes the record from the first row to the last."
    )
    # A list of valid time cannot show a gap at its end, which --span would then leave out.
    # So if its rows cover nearly a whole number of days, suggest that number.
    days = float(end.max() - start.min()) / units.DAY
    short_by = (math.ceil(days) - days) * units.DAY
    if suggest_days and days > 1 and 0 < short_by < units.HOUR:
        cause += f" The rows cover {units.format_time(short_by)} less than {math.ceil(days)} d."
        log.ask(cause, t0=_as_typed(float(start.min())), duration=f"{math.ceil(days)}d")
    else:
        log.ask(cause, span="")


def check_inside(name: str, start: Floats, end: Floats, record: Record, t0: str = "--t0") -> None:
    """Refuse rows that all miss the record, and give a caution for any that it cuts or loses.

    `start` and `end` are in seconds. `t0` is how a message names the setting of the record's start.
    """
    first, last = record.t0, record.t0 + record.duration
    span = f"{units.write_number(first)} to {units.write_number(last)} s"
    short = np.flatnonzero((end - start < 2 * record.dt) & (start >= first) & (end < last))
    first_samples, end_samples = record.locate(start[short], end[short] - start[short])
    if empty := int((first_samples == end_samples).sum()):
        caution(
            "log-rows-too-short",
            f"{name}: {empty} of {len(start)} rows are too short to hold a sample.",
        )
    start, end = start[end > start], end[end > start]  # rows of no length miss nothing
    if len(start) and not ((end > first) & (start < last)).any():
        raise InputError(
            f"{name}: its times, {units.write_number(start.min())} to "
            f"{units.write_number(end.max())} s, all lie outside the record, {span}. Give the time "
            f"at which the record starts with {t0}, and check its duration."
        )
    tolerance = 1e-3 * record.dt
    if cut := int(((start < first - tolerance) | (end > last + tolerance)).sum()):
        caution(
            "log-rows-cut",
            f"{name}: {cut} of {len(start)} rows reach outside the record, {span}, and were cut "
            "to it.",
        )
