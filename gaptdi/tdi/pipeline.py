"""TDI set up for the missions of one study: the telemetry's gaps in, each variable's gaps out.

Time-delay interferometry (TDI) sums delayed channels, and interpolating a delay widens each gap. A
*setting* is one variable, at one order of interpolation, in one *evaluation*: a way to nest its
delays. The variable "telemetry" stands for no TDI, and has no order. For each setting, the pipeline
drops the short gaps that count as filled, and propagates the rest exactly (`propagation.py`) or by
the paper's formula (`closed_form.py`). It also tells the measures which short cuts are valid, and
refuses options that do not go together. `follow` shows its stages.

A *footprint* is the set of output samples that one missing input sample spoils. *Transients* are
those spoilt by the record's two ends. The paper is Burke, Muratore and Woan, arXiv:2510.06406.
"""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from gaptdi.base import limits
from gaptdi.base.arrays import Ints
from gaptdi.base.errors import InputError
from gaptdi.core.channels import Channels
from gaptdi.core.gaps import Gaps
from gaptdi.core.mission import MissionSetup, Telemetry, in_any_channel
from gaptdi.core.orbit import Arms, FixedArms
from gaptdi.core.record import count_samples
from gaptdi.core.timeline import ConcatenatedTimeline
from gaptdi.tdi.closed_form import ClosedFormLoss, tdi_infinity, through_stages
from gaptdi.tdi.combinations import Combination, stored_series
from gaptdi.tdi.propagation import PropagatedGaps, Propagator, missing_in_all
from gaptdi.tdi.settings import Setting, Tdi
from gaptdi.tdi.shifts import Shifts
from gaptdi.tdi.variables import combinations_of, evaluations_of, lookup


