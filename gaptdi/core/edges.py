"""The totals of many missions at once, in one pass over their clean stretches."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gaptdi.core.gaps import NO_GAPS, Bools, Gaps, Ints, sorted_join
from gaptdi.core.line import STRIDE, sums


class Totals(NamedTuple):
    """How many gaps each mission has, and how many samples they hold."""

    gaps: Ints
    missing: Ints


class Edges:
    """The starts and the ends of the outages of a cohort, each sorted apart.

    Pairing the n-th start with the n-th end gives ranges that cover the same samples as the
    outages. A start less the end before it is then the length of a clean stretch if it is
    positive, and a number of samples counted twice if it is negative. So the totals need no
    merging: they are the sum of the lengths, less what is counted twice.
    """

    def __init__(
        self, start: Ints, end: Ints, cuts: Ints, samples: int, parts: Sequence["Edges"] = ()
    ) -> None:
        """Mission `k` has the edges from `cuts[k]` on. `parts` are those that these join."""
        self._start, self._end, self._cuts, self._samples = start, end, cuts, samples
        self._parts = parts
        self._stretches = start[1:] - end[:-1]
        self._counts = cuts[1:] - cuts[:-1]
        self._total_length: Ints
        if parts:
            self._total_length = np.sum([part._total_length for part in parts], axis=0)
        else:
            self._lengths = end - start
            self._total_length = sums(self._lengths, cuts)
        last_end = end[cuts[1:] - 1] % STRIDE if len(end) else 0
        self._room_at_end = np.where(self._counts, samples - last_end, STRIDE)

    @classmethod
    def of(cls, ranges: Sequence[tuple[Ints, Ints, Ints]], missions: int, samples: int) -> "Edges":
        """From the starts, the ends and the cuts of each source, on the line."""
        none = (NO_GAPS.start, NO_GAPS.end, np.zeros(missions + 1, np.int64))
        starts, ends, cuts = zip(none, *ranges, strict=True)
        return cls(sorted_join(starts), sorted_join(ends), np.sum(cuts, axis=0), samples)

    @classmethod
    def join(cls, parts: Sequence["Edges"]) -> "Edges":
        """The edges of several gap types together."""
        if len(parts) == 1:
            return parts[0]
        start = sorted_join([part._start for part in parts])
        end = sorted_join([part._end for part in parts])
        cuts = np.sum([part._cuts for part in parts], axis=0)
        return cls(start, end, cuts, parts[0]._samples, parts)

    @functools.cached_property
    def gaps(self) -> Gaps:
        """The outages, merged."""
        return Gaps.from_sorted(self._start, self._end)

    def longer_than(self, length: int) -> Bools:
        """For each mission, whether all its ranges are, but for those that the record's end cut."""
        if self._parts:
            return np.asarray(np.all([part.longer_than(length) for part in self._parts], axis=0))
        ends = self._end[self._lengths <= length]
        longer = np.ones(len(self._counts), dtype=bool)
        longer[ends[ends % STRIDE < self._samples] // STRIDE] = False
        return longer

    def totals(self, growth: int = 0) -> Totals:
        """Each mission's totals, once every range ends `growth` samples later."""
        closed = (self._stretches <= growth).nonzero()[0]
        cuts = closed.searchsorted(self._cuts)
        counted_twice = sums(growth - self._stretches[closed], cuts)
        past_the_end = np.maximum(growth - self._room_at_end, 0)
        return Totals(
            gaps=self._counts - (cuts[1:] - cuts[:-1]),
            missing=self._total_length + growth * self._counts - counted_twice - past_the_end,
        )
