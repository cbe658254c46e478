"""Each point of a sweep is the study of the changed scenario, on the same random numbers."""

from dataclasses import replace

import numpy as np
import pytest

import gaptdi
from gaptdi import InputError
from gaptdi.studies.sweep import name_best_point
from tests.helpers import SMALL, scenario, write


def test_each_point_of_a_sweep_is_an_augment_on_the_same_random_numbers():
    table = gaptdi.sweep(
        scenario(SMALL), ["planned.short.duration=200s,100s", "order=45,21"]
    ).summary
    table = table.query("gap_type == 'all'")
    assert table.iloc[:, :2].values.tolist() == [
        ["200s", 45],
        ["200s", 21],
        ["100s", 45],
        ["100s", 21],
    ]
    duties = []
    for _, row in table.iterrows():
        alone = gaptdi.augment(
            scenario(SMALL, set={table.columns[0]: row.iloc[0]}), order=row.order
        )
        assert row[alone.summary.columns].tolist() == alone.summary.iloc[-1].tolist()
        duties.append(alone.realizations.query("gap_type == 'all'").tdi_duty_cycle_pct.to_numpy())
        assert row.mean_difference_tdi_duty_cycle_pct == pytest.approx(
            (duties[-1] - duties[0]).mean()
        )
    half = row.mean_difference_tdi_duty_cycle_pct_ci_high - row.mean_difference_tdi_duty_cycle_pct
    assert half < row.std_tdi_duty_cycle_pct / 20


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        (["ordre=1,3"], "Did you mean order"),
        (["order=3:9:1"], "odd"),
        (["order=9:3:2"], "does not rise"),
        (["order=3", "order=5"], "twice"),
        (["planned.short.duration=1,2 h"], "no unit"),
    ],
)
def test_a_bad_sweep(vary, words):
    with pytest.raises(InputError, match=words):
        gaptdi.sweep(scenario(SMALL), vary)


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


KEY, NEEDS = "planned.short.every", {"taper": "10 min", "min_length": "1 h", "window": "2 h"}


def test_the_columns_of_segments_come_last_with_their_paired_differences():
    plain = gaptdi.sweep(scenario(SMALL), {KEY: ["3 h", "5 h"]}, order=[5, 45]).summary
    table = gaptdi.sweep(scenario(SMALL), {KEY: ["3 h", "5 h"]}, order=[5, 45], **NEEDS).summary
    assert table.iloc[:, : plain.shape[1]].equals(plain)
    first, second = (
        gaptdi.segments(scenario(SMALL, set={KEY: every}), order=[5, 45], **NEEDS)
        for every in ("3 h", "5 h")
    )
    later = table[table[KEY] == "5 h"].reset_index(drop=True)
    assert later[second.summary.columns].equals(second.summary)
    change = second.realizations.usable_duty_cycle_pct - first.realizations.usable_duty_cycle_pct
    expected = change.to_numpy().reshape(12, -1).mean(axis=0)
    assert later.mean_difference_usable_duty_cycle_pct.tolist() == pytest.approx(expected)


def test_a_signal_keeps_its_own_taper():
    options = {"tone": "3 mHz", "fourier_taper": "5 min", "taper": "10 min"}
    row = gaptdi.sweep(scenario(SMALL, realizations=2), {KEY: ["3 h"]}, **options).rows()[0]
    assert (row["taper_s"], row["segment_taper_s"]) == (300, 600)
    assert list(row).index("mean_difference_snr_kept_pct") < list(row).index("min_length_s")


def test_segments_need_masks():
    with pytest.raises(InputError, match="closed-form"):
        gaptdi.sweep(scenario(SMALL), {KEY: ["3 h"]}, method="closed-form", taper="1 h")


def row(source, value, half):
    return {"source": source, "x": gaptdi.Estimate(value, value - half, value + half)}


def test_a_point_is_called_the_best_only_if_its_gain_is_shown():
    rows, named = [row("first", 0, 0), row("lucky", 3, 4)], ["source"]
    assert name_best_point(rows, named, "x").startswith("No point")
    sentence = name_best_point([*rows, row("sure", 1, 0.5)], named, "x")
    largest = max(row["x"].value for row in rows)
    assert sentence.endswith("source=sure: 1 points.") and f"{largest:g} points. Its" in sentence
