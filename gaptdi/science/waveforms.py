"""Waveforms that end in a merger, in the frequency domain, and their SNR² by frequency.

The built-in one is a binary of black holes without spin. It has the PhenomA amplitude of Ajith et
al. (arXiv:0704.3764), and the TaylorF2 phase to second post-Newtonian order. A user's waveform is a
table of the same form.
"""

from dataclasses import dataclass

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.science.noise_curve import Sensitivity

SUN_SECONDS = 4.925490947641267e-6
"""The mass of the Sun as a time, GM/c³."""

# Ajith et al., arXiv:0704.3764: each frequency is (a η² + b η + c) / πM.
_MERGER = (0.29740, 0.044810, 0.095560)
_RINGDOWN = (0.59411, 0.089794, 0.19111)
_WIDTH = (0.50801, 0.077515, 0.022369)
_CUT = (0.84845, 0.12848, 0.27299)

_CYCLES_OF_DOUBT = 20
"""Codes differ by some cycles in which moment they call the merger."""


@dataclass(frozen=True, eq=False)
class Waveform:
    """h(f) = amplitude exp(-i phase), at rising frequencies in hertz. It merges at time zero.

    The phase is unwrapped, in radians. The amplitude's scale matters only to a true SNR.
    """

    frequency: Floats
    amplitude: Floats
    phase: Floats


@dataclass(frozen=True, eq=False)
class SnrCurve:
    """The SNR² gathered by each of some rising times, in seconds from the merger."""

    time: Floats
    cumulative: Floats


def binary(mass: float, mass_ratio: float = 1.0, frequency: Floats | None = None) -> Waveform:
    """Two black holes without spin, of this total redshifted mass in suns.

    The amplitude is cut off smoothly. The phase is the inspiral's, plus that of the ringdown's
    Lorentzian. By default the frequencies cover its whole band.
    """
    eta = mass_ratio / (1 + mass_ratio) ** 2
    unit = 1 / (np.pi * mass * SUN_SECONDS)
    merger, ringdown, width, cut = (
        unit * float(np.polyval(terms, eta)) for terms in (_MERGER, _RINGDOWN, _WIDTH, _CUT)
    )
    if frequency is None:
        frequency = np.geomspace(min(1e-6, merger / 100), 2 * cut, 8000)
    detuning = 2 * (frequency - ringdown) / width
    amplitude = np.select(
        [frequency < merger, frequency < ringdown],
        [(frequency / merger) ** (-7 / 6), (frequency / merger) ** (-2 / 3)],
        (ringdown / merger) ** (-2 / 3) / (1 + detuning**2),
    ) / np.sqrt(1 + (frequency / cut) ** 40)
    velocity = np.cbrt(frequency / unit)
    post_newtonian = (
        1
        + (3715 / 756 + 55 / 9 * eta) * velocity**2
        - 16 * np.pi * velocity**3
        + (15293365 / 508032 + 27145 / 504 * eta + 3085 / 72 * eta**2) * velocity**4
    )
    phase = 3 / (128 * eta * velocity**5) * post_newtonian + np.arctan(detuning)
    return Waveform(frequency, amplitude, phase)


def from_time_series(time: Floats, strain: Floats) -> Waveform:
    """The Fourier transform of a chirp that is sampled evenly, in the band that the chirp fills.

    Its first tenth is faded in, since an abrupt start would ripple through the spectrum. If the
    series goes on long after its merger at time 0, the fade is shorter, so that it spares that.
    """
    from scipy import fft

    step = (time[-1] - time[0]) / (len(time) - 1)
    # The peak stands in if the times are wrong. Alone it would not do, as it may be a transient.
    merger = max(int(time.searchsorted(0)), int(np.abs(strain).argmax()))
    fade_samples = max(min((len(time) - 1) / 10, merger / 5), 1)
    faded = strain * np.sin(np.pi / 2 * np.minimum(np.arange(len(time)) / fade_samples, 1)) ** 2
    # With the padding the phase turns by under a quarter between two frequencies, so it unwraps.
    size = fft.next_fast_len(4 * len(time), real=True)
    spectrum, frequency = fft.rfft(faded, size)[1:] * step, fft.rfftfreq(size, step)[1:]
    amplitude = np.abs(spectrum)
    peak = int(amplitude.argmax())
    first = np.flatnonzero(amplitude[:peak] < 1e-4 * amplitude[peak]).max(initial=0)
    stop = np.flatnonzero(amplitude > 1e-8 * amplitude[peak]).max(initial=0) + 1
    phase = 2 * np.pi * frequency * time[0] - np.unwrap(np.angle(spectrum))
    rows = np.unique(np.geomspace(first + 1, max(stop, first + 1), 4000).astype(int)) - 1
    return Waveform(frequency[rows], amplitude[rows], phase[rows])


class Spectrum:
    """A waveform over the noise, on a fine grid of frequencies, and scaled to an SNR of one."""

    def __init__(self, waveform: Waveform, sensitivity: Sensitivity) -> None:
        from scipy.interpolate import CubicSpline

        self._waveform, self._sensitivity = waveform, sensitivity
        self._phase = CubicSpline(np.log(waveform.frequency), waveform.phase)
        self._scale = 1 / waveform.amplitude.max()
        bounds = np.geomspace(waveform.frequency[0], waveform.frequency[-1], 60_001)
        self.frequency: Floats = np.sqrt(bounds[1:] * bounds[:-1])
        power = self.amplitude(self.frequency) ** 2 * np.diff(bounds)
        self._scale /= np.sqrt(power.sum())
        self.power: Floats = power / power.sum()
        """The SNR² in the cell around each frequency."""
        self.snr = float(2 / self._scale)
        """The SNR before that scaling, if the waveform's amplitude is a strain in 1/Hz."""

    def amplitude(self, frequency: Floats) -> Floats:
        """The square root of the SNR² in one hertz."""
        table = self._waveform
        # Interpolated as a power law, which is what an inspiral's amplitude is.
        logs = np.log(np.maximum(table.amplitude / table.amplitude.max(), 1e-100))
        strain = np.exp(np.interp(np.log(frequency), np.log(table.frequency), logs, -300, -300))
        strain *= table.amplitude.max() * self._scale
        return np.asarray(strain / np.sqrt(self._sensitivity.strain(frequency)))

    def phase(self, frequency: Floats) -> Floats:
        """The waveform's phase in radians, by a cubic spline in log frequency."""
        return np.asarray(self._phase(np.log(self._within_table(frequency))))

    def time(self, frequency: Floats) -> Floats:
        """When the signal passes each frequency, in seconds from the merger: its group delay."""
        frequency = self._within_table(frequency)
        return np.asarray(self._phase(np.log(frequency), 1) / (2 * np.pi * frequency))

    def _within_table(self, frequency: Floats) -> Floats:
        return np.clip(frequency, self._waveform.frequency[0], self._waveform.frequency[-1])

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
