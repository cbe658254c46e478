"""One mask on its way out: cut to a part of the mission, coarsened, and made dense on demand."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaptdi.base import progress
from gaptdi.base.errors import InputError, choose
from gaptdi.base.units import Time, format_time, seconds, write_number
from gaptdi.base.version import __version__
from gaptdi.core.channels import ALL
from gaptdi.core.gaps import Floats, Gaps, count_up
from gaptdi.core.mission import Stage, Telemetry, in_any_channel
from gaptdi.core.record import Record, count_samples
from gaptdi.core.recording import POLARITIES

VALUES = ("bool", "nan", "window")
_BLOCK = 1 << 20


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
        return np.dtype(bool if self.values == "bool" else np.float64)

    def __str__(self) -> str:
        if self.values == "window":
            return f"0 is a gap, 1 is valid, with a {self.taper_shape} taper of {self.taper:g} s"
        if self.values == "nan":
            return "NaN is a gap, 1 is valid"
        return "1 is a gap, 0 is valid" if self.marks == "gaps" else "1 is valid, 0 is a gap"


@dataclass(frozen=True, eq=False)
class Mask:
    """The gaps of one realization on one grid of samples. `gaptdi.mask` makes one.

    Attributes
    ----------
    record : Record
        The grid: `samples` of them, `dt` seconds apart, from `t0` seconds on.
    variable : str
        What the gaps are of, such as "X2" or "telemetry".

    Examples
    --------
    >>> found = gaptdi.mask("planned", end="1 d", step="5 s")
    >>> found.variable, found.record.dt, found.array().shape
    ('X2', 5.0, (17280,))
    """

    record: Record
    channels: Telemetry
    """Not cut to the record: a gap just outside a part of the mission still tapers into it."""
    stage: Stage = "telemetry"
    variable: str = "telemetry"
    provenance: Mapping[str, str] = field(default_factory=dict)
    etas: Gaps | None = None
    """The gaps of the etas on the way to this variable, for formats that hold both."""

    @property
    def gaps(self) -> Gaps:
        """The samples that any channel misses."""
        return in_any_channel(self.channels).clip(0, self.record.samples)

    def array(
        self,
        values: str | None = None,
        *,
        marks: str | None = None,
        taper: Time | None = None,
        taper_shape: str | None = None,
    ) -> NDArray[Any]:
        """One value for each sample, as `export` writes it. By default true where valid."""
        encoding = Encoding.parse(Encoding(), marks, values, taper, taper_shape)
        array = np.empty(self.record.samples, encoding.dtype)
        for first, block in self.blocks(encoding):
            array[first : first + len(block)] = block
        return array

    def part(self, start: float, end: float | None, step: Fraction | None) -> "Mask":
        """From `start` up to `end` seconds after the record's start, at a coarser `step`."""
        record = self.record
        first = count_samples(start, record.rate)
        last = record.samples if end is None else count_samples(end, record.rate)
        if not first < last <= record.samples:
            raise InputError(
                "--start and --end must enclose some samples of the record, which is "
                f"{format_time(record.duration)} long. They count from its start."
            )
        factor = step * record.rate if step is not None else Fraction(1)
        if factor.denominator != 1 or not 1 <= factor <= record.samples:
            raise InputError(
                f"--step must be a whole number of the record's steps of {record.dt:g} s, "
                "and no longer than the record."
            )

        def moved(gaps: Gaps) -> Gaps:
            return gaps.spread(-first, -first).coarsen(int(factor))

        t0 = float(Fraction(repr(record.t0)) + first / record.rate)
        return replace(
            self,
            record=Record(math.ceil((last - first) / factor), record.rate / factor, t0),
            channels={channels: moved(gaps) for channels, gaps in self.channels.items()},
            etas=None if self.etas is None else moved(self.etas),
        )

    def only(self, gaps: Gaps) -> "Mask":
        """The same grid, with other gaps."""
        return replace(self, channels={ALL: gaps})

    def listed(self, encoding: Encoding) -> Gaps:
        """The segments that a list holds."""
        gaps = self.gaps
        return gaps if encoding.marks == "gaps" else gaps.complement(0, self.record.samples)

    def nanoseconds(self, segments: Gaps) -> list[tuple[int, int]]:
        """Times of segments, rounded down: rounding up would drop each one's first sample."""
        t0, step = Fraction(repr(self.record.t0)) * 10**9, 10**9 / self.record.rate
        unit = t0.denominator * step.denominator
        base, stride = int(t0 * unit), int(step * unit)
        return [((base + a * stride) // unit, (base + b * stride) // unit) for a, b in segments]

    def stated(self, encoding: Encoding) -> dict[str, str]:
        """What a file says of itself. gaptdi reads this back."""
        return {
            "gaptdi": __version__,
            "lists": encoding.marks,
            "stage": self.stage,
            "variable": self.variable,
            "t0": write_number(self.record.t0),
            "dt": _exact(1 / self.record.rate),
            "samples": str(self.record.samples),
            **self.provenance,
        }

    def disturbed(self, encoding: Encoding) -> Gaps:
        """The samples that differ from those of unbroken data."""
        reach = self._taper_samples(encoding)
        return in_any_channel(self.channels).spread(-reach, reach).clip(0, self.record.samples)

    def _taper_samples(self, encoding: Encoding) -> int:
        return min(count_samples(encoding.taper, self.record.rate), 2**52)

    def blocks(
        self, encoding: Encoding, within: Gaps | None = None
    ) -> Iterator[tuple[int, NDArray[Any]]]:
        """The dense values of the record, or of the ranges `within` it, a block at a time."""
        gaps = in_any_channel(self.channels)
        within = Gaps([0], [self.record.samples]) if within is None else within
        with progress.track("samples", within.samples) as advance:
            for start, end in within:
                for first in range(start, end, _BLOCK):
                    last = min(first + _BLOCK, end)
                    yield first, self._block(gaps, first, last, encoding)
                    advance(last - first)

    def _block(self, gaps: Gaps, first: int, last: int, encoding: Encoding) -> NDArray[Any]:
        missing = gaps.to_mask(first, last)
        if encoding.values == "bool":
            return missing if encoding.marks == "gaps" else ~missing
        block = np.ones(last - first)
        block[missing] = math.nan if encoding.values == "nan" else 0.0
        if encoding.taper:
            width, reach = encoding.taper * self.record.fs, self._taper_samples(encoding)
            near = gaps.clip(first - reach, last + reach)
            ramps = (near.spread(-reach, reach) - near).clip(first, last)
            samples = ramps.start.repeat(ramps.lengths) + count_up(ramps.lengths)
            following = near.start.searchsorted(samples)
            to_next = np.append(near.start, math.inf)[following] - samples
            from_last = samples - np.append(-math.inf, near.end - 1)[following]
            for distance in (from_last, to_next):
                rising = distance < width
                shape = TAPERS[encoding.taper_shape](distance[rising] / width)
                block[samples[rising] - first] *= shape
        return block


def _exact(step: Fraction) -> str:
    """A decimal if that is exact, as 0.25; else a ratio, as 1/3."""
    text = write_number(float(step))
    return text if Fraction(text) == step and "e" not in text else str(step)
