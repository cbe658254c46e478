"""The noise of X2 as a small state-space model, which says exactly what a gap costs.

Coloured noise is white noise `e` through a minimum-phase filter. With some twenty states `x`,

    noise[t] = C x[t] + e[t],      x[t + 1] = A x[t] + K e[t].

While data come, the state is known and the noise can be whitened. In a gap the state is lost, and
the data after the gap must find it again. That is why a gap costs more than its length. A Kalman
filter gives the exact price. It can cross a whole gap, or a whole stretch of data, in one step.
"""

import functools
import logging
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError
from gaptdi.science.sensitivity import Sensitivity

log = logging.getLogger(__name__)

Complexes = NDArray[np.complex128]

STEP = 5.0
"""Seconds between the samples of X2 that an analysis is taken to use."""

USABLE_BAND = 0.4
"""The model is trusted up to this share of its sample rate."""

_LAGS = 2**13
"""The longest memory of the noise that is modelled, in samples."""

_MOST_STATES = 48
_WEAKEST_STATE = 2e-3
"""A state that correlates past and future less than this is left out."""

_FORGOTTEN = 0.05
"""The two edges of a gap count as independent once their correlation is below this."""


class EdgeState(NamedTuple):
    """What the filter needs to know of a signal at some times. Shapes: (times, states, signals)."""

    past: Complexes
    """The state to which the signal has driven the filter."""
    future: Complexes
    """The overlap of the whitened signal still to come with an error in each state."""


class Powers:
    """The powers of one matrix, whole or not, many at once."""

    def __init__(self, matrix: Floats) -> None:
        poles, vectors = np.linalg.eig(matrix)
        self._poles, self._vectors = poles.astype(complex), vectors
        self._inverse = np.linalg.inv(vectors)
        residues = np.einsum("ik,kj->kij", vectors, self._inverse).reshape(len(matrix), -1)
        self._residues = np.concatenate([residues.real, -residues.imag])
        self.decays = bool(np.abs(poles).max() < 1)

    def __call__(self, exponents: Floats) -> Floats:
        """The matrix to each of these powers."""
        logs = np.outer(exponents, np.log(self._poles))
        # Subnormal numbers are slow, so what has died away is set to zero.
        factors = np.exp(logs, where=logs.real > -40, out=np.zeros_like(logs))
        flat = np.concatenate([factors.real, factors.imag], axis=1) @ self._residues
        return np.asarray(flat.reshape(len(exponents), *self._vectors.shape))

    def resolve(self, z: Complexes, vector: Floats) -> Complexes:
        """(z - matrix)⁻¹ vector, with a row for each z."""
        return np.asarray((self._inverse @ vector / (z[:, None] - self._poles)) @ self._vectors.T)


class NoiseModel:
    """The model of one noise curve, sampled every `step` seconds."""

    def __init__(self, sensitivity: Sensitivity, step: float) -> None:
        self.step = step
        transition, self._gain, self._readout = _reduce(sensitivity, step)
        whitening = transition - np.outer(self._gain, self._readout)
        self.through_gap, self.through_data = Powers(transition), Powers(whitening)
        self._backwards = Powers(whitening.T)
        if not (self.through_gap.decays and self.through_data.decays):
            raise InputError(
                f"{sensitivity.name} is too steep or too sharp to model. Smooth it, and check "
                "that it is a strain sensitivity in 1/Hz."
            )
        self.uncertainty = _gramian(transition, self._gain)
        """The covariance of the state after a long gap."""
        self.information = _gramian(whitening.T, self._readout)
        """What a long stretch of data tells of the state at its start."""
        lags = np.geomspace(1, _LAGS / 4, 64)
        remembered = np.linalg.norm(self.through_gap(lags), 2, axis=(1, 2)) > _FORGOTTEN
        self.gap_memory = float(lags[remembered].max(initial=1) * step)
        """Seconds of gap after which its two edges hardly affect each other."""

    def whitening_phase(self, frequency: Floats) -> Floats:
        """The phase that whitening adds, in radians, wrapped."""
        z = np.exp(2j * np.pi * frequency * self.step)
        return -np.angle(1 + self.through_gap.resolve(z, self._gain) @ self._readout)

    def of_tones(self, frequency: Floats) -> EdgeState:
        """The state at time zero of tones whose whitened SNR² is one per second."""
        z = np.exp(2j * np.pi * frequency * self.step)
        past = self.through_gap.resolve(z, self._gain)
        future = self._backwards.resolve(z.conj(), self._readout) / z[:, None]
        return EdgeState(past.T[None] * self.step**0.5, future.T[None] * self.step**0.5)


@functools.lru_cache(maxsize=4)
def noise_model(sensitivity: Sensitivity, step: float) -> NoiseModel:
    """The model of a noise curve, built once."""
    return NoiseModel(sensitivity, step)


def _gramian(matrix: Floats, vector: Floats) -> Floats:
    """The sum of (Mᵏ v)(Mᵏ v)ᵀ over all k. Each pass doubles the number of terms."""
    total: Floats = np.outer(vector, vector)
    for _ in range(30):
        total = total + matrix @ total @ matrix.T
        matrix = matrix @ matrix
    return total


