"""Sources whose events depend on earlier ones, stepped through in all the missions at once.

This is an event-by-event simulation in which each step is an array operation. Three kinds of
thing can happen next in a mission: an outage that renews a part begins, an event falls due, or a
queue gives an event its turn. Each is a lane, which knows its next time in every mission. In each
round, every mission takes one step in the lane that comes first for it.
"""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np

from gaptdi.base import limits
from gaptdi.base.arrays import Floats, Ints
from gaptdi.scenario.dependencies import Dependencies
from gaptdi.scenario.events import Part
from gaptdi.scenario.source import SourceKey
from gaptdi.simulation.past import Past
from gaptdi.simulation.queues import Queue
from gaptdi.simulation.spans import Spans
from gaptdi.simulation.stepped_part import SteppedPart

_ROUNDS_FOR_AN_EVENT = 10
"""The limit on events is checked on an estimate, and a mission may have more."""


class Lane(Protocol):
    """One kind of thing that can happen next."""

    @property
    def next(self) -> Floats:
        """When it next happens in each mission."""

    def step(self, rows: Ints) -> None:
        """Let it happen in some missions."""


def step_through(
    pasts: Mapping[Part, Past], ties: Dependencies, known: Mapping[SourceKey, list[Spans]]
) -> dict[Part, Spans]:
    """The outages of some parts that depend on each other.

    `known` has the outages of the sources that they depend on, and their own past ones.
    """
    parts = []
    for part, past in pasts.items():
        key = part.source.key
        causes = known[ties.trigger[key]] if key in ties.trigger else []
        renewing = [spans for other in ties.resets[key] for spans in known[other]]
        if part.source.process.RENEWS_ITSELF:
            renewing += [spans for spans in known[key] if spans.events.part is part]
        parts.append(SteppedPart(part, past.used, causes, renewing, bool(ties.resets[key])))
    for own in parts:
        own.triggers = [other for other in parts if ties.trigger.get(other.key) == own.key]
        own.renews += [other for other in parts if own.key in ties.resets[other.key]]
    queues = []
    for name, keys in ties.queues.items():
        members = [own for own in parts if own.key in keys]
        if members:
            queues.append(Queue(name, members, [spans for key in keys for spans in known[key]]))

    # At one instant, a renewal goes before an event that it stops, and that before any turn.
    lanes: list[Lane] = [own.renewals for own in parts if _expects_renewals(own, parts)]
    _run([*lanes, *parts], queues, parts[0].part)
    for queue in queues:
        queue.close()
    return {own.part: own.spans() for own in parts}


def _expects_renewals(own: SteppedPart, parts: Sequence[SteppedPart]) -> bool:
    """An unplanned outage renews a part as it falls due. Any other needs a step of its own."""
    sources = [other.part.source for other in parts if own in other.renews]
    return bool(
        (own.renewals.next < math.inf).any() or any(s.is_planned or s.then for s in sources)
    )


def _run(arrivals: Sequence[Lane], queues: Sequence[Lane], first: Part) -> None:
    lanes = [*arrivals, *queues]

    def step_first(wanted: Sequence[Lane]) -> bool:
        """In each mission, step the lane that comes first, if it is one of those `wanted`."""
        now = functools.reduce(np.minimum, (lane.next for lane in lanes))
        left = now < first.horizon
        if not left.any():
            return False
        steps = []
        for lane in lanes:
            rows = ((lane.next == now) & left).nonzero()[0]
            left[rows] = False
            if len(rows) and lane in wanted:
                steps.append((lane, rows))
        for lane, rows in steps:
            lane.step(rows)
        return True

    rounds = 0
    while step_first(lanes):
        if any((queue.next < first.horizon).any() for queue in queues):
            step_first(queues)  # so that a turn seldom takes a round of its own
        rounds += 1
        check_rounds(rounds / len(arrivals), first)


def check_rounds(rounds: float, part: Part) -> None:
    """Refuse a mission that takes far more steps for each part than the limit on events allows."""
    limits.STEPPED_EVENTS.check(rounds / _ROUNDS_FOR_AN_EVENT, part.source.path, "Lower its rate.")
