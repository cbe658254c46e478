"""A batch: the outages of some tens or hundreds of missions, held in shared arrays.

One mission has too few gaps to repay the overhead of a NumPy call. So a batch stores its missions
one after another, and shifts each to its own stretch of one long timeline (`timeline.py`). A single
array operation then serves them all. Studies measure batches, and `Missions` supplies them.

An *outage* is one event of one source, and outages that overlap merge into one *gap*. A *gap type*
is a class of sources, such as "planned". Asking for the type "all" gives every source.
"""

import functools
from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from gaptdi.base.arrays import Ints
from gaptdi.core.channels import ALL, Channels
from gaptdi.core.deliveries import Deliveries
from gaptdi.core.gaps import Gaps
from gaptdi.core.mission import Mission, MissionSetup, Outages, Telemetry, telemetry_of
from gaptdi.core.timeline import STRIDE, ConcatenatedTimeline, Edges


class BatchOutages(NamedTuple):
    """The outages of one source in one set of channels, mission after mission."""

    outages: Outages
    cuts: Ints
    """Mission `k` has the outages from `cuts[k]` up to `cuts[k + 1]`."""

    def of_missions(self, first: int, count: int) -> "BatchOutages":
        """The outages of `count` missions, from the batch's mission number `first` on."""
        cuts = self.cuts[first : first + count + 1]
        return BatchOutages(self.outages.part(slice(cuts[0], cuts[-1])), cuts - cuts[0])

    def on_timeline(self) -> Outages:
        """The outages on the timeline, where mission `k` starts at the sample `k * STRIDE`."""
        outages, cuts = self
        shift = np.arange(0, (len(cuts) - 1) * STRIDE, STRIDE).repeat(cuts[1:] - cuts[:-1])
        return outages._replace(
            start=outages.start + shift, end=np.add(outages.end, shift, out=shift)
        )


def missions_at_once(events: float) -> int:
    """How many missions of `events` outages repay a NumPy call, yet fit in the CPU's cache."""
    return int(min(max(280_000 / (events + 1), 1), 512))


def in_groups(realizations: range, size: int) -> Iterator[range]:
    """The realizations, `size` at a time."""
    return (realizations[first : first + size] for first in range(0, len(realizations), size))


class Batch:
    """The outages and the protected windows of a few realizations in a row."""

    def __init__(
        self,
        realizations: range,
        outages: Sequence[BatchOutages],
        protected: Gaps,
        samples: int,
    ) -> None:
        """The `protected` windows come on the timeline, and `outages` in each mission's samples."""
        self.realizations, self._protected, self._samples = realizations, protected, samples
        self._outages = [group for group in outages if len(group.outages.start)]
        self._telemetry: dict[str, Telemetry] = {}
        self._edges: dict[str, Edges] = {}
        self.shared: dict[Hashable, Any] = {}
        """What one measure has worked out and others can use, under a key that they agree on."""
        self.without: dict[tuple[str, str], Batch] = {}
        """If a study asks for it: the same missions, drawn again without a source that others
        depend on, by that source's gap type and name."""
        self.importance: dict[str, NDArray[Any]] = {}
        """In importance sampling: each mission's `log_weight`, and statistics of its draws."""
        self.deliveries: Sequence[Deliveries] = ()
        """With a downlink: when each mission's data reach the ground."""

    def __len__(self) -> int:
        return len(self.realizations)

    def renamed(self, names: Mapping[tuple[str, str], str]) -> "Batch":
        """The same outages with the one type "all". `names` maps (type, source) to a new source."""
        outages = [
            BatchOutages(o._replace(gap_type="all", source=names[o.gap_type, o.source]), cuts)
            for o, cuts in self._outages
        ]
        batch = Batch(self.realizations, outages, self._protected, self._samples)
        batch.deliveries = self.deliveries
        return batch

    @functools.cached_property
    def missions(self) -> list[Mission]:
        """Each mission by itself."""
        by_mission: list[list[Outages]] = [[] for _ in self.realizations]
        for outages, cuts in self._outages:
            for of_mission, (first, last) in zip(by_mission, pairwise(cuts.tolist()), strict=True):
                if last > first:
                    of_mission.append(outages.part(slice(first, last)))
        protected = self.timeline.split(self._protected)
        return list(map(Mission, self.realizations, by_mission, protected))

    @functools.cached_property
    def telemetry_by_mission(self) -> list[Telemetry]:
        """Each mission's gaps of all types, in its own samples."""
        return [mission.telemetry() for mission in self.missions]

    @functools.cached_property
    def timeline(self) -> ConcatenatedTimeline:
        """The timeline on which the missions lie end to end, with their protected windows."""
        return ConcatenatedTimeline(len(self), self._samples, self._protected)

    @functools.cached_property
    def _on_timeline(self) -> list[BatchOutages]:
        if len(self) == 1:
            return self._outages
        return [BatchOutages(group.on_timeline(), group.cuts) for group in self._outages]

    def _of_type(self, gap_type: str) -> list[Outages]:
        return [o for o, _ in self._on_timeline if gap_type in ("all", o.gap_type)]

    def channel_sets(self, gap_type: str) -> set[Channels]:
        """The sets of channels that the outages of one type take out."""
        return {outages.channels for outages in self._of_type(gap_type)} or {ALL}

    def by_source(self) -> dict[tuple[str, str], list[BatchOutages]]:
        """The outages on the timeline, by the gap type and the name of their source."""
        groups: dict[tuple[str, str], list[BatchOutages]] = {}
        for group in self._on_timeline:
            groups.setdefault((group.outages.gap_type, group.outages.source), []).append(group)
        return groups

    def telemetry(self, gap_type: str) -> Telemetry:
        """The gaps of one type, on the timeline. They are cached, since measures share them."""
        if gap_type not in self._telemetry:
            outages = self._of_type(gap_type)
            if len({each.channels for each in outages}) == 1:  # the cached edges then give the gaps
                self._telemetry[gap_type] = {outages[0].channels: self.edges(gap_type).gaps}
            else:
                self._telemetry[gap_type] = telemetry_of(outages)
        return self._telemetry[gap_type]

    def edges(self, gap_type: str) -> Edges:
        """The sorted starts and ends of the outages of one type, in any channel. Cached too."""
        if gap_type not in self._edges:
            self._edges[gap_type] = self._sort_edges(gap_type)
        return self._edges[gap_type]

    def _sort_edges(self, gap_type: str) -> Edges:
        types = dict.fromkeys(group.outages.gap_type for group in self._outages)
        if gap_type == "all" and types and "all" not in types:  # reuse each type's sorted edges
            return Edges.join([self.edges(each) for each in types])
        ranges = [(o.start, o.end, cuts) for o, cuts in self._on_timeline if o.gap_type == gap_type]
        return Edges.of(ranges, len(self), self._samples)


class Missions(Protocol):
    """A supply of missions. It is sent to workers, so it must be small and picklable."""

    @property
    def setup(self) -> MissionSetup: ...

    def draw(self, realizations: range) -> Iterator[Batch]: ...


def one_by_one(missions: Missions, realizations: range) -> Iterator[Mission]:
    """Some missions, one at a time."""
    return (mission for batch in missions.draw(realizations) for mission in batch.missions)
