"""The inner product of series that have gaps, in stationary Gaussian noise of any spectrum.

The missing samples are marginalised, as `kalman.py` does for signals that are known only at the
edges of the gaps. Here the series is known sample by sample, so the answer is exact. The noise is
circulant, as in any analysis by Fourier transform, and its inverse covariance Q is one filter.

Marginalising is the same as *inpainting* (Zackay et al., arXiv:1908.05644): the gaps are filled
with the values that minimise x'Qx, and the usual inner product is then taken. Those values solve
a linear system in the rows and columns of Q that belong to the gaps. Conjugate gradients solve it,
at two Fourier transforms a step. The preconditioner is the inverse of each gap's own Toeplitz
block, by Levinson's recursion and the formula of Gohberg and Semencul.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, linalg

from gaptdi.base.arrays import Floats, Ints, count_up
from gaptdi.base.errors import GaptdiError, InputError
from gaptdi.core.gaps import Gaps

_MOST_LAGS = 4096
"""The order of Levinson's recursion. The preconditioner ignores any longer memory."""
_MOST_STEPS = 3000
_TOLERANCE, _FISHER_TOLERANCE = 1e-8, 1e-12
"""The share of x'Qx that may be left to gain. A Fisher matrix is inverted, and so needs less."""


class _ToeplitzInverse:
    """Applies the inverse of a symmetric Toeplitz matrix to the samples of gaps of one length."""

    def __init__(self, column: Floats, first: Ints, length: int) -> None:
        self.places = first[:, None] + np.arange(length)
        """Where each gap's samples lie among all the missing ones."""
        order = min(length, _MOST_LAGS)
        predictor = np.zeros(length)
        predictor[:order] = linalg.solve_toeplitz(column[:order], np.eye(1, order)[0])
        predictor /= np.sqrt(predictor[0])
        self._length, self._size = length, fft.next_fast_len(2 * length, real=True)
        self._factors = fft.rfft([predictor, np.append(0, predictor[:0:-1])], self._size)[:, None]

    def __call__(self, values: Floats) -> Floats:
        """The inverse is L L' - M M', where L and M are triangular Toeplitz matrices."""
        size, length = self._size, self._length
        halfway = fft.irfft(fft.rfft(values, size) * self._factors.conj(), size)[..., :length]
        both = fft.rfft(halfway, size) * self._factors
        return np.asarray(fft.irfft(both[0] - both[1], size)[:, :length])


