"""From the causes of a log to sources that, drawn apart, give the log's gaps again.

A scenario's sources are independent, and their outages overlap. So a gap begins at the sum of
their rates while all are up, and each rate must be one per time up. The share of time up is the
product of theirs: `exp(-rate * mean)` for a Poisson source, and `1 / (1 + rate * mean)` for a
renewal. A log that hides overlaps is up for `1 / (1 + sum(rate * mean))` of the time. Its gaps
are each as long as several overlapping outages, and `scale` shortens the durations to make up.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gaptdi.base.arrays import Ints
from gaptdi.base.units import YEAR
from gaptdi.core.gaps import Gaps
from gaptdi.studies.fit.lengths import Lengths, fit_lengths
from gaptdi.studies.fit.logbook import Cause, Logbook, lie_in, samples_before
from gaptdi.studies.fit.patterns import Timing, periodic_timing, poisson_timing, random_timing

FEWEST_EVENTS = 4
"""Causes with fewer are pooled."""
MOST_SOURCES = 30
"""Beyond these, the causes with the fewest events are pooled too."""
POOL = "other"
"""The name of the source that they become."""
_LONGEST_NAME = 120


@dataclass(frozen=True)
class Fitted:
    """One source of the scenario."""

    cause: Cause
    members: Sequence[Cause]
    """The causes of the log that it stands for."""
    timing: Timing
    duration: Lengths
    scale: float = 1.0
    """The scenario's durations are this many times those of `duration`."""

    @property
    def events(self) -> int:
        """How many the log has."""
        return sum(len(member.events) for member in self.members)

    @property
    def doubts(self) -> tuple[str, ...]:
        """Where the log is at odds with it. Each goes on from the source's name."""
        doubts, duration = self.timing.doubts, self.duration
        if duration.none_fits:
            doubts += ("has durations that no law fits, so the scenario draws from the log's own",)
        if not duration.whole:
            doubts += ("has no outage whose whole length is known, so its durations may be longer",)
        return doubts

    @property
    def load(self) -> float:
        """Its time out for each unit of time up, if nothing overlapped."""
        return self.timing.rate / YEAR * self.duration.mean


def fit_sources(book: Logbook) -> list[Fitted]:
    """A source for each cause that has enough events, and one for all the others."""
    periodic, groups = [], {}
    for cause, members in _pooled(book.causes).items():
        timing = periodic_timing(cause, book)
        if timing:
            duration = _durations(cause, cause.events.start, cause.events.end, book, len(members))
            periodic.append(Fitted(cause, members, timing, duration))
        else:
            groups[cause] = members
    if book.shows_overlaps(groups):
        others = [_fit_apart(cause, members, book) for cause, members in groups.items()]
    else:
        others = _fit_together(groups, periodic, book)
    return sorted([*periodic, *others], key=lambda fitted: -fitted.cause.events.samples)


def _pooled(causes: Sequence[Cause]) -> dict[Cause, list[Cause]]:
    ranked = sorted(causes, key=lambda cause: -len(cause.events))
    kept = [cause for cause in ranked[:MOST_SOURCES] if len(cause.events) >= FEWEST_EVENTS]
    rest = ranked[len(kept) :]
    groups = [[cause] for cause in kept] + ([rest] if rest else [])
    pooled: dict[Cause, list[Cause]] = {}
    for members in groups:
        wanted = members[0].name[:_LONGEST_NAME].strip() if len(members) == 1 else POOL
        taken = {"<<", *(cause.name for cause in pooled)}  # YAML keeps << for itself
        names = (wanted, *(f"{wanted} {number}" for number in range(2, len(groups) + 3)))
        name = next(name for name in names if name not in taken)
        pooled[Cause(name, [own for member in members for own in member.rows])] = members
    return pooled


def _durations(cause: Cause, start: Ints, end: Ints, book: Logbook, members: int) -> Lengths:
    lengths = (end - start) * book.record.dt
    is_cut = ~book.began(start) | book.is_open(cause, end)
    return fit_lengths(lengths[~is_cut], lengths[is_cut], book.record.dt, is_mixture=members > 1)


