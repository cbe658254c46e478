"""Reading the times of an outage log: its columns with the *role* "start", "end" or "duration".

A column of times holds dates, or times with their own units such as "2 h", or plain numbers. The
unit of plain numbers comes from the first of these that gives one: the column's title, a column of
units, `--time-unit`, a declaration such as "Times in hours", or a column of durations that has a
unit and equals the end less the start. With none of these the numbers are seconds. Where the user
must decide, `log.ask` adds a sentence and a suggested option to an error that is raised later.

A *scale* writes dates as numbers, as Modified Julian Days (MJD) and GPS seconds do. A time
*standard*, such as TAI or TDB, is the clock that those dates are on.
"""

import contextlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from gaptdi.base import dates, units
from gaptdi.base.arrays import Bools, Floats
from gaptdi.base.errors import InputError, shown
from gaptdi.base.notes import caution, notice
from gaptdi.base.time_scales import TimeScale
from gaptdi.io.logs.columns import NO_END, Log, titled_columns
from gaptdi.io.logs.dated_columns import DateReader
from gaptdi.io.logs.declarations import (
    declarations_in,
    mention_in,
    standard_of_numeric_dates,
)
from gaptdi.io.tables.sheet import NOT_A_NUMBER, Labels, Sheet
from gaptdi.io.tables.titles import (
    SAMPLES,
    SECONDS_IN,
    UNSIZED_UNITS,
    Title,
    read_log_title,
    words_of,
)

_HAS_UNIT = re.compile(r"[0-9](?::[0-9]|[ -]?[a-df-zA-DF-Z])")
"""Finds a time such as 1:40 or "2 h". The letter e would be an exponent."""
_DAYS_FIRST = re.compile(r"\bdd\b|\b(d+|days?) h\w* m\w*$")
_MINUTES_FIRST = re.compile(r"^(?!.*\b(h+|hrs?|hours?)\b).*\b(m+|min\w*) (s+|sec\w*)$")
"""These find a form such as d:hh:mm or mm:ss among the words of a title."""
_LIKELY_SIZES = {
    **dict.fromkeys(("rev", "revs", "revolutions", "obmt"), "6h"),  # one spin of Gaia
    **dict.fromkeys(("tjd", "btjd", "bjd", "bkjd", "doy"), "1d"),  # Julian days, day of year
    "m": "1min",
}
"""What an error suggests for the units of other missions' logs. It is never assumed."""


@dataclass(frozen=True)
class TimeUnit:
    """What the plain numbers of a column count."""

    seconds: float | Floats = 1.0
    """The seconds in one step. A column of units gives one value for each row."""
    in_samples: bool = False
    scale: TimeScale | None = None
    """The scale on which the numbers stand for dates, such as GPS seconds or MJD, if they do."""
    is_assumed: bool = False
    """Whether they are taken for seconds only because nothing says otherwise."""

    @classmethod
    def in_title(cls, title: Title) -> "TimeUnit | None":
        """The unit that a title states, if it states one."""
        if not (title.unit or title.in_samples or title.scale):
            return None
        size = title.unit or (title.scale.unit if title.scale else 1)
        return cls(float(size), title.in_samples, title.scale)

    def is_step_of(self, seconds: float | Floats) -> bool:
        """Whether one step is that many seconds."""
        return not self.in_samples and bool(np.all(self.seconds == seconds))


@dataclass(frozen=True)
class Times:
    """One column of times. A row that has no end yet has NaN for its end or its duration."""

    values: Floats
    """Microseconds since 1970 if they are dates, and else seconds."""
    are_dates: bool = False
    unit: TimeUnit = TimeUnit()
    are_numbers: bool = False
    """Whether the cells were plain numbers. Only then does `unit` mean anything."""


def read_times(log: Log, rate: Fraction, t0: float) -> dict[str, Times]:
    """The "start", and the "end" or the "duration". Samples are counted at `rate` from `t0`.

    A log with no header may have all three, and then the duration is read as a check.
    """
    sheet, columns = log.sheet, log.columns
    end_roles = [role for role in ("end", "duration") if role in columns]
    end_role = end_roles[0]
    roles = ["start", end_role] if sheet.header else ["start", *end_roles]
    times: dict[str, Times] = {}
    if len(sheet) and not _first_time(log, end_role) and not log.rows_with_time(end_role).any():
        roles, times = ["start"], {end_role: Times(np.full(len(sheet), np.nan))}  # no row has ended

    dated = [role for role in roles if _holds_dates(log, role)]
    date_reader = DateReader(log, dated)
    times |= {role: Times(date_reader.read(role), are_dates=True) for role in dated}

    undated = {role: columns[role].index for role in roles if role not in dated}
    numbers: dict[str, Floats] = {}  # the columns that hold plain numbers
    for role, values in zip(undated, sheet.numbers([*undated.values()]), strict=True):
        is_wrong = ~(np.abs(values) < 1e30)  # also true of NaN, which any text gives
        if is_wrong.any():
            has_time = log.rows_with_time(role)
            has_units = any(map(_HAS_UNIT.search, sheet.cells(undated[role])))
            if has_units and not columns[role].title.in_samples:
                times[role] = Times(_read_with_units(log, role, has_time))
                continue
            sheet.refuse(is_wrong & has_time, undated[role], NOT_A_NUMBER)
        numbers[role] = values

    for role, unit in _find_units(log, numbers).items():
        times[role] = _in_seconds(log, role, numbers[role], unit, rate, t0)
        if unit.is_assumed and len(numbers) < len(roles) and len(sheet):  # not all roles are plain
            _caution_of_assumed_seconds(log, role, beside_dates=bool(dated))
    return times


