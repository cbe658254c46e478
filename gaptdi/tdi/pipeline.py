"""TDI set up for one kind of mission: telemetry in, the gaps of each setting out."""

import functools
import operator
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gaptdi.base import limits
from gaptdi.base.errors import InputError
from gaptdi.core.channels import Channels
from gaptdi.core.cohort import Cohort
from gaptdi.core.gaps import Bools, Gaps, Ints
from gaptdi.core.mission import Outline, Telemetry, in_any_channel
from gaptdi.core.orbit import Arms, FixedArms
from gaptdi.core.record import count_samples
from gaptdi.tdi.algebra import Signal
from gaptdi.tdi.closed_form import Estimate
from gaptdi.tdi.engine import Shifts
from gaptdi.tdi.filling import fill
from gaptdi.tdi.footprints import Propagator
from gaptdi.tdi.settings import Setting, Tdi
from gaptdi.tdi.variables import lookup, signals_of


def _in_every(signals: Sequence[Sequence[Gaps]]) -> Gaps:
    """What each of some unions holds. The parts that all share need no intersecting."""
    if len(signals) == 1:
        return Gaps.union(signals[0])
    shared = [a for a in signals[0] if all(any(a is b for b in parts) for parts in signals)]
    own = (Gaps.union(a for a in parts if not any(a is b for b in shared)) for parts in signals)
    return Gaps.union([*shared, functools.reduce(operator.and_, own)])


