"""The flags of Mojito L1 files. A file of flags alone is an overlay for the data."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gaptdi.base.errors import InputError, choose
from gaptdi.core.channels import LINKS
from gaptdi.core.mask import Encoding, Mask
from gaptdi.core.orbit import Orbit
from gaptdi.core.recording import Recording
from gaptdi.formats import hdf5
from gaptdi.formats.dense import LightTimeCollector, chunks_of, find_gaps
from gaptdi.formats.file_options import FileOptions

_STAGES = {"eta_flags": "eta", "tdi_flags": "tdi"}
_LASER_HZ = 2.816e14
"""That of the released files. mojito checks that an overlay agrees with its data."""


def recognises(file: Any) -> bool:
    return any(f"tdis/{flags}" in file for flags in _STAGES)


def read(file: Any, options: FileOptions) -> Recording:
    name, sampling = file.filename, file["tdis/sampling"].attrs
    marks = options.polarity(name, "gaps")
    rate = hdf5.rate_of(sampling["dt"], name)
    record = options.record(name, int(sampling["size"]), rate, float(sampling["t0"]))
    present = [flags for flags in _STAGES if f"tdis/{flags}" in file]
    found = []
    for flags in (
        [choose(options.dataset, present, f"{name}: --dataset")] if options.dataset else present
    ):
        dataset = file["tdis"][flags]
        if len(dataset) != record.samples:
            raise InputError(
                f"{name}: {flags} has {len(dataset):,} samples, and tdis/sampling states "
                f"{record.samples:,}. It may be cut off: copy it again."
            )
        gaps = find_gaps(chunks_of(dataset, name), marks, name, bit_flags=True)
        stated = {**hdf5.stated_in(file), "stage": _STAGES[flags]}
        found.append(Recording.of(name, f"Mojito L1 {flags}", record, gaps, "1 is a gap", stated))
    if found[0].stage == "tdi":
        return found[0]
    return replace(found[0], orbit=_light_times(file), past_tdi=found[1] if found[1:] else None)


def _light_times(file: Any) -> Orbit | None:
    if not all(f"ltts/{key}" in file for key in ("sampling", *(f"ltt_{link}" for link in LINKS))):
        return None
    sampling, light_times = file["ltts/sampling"].attrs, {}
    for link in LINKS:
        collector = LightTimeCollector(int(sampling["size"]))
        for first, chunk in chunks_of(file[f"ltts/ltt_{link}"], file.filename):
            collector.add(first, chunk)
        values = collector.values()
        if values is None or not values.any():
            return None
        light_times[link] = values
    times = float(sampling["t0"]) + collector.samples * float(sampling["dt"])
    return Orbit(f"{file.filename}, in its light times,", times, light_times)


def write(path: Path, mask: Mask, encoding: Encoding) -> None:
    record = mask.record
    flags = {"eta_flags": mask.gaps if mask.stage == "eta" else mask.etas}
    flags["tdi_flags"] = mask.gaps if mask.stage == "tdi" else None
    with hdf5.writing(path, mask.stated(encoding)) as file:
        file.attrs["laser_frequency"] = _LASER_HZ
        sampling = file.create_group("tdis/sampling")
        sampling.attrs.update(t0=record.t0, dt=record.dt, size=record.samples)
        for name, gaps in flags.items():
            if gaps is not None:
                hdf5.write_dense(file["tdis"], name, mask.only(gaps), encoding, np.int8)
