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

NULL_SPACING = 1 / (4 * DEFAULT_LIGHT_TIME)
"""Hertz between the frequencies at which X2 vanishes on equal arms."""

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


def _arm_phase(frequency: Floats) -> Floats:
    """The phase that a wave gains over one arm, in radians: f / f* in the paper."""
    return 2 * np.pi * frequency * DEFAULT_LIGHT_TIME


def _response(frequency: Floats) -> Floats:
    """The response to a wave, averaged over the sky: equation 9."""
    return 0.3 / (1 + 0.6 * _arm_phase(frequency) ** 2)


def _standard_strain(frequency: Floats) -> Floats:
    """The strain sensitivity in 1/Hz: the noise over the response, plus the foreground."""
    masses = 2 * (1 + np.cos(_arm_phase(frequency)) ** 2) * acceleration_noise(frequency)
    instrument = (readout_noise(frequency) + masses) / (DEFAULT_LIGHT_TIME * LIGHT_SPEED) ** 2
    return np.asarray(instrument / _response(frequency) + _galactic_foreground(frequency))


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """The standard curve, or a table of `values` in 1/Hz at each rising `frequency`.

    Beyond a table's ends the standard curve goes on, scaled to meet it.
    """

    name: str = "Robson, Cornish and Liu"
    frequency: Floats | None = None
    values: Floats | None = None

    def strain(self, frequency: Floats) -> Floats:
        """The strain sensitivity in 1/Hz. A signal's SNR² is 4 ∫ |h|² / this."""
        frequency = np.maximum(np.abs(frequency), _LOWEST)
        if self.frequency is None or self.values is None:
            return _standard_strain(frequency)
        inside = np.clip(frequency, self.frequency[0], self.frequency[-1])
        table = np.exp(np.interp(np.log(inside), np.log(self.frequency), np.log(self.values)))
        return np.asarray(table * (_standard_strain(frequency) / _standard_strain(inside)))

    def in_x2(self, frequency: Floats) -> Floats:
        """The noise of X2 on equal arms, as a fractional frequency, in 1/Hz.

        It is the sensitivity times X2's response to a wave, which has the factor sin²(x) sin²(2x).
        """
        frequency = np.maximum(np.abs(frequency), _LOWEST)
        x = _arm_phase(frequency)
        nulls = (np.sin(x) * np.sin(2 * x)) ** 2 + _NULL_FLOOR * x**6 / (1 + x**6)
        return np.asarray(self.strain(frequency) * _response(frequency) * 64 * x**2 * nulls)

    def covers(self, frequency: Floats) -> Bools:
        """Which frequencies lie within the table. All do for the standard curve."""
        if self.frequency is None:
            return np.ones(len(frequency), dtype=bool)
        return np.asarray((frequency >= self.frequency[0]) & (frequency <= self.frequency[-1]))


STANDARD = Sensitivity()
