"""The figure of `fit`: the log's gaps over time, and by length, beside those of the scenario."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gaptdi.base.arrays import Floats
from gaptdi.base.units import HOUR
from gaptdi.core.tables import Row
from gaptdi.io.store.result import Result
from gaptdi.present.legends import group_rows
from gaptdi.present.log_axes import make_logarithmic
from gaptdi.present.style import BLUE, VERMILION, styled

_PARTS = {"fitted": ("fitted part", BLUE), "held_out": ("held-out part", VERMILION)}


def _draw_part(axes: Axes, part: str, x: Floats, rows: Sequence[Row], base: float = 0) -> None:
    name, colour = _PARTS[part]
    observed, low, median, high = (
        base + np.array([row[column] for row in rows])
        for column in ("observed", "p05", "median", "p95")
    )
    axes.fill_between(x, low, high, color=colour, alpha=0.18, linewidth=0, label="5% to 95%")
    axes.plot(x, median, color=colour, linestyle="--", linewidth=1, label="median mission")
    axes.plot(x, observed, color=colour, linewidth=1.8, label=f"log, {name}")


@styled
def draw(result: Result) -> Figure:
    """The count of gaps over time, beside the tail of their lengths."""
    figure = Figure(figsize=(9, 4.3))
    counts, tails = figure.subplots(1, 2)
    so_far = 0.0
    for (part,), rows in group_rows(result.rows("counts"), ["part"]).items():
        _draw_part(counts, part, np.array([row["time_days"] for row in rows]), rows, so_far)
        so_far += rows[-1]["observed"]
    counts.set(xlabel="Time (d)", ylabel="Gaps so far", title="When gaps came")
    most = 1.0
    for (part,), rows in group_rows(result.rows("tails"), ["part"]).items():
        _draw_part(tails, part, np.array([row["at_least_s"] / HOUR for row in rows]), rows)
        most = max(most, rows[0]["observed"], rows[0]["p95"])
    tails.set_ylim(0.7, 1.5 * most)
    make_logarithmic(tails, "x", "y")
    tails.set(xlabel="Length (h)", ylabel="Gaps at least so long", title="How long they lasted")
    handles, labels = counts.get_legend_handles_labels()
    order = np.arange(len(labels)).reshape(-1, 3)[:, ::-1].T.ravel()
    figure.legend(
        [handles[place] for place in order],
        [labels[place] for place in order],
        ncols=3,
        fontsize=8,
        loc="outside lower center",
    )
    return figure
