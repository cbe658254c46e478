"""Copying a user's data, for `apply` to put gaps into or `repair` to fill, and recognising a copy.

A copy shares nothing with the original. An HDF5 file can keep its data in other files, and a write
to a plain copy of it would reach them. Such a file is rebuilt as one that holds all its data.

gaptdi may replace only a copy that is unchanged, which it tells by the CRC-32 of its bytes. A .npy
array has that in a JSON file beside it. An HDF5 file has it in a last line, which HDF5 ignores.
"""

import contextlib
import json
import shutil
from collections.abc import Collection, Iterator, Mapping
from io import BufferedRandom
from pathlib import Path
from typing import Any

import numpy as np

from gaptdi.base.errors import InputError, require
from gaptdi.base.filesystem import crc32_of
from gaptdi.base.notes import notice
from gaptdi.io import hdf5
from gaptdi.io.dense import CHUNK_BYTES
from gaptdi.io.masks import npy

APPLIED = "gaptdi_applied"
"""The root attribute, or the key in a JSON file beside an array, that says what was put in."""
_LAST_LINE = b"\ngaptdi crc32 %08x\n"
_LOSSLESS_FILTERS = {1, 2, 3, 4, 307, 32000, 32001, 32004, 32008, 32015, 32026}
"""HDF5's numbers for gzip, shuffle, Fletcher32, szip, bzip2, LZF, Blosc, LZ4, bitshuffle, Zstandard
and Blosc2. Any other filter, such as scale-offset, may lose NaN or change the values beside it."""


@contextlib.contextmanager
def array_copy(original: Path, copy: Path, applied: Mapping[str, str]) -> Iterator[BufferedRandom]:
    """Yield the copy of a .npy file, open for changes. Then write what was `applied` beside it."""
    shutil.copyfile(original, copy)
    with copy.open("r+b") as file:
        yield file
    description = {APPLIED: {**applied, "crc32": crc32_of(copy)}}
    npy.companion_of(copy).write_text(json.dumps(description) + "\n", encoding="utf-8")


@contextlib.contextmanager
def hdf5_copy(original: Path, copy: Path, datasets: Collection[str]) -> Iterator[Any]:
    """Yield the copy of an HDF5 file, whose `datasets` can be changed with no side effects."""
    with hdf5.reading(original) as source:
        edited = [source[path] for path in datasets]
        needs_rebuilding = (
            bool(hdf5.linked_files(source))
            or len(set(edited)) < len(edited)  # one dataset has two names
            or any(map(_is_lossy, edited))
        )
    if needs_rebuilding:
        with hdf5.reading(original) as source, hdf5.editing(copy, "w") as file:
            _copy_group(source["/"], file["/"], {})
        notice(
            "data-rebuilt",
            f"{original} has links or a lossy filter. Its copy holds all the data without them.",
        )
    else:
        shutil.copyfile(original, copy)
    with hdf5.editing(copy) as file:
        yield file
    last_line = _LAST_LINE % crc32_of(copy)
    with copy.open("ab") as stream:
        stream.write(last_line)


def _is_lossy(dataset: Any) -> bool:
    settings = dataset.id.get_create_plist()
    filters = {settings.get_filter(index)[0] for index in range(settings.get_nfilters())}
    return not filters <= _LOSSLESS_FILTERS


def _must_be_rewritten(dataset: Any) -> bool:
    return bool(dataset.is_virtual or dataset.external or _is_lossy(dataset))


def _copy_group(source: Any, target: Any, enclosing: Mapping[Any, Any]) -> None:
    """Copy what each link leads to. `enclosing` has the copy of each group around this one."""
    h5py, enclosing = require("h5py", "Writing HDF5"), {**enclosing, source: target}
    _copy_attributes(source, target)
    for name in source:
        node = source.get(name)
        if node is None:
            raise InputError(
                f"{source.file.filename}: the link {source.name.rstrip('/')}/{name} leads nowhere. "
                "Put the file that it names beside this one, or remove the link."
            )
        if node in enclosing:  # a loop of links
            target[name] = enclosing[node]
        elif isinstance(node, h5py.Group):
            _copy_group(node, target.create_group(name), enclosing)
        elif isinstance(node, h5py.Dataset) and _must_be_rewritten(node):
            _write_plain(node, target, name, node.shape, node.dtype)
        else:
            target.copy(node, name)


