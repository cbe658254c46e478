"""Writes the scenario that is fitted to an outage log, when there is no prior scenario.

`sources.py` fits a source of gaps to each cause that the log names. This module turns each into the
keys of a scenario, with a comment on the evidence behind it, and into a row of the summary.

The scenario also carries the uncertainty of the fit, so that its missions sample the predictive
distribution. A Poisson rate becomes a gamma distribution whose shape is the number of events, which
is its posterior under the prior `1 / rate`. A mean duration or life gets a lognormal factor under
`uncertain`, as wide as the standard error of that mean. A *life* is the time from one outage to the
next, and *time up* is the time in no gap. The log is the `book`, and a `record` is its grid of
samples.
"""

import math
from collections.abc import Sequence
from datetime import UTC
from pathlib import Path

from gaptdi.base.errors import shown
from gaptdi.base.units import YEAR, format_time, parse_time
from gaptdi.core.channels import ALL, ETAS, Channels, channel_names, group_name
from gaptdi.core.record import Record, count_samples
from gaptdi.scenario.calendar import Start
from gaptdi.scenario.distributions import Empirical, Fixed
from gaptdi.scenario.document import to_document
from gaptdi.scenario.keys import Document
from gaptdi.scenario.model import Scenario
from gaptdi.studies.fit.fitted_scenario import (
    FittedScenario,
    SummaryRow,
    as_sentences,
    caution_about,
    duration_columns,
    factor_for_mean,
    precision_of,
    rounded_distribution,
    rounded_gamma,
    rounded_time,
)
from gaptdi.studies.fit.logbook import Cause, Logbook
from gaptdi.studies.fit.maximum_likelihood import family_name, scaled
from gaptdi.studies.fit.sources import SourceFit, fit_sources
from gaptdi.studies.fit.timing import Timing

_LISTED_VALUES = 6_000
"""The empirical durations of all sources share this many values, and so do their lives. That keeps
the file within the limit on a scenario's size."""
_MOST_CHANNEL_SETS = 60


