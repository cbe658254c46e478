"""The laws that a duration or a rate may follow.

A law is its quantile function and nothing more: the sampler feeds it raw uniforms. To add one,
write a dataclass whose fields are its keys, and enter it in `DISTRIBUTIONS`.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from gaptdi.base.arrays import Floats

ALMOST_ONE = 1 - 2.0**-53
"""The highest uniform that is ever drawn."""


@dataclass(frozen=True)
class Distribution(ABC):
    """A probability distribution on the numbers from zero up."""

    pure_numbers: ClassVar[tuple[str, ...]] = ()
    """The fields that carry no unit. The others have the unit of what is drawn."""
    above_zero: ClassVar[tuple[str, ...]] = ()
    """The fields that may not be zero."""

    @abstractmethod
    def quantile(self, u: Floats) -> Floats:
        """The value below which the share `u` of draws lie, for `0 < u < 1`."""

    def fault(self) -> str | None:
        """What is senseless about the parameters together, with its remedy."""
        return None

    def at(self, u: float) -> float:
        """One quantile."""
        with np.errstate(over="ignore"):
            return float(self.quantile(np.array([u]))[0])

    def rough_mean(self) -> float:
        """The mean of a thousand quantiles. It is a little low for a long tail."""
        with np.errstate(over="ignore"):
            return float(self.quantile(np.linspace(0.0005, 0.9995, 1000)).mean())

    def quantile_above(self, u: Floats, least: Floats) -> Floats:
        """The quantile among the draws that are above `least`, which has a value for each `u`.

        Where the law never gets so high, it is `least` itself.
        """
        low, high = np.zeros_like(u), np.ones_like(u)
        with np.errstate(over="ignore"):
            for _ in range(50):  # bisection, for the share of draws that are no more than `least`
                middle = (low + high) / 2
                below = self.quantile(middle) <= least
                low, high = np.where(below, middle, low), np.where(below, high, middle)
            return np.maximum(self.quantile(np.minimum(high + (1 - high) * u, ALMOST_ONE)), least)


@dataclass(frozen=True)
class Fixed(Distribution):
    """One value, always."""

    value: float

    def quantile(self, u: Floats) -> Floats:
        return np.full_like(u, self.value)


PERMANENT = Fixed(math.inf)


@dataclass(frozen=True)
class Uniform(Distribution):
    """Every value from `min` to `max` is equally likely."""

    min: float
    max: float

    def quantile(self, u: Floats) -> Floats:
        return self.min + (self.max - self.min) * u

    def fault(self) -> str | None:
        return "has its min above its max. Swap them." if self.min > self.max else None


@dataclass(frozen=True)
class Exponential(Distribution):
    """The law of a wait for something that comes at random."""

    above_zero = ("mean",)
    mean: float

    def quantile(self, u: Floats) -> Floats:
        return -self.mean * np.log1p(-u)


@dataclass(frozen=True)
class Normal(Distribution):
    """Truncated at zero, as if negative draws were drawn again."""

    above_zero = ("mean",)
    mean: float
    std: float

    def quantile(self, u: Floats) -> Floats:
        kept = 0.5 * math.erfc(-self.mean / self.std / math.sqrt(2)) if self.std else 1.0
        return np.maximum(self.mean - self.std * normal_quantile((1 - u) * kept), 0.0)


@dataclass(frozen=True)
class Lognormal(Distribution):
    """Its logarithm is normal, with the standard deviation `sigma`."""

    pure_numbers = ("sigma",)
    above_zero = ("median",)
    median: float
    sigma: float

    def quantile(self, u: Floats) -> Floats:
        return self.median * np.exp(self.sigma * normal_quantile(u))


@dataclass(frozen=True)
class Weibull(Distribution):
    """The law of a life. A `shape` above 1 is wear, and one below 1 is early failure."""

    pure_numbers = ("shape",)
    above_zero = ("scale", "shape")
    scale: float
    shape: float

    def quantile(self, u: Floats) -> Floats:
        return self.scale * np.power(-np.log1p(-u), 1 / self.shape)


@dataclass(frozen=True)
class Empirical(Distribution):
    """Each of `values`, which are sorted, is equally likely."""

    values: tuple[float, ...]

    def quantile(self, u: Floats) -> Floats:
        return np.take(np.array(self.values), (u * len(self.values)).astype(np.intp), mode="clip")


@dataclass(frozen=True)
class Gamma(Distribution):
    """What is known of a rate after `shape` events have been seen."""

    pure_numbers = ("shape",)
    above_zero = ("shape", "mean")
    shape: float
    mean: float

    def quantile(self, u: Floats) -> Floats:
        from scipy.special import gammaincinv

        return np.asarray(self.mean / self.shape * gammaincinv(self.shape, u))


@dataclass(frozen=True)
class Loguniform(Uniform):
    """Each factor of ten between `min` and `max` is equally likely."""

    above_zero = ("min", "max")

    def quantile(self, u: Floats) -> Floats:
        return self.min * np.power(self.max / self.min, u)


@dataclass(frozen=True)
class Triangular(Distribution):
    """A least, a likeliest and a greatest value, as an engineer would guess them."""

    min: float
    mode: float
    max: float

    def quantile(self, u: Floats) -> Floats:
        width, rise, fall = self.max - self.min, self.mode - self.min, self.max - self.mode
        rising = self.min + np.sqrt(u * width * rise)
        falling = self.max - np.sqrt((1 - u) * width * fall)
        return np.where(u * width < rise, rising, falling)

    def fault(self) -> str | None:
        if self.min <= self.mode <= self.max:
            return None
        return "is out of order. Put min at or below mode, and mode at or below max."


DISTRIBUTIONS: dict[str, type[Distribution]] = {
    "uniform": Uniform,
    "exponential": Exponential,
    "normal": Normal,
    "lognormal": Lognormal,
    "weibull": Weibull,
    "empirical": Empirical,
    "gamma": Gamma,
    "loguniform": Loguniform,
    "triangular": Triangular,
}


def name_of(distribution: Distribution) -> str:
    """The key under which a scenario has this law."""
    return next(name for name, kind in DISTRIBUTIONS.items() if kind is type(distribution))


# Acklam's rational approximation, good to about one part in a billion. Seeds' masks rest on it,
# so SciPy's exact inverse cannot take its place.
_CENTRE = (
    (-39.69683028665376, 220.9460984245205, -275.9285104469687, 138.3577518672690,
     -30.66479806614716, 2.506628277459239),
    (-54.47609879822406, 161.5858368580409, -155.6989798598866, 66.80131188771972,
     -13.28068155288572, 1.0),
)  # fmt: skip
_TAIL = (
    (-7.784894002430293e-3, -0.3223964580411365, -2.400758277161838, -2.549732539343734,
     4.374664141464968, 2.938163982698783),
    (7.784695709041462e-3, 0.3224671290700398, 2.445134137142996, 3.754408661907416, 1.0),
)  # fmt: skip
_TAIL_SHARE = 0.02425


def _polynomial(coefficients: tuple[float, ...], x: Floats) -> Floats:
    """The same bits as `np.polyval`, at a third of its cost on short arrays."""
    value: Floats = coefficients[0] * x
    for coefficient in coefficients[1:-1]:
        value += coefficient
        value *= x
    value += coefficients[-1]
    return value


def normal_quantile(u: Floats) -> Floats:
    """The quantile of the standard normal distribution."""
    offset = u - 0.5
    square = offset * offset
    z: Floats = offset * _polynomial(_CENTRE[0], square) / _polynomial(_CENTRE[1], square)
    tail = np.flatnonzero(np.abs(offset) > 0.5 - _TAIL_SHARE)
    depth = np.sqrt(-2 * np.log(np.minimum(u[tail], 1 - u[tail])))
    z[tail] = -np.sign(offset[tail]) * _polynomial(_TAIL[0], depth) / _polynomial(_TAIL[1], depth)
    return z
