"""The gaps of single realizations, as tables. These are big, so they come in parts."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaptdi.base import limits, progress, units
from gaptdi.base.arrays import Ints
from gaptdi.base.options import option
from gaptdi.core.batch import Missions, one_by_one
from gaptdi.core.channels import channel_names
from gaptdi.core.gaps import NO_GAPS
from gaptdi.core.mission import Mission, MissionSetup, Outages
from gaptdi.core.tables import Row, Table, date_columns, gap_table
from gaptdi.io.inputs import Input
from gaptdi.measures.running import with_extras
from gaptdi.simulation.sampler import SamplerOptions
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import setting_columns

_ROWS_AT_ONCE = 1 << 18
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
        return min(self.masks, given.setup.realizations)


def _first(missions: Missions, count: int) -> Iterator[Mission]:
    with progress.track("masks", count) as advance:
        for mission in one_by_one(missions, range(count)):
            yield mission
            advance(1)


def _dated(labels: Row, start: Ints, end: Ints, setup: MissionSetup) -> Table:
    dates = date_columns(start, end, setup.record, setup.start_date)
    return {**gap_table(labels, start, end, setup.record), **dates}


def outage_tables(given: Input, count: int) -> Iterator[Table]:
    """Each event of each source, once for each channel that it names.

    In a scenario that goes beyond the paper's model, each also says how it came to be there.
    """
    setup, audited = given.setup, bool(given.scenario and given.scenario.is_operated)
    header = dict.fromkeys(("realization", "gap_type", "source", "channel"))
    audit_header: Table = {name: [] for name in _AUDIT_COLUMNS if audited}
    yield {**_dated(header, NO_GAPS.start, NO_GAPS.end, setup), **audit_header}
    for mission in _first(with_extras(given, SamplerOptions(audited=audited)).missions, count):
        parts: dict[tuple[str, str, str], list[Outages]] = {}
        for outages in mission.outages:
            for channel in channel_names(outages.channels):
                parts.setdefault((outages.gap_type, outages.source, channel), []).append(outages)
        for key, own in parts.items():
            labels = dict(zip(header, (mission.realization, *key), strict=True))
            start, end = _joined([o.start for o in own]), _joined([o.end for o in own])
            order = start.argsort(kind="stable")
            audit = _audit_columns(own, setup.record.t0) if audited else {}
            for block in _blocks(len(order)):
                rows = order[block]
                further = {name: column[rows] for name, column in audit.items()}
                yield {**_dated(labels, start[rows], end[rows], setup), **further}


def _joined(parts: list[Ints]) -> Ints:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _blocks(rows: int) -> Iterator[slice]:
    return (slice(first, first + _ROWS_AT_ONCE) for first in range(0, rows, _ROWS_AT_ONCE))


def _audit_columns(parts: list[Outages], t0: float) -> dict[str, NDArray[Any]]:
    audits = [outages.audit for outages in parts if outages.audit]
    columns = (
        t0 + np.concatenate([audit.due for audit in audits]),
        np.concatenate([audit.wait for audit in audits]),
        np.concatenate([np.full(len(audit.due), audit.trigger, object) for audit in audits]),
    )
    return dict(zip(_AUDIT_COLUMNS, columns, strict=True))


def tdi_gap_tables(missions: Missions, count: int, pipeline: Pipeline) -> Iterator[Table]:
    """Each gap after TDI, for each gap type and setting."""
    setup = missions.setup
    header = dict.fromkeys(("realization", "gap_type", "variable", "order", "evaluation"))
    yield _dated(header, NO_GAPS.start, NO_GAPS.end, setup)
    for mission in _first(missions, count):
        for gap_type in setup.gap_types:
            losses = pipeline.losses(mission.telemetry(gap_type))
            for setting, loss in zip(pipeline.settings, losses, strict=True):
                labels = {"realization": mission.realization, "gap_type": gap_type}
                labels |= setting_columns(setting)
                for rows in _blocks(len(loss)):
                    yield _dated(labels, loss.start[rows], loss.end[rows], setup)
            del losses, loss  # before the next are made, as they may be large