def _minimum_phase(sensitivity: Sensitivity, step: float) -> Complexes:
    """The causal filter that colours white noise, scaled so that its first tap is one."""
    size = 8 * _LAGS
    cepstrum = np.fft.irfft(np.log(sensitivity.in_x2(np.arange(size // 2 + 1) / (size * step))))
    cepstrum[0] = cepstrum[size // 2 :] = 0
    return np.asarray(np.exp(np.fft.rfft(cepstrum)))


def _reduce(sensitivity: Sensitivity, step: float) -> tuple[Floats, Floats, Floats]:
    """A, K and C, by balanced stochastic truncation (Desai and Pal, 1984).

    The states are the combinations of the past that correlate best with the future. They are the
    leading eigenvectors of the Hankel matrix of the filter's phase.
    """
    colouring = _minimum_phase(sensitivity, step)
    hankel = np.fft.rfft(np.fft.irfft(colouring / colouring.conj())[1 : 2 * _LAGS + 1])

    def times_hankel(rows: Floats) -> Floats:
        return np.fft.irfft(hankel * np.fft.rfft(rows, 2 * _LAGS).conj())[:, :_LAGS]

    # A randomized eigendecomposition. Its start is fixed, so every run gives the same result.
    basis = np.random.RandomState(0).standard_normal((_MOST_STATES + 8, _LAGS))
    basis = np.linalg.qr(times_hankel(times_hankel(basis)).T)[0].T
    correlations, mixing = np.linalg.eigh(times_hankel(basis) @ basis.T)
    order = np.argsort(-np.abs(correlations))
    strong = int((np.abs(correlations) > _WEAKEST_STATE).sum())
    count = min(max(strong, 1), _MOST_STATES)
    if abs(correlations[order[count]]) > 0.05:
        log.warning(
            "%s has more fine structure than the model of the noise can hold, so the cost of a "
            "gap's edges is approximate. Smooth the table.",
            sensitivity.name,
        )
    states = mixing[:, order[:count]].T @ basis
    taps = np.fft.irfft(colouring)[1 : _LAGS + 1]
    return states[:, 1:] @ states[:, :-1].T, states[:, 0], states @ taps


@dataclass
class Filter:
    """Kalman filters that each cross a run of gaps. They start from a state that is known."""

    model: NoiseModel
    error: Complexes
    """The state that the signal alone would give, less the one that the data with gaps give."""
    covariance: Floats

    @classmethod
    def start(cls, model: NoiseModel, like: Complexes) -> "Filter":
        """As many filters, for as many signals, as a part of an `EdgeState` has."""
        runs, states, _ = like.shape
        return cls(model, np.zeros_like(like), np.zeros((runs, states, states)))

    def __getitem__(self, runs: slice) -> "Filter":
        return Filter(self.model, self.error[runs], self.covariance[runs])

    def cross_gap(self, seconds: Floats, before: Complexes, after: Complexes) -> None:
        """Cross a gap, given the signal's `past` at its two edges."""
        model = self.model
        decay = model.through_gap(np.maximum(seconds / model.step, 0))
        self.error = after - _times(decay, before - self.error)
        known = self.covariance - model.uncertainty
        self.covariance = model.uncertainty + decay @ known @ decay.transpose(0, 2, 1)

    def cross_data(self, seconds: Floats, first: Complexes, last: Complexes) -> Floats:
        """Cross data, given the signal's `future` at both ends. Gives the SNR² that is lost."""
        model, error = self.model, self.error
        decay = model.through_data(seconds / model.step)
        backwards = decay.transpose(0, 2, 1)
        information = model.information - backwards @ (model.information @ decay)
        overlap = first - _times(backwards, last)
        pull = overlap + _times(information, error)
        posterior = _solve(self.covariance, information, self.covariance)
        correction = _times(posterior, pull)
        self.error = _times(decay, error - correction)
        self.covariance = decay @ posterior @ backwards
        return _dot(pull, correction) - _dot(error, overlap + pull)

    def finish(self, future: Complexes) -> Floats:
        """As `cross_data`, for data that never end."""
        information = self.model.information
        pull = future + _times(information, self.error)
        wanted = _times(self.covariance, pull).view(np.float64)
        correction = _solve(self.covariance, information, wanted).view(np.complex128)
        return _dot(pull, correction) - _dot(self.error, future + pull)


def _solve(covariance: Floats, information: Floats, columns: Floats) -> Floats:
    matrices = np.eye(covariance.shape[1]) + covariance @ information
    return np.asarray(np.linalg.solve(matrices, columns), dtype=np.float64)


def _dot(left: Complexes, right: Complexes) -> Floats:
    return np.asarray((left.conj() * right).real.sum(axis=1))


def _times(matrices: Floats, vectors: Complexes) -> Complexes:
    """A real matrix times complex columns, without making the matrix complex."""
    parts = np.ascontiguousarray(vectors).view(np.float64)
    return np.asarray(matrices @ parts).view(np.complex128)
