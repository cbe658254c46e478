"""The measure of what each source costs, and its tables."""

import logging
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gaptdi.base import limits
from gaptdi.base.arrays import Floats, Ints
from gaptdi.base.units import DAY
from gaptdi.core.batch import Batch
from gaptdi.core.mission import telemetry_of
from gaptdi.core.tables import Row, Table, from_rows
from gaptdi.measures.cautions import FEWEST_OCCURRENCES
from gaptdi.measures.source_losses import losses_by_source, missing_samples
from gaptdi.montecarlo.runner import Arrays
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.source import SourceKey
from gaptdi.stats.estimator import Estimator
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import setting_columns

log = logging.getLogger(__name__)

_HEADER = ("gap_type", "source", "variable", "order", "evaluation", "mean_days_regained")


class _Costs(NamedTuple):
    """What was measured, in days. The axes are mission, source and then setting."""

    events: Ints
    together: Floats
    alone: Floats
    unshared: Floats
    """The time that no other source takes as well."""
    regained: Floats


class Causes:
    """Measures the samples missing with all sources, with each alone, and without each.

    `missing_without` takes a source's own outages away. `missing_redrawn` is the same, but for a
    source that others depend on, where it is of the mission drawn again without that source.
    The last axis of these arrays has the telemetry first, and then each setting.
    """

    def __init__(self, pipeline: Pipeline, scenario: Scenario | None = None) -> None:
        self._by_chance = _by_chance(scenario) if scenario else set()
        self._pipeline, self._setup = pipeline, pipeline.setup
        remedy = "Group the values of its source column."
        limits.SOURCES.check(len(self._setup.sources), self._setup.name, remedy)
        # What TDI loses with no gap at all, under --count-edges, is no source's doing.
        self._idle = missing_samples(pipeline, {})[0]

    def __call__(self, batch: Batch) -> Arrays:
        pipeline, sources = self._pipeline.for_missions(len(batch)), self._setup.sources
        by_source = batch.by_source()
        each = [telemetry_of(own.outages for own in by_source.get(key, [])) for key in sources]
        events = np.zeros((len(batch), len(sources)), np.int64)
        for place, key in enumerate(sources):
            for own in by_source.get(key, []):
                events[:, place] += np.diff(own.cuts)
        together, alone, without = losses_by_source(pipeline, each)
        redrawn = without.copy() if batch.without else without
        for key, again in batch.without.items():
            redrawn[:, sources.index(key)] = missing_samples(pipeline, again.telemetry("all"))
        return {
            "source_events": events,
            "missing_together": together,
            "missing_alone": alone,
            "missing_without": without,
            "missing_redrawn": redrawn,
        }

    def tables(self, found: Arrays) -> dict[str, Table]:
        """The tables summary and totals."""
        setup, estimator = self._setup, Estimator(self._setup.drawn)
        total, to_days = found["missing_together"], setup.record.dt / DAY
        shape = (len(total), len(setup.sources), total.shape[1])
        costs = _Costs(
            events=found["source_events"],
            together=total * to_days,
            alone=(found["missing_alone"].reshape(shape) - self._idle) * to_days,
            unshared=(total[:, None] - found["missing_without"].reshape(shape)) * to_days,
            regained=(total[:, None] - found["missing_redrawn"].reshape(shape)) * to_days,
        )
        unseen = self._unseen(costs.events)
        rows, totals = [], []
        for place, setting in enumerate(self._pipeline.settings, 1):
            label = setting_columns(setting)
            for key, row in zip(setup.sources, self._rows(costs, place), strict=True):
                if key in unseen:
                    row |= {name: math.nan for name in row if name.endswith(("_low", "_high"))}
                rows.append({"gap_type": key[0], "source": key[1], **label, **row})
            regained = costs.regained[..., place].sum(axis=1)
            totals.append(
                label
                | estimator.mean("mean_days_summed_alone", costs.alone[..., place].sum(axis=1))
                | estimator.mean("mean_days_together", costs.together[:, place])
                | {"days_without_any_source": self._idle[place] * to_days}
                | estimator.mean("mean_days_regained_summed", regained)
            )
        return {"summary": from_rows(rows, _HEADER), "totals": from_rows(totals)}

    def _rows(self, costs: _Costs, place: int) -> Iterator[Row]:
        """The figures of each source, in the setting at `place`."""
        estimator = Estimator(self._setup.drawn)
        alone, together = costs.alone[..., place], costs.together[:, place]
        downtime = costs.alone[..., 0]
        # How much of the difference between one mission and another comes from each source.
        swing = (together - estimator.mean_value(together))[:, None]
        parts = {
            "downtime": downtime,
            "data_lost": alone - downtime,
            "scatter": (alone - alone.mean(axis=0)) * swing,
        }
        wholes = {name: part.sum(axis=1) for name, part in parts.items()}
        for i in range(len(self._setup.sources)):
            row = estimator.mean("mean_days_regained", costs.regained[:, i, place])
            row["realizations"] = self._setup.realizations
            row |= estimator.mean("mean_events", costs.events[:, i], (0, math.inf))
            row |= estimator.mean("mean_downtime_days", downtime[:, i], (0, math.inf))
            row |= estimator.mean("mean_data_lost_days", parts["data_lost"][:, i])
            row |= estimator.mean("mean_overlap_days", alone[:, i] - costs.unshared[:, i, place])
            for name, part in parts.items():
                row |= estimator.ratio(f"{name}_share_pct", 100 * part[:, i], wholes[name])
            yield row

    def _unseen(self, events: Ints) -> set[SourceKey]:
        """The sources that could have occurred and never did. The user is told of rare ones."""
        unseen, count = set(), self._setup.realizations
        for place, key in enumerate(self._setup.sources):
            missions = np.count_nonzero(events[:, place])
            if key not in self._by_chance or missions >= min(FEWEST_OCCURRENCES, count):
                continue
            if missions:
                found = f"occurred in only {missions} of the {count:,} missions, so its figures"
                found += " are rougher than their intervals say"
            else:
                unseen.add(key)
                found = f"never occurred in the {count:,} missions, so its cost is not known"
                found += ", and has no interval"
            log.warning("%s.%s %s. Draw more --realizations.", *key, found)
        return unseen


def _by_chance(scenario: Scenario) -> set[SourceKey]:
    """The sources that may or may not occur in a mission."""
    events = scenario.usual_events
    return {source.key for source in scenario.sources if source.is_random and events[source.key]}
