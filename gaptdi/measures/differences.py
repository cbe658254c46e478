"""Paired differences between two plans that were run with common random numbers.

Mission i of one plan has the same random numbers as mission i of the other, so the differences are
taken mission by mission, and their mean gets Student's interval. That interval would be far too
narrow if the plans differ only in rare missions, as with one more spare part. In that case the user
is cautioned, and the interval is a worst-case bound.
"""

import math
from collections.abc import Collection, Iterable

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.base.notes import caution
from gaptdi.core.tables import Row
from gaptdi.measures.mission_tables import TdiTables
from gaptdi.measures.unknowns import can_differ
from gaptdi.montecarlo.runner import Arrays
from gaptdi.scenario.document import to_document
from gaptdi.scenario.keys import Document
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.scenario_keys import GAP_TYPES
from gaptdi.scenario.source import FREE_TEXT_KEYS
from gaptdi.stats.estimates import (
    FEWEST_OCCURRENCES,
    Estimate,
    Estimator,
    clopper_pearson,
    rounded_up,
    seldom_differs,
)
from gaptdi.tdi.settings import SETTING_COLUMNS

DUTY_CYCLE = "tdi_duty_cycle_pct"
DUTY_CYCLE_CHANGE = f"mean_difference_{DUTY_CYCLE}"


def may_differ_further(one: Scenario, other: Scenario) -> bool:
    """Whether further missions of two plans might differ in a way that those drawn do not."""
    return (can_differ(one) or can_differ(other)) and _keys_of_gaps(one) != _keys_of_gaps(other)


def _keys_of_gaps(scenario: Scenario) -> Document:
    """The keys of a scenario, less those that cannot change a mission's gaps."""

    def without(keys: Document, *others: str) -> Document:
        return {key: value for key, value in keys.items() if key not in (*FREE_TEXT_KEYS, *others)}

    document = without(
        to_document(scenario), "requirement", "requirements", "realizations", "cautions"
    )
    for section in (*GAP_TYPES, "windows", "uncertain"):
        named = document.get(section, {})
        document[section] = {name: without(keys) for name, keys in named.items()}
    return document | {"protected": without(document.get("protected", {}))}


def _counterparts(tables: TdiTables, first: TdiTables, varied: Collection[str]) -> list[int | None]:
    """For each row of a summary, the index of the row of `first` that it is compared with.

    That has the same gap type and TDI setting, apart from the columns that are `varied`. It is None
    if there is no such row. Variables that each have just one evaluation are compared across those.
    """
    keys = ["gap_type", *(key for key in SETTING_COLUMNS if key not in varied)]
    if "variable" in varied and all(
        len({label["evaluation"] for label in plan.labels}) == 1 for plan in (tables, first)
    ):
        keys = [key for key in keys if key != "evaluation"]

    def match(label: Row, other: Row) -> bool:
        # The telemetry has no order and no evaluation, and goes with any.
        return all(label[key] == other[key] or None in (label[key], other[key]) for key in keys)

    return [
        next((place for place, other in enumerate(first.labels) if match(label, other)), None)
        for label in tables.labels
    ]


class PairedPlans:
    """Compares each row of a plan's summary with its counterpart in that of the first plan."""

    def __init__(
        self, tables: TdiTables, first: TdiTables, varied: Collection[str] = (), plan: str = ""
    ) -> None:
        """`plan` names this plan, and is given only if the two `may_differ_further`.

        It turns on the check for plans that differ only in rare missions.
        """
        self._tables, self._first = tables, first
        self.counterparts = _counterparts(tables, first, varied)
        self._settings = [tuple(label[key] for key in SETTING_COLUMNS) for label in tables.labels]
        duty_cycle, in_first = tables.columns[DUTY_CYCLE], first.columns[DUTY_CYCLE]
        changes = {
            self._settings[place]: _paired(duty_cycle[:, place], in_first[:, other])
            for place, other in enumerate(self.counterparts)
            if plan and other is not None and tables.labels[place]["gap_type"] == "all"
        }
        self._rare = {key: change for key, change in changes.items() if seldom_differs(change)}
        if self._rare:
            rarest = min(self._rare.values(), key=np.count_nonzero)
            caution("few-missions-differ", f"{plan}: {describe_rare_change(rarest)}")

    def difference(self, place: int, name: str, values: Floats, first_values: Floats) -> Row:
        """The mean difference of one figure of each mission, for the row at `place`."""
        change, is_rare = _paired(values, first_values), self._settings[place] in self._rare
        estimate = mean_change(
            name, change, is_monte_carlo=self._tables.setup.is_monte_carlo, may_be_rare=is_rare
        )
        return {f"mean_difference_{name}": estimate}

    def differences(self, place: int, names: Iterable[str], arrays: Arrays, first: Arrays) -> Row:
        """The same for arrays of the shape (missions, rows). Empty if there is no counterpart."""
        row: Row = {}
        other = self.counterparts[place]
        for name in () if other is None else names:
            row |= self.difference(place, name, arrays[name][:, place], first[name][:, other])
        return row

    def of_duty_cycle(self, place: int) -> Row:
        """The mean differences in the duty cycle and in the days lost."""
        names = (DUTY_CYCLE, "data_lost_days")
        return self.differences(place, names, self._tables.columns, self._first.columns)


def _paired(values: Floats, first_values: Floats) -> Floats:
    """Each mission's figure less the same in the first plan, for the missions that both have."""
    pairs = min(len(values), len(first_values))
    return values[:pairs] - first_values[:pairs]


def largest_value(name: str) -> float:
    """The most that a figure can be, by its name: a percentage, a probability, or any other."""
    if name.endswith("_pct"):
        return 100
    return 1 if name.startswith("p_") else math.inf


def mean_change(name: str, change: Floats, *, is_monte_carlo: bool, may_be_rare: bool) -> Estimate:
    """The mean of each mission's `change` in the figure `name`, with Student's interval.

    If the change `may_be_rare`, too few pairs may differ to show its spread. The interval then lets
    every mission that may differ gain or lose all it can. A figure with no largest value gets none.
    """
    most = largest_value(name)
    if not (may_be_rare and seldom_differs(change)):
        return Estimator(is_monte_carlo).mean(change, (-most, most))
    bound = most * _share_that_may_differ(change) if math.isfinite(most) else math.nan
    return Estimate(float(change.mean()), -bound, bound)


def _share_that_may_differ(change: Floats) -> float:
    """The Clopper-Pearson upper bound on the share of all missions whose change is not zero."""
    return clopper_pearson(int(np.count_nonzero(change)), len(change)).high


def describe_rare_change(change: Floats) -> str:
    """Explain the interval of a change that is zero in nearly every mission, and the remedy."""
    differing, count = np.count_nonzero(change), len(change)
    remedy = 'Run "gaptdi risk" on each plan'
    if differing:
        needed = rounded_up(2 * FEWEST_OCCURRENCES * count / differing)
        remedy += f", or draw about {needed:,} --realizations"
    return (
        f"{f'Only {differing}' if differing else 'None'} of the {count:,} missions "
        f"{'differ' if differing > 1 else 'differs'} from the first plan, so the interval of the "
        f"change is a worst case: up to {100 * _share_that_may_differ(change):.2g}% of all "
        f"missions might differ, by any amount. {remedy}."
    )
