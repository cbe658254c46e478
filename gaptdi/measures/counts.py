"""Count the gaps and the missing samples of each mission, before and after TDI.

Time-delay interferometry (TDI) combines delayed copies of the telemetry, so one missing sample
spoils several samples of a TDI variable. The set of those is its footprint. Each class here is a
measure: it takes a batch of missions, and returns arrays whose first axis is the mission. The gap
types, such as planned and unplanned, are counted apart. The last type is "all", which unites them.

The counts after TDI are exact, and are found in one of two ways. If TDI only makes each gap end a
fixed number of samples later, they follow from the gaps' sorted starts and ends, or *edges*.
Otherwise the whole batch goes through the TDI pipeline at once, with the missions laid end to end.
"""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from gaptdi.base.arrays import Ints
from gaptdi.core.batch import Batch
from gaptdi.core.channels import Channels
from gaptdi.core.gaps import Gaps
from gaptdi.core.mission import MissionSetup, Telemetry, in_any_channel
from gaptdi.core.timeline import STRIDE, ConcatenatedTimeline, most_missing
from gaptdi.measures.compliance import MARGINS, margins
from gaptdi.measures.requirement import WORST_WINDOW
from gaptdi.montecarlo.runner import Arrays
from gaptdi.tdi.pipeline import Pipeline, filled_starts
from gaptdi.tdi.settings import Setting
from gaptdi.tdi.variables import lookup

MICHELSON_SETS = ("all_michelson", "any_michelson")
"""The time with all three of X, Y and Z, and the time with at least one of them."""
BY_YEAR = "tdi_year_missing_samples"
_LEAST_SHARE_FOR_EDGES = 0.8
"""The edges are used if they serve this share of a batch. The other missions go one by one."""


def side_by_side(parts: list[Arrays]) -> Arrays:
    """Join arrays of the same names along a new second axis."""
    return {name: np.stack([part[name] for part in parts], axis=1) for name in parts[0]}


def michelson_settings(setting: Setting) -> dict[str, Setting]:
    """Each of `MICHELSON_SETS`, with the generation, the order and the evaluation of `setting`."""
    generation = lookup(setting.variable).generation
    return {name: replace(setting, variable=f"{name}{generation}") for name in MICHELSON_SETS}


@dataclass(frozen=True)
class TelemetryCounts:
    """Measures `gaps` and `missing_samples` before TDI, in the shape (missions, gap types).

    With protected windows it adds `protected_samples` and `protected_missing_samples`. If the
    requirement has a window it adds `worst_window_missing_samples`. If several requirements are
    listed it adds `MARGINS`: the percentage points by which each is met, negative for a miss.
    """

    setup: MissionSetup

    def __call__(self, batch: Batch) -> Arrays:
        return side_by_side([self._count(batch, gap_type) for gap_type in self.setup.gap_types])

    def _count(self, batch: Batch, gap_type: str) -> Arrays:
        setup, timeline = self.setup, batch.timeline
        if not (setup.protected or setup.window_samples or setup.requirements):
            totals = batch.edges(gap_type).totals()  # quicker than uniting the gaps
            return {"gaps": totals.gaps, "missing_samples": totals.missing}
        gaps = in_any_channel(batch.telemetry(gap_type))
        counts: Arrays = {
            "gaps": timeline.count(gaps.start),
            "missing_samples": timeline.missing(gaps),
        }
        if setup.protected:
            counts["protected_samples"] = timeline.missing(timeline.protected)
            counts["protected_missing_samples"] = timeline.missing_in_windows(gaps)
        if setup.window_samples:
            worst = most_missing(gaps, timeline, setup.window_samples)
            counts["worst_window_missing_samples"] = worst
        if setup.requirements:
            counts[MARGINS] = margins(setup, batch, gap_type, [gaps])[:, 0]
        return counts


