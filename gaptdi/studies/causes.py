"""The study `causes`: what does each source of gaps cost, alone and among the others?

It is a leave-one-out analysis. Each mission is counted with all its sources, with each source
alone, and with each left out. Outages overlap, so what removing a source regains is not what it
costs alone. If it triggers other sources, or makes them wait for a repair, the mission is drawn
again without it, with the same random numbers. A source's share of the *scatter* is the covariance
of its cost with the total loss, over the sum of those covariances.

The costs are in days, and if signals are named also in their signal-to-noise ratio (SNR). *Data
lost* are those that time-delay interferometry (TDI) takes beyond the downtime, as it widens every
gap. A TDI setting is one output variable, such as X2, at one order of interpolation.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gaptdi.base.arrays import Ints
from gaptdi.base.notes import caution
from gaptdi.base.options import choice_option, describe, parse
from gaptdi.base.units import DAY
from gaptdi.core.batch import Batch
from gaptdi.core.mission import MissionSetup, Telemetry, telemetry_of
from gaptdi.core.outage_log import OutageLog
from gaptdi.core.recording import UNNAMED
from gaptdi.core.tables import Row, group_rows
from gaptdi.io.inputs import InputLike, open_input
from gaptdi.io.store.result import Result
from gaptdi.io.tdi_options import parse_tdi
from gaptdi.measures.running import (
    by_subsystem,
    measure_missions,
    set_up_tdi,
    warn_of_rare_losses,
    with_sampler_options,
)
from gaptdi.measures.signals import SignalOptions, Signals
from gaptdi.measures.snr import SnrKept, describe_signal, pooled
from gaptdi.measures.source_losses import SourceLosses, missing_samples
from gaptdi.montecarlo.runner import Arrays
from gaptdi.montecarlo.workers import Workers
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.source import Source, SourceKey
from gaptdi.simulation.sampler import DrawnMissions, SamplerOptions
from gaptdi.stats.estimates import FEWEST_OCCURRENCES, Estimate, Estimator, tabulate
from gaptdi.studies.results import result_of, study
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import SETTING_COLUMNS, Tdi, same_setting, sentence_prefix, setting_columns

FIRST_COLUMNS = ("gap_type", "source", *SETTING_COLUMNS, "mean_days_regained")
"""The columns of a summary that has no rows, as there are no sources."""


@dataclass(frozen=True)
class CausesOptions:
    """What a row stands for."""

    by: str | None = choice_option(
        ("source", "subsystem"), "Give a row to each of these. Default: source."
    )


@study(CausesOptions, SignalOptions, Tdi, Workers)
def causes(source: InputLike = None, **keywords: Any) -> Result:
    """Find what each source of gaps costs, alone and among the others.

    If signals are named, the summary has its rows once for each, with the SNR that it regains.

    Parameters
    ----------
    source : Scenario, Recording, Result, path or name, optional
        A scenario, a stored run or a file of gaps. By default it is the newest run in results/.

    Returns
    -------
    Result
        With the tables summary and totals. Costs are means over the missions, in days. If a source
        has a `file` whose rows name their causes, there is also the table log_causes.

    Examples
    --------
    >>> result = gaptdi.causes(gaptdi.load_scenario("baseline", realizations=20))
    >>> result.conclusions
    ('The source that costs most is environmental.',)
    """
    tdi, signals = parse_tdi(keywords), parse(SignalOptions, keywords)
    options, opened = parse(CausesOptions, keywords), open_input(source, wanted=tdi)
    if options.by == "subsystem":
        study_input = by_subsystem(opened)
    else:
        study_input = opened = with_sampler_options(opened, SamplerOptions(redrawn=True))
    pipeline = set_up_tdi(tdi, study_input.setup)
    measures: list[Any] = [SourceLosses(pipeline)]
    if signals.is_given:
        measures.append(_SnrBySource(SnrKept(Signals(signals), pipeline, study_input)))
    arrays = measure_missions(study_input, parse(Workers, keywords), *measures)
    summary, totals = cost_rows(pipeline, arrays, study_input.first_scenario)
    if signals.is_given:
        summary = measures[-1].summary(summary, arrays)
    if options.by == "subsystem":
        summary = [row | {"subsystem": row["source"]} for row in summary]
    tables = {"summary": tabulate(summary, FIRST_COLUMNS), "totals": tabulate(totals)}
    log_rows = list(_log_rows(study_input.scenario, tdi)) if study_input.scenario else []
    if log_rows:
        tables["log_causes"] = tabulate(log_rows)
    conclusions = [*_conclusions(summary), *_conclusions(log_rows)]
    settings = describe(pipeline.tdi, signals, options)
    # Counts by subsystem are not those that a stored run holds.
    counts = arrays if study_input is opened else None
    return result_of("causes", opened, settings, tables, counts, conclusions=conclusions)


def cost_rows(
    pipeline: Pipeline, arrays: Arrays, scenario: Scenario | None = None
) -> tuple[list[Row], list[Row]]:
    """The rows of the tables summary and totals, from the arrays of the measure `SourceLosses`."""
    setup = pipeline.setup
    estimator, events = Estimator(setup.is_monte_carlo), arrays["source_events"]
    to_days, total = setup.record.dt / DAY, arrays["missing_together"]
    days = setup.record.samples * to_days
    # What TDI loses with no gap at all, under --count-edges, is charged to no source.
    baseline = missing_samples(pipeline, {})[0]
    # In days, as (missions, sources, 1 + settings). The last axis starts with the raw telemetry.
    alone = (arrays["missing_alone"] - baseline) * to_days
    # Both leave a source out. The other gaps stay put in the first, and are redrawn in the second.
    without_overlap = (total[:, None] - arrays["missing_without"]) * to_days
    regained = (total[:, None] - arrays["missing_redrawn"]) * to_days
    never_drawn = _warn_of_rare_sources(setup, scenario, events) if scenario else set()
    summary, totals = [], []
    for place, setting in enumerate(pipeline.settings, 1):
        cost, downtime, together = alone[..., place], alone[..., 0], total[:, place] * to_days
        parts = {  # each is (missions, sources); the mean of "scatter" is a covariance
            "downtime": downtime,
            "data_lost": cost - downtime,
            "scatter": (cost - cost.mean(axis=0)) * (together - together.mean())[:, None],
        }
        # A source whose part is negative on average has no share, and the others share the rest.
        positive_parts = {name: part * (part.mean(axis=0) > 0) for name, part in parts.items()}
        wholes = {name: part.sum(axis=1) for name, part in positive_parts.items()}
        for i, (gap_type, source) in enumerate(setup.sources):
            row = {
                "gap_type": gap_type,
                "source": source,
                **setting_columns(setting),
                "mean_days_regained": estimator.mean(regained[:, i, place], (-days, days)),
                "realizations": setup.realizations,
                "mean_events": estimator.mean(events[:, i], (0, math.inf)),
                "mean_downtime_days": estimator.mean(downtime[:, i], (0, days)),
                "mean_data_lost_days": estimator.mean(parts["data_lost"][:, i]),
                "mean_overlap_days": estimator.mean(cost[:, i] - without_overlap[:, i, place]),
            }
            for name, part in positive_parts.items():
                percent = 100 * part[:, i] + 0.0  # adding zero turns -0.0 into 0.0
                row[f"{name}_share_pct"] = estimator.ratio(percent, wholes[name], (0, 100))
            if (gap_type, source) in never_drawn:  # its zeros get no intervals
                row |= {key: Estimate(x.value) for key, x in row.items() if isinstance(x, Estimate)}
            summary.append(row)
        of_all_sources = {
            "mean_days_summed_alone": estimator.mean(cost.sum(axis=1), (0, math.inf)),
            "mean_days_together": estimator.mean(together, (0, days)),
            "days_without_any_source": baseline[place] * to_days,
            "mean_days_regained_summed": estimator.mean(regained[..., place].sum(axis=1)),
        }
        totals.append(setting_columns(setting) | of_all_sources)
    return summary, totals


def _warn_of_rare_sources(setup: MissionSetup, scenario: Scenario, events: Ints) -> set[SourceKey]:
    """Caution about random sources that few missions had. Return those that none had."""
    warn_of_rare_losses(scenario)
    expected, count, never_drawn = scenario.usual_events, setup.realizations, set()
    random = {s.key for s in scenario.sources if s.is_random and not s.periodic and expected[s.key]}
    random |= scenario.downlink.chance_losses if scenario.downlink else set()
    for key, missions in zip(setup.sources, np.count_nonzero(events, axis=0), strict=True):
        if key not in random or missions >= min(FEWEST_OCCURRENCES, count):
            continue
        problem = (
            f"occurred in only {missions} of the {count:,} missions, so its figures are less "
            "certain than their intervals say"
        )
        if not missions:
            never_drawn.add(key)
            problem = f"never occurred in the {count:,} missions, so its cost is not known"
        caution("rare-source", f"{'.'.join(key)} {problem}. Draw more --realizations.")
    return never_drawn


def _conclusions(rows: Sequence[Row]) -> Iterator[str]:
    """Name the costliest source, for each log, signal and TDI setting in the rows."""
    for group in group_rows(rows, ("log", "signal", "taper_s", *SETTING_COLUMNS)).values():
        first, column = group[0], "mean_days_regained"
        subjects = [f"the log of {first['log']}"] if "log" in first else []
        if "signal" in first:
            subjects, column = [describe_signal(first)], "mean_snr_regained_pct"
        yield sentence_prefix(first, rows, *subjects) + name_costliest(group, column)


def name_costliest(rows: Sequence[Row], regained: str = "mean_days_regained") -> str:
    """Say which source has the largest estimate `regained`, and if another's interval overlaps."""
    first, *others = sorted(rows, key=lambda row: -row[regained].value)
    if first[regained].value <= 0:
        return "Removing one source alone regains nothing."
    # A source that never occurred has NaN for its interval, and so is no rival.
    rivals = [row for row in others if row[regained].high >= first[regained].low]
    if others and (rivals or math.isnan(first[regained].low)):
        return (
            f"{first['source']} costs most here, but {(rivals or others)[0]['source']} "
            "may cost as much, within the 95% intervals."
        )
    kind = "subsystem" if "subsystem" in first else "source"
    return f"The {kind} that costs most is {first['source']}."


