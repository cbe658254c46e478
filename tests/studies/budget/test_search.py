"""The limits of `budget` are right, and it claims no more than its missions show."""

import numpy as np
import pytest

import gaptdi
from gaptdi.present.views.decisions import budget_views
from gaptdi.studies.budget.search import find_limit
from tests.helpers import SMALL, scenario
from tests.studies.known_answers import TWO_SUBSYSTEMS, risk_of_two_subsystems

BUDGETED = SMALL.replace("realizations: 12", "realizations: 100\nrequirement: 70 %")


@pytest.mark.parametrize(
    ("key", "unit", "heavier"),
    [
        ("unplanned.safe.duration", " h", 1.01),
        ("unplanned.safe.rate_per_year", "", 1.01),
        ("unplanned.safe.every", " h", 0.99),
    ],
)
def test_a_run_at_the_budgets_limit_just_meets_the_requirement(key, unit, heavier):
    row = gaptdi.budget(scenario(BUDGETED), key, confidence="90%").summary.iloc[0]

    def risk(value):
        result = gaptdi.augment(scenario(BUDGETED, set={key: f"{value}{unit}"}))
        return result.summary.p_below_requirement.iloc[-1]

    assert risk(row.limit) <= 0.1 < risk(row.limit * heavier)
    assert row.limit_ci_low < row.limit < row.limit_ci_high


@pytest.mark.parametrize(
    ("requirement", "outcome"), [("99 %", "no value meets it"), ("0 %", "every value meets it")]
)
def test_a_budget_with_no_limit_says_so(requirement, outcome, caplog):
    drawn = scenario(SMALL, set={"requirement": requirement}, realizations=20)
    row = gaptdi.budget(drawn, "unplanned.safe.duration").summary.iloc[0]
    assert row.outcome == outcome and np.isnan(row.limit)
    assert outcome.split()[0] in caplog.text.lower()


def test_with_all_the_limits_set_fresh_missions_meet_the_requirement():
    drawn = scenario(TWO_SUBSYSTEMS, realizations=300)
    result = gaptdi.budget(drawn, ["payload", "platform"], together=True, variable="telemetry")
    a, b = result.rows()
    assert (a["key"], a["factor"]) == ("unplanned.a.duration.exponential.mean", b["factor"])
    assert a["limit"] == pytest.approx(a["present"] * a["factor"])
    assert a["factor"] == a["factor_ci_low"] < a["factor_estimate"] < a["factor_ci_high"]
    risk = risk_of_two_subsystems(a["factor"])
    assert 0.03 < risk <= 0.1 < risk_of_two_subsystems(a["factor_ci_high"])
    assert a["p_below_requirement_ci_low"] < risk < a["p_below_requirement_ci_high"]
    written = gaptdi.load_scenario(result.save("out") / "scenario.yaml", seed=8, realizations=3000)
    assert gaptdi.simulate(written).rows()[-1]["p_below_requirement"] == pytest.approx(
        risk, abs=0.02
    )


def test_a_scenario_without_chance_needs_one_mission():
    text = (
        "realizations: 1\nrequirement: 80 %\nplanned: {a: {every: 1 d, duration: 1 h, jitter: 0}}"
    )
    result = gaptdi.budget(scenario(text), "planned.a.duration", together=True, order=1)
    assert result.rows()[0]["factor"] == pytest.approx(4.8, rel=0.01)


@pytest.mark.parametrize(
    ("requirement", "outcome"), [("99 %", "no value meets it"), ("0 %", "every value meets it")]
)
def test_no_factor_is_given_where_there_is_none(requirement, outcome):
    drawn = scenario(SMALL, set={"requirement": requirement}, realizations=20)
    result = gaptdi.budget(drawn, "unplanned.safe.duration", together=True, confidence=0.8)
    row = result.rows()[0]
    assert row["outcome"] == outcome and np.isnan([row["limit"], row["factor"]]).all()
    assert not (result.save("out") / "scenario.yaml").exists()
    gaptdi.plot(result, "budget.svg")


