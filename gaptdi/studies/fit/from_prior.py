"""Turns a prior scenario and the outage log of its mission in flight into a forecast.

The log (`book`) becomes the scenario's `flown` past, which every simulated mission repeats. Each
*cause* that it names is matched with a *source* of gaps, whose rate is updated by Bayes' rule
(`source_update.py`). A duration that the log contradicts is fitted anew. All else stays as the
prior's author wrote it. The caller first uses `on_mission`, which puts the log on the mission's
clock, and then `scenario_from_prior`.

A mission is fitted again each time that more of it is known. The new log may repeat the earlier
rows, or hold only those since. Either way every earlier outage is kept, and with it the spare that
it used. Where both list an outage the new log is believed, as it may know the end by now.

A log's times are sample numbers on its `record`, and a scenario's are seconds. The `rows` of a
cause come in groups, one for each set of telemetry channels that was lost.
"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gaptdi.base.errors import InputError, shown
from gaptdi.base.notes import caution, notice
from gaptdi.base.units import format_time, write_time
from gaptdi.core.channels import ALL, ETAS, Channels, channel_names
from gaptdi.core.gaps import Gaps
from gaptdi.core.mission import Outages
from gaptdi.core.outage_log import LOG_KEYS, OutageLog
from gaptdi.core.record import count_samples
from gaptdi.io.scenario_files import draft_of
from gaptdi.scenario.distributions import PERMANENT
from gaptdi.scenario.flown import PastOutage, source_for
from gaptdi.scenario.keys import Document
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.source import Source
from gaptdi.scenario.yaml_tree import Node, canonical
from gaptdi.studies.fit.fitted_scenario import (
    FittedScenario,
    as_sentences,
    caution_about,
    factor_for_mean,
    precision_of,
    rounded_distribution,
    rounded_gamma,
)
from gaptdi.studies.fit.logbook import Cause, Logbook
from gaptdi.studies.fit.source_update import SourceUpdate
from gaptdi.studies.fit.sources import POOL

_FLOWN_FILE = "flown.csv"
_MOST_VALUES = 100
"""An empirical duration is condensed to so many values."""

_SourceByCause = Mapping[str, Source | None]


def scenario_from_prior(book: Logbook, prior: Scenario) -> FittedScenario:
    """The prior, updated with `book`, which starts with the mission."""
    if prior.sampler == "lisaglitch":
        raise InputError(
            f"--prior: {prior.name} has the sampler lisaglitch, which knows no past. "
            'Remove "sampler: lisaglitch" from it.'
        )
    sources = _match_causes(book, prior)
    updates = _update_sources(book, prior, sources)

    document = {canonical(key): value for key, value in _as_written(draft_of(prior).root).items()}
    document.pop("cautions", None)  # those that still hold are written with the new ones
    logs = _copy_logs(document, prior) | {_FLOWN_FILE: _as_flown_log(book, sources).as_text()}
    until = min(book.record.duration, prior.record.duration)
    document["flown"] = {"file": _FLOWN_FILE, "until": write_time(until)}
    comments: dict[tuple[str, ...], str] = {
        (): f"{prior.name}, with any uncertain rates updated from {format_time(until)} of "
        f"{Path(book.name).name}. Every command now gives a forecast of the whole mission.",
        ("flown",): "Before this time the gaps are the log's.",
    }
    for update in updates:
        source, section = update.source, document[update.source.gap_type]
        comments[source.key] = f"{update.comment} {update.row.note}"
        if update.posterior:
            rate = rounded_gamma(update.posterior.shape, update.posterior.mean)
            kept = _without(section[source.name], Source.ALTERNATIVES)
            section[source.name] = {"rate_per_year": rate, **kept}
    _replace_durations(document, prior, updates)
    return FittedScenario(
        name=f"{prior.name}-flown",
        document=document,
        comments=comments,
        summary=[update.row for update in updates],
        source_names={cause: source.name if source else None for cause, source in sources.items()},
        logs=logs,
    )


def _replace_durations(document: Document, prior: Scenario, updates: list[SourceUpdate]) -> None:
    """Write the fitted durations into the document.

    An `uncertain` factor multiplies the keys that it `scales`. A fitted duration is taken out of
    the prior's factors, and gets a new one for the error of its mean.
    """
    fits = {f"{u.source.path}.duration": (u.source, u.duration) for u in updates if u.duration}
    factors = document.pop("uncertain", None) or {}
    for factor in prior.uncertain:
        if fits.keys() & set(factor.scales):
            keys = _without(factors.pop(factor.name), ("scales",))
            others = [path for path in factor.scales if path not in fits]
            if others:
                factors[factor.name] = {**keys, "scales": others}
    for path, (source, fit) in fits.items():
        section = document[source.gap_type]
        duration = rounded_distribution(fit.distribution, precision_of(fit), _MOST_VALUES)
        kept = _without(section[source.name], Source.spellings_of("duration"))
        section[source.name] = {**kept, "duration": duration}
        factors |= factor_for_mean(fit, source.name, path)
    if factors:
        document["uncertain"] = factors


def _match_causes(book: Logbook, prior: Scenario) -> _SourceByCause:
    """The source that each cause names. Any other goes to a source "other" (`POOL`), if any."""
    forecast = (*prior.sources, *prior.downlink_sources)
    sources = {c.name: source_for(c.name, forecast, book.name) for c in book.causes}
    unmatched = [name for name, source in sources.items() if source is None]
    pool = source_for(POOL, prior.sources, book.name) if unmatched else None
    if pool:
        notice(
            "fit-causes-pooled",
            f"{len(unmatched)} causes have no source of their own, and count for {pool.name}.",
        )
        return sources | dict.fromkeys(unmatched, pool)
    if unmatched:
        names = ", ".join(map(shown, unmatched[:5])) + (" and others" if unmatched[5:] else "")
        caution(
            "fit-cause-not-in-prior",
            f"The prior has no source for {names}, so such gaps count in the past and are not "
            "forecast. Add a source of that name to learn its rate.",
        )
    return sources


def _unseen_part(book: Logbook, prior: Scenario) -> Logbook:
    """The part of the log after the prior's flown past, with `t0` from the mission's start."""
    book = replace(book, record=replace(book.record, t0=0.0))
    if prior.flown is None:
        return book
    flown_end = count_samples(prior.flown.until, book.record.rate)
    until = format_time(prior.flown.until)
    if flown_end >= book.record.samples:
        raise InputError(
            f"--prior: {prior.name} is flown until {until}, and the log ends no later, so it holds "
            "nothing new. If the log goes on from there, give its start as --t0."
        )
    notice(
        "fit-prior-already-flown",
        f"{prior.name} is flown until {until}. That past is kept, and its rates learn only from "
        "the time since.",
    )
    return book.between(flown_end, book.record.samples)


def _update_sources(whole: Logbook, prior: Scenario, sources: _SourceByCause) -> list[SourceUpdate]:
    """The update of each source of the prior, in order.

    Rates learn from the part of the log that is new. Durations are tested on all of it.
    """

    def cause_of(source: Source, book: Logbook) -> Cause:
        matched = (cause for cause in book.causes if sources[cause.name] is source)
        return Cause(source.name, [rows for cause in matched for rows in cause.rows])

    new = _unseen_part(whole, prior)
    # Many logs omit an event that begins during another outage, and the rates must allow for that.
    poisson = (cause_of(source, new) for source in prior.sources if source.process == "poisson")
    shows_overlaps = bool(new.time_up) and new.shows_overlaps(c for c in poisson if c.rows)
    updates = [SourceUpdate(prior, source) for source in prior.sources]
    for update in updates:
        update.learn_rate(cause_of(update.source, new), new, shows_overlaps=shows_overlaps)
        update.learn_duration(cause_of(update.source, whole), whole)
        update.row = replace(update.row, note=as_sentences(update.doubts))
        caution_about(update.source.name, update.doubts)
    return updates


def _as_written(node: Node) -> Any:
    """A part of the prior as plain dictionaries, lists and text, spelt as its author spelt it."""
    if isinstance(node.value, dict):
        return {key: _as_written(child) for key, child in node.value.items()}
    return list(map(_as_written, node.value)) if isinstance(node.value, list) else node.value


def _without(keys: Document, names: tuple[str, ...]) -> Document:
    """The keys that are not among `names`, however they are spelt."""
    return {key: value for key, value in keys.items() if canonical(key) not in names}


def _copy_logs(document: Document, prior: Scenario) -> dict[str, str]:
    """Point each `file` in the document to a copy of its rows. Returns the copies' text by name."""
    named = [(source.gap_type, source.name, source.log) for source in prior.sources]
    named += [("windows", window.name, window.log) for window in prior.windows]
    logs: dict[str, str] = {}
    for section, name, rows in named:
        if rows:
            file = f"rows-{len(logs) + 1}.csv"
            logs[file] = rows.as_text()
            kept = _without(document[section][name], ("file", *LOG_KEYS))
            document[section][name] = {"file": file, **kept}
    return logs


