"""The records of several missions, laid far apart on one line of samples.

One `Gaps` then holds the gaps of them all, and one array operation serves every mission.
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
"""So many fit on a line of 64-bit numbers, with room to spare."""


def sums(values: Ints | Bools, cuts: Ints) -> Ints:
    """The sum of the values from each cut up to the next. The last cut is their number."""
    found = np.zeros(len(cuts) - 1, np.int64)
    filled = cuts[1:] > cuts[:-1]
    found[filled] = np.add.reduceat(values, cuts[:-1][filled], dtype=np.int64)
    return found


@dataclass(frozen=True, eq=False)
class ConcatenatedTimeline:
    """So many `missions` of so many `samples`, with their `protected` windows."""

    missions: int
    samples: int
    protected: Gaps = NO_GAPS

    @functools.cached_property
    def origins(self) -> Ints:
        """The first sample of each record."""
        return np.arange(self.missions, dtype=np.int64) * STRIDE

    def tile(self, samples: Ints) -> Ints:
        """The same samples of one record, in each."""
        return np.add.outer(self.origins, samples).ravel()

    def cuts(self, starts: Ints) -> Ints:
        """Where each record's own begin among some sorted samples, and last their number."""
        return np.append(starts.searchsorted(self.origins), len(starts))

    def count(self, starts: Ints) -> Ints:
        """How many of some sorted samples lie in each record."""
        return np.diff(self.cuts(starts))

    def missing(self, gaps: Gaps) -> Ints:
        """How many samples of each record are in `gaps`, which lie within the records."""
        return sums(gaps.lengths, self.cuts(gaps.start))

    def missing_in_any(self, pieces: Sequence[Gaps]) -> Ints:
        """How many samples of each record are in some sets, without uniting the largest."""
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
