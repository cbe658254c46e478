"""The figure of `impact`: the share of its signal-to-noise ratio (SNR) that each signal keeps.

There is a panel for the tones, against their frequency; for the mergers, against their mass; and
for the user's own signals. If the tones are analysed by a Fourier transform with tapers beside the
gaps, a further panel shows the noise that leaks into each frequency. Signals of a true strength
add a panel for their detections, and one for the errors of their parameters.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gaptdi.base.units import format_time
from gaptdi.core.tables import Row, group_rows, keys_that_vary
from gaptdi.io.store.result import Result
from gaptdi.present.figures.style import COLOURS, INK, curve_name, label, make_logarithmic, styled
from gaptdi.present.views.science import errors_by_parameter, loudest_signals
from gaptdi.tdi.settings import SETTING_COLUMNS

_MOST_NAMED = 12
_MOST_STEPS = 2000
_LARGEST_WIDENING = 100.0
_MARKERS = "oD^sPX*h"

Colours = Mapping[float | None, Any]
"""The colour of each taper, which is the same in every panel."""


def _taper_colours(rows: Sequence[Row]) -> Colours:
    tapers = sorted({row["taper_s"] for row in rows if row.get("taper_s") is not None})
    palette = COLOURS[:-1]  # black is for what has no taper
    if len(tapers) > len(palette):
        return dict(zip(tapers, colormaps["turbo"](np.linspace(0.05, 1, len(tapers))), strict=True))
    return dict(zip(tapers, palette, strict=False))


def _legend(axes: Axes) -> None:
    """Put the legend under the panel, where its markers cannot be taken for data."""
    handles, names = axes.get_legend_handles_labels()
    longest = max(map(len, names))
    columns = 3 if longest < 18 else 2 if longest < 28 else 1
    place: Any = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.17), "ncols": columns}
    title = f"The first {_MOST_NAMED} of {len(names)}" if len(names) > _MOST_NAMED else None
    axes.legend(handles[:_MOST_NAMED], names[:_MOST_NAMED], fontsize=8, title=title, **place)


def _draw_kept(axes: Axes, rows: Sequence[Row], x_key: str, colours: Colours) -> None:
    """Plot the median SNR kept against `x_key`. For one curve, add the mean and 5th percentile.

    The points are not joined, since the SNR kept may rise and fall between two of them.
    """

    def mark(group: Sequence[Row], statistic: str, look: str, name: str, **style: Any) -> None:
        x, y = ([row[key] for row in group] for key in (x_key, f"{statistic}_snr_kept_pct"))
        axes.plot(x, y, look, label=name, **{"markersize": 5, **style})

    best = [row for row in rows if row.get("best_taper")]
    if best:
        mark(best, "median", "o", "best taper", color=INK, fillstyle="none", markersize=11)
    keys = keys_that_vary(rows, SETTING_COLUMNS)
    is_one_curve = not keys and len({row.get("taper_s") for row in rows}) == 1
    for number, of_setting in enumerate(group_rows(rows, keys).values()):
        marker = _MARKERS[number % len(_MARKERS)]
        for taper in sorted({row.get("taper_s") for row in of_setting}, key=lambda t: t or 0):
            group = [row for row in of_setting if row.get("taper_s") == taper]
            colour = colours.get(taper, INK) if colours else COLOURS[number % len(COLOURS)]
            parts = [
                curve_name(of_setting[0], keys).strip(),
                "" if taper is None else _taper_name(taper),
            ]
            name = ", ".join(filter(None, [*parts, "median" if is_one_curve else ""]))
            mark(group, "median", marker, name, color=colour)
            on_top = [row for row in group if row.get("best_taper")]  # the markers often coincide
            if on_top:
                mark(on_top, "median", marker, "_", color=colour, zorder=3)
            if is_one_curve:
                mark(group, "mean", "s", "mean", color=colour, fillstyle="none", markersize=8)
                mark(group, "p05", "v", "5th percentile", color=colour, fillstyle="none")
    axes.set_ylabel("SNR kept (%)" if is_one_curve else "Median SNR kept (%)")
    axes.margins(0.08)
    _legend(axes)


def _taper_name(taper: float) -> str:
    return f"taper of {format_time(taper)}"


def _draw_tones(axes: Axes, rows: Sequence[Row], colours: Colours) -> None:
    make_logarithmic(axes, "x")
    _draw_kept(axes, [row | {"mhz": 1e3 * row["frequency_hz"]} for row in rows], "mhz", colours)
    axes.set_xlabel("Frequency (mHz)")
    axes.set_title("Steady signals, windowed" if colours else "Steady signals")


def _draw_mergers(axes: Axes, rows: Sequence[Row], colours: Colours) -> None:
    make_logarithmic(axes, "x")
    _draw_kept(axes, rows, "mass_msun", colours)
    axes.set(xlabel="Total redshifted mass (suns)", title="Mergers")


def _draw_files(axes: Axes, rows: Sequence[Row], colours: Colours) -> None:
    names = list(dict.fromkeys(row["signal"] for row in rows))
    placed = [row | {"place": names.index(row["signal"])} for row in rows]
    _draw_kept(axes, placed, "place", colours)
    axes.set_xticks(range(len(names)), [label(name, 18) for name in names])
    axes.set(xlim=(-0.5, len(names) - 0.5), title="Your signals")


def _draw_leakage(axes: Axes, rows: Sequence[Row], colours: Colours) -> None:
    """The noise with and without gaps, from the rows of the table leakage."""
    by_taper = group_rows(rows, ["taper_s"])
    frequency = [1e3 * row["frequency_hz"] for row in next(iter(by_taper.values()))]
    true = np.sqrt([row["psd"] for row in rows[: len(frequency)]])
    axes.plot(frequency, true, "--", color=INK, linewidth=1, label="no gaps", zorder=3)
    for (taper,), group in by_taper.items():
        amplitude = np.sqrt([row["psd_with_gaps"] for row in group])
        axes.plot(frequency, amplitude, color=colours[taper], label=_taper_name(taper))
    axes.set(xlabel="Frequency (mHz)", ylabel="Strain noise (1/√Hz)")
    axes.set_title("Noise in a windowed transform")
    make_logarithmic(axes, "x", "y")
    _legend(axes)


def _draw_detections(axes: Axes, result: Result) -> None:
    """How many signals are detected as the mission goes on, by each one's median day."""
    _, signal_count = loudest_signals(result, 1)
    table = result.table("signals").iloc[:signal_count]  # the rows of the first TDI setting
    columns = {"no gaps": "days_to_detection_without_gaps", "with gaps": "median_days_to_detection"}
    for (name, column), colour in zip(columns.items(), (INK, COLOURS[0]), strict=True):
        days = np.append(0, np.sort(table[column].dropna().to_numpy(float)))
        shown = np.unique(np.linspace(0, len(days) - 1, _MOST_STEPS).astype(int))
        name = f"{name}: {len(days) - 1:,} of {len(table):,}"
        axes.step(days[shown], shown, where="post", color=colour, label=name)
    axes.set(xlabel="Days from the start", ylabel="Signals detected", title="Detections")
    axes.set_ylim(bottom=0)
    axes.locator_params(axis="y", integer=True)
    _legend(axes)


