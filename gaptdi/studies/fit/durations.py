"""Tests the durations of a prior scenario against a log, and refits those that it contradicts.

The test is a prior predictive check (Box 1980) on the mean length of a source's outages. Means of
as many outages as the log has are drawn from the source's distribution and its uncertain factors.
If the log's mean lies outside the central 99% of those, the prior is rejected, and the duration is
fitted to the log alone by maximum likelihood.

A duration counts from the start of the work, so any wait for a window is taken off a logged
outage first. An outage that is still under way is *censored*: it is at least as long as was seen.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gaptdi.base.arrays import Bools, Floats, Ints
from gaptdi.base.units import format_time
from gaptdi.core.gaps import Gaps
from gaptdi.scenario.distributions import ALMOST_ONE, PERMANENT
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.source import Source
from gaptdi.studies.fit.logbook import Cause, Logbook
from gaptdi.studies.fit.maximum_likelihood import LengthFit, fit_lengths, moments_of
from gaptdi.studies.fit.timing import Doubt

_TAIL = 0.005
"""The share of the predicted means that is left out on each side."""
_DRAWS, _MOST_OUTAGES = 2_000, 200
"""The test draws so many means, each of so many outages at most."""
_SCATTER = 0.25
"""No real outage lasts exactly its stated time, so each gets a lognormal factor of this sigma."""
_TOLERANCE = 1.1
"""Means that are within this factor of each other agree, however many outages the log has."""


class DurationCheck(NamedTuple):
    """What a log says of one source's duration."""

    fit: LengthFit | None = None
    """The duration from the log, if that takes the place of the prior's."""
    doubts: tuple[Doubt, ...] = ()


def check_duration(
    prior: Scenario, source: Source, cause: Cause, by_copy: Sequence[Gaps], book: Logbook
) -> DurationCheck:
    """Set a source's duration beside its events in `book`, which are listed for each of its copies.

    It is not tested if the log does not show how long the work took: that is hidden by a wait in a
    queue, by other units, and by a follow-on that begins at once.
    """
    is_hidden = source.queue or source.has_units or any(not step.after for step in source.then)
    if is_hidden or source.log or source.duration == PERMANENT or not cause.rows:
        return DurationCheck()
    complete, censored = _lengths(prior, source, cause, by_copy, book)
    expected = moments_of(source.duration)[0]
    # A censored length says nothing against the prior unless it is long already.
    evidence = np.append(complete, censored[censored > expected])
    if not len(evidence):
        return DurationCheck()
    low, high = _predicted_range(prior, source, len(evidence))
    low, high = min(low, expected / _TOLERANCE), max(high, expected * _TOLERANCE)
    if source.process == "poisson":  # its outages may overlap, and a log then lists them as one
        load = -math.log1p(-min(cause.events.samples / book.record.samples, 0.9)) / source.copies
        high *= math.expm1(load) / load
    mean, stated = float(evidence.mean()), format_time(expected)
    if low - book.record.dt <= mean <= high + book.record.dt:
        return DurationCheck(None, _overdue(source, censored))
    if len(evidence) < 2 or not len(complete):
        text = (
            f"lasts {stated} in the prior, and {'' if len(complete) else 'at least '}"
            f"{format_time(mean)} in the log, which has too few whole outages to learn from. The "
            "forecast keeps the prior's duration, so check it"
        )
        return DurationCheck(None, (Doubt("fit-duration-contradicted", text),))
    fit = fit_lengths(complete, censored, book.record.dt)
    text = (
        f"lasts {'at least ' * fit.is_lower_bound}{format_time(fit.mean)} on average in the log's "
        f"{len(complete) + len(censored)} outages, and {stated} in the prior. The forecast takes "
        "the log's durations"
    )
    return DurationCheck(fit, (Doubt("fit-duration-learnt", text),))


def _lengths(
    prior: Scenario, source: Source, cause: Cause, by_copy: Sequence[Gaps], book: Logbook
) -> tuple[Floats, Floats]:
    """The seconds of work in the complete outages, and in the censored ones."""
    record, window = book.record, prior.open_times.get(source.wait_for)
    complete, censored = [], []
    for all_events in by_copy:
        events = all_events.where(~are_follow_ons(source, all_events, record.fs))
        start, is_open = events.start.astype(float) * record.dt, book.is_open(cause, events.end)
        lengths = events.end * record.dt - (window.first_open(start) if window else start)
        # With no spare left an outage is permanent, and says nothing of how long a repair takes.
        has_no_spare = source.spares is not None and len(events) > source.spares
        is_repair = (lengths > 0) & ~(is_open & has_no_spare)
        is_censored = is_open | ~book.began(events.start)
        complete.append(lengths[is_repair & ~is_censored])
        censored.append(lengths[is_repair & is_censored])
    return np.concatenate(complete), np.concatenate(censored)


def are_follow_ons(source: Source, events: Gaps, fs: float) -> Bools:
    """Which events begin, to within a sample, just when a follow-on of another would."""
    follow = np.zeros(len(events), bool)
    for step in source.then:
        due: Ints = events.end + round(step.after * fs)
        follow |= np.isin(events.start, np.concatenate([due - 1, due, due + 1]))
    return follow


def _predicted_range(prior: Scenario, source: Source, count: int) -> tuple[float, float]:
    """The central 99% of the means of `count` outages, in seconds, as the prior predicts them."""
    random, shape = np.random.default_rng(0), (_DRAWS, min(count, _MOST_OUTAGES))
    lengths = source.duration.quantile(random.uniform(1e-12, 1, shape).ravel()).reshape(shape)
    means = (lengths * random.lognormal(-(_SCATTER**2) / 2, _SCATTER, shape)).mean(axis=1)
    for factor in prior.uncertain:
        if f"{source.path}.duration" in factor.scales:
            means *= factor.distribution.quantile(random.uniform(1e-12, 1, _DRAWS))
    low, high = np.quantile(means, [_TAIL, 1 - _TAIL])
    return float(low), float(high)


def _overdue(source: Source, censored: Floats) -> tuple[Doubt, ...]:
    """A doubt if an outage that is under way has outlasted every duration that can be drawn."""
    longest = float(censored.max(initial=0))
    if longest <= _TOLERANCE * source.duration.at(ALMOST_ONE):
        return ()
    text = (
        f"has an outage that has lasted {format_time(longest)} and is not over, which is longer "
        "than its duration allows. The forecast ends it at once"
    )
    return (Doubt("fit-outage-overdue", text),)
