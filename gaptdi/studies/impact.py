"""The study `impact`: how much of a signal's signal-to-noise ratio (SNR) do the gaps leave?

It is a Monte Carlo study over missions, or *realizations*. Each mission's gaps are widened by
time-delay interferometry (TDI). A signal's matched-filter SNR is taken over the samples that are
left, with their noise covariance, and is divided by its SNR in the same record without gaps. The
signals are tones, which have a constant frequency, and black-hole mergers. The measure `SnrKept`
computes those shares, and this module turns them into tables and sentences.

The *true signals* are those with a known amplitude, such as a catalogue's. The measure `Observing`
gives their SNR itself, the time at which it reaches a threshold, and the Fisher errors of their
parameters. A TDI *setting* is one output variable, such as X2, at one order of interpolation.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gaptdi.base.notes import caution, notice
from gaptdi.base.options import describe, parse
from gaptdi.base.units import format_time
from gaptdi.core.tables import Row, Table, by_realization, from_rows, group_rows, rows_of, stacked
from gaptdi.io.inputs import Input, InputLike, open_input
from gaptdi.io.store.result import Result, Tables
from gaptdi.io.tdi_options import parse_tdi
from gaptdi.measures.detections import LEAST_SNR, Detections
from gaptdi.measures.observing import Observing
from gaptdi.measures.running import measure_missions, set_up_tdi, warn_of_rare_sources_in
from gaptdi.measures.signals import SignalOptions, Signals
from gaptdi.measures.snr import KEPT, NETWORK, SnrKept, describe_signal
from gaptdi.measures.true_signals import ScienceOptions, TrueSignals
from gaptdi.montecarlo.runner import Arrays, Measure
from gaptdi.montecarlo.workers import Workers
from gaptdi.science.leakage import Leakage
from gaptdi.stats.estimates import tabulate
from gaptdi.studies.results import result_of, study
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import SETTING_COLUMNS, Tdi, same_setting, sentence_prefix, setting_columns

_FEWEST_MERGERS = 100
_LEAKAGE_BAND = np.geomspace(1e-4, 0.08, 120)
"""The frequencies of the table leakage, in hertz."""


@study(ScienceOptions, Tdi, Workers)
def impact(source: InputLike = None, **keywords: Any) -> Result:
    """Find the share of each signal's SNR that the gaps leave.

    With no signal named it takes five tones, from 0.1 to 10 mHz, and three mergers, from 1e5 to
    1e7 suns. The shares are of the SNR, not its square, against the same record without gaps.

    Parameters
    ----------
    source : Scenario, Recording, Result, path or name, optional
        A scenario, a stored run or a file of gaps. By default it is the newest run in results/.

    Returns
    -------
    Result
        With the tables summary and realizations. With `fourier_taper` it also has leakage: the
        noise at each frequency, with and without the gaps. With `catalogue` or `redshift` it has
        signals: each true SNR, when it is detected, and a merger's hours of warning. With `errors`
        it has a table of that name.

    Examples
    --------
    >>> scenario = gaptdi.load_scenario("baseline", realizations=10)
    >>> summary = gaptdi.impact(scenario, tone="0.1 mHz, 3 mHz").summary
    >>> summary[["signal", "median_snr_kept_pct"]].round(1)
            signal  median_snr_kept_pct
    0  tone 0.1mHz                 89.3
    1    tone 3mHz                 91.3
    """
    options, tdi = parse(ScienceOptions, keywords), parse_tdi(keywords)
    tdi.need_masks("impact")  # the closed form gives only totals
    study_input = open_input(source, wanted=tdi)
    pipeline = set_up_tdi(tdi, study_input.setup)
    analysis = ImpactAnalysis(study_input, pipeline, options)
    warn_of_rare_sources_in(study_input)
    has_downlink = any(scenario.downlink for scenario in study_input.scenarios)
    if has_downlink and options.masses and not options.redshift:
        notice("no-warning-time", "For the warning before each merger, add --redshift 3.")
    workers = parse(Workers, keywords)
    return analysis.result(measure_missions(study_input, workers, *analysis.measures))


@dataclass
class _Findings:
    """The parts of the result, as they are gathered."""

    summary: list[Row] = field(default_factory=list)
    conclusions: list[str] = field(default_factory=list)
    tables: dict[str, list[Table]] = field(default_factory=lambda: {"realizations": []})

    def add(self, name: str, rows: Table) -> None:
        self.tables.setdefault(name, []).append(rows)


class ImpactAnalysis:
    """The `measures` that `impact` applies to an input's missions, and the result from them."""

    def __init__(self, study_input: Input, pipeline: Pipeline, options: SignalOptions) -> None:
        self._input, self._pipeline, self._options = study_input, pipeline, options
        signals = Signals(options)
        self._true_signals = TrueSignals.if_needed(signals)
        self._snr_kept = self._observing = None
        if signals.has_shares:
            # Percentiles need single mergers, and not a mean over many times in each mission.
            # The network is all the laser links that a gap leaves working.
            self._snr_kept = SnrKept(signals, pipeline, study_input, averaged=False, network=True)
        if self._true_signals:
            self._observing = Observing(self._true_signals, pipeline, study_input, warns=True)
        self.measures: list[Measure] = [m for m in (self._snr_kept, self._observing) if m]

    def result(self, arrays: Arrays) -> Result:
        """The tables and the conclusions, from the `arrays` that the measures gave."""
        findings = _Findings()
        if self._snr_kept:
            self._add_shares(findings, self._snr_kept, arrays)
        if self._true_signals and self._observing:
            self._add_detections(findings, self._true_signals, self._observing, arrays)
        tables: Tables = {
            "summary": tabulate(findings.summary),
            **{name: stacked(parts) for name, parts in findings.tables.items()},
        }
        settings = describe(self._pipeline.tdi, self._options)
        # A result with counts is saved with a run of `simulate`. Without a stored run to join, it
        # gets none: a new run could replace the one that the user has under that name.
        counts = arrays if self._input.run else None
        return result_of(
            "impact", self._input, settings, tables, counts, conclusions=findings.conclusions
        )

    def _add_shares(self, findings: _Findings, snr_kept: SnrKept, arrays: Arrays) -> None:
        """Add the share of its SNR that each tone and merger keeps."""
        rows = [
            row | snr_kept.best_taper_column(place)
            for place, row in enumerate(snr_kept.summary(arrays))
        ]
        if snr_kept.pipeline.setup.is_monte_carlo and self._options.merger_at is None:
            _caution_of_few_mergers(max(row["mergers"] or 0 for row in rows))
        findings.summary += rows
        findings.conclusions += [_least_kept(rows), *_best_tapers(rows)]
        names = [KEPT, "noise_ratio", NETWORK] if self._options.tapers else [KEPT, NETWORK]
        columns = {name: arrays[name] for name in names if name in arrays}
        findings.add("realizations", by_realization(snr_kept.labels, columns))
        if self._options.tapers:
            findings.add("leakage", _leakage_table(snr_kept, self._input))

    def _add_detections(
        self, findings: _Findings, true_signals: TrueSignals, observing: Observing, arrays: Arrays
    ) -> None:
        """Add what is seen of the true signals, in each TDI setting."""
        settings = [setting_columns(setting) for setting in self._pipeline.settings]
        by_setting = Detections.of_each_setting(true_signals, observing, arrays)
        for setting, detections in zip(settings, by_setting, strict=True):
            catalogue, by_mission, signals = detections.tables()
            findings.add("signals", signals)
            sentences = []
            if catalogue:
                findings.summary += [
                    catalogue | ({"taper_s": None} if self._options.tapers else {})
                ]
                label = {key: catalogue[key] for key in ("signal", "kind", *SETTING_COLUMNS)}
                findings.add("realizations", by_realization([label], by_mission))
                sentences.append(_number_detected(catalogue, signals))
            sentences += _warning_before_merger(signals)
            if true_signals.options.has_errors:
                errors = detections.error_table(np.asarray(signals["median_snr"]))
                findings.add("errors", errors)
                sentences += _worst_error(errors, signals)
            findings.conclusions += [sentence_prefix(setting, settings) + s for s in sentences]


