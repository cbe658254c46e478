import numpy as np
import pytest

import gaptdi
from gaptdi import InputError
from gaptdi.base.units import YEAR
from tests.helpers import SMALL, recording, runs_of, scenario


def test_a_summary_is_the_statistics_of_its_realizations():
    result = gaptdi.augment(scenario(SMALL + "requirement: 88 %"), order="31,45", masks="all")
    keys = ["gap_type", "order"]
    gaps = result.gaps.eval("n = end_sample - start_sample")
    for row in result.summary.itertuples():
        own = result.realizations.groupby(keys).get_group((row.gap_type, row.order))
        listed = gaps.groupby(keys).get_group((row.gap_type, row.order)).groupby("realization").n
        assert listed.sum().tolist() == own.tdi_missing_samples.tolist()
        assert listed.count().tolist() == own.tdi_gaps.tolist()
        duty = 100 * (1 - own.tdi_missing_samples / 691_200)
        lost = (own.tdi_missing_samples - own.telemetry_missing_samples) / 345_600
        assert row.median_data_lost_days == pytest.approx(lost.median())
        assert row.median_tdi_duty_cycle_pct == pytest.approx(duty.median())
        assert row.std_tdi_duty_cycle_pct == pytest.approx(duty.std())
        assert row.p05_tdi_duty_cycle_pct == pytest.approx(duty.quantile(0.05))
        assert row.p_below_requirement == (duty < 88).mean()


@pytest.mark.parametrize("seed", range(25))
def test_segments_match_a_dense_mask(seed):
    rng = np.random.default_rng(seed)
    starts = rng.integers(0, 400, rng.integers(1, 8))
    source = recording([(a, a + rng.integers(1, 30)) for a in starts], 400, sample_rate=1)
    shortest, taper, window = (int(rng.integers(1, top)) for top in (80, 30, 401))
    result = gaptdi.segments(
        source, variable="telemetry", min_length=shortest, taper=taper, window=window
    )
    row, missing = result.summary.iloc[0], source.gaps.to_mask(0, 400)
    lengths = np.diff(runs_of(~missing)).ravel()
    windows = np.lib.stride_tricks.sliding_window_view(missing, window)
    usable = sum(max(n - 2 * taper, 0) for n in lengths if n >= shortest)
    assert row.median_usable_duty_cycle_pct == pytest.approx(usable / 4)
    assert row.median_longest_segment_hours * 3600 == pytest.approx(lengths.max())
    assert row.median_segment_hours * 3600 == pytest.approx(np.median(lengths))
    assert row.p_window_hit == pytest.approx(windows.any(axis=1).mean())
    assert row.mean_window_lost_pct == pytest.approx(100 * windows.mean())
    for kind in result.table("lengths").itertuples():
        inside = lengths[(lengths >= kind.from_s) & (lengths < kind.until_s)]
        assert (kind.mean_segments, kind.mean_mission_pct) == pytest.approx(
            (len(inside), inside.sum() / 4)
        )


@pytest.mark.parametrize(
    ("options", "column", "value"),
    [
        ({"min_length": "100 s"}, "median_usable_duty_cycle_pct", 100 / 3),
        ({"min_length": "100.25 s"}, "median_usable_duty_cycle_pct", 0),
        ({"taper": "30 s"}, "median_usable_duty_cycle_pct", 40 / 3),
        ({"window": "100 s"}, "p_window_hit", 800 / 801),
    ],
)
def test_segments_at_their_limits(options, column, value):
    """Clean from 0 to 50 s, and from 200 to 300 s."""
    result = gaptdi.segments(recording([(50, 200)], 300), variable="telemetry", **options)
    assert result.summary[column][0] == pytest.approx(value)


def test_each_year_and_the_worst():
    source = recording([(1.5 * YEAR, 1.75 * YEAR), (3 * YEAR, 3.1 * YEAR)], "3.1 yr")
    result = gaptdi.segments(source, variable="telemetry")
    assert result.table("years").median_duty_cycle_pct.tolist() == pytest.approx(
        [100, 75, 100, 0], abs=1e-5
    )
    assert result.summary.median_worst_year_duty_cycle_pct[0] == pytest.approx(75)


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
        covariances.append(np.cov(alone[:, 1], whole)[0, 1])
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


BUDGETED = SMALL.replace("realizations: 12", "realizations: 100\nrequirement: 70 %")


@pytest.mark.parametrize(
    ("key", "unit", "heavier"),
    [
        ("unplanned.safe.duration", " h", 1.01),
        ("unplanned.safe.rate_per_year", "", 1.01),
        ("unplanned.safe.every", " h", 0.99),
    ],
)
def test_a_run_at_the_budgets_limit_just_meets_the_requirement(key, unit, heavier):
    row = gaptdi.budget(scenario(BUDGETED), key, confidence="90%").summary.iloc[0]

    def risk(value):
        result = gaptdi.augment(scenario(BUDGETED, set={key: f"{value}{unit}"}))
        return result.summary.p_below_requirement.iloc[-1]

    assert risk(row.limit) <= 0.1 < risk(row.limit * heavier)
    assert row.limit_ci_low < row.limit < row.limit_ci_high


@pytest.mark.parametrize(
    ("requirement", "outcome"), [("99 %", "no value meets it"), ("0 %", "every value meets it")]
)
def test_a_budget_with_no_limit_says_so(requirement, outcome, caplog):
    drawn = scenario(SMALL, set={"requirement": requirement}, realizations=20)
    row = gaptdi.budget(drawn, "unplanned.safe.duration").summary.iloc[0]
    assert row.outcome == outcome and np.isnan(row.limit)
    assert outcome.split()[0] in caplog.text.lower()
