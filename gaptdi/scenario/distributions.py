"""The probability distributions that a duration, a life, a rate or a factor may follow.

Each is defined by its quantile function, as the sampler draws by inverse transform sampling
(Devroye, Non-Uniform Random Variate Generation, 1986, section II.2). To add one, write a dataclass
whose fields are its keys, and enter it in `DISTRIBUTIONS`.
"""

import dataclasses
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Annotated, Any, ClassVar, Self

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.scenario import keys
from gaptdi.scenario.keys import Context, Keys, Value, key
from gaptdi.scenario.yaml_tree import Node, canonical

ALMOST_ONE = 1 - 2.0**-53
"""The highest uniform random number that is ever drawn."""

_QUANTITY = Value(
    lambda node, context: (context.quantity or keys.NUMBER).read(node, context),
    float,
    {"type": ["number", "string"]},
)
Quantity = Annotated[float, _QUANTITY]
"""A parameter in the unit of what is drawn: a time, or a plain number."""
PositiveQuantity = Annotated[float, keys.above_zero(_QUANTITY)]
Shape = Annotated[float, keys.above_zero(keys.NUMBER)]


@dataclass(frozen=True)
class Distribution(Keys, ABC):
    """A probability distribution on the numbers from zero up."""

    pure_numbers: ClassVar[tuple[str, ...]] = ("shape", "sigma")
    """The parameters that have no unit, in any distribution."""

    @abstractmethod
    def quantile(self, u: Floats) -> Floats:
        """The value below which the share `u` of draws lie, for `0 < u < 1`."""

    def parameters(self) -> dict[str, Any]:
        """The value of each of its parameters."""
        names = (field.name for field in dataclasses.fields(self) if field.compare)
        return {name: getattr(self, name) for name in names}

    def at(self, u: float) -> float:
        """One quantile: `at(0.5)` is the median."""
        with np.errstate(over="ignore"):
            return float(self.quantile(np.array([u]))[0])

    def rough_mean(self) -> float:
        """The mean of a thousand quantiles. It is a little low for a long tail."""
        with np.errstate(over="ignore"):
            return float(self.quantile(np.linspace(0.0005, 0.9995, 1000)).mean())

    def quantile_above(self, u: Floats, least: Floats) -> Floats:
        """The quantile conditional on a draw above `least`, which has a value for each `u`.

        Where the distribution never gets so high, the result is `least` itself.
        """
        low, high = np.zeros_like(u), np.ones_like(u)
        with np.errstate(over="ignore"):
            for _ in range(50):  # bisection, for the probability of a draw of at most `least`
                middle = (low + high) / 2
                below = self.quantile(middle) <= least
                low, high = np.where(below, middle, low), np.where(below, high, middle)
            return np.maximum(self.quantile(np.minimum(high + (1 - high) * u, ALMOST_ONE)), least)


@dataclass(frozen=True)
class Fixed(Distribution):
    """Always the same value."""

    value: float

    def quantile(self, u: Floats) -> Floats:
        return np.full_like(u, self.value)


PERMANENT = Fixed(math.inf)


@dataclass(frozen=True)
class Uniform(Distribution):
    """Every value from `min` to `max` is equally likely."""

    EXAMPLE = "{min: ..., max: ...}"
    min: Quantity = key("The least value.")
    max: Quantity = key("The greatest value.")

    def quantile(self, u: Floats) -> Floats:
        return self.min + (self.max - self.min) * u

    def validated(self) -> Self:
        if self.min > self.max:
            raise self.node.error("has its min above its max. Swap them.")
        return self


@dataclass(frozen=True)
class Loguniform(Uniform):
    """Each factor of ten between `min` and `max` is equally likely."""

    min: PositiveQuantity = key("The least value.")
    max: PositiveQuantity = key("The greatest value.")

    def quantile(self, u: Floats) -> Floats:
        return self.min * np.power(self.max / self.min, u)


@dataclass(frozen=True)
class Exponential(Distribution):
    """The wait for an event that comes at random."""

    EXAMPLE = "{mean: ...}"
    mean: PositiveQuantity = key("The mean.")

    def quantile(self, u: Floats) -> Floats:
        return -self.mean * np.log1p(-u)


@dataclass(frozen=True)
class Normal(Distribution):
    """Truncated at zero, as if negative draws were drawn again."""

    EXAMPLE = "{mean: ..., std: ...}"
    mean: PositiveQuantity = key("The mean before truncation.")
    std: Quantity = key("The standard deviation before truncation.")

    def quantile(self, u: Floats) -> Floats:
        kept = 0.5 * math.erfc(-self.mean / self.std / math.sqrt(2)) if self.std else 1.0
        return np.maximum(self.mean - self.std * normal_quantile((1 - u) * kept), 0.0)


def _sigma_from_error_factor(node: Node, context: Context) -> float:
    factor = keys.NUMBER.read(node, context)
    if factor < 1:
        raise node.error("is below 1. It is the 95th percentile over the median: write 1 or more.")
    return math.log(factor) / NormalDist().inv_cdf(0.95)


_ERROR_FACTOR = keys.Spelling(
    "error_factor",
    "sigma",
    replace(keys.NUMBER, read=_sigma_from_error_factor),
    "In place of sigma: the 95th percentile over the median.",
)


@dataclass(frozen=True)
class Lognormal(Distribution):
    """Its logarithm is normal."""

    EXAMPLE = "{median: ..., sigma: ...}"
    SPELLINGS = (_ERROR_FACTOR,)
    median: PositiveQuantity = key("The median.")
    sigma: Annotated[float, keys.NUMBER] = key("The standard deviation of the logarithm.")

    def quantile(self, u: Floats) -> Floats:
        return self.median * np.exp(self.sigma * normal_quantile(u))


