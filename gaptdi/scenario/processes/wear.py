"""A part that fails at the end of its life."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gaptdi.base.arrays import Floats, Ints
from gaptdi.scenario.distributions import Distribution
from gaptdi.scenario.events import Events, Part
from gaptdi.scenario.processes.process import Process
from gaptdi.scenario.reading import Entry
from gaptdi.scenario.rules.during import During
from gaptdi.scenario.values import Document, read_bounded_distribution, time_of, write_distribution

if TYPE_CHECKING:
    from gaptdi.scenario.source import Source

_KEY = "time_to_failure"


@dataclass(frozen=True)
class Wear(Process):
    """The part is new at the start, and again at the end of each of its outages."""

    KEYS = (_KEY,)
    OF_THE_PAPER = False
    RENEWS_ITSELF = True

    life: Distribution

    @classmethod
    def read(cls, entry: Entry, duration: Distribution) -> "Wear":
        life = read_bounded_distribution(entry.fields[_KEY], time_of)
        if not life.at(0.5):
            raise entry.fields[_KEY].error('is zero. Write the life of the part, such as "15 yr".')
        return cls(life)

    def write(self) -> Document:
        return {_KEY: write_distribution(self.life)}

    def expected(self, source: "Source", horizon: float, u: float) -> float:
        # Medians, as a long tail may hold most of a mean and yet hardly ever be drawn.
        cycle = self.life.at(0.5) + source.duration.at(0.5)
        return source.active_span(horizon) / cycle + 1

    def oddity(self, source: "Source", horizon: float) -> str | None:
        if self.life.at(1e-12) < horizon:
            return None
        return (
            "has a life that, as written, outlasts the mission, so it never fails. For a life of "
            "some length on average, write a law, as in {exponential: {mean: 10 yr}}."
        )

    def scalable_keys(self) -> tuple[str, ...]:
        return (_KEY,)

    def lives(self, events: Events) -> Floats:
        """How long the part had lasted since it was new, at each of some failures."""
        return events.scaled(_KEY, self.life.quantile(events.uniform("life")))

    def clock(self, part: Part) -> "_Life":
        return _Life(self.life, part)


class _Life:
    """The part ages from when it is new. An unplanned one ages only `during` its windows."""

    def __init__(self, life: Distribution, part: Part) -> None:
        self._life, self._part = life, part
        self._during = None if part.source.is_planned else part.source.rule(During)

    def start(self, rows: Ints, index: Ints) -> Floats:
        return self.restart(rows, index, np.zeros(len(rows)))

    def go_on(self, rows: Ints, index: Ints) -> Floats:
        return np.full(len(rows), math.inf)  # until the end of this outage renews it

    def restart(self, rows: Ints, index: Ints, time: Floats) -> Floats:
        part = self._part
        begins, ends = part.source.active
        new_at = self._running_time(np.maximum(time, begins))
        events = Events.in_missions(part, rows, index, time)
        u, factor = events.uniform("life"), events.scaled(_KEY, np.ones(len(rows)))
        life = self._life.quantile(u)
        if part.flown_until:  # a part that is in flight has lasted until now
            age = self._running_time(np.array([part.flown_until])) - new_at
            aged = age > 0
            if aged.any():
                life[aged] = self._life.quantile_above(u[aged], (age / factor)[aged])
        due = new_at + life * factor
        if self._during:
            due = self._during.open_time.when_open_for(np.minimum(due, part.horizon))
        return np.where(due < ends, np.maximum(due, part.flown_until), math.inf)

    def _running_time(self, time: Floats) -> Floats:
        return self._during.open_time.seconds_open_before(time) if self._during else time
