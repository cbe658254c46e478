"""The figures of the studies of time-delay interferometry (TDI) itself: widen and noise.

`widen` follows one gap through the stages of TDI. `noise` shows two costs of each order of
interpolation: the data that it loses, and the laser noise that it leaves. That noise is compared
with the *secondary* noise, which TDI cannot remove.
"""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gaptdi.core.tables import Row, group_rows, keys_that_vary
from gaptdi.io.store.result import Result
from gaptdi.present.figures.style import (
    BLUE,
    COLOURS,
    INK,
    curve_name,
    label,
    make_logarithmic,
    styled,
)
from gaptdi.science.laser import round_off_asd
from gaptdi.studies.noise import HIGHEST_ORDER, is_round_off
from gaptdi.tdi.settings import SETTING_COLUMNS

_CASE = (*SETTING_COLUMNS, "gap_s")
"""The columns that tell one gap and TDI setting of `widen` from another."""
_MOST_SPECTRA = 6
_MOST_ORDERS_NUMBERED = 12
_ROUND_OFF_COLOUR = "#d0d0d0"


@styled
def widen_figure(result: Result) -> Figure:
    """The loss against the order or the gap's length, if there are several. Else each stage."""
    rows = result.rows()
    varying = keys_that_vary(rows, ("order", "gap_s"))
    if varying:
        figure = Figure(figsize=(7, 4))
        axes = figure.subplots()
        draw_widening(axes, rows, max(varying, key=lambda key: len({row[key] for row in rows})))
        shared = [key for key in _CASE if key not in keys_that_vary(rows, _CASE)]
        axes.set_title(curve_name(rows[0], shared).strip())
        return figure
    figure = Figure(figsize=(7, 1.2 + 0.35 * len(rows)))
    axes, stages, rate = figure.subplots(), result.details["gaps"], rows[0]["sample_rate_hz"]
    origin = min(stages[0].start, default=0)
    for height, gaps in enumerate(stages):
        spans = [((start - origin) / rate, (end - start) / rate) for start, end in gaps]
        axes.broken_barh(spans, (height - 0.3, 0.6), color=BLUE, linewidth=0.6)
    varying = keys_that_vary(rows, SETTING_COLUMNS)
    names = [
        (f"{curve_name(row, varying)}: " if varying else "")
        + f"{row['stage']} ({row['exact_extra_samples'] / rate:+g} s)"
        for row in rows
    ]
    axes.set_yticks(range(len(rows)), names)
    axes.set(ylim=(len(rows) - 0.4, -0.6), xlabel="Time from the start of the gap (s)")
    axes.set_title(f"Missing samples after each stage, for a gap of {rows[0]['gap_s']:g} s")
    axes.grid(visible=False, axis="y")
    return figure


def draw_widening(axes: Axes, rows: Sequence[Row], across: str) -> None:
    """The seconds lost beyond the gap, against "order" or "gap_s": exactly, and by the formula."""
    rows = [stages[-1] for stages in group_rows(rows, _CASE).values()]
    varying = keys_that_vary(rows, (key for key in ("gap_s", *SETTING_COLUMNS) if key != across))
    has_formula = False
    for number, group in enumerate(group_rows(rows, varying).values()):
        curve = sorted((row for row in group if row[across] is not None), key=lambda r: r[across])
        if not curve:
            continue
        x, colour = [row[across] for row in curve], COLOURS[number % len(COLOURS)]
        exact = [row["exact_extra_samples"] / row["sample_rate_hz"] for row in curve]
        name = curve_name(curve[0], varying) if varying else "exact"
        axes.plot(x, exact, color=colour, marker="o" if len(x) < 15 else "", label=name)
        if curve[0]["closed_form_extra_samples"] is not None:
            formula = [row["closed_form_extra_samples"] / row["sample_rate_hz"] for row in curve]
            axes.plot(x, formula, "--", color=colour, linewidth=1.1)
            has_formula = True
    if has_formula:
        axes.plot([], [], "--", color=INK if varying else BLUE, linewidth=1.1, label="closed form")
    lengths = [row["gap_s"] for row in rows]
    if across == "gap_s" and 0 < 200 * min(lengths) < max(lengths):
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
    axes.set_xlabel("Interpolation order" if across == "order" else "Length of the gap (s)")
    axes.set_ylabel("Lost beyond the gap (s)")
    axes.legend()


