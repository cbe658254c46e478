"""A caution is said once, goes wherever its result goes, and gives status 4 under --strict."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binom

import gaptdi
from gaptdi.cli.main import cli
from gaptdi.measures.requirement import decide
from gaptdi.stats.estimates import Estimate, Estimator
from tests.helpers import SMALL, scenario, write

NEVER = SMALL + "  late: {at: 9 d, duration: 1 h}\n"
CUT = "start_s,end_s\n100,200\n300,350\n500,530\n900,1200\n"


@pytest.mark.parametrize(
    "line",
    [
        "simulate a.yaml",
        "augment a.yaml",
        "segments a.yaml",
        "causes a.yaml",
        "sweep a.yaml --vary order=3,5",
        "compare a.yaml a.yaml",
        "fit log.csv --duration 1000s",
        "export a.yaml --format csv",
        "widen --fill-below 10min",
    ],
)
def test_strict_ends_with_status_4_once_the_work_is_written(run, line):
    write("a.yaml", NEVER), write("log.csv", CUT)
    outcome = run(f"{line} --strict -q --out out", status=4)
    assert outcome.stdout and "Warning" in outcome.stderr and Path("out").exists()


def test_every_command_that_can_caution_has_strict(run):
    lacking = [name for name in cli.commands if "--strict" not in run(f"{name} --help").stdout]
    assert lacking == ["explore", "scenarios"]  # a page shows its cautions, and has no end


def test_strict_yields_to_bad_input_and_to_a_miss_and_ignores_notices(run):
    write("a.yaml", NEVER)
    run("augment a.yaml --strict --order 4", status=2)
    run("augment a.yaml --strict --check --set requirement=99.9%", status=3)
    run("augment a.yaml --strict --check --set requirement=10%", status=4)
    assert (
        "TDI is applied" in run(f"augment {write('b.yaml', SMALL)} --strict --count-edges").stderr
    )


def test_a_verdict_that_is_checked_on_too_few_missions_is_a_caution(run):
    line = f"augment {write('a.yaml', SMALL)} --set requirement=10% --realizations 3 --strict"
    assert run(f"{line} --check", status=4).stderr.count("too few missions") == 1


def test_strict_sees_the_cautions_of_a_stored_run(run):
    run(f"simulate {write('a.yaml', NEVER)} --out run")
    for command in ("augment", "export"):
        assert run(f"{command} run -q --strict", status=4).stderr.count("Warning") == 1


def test_a_run_without_stored_notes_gets_the_cautions_of_its_scenario(run, monkeypatch):
    """Releases 1.0 and 1.1 wrote a run.json without notes."""
    from gaptdi.io.store import result

    def as_released(folder, name, content, write_manifest=result.write_manifest):
        write_manifest(folder, name, {key: content[key] for key in content.keys() - {"notes"}})

    with monkeypatch.context() as patch:
        patch.setattr(result, "write_manifest", as_released)
        run(f"simulate {write('a.yaml', NEVER)} --out run")
    assert "notes" not in json.loads(Path("run/run.json").read_text())
    assert "unplanned.late has times after" in run("augment run -q --strict", status=4).stderr


WITH_LOG = NEVER.replace("realizations: 12", "realizations: 30") + "  logged: {file: log.csv}\n"


@pytest.mark.parametrize(
    "study",
    [
        lambda plan: gaptdi.optimize(plan, "planned.long.every=1d..1.5d", trials=6),
        lambda plan: gaptdi.budget(plan, "unplanned.safe.duration", confidence=0.5, together=True),
        lambda plan: gaptdi.make_report(plan, no_science=True),
    ],
)
@pytest.mark.usefixtures("blank_figures")
def test_a_scenario_that_is_written_gives_each_caution_of_its_study_once(study):
    write("log.csv", "start_s,end_s\n100,200\n172000,180000\n")
    result = study(scenario(WITH_LOG))
    written = gaptdi.load_scenario(result.save("out") / "scenario.yaml")
    kept = [note.code for note in result.cautions if note.code != "open-verdict"]
    assert {"log-rows-cut", "times-after-mission"} <= set(kept)
    assert sorted(note.code for note in written.notes if note.level == "caution") == sorted(kept)
    assert "Caution: " in repr(gaptdi.augment(written))


@pytest.mark.usefixtures("blank_figures")
def test_a_written_scenario_does_not_state_the_cautions_of_one_study_as_its_own():
    plan = scenario(SMALL, set={"dt": "1 s"})
    report = gaptdi.make_report(plan, no_science=True)
    best = gaptdi.optimize(plan, "planned.long.every=1d..1.5d", trials=6)
    for result, openings in ((report, []), (best, ["When gaptdi optimize wrote this"])):
        assert "not-at-4-hz" in [note.code for note in result.cautions]
        written = gaptdi.load_scenario(result.save(result.study) / "scenario.yaml")
        texts = [note.text for note in written.notes if note.code == "not-at-4-hz"]
        assert [text.partition(":")[0] for text in texts] == openings


@pytest.mark.parametrize(
    ("study", "duration", "is_cautioned"),
    [
        (gaptdi.augment, "permanent", True),
        (gaptdi.augment, "60 d", True),
        (gaptdi.augment, "1 h", False),
        (lambda plan: gaptdi.impact(plan, tone="3 mHz"), "permanent", True),
    ],
)
def test_a_mean_that_leaves_out_a_rare_long_outage_gets_a_caution(study, duration, is_cautioned):
    text = f"realizations: 20\nunplanned: {{dead: {{rate_per_year: 0.02, duration: {duration}}}}}"
    codes = [note.code for note in study(scenario(text, seed=3)).cautions]
    assert ("rare-source" in codes) == is_cautioned


@pytest.mark.parametrize("study", [gaptdi.causes, gaptdi.segments])
@pytest.mark.parametrize(
    ("keys", "is_cautioned"),
    [
        ("rate_per_year: 0.1, spares: 2", True),
        ("rate_per_year: 1, then: {probability: 0.002, duration: permanent}", True),
        ("rate_per_year: 0.1, spares: 9", False),
        ("rate_per_year: 1, spares: 2", False),
    ],
)
def test_a_rare_permanent_loss_of_a_common_source_gets_a_caution(study, keys, is_cautioned):
    plan = scenario(f"realizations: 100\nunplanned: {{x: {{duration: 2 d, {keys}}}}}")
    texts = [note.text for note in study(plan).cautions]
    assert any(text.startswith("The loss of unplanned.x is") for text in texts) == is_cautioned


@pytest.mark.parametrize("study", [gaptdi.simulate, gaptdi.augment])
@pytest.mark.parametrize(("timing", "is_open"), [("rate_per_year: 9", True), ("at: [1 d]", False)])
def test_a_verdict_on_one_random_mission_is_open(study, timing, is_open):
    plan = scenario(f"realizations: 1\nunplanned: {{x: {{duration: 2 d, {timing}}}}}")
    assert ("more missions might say otherwise" in study(plan).verdict.text) == is_open


def test_a_schedule_after_the_mission_is_no_rare_source():
    text = """
