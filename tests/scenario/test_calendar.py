"""Windows against a calendar that is read off minute by minute."""

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import gaptdi
from gaptdi import InputError
from gaptdi.scenario.document import to_document
from gaptdi.scenario.yaml_writer import to_yaml
from tests.helpers import scenario, write

DAY = 86400
NAMES = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]


def with_windows(windows, start="2035-09-15", length="30 d"):
    return scenario(
        f"start: {start}\nmission_duration: {length}\nwindows: {{{windows}}}\n"
        "planned: {job: {every: 1 d, duration: 1 min, during: w, jitter: 0 s}}"
    )


def is_open(read, times):
    return read.open_times["w",].first_open(times) == times


@pytest.mark.parametrize("seed", range(12))
def test_days_hours_and_exceptions_against_the_wall_clock(seed):
    """The missions span a change of the clocks. No window has an edge in the hours that change."""
    rng = random.Random(seed)
    zone = rng.choice(["Europe/Berlin", "America/New_York", "Australia/Sydney", "Asia/Tokyo"])
    first, count = rng.randrange(7), rng.randint(1, 6)
    opens, closes = rng.sample(range(4, 24), 2)
    start = datetime(2035, rng.choice([3, 10]), 1, rng.randrange(24), tzinfo=UTC)
    read = with_windows(
        f"w: {{days: {NAMES[first]}-{NAMES[(first + count) % 7]}, zone: {zone}, "
        f"hours: {opens:02}:00-{closes:02}:30, except: x}}, "
        "x: {at: [2 d], duration: 30 h, repeat: 9 d}",
        start.isoformat(),
        "40 d",
    )

    def expected(seconds):
        local = (start + timedelta(seconds=seconds)).astimezone(ZoneInfo(zone))
        since_opening = local.replace(tzinfo=None) - timedelta(hours=opens)
        minutes = 60 * since_opening.hour + since_opening.minute
        in_hours = minutes < (closes - opens) % 24 * 60 + 30
        is_excepted = seconds >= 2 * DAY and (seconds - 2 * DAY) % (9 * DAY) < 30 * 3600
        return (since_opening.weekday() - first) % 7 <= count and in_hours and not is_excepted

    times = np.arange(0, 40 * DAY, 900.0)
    assert is_open(read, times).tolist() == [expected(time) for time in times.tolist()]
    assert scenario(to_yaml(to_document(read))) == read


@pytest.mark.parametrize(
    "days", ["Mon-Fri", "monday to friday", "[Mon, Tue, Wed-Fri]", '"Mo\u2013Th, Fri"', "MON - FRI"]
)
def test_working_days_of_a_mission_that_starts_on_a_saturday(days):
    read = with_windows(f"w: {{days: {days}}}")
    assert is_open(read, np.arange(8.0) * DAY + 1).tolist() == [0, 0, 1, 1, 1, 1, 1, 0]
    assert not read.notes


def test_a_local_hour_stays_when_the_clocks_change():
    read = with_windows("w: {hours: 09:00-10:00, zone: Europe/Berlin}", "2031-03-28", "4 d")
    starts = gaptdi.simulate(read).gaps.start_utc.str[5:16].tolist()
    assert starts == ["03-29T08:00", "03-30T07:00", "03-31T07:00"]


def test_a_log_that_repeats_is_the_periodic_window():
    write("passes.csv", "start_h,duration_h\n6,8\n30,8\n")
    listed = with_windows("w: {file: passes.csv, repeat: 2 d}")
    periodic = with_windows("w: {every: 1 d, first_at: 6 h, duration: 8 h}")
    np.testing.assert_equal(*(each.open_times["w",].intervals for each in (listed, periodic)))
    assert scenario(to_yaml(to_document(listed))) == listed


@pytest.mark.parametrize(
    ("windows", "words"),
    [
        ("w: {days: Mon-Fry}", ["Mon-Fry", "Mon-Fri"]),
        ("w: {days: T}", ["days"]),
        ("w: {days: []}", ["empty"]),
        ("w: {hours: 09:00}", ["09:00-17:00"]),
        ("w: {hours: 09:00-09:00}", ["09:00-17:00"]),
        ("w: {hours: 09:00-24:30}", ["09:00-17:00"]),
        ("w: {days: Mon, zone: Europe/Berlni}", ["Berlni", "time zone"]),
        ("w: {days: Mon, duration: 1 h}", ["duration", "does not go with days"]),
        ("w: {every: 1 d, duration: 1 h, zone: UTC}", ["zone", "does not go with every"]),
        ("w: {every: 1 d, duration: 1 h, repeat: 1 yr}", ["repeat", "does not go with every"]),
        ("w: {at: 1 d, duration: 1 h, repeat: 0 s}", ["repeat", "zero"]),
        ("w: {at: 1 d, duration: 1 h, repeat: 1 ms}", ["the limit is", "openings"]),
        ("w: {days: Mon, except: x}", ["except", "not a window"]),
        ("w: {days: Mon, except: x}, x: {days: Tue, except: w}", ["except", "loop"]),
    ],
)
def test_a_senseless_window_is_refused_with_its_line(windows, words):
    with pytest.raises(InputError) as caught:
        with_windows(windows)
    for word in ["scenario.yaml, line 3", *words]:
        assert word in str(caught.value)


def test_days_need_a_date():
    with pytest.raises(InputError, match=r"windows.w goes by the calendar.*start: 2035-01-01"):
        scenario("windows: {w: {days: Mon}}")


def test_the_openings_of_all_windows_are_limited_together():
    windows = [f"w{n}: {{every: 1 min, first_at: {n} s, duration: 50 s}}" for n in range(30)]
    sources = [f"a{n}: {{every: 9 d, duration: 1 h, wait_for: w{n}}}" for n in range(30)]
    with pytest.raises(InputError, match=r"line 1: windows: the limit is .*w0, w1, .* 25 more"):
        scenario(f"windows: {{{', '.join(windows)}}}\nunplanned: {{{', '.join(sources)}}}")


def test_exceptions_that_nest_without_end_are_refused():
    windows = [f"w{n}: {{at: 1 d, duration: 1 h, except: [w{n + 1}, w{n + 2}]}}" for n in range(60)]
    last = "w60: {days: Mon}, w61: {days: Tue}, w: {days: Mon-Sun, except: w0}"
    with pytest.raises(InputError, match="the limit is"):
        with_windows(", ".join([*windows, last]))
