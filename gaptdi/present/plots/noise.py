"""The figure of `noise`: the laser noise that each order leaves, and its two costs."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gaptdi.core.tables import Row
from gaptdi.io.store.result import Result
from gaptdi.present.legends import caption, group_rows, keys_that_vary
from gaptdi.present.log_axes import make_logarithmic
from gaptdi.present.style import COLOURS, INK, label, styled
from gaptdi.science.laser import round_off_asd
from gaptdi.studies.noise import HIGHEST_SOUGHT, is_round_off

_PAIRING = ("variable", "evaluation")
_MOST_ORDERS = 6
_MOST_NUMBERED = 12
_GREY = "#d0d0d0"


def draw_spectra(axes: Axes, rows: Sequence[Row]) -> None:
    """The noise in the first variable, for a few orders, from the rows of the table spectrum."""
    (variable, evaluation), own = next(iter(group_rows(rows, _PAIRING).items()))
    by_order = sorted(group_rows(own, ["order"]).items())
    frequency = [row["frequency_hz"] for row in by_order[0][1]]
    peaks = {order: max(row["laser_asd"] for row in line) for (order,), line in by_order}
    resolved = [(order, line) for (order,), line in by_order if peaks[order] > round_off_asd(order)]
    spread = np.linspace(0, len(resolved) - 1, min(len(resolved), _MOST_ORDERS)).round()
    drawn = [resolved[int(place)] for place in spread]
    for order, line in drawn:
        axes.plot(frequency, [r["laser_asd"] for r in line], linewidth=0.8, label=f"order {order}")
    secondary = [row["secondary_asd"] for row in by_order[-1][1]]
    axes.plot(frequency, secondary, color=INK, linewidth=0.8, label="secondary")
    make_logarithmic(axes, "y")
    # Every curve is followed down until it is lost in round-off.
    floor = round_off_asd(max(dict(drawn), default=1))
    hidden = [order for order in peaks if order not in dict(resolved)]
    name = "round-off" + (
        f", with order {label(', '.join(map(str, hidden)), 20)}" if hidden else ""
    )
    axes.axhspan(floor / 30, floor, color=_GREY, zorder=3, label=name)
    axes.set_ylim(floor / 30, 10 * max(*peaks.values(), *secondary, floor))
    axes.set(xlabel="Frequency (Hz)", ylabel="Noise (Hz/√Hz)", xlim=(0, frequency[-1]))
    axes.locator_params("x", nbins=5)
    axes.set_title(f"Laser noise left in {evaluation} {variable}")
    axes.legend(ncols=3, fontsize=8, loc="upper center", bbox_to_anchor=(0.5, -0.16))


def _points(line: Sequence[Row]) -> list[tuple[float, float]]:
    """The two costs of each order. Ratios that are round-off are all put at the highest of them."""
    floor = max((row["laser_residual_ratio"] for row in line if is_round_off(row)), default=0)
    return [
        (row["seconds_lost_per_gap"], floor if is_round_off(row) else row["laser_residual_ratio"])
        for row in line
    ]


def _name(row: Row, setting: str) -> str:
    """A line's entry in the legend, with the order that it needs on arms that move."""
    needed = row["lowest_good_order_any_fraction"] or f"over {HIGHEST_SOUGHT}"
    return f"{setting}{',' if setting else ''} these arms (moving ones need order {needed})"


def draw_costs(axes: Axes, rows: Sequence[Row]) -> None:
    """The laser noise left against the data lost, from the rows of a summary."""
    keys = keys_that_vary(rows, _PAIRING)
    at_floor = []
    for number, (values, line) in enumerate(group_rows(rows, keys).items()):
        line = sorted(line, key=lambda row: row["order"])
        points = _points(line)
        at_floor += [point for row, point in zip(line, points, strict=True) if is_round_off(row)]
        name = _name(line[0], caption(keys, values) if keys else "")
        named = name if number < len(COLOURS) else None
        axes.plot(*zip(*points, strict=True), "o-", markersize=4, label=named)
        every = -(-len(line) // _MOST_NUMBERED)
        for row, point in list(zip(line, points, strict=True))[::every]:
            axes.annotate(row["order"], point, (4, 4), textcoords="offset points", fontsize=8)
    if at_floor:
        x, y = zip(*at_floor, strict=True)
        axes.plot(x, y, "v", color=_GREY, markeredgecolor=INK, label="round-off: this or less")
    margin = rows[0]["margin"]
    axes.axhline(margin, color=INK, linestyle="--", linewidth=1, label=f"margin, {margin:g}")
    make_logarithmic(axes, "y")
    axes.margins(0.1)
    axes.set(xlabel="Lost beyond each gap (s)", ylabel="Laser over secondary noise")
    axes.set_title(f"The two costs of each order, up to {rows[0]['up_to_hz']:g} Hz")
    axes.legend(fontsize=8, loc="upper center", bbox_to_anchor=(0.5, -0.16))


@styled
def draw(result: Result) -> Figure:
    """The spectra beside the two costs."""
    figure = Figure(figsize=(9, 4.3))
    spectra, costs = figure.subplots(1, 2)
    draw_spectra(spectra, result.rows("spectrum"))
    draw_costs(costs, result.rows())
    return figure
