"""Merging black holes at their true strength, and how their waveform changes with each parameter.

The waveform is the dominant mode of a circular binary whose spins lie along its orbital axis. It is
the built-in one of `waveforms.py`, which has no spins, or a frequency-domain model from lalsuite.
Its amplitude is A in h+ = A (1 + cos² i) and hx = 2 A cos i, in 1/Hz. Masses are redshifted, in
suns, and distances are luminosity distances in megaparsecs.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError, require
from gaptdi.base.units import LIGHT_SPEED, YEAR
from gaptdi.science.response import MEAN_INCLINATION, Angles
from gaptdi.science.state_space import Complexes
from gaptdi.science.waveforms import SUN_SECONDS, Waveform, binary

MEGAPARSEC = 3.085677581491367e22
"""In metres."""

BUILT_IN = "built-in"
MODELS = (BUILT_IN, "IMRPhenomXAS", "IMRPhenomD")

LEAST_MASS_RATIO = 1.01
"""At equal masses the waveform does not change with their ratio, so errors are taken at this."""

_HUBBLE_DISTANCE, _MATTER = LIGHT_SPEED / 67.66e3, 0.3111
"""A flat universe, from Planck 2018 (arXiv:1807.06209). The distance is in megaparsecs."""

_STEP = 1e-5
"""The step of a central difference: in the logarithm of a mass or their ratio, and in a spin."""


def luminosity_distance(redshift: Floats) -> Floats:
    """The distance at each redshift, by Gauss-Legendre quadrature in the logarithm of 1 + z."""
    nodes, weights = np.polynomial.legendre.leggauss(24)
    half = np.log1p(redshift) / 2
    stretch = np.exp(half[..., None] * (nodes + 1))
    comoving = half * ((stretch / np.sqrt(_MATTER * stretch**3 + 1 - _MATTER)) @ weights)
    return np.asarray(_HUBBLE_DISTANCE * (1 + redshift) * comoving)


@dataclass(frozen=True)
class BlackHoles:
    """Two black holes of a total `mass`. The first is the heavier, and `model` one of `MODELS`."""

    mass: float
    mass_ratio: float = 1.0
    spins: tuple[float, float] = (0.0, 0.0)
    model: str = BUILT_IN

    @property
    def _eta(self) -> float:
        """The symmetric mass ratio."""
        return self.mass_ratio / (1 + self.mass_ratio) ** 2

    def waveform(self, frequency: Floats | None = None) -> Waveform:
        """The waveform at one megaparsec. A `frequency` grid must begin early in the inspiral."""
        if self.model == BUILT_IN:
            shape, total = binary(self.mass, self.mass_ratio, frequency), self.mass * SUN_SECONDS
            # At the lowest frequency the amplitude is the Newtonian one.
            newtonian = np.sqrt(5 * self._eta / 96) * total ** (5 / 6) / np.pi ** (2 / 3)
            lowest = newtonian * shape.frequency[0] ** (-7 / 6) * LIGHT_SPEED / MEGAPARSEC
            return replace(shape, amplitude=shape.amplitude * lowest / shape.amplitude[0])
        return self._from_lalsuite(self._band() if frequency is None else frequency)

    def _band(self) -> Floats:
        """Frequencies from a thousand years before the merger up to where the models end."""
        total = self.mass * SUN_SECONDS
        lowest = (256 / 5 * self._eta * 1000 * YEAR / total) ** (-3 / 8) / (np.pi * total)
        highest = (0.29 if "XAS" in self.model else 0.195) / total  # they end at Mf = 0.3 and 0.2
        return np.geomspace(lowest, highest, 8000)

    def _from_lalsuite(self, frequency: Floats) -> Waveform:
        simulation = require("lalsimulation", f"--waveform {self.model}")
        lal = require("lal", f"--waveform {self.model}")
        sequence = lal.CreateREAL8Vector(len(frequency))
        sequence.data = frequency
        lighter = self.mass * lal.MSUN_SI / (1 + self.mass_ratio)
        reference = frequency[-1] / 30  # the phase is zero there, late in the inspiral
        masses = lighter * self.mass_ratio, lighter
        spins = 0, 0, self.spins[0], 0, 0, self.spins[1]
        model = getattr(simulation, self.model)
        try:
            plus, _ = simulation.SimInspiralChooseFDWaveformSequence(
                0, *masses, *spins, reference, MEGAPARSEC, 0, None, model, sequence
            )
        except RuntimeError as error:
            raise InputError(f"lalsuite cannot make {self} ({error}). Check them.") from None
        # The phase turns too fast to unwrap. Its difference from the built-in phase is smoother, so
        # the steps of that difference are unwrapped, from the top frequency down, and summed.
        guide = binary(self.mass, self.mass_ratio, frequency).phase
        difference = -np.angle(plus.data.data * np.exp(1j * guide))[::-1]
        steps = np.unwrap(np.append(0, np.diff(difference)))
        phase = guide + (difference[0] + steps.cumsum())[::-1]
        return Waveform(frequency, np.abs(plus.data.data) / 2, phase)

    def log_derivatives(self, frequency: Floats) -> dict[str, Complexes]:
        """The derivatives of ln h(f) by the masses and spins, from central differences."""
        old_chirp_mass = self.mass * self._eta**0.6

        def stepped(
            chirp_mass: float = 0, mass_ratio: float = 0, spin1: float = 0, spin2: float = 0
        ) -> Waveform:
            spins = (self.spins[0] + spin1, self.spins[1] + spin2)
            holes = replace(self, mass_ratio=self.mass_ratio * np.exp(mass_ratio), spins=spins)
            mass = old_chirp_mass * np.exp(chirp_mass) / holes._eta**0.6
            return replace(holes, mass=mass).waveform(frequency)

        scales = {"chirp_mass": old_chirp_mass, "mass_ratio": self.mass_ratio}  # dx = x d(ln x)
        if self.model != BUILT_IN:
            scales |= {"spin1": 1, "spin2": 1}
        derivatives = {}
        for name, scale in scales.items():
            above, below = stepped(**{name: _STEP}), stepped(**{name: -_STEP})
            d_phase = above.phase - below.phase
            d_phase -= 2 * np.pi * round(d_phase[-1] / (2 * np.pi))  # unwrapping may add a cycle
            d_log_amplitude = np.log(above.amplitude.clip(1e-200) / below.amplitude.clip(1e-200))
            derivatives[name] = (d_log_amplitude - 1j * d_phase) / (2 * _STEP * scale)
        return derivatives


@dataclass(frozen=True, eq=False)
class MergerSignal:
    """A merger with a true strength. If its latitude is NaN it is averaged over the sky."""

    name: str
    shape: BlackHoles | Waveform
    """A user's waveform is a strain that is already averaged over its orientation."""
    distance: float = 1.0
    time: float | None = None
    """When it merges, in seconds from the start of the record, if that is fixed."""
    direction: tuple[float, float, float, float] = (np.nan, np.nan, MEAN_INCLINATION, 0.0)
    """Its latitude, longitude, inclination and polarisation, in radians."""

    @functools.cached_property
    def angles(self) -> Angles:
        """Its direction, as that of a list of one signal."""
        return Angles(*np.array(self.direction)[:, None])

    def waveform(self) -> Waveform:
        """Its waveform, at its distance."""
        if isinstance(self.shape, Waveform):  # over all inclinations, h+² + hx² averages 16/5 A²
            return replace(self.shape, amplitude=self.shape.amplitude * np.sqrt(5 / 16))
        waveform = self.shape.waveform()
        return replace(waveform, amplitude=waveform.amplitude / self.distance)
