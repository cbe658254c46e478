"""Time zones as people name them: an offset, an abbreviation, or a place."""

import functools
import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo

_HOURS_AHEAD = {
    **dict.fromkeys(("Z", "UT", "UTC", "GMT", "WET", "ZULU"), 0),
    **dict.fromkeys(("CET", "MEZ", "WEST", "BST"), 1),
    **dict.fromkeys(("CEST", "MESZ", "EET"), 2),
    **{"EEST": 3, "MSK": 3, "AWST": 8, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11, "HST": -10},
    **{"EDT": -4, "EST": -5, "CDT": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8},
}
_UNCLEAR = ("CST", "IST", "AST", "ET", "CT", "PT", "LT", "LOCAL")
"""Each of these stands for several offsets."""
_WINTER_TIMES = {"CET", "MEZ", "EET", "WET", "EST", "MST", "PST"}

_OFFSET = re.compile(
    r"(?:UTC|GMT)? ?(?P<sign>[+-])(?P<hours>[0-9]{1,2})"
    r"(?::?(?P<minutes>[0-5][0-9])(?::?00)?)?(?: ?UTC)?",
    re.IGNORECASE,
)
_PLACE = r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|US|Etc)(?:/[\w+-]+){1,2}"

ZONE_NAME = (
    rf"(?:(?:UTC|GMT) ?[+-][0-9:]{{1,5}}|{_PLACE}|"
    + "|".join(word for word in (*_HOURS_AHEAD, *_UNCLEAR) if word != "Z")
    + ")"
)
"""A pattern for the name of a zone in running text, whether or not that name is clear."""


@functools.lru_cache(maxsize=256)
def read_zone(text: str) -> tzinfo | None:
    """The zone that `text` names, such as +02:00, CET or Europe/Berlin. None if it is not clear."""
    word = text.strip(" ()[]")
    if word.upper() in _HOURS_AHEAD:
        hours = _HOURS_AHEAD[word.upper()]
        return timezone(timedelta(hours=hours), word.upper()) if hours else UTC
    offset = _OFFSET.fullmatch(word)
    if offset and int(offset["hours"]) < 24:
        ahead = timedelta(hours=int(offset["hours"]), minutes=int(offset["minutes"] or 0))
        return timezone(-ahead if offset["sign"] == "-" else ahead)
    if re.fullmatch(_PLACE, word):
        from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

        try:
            return ZoneInfo(word)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            return None
    return None


def is_winter_time_in_summer(date: datetime) -> bool:
    """Whether a date is in a zone such as CET, in a month when clocks there show summer time."""
    return date.tzname() in _WINTER_TIMES and 4 <= date.month <= 10
