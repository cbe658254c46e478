import numpy as np
import pytest

import gaptdi
from gaptdi.base.options import describe, parse
from gaptdi.measures.signals import SignalOptions
from gaptdi.present.figures.impact import impact_figure
from gaptdi.present.page import assumptions_of_signals
from gaptdi.science.noise_curve import STANDARD
from gaptdi.science.waveforms import binary
from tests.helpers import SMALL, recording, scenario, write
from tests.science import dense

DURATION = 100_000
RAMP = "time_s,cumulative_snr2\n-1000,0\n0,1\n"
"""A signal whose SNR² comes evenly in the last 1000 s."""


def lost(percent):
    return 1 - (percent / 100) ** 2


def after_tdi(source, variable="X2"):
    return [(start / 4, end / 4) for start, end in gaptdi.mask(source, variable=variable).gaps]


def test_a_tone_and_a_merger_lose_what_the_gaps_after_tdi_cost():
    source = recording([(50_000, 50_100.75), (50_500, 50_500.75), (51_000, 54_600.75)], 4e5)
    summary = gaptdi.impact(source, tone="1mHz", merger=1e6, merger_at="55000 s").summary
    assert summary.signal.tolist() == ["tone 1mHz", "merger 1e6"]
    gaps, (tone, merger) = np.array(after_tdi(source)), lost(summary.median_snr_kept_pct)
    assert tone * 4e5 == pytest.approx(dense.tone_seconds_lost(1e-3, gaps), rel=0.01)
    times, signal = dense.merger_in_x2(1e6, 1)
    expected = dense.share_lost(signal, dense.inside(times, gaps - 55_000))
    assert merger == pytest.approx(expected, rel=0.01)


def test_the_users_own_waveform_and_noise():
    wave, frequency = binary(3e6), np.geomspace(1e-5, 1, 300)
    np.savetxt("h.txt", np.column_stack([wave.frequency, wave.amplitude, -wave.phase])[::5])
    np.savetxt("n.txt", np.c_[frequency, STANDARD.strain(frequency) * (1 + 3e-3 / frequency)])
    source, at = recording([(500_000, 503_600)], 1e6), "504000 s"
    row = gaptdi.impact(source, signal="h.txt", psd="n.txt", merger_at=at).rows()[0]
    times, signal = dense.merger_in_x2(3e6, 1)
    missing = dense.inside(times, np.array(after_tdi(source)) - 504_000)
    assert row["signal"] == "h.txt"
    expected = dense.share_lost(
        signal, missing, lambda f: dense.strain_noise(f) * (1 + 3e-3 / f.clip(1e-5, 1))
    )
    assert lost(row["median_snr_kept_pct"]) == pytest.approx(expected, rel=0.01)


def test_the_snr_is_set_against_what_the_record_holds():
    source, ramp = recording([(100, 200)], 5000), write("ramp.csv", RAMP)
    row = gaptdi.impact(source, signal=ramp, merger_at="400s", variable="telemetry").rows()[0]
    assert lost(row["median_snr_kept_pct"]) == pytest.approx(100 / 400)


def test_mergers_come_at_random_times():
    text = "mission_duration: 10 d\nrealizations: 1500\nplanned: {a: {at: [5 d], duration: 2 d}}"
    ramp = write("ramp.csv", RAMP)
    row = gaptdi.impact(scenario(text), signal=ramp).rows()[0]
    assert row["p_lose_half"] == pytest.approx(0.2, abs=0.04)
    assert (row["median_snr_kept_pct"], row["p05_snr_kept_pct"]) == (100, 0)
    in_a_file = gaptdi.impact(recording([(432_000, 604_800)], "10 d"), signal=ramp).rows()[0]
    assert in_a_file["p_lose_half"] == pytest.approx(0.2, abs=0.005)


def test_each_protected_window_has_a_merger_in_its_middle():
    text = """
    mission_duration: 10 d
    realizations: 2
    protected: {at: [1 d, 3 d, 5 d, 7 d], duration: 2000 s}
    planned: {a: {at: [3 d], duration: 640 s, deferrable: false, jitter: 0 s}}
    """
    options = {"signal": write("ramp.csv", RAMP), "variable": "telemetry"}
    row = gaptdi.impact(scenario(text), merger_at="protected", **options).rows()[0]
    assert row["mergers"] == 8
    assert row["mean_snr_kept_pct"] == pytest.approx((100 + 60 + 100 + 100) / 4)


