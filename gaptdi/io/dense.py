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
from gaptdi.base.arrays import Bools, Floats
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


def chunks_of(dataset: Any, name: str) -> Iterator[tuple[int, NDArray[Any]]]:
    """The chunks of an array or an HDF5 dataset with one value, or one record, for each sample."""
    if not dataset.shape or any(size != 1 for size in dataset.shape[1:]):
        raise InputError(
            f"{name}: {dataset.name} has the shape {dataset.shape}, not one value for each "
            "sample. Check how it was written."
        )
    size = max(CHUNK_BYTES // dataset.dtype.itemsize, 1)
    if getattr(dataset, "chunks", None) and dataset.chunks[0] < size:
        size -= size % dataset.chunks[0]
    with progress.track("samples", len(dataset)) as advance:
        for first in range(0, len(dataset), size):
            values = dataset[first : first + size].reshape(-1)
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


class LightTimeCollector:
    """Thins a series of light times to a table of bounded size. Short series are kept whole."""

    def __init__(self, samples: int) -> None:
        stride = samples // _LIGHT_TIME_ROWS if samples > 5 * _LIGHT_TIME_ROWS else 1
        # The first samples are all kept: a simulator's filters ramp up there.
        head = np.arange(min(samples - 1, 1000), dtype=np.int64)
        thinned = np.arange(0, samples - 1, stride, dtype=np.int64)
        self.samples = np.concatenate([head, thinned[thinned >= len(head)], [samples - 1]])
        self._values = np.full(len(self.samples), np.nan)

    def add(self, first: int, values: Floats) -> None:
        """Take the chunk that starts at the sample `first`."""
        rows = slice(*self.samples.searchsorted([first, first + len(values)]))
        self._values[rows] = values[self.samples[rows] - first]

    def values(self) -> Floats | None:
        """The light times at `samples`, interpolated over NaNs. None if all are NaN."""
        known = np.isfinite(self._values)
        if not known.any():
            return None
        return np.asarray(np.interp(self.samples, self.samples[known], self._values[known]))

    def values_or_usual(self) -> Floats:
        """As `values`, with LISA's mean if all are NaN. TDI then loses every sample anyway."""
        values = self.values()
        return np.full(len(self.samples), DEFAULT_LIGHT_TIME) if values is None else values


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


def orbit_of_series(name: str, series: Mapping[str, Any], record: Record) -> Orbit:
    """The orbit in six series of light times, one for each sample. A series may be a constant."""
    light_times = {}
    for link in LINKS:
        if link not in series or np.size(series[link]) not in (1, record.samples):
            raise InputError(
                f"{name} needs a light time for the link {link}: one number, or one for each of "
                f"the record's {record.samples:,} samples."
            )
        collector = LightTimeCollector(record.samples)
        seconds = np.asarray(in_seconds(series[link]), float)
        collector.add(0, np.broadcast_to(seconds.ravel(), record.samples))
        light_times[link] = collector.values_or_usual()
    return Orbit(name, record.times(collector.samples), light_times)
