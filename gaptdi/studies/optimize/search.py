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
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError
from gaptdi.base.notes import caution
from gaptdi.base.progress import Advance
from gaptdi.core.batch import Missions
from gaptdi.io.inputs import Input
from gaptdi.io.scenario_files import draft_of
from gaptdi.scenario.model import Scenario
from gaptdi.stats.estimates import seldom_differs
from gaptdi.studies.optimize.goals import SCIENCE_GOALS, Objective, PlanMissions
from gaptdi.studies.optimize.ranges import KeyRange
from gaptdi.studies.variants import FreshMissions, PipelineCache, PlanEvaluator, variant
from gaptdi.tdi.settings import Tdi

Point = tuple[float, ...]
"""A value for each varied key."""

_EVENTS_IN_A_FIRST_STAGE_TRIAL = 800_000
_MISSION_OVERHEAD = 500
"""A mission costs as much time as this many events, even if it has none."""
_FINALISTS = 3
"""This many of the first stage's best plans are tried again on all the missions."""
_NEAR_AN_END = 0.15
"""If the best value is within this share of its range from an end, that end is tried too."""
_PADDING = 0.01
"""The second stage reaches at least this share of each range beyond the plans that may be best."""
_REFUSED = 1000.0
"""The loss of a plan whose scenario is refused, which is above any other."""
_MARGIN = 0.1
"""DIRECT never tries the faces of its box, so it gets one that is larger by this on each side."""
_MOST_IDLE_ITERATIONS = 12
"""The search ends after so many iterations without a new point. Rounding may have left none."""


class ScheduleSearch:
    """Looks for the best values of some keys, and keeps every plan that it has tried."""

    def __init__(
        self,
        evaluator: PlanEvaluator,
        study_input: Input,
        tdi: Tdi,
        ranges: Sequence[KeyRange],
        objective: Objective,
        advance: Advance,
    ) -> None:
        scenario, goal = study_input.scenario_to_vary, objective.goal
        assert scenario
        self._evaluator = evaluator
        self._goal_evaluator = replace(  # it measures only what the goal needs
            evaluator,
            segments=evaluator.segments if goal == "usable" else None,
            signals=evaluator.signals if goal == "snr" else None,
            true_signals=evaluator.true_signals if goal in SCIENCE_GOALS else None,
        )
        self._input, self._tdi, self._cache = study_input, tdi, PipelineCache()
        self._draft, self._realizations = draft_of(scenario), scenario.realizations
        self._ranges, self._objective, self._advance = ranges, objective, advance
        self._refusals: dict[Point, InputError] = {}
        self.tried: dict[int, dict[Point, PlanMissions]] = {}
        """The plans that were tried, by the number of missions that they were tried on."""

    def on_fresh_missions(self, plans: Iterable[Scenario]) -> list[PlanMissions]:
        """All the figures of some plans, on missions that the search does not see."""
        fresh = [FreshMissions(self._input.varied(plan)) for plan in plans]
        return list(self._measure(self._evaluator, fresh))

    def _measure(
        self, evaluator: PlanEvaluator, plans: Collection[Missions]
    ) -> Iterator[PlanMissions]:
        inputs = [replace(self._input, missions=missions) for missions in plans]
        pipelines = (self._cache.pipeline(self._tdi, each.setup).of_all_gaps() for each in plans)
        return map(PlanMissions, evaluator.run(inputs, pipelines))

    def changes_at(self, point: Point) -> dict[str, str]:
        """The value of each varied key at a point, as it is written in a scenario."""
        return {key.path: key.text(value) for key, value in zip(self._ranges, point, strict=True)}

    def best(self, trials: int, present: Point | None) -> Point:
        """The best of about `trials` plans. The `present` plan is tried too, and wins ties."""
        all_missions, keys = self._realizations, len(self._ranges)
        affordable = _EVENTS_IN_A_FIRST_STAGE_TRIAL / (self._input.setup.events + _MISSION_OVERHEAD)
        some_missions = max(int(affordable), 50, all_missions // 5)
        some_missions = some_missions if some_missions < all_missions / 2 else all_missions
        second_stage_trials = math.ceil(trials / 3)

        self._search(np.zeros(keys), np.ones(keys), trials - second_stage_trials, some_missions)
        plans, ranked = self.tried[some_missions], self._ranked(some_missions)
        if not plans:
            # Every plan was refused. Prefer the error of an end, whose value the user typed.
            variant(self._draft, self.changes_at(tuple(key.low for key in self._ranges)))
            variant(self._draft, self.changes_at(tuple(key.high for key in self._ranges)))
            raise next(iter(self._refusals.values()))
        contenders = [p for p in ranked if self._objective.might_beat(plans[p], plans[ranked[0]])]
        incumbent = [present] if present else []
        finalists = incumbent + ranked[:_FINALISTS]
        self._losses(finalists, all_missions)
        low, high = self._box_around(contenders or ranked[:1], ranked)
        self._search(low, high, max(second_stage_trials - len(finalists), 1), all_missions)
        self._try_the_ends(all_missions)

        if self._refusals:
            caution(
                "points-refused",
                f"The scenario is refused at {len(self._refusals)} of the points tried, which are "
                f"left out. For example: {next(iter(self._refusals.values()))}",
            )
        rivals = incumbent + self._ranked(all_missions)[:1]
        return rivals[np.argmin(self._losses(rivals, all_missions))]

    def tied_with(self, winner: Point) -> list[Point]:
        """The other plans whose results differ from `winner`'s in too few missions to rank them."""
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
        """The objective at each point, on `realizations` missions. Only new points are run."""
        tried, plans = self.tried.setdefault(realizations, {}), {}
        for point in (point for point in points if point not in tried):
            changes = self.changes_at(point) | {"realizations": str(realizations)}
            try:
                plans[point] = self._input.varied(variant(self._draft, changes))
            except InputError as error:
                self._refusals[point] = error
        measured = self._measure(self._goal_evaluator, plans.values())
        for point, plan in zip(plans, measured, strict=True):
            tried[point] = plan
            self._advance(1)
        return [self._objective.loss(tried[p]) if p in tried else _REFUSED for p in points]

    def _ranked(self, realizations: int) -> list[Point]:
        """The points that were tried on `realizations` missions, with the best first."""
        tried = self.tried[realizations]
        return sorted(tried, key=lambda point: self._objective.loss(tried[point]))

    def _box_around(self, inner: Sequence[Point], tried: Sequence[Point]) -> tuple[Floats, Floats]:
        """The corners of a box around `inner`, out to the nearest points beyond that were tried."""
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
        return known.get(point, 0.0)  # a stand-in, until the next replay knows the loss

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
