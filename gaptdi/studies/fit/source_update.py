"""Updates one source of gaps in a prior scenario, from the outage log of a mission in flight.

The rate of a Poisson source is updated by Bayes' rule. The gamma distribution is the conjugate
prior: with the shape `a` and the mean `m`, `n` events in `T` years of exposure give a posterior
with the shape `a + n` and the mean `(a + n) / (a / m + T)`. See Gelman et al., "Bayesian Data
Analysis", chapter 2. *Exposure* is the time in which the source could have had an event that the
log would show. Any other prior distribution of a rate is first replaced by the gamma with the same
mean and variance. Fixed rates, schedules and times to failure stay as they are.

A duration also stays, unless it fails a prior predictive check (Box 1980). Means of as many outages
as the log has are drawn from the source's distribution and its uncertain factors. If the log's mean
lies outside the central 99% of those, the duration is fitted to the log alone by maximum
likelihood. A duration counts from the start of the work, so a logged outage first loses any wait
for a time window. An outage that either end of the log cuts off is *censored*: it is at least as
long as was seen.

`book` is the whole log, and `cause` has the source's rows in it, both in samples. A source may have
independent *copies*, such as one on each spacecraft, and repairable *units*. A *follow-on* is a
further outage that an event brings, and is not counted as an event.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from gaptdi.base.arrays import Bools, Floats
from gaptdi.base.units import YEAR, format_time
from gaptdi.core.channels import ALL
from gaptdi.core.gaps import Gaps
from gaptdi.core.record import Record
from gaptdi.scenario.distributions import ALMOST_ONE, PERMANENT, Distribution, Gamma
from gaptdi.scenario.flown import PastOutage, choice_of, follow_on_numbers
from gaptdi.scenario.model import Scenario, exposure_of
from gaptdi.scenario.source import Source
from gaptdi.stats.estimates import poisson_p_value
from gaptdi.studies.fit.fitted_scenario import SummaryRow, duration_columns
from gaptdi.studies.fit.logbook import Cause, Logbook
from gaptdi.studies.fit.maximum_likelihood import LengthFit, family_name, fit_lengths, moments_of
from gaptdi.studies.fit.timing import SIGNIFICANT, Doubt, duration_trend, trend_score

_PATTERNS = {"wear": "renewal", "listed": "known", "logged": "known"}
"""The column `pattern`, where it differs from the name of a source's process."""
_AT_ODDS = 0.02
"""A count with a two-sided p-value below this is at odds with a fixed rate."""
_TAIL = 0.005
"""The share of the predicted means that is left out on each side."""
_DRAWS, _MOST_OUTAGES = 2_000, 200
"""The test draws so many means, each of so many outages at most."""
_SCATTER = 0.25
"""No real outage lasts exactly its stated time, so each gets a lognormal factor of this sigma."""
_TOLERANCE = 1.1
"""Means that are within this factor of each other agree, however many outages the log has."""


