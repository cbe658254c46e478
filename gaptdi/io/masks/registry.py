"""The formats of masks: which function writes each, and how a file of gaps is recognised.

A file is recognised by what it holds, never by its name. Its first bytes tell HDF5, a NumPy array
or text, and the datasets of an HDF5 file tell which package wrote it.
"""

import functools
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gaptdi.base import limits
from gaptdi.base.errors import InputError
from gaptdi.base.text import decode, read_text
from gaptdi.core.encoding import Encoding
from gaptdi.core.mask import Mask
from gaptdi.core.recording import Recording
from gaptdi.io import hdf5
from gaptdi.io.data import copies
from gaptdi.io.file_options import FileOptions
from gaptdi.io.logs.reader import LogReader, open_log
from gaptdi.io.masks import (
    dense_hdf5,
    gap_list,
    gwpy,
    lisaglitch,
    lisainstrument,
    mojito,
    npy,
    spritz,
)


@dataclass(frozen=True)
class ExportFormat:
    """A format that `export` writes, and what it can hold."""

    write: Callable[[Path, Mask, Encoding], None]
    suffix: str
    default: Encoding
    dense: bool = False
    """Whether it has a value for each sample, and not a row for each gap."""
    has_series: bool = False
    """Whether it can keep several series apart, such as X2, Y2 and Z2."""

    def size(self, mask: Mask, encoding: Encoding) -> int:
        """At most about how many bytes a file takes."""
        if not self.dense:
            return 100 * sum(len(series.gaps) for series in mask.series.values())
        stored = hdf5.stored_samples(mask, encoding) if self.suffix == ".h5" else mask.record
        arrays = len(mojito.FLAGS) if self.write is mojito.write else len(mask.series)
        return stored.samples * encoding.dtype.itemsize * arrays


_GAPS, _VALID = Encoding("gaps"), Encoding("valid")
EXPORT_FORMATS = {
    "csv": ExportFormat(gap_list.write_csv_list, ".csv", _GAPS, has_series=True),
    "segwizard": ExportFormat(gap_list.write_segwizard, ".txt", _VALID),
    "npy": ExportFormat(npy.write, ".npy", _VALID, dense=True, has_series=True),
    "hdf5": ExportFormat(dense_hdf5.write, ".h5", _VALID, dense=True, has_series=True),
    "lisaglitch": ExportFormat(lisaglitch.write, ".h5", Encoding("valid", "nan"), dense=True),
    "mojito": ExportFormat(mojito.write, ".h5", _GAPS, dense=True),
    "gwpy": ExportFormat(gwpy.write, ".h5", _GAPS, has_series=True),
}
"""The first that has a suffix is the default for a file with that suffix."""

_HDF5_READERS: dict[str, tuple[Callable[[Any], bool], Callable[[Any, FileOptions], Recording]]] = {
    "hdf5": (dense_hdf5.recognises, dense_hdf5.read),
    "lisaglitch": (lisaglitch.recognises, lisaglitch.read),
    "mojito": (mojito.recognises, mojito.read),
    "lisainstrument": (lisainstrument.recognises, lisainstrument.read),
    "spritz": (spritz.recognises, spritz.read),
    "gwpy": (gwpy.recognises, gwpy.read),
}


@dataclass(frozen=True)
class GapFile:
    """A file of gaps that is recognised, but not yet read.

    When a command has several inputs, these fields decide which of its options go to which file.
    They name options as `FileOptions` does.
    """

    read: Callable[[FileOptions], Recording]
    states: frozenset[str] = frozenset()
    """The options that the file settles itself."""
    needs: frozenset[str] = frozenset()
    """Which of `duration` and `lists` it cannot be read without."""
    has_datasets: bool = False
    """Whether it holds several masks, among which `--dataset` chooses."""
    has_times: bool = False
    """Whether its times are on a scale of their own, such as GPS seconds."""


_OPTION_OF = {"t0": "t0", "dt": "sample_rate", "samples": "duration", "lists": "lists"}
"""For each thing that a file can state, the option that gives it otherwise."""


def _options_settled_by(stated: Iterable[str]) -> frozenset[str]:
    return frozenset(_OPTION_OF[key] for key in stated if key in _OPTION_OF)


def open_gap_file(name: str | Path, options: FileOptions) -> GapFile:
    """Recognise a file of gaps, or standard input for "-"."""
    path, limit, remedy = Path(name), limits.TABLE_BYTES, "Split the list."
    if name == "-":
        data = sys.stdin.buffer.read(limit.most + 1)
        limit.check(len(data), "standard input", remedy)
        return open_text(decode(data, "standard input"), "standard input", options)
    if hdf5.is_hdf5(path):
        return _open_hdf5(path)
    if npy.is_npy(path):
        return _open_npy(path)
    return open_text(read_text(path, limit, remedy), str(path), options)


def open_text(text: str, name: str, options: FileOptions) -> GapFile:
    """Recognise a list of gaps in a text."""
    reader = LogReader(open_log(text, name, options), options)
    states = _options_settled_by(reader.stated)
    needs = frozenset({"duration", "lists"} if reader.is_segwizard else {"duration"})
    read = functools.partial(gap_list.read, reader.sheet)
    return GapFile(read, states, needs - states, has_datasets="stages" in reader.stated)


def _open_npy(path: Path) -> GapFile:
    """An array is a mask, or else data into which `apply` has put gaps."""
    stated, read = npy.description_of(path), functools.partial(npy.read, path)
    if applied := copies.applied_to(path):
        stated, read = applied, functools.partial(copies.read_array, path, applied)
    states = _options_settled_by([*stated, "samples"])
    return GapFile(read, states, frozenset({"lists"}) - states, has_datasets="stages" in stated)


def _open_hdf5(path: Path) -> GapFile:
    with hdf5.reading(path) as file:
        stated = hdf5.stated_in(file)
        format = next((name for name, (test, _) in _HDF5_READERS.items() if test(file)), None)
        if format is None and "tps/ppr" in file:
            raise InputError(f"{path} holds orbits, not gaps. Give it with --orbits.")
    if format is None:
        raise InputError(
            f"{path} is HDF5, but of no layout that gaptdi knows. It reads: "
            f"{', '.join(_HDF5_READERS)}."
        )

    def read(options: FileOptions) -> Recording:
        with hdf5.reading(path) as file:
            return _HDF5_READERS[format][1](file, options)

    # A GWpy flag is a list of times, and has a grid only if gaptdi wrote it.
    states = _options_settled_by(stated if format == "gwpy" else _OPTION_OF)
    has_datasets = format in ("mojito", "gwpy") or "stages" in stated
    return GapFile(read, states, has_datasets=has_datasets, has_times=True)


def is_our_export(path: Path) -> bool:
    """Whether gaptdi exported this file, in any format, and nothing has changed it since."""
    try:
        return (
            hdf5.is_ours(path)
            if hdf5.is_hdf5(path)
            else npy.is_ours(path) or gap_list.is_ours(path)
        )
    except InputError:
        return False
