"""The rows of a gap list, as times. Files of gaps and the logs of scenarios both start here."""

import logging
import re
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from gaptdi.base import units
from gaptdi.base.errors import InputError
from gaptdi.core.channels import parse_channels
from gaptdi.core.gaps import Floats
from gaptdi.core.record import Record
from gaptdi.sheets.csv_tables import unescape
from gaptdi.sheets.gap_columns import WANTED, Column, find_columns, is_header
from gaptdi.sheets.gap_doubts import check_rivals, check_unread
from gaptdi.sheets.numbers import read_numbers
from gaptdi.sheets.sheet import Sheet, read_sheet

log = logging.getLogger(__name__)

_ELAPSED = re.compile(r"([0-9]{1,6}):([0-5][0-9]):([0-5][0-9](?:\.[0-9]+)?)")
_OTHER_DATE = re.compile(  # such as 2035-031, 31/01/35 or 31 Jan 2035
    r"[0-9]{4}-[0-9]{3}|\w{1,9}[-/.]\w{1,9}[-/.][0-9]{2}|\w+ \w+,? [0-9]{4}\b(?!\s*[a-z])"
)

Origin = float | datetime | None
"""What `--t0` gave, if anything."""


@dataclass(frozen=True)
class GapRows:
    sheet: Sheet
    columns: dict[str, Column]

    @classmethod
    def parse(cls, text: str, name: str) -> "GapRows":
        sheet = read_sheet(text, name, is_header, WANTED)
        return cls(sheet, find_columns(sheet))

    @property
    def is_segwizard(self) -> bool:
        """Bare columns between blanks. By custom they list good time, and nothing says so."""
        sheet = self.sheet
        if not sheet.separator.isspace() or any(self.labels("channel")):
            return False
        return sheet.header is None or sheet.header_is_comment

    @property
    def lacks_units(self) -> bool:
        start = self.columns["start"]
        return not (start.unit or start.in_samples or self._is_worded(start))

    def labels(self, role: str) -> list[str]:
        if role not in self.columns:
            return [""] * len(self.sheet.rows)
        return [unescape(cell) for cell in self.sheet.cells(self.columns[role].index)]

    def channels(self) -> list[str]:
        names = self.labels("channel")
        for name in dict.fromkeys(names):
            place = self.sheet.place(names.index(name))
            hint = "" if self.sheet.header else " (the third column, as there is no header)"
            parse_channels(name, f"{place}: the channel{hint}")
        return names

    def only_one(self, role: str) -> str:
        """The value of a column that must not vary, as in the gaps.csv of a run."""
        values = list(dict.fromkeys(self.labels(role)))
        if len(values) > 1:
            raise InputError(
                f"{self.sheet.name} holds more than one {role} ({values[0]}, {values[1]}), and a "
                "list of gaps is one mask. Keep the rows of one, or name the run folder."
            )
        return values[0] if values else ""

    def times(self, origin: Origin, record: Record) -> tuple[Floats, Floats]:
        """The start of each row on the scale of `record.t0`, and its end."""
        sheet, columns = self.sheet, self.columns
        check_unread(sheet, columns["start"], self.lacks_units)
        roles = ["start", "end" if "end" in columns else "duration"]
        if sheet.header is None and "duration" in columns:
            roles.append("duration")
        plain = [role for role in roles if not self._is_worded(columns[role])]
        if isinstance(origin, datetime) and self.lacks_units and sheet.rows:
            raise sheet.error(
                0,
                columns["start"].index,
                "a bare number, and --t0 is a date. If a spreadsheet turned dates into numbers, "
                "save them as ISO 8601. If these are seconds, name the column start_s.",
            )
        found = dict(
            zip(plain, read_numbers(sheet, [columns[role].index for role in plain]), strict=True)
        )
        seconds = {
            role: self._in_seconds(role, found[role], record)
            if role in found
            else self._worded(role, origin)
            for role in roles
        }
        start = seconds["start"]
        end = seconds["end"] if "end" in seconds else start + seconds["duration"]
        if (backwards := end < start).any():
            fault = "which is before its start" if "end" in seconds else "which is negative"
            row = int(backwards.argmax())
            raise sheet.error(row, columns[roles[1]].index, f"{fault}. Correct the row.")
        if len(roles) == 3 and (off := np.abs(end - start - seconds["duration"]) > 1e-3).any():
            raise sheet.error(
                int(off.argmax()),
                columns["duration"].index,
                f"which is not the end less the start. Add a header, such as {WANTED}.",
            )
        check_rivals(sheet, [columns[role] for role in roles], start, end, record)
        return start, end

    def _is_worded(self, column: Column) -> bool:
        """Whether a column holds dates, or times with their own units, and not plain numbers."""
        first = self.sheet.cells(column.index)[:1]
        pattern = r"[0-9][-/:T][0-9]|[0-9]\.[0-9]+\.[0-9]{4}|[0-9][ -]?[a-df-zA-DF-Z]"
        return not column.in_samples and bool(first and re.search(pattern, first[0]))

    def _in_seconds(self, role: str, values: Floats, record: Record) -> Floats:
        column = self.columns[role]
        if not column.in_samples:
            return values * float(column.unit or 1)
        if (broken := values % 1 != 0).any():
            complaint = "which is not a whole sample. Name the column in seconds, or round it."
            raise self.sheet.error(int(broken.argmax()), column.index, complaint)
        return values / record.fs + (0.0 if role == "duration" else record.t0)

    def _worded(self, role: str, origin: Origin) -> Floats:
        sheet, column = self.sheet, self.columns[role].index
        values = []
        for row, cell in enumerate(sheet.cells(column)):
            if role != "duration" and (date := units.parse_date(cell)):
                if not isinstance(origin, datetime):
                    raise sheet.error(
                        row, column, "a date. Give the date of the record's start with --t0."
                    )
                values.append((date - origin).total_seconds())
            elif role == "duration" and (clock := _ELAPSED.fullmatch(cell)):
                values.append(int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3]))
            elif _OTHER_DATE.match(cell):
                raise sheet.error(
                    row,
                    column,
                    "which is not an ISO 8601 calendar date. Other forms may be day-month or "
                    "month-day, and are not guessed. Write it like 2035-01-31T12:00:00.",
                )
            else:
                values.append(units.parse_time(cell, f"{sheet.place(row)}: {sheet.title(column)}"))
        return np.array(values, dtype=float)


def check_inside(name: str, start: Floats, end: Floats, record: Record) -> None:
    """Warn of rows that the record cuts. Refuse a list that misses the record altogether."""
    first, last = record.t0, record.t0 + record.duration
    edges, count = record.locate(start, end - start), len(start)
    if empty := int(((edges[0] == edges[1]) & (start >= first) & (end < last)).sum()):
        log.warning("%s: %d of %d rows are too short to hold a sample.", name, empty, count)
    start, end = start[end > start], end[end > start]
    slack = 1e-3 * record.dt
    if len(start) and ((end <= first) | (start >= last)).all():
        raise InputError(
            f"{name}: its times, {units.write_number(start.min())} to "
            f"{units.write_number(end.max())} s, all lie outside the record, "
            f"{units.write_number(first)} to {units.write_number(last)} s. Give the time at which "
            "the record starts with --t0, and check its duration."
        )
    if cut := int(((start < first - slack) | (end > last + slack)).sum()):
        log.warning(
            "%s: %d of %d rows reach outside the record, %s to %s s, and were cut to it.",
            name, cut, len(start), units.write_number(first), units.write_number(last),
        )  # fmt: skip
