"""Named times at which something is possible, such as a pass over a ground station."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from gaptdi.base import limits, units
from gaptdi.base.arrays import Floats
from gaptdi.base.errors import shown, suggest
from gaptdi.core.outage_log import LOG_KEYS, OutageLog
from gaptdi.scenario.reading import Context
from gaptdi.scenario.tree import Node
from gaptdi.scenario.values import Document, one_of, time_of, write_instant

WINDOW_KEYS = ("every", "at", "file", "first_at", "duration", *LOG_KEYS)
_GOES_WITH = {"every": ("first_at", "duration"), "at": ("duration",), "file": LOG_KEYS}


@dataclass(frozen=True)
class Window:
    """It opens `every` so often, `at` known times, or with each row of a `log`. In seconds."""

    name: str
    duration: float = 0.0
    every: float | None = None
    first_at: float = 0.0
    at: tuple[float, ...] = ()
    log: OutageLog | None = None

    @classmethod
    def read(cls, name: str, node: Node, context: Context) -> "Window":
        """From one entry of the key `windows`."""
        fields = node.fields(WINDOW_KEYS, "{every: 1 d, duration: 8 h}")
        when = one_of(node, fields, tuple(_GOES_WITH), '"every: 1 d", "at: [10 d]" or a file') or ""
        for key, child in fields.items():
            if key != when and key not in _GOES_WITH[when]:
                raise child.error(f"does not go with {when}. Remove it.")
        if when == "file":
            return cls(name, log=context.log_of(fields))
        one_of(node, fields, ("duration",), '"duration: 8 h"')
        duration = time_of(fields["duration"])
        instant = functools.partial(context.start.instant, may_be_earlier=True)
        if when == "at":
            return cls(name, duration, at=tuple(sorted(map(instant, fields["at"].items()))))
        every = time_of(fields["every"])
        if not every:
            raise fields["every"].error('is zero. Write the time between openings, such as "1 d".')
        limits.OPENINGS.check(context.record.duration / every, node.name, "Open it less often.")
        if duration >= every:
            context.warn(node, "is open for as long as its period, so it never closes.")
        first_at = instant(fields["first_at"]) if "first_at" in fields else 0.0
        return cls(name, duration, every, first_at)

    def write(self) -> Document:
        """What `read` reads back."""
        if self.log:
            return {"file": {"name": self.log.name, "rows": self.log.as_text()}}
        duration = units.write_time(self.duration)
        if self.every is None:
            return {"at": [write_instant(time) for time in self.at], "duration": duration}
        first_at = write_instant(self.first_at)
        return {"every": units.write_time(self.every), "first_at": first_at, "duration": duration}

    def openings(self, until: float) -> tuple[Floats, Floats]:
        """When it opens and when it closes, as far as `until`. These may overlap."""
        if self.log:
            return np.array(self.log.start, dtype=float), np.array(self.log.end, dtype=float)
        if self.every is None:
            opens = np.array(self.at, dtype=float)
        elif self.duration >= self.every:
            return np.array([self.first_at]), np.array([max(until, self.first_at)])
        else:
            first = max(math.floor(-self.first_at / self.every), 0)
            last = max(math.ceil((until - self.first_at) / self.every), first)
            opens = self.first_at + self.every * (float(first) + np.arange(last - first))
        return opens, opens + self.duration


@dataclass(frozen=True)
class OpenTime:
    """The time in a mission of `until` seconds at which all of some windows are open."""

    windows: tuple[Window, ...]
    until: float

    @classmethod
    def read(cls, node: Node, context: Context) -> "OpenTime":
        """From the name of a window, or a list of names."""
        names = list(dict.fromkeys(entry.text() for entry in node.items()))
        if not names:
            raise node.error("is an empty list. Name a window, or remove it.")
        for name in names:
            if name not in context.windows:
                remedy = 'Define it first, as in "windows: {pass: {every: 1 d, duration: 8 h}}".'
                hint = suggest(name, context.windows) if context.windows else remedy
                raise node.error(f"is {shown(name)}, which is not a window. {hint}")
        found = cls(tuple(context.windows[name] for name in names), context.record.duration)
        if not found.total:
            fault = "are never open together" if len(names) > 1 else "is never open"
            raise node.error(
                f"names {' and '.join(names)}, which {fault} during the mission. "
                "Check first_at and duration under windows."
            )
        return found

    def write(self) -> str | list[str]:
        """What `read` reads back."""
        names = [window.name for window in self.windows]
        return names[0] if len(names) == 1 else names

    @functools.cached_property
    def _edges(self) -> tuple[Floats, Floats]:
        """The opening and closing times in order. Both end with infinity."""
        every = [window.openings(self.until) for window in self.windows]
        every.append((np.zeros(1), np.array([self.until])))
        merged = [_merge(opens, closes) for opens, closes in every]
        # Sorted apart, the n-th closing ends the stretch that the last of n + k - 1 openings began.
        opens = np.sort(np.concatenate([own for own, _ in merged]))[len(merged) - 1 :]
        closes = np.sort(np.concatenate([own for _, own in merged]))[: len(opens)]
        is_open = opens < closes
        return np.append(opens[is_open], math.inf), np.append(closes[is_open], math.inf)

    @functools.cached_property
    def _open_before(self) -> Floats:
        opens, closes = self._edges
        return np.append(0.0, (closes[:-1] - opens[:-1]).cumsum())

    @property
    def total(self) -> float:
        """How many seconds it is open."""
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
        stretch = closes[:-1].searchsorted(time, "right")
        return self._open_before[stretch] + np.maximum(time - opens[stretch], 0.0)

    def when_open_for(self, seconds: Floats) -> Floats:
        """The instant by which it has been open for so long. Infinite if the mission has none."""
        stretch = self._open_before.searchsorted(seconds, "right") - 1
        return self._edges[0][stretch] + (seconds - self._open_before[stretch])


def _merge(opens: Floats, closes: Floats) -> tuple[Floats, Floats]:
    """Join the stretches that touch or overlap."""
    opens, closes = np.sort(opens), np.sort(closes)
    apart = opens[1:] > closes[:-1]
    return np.append(opens[:1], opens[1:][apart]), np.append(closes[:-1][apart], closes[-1:])
