"""Which sources depend on which: by a trigger, by a reset, or by a queue that they share."""

import functools
from collections.abc import Callable, Iterable, Sequence

from gaptdi.scenario.processes.triggered import Triggered
from gaptdi.scenario.rules.queue import Queue
from gaptdi.scenario.rules.reset_by import ResetBy
from gaptdi.scenario.source import Source, SourceKey


def sources_named(name: str, sources: Iterable[Source]) -> list[Source]:
    """The sources that a name stands for. It may be a path, such as "planned.antenna"."""
    listed = list(sources)
    return [s for s in listed if s.name == name] or [s for s in listed if s.path == name]


def names_in(source: Source) -> dict[str, tuple[str, ...]]:
    """The names of other sources that a source holds, under each of its keys."""
    reset, process = source.rule(ResetBy), source.process
    return {
        "triggered_by": (process.source,) if isinstance(process, Triggered) else (),
        "reset_by": reset.sources if reset else (),
    }


def reachable(first: SourceKey, step: Callable[[SourceKey], Iterable[SourceKey]]) -> set[SourceKey]:
    """All that one or more steps lead to from `first`."""
    found: set[SourceKey] = set()
    ahead = list(step(first))
    while ahead:
        key = ahead.pop()
        if key not in found:
            found.add(key)
            ahead += step(key)
    return found


class Dependencies:
    """The ties among the sources of one scenario, whose names must all be known."""

    def __init__(self, sources: Sequence[Source]) -> None:
        self._sources = {source.key: source for source in sources}
        self.trigger: dict[SourceKey, SourceKey] = {}
        """What triggers each source that is triggered."""
        self.resets: dict[SourceKey, list[SourceKey]] = {}
        """What resets each source."""
        self.queues: dict[str, list[SourceKey]] = {}
        """The sources in each queue."""
        for source in sources:
            named = {
                key: [sources_named(name, sources)[0].key for name in names]
                for key, names in names_in(source).items()
            }
            self.resets[source.key] = list(dict.fromkeys(named["reset_by"]))
            if named["triggered_by"]:
                self.trigger[source.key] = named["triggered_by"][0]
            queue = source.rule(Queue)
            if queue:
                self.queues.setdefault(queue.name, []).append(source.key)

    def causes_of(self, key: SourceKey) -> list[SourceKey]:
        """The sources that trigger or reset one."""
        return [*self.resets[key], *([self.trigger[key]] if key in self.trigger else [])]

    def _needs(self, key: SourceKey) -> list[SourceKey]:
        queue = self._sources[key].rule(Queue)
        if queue is None:
            return self.causes_of(key)
        # A ring through the queue ties all its sources, with one link each.
        members = self.queues[queue.name]
        return [*self.causes_of(key), members[members.index(key) - 1]]

    def is_stepped(self, key: SourceKey) -> bool:
        """Whether a source's events must be worked out one after another."""
        source = self._sources.get(key)
        return source is not None and bool(
            self.resets[key] or source.process.RENEWS_ITSELF or source.rule(Queue)
        )

    @functools.cached_property
    def with_dependants(self) -> set[SourceKey]:
        """The sources without which some other source's gaps would differ."""
        return {other for key in self._sources for other in self._needs(key) if other != key}

    @functools.cached_property
    def groups(self) -> list[list[list[Source]]]:
        """The sources in groups, none of which depends on another.

        Each group is a list of stages, in an order in which they can be drawn. The sources of
        one stage all depend on each other, and so are drawn together.
        """
        needs = {key: self._needs(key) for key in self._sources}
        upstream = {key: reachable(key, needs.__getitem__) | {key} for key in needs}
        neighbours = {key: list(own) for key, own in needs.items()}
        for key, own in needs.items():
            for other in own:
                neighbours[other].append(key)
        groups: dict[frozenset[SourceKey], dict[frozenset[SourceKey], list[Source]]] = {}
        for key, source in self._sources.items():
            group = frozenset(reachable(key, neighbours.__getitem__) | {key})
            groups.setdefault(group, {}).setdefault(frozenset(upstream[key]), []).append(source)
        return [[stages[k] for k in sorted(stages, key=len)] for stages in groups.values()]
