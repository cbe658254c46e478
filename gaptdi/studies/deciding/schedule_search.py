"""The search of `optimize`: widely on some of the missions, then closely on all of them."""

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError
from gaptdi.base.progress import Advance
from gaptdi.core.batch import Missions
from gaptdi.io.inputs import Input
from gaptdi.io.scenario_files import draft_of
from gaptdi.measures.judged import Judged
from gaptdi.measures.signals import Signals
from gaptdi.measures.snr import SnrKept
from gaptdi.montecarlo.runner import Executor, Job, Measure, run_each
from gaptdi.scenario.document import read_scenario
from gaptdi.scenario.model import Scenario
from gaptdi.stats.global_search import search_box
from gaptdi.studies.common.differences import seldom_differs
from gaptdi.studies.deciding.goals import Aim, Fared
from gaptdi.studies.deciding.key_ranges import KeyRange
from gaptdi.studies.deciding.variants import Pipelines
from gaptdi.studies.segments import SegmentOptions, Segments
from gaptdi.tdi.settings import Tdi

log = logging.getLogger(__name__)

Point = tuple[float, ...]
"""A value for each varied key."""

_EVENTS_IN_A_WIDE_TRIAL = 800_000
_FINALISTS = 3
_NEAR_AN_END = 0.15
_PADDING = 0.01
"""The close search reaches at least this share of each range beyond the plans in the race."""
_REFUSED = 1000.0
"""The loss where the scenario is refused, which is above any other."""


@dataclass(frozen=True)
class Bench:
    """Measures plans: the duty cycle, and the segments and the SNR if it has their options."""

    given: Input
    tdi: Tdi
    needs: SegmentOptions | None
    signals: Signals | None
    executor: Executor
    pipelines: Pipelines = field(default_factory=Pipelines)

    def only_for(self, goal: str) -> "Bench":
        """Without the measures that a goal has no use for."""
        return replace(
            self,
            needs=self.needs if goal == "usable" else None,
            signals=self.signals if goal == "snr" else None,
        )

    def run(self, plans: Sequence[Missions]) -> Iterator[Fared]:
        """How each plan fares."""
        jobs = (Job(missions, self._measures(missions)) for missions in plans)
        total = sum(missions.setup.realizations for missions in plans)
        for missions, found in zip(plans, run_each(jobs, self.executor, total), strict=True):
            yield Fared(found, missions.setup)

    def _measures(self, missions: Missions) -> list[Measure]:
        pipeline = self.pipelines.of(self.tdi, missions.setup).of_all_gaps()
        measures: list[Measure] = [Judged(pipeline)]
        if self.needs:
            measures.append(Segments(pipeline, self.needs))
        if self.signals:
            measures.append(SnrKept(self.signals, pipeline, replace(self.given, missions=missions)))
        return measures


