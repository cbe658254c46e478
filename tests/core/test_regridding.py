"""Masks on other grids, against the definitions worked out sample by sample."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import firwin

import gaptdi
from gaptdi import Gaps, InputError
from gaptdi.core.channels import ALL
from gaptdi.core.record import Record
from tests.helpers import dense, write

SAMPLES = 120
RANGES = st.lists(st.tuples(st.integers(0, SAMPLES), st.sampled_from([1, 2, 7, 40])), max_size=4)


def mask_of(ranges, t0=0.0):
    gaps = Gaps([a for a, _ in ranges], [a + n for a, n in ranges]).clip(0, SAMPLES)
    return gaptdi.Mask(Record(SAMPLES, Fraction(4), t0), {ALL: gaps})


@settings(max_examples=60)
@given(
    RANGES,
    st.sampled_from(["0.1", "0.25", "0.3", "1/3", "2.5", "7.1", "3.14159265358979"]),
    st.sampled_from(["0", "97729089.25", "2e9"]),
    st.sampled_from(["0", "0.125", "3.5", "-2.5"]),
)
def test_any_step_and_any_origin(ranges, step, t0, shift):
    whole, step = mask_of(ranges, float(t0)), Fraction(step)
    part = whole.part(0, None, step, t0=float(t0) + float(shift))
    lost = [(-math.inf, 0), *((Fraction(a, 4), Fraction(b, 4)) for a, b in whole.gaps)]
    shares, begin = [], Fraction(shift)
    while begin < 30:
        end = min(begin + step, 30)
        overlap = sum(max(min(b, end) - max(a, begin), 0) for a, b in lost)
        shares.append(1 - overlap / (end - begin))
        begin += step
    assert np.asarray(part).tolist() == [share == 1 for share in shares]
    assert part.array("fraction") == pytest.approx(np.array(shares, float), abs=1e-9)


@settings(max_examples=40)
@given(RANGES, st.sampled_from([1, 4, 10]), st.sampled_from([1, 2, 9, 20, 45]))
def test_a_filter_spoils_what_a_convolution_does(ranges, factor, taps):
    whole = mask_of(ranges)
    series = np.where(dense(whole.gaps, SAMPLES), np.nan, 1.0)
    spoilt = np.isnan(np.convolve(series, np.ones(taps), "same")[::factor])
    part = whole.part(0, None, Fraction(factor, 4), filter_taps=taps)
    assert np.array_equal(part.array(marks="gaps"), spoilt)


def test_a_filter_of_145_taps_spoils_90_samples_where_the_step_marks_76():
    options = {"duration": "1 h", "step": "2.5 s"}
    assert gaptdi.mask([(1000, 1100)], **options).gaps.samples == 76
    filtered = gaptdi.mask([(1000, 1100)], **options, filter_taps=145)
    x2 = gaptdi.mask([(1000, 1100)], duration="1 h").array("nan")
    real = np.convolve(x2, firwin(145, 0.15, fs=4), "same")[::10]
    assert filtered.gaps.samples == 90 and np.array_equal(np.isnan(real), ~np.asarray(filtered))


def test_masks_unite_and_keep_their_shares():
    one, other = (mask_of([pair]).part(0, None, Fraction(10)) for pair in ((0, 10), (5, 15)))
    assert (one | other).array("fraction").tolist() == [0.5, 1, 1]
    assert np.asarray(one | other).tolist() == [False, True, True]
    with pytest.raises(InputError, match="different grids"):
        one | mask_of([])


def test_a_mask_describes_itself_on_its_own_grid():
    fine = gaptdi.read_gaps([(10, 12), (5000, 5001)], duration="1 d")
    mask = gaptdi.mask(fine, variable="telemetry", end="100 s", step="5 s")
    assert repr(mask).endswith("20 samples at 0.2 Hz from t0 = 0 s; 1 gaps, 1 samples missing>")


def test_a_sample_rate_that_is_not_the_masks_is_warned_of(caplog):
    mask = gaptdi.mask(["planned", [(10, 15)]], sample_rate=0.2, end="1 h")
    assert mask.record.fs == 4 and "use --step" in caplog.text


def test_a_union_that_keeps_gaps_from_being_widened_gets_a_caution(caplog):
    gaps = gaptdi.read_gaps([(1000, 1100)], duration="1 h")
    telemetry, x2 = gaptdi.mask(gaps, variable="telemetry"), gaptdi.mask(gaps)
    assert (x2 | x2).gaps == x2.gaps and "will not widen" not in caplog.text
    assert (telemetry | x2).stage == "tdi" and "will not widen" in caplog.text


def test_time_before_a_coarse_mask_has_no_valid_share():
    gaps = gaptdi.read_gaps([(5, 5.5)], duration="10 s")
    coarse = gaptdi.mask(gaps, variable="telemetry", step="2s", start="4s")
    earlier = gaptdi.mask(coarse, variable="telemetry", t0=0)
    assert earlier.array("fraction").tolist() == [0, 0, 0.75, 1, 1]


def test_time_before_the_record_is_missing_in_every_channel():
    log = write("log.csv", "start_s,end_s,channel\n105,106,sci_12\n")
    gaps = gaptdi.read_gaps(log, duration="20 s", t0=100)
    earlier = gaptdi.mask(gaps, variable="telemetry", t0=96)
    assert gaptdi.mask(earlier, variable="sci_21").gaps == Gaps([0], [16])
    assert gaptdi.mask(earlier, variable="sci_12").gaps == Gaps([0, 36], [16, 40])