mission_duration: 1 yr
realizations: 8
planned: {late: {every: 30 d, first_at: 2 yr, duration: 1 h}}
unplanned:
  dead: {rate_per_year: 0.3, duration: permanent}
  safe: {rate_per_year: 9, duration: 2 d}
"""
    result = gaptdi.causes(scenario(text))
    (text,) = (note.text for note in result.cautions if note.code == "rare-source")
    assert text.startswith("unplanned.dead")


@pytest.mark.parametrize("missions", [1, 3, 10, 30])
def test_a_requirement_that_is_just_met_is_seldom_called_surely_missed(missions):
    """By the binomial distribution, where 5% of missions miss it and 5% may."""
    risks = (Estimator().probability(np.arange(missions) < n) for n in range(missions + 1))
    is_sure = [decide(Estimate(0), 0, risk, 95, missions).outcome == "missed" for risk in risks]
    assert binom.pmf(np.flatnonzero(is_sure), missions, 0.05).sum() <= 0.025
    assert is_sure[-1] == (missions > 1)


def test_a_sweep_gives_each_kind_of_caution_once():
    text = (
        SMALL + "  part: {time_to_failure: {exponential: {mean: 40 d}}, duration: 1 h, spares: 1}"
    )
    result = gaptdi.sweep(scenario(text), "unplanned.part.spares=1,2,3,4")
    (note,) = (note for note in result.notes if note.code == "few-missions-differ")
    assert note.text.startswith("At unplanned.part.spares=2, and likewise at 2 more: ")
    result = gaptdi.sweep(scenario(NEVER), "planned.short.duration=1h,4h,5h,6h")
    codes = [note.code for note in result.cautions]
    assert codes.count("gaps-run-together") == codes.count("times-after-mission") == 1


@pytest.mark.parametrize(
    ("vary", "code", "opening"),
    [
        ("fill_below=10min,5min,1min", "filled-gaps-too-long", "At fill_below=10min, and likewise"),
        ("unplanned.safe.rate_per_year=400,1", "rare-source", "At unplanned.safe.rate_per_year=1:"),
        ("variable=X2,telemetry", "not-at-4-hz", "At variable=X2:"),
        ("order=3,5", "not-at-4-hz", "s is sampled"),
    ],
)
def test_a_sweep_cautions_about_any_of_its_points(vary, code, opening):
    result = gaptdi.sweep(gaptdi.load_scenario(write("s.yaml", SMALL), set={"dt": "1 s"}), vary)
    (note,) = (note for note in result.cautions if note.code == code)
    assert note.text.startswith(opening)


def test_the_sentence_of_a_sweep_names_the_largest_change_in_its_table():
    text = """
