"""The mission's calendar: when it starts, and named windows such as passes over a ground station.

Times are seconds from the mission's start.
"""

import math
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, time, timedelta
from typing import Annotated, Any, Self

import numpy as np

from gaptdi.base import units
from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError, shown
from gaptdi.base.time_scales import read_zone
from gaptdi.core.outage_log import LOG_KEYS
from gaptdi.scenario import keys
from gaptdi.scenario.keys import Context, Document, Fields, Keys, NotAKey, Time, Value, key
from gaptdi.scenario.yaml_tree import Node

Intervals = tuple[Floats, Floats]
"""The times at which some intervals open, and those at which they close."""

_START_EXAMPLE = "{date: 2035-01-01, seconds: 2e9}"


def _parse_date(text: str, place: str) -> datetime:
    origin = units.parse_origin(text, place)
    if isinstance(origin, float):
        raise InputError(f"{place} has no date. Write it like {_START_EXAMPLE}.")
    return origin.astimezone(UTC)


def _parse_seconds(text: str, place: str) -> float:
    origin = units.parse_origin(text, place)
    if not isinstance(origin, float):
        raise InputError(f"{place} has a date. Write it like {_START_EXAMPLE}.")
    return origin


_DATE = keys.scalar(_parse_date, lambda date: date.isoformat().replace("+00:00", "Z"))
_SECONDS = keys.scalar(_parse_seconds, lambda seconds: f"{units.write_number(seconds)} s")


@dataclass(frozen=True)
class Start(Keys):
    """The time of the mission's first sample. A single value may stand for either key."""

    EXAMPLE = _START_EXAMPLE
    SHORT_FOR = "date"

    date: Annotated[datetime, _DATE] | None = key(
        "Its date, in UTC unless a zone is given. With it, every instant may be a date.", None
    )
    seconds: Annotated[float, _SECONDS] | None = key(
        "Its time on the scale of an orbit or telemetry file. This is the record's t0.", None
    )

    @classmethod
    def fields_of(cls, node: Node) -> Fields:
        if isinstance(node.value, dict):
            return super().fields_of(node)
        is_date = isinstance(units.parse_origin(node.text(), node.name), datetime)
        return {"date" if is_date else "seconds": node}

    def written(self, document: Document) -> Any:
        return document if all(document.values()) else document["date"] or document["seconds"]


WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_RANGE = r"\s*(?:-|\u2013|\bto\b)\s*"
_CLOCK = r"([01]?[0-9]|2[0-4])(?::([0-5][0-9]))?"


def _read_days(node: Node, _context: Context) -> tuple[int, ...]:
    """Days of the week, with Monday as 0, from "Mon-Fri", "Sat, Sun" or a list of such."""
    days: set[int] = set()
    for entry in (part for item in node.items() for part in item.text().split(",")):
        words = re.split(_RANGE, entry.strip().lower())
        ends = [n for word in words for n, name in enumerate(_DAY_NAMES) if name.startswith(word)]
        if len(ends) != len(words) or len(words) > 2 or min(map(len, words)) < 2:
            raise node.error(f"has {shown(entry.strip())}. Write days like Mon-Fri or [Sat, Sun].")
        days |= {(ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1)}
    if not days:
        raise node.error("is an empty list. Write days like Mon-Fri, or remove it.")
    return tuple(sorted(days))


def _parse_hours(text: str, place: str) -> tuple[int, int]:
    """The minutes after midnight at which it opens and closes. It may close on the next day."""
    match = re.fullmatch(_CLOCK + _RANGE + _CLOCK, text.strip())
    opens, closes = (60 * int(match[i]) + int(match[i + 1] or 0) if match else 0 for i in (1, 3))
    if opens == closes or opens >= 1440 or closes > 1440:
        raise InputError(f"{place} is {shown(text)}. Write two times of day, like 09:00-17:00.")
    if match and 0 < closes < opens < 780 and len(match[3]) == 1:  # as in 9-5, or 12:30-1:30
        raise InputError(
            f"{place} is {shown(text)}. Write its end as {_write_clock(closes + 720)} for the "
            f"afternoon, or as {_write_clock(closes)} for the next morning."
        )
    return opens, closes if closes > opens else closes + 1440


def _write_clock(minutes: int) -> str:
    hour, minute = divmod(minutes - 1440 if minutes > 1440 else minutes, 60)
    return f"{hour:02}:{minute:02}"


def _write_hours(hours: tuple[int, int]) -> str:
    return "-".join(map(_write_clock, hours))


