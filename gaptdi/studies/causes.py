"""What each source of gaps costs, alone and among the others."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from gaptdi.base import limits
from gaptdi.base.options import describe, parse, takes
from gaptdi.base.units import DAY
from gaptdi.core.channels import Channels
from gaptdi.core.cohort import Cohort
from gaptdi.core.gaps import Floats, Gaps
from gaptdi.core.mission import Mission, Outages, Telemetry, in_any_channel, telemetry_of
from gaptdi.core.tables import Row, Table, from_rows
from gaptdi.inputs.source import InputLike, open_input
from gaptdi.inputs.tdi_options import parse_tdi
from gaptdi.montecarlo.runner import Arrays, for_each
from gaptdi.montecarlo.workers import Workers
from gaptdi.stats.estimator import Estimator
from gaptdi.store.result import Result
from gaptdi.studies.common.results import result_of
from gaptdi.studies.common.running import measure_missions, set_up_tdi
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import Tdi, setting_columns

_HEADER = ("gap_type", "source", "variable", "order", "evaluation", "mean_days_regained")


@takes(Tdi, Workers)
def causes(source: InputLike = None, **keywords: Any) -> Result:
    """Find what each source of gaps costs, alone and among the others.

    Parameters
    ----------
    source : Scenario, Recording, Result, path or name, optional
        A scenario, a stored run or a file of gaps. By default it is the newest run in results/.

    Returns
    -------
    Result
        With the tables summary and totals. Costs are means over the missions, in days.

    Examples
    --------
    >>> summary = gaptdi.causes(gaptdi.load_scenario("baseline", realizations=20)).summary
    >>> summary.sort_values("mean_days_regained").source.iloc[-1]
    'environmental'
    """
    tdi = parse_tdi(keywords)
    given = open_input(source, wanted=tdi)
    pipeline = set_up_tdi(tdi, given.outline)
    measure = Causes(pipeline)
    found = measure_missions(given, parse(Workers, keywords), measure)
    return result_of("causes", given, describe(pipeline.tdi), measure.tables(found), found)


class Causes:
    """Measures the samples missing with all sources, with each alone, and without each.

    The last axis of these arrays has the telemetry first, and then each setting.
    """

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline, self._outline = pipeline, pipeline.outline
        remedy = "Group the values of its source column."
        limits.SOURCES.check(len(self._outline.sources), self._outline.name, remedy)
        # What TDI loses with no gap at all, under --count-edges, is no source's doing.
        self._idle = self._missing({})

    def _missing(self, telemetry: Telemetry) -> list[int]:
        """Samples missing in the telemetry, then in each setting."""
        losses = self._pipeline.losses(telemetry)
        return [in_any_channel(telemetry).samples, *(loss.samples for loss in losses)]

    def __call__(self, cohort: Cohort) -> Arrays:
        return for_each(cohort, self._of_mission)

    def _of_mission(self, mission: Mission) -> dict[str, Any]:
        own: dict[tuple[str, str], list[Outages]] = {key: [] for key in self._outline.sources}
        for outage in mission.outages:
            own[outage.gap_type, outage.source].append(outage)
        each = [telemetry_of(outages) for outages in own.values()]
        return {
            "source_events": [sum(len(o.start) for o in outages) for outages in own.values()],
            "missing_together": self._missing(mission.telemetry()),
            "missing_alone": [self._missing(telemetry) for telemetry in each],
            "missing_without": [self._missing(telemetry) for telemetry in _all_but_one(each, {})],
        }

    def tables(self, found: Arrays) -> dict[str, Table]:
        """The tables summary and totals."""
        total, events = found["missing_together"], found["source_events"]
        alone, without = found["missing_alone"], found["missing_without"]
        outline, estimator = self._outline, Estimator(self._outline.drawn)
        shape = (len(total), len(outline.sources), total.shape[1])
        to_days = outline.record.dt / DAY
        own: Floats = (alone.reshape(shape) - self._idle) * to_days
        regained: Floats = (total[:, None] - without.reshape(shape)) * to_days
        lost = total * to_days
        rows, totals = [], []
        for place, setting in enumerate(self._pipeline.settings, 1):
            label = setting_columns(setting)
            downtime, added = own[..., 0], own[..., place] - own[..., 0]
            # Each source's covariance with the whole, as a share of the sum of those.
            swing = (lost[:, place] - lost[:, place].mean())[:, None]
            scatter = (own[..., place] - own[..., place].mean(axis=0)) * swing
            for i, (gap_type, source) in enumerate(outline.sources):
                gain = regained[:, i, place]
                row: Row = {"gap_type": gap_type, "source": source, **label}
                row |= estimator.mean("mean_days_regained", gain)
                row["realizations"] = outline.realizations
                row |= estimator.mean("mean_events", events[:, i], (0, math.inf))
                row |= estimator.mean("mean_downtime_days", downtime[:, i], (0, math.inf))
                row |= estimator.mean("mean_data_lost_days", added[:, i])
                row |= estimator.mean("mean_overlap_days", own[:, i, place] - gain)
                for name, part in (
                    ("downtime", downtime),
                    ("data_lost", added),
                    ("scatter", scatter),
                ):
                    row |= estimator.ratio(f"{name}_share_pct", 100 * part[:, i], part.sum(axis=1))
                rows.append(row)
            totals.append(
                label
                | estimator.mean("mean_days_summed_alone", own[..., place].sum(axis=1))
                | estimator.mean("mean_days_together", lost[:, place])
                | {"days_without_any_source": self._idle[place] * to_days}
                | estimator.mean("mean_days_regained_summed", regained[..., place].sum(axis=1))
            )
        return {"summary": from_rows(rows, _HEADER), "totals": from_rows(totals)}


def _all_but_one(parts: Sequence[Telemetry], others: Telemetry) -> Iterator[Telemetry]:
    """For each part, the union of the rest and `others`. Halving keeps few unions in memory."""
    if len(parts) < 2:
        yield from [others] * len(parts)
        return
    left, right = parts[: len(parts) // 2], parts[len(parts) // 2 :]
    for half, rest in ((left, right), (right, left)):
        groups: dict[Channels, list[Gaps]] = {}
        for telemetry in (others, *rest):
            for channels, gaps in telemetry.items():
                groups.setdefault(channels, []).append(gaps)
        yield from _all_but_one(half, {key: Gaps.union(gaps) for key, gaps in groups.items()})
