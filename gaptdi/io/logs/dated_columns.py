"""Reading the columns of dates in an outage log, whose *role* is "start" or "end".

For speed, cells are grouped by their *shape*: their text with every digit made 0, as 00/00/0000.
`gaptdi.base.dates` finds the format of each shape, and `pandas.to_datetime` reads the whole group.
The cells that pandas leaves unread are then read one by one, or refused with their line's number.
The order of day and month is that of the first date in the log that proves one, as 14/01/2035 does.
"""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaptdi.base import dates
from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError, shown
from gaptdi.base.notes import caution
from gaptdi.base.time_scales import WINTER_TIMES, TimeStandard, microseconds_at
from gaptdi.io.logs.columns import NO_END, Log
from gaptdi.io.logs.declarations import zones_of

_ROWS_AT_ONCE = 100_000
_DIGITS_ALIKE = str.maketrans("123456789", "0" * 9)


def _shapes_of(texts: list[str]) -> Any:
    """A number for each text, which is the same for those that differ only in their digits."""
    import pandas as pd

    shapes = "\n".join([*texts, ""]).translate(_DIGITS_ALIKE)
    if shapes == shapes[: len(texts[0]) + 1] * len(texts):
        return 0  # all have one shape
    return pd.factorize(np.array(shapes.split("\n")[:-1], object))[0]


