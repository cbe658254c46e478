"""The figure of `noise`: the laser noise that each order leaves, and its two costs."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gaptdi.core.tables import Row
from gaptdi.report.legends import caption, group_rows, keys_that_vary
from gaptdi.report.log_axes import make_logarithmic
from gaptdi.report.style import COLOURS, INK, styled
from gaptdi.store.result import Result

_PAIRING = ("variable", "evaluation")
_MOST_ORDERS = 6
_MOST_NUMBERED = 12


def draw_spectra(axes: Axes, rows: Sequence[Row]) -> None:
    """The noise in the first variable, for a few orders, from the rows of the table spectrum."""
    (variable, evaluation), own = next(iter(group_rows(rows, _PAIRING).items()))
    by_order = sorted(group_rows(own, ["order"]).items())
    frequency = [row["frequency_hz"] for row in by_order[0][1]]
    for (order,), line in by_order[:: -(-len(by_order) // _MOST_ORDERS)]:
        axes.plot(frequency, [r["laser_asd"] for r in line], linewidth=0.8, label=f"order {order}")
    secondary = [row["secondary_asd"] for row in by_order[-1][1]]
    axes.plot(frequency, secondary, color=INK, linewidth=0.8, label="secondary")
    make_logarithmic(axes, "y")
    axes.set_ylim(bottom=1e-6 * max(secondary))
    axes.set(xlabel="Frequency (Hz)", ylabel="Noise (Hz/√Hz)", xlim=(0, frequency[-1]))
    axes.set_title(f"Laser noise left in {evaluation} {variable}")
    axes.legend(ncols=4, fontsize=8, loc="upper center", bbox_to_anchor=(0.5, -0.16))


def draw_costs(axes: Axes, rows: Sequence[Row]) -> None:
    """The laser noise left against the data lost, from the rows of a summary."""
    keys = keys_that_vary(rows, _PAIRING)
    for number, (values, line) in enumerate(group_rows(rows, keys).items()):
        line = sorted(line, key=lambda row: row["order"])
        points = [(row["seconds_lost_per_gap"], row["laser_residual_ratio"]) for row in line]
        name = caption(keys, values) if keys and number < len(COLOURS) else None
        axes.plot(*zip(*points, strict=True), "o-", markersize=4, label=name)
        every = -(-len(line) // _MOST_NUMBERED)
        for row, point in list(zip(line, points, strict=True))[::every]:
            axes.annotate(row["order"], point, (4, 4), textcoords="offset points", fontsize=8)
    margin = rows[0]["margin"]
    axes.axhline(margin, color=INK, linestyle="--", linewidth=1, label=f"margin, {margin:g}")
    make_logarithmic(axes, "y")
    axes.margins(0.08)
    axes.set(xlabel="Lost beyond each gap (s)", ylabel="Laser over secondary noise")
    axes.set_title(f"The two costs of each order, up to {rows[0]['up_to_hz']:g} Hz")
    axes.legend(ncols=2, fontsize=8, loc="upper center", bbox_to_anchor=(0.5, -0.16))


@styled
def draw(result: Result) -> Figure:
    """The spectra beside the two costs."""
    figure = Figure(figsize=(9, 4.3))
    spectra, costs = figure.subplots(1, 2)
    draw_spectra(spectra, result.rows("spectrum"))
    draw_costs(costs, result.rows())
    return figure
