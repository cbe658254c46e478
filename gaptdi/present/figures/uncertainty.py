"""The figures of the studies of what is uncertain: risk, sensitivity and fit.

Each function draws the tables of a result, and computes nothing new. Error bars are 95% confidence
intervals. An unknown is a parameter that the scenario gives as a distribution.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gaptdi.base.units import HOUR, format_time
from gaptdi.core.tables import Row, group_rows, keys_that_vary
from gaptdi.io.store.result import Result
from gaptdi.measures.requirement import RISK
from gaptdi.present.figures.style import (
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    INK,
    ORANGE,
    VERMILION,
    curve_name,
    error_bars,
    first_few,
    label,
    make_logarithmic,
    styled,
)
from gaptdi.tdi.settings import SETTING_COLUMNS, same_setting

_MOST_SOURCES = 12
_MOST_UNKNOWNS = 20
_PARTS_OF_A_LOG = {"fitted": ("fitted part", BLUE), "held_out": ("held-out part", VERMILION)}


@styled
def risk_figure(result: Result) -> Figure:
    """The chance of falling below each duty cycle, and each source's downtime in a bad mission."""
    summary, figure = result.estimates(), Figure(figsize=(9, 4))
    if "requirements" in summary[0]:  # there is no one duty cycle to draw a tail of
        sources = figure.subplots()
    else:
        tail, sources = figure.subplots(1, 2)
        _draw_tails(tail, summary, result.estimates("tail"))
    rows = [row for row in result.estimates("sources") if same_setting(row, summary[0])]
    _draw_downtimes(sources, first_few(rows, _MOST_SOURCES, "sources"))
    varying = keys_that_vary(summary, SETTING_COLUMNS)
    sources.set_title("A bad mission" + (f",{curve_name(summary[0], varying)}" if varying else ""))
    return figure


def _draw_tails(axes: Axes, summary: Sequence[Row], tail: Sequence[Row]) -> None:
    """The lower tail of the duty cycle's distribution in each TDI setting, with the estimate."""
    varying = keys_that_vary(summary, SETTING_COLUMNS)
    level, window = summary[0]["requirement_pct"], summary[0].get("requirement_window_s")
    for number, row in enumerate(summary):
        colour, curve = COLOURS[number % len(COLOURS)], [p for p in tail if same_setting(p, row)]
        levels = [point["below_pct"] for point in curve]
        chance, low, high = np.reshape([point["p_below"] for point in curve], (-1, 3)).T
        axes.plot(levels, chance, color=colour, label=curve_name(row, varying) if varying else None)
        axes.fill_between(levels, low, high, color=colour, alpha=0.25, linewidth=0)
        if row["outcome"] in ("not trusted", "none found"):
            name = "upper bound" if not number else None
            axes.plot(level, row[RISK].high, "v", color=colour, label=name)
        elif row[RISK].value:
            axes.errorbar([level], *error_bars([row], RISK), fmt="o", color=colour)
    axes.axvline(level, color=INK, linestyle="--", linewidth=1, label=f"bad: below {level:g}%")
    if any(row[RISK].high for row in summary):
        make_logarithmic(axes, "y")
    judged = f"Duty cycle in the worst {format_time(window)}" if window else "Duty cycle"
    axes.set(xlabel=f"{judged} (%)", ylabel="Chance of keeping less", title="The tail")
    axes.legend(loc="best")


def _draw_bars(
    axes: Axes, rows: Sequence[Row], bars: Mapping[str, tuple[str, str]], scale: float = 1
) -> None:
    """Two bars for each row, with error bars. `bars` has the name and colour of each column."""
    for (column, (name, colour)), offset in zip(bars.items(), (-0.19, 0.19), strict=True):
        values, errors = error_bars(rows, column, scale)
        places = np.arange(len(rows)) + offset
        if np.isfinite(values).any():
            axes.barh(places, values, 0.36, xerr=errors, color=colour, ecolor=INK, label=name)


def _draw_downtimes(axes: Axes, rows: Sequence[Row]) -> None:
    if_bad, overall = ("a bad mission", VERMILION), ("any mission", GREY)
    _draw_bars(axes, rows, {"mean_downtime_days_if_below": if_bad, "mean_downtime_days": overall})
    axes.set_yticks(range(len(rows)), [label(row["source"]) for row in rows])
    axes.set(ylim=(len(rows) + 0.6, -0.6), xlim=(0, None), xlabel="Mean days down")
    if rows:
        axes.legend(loc="lower right", ncols=2)