class DateReader:
    """Reads the dates of some roles of a log, which share one order of day and month."""

    def __init__(self, log: Log, roles: Sequence[str]) -> None:
        self._log, self._roles, self._format = log, roles, log.options.date_format
        self._zones = {role: zones_of(log, role) for role in roles}
        # The first date that names a zone other than UTC, and the first that names none.
        self._in_other_zone: str | None = None
        self._in_no_zone: str | None = None

    def read(self, role: str) -> Floats:
        """The dates of a role in microseconds since 1970 in UTC, or NaN for no end."""
        log = self._log
        zones, zone_of_row = self._zones[role]
        microseconds, texts = np.full(len(log.sheet), np.nan), self._texts(role)
        for first in range(0, len(log.sheet), _ROWS_AT_ONCE):
            block = list(itertools.islice(texts, _ROWS_AT_ONCE))
            cells, rows = np.array(block, object), np.arange(first, first + len(block))
            # A number for each pair of a shape and a zone.
            groups = _shapes_of(block) * len(zones) + zone_of_row[rows]
            for group in np.flatnonzero(np.bincount(groups)):
                alike = np.flatnonzero(groups == group)
                if not self._is_end_without_day(role, cells[alike[0]]):
                    microseconds[rows[alike]] = self._read_alike(role, rows[alike[0]], cells[alike])
        if not np.isnan(microseconds).any():
            return microseconds
        # What pandas does not read, such as 24:00 or a leap second, is read or refused here.
        is_unread = np.isnan(microseconds) & log.rows_with_time(role)
        pairs = enumerate(zip(self._texts("start"), self._texts(role), strict=True))
        for row, (start, text) in itertools.compress(pairs, is_unread):
            if text and self._is_end_without_day(role, text):
                date = self._end_after(self._read_one("start", row, start), row, text)
            else:
                date = self._read_one(role, row, text)
            microseconds[row] = microseconds_at(date)
        return microseconds

    def _texts(self, role: str) -> Iterator[str]:
        """The cells of a role, each after its day if another column holds that."""
        sheet, column = self._log.sheet, self._log.columns[role]
        if column.day_index is None:
            yield from sheet.cells(column.index)
            return
        pairs = zip(sheet.cells(column.day_index), sheet.cells(column.index), strict=True)
        for row, (day, cell) in enumerate(pairs):
            if dates.looks_like_date(cell) or (role == "end" and cell.lower() in NO_END):
                yield cell
            elif day and cell:
                yield f"{day} {cell}"
            else:
                empty = column.index if day else column.day_index
                raise sheet.error(row, empty, "and a row needs both its day and its time. Add it.")

    def _zone(self, role: str, row: int) -> tzinfo:
        zones, zone_of_row = self._zones[role]
        return zones[int(zone_of_row[row])]

    def _is_end_without_day(self, role: str, text: str) -> bool:
        """Whether a cell is an end such as "ongoing", or such as 14:30 after a dated start."""
        has_titled_start = "start" in self._roles and bool(self._log.sheet.header)
        is_time = has_titled_start and dates.is_time_of_day(text)
        return role == "end" and (is_time or text.lower() in NO_END)

    def _read_alike(self, role: str, row: int, texts: NDArray[Any]) -> Floats:
        """As `read`, for dates with the shape and zone of `row`. NaN where pandas fails."""
        import pandas as pd

        self._read_one(role, row, texts[0])  # checks the shape, and settles day-first or not
        pattern = dates.find_pattern(" ".join(texts[0].split()), self._format)
        format = pattern.format
        zone = UTC if "%z" in format else pattern.zone or self._zone(role, row)
        parsed = pd.to_datetime(texts, format=format, errors="coerce", utc=True, cache=False)
        local = parsed.tz_localize(None).as_unit("us") + pattern.shift  # such as 12 h for "p.m."
        april_to_october = range(4, 11)
        if zone.tzname(None) in WINTER_TIMES and local.month.isin(april_to_october).any():
            caution(
                "log-winter-time",
                f"{self._log.name}: {zone.tzname(None)} is winter time, and is read as that in "
                "summer too. If the clocks changed, name a place such as Europe/Berlin.",
            )
        if not isinstance(zone, TimeStandard):  # a civil zone, which pandas knows
            local = local.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").tz_convert(None)
        microseconds: Floats = (local.to_numpy() - np.datetime64(0, "us")) / np.timedelta64(1, "us")
        if isinstance(zone, TimeStandard):  # such as TAI or GPS time
            microseconds -= np.round(1e6 * zone.ahead_of_utc(microseconds / 1e6))
        # pandas accepts a second 60 or a day 366 that never was. Leave those to `_read_one`.
        for digits in (":6", "366") if "%j" in format else (":6",):
            if digits in " ".join(texts):
                microseconds[[digits in text for text in texts]] = np.nan
        return microseconds

    def _read_one(self, role: str, row: int, text: str) -> datetime:
        """One date, on the clock that it is written in.

        The first that begins with two numbers, as 01/02/2035 does, fixes the log's order of day and
        month, unless the user gave that.
        """
        format = self._format
        if dates.has_open_order(text) and not (format and format.order):
            order = self._find_order()
            self._format = replace(format or dates.DateFormat(order, None), order=order)
        with self._errors_naming_line(role, row, text):
            date = dates.read_local_date(text, self._format, self._zone(role, row))
        if self._zone(role, row) is UTC and not self._log.columns[role].title.zone:
            self._caution_of_missing_zone(text, date)
        return date

    def _caution_of_missing_zone(self, text: str, date: datetime) -> None:
        """Give a caution if one date names a zone, and another is in UTC for want of one."""
        if date.utcoffset():
            self._in_other_zone = self._in_other_zone or text
        elif date.tzinfo is UTC and not dates.zone_in(text):
            self._in_no_zone = self._in_no_zone or text
        if self._in_other_zone and self._in_no_zone:
            caution(
                "log-zone-missing",
                f"{self._log.name}: {shown(self._in_other_zone)} names a zone, and "
                f"{shown(self._in_no_zone)} does not, so it is read as UTC. If it is not, add its "
                'zone, or a line such as "# Times in CET".',
            )

    def _end_after(self, start: datetime, row: int, time_of_day: str) -> datetime:
        """The end of a row that gives only its time of day: the first such time from `start` on.

        It is in the zone of the start, unless the end or its title names another.
        """
        has_zone = self._log.columns["end"].title.zone
        zone = self._zone("end", row) if has_zone else start.tzinfo or UTC
        is_same_clock = not has_zone and not dates.zone_in(time_of_day)
        with self._errors_naming_line("end", row, time_of_day):
            # Another clock may still show the day before, or be a day ahead.
            offsets = (0, 1, 2) if is_same_clock else (-1, 0, 1, 2)
            days = (start.date() + timedelta(days=offset) for offset in offsets)
            ends = (dates.read_date(f"{day} {time_of_day}", zone) for day in days)
            return next(end for end in ends if end >= start)

    @contextlib.contextmanager
    def _errors_naming_line(self, role: str, row: int, text: str) -> Iterator[None]:
        """Turn the complaint about a date into an error that names its line."""
        try:
            yield
        except dates.DateError as error:
            log, complaint, order = self._log, str(error), self._format and self._format.order
            if order and dates.order_proved_by(text) not in (None, order):
                complaint = f"and the dates are {order}. Correct it"
            elif isinstance(error, dates.UnknownDateForm):
                complaint += f", or give its pattern with {log.spell('date_format')}"
            place, content = log.sheet.place(row), shown(text) if text else "empty"
            raise InputError(f"{place}: {log.title(role)} is {content}, {complaint}.") from None

    def _find_order(self) -> str:
        """The order of day and month that some date proves, or else day-first.

        If none does and it matters, `log.ask` keeps a question, which ends the reading with an
        error later on, together with any others.
        """
        log, texts = self._log, itertools.chain(*map(self._texts, self._roles))
        if order := next(filter(None, map(dates.order_proved_by, texts)), None):
            return order
        for row, text in itertools.chain(*(enumerate(self._texts(role)) for role in self._roles)):
            if dates.is_ambiguous(text):
                log.ask(
                    f"{shown(text)}, in line {log.sheet.lines[row]}, could be day-month or "
                    f"month-day, and no row settles it. Give {log.spell('date_format')}: "
                    "day-first or month-first.",
                    date_format=dates.DAY_FIRST,
                )
                break
        return dates.DAY_FIRST
