"""`compare` gives the paired differences of two runs of `augment`."""

import math
from pathlib import Path

import pytest
from scipy import stats

import gaptdi
from tests.helpers import scenario, snapshot, write

PLAN = """
mission_duration: 60 d
realizations: 40
planned:
  antenna: {every: 5 d, duration: 3 h}
unplanned:
  glitch: {rate_per_year: 50, duration: 6 h}
"""

CHANGE = "mean_difference_tdi_duty_cycle_pct"


def test_a_scenario_compared_with_itself_differs_by_exactly_nothing():
    result = gaptdi.compare("operations", "operations", realizations=20)
    summary = result.summary
    assert summary.scenario.tolist() == ["operations", "operations (2)"]
    assert (summary.filter(like="difference") == 0).all().all()
    assert (summary.filter(like="p_better") == 0.5).all().all()
    assert result.rows("keys") == []


def test_the_figures_are_those_of_augment_on_the_first_seed():
    now = gaptdi.load_scenario(write("now.yaml", PLAN), seed=5)
    text = PLAN.replace("3 h", "2 h").replace("50", "55").replace("40", "7") + "seed: 9"
    result = gaptdi.compare([now, write("new.yaml", text)], order=[31, 45])
    alone = [
        gaptdi.augment(scenario, order=31)
        for scenario in (now, gaptdi.load_scenario("new.yaml", seed=5, realizations=40))
    ]
    before, after = (result_alone.realizations.query("gap_type == 'all'") for result_alone in alone)
    gain = after.tdi_duty_cycle_pct.to_numpy() - before.tdi_duty_cycle_pct.to_numpy()
    row = result.rows()[2]
    assert row | alone[1].rows()[-1] == row
    assert row[CHANGE] == pytest.approx(gain.mean())
    assert 0 < row["p_better"] == pytest.approx((gain > 0).mean() + (gain == 0).mean() / 2) != 1
    assert result.table("keys").to_numpy().tolist() == [
        ["new", "planned.antenna.duration", "2 h", "3 h"],
        ["new", "unplanned.glitch.rate_per_year", "55", "50"],
    ]


def test_the_command_tells_namesakes_apart_and_changes_all(run):
    for folder, text in (("a", PLAN), ("b", PLAN + "  more: {rate_per_year: 90, duration: 1 h}")):
        Path(folder).mkdir()
        write(f"{folder}/plan.yaml", text)
    line = "compare a/plan.yaml b/plan.yaml --set requirement=99% --realizations 33 --seed 2"
    table = run(f"{line} --out one --jobs 1 --plot --check", status=3).table
    assert table.scenario.tolist() == ["a/plan.yaml", "b/plan.yaml"]
    assert (set(table.requirement_pct), set(table.realizations)) == ({99}, {33})
    assert "unplanned.more" in Path("one/keys.csv").read_text()
    assert Path("compare.png").exists()
    run(f"{line} --out two --jobs 2")
    assert list(snapshot(Path("one")).values()) == list(snapshot(Path("two")).values())


def test_scenarios_with_other_columns_share_their_tables():
    result = gaptdi.compare("table1", "operations", realizations=8)
    assert result.realizations.worst_window_pct.isna().tolist() == [True] * 8 + [False] * 8
    assert "requirement.window" in result.table("keys").key.tolist()


def test_it_says_how_many_missions_would_tell_two_plans_apart(run):
    write("now.yaml", PLAN), write("new.yaml", PLAN.replace("glitch", "renamed"))
    assert "takes about" in run("compare now.yaml new.yaml --seed 1").stderr


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("baseline", "two scenarios or more"),
        ("baseline gaps.csv", "gaps.csv is neither"),
        ("baseline basline", "Did you mean baseline"),
        ("baseline unplanned --set planned.short.duration=1s", "unplanned: --set"),
    ],
)
def test_bad_input_is_named(run, line, words):
    write("gaps.csv", "start_s,end_s\n1,2\n")
    assert words in run(f"compare {line}", status=2).stderr