def _first_time(log: Log, role: str) -> str:
    """The first cell of a role that is not empty or "ongoing"."""
    if log.first_cell(role).lower() not in NO_END:
        return log.first_cell(role)
    cells = log.sheet.cells(log.columns[role].index)
    return next((cell for cell in cells if cell.lower() not in NO_END), "")


def _holds_dates(log: Log, role: str) -> bool:
    """Whether a role is written as dates. An end such as 15:00 is one if the start is."""
    column, format, first = log.columns[role], log.options.date_format, _first_time(log, role)
    if role == "duration" or column.title.in_samples:
        return False
    if column.day_index is not None:
        return True
    if role == "end" and log.sheet.header and dates.is_time_of_day(first):
        return _holds_dates(log, "start")
    return bool(format and format.matched(first)) or dates.looks_like_date(first)


def _check_clock_times(log: Log, role: str, cells: Labels) -> None:
    """Refuse cells such as 01:30:00 if they do not count hours, minutes and seconds from zero."""
    sheet, index = log.sheet, log.columns[role].index
    days = [i for i, text in enumerate(sheet.header) if words_of(text) in (["date"], ["day"])]
    if days and role == "start" and dates.is_time_of_day(sheet.first_cell(index)):
        # These are times of day, which would have been read as dates if that column held days.
        raise sheet.error(0, days[0], "which is not a day. Write it like 2035-01-31.")
    words = " ".join(words_of(log.title(role)))
    clocks = [cell for cell in cells.names if cell.count(":") == 2]
    # A spreadsheet stores a typed 1:30 as 01:30:00, even under the title "mm:ss".
    in_minutes = _MINUTES_FIRST.search(words) and all(cell.endswith(":00") for cell in clocks)
    if clocks and (in_minutes or _DAYS_FIRST.search(words)):
        complaint = 'which would be read as hours and minutes. Write it like "1d 2h" or "90 s".'
        raise sheet.error(cells.first_row(clocks[0]), index, complaint)


def _read_with_units(log: Log, role: str, rows: Bools) -> Floats:
    """Seconds from cells such as "2 h" or 00:01:40. A plain number has the unit of the title."""
    sheet, column, title = log.sheet, log.columns[role], log.title(role)
    stated = TimeUnit.in_title(column.title)
    size = stated.seconds if stated and not stated.scale else log.options.time_unit
    in_hours = size == units.HOUR or words_of(title)[-2:] == ["hh", "mm"]  # so 1:30 is 1.5 h
    labels = sheet.labels(column.index)  # each distinct text is parsed once
    _check_clock_times(log, role, labels)
    seconds = np.full(len(labels.names), np.nan)
    for code in np.unique(labels.codes[rows]):
        cell = labels.names[code]
        if isinstance(size, float | Fraction) and re.fullmatch(r"[0-9]{1,30}(\.[0-9]+)?", cell):
            seconds[code] = float(cell) * float(size)
            continue
        lacks_seconds = role == "duration" and in_hours and cell.count(":") == 1
        try:
            seconds[code] = units.parse_duration(f"{cell}:00" if lacks_seconds else cell, title)
        except InputError as error:
            row = labels.first_row(cell)
            if role == "duration" or not dates.is_time_of_day(cell):
                raise InputError(f"{sheet.place(row)}: {error}") from None
            complaint = (
                "a time of day with no date. Add a column titled date. If it counts from the "
                "start, write it like 12:00:00, 12 h or 100 s."
            )
            raise sheet.error(row, column.index, complaint) from None
    if role == "start" and dates.is_time_of_day(labels.names[0]):
        notice(
            "log-elapsed-times",
            f"{sheet.name} has no dates, so {shown(labels.names[0])} and the like are read as the "
            "hours, minutes and seconds since the record's start.",
        )
    return seconds[labels.codes]


