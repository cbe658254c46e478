"""How the events of one cause come: on a schedule, at random, or at the end of a life."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gaptdi.base import limits
from gaptdi.base.arrays import Bools, Floats
from gaptdi.base.units import YEAR, format_time
from gaptdi.scenario.distributions import Fixed
from gaptdi.stats.event_times import (
    Interval,
    Schedule,
    count_interval,
    drift_score,
    find_schedule,
    run_score,
    t_quantile,
)
from gaptdi.stats.likelihoods import candidates
from gaptdi.studies.fit.lengths import Lengths, fit_lengths, scaled
from gaptdi.studies.fit.logbook import Cause, Logbook, lie_in

_FEWEST = 10
"""Fewer events than this, or fewer clusters, say nothing of the law of a life."""
_BEYOND_CHANCE = 2.8
"""Standard deviations, which chance passes in 0.5% of logs."""


@dataclass(frozen=True)
class Timing:
    """When the events of a source come. Times are in seconds."""

    pattern: str
    count: int
    """The events that the rate rests on."""
    exposure: float
    rate: float
    """Per year of exposure."""
    interval: Interval
    doubts: tuple[str, ...] = ()
    shape: float = 0.0
    """Of the gamma law of a Poisson rate."""
    life: Lengths | None = None
    schedule: Schedule | None = None
    until: float | None = None
    """When a schedule stopped, if it did."""
    hidden: int = 0
    """How many events of a schedule were due during other outages, and are not in the log."""


def periodic_timing(cause: Cause, book: Logbook) -> Timing | None:
    """The schedule of a cause, if it keeps one."""
    dt, length = book.record.dt, book.record.duration
    start = cause.events.start
    times: Floats = start[book.began(start)].astype(float) * dt
    schedule = find_schedule(times, dt)
    if schedule is None:
        return None
    period, count = schedule.period, len(times)

    def is_hidden(due: Floats) -> Bools:
        reach = schedule.jitter + dt
        shifts = (-reach, 0, reach)
        return np.asarray(sum(lie_in(book.gaps, (due + by).clip(0) / dt) for by in shifts)) > 0

    hidden = int(is_hidden(schedule.empty).sum())
    skipped = len(schedule.empty) - hidden
    if skipped > count / 6 or (np.ptp(times) < length / 2 and count < _FEWEST):
        return None
    first = schedule.first
    for _ in range(3):
        if first - period >= -schedule.jitter - dt and is_hidden(np.array([first - period]))[0]:
            first -= period
    after = times[-1] + period * np.arange(1, 11)
    has_stopped = (~is_hidden(after[after < length - schedule.jitter])).sum() >= 3
    doubts = []
    if skipped + schedule.strays > count / 50:
        doubts.append(
            f"strays from its schedule: {skipped} due times have no event, and {schedule.strays} "
            "events have no due time"
        )
    if has_stopped:
        doubts.append("stops before the log does, and is not forecast")
    reach = t_quantile(count - 2) * schedule.period_error
    return Timing(
        "periodic",
        count,
        length,
        YEAR / period,
        Interval(YEAR / (period + reach), YEAR / max(period - reach, dt)),
        tuple(doubts),
        schedule=replace(schedule, first=max(first, 0.0)),
        until=times[-1] + period / 2 if has_stopped else None,
        hidden=hidden,
    )


def poisson_timing(count: int, exposure: float, dispersion: float = 1.0) -> Timing:
    """Events at random. In clusters they tell as much as `count / dispersion` would alone."""
    years, worth = exposure / YEAR, count / dispersion
    low, high = count_interval(worth)
    interval = Interval(low * dispersion / years, high * dispersion / years)
    return Timing("poisson", count, exposure, count / years, interval, shape=worth)


def random_timing(times: Floats, exposure: float, duration: Lengths, book: Logbook) -> Timing:
    """A Poisson process or a renewal. `times` are on a clock that stops during outages."""
    count, dt = len(times), book.record.dt
    lives = np.maximum(np.diff(times), dt / 2)
    if count < _FEWEST:
        return poisson_timing(count, exposure)
    spread = float(lives.std(ddof=1) / lives.mean())
    if _are_exponential(lives, dt):
        return replace(poisson_timing(count, exposure), doubts=_doubts(times, exposure, 1.0))
    doubts = _doubts(times, exposure, spread)
    if count < _FEWEST * spread**2:
        return replace(poisson_timing(count, exposure, spread**2), doubts=doubts)
    # The first life began before the record, and the last one ends after it.
    censored = np.array([cut for cut in (times[0], exposure - times[-1]) if cut > 0])
    life = fit_lengths(lives, censored, 2 * dt)
    if not isinstance(life.distribution, Fixed):
        mean = exposure / count
        life = replace(life, distribution=scaled(life.distribution, mean / life.mean), mean=mean)
    steps = book.record.duration / (life.distribution.at(0.5) + duration.distribution.at(0.5) / 2)
    if steps * math.exp(3.5 * life.error) > 0.9 * limits.STEPPED_EVENTS.most:
        doubts += ("is a renewal with more events than a scenario takes, so it is given a rate",)
        return replace(poisson_timing(count, exposure, max(spread**2, 1)), doubts=doubts)
    # Where the record's ends fall between two events adds a quarter to the count's variance.
    reach = math.exp(t_quantile(count - 2) * math.sqrt(count * life.spread**2 + 0.25) / count)
    rate = YEAR / life.mean
    interval = Interval(rate / reach, rate * reach)
    return Timing("renewal", count, exposure, rate, interval, doubts, life=life)


def _are_exponential(lives: Floats, dt: float) -> bool:
    if np.ptp(lives) <= 2.002 * dt:
        return False
    ordered = np.sort(lives)
    if ordered[-1] > 5 * ordered[-2] and np.ptp(ordered[:-1]) > 2.002 * dt:
        lives = ordered[:-1]  # one long pause says nothing of a law, and is told of by itself
    # Many laws are tried against it, so each must do better than one alone would have to.
    found = candidates(lives, np.empty(0), 2 * dt, penalty=_BEYOND_CHANCE**2 + 1)
    return found[0].name == "exponential"


def _doubts(times: Floats, exposure: float, spread: float) -> tuple[str, ...]:
    doubts = []
    quiet = float(np.diff(times, prepend=0, append=exposure).max())
    drift = drift_score(times, exposure, max(spread, 3 / math.sqrt(len(times))))
    if abs(drift) > _BEYOND_CHANCE:
        early = int((times < exposure / 2).sum())
        doubts.append(
            f"drifts: {early} events came in the first half of its time up, and "
            f"{len(times) - early} in the second. The scenario has a steady rate"
        )
    if spread > 1.2:
        doubts.append(f"comes in clusters: its waits scatter {spread:.1f} times as much as chance")
    elif run_score(np.diff(times)) > _BEYOND_CHANCE:
        doubts.append("comes in clusters: short waits follow each other, unlike in the scenario")
    elif len(times) * (1 - quiet / exposure) ** len(times) < 0.001:
        doubts.append(f"has no event in {format_time(quiet)} of good time: too long for chance")
    return tuple(doubts)
