"""How far may a source's rate or duration go before the requirement is at risk?"""

import functools
import logging
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from gaptdi.base import units
from gaptdi.base.errors import InputError
from gaptdi.base.options import (
    describe,
    option,
    parse,
    takes,
)
from gaptdi.core.gaps import Floats
from gaptdi.core.tables import Row, from_rows
from gaptdi.inputs.source import Input, InputLike, open_input, scenario_of
from gaptdi.inputs.tdi_options import parse_tdi
from gaptdi.montecarlo.runner import Executor, run
from gaptdi.montecarlo.workers import Workers
from gaptdi.scenario.draft import Draft
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.overrides import split_key
from gaptdi.stats.estimator import with_interval
from gaptdi.stats.limit_search import find_budget
from gaptdi.store.result import Result
from gaptdi.studies.common.budget_keys import BudgetKey, budget_keys, key_at, within_reach
from gaptdi.studies.common.cautions import warn_of_rare_sources
from gaptdi.studies.common.judged import Judged
from gaptdi.studies.common.results import result_of
from gaptdi.studies.common.running import set_up_tdi
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import Tdi, setting_columns

log = logging.getLogger(__name__)


def _parse_keys(keys: str | Iterable[str], _name: str) -> tuple[str, ...]:
    return (keys,) if isinstance(keys, str) else tuple(keys)


def _parse_confidence(value: object, name: str) -> float:
    share = units.parse_share(value, name)
    if not 0 < share < 1:
        raise InputError(f'{name} must be above 0 % and below 100 %. Write it like "95%".')
    return share


@dataclass(frozen=True)
class BudgetOptions:
    """What is varied, and how sure the requirement must be."""

    vary: tuple[str, ...] = option(
        "KEY",
        "The rate or duration of a source. May be repeated: each is varied alone.",
        _parse_keys,
        default=(),
        repeats=True,
        required=True,
        write=" ".join,
    )
    confidence: float | None = option(
        "PERCENT",
        "The share of missions that must meet the requirement. Default: the requirement's "
        "confidence, or 95%.",
        _parse_confidence,
    )


@takes(BudgetOptions, Tdi, Workers)
def budget(source: InputLike, vary: str | Iterable[str], **keywords: Any) -> Result:
    """Find the largest rate or duration at which enough missions still meet the requirement.

    For a period, such as `every`, it is the smallest.

    Parameters
    ----------
    source : Scenario, Result, path or name
        A scenario, or a stored run.
    vary : str, or list of str
        The path of each key, such as "unplanned.payload.duration".

    Returns
    -------
    Result
        With the table summary: a row for each key, with its `limit` in the `unit` given.

    Examples
    --------
    >>> scenario = gaptdi.load_scenario("unplanned", realizations=100)
    >>> row = gaptdi.budget(scenario, "unplanned.payload.duration").summary.iloc[0]
    >>> print(row.outcome, row.present, row.unit, row.limit > row.present)
    found 66.0 h True
    """
    options, tdi = parse(BudgetOptions, {**keywords, "vary": vary}), parse_tdi(keywords)
    given = open_input(source)
    scenario = given.scenario_to_vary or scenario_of(given, "budget")
    draft, known = Draft.of(scenario), budget_keys(scenario)
    paths = tuple(".".join(split_key(draft.root, key)) for key in options.vary)
    keys = [key_at(path, known) for path in paths or [""]]
    share = options.confidence or scenario.requirement_confidence or 0.95
    check_missions(scenario, share)
    warn_of_rare_sources(scenario)
    whole = set_up_tdi(tdi, given.outline)
    with parse(Workers, keywords).open() as executor:
        rows = [
            _search(
                within_reach(key, draft), given, draft, whole.with_settings([one]), share, executor
            )
            for key in keys
            for one in whole.settings
        ]
    if len(set(paths)) > 1:
        log.warning(
            "Each limit holds alone, with the other keys unchanged. Set at once, they miss the "
            "requirement more often. --together finds limits that hold at once."
        )
    settings = describe(tdi, replace(options, vary=paths, confidence=share))
    return result_of("budget", given, settings, {"summary": from_rows(rows)})


def _missions_to_bound(share: float) -> int:
    """With fewer, none may miss even where more than `1 - share` of all missions do."""
    return math.ceil(math.log(0.025) / math.log(share))


def check_missions(scenario: Scenario, share: float) -> None:
    """Refuse a confidence so high that not even one of the missions drawn may miss."""
    least = math.ceil(1 / (1 - share) - 1e-6)
    if scenario.is_random and scenario.realizations < least:
        raise InputError(
            f"A confidence of {100 * share:.10g}% cannot be shown with {scenario.realizations:,} "
            f"missions. It takes at least {least:,}, and {_missions_to_bound(share):,} to give the "
            "limit an interval. Raise --realizations, or lower --confidence."
        )


def _duty_cycles(
    key: BudgetKey, given: Input, draft: Draft, pipeline: Pipeline, executor: Executor, load: float
) -> Floats:
    scenario = draft.changed({key.path: key.text(load)}, "--vary").read(warn=False)
    found = run(given.varied(scenario), [Judged(pipeline)], executor)
    return found["judged_pct"][:, 0]


def _search(
    key: BudgetKey, given: Input, draft: Draft, pipeline: Pipeline, share: float, executor: Executor
) -> Row:
    outline = pipeline.outline
    found = find_budget(
        functools.partial(_duty_cycles, key, given, draft, pipeline, executor),
        min(key.load or 1.0, key.heaviest),
        key.heaviest,
        outline.requirement_pct,
        share,
    )
    bounds = [key.value(found.low), key.value(found.high)]
    limit, furthest = key.value(found.limit), key.value(key.heaviest)
    outcome = "found"
    if math.isnan(found.limit):
        outcome = "no value meets it"
        log.warning("No value of %s meets the requirement: the other gaps alone miss it.", key.path)
    elif math.isinf(found.limit):
        outcome, limit = "every value meets it", math.nan
        log.warning(
            "Every value of %s meets the requirement, as far as %.4g %s.",
            key.path,
            furthest,
            key.unit,
        )
    elif not found.low:
        log.warning(
            "The limit's interval reaches zero. More --realizations would narrow it: "
            "it takes at least %d, and more if the other gaps alone come close.",
            _missions_to_bound(share),
        )
    return {
        "key": key.path,
        **with_interval("limit", limit, *(bounds[::-1] if key.inverse else bounds)),
        "unit": key.unit,
        "outcome": outcome,
        "present": key.value(key.load),
        "searched_to": furthest,
        "confidence_pct": round(100 * share, 10),
        "requirement_pct": outline.requirement_pct,
        **setting_columns(pipeline.settings[0]),
        "realizations": outline.realizations,
        **({"requirement_window_s": outline.requirement_window} if outline.window_samples else {}),
    }
