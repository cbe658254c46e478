"""Dates as people write them in logs, scenarios and options.

A date is a day, then perhaps a time of day, then perhaps a time zone. `find_pattern` looks the day
and the time up in two short tables of formats, and returns a pattern for `strptime`. The standard
library reads one date with that pattern, and pandas a whole column. Parsers that accept any date do
so by guessing. Here a date that could be read in two ways, such as 01/02/2035, is refused.
"""

import contextlib
import re
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta, timezone, tzinfo
from typing import NamedTuple

from gaptdi.base.errors import InputError, shown
from gaptdi.base.time_scales import read_zone

DAY_FIRST = "day-first"
MONTH_FIRST = "month-first"

# Each format is a regular expression, in which a code of strptime stands for its field.
_DAY_AND_MONTH = "%d[-/.]%m[-/.]%Y"
_DAY_FORMATS = (
    "%Y[-/.]%m[-/.]%d",  # 2035-03-01
    "%Y[-:/]%j",  # 2035:060
    "(?=[0-9]{8}T)%Y%m%d",  # 20350301T...
    "%G-W%V-%u",  # 2035-W09-4
    _DAY_AND_MONTH,  # 01.03.2035, or with the month first
    r"%d\.?[-/ ]?%b,?[-/ ]?%Y",  # 1 Mar 2035
    "%b[-/ ]%d(?:, ?|[-/ ])%Y",  # March 1st, 2035
    "%Y[-/ ]%b[-/ ]%d",  # 2035-Mar-01
)
_TIME_FORMATS = (
    "%H:%M(?::%S)?%f",  # 10:15, 10:15:30.25
    r"%H\.%M\.%S%f",  # 10.15.30
    "(?=(?:[0-9]{2}){2,3}(?![0-9]))%H%M(?:%S)?%f",  # 1015, 101530
    r"(?=[0-9]{2}|[0-9] ?[AP]\.?M)%H",  # 10, 3 PM
)
_FIELDS = {
    **dict.fromkeys("YG", "(?P<_>[0-9]{4})"),
    **dict.fromkeys("mH", "(?P<_>[0-9][0-9]?)"),
    **dict.fromkeys("MSV", "(?P<_>[0-9][0-9])"),
    "d": "(?P<_>[0-9][0-9]?)(?:st|nd|rd|th)?",
    "j": "(?P<_>[0-9]{3})",
    "u": "(?P<_>[1-7])",
    "f": "(?:[.,](?P<_>[0-9]{1,6})[0-9]*)?",
    "b": "(?P<_>jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
    r"(?:r?uary|ch|il|e|y|ust|t|t?ember|ober)?\.?",
}


def _compile(format: str) -> re.Pattern[str]:
    expanded = re.sub("%(.)", lambda code: _FIELDS[code[1]].replace("_", code[1]), format)
    return re.compile(expanded, re.IGNORECASE | re.ASCII)


_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}\.?,? +)?"
_BEFORE_TIME = "(?:,? +(?:at +|- +)?|[T_:/@,-])"
_AFTER_TIME = r" ?(?:(?P<half>[AP])\.?M\.?(?![A-Z]))? ?(?P<zone>[-+(\[A-Z].*)?"
_DAYS = {format: _compile(f"{_WEEKDAY}{format}(?![0-9])") for format in _DAY_FORMATS}
_TIMES = [_compile(f"{_BEFORE_TIME}{format}{_AFTER_TIME}") for format in _TIME_FORMATS]
_TWO_DIGIT_YEAR = re.compile(r"[0-9]{1,2}([-/.])(?:[0-9]{1,2}|[A-Za-z]{3})\1[0-9]{2}(?![0-9.])")
_LONGEST = 80


class DateError(ValueError):
    """Some text is not a date. The message continues the words `PLACE is "TEXT", `."""


class UnknownDateForm(DateError):
    """Some text has none of the known forms of a date, so a pattern for it would help."""


@dataclass(frozen=True)
class DateFormat:
    """The value of `--date-format`: an order of day and month, or a pattern, or both."""

    text: str
    order: str | None
    """`DAY_FIRST` or `MONTH_FIRST`, if it says which."""
    pattern: str | None = None
    """A pattern for `strptime`, if it is one."""

    def __str__(self) -> str:
        return self.text

    def matched(self, text: str) -> datetime | None:
        """The date in `text`, if that follows the pattern."""
        pattern = self.pattern_of(text)
        return datetime.strptime(text, pattern) if pattern else None

    def pattern_of(self, text: str) -> str | None:
        """The pattern, with its codes for the hour put right, if `text` follows it."""
        # strptime reads the name of a zone (%Z), and then drops it.
        if not self.pattern or "%Z" in self.pattern:
            return None
        # It also drops a PM (%p) unless the hour is %I, and takes %I with no AM or PM for AM.
        corrected = self.pattern.replace("%X", "%H:%M:%S")
        corrected = re.sub("(?<![A-Z]{2})[AP]M(?![A-Z])", "%p", corrected)  # not as in AMSTERDAM
        is_12_hour = "%p" in corrected or re.search(r"%[HIMSf][\W_]*[Aa]\.?[Mm]\b", corrected)
        corrected = re.sub("%[HI]", "%I" if is_12_hour else "%H", corrected)
        for pattern in (corrected, self.pattern):  # only the second reads "15:00 PM"
            with contextlib.suppress(ValueError, re.error):
                datetime.strptime(text, pattern)
                return pattern
        return None


