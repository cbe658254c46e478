"""The residual laser noise in a TDI variable, beside the secondary noise that no TDI removes.

Light is delayed exactly, but TDI undoes the delays by Lagrange interpolation, which is not exact.
The difference lets some of each laser's frequency noise through, and less at a higher order. On
fixed arms a variable is a linear filter of the beatnotes, so both noises follow from its transfer
functions, in which each delay is the frequency response of its interpolation kernel.

Real arms also flex, so two delays in a row depend on their order. That leaves laser noise in the
variables of the first generation whatever the interpolation. It is worked out to first order in the
arms' rates of change, on Keplerian orbits.

The secondary noise is that of the readout and of the test masses. The *etas* are TDI's intermediary
variables, one for each link. A *chain* is a row of delays "D_ij" and advances "A_ij", each by the
light time of the link ij. Frequencies are in hertz.
"""

import functools
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError
from gaptdi.base.units import LIGHT_SPEED, YEAR
from gaptdi.core.channels import LINKS
from gaptdi.core.orbit import FixedArms, keplerian
from gaptdi.core.record import Record
from gaptdi.science.noise_curve import acceleration_noise, readout_noise
from gaptdi.science.state_space import Complexes
from gaptdi.tdi.combinations import Chain, Combination, Series, parse_path, stored_series
from gaptdi.tdi.shifts import link_of
from gaptdi.tdi.variables import TELEMETRY, VARIABLES, combinations_of, lookup


class NoiseLevels(NamedTuple):
    """The amplitude spectral densities of the noises. The last two keep their usual shapes."""

    laser: float = 30.0
    """Hz/√Hz, of each of six lasers that are not locked to each other."""
    readout: float = 1.5e-11
    """m/√Hz."""
    acceleration: float = 3e-15
    """m/s²/√Hz."""


NOMINAL = NoiseLevels()

LOWEST_FREQUENCY = 1e-4

_CARRIER = 2.816e14
"""Hertz: light of 1064 nm."""

_POINTS_PER_NULL = 64

# The noise-orthogonal combinations of the Michelson variables.
_MIXTURES = {
    "A": {"X": -(2**-0.5), "Z": 2**-0.5},
    "E": {"X": 6**-0.5, "Y": -2 * 6**-0.5, "Z": 6**-0.5},
    "T": {"X": 3**-0.5, "Y": 3**-0.5, "Z": 3**-0.5},
}

_BREATHING = 0.02
"""The share by which an arm may grow or shrink. At 4 Hz that is over half a sample."""

_LONGEST_ORBITING_ARM = 99.0
"""Seconds. No Keplerian constellation has longer arms."""

_ARMS = ("12", "23", "13")
_SEARCH_STEPS = 12
_SEARCH_PASSES = 2
_LATTICE = (np.outer(np.arange(43), [1, 8, 21]) + 0.5) % 43 / 43
"""A rank-1 lattice, whose points spread evenly through the unit cube."""

Gains = Mapping[str, Complexes]
"""A variable's response to each beatnote, at each frequency."""


class Spectra(NamedTuple):
    """The power spectra of the two noises in a variable, in Hz²/Hz."""

    laser: Floats
    secondary: Floats


def lagrange_response(advance: float, order: int, frequency: Floats) -> Complexes:
    """The response of the kernel that reads `advance` samples ahead. Frequency is per sample."""
    whole = np.floor(advance)
    if advance == whole:
        return np.asarray(np.exp(2j * np.pi * frequency * whole))
    tap = np.arange(order + 1)
    first = whole - (order - 1) // 2
    # The barycentric form of the weights, which is stable at any order.
    logs = np.append(0, np.log((order - tap[:-1]) / tap[1:]).cumsum())  # of binomial coefficients
    weights = (-1.0) ** tap * np.exp(logs - logs.max()) / (advance - first - tap)
    z = np.exp(2j * np.pi * frequency)
    series = np.polynomial.polynomial.polyval(z, weights / weights.sum())
    return np.asarray(series * np.exp(2j * np.pi * frequency * first))


def combination(
    variable: str, evaluation: str, *, from_etas: bool = False
) -> list[tuple[float, Combination]]:
    """A variable as a weighted sum of combinations of the beatnotes, or of the etas."""
    if variable != TELEMETRY and variable[0] in _MIXTURES:
        parts = {letter + variable[1:]: weight for letter, weight in _MIXTURES[variable[0]].items()}
    elif variable == TELEMETRY or lookup(variable).parts:
        raise InputError(
            f"--variable {variable} is a set of series, and has no one spectrum. "
            "Name single variables, such as X2,Y2,Z2."
        )
    else:
        parts = {variable: 1.0}
    return [
        (weight, combinations_of(name, evaluation, clock=False, from_etas=from_etas)[0])
        for name, weight in parts.items()
    ]


