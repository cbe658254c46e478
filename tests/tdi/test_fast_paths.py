"""Footprints, lines of missions and totals from edges must equal the engine, stage by stage."""

from dataclasses import replace

import numpy as np
import pytest

from gaptdi.core.batch import Batch, BatchOutages
from gaptdi.core.channels import ALL, LINKS, parse_channels
from gaptdi.core.gaps import Gaps
from gaptdi.core.mission import Mission, Outages, telemetry_of
from gaptdi.core.orbit import Orbit
from gaptdi.core.record import Record
from gaptdi.core.recording import Recording
from gaptdi.core.timeline import STRIDE, ConcatenatedTimeline
from gaptdi.io.inputs import open_input
from gaptdi.io.tdi_options import parse_tdi
from gaptdi.measures.counts import MICHELSON_SETS, TdiCounts
from gaptdi.measures.source_losses import losses_by_source, missing_samples
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.propagation import missing_in_all
from gaptdi.tdi.variables import lookup
from tests.tdi import oracle


def constant_case(seed):
    case = oracle.random_case(seed)
    case.knots = case.knots[:1]
    return oracle.as_source(case)


@pytest.mark.parametrize("seed", range(1000, 1100))
def test_footprints(seed):
    source, options = constant_case(seed)
    pipeline = Pipeline.of(parse_tdi(options), source.setup)
    telemetry = Mission(0, source.outages).telemetry()
    (propagator,) = pipeline.propagators.values()
    for staged in propagator.staged(telemetry):
        pieces = missing_in_all(propagator(telemetry), list(staged.combinations))
        assert Gaps.union(pieces).clip(0, source.record.samples) == staged.gaps


