"""Statistics of a series of events in time: its rate, a trend, clustering, or a regular schedule.

Most are the standard tools for point processes, as in Cox and Lewis, "The Statistical Analysis of
Series of Events" (1966). A schedule is found by a robust straight-line fit of each event's time
against its number.
"""

import math
from dataclasses import dataclass

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.stats.estimates import TAIL, Estimate

_ON_TIME = 0.9
"""The least share of events that a schedule must explain."""
_WIDEST_JITTER = 0.3
"""An event that is further than this share of the period from a due time is not on time."""
_FALSE_ALARM = 0.003
"""A schedule is rejected if random times would fit as well with more than this probability."""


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


def standard_errors_95(degrees_of_freedom: float) -> float:
    """How many standard errors Student's 95% interval reaches to each side."""
    from scipy.special import stdtrit

    return float(stdtrit(max(degrees_of_freedom, 1), 1 - TAIL))


def trend_score(times: Floats, length: float, variation: float) -> float:
    """The trend test of Lewis and Robinson (1974), for events at `times` from 0 to `length`.

    The score is standard normal if the rate is steady, and positive if it rises. It is Laplace's
    statistic over `variation`, the coefficient of variation of the times between events.
    """
    return float((times.mean() / length - 0.5) * math.sqrt(12 * len(times)) / variation)


def runs_score(waits: Floats) -> float:
    """A runs test on whether each wait is below the median, as a lag-one autocorrelation.

    The score is standard normal if the waits are independent, and positive if short ones cluster.
    """
    is_short = waits < np.median(waits)
    centred = is_short - is_short.mean()
    if not centred.any():
        return 0.0
    return float(centred[1:] @ centred[:-1] / (centred @ centred) * math.sqrt(len(waits)))


@dataclass(frozen=True)
class Schedule:
    """Events are due at `first + k * period`, and lie within `jitter` of that."""

    first: float
    period: float
    jitter: float
    period_error: float
    """The standard error of the period."""
    empty: Floats
    """The due times, between the first event and the last, at which no event came."""
    strays: int
    """How many events belong to no due time."""


def find_schedule(times: Floats, resolution: float) -> Schedule | None:
    """The schedule that some sorted `times` keep, each known to within `resolution`.

    None if too few are on time, if random times could fit as well, or if they drift off it.
    """
    count = len(times)
    if count < 4:
        return None
    first, period = _robust_line(times)
    numbers = np.round((times - first) / period)
    residuals = times - first - numbers * period
    on_time = np.abs(residuals) <= _WIDEST_JITTER * period
    filled = np.unique(numbers[on_time])
    if len(filled) < max(_ON_TIME * count, 4) or np.ptp(filled) >= 3 * count:
        return None
    jitter = float(np.quantile(np.abs(residuals), _ON_TIME)) / _ON_TIME  # if it is uniform
    # Two events fix the line. Each other one, if random, would fall as near with this probability.
    as_near = min(2 * (jitter + resolution) * count / (np.ptp(times) + period) * 1.5, 1.0)
    if count * as_near ** (count - 2) > _FALSE_ALARM:
        return None
    numbers, residuals = numbers[on_time], residuals[on_time]
    # Jitter is independent at each event, but the residuals of a renewal process are a random walk.
    # Von Neumann's ratio of successive differences to the variance tells the two apart.
    is_walk = residuals.var() > (1 + 8 / math.sqrt(count)) * np.diff(residuals).var() / 2
    if is_walk and jitter > max(resolution, 0.02 * period):
        return None
    scatter = math.sqrt(residuals @ residuals / (len(residuals) - 2))
    scatter = max(scatter, resolution / math.sqrt(12))
    return Schedule(
        first=first + filled[0] * period,
        period=period,
        jitter=jitter if jitter > resolution else 0.0,
        period_error=scatter / (numbers.std() * math.sqrt(len(numbers))),
        empty=first + np.setdiff1d(np.arange(filled[0], filled[-1]), filled) * period,
        strays=count - len(filled),
    )


def _robust_line(times: Floats) -> tuple[float, float]:
    """The first due time and the period, by least squares with outliers left out.

    The first guess is the typical wait, with the circular mean of the first phases. Each pass fits
    twice as many times, so that the error in a due time never grows to a whole period.
    """
    waits = np.diff(times)
    period = float(np.quantile(waits, 0.5, method="lower"))
    period = float(waits[np.abs(waits - period) < period / 2].mean())
    phasors = np.exp(2j * np.pi * (times[:6] - times[0]) / period)
    first = float(times[0] + period * np.angle(phasors.sum()) / (2 * np.pi))
    for power in range(3, len(times).bit_length() + 2):
        numbers = np.round((times[: 2**power] - first) / period)
        residuals = times[: 2**power] - first - numbers * period
        widest = min(0.4 * period, 5 * np.median(np.abs(residuals)) + 1e-6 * period)
        near = np.abs(residuals) <= widest
        if len(np.unique(numbers[near])) > 2:
            slope, shift = np.polyfit(numbers[near], residuals[near], 1)
            first, period = first + float(shift), period + float(slope)
    return first, period
