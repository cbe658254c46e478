"""The gaps of single realizations, as tables. These are big, so they come in parts."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gaptdi.base import limits, progress, units
from gaptdi.base.options import option
from gaptdi.core.channels import channel_names
from gaptdi.core.cohort import Missions, one_by_one
from gaptdi.core.gaps import NO_GAPS, Ints
from gaptdi.core.mission import Mission
from gaptdi.core.tables import Table, gap_table
from gaptdi.inputs.source import Input
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import setting_columns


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


def tdi_gap_tables(missions: Missions, count: int, pipeline: Pipeline) -> Iterator[Table]:
    """Each gap after TDI, for each gap type and setting."""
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
