"""Logarithmic axes whose labels are plain text, as the style reads no mathematics."""

from typing import Literal

from matplotlib.axes import Axes
from matplotlib.ticker import LogFormatter

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class _Plain(LogFormatter):
    """Labels the ticks that matplotlib would, as 0.1, 100, 10⁶ or 3·10⁻²⁰."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        if not super().__call__(x, pos):
            return ""
        if 1e-3 <= x < 1e4:
            return f"{x:g}"
        digits, _, exponent = f"{x:.2e}".partition("e")
        factor = "" if float(digits) == 1 else f"{float(digits):g}·"
        return f"{factor}10{str(int(exponent)).translate(_RAISED)}"


def make_logarithmic(axes: Axes, *which: Literal["x", "y"]) -> None:
    """Give these axes a logarithmic scale."""
    for name in which:
        axes.set(**{f"{name}scale": "log"})
        axis = axes.xaxis if name == "x" else axes.yaxis
        axis.set_major_formatter(_Plain())
        axis.set_minor_formatter(_Plain(minor_thresholds=(1, 0.4)))