def test_it_asks_for_more_missions_if_the_other_gaps_alone_come_close(caplog):
    fatal = {"unplanned.fatal": "{rate_per_year: 0.07, duration: permanent}"}
    drawn = scenario(TWO_SUBSYSTEMS, set=fatal, realizations=100)
    row = gaptdi.budget(drawn, "payload", together=True).rows()[0]
    assert row["outcome"] == "too few missions" and np.isnan(row["limit"])
    assert "No factor is shown to be safe" in caplog.text and "It takes about" in caplog.text


def test_a_service_that_is_needed_still_has_a_limit():
    def duty_cycles(load):
        return np.full(100, 90.0 if 0.5 < load < 7 else 70.0)

    assert find_limit(duty_cycles, 1.0, 100, 82, 0.9).value == pytest.approx(7, rel=1e-3)


# A mission has a fault with the chance 1 - exp(-0.1), or 9.5%, and no duration changes that.
CLOSE = """
mission_duration: 1 yr
realizations: 200
requirement: {duty_cycle: 90 %, confidence: 90 %}
planned: {stop: {every: 30 d, duration: 100 s}}
unplanned: {fault: {time_to_failure: {exponential: {mean: 10 yr}}, duration: 1 d}}
"""


def budget_of(key, text=CLOSE, together=False, **changes):
    return gaptdi.budget(scenario(text, **changes), key, together=together, variable="telemetry")


def shown(result):
    """The cells of the first row on a terminal."""
    view = budget_views(result)[0]
    return [column.cell(view.rows[0]) for column in view.columns]


def test_a_range_whose_top_is_in_doubt_is_not_said_to_meet_the_requirement(caplog):
    result = budget_of("unplanned.fault.duration")
    (row,) = result.rows()
    assert row["outcome"] == "too few missions" and np.isnan(row["limit"])
    # A tenth of a year is 877 h, and the planned stops take a third of an hour.
    assert row["limit_ci_low"] == pytest.approx(876, rel=0.002)
    for words in (result.notes[-1].text, caplog.text):
        assert "is shown to meet the requirement only up to 36.5 d" in words
    assert "Every value" not in caplog.text
    gaptdi.plot(result, "budget.svg")


def test_a_life_is_shown_to_meet_it_only_down_to_some_value():
    """At the shortest life searched the blips take 6%, and just the missions with a fault miss."""
    changes = {
        "unplanned.fault.duration": "20 d",
        "unplanned.blip": "{time_to_failure: 2 d, duration: 1000 s}",
    }
    result = budget_of("unplanned.blip.time_to_failure", set=changes)
    (row,) = result.estimates()
    assert row["outcome"] == "too few missions"
    assert f"is shown to meet the requirement only down to {row['limit'].high:.4g} h" in (
        result.notes[-1].text
    )


@pytest.mark.parametrize("together", [False, True])
def test_other_gaps_that_only_just_miss_do_not_show_that_no_value_meets_it(together, caplog):
    changes = {"unplanned.fault": "{rate_per_year: 0.14, duration: permanent}"}
    result = budget_of("planned.stop.duration", together=together, set=changes)
    without = result.rows("search")[0]
    assert without["p_below_requirement_ci_low"] < 0.1 < without["p_below_requirement"]
    assert result.rows()[0]["outcome"] == "too few missions"
    assert "is shown to be safe" in caplog.text


def test_a_short_time_is_shown_in_seconds_and_stored_in_hours():
    text = "requirement: 99 %\nrealizations: 1\n"
    text += "planned: {stop: {every: 20000 s, duration: 100 s, jitter: 0}}"
    result = budget_of("planned.stop.duration", text)
    _, now, limit, _, unit = shown(result)
    assert (now, float(limit), unit) == ("100", pytest.approx(200, rel=0.002), "s")
    (row,) = result.rows()
    assert (row["present"], row["unit"]) == (pytest.approx(100 / 3600), "h")
    assert row["limit_ci_low"] == row["limit"] == row["limit_ci_high"]


def test_a_budgets_interval_covers_the_truth():
    """Mission i fails above a uniform critical load, so the true limit is 0.05."""
    covered = []
    for critical in np.random.default_rng(2).random((400, 600)):
        limit = find_limit(lambda load, c=critical: 82 + c - load, 0.3, 10, 82, 0.95)
        assert limit.value == pytest.approx(np.sort(critical)[30], rel=1e-3)
        covered.append(limit.low <= 0.05 <= limit.high)
    assert 0.92 < np.mean(covered) < 0.99
