"""What the telemetry of each mission misses."""

from dataclasses import dataclass

import numpy as np

from gaptdi.base.arrays import Ints
from gaptdi.base.units import HOUR
from gaptdi.core.batch import Batch
from gaptdi.core.mission import MissionSetup
from gaptdi.core.tables import Row, Table, by_realization
from gaptdi.core.worst_window import most_missing
from gaptdi.measures.requirement import WORST_WINDOW, duty_columns, requirement_columns
from gaptdi.montecarlo.runner import Arrays
from gaptdi.stats.estimator import Estimator


def side_by_side(parts: list[Arrays]) -> Arrays:
    """Arrays of the same names, joined along a new second axis."""
    return {name: np.stack([part[name] for part in parts], axis=1) for name in parts[0]}


def protected_columns(protected: Ints, missing: Ints, setup: MissionSetup) -> Row:
    """From each mission's protected samples, and those of them that are missing."""
    estimator, hours = Estimator(setup.drawn), setup.record.dt / HOUR
    return {
        "mean_protected_hours": estimator.mean_value(protected) * hours,
        **estimator.mean("mean_protected_missing_hours", missing * hours, (0, np.inf)),
    }


@dataclass(frozen=True)
class TelemetryCounts:
    """Measures `gaps` and `missing_samples`, in the shape (missions, gap types).

    Where there are protected windows it adds `protected_samples` and `protected_missing_samples`.
    Where the requirement has a window it adds `worst_window_missing_samples`.
    """

    setup: MissionSetup

    def __call__(self, batch: Batch) -> Arrays:
        return side_by_side([self._count(batch, each) for each in self.setup.gap_types])

    def _count(self, batch: Batch, gap_type: str) -> Arrays:
        edges = batch.edges(gap_type)
        totals = edges.totals()
        counts = {"gaps": totals.gaps, "missing_samples": totals.missing}
        if self.setup.protected:
            line = batch.timeline
            counts["protected_samples"] = line.missing(line.protected)
            counts["protected_missing_samples"] = line.missing_in_windows(edges.gaps)
        if self.setup.window_samples:
            worst = most_missing(edges.gaps, batch.timeline, self.setup.window_samples)
            counts["worst_window_missing_samples"] = worst
        return counts

    def summary(self, found: Arrays) -> list[Row]:
        """The summary of `simulate`: a row for each gap type."""
        setup, estimator = self.setup, Estimator(self.setup.drawn)
        columns, rows = self._columns(found), []
        for place, gap_type in enumerate(setup.gap_types):
            own = {name: array[:, place] for name, array in columns.items()}
            missing = estimator.median_value(own["missing_samples"])
            row = {
                "gap_type": gap_type,
                "realizations": setup.realizations,
                "median_gaps": estimator.median_value(own["gaps"]),
                "median_missing_hours": missing * setup.record.dt / HOUR,
                "median_duty_cycle_pct": estimator.median_value(own["duty_cycle_pct"]),
                **duty_columns(
                    "duty_cycle_pct", own["duty_cycle_pct"], own.get(WORST_WINDOW), setup
                ),
            }
            if setup.protected:
                lost = own["protected_missing_samples"]
                row |= protected_columns(own["protected_samples"], lost, setup)
            rows.append(row | requirement_columns(own.get(WORST_WINDOW), setup))
        return rows

    def realizations(self, found: Arrays) -> Table:
        """A row for each mission and gap type."""
        labels = [{"gap_type": gap_type} for gap_type in self.setup.gap_types]
        return by_realization(labels, self._columns(found))

    def _columns(self, found: Arrays) -> Arrays:
        columns = {
            "gaps": found["gaps"],
            "missing_samples": found["missing_samples"],
            "duty_cycle_pct": self.setup.duty_cycle_pct(found["missing_samples"]),
        }
        if self.setup.protected:
            columns["protected_samples"] = found["protected_samples"]
            columns["protected_missing_samples"] = found["protected_missing_samples"]
        if self.setup.window_samples:
            columns[WORST_WINDOW] = self.setup.window_pct(found["worst_window_missing_samples"])
        return columns