def _caution_of_few_mergers(mergers: int) -> None:
    """Caution if the figures for a merger at a random time rest on few of them."""
    if 0 < mergers < _FEWEST_MERGERS:
        caution(
            "few-mergers",
            f"The mean and the worst 5% of only {mergers} mergers are uncertain, as they depend "
            f"on the few that fall into a long gap. Draw {_FEWEST_MERGERS} --realizations or more.",
        )


def _number_detected(catalogue: Row, signals: Table) -> str:
    """Say how many of a catalogue are detected, and how much later than without gaps."""
    delays = np.asarray(signals["median_delay_days"])[: catalogue["signals"]]
    later = ""
    if np.isfinite(delays).any():
        later = f" The median detection comes {np.nanmedian(delays):,.1f} days later."
    without = round(catalogue["detected_without_gaps"], 1)
    return (
        f"The detections in {catalogue['signal']}, at an SNR of {catalogue['threshold']:g}, "
        f"are {without:,.10g} of {catalogue['signals']:,} without gaps, and on average "
        f"{catalogue['mean_detected'].value:,.1f} with them.{later}"
    )


def _warning_before_merger(signals: Table) -> Iterator[str]:
    """If there is one merger, say how long before it the data on the ground reveal it."""
    mergers = np.flatnonzero(np.asarray(signals["kind"]) == "merger")
    if len(mergers) == 1:
        merger = {name: column[mergers[0]] for name, column in signals.items()}
        yield (
            f"The median warning of {merger['name']} is {merger['median_warning_hours']:,.1f} h, "
            f"and the worst 5% get {merger['p05_warning_hours']:,.1f} h or less. With no gap and "
            f"no delay it is {merger['warning_without_gaps_hours']:,.1f} h."
        )


