"""Fits a distribution to some lengths of time, by maximum likelihood with right-censoring.

The lengths are durations of outages, or *lives* between them. A *censored* one was cut short by the
log's start or end, so it is only known to be at least so long. It enters the likelihood by the
survival function, and a *complete* length by the density. See Meeker and Escobar, "Statistical
Methods for Reliability Data" (1998).

Each family of distributions that a scenario can hold is fitted. The families are ranked by an
information criterion, like Akaike's but with a heavier penalty for each parameter. The best that
passes a Kolmogorov-Smirnov test is taken, and if none passes, the empirical distribution is. The
duty cycle depends on the mean above all, so the fit is then scaled to the mean of the sample.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.base.units import format_time
from gaptdi.scenario.distributions import (
    Distribution,
    Empirical,
    Exponential,
    Fixed,
    Gamma,
    Lognormal,
    Loguniform,
    Normal,
    Triangular,
    Uniform,
    Weibull,
    name_of,
)

_PENALTY = 6.6
"""A further parameter must add this to twice the log-likelihood: chi-squared's 99% point."""
_MOST_VALUES = 2_000
"""For speed, a larger sample is condensed to about this many values during the search."""
_EXTREMES = 20
"""So many values at each end are never condensed, since they alone may rule a family out."""
_FEWEST_FOR_BOUNDS = 20
"""A smaller sample always looks as if it had sharp bounds, so bounded families are not tried."""
_KS_FITTED = 1.3
"""With fitted parameters, the Kolmogorov-Smirnov statistic times sqrt(n) exceeds this in at most
1% of samples (Lilliefors 1967, 1969)."""
_KS_KNOWN = 1.63
"""The same for known parameters. Bounds are estimated so closely that they count as known."""


@dataclass(frozen=True)
class LengthFit:
    """The distribution that was fitted to some lengths, in seconds."""

    distribution: Distribution
    mean: float
    variation: float
    """The coefficient of variation: the standard deviation over the mean."""
    complete: int
    censored: int
    no_family_fits: bool = False
    is_lower_bound: bool = False
    """Whether a censored length had to count as if it were complete, so the mean is too low."""

    @property
    def relative_error(self) -> float:
        """The standard error of the mean, as a share of the mean."""
        return self.variation / math.sqrt(max(self.complete, 1))

    def describe_mean(self) -> str:
        """The mean with its unit, such as "3 h" or "at least 3 h"."""
        return ("at least " if self.is_lower_bound else "") + format_time(self.mean)


def fit_lengths(
    complete: Floats, censored: Floats, resolution: float, *, is_mixture: bool = False
) -> LengthFit:
    """The best distribution for lengths that are each known to within `resolution` seconds.

    Equal lengths give a fixed value, and fewer than four an exponential distribution. A sample
    that `is_mixture` of several causes gets its empirical distribution.
    """
    counts = len(complete), len(censored)
    are_equal = len(complete) > 1 and np.ptp(complete) <= 1.001 * resolution
    if are_equal and censored.max(initial=0) <= complete.max() + resolution:
        return LengthFit(Fixed(float(complete.mean())), float(complete.mean()), 0.0, *counts)
    if len(complete) < 2 or are_equal or (len(complete) < 4 and not is_mixture):
        mean = float(complete.sum() + censored.sum()) / max(len(complete), 1)
        return LengthFit(Exponential(mean), mean, 1.0, *counts)
    candidates = [] if is_mixture else rank_families(complete, censored, resolution)
    for distribution, _, passes in candidates:
        fit = _with_sample_mean(distribution, complete, censored) if passes else None
        if fit:
            return fit
    # A censored length is imputed as the mean of the complete ones that are longer, if any is.
    imputed = [complete[complete > cut].mean() if cut < complete.max() else cut for cut in censored]
    values = np.sort(np.append(complete, imputed))
    mean = float(values.mean())
    variation = float(values.std(ddof=1)) / mean
    is_lower_bound = bool(censored.max(initial=0) > complete.max())
    distribution, no_family_fits = Empirical(tuple(values.tolist())), not is_mixture
    return LengthFit(distribution, mean, variation, *counts, no_family_fits, is_lower_bound)


class Candidate(NamedTuple):
    """The maximum-likelihood fit of one family."""

    distribution: Distribution
    score: float
    """Twice the log-likelihood, less a penalty for each parameter."""
    passes: bool
    """Whether the complete lengths pass a Kolmogorov-Smirnov test against it."""


