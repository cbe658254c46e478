"""The plots of `widen` and `sweep`."""

import contextlib
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gaptdi.base import units
from gaptdi.base.errors import InputError
from gaptdi.base.text import short_key
from gaptdi.core.tables import Row, Table, rows_of
from gaptdi.report.style import BLUE, COLOURS, INK, label, styled

_SETTING = ("variable", "order", "evaluation")
_MOST_NAMED = 25
_MARKERS = "osD^vP"


def _grouped(rows: Iterable[Row], keys: Sequence[str]) -> dict[tuple[Any, ...], list[Row]]:
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row[key] for key in keys), []).append(row)
    return groups


def _varying(rows: Sequence[Row], keys: Iterable[str]) -> list[str]:
    return [key for key in dict.fromkeys(keys) if len({row[key] for row in rows}) > 1]


def _caption(keys: Sequence[str], values: Sequence[Any]) -> str:
    names = {"gap_s": "gap of {} s", "variable": "{}", "evaluation": "{}"}
    parts = [
        names[key].format(value) if key in names else f"{label(short_key(key), 36)} {label(value)}"
        for key, value in zip(keys, values, strict=True)
        if value is not None
    ]
    return " " + ", ".join(parts)  # a legend hides what starts with an underscore


def draw_widening(axes: Axes, rows: Sequence[Row], across: str) -> None:
    """What the last stage adds, against "order" or "gap_s": exact, and by the formula."""
    rows = [stages[-1] for stages in _grouped(rows, ("gap_s", *_SETTING)).values()]
    others = _varying(rows, (key for key in ("gap_s", *_SETTING) if key != across))
    formula = False
    for number, (values, line) in enumerate(_grouped(rows, others).items()):
        line = sorted((row for row in line if row[across] is not None), key=lambda r: r[across])
        x, colour = [row[across] for row in line], COLOURS[number % len(COLOURS)]
        for column, look in (
            ("exact_extra_samples", {"label": _caption(others, values) if others else "exact"}),
            ("closed_form_extra_samples", {"linestyle": "--", "linewidth": 1.1}),
        ):
            if line and line[0][column] is not None:
                y = [row[column] / row["sample_rate_hz"] for row in line]
                marker = "o" if len(x) < 15 and "label" in look else ""
                axes.plot(x, y, color=colour, marker=marker, **look)
                formula |= "label" not in look
    if formula:
        axes.plot([], [], "--", color=INK if others else BLUE, linewidth=1.1, label="closed form")
    shortest, longest = (pick(row["gap_s"] for row in rows) for pick in (min, max))
    if across == "gap_s" and 0 < 200 * shortest < longest:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
    axes.set_xlabel("Interpolation order" if across == "order" else "Length of the gap (s)")
    axes.set_ylabel("Lost beyond the gap (s)")
    axes.legend()


@styled
def widening(table: Table) -> Figure:
    """Against the order or the gap's length if there are several; else stage by stage."""
    rows = list(rows_of(table))
    if varying := _varying(rows, ("order", "gap_s")):
        figure = Figure(figsize=(7, 4))
        axes = figure.subplots()
        draw_widening(axes, rows, max(varying, key=lambda key: len({row[key] for row in rows})))
        same = [key for key in (*_SETTING, "gap_s") if key not in _varying(rows, [key])]
        axes.set_title(_caption(same, [rows[0][key] for key in same]).strip())
        return figure
    figure = Figure(figsize=(7, 1.2 + 0.35 * len(rows)))
    axes = figure.subplots()
    edges = [[int(n) for n in re.findall(r"[0-9]+", row["exact_gaps"])] for row in rows]
    origin, fs = min(edges[0], default=0), rows[0]["sample_rate_hz"]
    several = _varying(rows, _SETTING)
    for height, own in enumerate(edges):
        spans = [
            ((a - origin) / fs, (b - a) / fs) for a, b in zip(own[::2], own[1::2], strict=True)
        ]
        axes.broken_barh(spans, (height - 0.3, 0.6), color=BLUE, linewidth=0.6)
    names = [
        (_caption(several, [row[key] for key in several]) + ": " if several else "")
        + f"{row['stage']} ({row['exact_extra_samples'] / fs:+g} s)"
        for row in rows
    ]
    axes.set_yticks(range(len(rows)), names)
    axes.set(ylim=(len(rows) - 0.4, -0.6), xlabel="Time from the start of the gap (s)")
    axes.set_title(f"Missing samples after each stage, for a gap of {rows[0]['gap_s']:g} s")
    axes.grid(visible=False, axis="y")
    return figure


def _positions(values: Sequence[Any]) -> tuple[list[Any], str]:
    """Values as numbers with their unit, where they have one; else as names."""
    if all(isinstance(value, int | float) for value in values):
        return list(values), ""
    parts = [re.fullmatch(r"([0-9.eE+-]+)\s*([^0-9]+)", str(value)) for value in values]
    with contextlib.suppress(InputError):
        if all(parts) and len(shared := {part[2] for part in parts if part}) == 1:
            return [units.parse_number(part[1], "") for part in parts if part], shared.pop()
        return [units.parse_time(value, "") / units.HOUR for value in values], "h"
    return [label(value) for value in values], ""


@styled
def sweep(table: Table) -> Figure:
    """The duty cycle of all gaps against the first varied key, and its paired difference."""
    rows = [row for row in rows_of(table) if row["gap_type"] == "all"]
    across, *rest = list(table)[: list(table).index("gap_type")]
    of_tdi = [row for row in rows if row["order"]]
    others = _varying(rows, rest) + _varying(rows, ["variable"]) + _varying(of_tdi, _SETTING[1:])
    others = [key for key in dict.fromkeys(others) if key != across]
    positions, unit = _positions([row[across] for row in rows])
    rows = [row | {"x": x} for row, x in zip(rows, positions, strict=True)]
    figure = Figure(figsize=(8, 3.8))
    panels = figure.subplots(1, 2, sharex=True)
    columns = {
        "median_tdi_duty_cycle_pct": "Median duty cycle after TDI (%)",
        "mean_difference_tdi_duty_cycle_pct": "Change from the first point (% points)",
    }
    for axes, (column, title) in zip(panels, columns.items(), strict=True):
        for number, (values, line) in enumerate(_grouped(rows, others).items()):
            if not isinstance(positions[0], str):
                line = sorted(line, key=lambda row: row["x"])
            y, low, high = (
                np.array([row[column + end] for row in line], dtype=float)
                for end in ("", "_ci_low", "_ci_high")
            )
            axes.errorbar(
                [row["x"] for row in line], y, np.nan_to_num([y - low, high - y]).clip(0),
                marker=_MARKERS[number % len(_MARKERS)], markersize=4, capsize=2,
                label=_caption(others, values) if others else None,
            )  # fmt: skip
        axes.set(xlabel=label(across, 45) + (f" ({unit})" if unit else ""), ylabel=title)
    if len(required := {row["requirement_pct"] for row in rows}) == 1:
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