@dataclass(frozen=True)
class Weibull(Distribution):
    """The usual model of a part's life."""

    EXAMPLE = "{scale: ..., shape: ...}"
    scale: PositiveQuantity = key("The characteristic life: 63% of draws lie below it.")
    shape: Shape = key("Above 1 for wear-out, and below 1 for early failures.")

    def quantile(self, u: Floats) -> Floats:
        return self.scale * np.power(-np.log1p(-u), 1 / self.shape)


@dataclass(frozen=True)
class Gamma(Distribution):
    """The conjugate prior of a Poisson rate."""

    EXAMPLE = "{shape: ..., mean: ...}"
    shape: Shape = key("For a rate, about the number of events that it rests on.")
    mean: PositiveQuantity = key("The mean.")

    def quantile(self, u: Floats) -> Floats:
        from scipy.special import gammaincinv

        return np.asarray(self.mean / self.shape * gammaincinv(self.shape, u))


@dataclass(frozen=True)
class Triangular(Distribution):
    """An engineer's three-point estimate."""

    EXAMPLE = "{min: ..., mode: ..., max: ...}"
    min: Quantity = key("The least value.")
    mode: Quantity = key("The likeliest value.")
    max: Quantity = key("The greatest value.")

    def quantile(self, u: Floats) -> Floats:
        width, rise, fall = self.max - self.min, self.mode - self.min, self.max - self.mode
        rising = self.min + np.sqrt(u * width * rise)
        falling = self.max - np.sqrt((1 - u) * width * fall)
        return np.where(u * width < rise, rising, falling)

    def validated(self) -> Self:
        if not self.min <= self.mode <= self.max:
            remedy = "Put min at or below mode, and mode at or below max."
            raise self.node.error(f"is out of order. {remedy}")
        return self


@dataclass(frozen=True)
class Empirical(Distribution):
    """A list of equally likely values."""

    values: tuple[float, ...]
    """In ascending order."""

    def quantile(self, u: Floats) -> Floats:
        return np.take(np.array(self.values), (u * len(self.values)).astype(np.intp), mode="clip")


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
    """The key under which a scenario has this distribution."""
    return next(name for name, kind in DISTRIBUTIONS.items() if kind is type(distribution))


def distribution_of(quantity: Value, *, bounded: bool = True, remedy_if_zero: str = "") -> Value:
    """The kind of value that is either one `quantity` or a distribution of them.

    If it is `bounded`, a tail that overflows is refused. With a remedy, so is a median of zero.
    """
    listed = keys.list_of(quantity, "List the values to draw from.", sorted)

    def read_named(node: Node, context: Context) -> Distribution:
        fields = node.fields(DISTRIBUTIONS, "")
        if len(fields) != 1:
            names = ", ".join(DISTRIBUTIONS)
            raise node.error(f"must name exactly one distribution. Choose from: {names}.")
        ((name, parameters),) = fields.items()
        if name == "empirical":
            return Empirical(listed.read(parameters, context))
        return keys.read_keys(DISTRIBUTIONS[name], parameters, replace(context, quantity=quantity))

    def read(node: Node, context: Context) -> Distribution:
        if isinstance(node.value, list):
            raise node.error(
                "is a list. Write one value, or a distribution: {empirical: [...]} or "
                "{uniform: ...}."
            )
        is_named = isinstance(node.value, dict)
        result = read_named(node, context) if is_named else Fixed(quantity.read(node, context))
        if bounded and not math.isfinite(result.at(ALMOST_ONE)):
            raise node.error("has a tail too heavy to draw from. Make the distribution narrower.")
        if remedy_if_zero and not result.at(0.5):
            raise node.error(f"is zero. {remedy_if_zero}")
        return result

    def write(distribution: Distribution) -> Any:
        if isinstance(distribution, Fixed):
            return quantity.write(distribution.value)
        if isinstance(distribution, Empirical):
            return {"empirical": listed.write(distribution.values)}
        parameters = {
            name: (keys.NUMBER if name in distribution.pure_numbers else quantity).write(value)
            for name, value in distribution.parameters().items()
        }
        return {name_of(distribution): parameters}

    named = {
        "type": "object",
        "properties": {**DISTRIBUTIONS, "empirical": listed.schema},
        "additionalProperties": False,
        "minProperties": 1,
        "maxProperties": 1,
    }
    return Value(read, write, {"anyOf": [quantity.schema, named]})


RANDOM_TIME = distribution_of(keys.TIME)


def _read_duration(node: Node, context: Context) -> Distribution:
    is_permanent = isinstance(node.value, str) and canonical(node.value) == "permanent"
    return PERMANENT if is_permanent else RANDOM_TIME.read(node, context)


def _write_duration(duration: Distribution) -> Any:
    return "permanent" if duration == PERMANENT else RANDOM_TIME.write(duration)


DURATION = Value(_read_duration, _write_duration, RANDOM_TIME.schema)
Duration = Annotated[Distribution, DURATION]
"""How long an outage lasts, in seconds: a time, a distribution, or `permanent`."""


# Acklam's rational approximation, good to about one part in a billion. The masks of every seed
# depend on its bits, so SciPy's exact inverse cannot take its place.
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
_TAIL_PROBABILITY = 0.02425


def _polynomial(coefficients: tuple[float, ...], x: Floats) -> Floats:
    """Horner's rule: the same bits as `np.polyval`, at a third of its cost on short arrays."""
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
    tail = np.flatnonzero(np.abs(offset) > 0.5 - _TAIL_PROBABILITY)
    depth = np.sqrt(-2 * np.log(np.minimum(u[tail], 1 - u[tail])))
    z[tail] = -np.sign(offset[tail]) * _polynomial(_TAIL[0], depth) / _polynomial(_TAIL[1], depth)
    return z
