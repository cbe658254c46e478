"""The signals that have a true strength, and the options that ask for detections and errors.

A tone has no strength, and only the share of its signal-to-noise ratio (SNR) that is kept can be
given. The signals of a catalogue have a true SNR, and so does a merger that is given a redshift.
They count as detected if that SNR reaches a threshold, and their parameters have errors.
"""

from dataclasses import dataclass

import numpy as np

from gaptdi.base import units
from gaptdi.base.errors import InputError, choose, shown
from gaptdi.base.limits import Limit
from gaptdi.base.notes import caution, notice
from gaptdi.base.options import flag, option
from gaptdi.io.catalogues import Catalogue, read_catalogue
from gaptdi.io.tables.curves import TableLike, parse_table
from gaptdi.measures.signals import SignalOptions, Signals
from gaptdi.science.binaries import Binaries
from gaptdi.science.black_holes import (
    LEAST_MASS_RATIO,
    BlackHoles,
    MergerSignal,
    luminosity_distance,
)
from gaptdi.science.fisher import PARAMETERS
from gaptdi.science.waveforms import Waveform

BINARIES_WITH_ERRORS = Limit(20_000, "binaries with --errors")
MERGERS_WITH_ERRORS = Limit(50, "mergers with --errors")

_USUAL_THRESHOLD = 7.0
_USUAL_REDSHIFT = 1.0


def _parse_threshold(value: object, name: str) -> float:
    threshold = units.parse_number(value, name, "7")
    if not 0 < threshold <= 1e6:
        raise InputError(f"{name} is {shown(value)}. Write an SNR above zero, such as 7.")
    return threshold


def _parse_redshift(value: object, name: str) -> float:
    redshift = units.parse_number(value, name, "3")
    if not 1e-6 <= redshift <= 100:
        raise InputError(f"{name} is {shown(value)}. Write a redshift above zero, up to 100.")
    return redshift


@dataclass(frozen=True)
class ScienceOptions(SignalOptions):
    """The options for signals, with those that give them a true SNR and say what to do with it."""

    catalogue: TableLike | None = option(
        "FILE|verification",
        "A table of galactic binaries or mergers, or the shipped verification binaries.",
        parse_table,
    )
    redshift: float | None = option(
        "Z", "Gives each --merger its distance, and so a true SNR.", _parse_redshift
    )
    threshold: float | None = option(
        "SNR", "The SNR that counts as a detection. Default: 7.", _parse_threshold
    )
    errors: bool = flag("Find how much the gaps widen the Fisher errors of the parameters.")
    parameter: str | None = option(
        "NAME",
        "The error by which plans are judged, such as sky_area or chirp_mass. Implies --errors.",
        lambda value, name: choose(str(value).replace("-", "_"), PARAMETERS, name),
        choices=PARAMETERS,
    )

    @property
    def least_snr(self) -> float:
        """The threshold of detection."""
        return self.threshold or _USUAL_THRESHOLD

    @property
    def has_errors(self) -> bool:
        """Whether Fisher errors are asked for."""
        return self.errors or self.parameter is not None

    @property
    def needs_true_snr(self) -> bool:
        """Whether any option asks for a true SNR."""
        return bool(self.catalogue or self.redshift or self.threshold or self.has_errors)

    @property
    def has_catalogue(self) -> bool:
        """Whether a catalogue is named."""
        return self.catalogue is not None


class TrueSignals:
    """The binaries and the mergers that have a true SNR. The catalogue's mergers come first."""

    def __init__(self, options: ScienceOptions, signals: Signals) -> None:
        self.options, self.signals = options, signals
        self.threshold = options.least_snr
        self.catalogue = Catalogue("", [], Binaries(*np.zeros((7, 0))), [])
        if options.catalogue:
            self.catalogue = read_catalogue(options.catalogue, options.waveform)
        self.binaries = self.catalogue.binaries
        self.mergers = self.mergers_for(signals)
        if not (len(self.binaries) or self.mergers):
            raise InputError(
                "Detections and errors need signals of a true strength, and none is named. Add "
                "--catalogue verification, or --merger 1e6 --redshift 3."
            )
        if options.has_errors:
            self._check_errors()

    @classmethod
    def if_needed(cls, signals: Signals | None) -> "TrueSignals | None":
        """The true signals, if the options of `signals` ask for any."""
        if (
            signals
            and isinstance(signals.options, ScienceOptions)
            and signals.options.needs_true_snr
        ):
            return cls(signals.options, signals)
        return None

    def mergers_for(self, signals: Signals) -> list[MergerSignal]:
        """All the mergers. A user's waveform that is past TDI depends on the arms of `signals`."""
        return [*self.catalogue.mergers, *self._named_mergers(), *self._users_mergers(signals)]

    def _named_mergers(self) -> list[MergerSignal]:
        """Those of `--merger`. Beside a catalogue they have a true SNR only with a redshift."""
        options = self.options
        if options.redshift and not options.masses:
            raise InputError("--redshift is for --merger, which is not given. Add --merger 1e6.")
        if not options.masses or (options.catalogue and not options.redshift):
            return []
        if not options.redshift:
            notice(
                "redshift-assumed",
                f"With no --redshift, mergers are put at {_USUAL_REDSHIFT:g}. That sets their SNRs "
                "and errors, and not how much the gaps widen those.",
            )
        else:
            notice(
                "mass-is-redshifted",
                "--merger is the mass that LISA sees. Multiply a mass in the source's own frame by "
                f"{1 + options.redshift:g} first.",
            )
        distance = float(luminosity_distance(np.array(options.redshift or _USUAL_REDSHIFT)))
        labels = self.signals.merger_labels
        return [
            MergerSignal(label["signal"], options.black_holes(mass), distance)
            for label, mass in zip(labels, options.masses, strict=False)
        ]

    def _users_mergers(self, signals: Signals) -> list[MergerSignal]:
        """Those of `--signal` that are waveforms. Their amplitude is taken as it stands."""
        mergers = []
        for path, shape in zip(self.options.files, signals.users_waveforms, strict=True):
            if isinstance(shape, Waveform):
                mergers.append(MergerSignal(str(path), shape))
                notice(
                    "signal-strength",
                    f"For its true SNR, {path} is taken as a strain that is averaged over the sky: "
                    "SNR² is 4 times the integral of |h|² over the sensitivity.",
                )
            else:
                caution("no-true-snr", f"{path} is no waveform, so it gets no true SNR or errors.")
        return mergers

    def _check_errors(self) -> None:
        remedy = "Keep the loudest: signals.csv of a run without --errors has their SNRs."
        BINARIES_WITH_ERRORS.check(len(self.binaries), self.catalogue.name, remedy)
        MERGERS_WITH_ERRORS.check(len(self.mergers), "--errors", remedy)
        shapes = (merger.shape for merger in self.mergers)
        if any(isinstance(s, BlackHoles) and s.mass_ratio < LEAST_MASS_RATIO for s in shapes):
            caution(
                "equal-masses",
                "At equal masses the Fisher matrix is singular in the mass ratio. The errors are "
                f"those at a ratio of {LEAST_MASS_RATIO}, and that of the ratio depends on this.",
            )
