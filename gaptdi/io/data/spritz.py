"""The gaps in the HDF5 data of Spritz, one of the LISA Data Challenges (LDC).

The dataset `obs/tdi` has a row for each sample, with the time `t` and the variables X, Y and Z of
time-delay interferometry (TDI). A row is a gap if any of the three is not finite. TDI widens gaps,
and has already done so here. `read` finds a file's gaps, and `insert` puts further ones into it.
"""

from typing import Any

import numpy as np

from gaptdi.core.encoding import Encoding
from gaptdi.core.mask import Mask
from gaptdi.core.record import Record
from gaptdi.core.recording import Recording
from gaptdi.io import hdf5
from gaptdi.io.data.arrays import blank, masks_for, spans
from gaptdi.io.data.copies import in_full
from gaptdi.io.dense import GapCollector, check_times, chunks_of, grid_of_times
from gaptdi.io.file_options import FileOptions


def recognises(file: Any) -> bool:
    """Whether a file holds the TDI data of Spritz."""
    return "obs/tdi" in file


def datasets_in(_file: Any) -> list[str]:
    """The path of the TDI variables."""
    return ["obs/tdi"]


def light_times(_file: Any) -> None:
    """None: light travel times are needed only by data that are still to go through TDI."""


def record_of(file: Any, options: FileOptions) -> Record:
    """The grid of the file's samples."""
    name, dataset = file.filename, file["obs/tdi"]
    first_two, last = dataset[:2].reshape(-1)["t"], float(dataset[-1:].reshape(-1)["t"][0])
    grid = grid_of_times(first_two, last, len(dataset), name)
    return options.record(name, grid.samples, grid.rate, grid.t0)


def read(file: Any, options: FileOptions) -> Recording:
    """The rows in which X, Y or Z is not finite."""
    name, record, collector = file.filename, record_of(file, options), GapCollector(file.filename)
    options.polarity(name, "gaps")  # refuses an option that says otherwise
    for first, rows in chunks_of(hdf5.series_at(file, "obs/tdi", record.samples)):
        check_times(record, first, rows["t"], name)
        collector.add(first, ~np.all([np.isfinite(rows[field]) for field in "XYZ"], axis=0))
    polarity = "NaN in X, Y or Z is a gap"
    return Recording.of(name, "LDC Spritz", record, collector.gaps(), polarity, {"stage": "tdi"})


def insert(file: Any, mask: Mask, encoding: Encoding) -> None:
    """Put NaN, or a taper, into X, Y and Z. Each gets its own mask, if there are three."""
    dataset = in_full(file, "obs/tdi", mask.record.samples)
    masks = masks_for("XYZ", mask, "A Spritz file")
    for span in spans(mask.disturbed(encoding), dataset):
        rows = dataset[span]
        for field, field_mask in zip("XYZ", masks, strict=True):
            blank(rows[field].T, field_mask, encoding, span)
        dataset[span] = rows
