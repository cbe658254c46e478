"""The searches of `budget`: for the limit of one key alone, and for a factor on several."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from gaptdi.base.arrays import Floats
from gaptdi.base.progress import Advance
from gaptdi.core.batch import Missions
from gaptdi.core.tables import Row
from gaptdi.io.inputs import Input
from gaptdi.measures.judged import Judged
from gaptdi.measures.unknowns import can_differ
from gaptdi.montecarlo.runner import Executor, run
from gaptdi.scenario.document import read_scenario
from gaptdi.scenario.draft import Draft
from gaptdi.scenario.model import Scenario
from gaptdi.stats.estimator import Estimator, with_interval
from gaptdi.stats.limit_search import PRECISION, Budget, find_budget
from gaptdi.stats.paired import missions_to_show_share
from gaptdi.studies.common.budget_keys import BudgetKey, heaviest_within_reach
from gaptdi.studies.deciding.variants import Unseen
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import setting_columns

log = logging.getLogger(__name__)

USUAL_TRIALS = 32
"""About how many values a search tries. It is the length of the progress bar."""
_FACTOR_PRECISION = 2e-3
"""The search stops on the safe side, and a factor's own interval is far wider than this."""
_RISK = "p_below_requirement"
UNSETTLED = "too few missions"
"""The outcome where no limit was found, and the missions do not show that there is none."""


def missions_to_bound(share: float) -> int:
    """With fewer, none may miss even where more than `1 - share` of all missions do."""
    return math.ceil(math.log(0.025) / math.log(share))


@dataclass(frozen=True)
class Limits:
    """What one search found."""

    summary: list[Row]
    trials: list[Row]
    """The risk at each value that was tried."""
    factor: float = math.nan
    """The common factor. NaN if none is safe, and infinite if all are."""


@dataclass(frozen=True)
class LimitSearch:
    """Some keys of a scenario, one TDI setting, and the `share` of missions that must pass."""

    given: Input
    draft: Draft
    keys: Sequence[BudgetKey]
    pipeline: Pipeline
    share: float

    def changes_at(self, factor: float) -> dict[str, str]:
        """Each key with its load multiplied by `factor`."""
        return {key.path: key.text(key.load * factor) for key in self.keys}

    def scenario_at(self, factor: float) -> Scenario:
        """The scenario with those changes."""
        return read_scenario(self.draft.changed(self.changes_at(factor), "--vary"), silent=True)

    def judge(self, missions: Missions, executor: Executor) -> Floats:
        """For each mission, the duty cycle that the requirement is on."""
        return run(missions, [Judged(self.pipeline)], executor)["judged_pct"][:, 0]

    def risk(self, judged: Floats) -> Row:
        """The share of these missions that miss the requirement."""
        return Estimator().probability(_RISK, judged < self.pipeline.setup.requirement_pct)

    def find(
        self,
        changes: Callable[[float], dict[str, str]],
        start: float,
        heaviest: float,
        executor: Executor,
        advance: Advance,
        precision: float = PRECISION,
    ) -> tuple[Budget, dict[float, Row]]:
        """The heaviest load that passes, and the risk at each load that was tried."""
        risks: dict[float, Row] = {}

        def judged_at(load: float) -> Floats:
            scenario = read_scenario(self.draft.changed(changes(load), "--vary"), silent=True)
            judged = self.judge(self.given.varied(scenario), executor)
            risks[load] = self.risk(judged)
            advance(int(len(risks) <= USUAL_TRIALS))
            return judged

        required = self.pipeline.setup.requirement_pct
        found = find_budget(judged_at, start, heaviest, required, self.share, precision)
        advance(max(USUAL_TRIALS - len(risks), 0))
        at_the_end = read_scenario(self.draft.changed(changes(heaviest), "--vary"), silent=True)
        if not (required and can_differ(at_the_end)):  # no further mission could change it
            found = Budget(found.limit, found.limit, found.limit)
        return found, dict(sorted(risks.items()))

    def row(self, key: BudgetKey, found: Budget, outcome: str, heaviest: float) -> Row:
        """A key's row of the summary, from what was `found` for its load."""
        setup = self.pipeline.setup
        bounds = [key.value(found.low), key.value(found.high)]
        limit = key.value(found.limit) if outcome == "found" else math.nan
        window = {"requirement_window_s": setup.requirement_window}
        return {
            "key": key.path,
            **with_interval("limit", limit, *(bounds[::-1] if key.inverse else bounds)),
            "unit": key.unit,
            "outcome": outcome,
            "present": key.value(key.load),
            "searched_to": key.value(heaviest),
            "confidence_pct": round(100 * self.share, 10),
            "requirement_pct": setup.requirement_pct,
            **self.setting,
            "realizations": setup.realizations,
            **(window if setup.window_samples else {}),
        }

    @property
    def setting(self) -> Row:
        """The columns that name its TDI setting."""
        return setting_columns(self.pipeline.settings[0])


