"""The slower checks of the science: mergers' errors against whole sampled series, and limits."""

import numpy as np
import pytest

import gaptdi
from gaptdi.science.gapped_noise import NoiseModel
from tests.helpers import recording
from tests.measures.test_detections import DAY, widenings
from tests.science import dense


def dense_widenings(gaps, mass=4e6, ratio=3, samples=2**17):
    """Of chirp mass, mass ratio, time, distance and phase, from whole sampled series."""
    times, signal = dense.merger_in_x2(mass, ratio, samples)
    spectrum, frequency = np.fft.fft(signal), np.fft.fftfreq(samples, dense.DT)
    f, step = np.abs(frequency).clip(1e-6), 1e-6

    def slope(mass_factor, ratio_factor):
        eta, moved = ratio / (1 + ratio) ** 2, ratio * ratio_factor
        total = mass * mass_factor * (eta * (1 + moved) ** 2 / moved) ** 0.6
        (a, phase), (b, other) = dense.binary(f, mass, ratio), dense.binary(f, total, moved)
        newtonian = np.log(b / a * a[0] / b[0]) + 5 / 6 * np.log(mass_factor)
        return (newtonian - 1j * (other - phase)) / step

    slopes = [slope(1 + step, 1), slope(1, 1 + step), -2j * np.pi * f, 1, 1j]
    series = np.fft.ifft([spectrum * each for each in slopes])
    errors = []
    for valid in (~dense.inside(times, gaps), np.ones(samples)):
        noise = gaptdi.noise_model(valid, dense.x2_noise, dt=dense.DT)
        information = noise.fisher(series.real) + noise.fisher(series.imag)
        errors.append(np.sqrt(np.linalg.inv(information).diagonal()))
    return errors[0] / errors[1]


@pytest.mark.parametrize(
    "gaps",
    [
        [(-30_000, -20_000), (-900, -710), (-400, -310), (-100, 90)],
        [(-45, 45)],
        [(-3600, 7200)],
        [(-100_000, -3600)],
        [(-200_000 + 9000 * k, -199_810 + 9000 * k) for k in range(22)],
    ],
    ids=["a cluster", "the peak", "the merger", "the last day", "a schedule"],
)
def test_gaps_widen_a_mergers_errors_as_the_sampled_series_say(gaps):
    gaps, at = np.array(gaps), 5 * DAY
    options = {"merger": 4e6, "mass_ratio": 3, "merger_at": at, "variable": "telemetry"}
    result = gaptdi.impact(recording(gaps + at, "6 d"), errors=True, **options)
    assert widenings(result).tolist() == pytest.approx(dense_widenings(gaps), rel=0.03)


def test_an_inner_product_over_a_year_takes_few_transforms(monkeypatch):
    mask = gaptdi.mask("baseline", end="365 d", step="5 s")
    noise, weighted, calls = gaptdi.noise_model(mask), NoiseModel._weighted, []
    white = np.random.default_rng(0).standard_normal(mask.record.samples)
    x = np.fft.irfft(np.fft.rfft(white) * np.sqrt(noise.psd / (2 * noise.dt)))
    monkeypatch.setattr(NoiseModel, "_weighted", lambda *a: calls.append(1) or weighted(*a))
    valid = mask.record.samples - mask.gaps.samples
    assert noise.inner(x, x) == pytest.approx(valid, abs=4 * np.sqrt(2 * valid))
    assert 2 * len(calls) <= 30


def test_workers_give_the_same_science():
    scenario = gaptdi.load_scenario("operations", realizations=70)
    options = {"catalogue": "verification", "merger": 1e6, "mass_ratio": 2, "redshift": 3}
    one, two = (gaptdi.impact(scenario, errors=True, jobs=jobs, **options) for jobs in (1, 2))
    for table, column in (("signals", "median_snr"), ("errors", "median_widening")):
        assert one.table(table)[column].tolist() == pytest.approx(two.table(table)[column].tolist())
