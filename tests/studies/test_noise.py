"""`noise` against PyTDI on drawn noise. tests/real_packages also has it against lisainstrument."""

import numpy as np
import pytdi
import pytest
from pytdi import intervar, michelson, ortho, sagnac
from scipy import signal

import gaptdi
from gaptdi.core.channels import LINKS
from gaptdi.core.orbit import FixedArms, keplerian
from gaptdi.core.record import Record
from gaptdi.present.figures.tdi import noise_figure
from gaptdi.science import laser
from gaptdi.science.laser import lagrange_response
from gaptdi.studies.noise import holds_at_any_fraction, is_round_off

LIGHT_TIMES = dict(zip(LINKS, (8.33, 8.30, 8.37, 8.331, 8.304, 8.372), strict=True))
SAMPLES = 2**14


@pytest.fixture(scope="module")
def data():
    """Six free lasers, which light delays exactly."""
    random, frequency = np.random.default_rng(0), np.fft.rfftfreq(SAMPLES, 0.25)
    lasers = {link: 30 * np.sqrt(2) * random.standard_normal(SAMPLES) for link in LINKS}
    series = {}
    for link in LINKS:
        turn = np.exp(-2j * np.pi * frequency * LIGHT_TIMES[link])
        series[f"sci_{link}"] = np.fft.irfft(np.fft.rfft(lasers[link[::-1]]) * turn) - lasers[link]
        adjacent = next(other for other in LINKS if other[0] == link[0] and other != link)
        series[f"ref_{link}"] = series[f"tmi_{link}"] = lasers[adjacent] - lasers[link]
    return pytdi.Data(series, {f"d_{link}": time for link, time in LIGHT_TIMES.items()}, 4.0)


@pytest.mark.parametrize(
    ("variable", "evaluation", "order"),
    [("X2", "factorized", 5), ("alpha2", "expanded", 21), ("E2", "expanded-raw", 11)],
)
def test_the_laser_noise_is_what_pytdi_leaves(data, variable, evaluation, order, monkeypatch):
    monkeypatch.setattr("gaptdi.studies.noise.worst_arms", lambda _, arms, __: arms)  # for speed
    etas = intervar.compute_etas(data, order=order)
    if variable == "X2":
        series = michelson.compute_factorized_michelson(data, etas, order=order)
    elif variable == "alpha2":
        series = sagnac.ALPHA2_ETA.build(**data.args)(etas, order=order)
    else:
        series = ortho.E2.build(**data.args)(data.measurements, order=order)
    frequency, power = signal.welch(series[500:-500], 4, ("kaiser", 30), 1024, 896)
    options = {"variable": variable, "evaluation": evaluation, "order": order}
    ours = gaptdi.noise(light_times=LIGHT_TIMES, **options).table("spectrum")
    for band in (np.linspace(0.4, 0.6, 300), np.linspace(0.8, 1, 300)):
        predicted = np.interp(band, ours.frequency_hz, ours.laser_asd**2).mean()
        assert np.sqrt(predicted / np.interp(band, frequency, power).mean()) == pytest.approx(
            1, 0.1
        )


def test_the_secondary_noise_is_the_closed_form_for_x2():
    spectrum = gaptdi.noise(order=101, up_to="0.1 Hz").table("spectrum")
    f, c = spectrum.frequency_hz.to_numpy(), 299_792_458
    x = 2 * np.pi * f * 2.5e9 / c
    readout = 1.5e-11**2 * (1 + (2e-3 / f) ** 4) * (2 * np.pi * f / c) ** 2
    mass = 3e-15**2 * (1 + (4e-4 / f) ** 2) * (1 + (f / 8e-3) ** 4) / (2 * np.pi * f * c) ** 2
    power = 64 * (np.sin(x) * np.sin(2 * x)) ** 2 * (readout + (3 + np.cos(2 * x)) * mass)
    assert spectrum.secondary_asd.to_numpy() == pytest.approx(2.816e14 * power**0.5, rel=1e-6)


def test_a_kernel_of_order_one_is_a_straight_line():
    frequency = np.array([0.1, 0.4])
    z = np.exp(2j * np.pi * frequency)
    assert lagrange_response(-2.25, 1, frequency) == pytest.approx(0.25 / z**3 + 0.75 / z**2)
    assert lagrange_response(-2.25, 10_001, frequency) == pytest.approx(z**-2.25)


def test_the_ratio_is_the_worst_over_one_spacing_of_the_nulls():
    result = gaptdi.noise(order=11, up_to="0.5 Hz")
    spectrum, even = result.table("spectrum"), np.arange(1e-4, 0.5, 1e-4)
    laser, secondary = (
        np.convolve(np.interp(even, spectrum.frequency_hz, asd**2), np.ones(300), "valid")
        for asd in (spectrum.laser_asd, spectrum.secondary_asd)
    )
    expected = np.sqrt(laser / secondary).max()
    assert result.summary.laser_residual_ratio[0] == pytest.approx(expected, rel=0.02)


