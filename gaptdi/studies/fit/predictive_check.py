"""Checks a fitted scenario against its outage log, by a predictive check.

Many missions are drawn from the fit, and the same statistics are computed for each and for the log.
A statistic of the log that lies outside the central 90% of the missions' is a sign of misfit. See
Gelman et al., "Bayesian Data Analysis", chapter 6. A part of the log that was held out of the fit
is checked in the same way, which is the harder test. The number and total length of the outages of
each source of gaps are checked too, since errors in two sources may cancel in the totals.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.base.errors import shown
from gaptdi.base.notes import caution
from gaptdi.base.units import DAY, HOUR, format_time
from gaptdi.core.batch import Batch
from gaptdi.core.gaps import Gaps
from gaptdi.core.mission import Mission
from gaptdi.core.record import Record, count_samples
from gaptdi.core.tables import Row, Table, from_rows
from gaptdi.montecarlo.runner import Arrays, Executor, for_each, run
from gaptdi.scenario.model import Scenario
from gaptdi.simulation.sampler import DrawnMissions
from gaptdi.studies.fit.logbook import Logbook

_STATISTICS = {
    "duty_cycle_pct": "duty cycle in %",
    "gaps": "number of gaps",
    "longest_gap_hours": "longest gap in hours",
}
_MISSIONS, _FEWEST_MISSIONS = 600, 40
_MOST_EVENTS = 4e6
"""A limit on the events in all the missions together, which keeps the check to a few seconds."""
_POINTS = 60
"""The points on each of two curves: gaps so far against time, and gaps against least length."""
_SOURCE_TOLERANCE = 1.2
"""A source's figure is a misfit only if it also differs from the median by this factor."""


class CheckedPart(NamedTuple):
    """A part of the log, from `start` to `end` seconds, and the scenario that should predict it."""

    name: str
    start: float
    end: float
    scenario: Scenario


@dataclass(frozen=True)
class _TestStatistics:
    """Measures the gaps from `start` to `end` seconds, in a log or in a batch of missions."""

    start: float
    end: float
    lengths: Floats
    record: Record
    sources: Sequence[str]

    @property
    def times(self) -> Floats:
        return np.linspace(self.start, self.end, _POINTS + 1)

    def __call__(self, batch: Batch) -> Arrays:
        return for_each(batch, self._of_mission)

    def _of_mission(self, mission: Mission) -> Arrays:
        by_source: dict[str, list[Gaps]] = {name: [] for name in self.sources}
        for outages in mission.outages:
            if outages.source in by_source:
                by_source[outages.source].append(Gaps(outages.start, outages.end))
        return self.of(mission.missing(), [Gaps.union(parts) for parts in by_source.values()])

    def of(self, gaps: Gaps, by_source: Iterable[Gaps]) -> Arrays:
        """The statistics of one log or mission, by the table that they go into.

        `check` has the `_STATISTICS`, `counts` the gaps begun by each of `times`, and `tails` the
        gaps that last at least each of `lengths`. `sources` has each one's events and seconds.
        """
        record = self.record
        first, last = (count_samples(time, record.rate) for time in (self.start, self.end))
        gaps, *events = (each.clip(first, last) for each in (gaps, *by_source))
        lengths = np.sort(gaps.lengths) * record.dt
        duty_cycle = 100 - 100 * gaps.samples / max(last - first, 1)
        return {
            "check": np.array([duty_cycle, len(gaps), lengths.max(initial=0) / HOUR]),
            "counts": gaps.start.searchsorted(self.times * record.fs),
            "tails": len(lengths) - lengths.searchsorted(self.lengths),
            "sources": np.reshape([(len(g), g.samples * record.dt) for g in events], (-1, 2)),
        }


