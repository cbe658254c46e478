"""One mission's gaps over time: those of each source, and those after each stage of TDI.

Time-delay interferometry (TDI) combines delayed copies of the telemetry in stages, and each stage
widens a gap. Any stretch of the mission is summed up as the share of each bin that is missing. In a
short stretch a bin is one sample, so the gaps are then exact. Times are sample numbers.
"""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from gaptdi.base.arrays import Floats, Ints
from gaptdi.base.errors import InputError
from gaptdi.core.batch import one_by_one
from gaptdi.core.gaps import Gaps
from gaptdi.core.mission import in_any_channel, telemetry_of
from gaptdi.core.record import Record
from gaptdi.scenario.model import Scenario
from gaptdi.simulation.sampler import DrawnMissions
from gaptdi.tdi.pipeline import Pipeline, follow
from gaptdi.tdi.settings import Setting, Tdi

Stretch = tuple[int, int]
"""The first sample of a part of the mission, and the one after its last."""
GapChoice = Literal["nearest", "previous", "next", "end"]

_SHORTEST_STRETCH = 20


class Lane(NamedTuple):
    """One row of the timeline. Its `kind` is a source's gap type, or "stage"."""

    name: str
    kind: str
    gaps: Gaps


@dataclass(frozen=True)
class MissionTimeline:
    """The lanes of one mission. `stages` go from the telemetry to the output of TDI."""

    record: Record
    setting: Setting
    sources: list[Lane]
    stages: list[Lane]

    @classmethod
    def of(cls, scenario: Scenario, tdi: Tdi, realization: int) -> "MissionTimeline":
        """Draw one mission, and follow it through TDI for the first variable and order in `tdi`."""
        if not 0 <= realization < scenario.realizations:
            raise InputError(
                f"There is no mission {realization}. Choose one from 0 to "
                f"{scenario.realizations - 1}."
            )
        missions = DrawnMissions(scenario)
        (mission,) = one_by_one(missions, range(realization, realization + 1))
        record, sources = missions.setup.record, []
        for gap_type, name in missions.setup.sources:
            outages = (o for o in mission.outages if (o.gap_type, o.source) == (gap_type, name))
            sources.append(Lane(name, gap_type, in_any_channel(telemetry_of(outages))))
        pipeline = Pipeline.of(replace(tdi, method="exact"), missions.setup)
        stages = [
            Lane(stage.name, "stage", stage.gaps.clip(0, record.samples))
            for stage in follow(pipeline, pipeline.settings[0], mission.telemetry())
        ]
        return cls(record, pipeline.settings[0], sources, stages)

    def within_record(self, start: float, end: float) -> Stretch:
        """The nearest stretch of about this length that lies within the mission."""
        length = min(max(round(end - start), _SHORTEST_STRETCH), self.record.samples)
        first = min(max(round((start + end - length) / 2), 0), self.record.samples - length)
        return first, first + length

    def at_gap(self, seen: Stretch, which: GapChoice, source: int | None = None) -> Stretch:
        """The stretch to show next: one gap with all its stages, chosen from the stretch in view.

        `which` picks the gap nearest to the centre of `seen`, or the one before or after it. "end"
        shows only what TDI adds after the nearest gap. With the index of a `source`, the nearest is
        that source's. If the mission has no gap, `seen` is returned.
        """
        gaps, sample = Gaps.union(stage.gaps for stage in self.stages), sum(seen) // 2
        if not len(gaps):
            return seen
        if source is not None and source < len(self.sources) and len(self.sources[source].gaps):
            outages = self.sources[source].gaps
            sample = outages.start[_nearest(outages, sample)]
        index = _nearest(gaps, sample)
        if gaps.start[index] < seen[1] and gaps.end[index] > seen[0]:  # it is in view already
            index += {"previous": -1, "next": 1}.get(which, 0)
        elif which in ("previous", "next"):  # the first gap on that side of the centre
            following = int(gaps.start.searchsorted(sample))
            index = following if which == "next" else following - 1
        index = min(max(index, 0), len(gaps) - 1)
        start, end = int(gaps.start[index]), int(gaps.end[index])
        telemetry = self.stages[0].gaps.clip(start, end)
        if which == "end" and len(telemetry):
            start = int(telemetry.end[-1])
        margin = (end - start) / 4
        return self.within_record(start - margin, end + margin)


def _nearest(gaps: Gaps, sample: float) -> int:
    return int(np.maximum(gaps.start - sample, sample - gaps.end).argmin())


def bin_edges(stretch: Stretch, bins: int) -> Ints:
    """The samples that divide a stretch into so many bins, or into single samples."""
    return np.unique(np.linspace(*stretch, bins + 1).round().astype(np.int64))


def percent_missing(gaps: Gaps, edges: Ints) -> Floats:
    """The percentage of the samples in each bin that lie in the gaps."""
    return 100 * gaps.samples_within(edges[:-1], edges[1:]) / np.diff(edges)
