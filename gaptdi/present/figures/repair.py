"""The figure of `repair`: X2 around one gap, in time and as a spectrum."""

import numpy as np
from matplotlib.figure import Figure

from gaptdi.base.errors import InputError
from gaptdi.base.units import format_time
from gaptdi.io.store.result import Result
from gaptdi.present.figures.style import BLUE, GREY, VERMILION, make_logarithmic, styled


@styled
def repair_figure(result: Result) -> Figure:
    """X2 with the gap's NaNs, after linear interpolation, and after repair."""
    from scipy import signal

    example = result.table("example")
    if example.empty:
        raise InputError("No gap was repaired, so there is nothing to draw. Leave --plot out.")
    time = example.time_s.to_numpy()
    fs, is_lost = 1 / (time[1] - time[0]), example.with_gaps_hz.isna().to_numpy()
    # TDI leaves laser noise above a quarter of the sample rate, which would hide all else.
    low_pass = signal.firwin(161, 0.2 * fs, window=("kaiser", 20), fs=fs)
    cases = {"interpolated": example.interpolated_hz, "repaired": example.repaired_hz}
    level = np.average(example.repaired_hz, weights=np.kaiser(len(time), 30))  # totals have one
    centred = {name: x.to_numpy() - level for name, x in cases.items()}
    slow = {name: np.convolve(x, low_pass, "same") for name, x in centred.items()}
    shown = (time > -40) & (time < time[is_lost & (time < 300)].max() + 40)

    figure = Figure(figsize=(10, 5.5))
    gap = next(row for row in result.rows() if row["repaired"])
    length = format_time(gap["end_s"] - gap["start_s"])
    figure.suptitle(f"The first gap that was repaired: {length}, from {gap['start_s']:.12g} s")
    panels = figure.subplot_mosaic([[name, "spectrum"] for name in ("with NaNs", *cases)])
    curves = {"with NaNs": np.where(is_lost, np.nan, slow["repaired"]), **slow}
    for (name, x2), colour in zip(curves.items(), (GREY, VERMILION, BLUE), strict=True):
        panels[name].plot(time[shown], x2[shown], color=colour, linewidth=0.7)
        panels[name].set(title=f"X2 below {0.2 * fs:g} Hz, {name}", ylabel="Hz")
        panels[name].set_xlim(time[shown][[0, -1]])
    panels["repaired"].set_xlabel("Time from the gap's start, s")

    axes = panels["spectrum"]
    stretches = np.split(centred["repaired"], np.flatnonzero(np.diff(is_lost)) + 1)
    clean = max(stretches[int(is_lost[0]) :: 2], key=len)
    spectra = {"with NaNs: the longest piece left": clean, **centred}
    for (name, x2), colour in zip(spectra.items(), (GREY, VERMILION, BLUE), strict=True):
        frequency, power = signal.periodogram(x2, fs, ("kaiser", 30), detrend=False)
        smooth = np.convolve(power, np.ones(9) / 9, "same")
        axes.plot(frequency[5:], np.sqrt(smooth[5:]), color=colour, linewidth=0.8, label=name)
    make_logarithmic(axes, "x", "y")
    axes.set(title="Spectrum of X2 around the gap", xlabel="Frequency, Hz", ylabel="Hz/√Hz")
    axes.legend(loc="center left")
    return figure
