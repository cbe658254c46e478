"""Footprints on moving arms.

A footprint changes only where some delay crosses a whole sample. Between such crossings the short
cut of constant arms holds, so the engine traces one missing sample in each steady stretch.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gaptdi.base.arrays import Ints
from gaptdi.core.gaps import Gaps
from gaptdi.core.timeline import STRIDE


class _Growth(NamedTuple):
    """How far the first and the last sample of a long gap move, in each steady stretch."""

    first: Ints
    last: Ints
    signals: list[int]


class MovingFootprints:
    """Those of one set of channels."""

    def __init__(
        self, crossings: Ints, back: int, forward: int, respond: Callable[[Gaps], Sequence[Gaps]]
    ) -> None:
        """`crossings` are sorted, and include both ends of the record. A gap spreads no further
        than `back` and `forward`. `respond` gives what each signal misses for some gaps."""
        margin = back + forward + 2
        steady = Gaps(crossings - margin, crossings + margin).complement(0, int(crossings[-1]))
        self._bounds = np.column_stack([steady.start, steady.end]).ravel()
        self._widest_hole = 0
        self._growths: list[_Growth] = []
        probes = (steady.start + steady.end) // 2
        for signal, spoilt in enumerate(respond(Gaps(probes, probes + 1))):
            if len(spoilt):  # else the signal does not read these channels
                self._add(signal, spoilt, probes, back)

    def _add(self, signal: int, spoilt: Gaps, probes: Ints, back: int) -> None:
        cuts = spoilt.start.searchsorted(probes - back)
        first = spoilt.start[cuts] - probes
        last = spoilt.end[np.append(cuts[1:], len(spoilt)) - 1] - 1 - probes
        holes = np.delete(spoilt.start[1:] - spoilt.end[:-1], cuts[1:] - 1)
        self._widest_hole = max(self._widest_hole, int(holes.max(initial=0)))
        for growth in self._growths:
            if np.array_equal(growth.first, first) and np.array_equal(growth.last, last):
                growth.signals.append(signal)
                return
        self._growths.append(_Growth(first, last, [signal]))

    def grow(self, gaps: Gaps) -> tuple[list[tuple[Gaps, frozenset[int]]], Gaps]:
        """What some gaps on a line become, with the signals that miss that; and the other gaps.

        Those others are left to the engine. They have an edge near a crossing, or are too short
        to bridge the holes in a footprint. A gap may span crossings, as all within it is missing.
        """
        at_start = self._bounds.searchsorted(gaps.start & (STRIDE - 1), "right")
        at_end = self._bounds.searchsorted(gaps.end & (STRIDE - 1), "right")
        # An odd place among the bounds lies within a steady stretch.
        holds = (at_start & at_end & 1).astype(bool) & (gaps.lengths > self._widest_hole)
        start, end = gaps.start[holds], gaps.end[holds]
        at_start, at_end = at_start[holds] >> 1, at_end[holds] >> 1
        grown = [
            (Gaps.from_sorted(start + first[at_start], end + last[at_end]), frozenset(signals))
            for first, last, signals in self._growths
        ]
        return grown, gaps.where(~holds)
