"""The short cut for a long, regular table: NumPy reads whole columns, and no cell becomes a string.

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

from gaptdi.core.gaps import Floats
from gaptdi.sheets.cells import bare, is_blank, split_line

_CHUNK_CHARACTERS = 1 << 20
_MOST_LABELS = 10_000
"""A column of text with more distinct cells is not kept, and is cut out again if it is needed."""
_NUMBER = re.compile(r"[+-]?[0-9.]+(?:[eE][+-]?[0-9]+)?")
_ISO_DATE = re.compile(
    r"(?P<local>[0-9]{4}-[0-9]{2}-[0-9]{2}"
    r"(?:[T ][0-9]{2}:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]{1,9})?)?)?)"
    r"(?P<zone>Z|\+00:00|)"
)
_IRREGULAR = re.compile(r'^\s*"?#|\s#\s', re.MULTILINE)
_DATE_BYTES = 40


class Labels(NamedTuple):
    """A column of text: its distinct cells in the order of first use, and which each row has."""

    names: list[str]
    codes: NDArray[np.int32]

    @classmethod
    def of(cls, cells: Sequence[str]) -> "Labels":
        """The labels of a list of cells."""
        codes = {name: code for code, name in enumerate(dict.fromkeys(cells))}
        return cls(list(codes), np.fromiter(map(codes.__getitem__, cells), np.int32, len(cells)))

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
        types = [_type_of(cells) for cells in zip(*head, strict=True)]
        # Between semicolons 1.250 may be a thousand and more. Between blanks, text is irregular.
        if separator == ";" or (is_blank(separator) and set(types) != {"f8"}):
            return None
        rows = cls(text, offset, separator)
        try:
            rows._read_columns(types)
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

    def _read_columns(self, types: list[str]) -> None:
        """Raises `ValueError` at the first sign that the table is not regular."""
        self._width = len(types)
        row_type = np.dtype([(str(column), kind) for column, kind in enumerate(types)])
        parts: dict[int, list[NDArray[Any]]] = {column: [] for column in range(len(types))}
        # Looking up a new cell gives it the next code.
        codes = {column: defaultdict[str, int](itertools.count().__next__) for column in parts}
        for chunk in self._chunks():
            table = _load(chunk, self._separator, row_type)
            self._count += len(table)
            for column in list(parts):
                cells = table[str(column)]
                if types[column] == "f8":
                    parts[column].append(_checked_numbers(cells))
                elif types[column] != "O":
                    parts[column].append(_microseconds(cells))
                elif len(codes[column]) > _MOST_LABELS:
                    del parts[column]
                else:
                    coded = map(codes[column].__getitem__, cells.tolist())
                    parts[column].append(np.fromiter(coded, np.int32, len(cells)))
        self.has_many_labels = set(range(len(types))) - set(parts)
        for column in list(parts):
            values = np.concatenate(parts.pop(column))
            if types[column] == "O":
                names = list(codes[column])
                self.labels[column] = Labels(names, values).renamed([bare(n) for n in names])
            else:
                (self.numbers if types[column] == "f8" else self.dates)[column] = values

    def cells(self, column: int) -> Iterator[str]:
        """The text of a column. It is empty past the last one."""
        if column >= self._width:
            yield from [""] * self._count
            return
        for chunk in self._chunks():
            cells = _load(chunk, self._separator, np.dtype(object), column).tolist()
            yield from map({cell: bare(cell) for cell in set(cells)}.__getitem__, cells)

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


def _type_of(cells: Sequence[str]) -> str:
    """The NumPy type in which to load the column that begins with `cells`."""
    if all(map(_ISO_DATE.fullmatch, cells)):
        return f"S{_DATE_BYTES}"
    return "f8" if all(map(_NUMBER.fullmatch, cells)) else "O"


def _load(
    chunk: str, separator: str, row_type: np.dtype[Any], column: int | None = None
) -> NDArray[Any]:
    if "#" in chunk and _IRREGULAR.search(chunk):
        raise ValueError("a comment among the rows")
    lines = chunk.split("\n")
    if '"' in chunk and (' "' in chunk or any(line.count('"') % 2 for line in lines)):
        raise ValueError("quotes that NumPy may read in another way")
    if not lines[0].strip():
        raise ValueError("an empty line")
    delimiter = None if is_blank(separator) else separator
    table = np.loadtxt(
        lines, row_type, comments=None, delimiter=delimiter, quotechar='"', usecols=column, ndmin=1
    )
    if len(table) != len(lines):
        raise ValueError("an empty line")
    return table


def _checked_numbers(cells: Floats) -> Floats:
    if not (np.abs(cells) < 1e30).all():
        raise ValueError("a number that is not finite")
    return cells.copy()


def _microseconds(cells: NDArray[np.bytes_]) -> Floats:
    """Dates, each with digits and marks in the same places as some valid ISO date."""
    characters = np.ascontiguousarray(cells).view(np.uint8).reshape(len(cells), _DATE_BYTES)
    lengths = np.char.str_len(cells)
    microseconds = np.empty(len(cells))
    for length in np.flatnonzero(np.bincount(lengths)).tolist():
        chosen = lengths == length
        alike = characters[chosen, :length]
        model = _ISO_DATE.fullmatch(alike[0].tobytes().decode("latin-1"))
        is_digit = alike[0] - np.uint8(ord("0")) <= 9
        if not model or model["local"] < "1":
            raise ValueError("not an ISO date")
        is_digit[model.end("local") :] = False
        lowest = np.where(is_digit, np.uint8(ord("0")), alike[0])
        if (alike - lowest > np.where(is_digit, np.uint8(9), np.uint8(0))).any():
            raise ValueError("dates of several shapes")
        kept = min(model.end("local"), len("2035-01-31T12:00:00.000000"))
        local = np.ascontiguousarray(alike[:, :kept]).view(f"S{kept}").ravel()
        microseconds[chosen] = local.astype("datetime64[us]").astype(np.int64)
    return microseconds