def _worst_error(errors: Table, signals: Table) -> Iterator[str]:
    """Name the Fisher error that the gaps widen most, among those that can be trusted.

    An error has a doubt if its matrix is singular, its SNR low, or it fills its parameter's range.
    """
    trusted = [row for row in rows_of(errors) if not row["doubt"]]
    if not trusted:
        return
    worst = max(trusted, key=lambda row: row["median_widening"])
    yield (
        f"In the median, the error that grows most is {worst['parameter']} of "
        f"{worst['signal']}, by a factor of {worst['median_widening']:.3g}."
    )
    rows = rows_of(signals)
    faded = [r["name"] for r in rows if r["median_snr"] < LEAST_SNR <= r["snr_without_gaps"]]
    if faded:
        others = f" and {len(faded) - 1:,} more" if faded[1:] else ""
        yield f"That leaves out {faded[0]}{others}, which gaps make too faint for Fisher errors."


def _mean_kept(row: Row) -> float:
    return float(row["mean_snr_kept_pct"].value)


def _least_kept(summary: Sequence[Row]) -> str:
    """Name the signal that keeps the least of its SNR, in the TDI setting where it does."""
    worst = min(summary, key=_mean_kept)
    least = ", the least of all" if len({*map(describe_signal, summary)}) > 1 else ""
    return (
        f"{sentence_prefix(worst, summary)}On average, {describe_signal(worst)} keeps "
        f"{_mean_kept(worst):.1f}% of its SNR{least}."
    )


def _best_tapers(summary: Sequence[Row]) -> Iterator[str]:
    """Name each tone's best taper in the first TDI setting, if there was a choice."""
    first = summary[0]
    tapered = [
        row for row in summary if row.get("taper_s") is not None and same_setting(row, first)
    ]
    if "best_taper" in first:
        opening, best = "The best taper that was found", [r for r in tapered if r["best_taper"]]
    else:
        by_tone = group_rows(tapered, ["signal"]).values()
        opening = "The best of these tapers"
        best = [max(rows, key=_mean_kept) for rows in by_tone if len(rows) > 1]
    if best:
        tapers = ", ".join(f"{format_time(row['taper_s'])} for {row['signal']}" for row in best)
        yield f"{sentence_prefix(first, summary)}{opening} is {tapers}."


def _leakage_table(snr: SnrKept, study_input: Input) -> Table:
    """The noise PSD of a tapered Fourier transform, as the mean over the first few missions."""
    gap_times, noise = snr.first_missions(study_input), snr.signals.noise
    frequencies, true_psd = _LEAKAGE_BAND.tolist(), noise.strain(_LEAKAGE_BAND).tolist()
    rows = []
    for taper in sorted({label["taper_s"] for label in snr.labels} - {None}):
        windowed = Leakage(frequencies, taper, noise)(gap_times, study_input.setup.record.duration)
        ratios = np.ma.masked_invalid(windowed.noise_ratio).mean(axis=0).filled(np.nan).tolist()
        for frequency, psd, ratio in zip(frequencies, true_psd, ratios, strict=True):
            row = {"taper_s": taper, "frequency_hz": frequency, "psd": psd}
            rows.append(row | {"psd_with_gaps": psd * ratio, "noise_ratio": ratio})
    return from_rows(rows)
