"""Reads the grid of a user's data, and writes a copy with the gaps of a mask: NaN, or a taper.

The data are a NumPy array, or simulated LISA data in HDF5: from the simulator lisainstrument, or of
the data sets Mojito and Spritz. Their *record* is their grid of samples. The original is only read.
The command `apply` writes a copy, with metadata that say what was put into it. While the copy is
unchanged, gaptdi may replace it or read its gaps back.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from gaptdi.base.errors import InputError
from gaptdi.base.text import read_bytes
from gaptdi.core.encoding import Encoding
from gaptdi.core.gaps import Gaps
from gaptdi.core.mask import Mask
from gaptdi.core.orbit import Orbit
from gaptdi.core.record import Record
from gaptdi.core.recording import Recording, Stated, series_in
from gaptdi.io import hdf5
from gaptdi.io.data import arrays, copies, lisainstrument, mojito, spritz, time_series
from gaptdi.io.dense import GapCollector
from gaptdi.io.file_options import FileOptions
from gaptdi.io.masks import npy

PACKAGES: dict[str, Any] = {"mojito": mojito, "lisainstrument": lisainstrument, "spritz": spritz}
"""The module for each package's HDF5 data. Each has these functions, which take an open file:
`recognises`, `record_of`, `read`, `light_times`, `insert`, and `datasets_in` for what that changes.
"""


@dataclass(frozen=True)
class Data:
    """What a mask must know of the data that it is for."""

    name: str
    format: str
    """lisainstrument, mojito, spritz or array."""
    samples: int
    record: Record | None = None
    """None for an array that has no times of its own."""
    attributes: Mapping[str, str] = field(default_factory=dict)
    """The root attributes that a file of Mojito flags must share with these data."""
    date: datetime | None = None
    """The date of the first sample, if the data's times are dates."""

    @classmethod
    def of_array(cls, content: Any, name: str, keyword: str = "to") -> "Data":
        """The grid of an array in memory or in a file, or of a series of GWpy, xarray or pandas."""
        samples = len(arrays.series_of(time_series.values_of(content, keyword), name)[0])
        grid = time_series.grid_in(content, name)
        if grid is None:
            return cls(name, "array", samples)
        if grid.record.samples != samples:
            raise InputError(f"{name} has more series than times. Pass the series one by one.")
        return cls(name, "array", samples, grid.record, date=grid.date)

    @classmethod
    def open(cls, path: Path) -> "Data":
        """The grid of a file, whose format is told by what it holds."""
        name = str(path)
        if read_bytes(path, len(npy.SIGNATURE)) == npy.SIGNATURE:
            data = cls.of_array(npy.mapped(path), name)
            applied = applied_to(path)
            if data.record is None and applied:  # a copy keeps the grid on which it got its gaps
                return replace(data, record=FileOptions().stated_record(name, applied))
            return data
        if hdf5.is_hdf5(path):
            with hdf5.reading(path) as file:
                for format, package in PACKAGES.items():
                    if package.recognises(file):
                        record = package.record_of(file, FileOptions())
                        return cls(name, format, record.samples, record, mojito.attributes_of(file))
        raise InputError(
            f"{name} holds no data that gaptdi knows. Name a file of lisainstrument, Mojito or "
            "Spritz, or a .npy array. For another layout, read the series in Python, and pass "
            "them as an array."
        )

    def light_times(self) -> Orbit | None:
        """The light times that the file holds, if any."""
        if self.format == "array":
            return None
        with hdf5.reading(Path(self.name)) as file:
            orbit: Orbit | None = PACKAGES[self.format].light_times(file)
        return orbit

    def write_copy(self, copy: Path, mask: Mask, encoding: Encoding) -> None:
        """Copy the file, and put the gaps into the copy, which says so."""
        original = Path(self.name)
        applied = {**mask.stated(encoding), "values": encoding.values, "copy_of": self.name}
        if self.format == "array":
            with copies.array_copy(original, copy, applied) as opened:
                arrays.insert_in_file(opened, npy.mapped(copy), self.name, mask, encoding)
            return
        package = PACKAGES[self.format]
        with hdf5.reading(original) as file:
            datasets = list(package.datasets_in(file))
            for path in datasets:
                hdf5.series_at(file, path, self.samples, may_be_constant=True)  # checks its length
        with copies.hdf5_copy(original, copy, datasets) as file:
            package.insert(file, mask, encoding)
            file.attrs[copies.APPLIED] = json.dumps(applied)


def applied_to(path: Path) -> Stated:
    """What `apply` recorded in this file. Empty if it has changed since, or is not a copy."""
    return {key: str(value) for key, value in copies.recorded_in(path).items()}


def gaps_in_copy(path: Path, applied: Stated, options: FileOptions) -> Recording:
    """The gaps of an array that `apply` wrote, which are its samples that are not finite."""
    name = str(path)
    if applied.get("values") != "nan":
        raise InputError(
            f"{name} is data with a taper, in which a gap cannot be told from a zero. Name the "
            f"source of its gaps, {applied.get('source')}, and add --like {name}."
        )
    record, array = options.stated_record(name, applied), npy.mapped(path)
    missing = [_not_finite(path, index) for index in range(len(arrays.series_of(array, name)))]
    options.polarity(name, "valid")  # the numbers are valid data, so this refuses --lists gaps
    # Either all the array's series got one mask, or each got that of a TDI variable, such as X2.
    variables = [metadata["variable"] for metadata in series_in(name, applied, None).values()]
    parts = []
    for metadata in series_in(name, applied, options.dataset).values():
        gaps = Gaps.union(missing)
        if len(variables) > 1:  # the array's series may be in another order than the masks
            variable_of_series = arrays.series_for(arrays.names_of(array), variables)
            gaps = missing[variable_of_series.index(metadata["variable"])]
        parts.append(Recording.of(name, "data with gaps", record, gaps, "NaN is a gap", metadata))
    return Recording.together(parts)


def _not_finite(path: Path, index: int) -> Gaps:
    """The samples of one series in an array's file that are not finite."""
    collector = GapCollector(str(path))
    for first, values in npy.chunks_of(path, lambda array: arrays.series_of(array, "")[index]):
        collector.add(first, ~np.isfinite(values))
    return collector.gaps()
