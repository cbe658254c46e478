"""How far may a source's rate or duration go before the requirement is at risk?"""

import itertools
import logging
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from gaptdi.base import progress, units
from gaptdi.base.errors import InputError
from gaptdi.base.options import describe, flag, option, parse, takes
from gaptdi.core.tables import from_rows
from gaptdi.io.inputs import InputLike, open_input, scenario_of
from gaptdi.io.scenario_files import draft_of
from gaptdi.io.store.result import Result
from gaptdi.io.tdi_options import parse_tdi
from gaptdi.measures.cautions import warn_of_rare_sources
from gaptdi.measures.running import set_up_tdi
from gaptdi.montecarlo.workers import Workers
from gaptdi.scenario.model import Scenario
from gaptdi.studies.common.budget_keys import BudgetKey, keys_named
from gaptdi.studies.common.results import result_of
from gaptdi.studies.deciding.limits import (
    USUAL_TRIALS,
    LimitSearch,
    alone,
    missions_to_bound,
    together,
)
from gaptdi.studies.deciding.variants import scenario_writer
from gaptdi.tdi.settings import Tdi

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
        "The rate or duration of a source, or a subsystem. May be repeated: each key is varied "
        "alone, unless --together is given.",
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
    together: bool = flag("Find limits that hold at once: one common factor on all the keys.")


@takes(BudgetOptions, Tdi, Workers)
def budget(source: InputLike, vary: str | Iterable[str], **keywords: Any) -> Result:
    """Find the largest rate or duration at which enough missions still meet the requirement.

    For a period, such as `every`, it is the smallest. Each limit holds with the other keys
    unchanged. With `together`, all hold at once.

    Parameters
    ----------
    source : Scenario, Result, path or name
        A scenario, or a stored run.
    vary : str, or list of str
        The path of each key, such as "unplanned.payload.duration". The name of a subsystem stands
        for one key of each of its sources: the duration, or else the rate or the life.

    Returns
    -------
    Result
        With the tables summary and search. The summary has a row for each key, with its `limit`
        in the `unit` given. With `together` it also has the common `factor`, from the safe end of
        its interval, and the folder gets a scenario.yaml with all the limits set.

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
    keys = keys_named(options.vary or [""], scenario)
    share = options.confidence or scenario.requirement_confidence or 0.95
    check_missions(scenario, share, together=options.together)
    groups = [_checked_group(keys)] if options.together else [[key] for key in keys]
    warn_of_rare_sources(scenario)
    whole = set_up_tdi(tdi, given.setup)
    searches = [
        LimitSearch(given, draft_of(scenario), group, whole.with_settings([one]), share)
        for group in groups
        for one in whole.settings
    ]
    find = together if options.together else alone
    with (
        parse(Workers, keywords).open() as executor,
        progress.track("trials", USUAL_TRIALS * len(searches)) as advance,
    ):
        found = [find(search, executor, advance) for search in searches]
    paths = tuple(key.path for key in keys)
    if len(set(paths)) > 1 and not options.together:
        log.warning(
            "Each limit holds alone, with the other keys unchanged. Set at once, they miss the "
            "requirement more often. --together finds limits that hold at once."
        )
    settings = describe(tdi, replace(options, vary=paths, confidence=share))
    tables = {
        "summary": from_rows(row for limits in found for row in limits.summary),
        "search": from_rows(row for limits in found for row in limits.trials),
    }
    files = None
    if options.together and not any(math.isnan(limits.factor) for limits in found):
        factor = min(limits.factor for limits in found)
        if math.isfinite(factor):
            heading = "Written by gaptdi budget --together, with every limit set."
            changes = {key.path: key.in_words(key.load * factor) for key in searches[0].keys}
            files = scenario_writer(
                searches[0].scenario_at(factor), heading, changes, "gaptdi budget"
            )
    return result_of("budget", given, settings, tables, files=files)


def check_missions(scenario: Scenario, share: float, *, together: bool = False) -> None:
    """Refuse a confidence too high for the missions drawn.

    At least one of them must be free to miss. A common factor also needs its interval.
    """
    least, to_bound = math.ceil(1 / (1 - share) - 1e-6), missions_to_bound(share)
    if scenario.is_random and scenario.realizations < (to_bound if together else least):
        needs = f"{least:,}, and {to_bound:,} to give the limit an interval"
        if together:
            needs = f"{to_bound:,} to give the factor the interval that it is taken from"
        raise InputError(
            f"A confidence of {100 * share:.10g}% cannot be shown with {scenario.realizations:,} "
            f"missions. It takes at least {needs}. Raise --realizations, or lower --confidence."
        )


def _checked_group(keys: Sequence[BudgetKey]) -> list[BudgetKey]:
    """The distinct keys, once it is sure that one factor can move them all."""
    distinct = list(dict.fromkeys(keys))
    for key in distinct:
        if not key.load:
            raise InputError(
                f"--vary: {key.path} makes no gaps now, and no factor would change that. "
                "Give it a first guess with --set."
            )
    for one, other in itertools.combinations(distinct, 2):
        if (one.source, one.quantity) == (other.source, other.quantity):
            raise InputError(f"--vary: {one.path} and {other.path} say the same. Keep one of them.")
    return distinct
