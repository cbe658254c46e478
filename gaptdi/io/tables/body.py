"""The records below a header: which are rows, and which are comments."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from gaptdi.base import dates
from gaptdi.base.errors import InputError
from gaptdi.base.zones import read_zone
from gaptdi.io.tables.cells import (
    comment_text,
    count_numeric,
    is_blank,
    is_comment,
    split_line,
    split_record,
)
from gaptdi.io.tables.layout import Layout

_TICKET = re.compile(r'\s*(?:"#|#[A-Za-z]{0,5}-?[0-9])')
_REMARK = re.compile(r"(?<=\S)\s+#\s")


@dataclass
class Body:
    """The rows of a table, the number of the line on which each begins, and the comments."""

    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    """Warnings of lines that could be taken either way."""


def read_body(
    lines: Sequence[str], layout: Layout, name: str, is_free_text: Callable[[str], bool]
) -> Body:
    """Read the records. In a column whose title `is_free_text`, a # may be a part of the cell."""
    body, header, separator = Body(), layout.header or [], layout.separator
    free = [is_free_text(title) for title in header]
    tickets: list[int] = []
    index = layout.first_line
    while index < len(lines):
        line, number = lines[index], index + 1
        if "#" in line and is_comment(line):
            is_row = count_numeric(split_line(line, separator)[1:]) > 1
            if not (is_row and free and free[0] and _TICKET.match(line)):
                _add_comment(body, line, separator, f"{name}, line {number}")
                index += 1
                continue
            if not line.lstrip().startswith('"'):
                tickets.append(number)
        record = split_record(lines, index, separator, len(header))
        if record is None:
            raise InputError(
                f"{name}, line {number} opens a quote and does not close it. Close it."
            )
        cells = record.cells
        if "#" in line and record.line_count == 1:
            cells = _without_remark(line, cells, separator, free)
        if any(cells) and cells != header:
            body.rows.append(cells)
            body.lines.append(number)
        index += record.line_count
    if 0 < len(tickets) < len(body.rows):
        body.doubts.append(
            f"{name}, line {tickets[0]} starts with #, and is read as a row. "
            "If it is a comment, put a blank after the #."
        )
    if not header or is_blank(separator):
        _join_dates(body.rows, len(header))
    return body


def _add_comment(body: Body, line: str, separator: str, place: str) -> None:
    body.comments.append(comment_text(line))
    if (
        re.match(r'"?#\w', line)
        and count_numeric(split_line(line.replace("#", "", 1), separator)) > 1
    ):
        body.doubts.append(f"{place} starts with #, so it is skipped as a comment.")


def _without_remark(line: str, cells: list[str], separator: str, free: list[bool]) -> list[str]:
    """The cells of a line that may end in a remark, as "100,200 # checked" does."""
    for remark in _REMARK.finditer(line):
        before = line[: remark.start()]
        if before.count('"') % 2:
            continue
        kept = split_line(before, separator, len(free))
        in_free_text = 0 < len(kept) <= len(free) and free[len(kept) - 1]
        stands_apart = separator in remark[0][:-1]
        if not in_free_text or stands_apart or len(cells) > len(free):
            return kept
    return cells


def _join_dates(rows: list[list[str]], titles: int) -> None:
    """Join each day with the time after it, unless the header has a title for every cell."""
    if not any(dates.is_day(cell) for row in rows[:2] for cell in row):
        return
    if titles >= max(map(len, rows)):
        return
    for row in rows:
        joined: list[str] = []
        for cell in row:
            if joined and _goes_on_with(joined[-1], cell):
                joined[-1] += " " + cell
            else:
                joined.append(cell)
        row[:] = joined


def _goes_on_with(date: str, cell: str) -> bool:
    """Whether `cell` is the next part of `date`."""
    if dates.is_day(date):
        return dates.is_clock(cell)
    after_clock = cell.upper() in ("AM", "PM") or (cell.isupper() and read_zone(cell) is not None)
    return after_clock and dates.looks_like_date(date)
