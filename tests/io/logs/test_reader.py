"""Logs as people keep them: their times, their headers, and the one refusal."""

import logging
import re
import shlex
from datetime import datetime, timedelta

import pytest

import gaptdi
from gaptdi import InputError
from tests.helpers import write

HOUR, DAY = 3600, 86400
DATED = {"t0": "2035-01-01"}


def read(lines, **options):
    """Read a log whose lines are parted by " / ", in a record of 100 days."""
    text = lines.replace(" / ", "\n") + "\n"
    return gaptdi.read_gaps(write("log.csv", text), **{"duration": "100 d", **options})


def seconds(recording):
    return [(start / 4, end / 4) for start, end in recording.gaps]


def warnings(caplog):
    return " ".join(r.getMessage() for r in caplog.records if r.levelno >= logging.WARNING)


@pytest.mark.parametrize(
    ("lines", "options"),
    [
        ("start,end,duration [rev] / 6,6.5,0.5", {"time_unit": "6h"}),
        ("start [rev],end [rev] / 6,6.5", {"time_unit": timedelta(hours=6)}),
        ("start,end / (rev),(rev) / 6,6.5", {"time_unit": "6 h"}),
        ("start,end,duration_h / 36,39,3", {}),
        ("start_h,end_h,duration / 36,38,2:00 / 38,38.5,30:00 / 38.5,39,about 1 h", {}),
        ("36,39", {"time_unit": "h"}),
        ("start_d,duration / 1.5,3", {"time_unit": "h"}),
        ("start_s,duration,unit / 129600,3,h", {}),
        ("start_s,duration,Duration unit / 129600,2,h / 136800,60,min", {}),
        ("start,end,unit / 36,39,hours", {}),
        ("start_us,end_us / 129600e6,140400e6", {}),
        ("Units: hours / start,end / 36,39", {}),
        ("# All times are in days / 1.5,1.625", {}),
        ("# Durations in minutes / start_d,duration / 1.5,180", {}),
        ("start_h,end_h / 36,39 h", {}),
        ("start,duration / P1DT12H,PT1H30M / 37.5 h,01:30:00", {}),
        ("start_h,duration (hh:mm) / 36,3:00", {}),
        ("start_h,duration (h:mm:ss) / 36,3:00:00", {}),
        ("start_h,duration (d) / 36,3:00:00", {}),
        ("start_h,duration / 36,0 days 03:00:00", {}),
        ("ticket,start_h,end_h / #101,36,37 / #INC-2,37,39", {}),
        ('source,start_h,end_h / "# 13",36,39', {}),
        ('start_h,end_h / "# a",b / 36,39 # checked, twice', {}),
        ('start_h,end_h,note / 36,39,"a / # lists: valid / b"', {}),
        ('"A title / # lists: valid / goes on",, / start_h,end_h / 36,39', {}),
        ('"Start / (h)","End / (h)" / 36,39', {}),
        ("# start_h,duration_h,reason for the outage / 36,2, / 38,1,", {}),
        ("# start_h duration_h reason for the outage / 36 3 x", {"lists": "gaps"}),
        ("Outage began (h),Service restored (h) / 36,39", {}),
        ("start_h,duration_h,assigned to,end user / 36,3,Bo,ESA", {}),
        ("start_h,end_h,event order / 36,37,1 / 37,39,2", {}),
        ("# Duration in days: 10 / start_s,duration / 129600,10800", {}),
        ("# start of the gap, end of the gap / 129600,140400,10800", {}),
        ("A,B,C / x,36,39", {"columns": "start=B,end=c", "time_unit": "h"}),
        ("Off (h),How long (min) / 36,180", {"columns": {"start": "Off", "duration": "2"}}),
        ("x,39,36", {"columns": "start=3,end=2", "time_unit": "h"}),
        ("date,start,end / 2035-01-02,12:00,15:00", DATED),
        ("start,end,date / 12:00,3 PM,2 Jan 2035", DATED),
        ("start,end,when / 12:00,15:00,2035-01-02", DATED),
        ("start,end / 49311.5,49311.625", {**DATED, "time_unit": "excel"}),
        ("6 6.5 0.5001", {"time_unit": "6h", "lists": "gaps"}),
        ("date,start,duration_h / 2035-01-02,12:00,3", DATED),
        ("start,end / 2035-01-02 13:00 CET,16:00", DATED),
        ("Tag;Von;Bis / 02.01.2035;12:00;15:00", {**DATED, "columns": "start=Von,end=Bis"}),
        ("start,duration / 2035-01-02T12:00,180", {**DATED, "time_unit": "min"}),
        ("start end / 2035-01-02 12:00 PM 2035-01-02 3:00 PM", DATED),
        ("start             end / 2 Jan 2035 12:00  2 Jan 2035 15:00", DATED),
        ("2 Jan 2035 12:00,2 Jan 2035 15:00", DATED),
        ("start,end / 02/01/2035 12:00,02/01/2035 15:00", {**DATED, "date_format": "day-first"}),
        ("start,end / 01/02/2035 12:00,01/02/2035 15:00", {**DATED, "date_format": "%m/%d/%Y"}),
        ("start,end / 2/1/35 12.00,2/1/35 15.00", {**DATED, "date_format": "%d/%m/%y %H.%M"}),
        ("start,end / 2035010212,2035010215", {"t0": "2035010100", "date_format": "%Y%m%d%H"}),
        ("start,end / 2035-01-02T14:00+02:00,2035-01-02T15:00Z", DATED),
        ("start_mjd,end_mjd / 64329.5,64329.625", {"t0": 64328}),
        ("start_mjd,end / 64329.5,64329.625", DATED),
        ("start_jd,duration_h / 2464330,3", {"t0": "2464328.5"}),
        ("START,STOP / 64329.5,64329.625", {"t0": "64328", "time_unit": "mjd"}),
        ("Times in MJD / START,STOP / 64329.5,64329.625", DATED),
        ("start_unix,end_unix / 2051352000,2051362800", DATED),
        ("start_unix_ms,end_unix_ms / 2051352000000,2051362800000", {"t0": 2051222400}),
        ("start_gps,duration / 1735387218,10800", DATED),
        ("start_gps,end_gps / 1735387218,1735398018", {"t0": 1735257618}),
        ("1735387218 1735398018", {**DATED, "time_unit": "gps", "lists": "gaps"}),
    ],
)
def test_forms_of_one_gap_that_need_no_warning(lines, options, caplog):
    assert seconds(read(lines, **options)) == [(36 * HOUR, 39 * HOUR)]
    assert warnings(caplog) == ""


