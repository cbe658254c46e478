"""TDI on numbers, against PyTDI."""

import numpy as np
import pytest

from gaptdi.tdi.numerical import Delays, reach_of
from gaptdi.tdi.variables import combinations_of
from tests.imputation.beatnotes import LINKS, RATE, michelsons, simulate, with_gaps


@pytest.mark.parametrize("evaluation", ["factorized", "expanded-raw"])
def test_the_combinations_of_the_masks_give_the_numbers_of_pytdi(evaluation):
    data = simulate(1500)
    xyz = [combinations_of(f"{x}2", evaluation, clock=False, from_etas=False)[0] for x in "XYZ"]
    delays = Delays({link: data.delays[f"d_{link}"] for link in LINKS}, RATE, 45)
    ours = np.array(delays.evaluate(xyz, data.measurements))
    np.testing.assert_allclose(ours[:, 400:], michelsons(data, evaluation)[:, 400:], atol=1e-9)

    gappy = with_gaps(data, [(data.measurements, 700, 1)])
    (reached,) = np.isnan(michelsons(gappy, evaluation)).any(axis=0).nonzero()
    low, high = reach_of(xyz, 8.27 * RATE, 8.341 * RATE, 45)
    assert 700 + low <= reached[0] and reached[-1] <= 700 + high < reached[-1] + 8
