"""The short cut: a whole pipeline is one dilation.

A group of channels has a footprint, the offsets that one missing sample spoils. The engine works
it out once, and each gap is then dilated by it. The engine takes over where that does not hold:
for gaps in ranging, for gaps that the record's ends would cut on the way, and on moving arms near
the samples at which the footprint changes.
"""

import copy
import functools
import operator
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gaptdi.core.channels import Channels, has_ranging
from gaptdi.core.gaps import NO_GAPS, Gaps
from gaptdi.core.mission import Telemetry
from gaptdi.core.orbit import FixedArms
from gaptdi.core.record import Record
from gaptdi.core.timeline import STRIDE
from gaptdi.tdi.algebra import Series, Signal, stored_series
from gaptdi.tdi.engine import Evaluation, Shifts, chains_of
from gaptdi.tdi.moving_footprints import MovingFootprints
from gaptdi.tdi.shifts import Shift

_MIDDLE = 2**55


class Part(NamedTuple):
    """Some gaps, and the signals that miss them, by their places in `Propagator.signals`."""

    gaps: Gaps
    signals: frozenset[int]


def missing_in_all(parts: Sequence[Part], signals: Sequence[int]) -> list[Gaps]:
    """Sets whose union each of some signals misses. Most variables have just one signal."""
    shared = [part.gaps for part in parts if part.signals.issuperset(signals)]
    if len(signals) == 1:
        return shared
    # What all the signals share is most of the gaps, and needs no intersecting.
    rest = [part for part in parts if not part.signals.issuperset(signals)]
    own = [Gaps.union(part.gaps for part in rest if signal in part.signals) for signal in signals]
    return [*shared, functools.reduce(operator.and_, own)]


class Propagator:
    """Takes gaps in channels to gaps in `signals`, at one order."""

    def __init__(
        self, signals: Sequence[Signal], shifts: Shifts, order: int, group_delay: float
    ) -> None:
        self.signals = signals
        self._shifts, self._order, self._group_delay = shifts, order, group_delay
        self._samples = shifts.record.samples
        self._footprints: dict[Channels, list[Part] | None] = {}
        self._moving: dict[Channels, MovingFootprints] = {}
        for chain in chains_of(signals):
            shifts(chain)  # now, so that workers receive them ready
        self.back, self.forward = self._reach()

    def on(self, shifts: Shifts) -> "Propagator":
        """The same, on the line of `shifts`. The two share the footprints that they trace."""
        moved = copy.copy(self)
        moved._shifts = shifts
        return moved

    def evaluation(self, telemetry: Telemetry, *, outside_missing: bool = False) -> Evaluation:
        """The engine, set up for these gaps."""
        return Evaluation(
            telemetry, self._shifts, self._order, self._group_delay, outside_missing=outside_missing
        )

    def staged(self, telemetry: Telemetry, *, outside_missing: bool = False) -> list[Part]:
        """What each signal misses, worked out by the engine stage by stage."""
        evaluation = self.evaluation(telemetry, outside_missing=outside_missing)
        return [
            Part(evaluation.missing(signal), frozenset([place]))
            for place, signal in enumerate(self.signals)
        ]

    def __call__(self, telemetry: Telemetry) -> list[Part]:
        """The same as `staged`, once the parts are united and cut to the record, but quicker."""
        parts: list[Part] = []
        for_engine: dict[Channels, Gaps] = {}
        for channels, gaps in telemetry.items():
            own: list[Part]
            if has_ranging(channels):
                own, rest = [], gaps
            elif isinstance(self._shifts.arms, FixedArms):
                own, rest = self._dilate(channels, gaps)
            else:
                grown, rest = self._moving_footprints(channels).grow(gaps)
                own = [Part(*part) for part in grown]
            parts += own
            if len(rest):
                for_engine[channels] = rest
        return parts + self.staged(for_engine) if for_engine else parts

    def _dilate(self, channels: Channels, gaps: Gaps) -> tuple[list[Part], Gaps]:
        """On constant arms. Also gives the gaps that are left to the engine."""
        rest = NO_GAPS
        # If no stage looks ahead, nothing that leaves the record can come back into it.
        if self.back:
            start, end = gaps.start % STRIDE, gaps.end % STRIDE
            near_an_end = (start < self.back) | (end > self._samples - self.forward)
            if near_an_end.any():
                rest, gaps = gaps.where(near_an_end), gaps.where(~near_an_end)
        footprints = self.footprints(channels) or []
        return [Part(gaps.dilate(own), signals) for own, signals in footprints], rest

    def _moving_footprints(self, channels: Channels) -> MovingFootprints:
        if channels not in self._moving:
            alone = self.on(self._shifts.for_missions(1))
            shifts = [alone._shifts(chain) for chain in chains_of(self.signals)]
            edges = [np.array([0, self._samples]), *(shift.edges for shift in shifts if shift)]
            self._moving[channels] = MovingFootprints(
                np.unique(np.concatenate(edges)),
                self.back,
                self.forward,
                lambda gaps: [part.gaps for part in alone.staged({channels: gaps})],
            )
        return self._moving[channels]

    def footprints(self, channels: Channels) -> list[Part] | None:
        """Each distinct footprint of these channels, with the signals that have it.

        None where a gap does not spread in the same way at all times.
        """
        if channels not in self._footprints:
            self._footprints[channels] = self._trace(channels)
        return self._footprints[channels]

    def _trace(self, channels: Channels) -> list[Part] | None:
        arms = self._shifts.arms
        if not isinstance(arms, FixedArms) or has_ranging(channels):
            return None
        endless = Shifts(arms, Record(2 * _MIDDLE, self._shifts.record.rate))
        one_sample = {channels: Gaps([_MIDDLE], [_MIDDLE + 1])}
        evaluation = Evaluation(one_sample, endless, self._order, self._group_delay)
        places: dict[Gaps, list[int]] = {}
        for place, signal in enumerate(self.signals):
            footprint = evaluation.missing(signal).spread(-_MIDDLE, -_MIDDLE)
            places.setdefault(footprint, []).append(place)
        return [Part(footprint, frozenset(own)) for footprint, own in places.items()]

    def _reach(self) -> tuple[int, int]:
        """At most how many samples back and forward a gap spreads, at any stage."""
        half = (self._order + 1) // 2

        def step(shift: Shift | None) -> tuple[int, int]:
            if shift is None:
                return 0, 0
            return max(half - int(shift.delays.min()), 0), max(int(shift.delays.max()) + half, 0)

        at_input = step(Shift.constant(self._group_delay, self._shifts.record))
        reach: dict[Series | str, tuple[int, int]] = {}

        def of(signal: Signal) -> tuple[int, int]:
            terms = [
                np.add(reach.get(x, at_input), step(self._shifts(chain)))
                for x, chain in signal.terms
            ]
            back, forward = np.max([np.zeros(2, dtype=int), *terms], axis=0)
            return int(back), int(forward)

        for series in stored_series(self.signals):
            reach[series] = of(series.signal)
        return of(sum(self.signals, Signal()))
