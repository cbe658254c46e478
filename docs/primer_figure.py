"""The primer's picture: the constellation, beside one missing sample on its way through TDI."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

import gaptdi
from gaptdi.present.figures import style

PLACES = {1: np.array([0.0, 0.87]), 2: np.array([-0.75, -0.43]), 3: np.array([0.75, -0.43])}
STEPS = {
    "telemetry": "telemetry: one sample of all beatnotes is lost",
    "eta_12": "eta 12: one delay",
    "X1": "X1: once round two arms",
    "X2": "X2: twice round two arms",
}


def draw_constellation(axes):
    for own, place in PLACES.items():
        axes.add_patch(Circle(place, 0.13, color="#444444", zorder=3))
        axes.text(*place, str(own), color="white", ha="center", va="center", zorder=4)
        for other in set(PLACES) - {own}:
            along = PLACES[other] - place
            axes.plot(*np.transpose([place, place + along]), color="#d55e00", linewidth=1)
            box = {"boxstyle": "round", "facecolor": "#dbeaf5", "edgecolor": "#0072b2"}
            axes.text(*place + 0.2 * along, f"{own}{other}", ha="center", va="center", bbox=box)
    axes.text(0, -0.5, "an arm: 8.3 s\nof light", ha="center", va="top")
    axes.annotate(
        "MOSA 12 has three\nbeatnotes: sci_12,\nref_12 and tmi_12",
        (-0.25, 0.62),
        (-1.25, 0.65),
        arrowprops={"arrowstyle": "->"},
    )
    axes.set(xlim=(-1.25, 0.95), ylim=(-0.85, 1.1), aspect="equal")
    axes.set_title("Three spacecraft, six MOSAs")
    axes.axis("off")


def draw_widening(axes):
    one_sample = gaptdi.read_gaps([(500, 500.25)], duration="1000 s", lists="gaps")
    for row, (variable, meaning) in enumerate(STEPS.items()):
        gaps = gaptdi.mask(one_sample, variable=variable).gaps
        spans = [(start / 4 - 500, (end - start) / 4) for start, end in gaps]
        axes.broken_barh(spans, (row, 0.3), color="#0072b2")
        axes.text(0, row - 0.1, f"{meaning} ({gaps.samples / 4:g} s)")
    axes.set(ylim=(3.5, -0.5), yticks=[], xlabel="Time from the lost sample, s")
    axes.set_title("What is missing at each step")
    axes.grid(False)


@style.styled
def primer():
    figure = Figure(figsize=(9, 3.6))
    left, right = figure.subplots(1, 2)
    draw_constellation(left)
    draw_widening(right)
    return figure
