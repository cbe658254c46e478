"""Paired comparisons of two plans, and the number of missions that it takes to tell them apart.

Both plans are run with common random numbers, so mission i of one is paired with mission i of the
other. Throughout, `change` holds the second plan's figure less the first's, for each pair. Sample
sizes are for a two-sided test at 5% with a power of 80%, in the normal approximation.
"""

import math

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.stats.estimates import FEWEST_OCCURRENCES, Z_95, Estimate, clopper_pearson

_Z_POWER = 0.8416212335729143
"""The 80% quantile of the standard normal distribution."""


def share_difference(change: Floats) -> Estimate:
    """The share of pairs with a positive change, less the share with a negative one.

    The interval is the adjusted Wald interval for paired proportions (Bonett and Price 2012), which
    has width even if no pair differs.
    """
    count = len(change)
    more, fewer = int((change > 0).sum()), int((change < 0).sum())
    centre = (more - fewer) / (count + 2)
    half = Z_95 * math.sqrt(((more + fewer + 2) / (count + 2) - centre**2) / (count + 2))
    return Estimate((more - fewer) / count, max(centre - half, -1.0), min(centre + half, 1.0))


def share_better(change: Floats) -> Estimate:
    """The share of pairs with a positive change. A tie counts as half."""
    return Estimate(*((1 + difference) / 2 for difference in share_difference(change)))


def seldom_differs(change: Floats) -> bool:
    """Whether some pairs are equal, and too few differ to give an interval for the mean change."""
    return bool(np.count_nonzero(change) < min(FEWEST_OCCURRENCES, len(change)))


def bounded_difference(change: Floats) -> Estimate:
    """The mean change of a percentage, where too few pairs differ to show its spread.

    The Clopper-Pearson bound limits the share of all missions that may differ. The interval lets
    each of those gain or lose all its 100 points.
    """
    bound = 100 * clopper_pearson(int(np.count_nonzero(change)), len(change)).high
    return Estimate(float(change.mean()), -bound, bound)


def missions_to_show(change: Floats) -> int | None:
    """The sample size at which a mean change as large as this one would be significant.

    It is at least twice the present size. None if the mean is zero, or if there is just one pair.
    """
    mean = float(change.mean())
    if len(change) < 2 or not mean:
        return None
    needed = ((Z_95 + _Z_POWER) * float(np.std(change, ddof=1)) / mean) ** 2
    return rounded_up(max(needed, 2 * len(change)))


def missions_to_show_share(share: float, bound: float) -> int | None:
    """The sample size at which a `share` would be significantly below `bound`, if it is below."""
    if share >= bound:
        return None
    spread = Z_95 * math.sqrt(bound * (1 - bound)) + _Z_POWER * math.sqrt(share * (1 - share))
    return rounded_up(max((spread / (bound - share)) ** 2, 1))


def rounded_up(count: float) -> int:
    """Round a sample size up to two significant digits."""
    step: int = 10 ** max(math.floor(math.log10(count)) - 1, 0)
    return math.ceil(count / step) * step
