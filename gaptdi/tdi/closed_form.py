"""The paper's formula for the widening of one gap, and the bound of TDI-infinity."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaptdi.base.arrays import Ints
from gaptdi.core.gaps import Gaps
from gaptdi.core.timeline import STRIDE, ConcatenatedTimeline, sums


def widening(order: int, missing: Ints, delay: int) -> Ints:
    """The paper's f(K, n, N): what `x + Dx` adds to an unbroken gap of `missing` samples."""
    saturated = (order + 1) // 2 + delay if order <= 2 * delay - 1 else order
    apart = (order > 1) & (order <= 1 + 2 * delay - 2 * missing)
    return np.where(apart, order + missing, saturated)


def through_stages(order: int, missing: Ints, arms: Sequence[int], arm_samples: float) -> Ints:
    """The samples missing after stages whose delays span `arms` arms each."""
    for count in arms:
        missing = missing + widening(order, missing, math.floor(count * arm_samples))
    return missing


@dataclass(frozen=True, eq=False)
class Estimate:
    """Gaps grown by the formula. Where they meet they count twice, as in the paper."""

    start: Ints
    end: Ints
    missing: Ints
    """The samples that each record misses."""

    @classmethod
    def of(
        cls,
        gaps: Gaps,
        order: int,
        arms: Sequence[int],
        arm_samples: float,
        line: ConcatenatedTimeline,
    ) -> "Estimate":
        """For the gaps of the missions on a line."""
        grown = through_stages(order, gaps.lengths, arms, arm_samples)
        lengths = np.minimum(grown, line.samples - gaps.start % STRIDE)
        missing = np.minimum(sums(lengths, line.cuts(gaps.start)), line.samples)
        return cls(gaps.start, gaps.start + lengths, missing)

    def __len__(self) -> int:
        return len(self.start)


def tdi_infinity(order: int, eta_gap: int, arm_samples: float) -> int:
    """What any laser-free combination must lose beyond an unbroken gap in all the etas."""
    return min(eta_gap, max(math.floor(arm_samples) + (order + 1) // 2, order))
