"""The figures of the studies that weigh plans: sweep, compare, budget and optimize.

Each function draws the tables of a result, and computes nothing new. Every error bar is a 95%
confidence interval. A plan is one scenario of those that are weighed, and a change is a paired
difference from the first. A miss is a simulated mission that does not meet the requirement.
"""

import contextlib
import math
import re
import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gaptdi.base import units
from gaptdi.base.errors import InputError
from gaptdi.base.text import printable, short_key
from gaptdi.core.tables import Row, group_rows, keys_that_vary
from gaptdi.io.store.result import Result
from gaptdi.measures.requirement import MISSED, RISK
from gaptdi.present.figures.style import (
    BLUE,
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
from gaptdi.present.views.decisions import GOAL_TITLES, in_readable_unit
from gaptdi.tdi.settings import SETTING_COLUMNS

_SWEPT_QUANTITIES = {  # the first of these that a sweep has is drawn
    "mean_precision_kept_pct": "Mean precision kept (%)",
    "mean_detected": "Mean signals detected",
    "mean_snr_kept_pct": "Mean SNR kept (%)",
    "median_usable_duty_cycle_pct": "Median usable duty cycle (%)",
    "median_tdi_duty_cycle_pct": "Median duty cycle after TDI (%)",
}
_MARKERS = "osD^vP"
_MOST_CURVES_NAMED = 25
_LONGEST_VALUE = 70
_MOST_PLANS = 100
_MOST_BUDGET_PANELS = 12
_BUDGET_ZOOM = 4.0
"""A panel of `budget` shows the values within this factor of the limit and the present value."""


@styled
def sweep_figure(result: Result) -> Figure:
    """The duty cycle, or the SNR kept, against the first varied key. Beside it, its change."""
    rows = [row for row in result.estimates() if row["gap_type"] == "all"]
    x_key, *other_keys = result.details["keys"]
    # Each curve is one combination of all else that varies. Rows of the telemetry have no order of
    # interpolation and no evaluation, which must not count as a variation.
    varying = keys_that_vary(rows, [*other_keys, "variable"])
    varying += keys_that_vary([row for row in rows if row["order"]], ("order", "evaluation"))
    varying += keys_that_vary(rows, ("signal", "taper_s")) if "signal" in rows[0] else []
    varying = [key for key in dict.fromkeys(varying) if key != x_key]
    positions, unit = _positions([row[x_key] for row in rows])
    rows = [row | {"x": x} for row, x in zip(rows, positions, strict=True)]
    quantity = next(column for column in _SWEPT_QUANTITIES if column in rows[0])
    points = "" if quantity == "mean_detected" else " (% points)"
    titles = {
        quantity: _SWEPT_QUANTITIES[quantity],
        "mean_difference_" + quantity.partition("_")[2]: f"Change from the first point{points}",
    }
    figure = Figure(figsize=(8, 3.8))
    panels = figure.subplots(1, 2, sharex=True)
    for axes, (column, title) in zip(panels, titles.items(), strict=True):
        for number, curve in enumerate(group_rows(rows, varying).values()):
            if not isinstance(positions[0], str):
                curve.sort(key=lambda row: row["x"])
            x, marker = [row["x"] for row in curve], _MARKERS[number % len(_MARKERS)]
            name = curve_name(curve[0], varying) if varying else None
            values, errors = error_bars(curve, column)
            axes.errorbar(x, values, errors, marker=marker, markersize=4, capsize=2, label=name)
        axes.set(xlabel=label(x_key, 45) + (f" ({unit})" if unit else ""), ylabel=title)
    if quantity == "median_tdi_duty_cycle_pct" and _have_one_required_duty_cycle(rows):
        level = rows[0]["requirement_pct"]
        name = f"requirement, {level:g}%"
        panels[0].axhline(level, color=INK, linestyle="--", linewidth=1, label=name)
    handles, names = (part[:_MOST_CURVES_NAMED] for part in panels[0].get_legend_handles_labels())
    if names:
        legend_columns = max(90 // (max(map(len, names)) + 8), 1)
        figure.set_figheight(3.6 + 0.22 * math.ceil(len(names) / legend_columns))
        figure.legend(handles, names, loc="outside upper left", ncols=legend_columns)
    return figure


def _have_one_required_duty_cycle(rows: Sequence[Row]) -> bool:
    """Whether one line shows all the plans' requirement: it has no window, and is not a list."""
    is_plain = not any(row.get("requirement_window_s") or row.get(MISSED) for row in rows)
    return is_plain and not keys_that_vary(rows, ["requirement_pct"])


def _positions(values: Sequence[Any]) -> tuple[list[Any], str]:
    """The values that the user typed, as numbers and their unit if possible, and else as names."""
    if all(isinstance(value, int | float) for value in values):
        return list(values), ""
    parts = [re.fullmatch(r"([0-9.eE+-]+)\s*([^0-9]+)", str(value)) for value in values]
    with contextlib.suppress(InputError):
        written_units = {part[2] for part in parts if part}
        if all(parts) and len(written_units) == 1:
            return [units.parse_number(part[1], "") for part in parts if part], written_units.pop()
        return [units.parse_time(value, "") / units.HOUR for value in values], "h"
    # Equal names share a place on the axis, so those that must be cut are numbered.
    names = [printable(str(value)) for value in values]
    if max(map(len, names)) > _LONGEST_VALUE:
        distinct = list(dict.fromkeys(names))
        names = [f"{distinct.index(name) + 1}: {label(name, _LONGEST_VALUE)}" for name in names]
    return [textwrap.fill(name, 14) for name in names], ""


def _draw_estimates(axes: Axes, rows: Sequence[Row], column: str, scale: float = 1) -> None:
    """A point with an error bar for each row, one below another, with the first at the top."""
    values, errors = error_bars(rows, column, scale)
    axes.errorbar(values, range(len(rows)), xerr=errors, fmt="o", color=BLUE, capsize=3)
    axes.locator_params(axis="x", nbins=4)
    axes.set_ylim(len(rows) - 0.5, -0.5)


@styled
def compare_figure(result: Result) -> Figure:
    """Each plan's duty cycle, its change from the first plan, and its chance of a miss."""
    rows = first_few(result.estimates(), _MOST_PLANS, "rows")
    figure = Figure(figsize=(8, 1.5 + 0.45 * len(rows)))
    shows_risk = not any(row.get(MISSED) for row in rows)  # only a list of requirements has MISSED
    panels = figure.subplots(1, 3 if shows_risk else 2, sharey=True)
    duty, change, risk = panels[0], panels[1], panels[-1]
    spread = ([row[f"{end}_tdi_duty_cycle_pct"] for row in rows] for end in ("p05", "p95"))
    duty.hlines(range(len(rows)), *spread, ORANGE, linewidth=7, label="nine missions in ten")
    _draw_estimates(duty, rows, "mean_tdi_duty_cycle_pct")
    if _have_one_required_duty_cycle(rows):
        required = rows[0]["requirement_pct"]
        duty.axvline(required, color=INK, linestyle=":", linewidth=1, label="requirement")
    duty.set_xlabel("Mean duty cycle\nafter TDI (%)")
    change.axvline(0, color=INK, linewidth=1)
    _draw_estimates(change, rows, "mean_difference_tdi_duty_cycle_pct")
    change.set_xlabel("Mean change from\nthe first (% points)")
    change.containers[0].set_label("estimate, with its 95% interval")
    if shows_risk:
        _draw_estimates(risk, rows, RISK, 100)
        risk.set_xlabel("Missions below\nthe requirement (%)")
        confidence = rows[0].get("requirement_confidence_pct")
        if confidence and not keys_that_vary(rows, ["requirement_confidence_pct"]):
            allowed = 100 - confidence
            risk.axvline(allowed, color=INK, linestyle="--", linewidth=1, label="the most allowed")
    varying = keys_that_vary(rows, SETTING_COLUMNS)
    names = [
        f"{label(row['scenario'])}\n{curve_name(row, varying).strip()}".strip() for row in rows
    ]
    duty.set_yticks(range(len(rows)), names)
    figure.legend(loc="outside upper left", ncols=4)
    return figure


@styled
def budget_figure(result: Result) -> Figure:
    """A panel for each search: the chance of a miss at each value that was tried, and the limit."""
    rows = result.estimates()
    if "factor" in rows[0]:  # one factor on several keys was searched, and is drawn as a key is
        as_key = {"key": "factor", "present": 1.0, "unit": "common to all the keys"}
        rows = [row | as_key | {"limit": row["factor"]} for row in rows]
    keys = ["key", *SETTING_COLUMNS]
    searches = first_few(list(group_rows(rows, keys).items()), _MOST_BUDGET_PANELS, "limits")
    trials = group_rows(result.estimates("search"), keys)
    across = min(len(searches), 2)
    down = math.ceil(len(searches) / across)
    figure = Figure(figsize=(8, 0.6 + 3 * down))
    legend: dict[str, Artist] = {}
    for place, (search, (row, *_)) in enumerate(searches, 1):
        axes = figure.add_subplot(down, across, place)
        _draw_limit_search(axes, in_readable_unit(row), trials[search])
        parts = [curve_name(row, keys_that_vary(rows, SETTING_COLUMNS)).strip(), row["outcome"]]
        axes.set_title("; ".join(part for part in parts if part not in ("", "found")))
        handles, names = axes.get_legend_handles_labels()
        legend |= dict(zip(names, handles, strict=True))
    figure.legend(list(legend.values()), list(legend), loc="outside upper left", ncols=3)
    return figure


def _draw_limit_search(axes: Axes, row: Row, trials: Sequence[Row]) -> None:
    limit, allowed = row["limit"], 100 - row["confidence_pct"]
    tried = sorted((t["value"] * row["unit_factor"], t[RISK].scaled(100)) for t in trials)
    tried = [(value, risk) for value, risk in tried if 0 < value < math.inf]
    marks = [value for value in (row["present"], limit.value) if 0 < value < math.inf]
    if row["outcome"] == "found" and marks:
        low, high = min(marks) / _BUDGET_ZOOM, max(marks) * _BUDGET_ZOOM
        tried = [(value, risk) for value, risk in tried if low <= value <= high]
        # The limit lies where the risk is small, and the top of the curve would dwarf that.
        tried = [(value, risk) for value, risk in tried if risk.value <= 4 * allowed] or tried
    values, risks = [value for value, _ in tried], [risk for _, risk in tried]
    name = "values tried, with 95% intervals"
    axes.vlines(values, [r.low for r in risks], [r.high for r in risks], color=BLUE, linewidth=1)
    axes.plot(values, [risk.value for risk in risks], "o", color=BLUE, markersize=3, label=name)
    axes.axhline(allowed, color=INK, linestyle="--", linewidth=1, label="the most allowed")
    if 0 < row["present"] < math.inf:
        axes.axvline(row["present"], color=INK, linestyle=":", label="now")
    if limit.low <= limit.high and row["outcome"] in ("found", "too few missions") and values:
        ends = max(limit.low, values[0]), min(limit.high, values[-1])
        axes.axvspan(*ends, color=ORANGE, alpha=0.3, linewidth=0, label="95% interval of the limit")
    if row["outcome"] == "found":
        axes.axvline(limit.value, color=VERMILION, label="limit")
    if values and values[-1] > 100 * values[0]:
        make_logarithmic(axes, "x")
    axes.set_xlabel(f"{label(short_key(row['key']), 36)} ({row['unit']})")
    axes.set_ylabel("Missions below the requirement (%)")
    axes.set_ylim(bottom=0)


@styled
def optimize_figure(result: Result) -> Figure:
    """Above, the goal of each plan tried, against each key. Below, the gain on fresh missions."""
    rows, key_count = result.estimates(), len(result.details["ranges"])
    goal_name = rows[0]["goal_name"]
    is_count = goal_name == "mean_detected"
    title = GOAL_TITLES[goal_name] + ("" if is_count else " (%)")
    scale = 100 if goal_name == RISK else 1
    across = min(key_count, 2)
    down = math.ceil(key_count / across)
    figure = Figure(figsize=(8, 2.4 + 2.8 * down))
    grid = figure.add_gridspec(2, 1, height_ratios=[0.6 + 2.8 * down, 1.8])
    search, validation = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    for place in range(key_count):
        axes = search.add_subplot(down, across, place + 1)
        _draw_trials(axes, result, place, scale)
        axes.set_ylabel(title)
        if place == 0:
            search.legend(*axes.get_legend_handles_labels(), loc="outside upper left", ncols=3)
    goal, change = validation.subplots(1, 2, sharey=True)
    _draw_estimates(goal, rows, "goal", scale)
    goal.set(xlabel=title, title="On fresh missions, with 95% intervals")
    goal.set_yticks(range(len(rows)), [row["scenario"] for row in rows])
    change.axvline(0, color=INK, linewidth=1)
    _draw_estimates(change, rows, "mean_difference_goal", scale)
    change.set(xlabel="Change" if is_count else "Change (% points)")
    change.set_title("A gain is shown" if rows[-1]["gain_shown"] else "No gain is shown")
    return figure


def _draw_trials(axes: Axes, result: Result, place: int, scale: float) -> None:
    """The goal of each plan that was tried, against the value of the varied key at `place`."""
    key, before, after = (result.details[name][place] for name in ("ranges", "before", "after"))
    values = [point[place] for point in result.details["points"]]
    trials = [row | {"x": x} for row, x in zip(result.estimates("search"), values, strict=True)]
    most = max(trial["realizations"] for trial in trials)
    allowed = [trial for trial in trials if trial["allowed"]]
    for name, group, marker, colour in (
        ("on a few missions", [t for t in allowed if t["realizations"] < most], ".", ORANGE),
        ("on all missions", [t for t in allowed if t["realizations"] == most], "o", BLUE),
        ("may miss the requirement", [t for t in trials if not t["allowed"]], "x", "#888888"),
    ):
        if group:
            goals = error_bars(group, "goal", scale)[0]
            axes.plot(
                [t["x"] for t in group], goals, marker, color=colour, markersize=4, label=name
            )
    if isinstance(before, float):
        axes.axvline(before, color=INK, linestyle=":", label="before")
    axes.axvline(after, color=VERMILION, linewidth=1, label="after")
    if 0 < min(values) < max(values) / 100 and before != 0:
        make_logarithmic(axes, "x")
    elif all(value.is_integer() for value in values):
        axes.locator_params(axis="x", integer=True)
    axes.set_xlabel(label(short_key(key.path), 40) + (f" ({key.unit})" if key.unit else ""))
