"""The start and the end of each row of a gap list, before the record's origin is known."""

import logging
import re
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from gaptdi.base import dates, units
from gaptdi.base.arrays import Bools, Floats
from gaptdi.base.errors import InputError
from gaptdi.base.time_scales import TimeScale
from gaptdi.core.log_options import LogOptions, Needs
from gaptdi.core.outage_log import ONGOING
from gaptdi.io.tables.gap_columns import Column, Columns
from gaptdi.io.tables.gap_dates import read_dates
from gaptdi.io.tables.gap_units import Unit, find_units, unit_in
from gaptdi.io.tables.numbers import read_numbers
from gaptdi.io.tables.sheet import Sheet, words_of

log = logging.getLogger(__name__)

_SAYS_ONGOING = {ONGOING, "on-going", "open", "still going on", "in progress", "present", "now"}
_NO_END = {"", "-", "\u2013", "\u2014", *_SAYS_ONGOING}
_WORDED = re.compile(r"[0-9]:[0-9]|[0-9][ -]?[a-df-zA-DF-Z]")


@dataclass(frozen=True)
class Times:
    """One column of times."""

    values: Floats
    """Microseconds since 1970 if they are dates, and else seconds."""
    are_dates: bool = False
    unit: Unit | None = None
    """What the column counts, if it holds plain numbers."""

    @property
    def scale(self) -> TimeScale | None:
        """The scale on which the numbers stand for dates, if they do."""
        return self.unit.scale if self.unit else None

    @property
    def lacks_unit(self) -> bool:
        """Whether these are plain numbers, taken for seconds."""
        return bool(self.unit and self.unit.is_assumed)


@dataclass(frozen=True)
class Edges:
    """The times of a list, by role: the start, and the end or the duration or both."""

    times: dict[str, Times]
    ongoing: Bools
    """The rows with no end yet. Their end or duration here means nothing."""


def read_edges(sheet: Sheet, columns: Columns, needs: Needs, rate: Fraction, t0: float) -> Edges:
    """Read the times. Samples are counted at `rate` from `t0`."""
    roles = ["start", "end" if "end" in columns else "duration"]
    if sheet.header is None and "duration" in columns and "duration" not in roles:
        roles.append("duration")
    ongoing = _rows_without_end(sheet, columns[roles[1]])
    if ongoing.any() and ongoing.all():
        roles = ["start"]
    elif ongoing.any():
        sheet = _with_stand_ins(sheet, [columns[role] for role in roles[1:]], ongoing)
    forms = {role: _form_of(sheet, role, columns, needs.options) for role in roles}
    dated, worded, plain = (
        [role for role in roles if forms[role] == form] for form in ("dates", "worded", "numbers")
    )
    found = read_dates(sheet, columns, dated, needs)
    times = {role: Times(values, are_dates=True) for role, values in found.items()}
    times |= {role: Times(_read_worded(sheet, role, columns[role], needs)) for role in worded}
    numbers = dict(zip(plain, read_numbers(sheet, [columns[r].index for r in plain]), strict=True))
    for role, unit in find_units(sheet, columns, numbers, needs).items():
        if unit.in_samples:
            origin = 0.0 if role == "duration" else t0
            seconds = _whole(sheet, columns[role], numbers[role]) / float(rate) + origin
            times[role] = Times(seconds, unit=unit)
        else:
            times[role] = _in_unit(sheet, columns[role], numbers[role], unit)
        if unit.is_assumed and (dated or worded) and sheet.rows:
            _doubt_seconds(sheet, role, columns[role], bool(dated), needs.options)
    return Edges(times, ongoing)


def _rows_without_end(sheet: Sheet, column: Column) -> Bools:
    """The rows whose end is left empty, or says that they go on. A row cut short is not one."""
    index = column.index
    if sheet.plain_numbers(index) is not None or sheet.plain_dates(index) is not None:
        return np.zeros(len(sheet.rows), bool)
    open_ended = [index < len(row) and row[index].lower() in _NO_END for row in sheet.rows]
    return np.array(open_ended, bool)


def says_ongoing(sheet: Sheet, row: int, column: Column) -> bool:
    """Whether a row with no end says so in words, and is not merely empty there."""
    return sheet.rows[row][column.index].lower() in _SAYS_ONGOING


