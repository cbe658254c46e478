"""Differences between two studies of the same missions, taken mission by mission."""

from collections.abc import Collection

from gaptdi.core.tables import Row
from gaptdi.stats.estimator import Estimator
from gaptdi.studies.common.tdi_tables import TdiTables
from gaptdi.tdi.settings import SETTING_COLUMNS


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
    tables: TdiTables, first: TdiTables, varied: Collection[str] = ()
) -> list[Row]:
    """For each row of a summary, the columns of its mean differences from `first`.

    A row that has no counterpart in `first` gets none.
    """
    estimator, rows = Estimator(tables.outline.drawn), []
    for place, label in enumerate(tables.labels):
        row: Row = {}
        other = counterpart(label, tables, first, varied)
        if other is not None:
            own, base = tables.of_label(place), first.of_label(other)
            for name in ("tdi_duty_cycle_pct", "data_lost_days"):
                paired = min(len(own[name]), len(base[name]))
                change = own[name][:paired] - base[name][:paired]
                row |= estimator.mean(f"mean_difference_{name}", change)
        rows.append(row)
    return rows
