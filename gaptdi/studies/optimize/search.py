"""The search of `optimize`: two stages of the global optimizer DIRECT over Monte Carlo missions.

A plan is the scenario with a value for each varied key. All plans are tried on the same missions
(common random numbers), so the objective is a deterministic function. The first stage covers the
whole ranges, on only some of the missions if they are costly. The second uses all the missions, in
a smaller box around the plans whose 95% intervals do not rule them out.

DIRECT (Jones, Perttunen and Stuckman 1993) divides both the largest and the best parts of a box in
each iteration, so it does not get stuck at steps or local minima. SciPy's version is used.
"""

import itertools
import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError
from gaptdi.base.notes import caution
from gaptdi.base.progress import Advance
from gaptdi.core.batch import Missions
from gaptdi.io.inputs import Input
from gaptdi.io.scenario_files import draft_of
from gaptdi.measures.counts import DutyCycles
from gaptdi.measures.merits import merits_by_setting
from gaptdi.measures.observing import Observing
from gaptdi.measures.segments import SegmentOptions, Segments
from gaptdi.measures.signals import Signals
from gaptdi.measures.snr import SnrKept
from gaptdi.measures.true_signals import TrueSignals
from gaptdi.montecarlo.runner import Executor, Job, Measure, run_each
from gaptdi.scenario.model import Scenario
from gaptdi.stats.estimates import seldom_differs
from gaptdi.studies.optimize.goals import SCIENCE_GOALS, Objective, PlanMissions
from gaptdi.studies.optimize.ranges import KeyRange
from gaptdi.studies.variants import PipelineCache, variant
from gaptdi.tdi.settings import Tdi

Point = tuple[float, ...]
"""A value for each varied key."""

_EVENTS_IN_A_FIRST_STAGE_TRIAL = 800_000
_FINALISTS = 3
"""So many of the first stage's best plans are tried again on all the missions."""
_NEAR_AN_END = 0.15
"""If the best value is within this share of its range from an end, that end is tried too."""
_PADDING = 0.01
"""The second stage reaches at least this share of each range beyond the plans that may be best."""
_REFUSED = 1000.0
"""The loss of a plan whose scenario is refused, which is above any other."""
_MARGIN = 0.1
"""DIRECT never tries the faces of its box, so it gets one that is larger by this on each side."""
_MOST_IDLE_ITERATIONS = 12
"""After so many iterations without a new point, all the rounded points are taken to be tried."""


@dataclass(frozen=True)
class Evaluator:
    """Measures the duty cycle of plans, and their segments and science if those are asked for."""

    study_input: Input
    tdi: Tdi
    segments: SegmentOptions | None
    signals: Signals | None
    true: TrueSignals | None
    executor: Executor
    pipelines: PipelineCache = field(default_factory=PipelineCache)

    def only_for(self, goal: str) -> "Evaluator":
        """The same, without the measures that a goal does not need."""
        return replace(
            self,
            segments=self.segments if goal == "usable" else None,
            signals=self.signals if goal == "snr" else None,
            true=self.true if goal in SCIENCE_GOALS else None,
        )

    def run(self, plans: Sequence[Missions]) -> Iterator[PlanMissions]:
        """Measure the missions of each plan."""
        started: deque[Measure] = deque()

        def jobs() -> Iterator[Job]:
            for missions in plans:
                measures = self._measures(missions)
                started.append(measures[-1])
                yield Job(missions, measures)

        total = sum(missions.setup.realizations for missions in plans)
        for missions, arrays in zip(plans, run_each(jobs(), self.executor, total), strict=True):
            last = started.popleft()
            if self.true and isinstance(last, Observing):
                (merits,) = merits_by_setting(self.true, last, arrays)
                arrays |= {name: values[:, None] for name, values in merits.items()}
            yield PlanMissions(arrays, missions.setup)

    def _measures(self, missions: Missions) -> list[Measure]:
        pipeline = self.pipelines.pipeline(self.tdi, missions.setup).of_all_gaps()
        measures: list[Measure] = [DutyCycles(pipeline)]
        if self.segments:
            measures.append(Segments(pipeline, self.segments))
        plan_input = replace(self.study_input, missions=missions)
        if self.signals and self.signals.has_shares:
            measures.append(SnrKept(self.signals, pipeline, plan_input))
        if self.true:
            measures.append(Observing(self.true, pipeline, plan_input))
        return measures


