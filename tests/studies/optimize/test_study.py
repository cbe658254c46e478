"""`optimize` finds optima that are known, and says when it shows no gain."""

from pathlib import Path

import numpy as np
import pytest

import gaptdi
from gaptdi.studies.optimize.search import search_box
from tests.helpers import SMALL, scenario, snapshot, write
from tests.studies.known_answers import BEST_PERIOD, BLOCK_REPLACEMENT, block_replacement_cost

EVERY = "planned.service.every"

# Without a service the pump seldom fails, and when it does that is for good.
GAMBLE = """
mission_duration: 100 d
realizations: 150
planned:
  service: {every: 40 d, duration: 4 d, jitter: 0}
unplanned:
  pump:
    time_to_failure: {weibull: {scale: 150 d, shape: 4}}
    duration: permanent
    reset_by: [service]
"""

TWO_GAPS = """
mission_duration: 20 d
realizations: 1
planned:
  a: {every: 1 d, first_at: 6 h, duration: 1 h, jitter: 0}
  b: {every: 1 d, first_at: 15 h, duration: 1 h, jitter: 0}
"""


def days(cell):
    return float(cell.removesuffix(" d"))


def test_it_finds_the_best_period_of_block_replacement():
    drawn = scenario(BLOCK_REPLACEMENT, realizations=300)
    result = gaptdi.optimize(drawn, {EVERY: ("10 d", "200 d")}, variable="telemetry", trials=21)
    before, after = result.rows()
    assert (before["scenario"], before[EVERY], after["scenario"]) == ("before", "150 d", "after")
    assert days(after[EVERY]) == pytest.approx(BEST_PERIOD, rel=0.15)
    assert 100 - after["goal"] == pytest.approx(
        block_replacement_cost(BEST_PERIOD) / 0.24, rel=0.06
    )
    assert after["gain_shown"] and after["mean_difference_goal_ci_low"] > 0

    # The proof is on the missions that come after those of the search.
    winner = gaptdi.load_scenario(result.save("out") / "scenario.yaml", realizations=600)
    duty = gaptdi.simulate(winner).realizations.query("gap_type == 'all'").duty_cycle_pct
    assert after["goal"] == pytest.approx(duty[300:].mean(), abs=1e-9)
    assert "requirement" not in Path("out/scenario.yaml").read_text()


def test_only_a_requirement_that_was_written_binds(caplog):
    def best(source, **options):
        return gaptdi.optimize(source, f"{EVERY}=20d..120d", trials=15, **options).rows()[1]

    free = best(scenario(GAMBLE))
    bound = best(scenario(GAMBLE + "requirement: {duty_cycle: 85 %, confidence: 95 %}"))
    assert not free["requirement_stated"] and free["goal"] > bound["goal"]
    assert days(bound[EVERY]) < 75 < days(free[EVERY]) and bound["meets_requirement"]
    stored = gaptdi.simulate(scenario(GAMBLE, realizations=5)).save("run")
    assert not best(stored)["requirement_stated"]
    assert best(scenario(GAMBLE + "requirement: 82 %", realizations=5))["requirement_stated"]
    assert "Nothing that was tried" not in caplog.text


def test_it_says_when_nothing_meets_the_requirement(run):
    line = f"optimize {write('a.yaml', GAMBLE)} --set requirement=99% --vary {EVERY}=10d..30d"
    outcome = run(f"{line} --trials 6 --jobs 1 --check", status=3)
    assert "Nothing that was tried in the range meets the requirement" in outcome.stderr
    assert outcome.table.meets_requirement.tolist() == [False, False]


def test_spares_stay_whole_and_the_risk_falls(run):
    text = "realizations: 60\nunplanned: {a: {rate_per_year: 0.5, duration: 1 d, spares: 0}}"
    line = f"optimize {write('a.yaml', text)} --vary unplanned.a.spares=0..4 --goal risk"
    line += " --vary unplanned.a.rate_per_year=0.4..0.6 --trials 24"
    table = run(f"{line} --jobs 1 --out one --plot").table
    assert table["unplanned.a.spares"].tolist() == [0, 4]
    assert table.goal[0] == pytest.approx(1 - np.exp(-0.5 * 4 * 0.82), abs=0.12)
    assert table.goal[1] < 0.05 and table.gain_shown[1]
    assert Path("optimize.png").exists()
    run(f"{line} --jobs 2 --out two")
    assert list(snapshot(Path("one")).values()) == list(snapshot(Path("two")).values())


