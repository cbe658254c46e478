"""`risk`: how likely is a very bad mission, and what does one look like?

A mission is *bad* if its duty cycle is below the requirement. Plain Monte Carlo would need 400
million missions to give a probability of one in a million to 10%. So `importance_sampling.py` draws
from a proposal in which bad missions are common, and gives each mission a weight that undoes this.
This module has the command's options, and makes its tables from the weighted missions. It does so
for each *setting* of time-delay interferometry (TDI). An *unknown* is an uncertain rate or factor,
which each mission draws once.

The missions come in three *stages*. A *pilot* of plain Monte Carlo draws *nominal* ones, from the
scenario as it is. Rounds of *adaptation* then fit the proposal by the cross-entropy method. Only
the last stage, the *estimation*, gives the weighted estimate. Its *outcome* is one of these:

- "found" if its interval is as narrow as was asked for, and "rough" if the missions ran out first;
- "exact" if no draw can change the answer;
- "not trusted" if the weights failed a check, and "none found" if no mission was bad. The interval
  is then that of the nominal missions alone.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gaptdi.base import limits, progress, units
from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError
from gaptdi.base.notes import caution
from gaptdi.base.options import describe, option, parse
from gaptdi.core.mission import MissionSetup
from gaptdi.core.tables import Row
from gaptdi.io.inputs import InputLike, open_input, scenario_of
from gaptdi.io.store.result import Result
from gaptdi.io.tdi_options import parse_tdi
from gaptdi.measures.compliance import RequirementChoice
from gaptdi.measures.requirement import RISK, describe_miss, judged_columns
from gaptdi.measures.running import set_up_tdi
from gaptdi.measures.unknowns import can_differ, unknowns_of
from gaptdi.montecarlo.workers import Workers
from gaptdi.scenario.distributions import ALMOST_ONE
from gaptdi.scenario.model import Scenario
from gaptdi.simulation.sampler import DrawnMissions
from gaptdi.stats.estimates import (
    FEWEST_OCCURRENCES,
    Estimate,
    Estimator,
    effective_count,
    tabulate,
)
from gaptdi.studies.results import result_of, study
from gaptdi.studies.risk.importance_sampling import StageSamples, estimate_risk, relative_error
from gaptdi.studies.risk.samples import BudgetedSampler, WeightedSample
from gaptdi.tdi.settings import Tdi, sentence_prefix, setting_columns

_PRECISION = 0.1
_FEWEST_MISSIONS = 100
_DEFAULT_WORK = 450_000_000
"""Under a minute of computing. The unit of work is one outage that depends on no other."""
_WORK_OF_A_MISSION, _WORK_OF_A_SOURCE, _WORK_OF_A_DEPENDENT_EVENT = 1000, 200, 30
_FIRST_COLUMNS = {
    "summary": (),
    "sources": ("source",),
    "unknowns": ("input",),
    "tail": ("below_pct",),
}
_TAIL_LEVELS = 40
_FEWEST_BELOW_A_LEVEL = 20


def _parse_precision(value: object, name: str) -> float:
    share = units.parse_share(value, name)
    if not 0.001 <= share < 1:
        raise InputError(f'{name} must be from 0.1 % to below 100 %. Write it like "10%".')
    return share


def _parse_missions(value: object, name: str) -> int:
    count = units.parse_integer(value, name, least=_FEWEST_MISSIONS)
    limits.REALIZATIONS.check(count, name, "Ask for fewer.")
    return count


@dataclass(frozen=True)
class RiskOptions:
    """What counts as a bad mission, and how well its chance must be known."""

    below: float | None = option(
        "PERCENT",
        "A mission is bad if it keeps less than this, in its worst window if the requirement has "
        "a window. Default: the requirement.",
        units.parse_share,
    )
    precision: float = option(
        "PERCENT",
        "Stop once the 95% interval is within this share of the chance. Default: 10%.",
        _parse_precision,
        default=_PRECISION,
    )
    max_missions: int | None = option(
        "N",
        "Draw no more missions than this for a TDI setting. One with far more outages than usual "
        "counts as several. Default: under a minute of work, and more for a finer precision.",
        _parse_missions,
    )


@study(RiskOptions, RequirementChoice, Tdi, Workers)
def risk(source: InputLike = None, **keywords: Any) -> Result:
    """Find the chance of a very bad mission, far below what plain Monte Carlo can see.

    The method is importance sampling: missions are drawn so that bad ones are common, and are
    then weighted by their likelihood ratios.

    Parameters
    ----------
    source : Scenario, Result, path or name, optional
        A scenario, or a stored run. By default it is the newest run in results/.

    Returns
    -------
    Result
        The table summary has a row for each TDI setting, with `p_below_requirement` from 0 to 1.
        Read its `outcome`: unless that is "found", "rough" or "exact", only the interval holds.
        The tables sources and unknowns describe a bad mission, and tail has other levels.

    Examples
    --------
    >>> row = gaptdi.risk("unplanned", below="82%").summary.iloc[0]
    >>> print(row.outcome, f"{row.p_below_requirement:.0e}")
    found 8e-07
    """
    options, tdi, opened = parse(RiskOptions, keywords), parse_tdi(keywords), open_input(source)
    choice = parse(RequirementChoice, keywords)
    scenario = scenario_of(opened, "risk").judged_by_one(choice.requirement)
    if options.below is not None:
        if choice.requirement and scenario.requirements:
            raise InputError(
                f"--below is for the duty cycle, and {choice.requirement} is not. Keep one."
            )
        scenario = replace(scenario, requirement=options.below, requirements=())
    pipeline = set_up_tdi(tdi, DrawnMissions(scenario).setup)
    setup = replace(pipeline.setup, is_monte_carlo=can_differ(scenario))
    budget = options.max_missions or _default_budget(scenario, options.precision)
    if _is_certain(setup):
        budget = _FEWEST_MISSIONS
    rows: dict[str, list[Row]] = {name: [] for name in _FIRST_COLUMNS}
    with (
        parse(Workers, keywords).open() as executor,
        progress.track("missions", budget * len(pipeline.settings)) as advance,
    ):
        for setting in pipeline.settings:
            of_setting, label = pipeline.with_settings([setting]), setting_columns(setting)
            sampler = BudgetedSampler(scenario, of_setting, executor, budget, advance)
            stages = estimate_risk(sampler, options.precision)
            advance(sampler.left)
            summary = _summary_row(stages, setup, options.precision, sampler.missions)
            prefix = sentence_prefix(label, list(map(setting_columns, pipeline.settings)))
            _caution_if_imprecise(summary, stages, options.precision, sampler.spent, prefix)
            rows["summary"].append(label | summary)
            rows["sources"] += [row | label for row in _source_rows(stages, scenario, setup)]
            rows["unknowns"] += [row | label for row in _unknown_rows(stages, scenario)]
            if not setup.requirements:  # several named requirements have no one duty cycle
                rows["tail"] += [row | label for row in _tail_rows(stages, setup)]
    tables = {name: tabulate(rows[name], first) for name, first in _FIRST_COLUMNS.items()}
    settings, conclusions = describe(tdi, options, choice), _conclusions(rows["summary"])
    return result_of("risk", opened, settings, tables, conclusions=conclusions)


def _conclusions(summary: list[Row]) -> Iterator[str]:
    """The odds of a bad mission, in each TDI setting whose estimate is trusted and below a half."""
    for row in summary:
        if row["outcome"] in ("found", "rough") and row[RISK].value < 0.5:
            odds = float(f"{1 / row[RISK].value:.2g}")
            prefix = sentence_prefix(row, summary)
            yield f"{prefix}About one mission in {odds:,.10g} {describe_miss(row)}."


def _is_certain(setup: MissionSetup) -> bool:
    """Whether no draw can change the answer: nothing is random, or nothing is required."""
    is_random, is_anything_required = setup.is_monte_carlo, setup.requirement or setup.requirements
    return not (is_random and is_anything_required)


def _default_budget(scenario: Scenario, precision: float) -> int:
    """How many missions may be drawn. It goes by counts, so that it is the same on any machine."""
    events = scenario.usual_events
    dependent = {source.key for source in scenario.sources if source.needs_event_loop}
    is_slow_to_measure = scenario.requirement_window or scenario.channels_differ
    effort = 2 if is_slow_to_measure else 1
    work: float = effort * (_WORK_OF_A_MISSION + _WORK_OF_A_SOURCE * len(events))
    work += sum(
        count * (_WORK_OF_A_DEPENDENT_EVENT if key in dependent else effort)
        for key, count in events.items()
    )
    for_precision = max(_PRECISION / precision, 1) ** 2
    return int(min(max(_DEFAULT_WORK / work, 2000) * for_precision, limits.REALIZATIONS.most))


def _summary_row(stages: StageSamples, setup: MissionSetup, precision: float, missions: int) -> Row:
    """The probability of a bad mission. If in doubt, plain Monte Carlo gives its interval."""
    probability, nominal = stages.probability(), stages.nominal_probability()
    outcome = "found" if relative_error(probability) <= precision else "rough"
    if _is_certain(setup):
        outcome, probability = "exact", Estimate.exact(probability.value)
        nominal = probability
    elif stages.doubt or not probability.value:
        outcome = "not trusted" if stages.doubt else "none found"
        probability = nominal._replace(value=min(max(probability.value, nominal.low), nominal.high))
    return {
        RISK: probability,
        "outcome": outcome,
        "precision_pct": 100 * relative_error(probability) if probability.value else math.nan,
        f"{RISK}_bound": max(nominal.high, probability.high),  # holds even if the weights mislead
        "sampling": "tilted" if stages.is_weighted else "plain",  # tilted: from the proposal
        "effective_bad_missions": effective_count(stages.estimation.bad_weights),
        "requirement_pct": setup.requirement_pct,
        "realizations": missions,
        **judged_columns(setup),
    }


def _caution_if_imprecise(
    summary: Row, stages: StageSamples, precision: float, spent: int, prefix: str
) -> None:
    """Say what an outcome other than "found" or "exact" means, and what would help.

    `spent` is the budget used, in which a mission with many outages counts as several. `prefix`
    names the TDI setting, if the study has several.
    """
    probability, drawn = summary[RISK], summary["realizations"]
    if summary["outcome"] == "not trusted":
        caution(
            "risk-not-trusted",
            f"{prefix}The estimate cannot be trusted: {stages.doubt}. The missions drawn without "
            f"importance sampling show only that the chance is below {probability.high:.2g}; more "
            "--max-missions may settle it.",
        )
    elif summary["outcome"] == "none found":
        caution(
            "risk-none-found",
            f"{prefix}None of the {drawn:,} missions was that bad, so the estimate of zero cannot "
            f"be trusted. The chance is below {probability.high:.2g}, and may be far less.",
        )
    elif summary["outcome"] == "rough":
        shortfall = (relative_error(probability) / precision) ** 2 - 1  # as error ~ 1 / sqrt(N)
        needed = spent + len(stages.estimation) * spent / drawn * shortfall
        caution(
            "risk-rough",
            f"{prefix}After {drawn:,} missions the chance is known to "
            f"{summary['precision_pct']:.3g}%, and not to {100 * precision:g}%. That takes about "
            f"{math.ceil(needed / 1000) * 1000:,} --max-missions.",
        )


def _source_rows(stages: StageSamples, scenario: Scenario, setup: MissionSetup) -> list[Row]:
    """Each source's outages in a bad mission and in any. The largest rise in downtime is first."""
    rows, sample = [], stages.estimation
    for place, (gap_type, source) in enumerate(setup.sources):
        row: Row = {"gap_type": gap_type, "source": source}
        can_occur = scenario.usual_events[gap_type, source] > 0
        for name in ("downtime_days", "events", "longest_outage_days"):
            values = sample.arrays[name][:, place]
            row |= _means(
                sample, name, values, is_monte_carlo=setup.is_monte_carlo, can_occur=can_occur
            )
        rows.append(row)
    usual, if_bad = "mean_downtime_days", "mean_downtime_days_if_below"
    return sorted(rows, key=lambda row: row[usual].value - row[if_bad].value)


