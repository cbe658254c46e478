"""Keyed random numbers, which give every study common random numbers.

Each number is a function of the seed, gap type, source name, realization, purpose and the event's
index, and of nothing else. So no source moves another, a realization is the same in any run, and
an event keeps its numbers when a rate or a duration changes. The *purpose* is a word for what the
number is used for, such as "start" or "jitter".

The generator is SplitMix64 (Steele, Lea and Flood 2014). Its state is a counter, so one array
operation serves many realizations, where NumPy's generators would need an object for each stream.
Stored runs are drawn again from these numbers: nothing here may ever change.
"""

import functools
import hashlib
import json
import math

import numpy as np
from numpy.typing import NDArray

from gaptdi.base.arrays import Floats, Ints

Words = NDArray[np.uint64]

_STEP = np.uint64(0x9E3779B97F4A7C15)
_ROUNDS = (
    (np.uint64(30), np.uint64(0xBF58476D1CE4E5B9)),
    (np.uint64(27), np.uint64(0x94D049BB133111EB)),
)


def scramble(state: Words) -> Words:
    """SplitMix64's output function, in place."""
    buffer = np.empty_like(state)
    for shift, factor in _ROUNDS:
        state ^= np.right_shift(state, shift, out=buffer)
        state *= factor
    state ^= np.right_shift(state, np.uint64(31), out=buffer)
    return state


def _uniform(state: Words) -> Floats:
    """Uniforms strictly between 0 and 1. Uses up `state`."""
    bits = scramble(state)
    # 52 random bits under the exponent of 1.0 are a float in [1, 2).
    bits >>= np.uint64(12)
    bits |= np.uint64(0x3FF0000000000000)
    values = bits.view(np.float64)
    values -= 1 - 2.0**-53
    return values


@functools.lru_cache(maxsize=4096)
def _key(*parts: int | str) -> np.uint64:
    """A 64-bit hash of some words and numbers, the same on every machine."""
    digest = hashlib.blake2b(json.dumps(parts).encode(), digest_size=8).digest()
    return np.uint64(int.from_bytes(digest, "little"))


def index_within(family: str, index: Ints) -> Ints:
    """Event numbers that differ from those of every other family of events, by hashing."""
    return scramble(index.view(np.uint64) * _STEP + _key(family)).view(np.int64)


def shifted(realizations: range, shift: int) -> range:
    """The realizations that are `shift` further on."""
    return range(realizations.start + shift, realizations.stop + shift)


class Streams:
    """The streams of one source, in a batch of realizations."""

    def __init__(self, seed: int, gap_type: str, name: str, realizations: range) -> None:
        self.size = len(realizations)
        self._identity, self._realizations = (seed, gap_type, name), realizations
        self._steps = np.arange(realizations.start, realizations.stop, dtype=np.uint64) * _STEP
        self._origins_by_purpose: dict[str, Words] = {}

    def shifted(self, shift: int) -> "Streams":
        """The same source's streams, in the realizations that are `shift` further on."""
        return Streams(*self._identity, shifted(self._realizations, shift))

    def _origins(self, purpose: str) -> Words:
        """The first state of each realization's stream for one purpose."""
        if purpose not in self._origins_by_purpose:
            self._origins_by_purpose[purpose] = scramble(
                self._steps + _key(*self._identity, purpose)
            )
        return self._origins_by_purpose[purpose]

    def once(self, purpose: str) -> Floats:
        """One uniform for each realization."""
        return _uniform(self._origins(purpose).copy())

    def each(self, purpose: str, counts: Ints, index: Ints) -> Floats:
        """One uniform for each event, with `counts` events in each realization.

        `index` numbers the events within their realization: one number for each event, or a
        single row that every realization shares.
        """
        steps, origins = index.view(np.uint64) * _STEP, self._origins(purpose)
        if index.ndim == 2:
            return _uniform((steps + origins[:, None]).ravel())
        steps += origins.repeat(counts)
        return _uniform(steps)

    def poisson(self, purpose: str, mean: Floats) -> Ints:
        """A Poisson count for each realization, which never falls when its mean rises.

        It is the number of arrivals of a process of unit rate before the time `mean`.
        """
        origins = self._origins(purpose)[:, None]
        counts = np.zeros(self.size, dtype=np.int64)
        clock = np.zeros(self.size)
        largest = float(mean.max())
        width = min(int(largest + 4 * math.sqrt(largest)) + 4, 1 << 16)
        done = 0
        while (clock < mean).any():
            steps = np.arange(done, done + width, dtype=np.uint64) * _STEP
            waits = -np.log(_uniform(origins + steps))
            waits[:, 0] += clock
            arrivals = waits.cumsum(axis=1)
            counts += (arrivals < mean[:, None]).sum(axis=1)
            clock, done = arrivals[:, -1], done + width
        return counts
