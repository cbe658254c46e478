"""Fits one independent source of gaps to each cause of an outage log, allowing for hidden overlaps.

Overlapping *rows* of one cause make one *event*, and overlapping events of any causes one *gap*.
A cause that keeps a schedule is fitted as periodic, and its gaps are called planned. The others are
random sources, which are independent and may overlap. While nothing is out, a gap begins at the sum
of their rates. So each rate is estimated per unit of *time up*, the time in no gap.

A source's *load* is its rate times its mean duration. The scenario's share of time up is the
product of the sources' own: `exp(-load)` for a Poisson source, which is an M/G/infinity queue, and
`1 / (1 + load)` for an alternating renewal process (Ross, "Stochastic Processes").

Most logs hide events that began during another outage, and are up for `1 / (1 + sum(loads))` of
the time. Each of their gaps may stand for several overlapping outages. The fitted durations are
then scaled by one factor, chosen so that the scenario is up for as long as the log is.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gaptdi.base.arrays import Ints
from gaptdi.base.units import YEAR, format_time
from gaptdi.core.gaps import Gaps
from gaptdi.studies.fit.logbook import Cause, Logbook, lie_in
from gaptdi.studies.fit.maximum_likelihood import LengthFit, fit_lengths
from gaptdi.studies.fit.timing import (
    Doubt,
    Timing,
    duration_trend,
    periodic_timing,
    poisson_timing,
    random_timing,
)

POOL = "other"
"""The name of the source into which the rare causes are pooled."""
_FEWEST_EVENTS = 4
"""Causes with fewer events are pooled."""
_MOST_SOURCES = 30
"""Beyond this many, the causes with the fewest events are pooled too."""
_LONGEST_NAME = 120
_DOUBTED_SHARE, _FEWEST_LOST = 0.75, 3
"""A rate is doubted if it gives at most this share of the logged events, and so many fewer."""


@dataclass(frozen=True)
class SourceFit:
    """One source of the fitted scenario."""

    cause: Cause
    members: Sequence[Cause]
    """The causes of the log that it stands for: one, or all that are pooled."""
    timing: Timing
    duration: LengthFit
    scale: float = 1.0
    """The factor on the durations in the scenario, which allows for hidden overlaps."""

    @property
    def events(self) -> int:
        """How many of its events the log has."""
        return sum(len(member.events) for member in self.members)

    @property
    def doubts(self) -> tuple[Doubt, ...]:
        """The respects in which the log disagrees with it."""
        doubts = self.timing.doubts + duration_trend(self.cause.events.lengths)
        if self.duration.is_lower_bound:
            text = (
                "has an outage whose whole length is not known, and which is its longest already. "
                f"So its mean duration of {format_time(self.duration.mean)} is only a lower bound"
            )
            doubts += (Doubt("fit-mean-is-lower-bound", text),)
        elif self.duration.no_family_fits:
            text = "has durations that no distribution fits, so the scenario draws the logged ones"
            doubts += (Doubt("fit-empirical-durations", text),)
        if not self.duration.complete:
            text = "has no outage whose whole length is known, so its durations may be longer"
            doubts += (Doubt("fit-only-censored", text),)
        return doubts

    @property
    def load(self) -> float:
        """Its rate times its mean duration: its time out for each unit of time up."""
        return self.timing.rate.value / YEAR * self.duration.mean


def fit_sources(book: Logbook) -> list[SourceFit]:
    """A source for each cause that has enough events, and one for the rest. The costliest first."""
    periodic, random = [], {}
    for cause, members in _pooled(book.causes).items():
        timing = periodic_timing(cause, book)
        if timing:
            duration = _fit_durations(cause, cause.events.start, cause.events.end, book, members)
            periodic.append(SourceFit(cause, members, timing, duration))
        else:
            random[cause] = members
    if book.shows_overlaps(random):
        others = [_fit_alone(cause, members, book) for cause, members in random.items()]
    else:
        others = _fit_together(random, periodic, book)
    return sorted([*periodic, *others], key=lambda fit: -fit.cause.events.samples)


def _pooled(causes: Sequence[Cause]) -> dict[Cause, list[Cause]]:
    """Each source to be fitted, under a name of its own, with the causes that it stands for."""
    ranked = sorted(causes, key=lambda cause: -len(cause.events))
    kept = [cause for cause in ranked[:_MOST_SOURCES] if len(cause.events) >= _FEWEST_EVENTS]
    rest = ranked[len(kept) :]
    groups = [[cause] for cause in kept] + ([rest] if rest else [])
    pooled: dict[Cause, list[Cause]] = {}
    for members in groups:
        wanted = members[0].name[:_LONGEST_NAME].strip() if len(members) == 1 else POOL
        taken = {"<<", *(cause.name for cause in pooled)}  # YAML keeps << for itself
        names = (wanted, *(f"{wanted} {number}" for number in range(2, len(groups) + 3)))
        name = next(name for name in names if name not in taken)
        pooled[Cause(name, [rows for member in members for rows in member.rows])] = members
    return pooled


def _fit_durations(
    cause: Cause, start: Ints, end: Ints, book: Logbook, members: Sequence[Cause]
) -> LengthFit:
    """Fit the lengths of some outages. One that the record cuts is censored: a lower bound."""
    dt = book.record.dt
    is_censored = ~book.began_in_record(start) | book.outlasts_record(cause, end)
    lengths = (end - start) * dt
    return fit_lengths(lengths[~is_censored], lengths[is_censored], dt, is_mixture=len(members) > 1)


def _fit_timing(start: Ints, dead_time: Gaps, duration: LengthFit, book: Logbook) -> Timing:
    """Fit the events that began at the samples `start`, on a clock that stops in `dead_time`."""
    dt = book.record.dt
    exposure = (book.record.samples - dead_time.samples) * dt
    if not len(start):
        text = "never began while all was up, so its rate is that of one event"
        return poisson_timing(1, exposure, (Doubt("fit-rate-unknown", text),))
    return random_timing((start - dead_time.samples_before(start)) * dt, exposure, duration, book)


def _fit_alone(cause: Cause, members: Sequence[Cause], book: Logbook) -> SourceFit:
    """Fit one cause by itself, for a log that shows what began during other outages."""
    events = cause.events
    rows_are_outages = book.overlaps_itself_by_chance(cause)  # and not one outage listed twice
    start, end = (cause.start, cause.end) if rows_are_outages else (events.start, events.end)
    duration = _fit_durations(cause, start, end, book, members)
    timing = _fit_timing(events.start[book.began_in_record(events.start)], events, duration, book)
    if rows_are_outages and timing.pattern == "renewal":  # which cannot overlap itself
        duration = _fit_durations(cause, events.start, events.end, book, members)
    fit = SourceFit(cause, members, timing, duration)
    if rows_are_outages or timing.pattern == "renewal":
        return fit
    # The log hides this source's overlaps with itself. Solve exp(-scale * load) = 1 / (1 + load).
    return _with_scale([fit], math.log1p(fit.load) / fit.load)[0]


def _fit_together(
    random: dict[Cause, list[Cause]], periodic: Sequence[SourceFit], book: Logbook
) -> list[SourceFit]:
    """Fit the causes without a schedule as competing risks: a gap counts for its longest cause."""
    if not random:
        return []
    gaps = Gaps.union(cause.events for cause in random)
    owner = _owners(gaps, list(random))
    planned = Gaps.union(fit.cause.events for fit in periodic)
    # A gap at the record's end is censored if a row of any of these causes may go on.
    any_cause = Cause("", [rows for cause in random for rows in cause.rows])
    fits = []
    for number, (cause, members) in enumerate(random.items()):
        owned = gaps.where(owner == number)
        outages = owned if len(owned) else cause.events
        duration = _fit_durations(any_cause, outages.start, outages.end, book, members)
        start = owned.start[book.began_in_record(owned.start) & ~lie_in(planned, owned.start)]
        timing = _fit_timing(start, book.gaps, duration, book)
        if not len(owned - planned):
            text = "shows only in gaps that count for other causes, so its own rate is zero"
            timing = poisson_timing(0, timing.exposure, (Doubt("fit-rate-unknown", text),))
        timing = _with_doubt_of_lost_events(timing, cause, book)
        fits.append(SourceFit(cause, members, timing, duration))
    return _with_scale(fits, _common_scale(fits, periodic, book))


def _owners(gaps: Gaps, causes: Sequence[Cause]) -> Ints:
    """For each gap, the index of the cause that has the longest event in it."""
    owner, longest = np.zeros((2, len(gaps)), np.int64)
    for number, cause in enumerate(causes):
        before, in_gap = longest.copy(), gaps.start.searchsorted(cause.events.start, "right") - 1
        np.maximum.at(longest, in_gap, cause.events.lengths)
        owner[longest > before] = number
    return owner


def _with_doubt_of_lost_events(timing: Timing, cause: Cause, book: Logbook) -> Timing:
    """Add a doubt if the fitted rate gives far fewer events than the log has of this cause.

    That is so where causes strike together, as each gap counts for only one of them.
    """
    events = len(cause.events)
    years = (book.record.samples - cause.events.samples) * book.record.dt / YEAR
    expected = timing.rate.value * years
    if not timing.count or expected > _DOUBTED_SHARE * events or events - expected < _FEWEST_LOST:
        return timing
    text = (
        f"has {events} events in the log and about {expected:.0f} in the scenario, as the rest "
        "overlap other causes and count for those. The total is kept, but its own cost is too low"
    )
    return replace(timing, doubts=(*timing.doubts, Doubt("fit-events-shared", text)))


def _common_scale(fits: Sequence[SourceFit], periodic: Sequence[SourceFit], book: Logbook) -> float:
    """The factor on the durations with which the random sources are up as long as the log is.

    Brent's method finds the factor at which the product of their shares of time up is the log's
    share. Overlaps can explain no factor below that share, so the search stops there. Nor can they
    explain one above its inverse, and in that case the durations are left as they are.
    """
    from scipy.optimize import brentq

    length, time_up = book.record.duration, book.time_up * book.record.dt
    planned = Gaps.union(fit.cause.events for fit in periodic).samples * book.record.dt
    # The random sources' time out, with what censored outages have still to run.
    time_out = sum(fit.load for fit in fits) * time_up
    if periodic:  # keep only the part outside the planned gaps
        unplanned = Gaps.union(fit.cause.events for fit in fits).samples * book.record.dt
        time_out *= (length - time_up - planned) / unplanned
    # Planned events that were due during an outage are not in the log, but the scenario has them.
    hidden = sum(fit.timing.hidden * fit.duration.mean for fit in periodic)
    target = math.log(max(time_up + time_out - hidden, time_up) / time_up)

    def excess(scale: float) -> float:
        """The sources' `-ln(share of time up)`, less the `target` that the log gives for it."""
        loads = [(fit.load * scale, fit.timing.pattern == "renewal") for fit in fits]
        return sum(math.log1p(load) if renews else load for load, renews in loads) - target

    share_up = time_up / (time_up + time_out + planned)
    if excess(1 / share_up) <= 0:
        return 1.0
    return share_up if excess(share_up) >= 0 else float(brentq(excess, share_up, 1 / share_up))


def _with_scale(fits: Sequence[SourceFit], scale: float) -> list[SourceFit]:
    """Apply a factor on the durations, unless it is within a quarter of a standard error of one."""
    count = sum(fit.timing.count for fit in fits)
    is_negligible = abs(scale - 1) * math.sqrt(count) < 0.25
    return [fit if is_negligible else replace(fit, scale=scale) for fit in fits]
