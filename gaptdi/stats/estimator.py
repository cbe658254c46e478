"""Estimates from realizations, each with its 95% confidence interval."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaptdi.base.arrays import Floats
from gaptdi.core.tables import Row

Sample = NDArray[Any]

_Z = 1.959963984540054
_ALPHA = 0.025


@functools.lru_cache(maxsize=16)
def quantile_ranks(count: int, share: float) -> tuple[int, int]:
    """The places in a sorted sample between which the true quantile lies, at 95% or more.

    A place outside `range(count)` means that the sample is too small to bound that side.
    """
    k = np.arange(1, count + 1)
    log_ratio = np.log((count - k + 1) / k) + math.log(share / (1 - share))
    log_mass = np.concatenate([[0.0], log_ratio.cumsum()]) + count * math.log1p(-share)
    binomial = np.exp(log_mass).cumsum()
    return int(binomial.searchsorted(_ALPHA, "right")) - 1, int(binomial.searchsorted(1 - _ALPHA))


def quantile(ordered: Sample, share: float) -> float:
    """NumPy's default quantile, of a sorted sample."""
    position = share * (len(ordered) - 1)
    low, high = float(ordered[math.floor(position)]), float(ordered[math.ceil(position)])
    return low + (high - low) * (position % 1)


def student_t(freedom: int) -> float:
    """The 97.5% point of Student's t: exact up to 3 degrees, then Fisher's expansion."""
    if freedom <= 3:
        return (12.706205, 4.302653, 3.182446)[freedom - 1]
    z = _Z
    terms = (
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
        (79 * z**9 + 776 * z**7 + 1482 * z**5 - 1920 * z**3 - 945 * z) / 92160,
    )
    return z + sum(term / freedom**power for power, term in enumerate(terms, 1))


def effective_count(terms: Floats) -> float:
    """Kish's count of the terms that carry a sum: all if they are equal, and one if one has all."""
    largest = float(terms.max(initial=0.0))
    return float((terms / largest).sum() ** 2 / ((terms / largest) ** 2).sum()) if largest else 0.0


def with_interval(name: str, value: float, low: float, high: float) -> Row:
    """The three columns of an estimate."""
    return {name: float(value), f"{name}_ci_low": float(low), f"{name}_ci_high": float(high)}


@dataclass(frozen=True)
class Estimator:
    """Makes the columns of a summary. A bound is NaN where there are too few realizations.

    Figures that were not `drawn`, but read from a file, are exact: their intervals have no width.
    Missions drawn under a tilt have `weights`, which `mean` and `probability` take into account.
    """

    drawn: bool = True
    weights: Floats | None = None

    def _columns(self, name: str, value: float, low: float, high: float) -> Row:
        return with_interval(name, value, *((low, high) if self.drawn else (value, value)))

    def median_value(self, sample: Sample) -> float:
        """The median alone, for a column that has no interval."""
        return quantile(np.sort(sample), 0.5)

    def mean_value(self, sample: Sample) -> float:
        """The mean alone, for a column that has no interval."""
        return float(sample.mean())

    def median(self, name: str, sample: Sample) -> Row:
        """The interval is from order statistics, so it assumes no distribution."""
        ordered = np.sort(sample)
        low, high = quantile_ranks(len(ordered), 0.5)
        bounds = (ordered[low], ordered[high]) if low >= 0 else (math.nan, math.nan)
        return self._columns(name, quantile(ordered, 0.5), *bounds)

    def mean(self, name: str, sample: Sample, within: tuple[float, float] | None = None) -> Row:
        """With Student's interval, cut to the range that the mean must lie `within`."""
        values: Floats = sample.astype(float)
        if self.weights is None:
            mean, half = float(values.mean()), _half_width(values)
        else:
            weights = self.weights / self.weights.mean()
            mean = float((weights * values).mean())
            half = _half_width(weights * (values - mean))
        low, high = np.clip([mean - half, mean + half], *(within or (-math.inf, math.inf)))
        return self._columns(name, mean, low, high)

    def ratio(self, name: str, above: Sample, below: Sample) -> Row:
        """A ratio of two means, with the interval of the delta method."""
        scale = float(below.mean())
        if not scale:
            return with_interval(name, math.nan, math.nan, math.nan)
        ratio = float(above.mean()) / scale
        half = _half_width((above - ratio * below) / scale)
        return self._columns(name, ratio, ratio - half, ratio + half)

    def probability(self, name: str, happened: Sample) -> Row:
        """With Wilson's interval, which still has width when nothing happened.

        With weights it is Student's, on a logarithmic scale as such a mean leans to the right.
        That says nothing if nothing happened, and its bounds are then NaN.
        """
        if self.weights is not None:
            terms = self.weights * happened
            share = float(terms.mean())
            reach = math.exp(_half_width(terms / share)) if share else math.nan
            return self._columns(name, *np.minimum([share, share / reach, share * reach], 1))
        count, share = len(happened), float(happened.mean())
        pull = _Z**2 / count
        centre = (share + pull / 2) / (1 + pull)
        half = math.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
        low, high = (centre - half if share else 0.0), (centre + half if share < 1 else 1.0)
        return self._columns(name, share, low, high)

    def spread(self, name: str, sample: Sample) -> Row:
        """How the missions differ: the mean, the standard deviation and two percentiles."""
        ordered = np.sort(sample)
        alone = math.nan if self.drawn else 0.0
        return {
            f"mean_{name}": float(sample.mean()),
            f"std_{name}": float(sample.std(ddof=1)) if len(sample) > 1 else alone,
            f"p05_{name}": quantile(ordered, 0.05),
            f"p95_{name}": quantile(ordered, 0.95),
        }


def _half_width(values: Floats) -> float:
    count = len(values)
    if count < 2:
        return math.nan
    return student_t(count - 1) * float(values.std(ddof=1)) / math.sqrt(count)
