"""List the gaps of the first few missions, as the table gaps.csv.

Before time-delay interferometry (TDI) the table has a row for each outage and channel. After TDI it
has a row for each gap of the variable. These tables can have millions of rows, so they are yielded
in parts, of which the first has the columns and no rows.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gaptdi.base import limits, progress, units
from gaptdi.base.arrays import Ints
from gaptdi.base.options import option
from gaptdi.core.batch import Missions, one_by_one
from gaptdi.core.channels import channel_names
from gaptdi.core.gaps import NO_GAPS
from gaptdi.core.mission import Mission, MissionSetup, Outages
from gaptdi.core.tables import Row, Table, date_columns, gap_table
from gaptdi.io.inputs import Input
from gaptdi.measures.running import with_sampler_options
from gaptdi.montecarlo.runner import Arrays
from gaptdi.simulation.sampler import SamplerOptions
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import SETTING_COLUMNS, setting_columns

_ROWS_AT_ONCE = 1 << 18
_AUDIT_COLUMNS = ("due_s", "wait_s", "triggered_by")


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
