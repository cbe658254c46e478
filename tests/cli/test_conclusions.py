"""The sentences under the tables, and those that explain a result that may surprise."""

import math
from pathlib import Path

import pytest

import gaptdi
from gaptdi.studies.causes import name_costliest
from gaptdi.studies.sweep import name_best_point
from tests.helpers import SMALL, scenario, write


def row(source, value, half):
    return {"source": source, "x": gaptdi.Estimate(value, value - half, value + half)}


def test_a_source_is_called_the_costliest_only_if_its_interval_stands_clear():
    clear = [row("a", 1, 0.1), row("b", 5, 0.1), row("never", 0, math.nan)]
    assert name_costliest(clear, "x") == "The source that costs most is b."
    assert "but wide may cost as much" in name_costliest([*clear, row("wide", 0.5, 9)], "x")


def test_a_point_is_called_the_best_only_if_its_gain_is_shown():
    rows, named = [row("first", 0, 0), row("lucky", 3, 4)], ["source"]
    assert name_best_point(rows, named, "x").startswith("No point")
    assert "source=sure: 1 points" in name_best_point([*rows, row("sure", 1, 0.5)], named, "x")


@pytest.mark.parametrize(
    ("life", "warned"), [("10 yr", True), ("3 yr", False), ("{exponential: {mean: 99 yr}}", False)]
)
def test_a_part_that_never_fails_is_warned_of(caplog, life, warned):
    scenario(f"unplanned:\n  laser:\n    time_to_failure: {life}\n    duration: 5 d\n")
    assert ("never fails" in caplog.text) == warned


def test_budget_says_what_to_do_with_a_distribution_that_has_no_scale():
    distribution = {"unplanned.safe.duration": {"uniform": {"min": "1 h", "max": "5 h"}}}
    with pytest.raises(gaptdi.InputError, match=r"sweep --vary unplanned\.safe\.duration\.uniform"):
        gaptdi.budget(scenario(SMALL, set=distribution), "unplanned.safe.duration")


def test_a_what_if_on_the_science_leaves_the_run_as_it_is(run):
    run(f"augment {write('small.yaml', SMALL)}")
    run("impact small.yaml --realizations 2 --tone 3mHz")
    assert Path("results/small/augment-X2-order45/summary.csv").exists()