def random_batch(rng, samples, channel_sets, missions=3, most=12):
    groups = []
    for number, channels in enumerate(channel_sets):
        counts = rng.integers(most, size=missions)
        start = rng.integers(-50, samples, size=counts.sum()).clip(0)
        end = np.minimum(start + rng.choice([1, 11, 50, 300, samples // 9], len(start)), samples)
        outages = Outages("all", str(number), channels, start, end)
        groups.append(BatchOutages(outages, np.cumsum([0, *counts])))
    return Batch(range(missions), groups, Gaps(), samples)


def of_mission(gaps, row):
    part = gaps.clip(row * STRIDE - STRIDE // 2, row * STRIDE + STRIDE // 2)
    return Gaps(part.start - row * STRIDE, part.end - row * STRIDE)


@pytest.mark.parametrize("seed", range(3000, 3040))
def test_moving_arms_on_a_line(seed):
    """The record is long enough to have steady stretches between its crossings."""
    rng, case, samples = np.random.default_rng(seed), oracle.random_case(seed), 100_000
    light_times = {link: 8.3 + rng.uniform(-0.06, 0.06, 3) for link in LINKS}
    orbit = Orbit("", np.array([0, 9000, 25_000]), light_times)
    source = Recording("", "", Record(samples), [], "", orbit=orbit)
    options = {
        key: getattr(case, key) for key in ("variable", "evaluation", "order", "group_delay")
    }
    pipeline = Pipeline.of(parse_tdi(options | {"count_edges": seed % 5 == 0}), source.setup)
    names = ["all", *(channel for channel, _, _ in case.gaps[:2])]
    batch = random_batch(rng, samples, [parse_channels(name, "") for name in names])
    (together,) = pipeline.for_missions(3).masks(batch.telemetry("all"))
    (propagator,) = pipeline.propagators.values()
    for row, mission in enumerate(batch.missions):
        (staged,) = propagator.staged(mission.telemetry())
        assert of_mission(together, row) == staged.gaps | pipeline.masks({})[0]


def test_most_gaps_on_a_real_orbit_take_the_short_cut():
    opened = open_input("baseline")
    pipeline = Pipeline.of(parse_tdi({"orbits": "keplerian", "variable": "A2,T2"}), opened.setup)
    (telemetry,) = [m.telemetry() for m in next(opened.missions.draw(range(1))).missions]
    (propagator,) = pipeline.propagators.values()
    assert pipeline.masks(telemetry) == [part.gaps for part in propagator.staged(telemetry)]
    assert len(propagator._moving[ALL].grow(telemetry[ALL])[1]) < 0.02 * len(telemetry[ALL])


@pytest.mark.parametrize("seed", range(4000, 4040))
def test_the_cost_of_each_source_is_that_of_really_removing_it(seed):
    rng, (source, options) = np.random.default_rng(seed), constant_case(seed)
    options |= [{}, {"count_edges": True}, {"fill_below": 9}, {"variable": "any_michelson2"}][
        seed % 4
    ]
    pipeline = Pipeline.of(parse_tdi(options), source.setup)
    sets = [ALL, *(outage.channels for outage in source.outages)]
    batch = random_batch(rng, source.record.samples, sets, most=3)
    by_source = batch.by_source()
    each = [telemetry_of(part.outages for part in groups) for groups in by_source.values()]
    computed = losses_by_source(pipeline.for_missions(3), each)
    for row, mission in enumerate(batch.missions):

        def missing(keep, outages=mission.outages):
            telemetry = telemetry_of(part for part in outages if keep(part.source))
            return missing_samples(pipeline, telemetry)[0].tolist()

        assert computed.together[row].tolist() == missing(lambda _: True)
        assert computed.alone[row].tolist() == [missing(name.__eq__) for _, name in by_source]
        assert computed.without[row].tolist() == [missing(name.__ne__) for _, name in by_source]


@pytest.mark.parametrize("seed", range(2000, 2120))
def test_the_counts_of_a_batch(seed):
    """Whichever short cut a batch takes, each mission counts as it does stage by stage."""
    rng, (source, options) = np.random.default_rng(seed), constant_case(seed)
    samples, simple = source.record.samples, seed % 2
    sets = [ALL] if simple else [ALL, *(outage.channels for outage in source.outages)]
    shares = []
    for channels in sets:
        counts = rng.integers(4, size=8)
        start = rng.integers(samples, size=counts.sum())
        lengths = rng.choice([1, 10, 11, 100], 8, p=[0.05, 0.05, 0.45, 0.45]).repeat(counts)
        outages = Outages("all", "a", channels, start, np.minimum(start + lengths, samples))
        shares.append(BatchOutages(outages, np.cumsum([0, *counts])))
    windows = [Gaps(start, start + 90) for start in rng.integers(samples - 90, size=(8, 2))]
    batch = Batch(range(8), shares, ConcatenatedTimeline(8, samples).join(windows), samples)
    options = {"order": 45} if simple else options
    pipeline = Pipeline.of(parse_tdi(options), source.setup)
    setup = replace(pipeline.setup, channels_differ=not simple, protected=not simple)
    measure = TdiCounts(Pipeline(pipeline.tdi, setup, pipeline.shifts, pipeline.settings))
    (setting,), (propagator,) = pipeline.settings, pipeline.propagators.values()
    arrays = measure(batch)
    names = ["tdi_gaps", "tdi_missing_samples"]
    if not simple:
        names += [f"{name}_missing_samples" for name in ("tdi_protected", *MICHELSON_SETS)]
    computed = np.stack([arrays[name][:, 0, 0] for name in names], axis=1)
    for mission, counts in zip(batch.missions, computed, strict=True):
        engine = propagator.engine(mission.telemetry())
        gaps = engine.missing(propagator.combinations[0])
        expected = [len(gaps), gaps.samples]
        if not simple:
            names = (f"{letter}{lookup(setting.variable).generation}" for letter in "XYZ")
            signals = (pipeline.combinations(replace(setting, variable=name))[0] for name in names)
            x, y, z = map(engine.missing, signals)
            expected += [
                (gaps & mission.protected).samples,
                (x | y | z).samples,
                (x & y & z).samples,
            ]
        assert counts.tolist() == expected


@pytest.mark.parametrize(("name", "quick"), [("baseline", True), ("showcase", False)])
def test_the_short_cuts_are_taken(name, quick):
    opened = open_input(name)
    pipeline, batch = (
        Pipeline.of(parse_tdi({}), opened.setup),
        next(opened.missions.draw(range(20))),
    )
    assert bool(pipeline.plain_footprints(batch.channel_sets("all"))) == quick
