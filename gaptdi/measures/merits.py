"""The scientific figures of merit by which `compare`, `sweep` and `optimize` can judge a plan.

There are two, each with a value for every mission. One is the number of signals that are detected.
The other is the precision that is kept: a parameter's Fisher error without gaps over that with
gaps, in percent, as a mean over the signals. Plans share their random numbers, so differences are
taken mission by mission.
"""

from collections.abc import Sequence

from gaptdi.base.errors import InputError
from gaptdi.core.tables import Row
from gaptdi.measures.detections import DETECTED, PRECISION, Detections
from gaptdi.measures.differences import paired_change
from gaptdi.measures.observing import Observing
from gaptdi.measures.signals import Signals
from gaptdi.measures.true_signals import ScienceOptions, TrueSignals
from gaptdi.montecarlo.runner import Arrays
from gaptdi.stats.estimates import Estimator

MERITS = {PRECISION: "the precision kept", DETECTED: "the signals detected"}
"""Each figure's name in a sentence. Of those that are measured, the first listed decides."""


def true_signals_of(options: ScienceOptions, command: str) -> TrueSignals | None:
    """The true signals, for a `command` that has no use for any others."""
    if options.is_given and (options.tones or not options.needs_true_snr):
        raise InputError(
            f"{command} judges the science by detections or errors, which need a true SNR. "
            "Give --catalogue verification, or --merger 1e6 --redshift 3, and no --tone."
        )
    return TrueSignals.if_needed(Signals(options)) if options.is_given else None


def merits_by_setting(true: TrueSignals, measure: Observing, arrays: Arrays) -> list[Arrays]:
    """For each TDI setting, the figures of merit of each mission."""
    return [each.figures_of_merit() for each in Detections.of_each_setting(true, measure, arrays)]


def merit_columns(merits: Arrays, first: Arrays | None, *, drawn: bool) -> Row:
    """The mean of each figure, and its mean difference from that of the `first` plan."""
    estimator, row = Estimator(drawn), {}
    for name, values in merits.items():
        row[f"mean_{name}"] = estimator.mean(
            values, (0, 100 if name == PRECISION else float("inf"))
        )
        if first is not None:
            row[f"mean_difference_{name}"] = estimator.mean(paired_change(values, first[name]))
    return row


def leading_merit(rows: Sequence[Row]) -> str | None:
    """The figure of merit that decides between these rows, if they have any."""
    return next((name for name in MERITS if f"mean_{name}" in rows[0]), None)
