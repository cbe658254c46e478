"""Footprints, and totals from edges, must equal the engine that goes stage by stage."""

import numpy as np
import pytest

from gaptdi.api.subject import Subject
from gaptdi.channels import ALL
from gaptdi.gaps import Gaps
from gaptdi.mission import Mission, Outages
from tests.tdi import oracle


def constant_case(seed):
    case = oracle.random_case(seed)
    case.knots = case.knots[:1]
    source, options = oracle.as_source(case)
    return source, Subject.open(source).pipeline(options)


@pytest.mark.parametrize("seed", range(1000, 1100))
def test_footprints(seed):
    source, pipeline = constant_case(seed)
    telemetry = Mission(0, source.outages).telemetry()
    (propagator,) = pipeline.propagators.values()
    assert propagator(telemetry) == propagator.staged(telemetry)


def test_totals():
    rng, taken = np.random.default_rng(0), 0
    for seed in range(2000, 2150):
        source, pipeline = constant_case(seed)
        (propagator,) = pipeline.propagators.values()
        samples = source.record.samples
        for shortest in (1, 10, 11, 100):
            start = rng.integers(samples, size=rng.integers(5))
            end = np.minimum(start + shortest + rng.integers(3, size=len(start)), samples)
            mission = Mission(0, [Outages("all", "a", ALL, start, end)])
            if totals := pipeline.quick_totals(mission, "all"):
                (gaps,) = propagator.staged({ALL: Gaps(start, end)})
                assert totals == [(len(gaps), gaps.samples)]
                taken += 1
    assert taken > 60
