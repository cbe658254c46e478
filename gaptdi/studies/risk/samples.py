"""Draws samples of missions from an importance-sampling proposal, and measures each mission.

A mission is *bad* if its duty cycle misses the requirement. The *proposal* is a distribution in
which such missions are common. A mission's weight is its density under the scenario's own,
*nominal* distribution over that under the proposal, so the mean of `weight * is_bad` over a sample
is an unbiased estimate of the probability of a bad mission. Each sample takes random numbers that
no earlier one has used, so samples are independent.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gaptdi.base.arrays import Bools, Floats
from gaptdi.base.progress import Advance
from gaptdi.base.units import DAY
from gaptdi.core.batch import Batch
from gaptdi.core.gaps import Gaps
from gaptdi.core.mission import MissionSetup
from gaptdi.measures.compliance import MARGINS
from gaptdi.measures.counts import DutyCycles
from gaptdi.montecarlo.runner import Arrays, Executor, Measure, joined, run
from gaptdi.scenario.model import Scenario
from gaptdi.simulation.proposal import Proposal
from gaptdi.simulation.sampler import DrawnMissions, SamplerOptions
from gaptdi.tdi.pipeline import Pipeline

EVENT_STATISTICS = ("event_counts", "expected_counts", "scope_shares", "bin_counts")
"""The arrays that serve only to fit the proposal. They are large, and are dropped afterwards."""

_OVERHEAD = 1000
"""A mission with no outages is as much work as this many outages."""


@dataclass(frozen=True)
class WeightedSample:
    """What was measured in some missions. The first axis of each array is the mission.

    Duty cycles and margins have a second axis, for TDI settings, of which only the first is used.
    """

    arrays: Arrays
    requirement_pct: float

    @classmethod
    def joined(
        cls, samples: Sequence["WeightedSample"], names: Sequence[str] = ()
    ) -> "WeightedSample":
        """Several samples as one, with the arrays `names`, or with all but `EVENT_STATISTICS`."""
        names = names or [name for name in samples[0].arrays if name not in EVENT_STATISTICS]
        arrays = joined([{name: sample.arrays[name] for name in names} for sample in samples])
        return cls(arrays, samples[0].requirement_pct)

    def __len__(self) -> int:
        return len(self.duty_cycle_pct)

    @property
    def duty_cycle_pct(self) -> Floats:
        """The duty cycle of each mission, or of its worst window if the requirement has one."""
        return self.arrays["judged_pct"][:, 0]

    @property
    def margins(self) -> Floats:
        """The percentage points by which each mission passes, as (missions, requirements)."""
        return self.arrays[MARGINS][:, 0]

    @property
    def is_bad(self) -> Bools:
        """Whether each mission misses the requirement."""
        return self.duty_cycle_pct < self.requirement_pct

    @property
    def weights(self) -> Floats:
        """The importance weight of each mission."""
        return np.exp(self.arrays["log_weight"])

    @property
    def bad_weights(self) -> Floats:
        """The weight of each bad mission, and zero for the others. Their mean is the estimate."""
        return self.weights * self.is_bad


def _weights_and_outages(batch: Batch) -> Arrays:
    """Measure the weights, the statistics for fitting the proposal, and the number of outages.

    The lisaglitch sampler takes no proposal. Its missions are nominal, and have the weight one.
    """
    zeros = np.zeros(len(batch), np.int64)
    groups = (group for of_source in batch.by_source().values() for group in of_source)
    outages = sum((np.diff(group.cuts) for group in groups), zeros)
    nominal = {"log_weight": zeros.astype(float), "component": zeros}
    return {**nominal, "outages": outages, **batch.importance}


@dataclass(frozen=True)
class SourceTotals:
    """Measures `events`, `downtime_days` and `longest_outage_days`, by mission and source."""

    setup: MissionSetup

    def __call__(self, batch: Batch) -> Arrays:
        record, sources, by_source = self.setup.record, self.setup.sources, batch.by_source()
        events, missing, longest = np.zeros((3, len(sources), len(batch)))
        for place, key in enumerate(sources):
            groups = by_source.get(key, [])
            gaps = Gaps.merge([each.start for each, _ in groups], [each.end for each, _ in groups])
            missing[place] = batch.timeline.missing(gaps)
            for outages, cuts in groups:  # mission k has the outages from cuts[k] to cuts[k + 1]
                counts = np.diff(cuts)
                events[place] += counts
                has_any = counts > 0
                in_group = np.maximum.reduceat(outages.end - outages.start, cuts[:-1][has_any])
                longest[place, has_any] = np.maximum(longest[place, has_any], in_group)
        to_days = record.dt / DAY
        return {
            "events": events.T,
            "downtime_days": missing.T * to_days,
            "longest_outage_days": longest.T * to_days,
        }


class BudgetedSampler:
    """Draws one sample after another, until a `budget` of missions is spent.

    If a sample has far more outages than usual, each mission is charged as several, for the work.
    """

    def __init__(
        self,
        scenario: Scenario,
        pipeline: Pipeline,
        executor: Executor,
        budget: int,
        advance: Advance,
    ) -> None:
        self.scenario, self.budget = scenario, budget
        self._pipeline, self._executor, self._advance = pipeline, executor, advance
        self.missions, self.spent = 0, 0
        """How many missions have been drawn, and how much of the budget that has taken."""
        self._cost_of_a_mission = 1

    @property
    def left(self) -> int:
        """What is left of the budget."""
        return max(self.budget - self.spent, 0)

    def draw(self, count: int, proposal: Proposal, *, by_source: bool) -> WeightedSample:
        """The next `count` missions, or as many as the budget allows, but at least one."""
        setup, cost = self._pipeline.setup, self._cost_of_a_mission
        count = max(min(count, self.left // cost), 1)
        measures: list[Measure] = [DutyCycles(self._pipeline), _weights_and_outages]
        if by_source:
            measures.append(SourceTotals(setup))
        proposal = replace(proposal, events_factor=cost)  # which only makes the batches smaller
        options = SamplerOptions(skipped=self.missions, proposal=proposal)
        missions = DrawnMissions(replace(self.scenario, realizations=count), options)
        arrays = run(missions, measures, self._executor)
        cost = max(int(arrays["outages"].mean() / (setup.events + _OVERHEAD)), 1)
        self._advance(min(count * cost, self.left))
        self.missions += count
        self.spent += count * cost
        self._cost_of_a_mission = cost
        return WeightedSample(arrays, setup.requirement_pct)
