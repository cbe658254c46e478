"""The flags and the light times in the HDF5 files of Mojito, a set of simulated LISA data.

A file has a flag for each sample, which is nonzero in a gap. `eta_flags` are for the etas, the
intermediate variables of Time-Delay Interferometry (TDI), and `tdi_flags` for its output. A file of
flags alone is an *overlay*, which the package mojito opens together with the data. When
gaps are put into a file its data are kept, and flags are raised beside them.
"""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gaptdi.base.errors import InputError, choose
from gaptdi.base.notes import caution
from gaptdi.core.channels import LINKS
from gaptdi.core.encoding import Encoding
from gaptdi.core.gaps import Gaps
from gaptdi.core.mask import Mask
from gaptdi.core.orbit import Orbit
from gaptdi.core.record import Record
from gaptdi.core.recording import Recording
from gaptdi.io import hdf5
from gaptdi.io.data.arrays import spans
from gaptdi.io.dense import DataOrbit, chunks_of, find_gaps, refined, thinned
from gaptdi.io.file_options import FileOptions

FLAGS = {"eta_flags": "eta", "tdi_flags": "tdi"}
"""The stage of TDI at which each marks gaps. `tdi_flags` serves all of X, Y, Z, A, E and T."""
RELEASED = {"laser_frequency": "2.816e14", "lolipops_version": "0.4.5"}
"""The root attributes of the published data set. The mojito package wants an overlay to match."""
_MOST_ROWS_READ = 100_000
"""A longer table of light times is read only at some rows, and interpolated between them."""
_FEWEST_ROWS_READ, _MOST_SECONDS_APART = 32, 2 * 86400


def recognises(file: Any) -> bool:
    """Whether a file holds Mojito data or flags."""
    return "tdis/sampling" in file or bool(datasets_in(file))


def record_of(file: Any, options: FileOptions) -> Record:
    """The grid of the file's samples."""
    name, sampling = file.filename, file["tdis/sampling"].attrs
    rate = hdf5.rate_of(sampling["dt"], name)
    return options.record(name, int(sampling["size"]), rate, float(sampling["t0"]))


def datasets_in(file: Any) -> list[str]:
    """The paths of the flags."""
    return [f"tdis/{flags}" for flags in FLAGS if f"tdis/{flags}" in file]


def attributes_of(file: Any) -> dict[str, str]:
    """The root attributes that an overlay must repeat, as mojito compares them."""
    return {key: str(file.attrs[key]) for key in RELEASED if key in file.attrs}


def read(file: Any, options: FileOptions) -> Recording:
    """The flagged gaps. If the file has both kinds, those after TDI go into `past_tdi`."""
    name, record = file.filename, record_of(file, options)
    present = [flags for flags in FLAGS if f"tdis/{flags}" in file]
    if not present:
        raise InputError(f"{name} is Mojito data with no flags. Name the file that has them.")
    if options.dataset:
        present = [choose(options.dataset, present, f"{name}: --dataset")]
    first, *later = (_read_flags(file, flags, record, options) for flags in present)
    if later and len(first.gaps) and not len(later[0].gaps):
        caution(
            "mojito-tdi-flags-empty",
            f"{name} has gaps in eta_flags and none in tdi_flags, as mojito 0.5's combine_bricks "
            "leaves it. Add --dataset eta_flags to take those gaps through TDI.",
        )
    if first.stage == "tdi":
        return first
    return replace(first, orbit=light_times(file), past_tdi=later[0] if later else None)


def _read_flags(file: Any, flags: str, record: Record, options: FileOptions) -> Recording:
    name, dataset = file.filename, hdf5.series_at(file, f"tdis/{flags}", record.samples)
    marks = options.polarity(name, "gaps")
    gaps = find_gaps(chunks_of(dataset), marks, name, bit_flags=True)
    stated = {**hdf5.stated_in(file), "stage": FLAGS[flags]}
    recording = Recording.of(name, f"Mojito L1 {flags}", record, gaps, "1 is a gap", stated)
    return replace(recording, attributes=attributes_of(file))


