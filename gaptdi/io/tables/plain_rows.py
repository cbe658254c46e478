"""The short cut for a long, regular table: NumPy reads whole columns, block by block.

It takes a table only if every line is one row, every row has the same cells, and each column
holds plain numbers, ISO dates of one shape, or text. Anything else is left to the general reader.
"""

import functools
import itertools
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

from gaptdi.base.arrays import Floats
from gaptdi.io.tables.blocks import ISO_DATE, Block
from gaptdi.io.tables.cells import bare, is_blank, split_line

_CHUNK_CHARACTERS = 1 << 18
_MOST_LABELS = 10_000
"""A column of text with more distinct cells is not kept, and is cut out again if it is needed."""
_NUMBER = re.compile(r"[+-]?[0-9.]+(?:[eE][+-]?[0-9]+)?")


class Labels(NamedTuple):
    """A column of text: its distinct cells in the order of first use, and which each row has."""

    names: list[str]
    codes: NDArray[np.int32]

    @classmethod
    def of(cls, cells: Sequence[str]) -> "Labels":
        """The labels of a list of cells."""
        codes = {name: code for code, name in enumerate(dict.fromkeys(cells))}
        return cls(list(codes), np.fromiter(map(codes.__getitem__, cells), np.int32, len(cells)))

    @classmethod
    def empty(cls, rows: int) -> "Labels":
        """The labels of a column that is not there."""
        return cls([""], np.zeros(rows, np.int32))

    def renamed(self, names: Sequence[str]) -> "Labels":
        """With a new name for each old one. Names that have become equal are merged."""
        merged = Labels.of(names)
        return Labels(merged.names, merged.codes[self.codes])

    def first_row(self, name: str) -> int:
        """The first row that has this label."""
        return int((self.codes == self.names.index(name)).argmax())

    def by_row(self) -> list[str]:
        """The label of each row."""
        return [self.names[code] for code in self.codes.tolist()]


class PlainRows(Sequence[list[str]]):
    """The rows of a regular table. A row is cut from the text only when it is asked for."""

    def __init__(self, text: str, offset: int, separator: str) -> None:
        self._text, self._offset, self._separator = text, offset, separator
        self._count = self._width = 0
        self.numbers: dict[int, Floats] = {}
        self.dates: dict[int, Floats] = {}
        """Microseconds since 1970, if the dates are in UTC."""
        self.labels: dict[int, Labels] = {}
        self.has_many_labels: set[int] = set()

    @classmethod
    def read(
        cls, text: str, offset: int, separator: str, head: list[list[str]]
    ) -> "PlainRows | None":
        """The rows from character `offset` on, if all are like the first ones, the `head`."""
        if len(set(map(len, head))) > 1:
            return None
        kinds = [_kind_of(cells) for cells in zip(*head, strict=True)]
        # Between semicolons 1.250 may be a thousand and more. Between blanks, text is irregular.
        if separator == ";" or (is_blank(separator) and set(kinds) != {"numbers"}):
            return None
        if set(kinds) == {"text"}:
            return None  # nothing would show an empty row, or the header again
        rows = cls(text, offset, separator)
        try:
            rows._read_columns(kinds)
        except ValueError:
            return None
        return rows

    def _chunks(self) -> Iterator[str]:
        """The text of the rows, in pieces that end with a line."""
        text, start, end = self._text, self._offset, len(self._text)
        while end > start and text[end - 1] == "\n":
            end -= 1
        while start < end:
            stop = text.find("\n", start + _CHUNK_CHARACTERS, end)
            stop = end if stop < 0 else stop
            yield text[start:stop]
            start = stop + 1

    def _read_columns(self, kinds: list[str]) -> None:
        """Raises `ValueError` at the first sign that the table is not regular."""
        self._width = len(kinds)
        parts: dict[int, list[NDArray[Any]]] = {column: [] for column in range(self._width)}
        # Looking up a new cell gives it the next code.
        codes = {column: defaultdict[bytes, int](itertools.count().__next__) for column in parts}
        for chunk in self._chunks():
            block = Block.cut(chunk, self._separator, self._width)
            self._count += len(block.start)
            for column in list(parts):
                if kinds[column] == "numbers":
                    parts[column].append(block.numbers(column))
                elif kinds[column] == "dates":
                    parts[column].append(block.microseconds(column))
                elif len(codes[column]) > _MOST_LABELS:
                    self.has_many_labels.add(column)
                    del parts[column]
                else:
                    coded = map(codes[column].__getitem__, block.texts(column))
                    parts[column].append(np.fromiter(coded, np.int32, len(block.start)))
        for column in list(parts):
            values = np.concatenate(parts.pop(column))
            if kinds[column] == "text":
                names = [_text_of(cell) for cell in codes[column]]
                self.labels[column] = Labels(names, values).renamed(names)
            else:
                (self.numbers if kinds[column] == "numbers" else self.dates)[column] = values

    def cells(self, column: int) -> Iterator[str]:
        """The text of a column. It is empty past the last one."""
        if column >= self._width:
            yield from [""] * self._count
            return
        for chunk in self._chunks():
            cells = Block.cut(chunk, self._separator, self._width).texts(column)
            yield from map({cell: _text_of(cell) for cell in set(cells)}.__getitem__, cells)

    @functools.cached_property
    def _lines(self) -> list[str]:
        return [line for chunk in self._chunks() for line in chunk.split("\n")]

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[list[str]]:
        for chunk in self._chunks():
            for line in chunk.split("\n"):
                yield split_line(line, self._separator)

    @overload
    def __getitem__(self, index: int) -> list[str]: ...
    @overload
    def __getitem__(self, index: slice) -> list[list[str]]: ...
    def __getitem__(self, index: int | slice) -> list[str] | list[list[str]]:
        if isinstance(index, slice):
            return [split_line(line, self._separator) for line in self._lines[index]]
        return split_line(self._lines[index], self._separator)


def _kind_of(cells: Sequence[str]) -> str:
    """Whether the column that begins with `cells` holds "dates", "numbers" or "text"."""
    if all(map(ISO_DATE.fullmatch, cells)):
        return "dates"
    return "numbers" if all(map(_NUMBER.fullmatch, cells)) else "text"


def _text_of(cell: bytes) -> str:
    return bare(cell.decode().replace('""', '"'))
