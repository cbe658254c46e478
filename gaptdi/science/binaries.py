"""Galactic binaries: their signal-to-noise ratio (SNR) and Fisher information over time.

A galactic binary is a tone that drifts very little. The constellation's orbit changes its strength
and phase over months, which is far longer than the memory of the noise. So the record is cut into
*cells*, of two weeks in a mission of four years. In each, a binary gathers squared SNR and
information at a constant rate for as long as there are data. A mission is then just its seconds of
data in each cell, and whole catalogues meet all missions in one matrix product.

`lost` names the laser links that are missing. A *channel* is one independent signal of the rest.
"""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from gaptdi.base.arrays import Floats
from gaptdi.base.units import HOUR, LIGHT_SPEED, YEAR
from gaptdi.science.black_holes import MEGAPARSEC
from gaptdi.science.fisher import ANGLES
from gaptdi.science.noise_curve import Sensitivity
from gaptdi.science.response import Angles, Lost, angle_derivatives, channels
from gaptdi.science.state_space import Complexes
from gaptdi.science.waveforms import SUN_SECONDS

_STEADY = ("frequency", "frequency_derivative", "amplitude", "phase")


def cell_edges(duration: float) -> Floats:
    """The times that part a record into cells. The first are short, as loud binaries need hours."""
    even = np.linspace(0, duration, int(np.clip(26 * duration / YEAR, 104, 520)) + 1)
    return np.concatenate([[0], np.geomspace(min(HOUR, even[1]), even[3], 20)[:-1], even[3:]])


def strain_amplitude(mass1: Floats, mass2: Floats, parsecs: Floats, frequency: Floats) -> Floats:
    """The amplitude A in h+ = A (1 + cos² i) cos(phase), for a circular binary. Masses in suns."""
    chirp_mass = (mass1 * mass2) ** 0.6 / (mass1 + mass2) ** 0.2 * SUN_SECONDS
    distance = parsecs * 1e-6 * MEGAPARSEC / LIGHT_SPEED
    return np.asarray(2 * chirp_mass ** (5 / 3) * (np.pi * frequency) ** (2 / 3) / distance)


@dataclass(frozen=True, eq=False)
class Binaries:
    """Some binaries, with one value each in every array, at the start of the record.

    Units are hertz, seconds and radians. One whose latitude is NaN is averaged over the sky.
    """

    frequency: Floats
    frequency_derivative: Floats
    amplitude: Floats
    latitude: Floats
    longitude: Floats
    inclination: Floats
    polarisation: Floats

    def __len__(self) -> int:
        return len(self.frequency)

    def __getitem__(self, rows: slice) -> "Binaries":
        return Binaries(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def angles(self) -> Angles:
        """Their positions and orientations."""
        return Angles(self.latitude, self.longitude, self.inclination, self.polarisation)

    def mean_frequency(self, duration: float) -> Floats:
        """The frequencies in the middle of a record, at which noise and response are taken."""
        return self.frequency + self.frequency_derivative * duration / 2

    def snr_rates(self, edges: Floats, noise: Sensitivity, lost: Lost) -> Floats:
        """The SNR² per second without the `lost` links, in the shape (binaries, cells)."""
        times, frequency = (edges[1:] + edges[:-1]) / 2, self.mean_frequency(edges[-1])
        gain = np.abs(channels(times, frequency, self.angles, noise, lost)) ** 2
        return np.asarray(gain.sum(axis=2) * (self.amplitude**2 / noise.strain(frequency))[:, None])

    def parameters(self, row: int) -> tuple[str, ...]:
        """The parameters of one binary, in the order of its `derivatives`."""
        return _STEADY if np.isnan(self.latitude[row]) else (*_STEADY, *ANGLES)

    def derivatives(self, edges: Floats, noise: Sensitivity, lost: Lost) -> Complexes:
        """The whitened signals' derivatives, in the shape (binaries, cells, channels, parameters).

        A sum of their products over the channels is the Fisher information per second.
        """
        times, frequency = (edges[1:] + edges[:-1]) / 2, self.mean_frequency(edges[-1])

        def whitened(angles: Angles) -> Complexes:
            level = self.amplitude / np.sqrt(noise.strain(frequency))
            return channels(times, frequency, angles, noise, lost) * level[:, None, None]

        signal, turn = whitened(self.angles), 2j * np.pi * times[:, None]
        steady: list[ArrayLike] = [
            turn,
            turn * times[:, None] / 2,
            1 / self.amplitude[:, None, None],
            1j,
        ]
        by_angle = angle_derivatives(whitened, self.angles)
        return np.stack([*(np.multiply(signal, factor) for factor in steady), *by_angle], axis=-1)
