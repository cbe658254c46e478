"""The study `impact`: how much of a signal's signal-to-noise ratio (SNR) do the gaps leave?

Each mission's gaps are taken through time-delay interferometry (TDI). Each signal's matched-filter
SNR in what is left is then set against its SNR in the same record without gaps. The signals are
tones, which have a constant frequency, and black-hole mergers. The shares are summed up over the
missions, and for mergers also over their times. A TDI setting is one output variable, such as X2,
at one order of interpolation.

Signals of a true strength, such as those of a catalogue, also get their SNR itself, the time at
which it reaches a threshold, and the Fisher errors of their parameters.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gaptdi.base.notes import caution, notice
from gaptdi.base.options import describe, parse
from gaptdi.base.units import format_time
from gaptdi.core.tables import Row, Table, by_realization, from_rows, group_rows, rows_of, stacked
from gaptdi.io.inputs import Input, InputLike, open_input
from gaptdi.io.store.result import Result, Tables
from gaptdi.io.tdi_options import parse_tdi
from gaptdi.measures.detections import LEAST_SNR, WARNINGS, Detections
from gaptdi.measures.observing import Observing
from gaptdi.measures.running import measure_missions, set_up_tdi, warn_of_rare_sources
from gaptdi.measures.signals import SignalOptions, Signals
from gaptdi.measures.snr import KEPT, NETWORK, SnrKept, describe_signal
from gaptdi.measures.true_signals import ScienceOptions, TrueSignals
from gaptdi.montecarlo.runner import Arrays, Measure
from gaptdi.montecarlo.workers import Workers
from gaptdi.science.leakage import Leakage
from gaptdi.stats.estimates import tabulate
from gaptdi.studies.results import result_of, study
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import SETTING_COLUMNS, Tdi, same_setting, sentence_prefix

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
    tdi.need_masks("impact")
    study_input = open_input(source, wanted=tdi)
    pipeline = set_up_tdi(tdi, study_input.setup)
    analysis = ImpactAnalysis(study_input, pipeline, options)
    warn_of_rare_sources(study_input.first_scenario)
    has_downlink = any(scenario.downlink for scenario in study_input.scenarios)
    if has_downlink and options.masses and not options.redshift:
        notice("no-warning-time", "For the warning before each merger, add --redshift 3.")
    workers = parse(Workers, keywords)
    return analysis.result(measure_missions(study_input, workers, *analysis.measures))


class ImpactAnalysis:
    """The `measures` that `impact` applies to an input's missions, and the result from them."""

    def __init__(self, study_input: Input, pipeline: Pipeline, options: SignalOptions) -> None:
        self._input, self._pipeline, self._options = study_input, pipeline, options
        signals = Signals(options)
        self._true = true = TrueSignals.if_needed(signals)
        self._snr = None
        if signals.has_shares:
            self._snr = SnrKept(signals, pipeline, study_input, averaged=False, network=True)
        self._observing = Observing(true, pipeline, study_input, warns=True) if true else None
        self.measures: list[Measure] = [m for m in (self._snr, self._observing) if m]

    def result(self, arrays: Arrays) -> Result:
        """The tables and the conclusions, from the arrays of `measure_missions`."""
        study_input, pipeline, options = self._input, self._pipeline, self._options
        snr, true, observing = self._snr, self._true, self._observing
        summary, by_mission, tables = list[Row](), list[Table](), dict[str, Any]()
        if snr:
            summary = _rows_of_shares(snr, arrays)
            names = [KEPT, "noise_ratio", NETWORK] if options.tapers else [KEPT, NETWORK]
            by_mission = [by_realization(snr.labels, {n: arrays[n] for n in names if n in arrays})]
            tables |= {"leakage": _leakage_table(snr, study_input)} if options.tapers else {}
        conclusions = list(_conclusions(summary)) if summary else []
        findings = Detections.of_each_setting(true, observing, arrays) if true and observing else []
        for detections in findings:
            row, of_missions, of_signals = detections.tables()
            tables["signals"] = stacked([tables.get("signals", {}), of_signals])
            if true and true.options.has_errors:
                errors = detections.error_table(np.asarray(of_signals["median_snr"]))
                tables["errors"] = stacked([tables.get("errors", {}), errors])
            if row:
                summary.append(row | ({"taper_s": None} if options.tapers else {}))
                label = {key: row[key] for key in ("signal", "kind", *SETTING_COLUMNS)}
                by_mission.append(by_realization([label], of_missions))
            if detections is findings[0]:
                conclusions += _science_conclusions(row, of_signals, tables.get("errors", {}))
        # The result joins a stored run, but makes none, so that it never replaces one.
        counts, settings = arrays if study_input.run else None, describe(pipeline.tdi, options)
        all_tables: Tables = {
            "summary": tabulate(summary),
            "realizations": stacked(by_mission),
            **tables,
        }
        return result_of(
            "impact", study_input, settings, all_tables, counts, conclusions=conclusions
        )


