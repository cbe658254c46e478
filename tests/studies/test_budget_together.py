from pathlib import Path

import numpy as np
import pytest

import gaptdi
from gaptdi import InputError
from gaptdi.stats.limit_search import find_limit
from tests.helpers import SMALL, scenario, write
from tests.studies.known_answers import TWO_SUBSYSTEMS, risk_of_two_subsystems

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


def test_a_service_that_is_needed_still_has_a_limit():
    def duty_cycles(load):
        return np.full(100, 90.0 if 0.5 < load < 7 else 70.0)

    assert find_limit(duty_cycles, 1.0, 100, 82, 0.9).value == pytest.approx(7, rel=1e-3)