def _in_seconds(
    log: Log, role: str, numbers: Floats, unit: TimeUnit, rate: Fraction, t0: float
) -> Times:
    """Counts of days, such as MJD, become dates. GPS and Unix seconds stay on their own scale."""
    scale, index = unit.scale, log.columns[role].index
    if unit.in_samples:
        complaint = "which is not a whole sample. Name the column in seconds, or round it."
        log.sheet.refuse(numbers % 1 > 0, index, complaint)
        origin = 0.0 if role == "duration" else t0
        return Times(numbers / float(rate) + origin, unit=unit, are_numbers=True)
    if scale is None or scale.unit == 1:
        return Times(numbers * unit.seconds, unit=unit, are_numbers=True)
    seconds = scale.unix_seconds(numbers * (unit.seconds / scale.unit))
    complaint = f"which as {scale.name.upper()} is centuries away. Correct it, or its scale."
    log.sheet.refuse(np.abs(seconds) > 300 * units.YEAR, index, complaint)
    microseconds = (seconds.round(scale.decimals) * 1e6).round()
    return Times(microseconds, are_dates=True, unit=unit, are_numbers=True)


def _caution_of_assumed_seconds(log: Log, role: str, *, beside_dates: bool) -> None:
    """Plain numbers beside dates, or beside times with units, may well not be seconds."""
    if beside_dates and role != "duration":
        cause = "a bare number, beside a date. Write both as dates, or title this one duration_s."
        raise log.sheet.error(0, log.columns[role].index, cause)
    caution(
        "log-unit-assumed",
        f"{log.name}: the column {log.title(role)} has no unit, and is read as seconds. If it is "
        f"not, title it like {role}_min or give {log.spell('time_unit')}.",
    )


def _find_units(log: Log, numbers: Mapping[str, Floats]) -> dict[str, TimeUnit]:
    """The unit of each role that holds plain `numbers`."""
    from_option, stated = _from_option(log), {}
    for role in numbers:
        title = log.columns[role].title
        unit = TimeUnit.in_title(title) or _from_column(log, role, numbers) or from_option
        if not unit and title.unknown_unit:
            unit = _ask_for_size(log, title.unknown_unit, log.title(role))
        unit = unit or _from_declarations(log, role)
        if not unit and role != "duration":
            unit = _from_duration(log, numbers)
        if unit:
            stated[role] = _with_standard(log, role, unit)
    agrees = from_option and any(unit.is_step_of(from_option.seconds) for unit in stated.values())
    if from_option and stated and not agrees:
        raise InputError(
            f"{log.name} states the unit of its times, and {log.spell('time_unit')} differs. "
            "Leave it out."
        )
    return {role: stated.get(role) or _unstated_unit(log, role, stated) for role in numbers}


def _from_option(log: Log) -> TimeUnit | None:
    option = log.options.time_unit
    if isinstance(option, TimeScale):
        return TimeUnit(float(option.unit), scale=option)
    return TimeUnit(float(option)) if option else None


def _with_standard(log: Log, role: str, unit: TimeUnit) -> TimeUnit:
    """The unit, with the time standard that the log declares for its scale, as in "MJD (TDB)"."""
    if role == "duration" or unit.scale is None:
        return replace(unit, scale=None)
    if unit.scale.standard:
        return unit
    return replace(unit, scale=replace(unit.scale, standard=standard_of_numeric_dates(log, role)))


def _ask_for_size(log: Log, word: str, place: str) -> TimeUnit:
    """Ask how long an unknown unit is."""
    likely = _LIKELY_SIZES.get(word.lower())
    example = log.spell("time_unit", likely or "6h")
    log.ask(
        f"The unit {shown(word)}, in {shown(place)}, is unknown. Give its length, as in {example}.",
        time_unit=likely or "UNIT",
    )
    return TimeUnit()


def unit_columns(sheet: Sheet) -> dict[int, str]:
    """The columns titled "unit", each with any role in its title, as in "duration unit"."""
    roles = {}
    for index, title in enumerate(sheet.header):
        words = [word for word in words_of(title) if word not in ("time", "of")]
        others = [word for word in words if word not in ("unit", "units")]
        role = read_log_title(others[0]).role if len(others) == 1 else ""
        if len(words) - len(others) == 1 and (role or not others):
            roles[index] = role
    return roles