def parse_date_format(value: object, name: str) -> DateFormat:
    """Read day-first, month-first, a sketch such as DD/MM/YYYY, or a pattern such as %d/%m/%y."""
    text = str(value).strip()
    if re.fullmatch(r"day.?first|dmy|dd?.mm?.yyyy\b.*", text.lower()):
        return DateFormat(text, DAY_FIRST)
    if re.fullmatch(r"month.?first|mdy|mm?.dd?.yyyy\b.*", text.lower()):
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
    matches = (format.match(text) for format in _DAYS.values())
    return next(filter(None, matches), None) if len(text) <= _LONGEST else None


def _match_time(text: str) -> re.Match[str] | None:
    return next(filter(None, (format.fullmatch(text) for format in _TIMES)), None)


def day_in(text: str) -> str:
    """The day with which `text` begins, even one that the calendar lacks. Empty if it has none."""
    match = _match_day(text) or _TWO_DIGIT_YEAR.match(text)
    return match[0] if match else ""


def looks_like_date(text: str) -> bool:
    """Whether `text` begins like a date, even one that cannot be read."""
    return bool(day_in(text))


def is_day(text: str) -> bool:
    """Whether `text` is a day with no time."""
    return bool(text) and day_in(text) == text


def is_time_of_day(text: str) -> bool:
    """Whether `text` is a time with no day, such as 12:00, 9:30 PM or 9 PM."""
    return bool(_TIMES[0].fullmatch(f" {text}") or re.fullmatch("[0-9]{1,2} ?[AaPp][Mm]", text))


def zone_in(text: str) -> str:
    """The zone with which a date or a time of day ends. Empty if it names none."""
    day = day_in(text)
    match = _match_time(text[len(day) :] if day else f" {text}")
    return (match["zone"] or "") if match else ""


def has_open_order(text: str) -> bool:
    """Whether a date begins with its day and month as two numbers, which may be in either order."""
    return bool(_DAYS[_DAY_AND_MONTH].match(text))


def order_proved_by(text: str) -> str | None:
    """The order of day and month that a date such as 14/01/2035 proves, if it proves one."""
    match = _DAYS[_DAY_AND_MONTH].match(text)
    if not match or (int(match["d"]) > 12) == (int(match["m"]) > 12):
        return None
    return DAY_FIRST if int(match["d"]) > 12 else MONTH_FIRST


def is_ambiguous(text: str) -> bool:
    """Whether a date such as 01/02/2035 could be two. Dates with points have the day first."""
    match = _DAYS[_DAY_AND_MONTH].match(text)
    if not match or text[match.start("m") - 1] == ".":
        return False
    return int(match["d"]) != int(match["m"]) and max(int(match["d"]), int(match["m"])) <= 12


class DatePattern(NamedTuple):
    """How to read a date, and all others that differ from it only in their digits."""

    format: str
    """For `strptime`. Words and marks that it has no code for stand in it as they are."""
    shift: timedelta = timedelta()
    """To be added for what strptime cannot read, such as "p.m." or "24:00"."""
    zone: tzinfo | None = None
    """The zone that the date names, unless the format reads it with %z."""


def find_pattern(text: str, format: DateFormat | None = None) -> DatePattern:
    """The pattern of a date. The user's `format` goes before the tables. Raises `DateError`."""
    if format and (pattern := format.pattern_of(text)):
        spelt_out_zone = re.search("(?: |%[MSf])([A-Z]+)$", pattern)
        return DatePattern(pattern, zone=read_zone(spelt_out_zone[1]) if spelt_out_zone else None)
    day = _match_day(text)
    if format and format.pattern and (not day or re.search("%Y.?%d", format.pattern)):
        raise DateError(f"which does not follow the pattern {shown(format)}. Correct one of them")
    if not day:
        is_short = _TWO_DIGIT_YEAR.match(text)
        cause = "whose year has two digits" if is_short else "which is not a date"
        raise UnknownDateForm(f"{cause}. Write it like 2035-01-31T12:00:00")
    codes = {field: field for field in day.groupdict()}
    order = (format and format.order) or order_proved_by(text)
    if not order and is_ambiguous(text):
        raise DateError("which could be day-month or month-day. Write it like 2035-01-31")
    if order == MONTH_FIRST and has_open_order(text):
        codes |= {"d": "m", "m": "d"}
    rest = _time_pattern(text[day.end() :])
    return rest._replace(format=_with_codes(day, codes) + rest.format)


