"""The gravitational-wave signals that a study is asked about, and the options that name them.

A signal is a tone of constant frequency, such as a galactic binary; a black-hole merger of a given
total mass; or a merger from the user's own table. `Signals` builds the model of each once, in
LISA's standard noise or in the user's own, so that it can be set against the gaps of many missions.
"""

import functools
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from gaptdi.base import units
from gaptdi.base.errors import InputError, shown
from gaptdi.base.limits import Limit
from gaptdi.base.notes import caution, notice
from gaptdi.base.options import list_option, option
from gaptdi.base.units import DAY, Time
from gaptdi.core.tables import Row
from gaptdi.io.signal_tables import read_sensitivity, read_signal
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


def _parse_paths(value: str | Path | Iterable[str | Path], _name: str) -> tuple[Path, ...]:
    return tuple(dict.fromkeys(map(Path, [value] if isinstance(value, str | Path) else value)))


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
    merger_at: float | Literal["protected"] | None = option(
        "TIME|protected",
        "When each merges, from the start of the mission; or in the middle of each protected "
        "window. Default: at random.",
        _parse_merger_at,
        write=_write_time_or_word,
    )
    files: tuple[Path, ...] = option(
        "FILE",
        "Your own merger: a table of frequency_hz,amplitude,phase that merges at time 0, or of "
        "time_s,cumulative_snr2. Repeat it for several.",
        _parse_paths,
        name="signal",
        default=(),
        repeats=True,
        write=lambda paths: ",".join(map(str, paths)),
    )
    psd: Path | None = option(
        "FILE",
        "Your own noise: a table of frequency and strain sensitivity in 1/Hz.",
        lambda value, _: Path(value),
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
        return self != SignalOptions()

    def or_standard(self) -> "SignalOptions":
        """If no signal is named, add the standard ones that the other options bear on."""
        if self.tones or self.masses or self.files:
            return self
        for_mergers = self.merger_at is not None or self.mass_ratio != 1
        return replace(
            self,
            tones=STANDARD_TONES if self.tapers or not for_mergers else (),
            masses=STANDARD_MASSES if for_mergers or not self.tapers else (),
        )


class Signals:
    """The models of the signals that some options name, with the labels of their rows."""

    def __init__(self, options: SignalOptions) -> None:
        self.options = options = options.or_standard()
        _check(options)
        self.noise = read_sensitivity(options.psd) if options.psd else STANDARD
        for frequency in options.tones:
            if not self.noise.covers(np.array([frequency]))[0]:
                caution(
                    "noise-extrapolated",
                    f"{_tone_name(frequency)} lies outside {options.psd}, so the noise there is "
                    "extrapolated.",
                )
        ratio = options.mass_ratio
        self.merger_labels = [
            _label(_merger_name(mass, ratio), "merger", mass_msun=mass) for mass in options.masses
        ] + [_label(str(path), "file") for path in options.files]
        self.mergers: list[Merger | TabulatedMerger] = [
            self._merger(binary(mass, ratio), _merger_name(mass, ratio))
            if options.psd
            else _in_standard_noise(mass, ratio)
            for mass in options.masses
        ]
        self.mergers += [
            self._merger(read_signal(path, self.noise), str(path)) for path in options.files
        ]
        self.tone_labels = [_label(_tone_name(f), "tone", frequency_hz=f) for f in options.tones]

    @functools.cached_property
    def tones(self) -> Tones:
        """The model of the tones under the optimal analysis, which uses no taper."""
        return Tones(self.options.tones, self.noise)

    def _merger(self, shape: Waveform | SnrCurve, name: str) -> Merger | TabulatedMerger:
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
    if options.tapers and not options.tones:
        raise InputError("--fourier-taper is for tones, and none is named. Add --tone 1mHz.")
    if options.merger_at is not None and not (options.masses or options.files):
        raise InputError("--merger-at is for mergers, and none is named. Add --merger 1e6.")
    if options.mass_ratio != 1 and not options.masses:
        raise InputError("--mass-ratio is for --merger, which is not given. Add --merger 1e6.")


def _label(name: str, kind: str, **numbers: float) -> Row:
    return {"signal": name, "kind": kind, "frequency_hz": None, "mass_msun": None, **numbers}


def _tone_name(frequency: float) -> str:
    return f"tone {frequency * 1e3:.10g}mHz"


def _merger_name(mass: float, ratio: float) -> str:
    name = "merger " + np.format_float_scientific(mass, trim="-", exp_digits=1).replace("+", "")
    return name if ratio == 1 else f"{name} q={ratio:.4g}"
