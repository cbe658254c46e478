"""The figure of `sensitivity`."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from gaptdi.base.arrays import Floats
from gaptdi.core.tables import Row
from gaptdi.io.store.result import Result
from gaptdi.present.legends import caption, group_rows
from gaptdi.present.style import BLUE, GREEN, INK, ORANGE, VERMILION, label, styled
from gaptdi.tdi.settings import SETTING_COLUMNS

_MOST_INPUTS = 20
_SHARES = {"first_order": ("alone", BLUE), "total": ("with the others", ORANGE)}
_ENDS = {"p05": ("at its 5th percentile", GREEN, "o"), "p95": ("at its 95th", VERMILION, "s")}


def draw(result: Result) -> Figure:
    """The shares of the variance, and the chance of a miss at each end of an unknown."""
    return draw_rows(result.rows())


def _percent(rows: Sequence[Row], column: str) -> tuple[Floats, Floats]:
    """The estimates, and how far their intervals reach below and above them."""
    value, low, high = (
        100 * np.array([row[column + end] for row in rows], float)
        for end in ("", "_ci_low", "_ci_high")
    )
    return value, np.nan_to_num(np.array([value - low, high - value])).clip(0)


@styled
def draw_rows(summary: Sequence[Row]) -> Figure:
    """The figure of the first TDI setting in a summary, with its largest unknowns."""
    by_setting = group_rows(list(summary), list(SETTING_COLUMNS))
    setting, (*unknowns, chance) = next(iter(by_setting.items()))
    rows = [*unknowns[:_MOST_INPUTS], chance]
    places = np.arange(len(rows))
    figure = Figure(figsize=(8, 1.6 + 0.45 * len(rows)))
    shares, *others = figure.subplots(1, 2 if unknowns else 1, sharey=True, squeeze=False)[0]
    for offset, (column, (name, colour)) in zip((-0.19, 0.19), _SHARES.items(), strict=True):
        value, reach = _percent(rows, column)
        shares.barh(places + offset, value, 0.36, xerr=reach, color=colour, ecolor=INK, label=name)
    shares.set_yticks(places, [label(row["input"], 36) for row in rows])
    shares.set(xlim=(0, 100), ylim=(len(rows) - 0.5, -0.5), xlabel="Share of the variance (%)")
    for risks in others:
        for offset, (end, (name, colour, mark)) in zip((-0.12, 0.12), _ENDS.items(), strict=True):
            value, reach = _percent(rows, f"p_below_requirement_at_{end}")
            risks.errorbar(
                value,
                places + offset,
                xerr=reach,
                fmt=mark,
                color=colour,
                label=name,
                clip_on=False,
            )
        risks.set(xlim=(0, None), xlabel="Chance of a miss (%)")
    if len(by_setting) > 1:
        shares.set_title(caption(list(SETTING_COLUMNS), setting))
    figure.legend(loc="outside upper center", ncols=4)
    return figure
