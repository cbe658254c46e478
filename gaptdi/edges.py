"""Totals of a union of ranges, in one pass over its clean stretches and without building it."""

import functools
from collections.abc import Sequence

import numpy as np

from gaptdi.gaps import NO_GAPS, Gaps, Ints, sorted_join


class Edges:
    """The starts and the ends of some ranges, none of them empty, each sorted apart.

    Paired anew they cover the same samples, and each start less the end before it is the length
    of a clean stretch, where it is positive.
    """

    def __init__(self, starts: Sequence[Ints], ends: Sequence[Ints]) -> None:
        self.start = sorted_join(starts or [NO_GAPS.start])
        self.end = sorted_join(ends or [NO_GAPS.end])
        self._between = self.start[1:] - self.end[:-1]
        self._sum = int(np.add.reduce(self._between))

    @functools.cached_property
    def gaps(self) -> Gaps:
        return Gaps.from_sorted(self.start, self.end)

    def longer_than(self, length: int, samples: int) -> bool:
        """Whether every range is, but for a last one that the record's end has cut."""
        count = len(self.end)
        if count and self.end[-1] >= samples:
            count -= 1
        return not (length and np.count_nonzero(self.end[:count] - self.start[:count] <= length))

    def totals(self, samples: int, growth: int = 0) -> tuple[int, int]:
        """The gaps and the missing samples in a record, once each range ends `growth` later."""
        if not len(self.start):
            return 0, 0
        # Most stretches outlast the growth. Picking out the rest is cheaper than clipping all.
        closed = self._between[self._between <= growth]
        still_open = len(self._between) - len(closed)
        clean = self._sum - int(np.add.reduce(closed)) - growth * still_open
        span = min(self.end.item(-1) + growth, samples) - self.start.item(0)
        return still_open + 1, span - clean
