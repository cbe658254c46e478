"""A table of text: its header, its columns, and the titles and comments around it.

`read_sheet` takes the rows of cells below the header, and sorts out what is not data: comments,
empty rows, a row of units, the header again, and a footer. The cells stay text, as only the caller
knows which columns hold numbers, dates or names.
"""

import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gaptdi.base import dates
from gaptdi.base.errors import InputError, shown
from gaptdi.base.notes import caution, notice
from gaptdi.base.time_scales import read_zone
from gaptdi.io.tables.layout import Layout, comment_in, count_numeric, count_values, tidy_cell
from gaptdi.io.tables.rows import ALIGNED, TICKET, Readings, RowBlock, split_line
from gaptdi.io.tables.titles import is_row_of_units, with_units

_SUMMARY = re.compile(r"(?:grand )?totals?\b|sum\b|number of\b", re.IGNORECASE)
_DOUBTS = {
    "log-row-starts-with-hash": "starts with #, and is read as a row. If it is a comment, put a "
    "blank after the #.",
    "log-comment-like-row": "starts with #, so it is skipped as a comment, though it looks like a "
    "row. If it is one, remove the #, or put its first cell in quotes.",
    "log-row-inside-quotes": "has a quoted cell that runs on over what looks like another row. "
    "That is read as text: if it is a row, close the quote before it.",
}
"""The cautions about lines that could be read in two ways, by their codes."""


class Labels(NamedTuple):
    """A column of names: the distinct ones in order of first use, and the index of each row's."""

    names: list[str]
    codes: NDArray[np.int32]

    @classmethod
    def of(cls, cells: Iterable[str]) -> "Labels":
        """The labels of some cells."""
        code_of = defaultdict[str, int](itertools.count().__next__)
        codes = np.fromiter(map(code_of.__getitem__, cells), np.int32)
        return cls(list(code_of), codes)

    @classmethod
    def in_texts(cls, texts: Iterable[str]) -> "Labels":
        """The labels of cells that stand on the lines of some texts."""
        code_of, codes = defaultdict[str, int](itertools.count().__next__), [np.empty(0, np.int32)]
        for text in texts:
            first, count = text.partition("\n")[0], text.count("\n") + 1
            if len(text) + 1 == count * (len(first) + 1) and f"{text}\n" == f"{first}\n" * count:
                codes.append(np.full(count, code_of[first], np.int32))
            else:
                codes.append(np.fromiter(map(code_of.__getitem__, text.split("\n")), np.int32))
        return cls(list(code_of), np.concatenate(codes))

    def renamed(self, names: Iterable[str]) -> "Labels":
        """With a new name for each old one. Names that have become equal are merged."""
        merged = Labels.of(names)
        return Labels(merged.names, merged.codes[self.codes])

    def first_row(self, name: str) -> int:
        """The first row that has this name."""
        return int((self.codes == self.names.index(name)).argmax())

    def by_row(self) -> list[str]:
        """The name of each row."""
        return [self.names[code] for code in self.codes.tolist()]


class TextLine(NamedTuple):
    """A line of a file that is not a part of its table."""

    number: int
    text: str
    is_comment: bool


@dataclass(frozen=True)
class Sheet:
    """The cells of a table, and the text around it. Rows and columns are counted from 0."""

    name: str
    layout: Layout
    header: list[str]
    """The titles, with any row of units worked in. Empty if there is no header."""
    text_lines: list[TextLine]
    lines: NDArray[np.int32]
    """The line of the file on which each row begins."""
    widths: NDArray[np.int32]
    """The number of cells in each row."""
    blocks: list[list[str]]
    """For each block of rows, the cells of each column, joined by line breaks to save memory."""

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.header) or int(self.widths.max(initial=0))

    def place(self, row: int) -> str:
        """Where a row is, for a message."""
        return f"{self.name}, line {self.lines[row]}"

    def title(self, column: int) -> str:
        """What a message calls a column."""
        return "".join(self.header[column : column + 1]) or f"column {column + 1}"

    def texts(self, column: int) -> Iterator[str]:
        """The cells of a column, a block at a time, with a line break between two cells."""
        for block in self.blocks:
            yield block[column] if column < len(block) else "\n" * block[0].count("\n")

    def cells(self, column: int) -> Iterator[str]:
        """Each cell of a column. A row that is too short has an empty one."""
        return itertools.chain.from_iterable(text.split("\n") for text in self.texts(column))

    def cell(self, row: int, column: int) -> str:
        """One cell. It is slow to find, so this is for messages."""
        return next(itertools.islice(self.cells(column), row, None))

    def first_cell(self, column: int) -> str:
        """The first cell of a column that is not empty, if there is one."""
        return next(filter(None, self.cells(column)), "")

    def labels(self, column: int) -> Labels:
        """The cells of a column, with each distinct text held once."""
        return Labels.in_texts(self.texts(column))

    def error(self, row: int, column: int, complaint: str) -> InputError:
        """An error that names a cell and shows it. The `complaint` continues that sentence."""
        cell = self.cell(row, column)
        content = shown(cell) if cell else "empty"
        return InputError(f"{self.place(row)}: {self.title(column)} is {content}, {complaint}")


