"""Windowed transforms, against the convolution of the whole record and against drawn noise."""

import numpy as np
import pytest

from gaptdi.science.leakage import TRIED_TAPERS, Leakage, best_tapers
from gaptdi.science.noise_curve import STANDARD
from tests.science import dense
from tests.science.gap_times import gap_times

SAMPLES = 2**15
DURATION = SAMPLES * dense.DT
FREQUENCY = np.fft.rfftfreq(SAMPLES, dense.DT)
NOISE = dense.x2_noise(FREQUENCY)
APART = [(start, start + 190) for start in range(9000, 160_000, 28_800)]
CLOSE = [(9000, 9090), (9200, 9390), (9900, 40_000), (40_600, 40_790), (90_000, 90_190)]
MANY = [(start, start + 90) for start in range(9000, 150_000, 1500)]


@pytest.mark.parametrize("taper", [0, 60, 300, 3600])
@pytest.mark.parametrize("gaps", [APART, CLOSE, MANY], ids=["apart", "close", "many"])
def test_the_noise_is_the_spectrum_convolved_with_the_window(gaps, taper):
    window = dense.window(dense.centres(SAMPLES), gaps, taper)
    overlap = np.fft.irfft(np.abs(np.fft.rfft(window)) ** 2) / (window @ window)
    bins = [16, 164, 492, 1638]
    ratio = (np.fft.rfft(np.fft.irfft(NOISE) * overlap).real / NOISE)[bins]
    computed = Leakage(FREQUENCY[bins], taper, STANDARD)(gap_times(gaps), DURATION)
    assert computed.noise_ratio[0] == pytest.approx(ratio, rel=0.02)
    assert computed.kept[0] == pytest.approx(
        window.mean() ** 2 / (window**2).mean() / ratio, rel=0.02
    )


@pytest.mark.parametrize(("gaps", "taper"), [(CLOSE, 60), (MANY, 0)])
def test_the_leakage_is_that_of_drawn_noise(gaps, taper):
    window, random = dense.window(dense.centres(SAMPLES), gaps, taper), np.random.default_rng(1)
    power, draws = 0, 150
    for _ in range(draws):
        white = random.standard_normal((len(FREQUENCY), 2)) @ [1, 1j] * np.sqrt(SAMPLES / 2)
        power += np.abs(np.fft.rfft(window * np.fft.irfft(white * np.sqrt(NOISE)))) ** 2
    drawn = power / draws / (window @ window) / NOISE
    for bins in (np.arange(16, 120, 2), np.arange(130, 250, 2), np.arange(1500, 1620, 2)):
        computed = Leakage(FREQUENCY[bins], taper, STANDARD)(gap_times(gaps), DURATION)
        assert (drawn[bins] / computed.noise_ratio[0]).mean() == pytest.approx(1, abs=0.05)


def test_the_best_taper_beats_all_that_are_tried():
    tones, gaps = [1e-4, 1e-3, 1e-2], gap_times(APART)
    kept = [Leakage(tones, taper, STANDARD)(gaps, DURATION).kept[0] for taper in TRIED_TAPERS[:-2]]
    best = best_tapers(tones, STANDARD, gaps, DURATION)
    assert best == [TRIED_TAPERS[place] for place in np.argmax(kept, axis=0)]
    assert best[0] > best[1] > best[2]


def test_a_ramp_that_passes_the_end_of_the_record_comes_round_to_its_start():
    gaps = np.array([(0, 500), (1500, 1690), (80_000, 80_190), (DURATION - 900, DURATION - 800)])
    turned = np.sort((gaps + 40_000) % DURATION, axis=0)
    leakage = Leakage([1e-4, 1e-3], 3600, STANDARD)
    at_ends, inside = leakage(gap_times(gaps, turned), DURATION).kept
    assert at_ends == pytest.approx(inside, rel=1e-3)


def test_no_gap_leaks_nothing_and_no_data_keep_nothing():
    computed = Leakage([1e-3], 60, STANDARD)(gap_times([], [(0, DURATION)]), DURATION)
    assert computed.kept.tolist() == [[1], [0]]
    assert computed.noise_ratio[0, 0] == 1 and np.isnan(computed.noise_ratio[1, 0])
