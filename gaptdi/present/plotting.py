"""Write the figure of a study's result to a file. Matplotlib is imported only when one is drawn."""

import logging
import pkgutil
from pathlib import Path

from gaptdi.base.errors import InputError, require
from gaptdi.io.store.publishing import new_file
from gaptdi.io.store.result import Result

log = logging.getLogger(__name__)

FIGURE_FORMATS = ("png", "svg", "pdf")
FIGURES = {
    "budget": "decisions:budget_figure",
    "compare": "decisions:compare_figure",
    "fit": "uncertainty:fit_figure",
    "impact": "impact:impact_figure",
    "noise": "tdi:noise_figure",
    "optimize": "decisions:optimize_figure",
    "repair": "repair:repair_figure",
    "risk": "uncertainty:risk_figure",
    "sensitivity": "uncertainty:sensitivity_figure",
    "sweep": "decisions:sweep_figure",
    "widen": "tdi:widen_figure",
}
"""The studies that have a figure, each with the function in `figures` that draws its result."""


def check_plot(out: str | Path) -> str:
    """Return the format of a figure's file. Refuse an unknown one, or a missing Matplotlib."""
    require("matplotlib", "--plot")
    suffix = Path(out).suffix.lower().lstrip(".")
    if suffix not in FIGURE_FORMATS:
        raise InputError(f"--plot is {out}. End its name in .png, .svg or .pdf.")
    return suffix


def plot(result: Result, out: str | Path) -> Path:
    """Draw the figure of a result, as `--plot` does.

    Parameters
    ----------
    result : Result
        Of a study that has a figure, such as `sweep` or `widen`.
    out : path
        The file to write. Its name ends in .png, .svg or .pdf.

    Returns
    -------
    Path
        That file.

    Examples
    --------
    >>> gaptdi.plot(gaptdi.widen("1 s", order=[21, 45]), "widen.svg").name
    'widen.svg'
    """
    suffix = check_plot(out)
    from gaptdi.present.figures import style

    if result.study not in FIGURES:
        raise InputError(
            f"Only the results of {', '.join(FIGURES)} have a plot. Use make_report for others."
        )
    figure = pkgutil.resolve_name(f"gaptdi.present.figures.{FIGURES[result.study]}")(result)
    with new_file(Path(out), style.is_ours) as path:
        path.write_bytes(style.render(figure, suffix))
    log.info("Wrote %s.", out)
    return Path(out)
