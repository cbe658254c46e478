"""Writing tables as CSV, in which users' text stays text."""

import functools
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


@functools.lru_cache(maxsize=4096)
def _text(value: str) -> str:
    text = printable(value)
    if _FORMULA.match(text):
        text = "'" + text  # a spreadsheet would run it otherwise
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;]', text) else text


def unescape(cell: str) -> str:
    """Take off the apostrophe that keeps a spreadsheet from running a cell."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _cell(value: object) -> str:
    if isinstance(value, str):
        return _text(value)
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return str(value)


def _cells(column: Sequence[Any] | NDArray[Any]) -> Iterable[str]:
    if not isinstance(column, np.ndarray):
        return map(_cell, column)
    if column.strides == (0,):
        return [_cell(column[0])] * len(column)
    if column.dtype.kind == "O":  # labels, which repeat
        labels = column.tolist()
        return map({label: _cell(label) for label in set(labels)}.__getitem__, labels)
    plain = column.dtype.kind == "i" or (column.dtype.kind == "f" and not np.isnan(column).any())
    return map(str if plain else _cell, column.tolist())


def write_csv(parts: Iterable[Table], file: TextIO) -> None:
    """Write the parts of one table under one header. Floats keep every digit."""
    for number, table in enumerate(parts):
        if number == 0:
            file.write(",".join(map(_text, table)) + "\n")
        for first in range(0, len(next(iter(table.values()))), _ROWS_AT_ONCE):
            columns = [_cells(column[first : first + _ROWS_AT_ONCE]) for column in table.values()]
            file.write("\n".join(map(",".join, zip(*columns, strict=True))) + "\n")
