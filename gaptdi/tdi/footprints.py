"""The short cut for constant arms: a whole pipeline is one dilation.

A group of channels has a footprint, the offsets that one missing sample spoils. The engine works
it out once, and each gap is then dilated by it. The engine takes over where that does not hold:
on moving arms, for gaps in ranging, and for gaps that the record's ends would cut on the way.
"""

from collections.abc import Sequence

import numpy as np

from gaptdi.core.channels import Channels, has_ranging
from gaptdi.core.gaps import Gaps
from gaptdi.core.mission import Telemetry
from gaptdi.core.orbit import FixedArms
from gaptdi.core.record import Record
from gaptdi.tdi.algebra import Series, Signal, stored_series
from gaptdi.tdi.engine import Evaluation, Shifts, chains_of
from gaptdi.tdi.shifts import Shift

_MIDDLE = 2**55


class Propagator:
    """Takes gaps in channels to gaps in `signals`, at one order."""

    def __init__(
        self, signals: Sequence[Signal], shifts: Shifts, order: int, group_delay: float
    ) -> None:
        self.signals = signals
        self._shifts, self._order, self._group_delay = shifts, order, group_delay
        self._samples = shifts.record.samples
        self._footprints: dict[Channels, list[Gaps] | None] = {}
        for chain in chains_of(signals):
            shifts(chain)  # now, so that workers receive them ready
        self.back, self.forward = self._reach()

    def evaluation(self, telemetry: Telemetry, *, outside_missing: bool = False) -> Evaluation:
        return Evaluation(
            telemetry, self._shifts, self._order, self._group_delay, outside_missing=outside_missing
        )

    def staged(self, telemetry: Telemetry, *, outside_missing: bool = False) -> list[Gaps]:
        evaluation = self.evaluation(telemetry, outside_missing=outside_missing)
        return [evaluation.missing(signal) for signal in self.signals]

    def __call__(self, telemetry: Telemetry) -> list[list[Gaps]]:
        """For each signal, parts whose union it misses. Signals share the parts that are equal."""
        parts: list[list[Gaps]] = [[] for _ in self.signals]
        for_engine: dict[Channels, Gaps] = {}
        for channels, gaps in telemetry.items():
            footprints = self.footprints(channels)
            if footprints is None:
                for_engine[channels] = gaps
                continue
            # If no stage looks ahead, nothing that leaves the record can come back into it.
            if self.back:
                near = (gaps.start < self.back) | (gaps.end > self._samples - self.forward)
                if near.any():
                    for_engine[channels], gaps = gaps.where(near), gaps.where(~near)
            dilated: dict[int, Gaps] = {}
            for found, footprint in zip(parts, footprints, strict=True):
                if id(footprint) not in dilated:
                    dilated[id(footprint)] = gaps.dilate(footprint).clip(0, self._samples)
                found.append(dilated[id(footprint)])
        if for_engine:
            for found, gaps in zip(parts, self.staged(for_engine), strict=True):
                found.append(gaps)
        return parts

    def footprints(self, channels: Channels) -> list[Gaps] | None:
        if channels not in self._footprints:
            self._footprints[channels] = self._trace(channels)
        return self._footprints[channels]

    def _trace(self, channels: Channels) -> list[Gaps] | None:
        arms = self._shifts.arms
        if not isinstance(arms, FixedArms) or has_ranging(channels):
            return None
        endless = Shifts(arms, Record(2 * _MIDDLE, self._shifts.record.rate))
        one_sample = {channels: Gaps([_MIDDLE], [_MIDDLE + 1])}
        evaluation = Evaluation(one_sample, endless, self._order, self._group_delay)
        traced = [evaluation.missing(s).spread(-_MIDDLE, -_MIDDLE) for s in self.signals]
        return [traced[traced.index(footprint)] for footprint in traced]  # equal ones are shared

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
