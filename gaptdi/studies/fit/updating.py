"""The rate of each source of a prior, after the events that a log has of it."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gaptdi.base.arrays import Bools, Floats, Ints
from gaptdi.base.errors import shown
from gaptdi.base.units import YEAR
from gaptdi.core.gaps import Gaps
from gaptdi.scenario.distributions import PERMANENT, Distribution, Fixed, Gamma
from gaptdi.scenario.exposure import exposure_of
from gaptdi.scenario.flown import PastOutage, choice_of
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.processes.periodic import Periodic
from gaptdi.scenario.processes.poisson import Poisson
from gaptdi.scenario.processes.triggered import Triggered
from gaptdi.scenario.processes.wear import Wear
from gaptdi.scenario.source import Source
from gaptdi.scenario.values import Document
from gaptdi.stats.event_times import count_p_value
from gaptdi.studies.fit.fitted_scenario import SummaryRow, sentences
from gaptdi.studies.fit.lengths import distribution_name, moments_of
from gaptdi.studies.fit.logbook import Cause, Logbook
from gaptdi.studies.fit.writing import rounded_gamma

log = logging.getLogger(__name__)

_PATTERNS = {Periodic: "periodic", Poisson: "poisson", Wear: "renewal", Triggered: "triggered"}
_AT_ODDS = 0.02
"""The two-sided chance below which a count is said to be at odds with the prior."""


@dataclass(frozen=True)
class Update:
    """What a log does to one source."""

    source: Source
    row: SummaryRow
    basis: str = ""
    distribution: Document | None = None
    """Its new `rate_per_year`, if it has one."""


@dataclass(frozen=True)
class _Evidence:
    count: int
    years: float
    outside: int
    """Events at times when the source cannot strike."""


@dataclass(frozen=True)
class _Rate(Distribution):
    """The rate per year of a source that has a law for its mean period."""

    period: Distribution

    def quantile(self, u: Floats) -> Floats:
        return YEAR / self.period.quantile(1 - u)


def update_rates(
    book: Logbook, prior: Scenario, sources: Mapping[str, Source | None]
) -> list[Update]:
    """For each source of the prior. The record's `t0` is a time from the mission's start."""
    causes = {
        source.key: Cause(
            source.name, [r for c in book.causes if sources[c.name] is source for r in c.rows]
        )
        for source in prior.sources
    }
    random = [source for source in prior.sources if isinstance(source.process, Poisson)]
    logged = [causes[source.key] for source in random if causes[source.key].rows]
    shows_overlaps = bool(book.time_up) and book.shows_overlaps(logged)
    updates = []
    for source in prior.sources:
        cause = causes[source.key]
        row = _unchanged(source, sum(len(events) for events in _by_copy(source, cause)))
        if isinstance(source.process, Poisson):
            evidence = _evidence(source, cause, book, shows_overlaps=shows_overlaps)
            updates.append(_updated(source, row, evidence, prior))
        else:
            updates.append(Update(source, row))
    return updates


def _by_copy(source: Source, cause: Cause) -> list[Gaps]:
    """The events of each copy of a source. A row that names no copy counts for the first."""
    copies = [Cause(cause.name, []) for _ in range(source.copies)]
    for own in cause.rows:
        place = choice_of(source, PastOutage(0, 0, own.channels)) if source.copies > 1 else 0
        copies[place or 0] = Cause(cause.name, [*copies[place or 0].rows, own])
    return [copy.events if copy.rows else Gaps() for copy in copies]


def _evidence(source: Source, cause: Cause, book: Logbook, *, shows_overlaps: bool) -> _Evidence:
    record, count, outside, seconds = book.record, 0, 0, 0.0
    for events in _by_copy(source, cause):
        start = events.start[~_are_follow_ons(source, events, record.fs)]
        start = start[book.began(start) if shows_overlaps else book.began_while_up(start)]
        times = record.times(start)
        could_strike = exposure_of(source, times - record.dt, times + record.dt) > 0
        count, outside = count + int(could_strike.sum()), outside + int((~could_strike).sum())
        up = (events if shows_overlaps else book.gaps).complement(0, record.samples)
        seconds += float(exposure_of(source, record.times(up.start), record.times(up.end)).sum())
    return _Evidence(count, seconds / YEAR, outside)


def _are_follow_ons(source: Source, events: Gaps, fs: float) -> Bools:
    """A log has the follow-ons of an event under the same cause, just `after` an end."""
    found = np.zeros(len(events), bool)
    for step in source.then:
        due: Ints = events.end + round(step.after * fs)
        found |= np.isin(events.start, np.concatenate([due - 1, due, due + 1]))
    return found


def _unchanged(source: Source, events: int) -> SummaryRow:
    rate = YEAR / source.period(0.5) or None
    is_permanent = source.duration == PERMANENT
    mean = math.inf if is_permanent else _mean_of(source.duration)
    return SummaryRow(
        source=source.name,
        events=events,
        pattern=_PATTERNS.get(type(source.process), "known"),
        rate_per_year=rate,
        rate_per_year_ci_low=rate and YEAR / source.period(0.025),
        rate_per_year_ci_high=rate and YEAR / source.period(0.975),
        duration_law="permanent" if is_permanent else distribution_name(source.duration),
        mean_duration_s=None if source.log else mean,
        life_law=distribution_name(source.process.life)
        if isinstance(source.process, Wear)
        else None,
        prior_rate_per_year=rate,
    )


def _mean_of(distribution: Distribution) -> float:
    return distribution.value if isinstance(distribution, Fixed) else moments_of(distribution)[0]


def _gamma_of(source: Source) -> Gamma | None:
    """The gamma law with the moments of its rate. None if that is fixed."""
    written = source.rate_per_year or source.every
    if isinstance(source.rate_per_year, Gamma):
        return source.rate_per_year
    if written is None or written.at(1e-9) == written.at(1 - 1e-9):
        return None
    mean, variance = moments_of(source.rate_per_year or _Rate(written))
    return Gamma(mean**2 / variance, mean)


def _updated(source: Source, row: SummaryRow, evidence: _Evidence, prior: Scenario) -> Update:
    count, years, before = evidence.count, evidence.years, _gamma_of(source)
    basis, distribution, doubts = f"{count:,} events in {years:.4g} yr of exposure.", None, []
    factors = _factors_on(source, prior)
    row = replace(row, events_counted=count, exposure_years=years)
    if evidence.outside:
        doubts.append(f"has {evidence.outside} events when it cannot strike, which do not count")
    if factors and (before is None or source.every):
        doubts.append("has an uncertain factor on its rate or period, and does not learn")
    elif before is None:
        expected = (row.rate_per_year or 0.0) * years
        basis += " The rate stays as it is."
        if count_p_value(count, expected) < _AT_ODDS:
            doubts.append(
                f"has a fixed rate that is at odds with the log, which has {count} events where "
                f"{expected:.3g} are expected. Give it a gamma law, so that it can learn"
            )
    else:
        years *= math.prod(map(_mean_of, factors))
        shape = before.shape + count
        after = Gamma(shape, shape / (before.shape / before.mean + years))
        distribution = rounded_gamma(after.shape, after.mean)
        basis += f" Before them the shape was {before.shape:.4g}, and the mean {before.mean:.4g}."
        row = replace(
            row,
            rate_per_year=after.mean,
            rate_per_year_ci_low=after.at(0.025),
            rate_per_year_ci_high=after.at(0.975),
            prior_rate_per_year=before.mean,
        )
        if factors:
            doubts.append("has an uncertain factor on its rate, which is kept and does not learn")
    if doubts:
        log.warning("%s: %s", shown(source.name), sentences(doubts))
    return Update(
        source, replace(row, note=sentences(doubts)), f"{basis} {sentences(doubts)}", distribution
    )


def _factors_on(source: Source, prior: Scenario) -> Sequence[Distribution]:
    paths = {f"{source.path}.{key}" for key in source.process.scalable_keys()}
    return [factor.distribution for factor in prior.uncertain if paths.intersection(factor.scales)]
