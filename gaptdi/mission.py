"""What one mission lost, whether it was drawn or read from a file."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

from gaptdi.channels import Channels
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
    return Gaps.union(telemetry.values())


class Mission:
    """One realization: its outages, and its protected windows."""

    def __init__(self, index: int, outages: Sequence[Outages], protected: Gaps = NO_GAPS) -> None:
        self.index = index
        self.outages = outages
        self.protected = protected
        self._telemetry: dict[str, Telemetry] = {}
        self._edges: dict[str, Edges] = {}
        sets = {outage.channels for outage in outages}
        self.channels = sets.pop() if len(sets) == 1 else None
        """What every outage takes out, if they all take out the same."""

    def _of_type(self, gap_type: str) -> list[Outages]:
        return [outage for outage in self.outages if gap_type in ("all", outage.gap_type)]

    def edges(self, gap_type: str = "all") -> Edges:
        """Those of the outages in any channel: telemetry counts as missing while any channel is."""
        known = self._edges
        if gap_type not in known:
            parts: Sequence[Outages | Edges] = self._of_type(gap_type)
            if gap_type == "all" and known:  # what is sorted already is not sorted again
                parts = [*known.values(), *(o for o in self.outages if o.gap_type not in known)]
            known[gap_type] = Edges([part.start for part in parts], [part.end for part in parts])
        return known[gap_type]

    def telemetry(self, gap_type: str = "all") -> Telemetry:
        if self.channels:
            return {self.channels: self.edges(gap_type).gaps}
        if gap_type not in self._telemetry:
            self._telemetry[gap_type] = telemetry_of(self._of_type(gap_type))
        return self._telemetry[gap_type]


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

    def draw(self, realizations: range) -> Iterator[Mission]: ...
