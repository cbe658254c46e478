"""Some thousand rows of a regular table as bytes, from which NumPy reads whole columns.

Each function raises `ValueError` at the first sign that the rows are not regular.
"""

import math
import re
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from gaptdi.base.arrays import Floats, Ints
from gaptdi.io.tables.cells import is_blank

Bytes = NDArray[np.uint8]

ISO_DATE = re.compile(
    r"(?P<local>[1-9][0-9]{3}-[0-9]{2}-[0-9]{2}"
    r"(?:[T ][0-9]{2}:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]{1,9})?)?)?)(?:Z|\+00:00)?"
)
_COMMENT_OR_REMARK = re.compile(r'^\s*"?#|\s#\s', re.MULTILINE)
_WIDEST_CELL = 256
_EXACT_DIGITS = 15
"""A whole number of this many digits is exact as a float."""
_INT64_DIGITS = 18
_POWERS_OF_TEN = 10 ** np.arange(_EXACT_DIGITS + 1, dtype=np.int64)
_NEWLINE, _QUOTE, _POINT, _SPACE, _ZERO = (np.uint8(ord(char)) for char in '\n". 0')


@dataclass(frozen=True)
class Block:
    """The bytes of some rows, and where each cell lies in them."""

    data: Bytes
    start: Ints
    """Of shape (rows, columns), as is `end`. The quotes around a cell are left out."""
    end: Ints

    @classmethod
    def cut(cls, text: str, separator: str, width: int) -> "Block":
        """Find the cells of lines that have `width` cells each."""
        if "#" in text and _COMMENT_OR_REMARK.search(text):
            raise ValueError("a comment among the rows")
        if is_blank(separator) and ("  " in text or " \n" in text or "\n " in text):
            text = "\n".join(" ".join(line.split()) for line in text.split("\n"))
        margin = bytes(_WIDEST_CELL)  # so that a window of any cell's width stays inside
        data = np.frombuffer(margin + text.encode() + b"\n" + margin, np.uint8)
        is_newline = data == _NEWLINE
        end: Ints = np.flatnonzero(is_newline | (data == ord(separator[0])))
        if '"' in text:
            end = _outside_quotes(data, end)
        start = np.append(len(margin), end[:-1] + 1).reshape(-1, width)
        end = end.reshape(-1, width)
        if len(end) != np.count_nonzero(is_newline) or not is_newline[end[:, -1]].all():
            raise ValueError("lines with other numbers of cells")
        if '"' in text:
            quoted = data[start] == _QUOTE
            start, end = start + quoted, end - quoted
        if (end - start).max() > _WIDEST_CELL:
            raise ValueError("a very long cell")
        return cls(data, start, end)

    def _lengths(self, column: int) -> Ints:
        return self.end[:, column] - self.start[:, column]

    def texts(self, column: int) -> list[bytes]:
        """The cells of a column, in UTF-8, with any quote inside them still doubled."""
        lengths = self._lengths(column)
        width = max(int(lengths.max()), 1)
        cells = sliding_window_view(self.data, width)[self.start[:, column]]
        cells *= np.arange(width, dtype=np.int16) < lengths.astype(np.int16)[:, None]
        found: list[bytes] = cells.view(f"S{width}").ravel().tolist()
        return found

    def numbers(self, column: int) -> Floats:
        """The cells of a column as finite numbers, each the same float that Python reads."""
        lengths = self._lengths(column)
        width = 4 * max(math.ceil(lengths.max() / 4), 1)
        # One row for each place in a cell, counted so that the cells end together.
        places = sliding_window_view(self.data, width)[self.end[:, column] - width].T.copy()
        in_cell = np.arange(width, 0, -1, dtype=np.int16)[:, None] <= lengths.astype(np.int16)
        values = _decimals(places, in_cell, lengths)
        others = np.isnan(values)
        if others.any():
            values[others] = _floats(np.where(in_cell, places, _SPACE).T[others])
        return values

    def microseconds(self, column: int) -> Floats:
        """The cells of a column as ISO dates in UTC, in microseconds since 1970."""
        lengths = self._lengths(column)
        values = np.empty(len(lengths))
        for length in np.flatnonzero(np.bincount(lengths)).tolist():
            chosen = lengths == length
            cells = sliding_window_view(self.data, max(length, 1))[self.start[chosen, column]]
            values[chosen] = _dates_of_one_shape(cells)
        return values