# A second fault is for good. Two come in one mission of 540, and cost a third of it on average.
SPARED = """
mission_duration: 1 yr
realizations: 100
seed: 1
unplanned:
  computer: {rate_per_year: 0.062, duration: 1 s, spares: 1}
"""

SPARES = "unplanned.computer.spares"


@pytest.mark.parametrize(
    ("missions", "words"), [(100, "None of the 100"), (900, "Only 3 of the 900")]
)
def test_a_rare_benefit_is_bounded_and_not_denied(missions, words, caplog):
    plans = [scenario(SPARED, realizations=missions, set={SPARES: n}) for n in (1, 2)]
    result = gaptdi.compare(plans, variable="telemetry")
    row, kept = result.rows()[1], result.realizations.tdi_duty_cycle_pct.to_numpy()
    differing = int((kept[missions:] != kept[:missions]).sum())
    bound = stats.binomtest(differing, missions).proportion_ci().high
    assert -row[f"{CHANGE}_ci_low"] == row[f"{CHANGE}_ci_high"] == pytest.approx(100 * bound)
    assert row[f"{CHANGE}_ci_high"] > 100 / 540 / 3
    assert words in caplog.text and "gaptdi risk" in caplog.text


def test_a_sweep_bounds_a_rare_benefit_too(caplog):
    rows = gaptdi.sweep(scenario(SPARED), {SPARES: [1, 2]}, variable="telemetry").rows()
    highs = [row[f"{CHANGE}_ci_high"] for row in rows]
    assert highs == pytest.approx([0, 0, *[100 * (1 - 0.025 ** (1 / 100))] * 2])
    assert f"{SPARES}=2: None of the 100 missions differs" in caplog.text


def test_a_rare_benefit_is_not_denied_in_the_segments_or_the_science():
    options = {"taper": "1 h", "tone": "3 mHz", "catalogue": "verification"}
    plan = scenario(SPARED, realizations=20)
    _, row = gaptdi.sweep(plan, {SPARES: [1, 2]}, **options).estimates()
    may_differ = 1 - 0.025 ** (1 / 20)
    for name, most in (("usable_duty_cycle_pct", 100), ("snr_kept_pct", 100), ("p_window_hit", 1)):
        assert row[f"mean_difference_{name}"] == pytest.approx(
            (0, -most * may_differ, most * may_differ)
        )
    assert math.isnan(row["mean_difference_detected"].high)


def test_notes_and_the_requirement_change_no_mission(caplog):
    notes = {"description": "new", "unplanned.computer.reference": "a note", "requirement": "70 %"}
    row = gaptdi.compare(scenario(SPARED), scenario(SPARED, set=notes)).rows()[1]
    assert row[f"{CHANGE}_ci_low"] == row[f"{CHANGE}_ci_high"] == 0
    assert (
        row["difference_p_below_requirement_ci_high"] > 0
        and "from the first plan" not in caplog.text
    )


def test_the_plans_are_ranked_only_where_the_interval_shows_a_difference(run):
    for name, hours in (("now", 3), ("good", 2), ("best", 1), ("bad", 4), ("same", 3)):
        write(f"{name}.yaml", PLAN.replace("3 h", f"{hours} h"))
    plans = ["now.yaml", "good.yaml", "best.yaml", "bad.yaml", "same.yaml"]
    conclusions = gaptdi.compare(plans).conclusions
    assert conclusions == (
        "Better than now, on average: good, best.",
        "Worse than now, on average: bad.",
        "No difference shown: same.",
        "In these missions best gains most.",
    )
    assert run(["compare", *plans]).stderr.endswith("\n".join(conclusions) + "\n")


def test_a_fault_in_a_file_is_not_blamed_on_set(run):
    write("bad.yaml", PLAN.replace("3 h", "3"))
    error = run("compare baseline bad.yaml --set seed=1 -q", status=2).stderr
    assert error.startswith("Error: bad.yaml, line") and error.count("bad.yaml") == 1
