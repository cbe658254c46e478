"""`causes` and `sweep` in terms of a signal's SNR: a row of theirs becomes one for each signal."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.core.batch import Batch, Missions
from gaptdi.core.mission import Telemetry, telemetry_of
from gaptdi.core.tables import Row, Table, from_rows, rows_of
from gaptdi.io.inputs import Input
from gaptdi.measures.signals import Signals
from gaptdi.measures.snr import SnrKept, pooled
from gaptdi.measures.tdi_tables import TdiTables
from gaptdi.montecarlo.runner import Arrays
from gaptdi.stats.estimator import Estimator
from gaptdi.studies.common.differences import counterpart
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import SETTING_COLUMNS


def _same_setting(one: Row, other: Row) -> bool:
    return all(one[key] == other[key] for key in SETTING_COLUMNS)


class SnrBySource:
    """Measures the SNR kept with all the sources of gaps, and without each."""

    def __init__(self, signals: Signals, pipeline: Pipeline, given: Input) -> None:
        self._snr, self._pipeline = SnrKept(signals, pipeline, given), pipeline
        self._sources = pipeline.setup.sources

    def __call__(self, batch: Batch) -> Arrays:
        found = self._snr(batch)
        without = np.zeros((len(batch), len(self._sources), len(self._snr.labels)))
        for place, source in enumerate(self._sources):
            masks = [self._pipeline.masks(telemetry) for telemetry in _without(batch, source)]
            without[:, place] = np.hstack([k.by_mission() for k in self._snr.kept(batch, masks)])
        return found | {"snr_kept_without_pct": without}

    def summary(self, causes: Table, found: Arrays) -> Table:
        """The summary of `causes`, once for each signal, with what that would regain."""
        estimator, rows = Estimator(self._pipeline.setup.drawn), []
        means = pooled(found["snr_kept_pct"], found["snr_cases"])
        without = pooled(found["snr_kept_without_pct"], found["snr_cases"][:, None])
        regained = without - means[:, None]
        costs = list(rows_of(causes))
        for column, label in enumerate(self._snr.labels):
            kept = estimator.mean("mean_snr_kept_pct", means[:, column], (0, 100))
            for row in costs:
                if _same_setting(row, label):
                    place = self._sources.index((row["gap_type"], row["source"]))
                    change = regained[:, place, column]
                    gain = estimator.mean("mean_snr_regained_pct", change)
                    rows.append(row | label | gain | kept | self._snr.best_mark(column))
        return from_rows(rows, causes)


def _without(batch: Batch, source: tuple[str, str]) -> list[Telemetry]:
    """Each mission without a source: drawn again if others depend on it."""
    if source in batch.without:
        return [mission.telemetry() for mission in batch.without[source].missions]
    return [
        telemetry_of(own for own in mission.outages if (own.gap_type, own.source) != source)
        for mission in batch.missions
    ]


class SnrByPoint:
    """The SNR kept at each point of a sweep, and its difference from the first point."""

    def __init__(self, signals: Signals, given: Input) -> None:
        self._signals, self._given = signals, given
        self._measures: dict[int, SnrKept] = {}
        self._first: TdiTables | None = None
        self._first_labels: list[Row] = []
        self._first_kept: Floats = np.zeros((0, 0))

    def measure(self, point: int, pipeline: Pipeline, missions: Missions) -> SnrKept:
        """The measure to run at a point."""
        given = replace(self._given, missions=missions)
        self._measures[point] = SnrKept(self._signals, pipeline, given, averaged=False)
        return self._measures[point]

    def rows(
        self,
        point: int,
        rows: Sequence[Row],
        found: Arrays,
        tables: TdiTables,
        varied: Collection[str],
    ) -> list[Row]:
        """A point's rows for all gaps together, once for each signal. Points come in order."""
        snr, kept = self._measures.pop(point), pooled(found["snr_kept_pct"], found["snr_cases"])
        first = self._first = self._first or tables
        if point == 0:
            self._first_labels, self._first_kept = snr.labels, kept
        estimator, by_signal = Estimator(snr.pipeline.setup.drawn), []
        paired = min(len(kept), len(self._first_kept))
        for column, own in enumerate(snr.summary(found)):
            row = next(r for r in rows if r["gap_type"] == "all" and _same_setting(r, own)) | own
            other = counterpart(row, tables, first, varied)
            if other is not None:
                base = self._first_kept[:paired, self._column_in_first(own, first.labels[other])]
                change = kept[:paired, column] - base
                row |= estimator.mean("mean_difference_snr_kept_pct", change)
            by_signal.append(row | snr.best_mark(column))
        return by_signal

    def _column_in_first(self, label: Row, setting: Row) -> int:
        """That of the same signal and taper. The best taper may differ from point to point."""
        tapers = {
            other.get("taper_s"): column
            for column, other in enumerate(self._first_labels)
            if other["signal"] == label["signal"] and _same_setting(other, setting)
        }
        listed = [*self._signals.options.tapers, None]
        if label.get("taper_s") in listed:
            return tapers[label.get("taper_s")]
        columns = [column for taper, column in tapers.items() if taper not in listed]
        means = {column: np.mean(self._first_kept[:, column]) for column in tapers.values()}
        return columns[0] if columns else max(means, key=means.__getitem__)
