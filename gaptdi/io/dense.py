"""Series with a value for each sample, which may be larger than memory and are read in chunks.

A mask, or data with NaN, is reduced to `Gaps`, which are ranges of samples. The light travel times
along LISA's six links are reduced to an `Orbit`, a table of bounded size that is interpolated
linearly. A `Record` is the grid of the samples: their number, rate and start time.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaptdi.base import limits, progress
from gaptdi.base.arrays import Bools, Floats, Ints
from gaptdi.base.errors import InputError
from gaptdi.base.notes import caution
from gaptdi.base.quantities import in_seconds
from gaptdi.core.channels import LINKS
from gaptdi.core.gaps import Gaps
from gaptdi.core.orbit import DEFAULT_LIGHT_TIME, ORBIT_STEP, Orbit, lagrange_weights
from gaptdi.core.record import Record, rate_of_step
from gaptdi.core.recording import Stated

Chunks = Iterable[tuple[int, NDArray[Any]]]
"""The number of each chunk's first sample, and its values."""

CHUNK_BYTES = 1 << 23
_LIGHT_TIME_ROWS = 20_000
"""A series of more than five times this many light times is thinned to about this many."""
_MOST_REFINED_ROWS = 1_000_000
_TIME_ERROR = 1e-6
"""Seconds. A float holds a time such as a GPS time more exactly than this."""


