"""What `causes` charges to a source is what really removing it regains."""

import math

import numpy as np
import pytest

import gaptdi
from gaptdi.studies.causes import name_costliest
from tests.helpers import SMALL, recording, scenario, write


@pytest.mark.parametrize("changes", [{}, {"unplanned.safe.channels": "[mosa_23]"}])
def test_causes_match_really_removing_each_source(changes):
    def lost(**more):
        table = gaptdi.augment(scenario(SMALL, set=changes | more)).realizations.query(
            "gap_type == 'all'"
        )
        return table[["telemetry_missing_samples", "tdi_missing_samples"]].to_numpy() / 345_600

    result = gaptdi.causes(scenario(SMALL, set=changes))
    keys = [f"{row.gap_type}.{row.source}" for row in result.summary.itertuples()]
    whole = lost()[:, 1]
    covariances = []
    for key, row in zip(keys, result.summary.itertuples(), strict=True):
        alone = lost(**{other: None for other in keys if other != key})
        assert row.mean_days_regained == pytest.approx((whole - lost(**{key: None})[:, 1]).mean())
        assert row.mean_downtime_days == pytest.approx(alone[:, 0].mean())
        assert row.mean_data_lost_days == pytest.approx(np.diff(alone).mean())
        covariances.append(max(np.cov(alone[:, 1], whole)[0, 1], 0))
    assert result.summary.scatter_share_pct.tolist() == pytest.approx(
        100 * np.array(covariances) / sum(covariances)
    )
    assert result.table("totals").mean_days_together[0] == pytest.approx(whole.mean())


def test_causes_of_a_file_with_overlapping_sources():
    source = recording([(0, 86400, "a"), (43200, 172800, "b")], "3 d", "start_s,end_s,source")
    summary = gaptdi.causes(source, variable="telemetry").summary
    assert summary[["mean_days_regained", "mean_overlap_days"]].values.tolist() == [
        [0.5, 0.5],
        [1, 0.5],
    ]


@pytest.mark.parametrize("sources", [3, 40])
def test_what_each_source_alone_misses_is_as_in_dense_masks(sources):
    rng = np.random.default_rng(sources)
    start = rng.integers(0, 290, 80)  # so few places that many edges coincide
    rows = list(zip(start, start + rng.integers(1, 8, 80), np.arange(80) % sources, strict=True))
    missing = np.zeros((sources, 300), bool)
    for first, last, source in rows:
        missing[source, first:last] = True
    source = recording([(a, b, f"s{n}") for a, b, n in rows], 300, "start_s,end_s,source")
    summary = gaptdi.causes(source, variable="telemetry").summary
    expected = (missing & (missing.sum(axis=0) == 1)).sum(axis=1)
    assert (summary.mean_days_regained * 86400).tolist() == pytest.approx(expected)


def test_the_edges_are_in_the_total_and_charged_to_no_source():
    result = gaptdi.causes(recording([(500, 600)], 1000), count_edges=True)
    assert result.table("totals").mean_days_together[0] * 86400 == pytest.approx(100 + 2 * 89.25)
    assert result.summary.mean_days_regained[0] * 86400 == pytest.approx(100 + 89.25)


RARE = SMALL + "  rare: {rate_per_year: 1e-4, duration: permanent}\n"


def test_a_source_that_never_occurred_has_no_interval(caplog):
    rows = gaptdi.causes(scenario(RARE)).summary.set_index("source")
    bounds = rows.filter(like="_ci_")
    assert bounds.loc["rare"].isna().all() and bounds.loc["safe"].notna().all()
    assert "unplanned.rare never occurred" in caplog.text and "safe" not in caplog.text


def test_causes_adds_a_table_by_the_causes_of_a_log():
    write("log.csv", "start_d,end_d,cause\n1,3,storm\n2,4,reboot\n6,7,storm\n")
    loaded = scenario("mission_duration: 9 d\nunplanned: {past: {file: log.csv}}", realizations=2)
    table = gaptdi.causes(loaded, variable="telemetry").table("log_causes")
    columns = ["log", "source", "mean_events", "mean_downtime_days", "mean_days_regained"]
    assert table[columns].values.tolist() == [
        ["past", "storm", 2, 3, 2],
        ["past", "reboot", 1, 2, 1],
    ]


TIED = """mission_duration: 60 d
realizations: 10
planned:
  service: {every: 5 d, duration: 1 h, queue: team}
unplanned:
  part:
    time_to_failure: {weibull: {scale: 8 d, shape: 4}}
    duration: 2 d
    reset_by: service
    queue: team
  fault: {every: 6 d, duration: 1 h}
  relock: {triggered_by: {source: fault, probability: 0.8}, duration: 9 h}
"""


def test_causes_charges_a_source_with_what_it_triggers_and_prevents():
    def lost(changes):
        table = gaptdi.augment(scenario(TIED, set=changes)).realizations.query("gap_type == 'all'")
        return table.tdi_missing_samples.mean() / 345_600

    rows = gaptdi.causes(scenario(TIED)).summary.set_index("source")
    no_service = {"planned.service": None, "unplanned.part.reset_by": None}
    no_fault = {"unplanned.fault": None, "unplanned.relock": None}
    assert rows.mean_days_regained["service"] == pytest.approx(lost({}) - lost(no_service))
    assert rows.mean_days_regained["fault"] == pytest.approx(lost({}) - lost(no_fault))
    assert rows.mean_days_regained["service"] < 0 < rows.mean_overlap_days["service"] + 1e-9
    assert rows.mean_days_regained["fault"] > 4 * rows.mean_downtime_days["fault"]


def row(source, value, half):
    return {"source": source, "x": gaptdi.Estimate(value, value - half, value + half)}


def test_a_source_is_called_the_costliest_only_if_its_interval_stands_clear():
    clear = [row("a", 1, 0.1), row("b", 5, 0.1), row("never", 0, math.nan)]
    assert name_costliest(clear, "x") == "The source that costs most is b."
    assert "but wide may cost as much" in name_costliest([*clear, row("wide", 0.5, 9)], "x")
