"""True SNRs, detections and Fisher errors, against published figures and dense calculations."""

import numpy as np
import pytest

import gaptdi
from tests.helpers import recording, scenario, write
from tests.science import dense

DAY, YEAR = 86_400, 31_557_600
PAIR = {"frequency_hz": [2.6e-3], "mass1_msun": [0.5], "mass2_msun": [0.25], "distance_kpc": [1]}
PLACE = {"latitude_deg": [30], "longitude_deg": [100], "inclination_deg": [50]}
MERGER = {"redshifted_mass1": [7e5], "redshifted_mass2": [3e5], "redshift": [2]}
WEEKLY = "mission_duration: 100 d\nrealizations: 8\nunplanned: {a: {every: 7 d, duration: 1 d}}"


def first_signal(source, **options):
    return gaptdi.impact(source, **options).rows("signals")[0]


def widenings(result):
    return result.table("errors").set_index("parameter").median_widening


def test_the_examples_of_robson_cornish_and_liu():
    """Their notebook gives 139.7 and, with a tabulated response, 2,643."""
    pair = first_signal(recording([], "4 yr"), catalogue=PAIR)
    assert pair["snr_without_gaps"] == pytest.approx(139.7, rel=0.002)
    assert pair["median_days_to_detection"] == pytest.approx(1461 * (7 / 139.8) ** 2, rel=1e-3)
    options = {"merger": 4e6, "redshift": 3, "merger_at": "1 yr", "threshold": 10}
    merger = first_signal(recording([], "366 d"), **options)
    assert merger["snr_without_gaps"] == pytest.approx(2643, rel=0.02)
    assert 24 * (365.25 - merger["median_days_to_detection"]) == pytest.approx(112, rel=0.02)


def test_hm_cancri_without_its_first_two_years():
    """The figures are from a direct sum over the six links' whitened time series."""
    source = recording([(0, 2 * YEAR)], "4 yr")
    result = gaptdi.impact(source, catalogue="verification", errors=True)
    signal = result.rows("signals")[0]
    assert (signal["snr_without_gaps"], signal["median_snr"]) == pytest.approx((145, 102.5), 0.003)
    assert signal["median_delay_days"] == pytest.approx(730.5, abs=2)
    errors = result.table("errors").query("signal == 'HM Cnc'").set_index("parameter")
    assert errors.error_without_gaps["frequency_derivative"] / 1.9e-18 == pytest.approx(1, rel=0.02)
    grown = errors.median_widening[["amplitude", "latitude", "frequency_derivative"]]
    assert grown.tolist() == pytest.approx([1.41, 1.47, 6.03], rel=0.005)
    assert errors.index[-1] == "sky_area" and len(errors) == 9
    assert "fisher-low-snr" in [note.code for note in result.notes]


@pytest.mark.parametrize(
    ("gap", "kept", "expected"),
    [
        ((8 * 3600, 3600), 99.3, [1.13, 1.09, 1.07, 1.09, 1.09]),
        ((13_200, 600), 84.7, [1.12, 1.55, 1.57, 1.65, 1.36]),
    ],
)
def test_a_gap_before_a_merger_with_spins(gap, kept, expected):
    """The figures are from marginalising the missing samples of lalsuite's waveform."""
    pytest.importorskip("lalsimulation")
    source = recording([(28 * DAY - gap[0], 28 * DAY - gap[1])], "29 d")
    holes = {"merger": 2e6, "mass_ratio": 3, "spins": "0.8,0.6", "waveform": "IMRPhenomXAS"}
    result = gaptdi.impact(source, merger_at="28 d", errors=True, **holes)
    assert result.summary.median_snr_kept_pct[0] == pytest.approx(kept, abs=0.2)
    grown = widenings(result)[["chirp_mass", "mass_ratio", "spin1", "merger_time", "distance"]]
    assert grown.tolist() == pytest.approx(expected, rel=0.02)


def test_the_mean_over_positions_is_the_sky_average():
    random = np.random.default_rng(0)
    cosines, turns = random.uniform(-1, 1, (2, 2000)), random.uniform(0, 2 * np.pi, (2, 2000))
    tone = {"frequency": np.full(2001, 1e-3), "amplitude": np.full(2001, 1e-22)}
    angles = {"latitude": np.arcsin(cosines[0]), "inclination": np.arccos(cosines[1])}
    angles |= {"longitude": turns[0], "polarisation": turns[1]}
    catalogue = tone | {name: np.append(np.nan, values) for name, values in angles.items()}
    for arm in ("2.5e9m", "3e9m"):
        result = gaptdi.impact(recording([], "1 yr"), catalogue=catalogue, arm_length=arm)
        averaged, *placed = result.table("signals").snr_without_gaps ** 2
        assert np.mean(placed) == pytest.approx(averaged, rel=0.05)


