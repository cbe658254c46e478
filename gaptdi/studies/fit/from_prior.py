"""Learning in flight: a scenario with its rates updated from a log, and the log as its past."""

import dataclasses
import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gaptdi.base.errors import InputError, shown
from gaptdi.base.units import DAY, format_time, write_time
from gaptdi.core.channels import ALL, ETAS, channel_names
from gaptdi.core.outage_log import LOG_KEYS, OutageLog
from gaptdi.core.record import count_samples
from gaptdi.scenario.draft import Draft
from gaptdi.scenario.flown import source_for
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.processes.rate import AtARate
from gaptdi.scenario.source import Source
from gaptdi.scenario.tree import Node, canonical
from gaptdi.scenario.values import Document
from gaptdi.studies.fit.fitted_scenario import FittedScenario
from gaptdi.studies.fit.logbook import Cause, Logbook
from gaptdi.studies.fit.sources import POOL
from gaptdi.studies.fit.updating import Update, update_rates
from gaptdi.studies.fit.writing import to_text

log = logging.getLogger(__name__)

FLOWN_FILE = "flown.csv"


def propose(book: Logbook, prior: Scenario) -> FittedScenario:
    """The prior after `book`, which starts with the mission."""
    if prior.sampler == "lisaglitch":
        raise InputError(
            f"--prior: {prior.name} has the sampler lisaglitch, which knows no past. "
            'Remove "sampler: lisaglitch" from it.'
        )
    sources = _sources_of(book, prior)
    updates = update_rates(_unseen(book, prior), prior, sources)

    document = _as_written(Draft.of(prior).root)
    logs = _take_logs(document, prior) | {FLOWN_FILE: _as_log(book, sources).as_text()}
    until = min(book.record.duration, prior.record.duration)
    document["flown"] = {"file": FLOWN_FILE, "until": write_time(until)}
    comments: dict[tuple[str, ...], str] = {
        (): f"{prior.name}, with its rates updated from {format_time(until)} of "
        f"{Path(book.name).name}. Every command now gives a forecast of the whole mission.",
        ("flown",): "Before this time the gaps are the log's, and the rates have learnt from them.",
    }
    for update in updates:
        source = update.source
        comments[source.key] = update.basis
        if update.distribution:
            _set_rate(document[source.gap_type], update)
    causes = [
        {
            "cause": cause.name,
            "source": getattr(sources[cause.name], "name", None),
            "events": len(cause.events),
            "days": cause.events.samples * book.record.dt / DAY,
        }
        for cause in book.causes
    ]
    summary = [dataclasses.asdict(update.row) for update in updates]
    return FittedScenario(f"{prior.name}-flown", to_text(document, comments), summary, causes, logs)


def _sources_of(book: Logbook, prior: Scenario) -> dict[str, Source | None]:
    """The source of each cause. The pool of an earlier fit takes those that have none."""
    sources = {c.name: source_for(c.name, prior.sources, book.name) for c in book.causes}
    names = [name for name, source in sources.items() if source is None]
    pool = source_for(POOL, prior.sources, book.name) if names else None
    if pool:
        log.info("%d causes have no source of their own, and count for %s.", len(names), pool.name)
        return sources | dict.fromkeys(names, pool)
    if names:
        log.warning(
            "The prior has no source for %s%s. Such gaps count in the past, and are not forecast. "
            "Add a source of that name to learn its rate.",
            ", ".join(map(shown, names[:5])),
            " and others" if names[5:] else "",
        )
    return sources


def _unseen(book: Logbook, prior: Scenario) -> Logbook:
    """The log, with its record's `t0` at the mission time from which the prior has yet to learn."""
    book = replace(book, record=replace(book.record, t0=0.0))
    if prior.flown is None:
        return book
    seen = count_samples(prior.flown.until, book.record.rate)
    if seen >= book.record.samples:
        raise InputError(
            f"--prior: {prior.name} is flown until {format_time(prior.flown.until)}, and the log "
            "ends no later, so it holds nothing new. Give a longer log, or the first prior."
        )
    log.warning(
        "%s is flown until %s, so its rates learn only from the time since. If they have not "
        "learnt from that part yet, remove its key flown.",
        prior.name,
        format_time(prior.flown.until),
    )
    return book.between(seen, book.record.samples)


def _plain(node: Node) -> Any:
    if isinstance(node.value, dict):
        return {key: _plain(child) for key, child in node.value.items()}
    return list(map(_plain, node.value)) if isinstance(node.value, list) else node.value


def _as_written(root: Node) -> Document:
    return {canonical(key): value for key, value in _plain(root).items()}


def _take_logs(document: Document, prior: Scenario) -> dict[str, str]:
    """Point each `file` of the prior to a copy of its rows, and give the text of those."""
    named = [(source.gap_type, source.name, source.log) for source in prior.sources]
    named += [("windows", window.name, window.log) for window in prior.windows]
    logs: dict[str, str] = {}
    for section, name, rows in named:
        if rows:
            file = f"rows-{len(logs) + 1}.csv"
            logs[file] = rows.as_text()
            keys = document[section][name].items()
            kept = {key: value for key, value in keys if canonical(key) not in ("file", *LOG_KEYS)}
            document[section][name] = {"file": file, **kept}
    return logs


def _set_rate(section: Document, update: Update) -> None:
    keys = section[update.source.name].items()
    kept = {key: value for key, value in keys if canonical(key) not in AtARate.KEYS}
    section[update.source.name] = {"rate_per_year": update.distribution, **kept}


def _as_log(book: Logbook, sources: dict[str, Source | None]) -> OutageLog:
    """The events of each cause in each set of channels. Rows that overlap use one spare."""
    start, end, is_open, channels, causes = [], [], [], [], []
    for cause in book.causes:
        source = sources[cause.name]
        is_pooled = source is not None and source.name.casefold() == POOL
        for own in cause.rows:
            events = Cause(cause.name, [own]).events
            name = "" if own.channels in (ALL, ETAS) else "+".join(channel_names(own.channels))
            start += (events.start / book.record.fs).tolist()
            end += (events.end / book.record.fs).tolist()
            is_open += book.is_open(cause, events.end).tolist()
            channels += [name] * len(events)
            causes += [POOL if is_pooled else cause.name] * len(events)
    order = np.argsort(start, kind="stable").tolist()
    columns: list[list[Any]] = [start, end, channels, causes, is_open]
    return OutageLog(FLOWN_FILE, *(tuple(column[row] for row in order) for column in columns))
