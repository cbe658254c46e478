"""Reading a file of gaps in any known format: the function `read_gaps`.

A file is recognised by what it holds, never by its name. Its first bytes tell HDF5, a NumPy array,
a workbook or text, and the datasets of an HDF5 file tell which package wrote it. Recognising and
reading are two steps, as a command with several inputs must first know which options each needs.
The first step gives a `GapFile`: the options that the file `states` itself, those that it `needs`,
and a function to read it. The option `lists` says whether an input marks gaps or valid time.
"""

import functools
import sys
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from gaptdi.base import limits
from gaptdi.base.errors import InputError
from gaptdi.base.notes import collecting
from gaptdi.base.options import parse, takes
from gaptdi.base.text import decode
from gaptdi.core.recording import Recording
from gaptdi.io import hdf5, in_memory
from gaptdi.io.data import data_file
from gaptdi.io.file_options import FileOptions, GapFile, has_several_series, options_settled_by
from gaptdi.io.logs.columns import is_header
from gaptdi.io.logs.reader import read_log_text
from gaptdi.io.masks import gap_list, gwpy, lisaglitch, npy
from gaptdi.io.tables.workbooks import unpacked

_HDF5_LAYOUTS: dict[str, tuple[Callable[[Any], bool], Callable[[Any, FileOptions], Recording]]] = {
    "hdf5": (hdf5.holds_mask, hdf5.read_mask),
    "lisaglitch": (lisaglitch.recognises, lisaglitch.read),
    **{name: (package.recognises, package.read) for name, package in data_file.PACKAGES.items()},
    "gwpy": (gwpy.recognises, gwpy.read),
}
"""For each layout, a function that recognises an open file, and one that reads it."""


@takes(FileOptions)
def read_gaps(source: Any, **keywords: Any) -> Recording:
    """Read a file of gaps in any known format, or gaps that are in memory.

    The keywords say what the input leaves out. They may not contradict what it states.

    Parameters
    ----------
    source : path, array, pairs, dict, pytdi.Data, DataFrame, Gaps or Mask
        A file, or "-" for standard input. An array of data has gaps where it is NaN, and one of
        flags needs `lists`. Pairs are (start, end) in seconds. A dict has an array or pairs for
        each channel, and may have light times under "d_12" and so on, as `pytdi.Data` has. A
        DataFrame is laid out as a gap list. `Gaps` are in samples. A series of GWpy, xarray or
        pandas keeps its times, and a GWpy `DataQualityFlag` is read as one in a file is.

    Returns
    -------
    Recording
        It can be the input of any study.

    Examples
    --------
    >>> gaptdi.read_gaps([(100, 200)], duration="1 h").gaps
    Gaps([400], [800])
    >>> import numpy as np
    >>> gaptdi.read_gaps({"sci_12": np.array([0.3, np.nan, np.nan, 0.1])}).gaps
    Gaps([1], [3])
    """
    options = parse(FileOptions, keywords)
    with collecting() as notes:
        recording = read_opened(open_gaps(source, options), options)
    return replace(recording, notes=tuple(notes))


def open_gaps(source: Any, options: FileOptions) -> GapFile:
    """Recognise a file of gaps, standard input for "-", or gaps that are in memory."""
    if not isinstance(source, str | Path):
        return in_memory.open_object(source, options)
    path, limit = Path(source), limits.TABLE_BYTES
    if source == "-":
        name, data = "standard input", sys.stdin.buffer.read(limit.most + 1)
        limit.check(len(data), name, "Split the list.")
        return gap_list.open_text(decode(unpacked(data, name, is_header), name), name, options)
    if hdf5.is_hdf5(path):
        return _open_hdf5(path)
    if npy.is_npy(path):
        return _open_npy(path)
    return gap_list.open_text(read_log_text(path), str(path), options)


def read_opened(file: GapFile, options: FileOptions) -> Recording:
    """Read what `open_gaps` recognised, and attach the user's requirement and start time."""
    if options.dataset and not file.has_datasets:
        raise InputError("--dataset is given, and the input holds just one mask. Leave it out.")
    recording = file.read(options)
    has_t0_in_seconds = isinstance(options.t0, float) and options.t0 == recording.record.t0
    changes: dict[str, Any] = {
        "requirement": options.requirement,
        "has_origin": file.has_times or "t0" in file.states or has_t0_in_seconds,
    }
    if isinstance(options.t0, datetime):
        changes["time_zero"] = options.t0.isoformat()
    # A file of the Mojito data set also holds its gaps after time-delay interferometry (TDI).
    past_tdi = recording.past_tdi and replace(recording.past_tdi, **changes)
    return replace(recording, past_tdi=past_tdi, **changes)


def _open_npy(path: Path) -> GapFile:
    """An array is a mask, or else a copy of some data into which `gaptdi apply` has put gaps."""
    stated, read = npy.description_of(path), functools.partial(npy.read, path)
    if applied := data_file.applied_to(path):
        stated, read = applied, functools.partial(data_file.gaps_in_copy, path, applied)
    states = options_settled_by([*stated, "samples"])
    needs = frozenset({"lists"}) - states
    return GapFile(read, states, needs, has_datasets=has_several_series(stated))


def _open_hdf5(path: Path) -> GapFile:
    with hdf5.reading(path) as file:
        stated = hdf5.stated_in(file)
        layout = next((name for name, (test, _) in _HDF5_LAYOUTS.items() if test(file)), None)
        if layout is None and "tps/ppr" in file:  # the pseudoranges of lisaorbits
            raise InputError(f"{path} holds orbits, not gaps. Give it with --orbits.")
    if layout is None:
        raise InputError(
            f"{path} is HDF5, but of no layout that gaptdi knows. It reads: "
            f"{', '.join(_HDF5_LAYOUTS)}."
        )
    _, read_layout = _HDF5_LAYOUTS[layout]

    def read(options: FileOptions) -> Recording:
        with hdf5.reading(path) as file:
            return read_layout(file, options)

    # A GWpy flag is a list of times, and has a grid only if gaptdi wrote it.
    states = options_settled_by(stated if layout == "gwpy" else ("t0", "dt", "samples", "lists"))
    has_datasets = layout in ("mojito", "gwpy") or has_several_series(stated)
    return GapFile(read, states, has_datasets=has_datasets, has_times=True)
