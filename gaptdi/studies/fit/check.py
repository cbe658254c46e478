"""The log beside missions that are drawn from its fit."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.base.units import DAY, HOUR
from gaptdi.core.batch import Batch
from gaptdi.core.gaps import Gaps
from gaptdi.core.record import Record, count_samples
from gaptdi.core.tables import Row, Table, from_rows
from gaptdi.montecarlo.runner import Arrays, Executor, for_each, run
from gaptdi.scenario.model import Scenario
from gaptdi.simulation.missions import DrawnMissions
from gaptdi.studies.fit.logbook import Logbook

log = logging.getLogger(__name__)

STATISTICS = {
    "duty_cycle_pct": "duty cycle in %",
    "gaps": "number of gaps",
    "longest_gap_hours": "longest gap in hours",
}
_MISSIONS, _FEWEST_MISSIONS, _MOST_EVENTS = 600, 40, 4e6
_POINTS = 60
"""On each curve of the figure."""


@dataclass(frozen=True)
class Stretch:
    """A part of the log, in seconds, and the scenario whose missions it is set beside."""

    part: str
    start: float
    end: float
    scenario: Scenario


@dataclass(frozen=True)
class _Measure:
    """The statistics of one stretch, and its gaps up to each time and above each length."""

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
        record = self.record
        first, last = (count_samples(time, record.rate) for time in (self.start, self.end))
        gaps = gaps.clip(first, last)
        lengths = np.sort(gaps.lengths) * record.dt
        duty = 100 - 100 * gaps.samples / max(last - first, 1)
        return {
            "check": np.array([duty, len(gaps), lengths.max(initial=0) / HOUR]),
            "counts": gaps.start.searchsorted(self.times * record.fs),
            "tails": len(lengths) - lengths.searchsorted(self.lengths),
        }


def check_tables(
    book: Logbook, stretches: Sequence[Stretch], executor: Executor
) -> dict[str, Table]:
    """The tables check, counts and tails. A warning says where the log lies outside its range."""
    dt = book.record.dt
    seen = book.gaps.lengths * dt if len(book.gaps) else np.array([HOUR])
    lengths = np.geomspace(max(seen.min() / 2, dt), 3 * seen.max(), _POINTS)
    rows: dict[str, list[Row]] = {"check": [], "counts": [], "tails": []}
    for stretch in stretches:
        measure = _Measure(stretch.start, stretch.end, lengths, book.record)
        observed = measure.of(book.gaps)
        missions = DrawnMissions(_for_checking(stretch.scenario))
        drawn = run(missions, [replace(measure, record=stretch.scenario.record)], executor)
        labels: dict[str, list[Row]] = {
            "check": [{"statistic": name} for name in STATISTICS],
            "counts": [{"time_days": time} for time in (measure.times / DAY).tolist()],
            "tails": [{"at_least_s": length} for length in lengths.tolist()],
        }
        for name, own in labels.items():
            ranges = np.percentile(drawn[name], [5, 50, 95], axis=0)
            for label, figures in zip(own, np.vstack([observed[name], ranges]).T, strict=True):
                columns = zip(("observed", "p05", "median", "p95"), figures.tolist(), strict=True)
                rows[name].append({"part": stretch.part, **label, **dict(columns)})
        for row in rows["check"][-len(STATISTICS) :]:
            row |= {"within": _is_within(row), "realizations": missions.setup.realizations}
    for row in rows["check"]:
        if not row["within"]:
            _warn_of_misfit(row)
    return {name: from_rows(own) for name, own in rows.items()}


def _is_within(row: Row) -> bool:
    """A schedule may leave no range at all, so the rounding of its figures is allowed for."""
    size = 100 - row["observed"] if row["statistic"] == "duty_cycle_pct" else row["observed"]
    slack = 0 if row["statistic"] == "gaps" else 1e-3 * size
    return bool(row["p05"] - slack <= row["observed"] <= row["p95"] + slack)


def _warn_of_misfit(row: Row) -> None:
    log.warning(
        "The scenario does not fit the log's %s part: the %s is %.5g there, and %.5g to %.5g in "
        "nine missions of ten.",
        row["part"].replace("_", "-"), STATISTICS[row["statistic"]],
        row["observed"], row["p05"], row["p95"],
    )  # fmt: skip


def _for_checking(scenario: Scenario) -> Scenario:
    """The same missions, as many as can be drawn in a few seconds."""
    affordable = _MOST_EVENTS / (sum(scenario.usual_events.values()) + 1)
    return replace(scenario, realizations=int(np.clip(affordable, _FEWEST_MISSIONS, _MISSIONS)))
