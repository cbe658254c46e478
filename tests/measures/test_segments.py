"""The clean segments, against dense masks and cases worked by hand."""

import numpy as np
import pytest

import gaptdi
from gaptdi.base.units import YEAR
from tests.helpers import recording, runs_of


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


def test_a_mission_at_the_limit_of_years_runs(run):
    line = "segments --config antenna-fortnightly --realizations 1 --set mission_duration="
    assert len(run(f"{line}1000yr").table) == 2
    assert "this is 1,001" in run(f"{line}1000.2yr", status=2).stderr
