"""Splitting a text into cells, and finding its separator and its header below any captions.

The `csv` module splits the lines, so quoting follows RFC 4180: a cell in double quotes may hold
separators, line breaks and doubled quotes. The first rows of the file are split by every separator
in turn. The caller says which cells make a header that it knows, and the separator that yields such
a header is the file's.

A *title* is the name of a column, and a *caption* is a line of text above the table. A *split* is
one line as one of the separators divides it, and `top` is all the splits of the first lines.
"""

import contextlib
import csv
import heapq
import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from gaptdi.base import dates
from gaptdi.base.errors import InputError, shown
from gaptdi.base.units import TIME_UNITS

HeaderTest = Callable[[list[str]], bool]
"""Says whether some cells are the header that a reader looks for."""

ALIGNED = "  "
"""The separator of columns that are lined up with two blanks or more."""
_SEPARATORS = (";", "\t", ",", "|", ALIGNED, " ")
"""In order of preference. A file with semicolons or tabs may also hold decimal commas."""

TICKET = re.compile(r"#[A-Za-z]{0,5}-?[0-9]")
"""The start of a ticket number such as #101 or #INC-2, whose # need not begin a comment."""
_SPREADSHEET_ERROR = re.compile(r"#(?:[A-Z/0]+[!?]|N/A|#{2,} *[,;\t] ?[^,;\s])")
"""The start of a row whose first cell is #REF!, #N/A, or the ##### of a narrow column."""
_COMMENT = re.compile(rf"[ \t]*(?!{TICKET.pattern}|{_SPREADSHEET_ERROR.pattern})#")
_CHARACTERS_AT_ONCE = 1 << 20
_ROWS_SEARCHED = 1_000
_NUMBER = re.compile(r"[+-]?[0-9.,][0-9.,:/eETZ+\- ]*")
"""Loosely, a number, a time of day or an ISO 8601 date."""
_WITH_UNIT = re.compile(r"[0-9.]+ ?[a-z]+|PT?[0-9].*")
"""A time such as "2 h", or PT2H as ISO 8601 has it."""
_WORDS_OF_PROSE = {"and", "the", "of", "in", "are", "is"}


class NoKnownHeader(InputError):
    """A file has no header that its reader knows, and is not plain rows of numbers either."""


@dataclass(frozen=True)
class Layout:
    """How a table lies in its file."""

    separator: str
    header: list[str] | None
    first_line: int
    """The rows begin on this line, or after it. All that is above it is captions and comments."""
    header_is_comment: bool = False


class Rows:
    """Goes once through a text, with one separator. `name` is the file's, for messages."""

    def __init__(self, text: str, separator: str, name: str) -> None:
        self._text, self._separator, self._name = text, separator, name
        self._position, self._lines_read = 0, 0

    def __iter__(self) -> Iterator[tuple[int, list[str]]]:
        """The line on which each row begins, and its cells. A comment, after a #, is one cell."""
        lines = (_as_delimited(line, self._separator) for line in iter(self._next_line, ""))
        reader = _reader(lines, self._separator)
        while self._position < len(self._text):
            number, start = self._lines_read + 1, self._position
            if _COMMENT.match(self._text, start):
                yield number, [self._next_line()[:-1]]
                continue
            has_open_quote = False
            try:
                cells = next(reader)
                has_open_quote = "\n" in "".join(cells)
                if has_open_quote:  # a stray quote would swallow rows, so check that it is closed
                    row = _as_delimited(self._text[start : self._position], self._separator)
                    next(_reader(io.StringIO(row), self._separator, strict=True))
            except csv.Error:
                cause = "is too long for a row of a table. Check what the file holds"
                if has_open_quote or self._lines_read > number:
                    cause = "opens a quote and does not close it. Close it"
                raise InputError(f"{self._name}, line {number} {cause}.") from None
            yield number, cells

    def _next_line(self) -> str:
        """The next line with a line break at its end, or nothing after the last."""
        start = self._position
        if start == len(self._text):
            return ""
        self._position = self._text.find("\n", start) + 1 or len(self._text)
        self._lines_read += 1
        return self._text[start : self._position].removesuffix("\n") + "\n"

    def take_until(self, other_line: re.Pattern[str]) -> tuple[range, str]:
        """Take many lines at once, for speed, and give their line numbers and unsplit text.

        They end at the next line break that `other_line` matches. With no match, none is taken.
        """
        start, first = self._position, self._lines_read + 1
        match = other_line.search(self._text, start - 1, start + _CHARACTERS_AT_ONCE)
        self._position = match.end() if match else start
        text = self._text[start : self._position]
        self._lines_read += text.count("\n")
        return range(first, self._lines_read + 1), _as_delimited(text, self._separator)


def delimiter_of(separator: str) -> str:
    """The one character that stands for a separator in what the `csv` module reads."""
    return "\t" if separator == ALIGNED else separator


