"""Sorting the lines of a table into rows of data and the text around them.

`read_sheet` goes through the lines below the header, and sets aside what is not data: comments,
empty rows, a row of units, the header again, and a footer. What is left is regular CSV. Only odd
rows are split and looked at one by one. The *plain* rows between them, which are nearly all of a
long file, are recognised by a regular expression and kept as they are, for speed.

A *value* is a number, a date, or a time with its unit. A line with two values looks like a row. The
separator `ALIGNED` stands for columns that are lined up with two blanks or more.
"""

import csv
import functools
import io
import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gaptdi.base import dates
from gaptdi.base.arrays import count_up
from gaptdi.base.errors import InputError, shown
from gaptdi.base.notes import caution, notice
from gaptdi.base.time_scales import read_zone
from gaptdi.io.tables.layout import (
    ALIGNED,
    TICKET,
    Layout,
    Rows,
    comment_in,
    count_numeric,
    count_values,
    delimiter_of,
    split_line,
    tidy_cell,
)
from gaptdi.io.tables.sheet import Sheet, TextLine
from gaptdi.io.tables.titles import is_row_of_units, with_units

_TOTAL = re.compile(r"(?i:(?:grand )?totals?\b|sum\b|number of\b)")
"""The start of a row that may sum up a table."""
_BLANKS = "[ \t]*+"
_MOST_PLAIN_CELLS = 200
"""A wider row is split by `csv`, as its regular expression would be slow to compile."""
_CAUTIONS = {
    "log-row-starts-with-hash": "starts with #, and is read as a row. If it is a comment, put a "
    "blank after the #.",
    "log-comment-like-row": "starts with #, so it is skipped as a comment, though it looks like a "
    "row. If it is one, remove the #, or put its first cell in quotes.",
    "log-row-inside-quotes": "has a quoted cell that runs on over what looks like another row. "
    "That is read as text: if it is a row, close the quote before it.",
}
"""The cautions about lines that could be read in two ways, by their codes."""


def read_sheet(
    text: str,
    name: str,
    layout: Layout,
    is_free_text: Callable[[str], bool] = lambda _title: False,
) -> Sheet:
    """Read the table that `layout` locates. In a column that `is_free_text`, # is no comment."""
    header, rows = layout.header or [], Rows(text, layout.separator, name)
    sorter = _RowSorter(name, layout, header, [*map(is_free_text, header)])
    for line, cells in rows:
        if sorter.take_row(line, cells):
            sorter.take_plain(rows)
    sorter.skip_footer()
    first_lines, counts = np.array(sorter.runs, np.int64).reshape(-1, 2).T
    if len(sorter.doubtful["log-row-starts-with-hash"]) == counts.sum():
        del sorter.doubtful["log-row-starts-with-hash"]  # all rows do, so none is a comment
    for code, numbers in sorter.doubtful.items():
        if numbers:
            more = f" (and {len(numbers) - 1} more)" if len(numbers) > 1 else ""
            caution(code, f"{name}, line {numbers[0]}{more} {_CAUTIONS[code]}")
    column_numbers = map(str, range(max(len(header), len(sorter.first_cells), 1)))
    lines = first_lines.repeat(counts) + count_up(counts)  # the line of each row
    body = b"".join([sorter.as_csv(column_numbers), *sorter.body])
    return Sheet(name, layout, sorter.header, sorter.text_lines, lines, sorter.first_cells, body)


