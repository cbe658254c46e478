"""Which unknown is worth measuring, and how much is chance that no measurement removes?"""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from gaptdi.base.arrays import Floats
from gaptdi.base.options import describe, parse, takes
from gaptdi.core.mission import MissionSetup
from gaptdi.core.tables import Row, from_rows
from gaptdi.io.inputs import InputLike, open_input, scenario_of
from gaptdi.io.store.result import Result
from gaptdi.io.tdi_options import parse_tdi
from gaptdi.measures.cautions import warn_of_rare_sources
from gaptdi.measures.judged import Judged
from gaptdi.measures.running import set_up_tdi
from gaptdi.measures.unknowns import CHANCE, Unknown, can_differ, unknowns_of
from gaptdi.montecarlo.runner import Arrays, Executor, Job, run_each
from gaptdi.montecarlo.workers import Workers
from gaptdi.scenario.model import Scenario
from gaptdi.simulation.default import SamplerOptions
from gaptdi.simulation.draws import FixedUnknown
from gaptdi.simulation.missions import DrawnMissions
from gaptdi.stats.estimator import Estimator, effective_count, with_interval
from gaptdi.stats.sobol import Swap
from gaptdi.studies.common.results import result_of
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import Tdi, setting_columns

log = logging.getLogger(__name__)

_SECOND_SET = 1 << 30
"""The first realization of the second set of missions, beyond any that the first can have."""
_ENDS = {"p05": 0.05, "p95": 0.95}
_FEWEST_PAIRS = 20
"""If fewer pairs of missions carry the variance, the intervals of its shares are too narrow."""


@takes(Tdi, Workers)
def sensitivity(source: InputLike = None, **keywords: Any) -> Result:
    """Share the variance of the duty cycle among the scenario's unknowns, and chance.

    An unknown is a rate that follows a law, or an uncertain factor. Its `first_order` share is
    what knowing it would remove, on average. Its `total` share adds what it does together with
    the others. The `total` of chance is what would be left if every unknown were known.

    Parameters
    ----------
    source : Scenario, Result, path or name, optional
        A scenario, or a stored run. By default it is the newest run in results/.

    Returns
    -------
    Result
        With the table summary: a row for each unknown and one for chance, in each TDI setting.
        Shares and chances are from 0 to 1.

    Examples
    --------
    >>> rate = "unplanned.payload.rate_per_year={uniform: {min: 0, max: 20}}"
    >>> scenario = gaptdi.load_scenario("unplanned", set=[rate], realizations=200)
    >>> summary = gaptdi.sensitivity(scenario).summary
    >>> summary.input.tolist(), summary.first_order.round(1).tolist()
    (['unplanned.payload.rate_per_year', 'chance'], [0.9, 0.1])
    """
    tdi, given = parse_tdi(keywords), open_input(source)
    scenario = scenario_of(given, "sensitivity")
    pipeline = set_up_tdi(tdi, given.setup)
    warn_of_rare_sources(scenario)
    with parse(Workers, keywords).open() as executor:
        rows = sensitivity_rows(scenario, pipeline, executor)
    return result_of("sensitivity", given, describe(tdi), {"summary": from_rows(rows)})


def sensitivity_rows(scenario: Scenario, pipeline: Pipeline, executor: Executor) -> list[Row]:
    """The summary. In each setting the unknowns come first, the largest first, and then chance."""
    design, measures = _Design(unknowns_of(scenario)), [Judged(pipeline)]
    sets = design.all_sets()
    jobs = [Job(DrawnMissions(scenario, extras), measures) for extras in sets]
    found = dict(
        zip(sets, run_each(jobs, executor, len(jobs) * scenario.realizations), strict=True)
    )
    setup = replace(DrawnMissions(scenario).setup, drawn=can_differ(scenario))
    rows, pairs = [], math.inf
    for place, setting in enumerate(pipeline.settings):
        missions = _Missions(design, found, place, setup)
        own = [missions.shares(u.name) | missions.at_ends(u) for u in design.unknowns]
        own.sort(key=lambda row: -row["first_order"])
        own.append(missions.shares(CHANCE) | missions.at_ends(None))
        rows += [row | missions.as_drawn() | setting_columns(setting) for row in own]
        pairs = min(pairs, missions.effective_pairs())
    if not setup.drawn:
        log.warning("Nothing in %s is random, so there is no variance to share.", scenario.name)
        none = with_interval("first_order", 0, 0, 0) | with_interval("total", 0, 0, 0)
        return [row | none for row in rows]
    _warn_if_few(pairs, scenario.realizations, bool(design.unknowns))
    return rows