class _SnrBySource:
    """Measures the SNR that each signal keeps with all the sources of gaps, and without each."""

    def __init__(self, snr: SnrKept) -> None:
        self._snr, self._setup = snr, snr.pipeline.setup

    def __call__(self, batch: Batch) -> Arrays:
        snr, sources = self._snr, self._setup.sources
        without = np.zeros((len(batch), len(sources), len(snr.labels)))
        for place, source in enumerate(sources):
            without[:, place] = snr.kept(batch, _without(batch, source))["snr_kept_pct"]
        return snr(batch) | {"snr_kept_without_pct": without}

    def summary(self, costs: Sequence[Row], arrays: Arrays) -> list[Row]:
        """Repeat the rows of `costs` for each signal, with the SNR that it would regain."""
        estimator, rows = Estimator(self._setup.is_monte_carlo), []
        kept = pooled(arrays["snr_kept_pct"], arrays["snr_cases"])
        without = pooled(arrays["snr_kept_without_pct"], arrays["snr_cases"][:, None])
        regained = without - kept[:, None]  # (missions, sources, signals in each setting)
        for column, label in enumerate(self._snr.labels):
            for place, row in enumerate(row for row in costs if same_setting(row, label)):
                gain = regained[:, place, column]
                estimates = {
                    "mean_snr_regained_pct": estimator.mean(gain, (-100, 100)),
                    "mean_snr_kept_pct": estimator.mean(kept[:, column], (0, 100)),
                }
                rows.append(row | label | estimates | self._snr.best_taper_column(column))
        return rows