def _draw_errors(axes: Axes, result: Result) -> None:
    """The widening of each parameter's error. One that is off the scale is put at its end."""
    rows = errors_by_parameter(result)
    places = np.arange(len(rows))
    for name, column, look in (("median", "median", "o"), ("95th percentile", "p95", "|")):
        factors = np.array([row[f"{column}_widening"] for row in rows])
        beyond = factors > _LARGEST_WIDENING
        axes.plot(factors[~beyond], places[~beyond], look, color=COLOURS[0], label=name)
        if beyond.any():
            at_end = np.full(beyond.sum(), _LARGEST_WIDENING)
            axes.plot(at_end, places[beyond], ">", color=COLOURS[0], label=f"{name}, beyond")
    axes.axvline(1, color=INK, linewidth=1)
    axes.set_yticks(places, [row["parameter"].replace("_", " ") for row in rows])
    axes.invert_yaxis()
    if axes.get_xlim()[1] > 5:
        make_logarithmic(axes, "x")
    axes.set(xlabel="Error with gaps, over that without", title="Errors")
    _legend(axes)


@styled
def impact_figure(result: Result) -> Figure:
    """A panel for each kind of signal that the result has, and one for each further table."""
    by_kind = group_rows(result.rows(), ["kind"])
    drawers = {"tone": _draw_tones, "merger": _draw_mergers, "file": _draw_files}
    colours = _taper_colours(result.rows())
    panels: list[Callable[[Axes], None]] = [
        partial(drawers[kind], rows=rows, colours=colours)
        for (kind,), rows in by_kind.items()
        if kind in drawers
    ]
    if "leakage" in result.table_names:
        panels.append(partial(_draw_leakage, rows=result.rows("leakage"), colours=colours))
    for table, drawer in (("signals", _draw_detections), ("errors", _draw_errors)):
        panels += [partial(drawer, result=result)] if table in result.table_names else []
    across = min(len(panels), 2)
    down = math.ceil(len(panels) / across)
    figure = Figure(figsize=(2 + 3.5 * across, 4.2 * down))
    for place, draw in enumerate(panels, 1):
        draw(figure.add_subplot(down, across, place))
    return figure