def rank_families(
    complete: Floats, censored: Floats, resolution: float, penalty: float = _PENALTY
) -> list[Candidate]:
    """The fit of each family, the best score first. The `complete` lengths must differ."""
    complete = np.sort(complete)
    candidates = []
    with np.errstate(all="ignore"):
        for kind, family in _families().items():
            if kind in (Uniform, Loguniform, Triangular) and len(complete) < _FEWEST_FOR_BOUNDS:
                continue
            parameters = family.maximise(complete, censored)
            log_likelihood = family.log_likelihood(parameters, complete, censored)
            score = 2 * log_likelihood - penalty * len(parameters)
            if math.isfinite(score):
                passes = family.passes_ks_test(parameters, complete, resolution)
                candidates.append(Candidate(kind(*parameters.tolist()), score, passes))
    return sorted(candidates, key=lambda candidate: -candidate.score)


@dataclass(frozen=True)
class _Family:
    """A family of distributions. Its `parameters` are in a scenario's order."""

    scipy: Any
    """The family in `scipy.stats`."""
    arguments: Callable[..., tuple[float, ...]]
    """Turns the parameters into SciPy's: any shapes, then the location and the scale."""
    guess: Callable[[Floats], tuple[float, ...]]
    needs_search: bool = True
    """False where the guess is already the estimate."""

    def survival(self, parameters: Floats, lengths: Floats) -> Floats:
        return np.asarray(self.scipy.sf(lengths, *self.arguments(*parameters)))

    def log_likelihood(
        self, parameters: Floats, complete: Floats, censored: Floats, weights: Floats | float = 1.0
    ) -> float:
        total = (weights * self.scipy.logpdf(complete, *self.arguments(*parameters))).sum()
        if len(censored):
            total += np.log(self.survival(parameters, censored)).sum()
        return float(total) if math.isfinite(total) else -math.inf

    def maximise(self, ordered: Floats, censored: Floats) -> Floats:
        """The likeliest parameters, by a Nelder-Mead search over their logarithms."""
        from scipy.optimize import minimize

        guess, weights = np.array(self.guess(ordered)), np.ones(len(ordered))
        if not self.needs_search:
            return guess
        if len(ordered) > _MOST_VALUES:
            low, middle, high = np.split(ordered, [_EXTREMES, -_EXTREMES])
            means = block_means(middle, _MOST_VALUES)
            ordered = np.concatenate([low, means, high])
            weights = np.ones(len(ordered))
            weights[_EXTREMES:-_EXTREMES] = len(middle) / len(means)

        def cost(logs: Floats) -> float:
            parameters = guess * np.exp(logs)
            return min(-self.log_likelihood(parameters, ordered, censored, weights), 1e300)

        simplex = np.vstack([np.zeros(len(guess)), 0.2 * np.eye(len(guess))])
        options = {"initial_simplex": simplex, "xatol": 1e-3, "fatol": 1e-2}
        best = minimize(cost, simplex[0], method="Nelder-Mead", options=options)
        return np.asarray(guess * np.exp(best.x))

    def passes_ks_test(self, parameters: Floats, ordered: Floats, resolution: float) -> bool:
        """The test at the 1% level, where each length may be off by `resolution`."""
        count = len(ordered)
        # The empirical survival function steps down at each length, from `before` to `after`.
        before = 1 - np.arange(count) / count
        after = before - 1 / count
        fit_above = self.survival(parameters, ordered + resolution) - after
        fit_below = before - self.survival(parameters, np.maximum(ordered - resolution, 1e-9))
        critical = _KS_FITTED if self.needs_search else _KS_KNOWN
        return bool(max(fit_above.max(), fit_below.max()) < critical / math.sqrt(count))