def _unknown_rows(stages: StageSamples, scenario: Scenario) -> Iterator[Row]:
    """The mean value of each unknown in a bad mission, and in any mission."""
    from scipy.special import ndtr

    sample = stages.estimation
    for place, unknown in enumerate(unknowns_of(scenario)):
        # A mission's score is the standard normal deviate at the quantile of its unknown.
        quantiles = ndtr(sample.arrays["scores"][:, place]).clip(1e-300, ALMOST_ONE)
        means = _means(sample, "value", unknown.distribution.quantile(quantiles))
        yield {"input": unknown.name, **means, "unit": unknown.unit}


def _means(
    sample: WeightedSample,
    name: str,
    values: Floats,
    *,
    is_monte_carlo: bool = True,
    can_occur: bool = True,
) -> Row:
    """The weighted means of some non-negative `values`: over the bad missions, and over all.

    If a few missions carry a whole mean, the truth may be far larger than they show. The interval
    then has no upper end, unless the values are zero because the source cannot occur.
    """

    def mean(values: Floats, weights: Floats) -> Estimate:
        if not weights.any():
            return Estimate(math.nan)
        estimate = Estimator(is_monte_carlo, weights / weights.max()).mean(values, (0, math.inf))
        is_seldom = not values.all() and effective_count(weights * values) < FEWEST_OCCURRENCES
        is_unbounded = is_monte_carlo and can_occur and is_seldom
        return estimate._replace(high=math.nan) if is_unbounded else estimate

    return {
        f"mean_{name}_if_below": mean(values[sample.is_bad], sample.weights[sample.is_bad]),
        f"mean_{name}": mean(values, _post_stratified_weights(sample)),
    }