def check_tables(
    book: Logbook, parts: Sequence[CheckedPart], events: Mapping[str, Gaps], executor: Executor
) -> dict[str, Table]:
    """The tables check, counts and tails. A misfit gives a caution.

    `book` is the log. `events` has its outages for each source that is to be checked by itself.
    """
    dt = book.record.dt
    logged = book.gaps.lengths * dt if len(book.gaps) else np.array([HOUR])
    lengths = np.geomspace(max(logged.min() / 2, dt), 3 * logged.max(), _POINTS)
    rows: dict[str, list[Row]] = {"check": [], "counts": [], "tails": []}
    for part in parts:
        statistics = _TestStatistics(part.start, part.end, lengths, book.record, list(events))
        observed = statistics.of(book.gaps, events.values())
        events_per_mission = sum(part.scenario.usual_events.values())
        count = int(np.clip(_MOST_EVENTS / (events_per_mission + 1), _FEWEST_MISSIONS, _MISSIONS))
        missions = DrawnMissions(replace(part.scenario, realizations=count))
        predicted = run(missions, [replace(statistics, record=part.scenario.record)], executor)
        labels: dict[str, list[Row]] = {
            "check": [{"statistic": name} for name in _STATISTICS],
            "counts": [{"time_days": time} for time in (statistics.times / DAY).tolist()],
            "tails": [{"at_least_s": length} for length in lengths.tolist()],
        }
        for table in rows:
            percentiles = np.percentile(predicted[table], [5, 50, 95], axis=0)
            figures = np.vstack([observed[table], percentiles]).T.tolist()
            for label, cells in zip(labels[table], figures, strict=True):
                columns = zip(("observed", "p05", "median", "p95"), cells, strict=True)
                rows[table].append({"part": part.name, **label, **dict(columns)})
        checked = rows["check"][-len(_STATISTICS) :]
        for row in checked:
            row |= {"within": _is_within(row), "realizations": count}
        _caution_of_totals(part, [row for row in checked if not row["within"]])
        _caution_of_sources(part, list(events), observed["sources"], predicted["sources"])
    return {table: from_rows(rows[table]) for table in rows}


def _caution_of_totals(part: CheckedPart, misfits: Sequence[Row]) -> None:
    """Give one caution for all the rows of the table check that are outside their range."""
    figures = "; ".join(
        f"the {_STATISTICS[row['statistic']]} is {row['observed']:.5g} there, and "
        f"{row['p05']:.5g} to {row['p95']:.5g}{' in nine missions of ten' if place == 0 else ''}"
        for place, row in enumerate(misfits)
    )
    if figures:
        name = part.name.replace("_", "-")
        caution("fit-check-failed", f"The scenario does not fit the log's {name} part: {figures}.")


def _caution_of_sources(
    part: CheckedPart, names: Sequence[str], observed: Floats, predicted: Floats
) -> None:
    """Caution about each source whose events or time out lie outside 99% of the missions'."""
    low, median, high = np.percentile(predicted, [0.5, 50, 99.5], axis=0)
    low = np.minimum(low, median / _SOURCE_TOLERANCE)
    high = np.maximum(high, median * _SOURCE_TOLERANCE)
    is_misfit = (observed < low) | (observed > high)  # for each source: its events, its seconds
    for name, logged, usual, misfit in zip(names, observed, median, is_misfit, strict=True):
        # A source with no event at all in the fitted part gets a caution when the scenario is read.
        if misfit.any() and (logged[0] or part.name != "fitted"):
            caution(
                "fit-source-misfit",
                f"The source {shown(name)} does not fit the log's {part.name.replace('_', '-')} "
                f"part. It has {logged[0]:,.0f} events there, which last {format_time(logged[1])} "
                f"in all, and {usual[0]:,.0f} and {format_time(usual[1])} in the median mission.",
            )


def conclusion(check: Table) -> str:
    """What the table check shows, in a sentence or two."""
    outside = sum(not within for within in check["within"])
    if not outside:
        return "Each figure of the log lies within the range of nine missions in ten."
    return (
        f"The log lies outside the range in {outside} of {len(check['within'])} figures. A right "
        "scenario misses up to one in ten by chance."
    )


def _is_within(row: Row) -> bool:
    """Whether the log's figure lies in the predicted range.

    A pure schedule predicts a range of no width, so its rounded times get a slack: 0.1% of the
    time that is lost, or of the longest gap.
    """
    size = 100 - row["observed"] if row["statistic"] == "duty_cycle_pct" else row["observed"]
    slack = 0 if row["statistic"] == "gaps" else 1e-3 * size
    return bool(row["p05"] - slack <= row["observed"] <= row["p95"] + slack)
