"""Tables I and II of Burke, Muratore and Woan, and the medians of the default sampler."""

import pytest

import gaptdi


def test_table_one():
    summary = gaptdi.simulate("table1").summary
    assert summary.median_gaps.tolist() == [4339, 126, 3944]
    assert [f"{h:.2f}" for h in summary.median_missing_hours] == ["1363.38", "4156.82", "5367.04"]
    assert summary.median_duty_cycle_pct.round(3).tolist() == [96.112, 88.145, 84.693]


@pytest.mark.parametrize(
    ("method", "days"),
    [("closed-form", [4.4852, 0.1291, 4.0725]), ("exact", [4.4842, 0.1291, 4.0718])],
)
def test_table_two(method, days):
    summary = gaptdi.augment("table2", method=method).summary
    assert summary.median_telemetry_duty_cycle_pct.round(2).tolist() == [96.12, 88.02, 84.65]
    assert summary.median_tdi_duty_cycle_pct.round(2).tolist() == [95.81, 88.01, 84.37]
    assert summary.median_data_lost_days.round(4).tolist() == days


def test_the_main_job(run):
    assert "shipped scenario" in run("simulate --config planned.yaml").stderr
    outcome = run("augment --order 45")
    assert "newest run" in outcome.stderr
    row = outcome.table.iloc[-1]
    assert row.iloc[:6].tolist() == ["all", "X2", 45, "factorized", "exact", 600]
    assert row.iloc[6:9].astype(float).round(3).tolist() == [96.114, 95.807, 4.484]


def test_the_baselines_pieces():
    def row(**options):
        return gaptdi.segments(
            gaptdi.load_scenario("baseline", realizations=300), **options
        ).summary.iloc[-1]

    plain = row(min_length="3 h")
    assert plain.median_usable_duty_cycle_pct == pytest.approx(83.1, abs=0.25)
    assert plain.median_longest_segment_hours == pytest.approx(8.0, abs=0.05)
    assert plain.p_window_hit == pytest.approx(0.272, abs=0.003)
    assert row(min_length="12 h").median_usable_duty_cycle_pct == 0
    assert row(taper="1 h").median_usable_duty_cycle_pct == pytest.approx(61.8, abs=0.25)
