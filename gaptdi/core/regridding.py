"""Gaps moved from one grid of samples to another, without moving them in time.

A sample stands for the step that begins at it. A new sample is missing if any part of its step is.
After a decimation filter it is missing if any of the old samples that the filter reads is.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from gaptdi.base.arrays import Floats, Ints
from gaptdi.core.gaps import Gaps
from gaptdi.core.record import Record

_FAR = 2**60
"""Beyond any record. Gaps that would land further out are held here."""


@dataclass(frozen=True)
class Regridding:
    """New sample `k` lies at `offset + k * factor`, counted in old samples."""

    offset: Fraction
    factor: Fraction

    @classmethod
    def between(cls, old: Record, new: Record) -> "Regridding":
        """From the grid of one record to that of another on the same scale of time."""
        factor = old.rate / new.rate
        offset = (Fraction(repr(new.t0)) - Fraction(repr(old.t0))) * old.rate
        # Origins are floats. Grids that line up to within their rounding are meant to.
        aligned = Fraction(round(offset * factor.denominator), factor.denominator)
        rounding = 2 * math.ulp(max(abs(old.t0), abs(new.t0))) * old.fs
        return cls(aligned if abs(offset - aligned) <= rounding else offset, factor)

    def ranges(self, start: Ints, end: Ints) -> tuple[Ints, Ints]:
        """The starts and the ends, in new samples, of ranges of old ones."""
        return self._floor(start), self._ceiling(end)

    def gaps(self, old: Gaps, filter_taps: int | None = None) -> Gaps:
        """The new samples that `old` spoils. They are not cut to any record."""
        if filter_taps is None:
            return Gaps(*self.ranges(old.start, old.end))
        # A sample at x reads the old samples from x - taps / 2 up to, but not, x + taps / 2.
        half = Fraction(filter_taps, 2)
        return Gaps(self._floor(old.start, -half) + 1, self._floor(old.end - 1, half) + 1)

    def _floor(self, old: Ints, shift: Fraction = Fraction(0)) -> Ints:
        """The last new sample at or before each `old + shift`, in exact arithmetic."""
        base, slope = (shift - self.offset) / self.factor, 1 / self.factor
        unit = math.lcm(base.denominator, slope.denominator)
        constant, stride = int(base * unit), int(slope * unit)
        largest = max(abs(constant) + stride * int(np.abs(old).max(initial=1)), unit, stride)
        numbers = old if largest < _FAR else old.astype(object)
        return np.clip((numbers * stride + constant) // unit, -_FAR, _FAR).astype(np.int64)

    def _ceiling(self, old: Ints) -> Ints:
        return -Regridding(-self.offset, self.factor)._floor(-old)

    def valid_shares(self, old: Gaps, old_samples: int, first: int, last: int) -> Floats:
        """The share of each new step from `first` to `last` that `old` leaves valid.

        A step that reaches past the old record's end is judged by the part inside it.
        """
        begins = self.offset + first * self.factor
        base = math.floor(begins)  # counting from here keeps the floats exact enough
        edges = float(begins - base) + float(self.factor) * np.arange(last - first + 1)
        edges = np.minimum(edges, old_samples - base)
        near = old.clip(base, base + math.ceil(edges[-1]) + 1)
        if not len(near):
            return np.ones(last - first)
        knots = np.column_stack([near.start, near.end]).ravel() - base
        lost_by_end = near.lengths.cumsum()
        lost = np.column_stack([lost_by_end - near.lengths, lost_by_end]).ravel()
        widths = np.maximum(np.diff(edges), np.finfo(float).tiny)
        shares: Floats = 1 - np.diff(np.interp(edges, knots, lost)) / widths
        # Steps wholly inside or outside a gap are exactly 0 or 1, whatever the rounding.
        shares = shares.clip(0, np.nextafter(1, 0))
        shares[~self.gaps(near.complement(base, old_samples)).to_mask(first, last)] = 0
        shares[~self.gaps(near).to_mask(first, last)] = 1
        return shares
