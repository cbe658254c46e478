"""Objects of GWpy, astropy, xarray and pandas keep their times and their units."""

from datetime import datetime
from fractions import Fraction

import astropy.units as u
import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from astropy.table import QTable, Table
from astropy.time import Time, TimeDelta
from astropy.utils import iers
from astropy.utils.masked import Masked
from gwpy.frequencyseries import FrequencySeries
from gwpy.segments import DataQualityFlag, Segment, SegmentList
from gwpy.timeseries import TimeSeries, TimeSeriesDict

import gaptdi
from gaptdi import Gaps, InputError
from gaptdi.base.notes import collecting
from gaptdi.core.channels import LINKS
from tests.helpers import runs_of, scenario, write

iers.conf.auto_download = False
pytestmark = pytest.mark.filterwarnings("ignore:.*dubious year")

TIMES = 1000 + 5 * np.arange(400)
DATES = np.datetime64("2035-01-01T06:00:00") + 5 * np.arange(400)
RAW = {"variable": "telemetry"}

IN_SECONDS = {
    "gwpy": lambda x: TimeSeries(x, t0=1000, dt=5, unit="m", name="X"),
    "xarray": lambda x: xr.DataArray(x, {"time": TIMES}, attrs={"units": "m"}),
    "xarray in minutes": lambda x: xr.DataArray(x, [("t", TIMES / 60, {"units": "min"})]),
    "series": lambda x: pd.Series(x, TIMES.astype(float), name="X"),
    "series of integers": lambda x: pd.Series(x, TIMES),
    "series of spans": lambda x: pd.Series(x, pd.to_timedelta(TIMES, "s")),
    "frame": lambda x: pd.DataFrame({"X": x}, TIMES.astype(float)),
}
DATED = {
    "xarray": lambda x: xr.DataArray(x, {"time": DATES}),
    "series": lambda x: pd.Series(x, DATES),
    "zoned": lambda x: pd.Series(x, DATES).tz_localize("UTC").tz_convert("Asia/Tokyo"),
    "frame": lambda x: pd.DataFrame({"X": x}, DATES),
}


def with_gap():
    return np.where((TIMES >= 2000) & (TIMES < 2050), np.nan, 1.0)


@pytest.mark.parametrize("make", IN_SECONDS.values(), ids=IN_SECONDS)
def test_a_series_keeps_its_times(make):
    recording = gaptdi.read_gaps(make(with_gap()))
    assert recording.record.times(recording.gaps.start).tolist() == [2000]
    assert recording.record.dt == 5
    data = make(np.ones(400))
    for gaps in (recording, SegmentList([Segment(2000, 2050)]), [(1000, 1050)]):
        copy = gaptdi.apply(gaps, data, **RAW)
        assert type(copy) is type(data) and repr(copy) == repr(make(with_gap()))
        np.testing.assert_array_equal(np.ravel(np.asarray(copy)), with_gap())
    assert np.isfinite(np.asarray(data)).all()
    with pytest.raises(InputError, match="states a rate"):
        gaptdi.read_gaps(data, sample_rate="4 Hz")


@pytest.mark.parametrize("make", DATED.values(), ids=DATED)
def test_a_series_keeps_its_dates(make):
    log = write("log.csv", "start,end\n2035-01-01T06:16:40,2035-01-01T06:17:30\n")
    plan = scenario(
        "start: 2035-01-01\nmission_duration: 1 d\n"
        "planned: {a: {every: 1 d, first_at: 22600 s, duration: 50 s, jitter: 0 s}}"
    )
    for gaps in (log, plan, make(with_gap()), [(1000, 1050)]):
        copy = gaptdi.apply(gaps, make(np.ones(400)), **RAW)
        np.testing.assert_array_equal(np.ravel(np.asarray(copy)), with_gap())
    assert gaptdi.read_gaps(make(with_gap())).time_zero == "2035-01-01T06:00:00+00:00"


@pytest.mark.parametrize("unit", ["s", "ms", "ns"])
def test_a_record_array_may_have_dates(unit):
    data = np.rec.fromarrays([DATES.astype(f"datetime64[{unit}]"), np.ones(400)], names="t,X")
    np.save("data.npy", data)
    gaps = [(datetime(2035, 1, 1, 6, 16, 40), datetime(2035, 1, 1, 6, 17, 30))]
    gaptdi.apply(gaps, "data.npy", "copy.npy", **RAW)
    for copy in (gaptdi.apply(gaps, data, **RAW), np.load("copy.npy")):
        np.testing.assert_array_equal(copy["X"], with_gap())
        np.testing.assert_array_equal(copy["t"], DATES)


