from datetime import UTC, datetime, timedelta

import pytest

from gaptdi import InputError, read_gaps
from gaptdi.base import units
from gaptdi.base.time_scales import TIME_SCALES


@pytest.mark.parametrize(
    ("text", "in_utc"),
    [
        ("2035-03-01", "2035-03-01T00:00"),
        ("2035/3/1 9:05", "2035-03-01T09:05"),
        ("20350301T101500Z", "2035-03-01T10:15"),
        ("2035-03-01T10-05", "2035-03-01T15:00"),
        ("2035-03-01T10", "2035-03-01T10:00"),
        ("2035-03-01_10:15:00,25 UTC", "2035-03-01T10:15:00.25"),
        ("2035-03-01T12:30.5", "2035-03-01T12:30:30"),
        ("2035-03-01 10.15.30", "2035-03-01T10:15:30"),
        ("2035-01-02+02:00", "2035-01-01T22:00"),
        ("2035-01-02T00:00-0530", "2035-01-02T05:30"),
        ("2035-01-02 00:00 UTC+2", "2035-01-01T22:00"),
        ("2037-064T00:00:00Z", "2037-03-05T00:00"),
        ("2008:292:00:00:00", "2008-10-18T00:00"),
        ("2008:366:23:59:59.5", "2008-12-31T23:59:59.5"),
        ("2035-W09-4", "2035-03-01T00:00"),
        ("2 Jan 2035 12:00", "2035-01-02T12:00"),
        ("02-JAN-2035 12:00:01", "2035-01-02T12:00:01"),
        ("Tue, 02 Jan 2035 12:00:00 GMT", "2035-01-02T12:00"),
        ("January 2nd, 2035 at 3 PM", "2035-01-02T15:00"),
        ("02.01.2035 12:00", "2035-01-02T12:00"),
        ("14/01/2035", "2035-01-14T00:00"),
        ("1/14/2035", "2035-01-14T00:00"),
        ("2035-03-01 11:15 AM", "2035-03-01T11:15"),
        ("2035-03-01 12:15 am", "2035-03-01T00:15"),
        ("2035-03-01 12:15 p.m. EST", "2035-03-01T17:15"),
        ("2016-12-31T23:59:60Z", "2017-01-01T00:00"),
        ("2017-01-01T00:59:60.5+01:00", "2017-01-01T00:00"),
        ("2035-03-01T24:00:00", "2035-03-02T00:00"),
        ("2035-03-25 01:30 CET", "2035-03-25T00:30"),
        ("2035-07-01 12:00 Europe/Berlin", "2035-07-01T10:00"),
    ],
)
def test_dates(text, in_utc):
    expected = datetime.fromisoformat(in_utc).replace(tzinfo=UTC)
    assert units.parse_date(text) == units.parse_origin(text, "--t0") == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("2035-03-01 10.15", "minutes or a part of an hour"),
        ("2035-03-01T10.5", "minutes or a part of an hour"),
        ("2035-01-02-05:00", "a time or in a zone"),
        ("2035-03-01-10-15", "is not clear"),
        ("2035-03-01 10-05", "is not clear"),
        ("2035-03-01T10-15", "is not clear"),
        ("02/01/2035", "day-month or month-day"),
        ("31/01/35", "two digits"),
        ("2035-02-30", "no such day"),
        ("2035-366", "no such day"),
        ("2035-03-01T24:00:01", "no such time"),
        ("2035-03-01T10:15:60", "second 60"),
        ("2035-03-01 13:00 PM", "1 to 12"),
        ("2035-03-01 10:00 IST", "not one clear time zone"),
        ("2035-03-25 02:30 Europe/Berlin", "skip or show twice"),
    ],
)
def test_dates_that_are_refused(text, words):
    assert units.parse_date(text) is None
    with pytest.raises(InputError, match=f"^--t0 is .*{words}"):
        units.parse_origin(text, "--t0")


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("PT1H30M", 5400), ("P1DT12H", 129_600), ("PT0,5S", 0.5), ("P2W", 1_209_600)],
)
def test_iso_durations(text, seconds):
    assert units.parse_time(text, "x") == seconds


@pytest.mark.parametrize("text", ["P1M", "P", "PT", "P1H", "P1DT"])
def test_iso_durations_that_are_refused(text):
    with pytest.raises(InputError, match=r"^x is"):
        units.parse_time(text, "x")


