"""A curve as a table of numbers: an orbit's light times, a waveform or a noise spectrum.

The table is text, NumPy's .npy or .npz, or arrays in Python. Text becomes a `Sheet`, and arrays an
`ArrayTable`. `Curve` holds the columns that a caller chooses from either, in SI units and sorted by
the first. It still knows the line of each row, so that an error can name it.
"""

import hashlib
import io
import os
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaptdi.base.arrays import Bools, Floats, Ints
from gaptdi.base.errors import InputError, shown
from gaptdi.base.limits import Limit
from gaptdi.base.text import decode
from gaptdi.io.tables.layout import HeaderTest, find_layout
from gaptdi.io.tables.rows import read_sheet
from gaptdi.io.tables.sheet import NOT_A_NUMBER, Sheet
from gaptdi.io.tables.workbooks import read_table_file

_TOO_LARGE = "Keep fewer rows: a few thousand are enough for a smooth curve."
_MOST_COLUMNS = 10
"""An array with no titles is a table only if one of its axes is this short."""
_LONGEST_ROW = 3
"""In a list of lists, an inner one with more numbers than this is a column."""


@dataclass(frozen=True, eq=False)
class ArrayTable:
    """NumPy arrays as titled columns. It has the methods by which a `Sheet` is read."""

    name: str
    columns: list[tuple[str, NDArray[Any]]]

    def __str__(self) -> str:
        return self.name

    @property
    def titles(self) -> list[str]:
        """The title of each column, which is empty if it has none."""
        return [title for title, _ in self.columns]

    def numbers(self, columns: Sequence[int]) -> list[Floats]:
        """The numbers of some columns. Any other cell gives NaN."""
        import pandas as pd

        arrays = [self.columns[column][1] for column in columns]
        if len({*map(len, arrays)}) > 1:
            raise InputError(
                f"{self} has arrays of different lengths. Give one value for each row."
            )
        return [np.asarray(pd.to_numeric(array, errors="coerce"), float) for array in arrays]

    def cells(self, column: int) -> Iterator[str]:
        """Each cell of a column, as text."""
        cells = self.columns[column][1].astype(str).tolist()
        return ("" if cell in ("nan", "None", "<NA>") else cell for cell in cells)

    def error(self, row: int, column: int, complaint: str) -> InputError:
        """An error that names a cell and shows it. The `complaint` continues that sentence."""
        title, values = self.columns[column]
        title = title or f"column {column + 1}"
        cell = f"{values[row]:g}" if values.dtype.kind in "iuf" else shown(values[row])
        return InputError(f"{self}, row {row + 1}: {title} is {cell}, {complaint}")


TableLike = Path | ArrayTable
"""A table as the user names it. `read_table` opens it, as a `NumberTable`."""
NumberTable = Sheet | ArrayTable


class Curve:
    """Some columns of a table, as `values` of shape (columns, rows), sorted by the first column."""

    def __init__(self, table: NumberTable, columns: list[int], units: list[float | None]) -> None:
        """Read the `columns`, and multiply each by its unit if it has one."""
        self.name, self._table, self._columns = table.name, table, columns
        values = np.array(table.numbers(columns)) * [[unit or 1.0] for unit in units]
        self._rows: Ints = values[0].argsort(kind="stable")
        self.values: Floats = values[:, self._rows]

    def __len__(self) -> int:
        return len(self._rows)

    def keep(self, rows: Bools) -> None:
        """Keep only the `rows` that are true."""
        self.values, self._rows = self.values[:, rows], self._rows[rows]

    def refuse(self, column: int, is_wrong: Bools, complaint: str) -> None:
        """Raise an error for the first cell of a column that `is_wrong`, if there is one."""
        if is_wrong.any():
            row = int(self._rows[is_wrong].min())
            raise self._table.error(row, self._columns[column], complaint)

    def check(self) -> None:
        """Drop repeated rows. Refuse non-finite cells, and two values at one time or frequency."""
        for column, values in enumerate(self.values):
            self.refuse(column, ~np.isfinite(values), NOT_A_NUMBER)
        is_repeat = (np.diff(self.values, prepend=np.inf) == 0).all(axis=0)
        self.keep(~is_repeat)
        self.refuse(0, np.diff(self.values[0], prepend=np.inf) == 0, "again. Keep one such row.")


