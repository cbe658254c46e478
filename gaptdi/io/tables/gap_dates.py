"""The dates in a gap list. Their order of day and month, and their zone, come from all of it."""

import logging
import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np

from gaptdi.base import dates
from gaptdi.base.arrays import Floats
from gaptdi.base.dates import DateFormat
from gaptdi.base.errors import InputError, shown
from gaptdi.base.time_scales import microseconds_at
from gaptdi.base.zones import ZONE_NAME, is_winter_time_in_summer, read_zone
from gaptdi.core.log_options import Needs
from gaptdi.io.tables.gap_columns import Column, Columns
from gaptdi.io.tables.sheet import Sheet, words_of
from gaptdi.io.tables.titles import OTHER_CLOCKS, read_title

log = logging.getLogger(__name__)

_SAYS_ZONE = re.compile(
    r"(?:\b(?:times?|dates?|timestamps?|clocks?|all)(?: are| is)?(?: given)?(?: in|:)? "
    r"|\b(?:time ?)?zone(?: is | ?[:=,;\t] ?)|\btz ?[:=,;\t] ?)"
    rf"[\"(\[]?(?P<zone>{ZONE_NAME})(?![\w/])",
    re.IGNORECASE,
)
_NAMES_ZONE = re.compile(
    rf"(?:\bin |[(\[](?=[^ ]+[)\]]|local))(?P<zone>{ZONE_NAME}|local time)(?![\w/])"
)
_SAYS_OFFSET = re.compile(r"(?:zone|offset) ?[:=,;\t] ?(?P<zone>[+-][0-9:]{1,5})", re.IGNORECASE)
_ZONE_REMEDY = "Write an offset such as UTC+01:00, or a place such as Europe/Berlin."


def zone_column(sheet: Sheet) -> int | None:
    """The column that gives each row's time zone, if there is one."""
    for index, title in enumerate(sheet.header or []):
        words, cell = set(words_of(title)), sheet.first_cell(index)
        if read_title(title).role:
            continue
        if words & {"timezone", "tz", "utcoffset"} or words >= {"time", "zone"}:
            return index
        if "offset" in words and (words & {"utc", "gmt"} or re.match(r"[+-][0-9]{2}:", cell)):
            return index
        if "zone" in words and (read_zone(cell) or re.fullmatch(ZONE_NAME, cell, re.IGNORECASE)):
            return index
    return None


def read_dates(
    sheet: Sheet, columns: Columns, roles: Sequence[str], needs: Needs
) -> dict[str, Floats]:
    """The dates of some `roles`, start first, as microseconds since 1970."""
    zones = {role: _zones_of(sheet, columns[role], needs) for role in roles}
    found = {}
    for role in roles:
        column = columns[role]
        if column.title.scale or OTHER_CLOCKS & set(words_of(sheet.title(column.index))):
            log.warning(
                "%s: the dates under %s are read as if they were in UTC. Give %s on their scale.",
                sheet.name, sheet.title(column.index), needs.options.spell("t0"),
            )  # fmt: skip
        plain = sheet.plain_dates(column.index)
        if plain is not None and zones[role] == [UTC] and column.day_index is None:
            found[role] = plain
    if len(found) == len(roles) and not needs.options.date_format:
        return found
    texts = {role: _texts(sheet, columns[role]) for role in roles}
    format = needs.options.date_format or _format_shown([*texts.values()])
    instants: dict[str, list[datetime]] = {}
    for role in roles:
        reader = _ColumnReader(sheet, columns[role], zones[role], format, needs)
        instants[role] = reader.read(texts[role], instants.get("start") if sheet.header else None)
        format = reader.format
    return {role: np.array([*map(microseconds_at, instants[role])], float) for role in roles}


def _texts(sheet: Sheet, column: Column) -> list[str]:
    """The cells of a column, with the day before each time of day if another column holds that."""
    cells = sheet.cells(column.index)
    if column.day_index is None:
        return cells
    days = sheet.cells(column.day_index)
    for row, (day, cell) in enumerate(zip(days, cells, strict=True)):
        if not dates.looks_like_date(cell):
            if not day or not cell:
                empty = column.index if day else column.day_index
                raise sheet.error(row, empty, "and a row needs both its day and its time. Add it.")
            cells[row] = f"{day} {cell}"
    return cells


def _format_shown(texts: Sequence[Sequence[str]]) -> DateFormat | None:
    """The order of day and month, from the first date that proves one."""
    shown_by = (dates.order_shown(text) for column in texts for text in column)
    order = next(filter(None, shown_by), None)
    return DateFormat(order, order) if order else None


