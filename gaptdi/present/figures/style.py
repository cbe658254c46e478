"""What all the figures share: colours, labels, error bars, logarithmic axes, and rendering.

No global state of Matplotlib is left changed. Mathematics in text is turned off, because users'
names appear in the figures, and may hold a dollar sign.
"""

import functools
import io
import math
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Literal, ParamSpec, TypeVar

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from gaptdi.base.arrays import Floats
from gaptdi.base.notes import notice
from gaptdi.base.text import printable, short_key
from gaptdi.base.version import __version__
from gaptdi.core.tables import Row
from gaptdi.stats.estimates import Estimate

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000")
BLUE, ORANGE, GREEN, VERMILION, *_ = COLOURS
INK, GREY = "#222222", "#999999"

_MAKER = "Drawn by gaptdi"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_LEGEND_FORMATS = {
    "gap_s": "gap of {} s",
    "taper_s": "taper of {:g} s",
    **dict.fromkeys(("variable", "evaluation", "signal"), "{}"),
}
_SETTINGS: Any = {
    "font.size": 10,
    "text.parse_math": False,
    "text.usetex": False,
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 150,
    "svg.hashsalt": "gaptdi",
}

P = ParamSpec("P")
T = TypeVar("T")


def styled(draw: Callable[P, Figure]) -> Callable[P, Figure]:
    """Make a function draw in gaptdi's style."""

    @functools.wraps(draw)
    def in_style(*args: P.args, **kwargs: P.kwargs) -> Figure:
        with mpl.rc_context(_SETTINGS):
            return draw(*args, **kwargs)

    return in_style


def label(text: object, width: int = 28) -> str:
    """A user's text, cut in the middle if it is too long for an axis."""
    plain = printable(str(text))
    return plain if len(plain) <= width else f"{plain[: width // 2]}…{plain[1 - width // 2 :]}"


def first_few(items: Sequence[T], most: int, kind: str) -> Sequence[T]:
    """As many items as a figure has room for, with a notice if some are left out."""
    if len(items) > most:
        text = f"The figure shows the first {most} of {len(items):,} {kind}. The tables have all."
        notice("figure-cut", text)
    return items[:most]


def curve_name(row: Row, keys: Sequence[str]) -> str:
    """Name a curve in a legend by a row's values of `keys`, as in "X2, order 45"."""
    parts = [
        _LEGEND_FORMATS[key].format(row[key])
        if key in _LEGEND_FORMATS
        else f"{label(short_key(key), 36)} {label(row[key])}"
        for key in keys
        if row[key] is not None
    ]
    return " " + ", ".join(parts)  # a legend hides a name that starts with an underscore


def error_bars(rows: Sequence[Row], column: str, scale: float = 1) -> tuple[Floats, Floats]:
    """The values of a column of estimates, and how far their intervals reach below and above.

    The shapes are (rows,) and (2, rows). A bound that is missing or infinite gives no bar.
    """
    estimates = [row[column] or Estimate(math.nan) for row in rows]
    value, low, high = scale * np.array(estimates, dtype=float).reshape(-1, 3).T
    return value, np.nan_to_num(np.array([value - low, high - value]), posinf=0, neginf=0).clip(0)


class _PlainLogFormatter(LogFormatter):
    """Labels the ticks that Matplotlib would, without mathematics: 0.1, 100, 10⁶ or 3·10⁻²⁰."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        if not super().__call__(x, pos):
            return ""
        if 1e-3 <= x < 1e4:
            return f"{x:g}"
        digits, _, exponent = f"{x:.2e}".partition("e")
        factor = "" if float(digits) == 1 else f"{float(digits):g}·"
        return f"{factor}10{str(int(exponent)).translate(_SUPERSCRIPTS)}"


def make_logarithmic(axes: Axes, *which: Literal["x", "y"]) -> None:
    """Give the named axes a logarithmic scale."""
    for name in which:
        axes.set(**{f"{name}scale": "log"})
        axis = axes.xaxis if name == "x" else axes.yaxis
        axis.set_major_formatter(_PlainLogFormatter())
        axis.set_minor_formatter(_PlainLogFormatter(minor_thresholds=(1, 0.4)))


def render(figure: Figure, suffix: str) -> bytes:
    """The figure as a file of the type `suffix`. It holds no date, so it is the same each time."""
    maker = f"{_MAKER} {__version__}"
    metadata: Any = {
        "png": {"Software": maker},
        "svg": {"Creator": maker, "Date": None},
        "pdf": {"Creator": maker, "CreationDate": None},
    }[suffix]
    buffer = io.BytesIO()
    with mpl.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=suffix, metadata=metadata)
    return buffer.getvalue()


def is_ours(path: Path) -> bool:
    """Whether gaptdi drew this file, so that it may be replaced."""
    return path.stat().st_size < 100_000_000 and _MAKER.encode() in path.read_bytes()