def _parse_zone(text: str, place: str) -> str:
    if read_zone(text) is None:
        raise InputError(
            f"{place} is {shown(text)}, which is not one clear time zone. Write a place such as "
            "Europe/Berlin, or an offset such as +01:00."
        )
    return text.strip()


_PERIOD = keys.above_zero(keys.TIME, 'Write the time between openings, such as "1 d".')
_NAMES = keys.list_of(keys.NAME, order=dict.fromkeys)
_DAYS = Value(_read_days, lambda days: [WEEKDAYS[day] for day in days], _NAMES.schema)
_GOES_WITH = {
    "every": ("first_at", "duration"),
    "at": ("duration", "repeat"),
    "file": ("repeat",),
    "days": ("hours", "zone"),
    "hours": ("zone",),
}
"""The keys that say when a window opens, each with the further keys that it takes."""


@dataclass(frozen=True)
class Window(keys.KeysWithLog):
    """Times at which something is possible. It has every, at, file, or days or hours or both."""

    EXAMPLE = "{every: 1 d, duration: 8 h}"
    ALTERNATIVES = ("every", "at", "file")

    name: NotAKey[str]
    every: Annotated[float, _PERIOD] | None = key("The time between openings.", None)
    first_at: Annotated[float, keys.ANY_INSTANT] | None = key(
        "With every: the first opening. Default: the mission's start.", None
    )
    at: Annotated[tuple[float, ...], keys.list_of(keys.ANY_INSTANT, order=sorted)] | None = key(
        "A list of the instants at which it opens.", None
    )
    log: keys.LogFile | None = key("A log, with a row for each opening.", None, name="file")
    duration: Time = key("With every or at: how long it stays open.", 0.0)
    repeat: Annotated[float, _PERIOD] | None = key(
        "With at or file: the list comes again after this time, and so on to the end.", None
    )
    days: Annotated[tuple[int, ...], _DAYS] | None = key(
        "The days of the week on which it opens, such as Mon-Fri. Default with hours: all.", None
    )
    hours: Annotated[tuple[int, int], keys.scalar(_parse_hours, _write_hours)] | None = key(
        "The local times between which it is open, such as 09:00-17:00. Default with days: all.",
        None,
    )
    zone: Annotated[str, keys.scalar(_parse_zone)] | None = key(
        "The time zone of days and hours. A place, such as Europe/Berlin, follows summer time. "
        "Default: UTC.",
        None,
    )
    exceptions: Annotated[tuple[str, ...], _NAMES] | None = key(
        "Other windows, during which this one is closed.", None, name="except"
    )

    @classmethod
    def keys_beside(cls, written: Collection[str]) -> Collection[str]:
        """The keys that go with the kind of timing among the `written` ones: all, if none is."""
        timing = next((name for name in _GOES_WITH if name in written), None)
        if timing is None:
            return cls.known_keys()
        further = {"file": LOG_KEYS, "hours": ("days",)}.get(timing, ())
        return (timing, "except", *_GOES_WITH[timing], *further)

    def validated(self) -> Self:
        timing = next((name for name in _GOES_WITH if name in self.nodes), None)
        if timing is None:
            raise self.node.error('has no every. Add "every: 1 d", "at: [10 d]", days or a file.')
        for name, node in self.nodes.items():
            if name not in self.keys_beside(self.nodes):
                raise node.error(f"does not go with {timing}. Remove it.")
        if "duration" in _GOES_WITH[timing] and "duration" not in self.nodes:
            raise self.node.error('has no duration. Add "duration: 8 h".')
        return replace(self, first_at=self.first_at or 0.0) if self.every else self

    def written(self, document: Document) -> Any:
        has_duration = self.every or self.at is not None
        return super().written(document if has_duration else document | {"duration": None})

    @property
    def listed_times(self) -> tuple[float, ...] | None:
        """The opening times in its list or its log, if it has one."""
        return self.log.start if self.log else self.at

    def most_openings(self, until: float) -> float:
        """An upper bound on how many openings are worked out for a mission of `until` seconds."""
        listed = self.listed_times
        if listed is None:
            return until / (self.every or units.DAY)
        repeats = (until - min(listed, default=0)) / self.repeat + 1 if self.repeat else 1
        return len(listed) * max(repeats, 1)

    def openings(self, until: float, start_date: datetime | None) -> Intervals:
        """When it opens and closes up to `until`, exceptions aside. Openings may overlap."""
        if self.every:
            return self._periodic_openings(self.every, self.first_at or 0.0, until)
        if self.listed_times is None:
            assert start_date is not None
            return self._weekly_openings(until, start_date)
        opens = np.array(self.listed_times, dtype=float)
        closes = np.array(self.log.end, dtype=float) if self.log else opens + self.duration
        if not self.repeat:
            return opens, closes
        shifts = np.arange(0, max(until - opens.min(initial=until), self.repeat), self.repeat)
        return np.add.outer(shifts, opens).ravel(), np.add.outer(shifts, closes).ravel()

    def _periodic_openings(self, every: float, first_at: float, until: float) -> Intervals:
        if self.duration >= every:
            return np.array([first_at]), np.array([max(until, first_at)])
        first = max(math.floor(-first_at / every), 0)
        last = max(math.ceil((until - first_at) / every), first)
        opens = first_at + every * (float(first) + np.arange(last - first))
        return opens, opens + self.duration

    def _weekly_openings(self, until: float, start_date: datetime) -> Intervals:
        # Adding a timedelta to a date with a zone moves its wall clock, which is what is wanted.
        first = datetime.combine(start_date.date(), time(), read_zone(self.zone or "UTC"))
        days = (first + timedelta(number) for number in range(-2, int(until / units.DAY) + 3))
        midnights = [day for day in days if self.days is None or day.weekday() in self.days]
        opens, closes = (
            np.array(
                [
                    (day + timedelta(minutes=minutes) - start_date).total_seconds()
                    for day in midnights
                ]
            )
            for minutes in self.hours or (0, 1440)
        )
        return opens, np.maximum(closes, opens)


