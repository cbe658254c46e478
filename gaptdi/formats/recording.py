"""Gaps read from a file, and what the user may have to say about that file."""

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction

import numpy as np

from gaptdi import limits
from gaptdi.channels import ALL, ETAS, has_ranging
from gaptdi.cohort import Cohort
from gaptdi.errors import InputError, choose
from gaptdi.gaps import NO_GAPS, Gaps
from gaptdi.mission import Mission, Outages, Outline, Stage, telemetry_of
from gaptdi.record import TDI_RATE, Record, count_samples
from gaptdi.scenario.model import DEFAULT_REQUIREMENT
from gaptdi.tdi.arms import Orbit
from gaptdi.units import format_time, write_number

POLARITIES = ("gaps", "valid")
STAGES: tuple[Stage, ...] = ("telemetry", "eta", "tdi")
UNNAMED = "unnamed"

Stated = Mapping[str, str]
"""What a file that gaptdi wrote says of itself. Empty for the files of others."""


@dataclass(frozen=True)
class Hints:
    """Options for a file of gaps. They fill in what it leaves out, and may not contradict it."""

    duration: float | None = None
    sample_rate: Fraction | None = None
    t0: float | datetime | None = None
    lists: str | None = None
    dataset: str | None = None

    def record(
        self, name: str, samples: int | None, rate: Fraction | None, t0: float | None
    ) -> Record:
        """The record, from what the file states and from the options."""

        def clash(option: str, found: str) -> InputError:
            return InputError(f"{name} states {found}, and {option} differs. Leave {option} out.")

        if rate and self.sample_rate and not math.isclose(rate, self.sample_rate, rel_tol=1e-12):
            raise clash("--sample-rate", f"a rate of {float(rate):g} Hz")
        if t0 is not None and self.t0 is not None and self.t0 != t0:
            raise clash("--t0", f"that it starts at {write_number(t0)} s")
        rate = rate or self.sample_rate or TDI_RATE
        if t0 is None:
            t0 = self.t0 if isinstance(self.t0, float) else 0.0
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
        try:
            samples = int(stated["samples"]) if "samples" in stated else None
            rate = 1 / Fraction(stated["dt"][:40].replace("e", "?")) if "dt" in stated else None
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
        stated = stated and choose(stated, POLARITIES, f"{name}: what it lists")
        if stated and self.lists and stated != self.lists:
            raise InputError(
                f"{name} states that it marks {stated}, and --lists says {self.lists}. "
                "Leave --lists out."
            )
        if not (found := stated or self.lists):
            raise InputError(f"{name}: {why_unknown} Add --lists gaps or --lists valid.")
        return found


@dataclass(frozen=True, eq=False)
class Recording:
    """The gaps of one file. `gaptdi.read_gaps` makes one; it is realization 0 of type "all"."""

    name: str
    format: str
    record: Record
    outages: Sequence[Outages]
    polarity: str
    stage: Stage = "telemetry"
    variable: str = ""
    orbit: Orbit | None = None
    """The light times that came with the file."""
    past_tdi: "Recording | None" = None
    """The same data after TDI, if the file holds that too."""
    requirement: float = DEFAULT_REQUIREMENT
    time_zero: str = ""
    """The date of the time 0 s, if that is known."""

    @classmethod
    def of(
        cls, name: str, format: str, record: Record, gaps: Gaps, polarity: str, stated: Stated
    ) -> "Recording":
        """One mask for all channels."""
        stage = stage_of(name, stated)
        channels = ETAS if stage == "eta" else ALL
        outages = [Outages("all", UNNAMED, channels, gaps.start, gaps.end)]
        return cls(name, format, record, outages, polarity, stage, stated.get("variable", ""))

    @property
    def gaps(self) -> Gaps:
        """The samples that any channel misses."""
        return Mission(0, self.outages).missing()

    @functools.cached_property
    def outline(self) -> Outline:
        present = [outage for outage in self.outages if len(outage.start)]
        return Outline(
            name=self.name,
            record=self.record,
            realizations=1,
            requirement=self.requirement,
            gap_types=("all",),
            sources=tuple(dict.fromkeys(("all", outage.source) for outage in present)),
            channels_differ=_differ(present),
            events=sum(len(outage.start) for outage in present),
            drawn=False,
            stage=self.stage,
            variable=self.variable or "tdi",
        )

    def draw(self, realizations: range) -> Iterator[Cohort]:
        shares = [(outage, np.array([0, len(outage.start)])) for outage in self.outages]
        yield Cohort(realizations, shares, [NO_GAPS], self.record.samples)

    def __str__(self) -> str:
        stage = {
            "telemetry": "It enters as telemetry",
            "eta": "It enters at the eta stage",
            "tdi": f"It is already past TDI{f' ({self.variable})' if self.variable else ''}",
        }[self.stage]
        arms = ", with its own light times" if self.orbit else ""
        span = f"{self.record}{f' ({self.time_zero})' if self.time_zero else ''}"
        return f"{self.name}: {self.format}; {span}; {self.polarity}. {stage}{arms}."


def _differ(outages: Sequence[Outages]) -> bool:
    """Whether any channel has gaps that another lacks, however the file lists them."""
    telemetry = telemetry_of(outages)
    if set(telemetry) <= {ALL, ETAS}:
        return False
    everywhere = Gaps.union(telemetry.values())
    return any(
        Gaps.union(gaps for group, gaps in telemetry.items() if channel in group) != everywhere
        for channel in ALL
    ) or any(map(has_ranging, telemetry))


def stage_of(name: str, stated: Stated) -> Stage:
    word = choose(stated.get("stage", "telemetry"), STAGES, f"{name}: its stage")
    return next(stage for stage in STAGES if stage == word)
