"""The scenario that a log gives by itself."""

import dataclasses
import logging
import math
from collections.abc import Sequence
from datetime import UTC
from pathlib import Path

from gaptdi.base.errors import shown
from gaptdi.base.units import DAY, YEAR, format_time, parse_time
from gaptdi.core.channels import ALL, ETAS, Channels, channel_names, group_name
from gaptdi.core.record import Record, count_samples
from gaptdi.scenario.calendar import Start
from gaptdi.scenario.distributions import Empirical, Fixed
from gaptdi.scenario.document import to_document
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.values import Document
from gaptdi.stats.event_times import t_quantile
from gaptdi.studies.fit.fitted_scenario import FittedScenario, SummaryRow, in_words, sentences
from gaptdi.studies.fit.lengths import Lengths, distribution_name, scaled
from gaptdi.studies.fit.logbook import Cause, Logbook
from gaptdi.studies.fit.patterns import Timing
from gaptdi.studies.fit.sources import Fitted, fit_sources
from gaptdi.studies.fit.writing import (
    rounded,
    rounded_distribution,
    rounded_gamma,
    rounded_time,
    to_text,
)

log = logging.getLogger(__name__)

_LISTED_VALUES = 6_000
"""Shared among the sources, for each of their two laws. It keeps a scenario within its limit."""