def _with_stand_ins(sheet: Sheet, columns: list[Column], ongoing: Bools) -> Sheet:
    """The sheet with another row's end in each row that has none, so that all can be read."""
    model = sheet.rows[int(ongoing.argmin())]
    indices = {index for column in columns for index in (column.index, column.day_index)}
    changed = {}
    for row in np.flatnonzero(ongoing).tolist():
        cells = sheet.rows[row] + [""] * len(model)
        changed[row] = [cell if i in indices else cells[i] for i, cell in enumerate(model)]
        changed[row] += sheet.rows[row][len(model) :]
    return sheet.with_rows(changed)


def _form_of(sheet: Sheet, role: str, columns: Columns, options: LogOptions) -> str:
    """Whether a column holds "dates", times "worded" with their own units, or plain "numbers"."""
    column = columns[role]
    first = sheet.first_cell(column.index)
    if role != "duration" and not column.title.in_samples:
        is_patterned = options.date_format and options.date_format.matched(first)
        if is_patterned or column.day_index is not None or dates.looks_like_date(first):
            return "dates"
        if role == "end" and dates.is_clock(first) and sheet.header:
            return "dates" if _form_of(sheet, "start", columns, options) == "dates" else "worded"
    if column.title.in_samples or sheet.plain_numbers(column.index) is not None:
        return "numbers"
    cells = sheet.cells(column.index)
    return "worded" if _WORDED.search("\n".join(cells)) else "numbers"


def _read_worded(sheet: Sheet, role: str, column: Column, needs: Needs) -> Floats:
    """Seconds from cells such as "2 h". A plain number among them has the unit of the title."""
    title = sheet.title(column.index)
    stated = unit_in(column.title)
    size = stated.seconds if stated and not stated.scale else needs.options.time_unit
    in_hours = size == units.HOUR or words_of(title)[-2:] == ["hh", "mm"]
    parse = units.parse_duration if role == "duration" else units.parse_time
    labels = sheet.labels(column.index)
    seconds = []
    for cell in labels.names:
        if isinstance(size, float | Fraction) and re.fullmatch(r"[0-9]{1,30}(\.[0-9]+)?", cell):
            seconds.append(float(cell) * float(size))
            continue
        text = f"{cell}:00" if role == "duration" and in_hours and cell.count(":") == 1 else cell
        try:
            seconds.append(parse(text, title))
        except InputError as error:
            row = labels.first_row(cell)
            if role != "duration" and dates.is_clock(cell):
                complaint = (
                    "a time of day with no date. Add a column titled date. If it counts from the "
                    "start, write it like 12 h or 100 s."
                )
                raise sheet.error(row, column.index, complaint) from None
            raise InputError(f"{sheet.place(row)}: {error}") from None
    return np.array(seconds, float)[labels.codes]


def _whole(sheet: Sheet, column: Column, samples: Floats) -> Floats:
    broken = samples % 1 != 0
    if broken.any():
        complaint = "which is not a whole sample. Name the column in seconds, or round it."
        raise sheet.error(int(broken.argmax()), column.index, complaint)
    return samples


def _in_unit(sheet: Sheet, column: Column, numbers: Floats, unit: Unit) -> Times:
    """Seconds; or dates, for Julian days. GPS and Unix seconds stay on their own scale."""
    scale = unit.scale
    if scale is None or scale.unit == 1:
        return Times(numbers if unit.is_seconds else numbers * unit.seconds, unit=unit)
    seconds = (numbers * (unit.seconds / scale.unit) - scale.at_unix_epoch) * scale.unit
    beyond = np.abs(seconds) > 300 * units.YEAR
    if beyond.any():
        complaint = f"which as {scale.name.upper()} is centuries away. Correct it, or its scale."
        raise sheet.error(int(beyond.argmax()), column.index, complaint)
    return Times((seconds.round(scale.decimals) * 1e6).round(), are_dates=True, unit=unit)


def _doubt_seconds(
    sheet: Sheet, role: str, column: Column, beside_dates: bool, options: LogOptions
) -> None:
    """Plain numbers beside dates, or beside times with units, may well not be seconds."""
    if beside_dates and role != "duration":
        complaint = (
            "a bare number, beside a date. Write both as dates, or title this one duration_s."
        )
        raise sheet.error(0, column.index, complaint)
    log.warning(
        "%s: the column %s has no unit, and is read as seconds. If it is not, title it like %s_min "
        "or give %s.",
        sheet.name, sheet.title(column.index), role, options.spell("time_unit"),
    )  # fmt: skip
