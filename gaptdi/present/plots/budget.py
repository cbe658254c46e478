"""The figure of `budget`."""

import math
from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gaptdi.base.text import short_key
from gaptdi.core.tables import Row
from gaptdi.io.store.result import Result
from gaptdi.present.legends import caption, group_rows, keys_that_vary
from gaptdi.present.log_axes import make_logarithmic
from gaptdi.present.style import BLUE, INK, ORANGE, VERMILION, label, styled
from gaptdi.studies.common.budget_keys import in_readable_unit, readable_unit
from gaptdi.tdi.settings import SETTING_COLUMNS

_MOST_PANELS = 12
_WITH_INTERVAL = ("found", "too few missions")
_REACH = 4.0
"""A panel shows the values within this factor of the limit and of the present value."""


@styled
def draw(result: Result) -> Figure:
    """The risk at each value that was tried, with the limit: a panel for each search."""
    rows = result.rows()
    if "factor" in rows[0]:
        rows = [_as_factor(row) for row in rows]
    names = ["key", *SETTING_COLUMNS]
    searches = list(group_rows(rows, names).items())[:_MOST_PANELS]
    trials, varying = group_rows(result.rows("search"), names), keys_that_vary(rows, names[1:])
    across = min(len(searches), 2)
    down = math.ceil(len(searches) / across)
    figure = Figure(figsize=(8, 0.6 + 3 * down))
    legend: dict[str, Artist] = {}
    for place, (name, (row, *_)) in enumerate(searches):
        axes = figure.add_subplot(down, across, place + 1)
        _draw_search(axes, row, trials[name])
        parts = [caption(varying, [row[key] for key in varying]).strip(), row["outcome"]]
        axes.set_title("; ".join(part for part in parts if part not in ("", "found")))
        handles, texts = axes.get_legend_handles_labels()
        legend |= dict(zip(texts, handles, strict=True))
    figure.legend(list(legend.values()), list(legend), loc="outside upper left", ncols=3)
    return figure


def _as_factor(row: Row) -> Row:
    limit = {f"limit{end}": row[f"factor{end}"] for end in ("", "_ci_low", "_ci_high")}
    return row | limit | {"key": "factor", "present": 1.0, "unit": "common to all the keys"}


def _draw_search(axes: Axes, row: Row, trials: Sequence[Row]) -> None:
    _, scale = readable_unit(row["unit"], row["present"], row["limit"])
    row, trials = in_readable_unit(row), [t | {"value": t["value"] * scale} for t in trials]
    allowed = 100 - row["confidence_pct"]
    tried = sorted((t for t in trials if 0 < t["value"] < math.inf), key=lambda t: t["value"])
    marks = [value for value in (row["present"], row["limit"]) if 0 < value < math.inf]
    if row["outcome"] == "found" and marks:
        tried = [t for t in tried if min(marks) / _REACH <= t["value"] <= max(marks) * _REACH]
        # The limit lies where the risk is small, and the top of the curve would dwarf that.
        near = [t for t in tried if 100 * t["p_below_requirement"] <= 4 * allowed]
        tried = near or tried
    values = [trial["value"] for trial in tried]
    risk, low, high = (
        [100 * trial[f"p_below_requirement{end}"] for trial in tried]
        for end in ("", "_ci_low", "_ci_high")
    )
    name = "values tried, with 95% intervals"
    axes.vlines(values, low, high, color=BLUE, linewidth=1)
    axes.plot(values, risk, "o", color=BLUE, markersize=3, label=name)
    axes.axhline(allowed, color=INK, linestyle="--", linewidth=1, label="the most allowed")
    if 0 < row["present"] < math.inf:
        axes.axvline(row["present"], color=INK, linestyle=":", label="now")
    if row["limit_ci_low"] <= row["limit_ci_high"] and row["outcome"] in _WITH_INTERVAL and values:
        ends = max(row["limit_ci_low"], values[0]), min(row["limit_ci_high"], values[-1])
        axes.axvspan(*ends, color=ORANGE, alpha=0.3, linewidth=0, label="95% interval of the limit")
    if row["outcome"] == "found":
        axes.axvline(row["limit"], color=VERMILION, label="limit")
    if values and values[-1] > 100 * values[0]:
        make_logarithmic(axes, "x")
    axes.set_xlabel(f"{label(short_key(row['key']), 36)} ({row['unit']})")
    axes.set_ylabel("Missions below the requirement (%)")
    axes.set_ylim(bottom=0)
