"""How many events a source has in a mission, estimated without drawing any.

The limits on a scenario's size are checked on these estimates, and work is shared out by them.

A source is one cause of gaps, and each of its events is an outage that may bring follow-on outages.
It may stand for several like *units* of hardware, some of them redundant, and each way in which a
unit fails is a *mode*. The `horizon` is the mission's length in seconds.
"""

import math

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.scenario.calendar import OpenTime
from gaptdi.scenario.distributions import PERMANENT
from gaptdi.scenario.source import Source

STRATUM_EDGES = 1 - 0.5 ** np.arange(53)
"""The quantiles 0, 1/2, 3/4, ..., which part outages into ever rarer and longer strata. The
outages that are under way at the mission's start are drawn stratum by stratum."""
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
        before_start = len(source.durations) * float(STRATUM_WIDTHS @ look_back_of(source))
        span = (span + before_start) * source.peak_factor
    return span / source.period(u) if source.period(u) else math.inf


def cumulative_hazard(mode: Source, seconds: float) -> float:
    """The failure rate of one new unit in use, integrated over some seconds, at its median rate."""
    if mode.time_to_failure is None:
        return seconds * mode.peak_factor / mode.period(0.5)
    hazards = np.geomspace(1e-15, 30, 2000)  # H is reached at the life's quantile 1 - exp(-H)
    with np.errstate(over="ignore"):
        lives = mode.time_to_failure.quantile(-np.expm1(-hazards))
    return float(np.interp(seconds, lives, hazards, left=0.0))


def time_to_repair(mode: Source, window: OpenTime | None, horizon: float) -> float:
    """About how many seconds a failed unit is down, with half of a closure of its `window`."""
    wait = (horizon - window.total) / max(window.count, 1) / 2 if window else 0.0
    return wait + mode.duration.rough_mean()


def chance_of_permanent_loss(source: Source, events: float) -> float:
    """Roughly the chance that Poisson `events` use up the spares, or bring a permanent follow-on.

    It holds where that chance is small. It is zero for a source of any other kind.
    """
    if source.process != "poisson" or source.has_units or not events:
        return 0.0
    chance, reached = 0.0, events
    for step in source.then:
        reached *= step.probability
        chance += reached * (step.duration == PERMANENT)
    if source.spares is not None:  # each set of channels has a stock, and this many empty it
        mean, failures = events / len(source.choices), source.spares + 1
        exactly = math.exp(failures * math.log(mean) - mean - math.lgamma(failures + 1))
        chance += len(source.choices) * (exactly if mean < failures else 1.0)
    return chance


def expected_losses(source: Source, horizon: float) -> float:
    """Roughly how often a set of units goes down in a mission, over all its copies.

    The set goes down if a unit fails while no redundant one is left, or if a common cause strikes.
    Waits are left out, and units in standby are taken to age as fast as those in use.
    """
    redundant, units = source.redundant_units, source.unit_count
    failures = common = unavailability = 0.0
    for mode in source.failure_modes:
        hazard = cumulative_hazard(mode, mode.active_span(horizon))
        repair_share = min(mode.duration.rough_mean() / horizon, 0.5)
        failures, common = failures + hazard, common + hazard * (mode.common_cause or 0.0)
        unavailability += hazard * repair_share
    others_down = math.comb(units - 1, redundant) * min(unavailability, 1.0) ** redundant
    return source.copies * (units * failures * others_down + common)
