"""Turns a chain of light-time delays into whole samples, and applies its kernel to gaps.

A chain is a tuple of operators: "D_12" delays by the light time of link 12, and "A_21" undoes that.
Time-delay interferometry applies a whole chain as one Lagrange interpolation. An output sample is
missing if any tap of that kernel is, so only the whole part of the delay matters. On constant arms
that is one number. On moving arms it is a step function of time, found by bisection.
"""

import math
from dataclasses import dataclass

import numpy as np

from gaptdi.base.arrays import Floats, Ints, count_up
from gaptdi.core.gaps import Gaps
from gaptdi.core.orbit import Arms, FixedArms, Orbit, lagrange_weights
from gaptdi.core.record import Record
from gaptdi.core.timeline import STRIDE, ConcatenatedTimeline
from gaptdi.tdi.combinations import Chain, inverse


def timeline_of(gaps: Gaps, samples: int) -> ConcatenatedTimeline:
    """The timeline that holds `gaps`: missions of so many `samples`, which start `STRIDE` apart."""
    return ConcatenatedTimeline(int(gaps.end[-1]) // STRIDE + 1 if len(gaps) else 1, samples)


@dataclass(frozen=True, eq=False)
class Shift:
    """From sample `edges[i]` up to `edges[i + 1]` the delay, rounded up, is `delays[i]` samples."""

    edges: Ints
    delays: Ints

    @classmethod
    def constant(cls, advance: float, record: Record) -> "Shift | None":
        """A constant advance in seconds. Only exactly zero skips the kernel, and gives None."""
        if advance == 0:
            return None
        return cls(np.array([0, record.samples]), np.array([-math.floor(advance * record.fs)]))

    def apply(self, gaps: Gaps, order: int) -> tuple[Ints, Ints]:
        """The outputs that read a missing input: ranges that may overlap, cut to their records.

        With 2p = order + 1 taps and a delay of M, [s, e) becomes [s + M - p, e + M + p - 1).
        """
        half = (order + 1) // 2
        earliest, latest = self.delays - half, self.delays + half - 1
        # A piece is one step of the delay in one mission. It reads `counts` gaps, from `first` on.
        origins = timeline_of(gaps, int(self.edges[-1])).origins[:, None]
        begins, ends = origins + self.edges[:-1], origins + self.edges[1:]
        first = gaps.end.searchsorted((begins - latest).ravel(), "right")
        counts = gaps.start.searchsorted((ends - earliest).ravel()) - first
        if len(counts) == 1:  # one piece needs only a slice, which is faster
            seen = slice(first[0], first[0] + counts[0])
            start, end = gaps.start[seen] + earliest[0], gaps.end[seen] + latest[0]
            return np.maximum(start, begins[0]), np.minimum(end, ends[0])
        hit = counts.nonzero()[0]  # there is one range for each pair of a piece and a gap
        piece, step = hit.repeat(counts[hit]), (hit % len(self.delays)).repeat(counts[hit])
        gap = first[piece] + count_up(counts[hit])
        start, end = gaps.start[gap] + earliest[step], gaps.end[gap] + latest[step]
        return np.maximum(start, begins.ravel()[piece]), np.minimum(end, ends.ravel()[piece])


class Shifts:
    """The shift of each chain on some arms, which is worked out once."""

    def __init__(self, arms: Arms, record: Record) -> None:
        self.arms, self.record = arms, record
        self._by_chain: dict[Chain, Shift | None] = {}

    def __call__(self, chain: Chain) -> Shift | None:
        if chain not in self._by_chain:
            self._by_chain[chain] = shift_of(chain, self.arms, self.record)
        return self._by_chain[chain]


def link_of(operator: str) -> str:
    """The link whose light time an operator uses."""
    return (operator if operator[0] == "D" else inverse(operator))[2:]


def shift_of(chain: Chain, arms: Arms, record: Record) -> Shift | None:
    """The shift of a chain of delays. None if it is exactly zero."""
    if not chain:
        return None
    if isinstance(arms, Orbit):
        return _MovingChain(chain, arms, record).shift()
    return Shift.constant(_fixed_advance(chain, arms), record)


def _fixed_advance(chain: Chain, arms: FixedArms) -> float:
    # Summed one by one, as in PyTDI: the rounding decides which way a whole-sample delay falls.
    total = 0.0
    for operator in chain:
        light_time = arms.light_times[link_of(operator)]
        total += -light_time if operator[0] == "D" else light_time
    return total


class _MovingChain:
    """Finds the samples at which a chain of moving delays crosses a whole sample."""

    def __init__(self, chain: Chain, orbit: Orbit, record: Record) -> None:
        self._chain, self._orbit, self._record = chain, orbit, record
        self._knots = (orbit.times - record.t0) * record.fs
        """The times of the orbit's table, in samples. Light times are linear between them."""
        self._reach = math.ceil(len(chain) * orbit.longest * record.fs) + 8
        """The furthest that the chain reads, in samples, with room for `_advance`'s kernel."""

    def shift(self) -> Shift:
        """The step function, by bisection between points where it is monotonic."""
        points = self._monotone_points()
        delays = self._delays(points)
        # Halve each stretch over which the delay changes, until it is one sample long.
        while True:
            wide = np.flatnonzero((np.diff(delays) != 0) & (np.diff(points) > 1))
            if not len(wide):
                break
            middles = (points[wide] + points[wide + 1]) // 2
            points = np.insert(points, wide + 1, middles)
            delays = np.insert(delays, wide + 1, self._delays(middles))
        new = np.concatenate([[True], np.diff(delays) != 0])
        return Shift(np.append(points[new], self._record.samples), delays[new])

    def _monotone_points(self) -> Ints:
        """Samples between which the rounded delay does not turn back.

        The delay is linear except within reach of a knot or of an end of the record. The ends are
        taken sample by sample, and so is a knot where the delay may vary across a whole number.
        """
        samples, reach = self._record.samples, self._reach
        inside = self._knots[(self._knots > 0) & (self._knots < samples - 1)]
        knots = np.unique(inside.astype(np.int64))
        advance = self._advance(knots)
        variation = np.zeros(len(knots))
        for operator in self._chain:
            values = self._orbit.light_times[link_of(operator)] * self._record.fs
            travel = np.abs(np.diff(values, prepend=values[0])).cumsum()
            before, after = (np.interp(knots + k * reach, self._knots, travel) for k in (-2, 2))
            variation += after - before
        is_near_whole = np.abs(advance - advance.round()) < variation
        may_cross = np.append([0, samples - 1], knots[is_near_whole])
        dense = Gaps(may_cross - reach, may_cross + reach + 1).clip(0, samples)
        return np.union1d(knots, dense.start.repeat(dense.lengths) + count_up(dense.lengths))

    def _delays(self, samples: Ints) -> Ints:
        blocks = np.array_split(samples, len(samples) // 100_000 + 1)
        return -np.concatenate([np.floor(self._advance(b)) for b in blocks]).astype(np.int64)

    def _advance(self, samples: Ints) -> Floats:
        """The chain's shift in samples: each link's light time is read where the light then is.

        PyTDI reads it with a six-point kernel, and takes it for zero outside the record. That
        moves the mask during the start-up transient, so it is done here too.
        """
        fs = self._record.fs
        seconds = self._advance_of(self._chain[0], samples)
        for operator in self._chain[1:]:
            whole = np.floor(seconds * fs)
            taps = samples + whole.astype(np.int64) + np.arange(-2, 4)[:, None]
            inside = (taps >= 0) & (taps < self._record.samples)
            values = np.where(inside, self._advance_of(operator, taps), 0.0)
            # Weights apply to differences, so that a constant light time stays exactly constant.
            change = np.array(lagrange_weights(seconds * fs - whole)) * (values - values[2])
            seconds = seconds + (values[2] + change.sum(axis=0))
        return seconds * fs

    def _advance_of(self, operator: str, samples: Ints) -> Floats:
        """The seconds by which one operator advances, at some samples. A delay is negative."""
        table = self._orbit.light_times[link_of(operator)]
        seconds: Floats = np.interp(samples, self._knots, table)
        if operator[0] == "D":
            return -seconds
        for _ in range(4):  # the light time at the moment of arrival, by fixed-point iteration
            seconds = np.interp(samples + seconds * self._record.fs, self._knots, table)
        return seconds
