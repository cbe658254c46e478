"""Duty cycles and data lost, in the telemetry and after TDI."""

import itertools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gaptdi.base.units import DAY, HOUR
from gaptdi.core.cohort import Cohort, Line
from gaptdi.core.gaps import Floats, Gaps, Ints
from gaptdi.core.mission import Mission, Outline, Telemetry
from gaptdi.core.tables import Row, Table, by_realization, from_rows
from gaptdi.montecarlo.runner import Arrays
from gaptdi.stats.estimator import Estimator, median
from gaptdi.tdi.filling import filled_starts
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import Setting, row_labels
from gaptdi.tdi.variables import lookup


def duty_cycle_pct(missing: Ints, outline: Outline) -> Floats:
    samples = outline.record.samples
    return (samples - missing) * 100.0 / samples


def requirement_pct(outline: Outline) -> float:
    """Rounded, as 0.07 * 100 is above 7, and a mission that meets it exactly must pass."""
    return round(outline.requirement * 100, 10)


def _duty_columns(name: str, duty: Floats, outline: Outline) -> Row:
    estimator = Estimator(outline.drawn)
    return {
        **estimator.spread(name, duty),
        **estimator.median(f"median_{name}", duty),
        "requirement_pct": requirement_pct(outline),
        **estimator.probability("p_below_requirement", duty < requirement_pct(outline)),
    }


def _protected_columns(windows: Ints, missing: Ints, outline: Outline) -> Row:
    estimator, hours = Estimator(outline.drawn), outline.record.dt / HOUR
    return {
        "mean_protected_hours": float(windows.mean()) * hours,
        **estimator.mean("mean_protected_missing_hours", missing * hours, (0, np.inf)),
    }


@dataclass(frozen=True)
class TelemetryCounts:
    """For each gap type: gaps, missing samples, protected samples, and those of them missing."""

    outline: Outline

    def __call__(self, cohort: Cohort) -> Arrays:
        counts = []
        for gap_type in self.outline.gap_types:
            edges = cohort.edges(gap_type)
            counts.append(edges.totals())
            if self.outline.protected:
                line = cohort.line
                windows = [line.missing(line.protected), line.missing_in_windows(edges.gaps)]
                counts[-1] = np.column_stack([counts[-1], *windows])
        return [np.stack(counts, axis=1)]

    def summary(self, counts: Ints) -> Table:
        outline, rows = self.outline, []
        for gap_type, (gaps, missing, *protected) in zip(
            outline.gap_types, counts.transpose(1, 2, 0), strict=True
        ):
            duty = duty_cycle_pct(missing, outline)
            row = {
                "gap_type": gap_type,
                "realizations": outline.realizations,
                "median_gaps": median(gaps),
                "median_missing_hours": median(missing) * outline.record.dt / HOUR,
                "median_duty_cycle_pct": median(duty),
                **_duty_columns("duty_cycle_pct", duty, outline),
            }
            if protected:
                row |= _protected_columns(protected[0], protected[1], outline)
            rows.append(row)
        return from_rows(rows)

    def realizations(self, counts: Ints) -> Table:
        values = {
            "gaps": counts[..., 0],
            "missing_samples": counts[..., 1],
            "duty_cycle_pct": duty_cycle_pct(counts[..., 1], self.outline),
        }
        if self.outline.protected:
            values["protected_samples"] = counts[..., 2]
            values["protected_missing_samples"] = counts[..., 3]
        return by_realization([{"gap_type": t} for t in self.outline.gap_types], values)


