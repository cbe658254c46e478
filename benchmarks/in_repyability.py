"""The benchmark's missions in RePyability, with its compiled engine. Times are in days."""

import math
from itertools import pairwise

import surpyval
from repyability import RepairableRBD

from gaptdi.base.units import DAY


def _wearing(source):
    life, repair = source.time_to_failure, source.duration
    return {
        "reliability": surpyval.Weibull.from_params([life.scale / DAY, life.shape]),
        "repairability": surpyval.LogNormal.from_params(
            [math.log(repair.median / DAY), repair.sigma]
        ),
    }


def _at_a_rate(source):
    period, duration = source.period(0.5) / DAY, source.duration.value / DAY
    fixed = surpyval.ExactEventTime.from_params([duration])
    if source.is_planned:
        return {
            "reliability": surpyval.Exponential.from_params([1e-12]),
            "repairability": fixed,
            "preventive": {"policy": "block", "interval": period, "duration": fixed},
        }
    # A part cannot fail while it is down. This rate makes it as often down as a Poisson source.
    rate = math.expm1(duration / period) / duration
    return {"reliability": surpyval.Exponential.from_params([rate]), "repairability": fixed}


def mean_duty_cycle(scenario, count, crews=1):
    """That of `count` missions, and its standard error, in percent.

    Its crews serve all the parts of a diagram, so the sources that need none get a second one.
    """
    groups = [
        ({s.name: _wearing(s) for s in scenario.sources if not s.rate_per_year}, crews),
        ({s.name: _at_a_rate(s) for s in scenario.sources if s.rate_per_year}, None),
    ]
    share, variance = 1.0, 0.0
    for parts, own_crews in groups:
        if parts:
            edges = list(pairwise(["in", *parts, "out"]))
            result = RepairableRBD(edges, parts, repair_crews=own_crews).availability(
                scenario.mission_duration / DAY,
                mc_samples=count,
                seed=0,
                engine="numba",
                curve_points=2,
            )
            interval = result.mean_availability_interval()
            share, variance = share * interval.estimate, variance + interval.standard_error**2
    return 100 * share, 100 * math.sqrt(variance)
