"""The search for the most that a source may cost while the requirement still holds."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from gaptdi.base.arrays import Floats
from gaptdi.stats.estimator import quantile_ranks

PRECISION = 5e-4
_STRIDE = 4.0


@dataclass(frozen=True)
class Budget:
    """Loads. Each is NaN if none was found to pass, and infinite if even the heaviest does."""

    limit: float
    low: float
    high: float

    @property
    def is_unsettled(self) -> bool:
        """Whether no limit was found, although its interval leaves room for one."""
        if math.isnan(self.limit):
            return not math.isnan(self.high)
        return math.isinf(self.limit) and not math.isinf(self.low)


def find_budget(
    duty_cycles: Callable[[float], Floats],
    start: float,
    heaviest: float,
    requirement_pct: float,
    confidence: float,
    precision: float = PRECISION,
) -> Budget:
    """The heaviest load at which the share `confidence` of missions meets the requirement.

    `duty_cycles` gives those of the same realizations at any load from 0 to `heaviest`. Each
    realization then has its own critical load, the limit is a quantile of those, and order
    statistics give its interval. Bounds that there are too few realizations for are 0 and infinity.
    """
    failures: dict[float, int] = {}
    count = 0

    def failing(load: float) -> int:
        nonlocal count
        if load not in failures:
            duty = duty_cycles(load)
            failures[load], count = int((duty < requirement_pct).sum()), len(duty)
        return failures[load]

    def heaviest_with(allowed: int) -> float:
        # A service that prevents failures may be needed, so that no load at all fails too.
        base = start if failing(0.0) > allowed else 0.0
        if failing(base) > allowed:
            return math.nan
        while True:
            too_heavy = (load for load in failures if load > base and failures[load] > allowed)
            bad = min(too_heavy, default=math.inf)
            good = max(load for load in failures if load < bad)
            if good >= heaviest:
                return math.inf
            if bad <= good * (1 + precision) or bad < start * 1e-9:
                return good
            if math.isinf(bad):
                failing(min(good * _STRIDE, heaviest))
            else:
                failing(math.sqrt(good * bad) if good else bad / _STRIDE)

    failing(start)
    fewest, most = quantile_ranks(count, 1 - confidence)
    limit = heaviest_with(math.floor(count * (1 - confidence) + 1e-9))
    low = heaviest_with(fewest) if fewest >= 0 else 0.0
    high = heaviest_with(most) if most < count else math.inf
    return Budget(limit, 0.0 if math.isnan(low) and not math.isnan(limit) else low, high)
