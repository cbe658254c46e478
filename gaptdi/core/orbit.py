"""The light travel times along LISA's six links: constant, tabulated, or from Keplerian orbits.

TDI delays each series by these times, so they decide how far a gap spreads. Link `ij` carries light
to spacecraft `i` from `j`. All times are in seconds.
"""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gaptdi.base import limits
from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError
from gaptdi.base.units import ASTRONOMICAL_UNIT, HOUR, LIGHT_SPEED, YEAR, write_number
from gaptdi.core.channels import LINKS
from gaptdi.core.record import Record

DEFAULT_LIGHT_TIME = 2.5e9 / LIGHT_SPEED

ORBIT_STEP = 2 * HOUR
"""Smooth orbits are tabulated this finely. Linear interpolation then errs by about 2e-8 s."""

_SUN_GM = 1.327124400419394e20


@dataclass(frozen=True)
class FixedArms:
    """Arms that do not move: the light time of each link, in seconds."""

    light_times: Mapping[str, float]

    @classmethod
    def equal(cls, light_time: float = DEFAULT_LIGHT_TIME) -> "FixedArms":
        """Six links with one light time."""
        return cls(dict.fromkeys(LINKS, light_time))

    @property
    def longest(self) -> float:
        """The longest light time, in seconds."""
        return max(self.light_times.values())


@dataclass(frozen=True, eq=False)
class Orbit:
    """Light times in seconds at rising `times`, on the scale of `t0`, and linear in between."""

    name: str
    times: Floats
    light_times: Mapping[str, Floats]

    @property
    def longest(self) -> float:
        """The longest light time, in seconds."""
        return max(float(np.abs(values).max()) for values in self.light_times.values())

    def over(self, record: Record, *, is_monte_carlo: bool = False) -> "Arms":
        """These arms for one record, which the table must cover.

        `is_monte_carlo` is true for a scenario's mission, which gets another remedy in an error.
        """
        first, last = record.t0, record.t0 + (record.samples - 1) * record.dt
        slack = 1e-3 * record.dt
        if self.times[0] > first + slack or self.times[-1] < last - slack:
            remedies = []
            if self.times[-1] - self.times[0] < last - first - slack:
                remedies.append("Use a longer orbit, or shorten the mission.")
            if self.times[0] != first:
                begins = write_number(self.times[0])
                move = (
                    f'write "start: {begins}" in the scenario'
                    if is_monte_carlo
                    else f"give --t0 {begins}"
                )
                remedies.append(f"To start the mission where the orbit starts, {move}.")
            raise InputError(
                f"{self.name} covers {write_number(self.times[0])} to "
                f"{write_number(self.times[-1])} s, but the mission needs {write_number(first)} to "
                f"{write_number(last)} s. {' '.join(remedies)}"
            )
        if all(np.ptp(values) == 0 for values in self.light_times.values()):
            return FixedArms({link: float(values[0]) for link, values in self.light_times.items()})
        limits.MOVING_DELAY_SAMPLES.check(
            self.longest * record.fs, self.name, "Give light times in seconds, or lower the rate."
        )
        return self


Arms = FixedArms | Orbit


def keplerian(record: Record, light_time: float = DEFAULT_LIGHT_TIME) -> Orbit:
    """The light times of three Keplerian orbits, for a mean arm of `light_time` seconds.

    The plane of the constellation is inclined by a little over 60 degrees, which gives the least
    flexing of the arms (Nayak, Koshti, Dhurandhar and Vinet 2006).
    """
    limits.YEARS.check(
        (record.duration - record.dt) / YEAR, "--orbits keplerian", "Shorten the mission."
    )
    x = light_time * LIGHT_SPEED / (2 * ASTRONOMICAL_UNIT)
    if x > 0.1:
        raise InputError("--arm-length is too long for --orbits keplerian. Keep it below 30 Gm.")
    plane_angle = math.pi / 3 + 5 * x / 8
    eccentricity = math.sqrt(1 + 4 * x * math.cos(plane_angle) / math.sqrt(3) + 4 * x**2 / 3) - 1
    inclination = math.atan2(
        x * math.sin(plane_angle), math.sqrt(3) / 2 + x * math.cos(plane_angle)
    )
    mean_motion = math.sqrt(_SUN_GM / ASTRONOMICAL_UNIT**3)

    def position(spacecraft: str, times: Floats) -> Floats:
        """In light seconds, with shape (3, times)."""
        node = 2 * math.pi / 3 * (int(spacecraft) - 1)
        mean = mean_motion * times - node
        anomaly = mean + eccentricity * np.sin(mean)
        for _ in range(3):  # Newton's method on Kepler's equation
            error = anomaly - eccentricity * np.sin(anomaly) - mean
            anomaly -= error / (1 - eccentricity * np.cos(anomaly))
        along, across = np.cos(anomaly) - eccentricity, np.sin(anomaly)
        u, v = along * math.cos(inclination), across * math.sqrt(1 - eccentricity**2)
        cos, sin = math.cos(node), math.sin(node)
        place = [u * cos - v * sin, u * sin + v * cos, -along * math.sin(inclination)]
        return np.array(place) * (ASTRONOMICAL_UNIT / LIGHT_SPEED)

    steps = max(math.ceil(record.duration / ORBIT_STEP), 64)
    times = record.t0 + np.linspace(0.0, record.duration, steps + 1)
    receivers = {spacecraft: position(spacecraft, times) for spacecraft in "123"}
    light_times = {}
    for link in LINKS:
        delay = np.full_like(times, light_time)
        for _ in range(3):  # the light left the emitter where it was then, not where it is now
            delay = np.linalg.norm(receivers[link[0]] - position(link[1], times - delay), axis=0)
        light_times[link] = delay
    return Orbit("the Keplerian orbit", times, light_times)


def lagrange_weights(fraction: Floats) -> list[Floats]:
    """The weights of Lagrange interpolation at `fraction`, from the six points -2 to 3."""
    nodes = range(-2, 4)
    distances = {node: fraction - node for node in nodes}
    return [
        functools.reduce(np.multiply, (distances[other] for other in nodes if other != node))
        / math.prod(node - other for other in nodes if other != node)
        for node in nodes
    ]
