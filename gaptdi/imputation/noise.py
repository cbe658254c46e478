"""The noise of A, E and T, estimated from the data, as a causal whitening filter.

A, E and T are the uncorrelated variables of time-delay interferometry (TDI). Their spectra span
twenty orders of magnitude, as TDI leaves laser noise above a quarter of the sample rate. So
whitening takes three steps. A short autoregressive filter, fitted by Burg's method, flattens that
rise. Two leaky integrators undo TDI's suppression of low frequencies. Then the Levinson-Durbin
recursion gives the linear predictors of what is left, whose errors are white from a stretch's first
sample on. See Percival and Walden, Spectral Analysis for Physical Applications (1993), chapter 9.

The last step needs the spectrum at every millihertz, which short data cannot give. So its shape
comes from LISA's readout and test-mass noise, and its level in a few bands from Welch's method.
A loud signal at one frequency then does not count as noise.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.base.units import LIGHT_SPEED

SHORT_ORDER = 40
LONG_ORDER = 1024
"""How many earlier samples predict the next: enough to resolve TDI's nulls."""
FEWEST_CLEAN_SAMPLES = 128
"""The shortest stretch of TDI without gaps from which noise is estimated."""

_GRID = 1 << 15
"""The length of the Fourier transform on whose frequencies spectra are held."""
_HERTZ_PER_METRE = 2.816e14 / LIGHT_SPEED  # one over the laser's wavelength
_CORNER = 2.5e-4
"""Hertz. The integrators level off below this."""
_FLOOR = 1e-3
"""A spectrum counts as at least this share of its surroundings, at TDI's nulls and in T."""
_LOW_BAND_EDGES = (0.0, 0.004, 0.016, 0.06)
"""In hertz. Two more edges are shares of the sample rate, as the laser noise moves with that."""
_TOLERATED = math.log(2.5)
"""A band whose level is within this of the reference band's, in the logarithm, takes that."""
_NOTABLE_EXCESS = 15.0
_NOTABLE_RISE = 3.5
"""In amplitude, from 120 mHz down to 8 mHz, beyond the nominal shape. Clock noise rises by 6."""


@dataclass(frozen=True, eq=False)
class Whitening:
    """Turns one TDI variable into white noise of unit variance."""

    short_filter: Floats
    pole: float
    """The share of its sum that each leaky integrator keeps from one sample to the next."""
    predictors: Floats
    """Row `k` gives the normalised error of predicting sample `k` from those before it."""

    def __call__(self, series: Floats, first: int, samples: int) -> Floats:
        """Whiten each row of `series`, which begins at sample `first` of a stretch of `samples`.

        The rest of the stretch is zero. The result runs from `first` to the stretch's end, but the
        first `SHORT_ORDER` samples of the stretch are used up.
        """
        used_up, first_row = max(SHORT_ORDER - first, 0), max(first - SHORT_ORDER, 0)
        reach = min(series.shape[1] + SHORT_ORDER, samples - first)
        filtered = _convolved(series, self.short_filter, reach)[:, used_up:]
        time = np.arange(samples - first - used_up)
        integrators = (time + 1) * self.pole**time  # the impulse response of both
        white = _convolved(filtered, _convolved(integrators, self._steady, len(time)), len(time))
        early = self.predictors[first_row:, first_row:][: len(time), : len(time)]
        if len(early):  # near the stretch's start, fewer samples are there to predict from
            white[:, : len(early)] = _convolved(filtered, integrators, len(early)) @ early.T
        return white

    def nuisances(self, samples: int) -> Floats:
        """The whitened shapes, one to a row, whose amplitudes in a stretch are not known.

        Two are a level and a slope, as TDI of total frequencies drifts. Two are what the
        integrators would have kept of the time before the stretch.
        """
        time = np.arange(float(samples - SHORT_ORDER))
        shapes = np.array([time**0, time, self.pole**time, time * self.pole**time])
        white = _convolved(shapes, self._steady, len(time))
        early = self.predictors[: len(time), : len(time)]
        white[:, : len(early)] = shapes[:, : len(early)] @ early.T
        return white

    @property
    def _steady(self) -> Floats:
        """The prediction-error filter of the full order."""
        return np.asarray(self.predictors[-1, ::-1])


