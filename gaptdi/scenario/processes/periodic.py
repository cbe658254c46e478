"""Planned gaps that come at regular times."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from gaptdi.base.arrays import Floats, Ints, count_up
from gaptdi.base.units import format_time, write_time
from gaptdi.scenario.distributions import PERMANENT, Distribution
from gaptdi.scenario.events import Events, Part
from gaptdi.scenario.processes.jitter import Jitter
from gaptdi.scenario.processes.rate import NEVER, AtARate
from gaptdi.scenario.reading import Entry
from gaptdi.scenario.tree import canonical
from gaptdi.scenario.values import Document

if TYPE_CHECKING:
    from gaptdi.scenario.source import Source

_ROUNDING = 1 - 1e-14
"""A gap that is due at a time itself, but for rounding, is not before it."""


def default_jitter(duration: Distribution) -> Jitter:
    """The paper's: a tenth of the duration."""
    return Jitter() if duration == PERMANENT else Jitter(share=0.1)


@dataclass(frozen=True)
class Periodic(AtARate):
    """Gap `k = 0, 1, ...` is due at `first_at + k * period`, moved by its jitter."""

    FURTHER_KEYS = ("first_at", "jitter")
    GAP_TYPES = ("planned",)

    first_at: float | Literal["random"] | None
    """None stands for one period."""
    jitter: Jitter

    @classmethod
    def read(cls, entry: Entry, duration: Distribution) -> "Periodic":
        first_at: float | Literal["random"] | None = None
        node = entry.fields.get("first_at")
        if node:
            is_random = canonical(node.text()) == "random"
            first_at = "random" if is_random else entry.context.start.instant(node)
        jitter = Jitter.read(entry, duration) or default_jitter(duration)
        return cls(*cls.read_rate(entry), first_at, jitter)

    def write(self) -> Document:
        keys, first = super().write(), self.first_at
        if first is not None:
            keys["first_at"] = first if isinstance(first, str) else write_time(first)
        return keys | {"jitter": self.jitter.write()}

    def expected(self, source: "Source", horizon: float, u: float) -> float:
        span = source.active_span(horizon) + self.jitter.reach(source.duration, horizon)
        return span / self.period(u) if self.period(u) else math.inf

    def first_times(self, part: Part) -> Floats:
        """When the first gap is due in each mission, before its jitter."""
        if self.first_at == "random":
            return self.periods(part) * part.streams.once("phase")
        if self.first_at is None:
            return self.periods(part)
        return np.full(part.streams.size, self.first_at)

    def last_time(self, part: Part) -> float:
        """No gap is due from this time on."""
        reach = self.jitter.reach(part.source.duration, part.horizon)
        return min(part.source.active[1], part.horizon + reach)

    def draw(self, part: Part) -> list[Events]:
        first, period, until = self.first_times(part), self.periods(part), self.last_time(part)
        skipped = _due_before(min(part.source.active[0], until), first, period)
        counts = _due_before(until, first, period) - skipped
        if (first == first[0]).all() and (period == period[0]).all():
            numbers = np.arange(skipped[0], skipped[0] + counts[0])
            due = np.tile(first[0] + numbers * period[0], len(counts))
            return [self.jitter.move(Events(part, counts, numbers[None], due))]
        index = count_up(counts) + skipped.repeat(counts)
        due = first.repeat(counts) + index * period.repeat(counts)
        return [self.jitter.move(Events(part, counts, index, due))]

    def clock(self, part: Part) -> "_Schedule":
        return _Schedule(self, part)

    def drawn_once(self, part: Part) -> dict[str, Floats]:
        phase = {"first_at_s": self.first_times(part)} if self.first_at == "random" else {}
        return super().drawn_once(part) | phase

    def oddity(self, source: "Source", horizon: float) -> str | None:
        typical, period = source.duration.at(0.5), self.period(0.5)
        if period < typical < math.inf:
            return (
                f"lasts {format_time(typical)}, longer than its period of "
                f"{format_time(period)}, so its gaps run into one."
            )
        if self.first_at is None and horizon * (1 - 1e-9) <= period < math.inf:
            return (
                "is first due one period in, when the mission is over. "
                "Set first_at to have it earlier."
            )
        if isinstance(self.first_at, float) and self.first_at >= horizon:
            return "begins after the mission has ended, so it makes no gaps."
        return None


def _due_before(time: float, first: Floats, period: Floats) -> Ints:
    count = np.ceil((time * _ROUNDING - first) / period)
    return np.where(period < NEVER, count.clip(0), 0).astype(np.int64)


class _Schedule:
    """The same times as `Periodic.draw` gives, until an outage starts the count again."""

    def __init__(self, process: Periodic, part: Part) -> None:
        self._part, self._jitter = part, process.jitter
        self._period, self._until = process.periods(part), process.last_time(part) * _ROUNDING
        self._first = process.first_times(part).copy()
        self._number = np.zeros(part.streams.size, np.int64)

    def start(self, rows: Ints, index: Ints) -> Floats:
        begins = min(self._part.source.active[0], self._until)
        self._number[rows] = _due_before(begins, self._first[rows], self._period[rows])
        return self._due(rows, index)

    def go_on(self, rows: Ints, index: Ints) -> Floats:
        self._number[rows] += 1
        return self._due(rows, index)

    def restart(self, rows: Ints, index: Ints, time: Floats) -> Floats:
        self._first[rows] = np.minimum(time, NEVER) + self._period[rows]
        return self.start(rows, index)

    def _due(self, rows: Ints, index: Ints) -> Floats:
        period = self._period[rows]
        nominal = self._first[rows] + self._number[rows] * period
        nominal[(nominal >= self._until) | (period >= NEVER)] = math.inf
        return self._jitter.move(Events.in_missions(self._part, rows, index, nominal)).due
