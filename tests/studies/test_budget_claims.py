"""What `budget` says where it finds no limit, and how it shows its figures."""

import numpy as np
import pytest

import gaptdi
from gaptdi.present.views.decisions import budget_views
from tests.helpers import scenario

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
        assert "is shown to meet the requirement only up to 876" in words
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
