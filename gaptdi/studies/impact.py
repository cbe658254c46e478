"""How much of a signal's SNR do the gaps leave?"""

import logging
from typing import Any

import numpy as np

from gaptdi.base.options import describe, parse, takes
from gaptdi.core.batch import Batch
from gaptdi.core.tables import Row, Table, by_realization, from_rows
from gaptdi.io.inputs import Input, InputLike, open_input
from gaptdi.io.store.result import Result, Tables
from gaptdi.io.tdi_options import parse_tdi
from gaptdi.measures.running import measure_missions, set_up_tdi
from gaptdi.measures.signals import SignalOptions, Signals
from gaptdi.measures.snr import SnrKept, as_arrays
from gaptdi.montecarlo.runner import Arrays, Measure
from gaptdi.montecarlo.workers import Workers
from gaptdi.science.leakage import Leakage
from gaptdi.stats.estimator import Estimator
from gaptdi.studies.common.results import result_of
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import Setting, Tdi
from gaptdi.tdi.variables import lookup

log = logging.getLogger(__name__)

_FEWEST_MERGERS = 100
_NETWORK = "network_snr_kept_pct"
_LEAKAGE_BAND = np.geomspace(1e-4, 0.08, 120)


@takes(SignalOptions, Tdi, Workers)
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
    workers = parse(Workers, keywords)
    given = open_input(source, wanted=tdi)
    return impact_of(given, set_up_tdi(tdi, given.setup), options, workers)


def impact_of(given: Input, pipeline: Pipeline, options: SignalOptions, workers: Workers) -> Result:
    """The result of `impact`, for an input that is open."""
    snr = SnrKept(Signals(options), pipeline, given, averaged=False)
    measures: list[Measure] = [snr]
    if given.setup.channels_differ and all(setting.order for setting in pipeline.settings):
        measures.append(_Network(snr))
    found = measure_missions(given, workers, *measures)

    summary = snr.summary(found)
    if given.setup.drawn and options.merger_at is None:
        _warn_of_few_mergers(summary)
    if _NETWORK in found:
        estimator = Estimator(given.setup.drawn)
        for column, row in enumerate(summary):
            row |= estimator.median(f"median_{_NETWORK}", snr.sample(found, column, _NETWORK))
    summary = [row | snr.best_mark(column) for column, row in enumerate(summary)]
    names = ["snr_kept_pct", *(["noise_ratio"] if options.tapers else []), _NETWORK]
    by_mission = {name: found[name] for name in names if name in found}
    tables: Tables = {
        "summary": from_rows(summary),
        "realizations": lambda: [by_realization(snr.labels, by_mission)],
        **({"leakage": _leakage(snr, given)} if options.tapers else {}),
    }
    # A what-if on the science makes no run, and so replaces none.
    settings = describe(pipeline.tdi, options)
    return result_of("impact", given, settings, tables, found if given.run else None)


def _warn_of_few_mergers(summary: list[Row]) -> None:
    mergers = max(row["mergers"] or 0 for row in summary)
    if 0 < mergers < _FEWEST_MERGERS:
        log.warning(
            "The few mergers that fall into a long gap decide their mean and their worst 5%%, so "
            "those figures are rough from only %d. Draw %d --realizations or more.",
            mergers,
            _FEWEST_MERGERS,
        )


class _Network:
    """Measures the SNR of X, Y and Z together. Time with only some of them counts half."""

    def __init__(self, snr: SnrKept) -> None:
        self._snr, own = snr, snr.pipeline
        settings = [
            Setting(f"{which}_michelson{lookup(s.variable).generation}", s.order, s.evaluation)
            for s in own.settings
            for which in ("all", "any")
        ]
        self._pipeline = Pipeline(own.tdi, own.setup, own.shifts, settings)

    def __call__(self, batch: Batch) -> Arrays:
        masks = [self._pipeline.masks(mission.telemetry()) for mission in batch.missions]
        kept = self._snr.kept(batch, masks)
        halfway = [a.mean_with(b) for a, b in zip(kept[::2], kept[1::2], strict=True)]
        arrays = as_arrays(halfway, _NETWORK)
        return {name: array for name, array in arrays.items() if name.endswith(_NETWORK)}


def _leakage(snr: SnrKept, given: Input) -> Table:
    """The noise at each frequency for each taper, as the mean over the first few missions."""
    spans, noise = snr.first_missions(given), snr.signals.noise
    true = noise.strain(_LEAKAGE_BAND)
    rows = []
    for taper in sorted({label["taper_s"] for label in snr.labels} - {None}):
        leakage = Leakage(_LEAKAGE_BAND.tolist(), taper, noise)
        ratios = leakage(spans, given.setup.record.duration).noise_ratio
        ratio = np.ma.masked_invalid(ratios).mean(axis=0).filled(np.nan)
        rows += [
            {
                "taper_s": taper,
                "frequency_hz": f,
                "psd": psd,
                "psd_with_gaps": psd * r,
                "noise_ratio": r,
            }
            for f, psd, r in zip(_LEAKAGE_BAND.tolist(), true.tolist(), ratio.tolist(), strict=True)
        ]
    return from_rows(rows)
