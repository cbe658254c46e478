"""The study `latency`: how long after they are taken do the data reach the ground?

Data wait in a recorder on board until a *pass* over a ground station. The *backlog* is the amount
on board, in days of observation. This Monte Carlo study simulates many missions, and draws which
passes each one misses, and which packets it loses for good. The other sources of gaps play no
part, as the recorder fills at the same rate in an outage.

The median and the 95th percentile of the latency are over every second of data that arrives, in all
the missions together. They are read from the mean of the missions' distribution functions. Their
confidence intervals are by the method of Woodruff (J. Am. Stat. Assoc. 47, 1952).
"""

import decimal
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError
from gaptdi.base.notes import caution, notice
from gaptdi.base.options import describe, parse, time_option
from gaptdi.base.units import DAY, HOUR, format_time
from gaptdi.core.batch import Batch
from gaptdi.core.deliveries import Deliveries
from gaptdi.core.mission import MissionSetup
from gaptdi.core.tables import Row, Table, rows_of
from gaptdi.io.inputs import InputLike, open_input
from gaptdi.io.store.result import Result
from gaptdi.measures.compliance import MARGINS, compliance_columns, compliance_rows, latency_margins
from gaptdi.measures.requirement import judge
from gaptdi.montecarlo.runner import Arrays, run
from gaptdi.montecarlo.workers import Workers
from gaptdi.scenario.downlink import Downlink
from gaptdi.scenario.model import Scenario
from gaptdi.simulation.sampler import DrawnMissions
from gaptdi.stats.estimates import FEWEST_OCCURRENCES, Estimate, Estimator, tabulate, with_estimates
from gaptdi.studies.results import result_of, study

_QUANTILES = {"median": 0.5, "p95": 0.95}
_PILOT_MISSIONS = 8
_BACKLOG_BINS = 200
_BITS_IN_A_GB = 8e9


@dataclass(frozen=True)
class LatencyOptions:
    """What counts as in time."""

    within: float | None = time_option(
        "Give the share of the data that arrives within this time. Default: that of the first "
        "requirement on latency, or 24 h."
    )


@study(LatencyOptions, Workers)
def latency(source: InputLike = None, **keywords: Any) -> Result:
    """Find how late the data reach the ground, and how much the recorder holds and drops.

    Parameters
    ----------
    source : Scenario, Result, path or name, optional
        A scenario with a `downlink`, or a stored run. By default it is the newest run in results/.

    Returns
    -------
    Result
        With the tables summary, realizations and backlog. If the scenario has requirements on
        latency, it has the table compliance and a verdict on those.

    Examples
    --------
    >>> scenario = gaptdi.load_scenario("downlink", set={"downlink.missed": 0}, realizations=2)
    >>> row = gaptdi.latency(scenario, within="12 h").summary.iloc[0]
    >>> print(f"{row.median_latency_hours:.1f} h, {row.mean_within_pct:.0f}%")
    7.0 h, 78%
    """
    options, study_input = parse(LatencyOptions, keywords), open_input(source)
    scenario = study_input.scenario
    if study_input.parts:  # several inputs were united
        raise InputError(
            "latency takes one scenario, as other gaps delay no data. Keep the one with a downlink."
        )
    if scenario is None or scenario.downlink is None:
        raise InputError(
            f"latency takes one scenario with the key downlink, and {study_input.setup.name} has "
            f'none. Add it, as in "downlink: {Downlink.EXAMPLE}".'
        )
    tables = latency_tables(scenario, options.within, parse(Workers, keywords))
    _warn_if_rare(np.asarray(tables["realizations"]["overflow_days"]))
    (summary,) = map(with_estimates, rows_of(tables["summary"]))
    verdict = judge([summary], kind="requirement on latency") if "compliance" in tables else None
    sizing = [_size_of_recorder(summary, scenario.downlink)]
    return result_of(
        "latency", study_input, describe(options), tables, verdict=verdict, conclusions=sizing
    )