class Pipeline:
    """Takes the gaps of missions of one `MissionSetup` through TDI, in each of its `settings`."""

    def __init__(
        self, tdi: Tdi, setup: MissionSetup, shifts: Shifts, settings: Sequence[Setting]
    ) -> None:
        self.tdi, self.setup, self.shifts, self.settings = tdi, setup, shifts, settings
        record = setup.record
        self.timeline = ConcatenatedTimeline(1, record.samples)
        self.fill_samples = count_samples(tdi.fill_below, record.rate)
        for what, seconds in (("the arms", self.arms.longest), ("--group-delay", tdi.group_delay)):
            limits.DELAY_SAMPLES.check(seconds * record.fs, what, "Check its unit.")
        for setting in settings:
            self._check(setting)

        # Settings of one order share a propagator. Each notes where its combinations are in it.
        by_order: dict[int, list[Combination]] = {}
        self._indices: list[list[int]] = []
        for setting in settings:
            combinations = by_order.setdefault(setting.order, []) if setting.order else []
            needed = self.combinations(setting)
            combinations += [each for each in needed if each not in combinations]
            self._indices.append([combinations.index(combination) for combination in needed])
        self.propagators = {
            order: Propagator(combinations, shifts, order, tdi.group_delay)
            for order, combinations in by_order.items()
        }
        self._transients = {
            order: propagator.staged({}, outside_missing=True)
            for order, propagator in self.propagators.items()
            if tdi.count_edges
        }

    @classmethod
    def of(cls, tdi: Tdi, setup: MissionSetup) -> "Pipeline":
        """The pipeline for all the settings that the options ask for."""
        settings = tdi.settings()
        needs_arms = any(setting.order for setting in settings)
        arms = tdi.arms(
            setup.record, setup.orbit if needs_arms else None, is_monte_carlo=setup.is_monte_carlo
        )
        return cls(tdi, setup, Shifts(arms, setup.record), settings)

    def with_settings(self, settings: Sequence[Setting]) -> "Pipeline":
        """The same pipeline, for other variables, orders or evaluations."""
        return Pipeline(self.tdi, self.setup, self.shifts, settings)

    def of_all_gaps(self) -> "Pipeline":
        """The same pipeline, for a study that has no use for the gap types apart."""
        setup = replace(self.setup, gap_types=("all",))
        return Pipeline(self.tdi, setup, self.shifts, self.settings)

    @property
    def arms(self) -> Arms:
        """The light times."""
        return self.shifts.arms

    @property
    def arm_samples(self) -> float:
        """The longest light time, in samples."""
        return self.arms.longest * self.setup.record.fs

    def combinations(self, setting: Setting) -> tuple[Combination, ...]:
        """A setting is missing where all of these combinations are."""
        if setting.evaluation is None:
            return ()
        return combinations_of(
            setting.variable,
            setting.evaluation,
            clock=self.tdi.clock_correction,
            from_etas=self.setup.stage == "eta",
        )

    def masks(self, telemetry: Telemetry, *, transients: bool = True) -> list[Gaps]:
        """The missing samples of each setting. Transients count only under `--count-edges`."""
        by_setting = self.mask_parts(telemetry, transients=transients)
        # Settings that have the same pieces, as X, Y and Z often do, share one mask.
        keys = [tuple(map(id, pieces)) for pieces in by_setting]
        different = dict(zip(keys, by_setting, strict=True))
        masks = {key: self.timeline.clip(Gaps.union(different[key])) for key in different}
        return [masks[key] for key in keys]

    def mask_parts(self, telemetry: Telemetry, *, transients: bool = True) -> list[list[Gaps]]:
        """For each setting, sets of gaps whose union, cut to the records, is its mask."""
        telemetry = without_short_gaps(telemetry, self.fill_samples)
        by_order = {order: propagate(telemetry) for order, propagate in self.propagators.items()}
        for order, parts in self._transients.items() if transients else ():
            for gaps, combinations in parts:
                in_each_mission = Gaps(self.timeline.tile(gaps.start), self.timeline.tile(gaps.end))
                by_order[order].append(PropagatedGaps(in_each_mission, combinations))
        return [
            missing_in_all(by_order[setting.order], indices)
            if setting.order
            else [*telemetry.values()]
            for setting, indices in zip(self.settings, self._indices, strict=True)
        ]

    def losses(self, telemetry: Telemetry) -> Sequence[Gaps | ClosedFormLoss]:
        """As `masks`, but by the paper's formula if that method was asked for."""
        if self.tdi.method == "exact":
            return self.masks(telemetry)
        gaps = in_any_channel(without_short_gaps(telemetry, self.fill_samples))
        return [
            ClosedFormLoss.of(
                gaps,
                setting.order,
                lookup(setting.variable).closed_form_arms,
                self.arm_samples,
                self.timeline,
            )
            if setting.order
            else gaps
            for setting in self.settings
        ]

    def for_missions(self, missions: int) -> "Pipeline":
        """The same pipeline, for the gaps of so many missions on one timeline."""
        moved = copy.copy(self)
        moved.timeline = ConcatenatedTimeline(missions, self.setup.record.samples)
        return moved

    def missing(self, loss: Gaps | ClosedFormLoss) -> Ints:
        """How many samples each mission misses, for one of the `losses`."""
        return self.timeline.missing(loss) if isinstance(loss, Gaps) else loss.missing

    @property
    def is_additive(self) -> bool:
        """Whether what two sets of gaps cost together is the union of what each costs alone."""
        one_combination_each = all(len(indices) <= 1 for indices in self._indices)
        return self.tdi.method == "exact" and self.fill_samples <= 1 and one_combination_each

    def plain_footprints(self, channel_sets: set[Channels]) -> list[Gaps] | None:
        """Each setting's footprint, if TDI does nothing to a long gap but make it end later.

        That needs all the gaps in the same channels, none filled, and no transients. And a gap must
        spread in the same way at all times, and never backwards.
        """
        channels, *others = channel_sets
        if others or self.fill_samples > 1 or self.tdi.count_edges or self.tdi.method != "exact":
            return None
        if any(p.back or p.footprints(channels) is None for p in self.propagators.values()):
            return None
        footprints = []
        for setting, indices in zip(self.settings, self._indices, strict=True):
            footprint = Gaps([0], [1])
            if setting.order:
                parts = self.propagators[setting.order].footprints(channels) or []
                shared = [part.gaps for part in parts if part.combinations.issuperset(indices)]
                footprint = Gaps.union(shared)
            if 0 not in footprint:
                return None
            footprints.append(footprint)
        return footprints

    def beyond_the_paper(self) -> str | None:
        """What goes beyond the paper's case of one mask for all channels on equal arms, if any."""
        arms = self.arms
        reasons = (
            (self.setup.channels_differ, "gaps that differ between channels"),
            (self.setup.stage != "telemetry", "gaps that enter past the telemetry"),
            (not isinstance(arms, FixedArms), "moving arms"),
            (isinstance(arms, FixedArms) and len({*arms.light_times.values()}) > 1, "unequal arms"),
            (self.tdi.group_delay, "--group-delay"),
            (self.tdi.clock_correction, "--clock-correction"),
            (self.tdi.count_edges, "--count-edges"),
        )
        return next((reason for holds, reason in reasons if holds), None)

    def beyond_closed_form(self, setting: Setting) -> str | None:
        """What keeps the paper's formula from covering a setting, if anything does."""
        if setting.order and not lookup(setting.variable).closed_form_arms:
            return f"the variable {setting.variable}"
        if setting.order and setting.evaluation != "factorized":
            return f"the {setting.evaluation} evaluation"
        return self.beyond_the_paper()

    def _check(self, setting: Setting) -> None:
        """Refuse a setting that the method or the input cannot serve."""
        reason = self.beyond_closed_form(setting)
        if self.tdi.method == "closed-form" and reason:
            raise InputError(
                f"--method closed-form does not cover {reason}. The paper's formula is for "
                "factorized Michelson variables on equal, constant arms, with the same gaps in "
                "every channel. Use --method exact."
            )
        needs_mask = self.setup.requirement_window or self.setup.requirements
        if self.tdi.method == "closed-form" and needs_mask:
            raise InputError(
                "--method closed-form gives a total and no mask, and the requirement has a window, "
                "or is one of several. Use --method exact."
            )
        needs_beatnotes = (
            "raw" in (setting.evaluation or "") or self.tdi.group_delay or self.tdi.clock_correction
        )
        if self.setup.stage == "eta" and needs_beatnotes:
            raise InputError(
                "These gaps enter at the eta stage, past the beatnotes on which the raw "
                "evaluations, --group-delay and --clock-correction work. Leave those out."
            )


