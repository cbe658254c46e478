"""Sobol shares against closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

import gaptdi
from tests.helpers import scenario, snapshot, write

# The outages are so brief that they hardly overlap, and the time lost is factor x count x 1 min.
PRODUCT = """
mission_duration: 1 yr
requirement: 99.99 %
unplanned:
  fault: {rate_per_year: {gamma: {shape: 8, mean: 40}}, duration: 1 min}
  idle: {rate_per_year: {uniform: {min: 1, max: 2}}, duration: 1 h, active: {from: 2 yr}}
uncertain:
  repair: {factor: {uniform: {min: 0.5, max: 1.5}}, scales: [unplanned.fault.duration]}
"""
RATE = "unplanned.fault.rate_per_year"


def exact_shares():
    mean, of_rate, of_factor = 40, 40**2 / 8, 1 / 12
    whole = (1 + of_factor) * (mean + of_rate + mean**2) - mean**2
    return {
        (RATE, "first_order"): of_rate / whole,
        ("repair", "first_order"): of_factor * mean**2 / whole,
        ("repair", "total"): of_factor * (mean + of_rate + mean**2) / whole,
        ("chance", "total"): (1 + of_factor) * mean / whole,
    }


def summary_of(text, **changes):
    result = gaptdi.sensitivity(scenario(text, **changes), variable="telemetry")
    return result.summary.set_index("input")


def test_shares_and_chances_match_closed_forms():
    summary = summary_of(PRODUCT, realizations=6000)
    assert summary.index.tolist() == [RATE, "repair", "unplanned.idle.rate_per_year", "chance"]
    for (name, column), exact in exact_shares().items():
        row = summary.loc[name]
        width = row[f"{column}_ci_high"] - row[f"{column}_ci_low"]
        assert abs(row[column] - exact) < width < 0.06
    assert summary.total["unplanned.idle.rate_per_year"] == 0
    allowed = 1e-4 * 365.25 * 24 * 60
    for end, factor in (("p05", 0.55), ("p95", 1.45)):
        exact = stats.nbinom.sf(math.floor(allowed / factor), 8, 8 / 48)
        assert summary[f"value_at_{end}"]["repair"] == pytest.approx(factor)
        estimate = summary[f"p_below_requirement_at_{end}"]["repair"]
        assert abs(estimate - exact) < 4 * math.sqrt(exact * (1 - exact) / 6000)


def test_the_missions_as_drawn_are_those_of_augment():
    drawn = gaptdi.load_scenario("operations", realizations=8, set=["mission_duration=1.1 yr"])
    row, augmented = gaptdi.sensitivity(drawn).rows()[0], gaptdi.augment(drawn).rows()[-1]
    for column in ("mean_tdi_duty_cycle_pct", "p_below_requirement", "requirement_window_s"):
        assert row[column] == augmented[column]


def test_without_unknowns_all_is_chance(caplog):
    summary = summary_of("unplanned: {fault: {rate_per_year: 9, duration: 1 d}}", realizations=50)
    assert summary[["first_order", "total"]].to_numpy().tolist() == [[1, 1]]
    assert "no unknowns" in caplog.text


def test_with_nothing_random_there_is_nothing_to_share(caplog):
    summary = summary_of("planned: {stop: {every: 9 d, duration: 1 d, jitter: 0 s}}")
    assert summary.total.tolist() == summary.p_below_requirement_ci_high.tolist() == [0]
    assert "Nothing in" in caplog.text


def test_a_variance_that_few_missions_carry_is_told(caplog):
    rare = "unplanned: {loss: {rate_per_year: {gamma: {shape: 2, mean: 0.005}}, duration: 1 yr}}"
    summary_of(rare, realizations=200)
    assert "rougher than their intervals say" in caplog.text
    assert np.isnan(summary_of(rare.replace("0.005", "1e-9"), realizations=20).total).all()
    assert "all kept the same duty cycle" in caplog.text


def test_the_command_writes_a_folder_and_a_figure(run):
    write("mine.yaml", PRODUCT)
    shown = run(
        "sensitivity --config mine.yaml --realizations 80 --order 21,45 --out a --plot a.svg"
    )
    assert len(shown.table) == 8
    assert snapshot("a")["summary.csv"].decode() == shown.stdout
    assert b"repair" in snapshot(".")["a.svg"]


def test_the_conclusion_names_the_unknown_that_matters_most():
    text = """
realizations: 200
unplanned:
  minor: {rate_per_year: {uniform: {min: 9, max: 10}}, duration: 1 h}
  major: {rate_per_year: {uniform: {min: 0, max: 40}}, duration: 1 d}"""
    (conclusion,) = gaptdi.sensitivity(scenario(text), variable="telemetry").conclusions
    assert conclusion.startswith("Knowing unplanned.major.rate_per_year would remove about 9")
    assert not gaptdi.sensitivity("table1").conclusions
