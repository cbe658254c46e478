"""Which keys `budget` varies, and its remedies for those that it cannot."""

from pathlib import Path

import pytest

import gaptdi
from gaptdi import InputError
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
  idle: {rate_per_year: 0, duration: 1 h}
"""


def test_a_subsystem_gives_each_source_one_key_and_a_period_is_divided(run):
    line = f"budget {write('a.yaml', OPERATED)} --together --vary ground --jobs 1 --plot"
    outcome = run(line)
    table = outcome.table
    assert table.key.tolist() == ["planned.service.every", "unplanned.safe.duration"]
    assert table.limit.tolist() == pytest.approx([9 * 24 / table.factor[0], 6 * table.factor[0]])
    assert (
        "echo, in ground, stays as it is: its duration has a uniform distribution" in outcome.stderr
    )
    assert "holds alone" not in outcome.stderr
    assert Path("budget.png").exists()


def test_budget_says_what_to_do_with_a_distribution_that_has_no_scale():
    distribution = {"unplanned.safe.duration": {"uniform": {"min": "1 h", "max": "5 h"}}}
    with pytest.raises(gaptdi.InputError, match=r"sweep --vary unplanned\.safe\.duration\.uniform"):
        gaptdi.budget(scenario(SMALL, set=distribution), "unplanned.safe.duration")