def test_it_names_the_lowest_good_order_and_what_each_loses(run):
    outcome = run("noise --order 45,5,35,37 --up-to 1Hz --plot a.svg")
    table = outcome.table
    assert table.meets_margin.tolist() == (table.laser_residual_ratio < 0.1).tolist()
    assert table.meets_margin.tolist() == [True, False, False, True]
    assert "order 37 is the lowest" in outcome.stderr and set(table.lowest_good_order) == {37}
    widened = gaptdi.widen("1 h", order=[45, 5, 35, 37]).summary.query("stage == 'X2'")
    assert table.seconds_lost_per_gap.tolist() == widened.extra_s.tolist()
    assert "order 39 is needed" in outcome.stderr


def test_lucky_arms_do_not_decide_the_order_in_silence(run):
    """A delay of 33 whole samples needs no interpolation. The arms below need the most."""
    outcome = run("noise --order 5 --arm-length 8.25s")
    (row,) = outcome.table.to_dict("records")
    assert (row["lowest_good_order"], row["lowest_good_order_any_fraction"]) == (1, 39)
    assert "The lowest of all that does is 1. But" in outcome.stderr
    assert not holds_at_any_fraction(row) and holds_at_any_fraction(row | {"order": 39})
    times = {"12": 8.3175, "23": 8.38, "13": 8.38}
    arms = FixedArms({link: times["".join(sorted(link))] for link in LINKS})
    frequency, parts = laser.grid(1, arms), laser.combination("X2", "factorized")
    at_37, at_39 = (
        laser.worst_ratio(frequency, laser.spectra(parts, order, arms, 4, frequency), 0.03)
        for order in (37, 39)
    )
    assert at_37 > 0.1 > at_39


@pytest.mark.parametrize(
    ("name", "path"),
    [
        ("X1", "12131 -12131"),
        ("X2", "131212131 -121313121"),
        ("alpha1", "1321 -1321"),
        ("alpha2", "1231321 -1321231"),
    ],
)
def test_a_path_needs_the_same_order_as_its_name(name, path):
    named, spelt = gaptdi.noise(variable=[name, path], evaluation="expanded", order=21).rows()
    assert spelt | {"variable": name} == pytest.approx(named)


def test_round_off_is_not_shown_as_a_price_of_high_orders():
    """Up to 0.1 Hz the kernel's own error falls as 0.08 to the power of the order."""
    result = gaptdi.noise(order=[5, 45, 201], up_to="0.1 Hz")
    assert [is_round_off(row) for row in result.rows()] == [False, True, True]
    assert "From order 45" in result.conclusions[-1]
    spectra, costs = noise_figure(result).axes
    heights = costs.lines[0].get_ydata()
    assert heights[0] > heights[1] == heights[2]
    low, high = spectra.get_ylim()
    assert all(low < max(line.get_ydata()) < high for line in spectra.lines)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ("--kernel staab", "coefficients"),
        ("--orbits keplerian", "fixed arms"),
        ("--up-to 3Hz", "half the sample rate"),
        ("--up-to 1", "with no unit"),
        ("--margin 0", "above zero"),
        ("--variable telemetry", "no one spectrum"),
        ("--variable any_michelson2", "no one spectrum"),
        ("--arm-length 1e13m", "the limit is"),
    ],
)
def test_bad_options(run, options, complaint):
    assert complaint in run(f"noise {options}", status=2).stderr


def test_flexing_spoils_the_first_generation_at_any_order():
    result = gaptdi.noise(variable="X1,X2", order=61)
    first, second = result.rows()
    assert not first["meets_margin"] and first["lowest_good_order"] is None
    assert "flexing of the arms alone" in result.conclusions[0]
    assert second["meets_margin"] and second["flexing_ratio"] == 0
    # X1 leaves the laser's derivative times 4 L (dL12/dt - dL13/dt), from the delays' commutator.
    orbit = keplerian(Record(4 * 31_557_600))
    rate = np.gradient(orbit.light_times["12"] - orbit.light_times["13"], orbit.times)
    spectrum = result.table("spectrum").query("variable == 'X1' and frequency_hz < 0.1")
    expected = 30 * 2 * np.pi * spectrum.frequency_hz * 4 * 8.32 * np.abs(rate).max()
    assert spectrum.laser_asd.to_numpy() == pytest.approx(expected.to_numpy(), rel=0.01)


def test_the_noise_levels_are_options(monkeypatch):
    monkeypatch.setattr("gaptdi.studies.noise.worst_arms", lambda _, arms, __: arms)  # for speed
    usual, other = (
        gaptdi.noise(order=5, up_to="0.1 Hz", **levels).summary.laser_residual_ratio[0]
        for levels in (
            {},
            {"laser_noise": 300, "readout_noise": 3e-11, "acceleration_noise": 6e-15},
        )
    )
    assert other == pytest.approx(5 * usual)