@dataclass
class _RowSorter:
    """Goes through the rows of a file, and parts the data from the text around them."""

    name: str
    layout: Layout
    header: list[str]
    is_free_text: list[bool]
    text_lines: list[TextLine] = field(default_factory=list)
    doubtful: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    """The lines that need each of the cautions in `_CAUTIONS`."""
    has_split_dates: bool = False
    """Whether a day and its time stand in cells of their own, with no title for each."""
    time_column: int | None = None
    """A column in which the last row of data has a number or a date."""
    follows_empty_line: bool = False
    footer: list[tuple[int, list[str]]] = field(default_factory=list)
    """Lines of text since the last row of data. They are a footer unless more data follow."""
    first_cells: list[str] = field(default_factory=list)
    """For each column, the first cell so far that is not empty."""
    body: list[bytes] = field(default_factory=list)
    """The data as CSV, with an entry for each run of rows."""
    runs: list[tuple[int, int]] = field(default_factory=list)
    """For each run: its first line, and its number of rows."""

    def take_row(self, line: int, cells: list[str]) -> bool:
        """Take the next row of the file. Returns whether it is data."""
        if not self._is_in_table(line, cells):
            self.follows_empty_line = True
            return False
        cells = self._repaired(line, cells)
        text = self.layout.separator.join(cells)
        if text == self.layout.separator.join(self.layout.header or []):  # the header again
            self.skip_footer()
        elif self.header and not self.runs and is_row_of_units(cells):
            self.header = with_units(self.header, cells, f"{self.name}, line {line}")
        elif self.runs and self._may_be_footer(cells, text):
            self.footer.append((line, cells))
        else:
            for row in [*self.footer, (line, cells)]:
                self._keep(*row)
            self.footer, self.follows_empty_line = [], False
            self.time_column = next((i for i, c in enumerate(cells) if c[:1].isdigit()), None)
            return True
        return False

    def take_plain(self, rows: Rows) -> None:
        """After a row of data, keep the plain rows that follow it, without splitting them."""
        width = len(self.first_cells)
        cells_may_touch = self.layout.separator == ALIGNED and width < len(self.header)
        if self.has_split_dates or cells_may_touch:  # so each row needs `_repaired`
            return
        if self.time_column is not None and width <= _MOST_PLAIN_CELLS:
            # A row that fills a column for the first time is not plain, as `_keep` must see it.
            may_be_filled = tuple(map(bool, self.first_cells))
            pattern = _end_of_plain_rows(self.layout.separator, may_be_filled, self.time_column)
            lines, text = rows.take_until(pattern)
            self.runs.append((lines.start, len(lines)))
            self.body.append(text.encode(errors="replace"))

    def _keep(self, line: int, cells: list[str]) -> None:
        """Add a row to the data, if it has no more cells than the header has titles."""
        width = len(self.header) or len(cells)
        if any(cells[width:]):
            raise InputError(
                f"{self.name}, line {line} has {len(cells)} cells, and the header {width}. "
                f'Put quotes around a cell that holds the separator, "{self.layout.separator}".'
            )
        cells = cells[:width]
        pairs = itertools.zip_longest(self.first_cells, cells, fillvalue="")
        self.first_cells = [first or cell for first, cell in pairs]
        self.runs.append((line, 1))
        self.body.append(self.as_csv(cells))

    def as_csv(self, cells: Iterable[str]) -> bytes:
        """One line of the data. Between blanks, an empty cell needs quotes too."""
        text, delimiter = io.StringIO(), delimiter_of(self.layout.separator)
        quoting: Any = csv.QUOTE_ALL if delimiter == " " else csv.QUOTE_MINIMAL
        csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator="\n").writerow(cells)
        return text.getvalue().encode(errors="replace")

    def _is_in_table(self, line: int, cells: list[str]) -> bool:
        """False for an empty line, a comment or a title. The last two are kept in `text_lines`."""
        separator = self.layout.separator
        text, comment = separator.join(cells).strip(), comment_in(cells, separator)
        if line < self.layout.first_line:
            is_header = not self.layout.header_is_comment and line == self.layout.first_line - 1
            if text and not (is_header and self.header):
                self.text_lines.append(TextLine(line, comment or text, comment is not None))
            return False
        if comment is None:  # three backticks are left by pasting from Markdown
            return bool("".join(cells).strip()) and not text.startswith("```")
        # A true comment comes as one cell. With values beside it, the # is part of a name.
        if any(self.is_free_text[:1]) and count_values([*map(tidy_cell, cells[1:])]) > 1:
            if TICKET.match(cells[0]):  # no blank follows the #, as in #101 or #INC-2
                self.doubtful["log-row-starts-with-hash"].append(line)
            return True
        self.text_lines.append(TextLine(line, comment, is_comment=True))
        as_row = split_line(comment, separator)
        if count_values(as_row) > 1 and len(as_row) <= max(len(self.header), 4):
            self.doubtful["log-comment-like-row"].append(line)
        return False

    def _repaired(self, line: int, cells: list[str]) -> list[str]:
        """The cells of a row without its remark, and with each date in one cell."""
        separator, width = self.layout.separator, len(self.header)
        later_lines = (more for cell in cells for more in cell.split("\n")[1:])
        if any(count_numeric(split_line(more, separator)) > 1 for more in later_lines):
            self.doubtful["log-row-inside-quotes"].append(line)
        cells = self._without_remark([*map(tidy_cell, cells)])
        if separator == ALIGNED and len(cells) < width:  # a wide number nearly touches the next
            # Split at a blank after a number, but not between a day and its time.
            parts = (re.split(r"(?<=[0-9.]) (?![0-9]{2}:)", cell) for cell in cells)
            cells = list(itertools.chain(*parts))
        if not self.has_split_dates and (not width or separator.startswith(" ")):
            self.has_split_dates = len(cells) > width and _with_whole_dates(cells) != cells
        return _with_whole_dates(cells) if self.has_split_dates else cells

    def _without_remark(self, cells: list[str]) -> list[str]:
        """Cut a row where a # stands between blanks, as in "100,200 # checked"."""
        for column, cell in enumerate(cells):
            remark = re.search(r"(?:^|\s)#(?:\s|$)", cell)
            if not remark or (column == 0 and remark.start() == 0):
                continue
            stands_apart = remark.start() == 0 and self.layout.separator.isspace()
            is_text = any(self.is_free_text[column : column + 1]) and len(cells) <= len(self.header)
            if stands_apart:
                return cells[:column]
            if not is_text:
                return [*cells[:column], cell[: remark.start()].strip()]
        return cells

    def _may_be_footer(self, cells: list[str], text: str) -> bool:
        """Whether a row is a total, or is text that an empty line sets apart from the table."""
        if _TOTAL.match(text):  # but "Total loss of lock" may be the cause of an outage
            time = cells[self.time_column : self.time_column + 1] if self.time_column else []
            says_only_total = bool(_TOTAL.fullmatch(cells[0].rstrip(":")))
            return count_values(cells) < 2 and (says_only_total or not count_values(time))
        has_digits = self.layout.separator != " " and re.search("[0-9]", "".join(cells[1:]))
        is_prose = text[:1].isalpha() and not count_values(cells) and not has_digits
        return self.follows_empty_line and is_prose

    def skip_footer(self) -> None:
        """Keep the lines of a footer as text, and say so."""
        separator = self.layout.separator
        texts = [
            TextLine(n, separator.join(cells).strip(" \t,;|"), False) for n, cells in self.footer
        ]
        if texts:
            line, text, _ = texts[0]
            notice(
                "log-footer-skipped",
                f"{self.name}, line {line}: {shown(text)} begins a footer, which is skipped.",
            )
        self.text_lines += texts
        self.footer = []