def _as_flown_log(book: Logbook, sources: _SourceByCause) -> OutageLog:
    """The log in order of time. Rows of one cause and channels that overlap become one event."""
    rows: list[tuple[Any, ...]] = []
    fs = book.record.fs
    for cause in book.causes:
        source = sources[cause.name]
        name = POOL if source and source.name.casefold() == POOL else cause.name
        for group in cause.rows:
            events, are_all = Gaps(group.start, group.end), group.channels in (ALL, ETAS)
            channels = "" if are_all else "+".join(channel_names(group.channels))
            columns = events.start / fs, events.end / fs, book.outlasts_record(cause, events.end)
            for start, end, is_open in zip(*(column.tolist() for column in columns), strict=True):
                rows.append((start, end, channels, name, is_open))
    rows.sort(key=lambda row: row[0])
    return OutageLog(_FLOWN_FILE, *(tuple(row[column] for row in rows) for column in range(5)))


def on_mission(book: Logbook, prior: Scenario) -> Logbook:
    """The part of the log that lies in the prior's mission, after any past that it has flown."""
    record, start = book.record, prior.start
    delay = 0.0  # seconds from the start of the log to that of the mission
    flown = prior.flown.until if prior.flown else 0.0
    if book.date and start.date:
        delay = (start.date - book.date).total_seconds()
    elif record.t0 and start.seconds is not None:
        delay = start.seconds - record.t0
    elif flown and abs(record.t0 - flown) < record.dt:  # it goes on where the past ends
        delay = -flown
    elif book.starts_with_row:  # the log states no start of its own
        caution(
            "fit-start-assumed",
            "The mission is taken to start with the log's first row. If not, give --t0.",
        )
    first = round(delay * record.fs)  # the mission's start as a sample of the log, maybe negative
    if -first > count_samples(flown, record.rate):
        known = f"the past of {prior.name} ends" if flown else f"the mission of {prior.name} does"
        raise InputError(
            f"{book.name} starts {format_time(-delay - flown)} after {known}, so the time between "
            "is unknown. If the log covers that time too, give an earlier --t0."
        )
    last = min(record.samples, first + count_samples(prior.record.duration, record.rate))
    if last <= max(first, 0):
        raise InputError(
            f"{book.name} ends before the mission of {prior.name} starts. Check --t0 and start."
        )
    if first > 0 or last < record.samples:
        caution(
            "fit-log-cut",
            f"{book.name} reaches outside the mission of {prior.name}, and is cut to it.",
        )
    book = replace(book.between(first, last), date=start.date or book.date)
    return _with_earlier_past(book, prior, max(-first, 0))


