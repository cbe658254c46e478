"""Reading long arrays a chunk at a time."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaptdi.base import limits, progress
from gaptdi.base.errors import InputError
from gaptdi.core.gaps import Bools, Floats, Gaps

Chunks = Iterable[tuple[int, NDArray[Any]]]
"""The number of each chunk's first sample, and its values."""

CHUNK_BYTES = 1 << 23
_LIGHT_TIME_ROWS = 20_000


def chunks_of(dataset: Any, name: str) -> Iterator[tuple[int, NDArray[Any]]]:
    """The chunks of an HDF5 dataset with one value, or one record, for each sample."""
    if not dataset.shape or any(size != 1 for size in dataset.shape[1:]):
        raise InputError(
            f"{name}: {dataset.name} has the shape {dataset.shape}, not one value for each "
            "sample. Check how it was written."
        )
    size = max(CHUNK_BYTES // dataset.dtype.itemsize, 1)
    if dataset.chunks and dataset.chunks[0] < size:
        size -= size % dataset.chunks[0]
    with progress.track("samples", len(dataset)) as advance:
        for first in range(0, len(dataset), size):
            values = dataset[first : first + size].reshape(-1)
            yield first, values
            advance(len(values))


class GapCollector:
    def __init__(self, name: str) -> None:
        self._name, self._count = name, 0
        self._parts: list[Gaps] = []

    def add(self, first: int, missing: Bools) -> None:
        if missing.any():
            self._parts.append(Gaps.from_mask(missing, first))
            self._count += len(self._parts[-1])
            limits.GAPS.check(self._count, self._name, "Check that it is a mask.")

    def gaps(self) -> Gaps:
        return Gaps.union(self._parts)


def find_gaps(chunks: Chunks, marks: str, name: str, *, bit_flags: bool = False) -> Gaps:
    """The gaps of a mask in which nonzero values mark `marks`: "gaps" or "valid"."""
    collector = GapCollector(name)
    for first, values in chunks:
        if values.dtype.kind not in "biuf":
            raise InputError(f"{name} holds values of type {values.dtype}. A mask holds numbers.")
        if values.dtype.kind == "b" or (bit_flags and values.dtype.kind != "f"):
            odd = np.zeros(1, dtype=bool)
        elif marks == "gaps":
            odd = (values != 0) & (values != 1)
        else:
            odd = (values < 0) | (values > 1)
        if odd.any():
            sample = int(odd.argmax())
            allowed = "0 or 1" if marks == "gaps" else "0 to 1, or NaN"
            raise InputError(
                f"{name}: sample {first + sample} is {values[sample]}, and a mask that marks "
                f"{marks} holds {allowed}. Check that it is a mask, and its polarity."
            )
        if values.dtype.kind == "b":
            collector.add(first, values if marks == "gaps" else ~values)
        else:
            collector.add(first, values != 0 if marks == "gaps" else ~(values > 0))
    return collector.gaps()


class LightTimeCollector:
    """Thins a series of light times to a table of bounded size. Short series are kept whole."""

    def __init__(self, samples: int) -> None:
        stride = samples // _LIGHT_TIME_ROWS if samples > 5 * _LIGHT_TIME_ROWS else 1
        # The first samples are all kept: a simulator's filters ramp up there.
        head = np.arange(min(samples, 1000))
        self.samples = np.union1d(np.arange(0, samples, stride), np.append(head, samples - 1))
        self._values = np.full(len(self.samples), np.nan)

    def add(self, first: int, values: Floats) -> None:
        rows = slice(*self.samples.searchsorted([first, first + len(values)]))
        self._values[rows] = values[self.samples[rows] - first]

    def values(self) -> Floats | None:
        """With gaps bridged; None if nothing is known."""
        known = np.isfinite(self._values)
        if not known.any():
            return None
        return np.asarray(np.interp(self.samples, self.samples[known], self._values[known]))
