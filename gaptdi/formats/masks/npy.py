"""Dense NumPy arrays. They have no room for a description, so ours get one beside them."""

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
from gaptdi.core.mask import Encoding, Mask
from gaptdi.core.recording import Recording, Stated
from gaptdi.formats.dense import CHUNK_BYTES, find_gaps
from gaptdi.formats.file_options import FileOptions

SIGNATURE = b"\x93NUMPY"


def _companion(path: Path) -> Path:
    return path.with_name(path.name + ".json")


def _description(companion: Path) -> Stated:
    with contextlib.suppress(OSError, ValueError, AttributeError, RecursionError):
        stated = json.loads(companion.read_bytes())
        if {"gaptdi", "crc32", "lists"} <= stated.keys():
            return {key: str(value) for key, value in stated.items()}
    return {}


def _stated(path: Path) -> Stated:
    """The description beside `path`, if the array is still the one that it describes."""
    if not (stated := _description(_companion(path))):
        return {}
    crc = 0
    with path.open("rb") as file:
        while block := file.read(CHUNK_BYTES):
            crc = zlib.crc32(block, crc)
    return stated if stated["crc32"] == str(crc) else {}


def is_ours(path: Path) -> bool:
    return bool(_stated(path) or (path.suffix == ".json" and _description(path)))


def recognises(path: Path) -> bool:
    return True


def read(path: Path, options: FileOptions) -> Recording:
    name = str(path)
    with path.open("rb") as file:
        samples, dtype = _header(file, name)
        if path.stat().st_size - file.tell() < samples * dtype.itemsize:
            raise InputError(f"{name} is cut off before its {samples:,} values end. Copy it again.")
        stated = _stated(path)
        if not stated and (old := _description(_companion(path))):
            raise InputError(
                f"{name} has changed since {_companion(path)} described it ({old.get('variable')}, "
                f"at a step of {old.get('dt')} s). Remove that file, and give --lists and "
                "--sample-rate. The array then enters as telemetry: --variable telemetry skips TDI."
            )
        marks = options.polarity(
            name, stated.get("lists"), "an array does not say whether 1 marks a gap or valid data."
        )
        record = options.stated_record(name, {**stated, "samples": str(samples)})
        gaps = find_gaps(_chunks(file, samples, dtype), marks, name)
    polarity = "nonzero is a gap" if marks == "gaps" else "0 or NaN is a gap"
    return Recording.of(name, "dense .npy mask", record, gaps, polarity, stated)


def _header(file: BinaryIO, name: str) -> tuple[int, np.dtype[Any]]:
    formats: Any = npy_format
    try:
        first = formats.read_magic(file) == (1, 0)
        shape, _, dtype = (
            formats.read_array_header_1_0 if first else formats.read_array_header_2_0
        )(file)
    except (ValueError, SyntaxError, TypeError, tokenize.TokenError) as error:
        raise InputError(f"{name} is cut off or damaged ({error}). Save it again.") from None
    if dtype.kind not in "biuf" or not shape or math.prod(shape) not in (0, max(shape)):
        raise InputError(
            f"{name} holds {dtype} in the shape {shape}. A mask is one number for each sample: "
            "save a flat array."
        )
    return math.prod(shape), dtype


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
    formats: Any = npy_format
    header = {"descr": encoding.dtype.str, "fortran_order": False, "shape": (mask.record.samples,)}
    with path.open("w+b") as file:
        formats.write_array_header_1_0(file, header)
        file.seek(0)
        crc = zlib.crc32(file.read())
        for _, block in mask.blocks(encoding):
            file.write(block.data)
            crc = zlib.crc32(block.data, crc)
    description = mask.stated(encoding) | {"polarity": str(encoding), "crc32": str(crc)}
    _companion(path).write_text(json.dumps(description, indent=2) + "\n", encoding="utf-8")
