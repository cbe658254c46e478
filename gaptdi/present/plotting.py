"""Draw the figure of a result or a mask, and save it. Matplotlib is imported only for that."""

import functools
import logging
import pkgutil
from pathlib import Path
from typing import TYPE_CHECKING, overload

from gaptdi.base.errors import InputError, require
from gaptdi.core.mask import Mask
from gaptdi.io.store.publishing import new_file
from gaptdi.io.store.result import Result
from gaptdi.present.views import STUDIES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

log = logging.getLogger(__name__)

FIGURE_FORMATS = ("png", "svg", "pdf")
FIGURES = {study: module for study, module in STUDIES.items() if study != "report"}
"""The studies that have a figure, each with the module in `figures` that draws its result."""
FIGURES |= {"impact": "impact", "repair": "repair"}


def check_plot(out: str | Path) -> str:
    """Return the format of a figure's file. Refuse an unknown one, or a missing Matplotlib."""
    require("matplotlib", "--plot")
    suffix = Path(out).suffix.lower().lstrip(".")
    if suffix not in FIGURE_FORMATS:
        raise InputError(f"--plot is {out}. End its name in .png, .svg or .pdf.")
    return suffix


@overload
def plot(result: Result | Mask, out: None = None) -> "Figure": ...
@overload
def plot(result: Result | Mask, out: str | Path) -> Path: ...
def plot(result: Result | Mask, out: str | Path | None = None) -> "Figure | Path":
    """Draw the figure of a result, as `--plot` does, or that of a mask.

    Parameters
    ----------
    result : Result or Mask
        Of a study that has a figure, such as `augment` or `sweep`.
    out : path, optional
        The file to write. Its name ends in .png, .svg or .pdf.

    Returns
    -------
    Figure or Path
        The file, if one is named. Otherwise Matplotlib's figure, which a notebook shows.

    Examples
    --------
    >>> gaptdi.plot(gaptdi.widen("1 s", order=[21, 45]), "widen.svg").name
    'widen.svg'
    >>> gaptdi.plot(gaptdi.augment("table1")).axes[0].get_xlabel()
    'Duty cycle (%)'
    """
    if out is None:
        require("matplotlib", "A figure")
    suffix = "png" if out is None else check_plot(out)
    from gaptdi.present.figures import style

    figure = _draw(result)
    if out is None:
        # Without this, a notebook shows a figure only once pyplot has been used.
        vars(figure)["_repr_png_"] = functools.partial(style.render, figure, suffix)
        return figure
    with new_file(Path(out), style.is_ours) as path:
        path.write_bytes(style.render(figure, suffix))
    log.info("Wrote %s.", out)
    return Path(out)


def _draw(result: Result | Mask) -> "Figure":
    if isinstance(result, Mask):
        name = "duty_cycle:mask_figure"
    elif isinstance(result, Result) and result.study in FIGURES:
        name = f"{FIGURES[result.study]}:{result.study}_figure"
    else:
        raise InputError(
            f"Only a mask and the results of {', '.join(FIGURES)} have a plot. Pass one of those."
        )
    figure: Figure = pkgutil.resolve_name(f"gaptdi.present.figures.{name}")(result)
    return figure