def _without(batch: Batch, source: SourceKey) -> list[Telemetry]:
    """Each mission's gaps without a source. They are drawn again if others depend on it."""
    if source in batch.without:
        return [mission.telemetry() for mission in batch.without[source].missions]
    return [
        telemetry_of(part for part in mission.outages if (part.gap_type, part.source) != source)
        for mission in batch.missions
    ]


def _log_rows(scenario: Scenario, tdi: Tdi) -> Iterator[Row]:
    """The costs of the causes in each of the scenario's outage logs, with that log taken alone."""
    for source in scenario.sources:
        if source.log and any(source.log.source):
            by_cause = _split_by_cause(source, source.log)
            length, rate = scenario.mission_duration, scenario.sample_rate
            log_alone = Scenario(source.log.name, by_cause, length, rate, start=scenario.start)
            missions = DrawnMissions(replace(log_alone, realizations=1))
            pipeline = Pipeline.of(tdi, replace(missions.setup, is_monte_carlo=False))
            (batch,) = missions.draw(range(1))
            summary, _ = cost_rows(pipeline, SourceLosses(pipeline)(batch))
            yield from ({"log": source.name, **row} for row in summary)


def _split_by_cause(source: Source, log: OutageLog) -> tuple[Source, ...]:
    """Make a source for each cause that the log names, with that cause's rows and no jitter."""
    rows_by_cause: dict[str, list[int]] = {}
    for row, cause in enumerate(log.source):
        rows_by_cause.setdefault(cause or UNNAMED, []).append(row)
    sources = []
    for cause, rows in rows_by_cause.items():
        start, end = (tuple(times[row] for row in rows) for times in (log.start, log.end))
        part = OutageLog(log.name, start, end, tuple(log.channel[row] for row in rows))
        sources.append(
            Source(source.gap_type, cause, log=part, channels=source.channels, active=source.active)
        )
    return tuple(sources)