def _rows_of_shares(snr: SnrKept, arrays: Arrays) -> list[Row]:
    """The rows of the summary for the tones and mergers that are named one by one."""
    summary, setup = snr.summary(arrays), snr.pipeline.setup
    for column, row in enumerate(summary):
        row |= snr.best_taper_column(column)
    mergers = max(row["mergers"] or 0 for row in summary)
    if setup.drawn and snr.signals.options.merger_at is None and 0 < mergers < _FEWEST_MERGERS:
        caution(
            "few-mergers",
            f"The mean and the worst 5% of only {mergers} mergers are uncertain, as they depend "
            f"on the few that fall into a long gap. Draw {_FEWEST_MERGERS} --realizations or more.",
        )
    return summary


def _science_conclusions(catalogue: Row | None, signals: Table, errors: Table) -> Iterator[str]:
    """Say how many of the catalogue are detected, a merger's warning, and the worst error."""
    if catalogue:
        delays = np.asarray(signals["median_delay_days"])[: catalogue["signals"]]
        later = ""
        if np.isfinite(delays).any():
            later = f" The median detection comes {np.nanmedian(delays):,.1f} days later."
        without = round(catalogue["detected_without_gaps"], 1)
        yield (
            f"The detections in {catalogue['signal']}, at an SNR of {catalogue['threshold']:g}, "
            f"are {without:,.10g} of {catalogue['signals']:,} without gaps, and on average "
            f"{catalogue['mean_detected'].value:,.1f} with them.{later}"
        )
    warned = np.flatnonzero(np.asarray(signals["kind"]) == "merger")
    if len(warned) == 1:
        name, median, low, best = (signals[key][warned[0]] for key in ("name", *WARNINGS[:3]))
        yield (
            f"The median warning of {name} is {median:,.1f} h, and the worst 5% get {low:,.1f} h "
            f"or less. With no gap and no delay it is {best:,.1f} h."
        )
    sound = [row for row in rows_of(errors) if not row["doubt"]]
    if sound:
        worst = max(sound, key=lambda row: row["median_widening"])
        yield (
            f"In the median, the error that grows most is {worst['parameter']} of "
            f"{worst['signal']}, by a factor of {worst['median_widening']:.3g}."
        )
    rows = rows_of(signals if errors else {})
    faded = [r["name"] for r in rows if r["median_snr"] < LEAST_SNR <= r["snr_without_gaps"]]
    if sound and faded:
        others = f" and {len(faded) - 1:,} more" if faded[1:] else ""
        yield f"That leaves out {faded[0]}{others}, which gaps make too faint for Fisher errors."


def _conclusions(summary: Sequence[Row]) -> Iterator[str]:
    """Name the signal that keeps least and, in the first TDI setting, each tone's best taper."""

    def kept(row: Row) -> float:
        return float(row["mean_snr_kept_pct"].value)

    worst, first = min(summary, key=kept), summary[0]
    opening = "The least, on average:" if len(summary) > 1 else "On average,"
    yield f"{opening} {describe_signal(worst)} keeps {kept(worst):.1f}% of its SNR."
    tapered = [
        row for row in summary if row.get("taper_s") is not None and same_setting(row, first)
    ]
    if "best_taper" in first:
        opening, best = "The best taper that was found", [r for r in tapered if r["best_taper"]]
    else:
        by_tone = group_rows(tapered, ["signal"]).values()
        opening = "The best of these tapers"
        best = [max(rows, key=kept) for rows in by_tone if len(rows) > 1]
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