class ScheduleSearch:
    """Looks for the best values of some keys. Every plan is tried on the same missions."""

    def __init__(
        self,
        bench: Bench,
        scenario: Scenario,
        ranges: Sequence[KeyRange],
        aim: Aim,
        advance: Advance,
    ) -> None:
        self._bench, self._ranges, self._aim = bench.only_for(aim.goal), ranges, aim
        self._scenario, self._advance = scenario, advance
        self._refusals: dict[Point, InputError] = {}
        self.tried: dict[int, dict[Point, Fared]] = {}
        """The plans that were tried, by the number of missions that they were tried on."""

    def scenario_at(self, point: Point, realizations: int | None = None) -> Scenario:
        """The scenario with the keys set."""
        changes = {own.path: own.text(v) for own, v in zip(self._ranges, point, strict=True)}
        if realizations is not None:
            changes["realizations"] = str(realizations)
        return read_scenario(draft_of(self._scenario).changed(changes, "--vary"), silent=True)

    def best(self, trials: int, present: Point | None) -> Point:
        """The winner of about so many trials. The `present` plan runs too, and wins a tie."""
        every, keys = self._scenario.realizations, len(self._ranges)
        few = int(_EVENTS_IN_A_WIDE_TRIAL / (self._bench.given.setup.events + 500))
        few = max(few, 50, every // 5)
        few = few if few < every / 2 else every
        close = math.ceil(trials / 3)

        self._search(np.zeros(keys), np.ones(keys), trials - close, few)
        if not self.tried[few]:
            # The ends are tried first, so that the error quotes a value that the user typed.
            self.scenario_at(tuple(own.low for own in self._ranges))
            self.scenario_at(tuple(own.high for own in self._ranges))
            raise next(iter(self._refusals.values()))
        ranked = self._ranked(few)
        plans = self.tried[few]
        in_race = [p for p in ranked if self._aim.might_beat(plans[p], plans[ranked[0]])]
        finalists = [*filter(None, [present]), *ranked[:_FINALISTS]]
        self._losses(finalists, every)
        low, high = self._box(in_race or ranked[:1], ranked)
        self._search(low, high, max(close - len(finalists), 1), every)
        self._try_the_ends(every)

        if self._refusals:
            log.warning(
                "The scenario is refused at %d of the points tried, which are left out. One: %s",
                len(self._refusals),
                next(iter(self._refusals.values())),
            )
        winner = self._ranked(every)[0]
        if present and self._losses([present], every) <= self._losses([winner], every):
            return present
        return winner

    def tied_with(self, winner: Point) -> list[Point]:
        """The other plans that were tried on all the missions, and differ in hardly any."""
        tried = self.tried[self._scenario.realizations]
        aim = replace(self._aim, goal="duty-cycle") if self._aim.goal == "risk" else self._aim
        others = (point for point in tried if point != winner)
        return [p for p in others if seldom_differs(aim.gains(tried[p], tried[winner]))]

    def _search(self, low: Floats, high: Floats, trials: int, realizations: int) -> None:
        def point_at(shares: Floats) -> Point:
            pairs = zip(self._ranges, shares.tolist(), strict=True)
            return tuple(own.value_at(share) for own, share in pairs)

        search_box(lambda points: self._losses(points, realizations), point_at, low, high, trials)

    def _try_the_ends(self, realizations: int) -> None:
        """The best value is often the end of its range, which the search may only have neared."""
        for place, own in enumerate(self._ranges):
            best = self._ranked(realizations)[0]
            share = own.share_of(best[place])
            if min(share, 1 - share) < _NEAR_AN_END:
                end = own.low if share < 0.5 else own.high
                self._losses([(*best[:place], end, *best[place + 1 :])], realizations)

    def _losses(self, points: Sequence[Point], realizations: int) -> list[float]:
        tried = self.tried.setdefault(realizations, {})
        plans = {}
        for point in points:
            if point not in tried:
                try:
                    plans[point] = self._bench.given.varied(self.scenario_at(point, realizations))
                except InputError as error:
                    self._refusals[point] = error
        for point, fared in zip(plans, self._bench.run(list(plans.values())), strict=True):
            tried[point] = fared.for_search()
            self._advance(1)
        return [self._aim.loss(tried[point]) if point in tried else _REFUSED for point in points]

    def _ranked(self, realizations: int) -> list[Point]:
        tried = self.tried[realizations]
        return sorted(tried, key=lambda point: self._aim.loss(tried[point]))

    def _box(self, in_race: Sequence[Point], tried: Sequence[Point]) -> tuple[Floats, Floats]:
        """Around the plans that are still in the race, and out to the next that were tried."""
        low, high = [], []
        for place, own in enumerate(self._ranges):
            shares = [own.share_of(point[place]) for point in in_race]
            others = [own.share_of(point[place]) for point in tried]
            least, most = min(shares) - _PADDING, max(shares) + _PADDING
            low.append(max((share for share in others if share <= least), default=0.0))
            high.append(min((share for share in others if share >= most), default=1.0))
        return np.array(low), np.array(high)
