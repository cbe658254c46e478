"""What in a gap list is not read, but might change its meaning."""

import contextlib
import logging
import re

import numpy as np

from gaptdi.base.errors import InputError
from gaptdi.base.units import TIME_UNITS
from gaptdi.core.gaps import Floats
from gaptdi.core.record import Record
from gaptdi.sheets.gap_columns import Column, titled_columns
from gaptdi.sheets.numbers import read_numbers
from gaptdi.sheets.sheet import CLOCK, Sheet, words_of

log = logging.getLogger(__name__)

_TELLING = {"link", "spacecraft", "sc", "mosa", "day", "date", "valid", "good", "flag", "status"}
_OTHER_UNIT = re.compile(
    r"(?:\bin |[(\[])(ms|min|minutes|h|hr|hours|d|days|samples)\b", re.IGNORECASE
)


def check_unread(sheet: Sheet, start: Column, lacks_units: bool) -> None:
    """Refuse columns that certainly change the times, and name the others that are ignored."""
    if lacks_units and (found := _OTHER_UNIT.search(" ".join([*sheet.titles, *sheet.comments]))):
        log.warning(
            '%s mentions "%s", but its columns have no unit, so they are read as seconds. '
            "If they are not, name them like start_h.", sheet.name, found[1],
        )  # fmt: skip
    known = {
        column.index for rivals in titled_columns(sheet.header or []).values() for column in rivals
    }
    ignored, telling = [], False
    dates_alone = any(
        re.fullmatch(r"[0-9]{4}.[0-9]{2}.[0-9]{2}", c) for c in sheet.cells(start.index)[:1]
    )
    for index, title in enumerate(sheet.header or []):
        cells, words = sheet.cells(index), set(words_of(title))
        if index in known or not any(cells):
            continue
        if words & {"unit", "units"} and lacks_units:
            odd = [TIME_UNITS.get(cell.lower(), 1) != 1 for cell in cells]
            remedy = "Put the unit in each title, as in start_h, or in each cell"
        elif words & {"timezone", "tz", "zone"}:
            odd = [cell.upper() not in ("", "UTC", "GMT", "Z", "+00:00") for cell in cells]
            remedy = "Put the offset in each time, as in 2035-01-31T12:00+01:00"
        else:
            odd = [dates_alone and bool(CLOCK.fullmatch(cell)) for cell in cells]
            remedy = "Join each date with its time, as in 2035-01-31T12:00"
        if any(odd):
            raise sheet.error(odd.index(True), index, f"and this column is not read. {remedy}.")
        ignored.append(title or f"column {index + 1}")
        telling |= bool(words & _TELLING)
    if ignored:
        level = logging.WARNING if telling else logging.INFO
        log.log(level, "%s: these columns are not read: %s.", sheet.name, ", ".join(ignored))


def check_rivals(
    sheet: Sheet, read: list[Column], start: Floats, end: Floats, record: Record
) -> None:
    """Warn where a further column of times, such as a duration beside the end, disagrees."""
    for role, expected in (("start", start), ("end", end), ("duration", end - start)):
        for column in titled_columns(sheet.header or []).get(role, []):
            if column in read or not (column.unit or column.in_samples or role == "duration"):
                continue
            with contextlib.suppress(InputError):
                unit = record.dt if column.in_samples else float(column.unit or 1)
                origin = record.t0 if column.in_samples and role != "duration" else 0.0
                (values,) = read_numbers(sheet, [column.index])
                if (off := np.abs(origin + values * unit - expected) > unit).any():
                    counted = sheet.title(read[role != "start"].index)
                    complaint = f"which disagrees with {counted}. That is what counts."
                    log.warning("%s", sheet.error(int(off.argmax()), column.index, complaint))
