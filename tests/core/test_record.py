import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaptdi.base.units import YEAR
from gaptdi.core.record import Record


@pytest.mark.parametrize(("rate", "samples"), [(4, 504_910_805), (Fraction(1, 10), 12_622_771)])
def test_four_years(rate, samples):
    assert Record.lasting(4 * YEAR, Fraction(rate), "").samples == samples


@given(
    st.integers(0, 10**10),
    st.integers(0, 10**6),
    st.sampled_from(["4", "10", "0.1", "1/15", "3", "16"]),
    st.sampled_from(["0", "2000000000.1", "-5.3"]),
)
def test_rounding_error_moves_no_edge(start, duration, rate, t0):
    start, duration = Fraction(start, 100), Fraction(duration, 100)
    rate, t0 = Fraction(rate), Fraction(t0)
    record = Record(10**13, rate, float(t0))
    first, last = record.locate(np.array([float(t0 + start)]), float(duration))
    assert (first[0], last[0]) == (math.ceil(start * rate), math.ceil((start + duration) * rate))


def test_one_step_always_removes_one_sample():
    starts = np.random.default_rng(0).uniform(0, 4 * YEAR - 1, 2_000_000)
    first, last = Record(504_910_805).locate(starts, 0.25)
    assert set(last - first) == {1}
