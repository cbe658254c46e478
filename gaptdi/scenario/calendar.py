"""The mission's calendar: when it starts, and named windows such as passes over a ground station.

Times are seconds from the mission's start.
"""

import functools
import math
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Annotated, Any, Self

import numpy as np

from gaptdi.base import units
from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError
from gaptdi.scenario.keys import Document, Fields, Keys, NotAKey, key
from gaptdi.scenario.values import (
    ANY_INSTANT,
    SCALAR,
    TIME,
    KeysWithLog,
    LogFile,
    above_zero,
    list_of,
    scalar,
)
from gaptdi.scenario.yaml_tree import Node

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


_DATE = scalar(_parse_date, lambda date: date.isoformat().replace("+00:00", "Z"), SCALAR)
_SECONDS = scalar(_parse_seconds, lambda seconds: f"{units.write_number(seconds)} s", SCALAR)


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


_PERIOD = above_zero(TIME, 'Write the time between openings, such as "1 d".')
_GOES_WITH = {"every": ("first_at", "duration"), "at": ("duration",), "file": ()}


@dataclass(frozen=True)
class Window(KeysWithLog):
    """Times at which something is possible, such as passes over a ground station."""

    EXAMPLE = "{every: 1 d, duration: 8 h}"
    ALTERNATIVES = tuple(_GOES_WITH)

    name: NotAKey[str]
    every: Annotated[float, _PERIOD] | None = key("The time between openings.", None)
    first_at: Annotated[float, ANY_INSTANT] | None = key(
        "With every: the first opening. Default: the mission's start.", None
    )
    at: Annotated[tuple[float, ...], list_of(ANY_INSTANT, order=sorted)] | None = key(
        "A list of the instants at which it opens.", None
    )
    log: LogFile | None = key("A log, with a row for each opening.", None, name="file")
    duration: Annotated[float, TIME] = key("With every or at: how long it stays open.", 0.0)

    def validated(self, node: Node, fields: Fields) -> Self:
        timing = next((name for name in _GOES_WITH if name in fields), None)
        if timing is None:
            raise node.error('has no every. Add "every: 1 d", "at: [10 d]" or a file.')
        for name in ("first_at", "duration"):
            if name in fields and name not in _GOES_WITH[timing]:
                raise fields[name].error(f"does not go with {timing}. Remove it.")
        if timing != "file" and "duration" not in fields:
            raise node.error('has no duration. Add "duration: 8 h".')
        return replace(self, first_at=self.first_at or 0.0) if self.every else self

    def written(self, document: Document) -> Any:
        return {"file": document["file"]} if self.log else super().written(document)

    def openings(self, until: float) -> tuple[Floats, Floats]:
        """The times at which it opens and closes, as far as `until`. Openings may overlap."""
        if self.log:
            return np.array(self.log.start, dtype=float), np.array(self.log.end, dtype=float)
        first_at = self.first_at or 0.0
        if self.every is None:
            opens = np.array(self.at, dtype=float)
        elif self.duration >= self.every:
            return np.array([first_at]), np.array([max(until, first_at)])
        else:
            first = max(math.floor(-first_at / self.every), 0)
            last = max(math.ceil((until - first_at) / self.every), first)
            opens = first_at + self.every * (float(first) + np.arange(last - first))
        return opens, opens + self.duration


@dataclass(frozen=True)
class OpenTime:
    """The intersection of some windows: the time up to `until` in which all of them are open."""

    windows: tuple[Window, ...]
    until: float

    @functools.cached_property
    def _edges(self) -> tuple[Floats, Floats]:
        """The opening and the closing times, in order. Both end with infinity."""
        openings = [window.openings(self.until) for window in self.windows]
        openings.append((np.zeros(1), np.array([self.until])))
        all_opens, all_closes = zip(*(_merge(*edges) for edges in openings), strict=True)
        # With k windows, all are open between opening number n + k - 1 and closing number n.
        opens = np.sort(np.concatenate(all_opens))[len(openings) - 1 :]
        closes = np.sort(np.concatenate(all_closes))[: len(opens)]
        is_open = opens < closes
        return np.append(opens[is_open], math.inf), np.append(closes[is_open], math.inf)

    @functools.cached_property
    def _open_before(self) -> Floats:
        """The seconds of open time before each opening."""
        opens, closes = self._edges
        return np.append(0.0, (closes[:-1] - opens[:-1]).cumsum())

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

    def when_open_for(self, seconds: Floats) -> Floats:
        """The instant by which it has been open for so long. Infinite if the mission has none."""
        opening = self._open_before.searchsorted(seconds, "right") - 1
        return self._edges[0][opening] + (seconds - self._open_before[opening])


def _merge(opens: Floats, closes: Floats) -> tuple[Floats, Floats]:
    """Join the openings that touch or overlap."""
    opens, closes = np.sort(opens), np.sort(closes)
    apart = opens[1:] > closes[:-1]
    return np.append(opens[:1], opens[1:][apart]), np.append(closes[:-1][apart], closes[-1:])