def _timing(start: Ints, out: Gaps, duration: Lengths, book: Logbook) -> Timing:
    """From events that began at `start`, and could not have shown during `out`."""
    dt = book.record.dt
    exposure = (book.record.samples - out.samples) * dt
    if not len(start):
        doubt = "never began while all was up, so its rate is that of one event"
        return replace(poisson_timing(1, exposure), doubts=(doubt,))
    return random_timing((start - samples_before(out, start)) * dt, exposure, duration, book)


def _fit_apart(cause: Cause, members: Sequence[Cause], book: Logbook) -> Fitted:
    """The log shows what began during other outages, so each cause can be taken by itself."""
    events = cause.events
    by_chance = book.overlaps_itself_by_chance(cause)
    start, end = (cause.start, cause.end) if by_chance else (events.start, events.end)
    duration = _durations(cause, start, end, book, len(members))
    timing = _timing(events.start[book.began(events.start)], events, duration, book)
    if by_chance and timing.pattern == "renewal":  # which cannot overlap itself
        duration = _durations(cause, events.start, events.end, book, len(members))
    fitted = Fitted(cause, members, timing, duration)
    if by_chance or timing.pattern == "renewal":
        return fitted
    return _with_scale([fitted], math.log1p(fitted.load) / fitted.load)[0]


def _fit_together(
    groups: dict[Cause, list[Cause]], periodic: Sequence[Fitted], book: Logbook
) -> list[Fitted]:
    """Each gap counts once, for the cause that has the longest event in it."""
    if not groups:
        return []
    gaps = Gaps.union(cause.events for cause in groups)
    owner, longest = np.zeros(len(gaps), np.int64), np.zeros(len(gaps), np.int64)
    for number, cause in enumerate(groups):
        own = np.zeros(len(gaps), np.int64)
        places = gaps.start.searchsorted(cause.events.start, "right") - 1
        np.maximum.at(own, places, cause.events.lengths)
        owner[own > longest], longest = number, np.maximum(own, longest)
    planned = Gaps.union(fitted.cause.events for fitted in periodic)
    everything = Cause("", [own for cause in groups for own in cause.rows])
    found = []
    for number, (cause, members) in enumerate(groups.items()):
        own_gaps = gaps.where(owner == number)
        shown = own_gaps if len(own_gaps) else cause.events
        duration = _durations(everything, shown.start, shown.end, book, len(members))
        start = own_gaps.start[book.began(own_gaps.start) & ~lie_in(planned, own_gaps.start)]
        timing = _timing(start, book.gaps, duration, book)
        if not len(own_gaps - planned):
            doubt = "shows only in gaps that count for other causes, so its own rate is zero"
            timing = replace(poisson_timing(0, timing.exposure), doubts=(doubt,))
        found.append(Fitted(cause, members, timing, duration))
    return _with_scale(found, _common_scale(found, periodic, book))


def _common_scale(found: Sequence[Fitted], periodic: Sequence[Fitted], book: Logbook) -> float:
    """The factor on the durations with which the sources are up as much as the log is."""
    from scipy.optimize import brentq

    length, time_up = book.record.duration, book.time_up * book.record.dt
    planned = Gaps.union(fitted.cause.events for fitted in periodic).samples * book.record.dt
    # The time out includes what censored outages have still to run.
    time_out = sum(fitted.load for fitted in found) * time_up
    if periodic:
        unplanned = Gaps.union(fitted.cause.events for fitted in found).samples * book.record.dt
        time_out *= (length - time_up - planned) / unplanned
    hidden = sum(fitted.timing.hidden * fitted.duration.mean for fitted in periodic)
    wanted = math.log(max(time_up + time_out - hidden, time_up) / time_up)

    def excess(scale: float) -> float:
        loads = [(fitted.load * scale, fitted.timing.pattern == "renewal") for fitted in found]
        return sum(math.log1p(load) if renews else load for load, renews in loads) - wanted

    least = time_up / (time_up + time_out + planned)
    if excess(1 / least) <= 0:
        return 1.0
    return least if excess(least) >= 0 else float(brentq(excess, least, 1 / least))


def _with_scale(found: Sequence[Fitted], scale: float) -> list[Fitted]:
    """A factor that is small beside the scatter of the log is left out."""
    count = sum(fitted.timing.count for fitted in found)
    if abs(scale - 1) * math.sqrt(count) < 0.25:
        return list(found)
    return [replace(fitted, scale=scale) for fitted in found]
