"""Which law some lengths of time follow, by maximum likelihood. Some may be censored.

A censored length is one that was cut short, so that it is only known to be at least so long.
Families and their parameters have the names that scenarios give them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gaptdi.base.arrays import Floats

_MOST_VALUES = 2_000
"""More than this are stood for by as many of their quantiles."""
_FEWEST_FOR_BOUNDS = 20
"""Any few values look as if they had sharp bounds."""
_KOLMOGOROV = 1.3
"""With fitted parameters, the right law has a distance above this over sqrt(n) in 1% of samples
at most (Lilliefors 1967, 1969)."""
_KOLMOGOROV_WITHIN_BOUNDS = 1.63
"""Bounds are found so closely that the distance is that of a law which is known."""


@dataclass(frozen=True)
class Family:
    """Some laws. `log_density` and `survival` take the lengths, and then the parameters."""

    keys: tuple[str, ...]
    guess: Callable[[Floats], tuple[float, ...]]
    log_density: Callable[..., Floats]
    survival: Callable[..., Floats]
    is_bounded: bool = False
    is_searched: bool = True
    """False where the guess is the estimate."""


def _widened(values: Floats) -> tuple[float, float]:
    """The unbiased bounds of a uniform law: one mean spacing beyond the extremes."""
    spacing = np.ptp(values) / (len(values) - 1)
    return values.min() - spacing, values.max() + spacing


def _triangle_guess(values: Floats) -> tuple[float, ...]:
    reach = np.ptp(values) / math.sqrt(len(values))
    low, high = max(values.min() - reach, values.min() / 2), values.max() + reach
    return low, float(np.clip(3 * values.mean() - low - high, values.min(), values.max())), high


def _triangle_density(x: Floats, low: float, mode: float, high: float) -> Floats:
    height = np.minimum((x - low) / (mode - low), (high - x) / (high - mode))
    return np.asarray(np.log(2 * height / (high - low)))


def _triangle_survival(x: Floats, low: float, mode: float, high: float) -> Floats:
    rising = 1 - (x - low).clip(0) ** 2 / ((high - low) * (mode - low))
    falling = (high - x).clip(0) ** 2 / ((high - low) * (high - mode))
    return np.asarray(np.where(x < mode, rising, falling))


def families() -> dict[str, Family]:
    """Every family that is tried."""
    from scipy.special import gammaincc, gammaln, ndtr

    def log_bell(z: Floats) -> Floats:
        return -(z**2 + math.log(2 * math.pi)) / 2

    return {
        "exponential": Family(
            ("mean",),
            lambda x: (x.mean(),),
            lambda x, mean: -x / mean - np.log(mean),
            lambda x, mean: np.exp(-x / mean),
        ),
        "lognormal": Family(
            ("median", "sigma"),
            lambda x: (np.exp(np.log(x).mean()), np.log(x).std()),
            lambda x, median, sigma: log_bell(np.log(x / median) / sigma) - np.log(x * sigma),
            lambda x, median, sigma: ndtr(-np.log(x / median) / sigma),
        ),
        "weibull": Family(
            ("scale", "shape"),
            lambda x: (np.quantile(x, 0.63), 1.28 / np.log(x).std()),
            lambda x, scale, k: np.log(k / x) + k * np.log(x / scale) - (x / scale) ** k,
            lambda x, scale, k: np.exp(-((x / scale) ** k)),
        ),
        "gamma": Family(
            ("shape", "mean"),
            lambda x: (x.mean() ** 2 / x.var(), x.mean()),
            lambda x, k, mean: k * np.log(k * x / mean) - k * x / mean - np.log(x) - gammaln(k),
            lambda x, k, mean: gammaincc(k, k * x / mean),
        ),
        "normal": Family(
            ("mean", "std"),
            lambda x: (x.mean(), x.std()),
            lambda x, mean, std: log_bell((x - mean) / std) - np.log(std * ndtr(mean / std)),
            lambda x, mean, std: ndtr((mean - x) / std) / ndtr(mean / std),
        ),
        "uniform": Family(
            ("min", "max"),
            lambda x: tuple(max(bound, 0.0) for bound in _widened(x)),
            lambda x, low, high: np.full(len(x), -np.log(high - low)),
            lambda x, low, high: ((high - x) / (high - low)).clip(0, 1),
            is_bounded=True,
            is_searched=False,
        ),
        "loguniform": Family(
            ("min", "max"),
            lambda x: tuple(np.exp(_widened(np.log(x)))),
            lambda x, low, high: -np.log(x * np.log(high / low)),
            lambda x, low, high: (np.log(high / x) / np.log(high / low)).clip(0, 1),
            is_bounded=True,
            is_searched=False,
        ),
        "triangular": Family(
            ("min", "mode", "max"),
            _triangle_guess,
            _triangle_density,
            _triangle_survival,
            is_bounded=True,
        ),
    }


@dataclass(frozen=True)
class Candidate:
    """The likeliest law of one family."""

    name: str
    parameters: dict[str, float]
    score: float
    """Twice the log-likelihood, less a penalty for each parameter."""
    fits: bool
    """Whether the whole lengths pass a Kolmogorov test against it."""


def candidates(
    whole: Floats, censored: Floats, resolution: float, penalty: float
) -> list[Candidate]:
    """The likeliest law of each family, the best first.

    The `whole` lengths must differ, and are each known to within `resolution`.
    """
    whole = np.sort(whole)
    found = []
    with np.errstate(all="ignore"):
        for name, family in families().items():
            if family.is_bounded and len(whole) < _FEWEST_FOR_BOUNDS:
                continue
            values = _likeliest(family, whole, censored)
            score = 2 * _log_likelihood(family, values, whole, censored) - penalty * len(values)
            if math.isfinite(score):
                parameters = dict(zip(family.keys, values.tolist(), strict=True))
                fits = _passes(family, values, whole, resolution)
                found.append(Candidate(name, parameters, score, fits))
    return sorted(found, key=lambda candidate: -candidate.score)


def _log_likelihood(
    family: Family, values: Floats, whole: Floats, censored: Floats, weights: Floats | float = 1.0
) -> float:
    total = (weights * family.log_density(whole, *values)).sum()
    total += np.log(family.survival(censored, *values)).sum()
    return float(total) if math.isfinite(total) else -math.inf


def _likeliest(family: Family, whole: Floats, censored: Floats) -> Floats:
    from scipy.optimize import minimize

    guess = np.array(family.guess(whole))
    if not family.is_searched:
        return guess
    # The extremes stand for themselves, as they alone may rule a law out.
    shown, weights = whole, np.ones(len(whole))
    if len(whole) > _MOST_VALUES:
        middle = block_means(whole[20:-20], _MOST_VALUES)
        shown = np.concatenate([whole[:20], middle, whole[-20:]])
        weights = np.pad(
            np.full(len(middle), (len(whole) - 40) / len(middle)), 20, constant_values=1
        )

    def cost(steps: Floats) -> float:
        return -max(
            _log_likelihood(family, guess * np.exp(steps), shown, censored, weights), -1e300
        )

    simplex = np.vstack([np.zeros(len(guess)), 0.2 * np.eye(len(guess))])
    options = {"initial_simplex": simplex, "xatol": 1e-3, "fatol": 1e-2}
    best = minimize(cost, simplex[0], method="Nelder-Mead", options=options)
    return np.asarray(guess * np.exp(best.x))


def _passes(family: Family, values: Floats, whole: Floats, resolution: float) -> bool:
    count = len(whole)
    longer = 1 - np.arange(count) / count
    too_few = family.survival(whole + resolution, *values) - (longer - 1 / count)
    too_many = longer - family.survival(np.maximum(whole - resolution, 1e-9), *values)
    most = _KOLMOGOROV if family.is_searched else _KOLMOGOROV_WITHIN_BOUNDS
    return bool(max(too_few.max(), too_many.max()) < most / math.sqrt(count))


def block_means(ordered: Floats, count: int) -> Floats:
    """At most `count` equally likely values, which have the mean of the `ordered` ones."""
    if len(ordered) <= count:
        return ordered
    totals = np.append(0.0, ordered.cumsum())
    edges = np.linspace(0, len(ordered), count + 1)
    sums = np.diff(np.interp(edges, np.arange(len(totals)), totals))
    return np.asarray(sums * count / len(ordered))
