"""Writing tables as CSV, so that users' text stays text.

The `csv` module quotes each distinct text. Numbers need no quotes, keep every digit, and are empty
for NaN. A spreadsheet runs a cell that starts with =, +, - or @ as a formula, so such text gets an
apostrophe before it. Control characters are spelt out.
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
            file.write(",".join(map(_escape, table)) + "\n")
        for first in range(0, len(next(iter(table.values()))), _ROWS_AT_ONCE):
            columns = [_cells(column[first : first + _ROWS_AT_ONCE]) for column in table.values()]
            file.write("\n".join(map(",".join, zip(*columns, strict=True))) + "\n")


def unescape(cell: str) -> str:
    """A cell without the apostrophe that keeps a spreadsheet from running it."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


@functools.lru_cache(maxsize=4096)
def _escape(value: str) -> str:
    text, cell = printable(value), io.StringIO()
    # In many countries a spreadsheet splits cells at semicolons. As the end of a line, one makes
    # `csv` quote any text that holds it.
    csv.writer(cell, lineterminator=";").writerow([f"'{text}" if _FORMULA.match(text) else text])
    return cell.getvalue()[:-1] if text else ""


def _cell(value: object) -> str:
    if isinstance(value, str):
        return _escape(value)
    is_missing = value is None or (isinstance(value, float) and math.isnan(value))
    return "" if is_missing else str(value)


def _cells(column: Sequence[Any] | NDArray[Any]) -> Iterable[str]:
    if not isinstance(column, np.ndarray):
        return map(_cell, column)
    values: list[Any] = column.tolist()
    if column.dtype.kind == "i" or (column.dtype.kind == "f" and not np.isnan(column).any()):
        return map(str, values)
    if column.dtype.kind == "O":  # labels, which repeat
        return map({label: _cell(label) for label in set(values)}.__getitem__, values)
    return map(_cell, values)
