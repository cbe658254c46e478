"""Estimates from two studies of the same missions, taken mission by mission."""

import math

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.core.tables import Row
from gaptdi.stats.estimator import with_interval

_Z = 1.959963984540054
_Z_OF_POWER = 0.8416212335729143
"""A normal variable lies below this four times in five."""


def share_difference(name: str, change: Floats) -> Row:
    """The share of missions with a positive `change`, less the share with a negative one.

    The interval is Bonett and Price's, which still has width when no mission changed.
    """
    count = len(change)
    more, fewer = int((change > 0).sum()), int((change < 0).sum())
    value, centre = (more - fewer) / count, (more - fewer) / (count + 2)
    half = _Z * math.sqrt(((more + fewer + 2) / (count + 2) - centre**2) / (count + 2))
    return with_interval(name, value, max(centre - half, -1.0), min(centre + half, 1.0))


def share_better(name: str, change: Floats) -> Row:
    """The share of missions with a positive `change`. A tie counts as half."""
    return {column: (1 + lead) / 2 for column, lead in share_difference(name, change).items()}


def most_that_differ(change: Floats) -> float:
    """The share of all missions that may have a `change`, at most, with 97.5% confidence.

    This is Clopper and Pearson's bound, which holds however few of those drawn have one.
    """
    from scipy.special import betaincinv

    differing, count = int(np.count_nonzero(change)), len(change)
    return float(betaincinv(differing + 1, count - differing, 0.975)) if differing < count else 1.0


def bounded_difference(name: str, change: Floats) -> Row:
    """The mean `change` of a percentage, where too few missions have one to show its spread.

    The interval lets each mission that may differ gain or lose all its 100 points.
    """
    reach = 100 * most_that_differ(change)
    return with_interval(name, float(change.mean()), -reach, reach)


def missions_to_show(change: Floats) -> int | None:
    """How many missions would, four times in five, show a mean `change` as large as this one.

    None if there is no change, or if one mission gives no spread to go by.
    """
    mean = float(change.mean())
    if len(change) < 2 or not mean:
        return None
    needed = max(((_Z + _Z_OF_POWER) * float(np.std(change, ddof=1)) / mean) ** 2, 2 * len(change))
    return rounded_up(needed)


def missions_to_show_share(seen: float, bound: float) -> int | None:
    """How many missions would, four times in five, show a share of `seen` to be below `bound`."""
    if seen >= bound:
        return None
    spread = _Z * math.sqrt(bound * (1 - bound)) + _Z_OF_POWER * math.sqrt(seen * (1 - seen))
    return rounded_up(max((spread / (bound - seen)) ** 2, 1))


def rounded_up(count: float) -> int:
    """A number of missions to ask for, to two digits."""
    step: int = 10 ** max(math.floor(math.log10(count)) - 1, 0)
    return math.ceil(count / step) * step
