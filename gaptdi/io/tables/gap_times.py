"""Placing the rows of a gap list in a record: its origin, its length, and each row's seconds."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from fractions import Fraction

import numpy as np

from gaptdi.base import units
from gaptdi.base.arrays import Bools, Floats
from gaptdi.base.errors import InputError
from gaptdi.base.time_scales import TIME_SCALES, UNIX_EPOCH, TimeScale, microseconds_at
from gaptdi.core.log_options import BareNumber, LogOptions, Needs
from gaptdi.io.tables.gap_edges import Edges, Times


@dataclass(frozen=True)
class Frame:
    """What is known of the record apart from the rows and the options."""

    rate: Fraction
    duration: float | None = None
    t0: float | None = None
    """As a file that gaptdi wrote states it."""
    start_date: datetime | None = None
    """That of a scenario. It is the origin of dates if no other is given."""
    start_seconds: float = 0.0
    """The `t0` of a scenario."""
    lists_valid: bool = False


@dataclass(frozen=True)
class Origin:
    """Where the record starts."""

    t0: float = 0.0
    time_zero: datetime | None = None
    """The date of the time 0 s, if every day since then had 86,400 s."""
    is_date: bool = False
    """Whether the record starts at `time_zero`, so that all times count from there."""

    def seconds(self, times: Times) -> Floats:
        """Times on the scale of `t0`."""
        if times.are_dates and self.time_zero:
            return (times.values - microseconds_at(self.time_zero)) / 1e6
        if times.scale and self.time_zero and self.is_date:
            return (times.values - times.scale.count_at(self.time_zero)).round(6)
        return times.values


@dataclass(frozen=True)
class Timeline:
    """The rows of a list in seconds, on the scale of the record's `t0`."""

    start: Floats
    end: Floats
    ongoing: Bools
    """The rows with no end yet. They last to the end of the record."""
    origin: Origin
    duration: float
    """Of the record."""
    lacks_units: bool


def find_origin(edges: Edges, frame: Frame, needs: Needs) -> Origin:
    """The origin that is given. If dates have none, ask for it, and go on from the first row."""
    options, start = needs.options, edges.times["start"]
    t0 = frame.t0 if options.t0 is None else options.t0
    has_dates = any(times.are_dates for times in edges.times.values())
    if isinstance(t0, BareNumber) and options.date_format and start.are_dates:
        matched = options.date_format.matched(units.write_number(t0))
        t0 = matched.replace(tzinfo=UNIX_EPOCH.tzinfo) if matched else t0
    if t0 is None and options.span and len(start.values):
        t0 = _first_instant(start)
    elif t0 is None and (has_dates or start.scale):
        t0 = frame.start_date
    if t0 is None and frame.start_seconds and not has_dates and len(start.values):
        # Times too late to count from the mission's start are on the mission's own scale.
        t0 = frame.start_seconds if start.values.min() >= (frame.duration or 0) else None
    if isinstance(t0, datetime):
        if start.lacks_unit and len(start.values):
            _ask_for_scale(float(start.values.min()), t0, needs)
        return Origin(0.0, t0, is_date=True)
    if t0 is not None and start.scale:
        return _on_scale(t0, start.scale, options)
    if has_dates and len(start.values):
        dated = next(times for times in edges.times.values() if times.are_dates)
        first = _date_of(dated.values.min())
        _ask_for_origin(_written(first), frame, needs, "Its times are dates, and")
        return Origin(0.0, first, is_date=True)
    if isinstance(t0, BareNumber):
        _check_bare_origin(t0, start, needs)
    return Origin(float(t0 or 0))


def _date_of(microseconds: float) -> datetime:
    return UNIX_EPOCH + timedelta(microseconds=int(microseconds))


def _first_instant(start: Times) -> float | datetime:
    first = float(start.values.min())
    if start.are_dates:
        return _date_of(first)
    # A product with a unit may be one rounding off a round number.
    return round(first, 6) if abs(round(first, 6) - first) <= math.ulp(first) else first


def _written(instant: float | datetime) -> str:
    if isinstance(instant, datetime):
        return instant.isoformat().replace("+00:00", "Z")
    return units.write_number(round(instant, 6))


def _on_scale(t0: float, scale: TimeScale, options: LogOptions) -> Origin:
    """An origin that is a number, for a list in GPS or Unix seconds or in Julian days."""
    try:
        if scale.unit == 1:
            return Origin(float(t0), scale.date_at(t0) - timedelta(seconds=t0))
        days = t0 if isinstance(t0, BareNumber) else t0 / scale.unit
        return Origin(0.0, scale.date_at(days), is_date=True)
    except OverflowError:
        raise InputError(
            f"The origin, {t0:g}, is out of range as {scale.name.upper()}. "
            f"Check {options.spell('t0')}."
        ) from None


