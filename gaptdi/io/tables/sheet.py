"""A table in text as people save it: with any separator, and with titles and comments.

`layout` finds where the table begins, and `body` reads its records. For a long and regular table
`plain_rows` does that faster. Either way the result is a `Sheet`.
"""

import contextlib
import csv
import logging
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError, shown
from gaptdi.base.time_scales import TIME_SCALES
from gaptdi.base.units import TIME_UNITS
from gaptdi.io.tables.body import read_body
from gaptdi.io.tables.cells import split_line
from gaptdi.io.tables.layout import HeaderTest, Layout, find_layout
from gaptdi.io.tables.plain_rows import Labels, PlainRows

log = logging.getLogger(__name__)

HEAD_LINES = 1_000
"""A table with more lines may take the short cut. These first ones show how it is laid out."""


def words_of(title: str) -> list[str]:
    """The words of a column's title: "Start (s)", "start_s" and "startS" give the same."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).lower()
    return re.findall(r"[^\W\d_]+|[0-9]+", spaced)


@dataclass(frozen=True)
class Sheet:
    """The cells of a table, and the text around it."""

    name: str
    separator: str
    header: list[str] | None
    header_is_comment: bool
    titles: list[str]
    """The records above the table that are not comments."""
    comments: list[str]
    lines: Sequence[int]
    """The number of the line on which each row begins."""
    rows: Sequence[list[str]]
    head: list[list[str]]
    """The first rows, which are cheap to look at however long the table is."""
    last_row_width: int
    ends_in_newline: bool
    doubts: list[str]
    """Warnings of lines that could be taken for rows or for comments."""

    def place(self, row: int) -> str:
        """Where a row is, for a message."""
        return f"{self.name}, line {self.lines[row]}"

    def title(self, column: int) -> str:
        """What a message calls a column."""
        header = self.header or []
        return (header[column] if column < len(header) else "") or f"column {column + 1}"

    def cells(self, column: int) -> list[str]:
        """The text of a column. A row that is too short has an empty cell."""
        if isinstance(self.rows, PlainRows):
            return list(self.rows.cells(column))
        return [row[column] if column < len(row) else "" for row in self.rows]

    def first_cell(self, column: int) -> str:
        """The first cell near the top of a column that is not empty."""
        return next((row[column] for row in self.head if column < len(row) and row[column]), "")

    def labels(self, column: int) -> Labels:
        """The text of a column, with each distinct cell held once."""
        if isinstance(self.rows, PlainRows) and column in self.rows.labels:
            return self.rows.labels[column]
        if isinstance(self.rows, PlainRows) and column >= self.last_row_width:
            return Labels.empty(len(self.rows))
        return Labels.of(self.cells(column))

    def has_more_labels(self, column: int, most: int) -> bool:
        """Whether a column has more than `most` distinct cells, for `most` up to 10,000."""
        if isinstance(self.rows, PlainRows) and column in self.rows.has_many_labels:
            return True
        return len(self.labels(column).names) > most

    def plain_numbers(self, column: int) -> Floats | None:
        """The numbers of a column, if the short cut has read them."""
        return self.rows.numbers.get(column) if isinstance(self.rows, PlainRows) else None

    def plain_dates(self, column: int) -> Floats | None:
        """The microseconds from 1970 to each date in UTC, if the short cut has read them."""
        return self.rows.dates.get(column) if isinstance(self.rows, PlainRows) else None

    def with_rows(self, changed: Mapping[int, list[str]]) -> "Sheet":
        """The sheet with other cells in some rows."""
        rows = [changed.get(row, cells) for row, cells in enumerate(self.rows)]
        return replace(self, rows=rows, head=rows[:HEAD_LINES])

    def error(self, row: int, column: int, complaint: str) -> InputError:
        """An error that names a cell and shows it. The `complaint` goes on from there."""
        cells = self.rows[row]
        found = shown(cells[column]) if column < len(cells) and cells[column] else "empty"
        return InputError(f"{self.place(row)}: {self.title(column)} is {found}, {complaint}")


def read_sheet(text: str, name: str, is_header: HeaderTest, wanted: str) -> Sheet:
    """Find the table in `text`. `wanted` says in a message what its header should be."""
    return read_laid_out(text, name, lambda lines: find_layout(lines, name, is_header, wanted))


def read_laid_out(
    text: str,
    name: str,
    find: Callable[[list[str]], Layout],
    is_free_text: Callable[[str], bool] = lambda _title: False,
) -> Sheet:
    """Read the table that `find` finds. A # may belong to a cell whose title `is_free_text`."""

    def read_lines(part: str) -> Sheet:
        # A fence is left by pasting from Markdown.
        lines = ["" if line.startswith("```") else line for line in part.split("\n")]
        try:
            return _read_records(lines, name, find(lines), is_free_text)
        except csv.Error as error:
            raise InputError(f"{name} is not a table ({error}). Check its quotes.") from None

    sheet = None
    head_end = _start_of_line(text, HEAD_LINES)
    if head_end < len(text):
        with contextlib.suppress(InputError):  # the general reader will say what is wrong
            sheet = _by_short_cut(read_lines(text[:head_end]), text)
    sheet = sheet or read_lines(text)
    for doubt in sheet.doubts:
        log.warning("%s", doubt)
    return sheet


