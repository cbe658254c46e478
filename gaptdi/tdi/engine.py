"""The one engine: it evaluates any signal on gaps, stage by stage, exactly as NaNs would spread."""

from collections.abc import Sequence
from dataclasses import replace

from gaptdi.base.arrays import Ints
from gaptdi.core.channels import has_ranging
from gaptdi.core.gaps import NO_GAPS, Gaps
from gaptdi.core.mission import Telemetry
from gaptdi.core.orbit import Arms
from gaptdi.core.record import Record
from gaptdi.core.timeline import ConcatenatedTimeline
from gaptdi.tdi.algebra import Chain, Series, Signal, stored_series
from gaptdi.tdi.shifts import Shift, link_of, shift_of

RANGING_ORDER = 5
"""PyTDI's default order for interpolating the light times themselves."""

_FAR = 2**60


class Shifts:
    """The shifts of chains on given arms, each worked out once, for the missions on a `line`."""

    def __init__(self, arms: Arms, record: Record) -> None:
        self.arms, self.record, self.line = arms, record, ConcatenatedTimeline(1, record.samples)
        self._in_one: dict[Chain, Shift | None] = {}
        self._on_line: dict[Chain, Shift | None] = {}

    def __call__(self, chain: Chain) -> Shift | None:
        if chain not in self._in_one:
            self._in_one[chain] = shift_of(chain, self.arms, self.record)
        if chain not in self._on_line:
            self._on_line[chain] = self._placed(self._in_one[chain])
        return self._on_line[chain]

    def advance(self, seconds: float) -> Shift | None:
        """A shift by a constant time."""
        return self._placed(Shift.constant(seconds, self.record))

    def _placed(self, shift: Shift | None) -> Shift | None:
        return replace(shift, line=self.line) if shift and self.line.missions > 1 else shift

    def for_missions(self, missions: int) -> "Shifts":
        """The same shifts, on a line of so many missions."""
        shifts = Shifts(self.arms, self.record)
        shifts.line, shifts._in_one = (
            ConcatenatedTimeline(missions, self.record.samples),
            self._in_one,
        )
        return shifts


class Evaluation:
    """The gaps of signals for the missions on a line. Stages that they share are done once.

    With `outside_missing`, samples beyond the record count as missing wherever a kernel reads them.
    That is for a line of one mission.
    """

    def __init__(
        self,
        telemetry: Telemetry,
        shifts: Shifts,
        order: int,
        group_delay: float = 0.0,
        *,
        outside_missing: bool = False,
    ) -> None:
        self._telemetry, self._shifts, self._order = telemetry, shifts, order
        self._samples = shifts.record.samples
        self._group_delay = shifts.advance(group_delay)
        self._outside = Gaps([-_FAR, self._samples], [0, _FAR]) if outside_missing else NO_GAPS
        self._has_ranging = any(map(has_ranging, telemetry))
        self._operands: dict[Series | str, Gaps] = {}
        self._unions: dict[tuple[int, ...], Gaps] = {}

    def missing(self, signal: Signal) -> Gaps:
        """A sum misses what any of its terms misses."""
        # Channels that drop out together share one object, and so one pass through each kernel.
        terms: dict[tuple[int, Chain], tuple[Gaps, Chain]] = {}
        for operand, chain in signal.terms:
            gaps = self.operand(operand)
            terms[id(gaps), chain] = (gaps, chain)
        if len(terms) == 1 and not chain:
            return gaps
        parts = [self._kernel(gaps, self._shifts(chain)) for gaps, chain in terms.values()]
        if self._has_ranging:
            unknown = [self._unknown_shift(chain) for _, chain in terms.values()]
            parts += [(gaps.start, gaps.end) for gaps in unknown]
        return _merged(parts)

    def operand(self, operand: Series | str) -> Gaps:
        """What a channel or a stored series misses."""
        if operand not in self._operands:
            self._operands[operand] = (
                self.missing(operand.signal) if isinstance(operand, Series) else self._read(operand)
            )
        return self._operands[operand]

    def _read(self, channel: str) -> Gaps:
        groups = [gaps for channels, gaps in self._telemetry.items() if channel in channels]
        key = tuple(map(id, groups))
        if key not in self._unions:
            gaps = Gaps.union(groups)
            if self._group_delay:
                gaps = _merged([self._kernel(gaps, self._group_delay)])
            self._unions[key] = gaps
        return self._unions[key]

    def _kernel(self, gaps: Gaps, shift: Shift | None, order: int = 0) -> tuple[Ints, Ints]:
        if shift is None or not (len(gaps) or len(self._outside)):
            return gaps.start, gaps.end
        return shift.apply(gaps | self._outside, order or self._order)

    def _unknown_shift(self, chain: Chain) -> Gaps:
        """Where a gap in ranging leaves a chain's shift, or its Doppler factor, unknown."""
        parts = []
        for step, operator in enumerate(chain):
            gaps = self.operand(f"mpr_{link_of(operator)}")
            if operator[0] == "A" and len(gaps):  # it also needs the light time on arrival
                gaps |= _merged([self._kernel(gaps, self._shifts((operator,)), RANGING_ORDER)])
            if len(gaps):
                parts.append(self._kernel(gaps, self._shifts(chain[:step]), RANGING_ORDER))
        # The Doppler factor is a central difference, which reads one sample to either side.
        return self._shifts.line.clip(_merged(parts).spread(-1, 1))


def _merged(parts: Sequence[tuple[Ints, Ints]]) -> Gaps:
    parts = [part for part in parts if len(part[0])]
    return Gaps.merge([start for start, _ in parts], [end for _, end in parts])


def chains_of(signals: Sequence[Signal]) -> set[Chain]:
    """Every chain of delays in the signals, at any stage."""
    stages = [*signals, *(series.signal for series in stored_series(signals))]
    return {chain for signal in stages for _, chain in signal.terms}
