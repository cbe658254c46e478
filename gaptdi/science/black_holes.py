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
        """The waveform at one megaparsec: over its whole band, or on that of a close neighbour."""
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
        return np.geomspace(lowest, (0.29 if "XAS" in self.model else 0.195) / total, 8000)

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
        # The phase differs slowly from the built-in one, so the steps of that difference unwrap.
        guide = binary(self.mass, self.mass_ratio, frequency).phase
        difference = -np.angle(plus.data.data * np.exp(1j * guide))[::-1]
        steps = np.unwrap(np.append(0, np.diff(difference)))
        phase = guide + (difference[0] + steps.cumsum())[::-1]
        return Waveform(frequency, np.abs(plus.data.data) / 2, phase)

    def log_derivatives(self, frequency: Floats) -> dict[str, Complexes]:
        """The derivatives of the waveform's logarithm by the masses and spins, on its band."""
        chirp_mass = self.mass * self._eta**0.6

        def moved(step: float, name: str) -> Waveform:
            chirp, ratio, first, second = step * (np.array(list(scales)) == name)
            spins = (self.spins[0] + first, self.spins[1] + second)
            holes = replace(self, mass_ratio=self.mass_ratio * np.exp(ratio), spins=spins)
            mass = chirp_mass * np.exp(chirp) / holes._eta**0.6
            return replace(holes, mass=mass).waveform(frequency)

        scales = {"chirp_mass": chirp_mass, "mass_ratio": self.mass_ratio, "spin1": 1, "spin2": 1}
        derivatives = {}
        for name in list(scales)[: 2 if self.model == BUILT_IN else 4]:
            above, below = moved(_STEP, name), moved(-_STEP, name)
            turn = above.phase - below.phase
            turn -= 2 * np.pi * round(turn[-1] / (2 * np.pi))
            growth = np.log(above.amplitude.clip(1e-200) / below.amplitude.clip(1e-200))
            derivatives[name] = (growth - 1j * turn) / (2 * _STEP * scales[name])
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
    """The four `Angles`."""

    @functools.cached_property
    def angles(self) -> Angles:
        """Its direction, as that of a list of one signal."""
        return Angles(*np.array(self.direction)[:, None])

    def waveform(self) -> Waveform:
        """Its waveform, at its distance."""
        if isinstance(self.shape, Waveform):
            return replace(self.shape, amplitude=self.shape.amplitude * np.sqrt(5 / 16))
        waveform = self.shape.waveform()
        return replace(waveform, amplitude=waveform.amplitude / self.distance)
