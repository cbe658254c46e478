"""Make the tables of `simulate` and `augment`, which `sweep`, `compare` and the report repeat.

The duty cycle is the share of a mission's samples that are not missing, in percent. From each
mission's counts of missing samples, `TelemetryTables` gives the duty cycles before time-delay
interferometry (TDI), and `TdiTables` those after it. Each has a table with a row for every mission,
and a summary with medians and 95% intervals over the missions.

The table gaps.csv lists the gaps of the first few missions. It can have millions of rows, so it is
yielded in parts, of which the first has the columns and no rows.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gaptdi.base import limits, progress, units
from gaptdi.base.arrays import Ints
from gaptdi.base.options import option
from gaptdi.base.units import DAY, HOUR
from gaptdi.core.batch import Missions, one_by_one
from gaptdi.core.channels import channel_names
from gaptdi.core.gaps import NO_GAPS
from gaptdi.core.mission import Mission, MissionSetup, Outages
from gaptdi.core.tables import Row, Table, by_realization, date_columns, gap_table
from gaptdi.io.inputs import Input
from gaptdi.measures.compliance import MARGINS, compliance_columns, compliance_rows
from gaptdi.measures.counts import BY_YEAR, MICHELSON_SETS, TdiCounts
from gaptdi.measures.requirement import WORST_WINDOW, duty_columns, requirement_columns
from gaptdi.measures.running import with_sampler_options
from gaptdi.montecarlo.runner import Arrays
from gaptdi.simulation.sampler import SamplerOptions
from gaptdi.stats.estimates import Estimate, Estimator
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import SETTING_COLUMNS, row_labels, setting_columns

_OPTIONAL_COUNTS = {
    "filled_gaps": "filled_gaps",
    "tdi_protected_missing_samples": "protected_missing_samples",
    **{f"{name}_missing_samples": f"{name}_missing_samples" for name in MICHELSON_SETS},
}
"""What `TdiCounts` measures only for some inputs, and the column that each goes to."""
_ROWS_AT_ONCE = 1 << 18
_AUDIT_COLUMNS = ("due_s", "wait_s", "triggered_by")


class TelemetryTables:
    """The tables before TDI, from the arrays of the measure `TelemetryCounts`."""

    FIRST_COLUMNS = (
        "gap_type",
        "realizations",
        "median_gaps",
        "median_missing_hours",
        "median_duty_cycle_pct",
    )
    """The columns that the summary begins with."""

    def __init__(self, setup: MissionSetup, counts: Arrays) -> None:
        self.setup, self._margins = setup, counts.get(MARGINS)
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
        setup, estimator, rows = self.setup, Estimator(self.setup.is_monte_carlo), []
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
                    **compliance_columns(self._margins, place, setup),
                }
            )
        return rows


class TdiTables:
    """The tables after TDI, from the arrays of `TelemetryCounts` and of `tdi_counts`."""

    FIRST_COLUMNS = (
        "gap_type",
        *SETTING_COLUMNS,
        "method",
        "realizations",
        "median_telemetry_duty_cycle_pct",
        "median_tdi_duty_cycle_pct",
        "median_data_lost_days",
        "mean_tdi_duty_cycle_pct",
    )
    """The columns that the summary begins with."""

    def __init__(self, tdi_counts: TdiCounts, counts: Arrays) -> None:
        self.setup, self._method = tdi_counts.setup, tdi_counts.method
        self.labels = row_labels(self.setup.gap_types, tdi_counts.settings)
        """The gap type and the TDI setting of each row of the summary."""
        self.columns = self._columns(counts, len(tdi_counts.settings))
        """The figures of each mission, by name, in the shape (missions, labels)."""
        judged = self.columns.get(WORST_WINDOW, self.columns["tdi_duty_cycle_pct"])
        margins = counts.get(f"tdi_{MARGINS}", judged - self.setup.requirement_pct)
        self.margins = margins.reshape(*judged.shape, -1)
        """In the shape (missions, labels, requirements). A single requirement is a list of one."""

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
        return [
            label
            | self._row(self.missions(place))
            | compliance_columns(self.margins, place, self.setup)
            for place, label in enumerate(self.labels)
        ]

    def compliance(self) -> list[Row]:
        """A row for each TDI setting and requirement, of all gaps together."""
        return [
            row | {key: label[key] for key in SETTING_COLUMNS}
            for place, label in enumerate(self.labels)
            if label["gap_type"] == "all"
            for row in compliance_rows(self.margins[:, place], self.setup)
        ]

    def _row(self, missions: Arrays) -> Row:
        setup, estimator = self.setup, Estimator(self.setup.is_monte_carlo)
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
        "mean_protected_missing_hours": Estimator(setup.is_monte_carlo).mean(lost, (0, math.inf)),
    }


def reliability_rows(measure: TdiCounts, counts: Arrays) -> list[Row]:
    """A row for each TDI setting and year, of all gaps together. The last year may be short.

    It has the survival function of the time to the first permanent outage, in any channel. The duty
    cycle is a mean, as a median hides a loss that fewer than half of the missions have had.
    """
    record, estimator = measure.setup.record, Estimator(measure.setup.is_monte_carlo)
    edges, missing = record.year_edges(), counts[BY_YEAR]
    return [
        {
            "year": year + 1,
            "mean_duty_cycle_pct": estimator.mean(
                (span - missing[:, place, year]) * 100.0 / span, (0, 100)
            ),
            "p_no_permanent_loss": estimator.probability(
                counts["first_permanent_loss"] >= edges[year + 1]
            ),
            "days": span * record.dt / DAY,
            **setting_columns(setting),
        }
        for place, setting in enumerate(measure.settings)
        for year, span in enumerate(np.diff(edges).tolist())
    ]


def _parse_masks(value: object, name: str) -> int:
    is_all = str(value).strip().lower() == "all"
    return limits.REALIZATIONS.most if is_all else units.parse_integer(value, name)


@dataclass(frozen=True)
class ListingOptions:
    """The option that says how many missions gaps.csv lists."""

    masks: int | None = option(
        "N|all",
        "How many realizations gaps.csv lists. Default: 1, or as many as the run lists.",
        _parse_masks,
        write=None,
    )

    def count(self, study_input: Input) -> int:
        """How many of the missions of this input are listed."""
        if self.masks is None:
            return study_input.run.masks if study_input.run else 1
        return min(self.masks, study_input.setup.realizations)


def outage_tables(study_input: Input, count: int) -> Iterator[Table]:
    """Each outage of the first `count` missions, once for each channel that it names.

    If the scenario has operational keys, such as a queue, each row also says when the event was
    due, how long it waited, and which source triggered it.
    """
    setup, scenario = study_input.setup, study_input.scenario
    audited = bool(scenario and scenario.is_operated)
    missions = with_sampler_options(study_input, SamplerOptions(audited=audited)).missions
    header = dict.fromkeys(("realization", "gap_type", "source", "channel"))
    audit_header: Table = {name: [] for name in _AUDIT_COLUMNS if audited}
    yield {**_table(header, NO_GAPS.start, NO_GAPS.end, setup), **audit_header}
    for mission in _first(missions, count):
        groups: dict[tuple[str, str, str], list[Outages]] = {}
        for outages in mission.outages:
            for channel in channel_names(outages.channels):
                groups.setdefault((outages.gap_type, outages.source, channel), []).append(outages)
        for key, group in groups.items():
            labels = dict(zip(header, (mission.realization, *key), strict=True))
            start = _joined([outages.start for outages in group])
            end = _joined([outages.end for outages in group])
            order = start.argsort(kind="stable")
            audit = _audit_columns(group, setup.record.t0) if audited else {}
            for block in _blocks(len(order)):
                rows = order[block]
                further = {name: column[rows] for name, column in audit.items()}
                yield {**_table(labels, start[rows], end[rows], setup), **further}


def tdi_gap_tables(missions: Missions, count: int, pipeline: Pipeline) -> Iterator[Table]:
    """Each gap after TDI of the first `count` missions, for each gap type and TDI setting."""
    setup = missions.setup
    header = dict.fromkeys(("realization", "gap_type", *SETTING_COLUMNS))
    yield _table(header, NO_GAPS.start, NO_GAPS.end, setup)
    for mission in _first(missions, count):
        for gap_type in setup.gap_types:
            losses = pipeline.losses(mission.telemetry(gap_type))
            for setting, loss in zip(pipeline.settings, losses, strict=True):
                labels = {"realization": mission.realization, "gap_type": gap_type}
                labels |= setting_columns(setting)
                for rows in _blocks(len(loss)):
                    yield _table(labels, loss.start[rows], loss.end[rows], setup)
            del losses, loss  # they may be large, so free them before the next are made


def _first(missions: Missions, count: int) -> Iterator[Mission]:
    with progress.track("masks", count) as advance:
        for mission in one_by_one(missions, range(count)):
            yield mission
            advance(1)


def _table(labels: Row, start: Ints, end: Ints, setup: MissionSetup) -> Table:
    """The gaps in samples, in seconds and, if the mission has a start date, as dates."""
    dates = date_columns(start, end, setup.record, setup.start_date)
    return {**gap_table(labels, start, end, setup.record), **dates}


def _joined(parts: list[Ints]) -> Ints:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _blocks(rows: int) -> Iterator[slice]:
    return (slice(first, first + _ROWS_AT_ONCE) for first in range(0, rows, _ROWS_AT_ONCE))


def _audit_columns(group: list[Outages], t0: float) -> Arrays:
    audits = [outages.audit for outages in group if outages.audit]
    columns = (
        t0 + np.concatenate([audit.due for audit in audits]),
        np.concatenate([audit.wait for audit in audits]),
        np.concatenate([np.full(len(audit.due), audit.trigger, object) for audit in audits]),
    )
    return dict(zip(_AUDIT_COLUMNS, columns, strict=True))
