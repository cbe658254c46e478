"""A requirement over every window, and with a confidence."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gaptdi
from gaptdi import Gaps
from gaptdi.core import worst_window
from gaptdi.core.timeline import STRIDE, ConcatenatedTimeline
from tests.helpers import SMALL, dense, scenario, write

SIZE = 300
ranges = st.lists(
    st.tuples(st.integers(0, SIZE - 1), st.sampled_from([1, 1, 1, 2, 30])), max_size=60
)


def worst_of(mask, window):
    summed = np.append(0, mask.cumsum())
    return (summed[window:] - summed[:-window]).max()


@given(st.lists(ranges, min_size=1, max_size=3), st.integers(1, SIZE))
def test_the_worst_window_is_that_of_a_dense_mask(records, window):
    placed = [(k * STRIDE + a, k * STRIDE + a + n) for k, own in enumerate(records) for a, n in own]
    gaps = Gaps([a for a, _ in placed], [b for _, b in placed])
    line = ConcatenatedTimeline(len(records), SIZE)
    expected = [worst_of(dense([(a, a + n) for a, n in own], SIZE), window) for own in records]
    assert worst_window.most_missing(gaps, line, window).tolist() == expected


@pytest.mark.parametrize("options", [{}, {"order": 101}, {"orbits": "keplerian"}])
def test_a_mission_passes_only_if_every_window_does(options):
    loaded = scenario(SMALL + "requirement: {duty_cycle: 72 %, window: 10 h}")
    result = gaptdi.augment(loaded, **options)
    masks = (gaptdi.mask(loaded, realization=k, **options).array(marks="gaps") for k in range(12))
    worst = np.array([100 - worst_of(mask, 144_000) / 1440 for mask in masks])
    row = result.summary.iloc[-1]
    assert result.realizations.query(
        "gap_type == 'all'"
    ).worst_window_pct.tolist() == pytest.approx(worst)
    assert row.median_worst_window_pct == pytest.approx(np.median(worst))
    assert 0 < row.p_below_requirement == (worst < 72).mean() < 1
    assert result.meets_requirement == (np.median(worst) >= 72)


RISKY = """mission_duration: 10 d
realizations: 400
unplanned: {a: {every: 50 d, duration: 5 d, spares: 9}}
"""


@pytest.mark.parametrize("command", ["simulate", "augment", "sweep --vary order=5"])
@pytest.mark.parametrize(
    ("confidence", "status", "is_open"), [(60, 0, False), (95, 3, False), (79, 0, True)]
)
def test_the_verdict_follows_the_confidence(run, command, confidence, status, is_open):
    write("a.yaml", f"{RISKY}requirement: {{duty_cycle: 90 %, confidence: {confidence} %}}")
    outcome = run(f"{command} --config a.yaml --check -q", status)
    assert 0.79 <= 1 - outcome.table.p_below_requirement.iloc[-1] < 0.82
    assert ("The verdict is open" in outcome.stderr) == is_open


@pytest.mark.usefixtures("blank_figures")
def test_the_report_gives_the_same_verdict(run):
    text = f"{RISKY}description: <i>Risky\nrequirement: {{window: 9 d, confidence: 95 %}}"
    run(f"report --config {write('a.yaml', text)} --check --out out", status=3)
    page = Path("out/report.html").read_text()
    assert (
        "82% in every 9 d, for 95% of missions. It is missed" in page and "&lt;i&gt;Risky" in page
    )


def test_a_verdict_on_the_median_says_when_it_is_open(run):
    line = f"simulate --config {write('a.yaml', SMALL)} --set requirement=80% --check"
    assert "too few missions" in run(f"{line} --realizations 3").stderr
    assert "verdict" not in run(f"{line} --realizations 200").stderr


def test_budget_starts_from_the_requirement():
    text = SMALL + "requirement: {duty_cycle: 50 %, window: 10 h, confidence: 80 %}"
    key = "unplanned.safe.duration"
    row = gaptdi.budget(scenario(text, realizations=50), key).summary.iloc[0]

    def risk(hours):
        changed = scenario(text, realizations=50, set={key: f"{hours} h"})
        return gaptdi.augment(changed).summary.p_below_requirement.iloc[-1]

    assert row.confidence_pct == 80 and risk(row.limit) <= 0.2 < risk(row.limit * 1.01)


def test_budget_finds_the_shortest_life():
    text = """mission_duration: 100 d
realizations: 2000
unplanned: {a: {time_to_failure: {weibull: {scale: 1 yr, shape: 3}}, duration: permanent}}"""
    key = "unplanned.a.time_to_failure.weibull.scale"
    row = gaptdi.budget(scenario(text), key, variable="telemetry").summary.iloc[0]
    assert row.limit_ci_low < 82 * 24 / (-np.log(0.95)) ** (1 / 3) < row.limit_ci_high


TIED = """mission_duration: 60 d
realizations: 10
planned:
  service: {every: 5 d, duration: 1 h, queue: team}
unplanned:
  part:
    time_to_failure: {weibull: {scale: 8 d, shape: 4}}
    duration: 2 d
    reset_by: service
    queue: team
  fault: {every: 6 d, duration: 1 h}
  relock: {triggered_by: {source: fault, probability: 0.8}, duration: 9 h}
"""


def test_causes_charges_a_source_with_what_it_triggers_and_prevents():
    def lost(changes):
        table = gaptdi.augment(scenario(TIED, set=changes)).realizations.query("gap_type == 'all'")
        return table.tdi_missing_samples.mean() / 345_600

    rows = gaptdi.causes(scenario(TIED)).summary.set_index("source")
    no_service = {"planned.service": None, "unplanned.part.reset_by": None}
    no_fault = {"unplanned.fault": None, "unplanned.relock": None}
    assert rows.mean_days_regained["service"] == pytest.approx(lost({}) - lost(no_service))
    assert rows.mean_days_regained["fault"] == pytest.approx(lost({}) - lost(no_fault))
    assert rows.mean_days_regained["service"] < 0 < rows.mean_overlap_days["service"] + 1e-9
    assert rows.mean_days_regained["fault"] > 4 * rows.mean_downtime_days["fault"]
