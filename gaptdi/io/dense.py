"""Series with a value for each sample, which may be larger than memory and are read in chunks.

Two things are taken from them. A mask, or data with NaN, gives its gaps as ranges of samples. A
series of light times gives an orbit, thinned to a table of bounded size.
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


def chunks_of(series: Any) -> Iterator[tuple[int, NDArray[Any]]]:
    """The chunks of an array or an HDF5 dataset with one value, or one record, for each sample."""
    size = max(CHUNK_BYTES // series.dtype.itemsize, 1)
    if getattr(series, "chunks", None) and series.chunks[0] < size:
        size -= size % series.chunks[0]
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
    """The evenly spaced grid of a column of times, from its first two and its last."""
    t0 = float(first_two[0])
    dt = round(float(first_two[-1]) - t0, 6)
    if samples > 1 and abs(t0 + (samples - 1) * dt - last) > 1e-3 * dt:  # such as 1/4096 s
        mean = (last - t0) / (samples - 1)
        is_whole_rate = 0 < mean < 1 and abs((samples - 1) / round(1 / mean) + t0 - last) < 1e-6
        dt = 1 / round(1 / mean) if is_whole_rate else dt
    if dt > 0 and abs(t0 + (samples - 1) * dt - last) > dt / 2:  # a step such as 1/3 s
        dt = float(Fraction(dt).limit_denominator(1000))
    if not (dt > 0 and abs(t0 + (samples - 1) * dt - last) <= dt / 2):
        raise InputError(
            f"{name}: its times are off any one grid. Keep every row, and mark gaps with NaN."
        )
    return Record(samples, rate_of_step(dt), t0)


def check_times(record: Record, first: int, times: Floats, name: str) -> None:
    """Refuse `times` that are not those of the record's samples, from the sample `first` on."""
    due = record.times(np.arange(first, first + len(times)))
    is_off = ~(np.abs(times - due) <= record.dt / 2)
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
    """The gaps of a mask in which nonzero values mark `marks`: "gaps" or "valid".

    With `bit_flags` any integer is allowed. If the file has `stated` that it holds the valid share
    of each step, only a share of 1 is valid.
    """
    collector = GapCollector(name)
    for first, values in chunks:
        if values.dtype.kind not in "biuf":
            raise InputError(f"{name} holds values of type {values.dtype}. A mask holds numbers.")
        if values.dtype.kind == "b" or (bit_flags and values.dtype.kind != "f"):
            is_invalid = np.zeros(1, dtype=bool)
        elif marks == "gaps":
            is_invalid = (values != 0) & (values != 1)
        else:
            is_invalid = (values < 0) | (values > 1)
        if is_invalid.any():
            sample = int(is_invalid.argmax())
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
    """A bounded number of samples of a series of light times, and its values at those.

    A short series is kept whole. NaN is interpolated over. If all are NaN, so is the result.
    """
    stride = samples // _LIGHT_TIME_ROWS if samples > 5 * _LIGHT_TIME_ROWS else 1
    head = min(samples - 1, 1000)  # all are kept there, as a simulator's filters ramp up
    rest = slice(math.ceil(head / stride) * stride, samples - 1, stride)
    parts = (slice(head), rest, slice(samples - 1, samples))
    kept = np.concatenate([np.arange(*part.indices(samples)) for part in parts])
    values = np.concatenate([np.ravel(series[part]) for part in parts])
    known = np.isfinite(values)
    return kept, np.interp(kept, kept[known], values[known]) if known.any() else kept * np.nan


def refined(table: Floats, dt: float, last_row: float) -> tuple[Floats, Floats]:
    """Resample a table of shape (rows, links), `dt` seconds apart, for linear interpolation.

    Returns the fractional numbers of the new rows, from 0 to `last_row`, and their values. PyTDI
    lays a quintic spline through an orbit's rows. Lagrange interpolation of order 5 follows that,
    and needs no SciPy.
    """
    parts = min(math.ceil(dt / ORBIT_STEP), max(1_000_000 // len(table), 1))
    rows = np.append(np.arange(math.ceil(last_row * parts)) / parts, last_row)
    centre = np.clip(rows.astype(np.int64), 2, len(table) - 4)
    weights = lagrange_weights(rows - centre)
    change = [w[:, None] * (table[centre + k] - table[centre]) for k, w in enumerate(weights, -2)]
    return rows, table[centre] + np.sum(change, axis=0)


class DataOrbit(Orbit):
    """Light times that came with data. A mask with no origin counts from their start."""


def thinned_orbit(name: str, series: Mapping[str, Any], record: Record) -> Orbit:
    """The orbit in a series for each link, which has a light time for each sample.

    One that is all NaN gets LISA's mean, as TDI then loses every sample anyway.
    """
    light_times = {}
    for link in LINKS:
        samples, values = thinned(series[link], record.samples)
        light_times[link] = np.nan_to_num(values, nan=DEFAULT_LIGHT_TIME)
    return Orbit(name, record.times(samples), light_times)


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
