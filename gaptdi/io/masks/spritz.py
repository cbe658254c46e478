"""The gaps in the HDF5 data of Spritz, one of the LISA Data Challenges (LDC).

The dataset `obs/tdi` has a row for each sample, with the time `t` and the TDI variables X, Y and Z.
A row is a gap if any of the three is not finite. These gaps are past TDI, and are not widened
again.
"""

from typing import Any

import numpy as np

from gaptdi.base.errors import InputError
from gaptdi.core.record import Record
from gaptdi.core.recording import Recording
from gaptdi.io.dense import GapCollector, chunks_of, grid_of_times
from gaptdi.io.file_options import FileOptions


def recognises(file: Any) -> bool:
    """Whether a file holds the TDI data of Spritz."""
    return "obs/tdi" in file


def record_of(file: Any, options: FileOptions) -> Record:
    """The grid of the file's samples."""
    name, dataset = file.filename, file["obs/tdi"]
    first_two, last = dataset[:2].reshape(-1)["t"], float(dataset[-1:].reshape(-1)["t"][0])
    grid = grid_of_times(first_two, last, len(dataset), name)
    return options.record(name, grid.samples, grid.rate, grid.t0)


def read(file: Any, options: FileOptions) -> Recording:
    """The rows in which X, Y or Z is not finite."""
    name, dataset = file.filename, file["obs/tdi"]
    options.polarity(name, "gaps")
    record = record_of(file, options)
    collector = GapCollector(name)
    for first, rows in chunks_of(dataset, name):
        due = record.times(np.arange(first, first + len(rows)))
        off = np.abs(rows["t"] - due) > record.dt / 2
        if off.any():
            raise InputError(
                f"{name}: row {first + int(off.argmax())} of obs/tdi is off the grid of "
                f"{record.dt:g} s. Keep every row, and mark gaps with NaN."
            )
        collector.add(first, ~np.all([np.isfinite(rows[field]) for field in "XYZ"], axis=0))
    polarity = "NaN in X, Y or Z is a gap"
    return Recording.of(name, "LDC Spritz", record, collector.gaps(), polarity, {"stage": "tdi"})
