"""The gravitational-wave signals that a study is asked about, and the options that name them.

A signal is a tone of constant frequency, such as a galactic binary; a black-hole merger of a given
total mass; or a merger from the user's own table. `Signals` builds the model of each once, in
LISA's standard noise or in the user's own, so that it can be set against the gaps of many missions.
"""

import functools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, Self

import numpy as np

from gaptdi.base import units
from gaptdi.base.errors import InputError, shown
from gaptdi.base.limits import Limit
from gaptdi.base.notes import caution, notice
from gaptdi.base.options import choice_option, list_option, listed, option
from gaptdi.base.units import DAY, Time
from gaptdi.core.orbit import DEFAULT_LIGHT_TIME, Arms
from gaptdi.core.tables import Row
from gaptdi.io.signal_tables import NOISE_KINDS, read_sensitivity, read_signal
from gaptdi.io.tables.curves import TableLike, parse_table
from gaptdi.science.black_holes import BUILT_IN, MODELS, BlackHoles
from gaptdi.science.mergers import Merger, TabulatedMerger
from gaptdi.science.noise_curve import STANDARD
from gaptdi.science.tones import Tones
from gaptdi.science.waveforms import SnrCurve, Waveform, binary

TONES = Limit(200, "tones")
MERGERS = Limit(30, "mergers and signal files")
TAPERS = Limit(30, "tapers")
TAPER_SECONDS = Limit(int(DAY), "seconds in a Fourier taper")

STANDARD_TONES = (1e-4, 3e-4, 1e-3, 3e-3, 1e-2)
STANDARD_MASSES = (1e5, 1e6, 1e7)
"""The signals that are taken if none is named: tones in hertz, and mergers in solar masses."""

_ARMS_BREATHE = 0.015
"""Arms within this share of LISA's length count as LISA's, since those vary by as much."""
_SHORTEST_ARM, _LONGEST_ARM = 0.05, 200.0

Taper = float | Literal["best"]


def _parse_tone(text: str, name: str) -> float:
    frequency = units.hertz(text, name)
    if not 1e-5 <= frequency <= 1:
        raise InputError(f'{name} is {shown(text)}. Write 0.01 mHz to 1 Hz, such as "3 mHz".')
    return frequency


def _parse_mass(text: str, name: str) -> float:
    number = re.sub(r"(?i)(?<=[0-9.]) ?(m_?sun|suns)$", "", text)
    mass = units.parse_number(number, name, "1e6 for a million suns")
    if not 10 <= mass <= 1e9:
        raise InputError(f"{name} is {shown(text)}. Write a mass in suns, from 10 to 1e9.")
    return mass


def _parse_mass_ratio(value: object, name: str) -> float:
    ratio = units.parse_number(value, name, "3 or 0.5")
    if not 0.01 <= ratio <= 100:
        raise InputError(f"{name} is {shown(value)}. Write one mass over the other: 0.01 to 100.")
    return max(ratio, 1 / ratio)


def _parse_spins(value: object, name: str) -> tuple[float, float]:
    entries = listed(value, name)
    sizes = [units.parse_number(entry.removeprefix("-"), name, "0.8,-0.6") for entry in entries]
    if len(sizes) != 2 or max(sizes) > 0.999:
        raise InputError(f"{name} is {shown(value)}. Write two spins up to 0.999, as in 0.8,-0.6.")
    first, second = (-s if e.startswith("-") else s for s, e in zip(sizes, entries, strict=True))
    return first, second


def _parse_merger_at(value: Time, name: str) -> float | Literal["protected"]:
    if str(value).strip().lower() == "protected":
        return "protected"
    try:
        return units.seconds(value, name, likely="d")
    except InputError as error:
        raise InputError(
            f'{error} It counts from the start of the mission, or is "protected".'
        ) from None


def _parse_tapers(value: Time | Iterable[Time], name: str) -> tuple[Taper, ...]:
    entries = value.split(",") if isinstance(value, str) else value
    tapers: list[Taper] = []
    for entry in entries if isinstance(entries, Iterable) else [entries]:
        if str(entry).strip().lower() == "best":
            tapers.append("best")
        else:
            seconds = units.seconds(entry, name, likely="s")
            TAPER_SECONDS.check(seconds, name, "Shorten it.")
            tapers.append(seconds)
    TAPERS.check(len(tapers), name, "List fewer, or write best.")
    return tuple(dict.fromkeys(tapers))


def _parse_tables(value: object, name: str) -> tuple[TableLike, ...]:
    """One table or several. A list of plain arrays is the columns of one."""

    def is_table(entry: object) -> bool:
        is_named = isinstance(entry, str | Path | tuple) or hasattr(entry, "keys")
        return is_named or hasattr(entry, "xindex") or np.ndim(entry) > 1  # type: ignore[arg-type]

    entries = list(value) if isinstance(value, list | tuple | set | Iterator) else [value]
    entries = entries if all(map(is_table, entries)) else [entries]
    return tuple(dict.fromkeys(parse_table(entry, name) for entry in entries))


