"""The figure of `widen`."""

import re
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gaptdi.core.tables import Row
from gaptdi.io.store.result import Result
from gaptdi.present.legends import caption, group_rows, keys_that_vary
from gaptdi.present.style import BLUE, COLOURS, INK, styled
from gaptdi.tdi.settings import SETTING_COLUMNS


def draw_widening(axes: Axes, rows: Sequence[Row], across: str) -> None:
    """What the last stage adds, against "order" or "gap_s": exact, and by the formula."""
    rows = [stages[-1] for stages in group_rows(rows, ("gap_s", *SETTING_COLUMNS)).values()]
    others = keys_that_vary(rows, (key for key in ("gap_s", *SETTING_COLUMNS) if key != across))
    formula = False
    for number, (values, line) in enumerate(group_rows(rows, others).items()):
        line = sorted((row for row in line if row[across] is not None), key=lambda r: r[across])
        x, colour = [row[across] for row in line], COLOURS[number % len(COLOURS)]
        for column, look in (
            ("exact_extra_samples", {"label": caption(others, values) if others else "exact"}),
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
def draw(result: Result) -> Figure:
    """Against the order or the gap's length if there are several; else stage by stage."""
    rows = result.rows()
    varying = keys_that_vary(rows, ("order", "gap_s"))
    if varying:
        figure = Figure(figsize=(7, 4))
        axes = figure.subplots()
        draw_widening(axes, rows, max(varying, key=lambda key: len({row[key] for row in rows})))
        same = [
            key for key in (*SETTING_COLUMNS, "gap_s") if key not in keys_that_vary(rows, [key])
        ]
        axes.set_title(caption(same, [rows[0][key] for key in same]).strip())
        return figure
    figure = Figure(figsize=(7, 1.2 + 0.35 * len(rows)))
    axes = figure.subplots()
    edges = [[int(n) for n in re.findall(r"[0-9]+", row["exact_gaps"])] for row in rows]
    origin, fs = min(edges[0], default=0), rows[0]["sample_rate_hz"]
    several = keys_that_vary(rows, SETTING_COLUMNS)
    for height, own in enumerate(edges):
        spans = [
            ((a - origin) / fs, (b - a) / fs) for a, b in zip(own[::2], own[1::2], strict=True)
        ]
        axes.broken_barh(spans, (height - 0.3, 0.6), color=BLUE, linewidth=0.6)
    names = [
        (caption(several, [row[key] for key in several]) + ": " if several else "")
        + f"{row['stage']} ({row['exact_extra_samples'] / fs:+g} s)"
        for row in rows
    ]
    axes.set_yticks(range(len(rows)), names)
    axes.set(ylim=(len(rows) - 0.4, -0.6), xlabel="Time from the start of the gap (s)")
    axes.set_title(f"Missing samples after each stage, for a gap of {rows[0]['gap_s']:g} s")
    axes.grid(visible=False, axis="y")
    return figure
