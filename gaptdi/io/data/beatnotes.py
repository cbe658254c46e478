"""Reading LISA's 18 beatnotes for the command `repair`, and writing back the gaps that it fills.

Each of six links has three beatnotes, in hertz: of the science, reference and test-mass
interferometers. They are in a file of the simulator lisainstrument, or in memory. A file may hold
them in two *forms*: as frequency fluctuations and as total frequencies. A sample counts as missing
unless it is finite in every form.
"""

import contextlib
import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError
from gaptdi.base.notes import caution
from gaptdi.base.version import __version__
from gaptdi.core.channels import BEATNOTES, LINKS
from gaptdi.core.gaps import Gaps
from gaptdi.core.orbit import Orbit
from gaptdi.core.record import Record
from gaptdi.io import hdf5
from gaptdi.io.data import copies, lisainstrument
from gaptdi.io.dense import orbit_of_series, series_by_link
from gaptdi.io.file_options import FileOptions

REPAIRED = "gaptdi_repaired"
"""The root attribute of a copy, in which JSON lists the samples that were filled."""
_LEAST_STEP_HZ = 1e-9
"""Noise changes a beatnote by far more than this from one sample to the next."""


class Fill(NamedTuple):
    """The values for one gap of one beatnote."""

    channel: int
    """Its index in `BEATNOTES`."""
    start: int
    """The index of the gap's first sample."""
    hertz: Floats
    """Of shape (forms, samples): a row for each form in which the data hold the beatnotes."""


@dataclass(frozen=True)
class StoredBeatnotes:
    """The beatnotes of one record, wherever they are held."""

    name: str
    record: Record
    missing: list[Gaps]
    """The gaps of each beatnote."""
    other_gaps: list[str]
    """The other channels that have gaps: sidebands, and ranging (mpr, the measured pseudorange)."""
    orbit: Orbit | None
    forms: list[list[Any]]
    """For the fluctuations and then the totals, or for whichever there is, the 18 series."""

    def read(self, start: int, end: int) -> Floats:
        """The samples from `start` to `end`, in the shape (forms, 18, samples)."""
        hertz = np.empty((len(self.forms), len(BEATNOTES), end - start))
        for rows, form in zip(hertz, self.forms, strict=True):
            for row, series, gaps in zip(rows, form, self.missing, strict=True):
                row[:] = np.ravel(series[start:end])
                row[gaps.to_mask(start, end)] = np.nan
        return hertz


def _places_in(file: Any) -> list[list[tuple[str, str]]]:
    """For each form of the beatnotes in a file, the dataset and the field of each beatnote."""
    fluctuations: dict[str, tuple[str, str]] = {}
    totals: dict[str, tuple[str, str]] = {}
    for path, fields in lisainstrument.datasets_in(file).items():
        for field, channel in fields.items():
            (fluctuations if "fluctuations" in path else totals)[channel] = (path, field)
    complete = (form for form in (fluctuations, totals) if form.keys() >= set(BEATNOTES))
    return [[form[channel] for channel in BEATNOTES] for form in complete]


@contextlib.contextmanager
def beatnotes_in_file(path: Path) -> Iterator[StoredBeatnotes]:
    """Open the beatnotes of a lisainstrument file, for reading only."""
    refusal = f"{path} is no file of lisainstrument with all 18 beatnotes, which repair needs. "
    remedy = "Name such a file, or pass the beatnotes to gaptdi.repair in Python."
    if not hdf5.is_hdf5(path):
        raise InputError(refusal + remedy)
    with hdf5.reading(path) as file:
        places = _places_in(file) if lisainstrument.recognises(file) else []
        if not places:
            raise InputError(refusal + remedy)
        recording = lisainstrument.read(file, FileOptions())
        samples = recording.record.samples
        gaps = {name: Gaps() for name in BEATNOTES}
        for outages in recording.outages:  # each channel is in just one of these
            gaps |= dict.fromkeys(outages.channels, Gaps(outages.start, outages.end))
        others = sorted(name for name in gaps if name not in BEATNOTES and len(gaps[name]))
        forms = [
            [lisainstrument.series_at(file, dataset, samples, field) for dataset, field in form]
            for form in places
        ]
        missing = [gaps[name] for name in BEATNOTES]
        yield StoredBeatnotes(str(path), recording.record, missing, others, recording.orbit, forms)


