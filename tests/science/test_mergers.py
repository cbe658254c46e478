"""What gaps cost a merger, against marginalising sample by sample."""

import functools
from dataclasses import replace

import numpy as np
import pytest

from gaptdi.science.mergers import Merger
from gaptdi.science.noise_curve import STANDARD
from gaptdi.science.waveforms import Spectrum, binary
from tests.science import dense, light_binary
from tests.science.gap_times import gap_times


@functools.cache
def prepared(mass, ratio):
    return Merger(binary(mass, ratio), STANDARD), *dense.merger_in_x2(mass, ratio)


@pytest.mark.parametrize(("mass", "ratio"), [(1e6, 1), (1e7, 4)])
@pytest.mark.parametrize(
    "gaps",
    [
        [(-7200, -3600)],
        [(-3600, 0)],
        [(0, 3600)],
        [(-3700, -100), (100, 3700)],
        [(-45, 45)],
        [(-900, -710), (-400, -310), (-100, 90), (400, 490)],
        [(-93_600, -90_000)],
        [(-160_000, -159_810), (-159_500, -159_410), (-159_000, -158_000)],
    ],
    ids=lambda gaps: f"{len(gaps)} from {gaps[0][0]}",
)
def test_a_merger_loses_what_exact_marginalisation_says(mass, ratio, gaps):
    merger, times, signal = prepared(mass, ratio)
    expected = dense.share_lost(signal, dense.inside(times, gaps))
    assert merger.lost(gap_times(gaps))[0] == pytest.approx(expected, rel=0.015)


@pytest.mark.parametrize(("mass", "ratio"), [(1e4, 1), (3e6, 5)])
def test_the_waveform_is_that_of_the_literature(mass, ratio):
    waveform = binary(mass, ratio)
    amplitude, phase = dense.binary(waveform.frequency, mass, ratio)
    assert waveform.amplitude == pytest.approx(amplitude, rel=1e-7)
    assert waveform.phase == pytest.approx(phase, rel=1e-7, abs=1e-7)


def test_a_wrong_waveform_is_noticed():
    waveform, gaps = binary(1e6), [(-7200, -3600)]
    wrong = Merger(replace(waveform, phase=1.1 * waveform.phase), STANDARD)
    _, times, signal = prepared(1e6, 1)
    expected = dense.share_lost(signal, dense.inside(times, gaps))
    assert wrong.lost(gap_times(gaps))[0] != pytest.approx(expected, rel=0.03)


def test_a_light_binary_loses_its_known_shares():
    """The constants are what light_binary.py prints."""
    lost = Merger(binary(1e5), STANDARD).lost(gap_times(*light_binary.GAPS))
    assert lost == pytest.approx([0.09902, 0.10993, 0.09455], rel=0.005)


def test_the_inspiral_keeps_newtonian_time():
    frequency, mass, eta = np.array([2e-5]), 1e5 * dense.SUN, 3 / 16
    expected = -5 / 256 * mass / eta * (np.pi * mass * frequency) ** (-8 / 3)
    assert Spectrum(binary(1e5, 3), STANDARD).time(frequency) == pytest.approx(expected, rel=0.005)
