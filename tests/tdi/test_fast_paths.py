"""Footprints, and totals from edges, must equal the engine that goes stage by stage."""

import numpy as np
import pytest

from gaptdi.api.subject import Subject
from gaptdi.channels import ALL
from gaptdi.gaps import Gaps
from gaptdi.mission import Cohort, Mission, Outages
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
        counts = rng.integers(4, size=8)
        start = rng.integers(samples, size=counts.sum())
        lengths = rng.choice([1, 10, 11, 100], 8).repeat(counts) + rng.integers(3, size=len(start))
        outages = Outages("all", "a", ALL, start, np.minimum(start + lengths, samples))
        cohort = Cohort(range(8), [(outages, np.cumsum([0, *counts]))], [Gaps()] * 8, samples)
        if quick := pipeline.quick_totals(cohort, "all"):
            for mission, totals, holds in zip(cohort.missions, *quick, strict=True):
                (gaps,) = propagator.staged(mission.telemetry())
                assert totals.tolist() == [[len(gaps), gaps.samples]] or not holds
                taken += holds and bool(gaps)
    assert taken > 60