def split_line(line: str, separator: str) -> list[str]:
    """The cells of one line, such as a header that stands in a comment."""
    line = _as_delimited(line[: csv.field_size_limit()].replace("\n", " "), separator)
    return [cell.strip() for cell in next(_reader([line], separator))]


def _reader(lines: Iterable[str], separator: str, *, strict: bool = False) -> Iterator[list[str]]:
    delimiter = delimiter_of(separator)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _as_delimited(text: str, separator: str) -> str:
    """Text whose columns are lined up with blanks, in a form that the `csv` module can split."""
    if separator == ALIGNED:
        return re.sub("[ \t]{2,}", "\t", "\n".join(map(str.strip, text.split("\n"))))
    if separator == " ":
        return "\n".join(map(str.strip, text.replace("\t", " ").split("\n")))
    return text


def looks_numeric(cell: str) -> bool:
    """Whether a cell holds a number or a date, and so is not a title."""
    return bool(_NUMBER.fullmatch(cell)) or dates.looks_like_date(cell)


def count_numeric(cells: list[str]) -> int:
    """How many of the cells hold a number or a date."""
    return sum(map(looks_numeric, cells))


def count_values(cells: list[str]) -> int:
    """How many of the cells hold a number, a date, or a time with its unit."""
    return sum(looks_numeric(cell) or bool(_WITH_UNIT.fullmatch(cell)) for cell in cells)


def tidy_cell(cell: str) -> str:
    """A cell on one line, without the blanks or single quotes around it."""
    cell = cell.replace("\n", " ").strip()
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] == "'" else cell


def comment_in(cells: list[str], separator: str) -> str | None:
    """The text after the #, if the row starts with one. A spreadsheet saves comments in cells."""
    text = separator.join(cells).strip()
    if not text.startswith("#") or _SPREADSHEET_ERROR.match(text):
        return None
    return text.lstrip("#").strip(" \t,;")


@dataclass(frozen=True)
class _Split:
    """A row near the top of the file, split by one of the separators that are being tried."""

    line: int
    separator: str
    cells: list[str]
    is_comment: bool

    @property
    def text(self) -> str:
        return self.separator.join(self.cells)

    @property
    def begins_with_numbers(self) -> bool:
        # In "47,25 117" the comma marks decimals, and the blank parts the columns.
        if self.separator == "," and any(re.fullmatch(r"[0-9.]+ +[0-9.]+", c) for c in self.cells):
            return False
        return not self.is_comment and count_numeric(self.cells[:2]) == 2

    @property
    def is_data(self) -> bool:
        return not self.is_comment and count_values(self.cells) > 1


def _top_splits(text: str) -> Iterator[_Split]:
    """The splits of the first lines that hold anything, by line and then by separator."""

    def split_by(separator: str) -> Iterator[_Split]:
        with contextlib.suppress(InputError):  # under the wrong separator, quotes may not pair up
            for line, cells in itertools.islice(Rows(text, separator, ""), _ROWS_SEARCHED):
                comment = comment_in(cells, separator)
                if comment and separator in ",;|" and re.match(f"# *(?:[{separator}]|$)", cells[0]):
                    comment = separator.join(cells)  # the # is a cell, as in "#,start,end"
                cells = [*map(tidy_cell, split_line(comment, separator) if comment else cells)]
                if separator.startswith(" "):
                    cells = _with_bracketed_units(cells)
                content = "".join(cells)
                if content.strip(' \t",;|') and not content.startswith("```"):  # Markdown's fence
                    yield _Split(line, separator, cells, comment is not None)

    return iter(heapq.merge(*map(split_by, _SEPARATORS), key=lambda split: split.line))


def _with_bracketed_units(cells: list[str]) -> list[str]:
    """Between blanks, "Start (s)" is one title."""
    joined: list[str] = []
    for cell in cells:
        if joined and cell.startswith(("(", "[")):
            joined[-1] += " " + cell
        else:
            joined.append(cell)
    return joined


def find_layout(text: str, name: str, is_header: HeaderTest, example_header: str) -> Layout:
    """Find the table's separator, header and first line. Errors suggest `example_header`.

    It tries, in this order: a known header on a line of its own; a known header in a comment above
    the rows; rows that begin with two numbers, and have no header; and a known header in a file
    of nothing but comments, which is an empty table. Anything else is refused.
    """
    header = _plain_header(_top_splits(text), is_header)
    if header:
        return Layout(header.separator, header.cells, header.line + 1)

    # The header, if there is one, is the last comment before the rows that names the columns.
    top = list(_top_splits(text))
    for _, group in itertools.groupby(top, lambda split: split.line):
        splits = list(group)  # one line, as each separator splits it
        if splits[0].is_comment:
            header = next((s for s in splits if is_header(s.cells) and _is_title_list(s)), header)
        elif row := _first_row(splits, header):
            _refuse_unknown_header(top, row, name, example_header)
            if header and _is_header_of(header, row):
                # In "#<tab>start<tab>end" the # may be the title of a column of row numbers.
                is_numbered = row.text.startswith("1\t") and len(row.cells) == len(header.cells) + 1
                titles = ["#", *header.cells] if is_numbered else header.cells
                return Layout(row.separator, titles, row.line, header_is_comment=True)
            return Layout(row.separator, None, row.line)
    if header and all(split.is_comment for split in top):
        return Layout(header.separator, header.cells, header.line + 1, header_is_comment=True)
    for separator in _SEPARATORS:  # an unclosed quote, if there is one, is the better explanation
        list(itertools.islice(Rows(text, separator, name), _ROWS_SEARCHED))
    if not top:
        raise InputError(f"{name} is empty. It needs at least a header: {example_header}.")
    raise NoKnownHeader(
        f"{name} is not a table that gaptdi knows. It needs a header such as {example_header}."
    )