class ScheduleSearch:
    """Looks for the best values of some keys, and keeps every plan that it has tried."""

    def __init__(
        self,
        evaluator: Evaluator,
        scenario: Scenario,
        ranges: Sequence[KeyRange],
        objective: Objective,
        advance: Advance,
    ) -> None:
        self._evaluator, self._objective = evaluator.only_for(objective.goal), objective
        self._draft, self._realizations = draft_of(scenario), scenario.realizations
        self._ranges, self._advance = ranges, advance
        self._refusals: dict[Point, InputError] = {}
        self.tried: dict[int, dict[Point, PlanMissions]] = {}
        """The plans that were tried, by the number of missions that they were tried on."""

    def changes_at(self, point: Point) -> dict[str, str]:
        """The value of each varied key at a point, as it is written in a scenario."""
        return {key.path: key.text(value) for key, value in zip(self._ranges, point, strict=True)}

    def best(self, trials: int, present: Point | None) -> Point:
        """The best plan of about so many trials. The `present` plan is tried too, and wins ties."""
        all_missions, keys = self._realizations, len(self._ranges)
        affordable = _EVENTS_IN_A_FIRST_STAGE_TRIAL / (
            self._evaluator.study_input.setup.events + 500
        )
        some_missions = max(int(affordable), 50, all_missions // 5)
        some_missions = some_missions if some_missions < all_missions / 2 else all_missions
        second_stage = math.ceil(trials / 3)

        self._search(np.zeros(keys), np.ones(keys), trials - second_stage, some_missions)
        plans, ranked = self.tried[some_missions], self._ranked(some_missions)
        if not plans:
            # The ends are tried first, so that the error quotes a value that the user typed.
            variant(self._draft, self.changes_at(tuple(key.low for key in self._ranges)))
            variant(self._draft, self.changes_at(tuple(key.high for key in self._ranges)))
            raise next(iter(self._refusals.values()))
        contenders = [p for p in ranked if self._objective.might_beat(plans[p], plans[ranked[0]])]
        finalists = [*filter(None, [present]), *ranked[:_FINALISTS]]
        self._losses(finalists, all_missions)
        low, high = self._box_around(contenders or ranked[:1], ranked)
        self._search(low, high, max(second_stage - len(finalists), 1), all_missions)
        self._try_the_ends(all_missions)

        if self._refusals:
            caution(
                "points-refused",
                f"The scenario is refused at {len(self._refusals)} of the points tried, which are "
                f"left out. For example: {next(iter(self._refusals.values()))}",
            )
        winner = self._ranked(all_missions)[0]
        if present and self._losses([present], all_missions) <= self._losses(
            [winner], all_missions
        ):
            return present
        return winner

    def tied_with(self, winner: Point) -> list[Point]:
        """The other plans that were tried on all the missions, and differ in hardly any."""
        tried, objective = self.tried[self._realizations], self._objective
        if objective.goal == "risk":  # misses are few, so the duty cycle tells plans apart better
            objective = replace(objective, goal="duty-cycle")
        others = (point for point in tried if point != winner)
        return [p for p in others if seldom_differs(objective.gains(tried[p], tried[winner]))]

    def _search(self, low: Floats, high: Floats, trials: int, realizations: int) -> None:
        """Run DIRECT between two corners, which are positions from 0 to 1 along each range."""

        def point_at(positions: Floats) -> Point:
            return tuple(map(KeyRange.value_at, self._ranges, positions.tolist()))

        search_box(lambda points: self._losses(points, realizations), point_at, low, high, trials)

    def _try_the_ends(self, realizations: int) -> None:
        """The best value is often the end of its range, which the search may only have neared."""
        for place, key in enumerate(self._ranges):
            best = self._ranked(realizations)[0]
            position = key.position_of(best[place])
            if min(position, 1 - position) < _NEAR_AN_END:
                end = key.low if position < 0.5 else key.high
                self._losses([(*best[:place], end, *best[place + 1 :])], realizations)

    def _losses(self, points: Sequence[Point], realizations: int) -> list[float]:
        """The objective at each point, on so many missions. Only new points are run."""
        tried, plans = self.tried.setdefault(realizations, {}), {}
        for point in (point for point in points if point not in tried):
            changes = self.changes_at(point) | {"realizations": str(realizations)}
            try:
                plans[point] = self._evaluator.study_input.varied(variant(self._draft, changes))
            except InputError as error:
                self._refusals[point] = error
        for point, missions in zip(plans, self._evaluator.run(list(plans.values())), strict=True):
            tried[point] = missions.slimmed()
            self._advance(1)
        return [self._objective.loss(tried[p]) if p in tried else _REFUSED for p in points]

    def _ranked(self, realizations: int) -> list[Point]:
        """The points that were tried on so many missions, with the best first."""
        tried = self.tried[realizations]
        return sorted(tried, key=lambda point: self._objective.loss(tried[point]))

    def _box_around(self, inner: Sequence[Point], tried: Sequence[Point]) -> tuple[Floats, Floats]:
        """The corners of a box that holds `inner`, and reaches the next points that were tried."""
        low, high = [], []
        for place, key in enumerate(self._ranges):
            positions = [key.position_of(point[place]) for point in inner]
            others = [key.position_of(point[place]) for point in tried]
            least, most = min(positions) - _PADDING, max(positions) + _PADDING
            low.append(max((other for other in others if other <= least), default=0.0))
            high.append(min((other for other in others if other >= most), default=1.0))
        return np.array(low), np.array(high)


def search_box(
    losses: Callable[[Sequence[Point]], Sequence[float]],
    point_at: Callable[[Floats], Point],
    low: Floats,
    high: Floats,
    trials: int,
) -> dict[Point, float]:
    """Return the loss at up to `trials` points, which lie densest where the loss is least.

    `point_at` rounds a position between the corners `low` and `high` to the point that is tried
    there, and `losses` evaluates several points in parallel. SciPy asks for one point at a time. To
    collect all those of an iteration, its search is replayed from the known values, for one more
    iteration each time.
    """
    from scipy.optimize import direct

    known: dict[Point, float] = {}
    wanted: dict[Point, None] = {}

    def replay(position: Floats) -> float:
        point = point_at(low + (high - low) * np.clip(position, 0, 1))
        if point not in known:
            wanted[point] = None
        return known.get(point, 0.0)

    bounds, idle = [(-_MARGIN, 1 + _MARGIN)] * len(low), 0
    for maxiter in itertools.count(2):  # SciPy counts the centre as an iteration of its own
        wanted.clear()
        direct(replay, bounds, eps=1e-9, maxiter=maxiter, maxfun=50 * trials, vol_tol=0, len_tol=0)
        points = list(wanted)[: trials - len(known)]
        known.update(zip(points, losses(points), strict=True))
        idle = 0 if points else idle + 1
        if len(known) >= trials or idle >= _MOST_IDLE_ITERATIONS:
            break
    return known
