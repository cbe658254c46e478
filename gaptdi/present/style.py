"""The one style of every figure. No global state of matplotlib is left changed."""

import functools
import io
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec

import matplotlib as mpl
from matplotlib.figure import Figure

from gaptdi.base.text import printable
from gaptdi.base.version import __version__

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000")
BLUE, ORANGE, GREEN, VERMILION, *_ = COLOURS
INK = "#222222"
TYPE_COLOURS = {"planned": BLUE, "unplanned": ORANGE, "recorded": VERMILION, "all": GREEN}

_MAKER = "Drawn by gaptdi"
_SETTINGS: Any = {
    "font.size": 10,
    "text.parse_math": False,  # a source may be named $x$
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


def styled(draw: Callable[P, Figure]) -> Callable[P, Figure]:
    """Make a function draw in gaptdi's style."""

    @functools.wraps(draw)
    def in_style(*args: P.args, **kwargs: P.kwargs) -> Figure:
        with mpl.rc_context(_SETTINGS):
            return draw(*args, **kwargs)

    return in_style


def label(text: object, width: int = 28) -> str:
    """A user's text, short enough for an axis."""
    plain = printable(str(text))
    return plain if len(plain) <= width else f"{plain[: width // 2]}…{plain[1 - width // 2 :]}"


def render(figure: Figure, suffix: str) -> bytes:
    """The same bytes for the same figure: no date is stored."""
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