@pytest.mark.parametrize("frequencies", [[1e-4, 3e-3], np.geomspace(1e-4, 3e-3, 100)])
def test_a_binary_pays_for_the_edges_of_gaps(frequencies):
    gaps = [(20_000, 20_190), (20_800, 21_000), (60_000, 63_600)]
    catalogue = {"frequency": frequencies, "amplitude": np.full(len(frequencies), 1e-20)}
    result = gaptdi.impact(recording(gaps, 1e5), catalogue=catalogue, variable="telemetry")
    signals = result.table("signals").iloc[[0, -1]]
    lost = 1e5 * (1 - (signals.median_snr / signals.snr_without_gaps) ** 2)
    assert lost.tolist() == pytest.approx(
        [dense.tone_seconds_lost(f, gaps) for f in (1e-4, 3e-3)], 0.02
    )


@pytest.mark.parametrize(("channel", "kept"), [("sci_23", 0.948), ("tmi_12", 0.707)])
def test_lost_links_cost_a_binary_their_share(channel, kept):
    source = recording([(50 * DAY, 100 * DAY, channel)], "100 d", "start_s,end_s,channel")
    signal = first_signal(source, catalogue={"frequency": [1e-3], "amplitude": [1e-21]})
    share = signal["median_snr"] / signal["snr_without_gaps"]
    assert share**2 == pytest.approx((1 + kept**2) / 2, rel=2e-3)


def test_one_arm_less_costs_a_merger_far_more_of_its_position_than_of_its_snr():
    rows = [(0, 30 * DAY, "tmi_12")]
    source = recording(rows, "30 d", "start_s,end_s,channel")
    result = gaptdi.impact(source, catalogue=MERGER | PLACE | {"time_d": [29]}, errors=True)
    signal = result.rows("signals")[0]
    assert 0.5 < signal["median_snr"] / signal["snr_without_gaps"] < 0.85
    assert widenings(result)["sky_area"] > 4


def test_many_mergers_have_the_snrs_of_few():
    source = recording([(20 * DAY, 28.9 * DAY)], "30 d")
    one = MERGER | PLACE | {"time_d": [29]}
    few, many = (
        first_signal(source, catalogue={k: v * n for k, v in one.items()}) for n in (1, 40)
    )
    for name in ("snr_without_gaps", "median_snr", "median_days_to_detection"):
        assert many[name] == pytest.approx(few[name], rel=0.01)


def test_detections_are_counted_mission_by_mission():
    amplitudes = np.linspace(2.0e-23, 2.6e-23, 30)
    catalogue = {"frequency": np.full(30, 8e-3), "amplitude": amplitudes}
    result = gaptdi.impact(scenario(WEEKLY), catalogue=catalogue, threshold=10)
    duty = gaptdi.augment(scenario(WEEKLY)).realizations.query("gap_type == 'all'")
    whole = 3.2 * amplitudes**2 * 100 * DAY / dense.strain_noise(8e-3)
    detected = np.outer(duty.tdi_duty_cycle_pct / 100, whole) >= 100
    row, signals = result.rows()[0], result.table("signals")
    assert 0 < row["mean_detected"] < row["detected_without_gaps"] == (whole >= 100).sum()
    assert row["mean_detected"] == detected.sum(axis=1).mean()
    assert signals.p_detected.tolist() == detected.mean(axis=0).tolist()


def test_a_singular_matrix_and_a_lost_signal_are_said_to_be_so():
    face_on = PAIR | PLACE | {"inclination_deg": [0]}
    result = gaptdi.impact(recording([(0, DAY)], "1 yr"), catalogue=face_on, errors=True)
    errors = result.table("errors").set_index("parameter")
    assert errors.index[errors.doubt == "singular"].tolist() == [
        "inclination",
        "polarisation",
        "phase",
    ]
    assert "fisher-singular" in [note.code for note in result.notes]
    lost = gaptdi.impact(recording([(0, YEAR)], "1 yr"), catalogue=PAIR, errors=True)
    assert np.isinf(widenings(lost)).all() and lost.rows("signals")[0]["p_detected"] == 0


