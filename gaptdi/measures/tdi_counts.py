"""What each mission misses after TDI.

Where TDI only makes each gap end later, the totals follow from the sorted edges alone. Otherwise
the gaps of a whole cohort go through the pipeline together, on one line.
"""

import itertools
from collections.abc import Mapping
from dataclasses import replace

from gaptdi.base.arrays import Ints
from gaptdi.core.batch import Batch
from gaptdi.core.gaps import Gaps
from gaptdi.core.mission import Telemetry
from gaptdi.core.timeline import ConcatenatedTimeline
from gaptdi.core.worst_window import most_missing
from gaptdi.measures.telemetry_counts import side_by_side
from gaptdi.montecarlo.runner import Arrays
from gaptdi.tdi.closed_form import Estimate
from gaptdi.tdi.filling import filled_starts
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import Setting
from gaptdi.tdi.variables import lookup

MICHELSON_SETS = ("all_michelson", "any_michelson")
_WORTH_THE_EDGES = 0.8
"""The edges are used if they serve this share of a cohort. The rest go one by one."""


class TdiCounts:
    """Measures `tdi_gaps` and `tdi_missing_samples`, in the shape (missions, gap types, settings).

    It adds `filled_gaps` if short gaps are filled, and `tdi_protected_missing_samples` if there
    are protected windows. If gaps differ between channels it adds `all_michelson_missing_samples`
    and `any_michelson_missing_samples`, unless `michelsons` is false. If the requirement has a
    window it adds `tdi_worst_window_missing_samples`.
    """

    def __init__(self, pipeline: Pipeline, *, michelsons: bool = True) -> None:
        self.setup, self.settings = pipeline.setup, pipeline.settings
        self.method = pipeline.tdi.method
        self._counts_filled = bool(pipeline.tdi.fill_below)
        self._counts_protected = self.setup.protected and self.method == "exact"
        self._counts_michelsons = (
            michelsons
            and self.setup.channels_differ
            and all(setting.order for setting in self.settings)
        )
        self._pipeline = pipeline
        if self._counts_michelsons:
            further = [_michelsons_beside(setting).values() for setting in self.settings]
            every = dict.fromkeys(itertools.chain(self.settings, *further))
            self._pipeline = pipeline.with_settings(list(every))

    def __call__(self, batch: Batch) -> Arrays:
        gap_types = self.setup.gap_types
        if len(gap_types) == 2:  # one type, and "all", which is the same again
            return side_by_side([self._of_type(batch, "all")] * 2)
        return side_by_side([self._of_type(batch, gap_type) for gap_type in gap_types])

    def _of_type(self, batch: Batch, gap_type: str) -> Arrays:
        found = self._from_edges(batch, gap_type)
        return found or self._through_pipeline(batch.telemetry(gap_type), batch.timeline)

    def _from_edges(self, batch: Batch, gap_type: str) -> Arrays | None:
        if self._counts_filled or self._counts_protected or self.setup.window_samples:
            return None
        footprints = self._pipeline.plain_footprints(batch.channel_sets(gap_type))
        if footprints is None:
            return None
        # A gap no longer than a hole in its footprint leaves good samples within its reach.
        edges = batch.edges(gap_type)
        holds = edges.longer_than(max(footprint.widest_hole for footprint in footprints))
        if holds.mean() < _WORTH_THE_EDGES:
            return None
        growths = [int(footprint.end[-1]) - 1 for footprint in footprints]
        by_growth = {growth: edges.totals(growth) for growth in set(growths)}
        totals = dict(
            zip(self._pipeline.settings, map(by_growth.__getitem__, growths), strict=True)
        )
        missing = {setting: own.missing for setting, own in totals.items()}
        counts = side_by_side(
            [
                {"tdi_gaps": totals[setting].gaps, **self._missing(setting, missing)}
                for setting in self.settings
            ]
        )
        alone = ConcatenatedTimeline(1, self.setup.record.samples)
        for row in (~holds).nonzero()[0]:
            telemetry = batch.missions[row].telemetry(gap_type)
            for name, own in self._through_pipeline(telemetry, alone).items():
                counts[name][row] = own[0]
        return counts

    def _through_pipeline(self, telemetry: Telemetry, line: ConcatenatedTimeline) -> Arrays:
        """The counts of the missions on a line, in the shape (missions, settings)."""
        pipeline = self._pipeline.for_missions(line.missions)
        losses: dict[Setting, Gaps | Estimate]
        missing = {}
        if self._counts_michelsons:  # of those only the totals are needed
            pieces = dict(zip(pipeline.settings, pipeline.pieces(telemetry), strict=True))
            losses = {own: line.clip(Gaps.union(pieces.pop(own))) for own in self.settings}
            missing = {setting: line.missing_in_any(own) for setting, own in pieces.items()}
        else:
            losses = dict(zip(pipeline.settings, pipeline.losses(telemetry), strict=True))
        missing |= {setting: pipeline.missing(loss) for setting, loss in losses.items()}
        shared = {}
        if self._counts_filled:
            shared["filled_gaps"] = line.count(filled_starts(telemetry, pipeline.fill_samples))
        by_setting = []
        for setting in self.settings:
            loss = losses[setting]
            counts = {"tdi_gaps": line.count(loss.start), **self._missing(setting, missing)}
            if self._counts_protected and isinstance(loss, Gaps):
                counts["tdi_protected_missing_samples"] = line.missing_in_windows(loss)
            if self.setup.window_samples and isinstance(loss, Gaps):
                worst = most_missing(loss, line, self.setup.window_samples)
                counts["tdi_worst_window_missing_samples"] = worst
            by_setting.append(counts | shared)
        return side_by_side(by_setting)

    def _missing(self, setting: Setting, missing: Mapping[Setting, Ints]) -> Arrays:
        """What a setting misses, and what the Michelson variables beside it do."""
        found = {"tdi_missing_samples": missing[setting]}
        if self._counts_michelsons:
            for name, michelsons in _michelsons_beside(setting).items():
                found[f"{name}_missing_samples"] = missing[michelsons]
        return found


def _michelsons_beside(setting: Setting) -> dict[str, Setting]:
    """All three and any one Michelson variable, computed as `setting` is."""
    generation = lookup(setting.variable).generation
    return {name: replace(setting, variable=f"{name}{generation}") for name in MICHELSON_SETS}
