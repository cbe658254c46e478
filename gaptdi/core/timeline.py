"""A concatenated timeline: the records of several missions, laid far apart on one axis of samples.

Mission `k` begins at the sample `k * STRIDE`. One `Gaps` can then hold the gaps of all the
missions, and one array operation serves them all. This module counts by mission: the missing
samples, those of the worst window, and with `Edges` the totals of outages that may overlap.

*Cuts* divide a sorted array by mission: mission `k` has the entries from `cuts[k]` to `cuts[k+1]`.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gaptdi.base.arrays import Bools, Ints
from gaptdi.core.gaps import NO_GAPS, Gaps, sorted_join

STRIDE = 2**50
"""Missions lie this far apart: more than any record, with its gaps grown. A timeline of 64-bit
numbers holds 4,096 of them with room to spare."""
_USUAL_GROWTH = 1024
"""Samples. Few spacings are this short, and TDI seldom closes a longer one. So the short ones are
picked out once, and the totals need no further pass over all the edges."""
_STEPS = (64, 8, 1)
"""The search for the worst window tries windows that begin so many gaps apart, in turn."""


def sums(values: Ints | Bools, cuts: Ints) -> Ints:
    """The sum of the values from each cut up to the next. The last cut is their number."""
    totals = np.zeros(len(cuts) - 1, np.int64)
    filled = cuts[1:] > cuts[:-1]
    totals[filled] = np.add.reduceat(values, cuts[:-1][filled], dtype=np.int64)
    return totals


@dataclass(frozen=True, eq=False)
class ConcatenatedTimeline:
    """So many `missions` of so many `samples` each, with their `protected` windows."""

    missions: int
    samples: int
    protected: Gaps = NO_GAPS

    @functools.cached_property
    def origins(self) -> Ints:
        """The first sample of each record."""
        return np.arange(self.missions, dtype=np.int64) * STRIDE

    def tile(self, samples: Ints) -> Ints:
        """Some samples of one record, repeated in every record."""
        return np.add.outer(self.origins, samples).ravel()

    def cuts(self, starts: Ints) -> Ints:
        """The cuts that divide some sorted samples by mission."""
        return np.append(starts.searchsorted(self.origins), len(starts))

    def join(self, by_mission: Sequence[Gaps]) -> Gaps:
        """The gaps of each mission, moved to its place on the timeline."""
        pairs = list(zip(by_mission, self.origins, strict=True))
        return Gaps.merge([g.start + o for g, o in pairs], [g.end + o for g, o in pairs])

    def split(self, gaps: Gaps) -> list[Gaps]:
        """The inverse of `join`."""
        if not len(gaps):
            return [NO_GAPS] * self.missions
        start, end = (
            np.split(e % STRIDE, self.cuts(gaps.start)[1:-1]) for e in (gaps.start, gaps.end)
        )
        return list(map(Gaps.from_sorted, start, end))

    def count(self, starts: Ints) -> Ints:
        """How many of some sorted samples lie in each record."""
        return np.diff(self.cuts(starts))

    def missing(self, gaps: Gaps) -> Ints:
        """How many samples of each record are in `gaps`, which lie within the records."""
        return np.diff(gaps.samples_in_first(self.cuts(gaps.start)))

    def missing_between(self, gaps: Gaps, edges: Ints) -> Ints:
        """The samples of `gaps` from each edge in a record to the next, as (missions, spans)."""
        return np.diff(gaps.samples_before(self.tile(edges)).reshape(self.missions, -1))

    def missing_in_any(self, pieces: Sequence[Gaps]) -> Ints:
        """How many samples of each record are in the union of `pieces`, without forming it."""
        *small, largest = sorted([NO_GAPS, *pieces], key=len)
        rest = self.clip(Gaps.union(small))
        beside = rest.lengths - largest.samples_within(rest.start, rest.end)
        within = largest.samples_within(self.origins, self.origins + self.samples)
        return within + sums(beside, self.cuts(rest.start))

    def missing_in_windows(self, gaps: Gaps) -> Ints:
        """How many protected samples of each record are in `gaps`."""
        few, many = sorted((self.protected, gaps), key=len)
        return sums(many.samples_within(few.start, few.end), self.cuts(few.start))

    def clip(self, gaps: Gaps) -> Gaps:
        """Cut gaps to their records. None may reach from one record to another."""
        if self.missions == 1:
            return gaps.clip(0, self.samples)
        return gaps.clip_to_each(self.origins, self.origins + self.samples)


def most_missing(gaps: Gaps, timeline: ConcatenatedTimeline, window: int) -> Ints:
    """For each mission, the most samples of `gaps` in any `window` consecutive samples.

    A window that begins between gaps loses nothing by moving later, and one that begins inside a
    gap loses nothing by moving earlier. So the worst begins with a gap, or ends with the record.
    Those windows are searched by branch and bound.
    """
    last_start = timeline.origins + timeline.samples - window
    worst = gaps.samples_within(last_start, last_start + window)
    # Each round tries a few windows in each block of gaps. What lies between two of those is the
    # next round's block, unless all the time that both span misses no more than the worst so far.
    firsts, size = np.zeros(min(len(gaps), 1), np.int64), len(gaps)
    for step in _STEPS:
        places = np.minimum(firsts[:, None] + np.arange(0, size + step, step), len(gaps) - 1)
        start = gaps.start[places]
        rows, before = start // STRIDE, gaps.samples_in_first(places)
        fits, by_the_end = start <= last_start[rows], gaps.samples_before(start + window)
        np.maximum.at(worst, rows.ravel(), ((by_the_end - before) * fits).ravel())
        could_be_worse = fits[:, :-1] & (by_the_end[:, 1:] - before[:, :-1] > worst[rows[:, :-1]])
        firsts, size = places[:, :-1][could_be_worse | (rows[:, 1:] != rows[:, :-1])], step
    return worst


class Totals(NamedTuple):
    """How many gaps each mission has, and how many samples they hold."""

    gaps: Ints
    missing: Ints


class Edges:
    """Counts the gaps and missing samples of overlapping outages, without merging them.

    This is the sweep that measures a union of intervals (Klee's measure problem). Sort the starts
    and the ends apart, and pair the n-th start with the n-th end. Those ranges cover the same
    samples as the outages. A *spacing* is a start less the end before it: if positive, the data
    between two gaps, and if negative, samples that are counted twice. So the missing samples are
    the sum of the lengths, less what is counted twice.

    In the commonest case TDI only makes every gap end later by a fixed growth. That shortens each
    spacing by the same amount, so the totals after TDI need no new sort.
    """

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
        spacings = start[1:] - end[:-1]
        is_short = spacings <= _USUAL_GROWTH
        self._few_are_short = 4 * np.count_nonzero(is_short) <= len(spacings)
        self._before_short = is_short.nonzero()[0] if self._few_are_short else NO_GAPS.start
        """The index of each range that a short spacing follows. Many would only take up memory."""
        self._short_spacings = spacings[self._before_short]

    def _measure_lengths(self) -> tuple[Ints, Ints]:
        """Each mission's total, and its shortest range but for one that the record's end cut."""
        lengths, cuts = self._end - self._start, self._cuts
        total, shortest = sums(lengths, cuts), np.full(len(self._counts), STRIDE)
        lengths[cuts[1:][self._room_at_end == 0] - 1] = STRIDE
        filled = self._counts > 0
        shortest[filled] = np.minimum.reduceat(lengths, cuts[:-1][filled])
        return total, shortest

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

    def _overlaps(self, growth: int, cuts: Ints) -> tuple[Ints, Ints]:
        """How far grown ranges reach into the next, and `cuts` of the ranges as cuts of those.

        Ranges that are far from the next may be left out.
        """
        if self._few_are_short and growth <= _USUAL_GROWTH:
            return growth - self._short_spacings, self._before_short.searchsorted(cuts)
        overlap = np.full(len(self._start), -STRIDE)  # nothing follows the very last
        np.subtract(self._end[:-1], self._start[1:], out=overlap[:-1])
        return np.add(overlap, growth, out=overlap), cuts

    def missing_between(self, timeline: ConcatenatedTimeline, edges: Ints, growth: int) -> Ints:
        """As the timeline's method, once every range ends `growth` samples later.

        A span has what the ranges that start in it add to those before them, less what reaches
        beyond its end, and with what reaches into it from before.
        """
        if not len(self._start):
            return np.zeros((timeline.missions, len(edges) - 1), np.int64)
        bounds = timeline.tile(edges)
        cuts = self._start.searchsorted(bounds)
        added = sums(self._end, cuts) - sums(self._start, cuts) + growth * np.diff(cuts)
        overlap, overlap_cuts = self._overlaps(growth, np.maximum(cuts - 1, 0))
        added -= sums(np.maximum(overlap, 0, out=overlap), overlap_cuts)
        beyond = np.maximum(self._end[cuts - 1] + growth - bounds, 0) * (cuts > 0)
        # The span from one record's end to the next one's start is dropped.
        return np.append(added - np.diff(beyond), 0).reshape(timeline.missions, -1)[:, :-1]

    def totals(self, growth: int = 0) -> Totals:
        """Each mission's totals, once every range ends `growth` samples later."""
        overlap, cuts = self._overlaps(growth, self._cuts)
        # A spacing is closed if the overlap is 0 or more. Counted from 1, its sign says so.
        np.maximum(np.add(overlap, 1, out=overlap), 0, out=overlap)
        summed = sums(overlap, cuts)
        closed = sums(np.sign(overlap, out=overlap), cuts)
        gaps, counted_twice = self._counts - closed, summed - closed
        past_the_end = np.maximum(growth - self._room_at_end, 0)
        return Totals(
            gaps, self._total_length + growth * self._counts - counted_twice - past_the_end
        )