def propose(book: Logbook, record: Record, requirement: float) -> FittedScenario:
    """Fit `book`, which may be the first part of a log, and write a mission as long as `record`."""
    sources = fit_sources(book)
    name = Path(book.name).name
    document = _mission(book, record, requirement)
    comments: dict[tuple[str, ...], str] = {
        (): f"Fitted to {format_time(book.record.duration)} of {name}, with {len(book.gaps):,} "
        f"gaps and a duty cycle of {100 * book.time_up / book.record.samples:.2f} %. Rates are per "
        "year of time up. The shape of a rate's gamma law is the number of events behind it.",
        ("uncertain",): "How well the log fixes each mean. A mission draws each factor once.",
    }
    sections: dict[str, Document] = {"planned": {}, "unplanned": {}, "uncertain": {}}
    most_values = min(_LISTED_VALUES // len(sources), 1_000)
    for fitted in sources:
        own = fitted.cause.name
        gap_type = "planned" if fitted.timing.schedule else "unplanned"
        sections[gap_type][own] = _keys(fitted, record, most_values)
        sections["uncertain"] |= _factors(fitted, f"{gap_type}.{own}")
        comments[gap_type, own] = _basis(fitted)
        if fitted.doubts:
            log.warning("%s: %s", shown(own), sentences(fitted.doubts))
    document |= {key: section for key, section in sections.items() if section}
    causes = [
        {
            "cause": member.name,
            "source": fitted.cause.name,
            "events": len(member.events),
            "days": member.events.samples * record.dt / DAY,
        }
        for fitted in sources
        for member in fitted.members
    ]
    summary = [dataclasses.asdict(summary_of(fitted)) for fitted in sources]
    return FittedScenario(f"{Path(name).stem}-fit", to_text(document, comments), summary, causes)


def _mission(book: Logbook, record: Record, requirement: float) -> Document:
    start = Start(book.date and book.date.astimezone(UTC), record.t0 or None)
    bare = Scenario("", (), record.duration, record.rate, requirement, start=start)
    document = {key: value for key, value in to_document(bare).items() if key != "sampler"}
    # Any length up to one sample short of the record's has the same samples.
    length = rounded_time(record.duration - 0.499 * record.dt, 0.4995 * record.dt)
    if count_samples(parse_time(length, "mission_duration"), record.rate) == record.samples:
        document["mission_duration"] = length
    return document


def _precision(lengths: Lengths) -> float:
    """Rounding must be small beside what the log leaves open, and beside the law's own width."""
    return min(max(lengths.error / 10, 1e-6), 2e-3)


def _keys(fitted: Fitted, record: Record, most_values: int) -> Document:
    timing, duration = fitted.timing, fitted.duration
    keys: Document = {}
    if timing.schedule:
        keys |= _schedule_keys(timing, record.dt)
    elif timing.life:
        keys["time_to_failure"] = rounded_distribution(
            timing.life.distribution, _precision(timing.life), most_values
        )
    else:
        keys["rate_per_year"] = rounded_gamma(timing.shape, timing.rate) if timing.count else 0
    precision = _precision(duration)
    if isinstance(duration.distribution, Fixed):
        precision = record.dt / math.sqrt(duration.whole) / duration.mean
        precision = max(min(precision, 0.01), abs(1 - fitted.scale) / 50)
    keys["duration"] = rounded_distribution(
        scaled(duration.distribution, fitted.scale), precision, most_values
    )
    return keys | _channel_keys(fitted.cause.channels())


def _schedule_keys(timing: Timing, dt: float) -> Document:
    schedule = timing.schedule
    assert schedule is not None
    keys: Document = {
        "every": rounded_time(schedule.period, 2 * schedule.period_error),
        "first_at": rounded_time(schedule.first, max(schedule.period_error * timing.count, dt / 2)),
        "jitter": rounded_time(schedule.jitter, schedule.jitter / 20),
    }
    if timing.until:
        keys["active"] = {"until": rounded_time(timing.until, schedule.period / 10)}
    return keys


def _channel_keys(counts: dict[Channels, int]) -> Document:
    def entry(channels: Channels) -> str:
        name = "all" if channels == ETAS else group_name(channels)
        return "+".join(channel_names(channels)) if "," in name else name

    if len(counts) == 1:
        (channels,) = counts
        return {} if channels in (ALL, ETAS) else {"channels": entry(channels).split("+")}
    # Entries are equally likely, so a set of channels that fails more often is listed more often.
    ranked = sorted(counts, key=lambda channels: -counts[channels])[:60]
    total = sum(counts[channels] for channels in ranked)
    usual = total / len(ranked)
    is_even = all(abs(counts[channels] - usual) < 3 * math.sqrt(usual) for channels in ranked)
    entries = []
    for channels in ranked:
        repeats = 1 if is_even else max(round(min(total, 20) * counts[channels] / total), 1)
        entries += [entry(channels)] * repeats
    return {"channels": sorted(entries), "pick": "one"}


def _factors(fitted: Fitted, path: str) -> Document:
    factors = {}
    for key, lengths in (("time_to_failure", fitted.timing.life), ("duration", fitted.duration)):
        if lengths and lengths.error > 0.002:
            sigma = rounded(_sigma(lengths), _sigma(lengths) / 30)
            factors[f"{fitted.cause.name} {key}"] = {
                "factor": {"lognormal": {"median": 1, "sigma": sigma}},
                "scales": [f"{path}.{key}"],
            }
    return factors


def _sigma(lengths: Lengths) -> float:
    """The standard error of the logarithm of the mean."""
    return math.sqrt(math.log1p(lengths.error**2))


def _basis(fitted: Fitted) -> str:
    """What the figures of a source rest on."""
    timing, duration = fitted.timing, fitted.duration
    said = [_pool(fitted.members)] if len(fitted.members) > 1 else []
    if timing.schedule:
        said.append(f"{timing.count:,} events keep this schedule.")
    else:
        said.append(
            f"{timing.count:,} of {fitted.events:,} events began a gap in "
            f"{format_time(timing.exposure)} of time up: {in_words(timing.interval)} a year (95 %)."
        )
    if 0 < timing.shape < timing.count:
        said.append(f"They tell as much as {timing.shape:.3g} would that came apart.")
    cut = f", and {duration.censored} that the record cuts" if duration.censored else ""
    said.append(
        f"The mean duration is {format_time(duration.mean)}, from {duration.whole:,} whole "
        f"outages{cut}."
    )
    if timing.life and isinstance(timing.life.distribution, Empirical):
        said.append("No law fits its lives, so they are the log's own.")
    if fitted.scale != 1:
        said.append(f"Here they are {fitted.scale:.3g} times as long, to allow for overlaps.")
    return " ".join([*said, sentences(fitted.doubts)])


def _pool(members: Sequence[Cause]) -> str:
    costliest = sorted(members, key=lambda cause: -cause.events.samples)[:3]
    names = ", ".join(shown(cause.name) for cause in costliest)
    return f"{len(members):,} causes with few events, led by {names}."


def summary_of(fitted: Fitted) -> SummaryRow:
    """A source as the summary has it."""
    timing, duration = fitted.timing, fitted.duration
    reach = math.exp(t_quantile(duration.whole - 1) * _sigma(duration))
    return SummaryRow(
        source=fitted.cause.name,
        events=fitted.events,
        pattern=timing.pattern,
        rate_per_year=timing.rate,
        rate_per_year_ci_low=timing.interval.low,
        rate_per_year_ci_high=timing.interval.high,
        duration_law=distribution_name(duration.distribution),
        mean_duration_s=duration.mean,
        mean_duration_s_ci_low=duration.mean / reach,
        mean_duration_s_ci_high=duration.mean * reach if duration.whole else math.inf,
        events_counted=timing.count,
        exposure_years=timing.exposure / YEAR,
        censored=duration.censored,
        duration_scale=fitted.scale,
        life_law=distribution_name(timing.life.distribution) if timing.life else None,
        note=sentences(fitted.doubts),
    )
