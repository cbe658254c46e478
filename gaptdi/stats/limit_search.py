"""Find, by bisection, the largest load at which enough missions meet the requirement.

A load is any number that makes the missions worse as it grows, such as the rate or the duration of
an outage. Every load is tried on the same realizations (common random numbers), so each realization
has one critical load at which it starts to miss. The limit is a quantile of the critical loads, and
their order statistics give its 95% interval. Each of the three is found by bisection on a
logarithmic scale, and all share the loads that were tried.
"""

import math
from collections.abc import Callable

from gaptdi.base.arrays import Floats
from gaptdi.stats.estimates import Estimate, quantile_ranks

PRECISION = 5e-4
"""The relative width of the bracket at which the bisection stops."""
_EXPANSION = 4.0
"""The factor by which the load is changed until the limit is bracketed."""


def find_limit(
    duty_cycles: Callable[[float], Floats],
    start: float,
    heaviest: float,
    requirement_pct: float,
    confidence: float,
    precision: float = PRECISION,
) -> Estimate:
    """The largest load at which the share `confidence` of missions keeps `requirement_pct`.

    `duty_cycles` gives each realization's duty cycle in percent, at any load from 0 to `heaviest`.
    The search begins at `start`. The limit and its bounds are each NaN if no load passes, and
    infinite if even the heaviest does. With too few realizations the bounds are 0 and infinity.
    """
    misses: dict[float, int] = {}
    count = 0

    def misses_at(load: float) -> int:
        nonlocal count
        if load not in misses:
            duty = duty_cycles(load)
            misses[load], count = int((duty < requirement_pct).sum()), len(duty)
        return misses[load]

    def heaviest_with(allowed_misses: int) -> float:
        # A service that prevents failures may be needed. A load of zero then fails too.
        base = start if misses_at(0.0) > allowed_misses else 0.0
        if misses_at(base) > allowed_misses:
            return math.nan
        while True:
            too_heavy = (load for load in misses if load > base and misses[load] > allowed_misses)
            upper = min(too_heavy, default=math.inf)
            lower = max(load for load in misses if load < upper)
            if lower >= heaviest:
                return math.inf
            if upper <= lower * (1 + precision) or upper < start * 1e-9:
                return lower
            if math.isinf(upper):
                misses_at(min(lower * _EXPANSION, heaviest))
            else:
                misses_at(math.sqrt(lower * upper) if lower else upper / _EXPANSION)

    misses_at(start)
    fewest, most = quantile_ranks(count, 1 - confidence)
    limit = heaviest_with(math.floor(count * (1 - confidence) + 1e-9))
    low = heaviest_with(fewest) if fewest >= 0 else 0.0
    high = heaviest_with(most) if most < count else math.inf
    return Estimate(limit, 0.0 if math.isnan(low) and not math.isnan(limit) else low, high)


def is_unsettled(limit: Estimate) -> bool:
    """Whether `find_limit` gave no finite limit, although its interval leaves room for one."""
    if math.isnan(limit.value):
        return not math.isnan(limit.high)
    return math.isinf(limit.value) and not math.isinf(limit.low)