class Pipeline:
    def __init__(
        self, tdi: Tdi, outline: Outline, shifts: Shifts, settings: Sequence[Setting]
    ) -> None:
        self.tdi, self.outline, self.shifts, self.settings = tdi, outline, shifts, settings
        record = outline.record
        self.fill_samples = count_samples(tdi.fill_below, record.rate)
        for what, seconds in (("the arms", self.arms.longest), ("--group-delay", tdi.group_delay)):
            limits.DELAY_SAMPLES.check(seconds * record.fs, what, "Check its unit.")
        for setting in settings:
            self._check(setting)

        # Settings of one order share their stages. Each remembers the places of its signals.
        by_order: dict[int, list[Signal]] = {}
        self._places: list[list[int]] = []
        for setting in settings:
            signals = by_order.setdefault(setting.order, []) if setting.order else []
            own = self.signals(setting)
            signals += [signal for signal in own if signal not in signals]
            self._places.append([signals.index(signal) for signal in own])
        self.propagators = {
            order: Propagator(signals, shifts, order, tdi.group_delay)
            for order, signals in by_order.items()
        }
        self._transients = {
            order: propagator.staged({}, outside_missing=True)
            for order, propagator in self.propagators.items()
            if tdi.count_edges
        }

    @property
    def arms(self) -> Arms:
        return self.shifts.arms

    @property
    def arm_samples(self) -> float:
        return self.arms.longest * self.outline.record.fs

    def signals(self, setting: Setting) -> tuple[Signal, ...]:
        if setting.evaluation is None:
            return ()
        return signals_of(
            setting.variable,
            setting.evaluation,
            clock=self.tdi.clock_correction,
            from_etas=self.outline.stage == "eta",
        )

    def masks(self, telemetry: Telemetry) -> list[Gaps]:
        """The missing samples of each setting."""
        telemetry = fill(telemetry, self.fill_samples)
        found = {order: propagate(telemetry) for order, propagate in self.propagators.items()}
        for order, edges in self._transients.items():
            for parts, edge in zip(found[order], edges, strict=True):
                parts.append(edge)
        return [
            _in_every([found[setting.order][place] for place in places])
            if setting.order
            else in_any_channel(telemetry)
            for setting, places in zip(self.settings, self._places, strict=True)
        ]

    def losses(self, telemetry: Telemetry) -> Sequence[Gaps | Estimate]:
        """As `masks`, but by the method that was asked for."""
        if self.tdi.method == "exact":
            return self.masks(telemetry)
        gaps = in_any_channel(fill(telemetry, self.fill_samples))
        return [
            Estimate.of(
                gaps,
                setting.order,
                lookup(setting.variable).closed_form_arms,
                self.arm_samples,
                self.outline.record.samples,
            )
            if setting.order
            else gaps
            for setting in self.settings
        ]

    def _only_dilates(self, channels: Channels) -> bool:
        """Whether gaps in these channels spread the same way anywhere, and never backwards."""
        plain = self.tdi.method == "exact" and not self.tdi.count_edges
        return plain and all(
            not propagator.back and propagator.footprints(channels) is not None
            for propagator in self.propagators.values()
        )

    def for_line(self, cohort: Cohort) -> "Pipeline | None":
        """A pipeline for the cohort's whole line, if cutting to each record can wait till last."""
        return self._endless if all(map(self._only_dilates, cohort.channel_sets)) else None

    @functools.cached_property
    def _endless(self) -> "Pipeline":
        record = replace(self.outline.record, samples=2**60)
        outline = replace(self.outline, record=record)
        return Pipeline(self.tdi, outline, Shifts(self.arms, record), self.settings)

    def quick_totals(self, cohort: Cohort, gap_type: str) -> tuple[Ints, Bools] | None:
        """Gaps and missing samples, by mission and setting, as if each gap only ended later; and
        for which missions that is so. None unless it is for most."""
        channels, *others = cohort.channel_sets
        if others or self.fill_samples > 1 or not self._only_dilates(channels):
            return None
        footprints = []
        for setting, places in zip(self.settings, self._places, strict=True):
            traced = self.propagators[setting.order].footprints(channels) if setting.order else None
            footprints.append(traced[places[0]] if traced else Gaps([0], [1]))
            if len(places) > 1 or 0 not in footprints[-1]:
                return None
        edges = cohort.edges(gap_type)
        holds = edges.longer_than(max(footprint.widest_hole for footprint in footprints))
        if holds.mean() < 0.8:
            return None
        growths = (int(footprint.end[-1]) - 1 for footprint in footprints)
        return np.stack([edges.totals(growth) for growth in growths], axis=1), holds

    def beyond_the_paper(self) -> str | None:
        """What takes this pipeline beyond one gap in all channels on equal, constant arms."""
        arms = self.arms
        reasons = (
            (self.outline.channels_differ, "gaps that differ between channels"),
            (self.outline.stage != "telemetry", "gaps that enter past the telemetry"),
            (not isinstance(arms, FixedArms), "moving arms"),
            (isinstance(arms, FixedArms) and len({*arms.light_times.values()}) > 1, "unequal arms"),
            (self.tdi.group_delay, "--group-delay"),
            (self.tdi.clock_correction, "--clock-correction"),
            (self.tdi.count_edges, "--count-edges"),
        )
        return next((reason for holds, reason in reasons if holds), None)

    def beyond_closed_form(self, setting: Setting) -> str | None:
        if setting.order and not lookup(setting.variable).closed_form_arms:
            return f"the variable {setting.variable}"
        if setting.order and setting.evaluation != "factorized":
            return f"the {setting.evaluation} evaluation"
        return self.beyond_the_paper()

    def _check(self, setting: Setting) -> None:
        if self.tdi.method == "closed-form" and (reason := self.beyond_closed_form(setting)):
            raise InputError(
                f"--method closed-form does not cover {reason}. The paper's formula is for "
                "factorized Michelson variables on equal, constant arms, with the same gaps in "
                "every channel. Use --method exact."
            )
        needs_beatnotes = (
            "raw" in (setting.evaluation or "") or self.tdi.group_delay or self.tdi.clock_correction
        )
        if self.outline.stage == "eta" and needs_beatnotes:
            raise InputError(
                "These gaps enter at the eta stage, past the beatnotes on which the raw "
                "evaluations, --group-delay and --clock-correction work. Leave those out."
            )