def _convolved(series: Floats, kernel: Floats, length: int) -> Floats:
    """The first `length` samples of the convolution of each row with a kernel, by FFT."""
    from scipy import fft

    series, kernel = series[..., :length], kernel[:length]
    size = fft.next_fast_len(max(series.shape[-1] + len(kernel), length), real=True)
    product = fft.rfft(series, size) * fft.rfft(kernel, size)
    return np.asarray(fft.irfft(product, size)[..., :length])


@dataclass(frozen=True, eq=False)
class Noise:
    """The noise in a stretch of data."""

    filters: tuple[Whitening, ...]
    """For A, E and T."""
    excess: float
    """The largest amplitude of A or E from 4 to 60 mHz, over that of LISA's nominal noise."""
    is_suspect: bool
    """Whether it is so loud, or so red, that TDI has probably left noise that can be removed."""


def nominal_spectra(impulse_responses: Floats, light_time: float, fs: float) -> Floats:
    """The one-sided spectra of A, E and T, in Hz²/Hz. The shape is (3, frequencies).

    `impulse_responses`, of shape (3, samples, 18), are those to each of the 18 beatnotes. Their
    noise is LISA Instrument's default (Bayle and Hartwig, Phys. Rev. D 107, 083019, 2023).
    """
    f = np.fft.rfftfreq(_GRID, 1 / fs).clip(fs / _GRID)
    readout = (2 * np.pi * f * _HERTZ_PER_METRE) ** 2 * (1 + (2e-3 / f) ** 4)
    test_mass = (2 * 2.4e-15 * _HERTZ_PER_METRE / (2 * np.pi * f)) ** 2 * (1 + (4e-4 / f) ** 2)
    # The science, reference and test-mass beatnotes, with their readout noise in m/√Hz.
    kinds = [6.35e-12**2 * readout, 3.32e-12**2 * readout, 1.42e-12**2 * readout + test_mass]
    gains = np.abs(np.fft.rfft(impulse_responses, _GRID, axis=1)) ** 2
    spectra: Floats = np.einsum("vfc,cf->vf", gains, np.repeat(kinds, 6, axis=0))
    phase = 2 * np.pi * f * light_time
    # The envelope of the readout noise in TDI. A share of it keeps the nulls finite.
    between_nulls = 64 * kinds[0] * phase**6 / (1 + phase**6)
    return np.asarray(spectra + _FLOOR * (between_nulls + spectra.mean(axis=0)))


def estimate_noise(stretches: list[Floats], nominal: Floats, fs: float) -> Noise:
    """The noise in some stretches of A, E and T without gaps, each of shape (3, samples)."""
    f = np.fft.rfftfreq(_GRID, 1 / fs)
    # Above a quarter of the rate the short filter has whitened the laser noise, so there the
    # spectrum that is left is one. `lasers` rises smoothly to that.
    lasers = np.clip((f / fs - 0.225) / 0.05, 0, 1) ** 4
    pole = math.exp(-2 * math.pi * _CORNER / fs)
    integrators = np.abs(1 - pole * np.exp(-2j * np.pi * f / fs)) ** -4
    # A frequency above the Nyquist frequency takes the last place on the grid.
    at_4_mhz, at_8_mhz, at_60_mhz, at_120_mhz = f[:-1].searchsorted([0.004, 0.008, 0.06, 0.12])
    filters, excesses, rises = [], [], []
    for number, spectrum in enumerate(nominal):
        series = [stretch[number] for stretch in stretches]
        short_filter = _burg(series)
        expected = spectrum * np.abs(np.fft.rfft(short_filter, _GRID)) ** 2 * fs / 2
        levels = _band_levels([np.convolve(x, short_filter, "valid") for x in series], expected, fs)
        predictors = _levinson_durbin((expected * levels + lasers) * integrators)
        filters.append(_calibrated(Whitening(short_filter, pole, predictors), series))
        excesses.append(math.sqrt(levels[at_4_mhz : max(at_60_mhz, at_4_mhz + 1)].max()))
        rises.append(math.sqrt(levels[at_8_mhz] / levels[at_120_mhz]))
    excess, rise = max(excesses[:2]), max(rises[:2])  # T is too quiet at low frequencies to judge
    return Noise(tuple(filters), excess, excess > _NOTABLE_EXCESS or rise > _NOTABLE_RISE)


