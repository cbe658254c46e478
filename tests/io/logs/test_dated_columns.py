"""pandas reads a column of dates as the standard library reads each one of them."""

import pytest

import gaptdi
from gaptdi import InputError
from tests.helpers import write


def read(first, second):
    """The start of the second row, which has the shape of the first, in seconds from 2016."""
    text = f"start;duration_s\n{first};1\n{second};1\n"
    options = {"t0": "2016-01-01", "duration": "3 yr", "sample_rate": "1 Hz"}
    return gaptdi.read_gaps(write("log.csv", text), **options).outages[0].start[1]


@pytest.mark.parametrize(
    ("first", "second", "days"),
    [
        ("2016-01-01 10:00", "2016-01-02 24:00", 2),
        ("2016-01-02 24:00", "2016-01-03 12:00", 2.5),
        ("2016-01-01T10:00:00Z", "2016-12-31T23:59:60Z", 366),
        ("2016:001:00:00:00", "2016:366:12:00:00", 365.5),
        ("2016-01-01 10:00 UTC+1", "2016-01-02 15:00 UTC+3", 1.5),
        ("2016-01-01 10:00+01:00", "2016-01-02 15:00+03:00", 1.5),
        ("2016-01-01 01:00 p.m.", "2016-01-02 12:00 p.m.", 1.5),
        ("2016-01-01 10:00.5", "2016-01-02 12:00.0", 1.5),
        ("2016-01-01 10:00 Europe/Berlin", "2016-07-01 14:00 Europe/Berlin", 182.5),
    ],
)
def test_a_later_row_of_the_same_shape(first, second, days):
    assert read(first, second) == days * 86400


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        ("2016-01-01", "2016-02-30", "no such day"),
        ("2016:001", "2017:366", "no such day"),
        ("2016/001 10:00:00", "2016/001 10:15:60", "second 60"),
        ("2016-01-01 10:00:00", "2016-01-01 10:15:61", "no such time"),
        ("2016-01-01 01:00 PM", "2016-01-01 13:00 PM", "1 to 12"),
        ("2016-01-01 10:00 Europe/Berlin", "2016-10-30 02:30 Europe/Berlin", "show twice"),
        ("2016-01-01", "today", "not a date"),
        ("02/02/2016", "03/04/2016", "day-month"),
    ],
)
def test_a_wrong_date_below_a_right_one_is_refused(first, second, words):
    with pytest.raises(InputError, match=f"line 3.*{words}"):
        read(first, second)