def test_the_usable_share_is_best_where_two_gaps_coincide():
    vary = "planned.b.first_at=0h..23h"
    after = gaptdi.optimize(scenario(TWO_GAPS), vary, goal="usable", taper="2 h").rows()[1]
    assert float(after["planned.b.first_at"].split()[0]) == pytest.approx(6, abs=0.06)
    assert after["goal"] == pytest.approx(100 * (480 - 20 - 21 * 4) / 480, abs=0.4)
    assert after["goal_ci_low"] == after["goal"] and after["gain_shown"]


def test_keys_that_only_cost_go_to_the_ends_of_their_ranges():
    vary = ["planned.a.duration=1h..9h", "planned.b.duration=2h..5h", "planned.b.every=1d..3d"]
    after = gaptdi.optimize(scenario(TWO_GAPS), vary, trials=30).rows()[1]
    assert list(after.values())[1:3] == ["1 h", "2 h"]


def test_the_snr_is_best_with_the_gap_away_from_the_merger():
    text = "mission_duration: 20 d\nrealizations: 2\nplanned: {a: {at: 239 h, duration: 2 h}}"
    signal = {"merger": "1e6", "merger_at": "10 d"}
    result = gaptdi.optimize(scenario(text), "planned.a.at=230h..244h", goal="snr", **signal)
    before, after = result.rows()
    assert before["goal"] == pytest.approx(
        gaptdi.impact(scenario(text), **signal).rows()[0]["mean_snr_kept_pct"], abs=3
    )
    assert before["goal"] < 50 and after["goal"] > 99.9
    assert float(after["planned.a.at"].split()[0]) > 240


@pytest.mark.parametrize(
    ("vary", "options", "words"),
    [
        ("planned.long.duration=1h..2h", {}, "present plan is the best"),
        ("planned.long.duration=2h..3h", {}, "does no better"),
        ("planned.long.duration=0h..1h", {"goal": "risk"}, "takes about 120 --realizations"),
    ],
)
def test_it_says_when_no_gain_is_shown(vary, options, words, caplog):
    drawn = scenario(SMALL, set={"requirement": "10 %"})
    assert not gaptdi.optimize(drawn, vary, trials=9, **options).rows()[1]["gain_shown"]
    assert "No gain is shown" in caplog.text and words in caplog.text


def test_the_gaps_of_a_file_count_beside_the_scenario(run):
    write("a.yaml", TWO_GAPS), write("log.csv", "start_d,end_d\n0,10\n")
    table = run("optimize a.yaml log.csv --vary planned.a.duration=0h..2h --trials 9").table
    assert table.goal[1] == pytest.approx(50 * 23 / 24, abs=0.1)


def test_the_search_is_not_held_by_steps_or_by_a_local_minimum():
    def rough(point):
        wide = ((np.array(point) - 0.7) ** 2).sum()
        deep = 8 * ((np.array(point) - [0.15, 0.3]) ** 2).sum() - 0.3
        return np.floor(100 * min(wide, deep))

    rounds = []

    def losses(points):
        rounds.append(len(points))
        return [rough(point) for point in points]

    tried = search_box(losses, lambda x: tuple(x.round(3)), np.zeros(2), np.ones(2), 60)
    assert min(tried, key=tried.get) == pytest.approx((0.15, 0.3), abs=0.05)
    assert sum(rounds) == 60 and len(rounds) < 20


def test_it_tells_of_a_best_value_at_the_edge_and_of_what_it_changed(caplog):
    notes = {"description": "Two stops a day.", "planned.a.reference": "the plan"}
    drawn = scenario(TWO_GAPS, set=notes)
    folder = gaptdi.optimize(drawn, "planned.a.every=1d..4d", trials=9).save("out")
    assert "planned.a.every, 4 d, is at the high edge of its range" in caplog.text
    winner = gaptdi.load_scenario(folder / "scenario.yaml")
    assert winner.description == (
        "gaptdi optimize set planned.a.every to 4 d. Before that: Two stops a day."
    )
    assert [s.description for s in winner.sources] == ["gaptdi optimize set every to 4 d.", ""]
    caplog.clear()
    gaptdi.optimize(drawn, "planned.b.first_at=1h..12h", trials=9)
    assert "edge" not in caplog.text


def test_a_spare_that_no_mission_needs_is_not_called_an_edge(caplog):
    text = "realizations: 20\nunplanned: {a: {rate_per_year: 0.01, duration: 1 d, spares: 1}}"
    gaptdi.optimize(scenario(text), "unplanned.a.spares=1..3", trials=6)
    assert "cannot tell unplanned.a.spares at 1 from 3" in caplog.text and "edge" not in caplog.text
