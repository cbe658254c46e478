"""A round is some fresh missions under one tilt, and what was measured in each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gaptdi.base.arrays import Bools, Floats
from gaptdi.base.progress import Advance
from gaptdi.base.units import DAY
from gaptdi.core.batch import Batch
from gaptdi.core.edges import Edges
from gaptdi.core.mission import MissionSetup
from gaptdi.measures.judged import Judged
from gaptdi.montecarlo.runner import Arrays, Executor, Measure, joined, run
from gaptdi.scenario.model import Scenario
from gaptdi.simulation.default import SamplerOptions
from gaptdi.simulation.missions import DrawnMissions
from gaptdi.simulation.proposal import Proposal
from gaptdi.tdi.pipeline import Pipeline

_FEW_OUTAGES = 1000
TALLIES = ("arrivals", "exposures", "reaches", "classes")


@dataclass(frozen=True)
class Round:
    """What `Judged`, `BySource` and the tilt gave. The first axis of each array is the mission."""

    found: Arrays
    requirement_pct: float

    @classmethod
    def joined(cls, rounds: Sequence["Round"], names: Sequence[str] = ()) -> "Round":
        """Several rounds as one. By default it has all but the tallies, which only a fit needs."""
        kept = names or [name for name in rounds[0].found if name not in TALLIES]
        arrays = joined([{name: own.found[name] for name in kept} for own in rounds])
        return cls(arrays, rounds[0].requirement_pct)

    def __len__(self) -> int:
        return len(self.judged)

    @property
    def judged(self) -> Floats:
        """The duty cycle of each mission, or of its worst window, in percent."""
        return self.found["judged_pct"][:, 0]

    @property
    def missed(self) -> Bools:
        """Whether each mission is a bad one."""
        return self.judged < self.requirement_pct

    @property
    def weights(self) -> Floats:
        """What makes each mission fair again."""
        return np.exp(self.found["log_weight"])

    @property
    def terms(self) -> Floats:
        """Their mean is the chance of a bad mission."""
        return self.weights * self.missed


def _tilted(batch: Batch) -> Arrays:
    """A sampler that cannot be tilted draws all its missions in the plain way."""
    none = np.zeros(len(batch), np.int64)
    groups = (group for own in batch.by_source().values() for group in own)
    outages = sum((np.diff(group.cuts) for group in groups), none)
    return {"log_weight": none.astype(float), "way": none, "outages": outages, **batch.importance}


@dataclass(frozen=True)
class BySource:
    """Measures each source's `events`, `downtime_days` and `longest_outage_days`, before TDI."""

    setup: MissionSetup

    def __call__(self, batch: Batch) -> Arrays:
        setup, by_source = self.setup, batch.by_source()
        events, missing, longest = np.zeros((3, len(setup.sources), len(batch)))
        for place, key in enumerate(setup.sources):
            ranges = [(own.start, own.end, cuts) for own, cuts in by_source.get(key, [])]
            if ranges:
                missing[place] = Edges.of(ranges, len(batch), setup.record.samples).totals().missing
            for start, end, cuts in ranges:
                counts = np.diff(cuts)
                events[place] += counts
                most = np.maximum.reduceat(end - start, cuts[:-1][counts > 0])
                longest[place, counts > 0] = np.maximum(longest[place, counts > 0], most)
        to_days = setup.record.dt / DAY
        return {
            "events": events.T,
            "downtime_days": missing.T * to_days,
            "longest_outage_days": longest.T * to_days,
        }


class Rounds:
    """Draws rounds of missions that no earlier round has seen, up to `most` in all.

    A tilted mission with far more outages than usual counts as several, as it is that much work.
    """

    def __init__(
        self,
        scenario: Scenario,
        pipeline: Pipeline,
        executor: Executor,
        most: int,
        advance: Advance,
    ) -> None:
        self.scenario, self.most = scenario, most
        self._pipeline, self._executor, self._advance = pipeline, executor, advance
        self.drawn, self.spent, self._load = 0, 0, 1

    @property
    def left(self) -> int:
        """How many more missions may be drawn."""
        return max(self.most - self.spent, 0)

    def draw(self, count: int, proposal: Proposal, *, by_source: bool) -> Round:
        """The next `count` missions, or as many as are left."""
        count, setup = max(min(count, self.left // self._load), 1), self._pipeline.setup
        scenario = replace(self.scenario, realizations=count)
        measures: list[Measure] = [Judged(self._pipeline), _tilted]
        if by_source:
            measures.append(BySource(setup))
        missions = DrawnMissions(
            scenario,
            SamplerOptions(skipped=self.drawn, proposal=replace(proposal, load=self._load)),
        )
        found = run(missions, measures, self._executor)
        self._load = max(int(found["outages"].mean() / (setup.events + _FEW_OUTAGES)), 1)
        self._advance(min(count * self._load, self.left))
        self.drawn += count
        self.spent += count * self._load
        return Round(found, setup.requirement_pct)