class SourceUpdate:
    """Starts as one source of the prior. Its methods then learn from that source's logged rows."""

    def __init__(self, prior: Scenario, source: Source) -> None:
        self._prior, self.source = prior, source
        self.row, self.comment = _prior_row(source), ""
        """Its row in the summary, and the comment on it in the updated scenario's file."""
        self.doubts: list[Doubt] = []
        """The cautions about it. Each is a code, and a sentence that lacks the source's name."""
        self.posterior: Gamma | None = None
        """The new distribution of its rate per year, if it has one."""
        self.duration: LengthFit | None = None
        """Its new duration, if it has one."""

    def _doubt(self, code: str, predicate: str) -> None:
        self.doubts.append(Doubt(code, predicate))

    def _factors_on(self, *keys: str) -> list[Distribution]:
        """The prior's uncertain factors that scale any of these keys of the source."""
        paths = {f"{self.source.path}.{key}" for key in keys}
        return [each.distribution for each in self._prior.uncertain if paths & set(each.scales)]

    def learn_rate(self, cause: Cause, book: Logbook, *, shows_overlaps: bool) -> None:
        """Make the conjugate update of a Poisson source, or give the reason why it has none."""
        source, by_copy = self.source, _events_by_copy(self.source, cause)
        self.row = replace(self.row, events=sum(map(len, by_copy)))
        if source.has_units:
            text = "has units, whose failures a log of outages does not show, so it does not learn"
            self._doubt("fit-units-not-updated", text)
        if source.process != "poisson":
            return
        count, years = self._count_events(by_copy, book, shows_overlaps=shows_overlaps)
        self.row = replace(self.row, events_counted=count, exposure_years=years)
        self.comment = f"{count:,} events in {years:.4g} yr of exposure."
        gamma, factors = _gamma_prior(source), self._factors_on(*source.frequency_keys)
        if factors and (gamma is None or source.every):
            text = "has an uncertain factor on its rate or period, and does not learn"
            self._doubt("fit-factor-not-updated", text)
        elif gamma is None:
            expected = (self.row.rate_per_year or 0.0) * years
            self.comment += " The rate stays as it is."
            if poisson_p_value(count, expected) < _AT_ODDS:
                self._doubt(
                    "fit-rate-contradicted",
                    f"has a fixed rate that is at odds with the log, which has {count} events "
                    f"where {expected:.3g} are expected. Give it a gamma distribution, so that it "
                    "can learn",
                )
        else:
            mean_factor = math.prod(moments_of(factor)[0] for factor in factors)
            self._update_gamma(gamma, count, years * mean_factor)
            if factors:
                text = "has an uncertain factor on its rate, which is kept and does not learn"
                self._doubt("fit-factor-not-updated", text)

    def _update_gamma(self, before: Gamma, count: int, years: float) -> None:
        shape = before.shape + count
        self.posterior = after = Gamma(shape, shape / (before.shape / before.mean + years))
        self.comment += (
            f" Before them the shape was {before.shape:.4g}, and the mean {before.mean:.4g}."
        )
        self.row = replace(
            self.row,
            rate_per_year=after.mean,
            rate_per_year_ci_low=after.at(0.025),
            rate_per_year_ci_high=after.at(0.975),
            prior_rate_per_year=before.mean,
        )

    def _count_events(
        self, by_copy: list[Gaps], book: Logbook, *, shows_overlaps: bool
    ) -> tuple[int, float]:
        """The number of events, and the years of exposure.

        A log `shows_overlaps` if it lists the events that began during other outages. If it does
        not, every gap is left out of the exposure, and any event in one is left out of the count.
        An event is impossible while the source is not active, or its time window is closed.
        """
        prior, source, record = self._prior, self.source, book.record
        count, impossible, in_gaps, seconds = 0, 0, 0, 0.0
        shares = []  # for each event, the share of the exposure that had passed
        for events in by_copy:
            is_event = book.began_in_record(events.start) & ~_are_follow_ons(source, events, record)
            start = events.start[is_event]
            if not shows_overlaps:
                in_gaps += int((~book.began_while_up(start)).sum())
                start = start[book.began_while_up(start)]
            times = record.times(start)
            is_possible = exposure_of(prior, source, times - record.dt, times + record.dt) > 0
            count += int(is_possible.sum())
            impossible += int((~is_possible).sum())
            up = (events if shows_overlaps else book.gaps).complement(0, record.samples)
            exposure = exposure_of(prior, source, record.times(up.start), record.times(up.end))
            seconds += float(exposure.sum())
            if exposure.any():
                passed = np.append(0, exposure.cumsum()) / exposure.sum()
                shares += passed[up.start.searchsorted(start)].tolist()
        if impossible:
            text = f"has {impossible} events when it cannot strike, which do not count"
            self._doubt("fit-impossible-events", text)
        # By chance, events fall in others' gaps in proportion to the time that those take.
        time_source_up = max(record.samples - Gaps.union(by_copy).samples, 1)
        by_chance = (count + in_gaps) * (1 - book.time_up / time_source_up)
        if in_gaps > by_chance and poisson_p_value(in_gaps, by_chance) < _AT_ODDS:
            self._doubt(
                "fit-events-shared",
                f"has {in_gaps} events that began during other outages, too many for chance, and "
                "they do not count. If those outages cause them, add a source with triggered_by",
            )
        # Laplace's test: at a steady rate, the share of the exposure before an event is uniform.
        trend = trend_score(np.array(shares), 1, 1) if shares else 0
        if abs(trend) > SIGNIFICANT:
            self._doubt(
                "fit-trend",
                f"comes ever {'more' if trend > 0 else 'less'} often in the log, and the forecast "
                "has one rate for all of it. If that will go on, give it a profile",
            )
        return count, seconds / YEAR

    def learn_duration(self, cause: Cause, book: Logbook) -> None:
        """Test the duration against the logged ones, and refit it if they contradict it.

        It is not tested if the log does not show how long the work took: that is hidden by a wait
        in a queue, by other units, and by a follow-on that begins at once.
        """
        source, dt = self.source, book.record.dt
        is_hidden = source.queue or source.has_units or any(not step.after for step in source.then)
        if is_hidden or source.log or source.duration == PERMANENT or not cause.rows:
            return
        self.doubts += duration_trend(cause.events.lengths)
        complete, censored = self._lengths(cause, book)
        expected = moments_of(source.duration)[0]
        # A censored length says nothing against the prior unless it is long already.
        evidence = np.append(complete, censored[censored > expected])
        if not len(evidence):
            return
        low, high = self._predicted_range(len(evidence))
        low, high = min(low, expected / _TOLERANCE), max(high, expected * _TOLERANCE)
        if source.process == "poisson":
            # A log lists overlapping outages as one, which is longer on average by the factor
            # below: the mean busy period of an M/G/infinity queue, over the mean duration.
            share_out = min(cause.events.samples / book.record.samples, 0.9)
            load = -math.log1p(-share_out) / source.copies  # a copy is up for the share exp(-load)
            high *= math.expm1(load) / load
        mean, longest = float(evidence.mean()), float(censored.max(initial=0))
        if low - dt <= mean <= high + dt:
            if longest > _TOLERANCE * source.duration.at(ALMOST_ONE):
                self._doubt(
                    "outage-overdue",
                    f"has an outage that has lasted {format_time(longest)} and is not over, which "
                    "is longer than its duration allows. The forecast ends it at once",
                )
        elif len(evidence) < 2 or not len(complete):
            self._doubt(
                "fit-duration-contradicted",
                f"lasts {format_time(expected)} in the prior, and "
                f"{'' if len(complete) else 'at least '}{format_time(mean)} in the log, which has "
                "too few whole outages to learn from. The forecast keeps the prior's duration, so "
                "check it",
            )
        else:
            self.duration = fit = fit_lengths(complete, censored, dt)
            self.row = replace(self.row, **duration_columns(fit))
            self._doubt(
                "fit-duration-learnt",
                f"lasts {fit.describe_mean()} on average in the log's "
                f"{len(complete) + len(censored)} outages, and {format_time(expected)} in the "
                "prior. The forecast takes the log's durations",
            )

    def _lengths(self, cause: Cause, book: Logbook) -> tuple[Floats, Floats]:
        """The seconds of work in the complete outages, and in the censored ones."""
        source, record = self.source, book.record
        window, complete, censored = self._prior.open_times.get(source.wait_for), [], []
        for all_events in _events_by_copy(source, cause):
            events = all_events.where(~_are_follow_ons(source, all_events, record))
            start = events.start.astype(float) * record.dt
            lengths = events.end * record.dt - (window.first_open(start) if window else start)
            is_unfinished = book.outlasts_record(cause, events.end)
            # With no spare left an outage is permanent, and says nothing of a repair's length.
            has_no_spare = source.spares is not None and len(events) > source.spares
            is_repair = (lengths > 0) & ~(is_unfinished & has_no_spare)
            is_censored = is_unfinished | ~book.began_in_record(events.start)
            complete.append(lengths[is_repair & ~is_censored])
            censored.append(lengths[is_repair & is_censored])
        return np.concatenate(complete), np.concatenate(censored)

    def _predicted_range(self, count: int) -> list[float]:
        """The central 99% of the means of `count` outages in seconds, as the prior has them."""
        random, shape = np.random.default_rng(0), (_DRAWS, min(count, _MOST_OUTAGES))
        lengths = self.source.duration.quantile(random.uniform(1e-12, 1, shape).ravel())
        scatter = random.lognormal(-(_SCATTER**2) / 2, _SCATTER, shape)
        means = (lengths.reshape(shape) * scatter).mean(axis=1)
        for factor in self._factors_on("duration"):
            means *= factor.quantile(random.uniform(1e-12, 1, _DRAWS))
        return list(np.quantile(means, [_TAIL, 1 - _TAIL]))