mission_duration: 6 yr
realizations: 100
unplanned:
  laser: {time_to_failure: {weibull: {scale: 6 yr, shape: 2.5}}, duration: 3 d, spares: 1}
"""
    result = gaptdi.sweep(
        scenario(text), ["unplanned.laser.spares=1,2", "unplanned.laser.duration=3d,1d"]
    )
    largest = result.summary.mean_difference_tdi_duty_cycle_pct.max()
    assert re.search(r": ([\d.]+) points", result.conclusions[0])[1] == f"{largest:.3g}"


def test_a_plan_that_is_better_on_average_is_said_to_miss_what_the_first_meets():
    text = """
mission_duration: 10 d
realizations: 6
requirements: {overall: 80 %, pause: {longest_gap: 3 h}}
planned: {a: {every: 1 d, duration: 2 h}}
"""
    pooled = scenario(text, set={"planned.a.every": "4 d", "planned.a.duration": "4 h"})
    better, warning = gaptdi.compare(scenario(text), pooled).conclusions
    assert better.startswith("Better than") and " misses pause, and " in warning
    assert len(gaptdi.compare(pooled, scenario(text)).conclusions) == 1


def test_missions_of_other_lengths_are_ranked_with_a_caution():
    swept = gaptdi.sweep(scenario(SMALL), "mission_duration=2d,1d")
    best = gaptdi.optimize(scenario(SMALL), "mission_duration=1d..2d", trials=6)
    assert all("durations-differ" in [note.code for note in r.cautions] for r in (swept, best))


def test_plans_that_gain_alike_are_both_named_and_other_lengths_get_a_caution():
    shorter = scenario(SMALL, set={"planned.long.duration": "1 min"})
    result = gaptdi.compare(scenario(SMALL), shorter, shorter)
    assert result.conclusions[-1].endswith("gain most.") and not result.cautions
    result = gaptdi.compare(scenario(SMALL), scenario(SMALL, set={"mission_duration": "1 d"}))
    assert "durations-differ" in [note.code for note in result.cautions]


@pytest.mark.parametrize(("required", "is_turned"), [("99 %", True), ("90 %", False)])
def test_simulate_cautions_where_tdi_turns_its_verdict(required, is_turned):
    text = "mission_duration: 2 d\nrealizations: 8\nplanned: {a: {every: 1 h, duration: 1 s}}\n"
    run = gaptdi.simulate(scenario(f"{text}requirement: {required}"))
    after = gaptdi.augment(run)
    assert run.verdict.met and after.verdict.met != is_turned
    assert bool(run.cautions) == is_turned and not after.cautions


def test_shares_are_of_the_positive_parts():
    text = """