def _with_codes(match: re.Match[str], codes: dict[str, str]) -> str:
    """The matched text, with a code of strptime in the place of each field that `codes` names."""
    text = match[0]
    for field in sorted(codes, key=match.start, reverse=True):
        text = f"{text[: match.start(field)]}%{codes[field]}{text[match.end(field) :]}"
    return text


def _time_pattern(text: str) -> DatePattern:
    """The pattern of what follows the day."""
    if re.fullmatch("-(0[0-9]|1[0-2]):[03]0", text):
        raise DateError("which could end in a time or in a zone. Put a T before a time of day")
    if not re.match(f"{_BEFORE_TIME}[0-9]", text, re.IGNORECASE):
        return DatePattern(text, zone=_zone_named(text) if text else None)
    is_iso_hour_with_offset = re.fullmatch("T[0-9]{2}-(0[0-9]|1[0-2])", text)
    match = _match_time(text)
    if not match or (re.fullmatch(r"\D+\d\d?-\d\d", text) and not is_iso_hour_with_offset):  # 10-15
        has_point = re.match("[^0-9]+[0-9]{1,2}[.,][0-9]", text)
        cause = "could hold minutes or a part of an hour" if has_point else "is not clear"
        raise UnknownDateForm(f"whose time of day {cause}. Write it with colons, like 10:15:00")
    zone = _zone_named(match["zone"]) if match["zone"] else None
    fields = {code: digits for code in "HMSf" if (digits := match.groupdict().get(code))}
    hour, minute, second = (int(fields.get(code, 0)) for code in "HMS")
    if match["half"] and not 1 <= hour <= 12:
        raise DateError("and with AM or PM the hours run from 1 to 12. Correct it")
    fraction = float("." + fields.get("f", "0"))
    if minute > 59 or second > 60 or (hour, minute, second, fraction) > (24, 0, 0, 0):
        raise DateError("and a day has no such time. Correct it")

    codes = {code: code for code in fields} | ({"H": "I"} if match["half"] else {})
    shift = timedelta(hours=12 if match["half"] in ("P", "p") else 0)
    if hour == 24:
        del codes["H"]
        shift += timedelta(days=1)
    if "f" in fields and "S" not in fields:  # as in ISO 8601, it is then a fraction of a minute
        del codes["f"]
        shift += timedelta(minutes=fraction)
    if second == 60:  # every day counts 86,400 s, so a leap second falls on the midnight after it
        codes = {code: codes[code] for code in codes.keys() - {"S", "f"}}
        shift += timedelta(minutes=1)
    if re.fullmatch("Z|[+-][0-9]{2}:?[0-9]{2}", match["zone"] or ""):
        return DatePattern(_with_codes(match, codes | {"zone": "z"}), shift)
    return DatePattern(_with_codes(match, codes), shift, zone)


def _zone_named(text: str) -> tzinfo:
    zone = read_zone(text)
    if zone is None:
        raise DateError(
            f"and {shown(text.strip())} is not one clear time zone. Write an offset, like +01:00"
        )
    return zone


def read_local_date(text: str, format: DateFormat | None = None, zone: tzinfo = UTC) -> datetime:
    """The date in `text`, which is in `zone` unless it names another. Raises `DateError`."""
    text = " ".join(text.split())
    pattern = find_pattern(text, format)
    try:
        written = datetime.strptime(text, pattern.format)
        # strptime takes the day 366 of a common year for the first day of the next, and
        # likewise an ISO week 53 that the year lacks.
        no_day = (
            "%j" in pattern.format and re.match(r"\D*\d{2,4}\D?366", text) and written.month == 1
        )
        is_week_53 = "%V" in pattern.format and "-W53-" in text.upper()
        if no_day or (is_week_53 and written.isocalendar().week != 53):
            raise ValueError(text)
        local = written.replace(tzinfo=written.tzinfo or pattern.zone or zone) + pattern.shift
        in_utc = local.astimezone(UTC)
    except (ValueError, OverflowError):
        raise DateError("and the calendar has no such day. Correct it") from None
    if re.search("%M[:.]?60", pattern.format) and in_utc.time() != time():
        raise DateError("and only the last minute of a day in UTC has a second 60. Correct it")
    if local.utcoffset() != local.replace(fold=1).utcoffset():
        raise DateError(
            f"which the clocks of {local.tzinfo} skip or show twice. Add its offset, like +01:00"
        )
    return local


def read_date(text: str, zone: tzinfo = UTC) -> datetime:
    """As `read_local_date`, with a fixed offset: the difference of two is the time between them."""
    local = read_local_date(text, None, zone)
    if isinstance(local.tzinfo, timezone):
        return local
    offset = local.utcoffset() or timedelta()
    return local.astimezone(timezone(offset) if offset.seconds % 60 == 0 else UTC)