def test_named_series_get_their_masks_by_name():
    frame = pd.DataFrame({"Z": 1.0, "t": TIMES, "X": 1.0, "Y": 1.0})
    array = xr.DataArray(np.ones((3, 400)), {"variable": list("ZXY"), "time": TIMES})
    for data in (frame, array, array.T):
        copy = gaptdi.apply({"tmi_23": [(100, 200)]}, data, variable="X2,Y2,Z2")
        series = [copy[name] if data is frame else copy.sel(variable=name) for name in "XYZ"]
        assert [len(runs_of(np.isnan(one))) for one in series] == [0, 1, 1]


def test_several_channels_share_their_times():
    one = TimeSeries(with_gap(), t0=1000, dt=5)
    dataset = xr.Dataset({"sci_12": ("time", with_gap())}, {"time": TIMES})
    for channels in (TimeSeriesDict(sci_12=one), dataset, dataset.to_dataframe()):
        recording = gaptdi.read_gaps(channels)
        assert (recording.record.t0, recording.gaps) == (1000, Gaps([200], [210]))
    with pytest.raises(InputError, match="different times"):
        gaptdi.read_gaps({"sci_12": one, "sci_13": TimeSeries(with_gap(), t0=0, dt=5)})


def test_a_fine_step_is_exact():
    series = pd.Series(np.ones(9000), 1e9 + np.arange(9000) / 4096)
    assert gaptdi.read_gaps(series).record.rate == 4096


@pytest.mark.parametrize("rate", [Fraction(3), Fraction(3, 10), Fraction(7, 2), Fraction(10)])
@pytest.mark.parametrize(("t0", "rows"), [(0, 900), (1e9, 900), (1e9, 200_000)])
def test_a_step_that_is_no_decimal_gives_its_exact_rate(rate, t0, rows):
    series = pd.Series(np.ones(rows), t0 + np.arange(rows) / float(rate))
    assert gaptdi.read_gaps(series).record.rate == rate


def test_row_numbers_are_not_times():
    assert gaptdi.read_gaps(pd.Series(with_gap())[100:]).record.dt == 0.25


@pytest.mark.parametrize(
    "series",
    [
        pd.Series(1.0, [0.0, 1, 2, 4, 5]),
        pd.Series(1.0, [0.0, 1, 3, 2, 4]),
        pd.Series(1.0, list("abc")),
        TimeSeries(np.ones(3), times=[0, 1, 5]),
        FrequencySeries(np.ones(3), df=1),
    ],
)
def test_other_axes_are_refused(series):
    with pytest.raises(InputError, match=r"grid|time"):
        gaptdi.read_gaps(series)


@pytest.mark.parametrize("isgood", [True, False])
def test_a_flag_is_read_with_its_known_time(isgood):
    active = [(1000, 2000), (2050, 3000)] if isgood else [(2000, 2050)]
    flag = DataQualityFlag("L0:A:1", known=[(1000, 3000)], active=active, isgood=isgood)
    copy = gaptdi.apply(flag, TimeSeries(np.ones(400), t0=1000, dt=5), **RAW)
    np.testing.assert_array_equal(copy.value, with_gap())


@pytest.mark.parametrize(
    "gaps",
    [
        [(1 * u.h, 90 * u.min)],
        [[1, 1.5]] * u.h,
        {"all": [[1, 1.5]] * u.h},
        {"all": [(1 * u.h, 90 * u.min)]},
        QTable({"start": [1] * u.h, "duration": [30] * u.min}),
        Table({"start": [1] * u.h, "end": [90] * u.min}),
        Time([["2035-01-01T01:00:37", "2035-01-01T01:30:37"]], scale="tai"),
        np.array([[60, 90]], "timedelta64[m]"),
        np.array([["2035-01-01T01:00", "2035-01-01T01:30"]], "datetime64[ns]"),
        pd.IntervalIndex.from_tuples([(3600, 5400)]),
    ],
)
def test_pairs_keep_their_units(gaps):
    options = {"t0": Time("2035-01-01"), "duration": 1 * u.day, "sample_rate": 1000 * u.mHz}
    assert gaptdi.read_gaps(gaps, **options).gaps == Gaps([3600], [5400])


