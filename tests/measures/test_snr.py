"""`causes` and `sweep` by signal give what `impact` gives on the changed scenario."""

import numpy as np
import pytest

import gaptdi
from gaptdi.measures import snr
from gaptdi.measures.snr import pooled
from gaptdi.present.views.duty_cycle import causes_views
from tests.helpers import scenario, write

HEAD = "mission_duration: 4 d\nrealizations: 12\nprotected: {every: 2 d, duration: 5 h}\nplanned:\n"

SOURCES = {
    "often": "  often: {every: 2 h, duration: 100 s}\n",
    "long": "  long: {every: 2 d, duration: 3 h, first_at: random}\n"
    "unplanned: {relock: {triggered_by: {source: long, probability: 0.5}, duration: 1 h}}\n",
}

WHOLE = HEAD + "".join(SOURCES.values())

SIGNALS = {"tone": "0.1mHz,10mHz", "signal": "ramp.csv"}


@pytest.fixture(autouse=True)
def _ramp(_in_an_empty_folder):
    write("ramp.csv", "time_s,cumulative_snr2\n-30000,0\n0,1\n")


def kept(text, **options):
    return gaptdi.impact(scenario(text), **SIGNALS, **options).summary.mean_snr_kept_pct


def test_a_source_costs_what_the_mission_without_it_regains():
    """That includes what it triggers."""
    at = {"merger_at": "protected"}
    summary, whole = gaptdi.causes(scenario(WHOLE), **SIGNALS, **at).summary, kept(WHOLE, **at)
    for name, line in SOURCES.items():
        regained = summary[summary.source == name].mean_snr_regained_pct
        expected = kept(WHOLE.replace(line, ""), **at) - whole
        assert regained.tolist() == pytest.approx(expected.tolist())
    worst = summary.loc[summary.groupby("signal").mean_snr_regained_pct.idxmax()]
    assert worst.set_index("signal").source[["tone 0.1mHz", "tone 10mHz"]].tolist() == [*SOURCES]
    plain = gaptdi.causes(scenario(WHOLE)).summary
    assert summary.iloc[:3, : plain.shape[1]].equals(plain)


@pytest.mark.parametrize(
    "options", [{}, {"merger_at": "protected"}, {"fourier_taper": "1min,best"}], ids=str
)
def test_a_sweep_gives_each_points_impact(options):
    result = gaptdi.sweep(scenario(WHOLE), {"order": [45, 5]}, **SIGNALS, **options)
    summary, (first, second) = result.summary, (kept(WHOLE, order=k, **options) for k in (45, 5))
    assert summary.mean_snr_kept_pct.tolist() == pytest.approx([*first, *second])
    changes = summary.mean_difference_snr_kept_pct
    assert not changes[: len(first)].any() and (changes[len(first) :] >= 0).all()
    assert changes[len(first) :].tolist() == pytest.approx((second - first).tolist())


@pytest.mark.parametrize("gaps_in_a_mean", [16_000, 1], ids=["all times", "thinned"])
def test_causes_and_optimize_average_each_mission_over_many_mergers(gaps_in_a_mean, monkeypatch):
    """A gap of G takes G - T/3 from the SNR of a ramp of length T, summed over times of merging."""
    monkeypatch.setattr(snr, "_GAPS_IN_A_MEAN", gaps_in_a_mean)
    text = "mission_duration: 40 d\nrealizations: 40\nplanned: {a: {at: [10 d], duration: 8 d}}"
    options = {"signal": "ramp.csv", "variable": "telemetry"}
    expected = 100 * (8 - 30_000 / 86_400 / 3) / 40
    (row,) = gaptdi.causes(scenario(text), **options).rows()
    low, high = (row[f"mean_snr_regained_pct_ci_{side}"] for side in ("low", "high"))
    assert low < expected < high and high - low < 1  # one merger in each mission gives 25
    plans = gaptdi.optimize(
        scenario(text), "planned.a.duration=4d..8d", goal="snr", trials=6, **options
    )
    assert plans.rows()[1]["mean_difference_goal"] == pytest.approx(10, abs=0.5)


def test_a_change_is_the_difference_of_the_means_when_missions_differ_in_their_mergers():
    text = WHOLE.replace("every: 2 d, duration: 5 h", "rate_per_year: 200, duration: 5 h")
    options = {"signal": "ramp.csv", "merger_at": "protected"}
    each = gaptdi.impact(scenario(text), **options)
    before, after = gaptdi.sweep(
        scenario(text), {"planned.long.duration": ["3 h", "20 h"]}, **options
    ).rows()
    change = after["mean_snr_kept_pct"] - before["mean_snr_kept_pct"]
    assert after["mean_difference_snr_kept_pct"] == pytest.approx(change) and abs(change) > 0.1
    assert before["mean_snr_kept_pct"] != pytest.approx(each.realizations.snr_kept_pct.mean())


def test_each_merger_counts_once_in_a_pooled_mean():
    values, cases = np.array([[10.0], [np.nan], [50.0]]), np.array([[3], [0], [1]])
    assert pooled(values, cases).mean() == pytest.approx((10 + 10 + 10 + 50) / 4)
    with pytest.raises(gaptdi.InputError, match="Only one mission"):
        pooled(values[:2], cases[:2])


def test_the_terminal_names_the_costliest_source():
    result = gaptdi.causes(scenario(WHOLE), tone="0.1mHz")
    (view,) = causes_views(result)
    assert "costs most is often" in result.conclusions[0] and view.rows[0]["source"] == "often"
