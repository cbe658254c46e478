"""The study `noise`: what does each order of interpolation cost, in data and in laser noise?

Time-delay interferometry (TDI) cancels laser noise by delaying the measurements, which takes
Lagrange interpolation between samples. A higher order leaves less laser noise, but widens each gap
more. For each order this gives the seconds lost beyond a gap, and the largest ratio in the band of
the laser noise that is left to the secondary noise, which is that of the test masses and the
readout. Both noises come from transfer functions on fixed arms. The error of the interpolation
depends on where a delay falls between two samples, so the lowest order that is good enough is also
found for the worst such arms. The laser noise includes what is left because real arms *flex*, or
change in length. A `Setting` is a TDI variable such as X2, an order, and an *evaluation*: the way
in which the variable's delays are grouped.
"""

import functools
import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from gaptdi.base import units
from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError, shown
from gaptdi.base.limits import Limit
from gaptdi.base.options import describe, is_given, option, parse
from gaptdi.core.channels import ALL
from gaptdi.core.gaps import Gaps
from gaptdi.core.orbit import FixedArms
from gaptdi.core.record import TDI_RATE, Record
from gaptdi.core.tables import Row, Table, from_rows, group_rows
from gaptdi.io.store.result import Result, Tables
from gaptdi.io.store.runs import RESULTS, folder_name
from gaptdi.io.tdi_options import parse_tdi
from gaptdi.measures.running import setup_of_record
from gaptdi.science import laser
from gaptdi.science.laser import worst_arms
from gaptdi.studies.results import study
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import Setting, Tdi, setting_columns
from gaptdi.tdi.shifts import Shifts

NULLS = Limit(1_000, "nulls of X2 below --up-to")

STANDARD_ORDERS = (5, 11, 21, 31, 45)
HIGHEST_ORDER = 201
"""The lowest order that is good enough is sought among all the odd ones up to this."""
_COARSE_STEP = 5
"""The search for the worst arms uses only every so many frequencies."""


def _parse_margin(value: object, name: str) -> float:
    is_share = "%" in str(value)
    margin = units.parse_share(value, name) if is_share else units.parse_number(value, name, "0.1")
    if not margin:
        raise InputError(f"{name} is {shown(value)}. Write a ratio above zero, such as 0.1.")
    return margin


def _level_option(what: str, nominal: float) -> Any:
    """Declare an option for the amplitude spectral density of one noise."""

    def parse_level(value: object, name: str) -> float:
        level = units.parse_number(value, name, f"{nominal:g}")
        if not 1e-6 <= level / nominal <= 1e6:
            raise InputError(f"{name} is {shown(value)}. Write {what}, such as {nominal:g}.")
        return level

    return option("ASD", f"The {what}. Default: {nominal:g}.", parse_level, default=nominal)


@dataclass(frozen=True)
class NoiseOptions:
    """The band, in hertz, what is good enough in it, and the levels of the noises."""

    up_to: float = option(
        "FREQUENCY",
        "The top of the band, which starts at 0.1 mHz. Default: 1Hz.",
        units.hertz,
        default=1.0,
        write="{!r}Hz".format,
    )
    margin: float = option(
        "RATIO",
        "The most laser noise to allow, over the secondary noise, in amplitude. Default: 0.1.",
        _parse_margin,
        default=0.1,
    )
    sample_rate: Fraction = option(
        "RATE", "Default: 4Hz.", units.parse_sample_rate, default=TDI_RATE
    )
    laser_noise: float = _level_option("noise of each laser in Hz/√Hz", laser.NOMINAL.laser)
    readout_noise: float = _level_option("readout noise in m/√Hz", laser.NOMINAL.readout)
    acceleration_noise: float = _level_option(
        "noise of a test mass in m/s²/√Hz", laser.NOMINAL.acceleration
    )


@study(NoiseOptions, Tdi)
def noise(**keywords: Any) -> Result:
    """Set the laser noise that each order leaves beside the data that it loses.

    The kernels are Lagrange's, the six lasers are free, and the arms flex as on Keplerian orbits.
    With no `order` it takes 5, 11, 21, 31 and 45. Real arms move, so choose an order by
    `lowest_good_order_any_fraction`, which holds wherever the delays fall between samples.

    Returns
    -------
    Result
        With the tables summary and spectrum. The spectra are in Hz/√Hz.

    Examples
    --------
    >>> summary = gaptdi.noise(order=[21, 45], up_to="1 Hz").summary
    >>> summary[["order", "seconds_lost_per_gap", "meets_margin"]]
       order  seconds_lost_per_gap  meets_margin
    0     21                 77.25         False
    1     45                 89.25          True
    """
    options, tdi = parse(NoiseOptions, keywords), parse_tdi(keywords)
    _check(options, tdi)
    if not is_given(keywords.get("order")):
        tdi = replace(tdi, orders=STANDARD_ORDERS)
    costs = _OrderCosts(options, tdi)
    settings = tdi.settings()
    summary = [costs.row(setting) for setting in settings]
    tables: Tables = {
        "summary": from_rows(summary),
        "spectrum": lambda: map(costs.spectrum, settings),
    }
    described = describe(tdi, options)
    folder = RESULTS / folder_name("noise", described)
    manifest, conclusions = {"settings": described}, _conclusions(summary)
    return Result(tables, None, folder, manifest, study="noise", conclusions=conclusions)


