"""What the times of some events say: their rate, a schedule, a drift, or clusters."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gaptdi.base.arrays import Floats

_ON_TIME = 0.9
"""The least share of events that a schedule must explain."""
_WIDEST_JITTER = 0.3
"""Of the period."""


class Interval(NamedTuple):
    """A 95% interval."""

    low: float
    high: float


def count_interval(count: float) -> Interval:
    """For the mean of a Poisson count. It is Garwood's, which covers at least 95% of the time."""
    from scipy.special import gammaincinv

    low = float(gammaincinv(count, 0.025)) if count else 0.0
    return Interval(low, float(gammaincinv(count + 1, 0.975)))


def count_p_value(count: int, expected: float) -> float:
    """The two-sided chance of a Poisson count that is as far from its mean."""
    from scipy.special import gammainc, gammaincc

    at_least = gammainc(count, expected) if count else 1.0
    return min(2 * float(min(gammaincc(count + 1, expected), at_least)), 1.0)


def t_quantile(freedom: float) -> float:
    """How many standard errors a 95% interval reaches to each side."""
    from scipy.special import stdtrit

    return float(stdtrit(max(freedom, 1), 0.975))


def drift_score(times: Floats, length: float, spread: float) -> float:
    """Standard normal if the rate is steady over `length`, and positive if it rises.

    It is Laplace's statistic over the `spread` of the waits, their standard deviation over their
    mean (Lewis and Robinson 1974).
    """
    return float((times.mean() / length - 0.5) * math.sqrt(12 * len(times)) / spread)


def run_score(waits: Floats) -> float:
    """Standard normal if the waits are independent, and positive if short ones come in runs."""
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
    """The times between the first event and the last at which one was due and none came."""
    strays: int
    """How many events keep to no due time."""


def find_schedule(times: Floats, resolution: float) -> Schedule | None:
    """The schedule that some sorted times keep, if chance would hardly give one as good."""
    count = len(times)
    if count < 4:
        return None
    first, period = _grid_of(times)
    slots = np.round((times - first) / period)
    offsets = times - first - slots * period
    on_time = np.abs(offsets) <= _WIDEST_JITTER * period
    filled = np.unique(slots[on_time])
    if len(filled) < max(_ON_TIME * count, 4) or np.ptp(filled) >= 3 * count:
        return None
    jitter = float(np.quantile(np.abs(offsets), _ON_TIME)) / _ON_TIME
    # Two events fix the grid, and each of the others falls so near it by chance this often.
    chance = min(2 * (jitter + resolution) * count / (np.ptp(times) + period) * 1.5, 1.0)
    if count * chance ** (count - 2) > 0.003:
        return None
    slots, offsets = slots[on_time], offsets[on_time]
    # Jitter is new at each event. The offsets of a renewal add up, so that they wander.
    wanders = offsets.var() > (1 + 8 / math.sqrt(count)) * np.diff(offsets).var() / 2
    if wanders and jitter > max(resolution, 0.02 * period):
        return None
    scatter = max(math.sqrt(offsets @ offsets / (len(offsets) - 2)), resolution / math.sqrt(12))
    error = scatter / (slots.std() * math.sqrt(len(slots)))
    empty = np.setdiff1d(np.arange(filled[0], filled[-1]), filled)
    return Schedule(
        first + filled[0] * period,
        period,
        jitter if jitter > resolution else 0.0,
        error,
        first + empty * period,
        count - len(filled),
    )


class _Grid(NamedTuple):
    first: float
    period: float


def _grid_of(times: Floats) -> _Grid:
    """A line through ever more of the times, so that no error grows to a whole period."""
    waits = np.diff(times)
    period = float(np.quantile(waits, 0.5, method="lower"))
    period = float(waits[np.abs(waits - period) < period / 2].mean())
    turns = np.exp(2j * np.pi * (times[:6] - times[0]) / period)
    first = float(times[0] + period * np.angle(turns.sum()) / (2 * np.pi))
    for power in range(3, len(times).bit_length() + 2):
        part = times[: 2**power]
        slots = np.round((part - first) / period)
        offsets = part - first - slots * period
        near = np.abs(offsets) <= min(0.4 * period, 5 * np.median(np.abs(offsets)) + 1e-6 * period)
        if len(np.unique(slots[near])) > 2:
            slope, shift = np.polyfit(slots[near], offsets[near], 1)
            first, period = first + float(shift), period + float(slope)
    return _Grid(first, period)
