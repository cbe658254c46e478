"""Masks as NumPy .npy arrays, with a value for each sample.

An array cannot say what its step is, or whether 1 marks a gap. So gaptdi writes that in a JSON file
beside it, as "dt" and "lists", with a CRC-32 that shows whether the array has changed since. For
any other array the user gives both as options. Arrays are read and written in chunks.
"""

import contextlib
import json
import zlib
from collections.abc import Callable
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from gaptdi.base import progress
from gaptdi.base.errors import InputError
from gaptdi.base.files_read import record_read
from gaptdi.base.filesystem import crc32_of
from gaptdi.base.text import read_bytes
from gaptdi.core.encoding import Encoding
from gaptdi.core.mask import Mask
from gaptdi.core.recording import Recording, Stated, series_in
from gaptdi.io.dense import CHUNK_BYTES, Chunks, find_gaps
from gaptdi.io.file_options import FileOptions, has_several_series

SIGNATURE = b"\x93NUMPY"


def is_npy(path: Path) -> bool:
    """Whether a file is a NumPy array. A pipe can be read only once, so it is taken for text."""
    return path.is_file() and read_bytes(path, len(SIGNATURE)) == SIGNATURE


def companion_of(path: Path) -> Path:
    """Where the description of an array lies."""
    return path.with_name(path.name + ".json")


def read_companion(companion: Path) -> Any:
    """The JSON in the file beside an array."""
    record_read(companion)
    return json.loads(companion.read_bytes())


def description_of(path: Path) -> Stated:
    """What the description beside an array says, whether or not that still holds."""
    with contextlib.suppress(OSError, ValueError, AttributeError, RecursionError):
        stated = read_companion(companion_of(path))
        if {"gaptdi", "crc32", "lists"} <= stated.keys():
            return {key: str(value) for key, value in stated.items()}
    return {}


def is_ours(path: Path) -> bool:
    """Whether this is an array as gaptdi wrote it, or the description of one."""
    if path.suffix == ".json" and description_of(path.with_suffix("")):
        return True
    stated = description_of(path)
    return bool(stated) and stated["crc32"] == str(crc32_of(path))


def mapped(path: Path) -> "np.memmap[Any, Any]":
    """The array in a file, which is not read until it is used."""
    try:
        array: np.memmap[Any, Any] = np.load(path, mmap_mode="r")
    except (ValueError, EOFError, SyntaxError, TypeError, OverflowError, TokenError) as error:
        raise InputError(
            f"{path} is cut off, or is not a plain array of numbers ({error}). Save it again."
        ) from None
    return array


def chunks_of(path: Path, part: Callable[[NDArray[Any]], NDArray[Any]]) -> Chunks:
    """Each chunk's first sample and values, for the series that `part` takes out of an array."""
    samples = len(part(mapped(path)))
    size = CHUNK_BYTES // max(part(mapped(path)).strides[0], 1)
    with progress.track("samples", samples) as advance:
        for first in range(0, samples, size):
            # The file is mapped anew each time, so that the pages that were read are given back.
            values = part(mapped(path))[first : first + size]
            yield first, values
            advance(len(values))


def read(path: Path, options: FileOptions) -> Recording:
    """The gaps of a mask. If it has a row for each of several series, `--dataset` may name one."""
    name, array, stated = str(path), mapped(path), description_of(path)
    if stated and not is_ours(path):
        raise InputError(
            f"{path} has changed since {companion_of(path)} described it ({stated.get('variable')}"
            f", at a step of {stated.get('dt')} s). Remove that file, and give --lists and "
            "--sample-rate. The array then enters as telemetry: --variable telemetry skips TDI."
        )
    count = len(array) if has_several_series(stated) else 1
    is_flat = array.ndim > 0 and array.size in (0, max(array.shape))
    if array.dtype.kind not in "biuf" or not (is_flat or count > 1):
        raise InputError(
            f"{name} holds {array.dtype} in the shape {array.shape}. A mask is one number for each "
            "sample: save a flat array. If these are data with NaN in their gaps, load them in "
            "Python and pass a series to read_gaps."
        )
    wanted = series_in(name, stated, options.dataset)
    marks = options.polarity(
        name, stated.get("lists"), "an array does not say whether 1 marks a gap or valid data."
    )
    record = options.stated_record(name, {**stated, "samples": str(array.size // count)})
    polarity = "nonzero is a gap" if marks == "gaps" else "0 or NaN is a gap"

    def read_row(row: int, metadata: Stated) -> Recording:
        chunks = chunks_of(path, lambda whole: whole.reshape(count, -1)[row])
        gaps = find_gaps(chunks, marks, name, stated=stated)
        return Recording.of(name, "dense .npy mask", record, gaps, polarity, metadata)

    return Recording.together([read_row(*series) for series in wanted.items()])


def write(path: Path, mask: Mask, encoding: Encoding) -> None:
    """Write the array, with a row for each series if there are several, and its description."""
    samples, count = mask.record.samples, len(mask.series)
    shape = (count, samples) if count > 1 else (samples,)
    header = {"descr": encoding.dtype.str, "fortran_order": False, "shape": shape}
    with path.open("w+b") as file:
        npy_format.write_array_header_1_0(file, header)
        file.seek(0)
        crc = zlib.crc32(file.read())
        for series in mask.series.values():
            for _, block in series.blocks(encoding):
                file.write(block.data)
                crc = zlib.crc32(block.data, crc)
    description = mask.stated(encoding) | {"polarity": str(encoding), "crc32": str(crc)}
    companion_of(path).write_text(json.dumps(description, indent=2) + "\n", encoding="utf-8")
