"""The law of some durations or lives, from among those that scenarios have."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.scenario.distributions import (
    DISTRIBUTIONS,
    Distribution,
    Empirical,
    Exponential,
    Fixed,
    name_of,
)
from gaptdi.stats.likelihoods import Candidate, candidates

PENALTY = 6.6
"""A further parameter must raise twice the log-likelihood by this much, as chance does in 1%."""


@dataclass(frozen=True)
class Lengths:
    """A law that is fitted to some lengths, in seconds."""

    distribution: Distribution
    mean: float
    spread: float
    """The standard deviation over the mean."""
    whole: int
    censored: int
    none_fits: bool = False

    @property
    def error(self) -> float:
        """The standard error of the mean, as a share of it."""
        return self.spread / math.sqrt(max(self.whole, 1))


def distribution_name(distribution: Distribution) -> str:
    """As the summary has it."""
    return "fixed" if isinstance(distribution, Fixed) else name_of(distribution)


def moments_of(distribution: Distribution) -> tuple[float, float]:
    """The mean and the variance. The quantiles lie ever closer in the tails, which may be long."""
    if isinstance(distribution, Empirical):
        return float(np.mean(distribution.values)), float(np.var(distribution.values))
    shares = 1 / (1 + np.exp(-np.linspace(-30, 30, 3001)))
    weights = shares * (1 - shares)
    values = distribution.quantile(shares)
    mean = float(np.average(values, weights=weights))
    return mean, float(np.average((values - mean) ** 2, weights=weights))


def scaled(distribution: Distribution, factor: float) -> Distribution:
    """The law of values that are `factor` times as large."""
    if isinstance(distribution, Empirical):
        return Empirical(tuple(value * factor for value in distribution.values))
    sized = (
        field.name
        for field in dataclasses.fields(distribution)
        if field.name not in distribution.pure_numbers
    )
    return dataclasses.replace(
        distribution, **{key: getattr(distribution, key) * factor for key in sized}
    )


def fit_lengths(
    whole: Floats, censored: Floats, resolution: float, *, is_mixture: bool = False
) -> Lengths:
    """The likeliest law that fits, or else the lengths themselves.

    The law gets the lengths' own mean, as the duty cycle rests on that.
    """
    counts = len(whole), len(censored)
    longest = float(censored.max(initial=0))
    is_one_length = len(whole) > 1 and np.ptp(whole) <= 1.001 * resolution
    if is_one_length and longest <= whole.max() + resolution:
        return Lengths(Fixed(float(whole.mean())), float(whole.mean()), 0.0, *counts)
    if len(whole) < 2 or is_one_length or (len(whole) < 4 and not is_mixture):
        mean = float(whole.sum() + censored.sum()) / max(len(whole), 1)
        return Lengths(Exponential(mean), mean, 1.0, *counts)
    for candidate in [] if is_mixture else candidates(whole, censored, resolution, PENALTY):
        fitted = _with_own_mean(candidate, whole, censored) if candidate.fits else None
        if fitted:
            return fitted
    # A censored length is given the mean of those that are longer, if any is.
    completed = [whole[whole > cut].mean() if cut < whole.max() else cut for cut in censored]
    values = np.sort(np.append(whole, completed))
    mean = float(values.mean())
    spread = float(values.std(ddof=1)) / mean
    return Lengths(Empirical(tuple(values.tolist())), mean, spread, *counts, not is_mixture)


def _with_own_mean(candidate: Candidate, whole: Floats, censored: Floats) -> Lengths | None:
    """None if the mean of the lengths is so far from the law's that its tail must be wrong."""
    distribution = DISTRIBUTIONS[candidate.name](**candidate.parameters)
    distribution_mean, variance = moments_of(distribution)
    shares = np.linspace(0.0025, 0.9975, 200)
    completed = [distribution.quantile_above(shares, np.full(200, cut)).mean() for cut in censored]
    values = np.append(whole, completed)
    mean = float(values.mean())
    spread = max(math.sqrt(variance) / distribution_mean, float(values.std(ddof=1)) / mean)
    if not abs(math.log(mean / distribution_mean)) < min(0.5, 2 * spread / math.sqrt(len(values))):
        return None
    return Lengths(
        scaled(distribution, mean / distribution_mean), mean, spread, len(whole), len(censored)
    )
