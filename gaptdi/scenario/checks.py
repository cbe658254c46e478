"""What can only be checked once all the sources of a scenario are read."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from gaptdi.base import limits
from gaptdi.base.errors import InputError, shown, suggest
from gaptdi.scenario.dependencies import Dependencies, names_in, reachable, sources_named
from gaptdi.scenario.distributions import PERMANENT, Fixed
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.reading import Context
from gaptdi.scenario.rules.deferral import Deferral
from gaptdi.scenario.rules.during import During
from gaptdi.scenario.rules.profile import Profile
from gaptdi.scenario.rules.spares import Spares
from gaptdi.scenario.rules.wait_for import WaitFor
from gaptdi.scenario.source import Source, SourceKey
from gaptdi.scenario.source_keys import SOURCE_KEYS
from gaptdi.scenario.tree import Node

Nodes = Mapping[SourceKey, Node]
"""Where each source is written."""


def _key_of(nodes: Nodes, source: SourceKey, key: str) -> Node:
    return nodes[source].fields(SOURCE_KEYS, "").get(key, nodes[source])


def check_names(sources: Sequence[Source], nodes: Nodes) -> None:
    """Each source that another names must be there, and they must not go round in a loop."""
    for source in sources:
        for key, names in names_in(source).items():
            for name in names:
                found = sources_named(name, sources)
                if len(found) > 1:
                    paths = " or ".join(other.path for other in found)
                    complaint = f"names {shown(name)}, which two sources have. Write {paths}."
                    raise _key_of(nodes, source.key, key).error(complaint)
                if not found:
                    hint = suggest(name, [other.name for other in sources])
                    complaint = f"names {shown(name)}, which is not a source. {hint}"
                    raise _key_of(nodes, source.key, key).error(complaint)
    ties = Dependencies(sources)
    for source in sources:
        behind = reachable(source.key, ties.causes_of)
        if source.key in behind:
            loop = [
                other.name
                for other in sources
                if other.key in behind and source.key in reachable(other.key, ties.causes_of)
            ]
            who = f"{' and '.join(loop)} trigger or reset each other"
            if len(loop) == 1:
                who = f"{source.name} triggers or resets itself"
            key = "reset_by" if ties.resets[source.key] else "triggered_by"
            raise _key_of(nodes, source.key, key).error(
                f"makes a loop: {who}. Take one of those ties out."
            )


def check_size(scenario: Scenario, nodes: Nodes) -> None:
    """Refuse a scenario with more events than a mission may have."""
    sources = {s.key: s for s in [*scenario.sources, *filter(None, [scenario.protected])]}
    # An uncertain rate is held to the limit far out in its tail, where a large run will go.
    most, likely, total = scenario.expected_events(1 - 1e-9), scenario.expected_events(0.999), 0.0
    for key, source in sources.items():
        total += most[key] * len(source.durations)
        if source.every and not isinstance(source.every, Fixed) and not total <= limits.GAPS.most:
            raise InputError(
                f"{nodes[key].name} has a law under every, which draws one period for a whole "
                "mission, and this law gives periods near zero. For the time from one event to "
                'the next write time_to_failure, or for events at random "every: 100 d".'
            )
        remedy = "Lower its rate, or its duration and that law's spread."
        limits.GAPS.check(total, nodes[key].name, remedy)
        ties = scenario.dependencies
        if ties.is_stepped(key):
            steps = likely[key] + sum(likely[other] for other in ties.resets[key])
            remedy = "Lower its rate or that of what resets it, or take it out of its queue."
            limits.STEPPED_EVENTS.check(steps, nodes[key].name, remedy)


def check_queues(scenario: Scenario, nodes: Nodes, context: Context) -> None:
    """Warn of a queue that has more work than time, and refuse one that has far more."""
    horizon, events = scenario.record.duration, scenario.expected_events(0.5)
    sources = {source.key: source for source in scenario.sources}
    for name, keys in scenario.dependencies.queues.items():
        # A part that waits cannot fail again, so that kind of source never piles up.
        members = [sources[key] for key in keys if not sources[key].process.RENEWS_ITSELF]
        counts = {s.key: _events_served(s, events[s.key], horizon) for s in members}
        work = {s.key: counts[s.key] * _mean_duration(s) for s in members}
        loads = [sum(work.values()) / horizon]
        loads += [work[s.key] / _time_to_serve(s, horizon) for s in members]
        if max(loads) >= 1:
            node = _key_of(nodes, max(work, key=work.__getitem__), "queue")
            trouble = (
                f"is {shown(name)}, which can never keep up: its sources bring "
                f"{max(loads):.3g} times the work that it has time for"
            )
            remedy = "Lower a rate or a duration, or use a second queue."
            if sum(counts.values()) * (1 - 1 / max(loads)) > limits.WAITING.most / 2:
                raise node.error(f"{trouble}. {remedy}")
            context.warn(node, f"{trouble}, so the wait grows all through the mission. {remedy}")


def _mean_duration(source: Source) -> float:
    if source.log:
        return (sum(source.log.end) - sum(source.log.start)) / max(len(source.log.start), 1)
    return 0.0 if source.duration == PERMANENT else source.duration.rough_mean()


def _events_served(source: Source, drawn: float, horizon: float) -> float:
    """About how many of the events that are drawn reach the queue."""
    during, profile, spares = source.rule(During), source.rule(Profile), source.rule(Spares)
    if during and not source.is_planned:
        drawn *= during.open_time.total / horizon
    if profile and profile.peak_factor:
        drawn *= profile.factor_at(np.linspace(0, horizon, 2001)).mean() / profile.peak_factor
    return min(drawn, spares.count * len(source.choices) if spares else math.inf)


def _time_to_serve(source: Source, horizon: float) -> float:
    """An event must begin while its windows are open, and the last in each may run over."""
    rule = source.rule(During) if source.is_planned else source.rule(WaitFor)
    if rule is None:
        return horizon
    return rule.open_time.total + rule.open_time.count * _mean_duration(source)


def warn_of_idle_keys(scenario: Scenario, nodes: Nodes, context: Context) -> None:
    """Warn of keys that have no effect."""
    for source in scenario.sources:
        deferral = source.rule(Deferral)
        if deferral and not deferral.of_the_paper and not scenario.protected:
            context.warn(
                _key_of(nodes, source.key, "max_deferral"),
                "has no effect: it limits the wait for protected windows, and there are none.",
            )
    queues = scenario.dependencies.queues
    for name, keys in queues.items():
        alike = [other for other in queues if other != name and other.lower() == name.lower()]
        if alike:
            context.warn(
                _key_of(nodes, keys[0], "queue"),
                f"is {shown(name)}, which is another queue than {shown(alike[0])}.",
            )