def _start_of_line(text: str, index: int) -> int:
    offset = 0
    for _ in range(index):
        offset = text.find("\n", offset) + 1
        if not offset:
            return len(text)
    return offset


def _by_short_cut(head: Sheet, text: str) -> Sheet | None:
    """The whole table, if it goes on as regularly as its `head` begins."""
    if not head.rows:
        return None
    first, first_line = head.rows[0], head.lines[0]
    offset = _start_of_line(text, first_line - 1)
    as_written = split_line(text[offset : text.find("\n", offset)], head.separator)
    if as_written != first or len(first) > len(head.header or first):
        return None
    rows = PlainRows.read(text, offset, head.separator, head.head)
    if rows is None:
        return None
    lines = range(first_line, first_line + len(rows))
    return replace(head, rows=rows, lines=lines, ends_in_newline=text.endswith("\n"))


def _read_records(
    lines: list[str], name: str, layout: Layout, is_free_text: Callable[[str], bool]
) -> Sheet:
    body = read_body(lines, layout, name, is_free_text)
    header = layout.header
    while header and body.rows and _is_row_of_units(body.rows[0]):
        header = _with_units(header, body.rows.pop(0), f"{name}, line {body.lines.pop(0)}")
    for number, cells in zip(body.lines, body.rows, strict=True):
        if header and len(cells) > len(header) and any(cells[len(header) :]):
            raise InputError(
                f"{name}, line {number} has {len(cells)} cells, and the header {len(header)}. "
                f'Put quotes around a cell that holds the separator, "{layout.separator}".'
            )
    return Sheet(
        name=name,
        separator=layout.separator,
        header=header,
        header_is_comment=layout.header_is_comment,
        titles=layout.titles,
        comments=layout.comments + body.comments,
        lines=body.lines,
        rows=body.rows,
        head=body.rows[:HEAD_LINES],
        last_row_width=len(body.rows[-1]) if body.rows else 0,
        ends_in_newline=not lines[-1],
        doubts=body.doubts,
    )


def _is_row_of_units(cells: list[str]) -> bool:
    units = [cell for cell in cells if cell.strip("()[]-")]
    known = {*TIME_UNITS, *TIME_SCALES, "utc"}
    return bool(units) and all(
        unit.strip("()[]-").lower() in known or re.fullmatch(r"[(\[][^\W\d]+[)\]]", unit)
        for unit in units
    )


def _with_units(header: list[str], cells: list[str], place: str) -> list[str]:
    """The header with a row of units worked into its titles."""
    titles = list(header)
    for column, (title, cell) in enumerate(zip(header, cells, strict=False)):
        unit, last_word = cell.strip("()[]-").lower(), "".join(words_of(title)[-1:])
        if unit in TIME_UNITS and last_word in TIME_UNITS:
            if TIME_UNITS[unit] != TIME_UNITS[last_word]:
                raise InputError(f"{place}: these units contradict the header. Correct one.")
        elif unit and unit != last_word:
            titles[column] = f"{title} ({unit})"
    return titles