class TdiCounts:
    """Measures `tdi_gaps` and `tdi_missing_samples`, in the shape (missions, gap types, settings).

    A setting is one TDI variable, at one interpolation order, in one evaluation. The measure adds
    `filled_gaps` if short gaps are filled, `tdi_protected_missing_samples` if there are protected
    windows, and `tdi_worst_window_missing_samples` if the requirement has a window. If gaps differ
    between channels it adds the missing samples of `MICHELSON_SETS`, unless `michelsons` is false.
    With `by_year` it adds `BY_YEAR`, for all gaps together, as (missions, settings, years).
    If several requirements are listed it adds `MARGINS`, with the prefix `tdi_`.
    """

    def __init__(
        self, pipeline: Pipeline, *, michelsons: bool = True, by_year: bool = False
    ) -> None:
        self.setup, self.settings = pipeline.setup, pipeline.settings
        self.method = pipeline.tdi.method
        self._counts_filled = bool(pipeline.tdi.fill_below)
        self._counts_protected = self.setup.protected and self.method == "exact"
        all_are_tdi = all(setting.order for setting in self.settings)  # telemetry has no order
        self._counts_michelsons = michelsons and self.setup.channels_differ and all_are_tdi
        self._pipeline = pipeline
        self._footprints: dict[frozenset[Channels], list[Gaps] | None] = {}
        self._year_edges = self.setup.record.year_edges() if by_year else None
        if self._counts_michelsons:
            further = [michelson_settings(setting).values() for setting in self.settings]
            settings = dict.fromkeys(itertools.chain(self.settings, *further))
            self._pipeline = pipeline.with_settings(list(settings))

    def __call__(self, batch: Batch) -> Arrays:
        types, of_all = self.setup.gap_types[:-1], self._count(batch, "all")
        by_year = {BY_YEAR: of_all.pop(BY_YEAR)} if BY_YEAR in of_all else {}
        # If there is only one type, its gaps are all the gaps.
        by_type = [of_all] if len(types) == 1 else [self._count(batch, each) for each in types]
        return side_by_side([*by_type, of_all]) | by_year

    def _count(self, batch: Batch, gap_type: str) -> Arrays:
        if counts := self._from_edges(batch, gap_type):
            return counts
        counts, masks = self._through_pipeline(batch.telemetry(gap_type), batch.timeline, gap_type)
        if self.setup.requirements:
            counts[f"tdi_{MARGINS}"] = margins(self.setup, batch, gap_type, masks)
        return counts

    def _from_edges(self, batch: Batch, gap_type: str) -> Arrays | None:
        """The counts by the quick way, as (missions, settings). None if that way does not apply."""
        needs_masks = self._counts_protected or self.setup.window_samples or self.setup.requirements
        if needs_masks or self._counts_filled:
            return None
        channel_sets = frozenset(batch.channel_sets(gap_type))
        if channel_sets not in self._footprints:
            self._footprints[channel_sets] = self._pipeline.plain_footprints({*channel_sets})
        footprints = self._footprints[channel_sets]
        if footprints is None:
            return None
        # A footprint may have holes. Only a gap that is longer than those grows into one solid gap.
        edges = batch.edges(gap_type)
        is_solid = edges.longer_than(max(footprint.widest_hole for footprint in footprints))
        if is_solid.mean() < _LEAST_SHARE_FOR_EDGES:
            return None
        growths = [int(footprint.end[-1]) - 1 for footprint in footprints]
        by_growth = {growth: edges.totals(growth) for growth in set(growths)}
        totals = dict(zip(self._pipeline.settings, (by_growth[g] for g in growths), strict=True))
        missing = {setting: total.missing for setting, total in totals.items()}
        counts = side_by_side([self._totals(s, totals[s].gaps, missing) for s in self.settings])
        if self._year_edges is not None and gap_type == "all":
            by_year = (
                edges.missing_between(batch.timeline, self._year_edges, growth)
                for growth in growths[: len(self.settings)]
            )
            counts[BY_YEAR] = np.stack(list(by_year), axis=1)
        one_mission = ConcatenatedTimeline(1, self.setup.record.samples)
        for row in (~is_solid).nonzero()[0]:
            telemetry = batch.missions[row].telemetry(gap_type)
            for name, values in self._through_pipeline(telemetry, one_mission, gap_type)[0].items():
                counts[name][row] = values[0]
        return counts

    def _through_pipeline(
        self, telemetry: Telemetry, timeline: ConcatenatedTimeline, gap_type: str
    ) -> tuple[Arrays, list[Gaps]]:
        """The counts by the general way, as (missions, settings), and each setting's mask.

        A setting's *loss* is its mask, which is the set of its missing samples. With the method
        "closed-form" it is only their total, so that there is no mask to return or to count in.
        """
        pipeline = self._pipeline.for_missions(timeline.missions)
        missing = {}
        if self._counts_michelsons:
            # A mask is a union of parts. The Michelson sets need only totals, so skip their union.
            parts = dict(zip(pipeline.settings, pipeline.mask_parts(telemetry), strict=True))
            masks = [timeline.clip(Gaps.union(parts.pop(setting))) for setting in self.settings]
            missing = {setting: timeline.missing_in_any(gaps) for setting, gaps in parts.items()}
        losses = masks if self._counts_michelsons else pipeline.losses(telemetry)
        missing |= dict(zip(self.settings, map(pipeline.missing, losses), strict=True))
        shared = {}
        if self._counts_filled:
            shared["filled_gaps"] = timeline.count(filled_starts(telemetry, pipeline.fill_samples))
        by_setting = []
        for setting, loss in zip(self.settings, losses, strict=True):
            counts = self._totals(setting, timeline.count(loss.start), missing)
            if self._counts_protected and isinstance(loss, Gaps):
                counts["tdi_protected_missing_samples"] = timeline.missing_in_windows(loss)
            if self.setup.window_samples and isinstance(loss, Gaps):
                worst = most_missing(loss, timeline, self.setup.window_samples)
                counts["tdi_worst_window_missing_samples"] = worst
            if self._year_edges is not None and gap_type == "all" and isinstance(loss, Gaps):
                counts[BY_YEAR] = timeline.missing_between(loss, self._year_edges)
            by_setting.append(counts | shared)
        return side_by_side(by_setting), [loss for loss in losses if isinstance(loss, Gaps)]

    def _totals(self, setting: Setting, gaps: Ints, missing: Mapping[Setting, Ints]) -> Arrays:
        """A setting's gaps and missing samples, and its Michelson sets' missing ones, by name."""
        counts = {"tdi_gaps": gaps, "tdi_missing_samples": missing[setting]}
        if self._counts_michelsons:
            for name, michelsons in michelson_settings(setting).items():
                counts[f"{name}_missing_samples"] = missing[michelsons]
        return counts


