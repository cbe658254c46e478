"""The paper's formula for the widening of one gap, and the bound of TDI-infinity."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaptdi.core.gaps import Gaps, Ints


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
    samples: int

    @classmethod
    def of(
        cls, gaps: Gaps, order: int, arms: Sequence[int], arm_samples: float, record_samples: int
    ) -> "Estimate":
        grown = through_stages(order, gaps.lengths, arms, arm_samples)
        end = np.minimum(gaps.start + grown, record_samples)
        return cls(gaps.start, end, min(int((end - gaps.start).sum()), record_samples))

    def __len__(self) -> int:
        return len(self.start)


def tdi_infinity(order: int, eta_gap: int, arm_samples: float) -> int:
    """What any laser-free combination must lose beyond an unbroken gap in all the etas."""
    return min(eta_gap, max(math.floor(arm_samples) + (order + 1) // 2, order))