def light_times(file: Any) -> Orbit | None:
    """The file's light travel times. None if it has none."""
    if not all(f"ltts/{key}" in file for key in ("sampling", *(f"ltt_{link}" for link in LINKS))):
        return None
    sampling, by_link = file["ltts/sampling"].attrs, {}
    name = f"{file.filename}, in its light times,"
    t0, dt = float(sampling["t0"]), float(sampling["dt"])
    size = int(sampling["size"])
    if size > _MOST_ROWS_READ:
        # They come from an orbit, and are smooth. So read a few rows, and not gigabytes.
        stride = max(min(size // _FEWEST_ROWS_READ, int(_MOST_SECONDS_APART / dt)), 1)
        table = np.column_stack([file[f"ltts/ltt_{link}"][::stride] for link in LINKS])
        if len(table) == math.ceil(size / stride) and (table > 0).all():
            rows, table = refined(table, stride * dt, (size - 1) / stride)
            by_link = dict(zip(LINKS, table.T.copy(), strict=True))
            return DataOrbit(name, t0 + rows * stride * dt, by_link)
    for link in LINKS:  # the table is short, or it is faulty, as with NaN
        samples, by_link[link] = thinned(hdf5.series_at(file, f"ltts/ltt_{link}", size), size)
        if np.isnan(by_link[link]).all() or not by_link[link].any():
            return None
    return DataOrbit(name, t0 + samples * dt, by_link)


def _flags_of(mask: Mask) -> dict[str, Gaps]:
    """The gaps that each dataset of flags takes from a mask."""
    if mask.stage == "eta":
        return {"eta_flags": mask.gaps}
    etas = {} if mask.etas is None else {"eta_flags": mask.etas.clip(0, mask.record.samples)}
    return {**etas, "tdi_flags": mask.gaps}


def insert(file: Any, mask: Mask, _encoding: Encoding) -> None:
    """Raise the flags. Those that are up already keep their values."""
    for name, gaps in _flags_of(mask).items():
        if name not in file["tdis"]:
            hdf5.write_dense(file["tdis"], name, mask.only(gaps), Encoding("gaps"), np.int8)
            continue
        dataset = file["tdis"][name]
        if dataset.shape[:1] != (mask.record.samples,):
            raise InputError(f"tdis/{name} lacks flags for some samples. Write one for each.")
        may_be_raised = _chunks_with_flags(dataset)
        for span in spans(gaps, dataset):
            flags = gaps.to_mask(span.start, span.stop).astype(dataset.dtype)
            flags = flags.reshape(-1, *dataset.shape[1:])
            for start, end in may_be_raised.clip(span.start, span.stop):
                old, new = dataset[start:end], flags[start - span.start : end - span.start]
                np.copyto(new, old, where=old != 0)
            dataset[span] = flags


def _chunks_with_flags(dataset: Any) -> Gaps:
    """The samples that may have a flag up.

    Most compressed chunks are the same bytes, which stand for zeros. Those are unpacked just once.
    """
    is_compressed = dataset.compression and dataset.ndim == 1 and not dataset.fillvalue
    if not (is_compressed and hasattr(dataset.id, "chunk_iter")):
        return Gaps([0], [len(dataset)])
    written: list[int] = []  # the first sample of each stored chunk; the others are zero
    dataset.id.chunk_iter(lambda chunk: written.append(chunk.chunk_offset[0]))
    size, zero_chunk, starts = dataset.chunks[0], None, []
    for first in written:
        stored = dataset.id.read_direct_chunk((first,))
        if zero_chunk is None and not dataset[first : first + size].any():
            zero_chunk = stored
        if stored != zero_chunk:
            starts.append(first)
    return Gaps(starts, [min(first + size, len(dataset)) for first in starts])


def write(path: Path, mask: Mask, encoding: Encoding) -> None:
    """Write an overlay."""
    record, attributes = mask.record, {**RELEASED, **mask.provenance}
    with hdf5.writing(path, mask.stated(encoding)) as file:
        file.attrs["pipeline_name"] = "gaptdi"
        file.attrs["laser_frequency"] = float(attributes["laser_frequency"])
        file.attrs["lolipops_version"] = attributes["lolipops_version"]
        sampling = file.create_group("tdis/sampling")
        sampling.attrs.update(t0=float(record.t0), dt=record.dt, size=np.int64(record.samples))
        for name, gaps in _flags_of(mask).items():
            hdf5.write_dense(file["tdis"], name, mask.only(gaps), encoding, np.int8)
