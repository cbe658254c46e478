"""What the telemetry of each mission misses."""

from dataclasses import dataclass

import numpy as np

from gaptdi.base.units import HOUR
from gaptdi.core.cohort import Cohort
from gaptdi.core.gaps import Ints
from gaptdi.core.mission import Outline
from gaptdi.core.tables import Row, Table, by_realization
from gaptdi.core.worst_window import most_missing
from gaptdi.montecarlo.runner import Arrays
from gaptdi.stats.estimator import Estimator
from gaptdi.studies.common.requirement import WORST_WINDOW, duty_columns, requirement_columns


def side_by_side(parts: list[Arrays]) -> Arrays:
    """Arrays of the same names, joined along a new second axis."""
    return {name: np.stack([part[name] for part in parts], axis=1) for name in parts[0]}


def protected_columns(protected: Ints, missing: Ints, outline: Outline) -> Row:
    """From each mission's protected samples, and those of them that are missing."""
    estimator, hours = Estimator(outline.drawn), outline.record.dt / HOUR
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

    outline: Outline

    def __call__(self, cohort: Cohort) -> Arrays:
        return side_by_side([self._count(cohort, each) for each in self.outline.gap_types])

    def _count(self, cohort: Cohort, gap_type: str) -> Arrays:
        edges = cohort.edges(gap_type)
        totals = edges.totals()
        counts = {"gaps": totals.gaps, "missing_samples": totals.missing}
        if self.outline.protected:
            line = cohort.line
            counts["protected_samples"] = line.missing(line.protected)
            counts["protected_missing_samples"] = line.missing_in_windows(edges.gaps)
        if self.outline.window_samples:
            worst = most_missing(edges.gaps, cohort.line, self.outline.window_samples)
            counts["worst_window_missing_samples"] = worst
        return counts

    def summary(self, found: Arrays) -> list[Row]:
        """The summary of `simulate`: a row for each gap type."""
        outline, estimator = self.outline, Estimator(self.outline.drawn)
        columns, rows = self._columns(found), []
        for place, gap_type in enumerate(outline.gap_types):
            own = {name: array[:, place] for name, array in columns.items()}
            missing = estimator.median_value(own["missing_samples"])
            row = {
                "gap_type": gap_type,
                "realizations": outline.realizations,
                "median_gaps": estimator.median_value(own["gaps"]),
                "median_missing_hours": missing * outline.record.dt / HOUR,
                "median_duty_cycle_pct": estimator.median_value(own["duty_cycle_pct"]),
                **duty_columns(
                    "duty_cycle_pct", own["duty_cycle_pct"], own.get(WORST_WINDOW), outline
                ),
            }
            if outline.protected:
                lost = own["protected_missing_samples"]
                row |= protected_columns(own["protected_samples"], lost, outline)
            rows.append(row | requirement_columns(own.get(WORST_WINDOW), outline))
        return rows

    def realizations(self, found: Arrays) -> Table:
        """A row for each mission and gap type."""
        labels = [{"gap_type": gap_type} for gap_type in self.outline.gap_types]
        return by_realization(labels, self._columns(found))

    def _columns(self, found: Arrays) -> Arrays:
        columns = {
            "gaps": found["gaps"],
            "missing_samples": found["missing_samples"],
            "duty_cycle_pct": self.outline.duty_cycle_pct(found["missing_samples"]),
        }
        if self.outline.protected:
            columns["protected_samples"] = found["protected_samples"]
            columns["protected_missing_samples"] = found["protected_missing_samples"]
        if self.outline.window_samples:
            columns[WORST_WINDOW] = self.outline.window_pct(found["worst_window_missing_samples"])
        return columns
