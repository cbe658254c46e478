"""What one mission lost, whether it was drawn or read from a file."""

import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple, Protocol

from gaptdi.channels import ALL, Channels
from gaptdi.edges import Edges
from gaptdi.gaps import NO_GAPS, Gaps, Ints
from gaptdi.record import Record

Stage = Literal["telemetry", "eta", "tdi"]
"""How far data have come: raw beatnotes, the intermediary variables, or past TDI."""

Telemetry = Mapping[Channels, Gaps]
"""Gaps by the channels that they take out. The sets of channels may overlap."""


class Outages(NamedTuple):
    """Events of one source in one set of channels. They may overlap; none is empty."""

    gap_type: str
    source: str
    channels: Channels
    start: Ints
    end: Ints


def telemetry_of(outages: Iterable[Outages]) -> Telemetry:
    groups: dict[Channels, tuple[list[Ints], list[Ints]]] = {}
    for outage in outages:
        starts, ends = groups.setdefault(outage.channels, ([], []))
        starts.append(outage.start)
        ends.append(outage.end)
    return {channels: Gaps.merge(*edges) for channels, edges in groups.items()}


def in_any_channel(telemetry: Telemetry) -> Gaps:
    """Telemetry counts as missing while any channel is."""
    return Gaps.union(telemetry.values())


class Mission(NamedTuple):
    """One realization: its outages, and its protected windows."""

    realization: int
    outages: Sequence[Outages]
    protected: Gaps = NO_GAPS

    def telemetry(self, gap_type: str = "all") -> Telemetry:
        return telemetry_of(o for o in self.outages if gap_type in ("all", o.gap_type))

    def missing(self, gap_type: str = "all") -> Gaps:
        return in_any_channel(self.telemetry(gap_type))


Shares = tuple[Outages, Ints]
"""Outages of several missions, and cuts: mission `k` has those from `cuts[k]` to `cuts[k + 1]`."""


def missions_at_once(events: float) -> int:
    """Enough to spread the cost of each NumPy call, and few enough to stay in cache."""
    return int(min(max(160_000 / (events + 1), 1), 512))


def in_runs(realizations: range, size: int) -> Iterator[range]:
    return (realizations[first : first + size] for first in range(0, len(realizations), size))


class Cohort:
    """A few missions in a row, held together so that one array operation serves them all."""

    def __init__(
        self, realizations: range, shares: Sequence[Shares], protected: Sequence[Gaps], samples: int
    ) -> None:
        self.realizations, self._protected, self._samples = realizations, protected, samples
        self._shares = [share for share in shares if len(share[0].start)]
        self._edges: dict[str, Edges] = {}
        sets = {outages.channels for outages, _ in self._shares} or {ALL}
        self.channels = sets.pop() if len(sets) == 1 else None
        """What every outage takes out, if they all take out the same."""

    def __len__(self) -> int:
        return len(self.realizations)

    @functools.cached_property
    def missions(self) -> list[Mission]:
        own: list[list[Outages]] = [[] for _ in self.realizations]
        for (gap_type, source, channels, start, end), cuts in self._shares:
            for outages, (a, b) in zip(own, pairwise(cuts.tolist()), strict=True):
                if b > a:
                    outages.append(Outages(gap_type, source, channels, start[a:b], end[a:b]))
        return list(map(Mission, self.realizations, own, self._protected))

    def edges(self, gap_type: str) -> Edges:
        """Those of the outages in any channel."""
        if gap_type not in self._edges:
            types = dict.fromkeys(outages.gap_type for outages, _ in self._shares)
            if gap_type == "all" and types and "all" not in types:
                self._edges[gap_type] = Edges.join([self.edges(each) for each in types])
            else:
                own = [(o.start, o.end, cuts) for o, cuts in self._shares if o.gap_type == gap_type]
                self._edges[gap_type] = Edges.of(own, len(self), self._samples)
        return self._edges[gap_type]


@dataclass(frozen=True)
class Outline:
    """What all the missions of a study have in common."""

    name: str
    record: Record
    realizations: int
    requirement: float
    gap_types: tuple[str, ...]
    sources: tuple[tuple[str, str], ...]
    """The gap type and the name of each."""
    channels_differ: bool
    """Whether any gap takes out something other than all the channels."""
    events: float
    """About how many outages a mission has."""
    drawn: bool = True
    """False for a file, whose figures have no sampling error."""
    protected: bool = False
    stage: Stage = "telemetry"
    variable: str = ""
    """What the gaps are of, if they are past TDI."""


class Missions(Protocol):
    """A supply of missions. It is sent to workers, so it must be small and picklable."""

    @property
    def outline(self) -> Outline: ...

    def draw(self, realizations: range) -> Iterator[Cohort]: ...


def one_by_one(missions: Missions, realizations: range) -> Iterator[Mission]:
    return (mission for cohort in missions.draw(realizations) for mission in cohort.missions)