mission_duration: 30 d
realizations: 2
planned: {a: {at: [1 d], duration: 1 h}}
unplanned: {b: {at: [10 d], duration: 1 h, channels: [tmi_23]}}
"""
    summary = gaptdi.causes(scenario(text)).summary
    assert summary.mean_data_lost_days[1] < 0 and summary.data_lost_share_pct.tolist() == [100, 0]


@pytest.mark.parametrize("study", [gaptdi.causes, gaptdi.segments])
@pytest.mark.parametrize("seed", range(3))
def test_no_interval_of_a_share_leaves_its_bounds(study, seed):
    shares = study(scenario(SMALL, realizations=3, seed=seed)).summary.filter(like="_pct")
    assert shares.min().min() >= 0 and shares.max().max() <= 100


def test_a_caution_that_the_best_plan_has_mended_is_not_written():
    plan = scenario(SMALL, set={"planned.long.every": "30 min"})
    result = gaptdi.optimize(plan, "planned.long.every=10h..20h", trials=6)
    assert "gaps-run-together" in [note.code for note in result.cautions]
    written = gaptdi.load_scenario(result.save("out") / "scenario.yaml")
    assert "gaps-run-together" not in [note.code for note in written.notes]


LASERS = """
mission_duration: 3 d
realizations: 2
planned:
  Laser A: {every: 1 h, duration: 2 h, active: {until: 1 d}}
  Laser B: {every: 10 h, duration: 2 h}
"""


@pytest.mark.parametrize("is_stored", [False, True])
def test_a_sweep_tells_apart_the_cautions_of_sources_with_like_names(is_stored):
    plan = gaptdi.simulate(scenario(LASERS)).save("run") if is_stored else scenario(LASERS)
    result = gaptdi.sweep(plan, "planned.Laser B.every=10h,1h")
    first, second = (note.text for note in result.cautions if note.code == "gaps-run-together")
    assert "Laser A lasts" in first and second.startswith("At planned.Laser B.every=1h: ")


def test_a_sweep_tells_apart_the_cautions_of_two_logs_and_of_two_rare_sources():
    write("a.csv", "start_s,end_s\n100,200\n172000,180000\n")
    write("b.csv", "start_s,end_s\n100,200\n86000,90000\n")
    text = """
mission_duration: 2 d
realizations: 10
unplanned:
  a: {file: a.csv}
  b: {file: b.csv}
  rare: {rate_per_year: 1, duration: 1 h}
  less_rare: {rate_per_year: 120, duration: 1 h}
"""
    notes = gaptdi.sweep(scenario(text), "mission_duration=2d,1d").cautions
    for code, names in {
        "log-rows-cut": ["a.csv", "b.csv"],
        "rare-source": ["rare", "less_"],
    }.items():
        texts = [note.text for note in notes if note.code == code]
        assert len(texts) == 2 and all(map(str.__contains__, texts, names))


def test_a_later_study_does_not_inherit_what_simulate_said_of_its_own_verdict():
    run = gaptdi.simulate(scenario(SMALL + "requirements: {overall: {duty_cycle: 10 %}}"))
    assert "verdict-before-tdi" in [note.code for note in run.notes]
    for earlier in (run, run.save("run")):
        assert "verdict-before-tdi" not in [note.code for note in gaptdi.augment(earlier).notes]


def test_simulate_cautions_if_tdi_takes_the_margin_of_the_mission_at_the_confidence():
    """TDI takes about a point here, and the median mission has a margin of many."""
    text = """
mission_duration: 100 d
realizations: 2000
planned: {short: {every: 2 h, duration: 10 s}}
unplanned: {long: {rate_per_year: 20, duration: {exponential: {mean: 3 d}}}}
"""
    worst = gaptdi.simulate(scenario(text)).rows()[-1]["p05_duty_cycle_pct"]
    plan = scenario(f"{text}requirement: {{duty_cycle: {worst - 0.3} %, confidence: 95 %}}")
    before, after = gaptdi.simulate(plan), gaptdi.augment(plan)
    assert before.verdict.met and not after.verdict.met
    assert any("and the margin is 0.3." in note.text for note in before.cautions)