def _events_by_copy(source: Source, cause: Cause) -> list[Gaps]:
    """The events of each independent copy of a source. A row that fits none goes to the first."""
    copies = [Gaps()] * source.copies
    for rows in cause.rows:
        place = choice_of(source, PastOutage(0, 0, rows.channels)) if source.copies > 1 else 0
        copies[place or 0] |= Gaps(rows.start, rows.end)
    return copies


def _are_follow_ons(source: Source, events: Gaps, record: Record) -> Bools:
    """Which events begin about when a follow-on of another would."""
    if not source.then:
        return np.zeros(len(events), bool)
    outages = [PastOutage(start * record.dt, end * record.dt, ALL) for start, end in events]
    return np.array(follow_on_numbers(source, outages, record.duration), bool)


def _prior_row(source: Source) -> SummaryRow:
    """The summary's row for a source as the prior has it."""
    # `period(u)` is at the quantile u of the rate, and is infinite if the source has no rate.
    rate, life = YEAR / source.period(0.5) or None, source.time_to_failure
    family = "permanent" if source.duration == PERMANENT else family_name(source.duration)
    return SummaryRow(
        source=source.name,
        events=0,
        pattern=_PATTERNS.get(source.process, source.process),
        rate_per_year=rate,
        rate_per_year_ci_low=rate and YEAR / source.period(0.025),
        rate_per_year_ci_high=rate and YEAR / source.period(0.975),
        duration_law="by mode" if source.modes else family,
        mean_duration_s=None if source.log or source.modes else moments_of(source.duration)[0],
        life_law=family_name(life) if life else None,
        prior_rate_per_year=rate,
    )


@dataclass(frozen=True)
class _RateOfPeriod(Distribution):
    """The distribution of the rate per year, given that of the mean period in seconds."""

    period: Distribution

    def quantile(self, u: Floats) -> Floats:
        return YEAR / self.period.quantile(1 - u)


def _gamma_prior(source: Source) -> Gamma | None:
    """The gamma distribution with the mean and variance of a source's rate. None if it is fixed."""
    written = source.rate_per_year or source.every
    if isinstance(source.rate_per_year, Gamma):
        return source.rate_per_year
    if written is None or written.at(1e-9) == written.at(1 - 1e-9):
        return None
    mean, variance = moments_of(source.rate_per_year or _RateOfPeriod(written))
    return Gamma(mean**2 / variance, mean)