def sensitivity_figure(result: Result) -> Figure:
    """The shares of the variance, and the chance of a miss at each end of an unknown."""
    return draw_sensitivity(result.estimates())


@styled
def draw_sensitivity(summary: Sequence[Row]) -> Figure:
    """Draw the largest unknowns of the first TDI setting in a summary of `sensitivity`."""
    *unknowns, chance = (row for row in summary if same_setting(row, summary[0]))
    rows = [*first_few(unknowns, _MOST_UNKNOWNS, "unknowns"), chance]
    places = np.arange(len(rows))
    figure = Figure(figsize=(8, 1.6 + 0.45 * len(rows)))
    panels = figure.subplots(1, 2 if unknowns else 1, sharey=True, squeeze=False)[0]
    bars = {"first_order": ("alone", BLUE), "total": ("with the others", ORANGE)}
    _draw_bars(panels[0], rows, bars, 100)
    panels[0].set_yticks(places, [label(row["input"], 36) for row in rows])
    panels[0].set(xlim=(0, 100), ylim=(len(rows) - 0.5, -0.5), xlabel="Share of the variance (%)")
    if unknowns:
        for column, name, colour, marker, offset in (
            (f"{RISK}_at_p05", "at its 5th percentile", GREEN, "o", -0.12),
            (f"{RISK}_at_p95", "at its 95th", VERMILION, "s", 0.12),
        ):
            pct, errors = error_bars(rows, column, 100)
            y = places + offset
            panels[1].errorbar(
                pct, y, xerr=errors, fmt=marker, color=colour, label=name, clip_on=False
            )
        panels[1].set(xlim=(0, None), xlabel="Chance of a miss (%)")
    if keys_that_vary(summary, SETTING_COLUMNS):
        panels[0].set_title(curve_name(chance, SETTING_COLUMNS))
    figure.legend(loc="outside upper center", ncols=4)
    return figure


@styled
def fit_figure(result: Result) -> Figure:
    """The log's gaps over time and by length, beside those of missions drawn from the fit."""
    figure = Figure(figsize=(9, 4.3))
    counts, tails = figure.subplots(1, 2)
    earlier_gaps = 0.0
    for rows in group_rows(result.rows("counts"), ["part"]).values():
        _draw_part_of_log(counts, [row["time_days"] for row in rows], rows, earlier_gaps)
        earlier_gaps += rows[-1]["observed"]
    counts.set(xlabel="Time (d)", ylabel="Gaps so far", title="When gaps came")
    most = 1.0
    for rows in group_rows(result.rows("tails"), ["part"]).values():
        _draw_part_of_log(tails, [row["at_least_s"] / HOUR for row in rows], rows)
        most = max(most, rows[0]["observed"], rows[0]["p95"])
    tails.set_ylim(0.7, 1.5 * most)
    make_logarithmic(tails, "x", "y")
    tails.set(xlabel="Length (h)", ylabel="Gaps at least so long", title="How long they lasted")
    # The legend has a row for each part of the log, which begins with the log's own curve.
    handles, names = counts.get_legend_handles_labels()
    order = np.arange(len(names)).reshape(-1, 3)[:, ::-1].T.ravel()
    handles, names = [handles[place] for place in order], [names[place] for place in order]
    figure.legend(handles, names, ncols=3, fontsize=8, loc="outside lower center")
    return figure


def _draw_part_of_log(axes: Axes, x: list[float], rows: Sequence[Row], offset: float = 0) -> None:
    name, colour = _PARTS_OF_A_LOG[rows[0]["part"]]
    observed, low, median, high = (
        offset + np.array([row[column] for row in rows])
        for column in ("observed", "p05", "median", "p95")
    )
    axes.fill_between(x, low, high, color=colour, alpha=0.18, linewidth=0, label="5% to 95%")
    axes.plot(x, median, color=colour, linestyle="--", linewidth=1, label="median mission")
    axes.plot(x, observed, color=colour, linewidth=1.8, label=f"log, {name}")
