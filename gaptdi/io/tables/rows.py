"""From delimited text to rows of cells, with the standard library's `csv` module.

Quoting follows RFC 4180: a cell in double quotes may hold separators, line breaks and doubled
quotes. The other modules of this folder take rows of cells, and do not know how they were stored.
A workbook comes here as the CSV text that `workbooks.py` makes of it.
"""

import csv
import functools
import io
import itertools
import re
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaptdi.base.errors import InputError


@dataclass(frozen=True)
class RowBlock:
    """Some rows of a file, by row or by column. A long file is never held as cells all at once."""

    lines: Sequence[int]
    """The number of the line on which each row begins."""
    by_row: Sequence[list[str]] = ()
    by_column: Sequence[list[str]] = ()

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """The line and the cells of each row. An empty line has no cells."""
        rows = self.by_row or map(list, zip(*self.by_column, strict=True))
        return zip(self.lines, rows, strict=True)

    def widths(self) -> NDArray[np.int32]:
        """The number of cells in each row."""
        if self.by_column:
            return np.full(len(self.lines), len(self.by_column), np.int32)
        return np.fromiter(map(len, self.by_row), np.int32)

    def columns(self) -> list[str]:
        """The cells of each column, without the blanks around them, and joined by line breaks."""
        columns = self.by_column or itertools.zip_longest(*self.by_row, fillvalue="")
        return [
            "\n".join(map(str.strip, cells)) if " " in text or "\t" in text or self.by_row else text
            for cells in columns
            for text in ["\n".join(cells)]
        ]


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
    chunks, lines_done = _chunks_of(text), 0
    for chunk in chunks:
        # The first chunk has the titles, and is wanted in small blocks to search for the header.
        if lines_done and (block := _plain_block(chunk, separator, lines_done)):
            yield block
            lines_done += len(block.lines)
        else:
            rest = itertools.chain([chunk], chunks)
            lines_done += yield from _csv_blocks(rest, separator, name, lines_done)


def _plain_block(chunk: str, separator: str, lines_before: int) -> RowBlock | None:
    """The lines of a chunk, if they have equally many cells, and no quotes or comments.

    `csv` would give the same cells, but is several times slower, as it makes a list of each row.
    """
    if '"' in chunk or "#" in chunk or separator == ALIGNED or len(chunk) > csv.field_size_limit():
        return None
    chunk = _with_single_marks(chunk, separator)
    count, stride = chunk.count("\n"), chunk.count(separator, 0, chunk.index("\n")) + 2
    cells = chunk.replace("\n", f"{separator}\n{separator}").split(separator)[:-1]
    is_even = len(cells) == count * stride and cells[stride - 1 :: stride].count("\n") == count
    if not is_even or stride < 3 or (separator == " " and "  " in chunk):
        return None
    columns = [cells[column::stride] for column in range(stride - 1)]
    return RowBlock(range(lines_before + 1, lines_before + count + 1), by_column=columns)


def _csv_blocks(
    chunks: Iterator[str], separator: str, name: str, lines_before: int
) -> Generator[RowBlock, None, int]:
    """The rows of a chunk, and of any more that a quoted cell reaches. Returns the lines read."""
    lines_done, lines_read = 0, list[str]()

    def lines_of_chunks() -> Iterator[Iterable[str]]:
        for chunk in chunks:
            lines_read.extend(chunk[:-1].split("\n"))
            parts = _COMMENT.split(chunk) if "#" in chunk else [chunk]
            for part, starts_with_hash in zip(parts, itertools.cycle([False, True])):
                if starts_with_hash and reader.line_num == lines_done:  # so not in a quoted cell
                    yield ['"' + part[:-1].replace('"', '""') + '"']
                else:
                    yield io.StringIO(_with_single_marks(part, separator))
            if reader.line_num == lines_done:
                return
        yield ["\n"]  # a quote that is never closed then spans lines, and is checked

    reader = _reader(itertools.chain.from_iterable(lines_of_chunks()), separator)
    while True:
        lines, rows = [], []
        try:
            for cells in itertools.islice(reader, _ROWS_IN_A_BLOCK):
                if reader.line_num > lines_done + 1:  # a stray quote would swallow later rows
                    _check_quotes("\n".join(lines_read[lines_done : reader.line_num]), separator)
                lines.append(lines_before + lines_done + 1)
                rows.append(cells)
                lines_done = reader.line_num
        except csv.Error:
            yield RowBlock(lines, rows)
            cause = "opens a quote and does not close it. Close it"
            if reader.line_num == lines_done + 1:
                cause = "is too long for a row of a table. Check what the file holds"
            raise InputError(f"{name}, line {lines_before + lines_done + 1} {cause}.") from None
        if not rows:
            return lines_done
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


def _chunks_of(text: str) -> Iterator[str]:
    """A text in runs of whole lines, each of which ends in a line break."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHARACTERS_AT_ONCE) + 1 or len(text)
        yield text[start:end].removesuffix("\n") + "\n"
        start = end