def _write_time_or_word(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value!r}s"


@dataclass(frozen=True)
class SignalOptions:
    """Which signals, in which noise, and how they are analysed."""

    tones: tuple[float, ...] = list_option(
        "FREQUENCY",
        "Steady signals, such as 1mHz,3mHz: from 0.01 mHz to 1 Hz. In Python a number is in Hz.",
        _parse_tone,
        name="tone",
        unit="Hz",
        default=(),
    )
    masses: tuple[float, ...] = list_option(
        "MASS",
        "Mergers, by total redshifted mass in suns, such as 1e6,1e7: from 10 to 1e9.",
        _parse_mass,
        name="merger",
        default=(),
    )
    mass_ratio: float = option(
        "Q", "Of the two black holes, up to 100. Default: 1.", _parse_mass_ratio, default=1.0
    )
    waveform: str = choice_option(
        MODELS,
        "The mergers' waveform. The built-in one, the default, has no spins; the others need "
        "lalsuite.",
        default=BUILT_IN,
    )
    spins: tuple[float, float] = option(
        "A,B",
        "Along the orbit's axis, of the heavier and the lighter black hole. Default: 0,0.",
        _parse_spins,
        default=(0.0, 0.0),
        write=lambda spins: ",".join(map(repr, spins)),
    )
    merger_at: float | Literal["protected"] | None = option(
        "TIME|protected",
        "When each merges, from the start of the mission; or in the middle of each protected "
        "window. Default: at random.",
        _parse_merger_at,
        write=_write_time_or_word,
    )
    files: tuple[TableLike, ...] = option(
        "FILE",
        "Your own merger, at time 0: a table of frequency_hz,amplitude,phase, of time_s,strain, "
        "or of time_s,cumulative_snr2. Repeat it for several.",
        _parse_tables,
        name="signal",
        default=(),
        repeats=True,
        write=lambda paths: ",".join(map(str, paths)),
    )
    signal_kind: str = choice_option(
        ("strain", "tdi"),
        "What the waveforms of --signal are: a strain (the default), or X2, which is past TDI.",
        default="strain",
    )
    psd: TableLike | None = option(
        "FILE",
        "Your own noise: a table of frequency and strain sensitivity in 1/Hz.",
        parse_table,
    )
    psd_column: str | None = option(
        "TITLE|NUMBER", "The column of --psd that has the noise.", lambda value, _: str(value)
    )
    psd_kind: str | None = choice_option(
        NOISE_KINDS, "What that column holds. Default: as its title says, or else psd."
    )
    tapers: tuple[Taper, ...] = option(
        "TIME,...|best",
        "For tones: a Fourier transform with Hann ramps of this length beside each gap, in place "
        "of the best analysis.",
        _parse_tapers,
        name="fourier_taper",
        default=(),
        write=lambda tapers: ",".join(map(_write_time_or_word, tapers)),
    )

    @property
    def is_given(self) -> bool:
        """Whether any of these options is given."""
        return self != type(self)()

    @property
    def has_catalogue(self) -> bool:
        """Whether a catalogue is named too, which only a subclass has an option for."""
        return False

    def black_holes(self, mass: float) -> BlackHoles:
        """The binary of one of the `masses`."""
        return BlackHoles(mass, self.mass_ratio, self.spins, self.waveform)

    def or_standard(self) -> Self:
        """If no signal is named, add the standard ones that the other options bear on."""
        if self.tones or self.masses or self.files or self.has_catalogue:
            return self
        for_mergers = self.merger_at is not None or self.mass_ratio != 1
        for_mergers |= self.waveform != BUILT_IN
        return replace(
            self,
            tones=STANDARD_TONES if self.tapers or not for_mergers else (),
            masses=STANDARD_MASSES if for_mergers or not self.tapers else (),
        )


