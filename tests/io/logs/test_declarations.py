"""A log is read by what it declares. Its prose changes nothing, and what is obeyed is named."""

import shlex

import pytest

import gaptdi
from gaptdi import InputError
from gaptdi.base.notes import collecting
from tests.helpers import write

HOUR = 3600
NOON = "start,end\n2035-01-02 12:00,2035-01-02 15:00\n"
AT_NOON = [(36 * HOUR, 39 * HOUR)]


def read(text, **options):
    """The gaps in seconds, and the notes by their codes."""
    options = {"duration": "10 d", "sample_rate": "1 kHz", **options}
    with collecting() as notes:
        recording = gaptdi.read_gaps(write("log.csv", text), **options)
    seconds = [(start / 1000, end / 1000) for start, end in recording.gaps]
    return seconds, {note.code: note for note in notes}


def read_dated(text, **options):
    return read(text, **{"t0": "2035-01-01", **options})


@pytest.mark.parametrize(
    "prose",
    [
        "# Repair values in hours are kept elsewhere",
        "# Times in hours are in the other file",
        "# Repair times in days",
        "# MTBF: values in hours",
        "Outages that last for hours (minutes of the review)",
        "# see the column of durations in minutes",
        "Duration in days,10",
    ],
)
def test_prose_gives_no_unit(prose):
    seconds, notes = read(f"{prose}\nstart,end\n50,70\n")
    assert seconds == [(50, 70)] and "log-unit-obeyed" not in notes


def test_prose_that_names_a_unit_gets_a_caution():
    _, notes = read("Outages\n# Repair times in days\nstart,end\n50,70\n")
    assert 'line 2 mentions "days"' in notes["log-unit-not-declared"].text


@pytest.mark.parametrize(
    ("declaration", "clause"),
    [
        ("# Times in hours", "Times in hours"),
        ("Units: h", "Units: h"),
        ("# By hand. All times are in hours since launch.", "All times are in hours since launch"),
        ("Outages (times in hours)", "times in hours"),
        (
            "# Note: start and end times in decimal hours",
            "Note: start and end times in decimal hours",
        ),
    ],
)
def test_a_declared_unit_is_obeyed_and_quoted_with_its_line(declaration, clause):
    seconds, notes = read(f"Report\n{declaration}\nstart,end\n36,39\n")
    assert seconds == AT_NOON
    assert f'log.csv, line 2 says "{clause}"' in notes["log-unit-obeyed"].text


def test_two_declared_units_are_refused():
    with pytest.raises(InputError, match=r'"Times in hours" and "Units: days".*--time-unit 1h'):
        read("# Times in hours\n# Units: days\nstart,end\n1,2\n")


@pytest.mark.parametrize(
    "text",
    [
        NOON.replace("end", "end (est)"),
        NOON.replace("start,end", "est. start,est. end"),
        NOON.replace("start,end", "start_west,end_west"),
        "# Outages in HST operations\n" + NOON,
        "# all west dish outages\n" + NOON,
        "Written at 10:00 CET\n" + NOON,
        "Time: 10:00 CET\n" + NOON,
    ],
)
def test_prose_gives_no_zone(text):
    seconds, notes = read_dated(text)
    assert seconds == AT_NOON and "log-zone-obeyed" not in notes


@pytest.mark.parametrize("text", ["Outages (CET)\n" + NOON, NOON.replace(",end", "_est,end_est")])
def test_what_may_have_been_meant_as_a_zone_gets_a_caution(text):
    seconds, notes = read_dated(text)
    assert seconds == AT_NOON and notes["log-zone-not-declared"].level == "caution"


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("Log\n# Times in EST\n" + NOON, 'line 2 says "Times in EST"'),
        (NOON.replace("start,end", "Start (EST),End (EST)"), 'the title "End (EST)"'),
        (NOON.replace("start", "Start (EST)"), 'the title "Start (EST)"'),
        (NOON.replace("end", "end,tz").replace("15:00", "15:00,EST"), 'the column "tz"'),
    ],
)
def test_a_declared_zone_is_obeyed_and_its_place_is_named(text, place):
    seconds, notes = read_dated(text)
    assert seconds == [(41 * HOUR, 44 * HOUR)] and place in notes["log-zone-obeyed"].text


# By definition TAI is 19 s ahead of GPS time, and TT 32.184 s ahead of TAI. TCB has gained
# 1.550519768e-8 of the 21,185.5 days since 1977 on TDB, which is 28.381 s.
AHEAD_OF_UTC = {"GPS": 18, "TAI": 37, "TT": 69.184, "TDB": 69.184, "TCB": 97.565}


