"""LISA's noise curve, after Robson, Cornish and Liu (arXiv:1803.01944), or from a user's table.

The curve is a strain sensitivity, averaged over the sky. It is also given as the noise of X2, the
second-generation Michelson variable of TDI, which is the series that has the gaps.

Frequencies are in hertz, and every spectrum is one-sided. Equation numbers are those of that paper.
"""

from dataclasses import dataclass

import numpy as np

from gaptdi.base.arrays import Bools, Floats
from gaptdi.base.units import LIGHT_SPEED
from gaptdi.core.orbit import DEFAULT_LIGHT_TIME

_NULL_FLOOR = 1e-3
"""Real arms differ, so the noise in a null is not zero. This share of it is left."""

_LOWEST = 1e-7
"""Hertz. Below this the noise of X2 is flat, and its two factors would overflow."""


def readout_noise(frequency: Floats) -> Floats:
    """The optical metrology noise of one link, in m²/Hz: equation 10."""
    return 1.5e-11**2 * (1 + (2e-3 / frequency) ** 4)


def acceleration_noise(frequency: Floats) -> Floats:
    """The acceleration noise of one test mass, as a displacement in m²/Hz: equation 11."""
    acceleration = 3e-15**2 * (1 + (4e-4 / frequency) ** 2) * (1 + (frequency / 8e-3) ** 4)
    return acceleration / (2 * np.pi * frequency) ** 4


def _galactic_foreground(frequency: Floats) -> Floats:
    """The binaries that four years do not resolve, in 1/Hz: equation 14."""
    f = np.minimum(frequency, 0.05)  # nothing is left by then, and the exponential would overflow
    knee = 1 + np.tanh(1680 * (1.13e-3 - f))
    return np.asarray(
        9e-45 * f ** (-7 / 3) * np.exp(-(f**0.138) - 221 * f * np.sin(521 * f)) * knee
    )


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """The standard curve, or a table of `values` in 1/Hz at each rising `frequency`.

    Beyond a table's ends the standard curve goes on, scaled to meet it.
    """

    name: str = "Robson, Cornish and Liu"
    frequency: Floats | None = None
    values: Floats | None = None
    light_time: float = DEFAULT_LIGHT_TIME
    """The length of the arms in seconds. It sets the response, and so the nulls of X2."""

    @property
    def null_spacing(self) -> float:
        """Hertz between the frequencies at which X2 vanishes on equal arms."""
        return 1 / (4 * self.light_time)

    def _arm_phase(self, frequency: Floats) -> Floats:
        """The phase that a wave gains over one arm, in radians: f / f* in the paper."""
        return 2 * np.pi * frequency * self.light_time

    def _response(self, frequency: Floats) -> Floats:
        """The response to a wave, averaged over the sky: equation 9."""
        return 0.3 / (1 + 0.6 * self._arm_phase(frequency) ** 2)

    def instrument(self, frequency: Floats) -> Floats:
        """The strain sensitivity in 1/Hz of LISA's instrument alone, on these arms."""
        masses = 2 * (1 + np.cos(self._arm_phase(frequency)) ** 2) * acceleration_noise(frequency)
        noise = (readout_noise(frequency) + masses) / (self.light_time * LIGHT_SPEED) ** 2
        return np.asarray(noise / self._response(frequency))

    def _standard(self, frequency: Floats) -> Floats:
        return self.instrument(frequency) + _galactic_foreground(frequency)

    def strain(self, frequency: Floats) -> Floats:
        """The strain sensitivity in 1/Hz. A signal's SNR² is 4 ∫ |h|² / this."""
        frequency = np.maximum(np.abs(frequency), _LOWEST)
        if self.frequency is None or self.values is None:
            return self._standard(frequency)
        inside = np.clip(frequency, self.frequency[0], self.frequency[-1])
        table = np.exp(np.interp(np.log(inside), np.log(self.frequency), np.log(self.values)))
        return np.asarray(table * (self._standard(frequency) / self._standard(inside)))

    def in_x2(self, frequency: Floats) -> Floats:
        """The noise of X2 on equal arms, as a fractional frequency, in 1/Hz."""
        return self.strain(frequency) * self.x2_response(frequency)

    def x2_response(self, frequency: Floats) -> Floats:
        """The power in X2 of a unit strain. It has the factor sin²(x) sin²(2x)."""
        frequency = np.maximum(np.abs(frequency), _LOWEST)
        x = self._arm_phase(frequency)
        nulls = (np.sin(x) * np.sin(2 * x)) ** 2 + _NULL_FLOOR * x**6 / (1 + x**6)
        return np.asarray(self._response(frequency) * 64 * x**2 * nulls)

    def covers(self, frequency: Floats) -> Bools:
        """Which frequencies lie within the table. All do for the standard curve."""
        if self.frequency is None:
            return np.ones(len(frequency), dtype=bool)
        return np.asarray((frequency >= self.frequency[0]) & (frequency <= self.frequency[-1]))


STANDARD = Sensitivity()