class OpenTime:
    """Disjoint intervals in which something is possible, in a mission of `until` seconds."""

    def __init__(self, opens: Floats, closes: Floats, until: float) -> None:
        self.until = until
        self._edges: Intervals = np.append(opens, math.inf), np.append(closes, math.inf)
        self._open_before: Floats = np.append(0.0, (closes - opens).cumsum())
        """The seconds of open time before each opening."""

    @property
    def intervals(self) -> Intervals:
        """The opening and the closing times, in order."""
        return self._edges[0][:-1], self._edges[1][:-1]

    @property
    def edges(self) -> tuple[Floats, Floats, Floats]:
        """The openings, the closings, and the open time before each. A last one never opens."""
        return *self._edges, self._open_before

    @property
    def total(self) -> float:
        """For how many seconds it is open."""
        return float(self._open_before[-1])

    @property
    def count(self) -> int:
        """How often it opens."""
        return len(self._open_before) - 1

    def first_open(self, time: Floats) -> Floats:
        """The first open instant at or after each time. Infinite if the mission has none."""
        opens, closes = self._edges
        return np.maximum(opens[closes[:-1].searchsorted(time, "right")], time)

    def seconds_open_before(self, time: Floats) -> Floats:
        """For how long it has been open by each time."""
        opens, closes = self._edges
        time = np.minimum(time, self.until)
        opening = closes[:-1].searchsorted(time, "right")
        return self._open_before[opening] + np.maximum(time - opens[opening], 0.0)


def open_time_of(
    names: Iterable[str], windows: Iterable[Window], until: float, start_date: datetime | None
) -> OpenTime:
    """The time in which all the named windows are open, in a mission of `until` seconds."""
    by_name = {window.name: window for window in windows}

    def openings(name: str) -> Intervals:
        """Those of one window, with its exceptions taken out."""
        parts = [_merge(*by_name[name].openings(until, start_date))]
        for opens, closes in map(openings, by_name[name].exceptions or ()):
            parts.append((np.append(-math.inf, closes), np.append(opens, math.inf)))
        return _intersection(parts)

    whole_mission = np.zeros(1), np.array([until])
    return OpenTime(*_intersection([*map(openings, names), whole_mission]), until)


def _merge(opens: Floats, closes: Floats) -> Intervals:
    """Join the openings that touch or overlap."""
    opens, closes = np.sort(opens), np.sort(closes)
    apart = opens[1:] > closes[:-1]
    return np.append(opens[:1], opens[1:][apart]), np.append(closes[:-1][apart], closes[-1:])


def _intersection(sets: Sequence[Intervals]) -> Intervals:
    """The time that lies in all of `k` sets, each of disjoint intervals."""
    # All are open between opening number n + k - 1 and closing number n.
    opens = np.sort(np.concatenate([each[0] for each in sets]))[len(sets) - 1 :]
    closes = np.sort(np.concatenate([each[1] for each in sets]))[: len(opens)]
    is_open = opens < closes
    return opens[is_open], closes[is_open]