def test_time_with_five_links_counts_for_what_they_hold():
    rows = [(20_000, 30_000, "sci_12"), (60_000, 62_000, "all")]
    source = recording(rows, DURATION, "start_s,end_s,channel")
    row = gaptdi.impact(source, tone="10mHz", variable="Z2").rows()[0]
    assert lost(row["median_snr_kept_pct"]) * DURATION == pytest.approx(2056, abs=3)
    network = lost(row["median_network_snr_kept_pct"]) * DURATION
    assert network == pytest.approx(2056 + 10_056 * (1 - 0.819**2), abs=20)
    alike = gaptdi.impact(recording([(0, 10)], DURATION), tone="10mHz")
    assert "median_network_snr_kept_pct" not in alike.summary


@pytest.mark.parametrize(("rows", "kept"), [([], 100), ([(0, DURATION)], 0)])
def test_all_or_nothing(rows, kept):
    summary = gaptdi.impact(recording(rows, DURATION), tone="1mHz,10mHz", merger=1e7).summary
    assert summary.mean_snr_kept_pct.tolist() == [kept] * 3


def test_tapers(run):
    write("s.yaml", "mission_duration: 30 d\nplanned: {a: {every: 8 h, duration: 100.5 s}}")
    line = "impact s.yaml --realizations 3 --tone 1mHz --fourier-taper 0s,1min,best --plot a.png"
    outcome = run(f"{line} --out out --jobs 1")
    table = outcome.table
    assert table.taper_s.tolist()[:2] == [0, 60]
    assert table.columns[-1] == "best_taper" and table.best_taper.tolist() == [False, False, True]
    assert f"best taper that was found is {table.taper_s[2]:g} s for tone 1mHz" in outcome.stderr
    assert table.noise_ratio.tolist() == pytest.approx([7.1, 1.2, 1.0], rel=0.02)
    squares = (table.median_snr_kept_pct / 100) ** 2
    assert squares.tolist() == pytest.approx([0.141, 0.826, 0.987], rel=0.02)
    leakage = np.genfromtxt("out/leakage.csv", delimiter=",", names=True)
    sharp = leakage[leakage["taper_s"] == 0]
    assert np.interp(1e-3, sharp["frequency_hz"], sharp["noise_ratio"]) == pytest.approx(7.1, 0.02)


def test_a_taper_has_one_colour_and_tones_are_not_joined():
    result = gaptdi.impact(
        recording([(5000, 5100)], DURATION), tone=[1e-4, 1e-2], fourier_taper="best,5min,0s"
    )
    best = result.summary.loc[result.summary.groupby("signal").mean_snr_kept_pct.idxmax()]
    assert best.best_taper.all() and result.summary.best_taper.sum() == 2
    tones, leakage = impact_figure(result).axes
    first, second = (
        {line.get_label(): line.get_color() for line in lines if "taper of" in line.get_label()}
        for lines in (tones.lines, leakage.lines)
    )
    assert first == second and len(set(first.values())) == result.summary.taper_s.nunique() > 2
    assert {line.get_linestyle() for line in tones.lines} == {"None"}


def test_numbers_from_python_are_hertz_and_suns_and_read_back():
    options = parse(SignalOptions, {"tone": [np.float64(0.003), "1 mHz"], "merger": "1e6Msun"})
    assert (options.tones, options.masses) == ((0.003, 0.001), (1e6,))
    assert parse(SignalOptions, describe(options)) == options
    assert parse(SignalOptions, {"tone": 0.5}).tones == (0.5,)


def test_the_users_files_are_among_a_reports_assumptions():
    options = parse(SignalOptions, {"signal": ["a.csv", "b.csv"], "psd": "n.csv"})
    listed = assumptions_of_signals(options)
    assert [part.reference for part in listed] == ["n.csv", "a.csv", "b.csv"]
    assert assumptions_of_signals(SignalOptions()) == []


def test_a_mission_is_the_same_in_any_run():
    def kept(count):
        drawn = scenario(SMALL, realizations=count)
        result = gaptdi.impact(drawn, tone="1mHz", merger=1e7, order=[5, 45])
        return result.realizations.snr_kept_pct.tolist()

    assert kept(40)[:12] == pytest.approx(kept(3), rel=1e-9)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ("--tone 3Hz", "0.01 mHz to 1 Hz"),
        ("--tone 1,3mHz", 'with no unit. Write "1 mHz"'),
        ("--tone 0.5", "with no unit"),
        ("--merger 1e6kg", "1e6 for a million suns"),
        ("--fourier-taper 300", '"300 s"'),
        ("--tone fast", "Write a frequency"),
        ("--merger 0", "mass in suns"),
        ("--merger 1e7 --merger-at 3d", "mission ends after 2 d"),
        ("--merger 1e7 --merger-at protected", "no protected windows"),
        ("--merger 1e6 --fourier-taper 1min", "is for tones"),
        ("--tone 1mHz --merger-at 1d", "is for mergers"),
        ("--fourier-taper 2d", "the limit is"),
        ("--fourier-taper 1d", "at most 4.8 h"),
        ("--signal absent.csv", "no such file"),
        ("--method closed-form", "no mask"),
    ],
)
def test_bad_options(run, options, complaint):
    assert complaint in run(f"impact {write('s.yaml', SMALL)} {options}", status=2).stderr