@pytest.mark.parametrize(
    "lines",
    [
        "start,end,utc_offset / 2035-01-02T14:00,2035-01-02T17:00,+02:00",
        "start,end,UTC offset / 2035-01-02T06:30,2035-01-02T09:30,-5.5",
        "start,end,tz / 2035-01-02T13:00,2035-01-02T14:00,CET / 2035-01-02T13:00,15:00,UTC",
        "start,tz,end,tz / 2035-01-02T13:00,CET,2035-01-02T15:00,UTC",
        "start,end,start_tz,end_tz / 2035-01-02T13:00,2035-01-02T10:00,CET,EST",
        "start,end,time system / 2035-01-02T12:00:37,2035-01-02T15:00:37,TAI",
        "Times in CET / start,end / 2035-01-02T13:00,2035-01-02T16:00",
        "# time zone: America/New_York / start,end / 2035-01-02T07:00,2035-01-02T10:00",
        "Start (UTC+2),End (CET) / 2035-01-02T14:00,2035-01-02T16:00",
    ],
)
def test_a_stated_zone_is_obeyed(lines):
    assert seconds(read(lines, **DATED)) == [(36 * HOUR, 39 * HOUR)]


@pytest.mark.parametrize(
    ("lines", "gaps"),
    [
        ("start,duration / 2035-01-02,03:00:00", [(24, 27)]),
        ("date,start,end / 2035-01-02,23:00,01:00", [(47, 49)]),
        ("start,end / 02/01/2035,03/01/2035 / 13/01/2035,14/01/2035", [(24, 48), (288, 312)]),
        ("start,end / 01/02/2035,01/14/2035", [(24, 312)]),
        ("start,end / 2035-01-02+02:00,2035-01-02T12:30.0Z", [(22, 36.5)]),
        # An end that is a time of day is on the start's clock, unless it names another.
        ("start,end / 2035-03-25 01:00 Europe/Berlin,04:00", [(1992, 1994)]),
        ("start,end / 2035-01-02 12:00:37 TAI,15:00:37", [(36, 39)]),
        ("Start (CET),End (UTC) / 2035-01-02 13:00,15:00", [(36, 39)]),
        ("Start (JST),End (UTC) / 2035-01-02 05:00,22:00", [(20, 22)]),
        ("start,end / 2035-01-02 05:00 JST,22:00 UTC", [(20, 22)]),
    ],
)
def test_dated_rows(lines, gaps):
    assert seconds(read(lines, **DATED)) == [(a * HOUR, b * HOUR) for a, b in gaps]


