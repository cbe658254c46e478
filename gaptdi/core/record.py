"""The grid of samples, and the one rule that turns seconds into samples."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from gaptdi.base import limits
from gaptdi.base.arrays import Floats, Ints
from gaptdi.base.errors import InputError
from gaptdi.base.units import format_time, write_number

TDI_RATE = Fraction(4)
"""Hertz. LISA's telemetry comes at this rate, and TDI runs on it."""

# A time that should fall on a sample's instant can come out a few roundings late, and would
# then miss that sample. Times are pulled earlier by this share of themselves before rounding up.
_SLACK = 2.0**-50


def count_samples(seconds: float, rate: Fraction) -> int:
    """How many sample instants lie in `[0, seconds)`."""
    return math.ceil(seconds * (float(rate) * (1 - _SLACK)))


def rate_of_step(dt: float) -> Fraction:
    """The sample rate behind a step that a file stored as a float, such as 0.1 or 1/3."""
    simple = Fraction(dt).limit_denominator(10**6)
    return 1 / (simple if math.isclose(simple, dt, rel_tol=1e-15) else Fraction(repr(dt)))


@dataclass(frozen=True)
class Record:
    """Sample `n`, from 0 to `samples - 1`, is taken at `t0 + n / rate` seconds."""

    samples: int
    rate: Fraction = TDI_RATE
    t0: float = 0.0

    @classmethod
    def lasting(cls, seconds: float, rate: Fraction, place: str, t0: float = 0.0) -> "Record":
        """The record of so many seconds. `place` is what an error names."""
        samples = count_samples(seconds, rate)
        if samples < 1:
            raise InputError(f'{place} holds no sample. Write a longer time, such as "4 yr".')
        limits.SAMPLES.check(samples, place, "Shorten it, or lower the sample rate.")
        return cls(samples, rate, t0)

    @property
    def fs(self) -> float:
        """The sample rate, in hertz."""
        return float(self.rate)

    @property
    def dt(self) -> float:
        """The seconds from one sample to the next."""
        return float(1 / self.rate)

    @property
    def duration(self) -> float:
        """Its length, in seconds."""
        return float(self.samples / self.rate)

    def times(self, samples: Ints) -> Floats:
        """The times of some samples, in seconds on the scale of `t0`."""
        return self.t0 + samples / self.fs

    def locate(self, start: Floats, duration: Floats | float) -> tuple[Ints, Ints]:
        """The samples whose instants lie in each `[start, start + duration)`, cut to the record.

        `start` is in seconds on the scale of `t0`. A duration may be infinite.
        """
        scale = self.fs * (1 - _SLACK)
        position = (start - (self.t0 + abs(self.t0) * _SLACK) if self.t0 else start) * scale
        first = np.ceil(position)
        # Counting from the first sample keeps a whole number of steps whole, however late it is.
        position -= first
        position += duration * scale
        last = np.ceil(position, out=position)
        last += first
        first_sample = first.clip(0, self.samples, out=first).astype(np.int64)
        del first  # a mission may have tens of millions of gaps
        return first_sample, last.clip(0, self.samples, out=last).astype(np.int64)

    def __str__(self) -> str:
        return (
            f"{format_time(self.duration)}, {self.samples:,} samples at {self.fs:g} Hz "
            f"from t0 = {write_number(self.t0)} s"
        )
