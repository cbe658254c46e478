"""The gaps of single realizations, as tables. These are big, so they come in parts."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gaptdi.base import limits, progress, units
from gaptdi.base.options import option
from gaptdi.core.channels import channel_names
from gaptdi.core.cohort import Missions, one_by_one
from gaptdi.core.gaps import NO_GAPS, Ints
from gaptdi.core.mission import Mission, Outages, Outline
from gaptdi.core.tables import Row, Table, date_columns, gap_table
from gaptdi.inputs.source import Input
from gaptdi.sampling.default import Extras
from gaptdi.studies.common.running import with_extras
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import setting_columns

_AUDIT_COLUMNS = ("due_s", "wait_s", "triggered_by")


def _parse_masks(value: object, name: str) -> int:
    every = str(value).strip().lower() == "all"
    return limits.REALIZATIONS.most if every else units.parse_integer(value, name)


@dataclass(frozen=True)
class Listing:
    """The option that says how much goes into gaps.csv."""

    masks: int | None = option(
        "N|all",
        "How many realizations gaps.csv lists. Default: 1, or as many as the run lists.",
        _parse_masks,
        write=None,
    )

    def count(self, given: Input) -> int:
        """How many of these missions are listed."""
        if self.masks is None:
            return given.run.masks if given.run else 1
        return min(self.masks, given.outline.realizations)


def _first(missions: Missions, count: int) -> Iterator[Mission]:
    with progress.track("masks", count) as advance:
        for mission in one_by_one(missions, range(count)):
            yield mission
            advance(1)


def _dated(labels: Row, start: Ints, end: Ints, outline: Outline) -> Table:
    dates = date_columns(start, end, outline.record, outline.start_date)
    return {**gap_table(labels, start, end, outline.record), **dates}


def outage_tables(given: Input, count: int) -> Iterator[Table]:
    """Each event of each source, once for each channel that it names.

    In a scenario that goes beyond the paper's model, each also says how it came to be there.
    """
    outline, audited = given.outline, bool(given.scenario and given.scenario.is_operated)
    header = dict.fromkeys(("realization", "gap_type", "source", "channel"))
    audit_header: Table = {name: [] for name in _AUDIT_COLUMNS if audited}
    yield {**_dated(header, NO_GAPS.start, NO_GAPS.end, outline), **audit_header}
    for mission in _first(with_extras(given, Extras(audited=audited)).missions, count):
        parts: dict[tuple[str, str, str], list[Outages]] = {}
        for outages in mission.outages:
            for channel in channel_names(outages.channels):
                parts.setdefault((outages.gap_type, outages.source, channel), []).append(outages)
        for key, own in parts.items():
            start = np.concatenate([outages.start for outages in own])
            end = np.concatenate([outages.end for outages in own])
            order = start.argsort(kind="stable")
            labels = dict(zip(header, (mission.realization, *key), strict=True))
            audit = _audit_columns(own, order, outline.record.t0) if audited else {}
            yield {**_dated(labels, start[order], end[order], outline), **audit}


def _audit_columns(parts: list[Outages], order: Ints, t0: float) -> Table:
    audits = [outages.audit for outages in parts if outages.audit]
    columns = (
        t0 + np.concatenate([audit.due for audit in audits]),
        np.concatenate([audit.wait for audit in audits]),
        np.concatenate([np.full(len(audit.due), audit.trigger, object) for audit in audits]),
    )
    return {name: column[order] for name, column in zip(_AUDIT_COLUMNS, columns, strict=True)}


def tdi_gap_tables(missions: Missions, count: int, pipeline: Pipeline) -> Iterator[Table]:
    """Each gap after TDI, for each gap type and setting."""
    outline = missions.outline
    header = dict.fromkeys(("realization", "gap_type", "variable", "order", "evaluation"))
    yield _dated(header, NO_GAPS.start, NO_GAPS.end, outline)
    for mission in _first(missions, count):
        for gap_type in outline.gap_types:
            losses = pipeline.losses(mission.telemetry(gap_type))
            for setting, loss in zip(pipeline.settings, losses, strict=True):
                labels = {"realization": mission.realization, "gap_type": gap_type}
                yield _dated(labels | setting_columns(setting), loss.start, loss.end, outline)
