"""TDI set up for one kind of mission: telemetry in, the gaps of each setting out."""

import functools
import operator
from collections.abc import Sequence

import numpy as np

from gaptdi import limits
from gaptdi.channels import Channels
from gaptdi.errors import InputError
from gaptdi.gaps import Bools, Gaps, Ints
from gaptdi.mission import Cohort, Outline, Telemetry, in_any_channel
from gaptdi.record import count_samples
from gaptdi.tdi.algebra import Signal
from gaptdi.tdi.arms import Arms, FixedArms
from gaptdi.tdi.closed_form import Estimate
from gaptdi.tdi.engine import Shifts
from gaptdi.tdi.filling import fill
from gaptdi.tdi.footprints import Propagator
from gaptdi.tdi.settings import Setting, Tdi
from gaptdi.tdi.variables import lookup, signals_of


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
        self._growths: dict[Channels, tuple[int, list[int]] | None] = {}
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
            found[order] = [gaps | edge for gaps, edge in zip(found[order], edges, strict=True)]
        return [
            functools.reduce(operator.and_, [found[setting.order][place] for place in places])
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

    def quick_totals(self, cohort: Cohort, gap_type: str) -> tuple[Ints, Bools] | None:
        """Gaps and missing samples, by mission and setting, as if each gap simply grew; and for
        which missions that is so. None if it is for none."""
        if cohort.channels is None:
            return None
        if cohort.channels not in self._growths:
            self._growths[cohort.channels] = self._growth(cohort.channels)
        if (found := self._growths[cohort.channels]) is None:
            return None
        hole, growths = found
        edges = cohort.edges(gap_type)
        if not (holds := edges.longer_than(hole)).any():
            return None
        return np.stack([edges.totals(growth) for growth in growths], axis=1), holds

    def _growth(self, channels: Channels) -> tuple[int, list[int]] | None:
        """The length above which a gap only ends later, and by how much in each setting."""
        if self.tdi.method != "exact" or self.tdi.count_edges or self.fill_samples > 1:
            return None
        hole, growths = 0, []
        for setting, places in zip(self.settings, self._places, strict=True):
            footprint = Gaps([0], [1])
            if setting.order:
                propagator = self.propagators[setting.order]
                footprints = propagator.footprints(channels)
                if footprints is None or propagator.back or len(places) > 1:
                    return None
                footprint = footprints[places[0]]
            if 0 not in footprint:
                return None
            hole = max([hole, *(footprint.start[1:] - footprint.end[:-1]).tolist()])
            growths.append(int(footprint.end[-1]) - 1)
        return hole, growths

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
