"""The gaps of single realizations, as tables. These are big, so they come in parts."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gaptdi import progress
from gaptdi.channels import channel_names
from gaptdi.cohort import Missions, one_by_one
from gaptdi.gaps import NO_GAPS, Ints
from gaptdi.mission import Mission
from gaptdi.record import Record
from gaptdi.study.tables import Row, Table, setting_columns
from gaptdi.tdi.pipeline import Pipeline


def gap_table(labels: Row, start: Ints, end: Ints, record: Record) -> Table:
    table: dict[str, Any] = {
        name: np.broadcast_to(np.array(value, dtype=object), len(start))
        for name, value in labels.items()
    }
    edges = {"start_sample": start, "end_sample": end}
    return table | edges | {"start_s": record.times(start), "end_s": record.times(end)}


def _first(missions: Missions, count: int) -> Iterator[Mission]:
    with progress.track("masks", count) as advance:
        for mission in one_by_one(missions, range(count)):
            yield mission
            advance(1)


def outage_tables(missions: Missions, count: int) -> Iterator[Table]:
    """Each event of each source, once for each channel that it names."""
    record = missions.outline.record
    header = dict.fromkeys(("realization", "gap_type", "source", "channel"))
    yield gap_table(header, NO_GAPS.start, NO_GAPS.end, record)
    for mission in _first(missions, count):
        parts: dict[tuple[str, str, str], list[tuple[Ints, Ints]]] = {}
        for outage in mission.outages:
            for channel in channel_names(outage.channels):
                key = (outage.gap_type, outage.source, channel)
                parts.setdefault(key, []).append((outage.start, outage.end))
        for key, ranges in parts.items():
            start, end = (np.concatenate(edges) for edges in zip(*ranges, strict=True))
            order = start.argsort(kind="stable")
            labels = dict(zip(header, (mission.realization, *key), strict=True))
            yield gap_table(labels, start[order], end[order], record)


def tdi_tables(missions: Missions, count: int, pipeline: Pipeline) -> Iterator[Table]:
    outline = missions.outline
    header = dict.fromkeys(("realization", "gap_type", "variable", "order", "evaluation"))
    yield gap_table(header, NO_GAPS.start, NO_GAPS.end, outline.record)
    for mission in _first(missions, count):
        for gap_type in outline.gap_types:
            losses = pipeline.losses(mission.telemetry(gap_type))
            for setting, loss in zip(pipeline.settings, losses, strict=True):
                labels = {"realization": mission.realization, "gap_type": gap_type}
                yield gap_table(
                    labels | setting_columns(setting), loss.start, loss.end, outline.record
                )
