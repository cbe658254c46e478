"""Footprints, and totals from edges, must equal the engine that goes stage by stage."""

from dataclasses import replace

import numpy as np
import pytest

from gaptdi.core.channels import ALL
from gaptdi.core.cohort import Cohort, CohortOutages
from gaptdi.core.gaps import Gaps
from gaptdi.core.mission import Mission, Outages
from gaptdi.inputs.source import open_input
from gaptdi.inputs.tdi_options import parse_tdi
from gaptdi.studies.common.tdi_counts import TdiCounts
from gaptdi.tdi.footprints import missing_in_all
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.variables import lookup
from tests.tdi import oracle


def constant_case(seed):
    case = oracle.random_case(seed)
    case.knots = case.knots[:1]
    return oracle.as_source(case)


@pytest.mark.parametrize("seed", range(1000, 1100))
def test_footprints(seed):
    source, options = constant_case(seed)
    pipeline = Pipeline.of(parse_tdi(options), source.outline)
    telemetry = Mission(0, source.outages).telemetry()
    (propagator,) = pipeline.propagators.values()
    for staged in propagator.staged(telemetry):
        assert missing_in_all(propagator(telemetry), list(staged.signals)) == staged.gaps


@pytest.mark.parametrize("seed", range(2000, 2120))
def test_the_counts_of_a_cohort(seed):
    """Whichever short cut a cohort takes, each mission counts as it does stage by stage."""
    rng, (source, options) = np.random.default_rng(seed), constant_case(seed)
    samples, simple = source.record.samples, seed % 2
    sets = [ALL] if simple else [ALL, *(outage.channels for outage in source.outages)]
    shares = []
    for channels in sets:
        counts = rng.integers(4, size=8)
        start = rng.integers(samples, size=counts.sum())
        lengths = rng.choice([1, 10, 11, 100], 8, p=[0.05, 0.05, 0.45, 0.45]).repeat(counts)
        outages = Outages("all", "a", channels, start, np.minimum(start + lengths, samples))
        shares.append(CohortOutages(outages, np.cumsum([0, *counts])))
    windows = [Gaps(start, start + 90) for start in rng.integers(samples - 90, size=(8, 2))]
    cohort = Cohort(range(8), shares, windows, samples)
    options = {"order": 45} if simple else options
    pipeline = Pipeline.of(parse_tdi(options), source.outline)
    outline = replace(pipeline.outline, channels_differ=not simple, protected=not simple)
    measure = TdiCounts(Pipeline(pipeline.tdi, outline, pipeline.shifts, pipeline.settings))
    (setting,), (propagator,) = pipeline.settings, pipeline.propagators.values()
    found = np.stack([array[:, 0, 0] for array in measure(cohort).values()], axis=1)
    for mission, counts in zip(cohort.missions, found, strict=True):
        evaluation = propagator.evaluation(mission.telemetry())
        gaps = evaluation.missing(propagator.signals[0])
        expected = [len(gaps), gaps.samples]
        if not simple:
            names = (f"{letter}{lookup(setting.variable).generation}" for letter in "XYZ")
            signals = (pipeline.signals(replace(setting, variable=name))[0] for name in names)
            x, y, z = map(evaluation.missing, signals)
            expected += [
                (gaps & mission.protected).samples,
                (x | y | z).samples,
                (x & y & z).samples,
            ]
        assert counts.tolist() == expected


@pytest.mark.parametrize(("name", "quick"), [("baseline", True), ("showcase", False)])
def test_the_short_cuts_are_taken(name, quick):
    given = open_input(name)
    pipeline, cohort = (
        Pipeline.of(parse_tdi({}), given.outline),
        next(given.missions.draw(range(20))),
    )
    assert pipeline.for_line(cohort) and bool(pipeline.plain_footprints(cohort)) == quick
