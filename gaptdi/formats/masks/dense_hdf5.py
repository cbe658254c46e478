"""gaptdi's own dense mask: one dataset, `mask`, with its description in the root attributes."""

from pathlib import Path
from typing import Any

from gaptdi.base.errors import InputError
from gaptdi.core.mask import Encoding, Mask
from gaptdi.core.recording import Recording
from gaptdi.formats import hdf5
from gaptdi.formats.dense import chunks_of, find_gaps
from gaptdi.formats.file_options import FileOptions


def recognises(file: Any) -> bool:
    return "mask" in file and "lists" in hdf5.stated_in(file)


def read(file: Any, options: FileOptions) -> Recording:
    name, stated, dataset = file.filename, hdf5.stated_in(file), file["mask"]
    record = options.stated_record(name, stated)
    if len(dataset) != record.samples:
        raise InputError(f"{name}: its mask is not as long as it states. Export it again.")
    gaps = find_gaps(chunks_of(dataset, name), options.polarity(name, stated["lists"]), name)
    return Recording.of(name, "dense HDF5 mask", record, gaps, dataset.attrs["polarity"], stated)


def write(path: Path, mask: Mask, encoding: Encoding) -> None:
    with hdf5.writing(path, mask.stated(encoding)) as file:
        dataset = hdf5.write_dense(file, "mask", mask, encoding, encoding.dtype)
        dataset.attrs.update(t0=mask.record.t0, dt=mask.record.dt)