def test_a_users_waveform_has_a_true_snr():
    frequency = np.geomspace(1e-4, 0.03, 2000)
    amplitude, phase = dense.binary(frequency, 2e6, 1)
    table = {"frequency": frequency, "amplitude": 1e-18 * amplitude, "phase": phase}
    result = gaptdi.impact(recording([], "1 yr"), signal=table, merger_at="300 d", errors=True)
    squared = 4 * np.trapezoid(table["amplitude"] ** 2 / dense.strain_noise(frequency), frequency)
    errors = result.table("errors").set_index("parameter").error_without_gaps
    assert result.rows("signals")[0]["snr_without_gaps"] == pytest.approx(squared**0.5, rel=2e-3)
    assert errors["amplitude"] == pytest.approx(squared**-0.5, rel=2e-3)


def test_plans_are_judged_by_the_science(run):
    write("a.yaml", WEEKLY), write("b.yaml", WEEKLY.replace("1 d}", "3 d}"))
    science = "--catalogue verification --parameter amplitude --threshold 20 --jobs 1"
    compared = run(f"compare a.yaml b.yaml {science}")
    assert "By the precision kept: Worse than a" in compared.stderr
    swept = run(f"sweep a.yaml --vary unplanned.a.duration=1d,3d {science} --plot s.png")
    swept = swept.table.query("gap_type == 'all'")
    alone = run(f"impact b.yaml {science}").table
    for name in ("mean_detected", "mean_difference_detected", "mean_precision_kept_pct"):
        assert swept[name].tolist() == pytest.approx(compared.table[name].tolist())
    assert compared.table.mean_detected[1] == alone.mean_detected[0]
    # The error of an amplitude goes nearly as one over the SNR.
    precision = compared.table.mean_precision_kept_pct[1]
    assert precision == pytest.approx(alone.mean_snr_kept_pct[0], rel=0.05)


def test_a_parameter_that_no_signal_has_is_refused():
    plans = scenario(WEEKLY), scenario(WEEKLY, seed=2)
    with pytest.raises(gaptdi.InputError, match="from: frequency, frequency_derivative"):
        gaptdi.compare(*plans, catalogue=PAIR, parameter="sky_area")


@pytest.mark.parametrize("goal", ["detections", "errors"])
def test_optimize_can_go_by_the_science(goal):
    catalogue = {"frequency": np.full(20, 8e-3), "amplitude": np.linspace(1.4e-23, 2e-23, 20)}
    vary = "unplanned.a.duration=1h..2d"
    result = gaptdi.optimize(scenario(WEEKLY), vary, goal=goal, trials=6, catalogue=catalogue)
    before, after = result.rows()
    assert after["goal"] > before["goal"] and after["gain_shown"]
    assert after["goal"] == after[after["goal_name"]]
    gaptdi.plot(result, "o.png")


def test_a_gain_of_hundreds_of_signals_lies_in_its_interval():
    catalogue = {"frequency": np.full(2000, 8e-3), "amplitude": np.linspace(1.4e-23, 2e-23, 2000)}
    vary, options = "unplanned.a.duration=1h..2d", {"trials": 6, "catalogue": catalogue}
    _, after = gaptdi.optimize(scenario(WEEKLY), vary, goal="detections", **options).estimates()
    gain = after["mean_difference_goal"]
    assert 100 < gain.low < gain.value < gain.high


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ("--errors --tone 1mHz", "--catalogue verification"),
        ("--redshift 3 --tone 1mHz", "is for --merger"),
        ("--merger 1e6 --redshift 0", "above zero"),
        ("--catalogue verification --threshold 0", "above zero"),
        ("--merger 1e6 --spins 0.5,0.5", "--waveform IMRPhenomXAS"),
        ("--merger 1e6 --spins 2,0 --waveform IMRPhenomXAS", "two spins"),
        ("--merger 1e6 --waveform IMRPhenomXHM", "IMRPhenomXAS"),
        ("--catalogue absent.csv", "no such file"),
    ],
)
def test_bad_options(run, options, complaint):
    assert complaint in run(f"impact {write('s.yaml', WEEKLY)} {options}", status=2).stderr


def beside_blips(blips, lost_for_good=None):
    """A merger's row of the summary and of the signals, with a second lost in each 20 min."""
    rows = [(start, start + 1, blips) for start in range(600, 30 * DAY, 1200)]
    rows += [(0, 30 * DAY, lost_for_good)] if lost_for_good else []
    source = recording(rows, "30 d", "start_s,end_s,channel")
    result = gaptdi.impact(source, merger="1e6", redshift=3, merger_at="29 d")
    return result.rows()[0], result.rows("signals")[0]


