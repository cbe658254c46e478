"""From delimited text to rows of cells, with the standard library's `csv` module.

Quoting follows RFC 4180: a cell in double quotes may hold separators, line breaks and doubled
quotes. This is the only module that knows how a table is stored. The others take rows of cells, so
another kind of file needs only a function that gives such rows.
"""

import csv
import functools
import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from gaptdi.base.errors import InputError


class RowBlock(NamedTuple):
    """A few hundred rows of a file. A long file is never held as cells all at once."""

    lines: list[int]
    """The number of the line on which each row begins."""
    rows: list[list[str]]
    """The cells of each row. An empty line has none."""


Readings = Mapping[str, Callable[[], Iterator[RowBlock]]]
"""For each separator that a file may have, a function that gives the rows as it splits them."""

ALIGNED = "  "
"""The separator of columns that are lined up with two blanks or more."""
_SEPARATORS = (";", "\t", ",", "|", ALIGNED, " ")
"""In order of preference. A file with semicolons or tabs may also hold decimal commas."""

TICKET = re.compile(r"#[A-Za-z]{0,5}-?[0-9]")
"""The start of a cell such as #101 or #INC-2."""
SPREADSHEET_ERROR = re.compile(r"#(?:[A-Z/0]+[!?]|N/A|#{2,} *[,;\t] ?[^,;\s])")
"""The start of a row whose first cell is #REF!, #N/A, or the ##### of a narrow column."""
_COMMENT = re.compile(
    rf"^([ \t]*(?!{TICKET.pattern}|{SPREADSHEET_ERROR.pattern})#.*\n)", re.MULTILINE
)
_CHARACTERS_AT_ONCE = 1 << 16
_ROWS_IN_A_BLOCK = 500


def readings_of(text: str, name: str) -> Readings:
    """The ways to split a text. `name` is the file's, for messages."""
    return {mark: functools.partial(split_rows, text, mark, name) for mark in _SEPARATORS}


def split_rows(text: str, separator: str, name: str) -> Iterator[RowBlock]:
    """The rows of a text. A comment, which starts with #, is one cell that holds its whole line."""
    lines_done = 0

    def pieces() -> Iterator[Iterable[str]]:
        for piece, starts_with_hash in _pieces_of(text):
            if starts_with_hash and reader.line_num == lines_done:  # so not inside a quoted cell
                yield ['"' + piece[:-1].replace('"', '""') + '"']
            else:
                yield io.StringIO(_with_single_marks(piece, separator))

    reader = _reader(itertools.chain.from_iterable(pieces()), separator)
    all_lines = functools.cache(lambda: text.split("\n"))
    while True:
        lines, rows = [], []
        try:
            for cells in itertools.islice(reader, _ROWS_IN_A_BLOCK):
                first = lines_done + 1
                if reader.line_num > first:  # a stray quote would swallow the rows after it
                    _check_quotes("\n".join(all_lines()[lines_done : reader.line_num]), separator)
                lines_done = reader.line_num
                lines.append(first)
                rows.append(cells)
        except csv.Error:
            yield RowBlock(lines, rows)
            cause = "opens a quote and does not close it. Close it"
            if reader.line_num == lines_done + 1:
                cause = "is too long for a row of a table. Check what the file holds"
            raise InputError(f"{name}, line {lines_done + 1} {cause}.") from None
        if not rows:
            return
        yield RowBlock(lines, rows)


def split_line(line: str, separator: str) -> list[str]:
    """The cells of one line, such as a header that stands in a comment."""
    line = _with_single_marks(line[: csv.field_size_limit()].replace("\n", " "), separator)
    return [cell.strip() for cell in next(_reader([line], separator))]


def _reader(lines: Iterable[str], separator: str, *, strict: bool = False) -> Any:
    delimiter = "\t" if separator == ALIGNED else separator
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _check_quotes(row: str, separator: str) -> None:
    """Raise `csv.Error` unless a row of several lines is quoted as RFC 4180 requires."""
    next(_reader(io.StringIO(_with_single_marks(row, separator)), separator, strict=True))


def _with_single_marks(text: str, separator: str) -> str:
    """Text in which one character parts two cells, which `csv` needs, in place of many blanks."""
    if separator == ALIGNED:
        return re.sub("[ \t]{2,}", "\t", "\n".join(map(str.strip, text.split("\n"))))
    if separator == " ":
        return "\n".join(map(str.strip, text.replace("\t", " ").split("\n")))
    return text


def _pieces_of(text: str) -> Iterator[tuple[str, bool]]:
    """A text in runs of whole lines, and whether each run is one line that looks like a comment."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHARACTERS_AT_ONCE) + 1 or len(text)
        chunk = text[start:end].removesuffix("\n") + "\n"
        parts = _COMMENT.split(chunk) if "#" in chunk else [chunk]
        yield from zip(parts, itertools.cycle([False, True]))
        start = end
    yield "\n", False  # a quote that is never closed then spans lines, and is checked
