"""Estimates drawn one below another, each with its interval."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from gaptdi.core.tables import Row
from gaptdi.present.style import BLUE


def draw_estimates(axes: Axes, rows: Sequence[Row], column: str, scale: float = 1) -> None:
    """A point and a bar for each row's `column`, at the heights 0, 1, 2 and so on."""
    value, low, high = (
        scale * np.array([row[column + end] for row in rows], dtype=float)
        for end in ("", "_ci_low", "_ci_high")
    )
    reach = np.nan_to_num([value - low, high - value], posinf=0, neginf=0).clip(0)
    axes.errorbar(value, range(len(rows)), xerr=reach, fmt="o", color=BLUE, capsize=3)
    axes.locator_params(axis="x", nbins=4)


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Name the heights that `draw_estimates` uses, with the first at the top."""
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.5, -0.5)