def scenario_from_log(book: Logbook, record: Record, requirement: float) -> FittedScenario:
    """Fit `book`, which may be the first part of a log, and write a mission as long as `record`."""
    fits, name = fit_sources(book), Path(book.name).name
    comments: dict[tuple[str, ...], str] = {
        (): f"Fitted to {format_time(book.record.duration)} of {name}, with {len(book.gaps):,} "
        f"gaps and a duty cycle of {100 * book.time_up / book.record.samples:.2f} %. Rates are per "
        "year of time up. The shape of a rate's gamma distribution is the number of events behind "
        "it.",
        ("uncertain",): "How well the log fixes each mean. A mission draws each factor once.",
    }
    sections: dict[str, Document] = {"planned": {}, "unplanned": {}, "uncertain": {}}
    most_values = min(_LISTED_VALUES // len(fits), 1_000)
    for fit in fits:
        gap_type, source = "planned" if fit.timing.schedule else "unplanned", fit.cause.name
        sections[gap_type][source] = _source_keys(fit, record.dt, most_values)
        sections["uncertain"] |= _uncertain_factors(fit, f"{gap_type}.{source}")
        comments[gap_type, source] = _comment(fit)
        caution_about(source, fit.doubts)
    document = _mission_keys(book, record, requirement)
    document |= {key: section for key, section in sections.items() if section}
    return FittedScenario(
        name=f"{Path(name).stem}-fit",
        document=document,
        comments=comments,
        summary=[summary_row(fit) for fit in fits],
        source_names={member.name: fit.cause.name for fit in fits for member in fit.members},
    )


def _mission_keys(book: Logbook, record: Record, requirement: float) -> Document:
    """The keys of a mission that has the log's start, samples and requirement."""
    start = Start(book.date and book.date.astimezone(UTC), record.t0 or None)
    empty = Scenario("", (), record.duration, record.rate, requirement, start=start)
    document = {key: value for key, value in to_document(empty).items() if key != "sampler"}
    # A length that is short by less than one sample has the same samples. Write the roundest one,
    # which is sought on both sides of the middle of that range.
    length = rounded_time(record.duration - 0.499 * record.dt, 0.4995 * record.dt)
    if count_samples(parse_time(length, "mission_duration"), record.rate) == record.samples:
        document["mission_duration"] = length
    return document


def _source_keys(fit: SourceFit, dt: float, most_values: int) -> Document:
    """The keys of one source: when its events come, how long they last, and in which channels."""
    duration = fit.duration
    precision = precision_of(duration)
    if isinstance(duration.distribution, Fixed):
        # Each whole outage gives the duration to one sample. `fit.scale`, a factor that allows for
        # outages which overlap, is itself rough, so 2% of its effect may be rounded away.
        relative_error = dt / math.sqrt(duration.complete) / duration.mean
        precision = max(min(relative_error, 0.01), abs(1 - fit.scale) / 50)
    distribution = scaled(duration.distribution, fit.scale)
    return {
        **_timing_keys(fit.timing, dt, most_values),
        "duration": rounded_distribution(distribution, precision, most_values),
        **_channel_keys(fit.cause.channels()),
    }


def _timing_keys(timing: Timing, dt: float, most_values: int) -> Document:
    """The keys of a life, a rate or a schedule."""
    schedule, life = timing.schedule, timing.life
    if life:
        distribution = rounded_distribution(life.distribution, precision_of(life), most_values)
        return {"time_to_failure": distribution}
    if not schedule:
        rate = rounded_gamma(timing.effective_count, timing.rate.value) if timing.count else 0
        return {"rate_per_year": rate}
    keys: Document = {
        "every": rounded_time(schedule.period, 2 * schedule.period_error),
        "first_at": rounded_time(schedule.first, max(schedule.period_error * timing.count, dt / 2)),
        "jitter": rounded_time(schedule.jitter, schedule.jitter / 20),
    }
    if timing.until:
        keys["active"] = {"until": rounded_time(timing.until, schedule.period / 10)}
    return keys


def _channel_keys(counts: dict[Channels, int]) -> Document:
    """The keys `channels` and `pick`, from how many events took out each set of data channels.

    `ETAS`, the six inputs of time-delay interferometry, are together written as all channels.
    """

    def entry(channels: Channels) -> str:
        name = "all" if channels == ETAS else group_name(channels)
        return "+".join(channel_names(channels)) if "," in name else name

    if len(counts) == 1:
        (channels,) = counts
        return {} if channels in (ALL, ETAS) else {"channels": entry(channels).split("+")}
    # `pick: one` takes each entry equally often. So a set is listed several times if the counts
    # differ by more than three standard deviations.
    ranked = sorted(counts, key=lambda channels: -counts[channels])[:_MOST_CHANNEL_SETS]
    total = sum(counts[channels] for channels in ranked)
    mean = total / len(ranked)
    is_even = all(abs(counts[channels] - mean) < 3 * math.sqrt(mean) for channels in ranked)
    entries = []
    for channels in ranked:
        # Uneven sets share about 20 entries in proportion to their counts.
        repeats = 1 if is_even else max(round(min(total, 20) * counts[channels] / total), 1)
        entries += [entry(channels)] * repeats
    return {"channels": sorted(entries), "pick": "one"}


def _uncertain_factors(fit: SourceFit, path: str) -> Document:
    """A factor for the mean life and one for the mean duration, unless it is known to 0.2%."""
    factors: Document = {}
    for key, lengths in (("time_to_failure", fit.timing.life), ("duration", fit.duration)):
        if lengths:
            factors |= factor_for_mean(lengths, fit.cause.name, f"{path}.{key}")
    return factors


def _comment(fit: SourceFit) -> str:
    """The comment above a source, which says what its figures rest on."""
    timing, duration = fit.timing, fit.duration
    sentences = [_describe_pool(fit.members)] if len(fit.members) > 1 else []
    if timing.schedule:
        sentences.append(f"{timing.count:,} events keep this schedule.")
    else:
        digits = ".3g" if timing.rate.high < 1e3 else ",.0f"
        sentences.append(
            f"{timing.count:,} of {fit.events:,} events began a gap in "
            f"{format_time(timing.exposure)} of time up: {timing.rate.low:{digits}} to "
            f"{timing.rate.high:{digits}} a year (95 %)."
        )
    if 0 < timing.effective_count < timing.count:
        sentences.append(f"They tell as much as {timing.effective_count:.3g} independent events.")
    censored = f", and {duration.censored} that the record cuts" if duration.censored else ""
    sentences.append(
        f"The mean duration is {duration.describe_mean()}, from {duration.complete:,} whole "
        f"outages{censored}."
    )
    if timing.life and isinstance(timing.life.distribution, Empirical):
        sentences.append("No distribution fits its lives, so they are drawn from the log's.")
    if fit.scale != 1:
        sentences.append(f"Durations here are {fit.scale:.3g} times that, to allow for overlaps.")
    return " ".join([*sentences, as_sentences(fit.doubts)])


def _describe_pool(members: Sequence[Cause]) -> str:
    costliest = sorted(members, key=lambda cause: -cause.events.samples)[:3]
    names = ", ".join(shown(cause.name) for cause in costliest)
    return f"{len(members):,} causes with few events, led by {names}."


def summary_row(fit: SourceFit) -> SummaryRow:
    """A source's row of the summary."""
    timing = fit.timing
    return SummaryRow(
        source=fit.cause.name,
        events=fit.events,
        pattern=timing.pattern,
        rate_per_year=timing.rate.value,
        rate_per_year_ci_low=timing.rate.low,
        rate_per_year_ci_high=timing.rate.high,
        **duration_columns(fit.duration),
        events_counted=timing.count,
        exposure_years=timing.exposure / YEAR,
        duration_scale=fit.scale,
        life_law=family_name(timing.life.distribution) if timing.life else None,
        note=as_sentences(fit.doubts),
    )
