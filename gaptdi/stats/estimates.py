"""Estimates from Monte Carlo realizations, each with its 95% confidence interval.

A median has the distribution-free interval from order statistics, a mean has Student's interval, a
ratio of means has that of the delta method, and a probability has Wilson's score interval (Wilson
1927). The studies hold an `Estimate` in one cell of a row. `tabulate` turns it into the three
columns that users get: x, x_ci_low and x_ci_high.

Two plans that were run with common random numbers are compared pair by pair: `change` then holds
each mission's figure in the second plan, less that in the first. The sample sizes that it takes to
show a change are for a two-sided test at 5% with a power of 80%, in the normal approximation.

`simulate` and `augment` use this module and must start quickly, so it imports SciPy only within
the functions that they do not need.
"""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gaptdi.base.arrays import Floats, Ints
from gaptdi.core.tables import Row, Table, from_rows

Sample = NDArray[Any]
"""One value for each realization."""

TAIL = 0.025
"""The probability that a 95% interval leaves out on each side."""
Z_95 = 1.959963984540054
"""The 97.5% quantile of the standard normal distribution."""
FEWEST_OCCURRENCES = 5
"""Something that occurs in fewer realizations than this gives no reliable interval for a mean."""

_SUFFIXES = ("", "_ci_low", "_ci_high")
_Z_POWER = 0.8416212335729143
"""The 80% quantile of the standard normal distribution."""


class Estimate(NamedTuple):
    """A figure with its 95% confidence interval.

    Attributes
    ----------
    value : float
        The best estimate.
    low, high : float
        The ends of the interval. They are NaN if there are too few missions to give one, and equal
        to `value` if the figure is exact.

    Examples
    --------
    >>> row = gaptdi.simulate("baseline").estimates()[-1]
    >>> duty_cycle = row["median_duty_cycle_pct"]
    >>> duty_cycle.low < duty_cycle.value < duty_cycle.high
    True
    """

    value: float
    low: float = math.nan
    high: float = math.nan

    @classmethod
    def exact(cls, value: float) -> "Estimate":
        """A figure that has no sampling error, so that its interval has no width."""
        return cls(value, value, value)

    def scaled(self, factor: float) -> "Estimate":
        """The same estimate in another unit. `factor` must be positive."""
        return Estimate(self.value * factor, self.low * factor, self.high * factor)


def tabulate(rows: Iterable[Row], first_columns: Iterable[str] = ()) -> Table:
    """Make a table from rows, with three columns in the place of each `Estimate`.

    The table begins with `first_columns`, even if it has no rows. If one of those is an estimate,
    only its value is moved forward.
    """
    return from_rows(map(_flattened, rows), first_columns)


def _flattened(row: Row) -> Row:
    cells: Row = {}
    for name, cell in row.items():
        if isinstance(cell, Estimate):
            cells |= {name + suffix: float(x) for suffix, x in zip(_SUFFIXES, cell, strict=True)}
        else:
            cells[name] = cell
    return cells


def with_estimates(row: Row) -> Row:
    """Undo `tabulate` for one row: join each value and its bounds into an `Estimate` again."""
    cells = dict(row)
    for name in row:
        if name + _SUFFIXES[1] in row:
            bounds = [cells.pop(name + suffix) for suffix in _SUFFIXES[1:]]
            bounds = [math.nan if bound is None else bound for bound in bounds]
            cells[name] = None if row[name] is None else Estimate(row[name], *bounds)
    return cells


@dataclass(frozen=True)
class Estimator:
    """Makes estimates from samples of independent realizations.

    If the missions were read from a file, `is_monte_carlo` is false. There is then no sampling
    error, and every estimate is exact. Missions from importance sampling have `weights`, which only
    `mean` and `probability` take into account. If each mission gives several consecutive
    values, `clusters` says how many, and `quantile` and `probability` allow for their correlation.
    """

    is_monte_carlo: bool = True
    weights: Floats | None = None
    clusters: Ints | None = None

    def _design_effect(self, happened: Sample) -> float:
        """The variance of a share over that for independent values (Kish, "Survey Sampling").

        It counts as one unless it is two standard errors above that.
        """
        if self.clusters is None or not happened.var():
            return 1.0
        missions = np.arange(len(self.clusters)).repeat(self.clusters)
        totals = np.bincount(missions, happened - happened.mean())
        effect = float(totals @ totals / (len(happened) * happened.var()))
        return effect if effect > 1 + 2 * math.sqrt(2 / len(self.clusters)) else 1.0

    def _estimate(self, value: float, low: float, high: float) -> Estimate:
        estimate = Estimate(float(value), float(low), float(high))
        return estimate if self.is_monte_carlo else Estimate.exact(estimate.value)

    def median(self, sample: Sample) -> Estimate:
        """The median, with an interval from order statistics. That takes six values or more."""
        return self.quantile(sample, 0.5)

    def quantile(self, sample: Sample, share: float) -> Estimate:
        """The same for any quantile. A side that the sample is too small to bound is NaN."""
        ordered = np.sort(sample)
        value = quantile(ordered, share)
        effect = self._design_effect(sample < value)
        effective_size = round(len(sample) / effect)
        ranks = [round(effect * rank) for rank in quantile_ranks(effective_size, share)]
        bounds = (ordered[rank] if 0 <= rank < len(ordered) else math.nan for rank in ranks)
        return self._estimate(value, *bounds)

    def mean(self, sample: Sample, within: tuple[float, float] | None = None) -> Estimate:
        """The mean, with Student's interval, cut to the range that the mean must lie `within`."""
        values: Floats = sample.astype(float)
        if self.weights is None:
            mean, half = float(values.mean()), _half_width(values)
        else:
            weights = self.weights / self.weights.mean()
            mean = float((weights * values).mean())
            half = _half_width(weights * (values - mean))
        low, high = np.clip([mean - half, mean + half], *(within or (-math.inf, math.inf)))
        return self._estimate(mean, low, high)

    def ratio(
        self, numerator: Sample, denominator: Sample, within: tuple[float, float] | None = None
    ) -> Estimate:
        """The ratio of two means, by the delta method, cut to the range that it must lie `within`.

        It is NaN if the second mean is zero.
        """
        scale = float(denominator.mean())
        if not scale:
            return Estimate(math.nan)
        ratio = float(numerator.mean()) / scale
        half = _half_width((numerator - ratio * denominator) / scale)
        figures = [ratio, ratio - half, ratio + half]
        return self._estimate(*np.clip(figures, *(within or (-math.inf, math.inf))))

    def probability(self, happened: Sample) -> Estimate:
        """The share of true values, with Wilson's interval, which has width even if none is true.

        With weights the interval is Student's on a logarithmic scale, because a weighted mean of
        rare events is skewed to the right. Its bounds are then NaN if no value is true.
        """
        if self.weights is not None:
            terms = self.weights * happened
            share = float(terms.mean())
            factor = math.exp(_half_width(terms / share)) if share else math.nan
            return self._estimate(*np.minimum([share, share / factor, share * factor], 1))
        share, pull = float(happened.mean()), Z_95**2 / len(happened)
        pull *= self._design_effect(happened)
        centre = (share + pull / 2) / (1 + pull)
        half = math.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
        low, high = (centre - half if share else 0.0), (centre + half if share < 1 else 1.0)
        return self._estimate(share, low, high)

    def deviation(self, sample: Sample) -> float:
        """The sample standard deviation. For one value it is NaN if drawn, and otherwise zero."""
        if len(sample) > 1:
            return float(sample.std(ddof=1))
        return math.nan if self.is_monte_carlo else 0.0


