"""The sections that `report --include` makes from the stored results of other studies."""

import os
from pathlib import Path

import pytest

import gaptdi
from gaptdi.present.report import _INCLUDABLE, IncludedStudy
from gaptdi.present.views import views_of
from tests.helpers import SMALL, recording, scenario, write

RATE = "unplanned.safe.every"
WINDOW = "requirement: {duty_cycle: 60 %, window: 1 d, confidence: 80 %}\n"
LISTED = "requirements: {'1': {longest_gap: 1 min}}\n"
UNKNOWN = """
mission_duration: 20 d
realizations: 12
uncertain: {wear: {factor: {lognormal: {median: 1, sigma: 0.3}}, scales: [unplanned.-x.duration]}}
unplanned:
  '-x': {rate_per_year: {gamma: {shape: 2, mean: 100}}, duration: 1 d}
"""
RESETS = """
mission_duration: 20 d
realizations: 12
planned: {service: {every: 1 d, duration: 3 h, reset_by: safe}}
unplanned: {safe: {every: 2 d, duration: 1 h}}
"""


def shipped(name):
    return gaptdi.load_scenario(name, realizations=8, set={"mission_duration": "1 yr"})


STUDIES = {
    "augment": lambda: gaptdi.augment(scenario(SMALL + LISTED), variable="X2,eta_12"),
    "augment of one": lambda: gaptdi.augment(scenario(SMALL + WINDOW, realizations=1)),
    "causes": lambda: gaptdi.causes(scenario(RESETS)),
    "causes of signals": lambda: gaptdi.causes(scenario(SMALL), tone="3 mHz", merger=1e6),
    "segments": lambda: gaptdi.segments(scenario(SMALL), variable="X2,telemetry"),
    "impact": lambda: gaptdi.impact(shipped("baseline"), catalogue="verification", errors=True),
    "impact with tapers": lambda: gaptdi.impact(
        scenario(SMALL), tone="3 mHz", merger=1e6, redshift=3, fourier_taper="1 min", errors=True
    ),
    "budget": lambda: gaptdi.budget(scenario(SMALL, realizations=20), RATE),
    "budget unmet": lambda: gaptdi.budget(scenario(SMALL + LISTED, realizations=20), RATE),
    "compare": lambda: gaptdi.compare(*(scenario(SMALL + r) for r in ("", WINDOW, LISTED))),
    "optimize": lambda: gaptdi.optimize(scenario(SMALL), f"{RATE}=1d..2d", trials=6),
    "sweep": lambda: gaptdi.sweep(scenario(SMALL), ["requirement=0.5,1", "order=5,45"]),
    "risk": lambda: gaptdi.risk(scenario(UNKNOWN), max_missions=300),
    "sensitivity": lambda: gaptdi.sensitivity(scenario(UNKNOWN)),
    "latency": lambda: gaptdi.latency(shipped("downlink")),
}


def as_text(views):
    def cells(view):
        return [[c.header, *map(c.cell, view.rows)] for c in view.columns]

    return [(view.title, cells(view), view.caption) for view in views]


def is_cautioned(source, folder):
    report = gaptdi.make_report(source, no_science=True, include=folder)
    return "included-differs" in [note.code for note in report.cautions]


@pytest.mark.parametrize("case", STUDIES)
def test_an_included_study_has_the_tables_of_the_terminal(case):
    assert {name.split()[0] for name in STUDIES} == set(_INCLUDABLE)
    result = STUDIES[case]()
    included = IncludedStudy.read(result.save("stored"), [])
    assert as_text(included.views) == as_text(views_of(result.study)(result))


def test_the_caption_of_causes_gives_a_sum_only_where_it_holds():
    def has_sum(source):
        return "downtime + TDI - overlap" in views_of("causes")(gaptdi.causes(source))[0].caption

    assert has_sum(scenario(SMALL))
    assert not has_sum(scenario(RESETS))
    assert not has_sum([scenario(RESETS), recording([(0, 10)], "20 d")])


def test_a_comparison_of_a_plan_that_has_changed_is_cautioned():
    today = write("today.yaml", SMALL)
    plan = write("plan.yaml", "extends: today.yaml\nseed: 3\nplanned: {long: {duration: 2 h}}")
    gaptdi.compare(today, plan, realizations=7).save("stored")
    for same in ([today, plan], [plan, today], today, plan):
        assert not is_cautioned(same, "stored")
    write(plan, "extends: today.yaml\nplanned: {long: {duration: 1 min}}")
    assert is_cautioned([today, plan], "stored") and is_cautioned(plan, "stored")


def test_a_study_of_the_same_log_is_not_cautioned_until_that_is_edited():
    log = recording([(100, 200)], "1 d")
    gaptdi.causes(log).save("stored")
    assert not is_cautioned(log, "stored")
    assert is_cautioned(gaptdi.read_gaps("gaps.csv", duration="2 d"), "stored")
    edited = recording([(100, 900)], "1 d")
    os.utime("stored/result.json", (0, Path("gaps.csv").stat().st_mtime - 1))
    assert is_cautioned(edited, "stored")
