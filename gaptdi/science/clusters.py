"""Holds the gaps of several missions in seconds, and groups those that lie close into clusters.

The SNR that an isolated gap costs a signal can be tabulated. Gaps within the noise's correlation
time share their cost, so a cluster of them must be computed together, which takes far longer.

Two things bound that work. A long cluster is cut into *pieces*. Each is computed after the few gaps
that *lead* up to it, and is charged with what it adds to their cost. And if a mission has thousands
of clustered gaps, only a sample of the pieces is computed, and weighted by the inverse of its
sampling probability: the Horvitz-Thompson estimator, with a ratio adjustment.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gaptdi.base.arrays import Bools, Floats, Ints, count_up
from gaptdi.core.gaps import Gaps

_PIECE = 32
"""The most gaps in a piece, and the most that lead up to one."""

MOST_COMPUTED = 2_000
"""About how many of a mission's clustered gaps are computed. A sample stands for the rest."""

_GAPS_AT_ONCE = 200_000
GOLDEN_SECTION = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False)
class GapTimes:
    """Gaps in seconds, mission after mission, and in order of time within each."""

    start: Floats
    end: Floats
    mission: Ints
    missions: int

    @classmethod
    def of(cls, masks: Sequence[Gaps], dt: float) -> "GapTimes":
        """The masks of some missions, timed from the start of the record."""
        mission = np.arange(len(masks)).repeat([len(mask) for mask in masks])
        start = np.concatenate([mask.start for mask in masks]) * dt
        return cls(start, np.concatenate([mask.end for mask in masks]) * dt, mission, len(masks))

    def counted_from(self, origins: Floats) -> "GapTimes":
        """The same gaps, timed from each mission's own origin."""
        shift = origins[self.mission]
        return GapTimes(self.start - shift, self.end - shift, self.mission, self.missions)

    def around(self, times: Sequence[Floats], low: float, high: float) -> Iterator["GapTimes"]:
        """The gaps from `low` to `high` seconds after each of some `times` in each mission.

        Each time counts as a mission of its own, and is the origin of its gaps. They come in
        order, and few enough at once that they take little memory.
        """
        bounds = self.mission.searchsorted(np.arange(self.missions + 1))
        parts = list(zip(bounds[:-1], bounds[1:], times, strict=True))
        first = np.concatenate([a + self.end[a:b].searchsorted(at + low) for a, b, at in parts])
        stop = np.concatenate([a + self.start[a:b].searchsorted(at + high) for a, b, at in parts])
        origins, counts = np.concatenate(times), stop - first
        size = max(_GAPS_AT_ONCE // (int(counts.max(initial=0)) + 1), 1)
        for begin in range(0, len(origins), size):
            block = slice(begin, begin + size)
            in_block = counts[block]
            case = np.arange(len(in_block)).repeat(in_block)
            gap = first[block][case] + count_up(in_block)
            origin = origins[block][case]
            yield GapTimes(self.start[gap] - origin, self.end[gap] - origin, case, len(in_block))

    def where(self, keep: Bools) -> "GapTimes":
        """The gaps for which `keep` is true."""
        if keep.all():
            return self
        return GapTimes(self.start[keep], self.end[keep], self.mission[keep], self.missions)

    def after(self, earlier: "GapTimes") -> "GapTimes":
        """These gaps, with some earlier ones of the same missions put before them."""
        at = self.mission.searchsorted(earlier.mission)
        start, end = np.insert(self.start, at, earlier.start), np.insert(self.end, at, earlier.end)
        return GapTimes(start, end, np.insert(self.mission, at, earlier.mission), self.missions)

    def data_before(self) -> Floats:
        """Seconds since the previous gap. Infinite for a mission's first."""
        seconds = np.full(len(self.start), np.inf)
        same = self.mission[1:] == self.mission[:-1]
        np.subtract(self.start[1:], self.end[:-1], out=seconds[1:], where=same)
        return seconds

    def total(self, values: Floats) -> Floats:
        """The sum for each mission of one value for each gap."""
        cuts = self.mission.searchsorted(np.arange(self.missions + 1))
        totals, has_gaps = np.zeros(self.missions), cuts[1:] > cuts[:-1]
        totals[has_gaps] = np.add.reduceat(values, cuts[:-1][has_gaps], dtype=float)
        return totals


@dataclass(frozen=True, eq=False)
class Pieces:
    """Piece `i` has the gaps from `first[i]` up to `stop[i]`. Its lead begins at `lead[i]`."""

    lead: Ints
    first: Ints
    stop: Ints
    weights: Floats
    """The sampling weight: one, or more for a piece that stands for others too."""
    lone: Bools
    """For each gap, whether it is isolated, and so belongs to no cluster."""

    def where(self, keep: Bools) -> "Pieces":
        """The pieces for which `keep` is true."""
        lead, first, stop = self.lead[keep], self.first[keep], self.stop[keep]
        return Pieces(lead, first, stop, self.weights[keep], self.lone)

    def total(self, gaps: GapTimes, values: Floats) -> Floats:
        """The weighted sum for each mission of `values`, which has a row for each piece."""
        totals = np.zeros((gaps.missions, values.shape[1]))
        np.add.at(totals, gaps.mission[self.first], values * self.weights[:, None])
        return totals


def find_pieces(
    gaps: GapTimes,
    reach: float,
    *,
    long_gap: float = np.inf,
    always: Bools | None = None,
    importance: Floats | None = None,
) -> Pieces:
    """The pieces to compute. Gaps within `reach` seconds of each other form a cluster.

    Nothing reaches across a gap that lasts `long_gap` seconds. The gaps marked in `always` are
    computed even if they are isolated. `importance` says how much each gap matters, if they differ.
    """
    data_before = gaps.data_before()
    near_previous = data_before < reach
    near_next = np.roll(near_previous, -1)
    always = np.zeros_like(near_previous) if always is None else always
    clustered = near_previous | near_next | always
    index = np.flatnonzero(clustered)  # from here on, gaps are numbered by their place in this
    if not len(index):
        return Pieces(index, index, index, np.zeros(0), ~clustered)
    lengths, data_before = (gaps.end - gaps.start)[index], np.minimum(data_before[index], reach)
    opens_cluster = ~near_previous[index]
    after_long = np.append(False, lengths[:-1] >= long_gap) & ~opens_cluster
    # Each cluster, and each part of one that follows a long gap, is cut into pieces from its start.
    openings = np.flatnonzero(opens_cluster | after_long)
    piece_counts = (np.diff(openings, append=len(index)) + _PIECE - 1) // _PIECE
    opened_at = openings.repeat(piece_counts)
    first = opened_at + _PIECE * count_up(piece_counts)
    stop = np.append(first[1:], len(index))

    # The lead goes back over thrice the reach, but not beyond its cluster or a long gap.
    elapsed = np.cumsum(data_before + np.minimum(lengths, reach))
    earliest = opened_at - after_long[opened_at]
    within_reach = elapsed.searchsorted(elapsed[first] - 3 * reach) - 1
    lead = np.maximum.reduce([earliest, within_reach, first - _PIECE])

    # A piece is sampled with a probability in proportion to its importance.
    importance = clustered.astype(float) if importance is None else importance
    mission, of_clustered = gaps.mission[index[first]], importance[index]
    mean_importance = np.add.reduceat(of_clustered, first) / (stop - first)
    total = gaps.total(importance)[mission]
    chance = np.divide(
        MOST_COMPUTED * mean_importance, total, out=np.ones(len(first)), where=total > 0
    )
    chance[np.logical_or.reduceat(always[index], first)] = 1
    signal_at_risk = np.add.reduceat(of_clustered * data_before, first)
    weights = _sampling_weights(mission, chance, signal_at_risk)
    pieces = Pieces(index[lead], index[first], index[stop - 1] + 1, weights, ~clustered)
    return pieces.where(weights > 0)


def _sampling_weights(mission: Ints, chance: Floats, size: Floats) -> Floats:
    """The weight of each piece, which is zero if it is left out.

    Each is sampled with its `chance`. The weights are then scaled to give each mission's total
    `size`, which is the signal that the edges of its pieces can spoil.
    """
    certain = chance >= 1
    # Multiples of the golden ratio are quasi-random, and never keep step with a schedule.
    number = np.arange(len(mission)) - mission.searchsorted(mission)
    drawn = ~certain & ((number + 1) * GOLDEN_SECTION % 1 < chance)
    inverse = np.divide(1, chance, out=np.zeros(len(size)), where=drawn)
    true_size = np.bincount(mission, size * ~certain)[mission]
    estimate = np.bincount(mission, size * inverse)[mission]
    scale = np.divide(true_size, estimate, out=np.zeros(len(size)), where=estimate > 0)
    return np.where(certain, 1.0, inverse * scale)
