"""The study `impact`: how much of a signal's signal-to-noise ratio (SNR) do the gaps leave?

Each mission's gaps are taken through time-delay interferometry (TDI). Each signal's matched-filter
SNR in what is left is then set against its SNR in the same record without gaps. The signals are
tones, which have a constant frequency, and black-hole mergers. The shares are summed up over the
missions, and for mergers also over their times. A TDI setting is one output variable, such as X2,
at one order of interpolation.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gaptdi.base.notes import caution
from gaptdi.base.options import describe, parse
from gaptdi.base.units import format_time
from gaptdi.core.tables import Row, Table, by_realization, from_rows
from gaptdi.io.inputs import Input, InputLike, open_input
from gaptdi.io.store.result import Result, Tables
from gaptdi.io.tdi_options import parse_tdi
from gaptdi.measures.labels import group_rows, same_setting, sentence_prefix
from gaptdi.measures.link_states import has_link_states
from gaptdi.measures.running import measure_missions, set_up_tdi
from gaptdi.measures.signals import SignalOptions, Signals
from gaptdi.measures.snr import NetworkSnr, SnrKept, describe_signal
from gaptdi.montecarlo.runner import Measure
from gaptdi.montecarlo.workers import Workers
from gaptdi.science.leakage import Leakage
from gaptdi.stats.estimates import Estimator, tabulate
from gaptdi.studies.results import result_of, study
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import Tdi

_FEWEST_MERGERS = 100
_NETWORK = NetworkSnr.NAME
_LEAKAGE_BAND = np.geomspace(1e-4, 0.08, 120)
"""The frequencies of the table leakage, in hertz."""


@study(SignalOptions, Tdi, Workers)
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
        noise at each frequency, with and without the gaps.

    Examples
    --------
    >>> scenario = gaptdi.load_scenario("baseline", realizations=10)
    >>> summary = gaptdi.impact(scenario, tone="0.1 mHz, 3 mHz").summary
    >>> summary[["signal", "median_snr_kept_pct"]].round(1)
            signal  median_snr_kept_pct
    0  tone 0.1mHz                 89.3
    1    tone 3mHz                 91.3
    """
    options, tdi = parse(SignalOptions, keywords), parse_tdi(keywords)
    tdi.need_masks("impact")
    study_input = open_input(source, wanted=tdi)
    pipeline = set_up_tdi(tdi, study_input.setup)
    return impact_of(study_input, pipeline, options, parse(Workers, keywords))


def impact_of(
    study_input: Input, pipeline: Pipeline, options: SignalOptions, workers: Workers
) -> Result:
    """The result of `impact`, for an input that is already open."""
    setup, snr = study_input.setup, SnrKept(Signals(options), pipeline, study_input, averaged=False)
    measures: list[Measure] = [snr]
    if has_link_states(pipeline):
        measures.append(NetworkSnr(snr))
    arrays = measure_missions(study_input, workers, *measures)

    summary = snr.summary(arrays)
    for column, row in enumerate(summary):
        if _NETWORK in arrays:
            network = snr.sample(arrays, column, _NETWORK)
            row[f"median_{_NETWORK}"] = Estimator(setup.drawn).median(network)
        row |= snr.best_taper_column(column)
    mergers = max(row["mergers"] or 0 for row in summary)
    if setup.drawn and options.merger_at is None and 0 < mergers < _FEWEST_MERGERS:
        caution(
            "few-mergers",
            f"The mean and the worst 5% of only {mergers} mergers are uncertain, as they depend "
            f"on the few that fall into a long gap. Draw {_FEWEST_MERGERS} --realizations or more.",
        )
    names = ["snr_kept_pct", *(["noise_ratio"] if options.tapers else []), _NETWORK]
    by_mission = {name: arrays[name] for name in names if name in arrays}
    tables: Tables = {
        "summary": tabulate(summary),
        "realizations": lambda: [by_realization(snr.labels, by_mission)],
        **({"leakage": _leakage_table(snr, study_input)} if options.tapers else {}),
    }
    # The result joins a stored run, but makes none, so that it never replaces one.
    counts, settings = arrays if study_input.run else None, describe(pipeline.tdi, options)
    return result_of(
        "impact", study_input, settings, tables, counts, conclusions=_conclusions(summary)
    )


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