@pytest.mark.parametrize("standard", AHEAD_OF_UTC)
@pytest.mark.parametrize(
    "text",
    [
        "# Times in {0}\n" + NOON,
        NOON.replace("start,end", "start_{1},Stop ({0})"),
        NOON.replace(":00", ":00 {0}"),
        "start_mjd_{1},end_mjd_{1}\n64329.5,64329.625\n",
        "start_mjd,end_mjd,time scale\n64329.5,64329.625,{0}\n",
        "# Times in MJD ({0})\nstart,end\n64329.5,64329.625\n",
    ],
)
def test_a_time_standard_is_converted_to_utc(standard, text):
    ((start, end),), _ = read_dated(text.format(standard, standard.lower()))
    ahead = AHEAD_OF_UTC[standard]
    assert (start, end) == pytest.approx((36 * HOUR - ahead, 39 * HOUR - ahead), abs=2e-3)


@pytest.mark.parametrize(
    ("text", "t0"),
    [("Times in TAI\n" + NOON, "2035-01-01 TAI"), ("start_mjd_tt,end\n64329.5,64329.625", 64328)],
)
def test_a_t0_in_the_logs_own_standard_moves_nothing(text, t0):
    assert read(text, t0=t0)[0] == AT_NOON


def test_a_zone_that_cannot_be_obeyed_gets_a_caution():
    _, notes = read_dated("Times in CET\nstart,end\n49311.5,49311.625\n", time_unit="excel")
    assert "read as UTC" in notes["log-zone-not-obeyed"].text


@pytest.mark.parametrize(
    "header",
    [
        "downtime_start,downtime_end,duration_min",
        "Start Time (UTCG),Stop Time (UTCG),Duration (min)",
        "Actual start,Actual end,duration_min",
        "Start (GMT),Ended (GMT),duration_min",
    ],
)
def test_an_end_that_matches_its_start_goes_before_a_duration(header):
    seconds, notes = read_dated(f"{header}\n2 Jan 2035 12:00,2 Jan 2035 15:00,45\n")
    assert seconds == AT_NOON and "disagrees with" in notes["log-columns-disagree"].text


def test_another_end_beside_a_duration_gets_a_caution():
    seconds, notes = read("start_h,planned end (h),duration_h\n36,50,3\n")
    assert seconds == AT_NOON and notes["log-columns-not-read"].level == "caution"


def test_a_stopwatch_gives_elapsed_times():
    seconds, notes = read("start,end\n00:02:05,00:03:00.5\n36:00:00,39:00:00\n")
    assert seconds == [(125, 180.5), *AT_NOON] and "log-elapsed-times" in notes


@pytest.mark.parametrize("options", ["--t0 2035-01-01 --duration 10d", "--span"])
def test_milliseconds_since_1970_are_refused_with_a_command_that_works(options, run):
    write("log.csv", "start,end\n2051222400000,2051244000000\n2052064800000,2052086400000\n")
    command = run(f"augment log.csv {options}", status=2).stderr.splitlines()[-1]
    assert command.endswith("--time-unit unix-ms")
    assert run(shlex.split(command)[1:]).table.median_telemetry_duty_cycle_pct[0] == 95


def test_a_table_of_failure_rates_is_no_log():
    with pytest.raises(InputError, match=r'no outage log.*"MTBF \(h\)"'):
        read("Unit,MTBF (h),MTTR (h),Count\nlaser,90000,48,6\nclock,200000,96,3\n")


@pytest.mark.parametrize("header", ["AOS,LOS", "Pass start,Pass end"])
def test_ground_station_passes_are_offered_as_valid_time(header):
    with pytest.raises(InputError, match=r"add .*--lists valid"):
        read(NOON.replace("start,end", header), duration=None)


def test_times_of_day_beside_days_that_are_not_understood_are_not_elapsed_times():
    with pytest.raises(InputError, match='line 2: date is "49311", which is not a day'):
        read("date,start,end\n49311,12:00:00,15:00:00\n")


def test_two_spellings_of_one_source_get_a_caution():
    _, notes = read("start,end,cause\n1,2,Safe mode\n3,4,laser\n5,6,SAFE MODE.\n")
    assert 'line 4: "SAFE MODE." counts' in notes["log-sources-alike"].text


