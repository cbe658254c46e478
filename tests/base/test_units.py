import pytest

from gaptdi import InputError
from gaptdi.base import units


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        *((text, 144_000) for text in ("40h", "40 hr", "40 hours", "40 H", "4e1 h", "1 d 16 h")),
        ("1h 30min", 5400),
        ("0.028 h", 100.8),
        ("250 ms", 0.25),
        ("2 wk", 14 * 86400),
        ("1 yr", 31556925.2507328),
        ("0", 0),
    ],
)
def test_times(text, seconds):
    assert units.parse_time(text, "x") == seconds


@pytest.mark.parametrize(
    "text",
    ["66", "1:30", "-1 h", "3,3 h", "5 m", "5 Ms", "nan s", "1 000 s", "1e999 s", "1h 30", "1s 1h"],
)
def test_times_that_are_refused(text):
    with pytest.raises(InputError, match=r"^the place is"):
        units.parse_time(text, "the place")


@pytest.mark.parametrize("text", ["2.5e9", "2.5e9 m", "2.5 Gm", "2.5e6km"])
def test_arms(text):
    assert units.parse_arm(text, "x") == pytest.approx(8.3391023799538, rel=1e-14)


def test_milli_and_mega_are_told_apart():
    assert units.parse_sample_rate("100 mHz", "x") * 10 == 1
    assert units.parse_sample_rate("1 MHz", "x") == 10**6
    assert units.parse_sample_rate(1 / 3, "x") * 3 == 1
    with pytest.raises(InputError):
        units.parse_sample_rate("100 mhz", "x")
