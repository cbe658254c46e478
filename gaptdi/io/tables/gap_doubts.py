"""What in a gap list is not read, or is read as it stands, but might change its meaning."""

import contextlib
import logging
from datetime import datetime

import numpy as np

from gaptdi.base import dates
from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError
from gaptdi.core.log_options import LogOptions
from gaptdi.io.tables.gap_columns import Columns, titled_columns
from gaptdi.io.tables.gap_dates import zone_column
from gaptdi.io.tables.gap_times import Timeline
from gaptdi.io.tables.gap_units import Unit, unit_columns, unit_in
from gaptdi.io.tables.numbers import read_numbers
from gaptdi.io.tables.sheet import Sheet, words_of
from gaptdi.io.tables.titles import EDGES, UNITS

log = logging.getLogger(__name__)

_TELLING = {
    *("link", "spacecraft", "sc", "mosa", "channel", "channels"),
    *("day", "date", "unit", "units", "valid", "good", "flag", "status"),
}
"""Words in the title of a column that may change what a row means."""
_DAY_COUNTS = {
    "Modified Julian Days, or a spreadsheet's dates": (30_000, 80_000),
    "Julian Days": (2_430_000, 2_480_000),
}
"""The range of each from about 1940 to 2080."""
_SLIVER = 1e-3


def check_unread(sheet: Sheet, columns: Columns, options: LogOptions) -> None:
    """Refuse a column of times of day that belongs to no date, and name the others not read."""
    read = {index for column in columns.values() for index in (column.index, column.day_index)}
    titled = titled_columns(sheet.header or [])
    read |= {column.index for role in EDGES for column in titled.get(role, [])}
    read |= {index for index in unit_columns(sheet) if sheet.first_cell(index).lower() in UNITS}
    read.add(zone_column(sheet))
    days_alone = dates.is_day(sheet.first_cell(columns["start"].index))
    ignored, telling = [], False
    for index, title in enumerate(sheet.header or []):
        if index in read or not sheet.first_cell(index):
            continue
        if days_alone and dates.is_clock(sheet.first_cell(index)) and not options.columns:
            raise sheet.error(
                0,
                index,
                "and this column is not read. Join each date with its time, as in "
                f"2035-01-31T12:00, or give {options.spell('columns', 'date=NAME,start=NAME')}.",
            )
        ignored.append(sheet.title(index))
        telling |= bool(set(words_of(title)) & _TELLING)
    if ignored:
        level = logging.WARNING if telling else logging.INFO
        log.log(level, "%s: these columns are not read: %s.", sheet.name, ", ".join(ignored))


def check_rivals(
    sheet: Sheet, columns: Columns, timeline: Timeline, start_unit: Unit | None, step: float
) -> None:
    """Warn where a further column of times, such as a duration beside the end, disagrees."""
    counted = [columns["start"].index, (columns.get("end") or columns["duration"]).index]
    titled = titled_columns(sheet.header or [])
    for role in EDGES:
        for column in titled.get(role, []):
            unit = unit_in(column.title)
            if unit is None and role == "duration" and not column.title.unknown_unit:
                is_shared = start_unit and not unit_in(columns["start"].title)
                unit = start_unit if is_shared else Unit()
            if column.index in counted or unit is None or (unit.scale and role != "duration"):
                continue
            size = step if unit.in_samples else unit.seconds
            origin = timeline.origin.t0 if unit.in_samples and role != "duration" else 0.0
            with contextlib.suppress(InputError):
                (values,) = read_numbers(sheet, [column.index], lenient=True)
                off = np.abs(origin + values * size - _seconds_of(role, timeline)) > size
                off &= ~timeline.ongoing
                if off.any():
                    title = sheet.title(counted[0] if role == "start" else counted[1])
                    complaint = f"which disagrees with {title}. That is what counts."
                    log.warning("%s", sheet.error(int(off.argmax()), column.index, complaint))


def _seconds_of(role: str, timeline: Timeline) -> Floats:
    if role == "duration":
        return timeline.end - timeline.start
    return timeline.start if role == "start" else timeline.end


def check_for_dates(name: str, timeline: Timeline, options: LogOptions) -> None:
    """Warn of bare numbers that are read as seconds, but look like dates."""
    start = timeline.start
    if not timeline.lacks_units or not len(start):
        return
    first, last = start.min(), np.where(timeline.ongoing, start, timeline.end).max()
    if _is_packed_date(first) and _is_packed_date(start.max()):
        log.warning(
            "%s: its times look like dates, as %d does, but have no unit and are read as seconds. "
            "If they are dates, give %s.",
            name, first, options.spell("date_format", "%Y%m%d"),
        )  # fmt: skip
    is_sliver = options.span or last - first < _SLIVER * timeline.duration
    for kind, (least, most) in _DAY_COUNTS.items():
        if is_sliver and least < first and start.max() < most:
            remedy = options.spell("time_unit", "mjd" if first < 1e6 else "jd")
            log.warning(
                "%s: its times look like dates (%s), but have no unit and are read as seconds, "
                "so they cover just %.3g s. If they are days, give %s, or excel for a "
                "spreadsheet's. If they are seconds, give s.",
                name, kind, last - first, remedy,
            )  # fmt: skip


def _is_packed_date(number: float) -> bool:
    """Whether a number reads as YYYYMMDD."""
    if number % 1 or not 19_500_101 <= number <= 20_991_231:
        return False
    try:
        datetime.strptime(str(int(number)), "%Y%m%d")
    except ValueError:
        return False
    return True