def read_sheet(
    readings: Readings,
    name: str,
    layout: Layout,
    is_free_text: Callable[[str], bool] = lambda _title: False,
) -> Sheet:
    """Read the table that `layout` locates. Under a title that `is_free_text`, # is plain text."""
    header = layout.header or []
    sorter = _RowSorter(name, layout, header, [*map(is_free_text, header)])
    blocks, lines, widths = [], [np.empty(0, np.int32)], [np.empty(0, np.int32)]
    for block in readings[layout.separator]():
        columns = block.columns()
        if not sorter.is_all_data(block, columns):
            block = sorter.data_in(block)
            columns = block.columns()
        if block.lines:
            lines.append(np.array(block.lines, np.int32))
            widths.append(block.widths())
            blocks.append(columns)
    sorter.skip_footer()
    line, width = np.concatenate(lines), np.concatenate(widths)
    if len(sorter.doubtful["log-row-starts-with-hash"]) == len(line):
        del sorter.doubtful["log-row-starts-with-hash"]  # all rows do, so none is a comment
    for code, (first, *others) in filter(lambda entry: entry[1], sorter.doubtful.items()):
        more = f" (and {len(others)} more)" if others else ""
        caution(code, f"{name}, line {first}{more} {_DOUBTS[code]}")
    return Sheet(name, layout, sorter.header, sorter.text_lines, line, width, blocks)


@dataclass
class _RowSorter:
    """Goes through the rows of a file, and parts the data from the text around them."""

    name: str
    layout: Layout
    header: list[str]
    is_free_text: list[bool]
    text_lines: list[TextLine] = field(default_factory=list)
    doubtful: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    """The lines that need each of the cautions in `_DOUBTS`."""
    has_split_dates: bool = False
    """Whether a day and its time stand in cells of their own, with no title for each."""
    time_column: int | None = None
    """A column in which the last row of data has a number or a date."""
    has_begun: bool = False
    follows_empty_line: bool = False
    footer: list[tuple[int, list[str]]] = field(default_factory=list)
    """Lines of text since the last row of data. They are a footer unless more data follow."""

    def is_all_data(self, block: RowBlock, columns: list[str]) -> bool:
        """Whether a block just goes on as the rows before it, so that all of it is data."""
        if self.time_column is None or self.time_column >= len(columns):
            return False
        if self.footer or self.follows_empty_line or self.has_split_dates:
            return False
        if len(columns) != (len(self.header) or len(columns)):
            return False
        if self.layout.separator == ALIGNED and block.widths().min() < len(columns):
            return False
        for text in columns:  # a remark, a cell in single quotes, or a cell over several lines
            if (
                "#" in text
                or ("'" in text and "\n'" in f"\n{text}")
                or text.count("\n") >= len(block.lines)
            ):
                return False
        return not re.search(r"\n(?![-+.]?[0-9])", "\n" + columns[self.time_column])

    def data_in(self, block: RowBlock) -> RowBlock:
        """The rows of a block that hold data."""
        separator, titles, data = self.layout.separator, self.layout.header or [], []
        for line, cells in block.rows():
            if not self._is_in_table(line, cells):
                self.follows_empty_line = True
                continue
            cells = self._repaired(line, cells)
            text = separator.join(cells)
            if text == separator.join(titles):
                self.skip_footer()
            elif self.header and not self.has_begun and is_row_of_units(cells):
                self.header = with_units(self.header, cells, f"{self.name}, line {line}")
            elif self.has_begun and self._may_be_footer(cells, text):
                self.footer.append((line, cells))
            else:
                data += [*self.footer, (line, cells)]
                self.footer, self.has_begun, self.follows_empty_line = [], True, False
                self.time_column = next((i for i, c in enumerate(cells) if c[:1].isdigit()), None)
        return RowBlock([line for line, _ in data], [self._checked(*row) for row in data])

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
        # Only a cell in quotes, or a ticket such as #101, has other cells beside it here.
        if any(self.is_free_text[:1]) and count_values([*map(tidy_cell, cells[1:])]) > 1:
            if TICKET.match(cells[0]):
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
            parts = (re.split(r"(?<=[0-9.]) (?![0-9]{2}:)", cell) for cell in cells)
            cells = list(itertools.chain(*parts))
        if not self.has_split_dates and (not width or separator.startswith(" ")):
            self.has_split_dates = len(_with_whole_dates(cells)) < len(cells) > width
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
        if _SUMMARY.match(text):  # but "Total loss of lock" may be the cause of an outage
            time = cells[self.time_column :][:1] if self.time_column else []
            is_bare = any(_SUMMARY.fullmatch(cell.rstrip(":")) for cell in cells[:1])
            return count_values(cells) < 2 and (is_bare or not count_values(time))
        return self.follows_empty_line and text[:1].isalpha() and not count_values(cells)

    def _checked(self, line: int, cells: list[str]) -> list[str]:
        """The cells of a row, if it has no more of them than the header has titles."""
        width = len(self.header)
        if width and any(cells[width:]):
            raise InputError(
                f"{self.name}, line {line} has {len(cells)} cells, and the header {width}. "
                f'Put quotes around a cell that holds the separator, "{self.layout.separator}".'
            )
        return cells[:width] if width else cells

    def skip_footer(self) -> None:
        """Keep the lines of a footer as text, and say so."""
        separator = self.layout.separator
        texts = [
            TextLine(n, separator.join(cells).strip(" \t,;|"), False) for n, cells in self.footer
        ]
        for line, text, _ in texts[:1]:
            notice(
                "log-footer-skipped",
                f"{self.name}, line {line}: {shown(text)} begins a footer, which is skipped.",
            )
        self.text_lines += texts
        self.footer = []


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
