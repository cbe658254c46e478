"""Finding where a table begins, below its titles and comments, and what parts its columns."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gaptdi.base import dates
from gaptdi.base.errors import InputError, shown
from gaptdi.base.units import TIME_UNITS
from gaptdi.io.tables.cells import (
    ALIGNED,
    SEPARATORS,
    Split,
    comment_text,
    count_numeric,
    is_blank,
    is_comment,
    looks_numeric,
    split_line,
    split_record,
)

HeaderTest = Callable[[list[str]], bool]
"""Says whether some cells are the header that a reader looks for."""

_MOST_TITLES = 200
_LONGEST_LINE = 100_000
_PROSE = {"and", "the", "of", "in", "are", "is"}


class NoKnownHeader(InputError):
    """Text in which no header was recognised, and which is not plain rows of numbers either."""


@dataclass(frozen=True)
class Layout:
    """How a table lies in its text."""

    separator: str
    header: list[str] | None
    header_is_comment: bool
    first_line: int
    """The index of the first line below the header."""
    titles: list[str]
    """The records above the table that are not comments."""
    comments: list[str]


class _Entry(NamedTuple):
    """A record near the top of the text, while the separator is still unknown."""

    line: int
    text: str
    is_comment: bool
    splits: list[Split]


def _entries(lines: Sequence[str], first: int = 0) -> Iterator[_Entry]:
    """The records from line `first` on that hold anything, each cut by every separator."""
    index = first
    while index < len(lines) and len(lines[index]) <= _LONGEST_LINE:
        line, count = lines[index], 1
        if is_comment(line):
            text = line.strip().lstrip("#")
            splits = [Split(mark, split_line(text, mark), 1) for mark in SEPARATORS]
            yield _Entry(index, line, True, splits)
        elif line.strip(' \t",;|'):
            splits = [
                split_record(lines, index, mark) or Split(mark, split_line(line, mark), 1)
                for mark in SEPARATORS
            ]
            longest = max(split.line_count for split in splits)
            whole = " ".join(lines[index : index + longest])
            if whole.count('"') % 2 == 0:  # or else it holds a stray quote
                line, count = whole, longest
            yield _Entry(index, line, False, splits)
        index += count


def _layout(above: list[_Entry], separator: str, header: Split | None, first_line: int) -> Layout:
    """`header` is in a comment if it is a split of one of the entries `above`."""
    commented = any(split is header for entry in above for split in entry.splits)
    titles = [entry.text for entry in above if not entry.is_comment]
    comments = [comment_text(entry.text) for entry in above if entry.is_comment]
    cells = header.cells if header else None
    return Layout(separator, cells, commented, first_line, titles, comments)


def find_layout(lines: Sequence[str], name: str, is_header: HeaderTest, wanted: str) -> Layout:
    """Find a known header, or else rows of numbers. `wanted` shows a header in a message."""
    above: list[_Entry] = []
    in_comment: Split | None = None
    titles = 0
    for entry in _entries(lines):
        header = next((split for split in entry.splits if is_header(split.cells)), None)
        if entry.is_comment:
            if header and _is_only_titles(header):
                in_comment = header
        elif header:
            # A title in prose can pass for a header. Then the true one follows it.
            if not _header_follows(lines, entry, header.line_count, is_header):
                return _layout(above, header.separator, header, entry.line + header.line_count)
        else:
            row = _as_first_row(lines, entry, in_comment, is_header)
            if row:
                _refuse_unknown_header(above, row, name, wanted)
                named = in_comment if in_comment and _heads(in_comment, row) else None
                return _layout(above, row.separator, named, entry.line)
        above.append(entry)
        titles += not entry.is_comment
        if titles > _MOST_TITLES:
            break
    if in_comment and not titles:
        return _layout(above, in_comment.separator, in_comment, len(lines))
    if not any(line.strip() for line in lines):
        raise InputError(f"{name} is empty. It needs at least a header: {wanted}.")
    raise NoKnownHeader(
        f"{name} is not a table that gaptdi knows. It needs a header such as {wanted}."
    )


def guess_layout(lines: Sequence[str]) -> Layout | None:
    """Find any table: the first record with two times in it, and the titles right above that."""
    above: list[_Entry] = []
    for entry in _entries(lines):
        rows = [split for split in entry.splits if _count_times(split.cells) > 1]
        if rows and not entry.is_comment:
            for row in rows if above else []:
                header = above[-1].splits[SEPARATORS.index(row.separator)]
                fits = len(header.cells) >= len(row.cells) or is_blank(row.separator)
                if fits and len(header.cells) > 1 and not count_numeric(header.cells):
                    kept = above if above[-1].is_comment else above[:-1]
                    return _layout(kept, row.separator, header, entry.line)
            if all(earlier.is_comment for earlier in above):
                return _layout(above, rows[0].separator, None, entry.line)
        above.append(entry)
        if len(above) > _MOST_TITLES:
            break
    return None


def _count_times(cells: list[str]) -> int:
    return sum(
        looks_numeric(cell) or bool(re.match(r"[0-9.]+ ?[a-z]+$|PT?[0-9]", cell)) for cell in cells
    )


def _as_first_row(
    lines: Sequence[str], entry: _Entry, header: Split | None, is_header: HeaderTest
) -> Split | None:
    """The cells of `entry`, if the rows begin with it. `header` is one from a comment above."""
    row = next(filter(_begins_with_numbers, entry.splits), None)
    if row is None and header:
        # Under a header the times may stand in any columns.
        rows = [split for split in entry.splits if _count_times(split.cells) > 1]
        fitting = [split for split in rows if len(split.cells) == len(header.cells)]
        alike = [split for split in rows if is_blank(split.separator) == is_blank(header.separator)]
        row = next(iter(fitting + alike), None)
        could_be_title = True
    else:  # of the lines that begin with numbers, only a date and time can be a title
        text = entry.text
        could_be_title = bool(re.search(r"[0-9][-/:][0-9]", text)) or dates.looks_like_date(text)
    if row and could_be_title and _header_follows(lines, entry, row.line_count, is_header):
        return None
    return row


def _begins_with_numbers(split: Split) -> bool:
    # In "47,25 117" the comma marks decimals: the blank does not group 25 thousands.
    if split.separator == "," and any(re.fullmatch(r"[0-9.]+\s+[0-9.]+", c) for c in split.cells):
        return False
    return count_numeric(split.cells[:2]) == 2


def _heads(comment: Split, row: Split) -> bool:
    """Whether a comment that names columns is the header of `row`."""
    if comment.cells == ["seg", "start", "stop", "duration"]:
        return False  # this only names segwizard's format, and the rows may have fewer columns
    words = re.findall(r"[a-z]+", " ".join(comment.cells).lower())
    is_prose = all(" " in cell for cell in comment.cells) and not TIME_UNITS.keys() & set(words)
    return not is_prose or len(comment.cells) >= len(row.cells)


def _is_only_titles(comment: Split) -> bool:
    """Whether a comment that names the columns is a header, and not a sentence."""
    if comment.separator != " " or all("_" in cell for cell in comment.cells[:2]):
        return True
    return len(comment.cells) <= 7 and not _PROSE & set(comment.cells)


def _header_follows(
    lines: Sequence[str], entry: _Entry, line_count: int, is_header: HeaderTest
) -> bool:
    """Whether a header that differs from `entry` comes soon, before any row of numbers."""
    for later in _entries(lines, entry.line + line_count):
        if later.line >= entry.line + 20:
            break
        if later.is_comment or later.text == entry.text:
            continue
        if any(is_header(split.cells) for split in later.splits):
            return True
        for split in later.splits:
            cells = split.cells[:2] if split.separator == " " else split.cells
            if split.separator != ALIGNED and count_numeric(cells) > 1:
                return False
    return False


def _refuse_unknown_header(above: list[_Entry], row: Split, name: str, wanted: str) -> None:
    """A line shaped like the rows is a header that was not understood, or a broken row."""
    width = sum(map(bool, row.cells))
    for entry in above:
        cells = [cell for cell in split_line(entry.text, row.separator) if cell]
        if not entry.is_comment and (
            len(cells) == width
            or (len(cells) > 1 and not is_blank(row.separator))
            or count_numeric(cells[:1])
        ):
            raise NoKnownHeader(
                f"{name}, line {entry.line + 1}: {shown(entry.text.strip())} is neither a known "
                f"header nor a row of numbers. Name the columns {wanted}, or put # before a title."
            )
