"""The gaps of single realizations, as tables. These are big, so they come in parts."""

from collections.abc import Iterator

import numpy as np

from gaptdi.base import progress
from gaptdi.core.channels import channel_names
from gaptdi.core.cohort import Missions, one_by_one
from gaptdi.core.gaps import NO_GAPS, Ints
from gaptdi.core.mission import Mission
from gaptdi.core.tables import Table, gap_table
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import setting_columns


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