def null_spacing(variable: str, arms: FixedArms) -> float:
    """Hertz between the frequencies at which a variable vanishes, or would on equal arms."""
    return float(1 / (_arms_in_loop(variable) * np.mean(list(arms.light_times.values()))))


@functools.cache
def _arms_in_loop(variable: str) -> int:
    """The n for which a variable's nulls are at the multiples of 1 / (n light times)."""
    if variable.startswith(("alpha", "beta", "gamma")):
        return 3
    if variable in VARIABLES:
        return max(VARIABLES[variable].closed_form_arms, default=1)
    # For a path, try every n. One without nulls, like that of alpha1, gets the length of a beam.
    n = np.arange(1, len(parse_path(variable, "--variable")) // 2 + 1)
    ((_, path),) = combination(variable, "expanded", from_etas=True)
    gains = _gains(path, lambda chain: np.exp(2j * np.pi * sum(map(_direction, chain)) / n))
    nulls = n[np.isclose(list(gains.values()), 0).all(axis=0)]
    return int(max(nulls, default=len(n)))


def _direction(operator: str) -> int:
    """1 for an advance, and -1 for a delay."""
    return -1 if operator[0] == "D" else 1


def grid(up_to: float, arms: FixedArms) -> Floats:
    """Frequencies up to `up_to` that resolve every null, and the decades below the first."""
    spacing = 1 / (4 * arms.longest * _POINTS_PER_NULL)
    even = np.linspace(LOWEST_FREQUENCY, up_to, int((up_to - LOWEST_FREQUENCY) / spacing) + 2)
    return np.union1d(even, np.geomspace(LOWEST_FREQUENCY, min(10 * spacing, up_to), 40)[1:-1])


def _gains(whole: Combination, shift: Callable[[Chain], Complexes]) -> Gains:
    """The transfer function from each beatnote, where `shift` gives that of a chain of delays."""
    known: dict[Series, Gains] = {}

    def gains_of(stage: Combination) -> Gains:
        total: dict[str, Complexes] = {}
        for (operand, chain), factor in stage.terms.items():
            inner = known[operand] if isinstance(operand, Series) else {operand: shift(())}
            for channel, gain in inner.items():
                total[channel] = total.get(channel, 0) + float(factor) * shift(chain) * gain
        return total

    for series in stored_series([whole]):
        known[series] = gains_of(series.combination)
    return gains_of(whole)


def spectra(
    parts: list[tuple[float, Combination]],
    order: int,
    arms: FixedArms,
    fs: float,
    frequency: Floats,
    levels: NoiseLevels = NOMINAL,
) -> Spectra:
    """The noise in a `combination`, when it is evaluated at this order and sample rate."""
    kernels: dict[float, Complexes] = {}

    def shift(chain: Chain) -> Complexes:
        seconds = sum(arms.light_times[link_of(step)] * _direction(step) for step in chain)
        if seconds not in kernels:
            kernels[seconds] = lagrange_response(seconds * fs, order, frequency / fs)
        return kernels[seconds]

    gains = [(weight, _gains(part, shift)) for weight, part in parts]

    def gain(channel: str) -> Complexes:
        return np.asarray(sum(weight * of_part.get(channel, 0) for weight, of_part in gains))

    to_hertz = (2 * np.pi * frequency * _CARRIER / LIGHT_SPEED) ** 2
    readout = readout_noise(frequency) * to_hertz * (levels.readout / NOMINAL.readout) ** 2
    test_mass = acceleration_noise(frequency) * to_hertz
    test_mass *= (levels.acceleration / NOMINAL.acceleration) ** 2
    laser, secondary = np.zeros((2, len(frequency)))
    for link in LINKS:
        distant = link[::-1]
        adjacent = link[0] + next(k for k in "123" if k not in link)
        # Each beatnote is the incoming laser less the local one.
        travel = np.exp(-2j * np.pi * frequency * arms.light_times[distant])
        through = travel * gain(f"sci_{distant}") - gain(f"sci_{link}")
        for kind in ("ref", "tmi"):
            through += gain(f"{kind}_{adjacent}") - gain(f"{kind}_{link}")
        laser += np.abs(levels.laser * through) ** 2
        secondary += np.abs(gain(f"sci_{link}")) ** 2 * readout
        # The beam comes back from the test mass, and so sees its motion twice.
        secondary += np.abs(2 * gain(f"tmi_{link}")) ** 2 * test_mass
    return Spectra(laser, secondary)


def flexing_gain(variable: str, arms: FixedArms, frequency: Floats) -> Floats:
    """The share of the lasers' noise power that flexing leaves, at the worst time of the year."""
    light_time = float(np.mean(list(arms.light_times.values())))
    if light_time > _LONGEST_ORBITING_ARM:
        return np.zeros_like(frequency)
    orbit = keplerian(Record(round(YEAR), Fraction(1)), light_time)
    weekly = slice(None, None, 90)  # the orbit has a point every two hours
    rates = {link: np.gradient(t, orbit.times)[weekly] for link, t in orbit.light_times.items()}
    # By laser and delay: the seconds by which terms that cancel on fixed arms now miss each other.
    mismatch: dict[str, dict[float, Floats]] = {spacecraft: {} for spacecraft in "123"}
    for weight, part in combination(variable, "expanded", from_etas=True):
        ((stored, _),) = part.terms
        assert isinstance(stored, Series)
        for (eta, chain), factor in stored.combination.terms.items():
            link = str(eta)[-2:]
            for laser, sign, path in ((link[1], 1, (*chain, f"D_{link}")), (link[0], -1, chain)):
                delay, change = _flexed_delay(path, light_time, rates)
                before = mismatch[laser].get(delay, 0)
                mismatch[laser][delay] = before + sign * weight * float(factor) * change
    power = np.zeros((len(frequency), len(rates["12"])))
    for by_delay in filter(None, mismatch.values()):
        seconds = np.array(list(by_delay.values()))
        seconds[np.abs(seconds) < 1e-10] = 0  # smaller terms are of the second order
        power += np.abs(np.exp(-2j * np.pi * np.outer(frequency, list(by_delay))) @ seconds) ** 2
    return np.asarray((2 * np.pi * frequency) ** 2 * power.max(axis=1))


def _flexed_delay(
    chain: Chain, light_time: float, rates: Mapping[str, Floats]
) -> tuple[float, Floats]:
    """A chain's delay on fixed, equal arms, and the seconds that the arms' `rates` add to it."""
    arms_back, change = 0, 0 * rates["12"]
    for operator in chain:
        # A link's light time is that at the moment of reception.
        direction = _direction(operator)
        reception = min(arms_back, arms_back - direction)
        change = change + direction * rates[link_of(operator)] * reception * light_time
        arms_back -= direction
    return arms_back * light_time, change


def round_off_asd(order: int, levels: NoiseLevels = NOMINAL) -> float:
    """Hz/√Hz of laser noise that `spectra` may give from rounding alone, at this order."""
    return float(levels.laser * np.finfo(float).eps * 4 * (order + 50))


def worst_ratio(frequency: Floats, noise: Spectra, spacing: float) -> float:
    """The largest ratio of laser to secondary noise, in amplitude, over any `spacing` of the band.

    Both powers are averaged first: in a null the secondary noise vanishes, and so does a signal.
    """
    # A window begins at each frequency where it fits, and one more ends at the top of the band.
    first = np.flatnonzero(frequency + spacing <= frequency[-1])
    stop = frequency.searchsorted(frequency[first] + spacing, "right")
    top = [frequency.searchsorted(frequency[-1] - spacing), len(frequency)]
    bounds, widths = np.append(np.column_stack([first, stop]), top), np.gradient(frequency)
    # Every second sum between the bounds is a window's. A running sum would lose the small ones.
    laser, secondary = (np.add.reduceat(np.append(p * widths, 0), bounds)[::2] for p in noise)
    return float(np.sqrt(laser / secondary).max())


def worst_arms(ratio: Callable[[FixedArms], float], arms: FixedArms, fs: float) -> FixedArms:
    """The arms within half a sample of these at which `ratio` is the highest that was found.

    A kernel is exact for a delay of whole samples, and errs most about halfway between. Real arms
    breathe, and so meet every fraction of a sample. The search starts from the worst point of a
    lattice, and then moves one arm at a time: coordinate search.
    """
    reach = min(0.5 / fs, _BREATHING * min(arms.light_times.values()))

    def moved(seconds: Floats) -> FixedArms:
        by_arm = dict(zip(_ARMS, seconds.tolist(), strict=True))
        times = arms.light_times.items()
        return FixedArms({link: time + by_arm["".join(sorted(link))] for link, time in times})

    def worst(changes: list[Floats]) -> Floats:
        return max(changes, key=lambda change: ratio(moved(change)))

    steps = np.linspace(-reach, reach, _SEARCH_STEPS + 1)
    change = worst([np.zeros(3), *(reach * (2 * _LATTICE - 1))])
    for _ in range(_SEARCH_PASSES):
        for arm in np.eye(3, dtype=bool):
            change = worst([change, *(np.where(arm, step, change) for step in steps)])
    return moved(change)
