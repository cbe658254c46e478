"""Sobol's shares of a variance, from pairs of missions that swap one input.

The estimator is that of Azzini, Mara and Rosati (2021). It uses each pair both ways round, so a
total share is never below the first-order one, and an input with no effect gets exactly zero.
Both shares are ratios of means, which gives them an interval with no resampling.
"""

from dataclasses import dataclass

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.core.tables import Row
from gaptdi.stats.estimator import Estimator


@dataclass(frozen=True)
class Swap:
    """What two independent sets of missions gave, as drawn and with one input swapped."""

    first: Floats
    second: Floats
    first_swapped: Floats
    """The first missions, with that input from the second."""
    second_swapped: Floats

    def shares(self) -> Row:
        """The columns `first_order` and `total`, from 0 to 1. NaN where nothing varies."""
        there, back = self.first - self.first_swapped, self.second_swapped - self.second
        whole = (self.first - self.second) ** 2 + (self.first_swapped - self.second_swapped) ** 2
        estimator = Estimator()
        row = estimator.ratio("first_order", 2 * there * back, whole)
        row |= estimator.ratio("total", there**2 + back**2, whole)
        return {name: float(np.clip(share, 0, 1)) for name, share in row.items()}