def chunks_of(series: Any) -> Iterator[tuple[int, NDArray[Any]]]:
    """The chunks of an array or an HDF5 dataset with one value, or one record, for each sample."""
    size = max(CHUNK_BYTES // series.dtype.itemsize, 1)
    if getattr(series, "chunks", None) and series.chunks[0] < size:
        size -= size % series.chunks[0]  # whole chunks of HDF5, so that each is unpacked once
    with progress.track("samples", len(series)) as advance:
        for first in range(0, len(series), size):
            values = series[first : first + size].reshape(-1)
            yield first, values
            advance(len(values))


def is_pairs(content: Any) -> bool:
    """Whether something is a sequence of (start, end), and not a value for each sample."""
    if isinstance(content, np.ndarray):
        return content.ndim == 2 and content.shape[1] == 2 and content.dtype.kind != "b"
    return isinstance(content, list | tuple) and all(
        isinstance(row, list | tuple | np.ndarray) and len(row) == 2 for row in content
    )


def grid_of_times(first_two: NDArray[Any], last: float, samples: int, name: str) -> Record:
    """The evenly spaced grid of a column of times in seconds, from its first two and its last."""
    t0, steps = float(first_two[0]), samples - 1

    def drift(step: float) -> float:
        return abs(t0 + steps * step - last)

    # Large times hold the step inexactly, so try round values: whole microseconds, a simple
    # fraction such as 10/3 s, and a whole rate such as 4096 Hz. The first that fits best is taken.
    rounded = round(float(first_two[-1]) - t0, 6)
    tried = [rounded]
    if math.isfinite(rounded):
        tried.append(float(Fraction(rounded).limit_denominator(1000)))
    is_above_1_hz = 0 < last - t0 < steps
    if is_above_1_hz and drift(step := 1 / round(steps / (last - t0))) < _TIME_ERROR:
        tried.append(step)
    dt = min(tried, key=lambda step: max(drift(step), _TIME_ERROR))
    if not (dt > 0 and drift(dt) <= dt / 2):
        raise InputError(
            f"{name}: its times are off any one grid. Keep every row, and mark gaps with NaN."
        )
    return Record(samples, rate_of_step(dt), t0)


def check_times(record: Record, first: int, times: Floats, name: str) -> None:
    """Refuse `times` that are not those of the record's samples, from the sample `first` on."""
    expected = record.times(np.arange(first, first + len(times)))
    is_off = ~(np.abs(times - expected) <= record.dt / 2)
    if is_off.any():
        raise InputError(
            f"{name}: sample {first + int(is_off.argmax())} is off the grid of {record.dt:g} s. "
            "Keep every row, and mark gaps with NaN."
        )


class GapCollector:
    """Gathers the gaps of one series, chunk by chunk."""

    def __init__(self, name: str) -> None:
        self._name, self._count = name, 0
        self._parts: list[Gaps] = []

    def add(self, first: int, missing: Bools) -> None:
        """Take the chunk that starts at the sample `first`."""
        if missing.any():
            self._parts.append(Gaps.from_mask(missing, first))
            self._count += len(self._parts[-1])
            limits.GAPS.check(self._count, self._name, "Check that it is a mask.")

    def gaps(self) -> Gaps:
        """The gaps of all the chunks so far."""
        return Gaps.union(self._parts)


def find_gaps(
    chunks: Chunks, marks: str, name: str, *, bit_flags: bool = False, stated: Stated | None = None
) -> Gaps:
    """The gaps of a mask. `marks` says what its nonzero values stand for: "gaps" or "valid".

    With `bit_flags` any integer is allowed. `stated` is the file's metadata. If that says that the
    values are the valid fraction of each time step, any value below 1 is a gap.
    """
    collector = GapCollector(name)
    for first, values in chunks:
        if values.dtype.kind not in "biuf":
            raise InputError(f"{name} holds values of type {values.dtype}. A mask holds numbers.")
        if values.dtype.kind == "b" or (bit_flags and values.dtype.kind != "f"):
            is_out_of_range = np.zeros(1, dtype=bool)
        elif marks == "gaps":
            is_out_of_range = (values != 0) & (values != 1)
        else:
            is_out_of_range = (values < 0) | (values > 1)
        if is_out_of_range.any():
            sample = int(is_out_of_range.argmax())
            allowed = "0 or 1" if marks == "gaps" else "0 to 1, or NaN"
            raise InputError(
                f"{name}: sample {first + sample} is {values[sample]}, and a mask that marks "
                f"{marks} holds {allowed}. Check that it is a mask, and its polarity."
            )
        if values.dtype.kind == "b":
            collector.add(first, values if marks == "gaps" else ~values)
        elif stated and stated.get("values") == "fraction":
            collector.add(first, values != 1)
        else:
            collector.add(first, values != 0 if marks == "gaps" else ~(values > 0))
    return collector.gaps()


def thinned(series: Any, samples: int) -> tuple[Ints, Floats]:
    """Thin a series of light times. Returns the numbers of the samples kept, and their values.

    A short series is kept whole. NaN is interpolated over. If all are NaN, so is the result.
    """
    stride = samples // _LIGHT_TIME_ROWS if samples > 5 * _LIGHT_TIME_ROWS else 1
    head = min(samples - 1, 1000)  # keep all of these, as a simulator's filters ramp up there
    middle = slice(math.ceil(head / stride) * stride, samples - 1, stride)
    parts = (slice(head), middle, slice(samples - 1, samples))
    kept = np.concatenate([np.arange(*part.indices(samples)) for part in parts])
    values = np.concatenate([np.ravel(series[part]) for part in parts])
    finite = np.isfinite(values)
    if not finite.any():
        return kept, np.full(len(kept), np.nan)
    return kept, np.interp(kept, kept[finite], values[finite])


def refined(table: Floats, dt: float, last_row: float) -> tuple[Floats, Floats]:
    """Upsample light times of shape (rows, links), `dt` seconds apart, to about `ORBIT_STEP`.

    Returns the positions of the new rows, in old rows from 0 to `last_row`, and their values.
    Six-point Lagrange interpolation is close to PyTDI's quintic spline, and needs no SciPy.
    """
    factor = min(math.ceil(dt / ORBIT_STEP), max(_MOST_REFINED_ROWS // len(table), 1))
    rows = np.append(np.arange(math.ceil(last_row * factor)) / factor, last_row)
    centre = np.clip(rows.astype(np.int64), 2, len(table) - 4)  # the points are at -2 to +3
    weights = lagrange_weights(rows - centre)
    change = [w[:, None] * (table[centre + k] - table[centre]) for k, w in enumerate(weights, -2)]
    return rows, table[centre] + np.sum(change, axis=0)


class DataOrbit(Orbit):
    """Light times from a data file. Gaps with no start time count from the first of its times."""


def thinned_orbit(name: str, series: Mapping[str, Any], record: Record) -> Orbit:
    """An orbit from the `series` of each link, which has a light time for each sample.

    A series that is all NaN is replaced by LISA's mean light time: those data are lost anyway.
    """
    light_times = {}
    for link in LINKS:
        samples, values = thinned(series[link], record.samples)
        light_times[link] = np.nan_to_num(values, nan=DEFAULT_LIGHT_TIME)
    return Orbit(name, record.times(samples), light_times)


def series_by_link(arrays: Mapping[str, Any]) -> dict[str, Any]:
    """The array of each link, whose key ends in that link. Beside d_12, d_dot_12 is left out."""
    series = {}
    known = [
        key for key in arrays if key[:-2].rstrip("_").lower() in ("", "d", "ltt", "mpr", "ppr")
    ]
    for link in LINKS:
        keys = [key for key in known if key.endswith(link)]
        keys = keys or [key for key in arrays if key.endswith(link)]
        if not keys:
            continue
        series[link] = arrays[keys[-1]]
        if not np.array_equal(arrays[keys[0]], series[link], equal_nan=True):
            caution(
                "light-times-twice",
                f"The light times {keys[0]} and {keys[-1]} differ, and {keys[-1]} is taken. Give "
                "only the one that your TDI uses.",
            )
    return series


def orbit_of_series(name: str, series: Mapping[str, Any], record: Record) -> Orbit:
    """As `thinned_orbit`, for a user's series. They may be constants, or have units."""
    in_full = {}
    for link in LINKS:
        if link not in series or np.size(series[link]) not in (1, record.samples):
            raise InputError(
                f"{name} needs a light time for the link {link}: one number, or one for each of "
                f"the record's {record.samples:,} samples."
            )
        seconds = np.asarray(in_seconds(series[link]), float)
        in_full[link] = np.broadcast_to(seconds.ravel(), record.samples)
    return thinned_orbit(name, in_full, record)
