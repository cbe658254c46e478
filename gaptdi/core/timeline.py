"""A concatenated timeline: the records of several missions, laid far apart on one axis of samples.

Mission `k` begins at the sample `k * STRIDE`. One `Gaps` can then hold the gaps of all the
missions, and one array operation serves them all. This module counts such gaps by mission.

*Cuts* divide a sorted array by mission: mission `k` has the entries from `cuts[k]` to `cuts[k+1]`.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaptdi.base.arrays import Bools, Ints
from gaptdi.core.gaps import NO_GAPS, Gaps

STRIDE = 2**50
"""Missions lie this far apart: more than any record, with its gaps grown."""
MOST_MISSIONS = 4096
"""So many fit on a timeline of 64-bit numbers, with room to spare."""
_BLOCK = 16
"""The search for the worst window bounds this many gaps at a time."""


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

    def count(self, starts: Ints) -> Ints:
        """How many of some sorted samples lie in each record."""
        return np.diff(self.cuts(starts))

    def missing(self, gaps: Gaps) -> Ints:
        """How many samples of each record are in `gaps`, which lie within the records."""
        return sums(gaps.lengths, self.cuts(gaps.start))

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
    if not len(gaps):
        return np.zeros_like(timeline.origins)
    cumulative = np.empty(len(gaps) + 1, np.int64)
    cumulative[0] = 0
    np.cumsum(gaps.lengths, out=cumulative[1:])

    def missing_before(samples: Ints) -> Ints:
        begun = gaps.start.searchsorted(samples)
        past = np.where(begun, gaps.end[begun - 1] - samples, 0)
        return np.asarray(cumulative[begun] - np.maximum(past, 0))

    last_start = timeline.origins + timeline.samples - window
    worst: Ints = missing_before(last_start + window) - missing_before(last_start)

    def try_windows(places: Ints) -> None:
        start = gaps.start[places]
        rows = start // STRIDE
        fits = start <= last_start[rows]
        np.maximum.at(worst, rows, (missing_before(start + window) - cumulative[places]) * fits)

    # One window in each block of gaps comes first. A block is then passed over if all the time
    # that its windows span together misses no more than the worst window so far.
    firsts = np.arange(0, len(gaps), _BLOCK)
    try_windows(firsts)
    first, last = gaps.start[firsts], gaps.start[np.minimum(firsts + _BLOCK, len(gaps)) - 1]
    spanned = missing_before(last + window) - cumulative[firsts]
    rows = first // STRIDE
    could_be_worse = (spanned > worst[rows]) & (first <= last_start[rows])
    blocks = firsts[could_be_worse | (rows != last // STRIDE)]
    try_windows(np.minimum(np.add.outer(blocks, np.arange(1, _BLOCK)).ravel(), len(gaps) - 1))
    return worst
