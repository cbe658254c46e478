"""Masks as NumPy .npy arrays, with a value for each sample.

An array cannot say what its step is, or whether 1 marks a gap. So gaptdi writes that in a JSON file
beside it, with a CRC-32 that shows whether the array is still the one described. For any other
array the user gives it as options. Arrays are read and written in chunks.
"""

import contextlib
import json
import math
import tokenize
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from gaptdi.base import progress
from gaptdi.base.errors import InputError
from gaptdi.base.text import read_bytes
from gaptdi.core.encoding import Encoding
from gaptdi.core.mask import Mask
from gaptdi.core.recording import Recording, Stated, series_in
from gaptdi.io.dense import CHUNK_BYTES, find_gaps
from gaptdi.io.file_options import FileOptions

SIGNATURE = b"\x93NUMPY"


def is_npy(path: Path) -> bool:
    """Whether a file is a NumPy array. A pipe can be read only once, so it is taken for text."""
    return path.is_file() and read_bytes(path, len(SIGNATURE)) == SIGNATURE


def companion_of(path: Path) -> Path:
    """Where the description of an array lies."""
    return path.with_name(path.name + ".json")


def _description(companion: Path) -> Stated:
    with contextlib.suppress(OSError, ValueError, AttributeError, RecursionError):
        stated = json.loads(companion.read_bytes())
        if {"gaptdi", "crc32", "lists"} <= stated.keys():
            return {key: str(value) for key, value in stated.items()}
    return {}


def _stated(path: Path) -> Stated:
    """The description beside `path`, if the array is still the one that it describes."""
    stated = _description(companion_of(path))
    if not stated:
        return {}
    crc = 0
    with path.open("rb") as file:
        for block in iter(lambda: file.read(CHUNK_BYTES), b""):
            crc = zlib.crc32(block, crc)
    return stated if stated["crc32"] == str(crc) else {}


def description_of(path: Path) -> Stated:
    """What the description beside an array says, whether or not that still holds."""
    return _description(companion_of(path))


def is_ours(path: Path) -> bool:
    """Whether this is an array as gaptdi wrote it, or the description of one."""
    return bool(_stated(path) or (path.suffix == ".json" and _description(path)))


def read(path: Path, options: FileOptions) -> Recording:
    """The gaps of a mask. Of several series that gaptdi wrote: those of one, or of each."""
    name = str(path)
    with path.open("rb") as file:
        shape, dtype = _header(file, name)
        values = math.prod(shape)
        if path.stat().st_size - file.tell() < values * dtype.itemsize:
            raise InputError(f"{name} is cut off before its {values:,} values end. Copy it again.")
        stated = _current_description(path)
        count = shape[0] if "stages" in stated else 1
        is_flat = bool(shape) and values in (0, max(shape))
        if dtype.kind not in "biuf" or not (is_flat or count > 1):
            raise InputError(
                f"{name} holds {dtype} in the shape {shape}. A mask is one number for each sample: "
                "save a flat array. If these are data with NaN in their gaps, load them in Python "
                "and pass a series to read_gaps."
            )
        wanted = series_in(name, stated, options.dataset)
        marks = options.polarity(
            name, stated.get("lists"), "an array does not say whether 1 marks a gap or valid data."
        )
        record = options.stated_record(name, {**stated, "samples": str(values // count)})
        rows = [
            find_gaps(_chunks(file, record.samples, dtype), marks, name, stated=stated)
            for _ in range(count)
        ]
    polarity = "nonzero is a gap" if marks == "gaps" else "0 or NaN is a gap"
    members = [
        Recording.of(name, "dense .npy mask", record, rows[index], polarity, of_series)
        for index, of_series in wanted.items()
    ]
    return Recording.together(members)


def _current_description(path: Path) -> Stated:
    """The description of an array, if it has one. One that is out of date is refused."""
    stated, old = _stated(path), _description(companion_of(path))
    if old and not stated:
        raise InputError(
            f"{path} has changed since {companion_of(path)} described it ({old.get('variable')}, "
            f"at a step of {old.get('dt')} s). Remove that file, and give --lists and "
            "--sample-rate. The array then enters as telemetry: --variable telemetry skips TDI."
        )
    return stated


def _header(file: BinaryIO, name: str) -> tuple[tuple[int, ...], np.dtype[Any]]:
    formats: Any = npy_format
    try:
        first = formats.read_magic(file) == (1, 0)
        shape, _, dtype = (
            formats.read_array_header_1_0 if first else formats.read_array_header_2_0
        )(file)
    except (ValueError, SyntaxError, TypeError, tokenize.TokenError) as error:
        raise InputError(f"{name} is cut off or damaged ({error}). Save it again.") from None
    return shape, dtype


def _chunks(
    file: BinaryIO, samples: int, dtype: np.dtype[Any]
) -> Iterator[tuple[int, NDArray[Any]]]:
    size = CHUNK_BYTES // dtype.itemsize
    with progress.track("samples", samples) as advance:
        for first in range(0, samples, size):
            values = np.fromfile(file, dtype, min(size, samples - first))
            yield first, values
            advance(len(values))


def write(path: Path, mask: Mask, encoding: Encoding) -> None:
    """Write the array, with a row for each series if there are several, and its description."""
    formats: Any = npy_format
    samples, count = mask.record.samples, len(mask.series)
    shape = (count, samples) if count > 1 else (samples,)
    header = {"descr": encoding.dtype.str, "fortran_order": False, "shape": shape}
    with path.open("w+b") as file:
        formats.write_array_header_1_0(file, header)
        file.seek(0)
        crc = zlib.crc32(file.read())
        for series in mask.series.values():
            for _, block in series.blocks(encoding):
                file.write(block.data)
                crc = zlib.crc32(block.data, crc)
    description = mask.stated(encoding) | {"polarity": str(encoding), "crc32": str(crc)}
    companion_of(path).write_text(json.dumps(description, indent=2) + "\n", encoding="utf-8")