@pytest.mark.parametrize(
    ("scale", "count", "date"),
    [
        ("gps", 0, "1980-01-06T00:00:00"),
        ("gps", 1_000_000_000, "2011-09-14T01:46:25"),
        ("gps", 1_126_259_462, "2015-09-14T09:50:45"),  # GW150914
        ("gps", 1_187_008_882, "2017-08-17T12:41:04"),  # GW170817
        ("unix", 1_000_000_000, "2001-09-09T01:46:40"),
        ("mjd", 51_544.5, "2000-01-01T12:00:00"),
        ("jd", 2_451_545, "2000-01-01T12:00:00"),
    ],
)
def test_time_scales(scale, count, date):
    date = datetime.fromisoformat(date).replace(tzinfo=UTC)
    assert TIME_SCALES[scale].count_at(date) == count
    assert TIME_SCALES[scale].date_at(count) == date


def test_gps_counts_a_leap_second():
    gps, new_year = TIME_SCALES["gps"], datetime(2017, 1, 1, tzinfo=UTC)
    assert gps.count_at(new_year) - gps.count_at(new_year - timedelta(seconds=1)) == 2


@pytest.mark.parametrize(
    ("pattern", "times", "hours_in_utc"),
    [
        ("%H:%M %p", ["12:00 AM", "09:00 AM", "12:00 PM", "03:00 PM"], [0, 9, 12, 15]),
        ("%H:%M %p", ["00:00 AM", "09:00 AM", "12:00 PM", "15:00 PM"], [0, 9, 12, 15]),
        ("%X %p", ["09:00:00 AM", "03:00:00 PM"], [9, 15]),
        ("%I:%M", ["09:00", "12:00", "15:00"], [9, 12, 15]),
        ("%I:%M AM", ["12:00 AM", "09:00 AM"], [0, 9]),
        ("%I:%M PM", ["12:00 PM", "03:00 PM"], [12, 15]),
        ("%H:%M CET", ["09:00 CET", "15:00 CET"], [8, 14]),
        ("%I:%M am", ["12:00 am", "09:00 am"], [0, 9]),
        ("%H:%M (team A)", ["12:00 (team A)", "15:00 (team A)"], [12, 15]),
        ("%H:%M (TEAM A)", ["12:00 (TEAM A)", "15:00 (TEAM A)"], [12, 15]),
        ("%H-%M H", ["09-00 H", "15-00 H"], [9, 15]),
    ],
)
def test_a_pattern_drops_no_part_of_the_time(tmp_path, pattern, times, hours_in_utc):
    path = tmp_path / "log.csv"
    path.write_text("start,duration\n" + "".join(f"01/03/35 {time},60 s\n" for time in times))
    log = read_gaps(path, date_format=f"%d/%m/%y {pattern}", span=True)
    starts = [log.start_date + timedelta(seconds=n * log.record.dt) for n in log.gaps.start]
    assert starts == [datetime(2035, 3, 1, hour, tzinfo=UTC) for hour in hours_in_utc]


def test_a_week_53_that_is_not_counted_as_in_iso_8601_is_read(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("start,duration\n2035-W53-1,60 s\n")
    log = read_gaps(path, date_format="%Y-W%W-%w", span=True)
    assert log.start_date == datetime(2035, 12, 31, tzinfo=UTC)


@pytest.mark.parametrize("days", [["2034-W53-1"], ["2034-W52-1", "2034-W53-1"]])
def test_a_week_53_that_the_year_lacks_is_refused(tmp_path, days):
    path = tmp_path / "log.csv"
    path.write_text("start,duration\n" + "".join(f"{day},60 s\n" for day in days))
    with pytest.raises(InputError, match="no such day"):
        read_gaps(path, span=True)


@pytest.mark.parametrize(("year", "pattern"), [("2035", "%Y"), ("35-", "%y-"), ("2035_", "%Y_")])
def test_a_day_366_that_the_year_lacks_is_refused_under_a_pattern_too(tmp_path, year, pattern):
    path = tmp_path / "log.csv"
    path.write_text(f"start,duration\n{year}365 10h,60 s\n{year}366 10h,60 s\n")
    with pytest.raises(InputError, match="no such day"):
        read_gaps(path, date_format=f"{pattern}%j %Hh", span=True)
