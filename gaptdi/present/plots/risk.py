"""The figure of `risk`."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gaptdi.base.units import format_time
from gaptdi.core.tables import Row
from gaptdi.io.store.result import Result
from gaptdi.present.legends import caption, group_rows, keys_that_vary
from gaptdi.present.log_axes import make_logarithmic
from gaptdi.present.style import COLOURS, INK, VERMILION, label, styled
from gaptdi.tdi.settings import SETTING_COLUMNS

_MOST_SOURCES = 12
_CHANCE = "p_below_requirement"
_ENDS = ("", "_ci_low", "_ci_high")
_GREY = "#999999"


@styled
def draw(result: Result) -> Figure:
    """The chance of falling below each level, and each source in a bad mission."""
    summary, keys = result.rows(), list(SETTING_COLUMNS)
    figure = Figure(figsize=(9, 4))
    tail, sources = figure.subplots(1, 2)
    _draw_tails(tail, summary, result.rows("tail"))
    first = next(iter(group_rows(result.rows("sources"), keys).values()), [])
    _draw_sources(sources, first[:_MOST_SOURCES])
    varying = keys_that_vary(summary, keys)
    setting = "," + caption(varying, [summary[0][key] for key in varying]) if varying else ""
    sources.set_title(f"A bad mission{setting}")
    return figure


def _draw_tails(axes: Axes, summary: Sequence[Row], tail: Sequence[Row]) -> None:
    keys, first = list(SETTING_COLUMNS), summary[0]
    curves, varying = group_rows(tail, keys), keys_that_vary(summary, keys)
    for number, row in enumerate(summary):
        colour, curve = COLOURS[number % len(COLOURS)], curves.get(tuple(row[k] for k in keys), [])
        levels = [point["below_pct"] for point in curve]
        chance, low, high = ([point[f"p_below{end}"] for point in curve] for end in _ENDS)
        name = caption(varying, [row[key] for key in varying]) if varying else None
        axes.plot(levels, chance, color=colour, label=name)
        axes.fill_between(levels, low, high, color=colour, alpha=0.25, linewidth=0)
        value, least, most = (row[_CHANCE + end] for end in _ENDS)
        at = row["requirement_pct"]
        if row["outcome"] in ("not trusted", "none found"):
            axes.plot(at, most, "v", color=colour, label="upper bound" if not number else None)
        elif value:
            axes.errorbar(at, value, [[value - least], [most - value]], fmt="o", color=colour)
    level, window = first["requirement_pct"], first.get("requirement_window_s")
    axes.axvline(level, color=INK, linestyle="--", linewidth=1, label=f"bad: below {level:g}%")
    if any(row[f"{_CHANCE}_ci_high"] for row in summary):
        make_logarithmic(axes, "y")
    judged = f"Duty cycle in the worst {format_time(window)}" if window else "Duty cycle"
    axes.set(xlabel=f"{judged} (%)", ylabel="Chance of keeping less", title="The tail")
    axes.legend(loc="best")


def _draw_sources(axes: Axes, rows: Sequence[Row]) -> None:
    places = np.arange(len(rows))
    bars = {"_if_below": ("a bad mission", VERMILION, -0.19), "": ("any mission", _GREY, 0.19)}
    for suffix, (name, colour, offset) in bars.items():
        mean, low, high = (
            np.array([row[f"mean_downtime_days{suffix}{end}"] for row in rows], float)
            for end in _ENDS
        )
        if np.isfinite(mean).any():
            reach = np.nan_to_num(np.array([mean - low, high - mean])).clip(0)
            axes.barh(places + offset, mean, 0.36, xerr=reach, color=colour, ecolor=INK, label=name)
    axes.set_yticks(places, [label(row["source"]) for row in rows])
    axes.set(ylim=(len(rows) + 0.6, -0.6), xlim=(0, None), xlabel="Mean days down")
    if rows:
        axes.legend(loc="lower right", ncols=2)