@pytest.mark.parametrize(
    ("lines", "options", "lost", "words"),
    [
        ("start,duration / 2035-03-01T10:00,90", DATED, 90, "duration has no unit"),
        ("START,STOP / 64400.25,64400.50", {"t0": 64400}, 0.25, "look like dates.*mjd"),
        ("START,STOP / 2464400.25,2464400.50", {"t0": 2464400}, 0.25, "look like dates.* jd"),
        ("20350102,20350103", {"t0": 20350101}, 1, "look like dates.*%Y%m%d"),
        ("start,end / 2035-03-01 18:00,", DATED, 40.25 * DAY, "line 2 has no end"),
        ("start_d,duration_h / 1,24 / 99,", {}, 2 * DAY, "line 3 has no end"),
        ("start_d,end_d / 97,ongoing / 98,99", {}, 3 * DAY, "line 2 has no end"),
        ("start_d,end_d,cause / 97,,a / 98,99,b", {}, 3 * DAY, "line 2 has no end"),
        ('source,start,end / "# 13",36,39 / # 14,50,60', {}, 3, "line 3 .* looks like a row"),
        ('start,end / # 100,200 / "# 100",200 / 36,39', {}, 3, "line 2 .and 1 more. .* a comment"),
        ("ticket,start,end / #12,1,2 / 13,3,4", {}, 2, "line 2 .* read as a row"),
        ("start,end / 2035-04-02 10:00 CET,2035-04-02 10:00Z", DATED, HOUR, "winter time"),
        ("start,end / 2035-01-02 10:00 CET,2035-01-02 11:00", DATED, 2 * HOUR, "11:00. does not"),
        ("start,end / 2035-01-02 08:00,2035-01-02 11:00 CET", DATED, 2 * HOUR, "08:00. does not"),
        ("date,start,end,duration / 2035-01-02,10:00,11:00,25:00", DATED, HOUR, "disagrees"),
        ("start_h,end_h,duration / 1,2,3 h", {}, HOUR, "disagrees"),
        ("start,end (incl.) / 2035-01-02,2035-01-03", DATED, DAY, "stops before the day"),
        ("start_mjd,end_mjd,tz / 64329,64330,CET", DATED, DAY, "read as UTC"),
        ("Start of Orbit,End of Orbit / 2035-01-02,2035-01-03", DATED, DAY, "--lists valid"),
    ],
)
def test_what_is_read_with_a_warning(lines, options, lost, words, caplog):
    assert read(lines, **options).gaps.samples == 4 * lost
    assert re.search(words, warnings(caplog))


