"""The numbers that stand for a mask in a dense array.

They are flags; 1 and NaN; the share of each step that is valid; or a window, which is zero in a gap
and rises to one over a Hann or a Planck taper on either side. Between two close gaps the rise and
the fall multiply, and no taper reaches past the next gap.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaptdi.base.arrays import Floats, Ints, count_up
from gaptdi.base.errors import InputError, choose
from gaptdi.base.units import Time, seconds
from gaptdi.core.gaps import Gaps
from gaptdi.core.record import Record, count_samples

POLARITIES = ("gaps", "valid")
"""What the rows of a list, or the true values of a mask, stand for."""
VALUES = ("bool", "nan", "window", "fraction")


def _hann(x: Floats) -> Floats:
    return np.sin(np.pi / 2 * x) ** 2


def _planck(x: Floats) -> Floats:
    # Held above zero, so that a valid sample is never taken for a gap.
    exponent: Floats = np.clip(1 / x - 1 / (1 - x), -80, 80)
    return np.asarray(1 / (1 + np.exp(exponent)))


TAPERS: dict[str, Callable[[Floats], Floats]] = {"hann": _hann, "planck": _planck}
"""Each rises from 0 to 1 over 0 < x < 1."""


@dataclass(frozen=True)
class Encoding:
    """How a mask is written: what is listed or true, and which numbers stand for it."""

    marks: str = "valid"
    values: str = "bool"
    taper: float = 0.0
    taper_shape: str = "hann"

    @classmethod
    def parse(
        cls,
        default: "Encoding",
        marks: str | None,
        values: str | None,
        taper: Time | None,
        taper_shape: str | None,
    ) -> "Encoding":
        """The encoding that some options ask for, where a format's custom is `default`."""
        marks = marks and choose(marks, POLARITIES, "--marks")
        implied = "window" if taper is not None else "bool" if marks == "gaps" else default.values
        values = choose(values or implied, VALUES, "--values")
        if values != "window" and taper is not None:
            raise InputError(f"--taper makes a window, and --values is {values}. Keep one of them.")
        if taper is None and (values == "window" or taper_shape):
            raise InputError('A window needs the length of its taper. Add it: "--taper 10min".')
        if values != "bool" and marks == "gaps":
            raise InputError(
                f"--values {values} is 1 where data are valid. Leave --marks gaps out."
            )
        return cls(
            marks or (default.marks if values == "bool" else "valid"),
            values,
            seconds(taper or 0, "--taper"),
            choose(taper_shape or "hann", TAPERS, "--taper-shape"),
        )

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of a dense mask's values."""
        return np.dtype(bool if self.values == "bool" else np.float64)

    def reach(self, record: Record) -> int:
        """How many samples a taper spans on each side of a gap."""
        return min(count_samples(self.taper, record.rate), 2**52)

    def block(self, gaps: Gaps, record: Record, first: int, last: int) -> NDArray[Any]:
        """The values of the samples from `first` up to `last`."""
        missing = gaps.to_mask(first, last)
        if self.values == "bool":
            return missing if self.marks == "gaps" else ~missing
        block = np.ones(last - first)
        block[missing] = math.nan if self.values == "nan" else 0.0
        if self.taper:
            samples, factors = self.ramps(gaps, record, first, last)
            block[samples - first] = factors
        return block

    def ramps(self, gaps: Gaps, record: Record, first: int, last: int) -> tuple[Ints, Floats]:
        """The samples from `first` up to `last` that a taper reaches, and the window at each."""
        width, reach = self.taper * record.fs, self.reach(record)
        near = gaps.clip(first - reach, last + reach)
        ramps = (near.spread(-reach, reach) - near).clip(first, last)
        samples = ramps.start.repeat(ramps.lengths) + count_up(ramps.lengths)
        following = near.start.searchsorted(ramps.start)
        to_next = np.append(near.start, math.inf)[following].repeat(ramps.lengths) - samples
        from_last = samples - np.append(-math.inf, near.end - 1)[following].repeat(ramps.lengths)
        factors = np.ones(len(samples))
        for distance in (from_last, to_next):
            rising = distance < width
            factors[rising] *= TAPERS[self.taper_shape](distance[rising] / width)
        return samples, factors

    def __str__(self) -> str:
        if self.values == "window":
            return f"0 is a gap, 1 is valid, with a {self.taper_shape} taper of {self.taper:g} s"
        if self.values == "fraction":
            return "each value is the share of its step that is valid"
        if self.values == "nan":
            return "NaN is a gap, 1 is valid"
        return "1 is a gap, 0 is valid" if self.marks == "gaps" else "1 is valid, 0 is a gap"
