"""The figure of `sweep`."""

import contextlib
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gaptdi.base import units
from gaptdi.base.errors import InputError
from gaptdi.io.store.result import Result
from gaptdi.present.legends import caption, group_rows, keys_that_vary
from gaptdi.present.style import INK, label, styled
from gaptdi.tdi.settings import SETTING_COLUMNS

_MOST_NAMED = 25
_QUANTITIES = {  # the first of these that a sweep has is drawn
    "mean_snr_kept_pct": "Mean SNR kept (%)",
    "median_usable_duty_cycle_pct": "Median usable duty cycle (%)",
    "median_tdi_duty_cycle_pct": "Median duty cycle after TDI (%)",
}
_MARKERS = "osD^vP"


def _positions(values: Sequence[Any]) -> tuple[list[Any], str]:
    """Values as numbers with their unit, where they have one; else as names."""
    if all(isinstance(value, int | float) for value in values):
        return list(values), ""
    parts = [re.fullmatch(r"([0-9.eE+-]+)\s*([^0-9]+)", str(value)) for value in values]
    with contextlib.suppress(InputError):
        shared = {part[2] for part in parts if part}
        if all(parts) and len(shared) == 1:
            return [units.parse_number(part[1], "") for part in parts if part], shared.pop()
        return [units.parse_time(value, "") / units.HOUR for value in values], "h"
    return [label(value) for value in values], ""


@styled
def draw(result: Result) -> Figure:
    """The duty cycle, or the SNR kept, against the first varied key; and its paired difference."""
    rows = [row for row in result.rows() if row["gap_type"] == "all"]
    across, *rest = list(rows[0])[: list(rows[0]).index("gap_type")]
    of_tdi = [row for row in rows if row["order"]]
    others = (
        keys_that_vary(rows, rest)
        + keys_that_vary(rows, ["variable"])
        + keys_that_vary(of_tdi, SETTING_COLUMNS[1:])
    )
    if "signal" in rows[0]:
        others += keys_that_vary(rows, [key for key in ("signal", "taper_s") if key in rows[0]])
    others = [key for key in dict.fromkeys(others) if key != across]
    positions, unit = _positions([row[across] for row in rows])
    rows = [row | {"x": x} for row, x in zip(rows, positions, strict=True)]
    figure = Figure(figsize=(8, 3.8))
    panels = figure.subplots(1, 2, sharex=True)
    column, title = next((key, title) for key, title in _QUANTITIES.items() if key in rows[0])
    change = "mean_difference_" + column.partition("_")[2]
    columns = {column: title, change: "Change from the first point (% points)"}
    is_duty_cycle = column == "median_tdi_duty_cycle_pct"
    for axes, (column, title) in zip(panels, columns.items(), strict=True):
        for number, (values, line) in enumerate(group_rows(rows, others).items()):
            if not isinstance(positions[0], str):
                line = sorted(line, key=lambda row: row["x"])
            y, low, high = (
                np.array([row[column + end] for row in line], dtype=float)
                for end in ("", "_ci_low", "_ci_high")
            )
            axes.errorbar(
                [row["x"] for row in line], y, np.nan_to_num([y - low, high - y]).clip(0),
                marker=_MARKERS[number % len(_MARKERS)], markersize=4, capsize=2,
                label=caption(others, values) if others else None,
            )  # fmt: skip
        axes.set(xlabel=label(across, 45) + (f" ({unit})" if unit else ""), ylabel=title)
    required = {row["requirement_pct"] for row in rows}
    if is_duty_cycle and len(required) == 1:
        level = required.pop()
        panels[0].axhline(
            level, color=INK, linestyle="--", linewidth=1, label=f"requirement, {level:g}%"
        )
    handles, names = (found[:_MOST_NAMED] for found in panels[0].get_legend_handles_labels())
    if names:
        across_page = max(90 // (max(map(len, names)) + 8), 1)
        figure.set_figheight(3.6 + 0.22 * -(-len(names) // across_page))
        figure.legend(handles, names, loc="outside upper left", ncols=across_page)
    return figure