@pytest.mark.parametrize(
    ("lines", "options", "words"),
    [
        ("start,end,duration [rev] / 100,102,2", {}, '"rev".*unknown.*--time-unit 6h'),
        ("start,end,unit / 100,102,rev", {}, '"rev".*unknown'),
        ("Units: frames / start,end / 100,102", {}, '"frames".*unknown'),
        ("start,duration,unit / 100,2,h", {}, "start has no unit"),
        ("start_s,duration,unit / 1,2,h / 9,2,", {}, "line 3: unit is empty"),
        ("start_d;duration / 1,5;2,5", {}, "duration has no unit"),
        ("start_mjd,duration / 64329,2", DATED, "duration has no unit"),
        ("start_s,end_s / 1,2", {"time_unit": "h"}, "states the unit"),
        ("start,end / 1210,1211", {"time_unit": "6h", "t0": "1200"}, "--t0 25920000s"),
        ("start,end / 2035-03-01 10.15,2035-03-01 10.45", DATED, "line 2.*--date-format"),
        ("start,end / 2035-03-01T10:00,2035-03-01T10.5", DATED, "line 2: end.*colons"),
        ("start,end / 02/01/2035,03/01/2035", DATED, "day-month.*--date-format"),
        ("start,end / 13/01/2035,01/14/2035", DATED, "line 2: end.*day-first"),
        ("start,end / 2035-01-02,90", DATED, "bare number"),
        ("start,end / 2035-01-02,2035-01-03 / 7,8", DATED, "line 3.*not a date"),
        ("start,end / 2035-01-02,2035-01-03", {"t0": 5}, "--t0 is a number"),
        ("Times in local time / start,end / 2035-01-02,2035-01-03", DATED, "time zone"),
        ("start,end,tz / 2035-01-02,2035-01-03,CST", DATED, "line 2: tz"),
        ("time,start,duration_s / 02:00,2035-01-01,5", DATED, "line 2: time.*Join"),
        ("date,start,end / 2035-01-02,1:00,2:00 / ,3:00,4:00", DATED, "line 3: date is empty"),
        ("start,end / 2035-01-02 12:00,25:00", DATED, "line 2: end .* no such time"),
        ("start,end,one,two / 1:00,2:00,2035-01-02,2035-01-03", DATED, "--columns date=one"),
        ("x,1,2 / y,3,4", {}, "no header.*--columns start=2,end=3,source=1"),
        ("1,2,3,4", {}, "4 numbers, and no header"),
        ("1,2,7", {}, "not the end less the start"),
        ("start_mjd,end_mjd / 1e7,2e7", DATED, "centuries away"),
        ("start,end,unit / 1,2,h / 3,4,laser", {}, "line 3: unit .* not a unit of time"),
        ('start,end,"note / 1,2,x', {}, "line 1 opens a quote"),
        ("start,end / 12:00,13:00", {}, "no date"),
        ("start_h,duration (dd:hh:mm) / 1,1:02:30", {}, "read as hours"),
        ("start_h,duration (d:hh:mm) / 1,1:02:30", {}, "read as hours"),
        ("start_h,duration_d_h_m / 1,2 h / 9,1:02:30", {"columns": "duration=2"}, "3: .* as hours"),
        ("start (1000 s),end (1000 s) / 1,2", {"columns": "start=1,end=2"}, '"1000 s".*unknown'),
        ("start_h,duration / 1,1:30", {}, "colon is ambiguous"),
        ("start_s,end_s / 1, / 3,4", {}, 'line 2: end_s is empty.*"ongoing"'),
        ("good_start,good_stop / 1,2", {}, "--lists valid"),
        ("on,off / 1,2", {}, "--columns start=on,end=off"),
        ("on,off / 1,2", {"columns": "start=on,end=of"}, 'no column "of".*mean off'),
        ("start,end / 1,2", {"columns": "strat=1"}, "Did you mean start"),
        ("start,end / 1,2", {"date_format": "%d/%m"}, "a year, a month and a day"),
        ("start,end / 1,2", {"time_unit": "0 h"}, "zero"),
        ("start,end / 1,2", {"span": True, "t0": 0}, "Leave --span out"),
    ],
)
def test_refusals(lines, options, words):
    with pytest.raises(InputError, match=words):
        read(lines, **options)


@pytest.mark.parametrize("title", ["description", "Comment", "reason", "cause", "Root cause"])
def test_titles_of_the_source(title):
    assert [o.source for o in read(f"start,end,{title} / 1,2,a / 3,4,b").outages] == ["a", "b"]


def test_a_cause_goes_before_a_comment():
    assert read("start,end,comment,cause / 1,2,a,b").outages[0].source == "b"