def _check(options: NoiseOptions, tdi: Tdi) -> None:
    """Refuse what the transfer functions do not cover."""
    if tdi.kernel != "lagrange":
        raise InputError(
            f"--kernel {tdi.kernel}: only its length is known here, and the laser noise needs its "
            "coefficients. Leave --kernel out."
        )
    if tdi.orbits is not None:
        raise InputError(
            "noise is worked out for fixed arms, and --orbits moves them. Give the light times of "
            "one moment with --light-times."
        )
    nyquist = float(options.sample_rate / 2)
    if not laser.LOWEST_FREQUENCY < options.up_to <= nyquist:
        raise InputError(
            f"--up-to is {options.up_to:g} Hz. Write a frequency above 0.1 mHz, and no more than "
            f"half the sample rate, {nyquist:g} Hz."
        )


class _OrderCosts:
    """Works out both costs of any TDI setting, on one set of arms and in one band."""

    def __init__(self, options: NoiseOptions, tdi: Tdi) -> None:
        self._options, self._tdi = options, tdi
        self._record = Record(2**46, options.sample_rate)  # so long that its ends play no part
        arms = tdi.arms(self._record)
        assert isinstance(arms, FixedArms)
        nulls = 4 * arms.longest * options.up_to  # X2 vanishes at each multiple of 1 / (4 L)
        NULLS.check(nulls, "--up-to", "Lower it, or check the arms.")
        self._arms, self._frequency = arms, laser.grid(options.up_to, arms)
        self._coarse_frequency = np.union1d(self._frequency[::_COARSE_STEP], self._frequency[-1:])
        self._levels = laser.NoiseLevels(
            options.laser_noise, options.readout_noise, options.acceleration_noise
        )
        self._flexing = {
            variable: options.laser_noise**2 * laser.flexing_gain(variable, arms, self._frequency)
            for variable in tdi.variables
        }
        self._lowest: dict[Setting, tuple[int | None, int | None]] = {}

    def _spectra(self, setting: Setting, arms: FixedArms, frequency: Floats) -> laser.Spectra:
        parts = laser.combination(setting.variable, setting.evaluation or "")
        order, fs = setting.order or 0, self._record.fs
        fixed = laser.spectra(parts, order, arms, fs, frequency, self._levels)
        flexing = np.interp(frequency, self._frequency, self._flexing[setting.variable])
        return laser.Spectra(fixed.laser + flexing, fixed.secondary)

    def _ratio(self, setting: Setting, arms: FixedArms, *, coarse: bool = False) -> float:
        """The worst ratio in the band of laser noise to secondary noise, in amplitude."""
        frequency = self._coarse_frequency if coarse else self._frequency
        spectra = self._spectra(setting, arms, frequency)
        return laser.worst_ratio(frequency, spectra, laser.null_spacing(setting.variable, arms))

    def _ratio_alone(self, setting: Setting, power: Floats | float) -> float:
        """The ratio that some laser noise in Hz²/Hz would give by itself."""
        secondary = self._spectra(setting, self._arms, self._frequency).secondary
        spectra = laser.Spectra(power + np.zeros_like(secondary), secondary)
        spacing = laser.null_spacing(setting.variable, self._arms)
        return laser.worst_ratio(self._frequency, spectra, spacing)

    def _seconds_lost(self, setting: Setting) -> float:
        """The time that TDI loses beyond one long gap in all the channels."""
        record, length = self._record, self._record.samples // 4
        tdi = replace(self._tdi, count_edges=False, fill_below=0.0)
        pipeline = Pipeline(tdi, setup_of_record(record), Shifts(self._arms, record), [setting])
        (loss,) = pipeline.losses({ALL: Gaps([length], [2 * length])})
        return float((pipeline.missing(loss)[0] - length) * record.dt)

    def _lowest_order(self, setting: Setting, arms: FixedArms, least: int = 1) -> int | None:
        """The lowest order from `least` up that meets the margin. `setting.order` is ignored."""
        for order in range(least, HIGHEST_ORDER + 1, 2):
            if self._ratio(replace(setting, order=order), arms) < self._options.margin:
                return order
        return None

    def _lowest_orders(self, setting: Setting) -> tuple[int | None, int | None]:
        """The lowest good order on these arms, and on those whose delays interpolate worst."""
        key = replace(setting, order=None)
        if key not in self._lowest:
            here = anywhere = self._lowest_order(key, self._arms)
            sought_at = -math.inf
            # The worst arms depend a little on the order: seek them again if it rises by over 2.
            while anywhere is not None and anywhere > sought_at + 2:
                ratio = functools.partial(self._ratio, replace(key, order=anywhere), coarse=True)
                arms = worst_arms(ratio, self._arms, self._record.fs)
                sought_at, anywhere = anywhere, self._lowest_order(key, arms, anywhere)
            self._lowest[key] = here, anywhere
        return self._lowest[key]

    def row(self, setting: Setting) -> Row:
        """A setting's row of the summary."""
        ratio = self._ratio(setting, self._arms)
        here, anywhere = self._lowest_orders(setting)
        round_off = laser.round_off_asd(setting.order or 0, self._levels)
        return setting_columns(setting) | {
            "seconds_lost_per_gap": self._seconds_lost(setting),
            "laser_residual_ratio": ratio,
            "meets_margin": ratio < self._options.margin,
            "lowest_good_order": here,
            "margin": self._options.margin,
            "up_to_hz": self._options.up_to,
            "lowest_good_order_any_fraction": anywhere,
            "round_off_ratio": self._ratio_alone(setting, round_off**2),
            "flexing_ratio": self._ratio_alone(setting, self._flexing[setting.variable]),
        }

    def spectrum(self, setting: Setting) -> Table:
        """A setting's rows of the table spectrum."""
        spectra, count = self._spectra(setting, self._arms, self._frequency), len(self._frequency)
        return {name: [value] * count for name, value in setting_columns(setting).items()} | {
            "frequency_hz": self._frequency,
            "laser_asd": np.sqrt(spectra.laser),
            "secondary_asd": np.sqrt(spectra.secondary),
        }