def _outcome(search: LimitSearch, limit: float, what: str, furthest: str) -> str:
    if math.isnan(limit):
        log.warning(
            "No value of %s meets the requirement in %g%% of missions: the other gaps alone miss "
            "it more often. --confidence sets that share.",
            what,
            100 * search.share,
        )
        return "no value meets it"
    if math.isinf(limit):
        log.warning("Every value of %s meets the requirement, as far as %s.", what, furthest)
        return "every value meets it"
    return "found"


def alone(search: LimitSearch, executor: Executor, advance: Advance) -> Limits:
    """The limit of a search's one key, with all the others unchanged."""
    (key,) = search.keys

    def changes(load: float) -> dict[str, str]:
        return {key.path: key.text(load)}

    heaviest = heaviest_within_reach(search.draft, changes, key.load, key.heaviest)
    found, risks = search.find(changes, min(key.load or 1.0, heaviest), heaviest, executor, advance)
    if found.is_unsettled:
        outcome = UNSETTLED
        _warn_of_no_limit_shown(search, found, risks)
    else:
        outcome = _outcome(search, found.limit, key.path, key.in_words(heaviest))
    if outcome == "found" and not found.low:
        _warn_of_nothing_safe(search, f"value of {key.path}", risks[0.0])
    trials = [
        {"key": key.path, "value": key.value(load)} | risk | search.setting
        for load, risk in risks.items()
    ]
    return Limits([search.row(key, found, outcome, heaviest)], trials)


def together(search: LimitSearch, executor: Executor, advance: Advance) -> Limits:
    """The factor that all the keys of a search may take at once: the low end of its interval."""
    heaviest = max(min(key.heaviest / key.load for key in search.keys), 1.0)
    heaviest = heaviest_within_reach(search.draft, search.changes_at, 1.0, heaviest)
    found, risks = search.find(
        search.changes_at, 1.0, heaviest, executor, advance, _FACTOR_PRECISION
    )
    factor = math.nan if math.isnan(found.limit) else found.low
    if factor == 0 or (math.isnan(factor) and found.is_unsettled):
        factor, outcome = math.nan, UNSETTLED
        _warn_of_nothing_safe(search, "factor", risks[0.0])
    else:
        outcome = _outcome(search, factor, "the common factor", f"{heaviest:.4g}")
    shared = with_interval("factor", factor if outcome == "found" else math.nan, factor, found.high)
    shared["factor_estimate"] = found.limit
    shared |= with_interval(_RISK, math.nan, math.nan, math.nan)
    if outcome == "found":
        unseen = Unseen(search.given.varied(search.scenario_at(factor)))
        shared |= search.risk(search.judge(unseen, executor))
        if round(shared[f"{_RISK}_ci_low"] + search.share, 12) > 1:
            log.warning(
                "At these limits, too many fresh missions miss the requirement: %.3g%%. Do not "
                "rely on them. Draw more --realizations, and vary only keys that cost data.",
                100 * shared[_RISK],
            )
    summary = []
    for key in search.keys:
        loads = Budget(key.load * factor, key.load * factor, key.load * found.high)
        summary.append(search.row(key, loads, outcome, key.load * heaviest) | shared)
    trials = [{"key": "factor", "value": own} | risks[own] | search.setting for own in risks]
    return Limits(summary, trials, factor)


def _warn_of_no_limit_shown(search: LimitSearch, found: Budget, risks: dict[float, Row]) -> None:
    """Say how far one key is shown to meet the requirement, and what it takes to show more."""
    (key,) = search.keys
    if not found.low > 0:
        _warn_of_nothing_safe(search, f"value of {key.path}", risks[0.0])
        return
    heaviest = max(risks)
    log.warning(
        "%s is shown to meet the requirement only %s to %s. At %s, where the search ends, %s",
        key.path,
        "down" if key.inverse else "up",
        key.in_words(found.low),
        key.in_words(heaviest),
        _too_close_to_tell(search, risks[heaviest]),
    )


def _warn_of_nothing_safe(search: LimitSearch, what: str, risk_without: Row) -> None:
    log.warning(
        "No %s is shown to be safe. With the other gaps alone, %s",
        what,
        _too_close_to_tell(search, risk_without),
    )


def _too_close_to_tell(search: LimitSearch, risk: Row) -> str:
    """A risk beside the most that is allowed, and the missions that would tell the two apart."""
    seen, low, high = (risk[_RISK + end] for end in ("", "_ci_low", "_ci_high"))
    allowed = round(1 - search.share, 12)
    needed = missions_to_show_share(seen, allowed) or missions_to_show_share(1 - seen, search.share)
    least = max(2 * search.pipeline.setup.realizations, missions_to_bound(search.share))
    return (
        f"{100 * seen:.3g}% of the missions miss the requirement (95% interval: {100 * low:.3g}% "
        f"to {100 * high:.3g}%), and {100 * allowed:g}% may. It takes "
        f"{'about' if needed else 'far more than'} {max(needed or 0, least):,} --realizations "
        "to settle that."
    )
