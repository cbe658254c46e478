"""From outages in seconds to the samples that they remove."""

from collections.abc import Iterator

import numpy as np

from gaptdi.base.arrays import Bools, Ints
from gaptdi.core.batch import BatchOutages
from gaptdi.core.channels import Channels
from gaptdi.core.mission import Audit, Outages
from gaptdi.core.record import Record
from gaptdi.scenario.processes.triggered import Triggered
from gaptdi.simulation.spans import Spans, choices_of


def locate(spans: Spans, grid: Record, *, audited: bool) -> Iterator[BatchOutages]:
    """The outages that remove a sample, for each set of channels that they take out."""
    events, source = spans.events, spans.events.part.source
    if not len(spans.start):
        return
    first, last = grid.locate(spans.start, spans.duration)
    removes = last > first
    edges = np.concatenate([[0], events.counts.cumsum()])
    for channels, in_these in _by_channels(spans):
        chosen = removes if in_these is None else removes & in_these
        cuts = edges - (~chosen).nonzero()[0].searchsorted(edges)
        audit = _audit(spans, chosen) if audited else None
        outages = Outages(
            source.gap_type, source.name, channels, first[chosen], last[chosen], audit
        )
        yield BatchOutages(outages, cuts)


def _by_channels(spans: Spans) -> Iterator[tuple[Channels, Bools | None]]:
    """Each set of channels, and which of the events are in it. None stands for all of them."""
    part, choices = spans.events.part, spans.events.part.source.choices
    choice: Ints | None
    if spans.past_channels is not None:
        choices = tuple(dict.fromkeys(spans.past_channels))
        places = np.array([choices.index(channels) for channels in spans.past_channels])
        choice = places[spans.events.flat_index]
    elif part.choice is not None:
        choices, choice = (choices[part.choice],), None
    else:
        choice = choices_of(spans.events)
    for place, channels in enumerate(choices):
        yield channels, None if choice is None else choice == place


def _audit(spans: Spans, chosen: Bools) -> Audit:
    source = spans.events.part.source
    if spans.place:
        return Audit(spans.start[chosen], np.zeros(chosen.sum()), source.name)
    trigger = ""
    if isinstance(source.process, Triggered) and spans.past_channels is None:
        trigger = source.process.source
    due = spans.events.due
    return Audit(due[chosen], (spans.turn - due)[chosen], trigger)
