"""The table of formats. A file is recognised by what it holds, never by its name."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from io import StringIO
from pathlib import Path
from types import ModuleType
from typing import Any

from gaptdi.base import limits
from gaptdi.base.errors import InputError
from gaptdi.base.text import decode, read_bytes, read_text
from gaptdi.core.mask import Encoding, Mask
from gaptdi.core.recording import Recording
from gaptdi.formats import hdf5
from gaptdi.formats.file_options import FileOptions
from gaptdi.formats.masks import (
    dense_hdf5,
    gap_list,
    gwpy,
    lisaglitch,
    lisainstrument,
    mojito,
    npy,
    segwizard,
    spritz,
)
from gaptdi.sheets import stamp


@dataclass(frozen=True)
class Format:
    module: ModuleType
    """Has `recognises` and `read`, which take the opened container, and perhaps `write`."""
    container: str
    suffix: str = ""
    """Empty for a format that is only read."""
    default: Encoding = Encoding("gaps")  # noqa: RUF009
    dense: bool = False
    flags_only: bool = False
    """It holds nothing but flags of gaps past the telemetry."""
    has_datasets: bool = False

    def size(self, mask: Mask, encoding: Encoding) -> int:
        """At most about how many bytes a file takes."""
        if not self.dense:
            return 100 * len(mask.gaps)
        stored = hdf5.stored_samples(mask, encoding) if self.container == "hdf5" else mask.record
        return stored.samples * encoding.dtype.itemsize * (2 if self.flags_only else 1)


FORMATS = {
    "csv": Format(gap_list, "text", ".csv"),
    "segwizard": Format(segwizard, "text", ".txt", Encoding("valid")),
    "npy": Format(npy, "npy", ".npy", Encoding("valid"), dense=True),
    "hdf5": Format(dense_hdf5, "hdf5", ".h5", Encoding("valid"), dense=True),
    "lisaglitch": Format(lisaglitch, "hdf5", ".h5", Encoding("valid", "nan"), dense=True),
    "mojito": Format(mojito, "hdf5", ".h5", dense=True, flags_only=True, has_datasets=True),
    "lisainstrument": Format(lisainstrument, "hdf5"),
    "spritz": Format(spritz, "hdf5"),
    "gwpy": Format(gwpy, "hdf5", ".h5", has_datasets=True),
}

_OWNERSHIP: dict[str, Callable[[Path], bool]] = {
    "text": stamp.is_ours,
    "npy": npy.is_ours,
    "hdf5": hdf5.is_ours,
}
_OTHERS = {
    b"PK\x03\x04": "a workbook or a zip archive. Save the sheet as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "a workbook. Save the sheet as CSV",
    b"\x1f\x8b": "compressed. Unpack it first",
}


def _container(path: Path) -> str:
    # A pipe can be read only once, so it is taken for text.
    head = read_bytes(path, 8) if path.is_file() else b""
    for signature, what in _OTHERS.items():
        if head.startswith(signature):
            raise InputError(f"{path} is {what}.")
    if hdf5.is_hdf5(path):
        return "hdf5"
    return "npy" if head.startswith(npy.SIGNATURE) else "text"


def is_ours(path: Path) -> bool:
    """Whether gaptdi exported this file, in any format."""
    try:
        return _OWNERSHIP[_container(path)](path) or (path.suffix == ".json" and npy.is_ours(path))
    except InputError:
        return False


@contextlib.contextmanager
def _opened(source: str | Path | StringIO, options: FileOptions) -> Iterator[tuple[str, Any]]:
    limit, remedy = limits.TABLE_BYTES, "Split the list."
    if isinstance(source, StringIO):
        yield "text", gap_list.open_text(source.getvalue(), "the table", options)
        return
    if source == "-":
        data = sys.stdin.buffer.read(limit.most + 1)
        limit.check(len(data), "standard input", remedy)
        yield "text", gap_list.open_text(decode(data, "standard input"), "standard input", options)
        return
    path = Path(source)
    container = _container(path)
    if container == "hdf5":
        with hdf5.reading(path) as file:
            yield container, file
    elif container == "npy":
        yield container, path
    else:
        yield container, gap_list.open_text(read_text(path, limit, remedy), str(path), options)


def read_recording(source: str | Path | StringIO, options: FileOptions) -> Recording:
    """Read a file of gaps, or standard input for "-"."""
    with _opened(source, options) as (container, content):
        for format in FORMATS.values():
            if format.container == container and format.module.recognises(content):
                if options.dataset and not format.has_datasets:
                    raise InputError(f"{source} holds just one mask. Leave --dataset out.")
                recording: Recording = format.module.read(content, options)
                return recording
        if "tps/ppr" in content:
            raise InputError(f"{source} holds orbits, not gaps. Give it with --orbits.")
    known = ", ".join(name for name, format in FORMATS.items() if format.container == container)
    raise InputError(f"{source} is HDF5, but of no layout that gaptdi knows. It reads: {known}.")