def _by_channel(telemetry: Telemetry) -> Telemetry:
    """The same gaps, in sets of channels that do not overlap."""
    if len(telemetry) < 2:
        return telemetry
    alike: dict[tuple[frozenset[str], ...], set[str]] = {}
    for channel in frozenset().union(*telemetry):
        groups = tuple(group for group in telemetry if channel in group)
        alike.setdefault(groups, set()).add(channel)
    return {
        frozenset(channels): Gaps.union(telemetry[group] for group in groups)
        for groups, channels in alike.items()
    }


def without_short_gaps(telemetry: Telemetry, below: int) -> Telemetry:
    """The telemetry without each channel's gaps of fewer than `below` samples, as if filled."""
    if below <= 1:
        return telemetry
    return {group: g.where(g.lengths >= below) for group, g in _by_channel(telemetry).items()}


def filled_gaps(telemetry: Telemetry, below: int) -> Telemetry:
    """The gaps short enough to be filled. Those that overlap are one, in all of their channels."""
    short = {group: g.where(g.lengths < below) for group, g in _by_channel(telemetry).items()}
    gaps = Gaps.union(short.values())
    if not len(gaps):
        return {}
    is_in = np.array([each.samples_within(gaps.start, gaps.end) > 0 for each in short.values()])
    patterns, pattern_of = np.unique(is_in, axis=1, return_inverse=True)
    return {
        frozenset[str]().union(*compress(short, pattern)): gaps.where(pattern_of.ravel() == number)
        for number, pattern in enumerate(patterns.T)
    }


def filled_starts(telemetry: Telemetry, below: int) -> Ints:
    """Where the gaps start that are filled. One that several channels share counts once."""
    filled = [gaps.where(gaps.lengths < below) for gaps in _by_channel(telemetry).values()]
    if len(filled) < 2:
        return Gaps.union(filled).start
    edges = np.concatenate([np.column_stack([gaps.start, gaps.end]) for gaps in filled])
    return np.unique(edges, axis=0)[:, 0]


# How many stages of the formula lead to each series: an eta is one link, and `a` a round trip.
_DEPTH = {"eta": 1, "a": 2, "X1": 3, "Y1": 3, "Z1": 3}


@dataclass(frozen=True)
class StageGaps:
    """The gaps at one stage of TDI."""

    name: str
    gaps: Gaps
    closed_form: int | None = None
    """The samples missing by the paper's formula, where that covers this stage."""
    tdi_infinity: int | None = None
    """The fewest samples that any combination of these etas could miss, where that is known."""


def follow(pipeline: Pipeline, setting: Setting, telemetry: Telemetry) -> Iterator[StageGaps]:
    """The gaps after each stage of one setting, for `gaptdi widen`.

    Series of one name, such as the six etas, are taken together.
    """
    covered = pipeline.beyond_closed_form(setting) is None
    raw = in_any_channel(telemetry)
    yield StageGaps("telemetry", raw, raw.samples if covered else None)
    if setting.order is None:
        return
    order, arms_by_stage = setting.order, lookup(setting.variable).closed_form_arms
    unfilled = without_short_gaps(telemetry, pipeline.fill_samples)
    engine = pipeline.propagators[order].engine(unfilled)
    if pipeline.tdi.group_delay:
        advanced = (engine.operand(channel) for channels in unfilled for channel in channels)
        yield StageGaps("group delay", Gaps.union(advanced))

    def by_formula(depth: int | None = None) -> int | None:
        if not covered:
            return None
        lengths, arms = in_any_channel(unfilled).lengths, arms_by_stage[:depth]
        return int(through_stages(order, lengths, arms, pipeline.arm_samples).sum())

    stages: dict[str, list[Gaps]] = {}
    for series in stored_series(pipeline.combinations(setting)):
        stages.setdefault(series.name, []).append(engine.operand(series))
    bound = None
    for name, parts in stages.items():
        gaps = Gaps.union(parts)
        if name == "eta" and len(gaps) == 1 and pipeline.beyond_the_paper() is None:
            bound = gaps.samples + tdi_infinity(order, gaps.samples, pipeline.arm_samples)
        if name != setting.variable and not name.startswith("eta_"):
            yield StageGaps(name, gaps, by_formula(_DEPTH.get(name)))
    final = pipeline.masks(telemetry)[pipeline.settings.index(setting)]
    # The bound is on a full set of three variables. Zeta and lone paths, which are in no such set,
    # are known by having no factorized evaluation.
    name = setting.variable
    has_bound = "factorized" in evaluations_of(name) and not name.startswith("eta")
    yield StageGaps(name, final, by_formula(), bound if has_bound else None)
