"""gaptdi's own dense mask: one dataset, `mask`, with its description in the root attributes."""

from pathlib import Path
from typing import Any

from gaptdi.errors import InputError
from gaptdi.formats import hdf5
from gaptdi.formats.dense import chunks_of, find_gaps
from gaptdi.formats.mask import Encoding, Mask
from gaptdi.formats.recording import Hints, Recording


def recognises(file: Any) -> bool:
    return "mask" in file and "lists" in hdf5.stated_in(file)


def read(file: Any, hints: Hints) -> Recording:
    name, stated, dataset = file.filename, hdf5.stated_in(file), file["mask"]
    record = hints.stated_record(name, stated)
    if len(dataset) != record.samples:
        raise InputError(f"{name}: its mask is not as long as it states. Export it again.")
    gaps = find_gaps(chunks_of(dataset, name), hints.polarity(name, stated["lists"]), name)
    return Recording.of(name, "dense HDF5 mask", record, gaps, dataset.attrs["polarity"], stated)


def write(path: Path, mask: Mask, encoding: Encoding) -> None:
    with hdf5.writing(path, mask.stated(encoding)) as file:
        dataset = hdf5.write_dense(file, "mask", mask, encoding, encoding.dtype)
        dataset.attrs.update(t0=mask.record.t0, dt=mask.record.dt)
