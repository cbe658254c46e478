"""Which sources depend on which: by a trigger, by a reset, or by a queue that they share.

The sources form a directed graph. Its weakly connected components can be drawn apart. Within one,
the strongly connected components are drawn in topological order.
"""

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from gaptdi.scenario.source import Source, SourceKey

Vertex = TypeVar("Vertex")


def sources_named(name: str, sources: Sequence[Source]) -> list[Source]:
    """The sources that a name stands for. It may be a path, such as "planned.antenna"."""
    return [s for s in sources if s.name == name] or [s for s in sources if s.path == name]


def reachable(first: Vertex, neighbours: Callable[[Vertex], Iterable[Vertex]]) -> set[Vertex]:
    """The vertices that one or more edges lead to from `first`, by depth-first search."""
    visited: set[Vertex] = set()
    ahead = list(neighbours(first))
    while ahead:
        key = ahead.pop()
        if key not in visited:
            visited.add(key)
            ahead += neighbours(key)
    return visited


class Dependencies:
    """The dependencies among the sources of one scenario. Every name in them must be known."""

    def __init__(self, sources: Sequence[Source]) -> None:
        self._sources = {source.key: source for source in sources}
        self.trigger: dict[SourceKey, SourceKey] = {}
        """For each source that is triggered, the source that triggers it."""
        self.resets: dict[SourceKey, list[SourceKey]] = {}
        """For each source, the sources that reset it."""
        self.queues: dict[str, list[SourceKey]] = {}
        """The sources in each queue."""
        for source in sources:
            resetting = (sources_named(name, sources)[0].key for name in source.reset_by)
            self.resets[source.key] = list(dict.fromkeys(resetting))
            if source.triggered_by:
                self.trigger[source.key] = sources_named(source.triggered_by.source, sources)[0].key
            for queue in dict.fromkeys(mode.queue for mode in source.failure_modes if mode.queue):
                self.queues.setdefault(queue, []).append(source.key)

    def causes_of(self, key: SourceKey) -> list[SourceKey]:
        """The sources that trigger or reset one."""
        return [*self.resets[key], *([self.trigger[key]] if key in self.trigger else [])]

    def _needs(self, key: SourceKey) -> list[SourceKey]:
        # A ring through the queue connects all its sources, with one edge each.
        queues = {mode.queue for mode in self._sources[key].failure_modes if mode.queue}
        rings = (self.queues[queue] for queue in sorted(queues))
        return [*self.causes_of(key), *(ring[ring.index(key) - 1] for ring in rings)]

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
        neighbours = {key: list(needed) for key, needed in needs.items()}
        for key, needed in needs.items():
            for other in needed:
                neighbours[other].append(key)
        groups: dict[frozenset[SourceKey], dict[frozenset[SourceKey], list[Source]]] = {}
        for key, source in self._sources.items():
            group = frozenset(reachable(key, neighbours.__getitem__) | {key})
            groups.setdefault(group, {}).setdefault(frozenset(upstream[key]), []).append(source)
        return [[stages[k] for k in sorted(stages, key=len)] for stages in groups.values()]
