"""The study `budget`: how far may a rate or a duration go before the requirement is at risk?

For each key of the scenario that the user names, it finds by bisection the value at which a given
share of Monte Carlo missions still keeps the required duty cycle. Every value is tried on the same
missions (common random numbers). With `--together` it finds one factor on all the keys, so that
their limits hold at once. A key's *load* is its value, or the inverse of a period or a lifetime, so
a higher one is always worse. The limiting load is estimated with a 95% interval, whose low end is
shown to be safe. This module checks the options, runs a `LimitSearch` for each key, requirement and
setting of time-delay interferometry (TDI), and gathers the tables. A TDI setting is one output
variable, such as X2, at one order of interpolation.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gaptdi.base import progress, units
from gaptdi.base.errors import InputError
from gaptdi.base.notes import announce, caution, collecting
from gaptdi.base.options import describe, flag, option, parse
from gaptdi.io.inputs import Input, InputLike, open_input, scenario_of
from gaptdi.io.scenario_files import draft_of
from gaptdi.io.store.result import Result
from gaptdi.io.tdi_options import parse_tdi
from gaptdi.measures.compliance import RequirementChoice
from gaptdi.measures.running import set_up_tdi, warn_of_rare_sources
from gaptdi.montecarlo.workers import Workers
from gaptdi.scenario.model import Scenario
from gaptdi.stats.estimates import tabulate
from gaptdi.studies.budget.keys import BudgetKey, keys_named
from gaptdi.studies.budget.search import (
    USUAL_TRIALS,
    LimitSearch,
    SearchOutcome,
    missions_to_bound,
    scenario_with_loads,
)
from gaptdi.studies.cautions import notes_to_pass_on
from gaptdi.studies.results import result_of, study
from gaptdi.studies.variants import scenario_writer
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import Tdi, sentence_prefix, setting_columns


def _parse_keys(keys: str | Iterable[str], _name: str) -> tuple[str, ...]:
    return (keys,) if isinstance(keys, str) else tuple(keys)


def _parse_confidence(value: object, name: str) -> float:
    share = units.parse_share(value, name)
    if not 0 < share < 1:
        raise InputError(f'{name} must be above 0 % and below 100 %. Write it like "95%".')
    return share


@dataclass(frozen=True)
class BudgetOptions:
    """What is varied, and which share of the missions must meet the requirement."""

    vary: tuple[str, ...] = option(
        "KEY",
        "The rate or duration of a source, a subsystem, or a key such as downlink.storage. May be "
        "repeated: each key is varied alone, unless --together is given.",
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


@study(BudgetOptions, RequirementChoice, Tdi, Workers)
def budget(source: InputLike, vary: str | Iterable[str], **keywords: Any) -> Result:
    """Find the largest rate or duration at which enough missions still meet the requirement.

    For a period, such as `every`, it is the smallest. Each limit holds with the other keys
    unchanged. With `together`, all hold at once. Of several requirements, each is searched at its
    own confidence, and the column `requirement` names the one that sets the limit.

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
    study_input = open_input(source)
    scenario = study_input.scenario_to_vary or scenario_of(study_input, "budget")
    keys = keys_named(options.vary or [""], scenario)  # so that an empty list is refused too
    paths = tuple(key.path for key in keys)
    choice = parse(RequirementChoice, keywords)
    inputs = _input_per_requirement(study_input, scenario, choice.requirement)
    confidences = [options.confidence or i.setup.requirement_confidence or 0.95 for i in inputs]
    confidence = max(confidences)
    _check_missions(scenario, confidence, together=options.together)
    if options.together:
        keys = _scalable_keys(keys)
    elif len(set(paths)) > 1:
        caution(
            "limits-hold-alone",
            "Each limit holds alone, and with several set at once the requirement is missed more "
            "often. --together finds limits that hold at once.",
        )
    if "downlink.storage" in paths:
        _caution_of_latency(scenario, inputs)
    warn_of_rare_sources(scenario)
    draft, pipeline = draft_of(scenario), set_up_tdi(tdi, study_input.setup)
    labels = [setting_columns(setting) for setting in pipeline.settings]
    groups = [keys] if options.together else [[key] for key in keys]
    trials, outcomes = USUAL_TRIALS * len(groups) * len(labels) * len(inputs), []
    with parse(Workers, keywords).open() as executor, progress.track("trials", trials) as advance:
        for group, setting in itertools.product(groups, pipeline.settings):
            searches = []
            for one_input, share in zip(inputs, confidences, strict=True):
                of_setting = Pipeline(tdi, one_input.setup, pipeline.shifts, [setting])
                searches.append(LimitSearch(one_input, draft, of_setting, share, executor, advance))
            prefix = sentence_prefix(setting_columns(setting), labels)
            outcomes.append(_tightest(searches, group, prefix, together=options.together))
    settings = describe(tdi, replace(options, vary=paths, confidence=confidence), choice)
    tables = {
        "summary": tabulate(row for outcome in outcomes for row in outcome.summary),
        "search": tabulate(row for outcome in outcomes for row in outcome.trials),
    }
    # The scenario is written at the strictest TDI setting's factor, if each setting has one.
    factor, files = float(np.min([outcome.load.value for outcome in outcomes])), None
    if options.together and math.isfinite(factor):
        files = scenario_writer(
            scenario_with_loads(draft, {key: key.rounded(key.load * factor) for key in keys}),
            "Written by gaptdi budget --together, with every limit set.",
            {key.path: key.format(key.load * factor) for key in keys},
            "gaptdi budget",
            lambda: notes_to_pass_on(scenario, result.notes),  # called when the result is saved
        )
    result: Result = result_of("budget", study_input, settings, tables, files=files)
    return result


