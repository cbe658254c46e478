"""What gaps cost a tone, against marginalising sample by sample."""

import numpy as np
import pytest

from gaptdi.science import clusters
from gaptdi.science.noise_curve import STANDARD, Sensitivity
from gaptdi.science.tones import Tones
from tests.science import dense
from tests.science.gap_times import gap_times

FREQUENCIES = [1e-4, 3e-4, 1e-3, 3e-3, 1e-2]


@pytest.fixture(scope="module")
def tones():
    return Tones(FREQUENCIES, STANDARD)


def test_the_dense_answer_is_the_snr_of_the_samples_that_are_left():
    times = dense.centres(400)
    tone, missing = np.exp(2j * np.pi * 2e-3 * times), dense.inside(times, [(300, 490)])
    lags = np.arange(400)
    covariance = np.fft.ifft(dense.x2_noise(np.fft.fftfreq(400, 5))).real[lags[:, None] - lags]
    whole, left = (
        np.vdot(tone[kept], np.linalg.solve(covariance[kept][:, kept], tone[kept])).real
        for kept in (lags >= 0, ~missing)
    )
    assert dense.share_lost(tone, missing) == pytest.approx(1 - left / whole, rel=1e-5)


@pytest.mark.parametrize(
    "gaps",
    [
        [(0, 10)],
        [(0, 90)],
        [(0, 3600)],
        [(0, 190), (3790, 3980), (7580, 7670)],
        [(0, 90), (95, 240)],
        [(0, 190), (800, 3500)],
        [(0, 90), (150, 240), (600, 3600), (3700, 3790)],
        [(300 * k, 300 * k + 90) for k in range(50)],
    ],
    ids=lambda gaps: f"{len(gaps)} gaps to {gaps[-1][1]}",
)
def test_a_tone_loses_what_exact_marginalisation_says(tones, gaps):
    expected = [dense.tone_seconds_lost(frequency, gaps) for frequency in FREQUENCIES]
    assert tones.seconds_lost(gap_times(gaps))[0] == pytest.approx(expected, rel=0.025)


def test_a_wrong_transfer_function_is_noticed():
    class FirstGeneration(Sensitivity):
        def in_x2(self, frequency):
            x = 2 * np.pi * np.maximum(np.abs(frequency), 1e-7) * 8.339
            return super().in_x2(frequency) / (np.sin(2 * x) ** 2 + x**2 / 100)

    gaps = [(0, 90)]
    wrong = Tones([1e-3], FirstGeneration()).seconds_lost(gap_times(gaps))[0, 0]
    assert wrong != pytest.approx(dense.tone_seconds_lost(1e-3, gaps), rel=0.1)


def test_tones_above_the_first_nulls():
    frequencies, gaps = [0.1, 1e-3, 0.31, 0.5], [(0, 90), (4000, 4190)]
    expected = [dense.tone_seconds_lost(f, gaps, samples=40_000, dt=0.5) for f in frequencies]
    computed = Tones(frequencies, STANDARD).seconds_lost(gap_times(gaps))[0]
    assert computed == pytest.approx(expected, rel=0.025)


def test_missions_do_not_affect_each_other(tones):
    missions = [[(0, 90), (200, 290)], [], [(300, 490)], [(500, 590), (600, 700), (900, 990)]]
    together = tones.seconds_lost(gap_times(*missions))
    alone = [tones.seconds_lost(gap_times(gaps))[0] for gaps in missions]
    assert together == pytest.approx(np.array(alone))
    assert not together[1].any()


def test_a_users_noise_changes_the_cost_as_it_should(tones):
    def redder(f):  # beyond its table, a user's curve goes on like the standard one
        return dense.strain_noise(f) * (1 + 3e-3 / f.clip(1e-5, 1))

    frequency = np.geomspace(1e-5, 1, 300)
    noise = Sensitivity("", frequency, redder(frequency))
    gaps = [(0, 190), (500, 590), (900, 990)]
    computed = Tones(FREQUENCIES, noise).seconds_lost(gap_times(gaps))[0]
    expected = [dense.tone_seconds_lost(f, gaps, redder) for f in FREQUENCIES]
    assert computed == pytest.approx(expected, rel=0.02)
    assert computed != pytest.approx(tones.seconds_lost(gap_times(gaps))[0], rel=0.2)


def test_a_sample_of_the_close_gaps_stands_for_all(tones, monkeypatch):
    start = np.cumsum(200 + np.random.default_rng(0).exponential(600, 3000))
    gaps = gap_times(np.column_stack([start, start + 190]))
    sampled = tones.seconds_lost(gaps)
    monkeypatch.setattr(clusters, "MOST_COMPUTED", 10**9)
    assert sampled == pytest.approx(tones.seconds_lost(gaps), rel=0.02)


def scird(f):
    """The sensitivity of LISA's Science Requirements Document, ESA-L3-EST-SCI-RS-001."""
    acceleration = 5.76e-48 * (1 + (4e-4 / f) ** 2) / (2 * np.pi * f) ** 4
    return 10 / 3 * (acceleration + 3.6e-41) * (1 + (f / 0.025) ** 2)


STEEP = {
    "falls as f^-4": lambda f: 1e-40 * (1 + (2e-3 / f) ** 4 + (f / 0.02) ** 2),
    "falls as f^-5": lambda f: 1e-40 * (1 + (2e-3 / f) ** 5 + (f / 0.02) ** 2),
    "falls as f^-8": lambda f: dense.strain_noise(f) * (1 + (1e-4 / f) ** 2),
    "SciRD": scird,
}


@pytest.mark.parametrize("curve", STEEP)
def test_curves_that_do_not_level_off_in_x2(curve):
    def strain(f):  # below its table, a user's curve goes on like the standard one
        return STEEP[curve](f.clip(1e-6)) * dense.strain_noise(f) / dense.strain_noise(f.clip(1e-6))

    frequency, gaps = np.geomspace(1e-6, 1, 500), [(0, 190), (900, 990)]
    noise = Sensitivity(curve, frequency, STEEP[curve](frequency))
    computed = Tones(FREQUENCIES, noise).seconds_lost(gap_times(gaps))[0]
    expected = [dense.tone_seconds_lost(f, gaps, strain, 200_000) for f in FREQUENCIES]
    assert computed[1:] == pytest.approx(expected[1:], rel=0.03)
    assert computed[0] == pytest.approx(expected[0], rel=0.05)  # the longest memory tells most


@pytest.mark.parametrize("arm", [1.732e8, 3e9])
def test_the_arm_length_sets_the_nulls(arm, monkeypatch):
    monkeypatch.setattr(dense, "ARM", arm)
    frequencies, gaps = [3e-3, 0.03, 0.05, 0.5], [(0, 140)]
    computed = Tones(frequencies, Sensitivity(light_time=arm / 299_792_458))
    expected = [dense.tone_seconds_lost(f, gaps, samples=80_000, dt=0.25) for f in frequencies]
    assert computed.seconds_lost(gap_times(gaps))[0] == pytest.approx(expected, rel=0.05)
