"""The figure of each study: a module of the study's name, with a function `draw(result)`."""

import importlib
import logging
import pkgutil
from pathlib import Path

from gaptdi.base.errors import InputError, require
from gaptdi.io.store.publishing import new_file
from gaptdi.io.store.result import Result

log = logging.getLogger(__name__)

FIGURE_FORMATS = ("png", "svg", "pdf")
PLOTTED = tuple(module.name for module in pkgutil.iter_modules(__path__))
"""The studies that have a figure."""


def check_plot(out: str | Path) -> str:
    """The format of a figure's file, once it is sure that it can be drawn."""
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
    from gaptdi.present import style

    if result.study not in PLOTTED:
        raise InputError(
            f"Only the results of {', '.join(PLOTTED)} have a plot. Use make_report for others."
        )
    figure = importlib.import_module(f"{__name__}.{result.study}").draw(result)
    with new_file(Path(out), style.is_ours) as path:
        path.write_bytes(style.render(figure, suffix))
    log.info("Wrote %s.", out)
    return Path(out)
