"""Chooses the point process that the outages of one cause in a log follow, and fits its rate.

There are three models. The caller tries `periodic_timing` first, and then `random_timing`:

- *periodic*: the events keep a schedule, apart from jitter. It is found by a robust straight-line
  fit of each event's time against its number;
- *poisson*: the times between events are exponential, or too few to tell;
- *renewal*: the times between events, or *lives*, follow some other distribution.

The last two run on a clock that stops during outages, whose total is the *exposure*. Tests for a
trend and for clustering then give doubts about the model. See Cox and Lewis, "The Statistical
Analysis of Series of Events" (1966).
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gaptdi.base import limits
from gaptdi.base.arrays import Bools, Floats, Ints
from gaptdi.base.units import YEAR, format_time
from gaptdi.scenario.distributions import Exponential, Fixed
from gaptdi.stats.estimates import Estimate, poisson_mean, standard_errors_95
from gaptdi.studies.fit.logbook import Cause, Logbook, lie_in
from gaptdi.studies.fit.maximum_likelihood import LengthFit, fit_lengths, rank_families, scaled

FEWEST_EVENTS = 10
"""Fewer events than this, or fewer clusters, say nothing about the distribution of lives."""
SIGNIFICANT = 2.8
"""The normal score whose two-sided p-value is 0.5%."""
_ON_TIME = 0.9
"""The least share of events that a schedule must explain."""
_WIDEST_JITTER = 0.3
"""An event that is further than this share of the period from a due time is not on time."""
_FALSE_ALARM = 0.003
"""A schedule is rejected if random times would fit as well with more than this probability."""


class Doubt(NamedTuple):
    """A respect in which a log disagrees with the source that is fitted to it."""

    code: str
    """The code of the caution that reports it."""
    predicate: str
    """The rest of a sentence whose subject is the source, such as "comes in clusters"."""


@dataclass(frozen=True)
class Schedule:
    """Events are due at `first + k * period`, and lie within `jitter` of that."""

    first: float
    period: float
    jitter: float
    period_error: float
    """The standard error of the period."""
    empty: Floats
    """The due times, between the first event and the last, at which no event came."""
    strays: int
    """How many events belong to no due time."""


@dataclass(frozen=True)
class Timing:
    """The process that the events of a source follow. Times are in seconds."""

    pattern: str
    """One of "periodic", "poisson" and "renewal"."""
    count: int
    """The number of events that the rate is estimated from."""
    exposure: float
    rate: Estimate
    """Per year of exposure."""
    doubts: tuple[Doubt, ...] = ()
    effective_count: float = 0.0
    """For a Poisson process, how many independent events would tell as much as these."""
    life: LengthFit | None = None
    schedule: Schedule | None = None
    until: float | None = None
    """When a schedule stopped, if it did."""
    hidden: int = 0
    """How many events of a schedule were due during other outages, and are not in the log."""


def periodic_timing(cause: Cause, book: Logbook) -> Timing | None:
    """The schedule of a cause, if it keeps one and skips at most one due time for six events.

    An event that was due during another outage is *hidden*, and does not count as skipped.
    """
    dt, length = book.record.dt, book.record.duration
    start = cause.events.start
    times: Floats = start[book.began_in_record(start)].astype(float) * dt
    schedule = find_schedule(times, dt)
    if schedule is None:
        return None
    period, count, leeway = schedule.period, len(times), schedule.jitter + dt

    def is_hidden(due: Floats) -> Bools:
        """Whether an event due at each time could have begun during another outage."""
        shifted = [(due + shift).clip(0) / dt for shift in (-leeway, 0, leeway)]
        return np.asarray(lie_in(book.gaps, np.array(shifted)).any(axis=0))

    hidden = int(is_hidden(schedule.empty).sum())
    skipped = len(schedule.empty) - hidden
    is_brief_burst = np.ptp(times) < length / 2 and count < FEWEST_EVENTS
    if skipped > count / 6 or is_brief_burst:
        return None
    first = schedule.first
    for _ in range(3):  # the schedule may have begun with events that were hidden
        if first - period >= -leeway and is_hidden(np.array([first - period]))[0]:
            first -= period
    later = times[-1] + period * np.arange(1, 11)  # it has stopped if three of these are missed
    has_stopped = (~is_hidden(later[later < length - schedule.jitter])).sum() >= 3
    doubts = []
    if skipped + schedule.strays > count / 50:
        strays = (
            f"strays from its schedule: {skipped} due times have no event, and {schedule.strays} "
            "events have no due time"
        )
        doubts.append(Doubt("fit-irregular-schedule", strays))
    if has_stopped:
        doubts.append(Doubt("fit-schedule-stops", "stops before the log does, and is not forecast"))
    error = standard_errors_95(count - 2) * schedule.period_error
    return Timing(
        "periodic",
        count,
        length,
        Estimate(YEAR / period, YEAR / (period + error), YEAR / max(period - error, dt)),
        tuple(doubts),
        schedule=replace(schedule, first=max(first, 0.0)),
        until=times[-1] + period / 2 if has_stopped else None,
        hidden=hidden,
    )


def find_schedule(times: Floats, resolution: float) -> Schedule | None:
    """The schedule that some sorted `times` keep, each known to within `resolution`.

    None if too few are on time, if random times could fit as well, or if they drift off it.
    """
    count = len(times)
    if count < 4:
        return None
    first, period = _robust_line(times)
    numbers = np.round((times - first) / period)
    residuals = times - first - numbers * period
    on_time = np.abs(residuals) <= _WIDEST_JITTER * period
    filled = np.unique(numbers[on_time])  # the numbers of the due times that have an event
    if len(filled) < max(_ON_TIME * count, 4) or np.ptp(filled) >= 3 * count:
        return None
    jitter = float(np.quantile(np.abs(residuals), _ON_TIME)) / _ON_TIME  # as if it were uniform
    # Two events fix the line. Each other one, if random, would fall as near with this probability.
    # The factors 1.5 and `count` allow for the freedom in choosing the line.
    as_near = min(2 * (jitter + resolution) * count / (np.ptp(times) + period) * 1.5, 1.0)
    if count * as_near ** (count - 2) > _FALSE_ALARM:
        return None
    numbers, residuals = numbers[on_time], residuals[on_time]
    # Jitter is independent at each event, but the residuals of a renewal process are a random walk.
    # Von Neumann's ratio of successive differences to the variance tells the two apart.
    is_walk = residuals.var() > (1 + 8 / math.sqrt(count)) * np.diff(residuals).var() / 2
    if is_walk and jitter > max(resolution, 0.02 * period):
        return None
    scatter = math.sqrt(residuals @ residuals / (len(residuals) - 2))
    scatter = max(scatter, resolution / math.sqrt(12))  # at least the error of rounding to samples
    return Schedule(
        first=first + filled[0] * period,
        period=period,
        jitter=jitter if jitter > resolution else 0.0,
        period_error=scatter / (numbers.std() * math.sqrt(len(numbers))),
        empty=first + np.setdiff1d(np.arange(filled[0], filled[-1]), filled) * period,
        strays=count - len(filled),
    )


def _robust_line(times: Floats) -> tuple[float, float]:
    """The first due time and the period, by least squares with outliers left out.

    The first guess is the typical wait, with the circular mean of the first phases. Each pass fits
    twice as many times, so that the error in a due time never grows to a whole period.
    """
    waits = np.diff(times)
    period = float(np.quantile(waits, 0.5, method="lower"))
    period = float(waits[np.abs(waits - period) < period / 2].mean())
    phasors = np.exp(2j * np.pi * (times[:6] - times[0]) / period)
    first = float(times[0] + period * np.angle(phasors.sum()) / (2 * np.pi))
    for power in range(3, len(times).bit_length() + 2):
        numbers = np.round((times[: 2**power] - first) / period)
        residuals = times[: 2**power] - first - numbers * period
        widest = min(0.4 * period, 5 * np.median(np.abs(residuals)) + 1e-6 * period)
        near = np.abs(residuals) <= widest
        if len(np.unique(numbers[near])) > 2:
            slope, shift = np.polyfit(numbers[near], residuals[near], 1)
            first, period = first + float(shift), period + float(slope)
    return first, period


def poisson_timing(
    count: int, exposure: float, doubts: tuple[Doubt, ...] = (), dispersion: float = 1.0
) -> Timing:
    """A Poisson process with `count` events in `exposure` seconds.

    Clustered events have a `dispersion` above one, which is the variance of their count over its
    mean. As in a quasi-Poisson model, they then tell as much as `count / dispersion` would.
    """
    years, effective = exposure / YEAR, count / dispersion
    rate = poisson_mean(effective).scaled(dispersion / years)._replace(value=count / years)
    return Timing("poisson", count, exposure, rate, doubts, effective)


def random_timing(times: Floats, exposure: float, duration: LengthFit, book: Logbook) -> Timing:
    """A Poisson or a renewal process, for events at `times` seconds of exposure.

    `duration` is the distribution that was fitted to the lengths of their outages.
    """
    count, dt = len(times), book.record.dt
    if count < FEWEST_EVENTS:
        return poisson_timing(count, exposure, _doubts(times, exposure, 1.0) if count > 3 else ())
    lives = np.maximum(np.diff(times), dt / 2)
    if _are_exponential(lives, dt):
        return poisson_timing(count, exposure, _doubts(times, exposure, 1.0))
    variation = float(lives.std(ddof=1) / lives.mean())  # 1 if exponential, more if clustered
    doubts = _doubts(times, exposure, variation)
    if count < FEWEST_EVENTS * variation**2:  # only a few clusters
        return poisson_timing(count, exposure, doubts, variation**2)
    # The first life began before the record, and the last one ends after it.
    censored = np.array([cut for cut in (times[0], exposure - times[-1]) if cut > 0])
    life = fit_lengths(lives, censored, 2 * dt)
    if not isinstance(life.distribution, Fixed):  # so that the scenario has the log's rate
        mean = exposure / count
        life = replace(life, distribution=scaled(life.distribution, mean / life.mean), mean=mean)
    # Renewals are simulated one by one, and must stay well within the limit on their number even
    # if lives prove 3.5 standard errors shorter.
    median_life, median_duration = life.distribution.at(0.5), duration.distribution.at(0.5)
    events = book.record.duration / (median_life + median_duration / 2)  # on the high side
    if events * math.exp(3.5 * life.relative_error) > 0.9 * limits.EVENTS_IN_LOOP.most:
        too_many = "is a renewal with more events than a scenario takes, so it is given a rate"
        doubts += (Doubt("fit-too-many-renewals", too_many),)
        return poisson_timing(count, exposure, doubts, max(variation**2, 1))
    # The count's variance is count * variation², plus a quarter for where the record's ends fall.
    deviation = math.sqrt(count * life.variation**2 + 0.25)
    rate, factor = YEAR / life.mean, math.exp(standard_errors_95(count - 2) * deviation / count)
    estimate = Estimate(rate, rate / factor, rate * factor)
    return Timing("renewal", count, exposure, estimate, doubts, life=life)


def _are_exponential(lives: Floats, dt: float) -> bool:
    """Whether no other family of distributions fits the lives significantly better."""
    if np.ptp(lives) <= 2.002 * dt:  # all equal, as each is known to two samples
        return False
    ordered = np.sort(lives)
    if ordered[-1] > 5 * ordered[-2] and np.ptp(ordered[:-1]) > 2.002 * dt:
        lives = ordered[:-1]  # one long pause is an outlier, which `_doubts` reports
    # Many families are tried against it, so the penalty is higher than for a single test.
    best, *_ = rank_families(lives, np.empty(0), 2 * dt, penalty=SIGNIFICANT**2 + 1)
    return isinstance(best.distribution, Exponential)


def _doubts(times: Floats, exposure: float, variation: float) -> tuple[Doubt, ...]:
    """Test for a trend, and then for overdispersion, runs of short waits, or one long pause."""
    count, doubts = len(times), []
    # Very regular lives would make any trend significant, so their variation has a floor.
    if abs(trend_score(times, exposure, max(variation, 3 / math.sqrt(count)))) > SIGNIFICANT:
        early = int((times < exposure / 2).sum())
        drifts = (
            f"drifts: {early} events came in the first half of its time up, and "
            f"{count - early} in the second. The scenario has a steady rate"
        )
        doubts.append(Doubt("fit-trend", drifts))
    pause = float(np.diff(times, prepend=0, append=exposure).max())
    if variation > 1.2:
        clusters = f"comes in clusters: its waits scatter {variation:.1f} times as much as chance"
        doubts.append(Doubt("fit-clusters", clusters))
    elif runs_score(np.diff(times)) > SIGNIFICANT:
        clusters = "comes in clusters: short waits follow each other, unlike in the scenario"
        doubts.append(Doubt("fit-clusters", clusters))
    elif count * (1 - pause / exposure) ** count < 0.001:  # the p-value of the largest spacing
        pauses = f"has no event in {format_time(pause)} of good time: too long for chance"
        doubts.append(Doubt("fit-long-pause", pauses))
    return tuple(doubts)


def duration_trend(lengths: Ints) -> tuple[Doubt, ...]:
    """A doubt if outages, in order of time, grow or shrink by a fifth or more.

    The test is Spearman's: the correlation of their ranks with their order.
    """
    count, ranks = len(lengths), np.unique(lengths, return_inverse=True)[1]
    if count < FEWEST_EVENTS or not ranks.any():
        return ()
    score = np.corrcoef(ranks, np.arange(count))[0, 1] * math.sqrt(count - 1)
    ratio = np.median(lengths[count // 2 :]) / np.median(lengths[: count // 2])
    if abs(score) <= SIGNIFICANT or 1 / 1.2 < ratio < 1.2:
        return ()
    drifts = (
        f"has durations that drift: the later half of its outages last {ratio:.2g} times as long "
        "as the earlier. The scenario has one distribution for all of them"
    )
    return (Doubt("fit-duration-trend", drifts),)


def trend_score(times: Floats, length: float, variation: float) -> float:
    """The trend test of Lewis and Robinson (1974), for events at `times` from 0 to `length`.

    The score is standard normal if the rate is steady, and positive if it rises. It is Laplace's
    statistic over `variation`, the coefficient of variation of the times between events.
    """
    return float((times.mean() / length - 0.5) * math.sqrt(12 * len(times)) / variation)


def runs_score(waits: Floats) -> float:
    """A runs test on whether each wait is below the median, as a lag-one autocorrelation.

    The score is standard normal if the waits are independent, and positive if short ones cluster.
    """
    is_short = waits < np.median(waits)
    centred = is_short - is_short.mean()
    if not centred.any():
        return 0.0
    return float(centred[1:] @ centred[:-1] / (centred @ centred) * math.sqrt(len(waits)))
