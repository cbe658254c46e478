"""Turn each mission's counts of missing samples into the tables of duty cycles.

The duty cycle is the share of a mission's samples that are not missing, in percent.
`TelemetryTables` gives the tables of `simulate`, which are before time-delay interferometry (TDI).
`TdiTables` gives those of `augment`, which `sweep`, `compare` and the report repeat. Each has a
table with a row for every mission, and a summary with medians and 95% intervals over the missions.
"""

import math

from gaptdi.base.units import DAY, HOUR
from gaptdi.core.mission import MissionSetup
from gaptdi.core.tables import Row, Table, by_realization
from gaptdi.measures.counts import MICHELSON_SETS, TdiCounts
from gaptdi.measures.requirement import WORST_WINDOW, duty_columns, requirement_columns
from gaptdi.montecarlo.runner import Arrays
from gaptdi.stats.estimates import Estimate, Estimator
from gaptdi.tdi.settings import SETTING_COLUMNS, row_labels

_OPTIONAL_COUNTS = {
    "filled_gaps": "filled_gaps",
    "tdi_protected_missing_samples": "protected_missing_samples",
    **{f"{name}_missing_samples": f"{name}_missing_samples" for name in MICHELSON_SETS},
}
"""What `TdiCounts` measures only for some inputs, and the column that each goes to."""


class TelemetryTables:
    """The tables before TDI, from the arrays of the measure `TelemetryCounts`."""

    FIRST_COLUMNS = (
        "gap_type", "realizations", "median_gaps", "median_missing_hours", "median_duty_cycle_pct",
    )  # fmt: skip
    """The columns that the summary begins with."""

    def __init__(self, setup: MissionSetup, counts: Arrays) -> None:
        self.setup = setup
        self.columns = {name: counts[name] for name in ("gaps", "missing_samples")}
        """The figures of each mission, by name, in the shape (missions, gap types)."""
        self.columns["duty_cycle_pct"] = setup.duty_cycle_pct(counts["missing_samples"])
        if setup.protected:
            for name in ("protected_samples", "protected_missing_samples"):
                self.columns[name] = counts[name]
        if setup.window_samples:
            self.columns[WORST_WINDOW] = setup.window_pct(counts["worst_window_missing_samples"])

    def realizations(self) -> Table:
        """A row for each mission and gap type."""
        return by_realization([{"gap_type": name} for name in self.setup.gap_types], self.columns)

    def summary(self) -> list[Row]:
        """A row for each gap type."""
        setup, estimator, rows = self.setup, Estimator(self.setup.drawn), []
        for place, gap_type in enumerate(setup.gap_types):
            missions = {name: array[:, place] for name, array in self.columns.items()}
            missing = estimator.median(missions["missing_samples"]).value
            worst_window = missions.get(WORST_WINDOW)
            rows.append(
                {
                    "gap_type": gap_type,
                    "realizations": setup.realizations,
                    "median_gaps": estimator.median(missions["gaps"]).value,
                    "median_missing_hours": missing * setup.record.dt / HOUR,
                    **duty_columns(
                        "duty_cycle_pct", missions["duty_cycle_pct"], worst_window, setup
                    ),
                    **_protected_columns(missions, setup),
                    **requirement_columns(worst_window, setup),
                }
            )
        return rows


class TdiTables:
    """The tables after TDI, from the arrays of `TelemetryCounts` and of `tdi_counts`."""

    FIRST_COLUMNS = (
        "gap_type", *SETTING_COLUMNS, "method", "realizations", "median_telemetry_duty_cycle_pct",
        "median_tdi_duty_cycle_pct", "median_data_lost_days", "mean_tdi_duty_cycle_pct",
    )  # fmt: skip
    """The columns that the summary begins with."""

    def __init__(self, tdi_counts: TdiCounts, counts: Arrays) -> None:
        self.setup, self._method = tdi_counts.setup, tdi_counts.method
        self.labels = row_labels(self.setup.gap_types, tdi_counts.settings)
        """The gap type and the TDI setting of each row of the summary."""
        self.columns = self._columns(counts, len(tdi_counts.settings))
        """The figures of each mission, by name, in the shape (missions, labels)."""

    def _columns(self, counts: Arrays, settings: int) -> Arrays:
        setup, shape = self.setup, (-1, len(self.labels))
        before = counts["missing_samples"].repeat(settings, axis=1)
        after = counts["tdi_missing_samples"].reshape(shape)
        columns = {
            "telemetry_missing_samples": before,
            "tdi_missing_samples": after,
            "tdi_gaps": counts["tdi_gaps"].reshape(shape),
            "telemetry_duty_cycle_pct": setup.duty_cycle_pct(before),
            "tdi_duty_cycle_pct": setup.duty_cycle_pct(after),
            "data_lost_days": (after - before) * setup.record.dt / DAY,
        }
        for name, column in _OPTIONAL_COUNTS.items():
            if name in counts:
                columns[column] = counts[name].reshape(shape)
        if "protected_missing_samples" in columns:
            columns["protected_samples"] = counts["protected_samples"].repeat(settings, axis=1)
        if setup.window_samples:
            worst = counts["tdi_worst_window_missing_samples"].reshape(shape)
            columns[WORST_WINDOW] = setup.window_pct(worst)
        return columns

    def missions(self, place: int) -> Arrays:
        """The figures of each mission behind the row of the summary at `place`."""
        return {name: array[:, place] for name, array in self.columns.items()}

    def realizations(self) -> Table:
        """A row for each mission, gap type and TDI setting."""
        return by_realization(self.labels, self.columns)

    def summary(self) -> list[Row]:
        """A row for each gap type and TDI setting."""
        return [label | self._row(self.missions(place)) for place, label in enumerate(self.labels)]

    def _row(self, missions: Arrays) -> Row:
        setup, estimator = self.setup, Estimator(self.setup.drawn)
        worst_window = missions.get(WORST_WINDOW)
        before = estimator.median(missions["telemetry_duty_cycle_pct"]).value
        lost = estimator.median(missions["data_lost_days"])
        if setup.stage == "tdi":  # the input is past TDI, so what came before is not known
            before, lost = math.nan, Estimate(math.nan)
        row = {
            "method": self._method,
            "realizations": setup.realizations,
            "median_telemetry_duty_cycle_pct": before,
            **duty_columns(
                "tdi_duty_cycle_pct", missions["tdi_duty_cycle_pct"], worst_window, setup
            ),
            "median_data_lost_days": lost,
        }
        if "filled_gaps" in missions:
            row["median_filled_gaps"] = estimator.median(missions["filled_gaps"]).value
        row |= _protected_columns(missions, setup)
        for name in MICHELSON_SETS:
            if f"{name}_missing_samples" in missions:
                duty_cycle = setup.duty_cycle_pct(missions[f"{name}_missing_samples"])
                row[f"median_{name}_duty_cycle_pct"] = estimator.median(duty_cycle)
        return row | requirement_columns(worst_window, setup)


def _protected_columns(missions: Arrays, setup: MissionSetup) -> Row:
    """The hours in protected windows, and those of them that are lost, if there are any."""
    if "protected_samples" not in missions:
        return {}
    hours = setup.record.dt / HOUR
    lost = missions["protected_missing_samples"] * hours
    return {
        "mean_protected_hours": float(missions["protected_samples"].mean()) * hours,
        "mean_protected_missing_hours": Estimator(setup.drawn).mean(lost, (0, math.inf)),
    }
