"""A study claims no more than its missions show."""

from dataclasses import replace

import numpy as np
import pytest

import gaptdi
from gaptdi import InputError
from tests.helpers import SMALL, recording, scenario, write

RARE = SMALL + "  rare: {rate_per_year: 1e-4, duration: permanent}\n"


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


def test_a_source_that_never_occurred_has_no_interval(caplog):
    rows = gaptdi.causes(scenario(RARE)).summary.set_index("source")
    bounds = rows.filter(like="_ci_")
    assert bounds.loc["rare"].isna().all() and bounds.loc["safe"].notna().all()
    assert "unplanned.rare never occurred" in caplog.text and "safe" not in caplog.text


@pytest.mark.parametrize("line", ["segments", "sweep --vary unplanned.rare.duration=1h,9h"])
def test_other_studies_of_means_warn_of_it(run, line):
    assert (
        "unplanned.rare is expected in fewer"
        in run(f"{line} --config {write('a.yaml', RARE)}").stderr
    )


def test_a_lasting_loss_of_one_bench_is_explained(caplog):
    text = (
        "mission_duration: 1 d\nunplanned: {a: {at: 0 s, duration: permanent, channels: mosa_23}}"
    )
    for source in (
        scenario(text),
        recording([(0, 86400, "mosa_23")], "1 d", "start_s,end_s,channel"),
    ):
        for evaluation, left in (("factorized-raw", 100), ("factorized", 0)):
            caplog.clear()
            row = gaptdi.augment(source, evaluation=evaluation).summary.iloc[-1]
            assert row.median_any_michelson_duty_cycle_pct == pytest.approx(left, abs=0.01)
            assert ("factorized-raw one is left" in caplog.text) == (left == 0)


def test_two_configs(run):
    outcome = run("simulate --config table2 --config table1 -q")
    assert "gaptdi compare" in outcome.stderr and outcome.table.realizations[0] == 1


@pytest.mark.parametrize("stored", [False, True])
def test_vary_makes_the_change_that_set_makes(run, stored):
    write(
        "a.yaml",
        "mission_duration: 9 d\nrealizations: 9\nplanned: {a: {every: 3 d, duration: 9 h}}",
    )
    run("simulate --config a.yaml")
    source, change = "results/a" if stored else "a.yaml", "'planned.a.at=[1 d,1.3 d]'"
    by_set = run(f"augment a.yaml --set {change} --out set").table
    assert run(f"sweep {source} --vary {change}").table[by_set.columns].equals(by_set)
    assert by_set.std_tdi_duty_cycle_pct.max() == pytest.approx(0)


def test_a_sweep_moves_a_log_as_set_does_and_reads_it_once(tmp_path):
    write("log.csv", "start_h,end_h\n1,3\n")
    loaded = scenario("mission_duration: 1 d\nunplanned: {a: {file: log.csv}}", realizations=1)
    (tmp_path / "log.csv").unlink()
    table = gaptdi.sweep(loaded, "unplanned.a.t0=0s,2h").summary.query("gap_type == 'all'")
    assert table.median_telemetry_duty_cycle_pct.tolist() == pytest.approx([2200 / 24, 2300 / 24])
    with pytest.raises(InputError, match="t0 cannot move"):
        gaptdi.sweep(gaptdi.simulate(loaded).save(), "unplanned.a.t0=0s,2h")


def test_a_copy_of_a_scenario_is_swept_as_it_is():
    table = gaptdi.sweep(replace(scenario(SMALL), realizations=3), "seed=1,2").summary
    assert set(table.realizations) == {3}


def test_a_sweep_over_the_sampler(run):
    table = run("sweep --config baseline --realizations 9 --vary sampler=default,lisaglitch").table
    assert table.sampler.unique().tolist() == ["default", "lisaglitch"]


@pytest.mark.parametrize("variables", ["X2,zeta1", "zeta1,X2"])
def test_differences_pair_rows_by_their_settings(variables):
    swept = gaptdi.sweep(scenario(SMALL), f"variable={variables}", evaluation="factorized,expanded")
    rows = swept.summary.query("gap_type == 'all'").set_index(["variable", "evaluation"])
    first, second = variables.split(",")
    means, change = rows.mean_tdi_duty_cycle_pct, rows.mean_difference_tdi_duty_cycle_pct
    assert change[second, "expanded"] == pytest.approx(
        means[second, "expanded"] - means[first, "expanded"]
    )
    assert np.isnan(change["X2", "factorized"]) == (first == "zeta1")


def test_each_setting_of_widen_has_its_own_folder():
    settings = [{}, {"sample_rate": "2 Hz"}, {"at": "1 h"}, {"channel": "sci_12"}]
    assert len({gaptdi.widen("1 s", **own).save() for own in settings}) == len(settings)


@pytest.mark.parametrize("flag", ["count_edges", "clock_correction"])
@pytest.mark.parametrize("value", ["false", "", 2])
def test_a_flag_takes_no_text(flag, value):
    with pytest.raises(InputError, match="True or False"):
        gaptdi.widen(**{flag: value})


@pytest.mark.parametrize("line", ["augment --config table1", "widen", "export --config table1"])
def test_filling_is_warned_of(run, line):
    assert "glitch" in run(f"{line} --fill-below 1s -q").stderr


def test_a_mission_at_the_limit_of_years_runs(run):
    line = "segments --config antenna-fortnightly --realizations 1 --set mission_duration="
    assert len(run(f"{line}1000yr").table) == 2
    assert "this is 1,001" in run(f"{line}1000.2yr", status=2).stderr


def test_causes_adds_a_table_by_the_causes_of_a_log():
    write("log.csv", "start_d,end_d,cause\n1,3,storm\n2,4,reboot\n6,7,storm\n")
    loaded = scenario("mission_duration: 9 d\nunplanned: {past: {file: log.csv}}", realizations=2)
    table = gaptdi.causes(loaded, variable="telemetry").table("log_causes")
    columns = ["log", "source", "mean_events", "mean_downtime_days", "mean_days_regained"]
    assert table[columns].values.tolist() == [
        ["past", "storm", 2, 3, 2],
        ["past", "reboot", 1, 2, 1],
    ]