def _half_width(values: Floats) -> float:
    """Half the width of Student's interval for the mean of `values`. NaN for a single value."""
    count = len(values)
    if count < 2:
        return math.nan
    return student_t(count - 1) * float(values.std(ddof=1)) / math.sqrt(count)


def student_t(degrees_of_freedom: int) -> float:
    """The 97.5% quantile of Student's t distribution, to 0.04% or better.

    It is tabulated up to three degrees of freedom. Above that it is the asymptotic expansion in
    Abramowitz and Stegun, Handbook of Mathematical Functions, 26.7.5. Released tables have the
    digits of this approximation, and those of `fit` have the digits of `standard_errors_95`.
    """
    if degrees_of_freedom <= 3:
        return (12.706205, 4.302653, 3.182446)[degrees_of_freedom - 1]
    z = Z_95
    terms = (
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
        (79 * z**9 + 776 * z**7 + 1482 * z**5 - 1920 * z**3 - 945 * z) / 92160,
    )
    return z + sum(term / degrees_of_freedom**power for power, term in enumerate(terms, 1))


def standard_errors_95(degrees_of_freedom: float) -> float:
    """How many standard errors Student's 95% interval reaches to each side, by SciPy."""
    from scipy.special import stdtrit

    return float(stdtrit(max(degrees_of_freedom, 1), 1 - TAIL))


def clopper_pearson(events: int, trials: int) -> Estimate:
    """A binomial probability with the exact interval of Clopper and Pearson (1934).

    Each bound holds with at least 97.5% confidence, however few the events are.
    """
    from scipy.special import betaincinv

    low = float(betaincinv(events, trials - events + 1, TAIL)) if events else 0.0
    high = float(betaincinv(events + 1, trials - events, 1 - TAIL)) if events < trials else 1.0
    return Estimate(events / trials, low, high)


def poisson_mean(count: float) -> Estimate:
    """The mean of a Poisson count, with the exact 95% interval of Garwood (1936)."""
    from scipy.special import gammaincinv

    low = float(gammaincinv(count, TAIL)) if count else 0.0
    return Estimate(count, low, float(gammaincinv(count + 1, 1 - TAIL)))


def poisson_p_value(count: int, expected: float) -> float:
    """The two-sided p-value of a Poisson count: twice the smaller of its two tails."""
    from scipy.special import pdtr, pdtrc

    at_least = pdtrc(count - 1, expected) if count else 1.0
    return min(2 * float(min(pdtr(count, expected), at_least)), 1.0)


@functools.lru_cache(maxsize=16)
def quantile_ranks(count: int, share: float) -> tuple[int, int]:
    """The indices in a sorted sample that enclose the true quantile with 95% confidence or more.

    The number of values below the true quantile is binomial, and these are its 2.5% and 97.5%
    points. An index outside `range(count)` means that the sample is too small to bound that side.
    """
    k = np.arange(1, count + 1)
    log_ratio = np.log((count - k + 1) / k) + math.log(share / (1 - share))
    log_mass = np.concatenate([[0.0], log_ratio.cumsum()]) + count * math.log1p(-share)
    cumulative = np.exp(log_mass).cumsum()
    return int(cumulative.searchsorted(TAIL, "right")) - 1, int(cumulative.searchsorted(1 - TAIL))


def quantile(ordered: Sample, share: float) -> float:
    """A quantile of a sorted sample, by linear interpolation, as NumPy has it by default."""
    position = share * (len(ordered) - 1)
    low, high = float(ordered[math.floor(position)]), float(ordered[math.ceil(position)])
    return low + (high - low) * (position % 1)


def effective_count(terms: Floats) -> float:
    """Kish's effective sample size: the number of terms if all are equal, 1 if one dominates."""
    largest = float(terms.max(initial=0.0))
    return float((terms / largest).sum() ** 2 / ((terms / largest) ** 2).sum()) if largest else 0.0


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
