"""The discrete-event simulation of sources whose events depend on earlier ones.

It uses next-event time advance (Law, Simulation Modeling and Analysis, chapter 1), vectorised over
a batch of missions. Three kinds of thing can happen next in a mission: an outage that renews a
source begins, an event falls due, or a queue starts a service. In each round, every mission takes
the step that comes first for it, and the missions that take the same step share one NumPy call.
"""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np

from gaptdi.base import limits
from gaptdi.base.arrays import Floats, Ints
from gaptdi.scenario.source import SourceKey
from gaptdi.simulation.arrivals import Causes
from gaptdi.simulation.events import SourceInstance
from gaptdi.simulation.outages import Downtimes
from gaptdi.simulation.queues import Queue
from gaptdi.simulation.source_state import LinkedSource, SourceState
from gaptdi.simulation.spares import Spares
from gaptdi.simulation.unit_sets import UnitSet

Known = Mapping[SourceKey, list[Downtimes]]
"""The outages of each source, as far as they are drawn."""

_ROUNDS_FOR_AN_EVENT = 10
"""A margin: the limit on events is checked on an estimate, and a mission may have more."""


class EventKind(Protocol):
    """One kind of thing that can happen next."""

    @property
    def next_time(self) -> Floats:
        """When it next happens in each mission."""

    def step(self, missions: Ints) -> None:
        """Let it happen in some missions, given by their indices in the batch."""


def causes_of(instance: SourceInstance, known: Known) -> Causes:
    """The known events that may trigger a source, with their ends. Follow-ons trigger nothing."""
    trigger = instance.draws.scenario.dependencies.trigger.get(instance.source.key)
    outages = known[trigger] if trigger else []
    return [(downtimes.events, downtimes.end) for downtimes in outages if not downtimes.follow_on]


def state_of(
    instance: SourceInstance, modes: Sequence[SourceInstance], spares: Spares, known: Known
) -> LinkedSource:
    """A source at the start of the simulation. `modes` has an instance of each failure mode.

    `known` has the outages of the sources that it depends on, and its own flown ones.
    """
    source = instance.source
    resets = instance.draws.scenario.dependencies.resets[source.key]
    renewing = [downtimes for other in resets for downtimes in known[other]]
    if source.has_units:
        return UnitSet(instance, modes, spares, renewing)
    if source.time_to_failure:
        renewing += [past for past in known[source.key] if past.events.instance is instance]
    return SourceState(instance, spares, causes_of(instance, known), renewing)


def simulate_events(states: Sequence[LinkedSource], known: Known) -> list[Downtimes]:
    """The outages of some sources that depend on each other. `known` has their flown ones."""
    first = states[0].instance
    dependencies = first.draws.scenario.dependencies
    plain = [state for state in states if isinstance(state, SourceState)]
    for state in states:
        key = state.source.key
        state.triggers = [s for s in plain if dependencies.trigger.get(s.source.key) == key]
        state.renews += [s for s in states if key in dependencies.resets[s.source.key]]
    queues = []
    for name, keys in dependencies.queues.items():
        members = [m for state in states for m in state.members if m.instance.source.queue == name]
        if members:
            queues.append(Queue(name, members, [past for key in keys for past in known[key]]))

    # At one instant, a renewal goes before an event that it stops, and that before any service.
    renewals = [state.renewals for state in states if _has_scheduled_renewals(state, states)]
    _run([*renewals, *states], queues, first)
    for queue in queues:
        queue.close()
    return [downtimes for state in states for downtimes in state.downtimes()]


def _has_scheduled_renewals(state: LinkedSource, states: Sequence[LinkedSource]) -> bool:
    """An unplanned outage renews a source as it falls due. Any other needs a step of its own."""
    renewing = [m for other in states if state in other.renews for m in other.source.failure_modes]
    has_known = bool((state.renewals.next_time < math.inf).any())
    return has_known or any(source.is_planned or source.then for source in renewing)


def _run(arrivals: Sequence[EventKind], queues: Sequence[EventKind], first: SourceInstance) -> None:
    """The main loop. It ends when every mission's next event lies at or beyond the horizon."""
    kinds = [*arrivals, *queues]

    def take_next_step(allowed: Sequence[EventKind]) -> bool:
        """In each mission, take the step that comes first, if it is of a kind that is `allowed`."""
        now = functools.reduce(np.minimum, (kind.next_time for kind in kinds))
        undecided = now < first.horizon
        if not undecided.any():
            return False
        steps = []
        for kind in kinds:
            missions = ((kind.next_time == now) & undecided).nonzero()[0]
            undecided[missions] = False
            if len(missions) and kind in allowed:
                steps.append((kind, missions))
        for kind, missions in steps:
            kind.step(missions)
        return True

    rounds = 0
    while take_next_step(kinds):
        if any((queue.next_time < first.horizon).any() for queue in queues):
            take_next_step(queues)  # so that a service seldom takes a round of its own
        rounds += 1
        events = rounds / len(arrivals) / _ROUNDS_FOR_AN_EVENT
        limits.STEPPED_EVENTS.check(events, first.source.path, "Lower its rate.")