def _post_stratified_weights(sample: WeightedSample) -> Floats:
    """The weights, with those of the good missions scaled so that the mean of all is one.

    The bad missions then have exactly their estimated probability. So a mean over all missions is
    never below that probability times the mean over the bad ones.
    """
    bad, good = sample.bad_weights, sample.weights * ~sample.is_bad
    good_total = len(sample) - bad.sum()
    return bad + good * good_total / good.sum() if good.any() and good_total > 0 else sample.weights


def _tail_rows(stages: StageSamples, setup: MissionSetup) -> Iterator[Row]:
    """The probability of falling below other duty cycles, wherever enough missions show it.

    The last stage aims at the requirement, so milder levels also use the earlier stages' missions.
    """
    required, median = setup.requirement_pct, float(np.median(stages.pilot.duty_cycle_pct))
    leeway = max(abs(median - required), float(stages.pilot.duty_cycle_pct.std())) / 8
    levels = np.linspace(min(required, median) - leeway, max(required, median), _TAIL_LEVELS)
    everything = stages.estimation
    if stages.is_weighted:
        samples = [stages.pilot, *stages.adaptation, stages.estimation]
        everything = WeightedSample.joined(samples, ("judged_pct", "log_weight"))
    for level in np.unique(levels[levels > 0]):
        sample = stages.estimation if level <= required + leeway else everything
        is_below, weights = sample.duty_cycle_pct < level, sample.weights
        if effective_count(weights * is_below) >= _FEWEST_BELOW_A_LEVEL:
            estimator = Estimator(setup.is_monte_carlo, weights if stages.is_weighted else None)
            yield {"below_pct": float(level), "p_below": estimator.probability(is_below)}
