"""The figure of `impact`: SNR kept against frequency and mass, and the noise that leaks."""

import functools
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gaptdi.base.units import format_time
from gaptdi.core.tables import Row
from gaptdi.report.legends import caption, group_rows, keys_that_vary
from gaptdi.report.log_axes import make_logarithmic
from gaptdi.report.style import COLOURS, INK, label, styled
from gaptdi.store.result import Result
from gaptdi.tdi.settings import SETTING_COLUMNS

_MOST_NAMED = 8


def _draw_kept(axes: Axes, lines: dict[str, list[Row]], across: str, scale: float = 1) -> None:
    """The median and, for a single line, the mean and the worst missions too."""
    for number, (name, rows) in enumerate(lines.items()):
        rows = sorted(rows, key=lambda row: row[across])
        x, colour = [row[across] * scale for row in rows], COLOURS[number % len(COLOURS)]
        looks = {"median": ("o-", name if len(lines) > 1 else "median")}
        if len(lines) == 1:
            looks |= {"mean": ("s--", "mean"), "p05": ("v:", "5th percentile")}
        for statistic, (look, legend) in looks.items():
            y = [row[f"{statistic}_snr_kept_pct"] for row in rows]
            named = legend if number < _MOST_NAMED else None
            axes.plot(x, y, look, color=colour, markersize=4, label=named)
    axes.set_ylabel("SNR kept (%)" if len(lines) == 1 else "Median SNR kept (%)")
    axes.legend(fontsize=9)


def _by_setting(rows: Sequence[Row]) -> dict[str, list[Row]]:
    keys = keys_that_vary(rows, SETTING_COLUMNS)
    return {caption(keys, values): own for values, own in group_rows(rows, keys).items()}


def draw_tones(axes: Axes, rows: Sequence[Row]) -> None:
    """SNR kept against frequency, from the rows of a summary that are tones."""
    lines: dict[str, list[Row]] = {}
    for name, own in _by_setting(rows).items():
        by_taper = group_rows(own, ["taper_s"]) if "taper_s" in own[0] else {}
        tones = group_rows(own, ["signal"]).values()
        shared = {taper: line for (taper,), line in by_taper.items() if len(line) == len(tones)}
        for taper, line in sorted(shared.items()):
            lines[f"{name} taper of {format_time(taper)}"] = line
        if len(shared) < len(by_taper):
            best = [max(tone, key=lambda row: row["mean_snr_kept_pct"]) for tone in tones]
            lines[f"{name} best taper"] = best
        if not by_taper:
            lines[name] = own
    _draw_kept(axes, lines, "frequency_hz", 1e3)
    axes.set_xlabel("Frequency (mHz)")
    make_logarithmic(axes, "x")
    windowed = next(iter(lines)).strip() if len(lines) == 1 else "windowed"
    axes.set_title(f"Steady sources, {windowed}" if "taper_s" in rows[0] else "Steady sources")


def draw_mergers(axes: Axes, rows: Sequence[Row]) -> None:
    """SNR kept against mass, from the rows of a summary that are mergers."""
    _draw_kept(axes, _by_setting(rows), "mass_msun")
    make_logarithmic(axes, "x")
    axes.set(xlabel="Total redshifted mass (suns)", title="Mergers")


def _draw_files(axes: Axes, rows: Sequence[Row]) -> None:
    names = list(dict.fromkeys(row["signal"] for row in rows))
    placed = [row | {"place": names.index(row["signal"])} for row in rows]
    _draw_kept(axes, _by_setting(placed), "place")
    for line in axes.lines:
        line.set_linestyle("")
    axes.set_xticks(range(len(names)), [label(name, 18) for name in names])
    axes.set(xlim=(-0.5, len(names) - 0.5), title="Your signals")


def draw_leakage(axes: Axes, rows: Sequence[Row]) -> None:
    """The noise with and without gaps, from the rows of the table leakage."""
    by_taper = group_rows(rows, ["taper_s"])
    frequency = [1e3 * row["frequency_hz"] for row in next(iter(by_taper.values()))]
    for (taper,), own in list(by_taper.items())[: len(COLOURS) - 1]:
        amplitude = np.sqrt([row["psd_with_gaps"] for row in own])
        axes.plot(frequency, amplitude, label=f"taper of {format_time(taper)}")
    true = np.sqrt([row["psd"] for row in rows[: len(frequency)]])
    axes.plot(frequency, true, "--", color=INK, linewidth=1, label="no gaps")
    axes.set(xlabel="Frequency (mHz)", ylabel="Strain noise (1/√Hz)")
    axes.set_title("Noise in a windowed transform")
    make_logarithmic(axes, "x", "y")
    axes.legend(fontsize=9)


@styled
def draw(result: Result) -> Figure:
    """A panel for each kind of signal that the result has, and one for the leakage."""
    by_kind = group_rows(result.rows(), ["kind"])
    painters = {"tone": draw_tones, "merger": draw_mergers, "file": _draw_files}
    panels: list[Callable[[Axes], None]] = [
        functools.partial(painters[kind], rows=rows) for (kind,), rows in by_kind.items()
    ]
    if "leakage" in result.table_names:
        panels.append(functools.partial(draw_leakage, rows=result.rows("leakage")))
    across = min(len(panels), 2)
    down = -(-len(panels) // across)
    figure = Figure(figsize=(2 + 3.5 * across, 3.8 * down))
    for place, panel in enumerate(panels, 1):
        panel(figure.add_subplot(down, across, place))
    return figure
