"""The closed-form formula for how much TDI widens one gap, and the bound of TDI-infinity.

The formula is that of arXiv:2510.06406, which this code calls *the paper*.

Each stage of TDI adds a series to a delayed copy of itself, `x + Dx`. For an unbroken gap, the
samples that this adds follow from the order K of the Lagrange kernel, the gap's length, and the
delay. Applied stage after stage, that gives a total without a mask. It is what `--method
closed-form` uses. It assumes that each stage leaves one unbroken gap, and that no two gaps meet.

TDI-infinity (Vallisneri et al. 2021) cancels laser noise by linear algebra on all the samples at
once. What it must lose is a lower bound for any full set of TDI variables.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaptdi.base.arrays import Ints
from gaptdi.core.gaps import Gaps
from gaptdi.core.timeline import STRIDE, ConcatenatedTimeline, sums


def widening(order: int, missing: Ints, delay: int) -> Ints:
    """The paper's f(K, n, N): the samples that `x + Dx` adds to an unbroken gap.

    `missing` and `delay` are in samples. The gap and its delayed copy either stay apart, or merge.
    """
    saturated = (order + 1) // 2 + delay if order <= 2 * delay - 1 else order
    apart = (order > 1) & (order <= 1 + 2 * delay - 2 * missing)
    return np.where(apart, order + missing, saturated)


def through_stages(order: int, missing: Ints, arms: Sequence[int], arm_samples: float) -> Ints:
    """The samples missing after stages whose delays span `arms` arms each."""
    for count in arms:
        missing = missing + widening(order, missing, math.floor(count * arm_samples))
    return missing


@dataclass(frozen=True, eq=False)
class ClosedFormLoss:
    """Gaps that are grown by the formula. Where they meet they count twice, as in the paper."""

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
        timeline: ConcatenatedTimeline,
    ) -> "ClosedFormLoss":
        """For the gaps of all the missions on a timeline."""
        grown = through_stages(order, gaps.lengths, arms, arm_samples)
        lengths = np.minimum(grown, timeline.samples - gaps.start % STRIDE)
        missing = np.minimum(sums(lengths, timeline.cuts(gaps.start)), timeline.samples)
        return cls(gaps.start, gaps.start + lengths, missing)

    def __len__(self) -> int:
        return len(self.start)


def tdi_infinity(order: int, eta_gap: int, arm_samples: float) -> int:
    """What any laser-free combination must lose beyond an unbroken gap in all the etas."""
    return min(eta_gap, max(math.floor(arm_samples) + (order + 1) // 2, order))