class TdiCounts:
    """For each gap type and setting, the counts that `names` lists."""

    def __init__(self, pipeline: Pipeline) -> None:
        self.outline = outline = pipeline.outline
        self.settings = pipeline.settings
        self.method = pipeline.tdi.method
        self.names = ["tdi_gaps", "tdi_missing_samples"]
        self._fills = bool(pipeline.tdi.fill_below)
        self._protects = outline.protected and self.method == "exact"
        self._michelsons: list[list[int]] = [[] for _ in self.settings]
        if self._fills:
            self.names.append("filled_gaps")
        if self._protects:
            self.names.append("protected_missing_samples")
        if outline.channels_differ and all(setting.order for setting in self.settings):
            self.names += ["all_michelson_missing_samples", "any_michelson_missing_samples"]
            wanted = [_michelsons_beside(setting) for setting in self.settings]
            every = list(dict.fromkeys(itertools.chain(self.settings, *wanted)))
            self._michelsons = [[every.index(setting) for setting in pair] for pair in wanted]
            pipeline = Pipeline(pipeline.tdi, outline, pipeline.shifts, every)
        self._pipeline = pipeline

    def __call__(self, cohort: Cohort) -> Arrays:
        types = self.outline.gap_types
        counts = np.empty((len(cohort), len(types), len(self.settings), len(self.names)), np.int64)
        for place, gap_type in enumerate(types):
            only_type = place == 1 and gap_type == "all"  # it is all there is, and counted already
            counts[:, place] = counts[:, 0] if only_type else self._of_type(cohort, gap_type)
        return [counts]

    def _of_type(self, cohort: Cohort, gap_type: str) -> Ints:
        """By the quickest way that is exact for this cohort."""
        pipeline = self._pipeline

        def alone(mission: Mission) -> Ints:
            line = Line.of_one(mission, self.outline.record.samples)
            return self._count(pipeline, mission.telemetry(gap_type), line)

        if len(self.names) == 2 and (quick := pipeline.quick_totals(cohort, gap_type)):
            counts, holds = quick
            for row in (~holds).nonzero()[0]:
                counts[row] = alone(cohort.missions[row])[0]
            return counts
        if endless := pipeline.for_line(cohort):
            return self._count(endless, cohort.telemetry(gap_type), cohort.line)
        return np.concatenate([alone(mission) for mission in cohort.missions])

    def _count(self, pipeline: Pipeline, telemetry: Telemetry, line: Line) -> Ints:
        """The counts of each mission on a line, for each setting."""
        losses = pipeline.losses(telemetry)
        missing = [
            line.missing(loss) if isinstance(loss, Gaps) else np.array([loss.samples])
            for loss in losses
        ]
        filled = (
            [line.count(filled_starts(telemetry, pipeline.fill_samples))] if self._fills else []
        )
        rows = []
        for loss, own, michelsons in zip(losses, missing, self._michelsons, strict=False):
            row = [line.count(loss.start), own, *filled]
            if self._protects and isinstance(loss, Gaps):
                row.append(line.missing_in_windows(loss))
            rows.append(row + [missing[place] for place in michelsons])
        return np.array(rows).transpose(2, 0, 1)

    def labels(self) -> list[Row]:
        return row_labels(self.outline.gap_types, self.settings)

    def columns(self, telemetry: Ints, counts: Ints) -> dict[str, Any]:
        """The figures of each realization, as arrays of shape (realizations, labels)."""
        outline, size = self.outline, len(self.settings)
        found = {name: counts[..., i].reshape(len(counts), -1) for i, name in enumerate(self.names)}
        before, after = telemetry[..., 1].repeat(size, axis=1), found["tdi_missing_samples"]
        columns = {
            "telemetry_missing_samples": before,
            "tdi_missing_samples": after,
            "tdi_gaps": found["tdi_gaps"],
            "telemetry_duty_cycle_pct": duty_cycle_pct(before, outline),
            "tdi_duty_cycle_pct": duty_cycle_pct(after, outline),
            "data_lost_days": (after - before) * outline.record.dt / DAY,
            **found,
        }
        if self._protects:
            columns["protected_samples"] = telemetry[..., 2].repeat(size, axis=1)
        return columns

    def summary(self, columns: dict[str, Any]) -> list[Row]:
        outline, estimator = self.outline, Estimator(self.outline.drawn)
        rows = []
        for place, label in enumerate(self.labels()):
            own = {name: array[:, place] for name, array in columns.items()}
            row = {
                **label,
                "method": self.method,
                "realizations": outline.realizations,
                "median_telemetry_duty_cycle_pct": median(own["telemetry_duty_cycle_pct"]),
                "median_tdi_duty_cycle_pct": median(own["tdi_duty_cycle_pct"]),
                "median_data_lost_days": median(own["data_lost_days"]),
                **_duty_columns("tdi_duty_cycle_pct", own["tdi_duty_cycle_pct"], outline),
                **estimator.median("median_data_lost_days", own["data_lost_days"]),
            }
            if outline.stage == "tdi":  # what came before TDI is not known
                row |= {key: np.nan for key in row if "telemetry" in key or "data_lost" in key}
            if self._fills:
                row["median_filled_gaps"] = median(own["filled_gaps"])
            if self._protects:
                windows, missing = own["protected_samples"], own["protected_missing_samples"]
                row |= _protected_columns(windows, missing, outline)
            for name in ("all_michelson", "any_michelson"):
                if (missing := own.get(f"{name}_missing_samples")) is not None:
                    duty = duty_cycle_pct(missing, outline)
                    row |= estimator.median(f"median_{name}_duty_cycle_pct", duty)
            rows.append(row)
        return rows


def _michelsons_beside(setting: Setting) -> list[Setting]:
    """All three and any one Michelson variable, computed as `setting` is."""
    generation = lookup(setting.variable).generation
    names = (f"all_michelson{generation}", f"any_michelson{generation}")
    return [replace(setting, variable=name) for name in names]