@pytest.mark.parametrize(("missions", "warned"), [(20, True), (100, False)])
def test_few_mergers_are_called_uncertain(run, missions, warned):
    config = write("a.yaml", "mission_duration: 2 d\nunplanned:\n  a: {every: 1 d, duration: 1 h}")
    said = run(f"impact --config {config} --realizations {missions} --merger 1e7").stderr
    assert ("mergers are uncertain" in said) == warned


@pytest.mark.parametrize(
    ("channels", "kept"),
    [
        (["sci_23"], [97.6, 94.8, 86.9, 81.9]),
        (["sci_23", "sci_32"], [None, 70.7, None, None]),
        (["tmi_12"], [None, 70.7, None, None]),
        (["sci_12", "sci_23", "sci_31"], [0, 0, 0, 0]),
    ],
)
def test_the_network_keeps_what_its_links_hold(channels, kept):
    """The figures are from a projection of the laser noise out of the six links."""
    source = recording([(0, DURATION, c) for c in channels], DURATION, "start_s,end_s,channel")
    summary = gaptdi.impact(source, tone="0.3mHz,1mHz,3mHz,10mHz").summary
    for actual, expected in zip(summary.median_network_snr_kept_pct, kept, strict=True):
        assert expected is None or actual == pytest.approx(expected, abs=0.15)


def test_the_network_pays_once_for_a_gap_in_all_channels():
    rows = [(0, 10, "sci_sb_12"), (60_000, 60_100, "all")]
    source = recording(rows, DURATION, "start_s,end_s,channel")
    summary = gaptdi.impact(source, tone="3mHz", merger=1e6, merger_at="60200s", variable="Z2")
    for row in summary.rows():
        network, alone = (lost(row[f"median{n}_snr_kept_pct"]) for n in ("_network", ""))
        assert network == pytest.approx(alone, rel=1e-6)


def test_a_signal_outside_the_record_is_refused_with_a_remedy_that_works(run):
    write("late.csv", "time_s,cumulative_snr2\n-864000,0\n-432000,1\n")
    write("gaps.csv", "start_s,end_s\n1000,9640\n")
    line = "impact gaps.csv --duration 1d --variable telemetry --signal late.csv"
    assert '--merger-at, such as "10 d"' in run(line, status=2).stderr
    assert lost(run(f"{line} --merger-at 10d").table.mean_snr_kept_pct[0]) == pytest.approx(0.1)
    for at in ("1h", "11d"):
        assert "holds 0.00%" in run(f"{line} --merger-at {at}", status=2).stderr


def test_other_arms_move_the_nulls_and_put_the_cost_of_repair_in_doubt():
    source = recording([(40_000, 40_100)], DURATION)
    options = {"tone": "30mHz", "fill_below": "1s"}
    lisa, short = (gaptdi.impact(source, arm_length=arm, **options) for arm in (None, "1.732e8m"))
    assert lost(lisa.summary.mean_snr_kept_pct[0]) * DURATION > 1000
    assert 127 < lost(short.summary.mean_snr_kept_pct[0]) * DURATION < 160
    for result in (lisa, short):
        assert ("repair-cost-assumed" in [note.code for note in result.notes]) == (result is short)


def test_each_conclusion_names_its_tdi_setting():
    gaps = recording([(1000 * k, 1000 * k + 1) for k in range(1, 80)], "1 d")
    signal = {"merger": 1e6, "redshift": 3, "merger_at": "20 h"}
    result = gaptdi.impact(gaps, order=[5, 61], **signal)
    least, *warnings = result.conclusions
    assert least.startswith("For order 61: On average") and least.endswith("of its SNR.")
    assert any("own frame by 4 first" in note.text for note in result.notes)
    for order, sentence in zip([5, 61], warnings, strict=True):
        alone = gaptdi.impact(gaps, order=order, **signal).conclusions[-1]
        assert sentence == f"For order {order}: {alone}"
