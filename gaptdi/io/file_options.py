"""The options for reading a file of gaps, and how they combine with the file's own metadata.

To be studied, a file's gaps need a *record*, which is a grid of samples with a start, a rate and a
length; and a *polarity*, which says whether the file marks gaps or valid time. Formats differ in
how much of this they state. Options supply the rest, and may not contradict the file.
`LogOptions` brings `t0` for the start, `lists` for the polarity, and the options for lists in text.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction

from gaptdi.base import limits, units
from gaptdi.base.errors import InputError
from gaptdi.base.options import option, time_option
from gaptdi.base.units import format_time, write_number
from gaptdi.core.mission import DEFAULT_REQUIREMENT
from gaptdi.core.outage_log import LogOptions
from gaptdi.core.record import TDI_RATE, Record, count_samples
from gaptdi.core.recording import Recording, Stated


@dataclass(frozen=True)
class FileOptions(LogOptions):
    """Options for a file of gaps. They fill in what it leaves out, and may not contradict it."""

    duration: float | None = time_option("For a file of gaps: how long the record is.")
    sample_rate: Fraction | None = option(
        "RATE", "For a file of gaps: its rate. Default: 4Hz.", units.parse_sample_rate
    )
    dataset: str | None = option("NAME", "For a file with several flags: which to read.")
    requirement: float = option(
        "PERCENT",
        "For a file of gaps: the duty cycle to meet. Default: 82%.",
        units.parse_share,
        default=DEFAULT_REQUIREMENT,
    )

    def record(
        self, name: str, samples: int | None, rate: Fraction | None, t0: float | None
    ) -> Record:
        """The record of a file. Its `samples`, `rate` and `t0` are None if it omits them."""

        def clash(option: str, statement: str) -> InputError:
            return InputError(
                f"{name} states {statement}, and {option} differs. Leave {option} out."
            )

        for setting in ("columns", "time_unit", "date_format"):
            if getattr(self, setting):
                raise InputError(f"{name} is not a list in text. Leave {self.spell(setting)} out.")
        if rate and self.sample_rate and not math.isclose(rate, self.sample_rate, rel_tol=1e-12):
            raise clash("--sample-rate", f"a rate of {float(rate):g} Hz")
        if t0 is not None and self.t0 is not None and self.t0 != t0:
            raise clash("--t0", f"that it starts at {write_number(t0)} s")
        rate = rate or self.sample_rate or TDI_RATE
        if t0 is None:  # if --t0 is a date, the record starts at 0 s
            t0 = float(self.t0) if isinstance(self.t0, float) else 0.0
        if not math.isfinite(t0) or abs(t0) * rate > limits.SAMPLES.most:
            raise InputError(f"{name}: its origin, {t0:g} s, is out of range. Check --t0.")
        if samples is None:
            if self.duration is None:
                raise InputError(
                    f'{name} does not say how long the record is. Add it, as in "--duration 1d" '
                    "(in Python, to read_gaps)."
                )
            return Record.lasting(self.duration, rate, "--duration", t0)
        if samples < 1:
            raise InputError(f"{name} holds no samples. Check how it was written.")
        limits.SAMPLES.check(samples, name, "Split the file.")
        if self.duration is not None and count_samples(self.duration, rate) != samples:
            raise clash("--duration", f"a span of {format_time(float(samples / rate))}")
        return Record(samples, rate, t0)

    def stated_record(self, name: str, stated: Stated) -> Record:
        """The record of a file that gaptdi wrote, from its metadata `stated`."""
        try:
            samples = int(stated["samples"]) if "samples" in stated else None
            # dt is like 0.25 or 1/3. An exponent is made invalid, as a huge one would take hours.
            dt = stated.get("dt", "")[:40].lower().replace("e", "?")
            rate = 1 / Fraction(dt) if "dt" in stated else None
            t0 = float(stated["t0"]) if "t0" in stated else None
            if rate is not None and rate < 0:
                raise ValueError(rate)
        except (ValueError, ZeroDivisionError):
            raise InputError(
                f"{name}: its t0, dt or samples is damaged. Export it again."
            ) from None
        return self.record(name, samples, rate, t0)

    def polarity(self, name: str, stated: str | None, why_unknown: str = "") -> str:
        """Whether the file marks "gaps" or "valid" time. This is never guessed."""
        marks = self.known_polarity(name, stated)
        if not marks:
            raise InputError(f"{name}: {why_unknown} Add --lists gaps or --lists valid.")
        return marks


@dataclass(frozen=True)
class GapFile:
    """A file of gaps that is recognised, but not yet read. Options are named as in Python."""

    read: Callable[[FileOptions], Recording]
    states: frozenset[str] = frozenset()
    """The options whose values the file itself gives."""
    needs: frozenset[str] = frozenset()
    """The options without which it cannot be read: `duration`, and `lists` for the polarity."""
    has_datasets: bool = False
    """Whether it holds several masks, among which `--dataset` chooses."""
    has_times: bool = False
    """Whether its times are on a scale of their own, such as GPS seconds."""

    def has_use_for(self, option: str) -> bool:
        """Whether an option is meant for this file, when a command has several."""
        if option in ("columns", "time_unit", "date_format", "span"):
            return "duration" in self.needs  # these are for lists in text, which lack a length
        return self.has_datasets if option == "dataset" else option not in self.states


def has_several_series(stated: Stated) -> bool:
    """Whether a file's metadata say that it holds several masks, such as those of X2 and Y2."""
    return "stages" in stated  # only such a file lists how far through TDI each mask is


def options_settled_by(stated: Iterable[str]) -> frozenset[str]:
    """The options that are not needed for a file whose metadata have these keys."""
    option_of = {"t0": "t0", "dt": "sample_rate", "samples": "duration", "lists": "lists"}
    return frozenset(option_of[key] for key in stated if key in option_of)
