"""gaptdi's own HDF5 format for a mask with a value for each sample.

The dataset `mask` holds the values. If there are several series, such as X2, Y2 and Z2, each also
has a dataset of its name. The root attributes state the grid, and which value marks a gap.
"""

from pathlib import Path
from typing import Any

from gaptdi.base.errors import InputError
from gaptdi.core.encoding import Encoding
from gaptdi.core.mask import Mask
from gaptdi.core.recording import Recording, Stated, series_in
from gaptdi.io import hdf5
from gaptdi.io.dense import chunks_of, find_gaps
from gaptdi.io.file_options import FileOptions


def recognises(file: Any) -> bool:
    """Whether a file holds a dense mask that gaptdi wrote."""
    return "mask" in file and "lists" in hdf5.stated_in(file)


def read(file: Any, options: FileOptions) -> Recording:
    """The mask of each series, or of the one that `--dataset` names."""
    wanted = series_in(file.filename, hdf5.stated_in(file), options.dataset)
    return Recording.together([_read_series(file, one, options) for one in wanted.values()])


def _read_series(file: Any, stated: Stated, options: FileOptions) -> Recording:
    name = file.filename
    dataset = file[stated["variable"] if "stages" in stated else "mask"]
    record = options.stated_record(name, stated)
    if len(dataset) != record.samples:
        raise InputError(f"{name}: its mask is not as long as it states. Export it again.")
    marks = options.polarity(name, stated["lists"])
    gaps = find_gaps(chunks_of(dataset, name), marks, name, stated=stated)
    return Recording.of(name, "dense HDF5 mask", record, gaps, dataset.attrs["polarity"], stated)


def write(path: Path, mask: Mask, encoding: Encoding) -> None:
    """Write the mask. Several series get a dataset each, and `mask` has the gaps of any."""
    several = mask.series if len(mask.series) > 1 else {}
    with hdf5.writing(path, mask.stated(encoding)) as file:
        for name, series in {"mask": mask, **several}.items():
            dataset = hdf5.write_dense(file, name, series, encoding, encoding.dtype)
            dataset.attrs.update(t0=mask.record.t0, dt=mask.record.dt)