class Signals:
    """The models of the signals that some options name, with the labels of their rows."""

    def __init__(self, options: SignalOptions, light_time: float = DEFAULT_LIGHT_TIME) -> None:
        self.options = options = options.or_standard()
        _check(options)
        self.noise = STANDARD
        if options.psd:
            self.noise = read_sensitivity(options.psd, options.psd_column, options.psd_kind)
        if light_time != DEFAULT_LIGHT_TIME:
            self.noise = replace(self.noise, light_time=light_time)
        self._on_arms = {light_time: self}
        for frequency in options.tones:
            if not self.noise.covers(np.array([frequency]))[0]:
                caution(
                    "noise-extrapolated",
                    f"{_tone_name(frequency)} lies outside {options.psd}, so the noise there is "
                    "extrapolated.",
                )
        ratio = options.mass_ratio
        self.merger_labels = [
            signal_label(_merger_name(mass, ratio), "merger", mass_msun=mass)
            for mass in options.masses
        ] + [signal_label(str(path), "file") for path in options.files]
        self.tone_labels = [
            signal_label(_tone_name(f), "tone", frequency_hz=f) for f in options.tones
        ]

    @property
    def has_shares(self) -> bool:
        """Whether there are tones or mergers outside a catalogue, whose SNR kept is measured."""
        return bool(self.tone_labels or self.merger_labels)

    @functools.cached_property
    def users_waveforms(self) -> list[Waveform | SnrCurve]:
        """What each table of `--signal` holds."""
        past_tdi = self.options.signal_kind == "tdi"
        return [read_signal(path, self.noise, past_tdi=past_tdi) for path in self.options.files]

    @functools.cached_property
    def mergers(self) -> list[TabulatedMerger]:
        """The model of each of `merger_labels`."""
        options, ratio = self.options, self.options.mass_ratio
        by_mass = [
            _in_standard_noise(mass, ratio)
            if self.noise is STANDARD and options.waveform == BUILT_IN
            else self._merger(options.black_holes(mass).waveform(), _merger_name(mass, ratio))
            for mass in options.masses
        ]
        return [*by_mass, *map(self._merger, self.users_waveforms, map(str, options.files))]

    @functools.cached_property
    def tones(self) -> Tones:
        """The model of the tones under the optimal analysis, which uses no taper."""
        return Tones(self.options.tones, self.noise)

    def on_arms(self, arms: Arms) -> "Signals":
        """The same signals, for a constellation with these arms' mean length."""
        light_time = float(np.mean([np.mean(times) for times in arms.light_times.values()]))
        if abs(light_time / DEFAULT_LIGHT_TIME - 1) < _ARMS_BREATHE:
            light_time = DEFAULT_LIGHT_TIME
        if not _SHORTEST_ARM <= light_time <= _LONGEST_ARM:
            raise InputError(
                f"The arms are {light_time:g} s long, and signals are modelled for arms of "
                f"{_SHORTEST_ARM:g} to {_LONGEST_ARM:g} s. Check --arm-length."
            )
        if light_time not in self._on_arms:
            self._on_arms[light_time] = Signals(self.options, light_time)
        return self._on_arms[light_time]

    def _merger(self, shape: Waveform | SnrCurve, name: str) -> TabulatedMerger:
        if isinstance(shape, SnrCurve):
            notice("no-phase", f"{name} has no phase, so a gap costs it only the SNR inside it.")
            return TabulatedMerger(shape)
        merger = Merger(shape, self.noise)
        if merger.beyond_noise_table > 0.01:
            caution(
                "noise-extrapolated",
                f"{merger.beyond_noise_table:.0%} of the SNR² of {name} lies outside "
                f"{self.noise.name}, where the noise is extrapolated.",
            )
        return merger


@functools.lru_cache(maxsize=len(STANDARD_MASSES) + 1)
def _in_standard_noise(mass: float, ratio: float) -> Merger:
    """A merger's model. It is cached, as it takes longer to build than a small study to run."""
    return Merger(binary(mass, ratio), STANDARD)


def _check(options: SignalOptions) -> None:
    """Refuse too many signals, and an option for a kind of signal that is not named."""
    TONES.check(len(options.tones), "--tone", "List fewer.")
    MERGERS.check(len(options.masses) + len(options.files), "--merger and --signal", "List fewer.")
    has_mergers = options.masses or options.files or options.has_catalogue
    if options.tapers and not options.tones:
        raise InputError("--fourier-taper is for tones, and none is named. Add --tone 1mHz.")
    if options.merger_at is not None and not has_mergers:
        raise InputError("--merger-at is for mergers, and none is named. Add --merger 1e6.")
    if (options.psd_column or options.psd_kind) and not options.psd:
        raise InputError("--psd-column and --psd-kind describe --psd FILE. Add that.")
    if options.signal_kind != "strain" and not options.files:
        raise InputError("--signal-kind describes --signal FILE. Add that.")
    if any(options.spins) and (options.waveform == BUILT_IN or not options.masses):
        raise InputError(
            "--spins needs a merger whose waveform has spins. Add --merger 1e6 --waveform "
            "IMRPhenomXAS."
        )
    if options.waveform != BUILT_IN and not (options.masses or options.has_catalogue):
        raise InputError("--waveform is for --merger or --catalogue. Add --merger 1e6.")
    if options.mass_ratio != 1 and not options.masses:
        raise InputError("--mass-ratio is for --merger, which is not given. Add --merger 1e6.")


def signal_label(name: str, kind: str, **numbers: float) -> Row:
    """The first columns of a signal's row."""
    return {"signal": name, "kind": kind, "frequency_hz": None, "mass_msun": None, **numbers}


def _tone_name(frequency: float) -> str:
    return f"tone {frequency * 1e3:.10g}mHz"


def _merger_name(mass: float, ratio: float) -> str:
    name = "merger " + np.format_float_scientific(mass, trim="-", exp_digits=1).replace("+", "")
    return name if ratio == 1 else f"{name} q={ratio:.4g}"
