"""Counts the gaps and the missing samples of many missions at once, without merging their outages.

This is the sweep that measures a union of intervals (Klee's measure problem in one dimension).
Sort the starts and the ends apart, and pair the n-th start with the n-th end. Those ranges cover
the same samples as the outages. A *spacing* is a start less the end before it. If positive, it is
the length of the data between two gaps, and if negative, a number of samples counted twice. So the
missing samples are the sum of the lengths, less what is counted twice.

In the commonest case TDI only makes every gap end later by a fixed growth. That shortens each
spacing by the same amount, so the totals after TDI need no new sort.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gaptdi.base.arrays import Bools, Ints
from gaptdi.core.gaps import NO_GAPS, Gaps, sorted_join
from gaptdi.core.timeline import STRIDE, sums

_USUAL_GROWTH = 1024
"""Samples. Few spacings are this short, and TDI seldom closes a longer one. So the short ones are
picked out once, and the totals need no further pass over all the edges."""


class _Spacings(NamedTuple):
    """Some spacings, in samples. Mission `k` has those from `cuts[k]` on."""

    lengths: Ints
    cuts: Ints


class Totals(NamedTuple):
    """How many gaps each mission has, and how many samples they hold."""

    gaps: Ints
    missing: Ints


class Edges:
    """The starts and the ends of the outages of a batch, each sorted apart."""

    def __init__(
        self, start: Ints, end: Ints, cuts: Ints, samples: int, parts: Sequence["Edges"] = ()
    ) -> None:
        """Mission `k` has the edges from `cuts[k]` on. `parts` are those that these join."""
        self._start, self._end, self._cuts, self._samples = start, end, cuts, samples
        self._counts = cuts[1:] - cuts[:-1]
        last_end = end[cuts[1:] - 1] % STRIDE if len(end) else 0
        self._room_at_end = np.where(self._counts, samples - last_end, STRIDE)
        self._total_length: Ints
        self._shortest: Ints
        if parts:
            self._total_length = np.sum([part._total_length for part in parts], axis=0)
            self._shortest = np.min([part._shortest for part in parts], axis=0)
        else:
            self._total_length, self._shortest = self._measure_lengths()
        self._short_spacings = self._pick_short_spacings()

    def _measure_lengths(self) -> tuple[Ints, Ints]:
        """Each mission's total, and its shortest range but for one that the record's end cut."""
        lengths, cuts = self._end - self._start, self._cuts
        total, shortest = sums(lengths, cuts), np.full(len(self._counts), STRIDE)
        lengths[cuts[1:][self._room_at_end == 0] - 1] = STRIDE
        filled = self._counts > 0
        shortest[filled] = np.minimum.reduceat(lengths, cuts[:-1][filled])
        return total, shortest

    def _all_spacings(self) -> _Spacings:
        """The spacing after each range. That after the very last is endless."""
        lengths = np.full(len(self._start), STRIDE)
        np.subtract(self._start[1:], self._end[:-1], out=lengths[:-1])
        return _Spacings(lengths, self._cuts)

    def _pick_short_spacings(self) -> _Spacings | None:
        """The short spacings. None if most are, so that picking would gain nothing."""
        lengths = self._start[1:] - self._end[:-1]
        is_short = lengths <= _USUAL_GROWTH
        if np.count_nonzero(is_short) > len(lengths) / 2:
            return None
        places = is_short.nonzero()[0]
        return _Spacings(lengths[places], places.searchsorted(self._cuts))

    @classmethod
    def of(cls, ranges: Sequence[tuple[Ints, Ints, Ints]], missions: int, samples: int) -> "Edges":
        """From the starts, the ends and the cuts of each source, on the timeline."""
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
        """Whether all of a mission's ranges are longer, but for one that the record's end cut."""
        return self._shortest > length

    def totals(self, growth: int = 0) -> Totals:
        """Each mission's totals, once every range ends `growth` samples later."""
        if self._short_spacings and growth <= _USUAL_GROWTH:
            overlap, cuts = growth - self._short_spacings.lengths, self._short_spacings.cuts
        else:
            lengths, cuts = self._all_spacings()
            overlap = np.subtract(growth, lengths, out=lengths)
        # A spacing is closed if the overlap is 0 or more. Counted from 1, its sign says so.
        np.maximum(np.add(overlap, 1, out=overlap), 0, out=overlap)
        summed = sums(overlap, cuts)
        closed = sums(np.sign(overlap, out=overlap), cuts)
        gaps, counted_twice = self._counts - closed, summed - closed
        past_the_end = np.maximum(growth - self._room_at_end, 0)
        return Totals(
            gaps, self._total_length + growth * self._counts - counted_twice - past_the_end
        )