def test_options_keep_their_units():
    plain = gaptdi.widen("120 s", order=[21, 45], arm_length="2e9 m").rows()
    for gap in (2 * u.min, TimeDelta(2 * u.min), np.timedelta64(2, "m")):
        assert gaptdi.widen(gap, order=np.array([21, 45]), arm_length=2e6 * u.km).rows() == plain
    changed = gaptdi.load_scenario("planned", set={"planned.short.duration": 2 * u.min})
    assert changed == gaptdi.load_scenario("planned", set={"planned.short.duration": "120 s"})
    masks = [
        gaptdi.mask([(100, 110)], duration="500 s", light_times=times).gaps
        for times in (
            dict.fromkeys(LINKS, 9.0),
            dict.fromkeys(LINKS, np.full(2000, 9000) * u.ms),
            dict.fromkeys(LINKS, 9000 * u.ms),
            np.full((2000, 6), 9000) * u.ms,
        )
    ]
    assert masks[1:] == masks[:1] * 3
    with pytest.raises(InputError, match="not a unit of time"):
        gaptdi.widen(3 * u.kg)


@pytest.mark.parametrize(("title", "step"), [("hours", 3600), ("ms", 1e-3), ("t (d)", 86400)])
def test_the_title_of_an_index_gives_its_unit(title, step):
    assert gaptdi.read_gaps(pd.Series([2.0, 3.0], pd.Index([0, 1], name=title))).record.dt == step


@pytest.mark.parametrize(
    ("title", "step"), [("time (samples)", 0.25), ("t_sample", 0.25), ("sample_time", 1)]
)
def test_an_index_in_samples_is_not_in_seconds(title, step):
    assert gaptdi.read_gaps(pd.Series([2.0, 3.0], pd.Index([0, 1], name=title))).record.dt == step


@pytest.mark.parametrize("title", ["time_mjd", "time (rev)"])
def test_an_index_that_is_not_in_seconds_is_not_read_in_them(title):
    with pytest.raises(InputError, match="no known time"):
        gaptdi.read_gaps(pd.Series([2.0, 3.0], pd.Index([60000.0, 60000.5], name=title)))


def test_a_frame_with_durations_is_a_list_and_not_data_with_no_gaps():
    with pytest.raises(InputError, match="--columns start=time"):
        gaptdi.read_gaps(pd.DataFrame({"time": [1.0, 3, 5], "duration": [0.5, 0.7, 1.5]}))


def test_a_masked_array_has_gaps_where_it_is_masked_or_flagged():
    flags = np.ma.array([0, 1, 0, 0], mask=[0, 0, 0, 1])
    assert list(gaptdi.read_gaps(flags, lists="gaps").gaps) == [(1, 2), (3, 4)]
    assert list(gaptdi.read_gaps(flags, lists="valid").gaps) == [(0, 1), (2, 4)]
    assert list(gaptdi.read_gaps(2.5 * flags[:, None]).gaps) == [(3, 4)]


def test_gaps_of_beatnotes_that_the_etas_lack_get_a_caution():
    recording = gaptdi.read_gaps({"eta_12": [(1, 2)], "sci_12": [(3, 4)]}, duration=9)
    assert [note.code for note in recording.notes] == ["input-only-etas-read"]


def test_a_column_that_is_named_for_a_series_gets_that_one_beside_others():
    frame = pd.DataFrame({"t": np.arange(5.0), "ref_13": 1.0, "other": 1.0})
    data = gaptdi.apply({"sci_12": [(1, 2)], "ref_13": [(3, 4)]}, frame, variable="sci_12,ref_13")
    assert (list(data.t[data.ref_13.isna()]), list(data.t[data.other.isna()])) == ([3], [1])


def lost(series):
    return runs_of(np.isnan(np.asarray(series)))


@pytest.mark.parametrize("variable", ["telemetry", "A2,E2,T2"])
@pytest.mark.parametrize("values", [np.sin(TIMES), 1.0 * TIMES**2], ids=["swings", "rises"])
def test_the_channel_t_is_not_the_time(variable, values):
    gaps = SegmentList([Segment(2000, 2050)])
    plain = gaptdi.apply(gaps, pd.Series(values, TIMES), variable=variable.split(",")[-1])
    frame = pd.DataFrame({"t": TIMES, "A": values, "E": values, "T": values})
    records = frame.to_records(index=False)
    for data in (frame, frame.set_index("t"), records):
        assert lost(gaptdi.apply(gaps, data, variable=variable)["T"]) == lost(plain)
    array = xr.DataArray([values] * 3, {"channel": list("AET"), "t": TIMES})
    assert lost(gaptdi.apply(gaps, array, variable=variable).sel(channel="T")) == lost(plain)
    np.save("data.npy", records)
    gaptdi.apply(gaps, "data.npy", "copy.npy", variable=variable)
    assert lost(np.load("copy.npy")["T"]) == lost(plain)


