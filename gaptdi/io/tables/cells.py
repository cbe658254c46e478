"""Cutting text into records, and a record into cells.

A record is one line, or several if a quoted cell holds line breaks, as RFC 4180 allows.
"""

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

from gaptdi.base import dates

ALIGNED = "  "
"""The separator of columns that are lined up with two blanks or more."""
SEPARATORS = (";", "\t", ",", "|", ALIGNED, " ")
"""A semicolon or a tab goes first, as a file that has them may hold decimal commas."""

_COMMENT = re.compile(r'\s*"?#(?![A-Z/0]+[!?]|N/A|#{2,}"?[,;\t] ?[^,;\s])')
_NUMERIC = re.compile(r"[+-]?[0-9.,][0-9.,:/eETZ+\- ]*")
_LINES_IN_A_RECORD = 1_000


class Split(NamedTuple):
    """A record, as one separator cuts it."""

    separator: str
    cells: list[str]
    line_count: int


def is_comment(line: str) -> bool:
    """Whether a line starts with #. A spreadsheet's #REF!, #N/A or ##### is a broken cell."""
    return bool(_COMMENT.match(line))


def comment_text(line: str) -> str:
    """A comment without its #, and without what a spreadsheet puts around it."""
    return line.strip(' \t",;').lstrip("#").strip()


def is_blank(separator: str) -> bool:
    """Whether spaces part the columns."""
    return separator.startswith(" ")


def looks_numeric(cell: str) -> bool:
    """Whether a cell holds a number or a date, and so is no title."""
    return bool(_NUMERIC.fullmatch(cell)) or dates.looks_like_date(cell)


def count_numeric(cells: Sequence[str]) -> int:
    """How many of the cells hold a number or a date."""
    return sum(map(looks_numeric, cells))


def bare(cell: str) -> str:
    """A cell without the blanks or single quotes around it."""
    cell = cell.strip()
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] == "'" else cell


def split_line(line: str, separator: str, width: int = 0) -> list[str]:
    """The cells of a record on one line. `width` is how many are expected, if that is known."""
    if is_blank(separator):
        # A unit in brackets belongs to the title before it.
        line = re.sub(r"(?<=\w) (?=[(\[])", "", line.strip())
        if separator == ALIGNED:
            return _split_aligned(line, width)
        line = line.replace("\t", " ")
    elif '"' not in line and "'" not in line:
        return [cell.strip() for cell in line.split(separator)]
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [bare(cell) for cell in cells]


def _split_aligned(line: str, width: int) -> list[str]:
    cells = re.split(r"\s{2,}", line)
    if len(cells) != width and not line[:1].isalpha():
        # A wide number may come within one space of the next cell.
        cells = re.split(r"\s{2,}|(?<=[0-9])\s(?![0-9]{2}:)|(?<=[0-9]\.)\s(?=[0-9])", line)
    return [cell.strip('"') for cell in cells]


def split_record(lines: Sequence[str], first: int, separator: str, width: int = 0) -> Split | None:
    """The record that begins at line `first`. None if it opens a quote and does not close it."""
    text, count = lines[first], 1
    while '"' in text and not is_blank(separator) and _ends_inside_quotes(text, separator):
        if first + count == len(lines) or count == _LINES_IN_A_RECORD:
            return None
        more = lines[first + count]
        # A stray quote would swallow whole rows, up to the next stray quote.
        if count_numeric(more.partition('"')[0].split(separator)) > 1:
            return None
        text, count = f"{text} {more}", count + 1
    return Split(separator, split_line(text, separator, width), count)


def _ends_inside_quotes(text: str, separator: str) -> bool:
    return len(list(csv.reader([text, "end"], delimiter=separator, skipinitialspace=True))) == 1
