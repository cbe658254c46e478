"""The searches of `budget`: find by bisection the largest load at which enough missions pass.

A *key* is one number of a scenario. Its *load* makes the missions worse as it grows: it is the rate
or the duration of an outage, or the inverse of a period or a life. A common factor on several keys
is a load too. A mission passes if it keeps the required duty cycle, after time-delay
interferometry (TDI).

Every load is tried on the same missions (common random numbers), so each mission has one critical
load at which it starts to miss. The limit is a quantile of the critical loads, and their order
statistics give its 95% interval. The limit and both bounds are each found by bisection on a
logarithmic scale. A common factor is taken from the safe end of its interval, and validated on
fresh missions.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError
from gaptdi.base.notes import caution
from gaptdi.base.progress import Advance
from gaptdi.core.batch import Missions
from gaptdi.core.tables import Row
from gaptdi.io.inputs import Input
from gaptdi.measures.counts import DutyCycles
from gaptdi.measures.requirement import RISK, judged_columns
from gaptdi.measures.unknowns import can_differ
from gaptdi.montecarlo.runner import Executor, run
from gaptdi.scenario.draft import Draft
from gaptdi.scenario.model import Scenario
from gaptdi.stats.estimates import TAIL, Estimate, Estimator, missions_to_show_share, quantile_ranks
from gaptdi.studies.budget.keys import BudgetKey
from gaptdi.studies.cautions import announce_once
from gaptdi.studies.variants import FreshMissions, variant
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import setting_columns

_PRECISION = 5e-4
"""The relative width of the bracket at which the bisection stops."""
_EXPANSION = 4.0
"""The factor by which the load is changed until the limit is bracketed."""
_NEGLIGIBLE = 1e-9
"""The search goes no lower than this share of the load at which it began."""
USUAL_TRIALS = 32
"""About how many loads a search tries. It is the length of the progress bar."""
_FACTOR_PRECISION = 2e-3
"""The search stops on the safe side, and the interval of a factor is far wider than this."""
_UNSETTLED = "too few missions"
"""The outcome where no limit was found, and the missions do not show that there is none."""

ScenarioAt = Callable[[float], Scenario]
"""Gives the scenario at a load."""


def find_limit(
    duty_cycles: Callable[[float], Floats],
    start: float,
    heaviest: float,
    requirement_pct: float,
    confidence: float,
    precision: float = _PRECISION,
) -> Estimate:
    """The largest load at which the share `confidence` of missions keeps `requirement_pct`.

    `duty_cycles` gives each realization's duty cycle in percent, at any load from 0 to `heaviest`.
    The search begins at `start`. The limit and its bounds are each NaN if no load passes, and
    infinite if even the heaviest does. With too few realizations the bounds are 0 and infinity.
    """
    misses: dict[float, int] = {}
    count = 0

    def misses_at(load: float) -> int:
        nonlocal count
        if load not in misses:
            duty = duty_cycles(load)
            misses[load], count = int((duty < requirement_pct).sum()), len(duty)
        return misses[load]

    def heaviest_with(allowed_misses: int) -> float:
        # A load of zero may fail too, if it removes maintenance that prevents failures.
        base = start if misses_at(0.0) > allowed_misses else 0.0
        if misses_at(base) > allowed_misses:
            return math.nan
        # The bracket is the lightest load seen to fail, and the next one tried below it.
        while True:
            too_heavy = (load for load in misses if load > base and misses[load] > allowed_misses)
            upper = min(too_heavy, default=math.inf)
            lower = max(load for load in misses if load < upper)
            if lower >= heaviest:
                return math.inf
            if upper <= lower * (1 + precision) or upper < start * _NEGLIGIBLE:
                return lower
            if math.isinf(upper):
                misses_at(min(lower * _EXPANSION, heaviest))
            else:
                misses_at(math.sqrt(lower * upper) if lower else upper / _EXPANSION)

    misses_at(start)
    fewest, most = quantile_ranks(count, 1 - confidence)  # the misses allowed at the two bounds
    limit = heaviest_with(math.floor(count * (1 - confidence) + 1e-9))
    low = heaviest_with(fewest) if fewest >= 0 else 0.0
    high = heaviest_with(most) if most < count else math.inf
    return Estimate(limit, 0.0 if math.isnan(low) and not math.isnan(limit) else low, high)


def missions_to_bound(confidence: float) -> int:
    """The fewest missions that show, if none misses, that the share `confidence` of all pass."""
    return math.ceil(math.log(TAIL) / math.log(confidence))


class SearchOutcome(NamedTuple):
    """The rows that one search adds to the tables summary and search."""

    summary: list[Row]
    trials: list[Row]
    load: Estimate
    """The limiting load or factor. NaN if none is shown to pass, and infinite if all do."""


def scenario_with_loads(draft: Draft, loads: Mapping[BudgetKey, float]) -> Scenario:
    """The scenario with these loads on some keys."""
    changes = (key.change(load) for key, load in loads.items())
    return variant(draft, {path: value for change in changes for path, value in change.items()})


@dataclass(frozen=True)
class LimitSearch:
    """Finds limits at which the share `confidence` of missions passes, in one TDI setting."""

    study_input: Input
    draft: Draft
    """The scenario as it was written, in which the keys are changed."""
    pipeline: Pipeline
    confidence: float
    executor: Executor
    advance: Advance

    def alone(self, key: BudgetKey) -> SearchOutcome:
        """Find the limit of one key, with all the others unchanged."""

        def scenario_at(load: float) -> Scenario:
            return variant(self.draft, key.change(load))

        heaviest = _heaviest_valid(scenario_at, key.load, key.heaviest)
        # The search cannot start from zero. A downlink's load may be a chance, far below 1.
        start = key.load or (min(1.0, heaviest / 1000) if key.path.startswith("downlink") else 1.0)
        limit, risks = self._search(scenario_at, min(start, heaviest), heaviest, _PRECISION)
        if math.isinf(limit.value) and 0 < limit.low < math.inf:  # the heaviest passes, narrowly
            outcome = _UNSETTLED
            caution(
                "limit-not-shown",
                f"{key.path} is shown to meet the requirement only "
                f"{'down' if key.inverse else 'up'} to {key.format(limit.low)}. At "
                f"{key.format(max(risks))}, where the search ends, "
                + self._too_close_to_tell(risks[max(risks)]),
            )
        else:
            outcome = self._outcome(limit, risks, f"value of {key.path}", key.format(heaviest))
        if outcome == "found":
            at_limit = {f"the limit of {key.path}": scenario_at(limit.value).notes}
            announce_once(at_limit, self.study_input)
        trials = [self._trial(key.path, key.value(load), risk) for load, risk in risks.items()]
        return SearchOutcome([self._row(key, limit, outcome, heaviest)], trials, limit)

    def together(self, keys: Sequence[BudgetKey]) -> SearchOutcome:
        """Find the factor that all the keys may take at once: the low end of its interval."""

        def scenario_at(factor: float) -> Scenario:
            return scenario_with_loads(self.draft, {key: key.load * factor for key in keys})

        heaviest = max(min(key.heaviest / key.load for key in keys), 1.0)
        heaviest = _heaviest_valid(scenario_at, 1.0, heaviest)
        limit, risks = self._search(scenario_at, 1.0, heaviest, _FACTOR_PRECISION)
        factor = limit.low if limit.low > 0 and not math.isnan(limit.value) else math.nan
        safe = Estimate(factor, factor, limit.high)
        outcome, risk = self._outcome(safe, risks, "factor", f"{heaviest:.4g}"), Estimate(math.nan)
        if outcome == "found":
            announce_once({"the limits": scenario_at(factor).notes}, self.study_input)
            risk = self._validate(scenario_at(factor))
        reported = safe if outcome == "found" else safe._replace(value=math.nan)
        shared = {"factor": reported, "factor_estimate": limit.value, RISK: risk}
        summary = [
            self._row(key, safe.scaled(key.load), outcome, key.load * heaviest) | shared
            for key in keys
        ]
        return SearchOutcome(summary, [self._trial("factor", *t) for t in risks.items()], safe)

    def _search(
        self, scenario_at: ScenarioAt, start: float, heaviest: float, precision: float
    ) -> tuple[Estimate, dict[float, Estimate]]:
        """The heaviest load that passes, and the chance of a miss at each load that was tried."""
        risks: dict[float, Estimate] = {}
        required = self.pipeline.setup.requirement_pct

        def duty_cycles_at(load: float) -> Floats:
            duty_cycles = self._duty_cycles(self.study_input.varied(scenario_at(load)))
            risks[load] = Estimator().probability(duty_cycles < required)
            self.advance(int(len(risks) <= USUAL_TRIALS))
            return duty_cycles

        limit = find_limit(duty_cycles_at, start, heaviest, required, self.confidence, precision)
        self.advance(max(USUAL_TRIALS - len(risks), 0))
        if required == 0 or not can_differ(scenario_at(heaviest)):  # all missions fare alike
            limit = Estimate.exact(limit.value)
        return limit, dict(sorted(risks.items()))

    def _duty_cycles(self, missions: Missions) -> Floats:
        """For each mission, the duty cycle in percent that the requirement applies to."""
        return run(missions, [DutyCycles(self.pipeline)], self.executor)["judged_pct"][:, 0]

    def _validate(self, scenario: Scenario) -> Estimate:
        """The chance of a miss with all the limits set, on missions that the search did not see."""
        duty_cycles = self._duty_cycles(FreshMissions(self.study_input.varied(scenario)))
        risk = Estimator().probability(duty_cycles < self.pipeline.setup.requirement_pct)
        if round(risk.low + self.confidence, 12) > 1:
            caution(
                "limits-not-confirmed",
                f"Do not rely on these limits: with them, {100 * risk.value:.3g}% of fresh "
                "missions miss the requirement. Draw more --realizations, and vary only keys that "
                "cost data.",
            )
        return risk

    def _row(self, key: BudgetKey, load: Estimate, outcome: str, heaviest: float) -> Row:
        """A key's row of the summary, with its limiting `load` turned into the key's value."""
        setup, requirement = self.pipeline.setup, self.study_input.requirement
        value, low, high = map(key.value, load)
        bounds = (high, low) if key.inverse else (low, high)
        return {
            "key": key.path,
            "limit": Estimate(value if outcome == "found" else math.nan, *bounds),
            "unit": key.unit,
            "outcome": outcome,
            "present": key.value(key.load),
            "searched_to": key.value(heaviest),
            "confidence_pct": round(100 * self.confidence, 10),
            "requirement_pct": setup.requirement_pct,
            **setting_columns(self.pipeline.settings[0]),
            "realizations": setup.realizations,
            **judged_columns(setup),
            **({"requirement": requirement} if requirement else {}),
        }

    def _trial(self, key: str, value: float, risk: Estimate) -> Row:
        return {"key": key, "value": value, RISK: risk} | setting_columns(self.pipeline.settings[0])

    def _outcome(
        self, limit: Estimate, risks: Mapping[float, Estimate], subject: str, furthest: str
    ) -> str:
        """The column `outcome`. A caution says why, if no limit is found or none is safe."""
        if math.isnan(limit.value) and math.isnan(limit.high):
            caution(
                "no-value-meets",
                f"No {subject} meets the requirement in {100 * self.confidence:g}% of missions: "
                "the other gaps alone miss it more often. --confidence sets that share.",
            )
            return "no value meets it"
        if math.isinf(limit.low):
            text = f"Every {subject} meets the requirement, as far as {furthest}."
            caution("every-value-meets", text)
            return "every value meets it"
        if not limit.low > 0:
            caution(
                "limit-not-shown",
                f"No {subject} is shown to be safe. With the other gaps alone, "
                + self._too_close_to_tell(risks[0.0]),
            )
        return "found" if math.isfinite(limit.value) else _UNSETTLED

    def _too_close_to_tell(self, risk: Estimate) -> str:
        """Say that a risk is too near the allowed one, and how many missions would settle it."""
        allowed = round(1 - self.confidence, 12)
        to_show_pass = missions_to_show_share(risk.value, allowed)  # None if the risk is not lower
        needed = to_show_pass or missions_to_show_share(1 - risk.value, self.confidence)
        least = max(2 * self.pipeline.setup.realizations, missions_to_bound(self.confidence))
        seen, low, high = risk.scaled(100)
        return (
            f"{seen:.3g}% of the missions miss the requirement (95% interval: {low:.3g}% to "
            f"{high:.3g}%), and {100 * allowed:g}% may. It takes "
            f"{'about' if needed else 'far more than'} {max(needed or 0, least):,} --realizations "
            "to settle that."
        )


def _heaviest_valid(scenario_at: ScenarioAt, load: float, heaviest: float) -> float:
    """Halve `heaviest`, but not below the present `load`, until its scenario is accepted.

    A scenario is refused if it has too many gaps, or a queue that can never keep up.
    """
    while heaviest > max(load, 1e-20):
        try:
            scenario_at(heaviest)
        except InputError:
            heaviest = max(heaviest / 2, load)
        else:
            break
    return heaviest