def _outside_quotes(data: Bytes, ends: Ints) -> Ints:
    """The `ends` of cells that are not inside quotes. A quote must enclose a whole cell."""
    quotes = np.flatnonzero(data == _QUOTE)
    kept: Ints = ends[quotes.searchsorted(ends) % 2 == 0]
    is_border = data == _QUOTE  # a doubled quote closes and opens at once
    is_border[kept] = is_border[_WIDEST_CELL - 1] = True
    if len(quotes) % 2 or not (is_border[quotes[::2] - 1] & is_border[quotes[1::2] + 1]).all():
        raise ValueError("a stray quote")
    return kept


def _decimals(places: Bytes, in_cell: NDArray[np.bool_], lengths: Ints) -> Floats:
    """Numbers such as 1234.5, from their characters. NaN for any that this cannot read exactly."""
    is_point = (places == _POINT) & in_cell
    digits = (places - _ZERO) * (in_cell & ~is_point)
    points = is_point.sum(axis=0, dtype=np.uint8)
    from_end = np.arange(len(places) - 1, -1, -1, dtype=np.uint8)[:, None]
    decimals = (is_point * from_end).sum(axis=0, dtype=np.uint8)
    is_plain = (digits.max(axis=0) <= 9) & (points <= 1) & (lengths > points)
    is_plain &= (lengths <= _INT64_DIGITS) & (decimals <= _EXACT_DIGITS)
    # All the places as one whole number, four at a time, with a zero where the point is.
    pairs = digits[0::2] * np.uint8(10) + digits[1::2]
    joined = np.zeros(len(lengths), np.int64)
    for four in pairs[0::2].astype(np.uint16) * np.uint16(100) + pairs[1::2]:
        joined *= 10_000
        joined += four
    if not points.any():
        return np.where(is_plain, joined, np.nan)
    power = _POWERS_OF_TEN[np.minimum(decimals, _EXACT_DIGITS)]
    whole, rest = np.divmod(joined, power)
    whole = np.where(points, whole // 10, whole).astype(float)
    fraction = rest / power
    values = whole + fraction
    # Rounding the fraction and then the sum is right, unless the sum falls midway between floats.
    is_midway = 2 * np.abs(values - whole - fraction) == np.spacing(whole)
    return np.where(is_plain & ~is_midway & (whole < 10**_EXACT_DIGITS), values, np.nan)


def _floats(cells: Bytes) -> Floats:
    """Numbers with signs, exponents or many digits, from one row of bytes for each."""
    text = cells.tobytes()
    if text.translate(None, b"0123456789.eE+- "):
        raise ValueError("not a plain number")
    values = np.array(np.frombuffer(text, f"S{cells.shape[1]}").tolist(), dtype=float)
    if not (np.abs(values) < 1e30).all():
        raise ValueError("a number that is not finite")
    return values


def _dates_of_one_shape(cells: Bytes) -> Ints:
    """Dates that have digits and marks in the same places as the first, which is an ISO date."""
    model = ISO_DATE.fullmatch(cells[0].tobytes().decode("latin-1"))
    if not model or (cells[:, 0] == _ZERO).any():
        raise ValueError("not an ISO date")
    is_digit = cells[0] - _ZERO <= 9
    is_digit[model.end("local") :] = False
    lowest = np.where(is_digit, _ZERO, cells[0])
    if (cells - lowest > np.where(is_digit, np.uint8(9), np.uint8(0))).any():
        raise ValueError("dates of several shapes")
    kept = min(model.end("local"), len("2035-01-31T12:00:00.000000"))
    local = np.ascontiguousarray(cells[:, :kept]).view(f"S{kept}").ravel()
    return local.astype("datetime64[us]").astype(np.int64)
