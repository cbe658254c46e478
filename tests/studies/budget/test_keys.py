"""Which keys `budget` varies, and its remedies for those that it cannot."""

import math
import re
from pathlib import Path

import pytest

import gaptdi
from gaptdi import InputError
from gaptdi.studies.budget.keys import budget_keys
from tests.helpers import SMALL, scenario, write


@pytest.mark.parametrize(
    ("key", "distribution", "suggested"),
    [
        ("rate_per_year", "{lognormal: {median: 3, sigma: 1}}", "rate_per_year.lognormal.median"),
        ("duration", "{weibull: {scale: 1 h, shape: 2}}", "duration.weibull.scale"),
        ("rate_per_year", "{uniform: {min: 1, max: 2}}", "safe.duration"),
    ],
)
def test_budget_on_a_distribution_suggests_its_scale(key, distribution, suggested):
    with pytest.raises(InputError, match=f"Did you mean unplanned.*{suggested}"):
        gaptdi.budget(
            scenario(SMALL, set={f"unplanned.safe.{key}": distribution}), f"unplanned.safe.{key}"
        )


OPERATED = """
mission_duration: 60 d
realizations: 40
requirement: {duty_cycle: 80 %, window: 20 d, confidence: 80 %}
planned:
  service: {subsystem: Ground, every: 9 d, duration: {uniform: {min: 1 h, max: 3 h}}}
unplanned:
  safe: {subsystem: Ground, rate_per_year: 40, duration: 6 h}
  echo: {subsystem: Ground, triggered_by: safe, duration: {uniform: {min: 1 s, max: 2 s}}}
  end: {subsystem: Ground, at: 59.9 d, duration: permanent}
  idle: {rate_per_year: 0, duration: 1 h}
"""


def test_a_subsystem_gives_each_source_one_key_and_a_period_is_divided(run):
    line = f"budget {write('a.yaml', OPERATED)} --together --vary ground --jobs 1 --plot"
    outcome = run(line)
    table = outcome.table
    assert table.key.tolist() == [
        "planned.service.every",
        "unplanned.safe.duration",
        "unplanned.echo.duration",
    ]
    factor = table.factor[0]
    assert table.limit.tolist() == pytest.approx([9 * 24 / factor, 6 * factor, 1.5 / 3600 * factor])
    assert "end, in ground, stays as it is: its outages are permanent" in outcome.stderr
    assert "holds alone" not in outcome.stderr
    (written,) = Path("results").rglob("scenario.yaml")
    assert not re.search(r"[0-9.]{9}", written.read_text())
    assert Path("budget.png").exists()


ONE_OUTAGE = """
mission_duration: 100 d
realizations: 400
requirement: {duty_cycle: 90 %, confidence: 75 %}
unplanned: {a: {at: 1 d, duration: DURATION}}
"""


@pytest.mark.parametrize(
    ("duration", "key", "days"),
    [  # At the limit, the upper quartile of the one outage is the 10 d that may be lost.
        ("{uniform: {min: 1 d, max: 3 d}}", "", 10 / 2.5 * 2),
        ("{uniform: {min: 1 d, max: 3 d}}", ".uniform.max", 1 + 9 / 0.75),
        ("{triangular: {min: 0 d, mode: 2 d, max: 2 d}}", "", 10 / 3**0.5 * 4 / 3),
        ("{loguniform: {min: 1 d, max: 16 d}}", "", 10 / 8 * 15 / math.log(16)),
        ("{empirical: [1 d, 2 d]}", "", 10 / 2 * 1.5),
    ],
)
def test_a_bounded_duration_is_scaled_whole_or_by_its_max(duration, key, days):
    plan = scenario(ONE_OUTAGE.replace("DURATION", duration))
    (row,) = gaptdi.budget(plan, f"unplanned.a.duration{key}").estimates()
    assert row["limit"].low * 0.999 < 24 * days < row["limit"].high * 1.001
    assert row["limit"].value == pytest.approx(24 * days, rel=0.15)


def test_the_median_of_an_uncertain_period_has_a_least_value():
    text = "mission_duration: 200 d\nrealizations: 40\nunplanned: {b: {duration: 5 h, every: X}}"
    plan = scenario(text.replace("X", "{lognormal: {median: 30 d, sigma: 0.2}}"))
    key = "unplanned.b.every.lognormal.median"
    limit = gaptdi.budget(plan, key).rows()[0]["limit"]
    for factor, passes in ((1, True), (0.97, False)):
        at_limit = gaptdi.load_scenario(plan, set={key: f"{limit * factor} h"})
        assert (gaptdi.augment(at_limit).rows()[-1]["p_below_requirement"] <= 0.05) == passes


@pytest.mark.parametrize(
    ("life", "shown"), [("8 yr", "8 yr"), ("40 d", "40 d"), ("66 h", "66 h"), ("100 s", "100 s")]
)
def test_a_time_is_shown_in_a_unit_that_suits_it(life, shown):
    plan = scenario(
        f"mission_duration: 1 d\nunplanned: {{a: {{time_to_failure: {life}, duration: 1 s}}}}"
    )
    key = budget_keys(plan)["unplanned.a.time_to_failure"]
    assert key.format(key.load) == shown
