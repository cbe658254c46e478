"""The TDI data of the LDC's Spritz challenge."""

from typing import Any

import numpy as np

from gaptdi.base.errors import InputError
from gaptdi.core.recording import Recording
from gaptdi.formats import hdf5
from gaptdi.formats.dense import GapCollector, chunks_of
from gaptdi.formats.file_options import FileOptions


def recognises(file: Any) -> bool:
    return "obs/tdi" in file


def read(file: Any, options: FileOptions) -> Recording:
    name, dataset = file.filename, file["obs/tdi"]
    options.polarity(name, "gaps")
    t0, t1 = map(float, dataset[:2].reshape(-1)["t"])
    record = options.record(name, len(dataset), hdf5.rate_of(round(t1 - t0, 6), name), t0)
    collector = GapCollector(name)
    for first, rows in chunks_of(dataset, name):
        due = record.times(np.arange(first, first + len(rows)))
        if (off := np.abs(rows["t"] - due) > record.dt / 2).any():
            raise InputError(
                f"{name}: row {first + int(off.argmax())} of obs/tdi is off the grid of "
                f"{record.dt:g} s. Keep every row, and mark gaps with NaN."
            )
        collector.add(first, ~np.all([np.isfinite(rows[field]) for field in "XYZ"], axis=0))
    polarity = "NaN in X, Y or Z is a gap"
    return Recording.of(name, "LDC Spritz", record, collector.gaps(), polarity, {"stage": "tdi"})