@pytest.mark.parametrize(
    ("lines", "source"),
    [
        ("start_s,end_s,source,channel / 1,2,MOSA 12 # 2,sci_12", "MOSA 12 # 2"),
        ("start_s,end_s,source,channel / 1,2,x,sci_12 # once, briefly", "x"),
        ("start_s,end_s,channel,source / 1,2,sci_12,x # once, briefly", "x"),
    ],
)
def test_a_hash_within_a_row(lines, source):
    (outage,) = read(lines).outages
    assert (outage.source, outage.channels) == (source, {"sci_12"})


@pytest.mark.parametrize(
    "lines",
    [
        "start,end / 2035-01-03,2035-01-04 / 2035-01-01,2035-01-02",
        "start_gps,end_gps / 1735257618,1735344018 / 1735430418,1735516818",
        "start_mjd,duration_d / 64328,1 / 64330,1",
    ],
)
def test_the_span_of_a_dated_log_knows_its_date(lines):
    recording = read(lines, duration=None, span=True)
    assert seconds(recording) == [(0, DAY), (2 * DAY, 3 * DAY)]
    assert recording.record.duration == 3 * DAY
    start = datetime.fromisoformat(recording.time_zero) + timedelta(seconds=recording.record.t0)
    assert start.isoformat() == "2035-01-01T00:00:00+00:00"


@pytest.mark.parametrize(
    ("text", "further", "duty_cycle", "sources"),
    [
        (
            '\ufeffstart,end,"duration [rev]",description\n1000,1001,1,hit\n1008,1010,2,reset\n',
            "--time-unit 6h --span",
            70,
            {"hit", "reset"},
        ),
        (
            "# MSID bad times \n# MSID     start_bad_time   stop_bad_time\n"
            "gyro1 2008:292:00:00:00 2008:293:00:00:00\nsun2 2008:295:00:00:00 2008:296:00:00:00\n",
            "--span",
            50,
            {"gyro1", "sun2"},
        ),
        (
            "1200000000 1200043200 43200\n1200129000 1200172200 43200\n",
            "--lists valid --t0 1200000000 --duration 2d",
            50,
            {"unnamed"},
        ),
        (
            "Nr;Went off;Came on;Why\n1;01/02/2035;02/02/2035;a\n2;04/02/2035;05/02/2035;b\n",
            "--columns 'start=Went off,end=Came on,source=Why' --date-format day-first --span",
            50,
            {"a", "b"},
        ),
    ],
    ids=["Gaia", "Chandra", "LIGO", "unknown header"],
)
def test_one_refusal_gives_the_whole_command(text, further, duty_cycle, sources, run):
    write("my log.txt", text)
    command = run("augment 'my log.txt' --jobs 1", status=2).stderr.splitlines()[-1].strip()
    assert command == f"gaptdi augment 'my log.txt' --jobs 1 {further}"
    arguments = shlex.split(command)[2:]
    assert run(["augment", *arguments]).table.median_telemetry_duty_cycle_pct[0] == duty_cycle
    assert sources <= set(run(["causes", *arguments]).table.source)


def test_orbits_of_tess_are_good_time():
    lines = "Sector,Orbit,Start of Orbit,End of Orbit / 1,9,2018-07-25 19:00,2018-08-08 19:00"
    lines += " / 1,10,2018-08-09 19:00,2018-08-22 19:00"
    with pytest.raises(InputError, match="add --span --lists valid"):
        read(lines, duration=None)
    assert seconds(read(lines, duration=None, span=True, lists="valid")) == [(14 * DAY, 15 * DAY)]


def test_the_gaps_of_a_dated_run_need_no_warning(caplog):
    lines = "source,start_s,end_s,start_utc,end_utc,due_s,wait_s,triggered_by"
    lines += " / a,60,120,2035-01-01T00:01:00Z,2035-01-01T00:02:00Z,10,50,b"
    recording = read(lines)
    assert (seconds(recording), recording.outages[0].source) == ([(60, 120)], "a")
    assert warnings(caplog) == ""
