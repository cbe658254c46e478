"""A grid of scenarios and TDI settings, compared on common random numbers."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from gaptdi.core.cohort import Missions
from gaptdi.core.tables import Row, Table, from_rows
from gaptdi.montecarlo.runner import Executor, Job, run_each
from gaptdi.stats.estimator import Estimator
from gaptdi.study.duty_cycle import TdiCounts, TelemetryCounts
from gaptdi.tdi.pipeline import Pipeline


@dataclass(frozen=True)
class Point:
    values: Row
    missions: Missions
    pipeline: Pipeline


def sweep(points: Iterable[Point], executor: Executor, realizations: int) -> Table:
    """The summary of `augment` at each point, with its differences from the first point.

    The streams are keyed, so realization `i` has the same luck at every point, and differences
    are taken realization by realization.
    """
    started: deque[tuple[Row, TdiCounts]] = deque()

    def jobs() -> Iterator[Job]:
        for point in points:
            measure = TdiCounts(point.pipeline)
            started.append((point.values, measure))
            yield Job(point.missions, [TelemetryCounts(measure.outline), measure])

    rows: list[Row] = []
    first: dict[tuple[str, int, str], Any] = {}
    for number, (telemetry, counts) in enumerate(run_each(jobs(), executor, realizations)):
        values, measure = started.popleft()
        columns = measure.columns(telemetry, counts)
        for place, row in enumerate(measure.summary(columns)):
            for name in ("tdi_duty_cycle_pct", "data_lost_days"):
                key, own = (
                    (row["gap_type"], place % len(measure.settings), name),
                    columns[name][:, place],
                )
                if number == 0:
                    first[key] = own
                if key in first:
                    paired = min(len(own), len(first[key]))
                    change = own[:paired] - first[key][:paired]
                    row |= Estimator(measure.outline.drawn).mean(f"mean_difference_{name}", change)
            rows.append(values | row)
    return from_rows(rows)
