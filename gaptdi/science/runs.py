"""The gaps of several missions in seconds, and the runs of them that lie close together.

A lone gap's cost comes from a table. Gaps that lie close together must be worked out together,
which takes far longer. A long run is cut into pieces, and each piece is worked out after the few
gaps that lead up to it. What it adds to their cost is its own.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gaptdi.base.arrays import Bools, Floats, Ints, count_up
from gaptdi.core.gaps import Gaps

PIECE = 32
"""The most gaps in a piece, and the most that lead up to one."""

WORKED_OUT = 2_000
"""About how many of a mission's close gaps are worked out. The rest are taken to be like them."""

_GAPS_AT_ONCE = 200_000
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False)
class Spans:
    """Gaps in seconds, mission after mission, and in order of time within each."""

    start: Floats
    end: Floats
    mission: Ints
    missions: int

    @classmethod
    def of(cls, masks: Sequence[Gaps], dt: float) -> "Spans":
        """The masks of some missions, timed from the start of the record."""
        mission = np.arange(len(masks)).repeat([len(mask) for mask in masks])
        start = np.concatenate([mask.start for mask in masks]) * dt
        return cls(start, np.concatenate([mask.end for mask in masks]) * dt, mission, len(masks))

    def counted_from(self, origins: Floats) -> "Spans":
        """The same gaps, timed from each mission's own origin."""
        shift = origins[self.mission]
        return Spans(self.start - shift, self.end - shift, self.mission, self.missions)

    def around(self, times: Sequence[Floats], low: float, high: float) -> Iterator["Spans"]:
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
            own = counts[block]
            case = np.arange(len(own)).repeat(own)
            gap = first[block][case] + count_up(own)
            yield Spans(self.start[gap], self.end[gap], case, len(own)).counted_from(origins[block])

    def where(self, keep: Bools) -> "Spans":
        """The gaps for which `keep` is true."""
        return Spans(self.start[keep], self.end[keep], self.mission[keep], self.missions)

    def after(self, earlier: "Spans") -> "Spans":
        """These gaps, with some earlier ones of the same missions put before them."""
        at = self.mission.searchsorted(earlier.mission)
        start, end = np.insert(self.start, at, earlier.start), np.insert(self.end, at, earlier.end)
        return Spans(start, end, np.insert(self.mission, at, earlier.mission), self.missions)

    def data_before(self) -> Floats:
        """Seconds since the previous gap. Infinite for a mission's first."""
        seconds = np.full(len(self.start), np.inf)
        same = self.mission[1:] == self.mission[:-1]
        np.subtract(self.start[1:], self.end[:-1], out=seconds[1:], where=same)
        return seconds

    def total(self, values: Floats) -> Floats:
        """The sum for each mission of one value for each gap."""
        return np.bincount(self.mission, values, self.missions).astype(float)


@dataclass(frozen=True, eq=False)
class Pieces:
    """Piece `i` has the gaps from `first[i]` up to `stop[i]`. Those from `lead[i]` lead to it."""

    lead: Ints
    first: Ints
    stop: Ints
    stands_for: Floats
    """One, or more for a piece that stands for others too."""
    lone: Bools
    """For each gap, whether it belongs to no piece, neither worked out nor stood for."""

    def where(self, keep: Bools) -> "Pieces":
        """The pieces for which `keep` is true."""
        lead, first, stop = self.lead[keep], self.first[keep], self.stop[keep]
        return Pieces(lead, first, stop, self.stands_for[keep], self.lone)

    def total(self, spans: Spans, values: Floats) -> Floats:
        """The sum for each mission of a row of values for each piece."""
        totals = np.zeros((spans.missions, values.shape[1]))
        np.add.at(totals, spans.mission[self.first], values * self.stands_for[:, None])
        return totals


def find_pieces(
    spans: Spans,
    reach: float,
    *,
    forgets: float = np.inf,
    always: Bools | None = None,
    weight: Floats | None = None,
) -> Pieces:
    """The pieces of the runs of gaps that lie within `reach` seconds of each other.

    Nothing reaches across a gap that lasts `forgets` seconds. The gaps marked in `always` are
    worked out, even if they are alone. `weight` says how much each gap matters, if they differ.
    """
    before = spans.data_before()
    follows = before < reach
    wanted = follows | np.append(follows[1:], False)[: len(follows)]
    always = np.zeros_like(wanted) if always is None else always
    wanted |= always
    index = np.flatnonzero(wanted)
    if not len(index):
        return Pieces(index, index, index, np.zeros(0), ~wanted)
    start, end = spans.start[index], spans.end[index]
    place = np.arange(len(index))
    opens_run = ~follows[index]
    after_long = np.append(False, (end - start >= forgets)[:-1]) & ~opens_run
    opened_at = np.maximum.accumulate(np.where(opens_run | after_long, place, 0))
    first = np.flatnonzero((place - opened_at) % PIECE == 0)
    stop = np.append(first[1:], len(index))

    # The lead goes back over thrice the reach, but not beyond its run or a long gap.
    clock = np.cumsum(np.minimum(before[index], reach) + np.minimum(end - start, reach))
    earliest = opened_at[first] - after_long[opened_at[first]]
    within_reach = clock.searchsorted(clock[first] - 3 * reach) - 1
    lead = np.maximum.reduce([earliest, within_reach, first - PIECE])

    weight = wanted.astype(float) if weight is None else weight
    mission = spans.mission[index[first]]
    mean_weight = np.add.reduceat(weight[index], first) / (stop - first)
    whole = spans.total(weight)[mission]
    chance = np.divide(WORKED_OUT * mean_weight, whole, out=np.ones(len(first)), where=whole > 0)
    chance[np.logical_or.reduceat(always[index], first)] = 1
    at_stake = np.add.reduceat(weight[index] * np.minimum(before[index], reach), first)
    stands_for = _sample(mission, chance, at_stake)
    chosen = stands_for > 0
    return Pieces(
        index[lead[chosen]],
        index[first[chosen]],
        index[stop[chosen] - 1] + 1,
        stands_for[chosen],
        ~wanted,
    )


def _sample(mission: Ints, chance: Floats, size: Floats) -> Floats:
    """For each piece, how many it stands for: zero if it is left out.

    Each is chosen with its `chance`. The chosen ones are then scaled to the `size` of all, which
    is the signal that their edges can spoil.
    """
    certain = chance >= 1
    # Multiples of the golden ratio spread evenly, and never keep step with a schedule.
    number = np.arange(len(mission)) - mission.searchsorted(mission)
    drawn = ~certain & ((number + 1) * _GOLDEN % 1 < chance)
    inverse = np.divide(1, chance, out=np.zeros(len(size)), where=drawn)
    wanted = np.bincount(mission, size * ~certain)[mission]
    found = np.bincount(mission, size * inverse)[mission]
    scale = np.divide(wanted, found, out=np.zeros(len(size)), where=found > 0)
    return np.where(certain, 1.0, inverse * scale)
