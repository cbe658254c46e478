"""Joins a new log to the past that a prior scenario has flown already.

A mission is fitted again each time that more of it is known. The new log may repeat the earlier
rows, or hold only those since. Either way every earlier outage is kept, and with it the spare that
it used. Where both list an outage the new log is believed, as it may know the end by now.
"""

from dataclasses import replace

import numpy as np

from gaptdi.base.errors import shown
from gaptdi.base.notes import caution
from gaptdi.base.units import format_time
from gaptdi.core.channels import Channels
from gaptdi.core.gaps import Gaps
from gaptdi.core.mission import Outages
from gaptdi.core.record import count_samples
from gaptdi.scenario.distributions import PERMANENT
from gaptdi.scenario.flown import PastOutage, source_for
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.source import Source
from gaptdi.studies.fit.logbook import Cause, Logbook


def with_earlier_past(book: Logbook, prior: Scenario, first: int) -> Logbook:
    """Add the outages that the prior has flown to a log.

    `book` counts from the mission's start, and was kept from the sample `first` on.
    """
    if prior.flown is None:
        return book
    seen = count_samples(prior.flown.until, book.record.rate)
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
            if len(logged.clip(start, end)):
                end = min(end, first)
            elif outage.end is None and seen not in logged:
                end = _end_of_open_outage(source, seen, book)
            if end > start:
                kept.setdefault(outage.channels, []).append((start, end))
        for channels, ranges in kept.items():
            # One group for each set of channels, so that an outage in both logs is one event.
            groups = causes.get(name, [])
            logged_rows = [np.c_[g.start, g.end] for g in groups if g.channels == channels]
            starts, ends = np.vstack([np.array(ranges), *logged_rows]).T
            causes[name] = [group for group in groups if group.channels != channels]
            causes[name].append(Outages("recorded", name, channels, starts, ends))
    _caution_of_new_rows(book, Gaps(*np.array(earlier_gaps, int).reshape(-1, 2).T), seen)
    return replace(book, causes=[Cause(name, rows) for name, rows in causes.items()])


def _samples_of(outage: PastOutage, until: float, book: Logbook) -> tuple[int, int]:
    """The first sample of a past outage, and the one after its last that is known."""
    end = until if outage.end is None else outage.end
    samples = (count_samples(time, book.record.rate) for time in (outage.start, end))
    start, end = (min(sample, book.record.samples) for sample in samples)
    return start, end


def _end_of_open_outage(source: Source, seen: int, book: Logbook) -> int:
    """Where an outage ends that was under way at the sample `seen`, and that `book` leaves out."""
    if source.duration == PERMANENT:
        return book.record.samples
    caution(
        "fit-open-outage-closed",
        f"An outage of {shown(source.name)} was not over {format_time(seen * book.record.dt)} into "
        f"the mission, and {book.name} does not list it, so it ends there. If it went on, add its "
        "row.",
    )
    return seen


def _caution_of_new_rows(book: Logbook, earlier: Gaps, seen: int) -> None:
    """Caution about gaps of the log, before the sample `seen`, that the earlier past lacks."""
    gaps = book.gaps.clip(0, seen)
    count = int((earlier.samples_within(gaps.start, gaps.end) == 0).sum())
    if count:
        caution(
            "fit-past-disagrees",
            f"{book.name} has {count} gaps in time that was flown without them. They join the "
            "past, but no rate learns from them: check --t0, or fit a whole log afresh.",
        )