def test_the_gaps_of_the_channel_t_are_read_or_refused():
    frame = pd.DataFrame({"t": TIMES, "T": with_gap()})
    for data in (frame, frame.set_index("t")):
        assert gaptdi.read_gaps(data).gaps == Gaps([200], [210])
    with pytest.raises(InputError, match="channel"):
        gaptdi.read_gaps(frame.assign(A=0.3))


@pytest.mark.parametrize("titles", ["T,X", "X,T", "T,A,E", "X,times", "X,gps", "time_gps,X"])
def test_a_column_of_times_places_the_gaps_and_gets_none(titles):
    columns = {title: 1.0 if title in "XAE" else TIMES for title in titles.split(",")}
    frame = pd.DataFrame(columns, dtype=float)
    for data in (frame, frame.to_records(index=False)):
        copy = gaptdi.apply(SegmentList([Segment(2000, 2050)]), data, **RAW)
        for title in columns:
            np.testing.assert_array_equal(copy[title], with_gap() if title in "XAE" else TIMES)


def test_uneven_times_titled_t_are_refused():
    with pytest.raises(InputError, match="grid"):
        gaptdi.apply([(1, 2)], pd.DataFrame({"T": 1.0 * TIMES, "X": 1.0}).drop(range(50, 90)))


def test_times_of_an_unknown_title_get_a_caution_in_any_column():
    frame = pd.DataFrame({"X": 1.0, "clock": 1.0 * TIMES})
    for data, place in ((frame, "clock"), (frame.to_numpy(), "2")):
        with collecting() as notes:
            gaptdi.apply([(1000, 1050)], data, step="5 s", **RAW)
        (note,) = (note for note in notes if note.code == "data-times-get-gaps")
        assert f"series {place} of" in note.text


@pytest.mark.parametrize("make", [IN_SECONDS[name] for name in ("gwpy", "xarray", "series")])
def test_a_list_of_series_keeps_their_times(make):
    gaps, one = gaptdi.read_gaps([(2000, 2050)], t0=0, duration="1 h"), make(np.ones(400))
    copy = gaptdi.apply(gaps, [one, one, one], step="5 s", **RAW)
    np.testing.assert_array_equal(copy, [with_gap()] * 3)
    with pytest.raises(InputError, match="different times"):
        gaptdi.apply(gaps, [one, TimeSeries(np.ones(400), t0=0, dt=5)], step="5 s")


def test_any_table_with_fields_keeps_its_times():
    gaps = gaptdi.read_gaps([(2000, 2050)], t0=0, duration="1 h")
    table = Table({"t": TIMES, "X": np.ones(400)})
    in_minutes = {"t": TIMES / 60 * u.min, "X": np.ones(400)}
    with h5py.File("data.h5", "w") as file:
        file["tdi"] = table.as_array()
        for data in (table, Table(in_minutes), QTable(in_minutes), file["tdi"]):
            copy = gaptdi.apply(gaps, data, step="5 s", **RAW)
            np.testing.assert_array_equal(copy["X"], with_gap())


@pytest.mark.parametrize("dtype", [bool, int, float])
def test_masked_flags_need_their_polarity(dtype):
    with pytest.raises(InputError, match="--lists"):
        gaptdi.read_gaps(np.ma.array([0, 1, 0, 7], dtype, mask=[0, 0, 0, 1]))
    constant = np.ma.array([1, 1, 1, 0], dtype, mask=[0, 0, 0, 1])
    assert gaptdi.read_gaps(constant).gaps == Gaps([3], [4])


@pytest.mark.parametrize("unit", [1, u.Hz])
def test_the_mask_of_an_astropy_array_is_kept(unit):
    data = Masked(np.full(4, 0.3) * unit, mask=[0, 0, 0, 1])
    assert gaptdi.read_gaps(data).gaps == gaptdi.read_gaps({"sci_12": data}).gaps == Gaps([3], [4])
    copy = gaptdi.apply([(1, 2)], data, step="1 s", **RAW)
    assert gaptdi.read_gaps(copy).gaps == Gaps([1, 3], [2, 4])


def test_times_that_begin_with_nan_are_refused():
    frame = pd.DataFrame({"t": [np.nan, *range(1, 50)], "X": 2.5})
    with pytest.raises(InputError, match="off any one grid"):
        gaptdi.read_gaps(frame)
