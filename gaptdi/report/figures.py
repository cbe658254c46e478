"""The figures of the report."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from gaptdi.base.units import DAY, HOUR, format_time
from gaptdi.core.gaps import Floats, Gaps
from gaptdi.core.mission import Mission, Outline, in_any_channel, telemetry_of
from gaptdi.core.tables import Row
from gaptdi.report.style import BLUE, INK, ORANGE, TYPE_COLOURS, VERMILION, label, styled

MOST_SOURCES = 20
"""A figure shows the costliest sources. The tables have them all."""
_COLUMNS = 4000


def _legend_of_types(figure: Figure, gap_types: Iterable[str]) -> None:
    if types := sorted(set(gap_types) - {"all"}):
        handles = [Patch(color=TYPE_COLOURS[t], label=t) for t in types]
        figure.legend(handles=handles, loc="outside lower right", ncols=2)


def _strips(axes: Axes, lanes: Sequence[tuple[Gaps, str]], samples: int, unit: float) -> None:
    """Each lane's gaps from sample 0 to `samples`. The shortest is a hairline, not nothing."""
    factor = max(samples // _COLUMNS, 1)
    for height, (gaps, colour) in enumerate(lanes):
        coarse = gaps.clip(0, samples).coarsen(factor)
        spans = list(zip(coarse.start * factor * unit, coarse.lengths * factor * unit, strict=True))
        axes.broken_barh(spans, (height - 0.35, 0.7), color=colour, linewidth=0.25)
    axes.set_xlim(0, samples * unit)
    axes.set_ylim(len(lanes) - 0.4, -0.6)
    axes.grid(visible=False, axis="y")


@styled
def timeline(
    mission: Mission,
    outline: Outline,
    sources: Sequence[tuple[str, str]],
    mask: Gaps,
    variable: str,
) -> Figure:
    record = outline.record
    lanes = []
    for key in sources:
        own = (outage for outage in mission.outages if (outage.gap_type, outage.source) == key)
        lanes.append((in_any_channel(telemetry_of(own)), TYPE_COLOURS[key[0]]))
    names = [label(name) for _, name in sources]
    if outline.protected:
        lanes.append((mission.protected, "#999999"))
        names.append("(protected)")
    lanes.append((mask, INK))
    names.append(f"({label(variable)})")

    figure = Figure(figsize=(8, 1.3 + 0.3 * len(lanes)))
    unit, size = next(
        (name, size)
        for name, size in (("days", DAY), ("hours", HOUR), ("s", 1.0))
        if record.duration > 3 * size or size == 1
    )
    close_up = min(record.samples, math.ceil(30 * DAY * record.fs))
    spans = [record.samples, close_up] if record.samples > 4 * close_up else [record.samples]
    panels = figure.subplots(
        1, len(spans), sharey=True, squeeze=False, width_ratios=[2, 1][: len(spans)]
    )[0]
    for axes, span, title in zip(
        panels, spans, ("The whole record", "Its first 30 days"), strict=False
    ):
        _strips(axes, lanes, span, record.dt / size)
        axes.set(title=title, xlabel=f"Time from the start ({unit})")
    panels[0].set_yticks(range(len(names)), names)
    _legend_of_types(figure, outline.gap_types)
    return figure


@styled
def distribution(telemetry: Floats, tdi: Floats, outline: Outline, variable: str) -> Figure:
    figure = Figure(figsize=(8, 3.2))
    axes = figure.subplots()
    required = outline.requirement_pct
    low, high = min(telemetry.min(), tdi.min(), required), max(telemetry.max(), tdi.max(), required)
    margin = max(0.04 * (high - low), 0.01)
    bins = np.linspace(low - margin, high + margin, 61).tolist()
    axes.hist(tdi, bins, color=BLUE, label=label(variable))
    if outline.stage != "tdi":
        axes.hist(
            telemetry, bins, histtype="step", color=ORANGE, linewidth=1.6, label=outline.stage
        )
    axes.axvline(required, color=VERMILION, linestyle="--", label=f"requirement, {required:g}%")
    axes.yaxis.set_major_locator(MaxNLocator(nbins=6, integer=True))
    axes.set(xlabel="Duty cycle (%)", ylabel="Missions")
    figure.legend(loc="outside upper right", ncols=3)
    return figure


def _bars(
    axes: Axes, rows: Sequence[Row], column: str, colours: Sequence[str], scale: float
) -> None:
    values = scale * np.array([row[column] for row in rows])
    errors = scale * np.nan_to_num([row[f"{column}_ci_high"] - row[column] for row in rows])
    bars = axes.barh(range(len(rows)), values, xerr=errors if errors.any() else None, color=colours)
    axes.bar_label(
        bars,
        [f"{value:,.0f}" if abs(value) >= 100 else f"{round(value, 4):z.3g}" for value in values],
        padding=3,
        fontsize=8,
    )
    axes.margins(x=0.3 if (values >= 0).all() else 0.6)
    axes.use_sticky_edges = bool((values >= 0).all())
    axes.grid(visible=False, axis="y")


@styled
def causes(rows: Sequence[Row], unit: str, scale: float) -> Figure:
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
    _legend_of_types(figure, (row["gap_type"] for row in rows))
    return figure


@styled
def lengths(rows: Sequence[Row]) -> Figure:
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
