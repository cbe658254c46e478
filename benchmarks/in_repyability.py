"""The benchmark's mission with one crew, in RePyability."""

from itertools import pairwise

import numpy as np
import surpyval
from repyability import RepairableRBD

from gaptdi.base.units import DAY


def crew_missions(scenario, count, crews=1):
    """The mean duty cycle of `count` missions of crew.yaml, and its standard error, in percent."""
    parts = {
        source.name: {
            "reliability": surpyval.Weibull.from_params(
                [source.process.life.scale / DAY, source.process.life.shape]
            ),
            "repairability": surpyval.LogNormal.from_params(
                [np.log(source.duration.median / DAY), source.duration.sigma]
            ),
        }
        for source in scenario.sources
    }
    diagram = RepairableRBD(list(pairwise(["in", *parts, "out"])), parts, repair_crews=crews)
    result = diagram.availability(
        scenario.mission_duration / DAY, mc_samples=count, seed=0, engine="numba", curve_points=2
    )
    interval = result.mean_availability_interval()
    return 100 * interval.estimate, 100 * interval.standard_error
