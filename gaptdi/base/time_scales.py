"""Time zones, atomic time standards, and the scales on which a plain number stands for a date.

gaptdi keeps every date in UTC, and counts 86,400 s in every day. GPS time, TAI, TT, TDB and TCB
have no leap seconds, so each runs ahead of UTC by an amount that depends on the date. They are
handled as time zones with that offset. The definitions are those of the IERS Conventions (2010),
chapter 10. TDB is taken to equal TT, which it does within 2 ms.
"""

import functools
import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Any

UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

_AFTER_LEAP_SECONDS = sorted(
    datetime(year, month, 1, tzinfo=UTC).timestamp()
    for month, years in {
        1: (1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017),
        7: (1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015),
    }.items()
    for year in years
)
"""The midnights that followed a leap second since GPS time began, from the IERS's Bulletin C."""
_TCB_RATE = 1.550519768e-8
"""The constant L_B: how much faster TCB runs than TDB."""
_TCB_EPOCH = datetime(1977, 1, 1, tzinfo=UTC).timestamp()


@dataclass(frozen=True)
class TimeStandard(tzinfo):
    """A clock with no leap seconds, such as TAI."""

    name: str
    ahead_of_gps_s: float
    rate: float = 0.0
    """The seconds that it has gained on GPS time for each second since 1977."""

    def ahead_of_utc(self, reading: Any) -> Any:
        """Its lead on UTC in seconds, when it shows `reading` seconds (or an array) since 1970."""
        lead = self.ahead_of_gps_s + self.rate * (reading - _TCB_EPOCH)
        for midnight in _AFTER_LEAP_SECONDS:
            lead = lead + (reading - lead >= midnight + 1)
        return lead

    def reading_at(self, utc: float) -> float:
        """The seconds since 1970 that it shows at `utc`, which also counts seconds since 1970."""
        leap_seconds = sum(midnight <= utc for midnight in _AFTER_LEAP_SECONDS)
        reading = utc + leap_seconds + self.ahead_of_gps_s
        return reading + self.rate * (reading - _TCB_EPOCH)

    def utcoffset(self, date: datetime | None) -> timedelta | None:
        """Its lead on UTC when it shows `date`."""
        if date is None:
            return None
        return timedelta(seconds=self.ahead_of_utc(date.replace(tzinfo=UTC).timestamp()))

    def tzname(self, date: datetime | None) -> str:
        """Its name, at any date."""
        return self.name

    def dst(self, date: datetime | None) -> None:
        """It has no summer time."""


TIME_STANDARDS = {
    "GPS": TimeStandard("GPS", 0.0),
    "TAI": TimeStandard("TAI", 19.0),
    "TT": TimeStandard("TT", 51.184),
    "TDB": TimeStandard("TDB", 51.184),
    "TCB": TimeStandard("TCB", 51.184, _TCB_RATE),
}


@dataclass(frozen=True)
class TimeScale:
    """A count of seconds or of days that stands for a date, such as the Modified Julian Day."""

    name: str
    unit: float
    """The seconds in one step of the count."""
    at_unix_epoch: float
    """The count at the start of 1970."""
    standard: TimeStandard | None = None
    """The clock that it counts, if that is not UTC."""

    def count_at(self, date: datetime) -> float:
        """The count at `date`."""
        seconds = (date - UNIX_EPOCH).total_seconds()
        if self.standard:
            seconds = self.standard.reading_at(seconds)
        return self.at_unix_epoch + seconds / self.unit

    def unix_seconds(self, count: Any) -> Any:
        """The seconds since 1970 in UTC, at a count or at an array of counts."""
        seconds = (count - self.at_unix_epoch) * self.unit
        return seconds - self.standard.ahead_of_utc(seconds) if self.standard else seconds

    def date_at(self, count: float) -> datetime:
        """The date in UTC at `count`. Raises `OverflowError` outside the years 1 to 9999."""
        return UNIX_EPOCH + timedelta(seconds=round(self.unix_seconds(count), self.decimals))

    @property
    def decimals(self) -> int:
        """How many decimals of a second a float on this scale holds."""
        return 6 if self.unit <= 1 else 4


TIME_SCALES = {
    scale.name: scale
    for scale in (
        TimeScale("gps", 1, -315_964_800, TIME_STANDARDS["GPS"]),
        TimeScale("unix", 1, 0),
        TimeScale("unix-ms", 1e-3, 0),
        TimeScale("mjd", 86400, 40_587),
        TimeScale("jd", 86400, 2_440_587.5),
        TimeScale("excel", 86400, 25_569),  # a spreadsheet's dates, as numbers
    )
}


def microseconds_at(date: datetime) -> int:
    """The microseconds from the start of 1970 to `date`."""
    return (date - UNIX_EPOCH) // timedelta(microseconds=1)


_HOURS_AHEAD = {
    **dict.fromkeys(("Z", "UT", "UTC", "UTCG", "GMT", "WET", "ZULU"), 0),
    **dict.fromkeys(("CET", "MEZ", "WEST", "BST"), 1),
    **dict.fromkeys(("CEST", "MESZ", "EET"), 2),
    **{"EEST": 3, "MSK": 3, "AWST": 8, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11, "HST": -10},
    **{"EDT": -4, "EST": -5, "CDT": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8},
}
WINTER_TIMES = {"CET", "MEZ", "EET", "WET", "EST", "MST", "PST"}
"""Fixed offsets that people also write, loosely, for clocks that change in summer."""
_AMBIGUOUS = ("CST", "IST", "AST", "ET", "CT", "PT", "LT", "LOCAL")
_PLACE = r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|US|Etc)(?:/[\w+-]+){1,2}"
_OFFSET = re.compile(
    r"(?:UTC|GMT)? ?(?P<sign>[+-])(?P<hours>[01]?[0-9]|2[0-3])"
    r"(?::?(?P<minutes>[0-5][0-9])(?::?00)?)?(?: ?UTC)?",
    re.IGNORECASE,
)

ZONE_NAME = (
    rf"(?<![A-Za-z])(?:(?:UTC|GMT) ?[+-][0-9:]{{1,5}}|{_PLACE}|"
    + "|".join(word for word in (*_HOURS_AHEAD, *_AMBIGUOUS, *TIME_STANDARDS) if word != "Z")
    + ")(?![A-Za-z])"
)
"""A regular expression for the name of a zone in a title. It also finds the ambiguous names."""


@functools.lru_cache(maxsize=256)
def read_zone(text: str) -> tzinfo | None:
    """The zone that `text` names, such as +02:00, CET, TAI or Europe/Berlin.

    None if the name is unknown, or stands for several offsets, as CST does.
    """
    word = text.strip(" ()[]")
    if word.upper() in TIME_STANDARDS:
        return TIME_STANDARDS[word.upper()]
    if word.upper() in _HOURS_AHEAD:
        hours = _HOURS_AHEAD[word.upper()]
        return timezone(timedelta(hours=hours), word.upper()) if hours else UTC
    if offset := _OFFSET.fullmatch(word):
        ahead = timedelta(hours=int(offset["hours"]), minutes=int(offset["minutes"] or 0))
        return timezone(-ahead if offset["sign"] == "-" else ahead)
    if not re.fullmatch(_PLACE, word):
        return None
    import zoneinfo

    try:
        return zoneinfo.ZoneInfo(word)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        return None
