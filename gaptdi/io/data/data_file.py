"""A file of data: its grid, and a copy of it with gaps in it."""

import json
import os
import shutil
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import ModuleType
from typing import Any

from numpy.typing import NDArray

from gaptdi.base.errors import InputError
from gaptdi.base.text import read_bytes
from gaptdi.core.encoding import Encoding
from gaptdi.core.mask import Mask
from gaptdi.core.orbit import Orbit
from gaptdi.core.record import Record
from gaptdi.io import hdf5
from gaptdi.io.data import arrays, hdf5_data
from gaptdi.io.data.copies import NOTE, applied_to
from gaptdi.io.data.editing import check_editable
from gaptdi.io.dense import grid_of_times
from gaptdi.io.file_options import FileOptions
from gaptdi.io.masks import lisainstrument, mojito, npy, spritz


@dataclass(frozen=True)
class _Layout:
    module: ModuleType
    """Has `recognises` and `record_of`, and perhaps `light_times`."""
    datasets: Callable[[Any], list[str]]
    insert: Callable[[Any, Mask, Encoding], None]


_LAYOUTS = {
    "lisainstrument": _Layout(
        lisainstrument, hdf5_data.telemetry_datasets, hdf5_data.insert_in_telemetry
    ),
    "mojito": _Layout(mojito, hdf5_data.mojito_datasets, hdf5_data.insert_in_mojito),
    "spritz": _Layout(spritz, hdf5_data.spritz_datasets, hdf5_data.insert_in_spritz),
}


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
    """What a Mojito overlay must repeat."""

    @classmethod
    def of(cls, given: Any, keyword: str) -> "Data":
        """The file or the array that a program passes under a keyword."""
        if isinstance(given, str | Path):
            return cls.open(Path(given))
        return cls.of_array(arrays.as_array(given, keyword), "the array")

    @classmethod
    def of_array(cls, array: NDArray[Any], name: str) -> "Data":
        """An array, in memory or mapped from a file."""
        samples, times = len(arrays.series_of(array, name)[0]), arrays.times_of(array)
        if times is None:
            return cls(name, "array", samples)
        record = grid_of_times(times[:2], float(times[-1]), samples, name)
        return cls(name, "array", samples, record)

    @classmethod
    def open(cls, path: Path) -> "Data":
        """A file, which is told by what it holds."""
        name = str(path)
        if read_bytes(path, len(npy.SIGNATURE)) == npy.SIGNATURE:
            data = cls.of_array(arrays.mapped(path), name)
            note = applied_to(path)
            if data.record is None and note:  # a copy keeps the grid on which it got its gaps
                return replace(data, record=FileOptions().stated_record(name, note))
            return data
        if hdf5.is_hdf5(path):
            with hdf5.reading(path) as file:
                for format, layout in _LAYOUTS.items():
                    if layout.module.recognises(file):
                        record = layout.module.record_of(file, FileOptions())
                        return cls(name, format, record.samples, record, mojito.attributes_of(file))
        raise InputError(
            f"{name} holds no data that gaptdi knows. Name a file of lisainstrument, Mojito or "
            "Spritz, or a .npy array. For another layout, read the series in Python, and pass "
            "them as an array."
        )

    def light_times(self) -> Orbit | None:
        """Those that the file holds, if any."""
        if self.format not in ("lisainstrument", "mojito"):
            return None
        with hdf5.reading(Path(self.name)) as file:
            orbit: Orbit | None = _LAYOUTS[self.format].module.light_times(file)
            return orbit

    def write_copy(self, copy: Path, mask: Mask, encoding: Encoding) -> None:
        """Copy the file, and put the gaps into the copy, which says so."""
        # A second before now, so that any later change to the copy gives it another time.
        # Some file systems keep only even seconds.
        modified = (int(time.time()) - 3) // 2 * 2
        own = {"values": encoding.values, "copy_of": self.name, "modified": modified}
        note = json.dumps(mask.stated(encoding) | own)
        if self.format == "array":
            shutil.copyfile(self.name, copy)
            with copy.open("r+b") as opened:
                arrays.insert_in_file(opened, arrays.mapped(copy), self.name, mask, encoding)
            npy.companion_of(copy).write_text(f'{{"{NOTE}": {note}}}\n', encoding="utf-8")
        else:
            layout = _LAYOUTS[self.format]
            with hdf5.reading(Path(self.name)) as original:
                for path in layout.datasets(original):
                    check_editable(original, path, self.samples)
            shutil.copyfile(self.name, copy)
            with hdf5.editing(copy) as file:
                layout.insert(file, mask, encoding)
                file.attrs[NOTE] = note
        os.utime(copy, (time.time(), modified))
