"""Signals that end in a merger: a simple binary of black holes, or a user's table."""

from dataclasses import dataclass

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.science.sensitivity import Sensitivity

SUN_SECONDS = 4.925490947641267e-6
"""The mass of the Sun as a time, GM/c³."""

# Ajith et al., arXiv:0704.3764, table 2: each frequency is (a η² + b η + c) / πM.
_MERGER = (0.29740, 0.044810, 0.095560)
_RINGDOWN = (0.59411, 0.089794, 0.19111)
_WIDTH = (0.50801, 0.077515, 0.022369)
_CUT = (0.84845, 0.12848, 0.27299)

_CYCLES_OF_DOUBT = 20
"""Codes differ by some cycles in which moment they call the merger."""


@dataclass(frozen=True, eq=False)
class Waveform:
    """h(f) = amplitude exp(-i phase), at rising frequencies in hertz. It merges at time zero.

    The phase is unwrapped, in radians. The amplitude's scale does not matter.
    """

    frequency: Floats
    amplitude: Floats
    phase: Floats


@dataclass(frozen=True, eq=False)
class SnrCurve:
    """The SNR² gathered by each of some rising times, in seconds from the merger."""

    time: Floats
    cumulative: Floats


def binary(mass: float, mass_ratio: float = 1.0) -> Waveform:
    """Two black holes without spin, of this total redshifted mass in suns.

    The amplitude is PhenomA's, with a smooth cut. The phase is that of the inspiral to second
    post-Newtonian order, and of the ringdown's Lorentzian.
    """
    eta = mass_ratio / (1 + mass_ratio) ** 2
    unit = 1 / (np.pi * mass * SUN_SECONDS)
    merger, ringdown, width, cut = (
        unit * float(np.polyval(terms, eta)) for terms in (_MERGER, _RINGDOWN, _WIDTH, _CUT)
    )
    frequency = np.geomspace(min(1e-6, merger / 100), 2 * cut, 8000)
    detuning = 2 * (frequency - ringdown) / width
    amplitude = np.select(
        [frequency < merger, frequency < ringdown],
        [(frequency / merger) ** (-7 / 6), (frequency / merger) ** (-2 / 3)],
        (ringdown / merger) ** (-2 / 3) / (1 + detuning**2),
    ) / np.sqrt(1 + (frequency / cut) ** 40)
    speed = np.cbrt(frequency / unit)
    post_newtonian = (
        1
        + (3715 / 756 + 55 / 9 * eta) * speed**2
        - 16 * np.pi * speed**3
        + (15293365 / 508032 + 27145 / 504 * eta + 3085 / 72 * eta**2) * speed**4
    )
    phase = 3 / (128 * eta * speed**5) * post_newtonian + np.arctan(detuning)
    return Waveform(frequency, amplitude, phase)


class Spectrum:
    """A waveform over the noise, on a fine grid. Its SNR² is one."""

    def __init__(self, waveform: Waveform, sensitivity: Sensitivity) -> None:
        self._waveform, self._sensitivity = waveform, sensitivity
        self._scale = 1 / waveform.amplitude.max()
        bounds = np.geomspace(waveform.frequency[0], waveform.frequency[-1], 60_001)
        self.frequency: Floats = np.sqrt(bounds[1:] * bounds[:-1])
        power = self.amplitude(self.frequency) ** 2 * np.diff(bounds)
        self._scale /= np.sqrt(power.sum())
        self.power: Floats = power / power.sum()
        """The SNR² in the cell around each frequency."""

    def amplitude(self, frequency: Floats) -> Floats:
        """The square root of the SNR² in one hertz."""
        table = self._waveform
        # A power law between rows, as an inspiral is.
        logs = np.log(np.maximum(table.amplitude / table.amplitude.max(), 1e-100))
        strain = np.exp(np.interp(np.log(frequency), np.log(table.frequency), logs, -300, -300))
        strain *= table.amplitude.max() * self._scale
        return np.asarray(strain / np.sqrt(self._sensitivity.strain(frequency)))

    def phase(self, frequency: Floats) -> Floats:
        """The waveform's phase."""
        return self._phase_and_slope(frequency)[0]

    def time(self, frequency: Floats) -> Floats:
        """When the signal passes each frequency, in seconds from the merger."""
        return self._phase_and_slope(frequency)[1] / (2 * np.pi)

    def frequency_holding(self, share: float) -> float:
        """The frequency below which this share of the SNR² lies."""
        return float(np.interp(share, self.power.cumsum(), self.frequency))

    def merger_time(self) -> tuple[float, float]:
        """When the phase says that the signal merges, and by how much that may be off, in seconds.

        The table, or the band, may end before the merger. So the chirp is followed on from where
        the last of the SNR lies: the time that is left goes as the frequency to the power -8/3.
        """
        top = self.frequency_holding(0.999)
        ratio = max(0.9, np.sqrt(self.frequency[0] / top))
        frequency = top * ratio ** np.array([2, 1, 0])
        before, last = np.diff(self.phase(frequency)) / (2 * np.pi * np.diff(frequency))
        left = max(last - before, 0) / (ratio ** (-8 / 3) - 1)
        # The next post-Newtonian order changes N cycles by a multiple of N^(3/5).
        cycles = _CYCLES_OF_DOUBT + 2 * (left * top) ** 0.6
        return float(last + left), float(cycles / top)

    def _phase_and_slope(self, frequency: Floats) -> tuple[Floats, Floats]:
        """By the cubic in log frequency through the four nearest rows, in Newton's form.

        SciPy's splines would do, but importing them would add a quarter to a study's time.
        """
        table = self._waveform
        frequency = np.clip(frequency, table.frequency[0], table.frequency[-1])
        x, nodes = np.log(frequency), np.log(table.frequency)
        first = np.clip(nodes.searchsorted(x) - 2, 0, len(nodes) - 4)
        differences = [table.phase]
        for order in (1, 2, 3):
            differences.append(np.diff(differences[-1]) / (nodes[order:] - nodes[:-order]))
        value, slope = differences[3][first], np.zeros(len(x))
        for order in (2, 1, 0):
            slope = slope * (x - nodes[first + order]) + value
            value = value * (x - nodes[first + order]) + differences[order][first]
        return value, slope / frequency