def _plain_header(top: Iterable[_Split], is_header: HeaderTest) -> _Split | None:
    """The last known header above the rows, outside comments. An earlier one may be a caption."""
    header = None
    for split in top:
        is_hash_a_title = split.cells[0] == "#" and is_header(split.cells)  # "#,start,end"
        if split.is_comment and not is_hash_a_title:
            continue
        if header and split.line == header.line:
            continue  # a better separator has split this line already
        if is_header(split.cells):
            if not header or header.cells != split.cells:  # of equal headers, the first counts
                header = split
        elif header and split.is_data and (split.separator != " " or split.begins_with_numbers):
            break  # the rows have begun; a caption that is split at blanks proves nothing
        elif split.begins_with_numbers and not dates.looks_like_date(split.text):
            break  # a caption may begin with a date, but not with two plain numbers
    return header


def _first_row(splits: list[_Split], header: _Split | None) -> _Split | None:
    """Of the splits of one line, the one that best shows it to be a row of data, if any does.

    Best is one that begins with two numbers. Under a header, values in any columns will do: with
    as many cells as the header, or else split by the same kind of separator, blanks or not.
    """
    rows = [split for split in splits if split.begins_with_numbers]
    if header:
        data = [split for split in splits if split.is_data]
        rows += [split for split in data if len(split.cells) == len(header.cells)]
        rows += [s for s in data if s.separator.startswith(" ") == header.separator.startswith(" ")]
    return rows[0] if rows else None


def _is_title_list(comment: _Split) -> bool:
    """Whether a comment that names the columns is a list of titles, and not a sentence."""
    if comment.separator != " " or all("_" in cell for cell in comment.cells[:2]):
        return True  # a sentence has single blanks, and begins with no names such as start_s
    return len(comment.cells) <= 7 and not _WORDS_OF_PROSE & set(comment.cells)


def _is_header_of(comment: _Split, row: _Split) -> bool:
    """Whether the titles in a comment fit the first row."""
    if comment.cells == ["seg", "start", "stop", "duration"]:
        return False  # this only names LIGO's segwizard format, whose rows may be shorter
    words = set(re.findall("[a-z]+", comment.text.lower()))
    names_a_unit = bool(TIME_UNITS.keys() & words)  # as in "start in s, end in s"
    is_prose = all(" " in cell for cell in comment.cells) and not names_a_unit
    return not is_prose or len(comment.cells) >= len(row.cells)


def _lines_above(top: list[_Split], row: _Split) -> list[_Split]:
    return [split for split in top if split.separator == row.separator and split.line < row.line]


def _refuse_unknown_header(top: list[_Split], row: _Split, name: str, example_header: str) -> None:
    """A line shaped like the rows is no caption: it is an unknown header, or a broken row."""
    for above in _lines_above(top, row):
        cells = [cell for cell in above.cells if cell]
        has_columns = len(cells) > 1 and not row.separator.startswith(" ")
        is_like_row = len(cells) == sum(map(bool, row.cells)) or count_numeric(cells[:1])
        if not above.is_comment and (has_columns or is_like_row):
            raise NoKnownHeader(
                f"{name}, line {above.line}: {shown(above.text)} is neither a known header nor a "
                f"row of numbers. Name the columns {example_header}, or put # before a title."
            )


def guess_layout(text: str) -> Layout | None:
    """Find a table whose titles are unknown: the first row with two values, and the line above."""
    top = list(_top_splits(text))
    for _, group in itertools.groupby(top, lambda split: split.line):
        rows = [split for split in group if split.is_data]
        for row in rows:
            for above in _lines_above(top, row)[-1:]:
                fits = len(above.cells) >= len(row.cells) or row.separator.startswith(" ")
                if fits and len(above.cells) > 1 and not count_numeric(above.cells):
                    return Layout(row.separator, above.cells, row.line, above.is_comment)
        if rows and all(above.is_comment for above in _lines_above(top, rows[0])):
            return Layout(rows[0].separator, None, rows[0].line)
    return None
