"""How many events a source has in a mission, estimated without drawing any.

The limits on a scenario's size are checked on these estimates, and work is shared out by them.
"""

import math

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.scenario.distributions import PERMANENT
from gaptdi.scenario.source import Source

STRATUM_EDGES = 1 - 0.5 ** np.arange(53)
"""The quantiles 0, 1/2, 3/4, ..., which part outages into ever rarer and longer strata."""
STRATUM_WIDTHS = np.diff(STRATUM_EDGES)


def look_back_of(source: Source) -> Floats:
    """For each stratum, the longest that an event lasts, follow-ons included, in seconds.

    An event that began this long before the mission may still reach into it. It is zero if the
    source was not running then.
    """
    if source.duration == PERMANENT or source.active[0] > 0 or not source.starts_steady:
        return np.zeros(len(STRATUM_WIDTHS))
    with np.errstate(over="ignore"):
        longest = [d.quantile(STRATUM_EDGES[1:]) for d in source.durations if d != PERMANENT]
        return np.asarray(np.sum(longest, axis=0) + sum(step.after for step in source.then))


def expected_count(source: Source, horizon: float, u: float) -> float:
    """About how many events one unit of a source draws in `horizon` seconds.

    That is at the quantile `u` of its rate. A triggered source gives zero, as its count follows
    from that of another.
    """
    span = source.active_span(horizon)
    if source.time_to_failure:
        # Medians, as a long tail may hold most of a mean and yet hardly ever be drawn.
        return span / (source.time_to_failure.at(0.5) + source.duration.at(0.5)) + 1
    if not source.rate_key:
        return len(source.log.start if source.log else source.at or ())
    if source.periodic:
        span += source.jitter.reach(source.duration, horizon)
    else:
        earlier = len(source.durations) * float(STRATUM_WIDTHS @ look_back_of(source))
        span = (span + earlier) * source.peak_factor
    return span / source.period(u) if source.period(u) else math.inf