class DutyCycles:
    """Measures duty cycles after TDI, in percent and in the shape (missions, settings).

    This is the cheap measure for a study that searches, and it takes all gap types together.
    `tdi_duty_cycle_pct` is over the whole mission. `judged_pct` is what the requirement applies to:
    the same again or, if the requirement has a window, the duty cycle of the worst window.
    `MARGINS` has a further axis, for the requirements. If several are listed, `judged_pct` is the
    required duty cycle plus the least margin, so that it falls short if any of them is missed.
    """

    def __init__(self, pipeline: Pipeline) -> None:
        self._counts = TdiCounts(pipeline.of_all_gaps(), michelsons=False)

    def __call__(self, batch: Batch) -> Arrays:
        setup, counts = self._counts.setup, self._counts(batch)
        judged = duty_cycle = setup.duty_cycle_pct(counts["tdi_missing_samples"][:, 0])
        if setup.window_samples:
            judged = setup.window_pct(counts["tdi_worst_window_missing_samples"][:, 0])
        arrays = {"tdi_duty_cycle_pct": duty_cycle, WORST_WINDOW: judged}
        if not setup.requirements:
            return arrays | {
                "judged_pct": judged,
                MARGINS: judged[..., None] - setup.requirement_pct,
            }
        margin = counts[f"tdi_{MARGINS}"][:, 0]
        return arrays | {"judged_pct": setup.requirement_pct + margin.min(axis=2), MARGINS: margin}


def first_permanent_loss(batch: Batch) -> Arrays:
    """Measure the first sample of permanent outage in each mission. If none: the mission's end."""
    first = np.full(len(batch), batch.timeline.samples)
    for groups in batch.by_source().values():
        for outages, _ in groups:
            if outages.is_permanent is not None:
                mission, sample = np.divmod(outages.start[outages.is_permanent], STRIDE)
                np.minimum.at(first, mission, sample)
    return {"first_permanent_loss": first}