@dataclass(frozen=True)
class _Design:
    """The sets of missions to draw. Each takes every input from a first or a second set."""

    unknowns: Sequence[Unknown]

    @property
    def inputs(self) -> frozenset[str]:
        return frozenset([CHANCE, *(unknown.name for unknown in self.unknowns)])

    def mixed(self, from_second: frozenset[str]) -> SamplerOptions:
        """The first set, with these inputs from the second."""
        skipped = _SECOND_SET if CHANCE in from_second else 0
        pins = (
            FixedUnknown(
                unknown.path, shift=(_SECOND_SET if unknown.name in from_second else 0) - skipped
            )
            for unknown in self.unknowns
        )
        return SamplerOptions(skipped=skipped, fixed_unknowns=tuple(pins))

    def swap(self, name: str) -> list[SamplerOptions]:
        """The four sets of a `Swap` of one input."""
        alone = frozenset([name])
        return [self.mixed(own) for own in (frozenset(), self.inputs, alone, self.inputs - alone)]

    def at(self, unknown: Unknown, quantile: float) -> SamplerOptions:
        """The first set, with one unknown at a quantile of its law."""
        return SamplerOptions(fixed_unknowns=(FixedUnknown(unknown.path, quantile),))

    def all_sets(self) -> list[SamplerOptions]:
        swaps = [extras for name in sorted(self.inputs) for extras in self.swap(name)]
        ends = [self.at(unknown, end) for unknown in self.unknowns for end in _ENDS.values()]
        return list(dict.fromkeys([*swaps, *ends]))


@dataclass(frozen=True)
class _Missions:
    """What the sets of missions gave, in the TDI setting at `place`."""

    design: _Design
    found: Mapping[SamplerOptions, Arrays]
    place: int
    setup: MissionSetup

    def _duty(self, extras: SamplerOptions) -> Floats:
        return self.found[extras]["tdi_duty_cycle_pct"][:, self.place]

    def _judged(self, extras: SamplerOptions, end: str) -> Row:
        estimator = Estimator(self.setup.drawn)
        missed = self.found[extras]["judged_pct"][:, self.place] < self.setup.requirement_pct
        return {
            **estimator.probability(f"p_below_requirement{end}", missed),
            **estimator.mean(f"mean_tdi_duty_cycle_pct{end}", self._duty(extras), (0, 100)),
        }

    def shares(self, name: str) -> Row:
        return {"input": name, **Swap(*map(self._duty, self.design.swap(name))).shares()}

    def at_ends(self, unknown: Unknown | None) -> Row:
        """How the missions fare if an unknown turns out low, or high. Chance has no such ends."""
        row: Row = {}
        for end, quantile in _ENDS.items():
            extras = (
                self.design.at(unknown, quantile) if unknown else self.design.mixed(frozenset())
            )
            own = self._judged(extras, f"_at_{end}")
            row |= own if unknown else dict.fromkeys(own, math.nan)
            row[f"value_at_{end}"] = unknown.distribution.at(quantile) if unknown else math.nan
        return row | {"unit": unknown.unit if unknown else ""}

    def as_drawn(self) -> Row:
        """How the scenario's own missions fare, with nothing pinned."""
        first, setup = self.design.mixed(frozenset()), self.setup
        row = self._judged(first, "")
        row["std_tdi_duty_cycle_pct"] = Estimator().spread("", self._duty(first))["std_"]
        row |= {"requirement_pct": setup.requirement_pct, "realizations": setup.realizations}
        if setup.window_samples:
            row["requirement_window_s"] = setup.requirement_window
        return row

    def effective_pairs(self) -> float:
        """How many of the pairs of missions carry the variance."""
        first, second, *_ = map(self._duty, self.design.swap(CHANCE))
        return effective_count((first - second) ** 2)


def _warn_if_few(pairs: float, realizations: int, has_unknowns: bool) -> None:
    if not pairs:
        log.warning(
            "The %s missions all kept the same duty cycle, so there is no variance to share. "
            "More --realizations may show some.",
            f"{realizations:,}",
        )
    elif not has_unknowns:
        log.warning(
            "The scenario has no unknowns, so all of the variance is chance. To state one, write "
            "a rate as a law, or add a factor under uncertain."
        )
    elif pairs < _FEWEST_PAIRS:
        log.warning(
            "About %.0f of the %s pairs of missions carry the variance, so the shares are rougher "
            "than their intervals say. It takes at least %s --realizations.",
            pairs,
            f"{realizations:,}",
            f"{max(math.ceil(realizations * _FEWEST_PAIRS / pairs), 3 * _FEWEST_PAIRS):,}",
        )