def _from_column(log: Log, role: str, numbers: Mapping[str, Floats]) -> TimeUnit | None:
    """The unit of each row, if a column of units gives it for this role."""
    sheet, columns = log.sheet, log.columns
    for index, only_for in unit_columns(sheet).items():
        labels = sheet.labels(index)
        words = [name.casefold() for name in labels.names]  # the distinct cells
        if only_for not in ("", role) or not {*SECONDS_IN, *UNSIZED_UNITS, *SAMPLES} & set(words):
            continue  # it is for another role, or names units of hardware
        unknown = [name for name in labels.names if name and name.casefold() not in SECONDS_IN]
        if unknown and len(words) == 1:
            return _from_option(log) or _ask_for_size(log, unknown[0], sheet.title(index))
        if unknown:
            complaint = "which is not a unit of time. Use ms, s, min, h, d, wk or yr."
            raise sheet.error(labels.first_row(max(unknown)), index, complaint)
        sizes = np.array([SECONDS_IN.get(word, 1.0) for word in words])
        if "" in words and (sizes != 1).any():
            raise sheet.error(labels.first_row(""), index, "and other rows have one. Add it.")
        is_for_duration = "duration" in numbers and not TimeUnit.in_title(columns["duration"].title)
        if role == "start" and not only_for and is_for_duration and (sizes != 1).any():
            continue  # if the durations have no unit, the column is taken to be for them alone
        title = shown(sheet.title(index))
        notice("log-unit-obeyed", f"{sheet.name}: each row's unit is that in the column {title}.")
        return TimeUnit(sizes[labels.codes])
    return None


def _from_declarations(log: Log, role: str) -> TimeUnit | None:
    """The unit that a title or a comment declares, as "Times in hours" does."""
    with_unit = [
        declaration
        for declaration in declarations_in(log.sheet)
        if TimeUnit.in_title(declaration.says) or declaration.says.unknown_unit
    ]
    specific = [d for d in with_unit if d.is_for_durations and role == "duration"]
    declarations = specific or [d for d in with_unit if not d.is_for_durations]
    declared = [
        TimeUnit.in_title(d.says) or _ask_for_size(log, d.says.unknown_unit, d.clause)
        for d in declarations
    ]
    if not declared:
        return None
    if not all(unit == declared[0] or unit.is_step_of(declared[0].seconds) for unit in declared):
        log.ask(
            f"It declares several units: {' and '.join(shown(d.clause) for d in declarations)}. "
            f"Say which the times have with {log.spell('time_unit')}.",
            time_unit=_as_option(declared[0]),
        )
    if not log.questions:
        notice("log-unit-obeyed", f"{declarations[0].quoted(log.name)}, and it is read so.")
    return declared[0]


def _as_option(unit: TimeUnit) -> str:
    """A unit as a value of `--time-unit`."""
    seconds = units.write_time(float(np.max(unit.seconds))).replace(" ", "")
    return "UNIT" if unit.in_samples else seconds


def _from_duration(log: Log, numbers: Mapping[str, Floats]) -> TimeUnit | None:
    """The unit of a column of durations, if most of them are the end less the start as written."""
    if not numbers.keys() >= {"start", "end"}:
        return None
    for column in titled_columns(log.sheet.header).get("duration", []):
        unit, word = TimeUnit.in_title(column.title), column.title.unknown_unit
        if not word and (not unit or unit.is_step_of(1)):
            continue
        with contextlib.suppress(InputError):
            (durations,) = log.sheet.numbers([column.index])
            is_equal = np.abs(numbers["end"] - numbers["start"] - durations) < 0.1 * durations
            if is_equal.sum() > (durations > 0).sum() / 2:
                title = log.sheet.title(column.index)
                if unit:
                    notice(
                        "log-unit-obeyed",
                        f"{log.name}: the start and the end are read in the unit of "
                        f"{shown(title)}, as their difference equals that column.",
                    )
                return unit or _ask_for_size(log, word, title)
    return None


def _unstated_unit(log: Log, role: str, stated: Mapping[str, TimeUnit]) -> TimeUnit:
    """The unit of a column that has none, given the units that the other columns have."""
    option = log.spell("time_unit")
    for other_role, other in stated.items():
        if other.scale and role != "duration":
            return other  # a start and an end share their scale
        if not other.is_step_of(1) and len(log.sheet):
            log.ask(
                f"The column {log.title(role)} has no unit, and {log.title(other_role)} is not in "
                f"seconds. Give it one, as in {role}_h, or with {option}.",
                time_unit=_as_option(other),
            )
    names = "ms|min|minutes|h|hr|hours|d|days|samples|mjd|jd"
    pattern = rf"(?i)(?:\bin |[(\[]|\bunits? ?[:=] ?)({names})\b"  # "in h", "(h" or "unit: h"
    if role == "start" and (mention := mention_in(log.sheet, pattern)):
        caution(
            "log-unit-not-declared",
            f'{log.name}, line {mention[0]} mentions "{mention[1]}", but the log declares no '
            f"unit, so its times are read as seconds. If they are not, give {option}.",
        )
    return TimeUnit(is_assumed=True)