def _with_earlier_past(book: Logbook, prior: Scenario, log_start: int) -> Logbook:
    """Add the outages that the prior has flown to a log.

    `book` counts from the mission's start, but its log covers only the samples from `log_start` on.
    """
    if prior.flown is None:
        return book
    flown_end = count_samples(prior.flown.until, book.record.rate)
    causes = {cause.name: list(cause.rows) for cause in book.causes}
    source_of = {name: source_for(name, prior.all_sources, book.name) for name in causes}
    earlier_gaps = []
    for source in prior.all_sources:
        names = [name for name in source_of if source_of[name] is source]
        logged = Gaps.union(cause.events for cause in book.causes if cause.name in names)
        name = names[0] if names else source.name
        kept: dict[Channels, list[tuple[int, int]]] = {}
        for outage in prior.flown.outages.get(source.key, []):
            start, end = _samples_of(outage, prior.flown.until, book)
            earlier_gaps.append((start, end))
            if len(logged.clip(start, end)):  # the new log lists it too, and so takes over
                end = min(end, log_start)
            elif outage.end is None and flown_end not in logged:  # open, and not carried on
                end = _end_of_open_outage(source, flown_end, book)
            if end > start:
                kept.setdefault(outage.channels, []).append((start, end))
        for channels, ranges in kept.items():
            starts, ends = np.array(ranges).T
            earlier = Outages("recorded", name, channels, starts, ends)
            causes[name] = _with_group(causes.get(name, []), earlier)
    _caution_of_new_rows(book, Gaps(*np.array(earlier_gaps, int).reshape(-1, 2).T), flown_end)
    return replace(book, causes=[Cause(name, rows) for name, rows in causes.items()])


def _with_group(groups: list[Outages], added: Outages) -> list[Outages]:
    """Join rows to the group with their channels, so that an outage in both logs is one event."""
    alike = [added, *(group for group in groups if group.channels == added.channels)]
    start, end = np.hstack([(group.start, group.end) for group in alike])
    others = [group for group in groups if group.channels != added.channels]
    return [*others, added._replace(start=start, end=end)]


def _samples_of(outage: PastOutage, until: float, book: Logbook) -> tuple[int, int]:
    """The first sample of a past outage, and the one after its last that is known."""
    end = until if outage.end is None else outage.end
    samples = (count_samples(time, book.record.rate) for time in (outage.start, end))
    start, end = (min(sample, book.record.samples) for sample in samples)
    return start, end


def _end_of_open_outage(source: Source, flown_end: int, book: Logbook) -> int:
    """The end of an outage that was under way at the sample `flown_end`, and that `book` lacks."""
    if source.duration == PERMANENT:
        return book.record.samples
    caution(
        "fit-open-outage-closed",
        f"An outage of {shown(source.name)} was not over {format_time(flown_end * book.record.dt)} "
        f"into the mission, and {book.name} does not list it, so it ends there. If it went on, add "
        "its row.",
    )
    return flown_end


def _caution_of_new_rows(book: Logbook, earlier: Gaps, flown_end: int) -> None:
    """Caution about gaps of the log, before the sample `flown_end`, that the earlier past lacks."""
    gaps = book.gaps.clip(0, flown_end)
    count = int((earlier.samples_within(gaps.start, gaps.end) == 0).sum())
    if count:
        caution(
            "fit-past-disagrees",
            f"{book.name} has {count} gaps in time that was flown without them. They join the "
            "past, but no rate learns from them: check --t0, or fit a whole log afresh.",
        )
