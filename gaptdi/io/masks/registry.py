"""The table of formats. A file is recognised by what it holds, never by its name."""

import functools
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from io import StringIO
from pathlib import Path
from types import ModuleType

from gaptdi.base import limits
from gaptdi.base.errors import InputError
from gaptdi.base.text import decode, read_bytes, read_text
from gaptdi.core.encoding import Encoding
from gaptdi.core.mask import Mask
from gaptdi.core.recording import Recording
from gaptdi.io import hdf5
from gaptdi.io.data import copies
from gaptdi.io.file_options import FileOptions
from gaptdi.io.masks import (
    dense_hdf5,
    gap_list,
    gwpy,
    lisaglitch,
    lisainstrument,
    mojito,
    npy,
    segwizard,
    series_list,
    spritz,
)
from gaptdi.io.tables import stamp


@dataclass(frozen=True)
class Format:
    """One format of masks, and what it can hold."""

    module: ModuleType
    """Has `read`, and perhaps `write`. Those that share a container have `recognises`."""
    container: str
    suffix: str = ""
    """Empty for a format that is only read."""
    default: Encoding = Encoding("gaps")  # noqa: RUF009
    dense: bool = False
    flags_only: bool = False
    """It holds nothing but flags of gaps past the telemetry."""
    has_datasets: bool = False
    has_series: bool = False
    """It can keep several series apart."""

    def write(self, path: Path, mask: Mask, encoding: Encoding) -> None:
        """Write a mask in this format."""
        several_lists = self.module is gap_list and len(mask.series) > 1
        (series_list if several_lists else self.module).write(path, mask, encoding)

    def size(self, mask: Mask, encoding: Encoding) -> int:
        """At most about how many bytes a file takes."""
        if not self.dense:
            return 100 * sum(len(series.gaps) for series in mask.series.values())
        stored = hdf5.stored_samples(mask, encoding) if self.container == "hdf5" else mask.record
        arrays = 2 if self.flags_only else len(mask.series)
        return stored.samples * encoding.dtype.itemsize * arrays


FORMATS = {
    "csv": Format(gap_list, "text", ".csv", has_series=True),
    "segwizard": Format(segwizard, "text", ".txt", Encoding("valid")),
    "npy": Format(npy, "npy", ".npy", Encoding("valid"), dense=True, has_series=True),
    "hdf5": Format(dense_hdf5, "hdf5", ".h5", Encoding("valid"), dense=True, has_series=True),
    "lisaglitch": Format(lisaglitch, "hdf5", ".h5", Encoding("valid", "nan"), dense=True),
    "mojito": Format(mojito, "hdf5", ".h5", dense=True, flags_only=True, has_datasets=True),
    "lisainstrument": Format(lisainstrument, "hdf5"),
    "spritz": Format(spritz, "hdf5"),
    "gwpy": Format(gwpy, "hdf5", ".h5", has_datasets=True, has_series=True),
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


@dataclass(frozen=True)
class GapFile:
    """A file of gaps that is recognised, but not read. Options are named as in `FileOptions`."""

    read: Callable[[FileOptions], Recording]
    states: frozenset[str] = frozenset()
    """The options that the file settles itself."""
    needs: frozenset[str] = frozenset()
    """Which of `duration` and `lists` it cannot be read without."""
    has_datasets: bool = False
    has_times: bool = False
    """Its times are on a scale of their own, though `t0` may choose where the record starts."""


_OPTION_OF = {"t0": "t0", "dt": "sample_rate", "samples": "duration", "lists": "lists"}


def _states(stated: Iterable[str]) -> frozenset[str]:
    return frozenset(_OPTION_OF[key] for key in stated if key in _OPTION_OF)


def _open_text(text: str, name: str, options: FileOptions) -> GapFile:
    rows = gap_list.open_text(text, name, options)
    module = segwizard if segwizard.recognises(rows) else gap_list
    stated = stamp.stated_in(rows.sheet)
    states = _states(stated)
    needs = frozenset({"duration", "lists"} if module is segwizard else {"duration"})

    def read(own: FileOptions) -> Recording:
        parsed = rows if own == options else gap_list.open_text(text, name, own)
        recording: Recording = module.read(parsed, own)
        return recording

    return GapFile(read, states, needs - states, has_datasets="stages" in stated)


def _open_npy(path: Path) -> GapFile:
    stated, read = npy.stated_beside(path), functools.partial(npy.read, path)
    note = copies.note_of(path)
    if note:
        stated, read = note, functools.partial(copies.read_array, path, note)
    states = _states([*stated, "samples"])
    return GapFile(read, states, frozenset({"lists"}) - states, has_datasets="stages" in stated)


def _open_hdf5(path: Path) -> GapFile:
    formats = {name: format for name, format in FORMATS.items() if format.container == "hdf5"}
    with hdf5.reading(path) as file:
        format = next((each for each in formats.values() if each.module.recognises(file)), None)
        stated = hdf5.stated_in(file)
        if format is None and "tps/ppr" in file:
            raise InputError(f"{path} holds orbits, not gaps. Give it with --orbits.")
    if format is None:
        raise InputError(
            f"{path} is HDF5, but of no layout that gaptdi knows. It reads: {', '.join(formats)}."
        )

    def read(options: FileOptions) -> Recording:
        with hdf5.reading(path) as file:
            recording: Recording = format.module.read(file, options)
            return recording

    states = _states(stated if format.module is gwpy else _OPTION_OF)
    has_datasets = format.has_datasets or "stages" in stated
    return GapFile(read, states, has_datasets=has_datasets, has_times=True)


def open_gap_file(source: str | Path | StringIO, options: FileOptions) -> GapFile:
    """Recognise a file of gaps, or standard input for "-"."""
    limit, remedy = limits.TABLE_BYTES, "Split the list."
    if isinstance(source, StringIO):
        return _open_text(source.getvalue(), "the table", options)
    if source == "-":
        data = sys.stdin.buffer.read(limit.most + 1)
        limit.check(len(data), "standard input", remedy)
        return _open_text(decode(data, "standard input"), "standard input", options)
    path = Path(source)
    container = _container(path)
    if container == "hdf5":
        return _open_hdf5(path)
    if container == "npy":
        return _open_npy(path)
    return _open_text(read_text(path, limit, remedy), str(path), options)