def _calibrated(whitening: Whitening, stretches: list[Floats]) -> Whitening:
    """The same filter, scaled to give these stretches a variance of one."""
    errors = []
    for series in stretches:
        white, shapes = whitening(series[None], 0, len(series))[0], whitening.nuisances(len(series))
        basis = np.linalg.qr(shapes.T)[0]
        errors.append(white - basis @ (white @ basis))
    return replace(whitening, predictors=whitening.predictors / _scale_of(np.concatenate(errors)))


def _scale_of(errors: Floats) -> float:
    """The standard deviation of normal errors from their median, which a glitch does not move."""
    return float(np.nanmedian(np.abs(errors))) / 0.6745  # the normal distribution's quartile


def _burg(stretches: list[Floats]) -> Floats:
    """The prediction-error filter of order `SHORT_ORDER`, scaled for errors of unit variance."""
    # A NaN between two stretches spreads to every error that would span them.
    centred = (x - np.average(x, weights=np.kaiser(len(x), 20)) for x in stretches)
    forward = backward = np.concatenate([np.append(x, np.nan) for x in centred])
    coefficients = np.ones(1)
    for _ in range(SHORT_ORDER):
        forward, backward = forward[1:], backward[:-1]
        reflection = -2 * np.nansum(forward * backward) / np.nansum(forward**2 + backward**2)
        forward, backward = forward + reflection * backward, backward + reflection * forward
        padded = np.append(coefficients, 0.0)
        coefficients = padded + reflection * padded[::-1]
    return coefficients / _scale_of(forward)


def _band_levels(stretches: list[Floats], expected: Floats, fs: float) -> Floats:
    """The measured spectrum over the `expected` one, as a smooth function on the grid."""
    length = min(max(map(len, stretches)), _GRID // 4)
    while sum(len(x) // length for x in stretches) < 2:
        length //= 2
    window = np.kaiser(length, 14)
    segments = np.array(
        [x[i : i + length] for x in stretches for i in range(0, len(x) - length + 1, length // 3)]
    )
    segments -= (segments @ window / window.sum())[:, None]
    measured = np.abs(np.fft.rfft(segments * window)) ** 2
    # The expected periodogram is the transform of the autocovariance times the window's own. So it
    # has the window's leakage too, and the ratio is not biased by that.
    of_window = _convolved(window, window, 2 * length - 1)[length - 1 :]
    autocovariance = np.fft.irfft(expected)[:length] * of_window
    ratios = measured / (2 * np.fft.rfft(autocovariance).real - autocovariance[0])
    f = np.fft.rfftfreq(length, 1 / fs)
    edges = [*np.minimum(_LOW_BAND_EDGES, fs / 16), fs / 16, 0.225 * fs]
    bands = [(f > max(low, 3 * f[1])) & (f <= high) for low, high in pairwise(edges)]
    bands = [band for band in bands if band.sum() >= 4]
    # Each ratio is exponential. Its mean comes from its lower quartile, which lines hardly move.
    levels = np.log([np.quantile(ratios[:, band], 0.25) / math.log(4 / 3) for band in bands])
    reference = max(len(levels) - 2, 0)  # the highest band that is free of laser noise
    deviation = levels - levels[reference]
    levels -= deviation.clip(-_TOLERATED, _TOLERATED)  # soft thresholding
    centres, grid = [np.log(f[band]).mean() for band in bands], np.fft.rfftfreq(_GRID, 1 / fs)
    return np.asarray(np.exp(np.interp(np.log(grid.clip(grid[1])), centres, levels)))


def _levinson_durbin(spectrum: Floats) -> Floats:
    """The inverse Cholesky factor of the covariance of `LONG_ORDER` samples with this spectrum."""
    covariance = np.fft.irfft(spectrum)[:LONG_ORDER]
    predictors = np.zeros((LONG_ORDER, LONG_ORDER))
    coefficients, variance = np.zeros(LONG_ORDER), covariance[0]
    coefficients[0], predictors[0, 0] = 1.0, variance**-0.5
    for order in range(1, LONG_ORDER):
        known = coefficients[: order + 1]
        reflection = -(known @ covariance[order::-1]) / variance
        known += reflection * known[::-1]
        variance *= 1 - reflection**2
        predictors[order, : order + 1] = known[::-1] * variance**-0.5
    return predictors