@pytest.mark.parametrize(("blips", "lost_for_good"), [("sci_12", None), ("all", "sci_23")])
def test_a_merger_pays_for_edges_in_the_links_that_they_interrupt(blips, lost_for_good):
    shares, signal = beside_blips(blips, lost_for_good)
    kept = 100 * signal["median_snr"] / signal["snr_without_gaps"]
    assert kept == pytest.approx(shares["median_network_snr_kept_pct"], abs=1)
    in_all_links = beside_blips("all")[1]["median_warning_hours"]
    expected = in_all_links if lost_for_good else signal["warning_without_gaps_hours"]
    assert in_all_links < 0.6 * signal["warning_without_gaps_hours"]
    assert signal["median_warning_hours"] == pytest.approx(expected, rel=0.15)


@pytest.mark.parametrize("mass", ["100", "1e7"])
def test_five_links_hold_the_share_of_what_comes_within_the_record(mass):
    source = recording([(0, 30 * DAY, "sci_12")], "30 d", "start_s,end_s,channel")
    result = gaptdi.impact(source, merger=mass, redshift=1, merger_at="29 d")
    signal = result.rows("signals")[0]
    kept = 100 * signal["median_snr"] / signal["snr_without_gaps"]
    assert result.rows()[0]["median_network_snr_kept_pct"] == pytest.approx(kept, abs=0.05)


def test_a_catalogue_of_one_merger_has_the_figures_of_that_merger():
    """The missions differ in their number of windows, and some have none."""
    drawn = scenario(WEEKLY + "\nprotected: {rate_per_year: 6, duration: 1 d}", realizations=40)
    catalogue = {"redshifted_mass1": [5e5], "redshifted_mass2": [5e5], "redshift": [3]}
    result = gaptdi.impact(drawn, merger="1e6", catalogue=catalogue, merger_at="protected")
    merger, of_catalogue = result.rows()
    for name in ("median_snr_kept_pct", "mean_snr_kept_pct", "p05_snr_kept_pct", "p_lose_half"):
        assert of_catalogue[name] == pytest.approx(merger[name], abs=0.05)
    by_mission = result.realizations.snr_kept_pct.to_numpy().reshape(2, -1)
    assert by_mission[1] == pytest.approx(by_mission[0], abs=0.05, nan_ok=True)


def test_a_variables_true_snr_does_not_depend_on_the_others_listed():
    source = recording([(50 * DAY, 100 * DAY, "sci_12")], "100 d", "start_s,end_s,channel")
    alone = [first_signal(source, catalogue=PAIR, variable=name) for name in ("telemetry", "X2")]
    together = gaptdi.impact(source, catalogue=PAIR, variable="telemetry,X2").table("signals")
    assert together.median_snr.tolist() == pytest.approx([row["median_snr"] for row in alone])


def test_an_error_that_is_larger_than_the_sky_is_in_doubt():
    catalogue = {"frequency": [1e-3], "amplitude": [6e-21]} | PLACE
    errors = gaptdi.impact(recording([], "2 d"), catalogue=catalogue, errors=True).table("errors")
    (row,) = errors.query("parameter == 'sky_area'").itertuples()
    assert row.error_without_gaps > 4 * np.pi * np.degrees(1) ** 2
    assert row.doubt == "wider than its range"


def test_a_signal_that_the_gaps_make_too_faint_for_errors_is_named():
    catalogue = {key: value * 2 for key, value in MERGER.items()}
    catalogue |= {"name": ["clear", "lost"], "time_d": [100, 205]}
    source = recording([(150 * DAY, 206 * DAY)], "1 yr")
    result = gaptdi.impact(source, catalogue=catalogue, errors=True)
    assert "leaves out lost, which gaps make too faint" in result.conclusions[-1]
    intact = gaptdi.impact(recording([], "1 yr"), catalogue=catalogue, errors=True)
    assert "faint" not in intact.conclusions[-1]


@pytest.mark.parametrize(
    ("catalogue", "is_ignored"), [(MERGER | {"time_d": [9]}, True), (PAIR, True), (MERGER, False)]
)
def test_a_time_of_merging_that_does_not_apply_is_cautioned(catalogue, is_ignored):
    result = gaptdi.impact(recording([], "20 d"), catalogue=catalogue, merger_at="5 d")
    assert ("merger-at-ignored" in [note.code for note in result.cautions]) == is_ignored
