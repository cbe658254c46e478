"""Gaps that have dates stay at them, through a mask or an exported file."""

import numpy as np
import pandas as pd
import pytest
from gwpy.segments import DataQualityFlag, SegmentList
from gwpy.timeseries import TimeSeries

import gaptdi
from gaptdi import Gaps
from gaptdi.base.notes import collecting
from tests.helpers import write

HOURLY = {"variable": "telemetry", "step": "1 h"}
SCENARIO = "start: 2035-01-01\nmission_duration: 6 d\nrealizations: 1\nplanned:\n  a: {}\n"


def logged(t0="2035-01-02"):
    """The first hour of 3 January is lost."""
    log = write("log.csv", "start,end\n2035-01-03 00:00,2035-01-03 01:00\n")
    return gaptdi.read_gaps(log, t0=t0, duration="4 d")


def exported(format, t0="2035-01-02"):
    if format == "Mask":
        return gaptdi.mask(logged(t0), **HOURLY)
    gaptdi.export(logged(t0), f"{t0}.{format}", format=format, **HOURLY)
    return f"{t0}.{format}"


def ones():
    return pd.Series(1.0, pd.date_range("2035-01-01", periods=144, freq="h"))


@pytest.mark.parametrize("format", ["Mask", "csv", "segwizard", "npy", "hdf5", "gwpy"])
def test_data_get_the_gap_on_its_date(format):
    data = gaptdi.apply(exported(format), ones(), variable="telemetry")
    assert list(data[data.isna()].index) == [pd.Timestamp("2035-01-03")]


@pytest.mark.parametrize("format", ["Mask", "csv"])
def test_inputs_are_united_by_their_dates(format):
    both = [exported(format), exported(format, "2035-01-01")]
    assert gaptdi.mask(both, **HOURLY).gaps == Gaps([24], [25])
    plan = write("plan.yaml", SCENARIO.format("{every: 9 d, duration: 1 h, first_at: 2 d}"))
    assert len(gaptdi.mask([both[0], plan], **HOURLY).gaps) == 1


def test_bare_numbers_beside_a_dated_input_count_from_its_start():
    inputs = [exported("csv"), write("bare.csv", "start,end\n0,7200\n")]
    assert gaptdi.mask(inputs, **HOURLY).gaps == Gaps([0, 24], [2, 25])


def test_a_mask_that_was_moved_to_the_start_of_data_has_their_date():
    mask = gaptdi.mask(logged(), like=ones(), from_start=True, variable="telemetry")
    data = gaptdi.apply(mask, ones(), variable="telemetry")
    assert np.array_equal(data.notna(), mask) and mask.gaps == Gaps([24], [25])


def test_masks_of_two_dates_are_united_by_sample_with_a_caution():
    one, other = exported("Mask"), exported("Mask", "2035-01-01")
    with collecting() as notes:
        assert gaptdi.read_gaps(one | other).gaps == Gaps([24, 48], [25, 49])
    assert [note.code for note in notes] == ["masks-count-from-two-dates"]


def test_a_scenario_of_another_date_gets_a_caution_whose_remedy_works():
    source = f"file: {exported('csv')}"
    (note,) = gaptdi.load_scenario(write("plan.yaml", SCENARIO.format(f"{{{source}}}"))).notes
    assert '"t0: -86400 s"' in note.text
    plan = write("plan.yaml", SCENARIO.format(f"{{{source}, t0: -86400 s}}"))
    assert gaptdi.mask(plan, **HOURLY).gaps == Gaps([48], [49])
    assert not gaptdi.load_scenario(plan).notes


GPS_OF_2035 = 1735257618
"""astropy.time.Time("2035-01-01").gps"""


def cautions_of(function, *arguments, **keywords):
    with collecting() as notes:
        function(*arguments, **keywords)
    return [note.text for note in notes if note.code.startswith("date-")]


def test_dates_beside_seconds_get_a_caution_whose_remedy_works():
    dated, start = logged("2035-01-01"), GPS_OF_2035 + 7200
    data = TimeSeries(np.ones(72), t0=start, dt=3600)
    in_gps = gaptdi.mask(dated, t0=GPS_OF_2035, variable="telemetry")
    for gaps, count in ((dated, 1), (in_gps, 0)):
        for texts in (
            cautions_of(gaptdi.apply, gaps, data),
            cautions_of(gaptdi.apply, [gaps, 2 * data], np.ones(72), step="1 h"),
            cautions_of(gaptdi.mask, [gaps, 2 * data]),
            cautions_of(gaptdi.segments, [gaps, 2 * data]),
        ):
            assert [f"t0={GPS_OF_2035}," in text for text in texts] == [True] * count
    assert gaptdi.mask(in_gps, like=data, variable="telemetry").gaps == Gaps([46], [47])
    assert not cautions_of(gaptdi.apply, dated, data, from_start=True)
    for t0 in (0, GPS_OF_2035):
        assert not cautions_of(gaptdi.apply, dated, TimeSeries(np.ones(72), t0=t0, dt=3600))


@pytest.mark.parametrize("format", ["gwpy", "segwizard"])
def test_a_list_for_gwpy_that_is_not_in_gps_seconds_says_how_far_off_it_is(format):
    dated = logged("2035-01-01")
    (text,) = cautions_of(gaptdi.export, dated, "a", format=format, marks="gaps", **HOURLY)
    assert f"by {GPS_OF_2035} s" in text
    gaps = DataQualityFlag.read("a", format="hdf5").active if format == "gwpy" else None
    gaps = gaps or SegmentList.read("a", format="segwizard")
    assert gaps.shift(GPS_OF_2035)[0][0] == GPS_OF_2035 + 2 * 86400
    assert not cautions_of(gaptdi.export, dated, "b", format=format, t0=GPS_OF_2035, **HOURLY)
