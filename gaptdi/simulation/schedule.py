"""The outages of a source whose events do not affect each other, all worked out at once."""

import numpy as np

from gaptdi.base.arrays import Ints, count_up
from gaptdi.scenario.events import Events, Part
from gaptdi.scenario.processes.triggered import Triggered
from gaptdi.simulation.spans import (
    Spans,
    by_rank,
    choices_of,
    counts_ranks,
    first_turn,
    happening,
    started,
    waiting_of,
)


def falling_due(part: Part, causes: list[Spans]) -> list[Events]:
    """The events that can be known in advance. `causes` are the outages that may trigger them."""
    process = part.source.process
    if isinstance(process, Triggered):
        triggers = [(spans.events, spans.end) for spans in causes if not spans.place]
        return [happening(process.follow(part, triggers))]
    return [happening(events) for events in process.draw(part) if len(events.due)]


def schedule(part: Part, causes: list[Spans], used: Ints) -> list[Spans]:
    """The outages of one part. `used` has the rank of the next event of each of its `choices`."""
    found = []
    for events in falling_due(part, causes):
        if counts_ranks(part.source):
            events = by_rank(events, _ranks(events, used))
        turn = events.due
        if part.has_protection or part.source.is_operated:
            turn = first_turn(waiting_of(events), events.due)
        found.append(started(events, turn))
    return found


def _ranks(events: Events, used: Ints) -> Ints:
    """How many events in the same mission and channels fall due before each."""
    choice = choices_of(events)
    choice = np.zeros(len(events.due), np.int64) if choice is None else choice
    groups = events.rows * len(used) + choice
    rank = np.empty(len(groups), np.int64)
    rank[np.lexsort((events.due, groups))] = count_up(np.bincount(groups))
    return rank + used[choice]
