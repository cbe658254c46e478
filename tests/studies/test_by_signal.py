"""`causes` and `sweep` by signal give what `impact` gives on the changed scenario."""

import pytest

import gaptdi
from gaptdi.cli.by_signal import views_of_causes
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
    summary, whole = gaptdi.causes(scenario(WHOLE), **SIGNALS).summary, kept(WHOLE)
    for name, line in SOURCES.items():
        regained = summary[summary.source == name].mean_snr_regained_pct
        assert regained.tolist() == pytest.approx((kept(WHOLE.replace(line, "")) - whole).tolist())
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
    if "merger_at" not in options:  # there the mean is over mergers, and the change over missions
        assert changes[len(first) :].tolist() == pytest.approx((second - first).tolist())


def test_the_terminal_names_the_costliest_source():
    (view,) = views_of_causes(gaptdi.causes(scenario(WHOLE), tone="0.1mHz").rows())
    assert "costs it most is often" in view.note and view.rows[0]["source"] == "often"