@styled
def noise_figure(result: Result) -> Figure:
    """The spectra of the laser noise that is left, beside the two costs of each order."""
    figure = Figure(figsize=(9, 4.3))
    spectra, costs = figure.subplots(1, 2)
    _draw_spectra(spectra, result.rows("spectrum"))
    _draw_costs(costs, result.rows())
    return figure


def _draw_spectra(axes: Axes, rows: Sequence[Row]) -> None:
    """The noise in the first variable, for a few of the orders, from the table spectrum."""
    (variable, evaluation), rows = next(iter(group_rows(rows, ("variable", "evaluation")).items()))
    spectra = {order: group for (order,), group in sorted(group_rows(rows, ["order"]).items())}
    laser = {order: [row["laser_asd"] for row in group] for order, group in spectra.items()}
    frequency = [row["frequency_hz"] for row in spectra[max(spectra)]]
    secondary = [row["secondary_asd"] for row in spectra[max(spectra)]]
    above_round_off = [order for order in laser if max(laser[order]) > round_off_asd(order)]
    count = len(above_round_off)
    evenly_spread = np.linspace(0, count - 1, min(count, _MOST_SPECTRA))
    drawn = [above_round_off[round(place)] for place in evenly_spread]
    for order in drawn:
        axes.plot(frequency, laser[order], linewidth=0.8, label=f"order {order}")
    axes.plot(frequency, secondary, color=INK, linewidth=0.8, label="secondary")
    make_logarithmic(axes, "y")
    # Every curve is followed down until it is lost in the round-off of the calculation.
    floor = round_off_asd(max(drawn, default=1))
    hidden = ", ".join(str(order) for order in laser if order not in above_round_off)
    name = "round-off" + (f", with order {label(hidden, 20)}" if hidden else "")
    axes.axhspan(floor / 30, floor, color=_ROUND_OFF_COLOUR, zorder=3, label=name)
    axes.set_ylim(floor / 30, 10 * max(*map(max, laser.values()), *secondary, floor))
    axes.set(xlabel="Frequency (Hz)", ylabel="Noise (Hz/√Hz)", xlim=(0, frequency[-1]))
    axes.locator_params("x", nbins=5)
    axes.set_title(f"Laser noise left in {evaluation} {variable}")
    axes.legend(ncols=3, fontsize=8, loc="upper center", bbox_to_anchor=(0.5, -0.16))


def _draw_costs(axes: Axes, rows: Sequence[Row]) -> None:
    """The laser noise left against the data lost, with a point for each order of the summary."""
    varying, round_off_points = keys_that_vary(rows, ("variable", "evaluation")), []
    for number, curve in enumerate(group_rows(rows, varying).values()):
        curve.sort(key=lambda row: row["order"])
        # Ratios that are only round-off are all drawn at the highest of them.
        floor = max((row["laser_residual_ratio"] for row in curve if is_round_off(row)), default=0)
        lost = [row["seconds_lost_per_gap"] for row in curve]
        ratios = [floor if is_round_off(row) else row["laser_residual_ratio"] for row in curve]
        points = list(zip(lost, ratios, strict=True))
        round_off_points += [p for row, p in zip(curve, points, strict=True) if is_round_off(row)]
        setting = f"{curve_name(curve[0], varying)}," if varying else ""
        needed = curve[0]["lowest_good_order_any_fraction"] or f"over {HIGHEST_ORDER}"
        name = f"{setting} these arms (moving ones need order {needed})"
        axes.plot(lost, ratios, "o-", markersize=4, label=name if number < len(COLOURS) else None)
        step = math.ceil(len(curve) / _MOST_ORDERS_NUMBERED)
        for row, point in zip(curve[::step], points[::step], strict=True):
            axes.annotate(row["order"], point, (4, 4), textcoords="offset points", fontsize=8)
    if round_off_points:
        (x, y), name = zip(*round_off_points, strict=True), "round-off: this or less"
        axes.plot(x, y, "v", color=_ROUND_OFF_COLOUR, markeredgecolor=INK, label=name)
    margin = rows[0]["margin"]
    axes.axhline(margin, color=INK, linestyle="--", linewidth=1, label=f"margin, {margin:g}")
    make_logarithmic(axes, "y")
    axes.margins(0.1)
    axes.set(xlabel="Lost beyond each gap (s)", ylabel="Laser over secondary noise")
    axes.set_title(f"The two costs of each order, up to {rows[0]['up_to_hz']:g} Hz")
    axes.legend(fontsize=8, loc="upper center", bbox_to_anchor=(0.5, -0.16))
