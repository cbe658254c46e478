"""The totals of many missions at once, in one pass over their clean stretches."""

import functools
from collections.abc import Sequence

import numpy as np

from gaptdi.core.gaps import NO_GAPS, Bools, Gaps, Ints, sorted_join

STRIDE = 2**50
"""Missions lie on one line, this far apart: more than any record, with its gaps grown."""


def sums(values: Ints | Bools, cuts: Ints) -> Ints:
    """The sum of the values from each cut up to the next."""
    found = np.zeros(len(cuts) - 1, np.int64)
    filled = cuts[1:] > cuts[:-1]
    found[filled] = np.add.reduceat(values, cuts[:-1][filled], dtype=np.int64)
    return found


class Edges:
    """The starts and the ends of the ranges of some missions, each sorted apart.

    Paired anew they cover the same samples. Each start less the end before it is then a clean
    stretch if it is positive, and samples counted twice if it is negative.
    """

    def __init__(
        self, start: Ints, end: Ints, cuts: Ints, samples: int, parts: Sequence["Edges"] = ()
    ) -> None:
        self._start, self._end, self._cuts, self._samples = start, end, cuts, samples
        self._parts = parts
        self._between = start[1:] - end[:-1]
        self._counts = cuts[1:] - cuts[:-1]
        self._picked_up_to = -1
        self._summed: Ints
        if parts:
            self._summed = np.sum([part._summed for part in parts], axis=0)
        else:
            self._lengths = end - start
            self._summed = sums(self._lengths, cuts)
        # How far each mission's last range ends from the end of its record.
        last = end[cuts[1:] - 1] % STRIDE if len(end) else 0
        self._room = np.where(self._counts, samples - last, STRIDE)

    @classmethod
    def of(cls, ranges: Sequence[tuple[Ints, Ints, Ints]], missions: int, samples: int) -> "Edges":
        """From starts and ends on the line, and cuts: mission `k` has those from `cuts[k]` on."""
        none = (NO_GAPS.start, NO_GAPS.end, np.zeros(missions + 1, np.int64))
        starts, ends, cuts = zip(none, *ranges, strict=True)
        return cls(sorted_join(starts), sorted_join(ends), np.sum(cuts, axis=0), samples)

    @functools.cached_property
    def gaps(self) -> Gaps:
        return Gaps.from_sorted(self._start, self._end)

    @classmethod
    def join(cls, parts: Sequence["Edges"]) -> "Edges":
        if len(parts) == 1:
            return parts[0]
        start, end = sorted_join([p._start for p in parts]), sorted_join([p._end for p in parts])
        cuts = np.sum([part._cuts for part in parts], axis=0)
        return cls(start, end, cuts, parts[0]._samples, parts)

    def longer_than(self, length: int) -> Bools:
        """For each mission, whether all its ranges are, but for those that the record's end cut."""
        if self._parts:
            return np.asarray(np.all([part.longer_than(length) for part in self._parts], axis=0))
        ends = self._end[self._lengths <= length]
        longer = np.ones(len(self._counts), dtype=bool)
        longer[ends[ends % STRIDE < self._samples] // STRIDE] = False
        return longer

    def totals(self, growth: int = 0) -> Ints:
        """Each mission's gaps and missing samples, once every range ends `growth` samples later."""
        # Few stretches are short enough to close. They are picked once, for any likely growth.
        if growth > self._picked_up_to:
            self._picked_up_to = max(growth, 1024)
            places = (self._between <= self._picked_up_to).nonzero()[0]
            self._short, self._short_cuts = self._between[places], places.searchsorted(self._cuts)
        twice = growth - self._short
        totals = np.empty((len(self._counts), 2), np.int64)
        totals[:, 0] = self._counts - sums(twice >= 0, self._short_cuts)
        totals[:, 1] = (
            self._summed + growth * self._counts - sums(np.maximum(twice, 0), self._short_cuts)
        )
        totals[:, 1] -= np.maximum(growth - self._room, 0)
        return totals
