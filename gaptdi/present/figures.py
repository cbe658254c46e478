"""The figures of the report."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from gaptdi.base.units import format_time
from gaptdi.core.mission import MissionSetup
from gaptdi.core.tables import Row
from gaptdi.measures.requirement import WORST_WINDOW
from gaptdi.montecarlo.runner import Arrays
from gaptdi.present.style import BLUE, ORANGE, TYPE_COLOURS, VERMILION, label, styled

MOST_SOURCES = 20
"""A figure shows the costliest sources. The tables have them all."""


def legend_of_types(figure: Figure, gap_types: Iterable[str]) -> None:
    """Name the colours of the gap types, under the figure."""
    types = sorted(set(gap_types) - {"all"})
    if types:
        handles = [Patch(color=TYPE_COLOURS[t], label=t) for t in types]
        figure.legend(handles=handles, loc="outside lower right", ncols=2)


@styled
def distribution(missions: Arrays, setup: MissionSetup, variable: str) -> Figure:
    """What the requirement is judged on, in each mission, beside what comes before that."""
    shown = {label(variable): missions["tdi_duty_cycle_pct"]}
    if WORST_WINDOW in missions:
        shown = {
            f"{label(variable)}, worst window": missions[WORST_WINDOW],
            "whole mission": missions["tdi_duty_cycle_pct"],
        }
    elif setup.stage != "tdi":
        shown[f"{setup.stage}, before TDI"] = missions["telemetry_duty_cycle_pct"]
    figure = Figure(figsize=(8, 3.2))
    axes = figure.subplots()
    required = setup.requirement_pct
    values = np.concatenate([*shown.values(), [required]])
    margin = max(0.04 * np.ptp(values), 0.01)
    bins = np.linspace(values.min() - margin, values.max() + margin, 61)
    looks: list[dict[str, Any]] = [
        {"fill": True, "color": BLUE},
        {"color": ORANGE, "linewidth": 1.6},
    ]
    for (name, duty), look in zip(shown.items(), looks, strict=False):
        axes.stairs(np.histogram(duty, bins)[0], bins, label=name, **look)
    axes.axvline(required, color=VERMILION, linestyle="--", label=f"requirement, {required:g}%")
    axes.yaxis.set_major_locator(MaxNLocator(nbins=6, integer=True))
    axes.set(xlabel="Duty cycle (%)", ylabel="Missions")
    figure.legend(loc="outside upper right", ncols=3)
    return figure


def _bar_label(value: float) -> str:
    """To three figures and at most four decimals. It is rounded once, as in the table."""
    if abs(value) >= 100:
        return f"{value:,.0f}"
    return f"{value if abs(value) >= 0.01 else round(float(value), 4):z.3g}"


def _bars(
    axes: Axes, rows: Sequence[Row], column: str, colours: Sequence[str], scale: float
) -> None:
    values = scale * np.array([row[column] for row in rows])
    errors = scale * np.nan_to_num([row[f"{column}_ci_high"] - row[column] for row in rows])
    bars = axes.barh(range(len(rows)), values, xerr=errors if errors.any() else None, color=colours)
    axes.bar_label(bars, [_bar_label(value) for value in values], padding=3, fontsize=8)
    axes.margins(x=0.3 if (values >= 0).all() else 0.6)
    axes.use_sticky_edges = bool((values >= 0).all())
    axes.grid(visible=False, axis="y")


@styled
def causes(rows: Sequence[Row], unit: str, scale: float) -> Figure:
    """Three costs of each source. `scale` takes days to the `unit`."""
    figure = Figure(figsize=(8, 1.4 + 0.3 * max(len(rows), 1)))
    panels = figure.subplots(1, 3, sharey=True)
    colours = [TYPE_COLOURS[row["gap_type"]] for row in rows]
    columns = {
        "mean_downtime_days": "Its own downtime",
        "mean_data_lost_days": "What TDI adds",
        "mean_days_regained": "Regained without it",
    }
    for axes, (column, title) in zip(panels, columns.items(), strict=True):
        if rows:
            _bars(axes, rows, column, colours, scale)
        axes.set(title=title, xlabel=unit.capitalize())
    panels[0].set_yticks(range(len(rows)), [label(row["source"]) for row in rows])
    panels[0].invert_yaxis()
    legend_of_types(figure, (row["gap_type"] for row in rows))
    return figure


@styled
def lengths(rows: Sequence[Row]) -> Figure:
    """The share of the mission in clean segments of each length."""
    held = [number for number, row in enumerate(rows) if row["mean_segments"]] or [0]
    rows = rows[held[0] : held[-1] + 1]
    figure = Figure(figsize=(8, 3.2))
    axes = figure.subplots()
    shares = [row["mean_mission_pct"] for row in rows]
    bars = axes.bar(np.arange(len(rows)) + 0.5, shares, width=0.92, color=BLUE)
    axes.bar_label(bars, [f"{share:.1f}" for share in shares], padding=2, fontsize=8)
    edges = [row["from_s"] for row in rows] + [rows[-1]["until_s"]]
    names = [format_time(edge) if math.isfinite(edge) else "more" for edge in edges]
    axes.set_xticks(range(len(edges)), names, rotation=45 if len(edges) > 13 else 0)
    axes.set(xlabel="Length of a clean segment", ylabel="Share of the mission (%)")
    axes.margins(y=0.12)
    axes.set_ylim(bottom=0)
    axes.grid(visible=False, axis="x")
    return figure