class NoiseModel:
    """Stationary Gaussian noise, seen through one mask. `gaptdi.noise_model` makes one.

    Every series is a real array with one value for each sample of the mask. What it holds in the
    gaps is never read, and may be NaN.

    Attributes
    ----------
    dt : float
        The seconds between samples.
    frequency, psd : ndarray
        The frequencies of a real Fourier transform in hertz, and the one-sided PSD at each.

    Examples
    --------
    >>> import numpy as np
    >>> noise = gaptdi.noise_model([1, 1, 0, 1], lambda f: 2 + 0 * f, dt=1)
    >>> round(noise.inner([1, 2, np.nan, 3], [1, 1, 1, 1]), 9)
    6.0
    """

    def __init__(self, gaps: Gaps, samples: int, dt: float, psd: Floats) -> None:
        self.dt, self.psd, self._samples = dt, psd, samples
        self._weights = 2 * dt / psd  # the eigenvalues of Q
        self._missing = gaps.start.repeat(gaps.lengths) + count_up(gaps.lengths)
        column = fft.irfft(self._weights, samples)[:_MOST_LAGS].copy()
        column[0] *= 1 + 1e-13  # keeps the blocks positive definite despite rounding
        first = gaps.lengths.cumsum() - gaps.lengths
        self._blocks = [
            _ToeplitzInverse(column, first[gaps.lengths == length], length)
            for length in np.unique(gaps.lengths).tolist()
        ]

    @property
    def frequency(self) -> Floats:
        """The frequencies of `psd`, in hertz."""
        return np.asarray(fft.rfftfreq(self._samples, self.dt))

    def inner(self, a: ArrayLike, b: ArrayLike) -> float:
        """The noise-weighted inner product. With no gaps it is 4 Re ∫ a(f) b*(f) / psd(f) df."""
        first, weighted = self._filled(self._series(a, "a"))
        second = first if b is a else self._filled(self._series(b, "b"))[0]
        return float(second @ weighted)

    def log_likelihood(self, residual: ArrayLike) -> float:
        """The Gaussian log-likelihood without its constant: -inner(residual, residual) / 2."""
        return -self.inner(residual, residual) / 2

    def fisher(self, derivatives: ArrayLike) -> Floats:
        """The Fisher matrix, from a signal's derivatives in the shape (parameters, samples)."""
        if np.ndim(derivatives) != 2:
            raise InputError(
                f"derivatives has the shape {np.shape(derivatives)}. Give a row for each "
                f"parameter: (parameters, {self._samples})."
            )
        rows: Any = derivatives
        matrix, filled = np.zeros((len(rows), len(rows))), []
        for place, row in enumerate(rows):
            series, weighted = self._filled(self._series(row, "derivatives"), _FISHER_TOLERANCE)
            filled.append(series)
            matrix[place, : place + 1] = [other @ weighted for other in filled]
        return matrix + np.tril(matrix, -1).T

    def inpaint(self, x: ArrayLike, seed: int | np.random.Generator | None = None) -> Floats:
        """A copy of `x` whose gaps hold the noise's conditional mean or, with a `seed`, a draw."""
        series = self._series(x, "x")
        if seed is None:
            return self._filled(series, _FISHER_TOLERANCE)[0]
        # Matheron's rule: free noise, plus the conditional mean of the data's difference from it.
        white = np.random.default_rng(seed).standard_normal(self._samples)
        free = fft.irfft(fft.rfft(white) / np.sqrt(self._weights), self._samples)
        difference = self._filled(self._series(series - free, "x"), _FISHER_TOLERANCE)[0]
        series[self._missing] = (free + difference)[self._missing]
        return series

    def _series(self, values: ArrayLike, name: str) -> Floats:
        """A checked copy of a series, with zeros in its gaps."""
        if np.shape(values) != (self._samples,) or np.iscomplexobj(values):
            raise InputError(
                f"{name} is {np.asarray(values).dtype} of the shape {np.shape(values)}. Give a "
                f"real series with the mask's {self._samples:,} samples."
            )
        series: Floats = np.asarray(np.ma.array(values, dtype=float, copy=True).filled(np.nan))
        series[self._missing] = 0
        if not np.isfinite(series).all():
            raise InputError(
                f"{name} is not finite at sample {np.isfinite(series).argmin():,}, which the mask "
                "has as valid. Add that gap to the mask."
            )
        return series

    def _weighted(self, series: Floats) -> Floats:
        """Q times a series."""
        spectrum = fft.rfft(series)
        spectrum *= self._weights
        return np.asarray(fft.irfft(spectrum, self._samples, overwrite_x=True))

    def _precondition(self, values: Floats) -> Floats:
        solved = np.empty_like(values)
        for block in self._blocks:
            solved[block.places] = block(values[block.places])
        return solved

    def _filled(self, series: Floats, tolerance: float = _TOLERANCE) -> tuple[Floats, Floats]:
        """Inpaint a series in place by conjugate gradients. Returns it, and Q times it."""
        missing, weighted = self._missing, self._weighted(series)
        spread, direction, last_gain = np.zeros(self._samples), np.zeros(len(missing)), np.inf
        rounding = 1e-24 * (series @ weighted)
        for _ in range(_MOST_STEPS):
            downhill = -self._precondition(weighted[missing])
            gain = -downhill @ weighted[missing]
            if gain <= tolerance * (series @ weighted) + rounding:
                return series, weighted
            direction, last_gain = downhill + gain / last_gain * direction, gain
            spread[missing] = direction
            change = self._weighted(spread)
            step = gain / (direction @ change[missing])
            series[missing] += step * direction
            weighted += step * change
        raise GaptdiError(
            f"The gaps could not be filled in {_MOST_STEPS:,} steps, as the PSD spans too many "
            "decades. Give its nulls a higher floor, or join gaps that lie very close together."
        )
