"""Writing tables as CSV with the standard library, so that users' text stays text.

A spreadsheet runs a cell that starts with =, +, - or @ as a formula, so such text gets an
apostrophe before it. Control characters are spelt out. Floats keep every digit, and NaN is empty.
"""

import csv
import functools
import io
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from gaptdi.base.text import printable
from gaptdi.core.tables import Table

_ROWS_AT_ONCE = 10_000
_FORMULA = re.compile(r"'*\s*[=+\-@]")


def write_csv(parts: Iterable[Table], file: TextIO) -> None:
    """Write the parts of one table under one header."""
    for number, table in enumerate(parts):
        if number == 0:
            _write_rows([map(_escape, table)], file)
        for first in range(0, len(next(iter(table.values()))), _ROWS_AT_ONCE):
            columns = [_cells(column[first : first + _ROWS_AT_ONCE]) for column in table.values()]
            _write_rows(zip(*columns, strict=True), file)


def unescape(cell: str) -> str:
    """A cell without the apostrophe that keeps a spreadsheet from running it."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _write_rows(rows: Iterable[Iterable[Any]], file: TextIO) -> None:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    file.write(text.getvalue().replace("\r", ""))


@functools.lru_cache(maxsize=4096)
def _escape(value: str) -> str:
    text = printable(value)
    text = f"'{text}" if _FORMULA.match(text) else text
    # In many countries a spreadsheet splits cells at semicolons, so these need quotes too. A
    # carriage return makes `csv` add them, and `_write_rows` takes it out again.
    return f"{text}\r" if ";" in text else text


def _cell(value: object) -> str:
    if isinstance(value, str):
        return _escape(value)
    is_missing = value is None or (isinstance(value, float) and math.isnan(value))
    return "" if is_missing else str(value)


def _cells(column: Sequence[Any] | NDArray[Any]) -> Iterable[Any]:
    if not isinstance(column, np.ndarray):
        return map(_cell, column)
    values: list[Any] = column.tolist()
    if column.dtype.kind == "i" or (column.dtype.kind == "f" and not np.isnan(column).any()):
        return values
    if column.dtype.kind == "O":  # labels, which repeat
        return map({label: _cell(label) for label in set(values)}.__getitem__, values)
    return map(_cell, values)
