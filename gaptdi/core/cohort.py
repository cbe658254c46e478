"""Missions held together, so that one array operation serves them all."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol

import numpy as np

from gaptdi.core.channels import ALL
from gaptdi.core.edges import STRIDE, Edges, sums
from gaptdi.core.gaps import Gaps, Ints
from gaptdi.core.mission import Mission, Outages, Outline, Telemetry, telemetry_of

Shares = tuple[Outages, Ints]
"""Outages of several missions, and cuts: mission `k` has those from `cuts[k]` to `cuts[k + 1]`."""


def missions_at_once(events: float) -> int:
    """Enough to spread the cost of each NumPy call, and few enough to stay in cache."""
    return int(min(max(160_000 / (events + 1), 1), 512))


def in_runs(realizations: range, size: int) -> Iterator[range]:
    return (realizations[first : first + size] for first in range(0, len(realizations), size))


@dataclass(frozen=True, eq=False)
class Line:
    """The records of missions, laid far apart on one line of samples, with their windows."""

    origins: Ints
    samples: int
    protected: Gaps

    @classmethod
    def of_one(cls, mission: Mission, samples: int) -> "Line":
        return cls(np.zeros(1, np.int64), samples, mission.protected)

    def count(self, starts: Ints) -> Ints:
        """How many of some sorted samples lie in each record."""
        return starts.searchsorted(self.origins + self.samples) - starts.searchsorted(self.origins)

    def missing(self, gaps: Gaps) -> Ints:
        """How many samples of each record are in `gaps`."""
        return gaps.samples_within(self.origins, self.origins + self.samples)

    def missing_in_windows(self, gaps: Gaps) -> Ints:
        windows = self.protected
        cuts = np.append(windows.start.searchsorted(self.origins), len(windows))
        return sums(gaps.samples_within(windows.start, windows.end), cuts)


class Cohort:
    """A few realizations in a row."""

    def __init__(
        self, realizations: range, shares: Sequence[Shares], protected: Sequence[Gaps], samples: int
    ) -> None:
        self.realizations, self._protected, self._samples = realizations, protected, samples
        self._shares = [share for share in shares if len(share[0].start)]
        self._origins = np.arange(len(realizations), dtype=np.int64) * STRIDE
        self._edges: dict[str, Edges] = {}
        self.channel_sets = {outages.channels for outages, _ in self._shares} or {ALL}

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

    @functools.cached_property
    def line(self) -> Line:
        placed = [
            (w, origin) for w, origin in zip(self._protected, self._origins, strict=True) if w
        ]
        windows = Gaps.merge([w.start + at for w, at in placed], [w.end + at for w, at in placed])
        return Line(self._origins, self._samples, windows)

    @functools.cached_property
    def _on_line(self) -> list[Shares]:
        placed = []
        for (gap_type, source, channels, start, end), cuts in self._shares:
            if len(self) > 1:
                shift = self._origins.repeat(cuts[1:] - cuts[:-1])
                start, end = start + shift, np.add(end, shift, out=shift)
            placed.append((Outages(gap_type, source, channels, start, end), cuts))
        return placed

    def telemetry(self, gap_type: str) -> Telemetry:
        """That of all the missions, on their line."""
        return telemetry_of(o for o, _ in self._on_line if gap_type in ("all", o.gap_type))

    def edges(self, gap_type: str) -> Edges:
        """Those of the outages in any channel."""
        if gap_type not in self._edges:
            types = dict.fromkeys(outages.gap_type for outages, _ in self._shares)
            if gap_type == "all" and types and "all" not in types:
                self._edges[gap_type] = Edges.join([self.edges(each) for each in types])
            else:
                own = [
                    (o.start, o.end, cuts) for o, cuts in self._on_line if o.gap_type == gap_type
                ]
                self._edges[gap_type] = Edges.of(own, len(self), self._samples)
        return self._edges[gap_type]


class Missions(Protocol):
    """A supply of missions. It is sent to workers, so it must be small and picklable."""

    @property
    def outline(self) -> Outline: ...

    def draw(self, realizations: range) -> Iterator[Cohort]: ...


def one_by_one(missions: Missions, realizations: range) -> Iterator[Mission]:
    return (mission for cohort in missions.draw(realizations) for mission in cohort.missions)