def _size_of_recorder(summary: Row, downlink: Downlink) -> str:
    """Say what storage is enough for 95% of the missions, from the safe end of its interval."""
    peak: Estimate = summary["p95_peak_backlog_days"]
    seconds = DAY * (peak.value if math.isnan(peak.high) else peak.high)
    fills_the_recorder = seconds > downlink.storage_seconds * (1 - 1e-9)
    if summary["p_overflow"].value and fills_the_recorder:
        return (
            f"The recorder overflows in {100 * summary['p_overflow'].value:.3g}% of the missions, "
            "and its backlog cannot show how large it would have to be. "
            "--set downlink.storage=null finds that."
        )
    if math.isnan(peak.high):
        return "The missions are too few to size the recorder. Draw 100 or more --realizations."
    up = decimal.Context(prec=3, rounding=decimal.ROUND_UP)
    days, size = (
        up.create_decimal(f"{amount:.9g}")
        for amount in (peak.high, seconds * downlink.data_rate / _BITS_IN_A_GB)
    )
    share = " in 95% of the missions, with 95% confidence" if downlink.missed else ""
    return f"A recorder of {days:f} d, or {size:f} GB, loses nothing{share}."


def latency_tables(scenario: Scenario, within: float | None, workers: Workers) -> dict[str, Table]:
    """The tables of `latency`, for a scenario that has a downlink."""
    on_latency = tuple(each for each in scenario.requirements if each.latency is not None)
    scenario = replace(scenario, sources=(), protected=None, uncertain=(), requirements=on_latency)
    missions = DrawnMissions(scenario)
    # If no pass or packet is lost by chance, the estimates are exact.
    setup = replace(missions.setup, is_monte_carlo=scenario.is_random)
    if within is None:
        within = (on_latency[0].latency or 0.0) if on_latency else DAY
    batches = missions.draw(range(min(_PILOT_MISSIONS, setup.realizations)))
    pilot = [deliveries for batch in batches for deliveries in batch.deliveries]
    measure = _Latencies(setup, within, _latency_grid(pilot, scenario))
    with workers.open() as executor:
        arrays = run(missions, [measure], executor)
    repeats_from = scenario.passes.repeats_from
    if any(times[-1] > repeats_from for times, _ in (each.backlog for each in pilot)):
        notice(
            "passes-repeated",
            "The downlink's window does not go on for long enough after the mission. For the data "
            f"that are left, its passes come again from {format_time(repeats_from)}.",
        )
    summary = _summary(measure, arrays, scenario)
    columns = {name: arrays[name] for name in ("within_pct", "overflow_days", "peak_backlog_days")}
    tables: dict[str, Table] = {
        "summary": tabulate([summary]),
        "realizations": {"realization": np.arange(setup.realizations), **columns},
        "backlog": _backlog_table(arrays["backlog_days"].astype(float), measure.bin_edges),
    }
    if on_latency:
        tables["compliance"] = tabulate(compliance_rows(arrays[MARGINS], setup))
    return tables


def _latency_grid(pilot: list[Deliveries], scenario: Scenario) -> Floats:
    """The latencies at which each mission's distribution function is kept, in seconds.

    They include the percentiles of a `pilot` sample, so they lie close wherever the data do, and a
    downlink that is not random gets exact quantiles. A geometric series covers all other latencies.
    """
    longest = 2 * float(scenario.passes.closes[-1])  # well after the last pass
    # The data arrive in stretches, within each of which the latency is linear in time. So the
    # distribution function bends only at a stretch's first and last latency, `arrived[2:]`.
    corners = np.concatenate([[0.0], *(each.arrived[2:].ravel() for each in pilot)])
    corners = np.union1d(corners, corners - 1e-3)  # to either side of a jump
    shares = np.mean([each.shares_within(corners) for each in pilot], axis=0)
    percentiles = np.interp(np.linspace(0, shares[-1], 101), shares, corners)
    # Without a point just below each quantile, interpolation would smear a jump that lies there.
    below = percentiles[[round(100 * level) for level in _QUANTILES.values()]] - 1e-2
    others = np.geomspace(1, longest, 100)
    return np.unique(np.concatenate([[0.0], percentiles, below, others]).clip(0))


