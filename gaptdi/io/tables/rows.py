"""From delimited text to rows of cells, with the standard library's `csv` module.

Quoting follows RFC 4180: a cell in double quotes may hold separators, line breaks and doubled
quotes. This is the only module that knows how a table is stored. The others take rows of cells, so
another kind of file needs only a function that gives such rows.
"""

import csv
import functools
import re
from collections.abc import Callable, Iterator, Mapping

from gaptdi.base.errors import InputError

Row = tuple[int, list[str]]
"""The number of the line on which a row begins, and its cells. An empty line has no cells."""
Readings = Mapping[str, Callable[[], Iterator[Row]]]
"""For each separator that a file may have, a function that gives the rows as it splits them."""

ALIGNED = "  "
"""The separator of columns that are lined up with two blanks or more."""
_SEPARATORS = (";", "\t", ",", "|", ALIGNED, " ")
"""In order of preference. A file with semicolons or tabs may also hold decimal commas."""

TICKET = re.compile(r"#[A-Za-z]{0,5}-?[0-9]")
"""The start of a cell such as #101 or #INC-2."""
SPREADSHEET_ERROR = re.compile(r"#(?:[A-Z/0]+[!?]|N/A|#{2,}\s*[,;\t] ?[^,;\s])")
"""The start of a row whose first cell is #REF!, #N/A, or the ##### of a narrow column."""
_CHARACTERS_AT_ONCE = 1 << 18


def readings_of(text: str, name: str) -> Readings:
    """The ways to split a text. `name` is the file's, for messages."""
    return {mark: functools.partial(split_rows, text, mark, name) for mark in _SEPARATORS}


def split_rows(text: str, separator: str, name: str) -> Iterator[Row]:
    """Each row of a text. A comment, which starts with #, is one cell that holds its whole line."""
    lines_of_row: list[str] = []

    def lines() -> Iterator[str]:
        for line in _lines_in(text):
            if not lines_of_row:  # so the line does not continue a quoted cell
                if "#" in line and _is_comment(line.lstrip()):
                    line = '"' + line.replace('"', '""') + '"'
                elif separator == " ":
                    line = line.strip().replace("\t", " ")
                elif separator == ALIGNED:
                    line = re.sub(r"\s{2,}", "\t", line.strip())
            lines_of_row.append(line)
            yield line + "\n"

    number = 1
    try:
        for cells in _reader(lines(), separator):
            if len(lines_of_row) > 1:  # a stray quote would swallow the rows that follow it
                next(_reader(iter(lines_of_row), separator, strict=True))
            yield number, cells
            number += len(lines_of_row)
            lines_of_row.clear()
    except csv.Error:
        cause = "opens a quote and does not close it. Close it"
        if len(lines_of_row) == 1:
            cause = "is too long for a row of a table. Check what the file holds"
        raise InputError(f"{name}, line {number} {cause}.") from None


def split_line(line: str, separator: str) -> list[str]:
    """The cells of one line, such as a header that stands in a comment."""
    try:
        return [cell.strip() for cell in next(split_rows(line, separator, ""))[1]]
    except InputError:
        return [line]


def _reader(lines: Iterator[str], separator: str, *, strict: bool = False) -> Iterator[list[str]]:
    delimiter = "\t" if separator == ALIGNED else separator
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _is_comment(line: str) -> bool:
    return line.startswith("#") and not (TICKET.match(line) or SPREADSHEET_ERROR.match(line))


def _lines_in(text: str) -> Iterator[str]:
    """The lines of a text and an empty one after them, without splitting all of it at once."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHARACTERS_AT_ONCE)
        end = len(text) if end < 0 else end
        yield from text[start:end].split("\n")
        start = end + 1
    yield ""
