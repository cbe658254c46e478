"""The scales on which a number is a date: GPS and Unix seconds, and counts of days."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

_AFTER_LEAP_SECONDS = [
    datetime(year, month, 1, tzinfo=UTC)
    for year, month in (
        (1981, 7), (1982, 7), (1983, 7), (1985, 7), (1988, 1), (1990, 1), (1991, 1), (1992, 7),
        (1993, 7), (1994, 7), (1996, 1), (1997, 7), (1999, 1), (2006, 1), (2009, 1), (2012, 7),
        (2015, 7), (2017, 1),
    )
]  # fmt: skip
"""The midnights that followed a leap second since GPS time began, from the IERS's Bulletin C."""


@dataclass(frozen=True)
class TimeScale:
    """A count of seconds or of days that stands for a date."""

    name: str
    unit: int
    """The seconds in one step of the count."""
    at_unix_epoch: float
    """The count on 1970-01-01, leap seconds aside."""
    counts_leap_seconds: bool = False

    def count_at(self, date: datetime) -> float:
        """The count at `date`."""
        seconds = (date - UNIX_EPOCH).total_seconds()
        if self.counts_leap_seconds:
            seconds += sum(midnight <= date for midnight in _AFTER_LEAP_SECONDS)
        return self.at_unix_epoch + seconds / self.unit

    def date_at(self, count: float) -> datetime:
        """The date in UTC at `count`. Raises `OverflowError` outside the years 1 to 9999."""
        seconds = (count - self.at_unix_epoch) * self.unit
        if self.counts_leap_seconds:
            seconds -= sum(self.count_at(midnight) <= count for midnight in _AFTER_LEAP_SECONDS)
        return UNIX_EPOCH + timedelta(seconds=round(seconds, self.decimals))

    @property
    def decimals(self) -> int:
        """How many decimals of a second a float on this scale holds."""
        return 6 if self.unit == 1 else 4


TIME_SCALES = {
    "gps": TimeScale("gps", 1, -315_964_800, counts_leap_seconds=True),
    "unix": TimeScale("unix", 1, 0),
    "mjd": TimeScale("mjd", 86400, 40_587),
    "jd": TimeScale("jd", 86400, 2_440_587.5),
    "excel": TimeScale("excel", 86400, 25_569),  # a spreadsheet's dates, as numbers
}


def microseconds_at(date: datetime) -> int:
    """The microseconds from 1970 to `date`, with 86,400 s in every day."""
    return (date - UNIX_EPOCH) // timedelta(microseconds=1)
