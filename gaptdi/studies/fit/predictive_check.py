"""Checks a fitted scenario against its log, by a predictive check.

Many missions are drawn from the fit, and the same statistics are computed for each and for the
log. A statistic of the log that lies outside the central 90% of the missions' is a sign of misfit.
See Gelman et al., "Bayesian Data Analysis", chapter 6. A part of the log that was held out of the
fit is checked in the same way, which is the harder test.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.base.notes import caution
from gaptdi.base.units import DAY, HOUR
from gaptdi.core.batch import Batch
from gaptdi.core.gaps import Gaps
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
"""In all the missions together. That takes a few seconds."""
_POINTS = 60
"""The number of points on each curve."""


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

    @property
    def times(self) -> Floats:
        return np.linspace(self.start, self.end, _POINTS + 1)

    def __call__(self, batch: Batch) -> Arrays:
        return for_each(batch, lambda mission: self.of(mission.missing()))

    def of(self, gaps: Gaps) -> Arrays:
        """The `_STATISTICS`; the gaps begun by each of `times`; and those as long as `lengths`."""
        record = self.record
        first, last = (count_samples(time, record.rate) for time in (self.start, self.end))
        gaps = gaps.clip(first, last)
        lengths = np.sort(gaps.lengths) * record.dt
        duty_cycle = 100 - 100 * gaps.samples / max(last - first, 1)
        return {
            "check": np.array([duty_cycle, len(gaps), lengths.max(initial=0) / HOUR]),
            "counts": gaps.start.searchsorted(self.times * record.fs),
            "tails": len(lengths) - lengths.searchsorted(self.lengths),
        }


def check_tables(
    book: Logbook, parts: Sequence[CheckedPart], executor: Executor
) -> dict[str, Table]:
    """The tables check, counts and tails. Each misfit in the first also gives a caution."""
    dt = book.record.dt
    seen = book.gaps.lengths * dt if len(book.gaps) else np.array([HOUR])
    lengths = np.geomspace(max(seen.min() / 2, dt), 3 * seen.max(), _POINTS)
    rows: dict[str, list[Row]] = {"check": [], "counts": [], "tails": []}
    for part in parts:
        statistics = _TestStatistics(part.start, part.end, lengths, book.record)
        observed = statistics.of(book.gaps)
        affordable = _MOST_EVENTS / (sum(part.scenario.usual_events.values()) + 1)
        count = int(np.clip(affordable, _FEWEST_MISSIONS, _MISSIONS))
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
        for row in rows["check"][-len(_STATISTICS) :]:
            row |= {"within": _is_within(row), "realizations": count}
            if not row["within"]:
                caution(
                    "fit-check-failed",
                    f"The scenario does not fit the log's {part.name.replace('_', '-')} part: the "
                    f"{_STATISTICS[row['statistic']]} is {row['observed']:.5g} there, and "
                    f"{row['p05']:.5g} to {row['p95']:.5g} in nine missions of ten.",
                )
    return {table: from_rows(rows[table]) for table in rows}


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

    A pure schedule predicts a range of no width, so 0.1% is allowed for the rounding of its times.
    """
    size = 100 - row["observed"] if row["statistic"] == "duty_cycle_pct" else row["observed"]
    slack = 0 if row["statistic"] == "gaps" else 1e-3 * size
    return bool(row["p05"] - slack <= row["observed"] <= row["p95"] + slack)
