"""The columns of numbers in a user's file: text, .npy or .npz, with or without titles."""

import io
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError
from gaptdi.base.limits import Limit
from gaptdi.base.text import decode, read_bytes
from gaptdi.io.tables.numbers import read_numbers
from gaptdi.io.tables.sheet import Sheet, read_sheet

CURVE_BYTES = Limit(100_000_000, "bytes in a table of a signal or of noise")

_THIN = "Keep fewer rows: a few thousand, spaced evenly in log frequency, are enough."


@dataclass(frozen=True)
class Columns:
    """A table whose columns are read as they are needed, so that the others may hold anything."""

    name: str
    titles: list[str]
    """Empty text for a column that has none."""
    read: Callable[[list[int]], list[Floats]]
    error: Callable[[int, int, str], InputError]
    """Takes a row, a column and a complaint about that cell."""


def read_columns(path: Path, is_header: Callable[[list[str]], bool], wanted: str) -> Columns:
    """Open a table. `wanted` says in a message what its titles should be."""
    if path.is_file():
        CURVE_BYTES.check(path.stat().st_size, str(path), _THIN)
    data = read_bytes(path, CURVE_BYTES.most + 1)
    CURVE_BYTES.check(len(data), str(path), _THIN)
    if data.startswith((b"\x93NUMPY", b"PK\x03\x04")):
        return _from_arrays(_load(data, str(path)), str(path))
    sheet = _from_first_row(read_sheet(decode(data, str(path)), str(path), is_header, wanted))
    width = max((sum(map(bool, row)) for row in sheet.head), default=0)
    titles = list(sheet.header or [""] * width)
    return Columns(str(path), titles, lambda columns: read_numbers(sheet, columns), sheet.error)


def _from_first_row(sheet: Sheet) -> Sheet:
    """A row of units joins the titles. A row at zero hertz, where noise is infinite, is dropped."""
    first = sheet.head[0] if sheet.head else []
    header = sheet.header
    if header and any(re.fullmatch(r"\W*[mk]?hz\W*", cell, re.IGNORECASE) for cell in first):
        units = [*first, *[""] * len(header)]
        header = [f"{title} {unit}".strip() for title, unit in zip(header, units, strict=False)]
    elif not (
        first
        and re.fullmatch(r"0[0.,]*(e[+-]?0+)?", first[0], re.IGNORECASE)
        and any(cell.lower().lstrip("+-") in ("inf", "nan") for cell in first)
    ):
        return sheet
    rows, lines = list(sheet.rows)[1:], list(sheet.lines)[1:]
    return _from_first_row(
        replace(sheet, header=header, rows=rows, lines=lines, head=sheet.head[1:])
    )


def _load(data: bytes, name: str) -> list[tuple[str, Any]]:
    """The arrays of a NumPy file, each with its name if it has one."""
    try:
        if data.startswith(b"PK"):
            members = zipfile.ZipFile(io.BytesIO(data)).infolist()
            CURVE_BYTES.check(sum(member.file_size for member in members), name, _THIN)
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


def _from_arrays(arrays: list[tuple[str, Any]], name: str) -> Columns:
    found: list[tuple[str, Any]] = []
    for title, array in arrays:
        if not isinstance(array, np.ndarray):
            continue
        if array.dtype.names:
            found += [(field, array[field]) for field in array.dtype.names]
        elif array.ndim == 2 and min(array.shape) <= 10:
            found += [
                ("", column) for column in (array.T if len(array) > array.shape[1] else array)
            ]
        else:
            found.append((title, array))
    columns: list[tuple[str, Any]] = []
    for title, array in found:
        if array.ndim != 1 or array.dtype.kind not in "iufc":
            continue
        if array.imag.any():
            columns += [("real", array.real), ("imag", array.imag)]
        else:
            columns.append((title, array.real.astype(float)))
    if len(columns) < 2:
        raise InputError(f"{name} holds fewer than two columns of numbers. Save it as a CSV table.")

    # As in text, a first row at zero hertz may hold what is not finite.
    top = np.array([values[0] for _, values in columns if len(values)])
    skipped = int(len(top) > 0 and (top == 0).any() and not np.isfinite(top).all())
    columns = [(title, values[skipped:]) for title, values in columns]

    def error(row: int, column: int, complaint: str) -> InputError:
        title, values = columns[column]
        what = title or f"column {column + 1}"
        return InputError(
            f"{name}, row {row + 1 + skipped}: {what} is {values[row]:g}, {complaint}"
        )

    def read(wanted: list[int]) -> list[Floats]:
        if len({len(columns[column][1]) for column in wanted}) > 1:
            raise InputError(
                f"{name} has arrays of different lengths. Give one value for each row."
            )
        for column in wanted:
            finite = np.isfinite(columns[column][1])
            if not finite.all():
                raise error(int(finite.argmin()), column, "which is not finite. Remove the row.")
        return [columns[column][1].astype(float) for column in wanted]

    return Columns(name, [title for title, _ in columns], read, error)