@functools.cache
def _families() -> dict[type[Distribution], _Family]:
    """The families that are tried. The guesses are from moments, quantiles or extremes."""
    from scipy import stats

    return {
        Exponential: _Family(stats.expon, lambda mean: (0, mean), lambda x: (x.mean(),)),
        Lognormal: _Family(
            stats.lognorm,
            lambda median, sigma: (sigma, 0, median),
            lambda x: (np.exp(np.log(x).mean()), np.log(x).std()),
        ),
        Weibull: _Family(
            stats.weibull_min,
            lambda scale, shape: (shape, 0, scale),
            lambda x: (np.quantile(x, 0.63), 1.28 / np.log(x).std()),  # 1 - 1/e, and pi / sqrt(6)
        ),
        Gamma: _Family(
            stats.gamma,
            lambda shape, mean: (shape, 0, mean / shape),
            lambda x: (x.mean() ** 2 / x.var(), x.mean()),
        ),
        Normal: _Family(
            stats.truncnorm,
            lambda mean, std: (-mean / std, math.inf, mean, std),
            lambda x: (x.mean(), x.std()),
        ),
        Uniform: _Family(
            stats.uniform,
            lambda low, high: (low, high - low),
            lambda x: tuple(np.maximum(_uniform_bounds(x), 0.0)),
            needs_search=False,
        ),
        Loguniform: _Family(
            stats.loguniform,
            lambda low, high: (low, high),
            lambda x: tuple(np.exp(_uniform_bounds(np.log(x)))),
            needs_search=False,
        ),
        Triangular: _Family(
            stats.triang,
            lambda low, mode, high: ((mode - low) / (high - low), low, high - low),
            _triangular_guess,
        ),
    }


def _uniform_bounds(values: Floats) -> tuple[float, float]:
    """The unbiased estimates of a uniform distribution's bounds: one spacing past the extremes."""
    spacing = np.ptp(values) / (len(values) - 1)
    return values.min() - spacing, values.max() + spacing


def _triangular_guess(values: Floats) -> tuple[float, ...]:
    """Bounds a little past the extremes, and the mode that then gives the sample's mean."""
    margin = np.ptp(values) / math.sqrt(len(values))
    low, high = max(values.min() - margin, values.min() / 2), values.max() + margin
    return low, float(np.clip(3 * values.mean() - low - high, values.min(), values.max())), high


def _with_sample_mean(
    distribution: Distribution, complete: Floats, censored: Floats
) -> LengthFit | None:
    """A distribution, scaled to the sample's mean. None if the two means are too far apart.

    Means that differ show a wrong tail, which a Kolmogorov-Smirnov test hardly sees. A censored
    length counts with its conditional expectation, which is a mean over 200 quantiles.
    """
    fitted_mean, variance = moments_of(distribution)
    shares = np.linspace(0.0025, 0.9975, 200)
    imputed = [distribution.quantile_above(shares, np.full(200, cut)).mean() for cut in censored]
    values = np.append(complete, imputed)
    mean = float(values.mean())
    variation = max(math.sqrt(variance) / fitted_mean, float(values.std(ddof=1)) / mean)
    two_standard_errors = 2 * variation / math.sqrt(len(values))
    if not abs(math.log(mean / fitted_mean)) < min(0.5, two_standard_errors):
        return None
    distribution = scaled(distribution, mean / fitted_mean)
    return LengthFit(distribution, mean, variation, len(complete), len(censored))


def family_name(distribution: Distribution) -> str:
    """The name of a distribution's family, as the summary gives it."""
    return "fixed" if isinstance(distribution, Fixed) else name_of(distribution)


def moments_of(distribution: Distribution) -> tuple[float, float]:
    """The mean and the variance, by integrating the quantile function.

    The nodes are evenly spaced in the logit of the probability, which resolves long tails.
    """
    if isinstance(distribution, Fixed):
        return distribution.value, 0.0
    if isinstance(distribution, Empirical):
        return float(np.mean(distribution.values)), float(np.var(distribution.values))
    shares = 1 / (1 + np.exp(-np.linspace(-30, 30, 3001)))
    values, weights = distribution.quantile(shares), shares * (1 - shares)
    mean = float(np.average(values, weights=weights))
    return mean, float(np.average((values - mean) ** 2, weights=weights))


def scaled(distribution: Distribution, factor: float) -> Distribution:
    """The distribution of values that are `factor` times as large."""
    if isinstance(distribution, Empirical):
        return Empirical(tuple(value * factor for value in distribution.values))
    parameters, unitless = distribution.parameters().items(), distribution.pure_numbers
    times = {key: value * factor for key, value in parameters if key not in unitless}
    return replace(distribution, **times)


def block_means(ordered: Floats, count: int) -> Floats:
    """Condense sorted values to the means of `count` equal blocks, which keeps their mean."""
    if len(ordered) <= count:
        return ordered
    totals = np.append(0.0, ordered.cumsum())
    edges = np.linspace(0, len(ordered), count + 1)
    sums = np.diff(np.interp(edges, np.arange(len(totals)), totals))
    return np.asarray(sums * count / len(ordered))
