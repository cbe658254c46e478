import functools

import numpy as np
import pytest

from gaptdi.science.mergers import Merger
from gaptdi.science.sensitivity import STANDARD
from gaptdi.science.waveforms import SUN_SECONDS, Spectrum, binary
from tests.science import dense


@functools.cache
def prepared(mass, ratio):
    waveform = binary(mass, ratio)
    return Merger(waveform, STANDARD), *dense.merger_in_x2(waveform)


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
    assert merger.lost(dense.spans(gaps))[0] == pytest.approx(expected, rel=0.015)


def test_a_light_binary_loses_its_known_shares():
    """By marginalising samples 1.25 s apart, which is too slow to do here."""
    gaps = [[(-7200, -3600)], [(-1800, 1800)], [(-172_800, -86_400)]]
    lost = Merger(binary(1e5), STANDARD).lost(dense.spans(*gaps))
    assert lost == pytest.approx([0.0989, 0.110, 0.0945], rel=0.005)


def test_the_inspiral_keeps_newtonian_time():
    frequency, mass, eta = np.array([2e-5]), 1e5 * SUN_SECONDS, 3 / 16
    expected = -5 / 256 * mass / eta * (np.pi * mass * frequency) ** (-8 / 3)
    assert Spectrum(binary(1e5, 3), STANDARD).time(frequency) == pytest.approx(expected, rel=0.005)
