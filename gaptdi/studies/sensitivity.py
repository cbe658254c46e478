"""`sensitivity`: which unknown is worth measuring, and how much is chance that none can remove?

This is variance-based global sensitivity analysis (Saltelli et al., "Global Sensitivity Analysis:
The Primer", 2008). The output is the duty cycle after time-delay interferometry (TDI), in each TDI
setting: one variable, such as X2, at one order of interpolation. The inputs are the scenario's
*unknowns*, which are the rates and factors that each Monte Carlo mission draws once, and *chance*,
which is all else that it draws. Each input gets a first-order and a total Sobol index.

The indices come from the pick-freeze design: two independent sets of missions, A and B, are drawn
again with one input swapped between them. A mission's number fixes its random numbers, so all else
stays as it was. The estimator is that of Azzini, Mara and Rosati (2021). The set A is also drawn
with each unknown held low, and then high, to show how far that moves the duty cycle.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.base.notes import caution
from gaptdi.base.options import describe, parse
from gaptdi.core.mission import MissionSetup
from gaptdi.core.tables import Row
from gaptdi.io.inputs import InputLike, open_input, scenario_of
from gaptdi.io.store.result import Result
from gaptdi.io.tdi_options import parse_tdi
from gaptdi.measures.counts import DutyCycles
from gaptdi.measures.requirement import RISK, judged_columns
from gaptdi.measures.running import set_up_tdi, warn_of_rare_sources
from gaptdi.measures.unknowns import CHANCE, Unknown, can_differ, unknowns_of
from gaptdi.montecarlo.runner import Executor, Job, run_each
from gaptdi.montecarlo.workers import Workers
from gaptdi.scenario.model import Scenario
from gaptdi.simulation.events import FixedUnknown
from gaptdi.simulation.sampler import DrawnMissions, SamplerOptions
from gaptdi.stats.estimates import Estimate, Estimator, effective_count, tabulate
from gaptdi.studies.results import result_of, study
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import Tdi, sentence_prefix, setting_columns

_MEAN = "mean_tdi_duty_cycle_pct"
_FIRST_OF_B = 1 << 30
"""Missions are numbered, and the set B starts at this number, beyond any of the set A."""
_EXTREMES = {"p05": 0.05, "p95": 0.95}
"""The quantiles at which each unknown is also held fixed."""
_FEWEST_PAIRS = 20
"""If fewer pairs of missions carry the variance, the intervals of the indices are too narrow."""


@study(Tdi, Workers)
def sensitivity(source: InputLike = None, **keywords: Any) -> Result:
    """Share the variance of the duty cycle among the scenario's unknowns, and chance.

    An unknown is a rate that follows a distribution, or an uncertain factor. Its `first_order`
    Sobol index is the share of the variance that knowing it would remove, on average. Its `total`
    index adds what it does together with the others. The `total` of chance is what would be left
    if every unknown were known.

    Parameters
    ----------
    source : Scenario, Result, path or name, optional
        A scenario, or a stored run. By default it is the newest run in results/.

    Returns
    -------
    Result
        With the table summary: a row for each unknown and one for chance, in each TDI setting.
        Shares and probabilities are from 0 to 1.

    Examples
    --------
    >>> rate = "unplanned.payload.rate_per_year={uniform: {min: 0, max: 20}}"
    >>> scenario = gaptdi.load_scenario("unplanned", set=[rate], realizations=200)
    >>> summary = gaptdi.sensitivity(scenario).summary
    >>> summary.input.tolist(), summary.first_order.round(1).tolist()
    (['unplanned.payload.rate_per_year', 'chance'], [0.9, 0.1])
    """
    tdi, opened = parse_tdi(keywords), open_input(source)
    scenario = scenario_of(opened, "sensitivity")
    pipeline = set_up_tdi(tdi, opened.setup)
    warn_of_rare_sources(scenario)
    with parse(Workers, keywords).open() as executor:
        rows = sensitivity_rows(scenario, pipeline, executor)
    tables = {"summary": tabulate(rows)}
    return result_of("sensitivity", opened, describe(tdi), tables, conclusions=_conclusions(rows))


def _conclusions(rows: list[Row]) -> Iterator[str]:
    """Name the unknown with the largest first-order index, in the first TDI setting."""
    best = rows[0]
    if best["input"] != CHANCE and best["first_order"].low > 0:
        rival = rows[1]
        is_close = rival["input"] != CHANCE and rival["first_order"].high >= best["first_order"].low
        doubt = f" {rival['input']} may remove as much, within the 95% intervals."
        yield (
            f"{sentence_prefix(best, rows)}Knowing {best['input']} would remove about "
            f"{best['first_order'].value:.0%} of the variance, the most of any unknown."
            + (doubt if is_close else "")
        )


def sensitivity_rows(scenario: Scenario, pipeline: Pipeline, executor: Executor) -> list[Row]:
    """The summary. In each TDI setting the unknowns come first, by their index, and then chance."""
    unknowns, measures = unknowns_of(scenario), [DutyCycles(pipeline)]
    swaps = {name: _pick_freeze(name, unknowns) for name in [*(u.name for u in unknowns), CHANCE]}
    held = [_held_at(unknown, quantile) for unknown in unknowns for quantile in _EXTREMES.values()]
    sets = list(dict.fromkeys(itertools.chain(*swaps.values(), held)))  # A and B are drawn once
    jobs = [Job(DrawnMissions(scenario, options), measures) for options in sets]
    measured = list(run_each(jobs, executor, len(jobs) * scenario.realizations))
    is_random = can_differ(scenario)
    setup = replace(DrawnMissions(scenario).setup, is_monte_carlo=is_random)
    rows, effective_pairs = [], math.inf
    for place, setting in enumerate(pipeline.settings):
        outputs = {
            options: _Output(arrays["tdi_duty_cycle_pct"][:, place], arrays["judged_pct"][:, place])
            for options, arrays in zip(sets, measured, strict=True)
        }
        by_input = []
        for name, unknown in zip(swaps, [*unknowns, None], strict=True):
            indices = sobol_indices(*(outputs[options].duty_cycle for options in swaps[name]))
            first_order, total = indices if is_random else [Estimate.exact(0)] * 2
            row: Row = {"input": name, "first_order": first_order, "total": total}
            by_input.append(row | _at_extremes(unknown, outputs, setup))
        by_input.sort(key=lambda row: (row["input"] == CHANCE, -row["first_order"].value))
        a, b, _, _ = (outputs[options] for options in swaps[CHANCE])
        shared = a.performance(setup) | {
            "std_tdi_duty_cycle_pct": Estimator().deviation(a.duty_cycle),
            "requirement_pct": setup.requirement_pct,
            "realizations": setup.realizations,
        }
        shared |= judged_columns(setup) | setting_columns(setting)
        rows += [row | shared for row in by_input]
        effective_pairs = min(effective_pairs, effective_count((a.duty_cycle - b.duty_cycle) ** 2))
    if is_random:
        _note_weak_evidence(effective_pairs, scenario.realizations, bool(unknowns))
    else:
        text = f"Nothing in {scenario.name} is random, so there is no variance to share."
        caution("no-variance", text)
    return rows


def sobol_indices(
    a: Floats, b: Floats, a_swapped: Floats, b_swapped: Floats
) -> tuple[Estimate, Estimate]:
    """The first-order and the total index of one input, from 0 to 1. NaN if nothing varies.

    `a` and `b` are the outputs of two independent samples. `a_swapped` is the output of the first
    with that one input taken from the second, and `b_swapped` is the other way round.

    This estimator never puts the total index below the first-order one, and gives exactly zero to
    an input with no effect. Both indices are ratios of means, so the delta method gives intervals.
    """
    effect_in_a, effect_in_b = a - a_swapped, b_swapped - b
    variance = (a - b) ** 2 + (a_swapped - b_swapped) ** 2
    first_order = Estimator().ratio(2 * effect_in_a * effect_in_b, variance)
    total = Estimator().ratio(effect_in_a**2 + effect_in_b**2, variance)
    return Estimate(*np.clip(first_order, 0, 1)), Estimate(*np.clip(total, 0, 1))


def _pick_freeze(name: str, unknowns: Sequence[Unknown]) -> list[SamplerOptions]:
    """The sets A and B, and then each of them with the input `name` taken from the other."""

    def mixed(from_b: set[str]) -> SamplerOptions:
        """The missions with some inputs from the set B, and the others from A.

        Mission `i` takes its chance from the random numbers of mission `i + skipped`, and an
        unknown from those of mission `i + skipped + shift`.
        """
        skipped = _FIRST_OF_B if CHANCE in from_b else 0
        fixed = (
            FixedUnknown(each.path, shift=(_FIRST_OF_B if each.name in from_b else 0) - skipped)
            for each in unknowns
        )
        return SamplerOptions(skipped=skipped, fixed_unknowns=tuple(fixed))

    inputs = {CHANCE, *(unknown.name for unknown in unknowns)}
    return [mixed(set()), mixed(inputs), mixed({name}), mixed(inputs - {name})]


def _held_at(unknown: Unknown, quantile: float) -> SamplerOptions:
    """The set A, with one unknown held at a quantile of its distribution."""
    return SamplerOptions(fixed_unknowns=(FixedUnknown(unknown.path, quantile),))


class _Output(NamedTuple):
    """The duty cycles of one set of missions in one TDI setting, in percent."""

    duty_cycle: Floats
    judged: Floats
    """The same, or if the requirement is on every window of time, that of the worst window."""

    def performance(self, setup: MissionSetup) -> Row:
        """The probability of missing the requirement, and the mean duty cycle."""
        estimator = Estimator(setup.is_monte_carlo)
        return {
            RISK: estimator.probability(self.judged < setup.requirement_pct),
            _MEAN: estimator.mean(self.duty_cycle, (0, 100)),
        }


def _at_extremes(
    unknown: Unknown | None, outputs: Mapping[SamplerOptions, _Output], setup: MissionSetup
) -> Row:
    """How the missions fare if an unknown turns out low, or high. For chance all is NaN."""
    row: Row = {}
    for label, quantile in _EXTREMES.items():
        cells: Row = {RISK: Estimate(math.nan), _MEAN: Estimate(math.nan), "value": math.nan}
        if unknown:
            cells = outputs[_held_at(unknown, quantile)].performance(setup)
            cells["value"] = unknown.distribution.at(quantile)
        row |= {f"{name}_at_{label}": cell for name, cell in cells.items()}
    return row | {"unit": unknown.unit if unknown else ""}


def _note_weak_evidence(pairs: float, realizations: int, has_unknowns: bool) -> None:
    """Say so if the missions show no variance, no unknown shares it, or a few pairs carry it.

    `pairs` is Kish's effective sample size of the squared differences between the sets A and B.
    """
    if not pairs:
        caution(
            "no-variance",
            f"The {realizations:,} missions all kept the same duty cycle, so there is no variance "
            "to share. More --realizations may show some.",
        )
    elif not has_unknowns:
        caution(
            "no-unknowns",
            "The scenario has no unknowns, so all of the variance is chance. To state one, write "
            "a rate as a distribution, or add a factor under uncertain.",
        )
    elif pairs < _FEWEST_PAIRS:
        needed = max(math.ceil(realizations * _FEWEST_PAIRS / pairs), 3 * _FEWEST_PAIRS)
        caution(
            "variance-from-few-missions",
            f"The sensitivity analysis rests on about {pairs:.0f} unusual missions of the "
            f"{realizations:,}, so its shares are rougher than their intervals say. It takes at "
            f"least {needed:,} --realizations.",
        )
