"""The tables of `augment`, which other studies repeat: duty cycles and data lost after TDI."""

import numpy as np

from gaptdi.base.units import DAY
from gaptdi.core.tables import Row, Table, by_realization
from gaptdi.measures.requirement import WORST_WINDOW, duty_columns, requirement_columns
from gaptdi.measures.tdi_counts import MICHELSON_SETS, TdiCounts
from gaptdi.measures.telemetry_counts import protected_columns
from gaptdi.montecarlo.runner import Arrays
from gaptdi.stats.estimator import Estimator
from gaptdi.tdi.settings import row_labels

# What `TdiCounts` measures only at times, and the column that each goes to.
_FURTHER = {
    "filled_gaps": "filled_gaps",
    "tdi_protected_missing_samples": "protected_missing_samples",
    **{f"{name}_missing_samples": f"{name}_missing_samples" for name in MICHELSON_SETS},
}


class TdiTables:
    """Made from what `TelemetryCounts` and `TdiCounts` found in the same missions."""

    def __init__(self, counts: TdiCounts, found: Arrays) -> None:
        self._counts, self.setup = counts, counts.setup
        self.labels = row_labels(counts.setup.gap_types, counts.settings)
        """The gap type and the setting of each row of the summary."""
        self.columns = self._columns(found)
        """The figures of each mission, by name, in the shape (missions, labels)."""

    def _columns(self, found: Arrays) -> Arrays:
        setup, settings = self.setup, len(self._counts.settings)
        shape = (-1, len(self.labels))
        before = found["missing_samples"].repeat(settings, axis=1)
        after = found["tdi_missing_samples"].reshape(shape)
        columns = {
            "telemetry_missing_samples": before,
            "tdi_missing_samples": after,
            "tdi_gaps": found["tdi_gaps"].reshape(shape),
            "telemetry_duty_cycle_pct": setup.duty_cycle_pct(before),
            "tdi_duty_cycle_pct": setup.duty_cycle_pct(after),
            "data_lost_days": (after - before) * setup.record.dt / DAY,
        }
        for name, column in _FURTHER.items():
            if name in found:
                columns[column] = found[name].reshape(shape)
        if "protected_missing_samples" in columns:
            columns["protected_samples"] = found["protected_samples"].repeat(settings, axis=1)
        if setup.window_samples:
            worst = found["tdi_worst_window_missing_samples"].reshape(shape)
            columns[WORST_WINDOW] = setup.window_pct(worst)
        return columns

    def of_label(self, place: int) -> Arrays:
        """The figures of each mission behind one row of the summary."""
        return {name: array[:, place] for name, array in self.columns.items()}

    def realizations(self) -> Table:
        """A row for each mission, gap type and setting."""
        return by_realization(self.labels, self.columns)

    def summary(self) -> list[Row]:
        """A row for each gap type and setting."""
        return [label | self._row(self.of_label(i)) for i, label in enumerate(self.labels)]

    def _row(self, own: Arrays) -> Row:
        setup, estimator = self.setup, Estimator(self.setup.drawn)
        row: Row = {"method": self._counts.method, "realizations": setup.realizations}
        for name in ("telemetry_duty_cycle_pct", "tdi_duty_cycle_pct", "data_lost_days"):
            row[f"median_{name}"] = estimator.median_value(own[name])
        worst = own.get(WORST_WINDOW)
        row |= duty_columns("tdi_duty_cycle_pct", own["tdi_duty_cycle_pct"], worst, setup)
        row |= estimator.median("median_data_lost_days", own["data_lost_days"])
        if setup.stage == "tdi":  # what came before TDI is not known
            row |= {key: np.nan for key in row if "telemetry" in key or "data_lost" in key}
        if "filled_gaps" in own:
            row["median_filled_gaps"] = estimator.median_value(own["filled_gaps"])
        if "protected_samples" in own:
            lost = own["protected_missing_samples"]
            row |= protected_columns(own["protected_samples"], lost, setup)
        for name in MICHELSON_SETS:
            if f"{name}_missing_samples" in own:
                duty = setup.duty_cycle_pct(own[f"{name}_missing_samples"])
                row |= estimator.median(f"median_{name}_duty_cycle_pct", duty)
        return row | requirement_columns(worst, setup)