@functools.lru_cache(maxsize=64)
def _end_of_plain_rows(
    separator: str, may_be_filled: tuple[bool, ...], time_column: int
) -> re.Pattern[str]:
    """Finds the line break before a line that is not a plain row.

    A plain row is no total, and has no # and no cell in single quotes. Its cell in `time_column`
    begins like a number, and any other is empty unless it `may_be_filled`. Unless blanks are the
    separator, the row may end early or in spare separators. `*+` and `++` never backtrack.
    """
    word, sep = r"""[^\s"'#]++""", re.escape(separator)
    indent, end = _BLANKS, _BLANKS
    if separator == ALIGNED:
        cell, between = f"{word}(?: {word})*", "(?:[ \t]{2,}+|\t)"
    elif separator == " ":
        cell, between = word, "[ \t]++"
    else:
        bare = rf"""[^{sep}"'#\r\n]*+"""
        quoted = r""" *"(?!\s*')[^"#\r\n]*+\""""
        with_apostrophe = rf""" *[^\s{sep}"'#][^{sep}"#\r\n]*+"""
        cell, between = f"(?:{bare}|{quoted}|{with_apostrophe})", f"(?:{sep}|(?=\n))"
        indent, end = "", f"{sep}*+"
    cells = [cell if is_filled else '(?:""|)' for is_filled in may_be_filled]
    cells[time_column] = '(?=[ "]*+[-+.]?[0-9])' + cell
    no_total = f'(?![ "]*+{_TOTAL.pattern})' if time_column > 0 else ""
    return re.compile(f"\n(?!{indent}{no_total}{between.join(cells)}{end}\n)")


def _with_whole_dates(cells: list[str]) -> list[str]:
    """Join each day with the time, the AM or PM and the zone that follow it."""
    joined: list[str] = []
    for cell in cells:
        if not joined or not dates.looks_like_date(joined[-1]):
            continues = False
        elif dates.is_day(joined[-1]):
            continues = dates.is_time_of_day(cell)
        else:
            continues = cell.upper() in ("AM", "PM") or bool(cell.isupper() and read_zone(cell))
        if continues:
            joined[-1] += " " + cell
        else:
            joined.append(cell)
    return joined