class _ColumnReader:
    """Reads the dates of one column, cell by cell."""

    def __init__(
        self,
        sheet: Sheet,
        column: Column,
        zones: list[tzinfo],
        format: DateFormat | None,
        needs: Needs,
    ) -> None:
        self.sheet, self.column, self.zones, self.needs = sheet, column, zones, needs
        self.format = format

    def read(self, texts: list[str], starts: list[datetime] | None) -> list[datetime]:
        """A time of day alone is on the day of its row's start, if `starts` are given."""
        found = []
        for row, text in enumerate(texts):
            zone = self.zones[row if len(self.zones) > 1 else 0]
            if starts and dates.is_clock(text):
                found.append(self._after(starts[row], row, text, zone))
            else:
                found.append(self._date(row, text, self.format, zone))
        summer = next((row for row, date in enumerate(found) if is_winter_time_in_summer(date)), -1)
        if summer >= 0:
            log.warning(
                "%s: %s is winter time, and is read as that in summer too. If the clocks were on "
                "summer time, name that, or a place such as Europe/Berlin.",
                self.sheet.place(summer), found[summer].tzname(),
            )  # fmt: skip
        return found

    def _after(self, start: datetime, row: int, clock: str, zone: tzinfo) -> datetime:
        """The first instant from `start` on at which clocks show this time."""
        zone = start.tzinfo or zone if zone is UTC else zone
        end = self._date(row, f"{start.date()} {clock}", None, zone)
        if end >= start:
            return end
        return self._date(row, f"{start.date() + timedelta(days=1)} {clock}", None, zone)

    def _date(self, row: int, text: str, format: DateFormat | None, zone: tzinfo) -> datetime:
        option = self.needs.options.spell("date_format")
        try:
            return dates.read_date(text, format, zone)
        except dates.UnknownOrder:
            self.needs.add(
                f"{shown(text)}, in line {self.sheet.lines[row]}, could be day-month or month-day, "
                f"and no row settles it. Give {option}: day-first or month-first.",
                date_format=dates.DAY_FIRST,
            )
            self.format = DateFormat(dates.DAY_FIRST, dates.DAY_FIRST)
            return self._date(row, text, self.format, zone)
        except dates.DateError as error:
            complaint = (
                f"{error}, or give its pattern with {option}"
                if "Write" in str(error)
                else str(error)
            )
            if format and format.order and dates.order_shown(text) not in (None, format.order):
                complaint = f"and the dates are {format.order}. Correct it"
            place = f"{self.sheet.place(row)}: {self.sheet.title(self.column.index)}"
            found = shown(text) if text else "empty"
            raise InputError(f"{place} is {found}, {complaint}.") from None


def _zones_of(sheet: Sheet, column: Column, needs: Needs) -> list[tzinfo]:
    """The zone of dates that name none: one for each row, or one for all."""
    index = zone_column(sheet)
    if column.title.zone or index is None or not sheet.first_cell(index):
        zones = [_zone_in_titles(sheet, column)]
    else:
        labels = sheet.labels(index)
        by_name = [_zone_in_cell(name) for name in labels.names]
        for name, zone in zip(labels.names, by_name, strict=True):
            if zone is None and (name or any(other not in (None, UTC) for other in by_name)):
                complaint = f"which is not one clear time zone. {_ZONE_REMEDY}"
                raise sheet.error(labels.first_row(name), index, complaint)
        codes = labels.codes.tolist() if len(by_name) > 1 else [0]
        zones = [by_name[code] or UTC for code in codes]
    t0 = needs.options.t0
    if isinstance(t0, datetime) and t0.tzinfo is UTC and any(zone != UTC for zone in zones):
        log.warning(
            "%s: its dates are in the zone that it states, and %s is in UTC, as it names no other.",
            sheet.name, needs.options.spell("t0"),
        )  # fmt: skip
    return zones


def _zone_in_cell(cell: str) -> tzinfo | None:
    """A cell of a column of zones may also hold hours as a plain number."""
    if re.fullmatch(r"[+-]?(1[0-4]|0?[0-9])(\.(0+|25|50?|75))?", cell):
        hours, minutes = divmod(round(abs(float(cell)) * 60), 60)
        cell = f"{'-' if cell.startswith('-') else '+'}{hours:02d}:{minutes:02d}"
    return read_zone(cell)


def _zone_in_titles(sheet: Sheet, column: Column) -> tzinfo:
    """The zone in the column's title, or else in the text around the table, or else UTC."""
    words = [column.title.zone] if column.title.zone else []
    for pattern in (_SAYS_ZONE, _SAYS_OFFSET, _NAMES_ZONE):
        texts = (*sheet.titles, *sheet.comments)
        words = words or [match["zone"] for text in texts for match in pattern.finditer(text)]
    zones = [read_zone(word) for word in words]
    if None in zones or len(set(zones)) > 1:
        if dates.names_its_zone(sheet.first_cell(column.index)):
            return UTC
        named = " and ".join(map(shown, dict.fromkeys(words)))
        raise InputError(
            f"{sheet.name} says that its times are in {named}, which is not one clear time zone. "
            f"{_ZONE_REMEDY}"
        )
    return next(filter(None, zones), UTC)
