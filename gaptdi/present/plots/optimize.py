"""The figure of `optimize`."""

import contextlib
import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gaptdi.base.text import short_key
from gaptdi.core.tables import Row
from gaptdi.io.store.result import Result
from gaptdi.present.estimates import draw_estimates, name_rows
from gaptdi.present.log_axes import make_logarithmic
from gaptdi.present.style import BLUE, INK, ORANGE, VERMILION, label, styled
from gaptdi.studies.deciding.goals import RISK, TITLES


@styled
def draw(result: Result) -> Figure:
    """The goal at each plan that was tried, key by key; and the proof, on fresh missions."""
    before, after = rows = result.rows()
    keys = list(before)[1 : list(before).index("goal")]
    name, scale = f"{TITLES[after['goal_name']]} (%)", 100 if after["goal_name"] == RISK else 1
    across = min(len(keys), 2)
    down = math.ceil(len(keys) / across)
    figure = Figure(figsize=(8, 2.4 + 2.8 * down))
    grid = figure.add_gridspec(2, 1, height_ratios=[0.6 + 2.8 * down, 1.8])
    search, proof = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    for place, key in enumerate(keys):
        axes = search.add_subplot(down, across, place + 1)
        _draw_trials(axes, key, result.rows("search"), rows, scale)
        axes.set_ylabel(name)
        if place == 0:
            search.legend(*axes.get_legend_handles_labels(), loc="outside upper left", ncols=3)
    goal, change = proof.subplots(1, 2, sharey=True)
    draw_estimates(goal, rows, "goal", scale)
    goal.set(xlabel=name, title="On fresh missions, with 95% intervals")
    change.axvline(0, color=INK, linewidth=1)
    draw_estimates(change, rows, "mean_difference_goal", scale)
    change.set(xlabel="Change (% points)")
    change.set_title("A gain is shown" if after["gain_shown"] else "No gain is shown")
    name_rows(goal, ["before", "after"])
    return figure


def _number(cell: object) -> float:
    """A varied value without its unit. NaN for a law, or a key that is not set."""
    with contextlib.suppress(ValueError):
        return float(str(cell).partition(" ")[0])
    return math.nan


def _draw_trials(
    axes: Axes, key: str, trials: Sequence[Row], plans: Sequence[Row], scale: float
) -> None:
    every = max(trial["realizations"] for trial in trials)
    allowed = [trial for trial in trials if trial["allowed"]]
    for name, own, marker, colour in (
        ("on a few missions", [t for t in allowed if t["realizations"] < every], ".", ORANGE),
        ("on all missions", [t for t in allowed if t["realizations"] == every], "o", BLUE),
        ("may miss the requirement", [t for t in trials if not t["allowed"]], "x", "#888888"),
    ):
        if own:
            values, goals = [_number(t[key]) for t in own], [scale * t["goal"] for t in own]
            axes.plot(values, goals, marker, color=colour, markersize=4, label=name)
    before, after = (_number(plan[key]) for plan in plans)
    if math.isfinite(before):
        axes.axvline(before, color=INK, linestyle=":", label="before")
    axes.axvline(after, color=VERMILION, linewidth=1, label="after")
    values = [_number(trial[key]) for trial in trials]
    if 0 < min(values) < max(values) / 100 and before != 0:
        make_logarithmic(axes, "x")
    elif all(value.is_integer() for value in values):
        axes.locator_params(axis="x", integer=True)
    unit = str(plans[1][key]).partition(" ")[2]
    axes.set_xlabel(label(short_key(key), 40) + (f" ({unit})" if unit else ""))