def is_round_off(row: Row) -> bool:
    """Whether a row's ratio is so small that it may be no more than rounding."""
    return bool(row["laser_residual_ratio"] < row["round_off_ratio"])


def holds_at_any_fraction(row: Row) -> bool:
    """Whether a row's order is good enough on arms that move, too."""
    needed = row["lowest_good_order_any_fraction"]
    return bool(row["meets_margin"] and needed is not None and row["order"] >= needed)


def _conclusions(summary: list[Row]) -> list[str]:
    """Name the lowest good order of each variable and evaluation, and explain any round-off."""
    sentences = [
        _on_these_arms(" ".join(name), rows) + _on_moving_arms(rows[0])
        for name, rows in group_rows(summary, ("evaluation", "variable")).items()
    ]
    orders = sorted({row["order"] for row in summary if is_round_off(row)})
    if orders:
        sentences.append(
            f"From order {orders[0]} there are ratios so small that they may be only the round-off "
            "of this calculation. That grows with the order, and does not make a higher one worse."
        )
    return sentences


def _on_these_arms(name: str, rows: list[Row]) -> str:
    """Name the lowest good order among those listed, and among all if that is another."""
    lowest = rows[0]["lowest_good_order"]
    listed = min((row["order"] for row in rows if row["meets_margin"]), default=None)
    goal = f"keeps the ratio below {rows[0]['margin']:g} up to {rows[0]['up_to_hz']:g} Hz"
    if listed is None:
        sentence = f"For {name} on these arms, none of these orders {goal}."
    else:
        sentence = f"For {name} on these arms, order {listed} is the lowest of these that {goal}."
    if lowest is None and listed is None:
        sentence += f" Nor does any up to {HIGHEST_ORDER}."
    elif lowest is not None and lowest != listed:
        sentence += f" The lowest of all that does is {lowest}."
    return sentence


def _on_moving_arms(row: Row) -> str:
    """Say which order it takes on the arms whose delays interpolate worst."""
    here, anywhere = row["lowest_good_order"], row["lowest_good_order_any_fraction"]
    if here is None:
        flexing = row["flexing_ratio"]
        reason = f" The flexing of the arms alone leaves a ratio of {flexing:.2g}."
        return reason if flexing >= row["margin"] else ""
    if anywhere == here:
        return f" Order {here} also holds as the delays move through fractions of a sample."
    need = f"order {anywhere} is needed" if anywhere else f"no order up to {HIGHEST_ORDER} will do"
    return f" But real arms move, and where their delays fall worst between samples, {need}."