def _copy_attributes(source: Any, target: Any) -> None:
    for key in source.attrs:
        target.attrs.create(key, source.attrs[key], dtype=source.attrs.get_id(key).dtype)


def _write_plain(source: Any, group: Any, name: str, shape: tuple[int, ...], dtype: Any) -> Any:
    """Write the dataset `source` anew with no filter, and return that. A constant is repeated."""
    dataset = group.create_dataset(name, shape, dtype)
    _copy_attributes(source, dataset)
    if not shape or not dataset.size:
        dataset[()] = source[()]
        return dataset
    rows = max(CHUNK_BYTES * shape[0] // dataset.nbytes, 1)
    for first in range(0, shape[0], rows):
        span = slice(first, min(first + rows, shape[0]))
        values = source[span] if source.shape == shape else np.repeat(source[()], span.stop - first)
        dataset[span] = values.astype(dtype)
    return dataset


def in_full(file: Any, path: str, samples: int) -> Any:
    """The dataset at `path`, rewritten if need be so that it has room for NaN at each sample.

    A constant is written out as a series, and integers become floats.
    """
    dataset = file[path]
    dtype = _with_floats(dataset.dtype)
    if dataset.size == samples and dataset.shape and dtype == dataset.dtype:
        return dataset
    if dataset.size > 1 and dtype != dataset.dtype:
        notice("data-become-floats", f"{path} holds integers. The copy has floats, to hold NaN.")
    del file[path]  # the open dataset can still be read
    shape = dataset.shape if dataset.size > 1 else (samples,)
    return _write_plain(dataset, file, path, shape, dtype)


def _with_floats(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """A type, or a type with fields, in which float64 takes the place of any integer."""
    if dtype.names and any(dtype[name].kind in "biu" for name in dtype.names):
        return np.dtype([(name, _with_floats(dtype[name])) for name in dtype.names])
    return np.dtype(float) if dtype.kind in "biu" else dtype


def recorded_in(path: Path, attribute: str = APPLIED) -> dict[str, Any]:
    """The JSON that a copy holds under `attribute`. Empty if it is no copy, or has changed."""
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        is_hdf5 = hdf5.is_hdf5(path)
        if is_hdf5:
            with hdf5.reading(path) as file:
                recorded = dict(json.loads(file.attrs[attribute]))
        else:
            recorded = dict(npy.read_companion(npy.companion_of(path))[attribute])
        if "modified" in recorded:  # up to release 1.1, a copy recorded the time of its file
            is_unchanged = recorded["modified"] == path.stat().st_mtime
        else:
            is_unchanged = _has_its_crc(path) if is_hdf5 else recorded["crc32"] == crc32_of(path)
        if is_unchanged:
            return recorded
    return {}


def _has_its_crc(path: Path) -> bool:
    """Whether an HDF5 file ends with the line that gives the CRC-32 of all before it."""
    length = len(_LAST_LINE % 0)
    with path.open("rb") as file:
        file.seek(path.stat().st_size - length)
        return file.read() == _LAST_LINE % crc32_of(path, without_last=length)


def is_our_copy(path: Path, attribute: str = APPLIED) -> bool:
    """Whether this is a copy that nothing has changed since, or the JSON file beside an array."""
    with contextlib.suppress(OSError, ValueError, TypeError):
        if path.suffix == ".json" and path.stat().st_size < 100_000:
            return attribute in npy.read_companion(path)
    return bool(recorded_in(path, attribute))