def parse_table(value: Any, name: str) -> TableLike:
    """A path, or the columns of a DataFrame, a dict, arrays, or a series of gwpy or pandas."""
    if isinstance(value, str | os.PathLike):
        return Path(value)
    arrays: Iterable[tuple[Any, Any]]
    if hasattr(value, "xindex"):  # gwpy
        is_time = value.xindex.unit.is_equivalent("s")
        axis = value.xindex.to_value("s" if is_time else "Hz")
        arrays = [("time_s" if is_time else "frequency_hz", axis), ("", value)]
    elif hasattr(value, "to_frame"):  # a Series of pandas
        arrays = [(value.index.name or "", value.index), (value.name or "", value)]
    elif hasattr(value, "keys"):
        arrays = [(key, value[key]) for key in value.keys()]  # noqa: SIM118
    elif isinstance(value, list | tuple) and _are_columns(value):
        arrays = [("", column) for column in value]
    else:
        arrays = [("", value)]
    try:
        columns = _columns_in([_without_unit(str(title), array) for title, array in arrays])
    except ValueError:  # rows of different lengths
        columns = []
    if len(columns) < 2:
        raise InputError(
            f"{name} is no table. Give a file, or arrays such as (frequencies, values)."
        )
    digest = hashlib.sha256()  # so that other arrays have another name
    for title, column in columns:
        plain = column.astype(str) if column.dtype.hasobject else column
        digest.update(title.encode() + plain.tobytes())
    return ArrayTable(f"array-{digest.hexdigest()[:8]}", columns)


def _are_columns(sequences: Sequence[Any]) -> bool:
    """Whether these are a few long columns, and not rows such as (frequency, real, imaginary)."""
    return 0 < len(sequences) <= _MOST_COLUMNS and np.size(sequences[0]) > _LONGEST_ROW


def _without_unit(title: str, array: Any) -> tuple[str, NDArray[Any]]:
    """A column as an array. The unit of an astropy quantity goes into its title."""
    unit = getattr(array, "unit", None)
    if unit is not None and str(unit):
        kinds = {"Hz": "frequency", "Hz(-1/2)": "asd"}  # amplitude spectral density
        kind = next((kinds[known] for known in kinds if unit.is_equivalent(known)), "")
        title = f"{title or kind} ({unit})" if title or kind else ""
    return title, np.asarray(array)


def read_table(
    path: TableLike, limit: Limit, is_header: HeaderTest, example_header: str
) -> NumberTable:
    """Open a file of at most `limit` bytes, or arrays. An error suggests `example_header`."""
    if isinstance(path, ArrayTable):
        return path
    name, data = str(path), read_table_file(path, limit, _TOO_LARGE, is_header)
    if data.startswith((b"\x93NUMPY", b"PK\x03\x04")):  # .npy, or .npz, which is a zip file
        columns = _columns_in(_load_arrays(data, name, limit))
        if len(columns) < 2:
            raise InputError(f"{name} holds fewer than two columns of numbers. Save it as CSV.")
        return ArrayTable(name, columns)
    text = decode(data, name)
    del data  # catalogues are read here too, and may have hundreds of megabytes
    return read_sheet(text, name, find_layout(text, name, is_header, example_header))


def _load_arrays(data: bytes, name: str, limit: Limit) -> list[tuple[str, Any]]:
    """The arrays of a NumPy file, each with its name if it has one."""
    try:
        if data.startswith(b"PK"):
            members = zipfile.ZipFile(io.BytesIO(data)).infolist()
            limit.check(sum(member.file_size for member in members), name, _TOO_LARGE)
        loaded = np.load(io.BytesIO(data), allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            return [("", loaded)]
        return [("" if key.startswith("arr_") else key, loaded[key]) for key in loaded.files]
    except InputError:
        raise
    except Exception as error:  # NumPy and zipfile raise a dozen kinds for a damaged file
        raise InputError(
            f"{name} cannot be read as NumPy arrays ({error}). Save it again, or as CSV."
        ) from None


def _columns_in(arrays: list[tuple[str, Any]]) -> list[tuple[str, NDArray[Any]]]:
    """The columns in some arrays, with their titles. Imaginary parts get one of their own."""
    columns = []
    for title, array in arrays:
        if not isinstance(array, np.ndarray):
            continue
        if array.dtype.names:
            columns += _columns_in([(field, array[field]) for field in array.dtype.names])
        elif array.ndim == 2 and min(array.shape) <= _MOST_COLUMNS:
            by_column = array.T if len(array) > array.shape[1] else array
            columns += _columns_in([("", column) for column in by_column])
        elif array.ndim == 1 and array.dtype.kind in "iufc":
            parts = [("real", array.real), ("imag", array.imag)]
            columns += parts if array.imag.any() else [(title, array.real)]
        elif array.ndim == 1 and title:
            columns.append((title, array))
    return columns
