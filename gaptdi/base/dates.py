"""Dates as people write them. Logs, scenarios and options all read theirs here.

A date is a day, then perhaps a time of day, then perhaps a zone. Each part has a few known forms,
and `datetime` checks the calendar. The libraries that read any date do so by guessing, as does
`datetime.fromisoformat` for "10.15". Here, what could be read in two ways is refused.
"""

import contextlib
import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo

from gaptdi.base.errors import InputError, shown
from gaptdi.base.zones import read_zone

DAY_FIRST = "day-first"
MONTH_FIRST = "month-first"

_LONGEST = 80
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEAR = r"(?P<year>[0-9]{4})"
_DAY = r"(?P<day>[0-9]{1,2})(?:st|nd|rd|th)?"
_NAME = (
    r"(?P<name>jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)\.?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}\.?,? +)?"
_DAYS = [
    re.compile(_WEEKDAY + form + r"(?![0-9])", re.IGNORECASE | re.ASCII)
    for form in (
        _YEAR + r"(?P<mark>[-/.])(?P<month>[0-9]{1,2})(?P=mark)(?P<day>[0-9]{1,2})",
        _YEAR + r"[-:/](?P<day_of_year>[0-9]{3})",
        _YEAR + r"(?P<month>[0-9]{2})(?P<day>[0-9]{2})(?=T)",
        _YEAR + r"-W(?P<week>[0-9]{2})-(?P<weekday>[1-7])",
        r"(?P<first>[0-9]{1,2})(?P<mark>[-/.])(?P<second>[0-9]{1,2})(?P=mark)" + _YEAR,
        _DAY + r"\.?[-/ ]?" + _NAME + r",?[-/ ]?" + _YEAR,
        _NAME + r"[-/ ]" + _DAY + r"(?:, ?|[-/ ])" + _YEAR,
        _YEAR + r"[-/ ]" + _NAME + r"[-/ ]" + _DAY,
    )
]
_SHORT_YEAR = re.compile(r"[0-9]{1,2}([-/.])(?:[0-9]{1,2}|[A-Za-z]{3})\1[0-9]{2}(?![0-9.])")

_AFTER_CLOCK = r" ?(?:(?P<half>[AP])\.?M\.?(?![A-Z]))? ?(?P<zone>[-+(\[A-Z].*)?"
_FRACTION = r"(?:[.,](?P<fraction>[0-9]+))?"
_CLOCKS = [
    re.compile(form + _AFTER_CLOCK, re.IGNORECASE | re.ASCII)
    for form in (
        r"(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})(?::(?P<second>[0-9]{2}))?" + _FRACTION,
        r"(?P<hour>[0-9]{1,2})\.(?P<minute>[0-9]{2})\.(?P<second>[0-9]{2})" + _FRACTION,
        r"(?P<hour>[0-9]{2})(?P<minute>[0-9]{2})(?P<second>[0-9]{2})?" + _FRACTION,
        r"(?P<hour>[0-9]{2}|[0-9](?= ?[AP]\.?M))(?P<minute>)(?P<second>)(?P<fraction>)",
    )
]
_BEFORE_CLOCK = re.compile(r"(?:,? +(?:at +|- +)?|[T_:/@,-])(?=[0-9])", re.IGNORECASE)


class DateError(ValueError):
    """Why some text is no date. The message goes on from `the place is "the text", `."""


class UnknownOrder(DateError):
    """A date such as 01/02/2035, with nothing to say whether the day comes first."""


@dataclass(frozen=True)
class DateFormat:
    """What a user says of the dates in a table."""

    text: str
    order: str | None
    """`DAY_FIRST` or `MONTH_FIRST`, if it says which."""
    pattern: str | None = None
    """A pattern for `datetime.strptime`, if it is one."""

    def __str__(self) -> str:
        return self.text

    def matched(self, text: str) -> datetime | None:
        """The date in `text`, if that follows the pattern."""
        # strptime reads the name of a zone, and then drops it.
        if self.pattern and "%Z" not in self.pattern:
            with contextlib.suppress(ValueError):
                return datetime.strptime(text, self.pattern)
        return None


def parse_date_format(value: object, name: str) -> DateFormat:
    """Read day-first, month-first, a sketch such as DD/MM/YYYY, or a pattern such as %d/%m/%y."""
    text = str(value).strip()
    word = text.lower()
    if re.fullmatch(r"day.?first|dmy|dd?.mm?.yyyy\b.*", word):
        return DateFormat(text, DAY_FIRST)
    if re.fullmatch(r"month.?first|mdy|mm?.dd?.yyyy\b.*", word):
        return DateFormat(text, MONTH_FIRST)
    example = datetime(2035, 11, 23, tzinfo=UTC)
    with contextlib.suppress(ValueError, re.error):
        written = example.strftime(text) if len(text) <= _LONGEST else ""
        if datetime.strptime(written, text).date() == example.date():
            day, month = text.find("%d"), text.find("%m")
            order = DAY_FIRST if day < month else MONTH_FIRST
            return DateFormat(text, order if min(day, month) >= 0 else None, text)
    raise InputError(
        f"{name} is {shown(text)}, which does not give a year, a month and a day. "
        'Write day-first, month-first, or a pattern such as "%d/%m/%y %H.%M".'
    )


def _match_day(text: str) -> re.Match[str] | None:
    if len(text) <= _LONGEST:
        for form in _DAYS:
            match = form.match(text)
            if match:
                return match
    return None


def looks_like_date(text: str) -> bool:
    """Whether `text` begins like a date, even one that cannot be read."""
    return bool(_match_day(text) or _SHORT_YEAR.match(text))


def is_day(text: str) -> bool:
    """Whether `text` is a day alone, with no time."""
    match = _match_day(text) or _SHORT_YEAR.match(text)
    return match is not None and match.end() == len(text)


def is_clock(text: str) -> bool:
    """Whether `text` is a time of day alone, such as 12:00, 9:30 PM or 9 PM."""
    return bool(_CLOCKS[0].fullmatch(text) or re.fullmatch(r"[0-9]{1,2} ?[AaPp][Mm]", text))


def names_its_zone(text: str) -> bool:
    """Whether a date or a time of day ends in a zone."""
    clock = _CLOCKS[0].search(text)
    return bool(clock and clock["zone"])


def order_shown(text: str) -> str | None:
    """The order of day and month that a date such as 14/01/2035 proves."""
    match = _DAYS[4].match(text)
    if match and int(match["first"]) > 12 >= int(match["second"]):
        return DAY_FIRST
    if match and int(match["second"]) > 12 >= int(match["first"]):
        return MONTH_FIRST
    return None


def read_date(text: str, format: DateFormat | None = None, zone: tzinfo = UTC) -> datetime:
    """The instant in `text`, which is in `zone` unless it names its own. Raises `DateError`."""
    text = " ".join(text.split())
    matched = format.matched(text) if format else None
    if matched:
        return _in_zone(matched.replace(tzinfo=None), matched.tzinfo or zone)
    match = _match_day(text)
    year_day_month = format and format.pattern and re.search(r"%Y.?%d", format.pattern)
    if format and format.pattern and (not match or year_day_month):
        raise DateError(f"which does not follow the pattern {shown(format)}. Correct one of them")
    if not match:
        cause = "whose year has two digits" if _SHORT_YEAR.match(text) else "which is not a date"
        raise DateError(f"{cause}. Write it like 2035-01-31T12:00:00")
    try:
        day = _read_day(match, format.order if format else None)
        return _read_time(day, text[match.end() :], zone)
    except DateError:
        raise
    except (ValueError, OverflowError):
        raise DateError("and the calendar has no such day. Correct it") from None


def _read_day(match: re.Match[str], order: str | None) -> date:
    parts = match.groupdict()
    year = int(parts["year"])
    if "day_of_year" in parts:
        day = date(year, 1, 1) + timedelta(days=int(parts["day_of_year"]) - 1)
        if day.year != year:
            raise ValueError(day)
        return day
    if "week" in parts:
        return date.fromisocalendar(year, int(parts["week"]), int(parts["weekday"]))
    if "name" in parts:
        return date(year, _MONTHS.index(parts["name"][:3].lower()) + 1, int(parts["day"]))
    if "month" in parts:
        return date(year, int(parts["month"]), int(parts["day"]))
    first, second = int(parts["first"]), int(parts["second"])
    order = order or order_shown(match[0])
    # Wherever dates are written with points, the day comes first.
    if not order and parts["mark"] != "." and first != second and max(first, second) <= 12:
        raise UnknownOrder("which could be day-month or month-day. Write it like 2035-01-31")
    return date(year, first, second) if order == MONTH_FIRST else date(year, second, first)


def _read_time(day: date, rest: str, zone: tzinfo) -> datetime:
    """The instant on `day` that the `rest` of a date gives."""
    midnight = datetime.combine(day, time())
    if re.fullmatch(r"-(0[0-9]|1[0-2]):[03]0", rest):
        raise DateError("which could end in a time or in a zone. Put a T before a time of day")
    before = _BEFORE_CLOCK.match(rest)
    if not before:
        return _in_zone(midnight, _zone_named(rest) if rest else zone)
    clock = rest[before.end() :]
    match = next(filter(None, (form.fullmatch(clock) for form in _CLOCKS)), None)
    if not match:
        dotted = re.match(r"[0-9]{1,2}[.,][0-9]", clock)
        cause = "could hold minutes or a part of an hour" if dotted else "is not clear"
        raise DateError(f"whose time of day {cause}. Write it with colons, like 10:15:00")
    if match["zone"]:
        zone = _zone_named(match["zone"])
    instant = _in_zone(midnight + _since_midnight(match), zone)
    if match["second"] == "60":
        # Every day counts 86,400 s here, so a leap second falls on the midnight after it.
        instant = instant.replace(microsecond=0)
        if instant.astimezone(UTC).time() != time():
            raise DateError("and only the last minute of a day in UTC has a second 60. Correct it")
    return instant


def _since_midnight(clock: re.Match[str]) -> timedelta:
    hour, minute, second = (int(clock[part] or 0) for part in ("hour", "minute", "second"))
    if clock["half"]:
        if not 1 <= hour <= 12:
            raise DateError("and with AM or PM the hours run from 1 to 12. Correct it")
        hour = hour % 12 + (12 if clock["half"].upper() == "P" else 0)
    # As in ISO 8601, a fraction is of the last part that is written.
    millionths = int((clock["fraction"] or "").ljust(6, "0")[:6])
    microseconds = millionths if clock["second"] else 60 * millionths
    elapsed = timedelta(hours=hour, minutes=minute, seconds=second, microseconds=microseconds)
    if minute > 59 or second > 60 or (hour > 23 and elapsed != timedelta(days=1)):
        raise DateError("and a day has no such time. Correct it")
    return elapsed


def _zone_named(text: str) -> tzinfo:
    zone = read_zone(text)
    if zone is None:
        raise DateError(
            f"and {shown(text.strip())} is not one clear time zone. Write an offset, like +01:00"
        )
    return zone


def _in_zone(local: datetime, zone: tzinfo) -> datetime:
    """`local` with a fixed offset, so that the difference of two dates is the time between them."""
    if isinstance(zone, timezone):
        return local.replace(tzinfo=zone)
    earlier, later = (local.replace(tzinfo=zone, fold=fold).utcoffset() for fold in (0, 1))
    if earlier is None or earlier != later:
        raise DateError(
            f"which the clocks of {zone} skip or show twice. Add its offset, like +01:00"
        )
    return local.replace(tzinfo=timezone(earlier))