def _input_per_requirement(study_input: Input, scenario: Scenario, name: str | None) -> list[Input]:
    """Copies of the input with one requirement each: the one of this name, or else all in turn."""
    if name or not scenario.requirements:
        return [study_input.judged_by_one(name)]
    return [study_input.judged_by_one(requirement.name) for requirement in scenario.requirements]


def _caution_of_latency(scenario: Scenario, inputs: Sequence[Input]) -> None:
    """The bisection assumes that more storage on board is always better. Say if it may not be."""
    limits_latency = any(r.latency for each in inputs for r in each.setup.requirements)
    if limits_latency and scenario.downlink and scenario.downlink.order == "oldest-first":
        caution(
            "storage-and-latency",
            "Sent oldest first, a larger recorder loses less and delays more, so a requirement on "
            "latency may hold only up to some size. Check it at the limit with latency.",
        )


def _tightest(
    searches: Sequence[LimitSearch], keys: Sequence[BudgetKey], prefix: str, *, together: bool
) -> SearchOutcome:
    """Search for each requirement, and keep the outcome and the notes of the lowest limit.

    If another requirement's interval reaches a lower load, the interval is widened to that load.
    `prefix` begins each note. It names the TDI setting, if the study has several.
    """
    outcomes = []
    for search in searches:
        with collecting(silent=True) as notes:
            outcomes.append((search.together(keys) if together else search.alone(*keys), notes))
    # A load of NaN means that none passes, which is the tightest limit of all.
    outcome, notes = min(outcomes, key=lambda pair: np.nan_to_num(pair[0].load, nan=-1).tolist())
    least_sure, its_notes = min(outcomes, key=lambda pair: pair[0].load.low)
    # With `together` this is never so, as a factor's value is the low end of its interval.
    if least_sure.load.low < outcome.load.low:
        (key,), (row,) = keys, outcome.summary
        safe_end = {"high" if key.inverse else "low": key.value(least_sure.load.low)}
        row["limit"] = row["limit"]._replace(**safe_end)
        notes += [note for note in its_notes if note.code == "limit-not-shown"]
    for note in notes:
        announce(replace(note, text=prefix + note.text))
    return outcome


def _check_missions(scenario: Scenario, confidence: float, *, together: bool) -> None:
    """Refuse a confidence that is too high for the number of missions.

    It takes `least` missions for one to be allowed to miss, and `to_bound` for the limit to have
    an interval. A common factor is taken from its interval, so it needs the second number.
    """
    least, to_bound = math.ceil(1 / (1 - confidence) - 1e-6), missions_to_bound(confidence)
    if scenario.is_random and scenario.realizations < (to_bound if together else least):
        needs = f"{least:,}, and {to_bound:,} to give the limit an interval"
        if together:
            needs = f"{to_bound:,} to give the factor the interval that it is taken from"
        raise InputError(
            f"A confidence of {100 * confidence:.10g}% cannot be shown with "
            f"{scenario.realizations:,} missions. It takes at least {needs}. Raise --realizations, "
            "or lower --confidence."
        )


def _scalable_keys(keys: Sequence[BudgetKey]) -> list[BudgetKey]:
    """The distinct keys. Refuse any that a common factor cannot move, or would move twice."""
    distinct = list(dict.fromkeys(keys))
    for key in distinct:
        if not key.load:
            raise InputError(
                f"--vary: {key.path} makes no gaps now, and no factor would change that. "
                "Give it a first guess with --set."
            )
    for one, other in itertools.combinations(distinct, 2):
        if (one.source, one.mode, one.quantity) == (other.source, other.mode, other.quantity):
            raise InputError(f"--vary: {one.path} and {other.path} say the same. Keep one of them.")
    return distinct