def _check_bare_origin(t0: BareNumber, start: Times, needs: Needs) -> None:
    """Beside `--time-unit 6h`, `--t0 1200` could be in seconds or in that unit."""
    unit = needs.options.time_unit
    if isinstance(unit, Fraction) and unit != 1 and start.unit and len(start.values):
        in_unit = t0 * float(unit)
        first, last = start.values.min(), start.values.max()
        if abs(in_unit - first) < abs(t0 - first) and in_unit <= last:
            needs.add(
                f"{needs.options.spell('t0')} has no unit, and could be in seconds or in the unit "
                "of the rows. Give it one.",
                t0=f"{_written(in_unit)}s",
            )


def _ask_for_scale(first: float, t0: datetime, needs: Needs) -> None:
    """Ask what bare numbers count, and suggest the scale that puts the `first` soon after `t0`."""
    years = {
        name: abs(first - scale.count_at(t0)) * scale.unit / units.YEAR
        for name, scale in TIME_SCALES.items()
    }
    nearest = min(years, key=years.__getitem__)
    needs.add(
        f"Its times are bare numbers, and {needs.options.spell('t0')} is a date. Write them as "
        f"ISO 8601 dates, or say what they count with {needs.options.spell('time_unit')}: "
        f"s from that date, or one of {', '.join(TIME_SCALES)}.",
        time_unit=nearest if years[nearest] < 5 else "s",
    )


def _ask_for_origin(first: str, frame: Frame, needs: Needs, because: str) -> None:
    spell = needs.options.spell
    if needs.options.t0 is not None:
        cause = f"{because} {spell('t0')} is a number. Give the date of the record's start."
        needs.add(cause, t0=first)
    elif frame.duration is not None:
        needs.add(
            f"{because} nothing says when the record starts. Give that with {spell('t0')}. "
            f"The first row starts at {first}.",
            t0=first,
        )


def find_duration(start: Floats, end: Floats, origin: Origin, frame: Frame, needs: Needs) -> float:
    """The length of the record. If it is not given, or the rows miss the record, ask."""
    options = needs.options
    has_origin = options.t0 is not None or frame.t0 is not None or options.span
    if frame.duration is not None:
        outside = ((end <= origin.t0) | (start >= origin.t0 + frame.duration))[end > start]
        if len(outside) and outside.all() and not has_origin and not origin.is_date:
            first = _written(float(start.min())) + ("s" if options.time_unit else "")
            _ask_for_origin(first, frame, needs, "All its rows lie outside the record, and")
        return frame.duration
    if not len(start):
        needs.add("It has no rows, and so needs the record's length.", duration="TIME")
        return 0.0
    covered = round(float(end.max()) - origin.t0, 6)
    if options.span and covered <= 0:
        raise InputError(
            f"{needs.name}: its rows cover no time from the record's start on, so --span gives "
            "no record. Give --t0 and --duration."
        )
    if not options.span:
        _ask_for_record(start, end, origin, frame, needs)
    return covered


def _ask_for_record(start: Floats, end: Floats, origin: Origin, frame: Frame, needs: Needs) -> None:
    if needs.options.t0 is not None or frame.t0 is not None:
        needs.add(
            "It does not say how long the record is. Give --duration, as in --duration 30d; or "
            "--span, which ends the record with the last row.",
            span="",
        )
        return
    cause = (
        "It does not say when the record starts, or how long it is. Give --t0 and --duration; or "
        "--span, which takes the record from the first row to the last."
    )
    # A list of valid time cannot show a gap at its end, which --span would then leave out.
    days = float(end.max() - start.min()) / units.DAY
    short_by = (math.ceil(days) - days) * units.DAY
    in_seconds = not (origin.is_date or needs.options.time_unit or "time_unit" in needs.suggested)
    if frame.lists_valid and in_seconds and days > 1 and 0 < short_by < units.HOUR:
        cause += f" The rows cover {units.format_time(short_by)} less than {math.ceil(days)} d."
        needs.add(cause, t0=_written(float(start.min())), duration=f"{math.ceil(days)}d")
    else:
        needs.add(cause, span="")


def seconds_of(edges: Edges, origin: Origin) -> dict[str, Floats]:
    """The start, the end and any duration of each row. A row with no end yet has no length."""
    seconds = {
        role: times.values if role == "duration" else origin.seconds(times)
        for role, times in edges.times.items()
    }
    if "end" not in seconds:
        seconds["end"] = seconds["start"] + seconds.get("duration", 0.0)
    if edges.ongoing.any():
        seconds["end"] = np.where(edges.ongoing, seconds["start"], seconds["end"])
    return seconds