@pytest.mark.parametrize(
    "text",
    [
        "Date (CET),Start,End\n2035-01-02,13:00,16:00\n",
        "Start date (CET),Start time,End date (CET),End time\n2035-01-02,13:00,2035-01-02,16:00\n",
        "Start date (CET),Start time,duration_h\n2035-01-02,13:00,3\n",
        "Start date (CET),Time,duration_h\n2035-01-02,13:00,3\n",
    ],
)
def test_a_zone_in_the_title_of_the_days_is_obeyed(text):
    seconds, notes = read_dated(text)
    assert seconds == AT_NOON and 'ate (CET)", so' in notes["log-zone-obeyed"].text


def test_a_zone_in_the_last_title_holds_for_the_start_too():
    assert read_dated("Start,End (CET)\n2035-01-02 13:00,2035-01-02 16:00\n")[0] == AT_NOON


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("# Times in hours since 2035-01-02\nstart,end\n12,15\n", {}),
        ("# Times in hours since 2034-12-31T12:00Z.\nstart,duration\n48,3\n", {}),
        ("# Times in hours from 2 Jan 2035\n# Zone: CET\nstart,end\n13,16\n", {}),
        ("# Times in hours since 02/01/2035\nstart,end\n12,15\n", {"date_format": "day-first"}),
        ("Units: h since 2035-01-02\nstart_h,end_h,start_min\n12,15,720\n", {}),
        ("Outages (times in hours since 2035-01-02)\nstart,end\n12,15\n", {}),
        ("# Times in hours since 2035-01-02\nstart,end\n36,39\n", {"t0": None}),
    ],
)
def test_numbers_count_from_the_date_that_is_declared(text, options):
    seconds, notes = read_dated(text, **options)
    assert seconds == AT_NOON and "log-columns-disagree" not in notes


@pytest.mark.parametrize("date", ["02/01/2035", "2035-01-01 (launch)", "2035-01-01 to 2035-01-09"])
def test_a_declared_date_that_is_not_clear_gets_a_caution(date):
    seconds, notes = read_dated(f"# Times in hours since {date}\nstart,end\n36,39\n")
    assert seconds == AT_NOON and "line 1 says" in notes["log-zero-not-obeyed"].text


MADRID = NOON.replace("start,end", "Start (Madrid),End (Madrid)")


@pytest.mark.parametrize(
    "text",
    [
        MADRID,
        MADRID.replace("Madrid", "Madrid time"),
        MADRID.replace("Madrid", "New York"),
        NOON.replace("start,end", "start_cebreros,end_cebreros"),
        NOON.replace("end", "End (Madrid)"),
        "# Logged in Madrid time\n" + NOON,
        "# Times in Central European Time\n" + NOON,
        "Date (Madrid),Start,End\n2035-01-02,12:00,15:00\n",
    ],
)
def test_an_unknown_zone_gets_a_caution_whose_remedy_works(text):
    seconds, notes = read_dated(text)
    note, remedy = notes["log-zone-not-declared"], "# Times in Europe/Madrid"
    assert seconds == AT_NOON and note.level == "caution" and remedy in note.text
    seconds, notes = read_dated(f"{remedy}\n{text}")
    assert seconds == [(35 * HOUR, 38 * HOUR)] and "log-zone-not-declared" not in notes


@pytest.mark.parametrize(
    "text",
    [
        "# Times in UTC\n" + MADRID,
        "# Logged in Coordinated Universal Time\n" + NOON,
        NOON.replace("end", "end (est)"),
        "# All times in Zulu time\n" + NOON,
        "# Outages in Observing Time\n" + NOON,
        *(MADRID.replace("Madrid", word) for word in ("Universal Time", "ISO format", "scheduled")),
        NOON.replace("start,end", "start_isot,end_isot"),
        MADRID.replace(":00", ":00Z"),
        MADRID.replace("Madrid", "Madrid, UTC").replace(",E", ";E").replace(",2", ";2"),
        *(MADRID.replace("Madrid", word) for word in ("planned", "Z", "DOY", "yyyy-mm-dd", "ymd")),
        NOON.replace("start,end", "eclipse start,end of eclipse"),
    ],
)
def test_other_words_and_logs_that_name_their_zone_get_none(text):
    seconds, notes = read_dated(text)
    assert seconds == AT_NOON and "log-zone-not-declared" not in notes


@pytest.mark.parametrize(("unit", "size"), [("Ms", 1e-3), ("ms", 1e-3), ("1e6 s", 1e6)])
def test_a_unit_that_may_mean_megaseconds_gets_a_caution(unit, size):
    seconds, notes = read(f"start,end\n{100 / size},{200 / size}\n", time_unit=unit)
    assert seconds == [(100, 200)]
    assert ("megaseconds" in notes) == (unit == "Ms")
