"""The verdict on a requirement, which may have a window and a confidence."""

import json
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gaptdi
from gaptdi import Gaps
from gaptdi.core import timeline
from gaptdi.core.timeline import STRIDE, ConcatenatedTimeline
from tests.helpers import SMALL, dense, on_a_terminal, scenario, write

SIZE = 300

ranges = st.lists(
    st.tuples(st.integers(0, SIZE - 1), st.sampled_from([1, 1, 1, 2, 30])), max_size=60
)


def worst_of(mask, window):
    summed = np.append(0, mask.cumsum())
    return (summed[window:] - summed[:-window]).max()


@given(st.lists(ranges, min_size=1, max_size=3), st.integers(1, SIZE))
def test_the_worst_window_is_that_of_a_dense_mask(records, window):
    placed = [
        (k * STRIDE + a, k * STRIDE + a + n) for k, record in enumerate(records) for a, n in record
    ]
    gaps = Gaps([a for a, _ in placed], [b for _, b in placed])
    line = ConcatenatedTimeline(len(records), SIZE)
    expected = [
        worst_of(dense([(a, a + n) for a, n in record], SIZE), window) for record in records
    ]
    assert timeline.most_missing(gaps, line, window).tolist() == expected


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


@pytest.mark.parametrize(
    ("requirement", "outcome", "text"),
    [
        ("50 %", "met", "The requirement is 50%. It is met by the median mission."),
        (
            "{duty_cycle: 99 %, window: 1 d, confidence: 90 %}",
            "missed",
            "The requirement is 99% in every 24 h, for 90% of missions. It is missed.",
        ),
        (
            "{duty_cycle: 50 %, confidence: 90 %}",
            "open",
            "The requirement is 50%, for 90% of missions. It is met, but more missions might say "
            "otherwise.",
        ),
    ],
)
@pytest.mark.usefixtures("blank_figures")
def test_python_the_terminal_and_the_report_word_a_verdict_alike(run, requirement, outcome, text):
    config = write("a.yaml", f"{SMALL}requirement: {requirement}")
    verdict = gaptdi.augment(config).verdict
    assert (verdict.outcome, str(verdict)) == (outcome, text)
    assert text in " ".join(on_a_terminal(f"gaptdi augment {config}").split())
    checked = run(f"report {config} --no-science --check --out out", 0 if verdict.met else 3)
    assert (text in checked.stderr) == (outcome == "missed")
    assert text in Path("out/report.html").read_text()
    assert json.loads(Path("out/result.json").read_text())["verdict"] == asdict(verdict)


@pytest.mark.usefixtures("blank_figures")
def test_the_report_judges_every_tdi_setting_as_check_does(run):
    """One gap of 100 s in 1,000 s leaves 90% of the telemetry, and 81% of X2."""
    log = write("a.csv", "start_s,end_s\n100,200\n")
    run(f"report {log} --duration 1000s --variable telemetry,X2 --no-science --check --out out", 3)
    assert "It is missed in 1 of the 2 cases." in Path("out/report.html").read_text()
