"""Differences between two studies of the same missions, taken mission by mission."""

import logging
import math
from collections.abc import Collection

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.core.tables import Row
from gaptdi.measures.cautions import FEWEST_OCCURRENCES
from gaptdi.measures.tdi_tables import TdiTables
from gaptdi.measures.unknowns import can_differ
from gaptdi.scenario.document import to_document
from gaptdi.scenario.keys import Document
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.scenario_keys import GAP_TYPES
from gaptdi.scenario.source import FREE_TEXT_KEYS
from gaptdi.stats.estimator import Estimator, with_interval
from gaptdi.stats.paired import bounded_difference, most_that_differ, rounded_up
from gaptdi.tdi.settings import SETTING_COLUMNS

log = logging.getLogger(__name__)

_DUTY, _LOST = "tdi_duty_cycle_pct", "data_lost_days"


def differ_by_chance(one: Scenario, other: Scenario) -> bool:
    """Whether further missions of two plans might differ in a way that those drawn do not."""
    return (can_differ(one) or can_differ(other)) and _keys_of_gaps(one) != _keys_of_gaps(other)


def _keys_of_gaps(scenario: Scenario) -> Document:
    """The keys of a scenario, less those that cannot change a mission."""

    def without(keys: Document, *others: str) -> Document:
        return {key: value for key, value in keys.items() if key not in (*FREE_TEXT_KEYS, *others)}

    document = without(to_document(scenario), "requirement", "realizations")
    for section in (*GAP_TYPES, "windows", "uncertain"):
        named = document.get(section, {})
        document[section] = {name: without(keys) for name, keys in named.items()}
    return document | {"protected": without(document.get("protected", {}))}


def seldom_differs(change: Floats) -> bool:
    """Whether some missions have no `change`, and too few have one to tell its mean."""
    return bool(np.count_nonzero(change) < min(FEWEST_OCCURRENCES, len(change)))


def too_few_differ(change: Floats) -> str:
    """What to tell a user of a `change` that seldom differs from zero."""
    differing, count = np.count_nonzero(change), len(change)
    more = ""
    if differing:
        needed = rounded_up(2 * FEWEST_OCCURRENCES * count / differing)
        more = f"It takes about {needed:,} --realizations. "
    return (
        f"{f'Only {differing}' if differing else 'None'} of the {count:,} missions "
        f"{'differ' if differing > 1 else 'differs'}, so they cannot show what the change is "
        f"worth. At most {100 * most_that_differ(change):.2g}% of all missions differ (97.5% "
        "confidence), and the interval allows for the most that those could gain or lose. "
        f'{more}For a rare loss, run "gaptdi risk" on each plan.'
    )


def counterpart(
    label: Row, tables: TdiTables, first: TdiTables, varied: Collection[str]
) -> int | None:
    """The row of `first` that has the same gap type and setting, apart from what is `varied`.

    Where each variable has just one evaluation, its default, those are set against each other.
    """
    same = ["gap_type", *(key for key in SETTING_COLUMNS if key not in varied)]

    def rows_alike(keys: list[str]) -> list[int]:
        return [
            place
            for place, other in enumerate(first.labels)
            # The telemetry has no order and no evaluation, and goes with any.
            if all(label[key] == other[key] or None in (label[key], other[key]) for key in keys)
        ]

    found = rows_alike(same)
    one_each = all(len({row["evaluation"] for row in own.labels}) == 1 for own in (tables, first))
    if not found and "variable" in varied and one_each:
        found = rows_alike([key for key in same if key != "evaluation"])
    return found[0] if found else None


def paired_differences(
    tables: TdiTables, first: TdiTables, varied: Collection[str] = (), plan: str = ""
) -> list[Row]:
    """For each row of a summary, the columns of its mean differences from `first`.

    A row that has no counterpart in `first` gets none. `plan` is given where the two scenarios
    `differ_by_chance`, and names this one. If hardly any missions then differ in a TDI setting,
    the user is told, and the intervals of that setting are bounds that rest on no spread.
    """
    changes = [_changes(place, tables, first, varied) for place in range(len(tables.labels))]
    settings = [tuple(label[key] for key in SETTING_COLUMNS) for label in tables.labels]
    seldom = {
        setting: own[_DUTY]
        for setting, label, own in zip(settings, tables.labels, changes, strict=True)
        if plan and own and label["gap_type"] == "all" and seldom_differs(own[_DUTY])
    }
    if seldom:
        fewest = min(seldom.values(), key=np.count_nonzero)
        log.warning("%s is another plan than the first. %s", plan, too_few_differ(fewest))
    estimator, rows = Estimator(tables.setup.drawn), []
    for setting, own in zip(settings, changes, strict=True):
        row: Row = {}
        for name, change in own.items():
            column = f"mean_difference_{name}"
            if setting not in seldom or not seldom_differs(change):
                row |= estimator.mean(column, change)
            elif name == _DUTY:
                row |= bounded_difference(column, change)
            else:
                row |= with_interval(column, change.mean(), math.nan, math.nan)
        rows.append(row)
    return rows


def _changes(
    place: int, tables: TdiTables, first: TdiTables, varied: Collection[str]
) -> dict[str, Floats]:
    """For the row at `place`, each figure of each mission, less the same in `first`."""
    other = counterpart(tables.labels[place], tables, first, varied)
    if other is None:
        return {}
    own, base = tables.of_label(place), first.of_label(other)
    paired = min(len(own[_DUTY]), len(base[_DUTY]))
    return {name: own[name][:paired] - base[name][:paired] for name in (_DUTY, _LOST)}