def beatnotes_in_memory(
    channels: Mapping[str, Any], delays: Mapping[str, Any], sample_rate: Fraction
) -> StoredBeatnotes:
    """The beatnotes in a dictionary. `delays` may have the light times, as d_12 or mpr_12."""
    absent = [name for name in BEATNOTES if name not in channels]
    if absent:
        raise InputError(
            f"The data lack {', '.join(absent)}. Repair needs all 18 beatnotes, named like sci_12, "
            "ref_12 and tmi_12."
        )
    series = [np.ma.filled(channels[name], np.nan) for name in BEATNOTES]
    samples = max(values.size for values in series)
    for name, values in zip(BEATNOTES, series, strict=True):
        if str(getattr(values, "unit", "")):
            raise InputError(f'{name} has a unit. Give plain numbers, as from .to_value("Hz").')
        if values.dtype != np.float64 or values.shape not in ((), (1,), (samples,)):
            raise InputError(
                f"{name} holds {values.dtype} in the shape {values.shape}. Give {samples:,} "
                "samples of float64, as TDI cancels eight digits of them."
            )
    record = Record(samples, sample_rate)
    series = [np.broadcast_to(values, samples) for values in series]
    missing = [Gaps.from_mask(~np.isfinite(values)) for values in series]
    first_steps = np.abs(np.diff([values[:10_000] for values in series]))
    if 0 < np.nanmax(first_steps, initial=0) < _LEAST_STEP_HZ:
        caution(
            "beatnotes-not-in-hertz",
            "The beatnotes are taken to be in hertz, but have the size of fractional frequencies. "
            "The fills are then not checked. Multiply them by the laser's frequency first.",
        )
    names = [name for name in delays if name[:-2] in ("d_", "mpr_")]  # before the link's digits
    light_times = series_by_link({name: delays[name] for name in names})
    orbit = orbit_of_series("The data's delays", light_times, record) if light_times else None
    others = [f"mpr_{link}" for link in LINKS if np.isnan(light_times.get(link, 0.0)).any()]
    others += [name for name in channels if "_sb_" in name and np.isnan(channels[name]).any()]
    return StoredBeatnotes("the data", record, missing, others, orbit, [series])


def write_repaired_copy(original: Path, copy: Path, fills: Iterable[Fill]) -> None:
    """Copy a file, put the fills into the copy, and record there which samples they are."""
    with hdf5.reading(original) as file:
        places, samples = _places_in(file), lisainstrument.record_of(file, FileOptions()).samples
        filled = json.loads(file.attrs.get(REPAIRED, "{}")).get("filled", {})
    datasets = {dataset for form in places for dataset, _ in form}
    with copies.hdf5_copy(original, copy, datasets) as file:
        for channel, start, hertz in fills:
            span = slice(start, start + hertz.shape[1])
            for form, values in zip(places, hertz, strict=True):
                path, field = form[channel]
                dataset = copies.in_full(file, path, samples)  # a constant becomes a series
                dataset[(span, field) if field else span] = values.reshape(-1, *dataset.shape[1:])
            filled.setdefault(BEATNOTES[channel], []).append([span.start, span.stop])
        about = {"version": __version__, "copy_of": str(original), "filled": filled}
        file.attrs[REPAIRED] = json.dumps(about)


def is_our_repair(path: Path) -> bool:
    """Whether `repair` wrote this file, and nothing has changed it since."""
    return copies.is_our_copy(path, REPAIRED)
