"""Reading the light travel times along LISA's six links, for time-delay interferometry (TDI).

They come from a table of text, from a file of lisaorbits, from simulated data (of lisainstrument or
Mojito), or from arrays. Each becomes an `Orbit`: a table, in seconds, that is interpolated
linearly. Link 12 is received on spacecraft 1 from 2. Its light time is called d_12, ltt_12 (light
travel time) or ppr_12 (proper pseudorange).
"""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from gaptdi.base import limits
from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError
from gaptdi.base.quantities import in_seconds
from gaptdi.core.channels import LINKS
from gaptdi.core.orbit import ORBIT_STEP, Arms, Orbit
from gaptdi.core.record import Record
from gaptdi.io import hdf5
from gaptdi.io.data.data_file import PACKAGES
from gaptdi.io.dense import orbit_of_series, refined, series_by_link
from gaptdi.io.tables.curves import Curve, read_table
from gaptdi.io.tables.titles import SECONDS_IN, Title, words_of

_HEADER = "t_s," + ",".join(f"d_{link}" for link in LINKS)
_LONGEST_LIGHT_TIME_S = 10_000


def read_orbit(path: Path) -> Orbit:
    """The light times in an HDF5 file or a table."""
    if hdf5.is_hdf5(path):
        return _read_hdf5(path)
    return _read_table(path)


def _read_title(text: str) -> Title:
    """The role of a column is its link, such as "12", or "t" for the time."""
    words = words_of(text)
    unit = SECONDS_IN[words.pop()] if len(words) > 1 and words[-1] in SECONDS_IN else None
    if len(words) == 2 and words[0] in ("d", "ltt", "ppr") and words[1] in LINKS:
        return Title(words[1], unit)
    return Title("t", unit) if words in (["t"], ["time"]) else Title()


def _is_header(cells: list[str]) -> bool:
    return sum(bool(_read_title(cell).role) for cell in cells) > 2


def _read_table(path: Path) -> Orbit:
    table = read_table(path, limits.TABLE_BYTES, _is_header, _HEADER)
    titles = [_read_title(title) for title in table.titles]
    roles = [title.role for title in titles]
    for role, title in zip(("t", *LINKS), _HEADER.split(","), strict=True):
        if roles.count(role) != 1:
            raise InputError(
                f"{path} has {roles.count(role) or 'no'} columns {title}. Its header must be "
                f"{_HEADER}."
            )
    columns = [roles.index(role) for role in ("t", *LINKS)]
    curve = Curve(table, columns, [titles[column].unit for column in columns])
    curve.check()
    if len(curve) < 2:
        raise InputError(f"{path} has fewer than two rows. For constant arms use --light-times.")
    times, *light_times = curve.values
    for column, values in enumerate(light_times, start=1):
        is_wrong = (values <= 0) | (values > _LONGEST_LIGHT_TIME_S)
        curve.refuse(column, is_wrong, "which is no light time. Write seconds: about 8.3 for LISA.")
    return Orbit(str(path), times, dict(zip(LINKS, light_times, strict=True)))


def _read_hdf5(path: Path) -> Orbit:
    with hdf5.reading(path) as file:
        for package in PACKAGES.values():
            orbit: Orbit | None = package.light_times(file) if package.recognises(file) else None
            if orbit is not None:
                return replace(orbit, name=str(path))
        # lisaorbits has them in each spacecraft's proper time (tps) and in barycentric time (tcb).
        key = next((key for key in ("tps/ppr", "tcb/ltt") if key in file), None)
        if key is None or file[key].shape[1:] != (6,):
            raise InputError(
                f"{path} has no tps/ppr or tcb/ltt with six links, so it is not from lisaorbits "
                f"2 or 3. Name such a file, data with light times, or a CSV table with {_HEADER}."
            )
        limits.TABLE_BYTES.check(file[key].size * 8, str(path), "Write it with a longer step.")
        t0, dt = float(file.attrs["t0"]), float(1 / hdf5.rate_of(file.attrs["dt"], str(path)))
        table: Floats = file[key][()].astype(float)
    are_light_times = ((table > 0) & (table < _LONGEST_LIGHT_TIME_S)).all()
    if len(table) < 2 or not math.isfinite(t0) or not are_light_times:
        raise InputError(f"{path}: {key} is not a series of light times. Write the file again.")
    rows = np.arange(len(table), dtype=float)
    if len(table) >= 6 and dt > ORBIT_STEP:  # too coarse: upsample by six-point interpolation
        rows, table = refined(table, dt, len(table) - 1)
    return Orbit(str(path), t0 + rows * dt, dict(zip(LINKS, table.T.copy(), strict=True)))


class _BySample(Orbit):
    """Light times whose `times` are indices of samples, until `over` turns them into seconds."""

    def over(self, record: Record, *, is_monte_carlo: bool = False) -> Arms:
        samples = int(self.times[-1]) + 1
        if samples != record.samples:
            raise InputError(
                f"light_times has {samples:,} values for each link, and the record has "
                f"{record.samples:,} samples. Give one for each sample."
            )
        times = record.t0 + self.times / record.fs
        return Orbit(self.name, times, self.light_times).over(record)


def orbit_of_arrays(light_times: Any) -> Orbit | None:
    """The orbit in a DataFrame, a mapping of links to arrays, or an array of shape (samples, 6).

    None if all the light times are constants.
    """
    if isinstance(light_times, list | tuple):
        light_times = [in_seconds(row) for row in light_times]
    if hasattr(light_times, "columns"):
        light_times = {title: light_times[title] for title in light_times.columns}
    if np.ndim(light_times) == 2 and np.shape(light_times)[1] == len(LINKS):
        light_times = dict(zip(LINKS, np.transpose(light_times), strict=True))
    if not isinstance(light_times, Mapping) or not any(map(np.ndim, light_times.values())):
        return None
    try:
        arrays = {str(key): np.asarray(in_seconds(row), float) for key, row in light_times.items()}
    except (ValueError, TypeError):
        raise InputError("light_times has arrays, so all must be numbers of seconds.") from None
    samples = max(1, *(values.size for values in arrays.values()))
    by_sample = Record(samples, Fraction(1))  # at 1 Hz, a sample's time is its index
    orbit = orbit_of_series("light_times", series_by_link(arrays), by_sample)
    table = np.array([orbit.light_times[link] for link in LINKS])
    if not (np.median(table, axis=1) > 0).all():
        raise InputError("light_times must be above zero. Give seconds: about 8.3 for LISA.")
    name = f"light-times-{hashlib.sha256(table.tobytes()).hexdigest()[:8]}"
    return _BySample(name, orbit.times, orbit.light_times)
