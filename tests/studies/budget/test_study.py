"""The options of `budget`, and the requirement that it starts from."""

import numpy as np
import pytest

import gaptdi
from gaptdi import InputError
from tests.helpers import SMALL, scenario, write


@pytest.mark.parametrize(
    ("options", "needed"),
    [("--realizations 100 --confidence 99.999%", "100,000"), ("--realizations 19", "least 20,")],
)
def test_budget_refuses_a_confidence_that_its_missions_cannot_show(run, options, needed):
    line = f"budget --config baseline --vary unplanned.payload.duration {options}"
    assert needed in run(line, status=2).stderr


def test_budget_says_that_each_limit_holds_alone(run):
    line = f"budget {write('a.yaml', SMALL)} --realizations 20 --vary unplanned.safe.duration -q"
    assert "holds alone" not in run(line).stderr
    assert "holds alone" in run(f"{line} --vary planned.long.duration").stderr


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


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        (["gruond"], "Did you mean Ground"),
        (["unplanned.safe.every", "unplanned.safe.rate_per_year"], "say the same"),
        (["unplanned.idle.rate_per_year"], "makes no gaps now"),
    ],
)
def test_keys_that_no_factor_can_move_are_refused(vary, words):
    with pytest.raises(InputError, match=words):
        gaptdi.budget(scenario(OPERATED), vary, together=True)


def test_a_factor_takes_enough_missions_for_an_interval():
    with pytest.raises(InputError, match="at least 72 "):
        gaptdi.budget(scenario(OPERATED), "ground", together=True, confidence="95%")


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
