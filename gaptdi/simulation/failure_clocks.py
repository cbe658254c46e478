"""When the units of a redundant set next fail, in one failure mode.

Each possible failure has an amount of exposure left: the seconds of use after which it comes. That
is used up at a speed that depends on the state of the set, so a warm unit in standby ages at a
share of the full speed, and one under repair not at all. This is the cumulative exposure model
(Nelson, Accelerated Testing, 1990), simulated by the modified next reaction method (Anderson,
Journal of Chemical Physics 127, 214107, 2007).

With wear-out, each unit has a life of its own. With a constant rate it does not matter which unit
has aged, so there is one exposure for each number of failed units. Importance sampling can then
hasten a second failure without the first. A common cause has one exposure for the whole set.

`missions` are indices in the batch, and times are seconds from the mission's start.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from gaptdi.base.arrays import Bools, Floats, Ints
from gaptdi.scenario.distributions import Exponential
from gaptdi.scenario.source import Source
from gaptdi.simulation import arrivals
from gaptdi.simulation.events import Events, SourceInstance

Kind = Literal["life", "failure", "common cause"]


class Exposure(NamedTuple):
    """One of the things that a clock counts down."""

    kind: Kind
    number: int = 0
    """For a life, its unit. For a failure at a constant rate, how many units have failed before."""

    def purpose(self, *, again: bool = False) -> str:
        """The name of its random stream. At a constant rate, draws after the first have another."""
        if self.kind == "failure":
            return f"failure {self.number}" + " again" * again
        return self.kind


def exposures_of(mode: Source) -> list[Exposure]:
    """Those of one failure mode. All the states in which the set is down share one."""
    if mode.wears_out:
        return [Exposure("life", unit) for unit in range(mode.unit_count)]
    states = min(mode.redundant_units + 2, mode.unit_count)
    independent = [Exposure("failure", failed) for failed in range(states)]
    return independent + [Exposure("common cause")] * bool(mode.common_cause)


class FailureClock:
    """The exposures of one failure mode in a batch. Its tables have a row for each exposure."""

    def __init__(self, instance: SourceInstance) -> None:
        self._instance, self._mode = instance, instance.source
        self.exposures = exposures_of(self._mode)
        missions = instance.streams.size
        shape = len(self.exposures), missions
        self._left = np.full(shape, math.nan)
        """NaN until it is drawn, which is when it first runs."""
        self._speed, self._draws = np.zeros(shape), np.zeros(shape, np.int64)
        self._updated = np.zeros(missions)
        """The operating time up to which the exposure is counted."""
        self._scale = self._scale_of_draws()
        self.next_time: Floats = np.full(missions, math.inf)
        self.next_row: Ints = np.zeros(missions, np.int64)
        """The exposure that runs out at `next_time`."""

    def _scale_of_draws(self) -> Floats:
        """In each mission, the factor on a life, or else the mean time to a failure."""
        instance, life = self._instance, self._mode.time_to_failure
        if life is None:
            return arrivals.periods(instance) / max(self._mode.peak_factor, 1 / arrivals.NEVER)
        factor = instance.factors["time_to_failure"]
        mean = life.mean if isinstance(life, Exponential) else 1.0
        return mean * (np.ones(instance.streams.size) if factor is None else factor)

    def update(self, missions: Ints, now: Floats, ageing: Floats, working: Bools) -> None:
        """Count the exposure up to `now`, and go on at new speeds.

        `ageing` is how fast each unit ages from now on. It and `working` are (units, missions).
        """
        operated = self._operating_time(now)
        used = self._speed[:, missions] * (operated - self._updated[missions])
        left, speed = np.maximum(self._left[:, missions] - used, 0), self._speeds(ageing, working)
        is_new = np.isnan(left) & (speed > 0)
        for row in np.flatnonzero(is_new.any(axis=1)).tolist():
            new = is_new[row]
            left[row, new] = self._draw(row, missions[new], now[new], speed[row, new])
        self._left[:, missions], self._speed[:, missions] = left, speed
        self._updated[missions] = operated
        wait = np.divide(left, speed, out=np.full(left.shape, math.inf), where=speed > 0)
        self.next_row[missions] = wait.argmin(axis=0)
        due, instance = operated + wait.min(axis=0), self._instance
        if instance.during:
            due = instance.during.when_open_for(np.minimum(due, instance.horizon))
        due = np.maximum(due, np.maximum(now, self._mode.active[0]))
        self.next_time[missions] = np.where(due < self._mode.active[1], due, math.inf)

    def renew(self, rows: Ints | slice, missions: Ints) -> None:
        """Have some exposures drawn anew when they next run."""
        self._left[rows, missions] = math.nan

    def _speeds(self, ageing: Floats, working: Bools) -> Floats:
        """How fast each exposure is used up. The shape is (exposures, missions)."""
        if self._mode.wears_out:
            return ageing
        beta = self._mode.common_cause or 0.0
        states = len(self.exposures) - bool(beta)
        failed = np.minimum((~working).sum(axis=0), states - 1)
        # Unit by unit, so that the rounding does not depend on the shape of the batch.
        total = ageing.cumsum(axis=0)[-1]
        speeds = (np.arange(states)[:, None] == failed) * (1 - beta) * total
        return np.vstack([speeds, beta * (total > 0)]) if beta else speeds

    def _draw(self, row: int, missions: Ints, now: Floats, speed: Floats) -> Floats:
        """A new exposure in each of some missions, in seconds.

        A life that is drawn as the flown part ends is conditional on having lasted through that.
        """
        exposure, life = self.exposures[row], self._mode.time_to_failure
        earlier, u = self._draws[row, missions], np.empty(len(missions))
        self._draws[row, missions] += 1
        events = Events.in_missions(
            self._instance, missions, (earlier << 16) + exposure.number, now
        )
        for again in (False, True):
            chosen = (earlier > 0) == again
            if chosen.any():
                u[chosen] = events.where(chosen).uniform(exposure.purpose(again=again))
        scale = self._scale[missions]
        if not (life and self._mode.wears_out):
            return -np.log1p(-u) * scale
        flown = self._operating_time(now) - self._operating_time(np.zeros(1))
        age, drawn = np.where(now <= self._instance.flown_until, speed * flown, 0), life.quantile(u)
        aged = age > 0
        if aged.any():
            drawn[aged] = life.quantile_above(u[aged], (age / scale)[aged])
        return np.maximum(drawn * scale - age, 0)

    def _operating_time(self, time: Floats) -> Floats:
        """A time that passes only in the mode's active phase, and `during` its windows."""
        time, during = np.maximum(time, self._mode.active[0]), self._instance.during
        return during.seconds_open_before(time) if during else time