@dataclass(frozen=True)
class _Latencies:
    """Measures the columns of the table realizations, and the arrays that the others need.

    `shares` is the share of a mission's data within each latency of the `grid`. `backlog_days` is
    its largest backlog in each bin of time. `MARGINS` is by how much it meets each requirement.
    """

    setup: MissionSetup
    within: float
    grid: Floats

    @property
    def bin_edges(self) -> Floats:
        return np.linspace(0, self.setup.record.duration, _BACKLOG_BINS + 1)

    def __call__(self, batch: Batch) -> Arrays:
        missions, edges = batch.deliveries, self.bin_edges
        backlog = np.array([each.largest_backlogs(edges) for each in missions]) / DAY
        margins = [latency_margins(each, batch) for each in self.setup.requirements]
        return {
            "within_pct": np.array([100 * each.share_within(self.within) for each in missions]),
            "overflow_days": np.array([each.overflow / DAY for each in missions]),
            "peak_backlog_days": backlog.max(axis=1),
            "backlog_days": backlog.astype(np.float32),
            "shares": np.array([each.shares_within(self.grid) for each in missions], np.float32),
            MARGINS: np.reshape(margins, (-1, len(batch))).T,
        }


def _pooled_quantile(level: float, grid: Floats, shares: Floats, estimator: Estimator) -> Estimate:
    """A quantile of the latency, from each mission's `shares` of data within the `grid`'s values.

    The confidence interval of the share that arrives within the quantile is mapped back to
    latencies through the mean distribution function. If nothing arrives, the result is NaN.
    """
    mean, arrived = shares.mean(axis=0, dtype=float), shares[:, -1].astype(float)
    within_quantile = shares[:, mean.searchsorted(level * mean[-1])].astype(float)
    share, low, high = estimator.ratio(within_quantile, arrived)
    levels = level + (np.array([share, low, high]) - share)
    return Estimate(*np.interp(levels * mean[-1], mean, grid).round(4))


def _summary(measure: _Latencies, arrays: Arrays, scenario: Scenario) -> Row:
    setup, shares, downlink = measure.setup, arrays["shares"], scenario.downlink
    assert downlink
    estimator, peaks = Estimator(setup.is_monte_carlo), arrays["peak_backlog_days"]
    of_backlog = Estimator(bool(downlink.missed))  # only missed passes make the backlog random
    quantiles: Row = {
        f"{name}_latency_hours": _pooled_quantile(level, measure.grid / HOUR, shares, estimator)
        for name, level in _QUANTILES.items()
    }
    return quantiles | {
        "mean_within_pct": estimator.mean(arrays["within_pct"], (0, 100)),
        "mean_overflow_days": estimator.mean(arrays["overflow_days"], (0, math.inf)),
        "within_s": measure.within,
        "p_overflow": estimator.probability(arrays["overflow_days"] > 0),
        "mean_arrived_pct": round(100 * float(shares.mean(axis=0, dtype=float)[-1]), 5),
        "median_peak_backlog_days": of_backlog.median(peaks),
        "p95_peak_backlog_days": of_backlog.quantile(peaks, 0.95),
        "storage_days": math.nan if downlink.storage is None else downlink.storage_seconds / DAY,
        "order": downlink.order,  # whether the oldest data are sent first, or the newest
        "realizations": setup.realizations,
        **compliance_columns(arrays[MARGINS][:, None], 0, setup),  # as for a single row
    }


def _backlog_table(days: Floats, edges: Floats) -> Table:
    """The largest backlog in each bin of time: of the first mission, and over all the missions."""
    median, high = np.quantile(days, [0.5, 0.95], axis=0)
    return {
        "start_days": edges[:-1] / DAY,
        "end_days": edges[1:] / DAY,
        "first_backlog_days": days[0],
        "median_backlog_days": median,
        "p95_backlog_days": high,
    }


def _warn_if_rare(overflow: Floats) -> None:
    """Caution if some missions overflow, and too few to give an interval for the mean."""
    count, fewest = np.count_nonzero(overflow), min(FEWEST_OCCURRENCES, len(overflow))
    if 0 < count < fewest:
        caution(
            "rare-source",
            f"The recorder overflows in only {count} of the {len(overflow):,} missions, so its "
            "mean loss is less certain than the interval says. Draw more --realizations.",
        )
