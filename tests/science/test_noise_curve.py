"""The noise curve, against the literature, and the limits of its state-space model."""

import numpy as np
import pytest

from gaptdi.base.notes import collecting
from gaptdi.science.noise_curve import STANDARD, Sensitivity
from gaptdi.science.state_space import state_space
from tests.science import dense


def test_the_noise_is_that_of_robson_cornish_and_liu():
    # Their equations 1 and 14, worked by hand at 10 mHz, where the foreground is gone.
    x, readout = 0.01 / 0.019085, 2.25e-22 * 1.0016
    mass = 9e-30 * 1.0016 * 3.4414 / (0.02 * np.pi) ** 4
    expected = 10 / 3 / 2.5e9**2 * (readout + 2 * (1 + np.cos(x) ** 2) * mass) * (1 + 0.6 * x**2)
    assert STANDARD.strain(np.array([0.01]))[0] / expected == pytest.approx(1, rel=1e-3)


def test_the_noise_of_x2_is_that_of_its_links_and_delays():
    frequency = np.geomspace(1e-6, 1, 2000)
    assert STANDARD.strain(frequency) / dense.strain_noise(frequency) == pytest.approx(1, rel=1e-9)
    assert STANDARD.in_x2(frequency) / dense.x2_noise(frequency) == pytest.approx(1, rel=1e-9)


def test_a_curve_with_too_much_structure_gets_its_caution_each_time():
    frequency = np.geomspace(1e-5, 1, 3000)
    ragged = Sensitivity(
        "ragged", frequency, STANDARD.strain(frequency) * (2 + 0.6 * np.sin(frequency * 2e3))
    )
    for _ in range(2):  # the second time its model is cached
        with collecting() as notes:
            state_space(ragged, 5.0)
        assert [note.code for note in notes] == ["noise-curve-too-fine"]
