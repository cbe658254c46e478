"""Propagates gaps through a TDI combination stage by stage, exactly as NaNs would spread in PyTDI.

It works on ranges of samples and never on the samples themselves, by two rules. A sum misses what
any of its terms misses. A shifted series misses each sample whose interpolation kernel reads a
missing one (`shifts.py`). A gap in the ranging also counts, since it leaves a delay unknown.

This is the reference for every variable and for any arms. `footprints.py` speeds it up.
"""

from collections.abc import Sequence

from gaptdi.base.arrays import Ints
from gaptdi.core.channels import has_ranging
from gaptdi.core.gaps import NO_GAPS, Gaps
from gaptdi.core.mission import Telemetry
from gaptdi.tdi.combinations import Chain, Combination, Series, stored_series
from gaptdi.tdi.shifts import Shift, Shifts, link_of

RANGING_ORDER = 5
"""PyTDI's default order for interpolating the light times themselves."""

_FAR = 2**60
"""More samples than any record has."""


class Engine:
    """The gaps of combinations, given the gaps of the telemetry. Shared stages are done once.

    With `outside_missing`, samples beyond the record count as missing wherever a kernel reads them.
    That works only for a timeline of one mission.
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

    def missing(self, combination: Combination) -> Gaps:
        """The samples that a combination misses."""
        # Channels that drop out together share one object, and so one pass through each kernel.
        terms: dict[tuple[int, Chain], tuple[Gaps, Chain]] = {}
        for operand, chain in combination.terms:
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
            if isinstance(operand, Series):
                self._operands[operand] = self.missing(operand.combination)
            else:
                self._operands[operand] = self._read(operand)
        return self._operands[operand]

    def _read(self, channel: str) -> Gaps:
        """The gaps of one channel, after any group delay."""
        groups = [gaps for channels, gaps in self._telemetry.items() if channel in channels]
        key = tuple(map(id, groups))
        if key not in self._unions:
            gaps = Gaps.union(groups)
            if self._group_delay:
                gaps = _merged([self._kernel(gaps, self._group_delay)])
            self._unions[key] = gaps
        return self._unions[key]

    def _kernel(self, gaps: Gaps, shift: Shift | None, order: int = 0) -> tuple[Ints, Ints]:
        """The starts and ends of the ranges that a shift makes of some gaps. They may overlap."""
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
        return self._shifts.timeline.clip(_merged(parts).spread(-1, 1))


def _merged(parts: Sequence[tuple[Ints, Ints]]) -> Gaps:
    """The union of several pairs of starts and ends."""
    parts = [part for part in parts if len(part[0])]
    return Gaps.merge([start for start, _ in parts], [end for _, end in parts])


def chains_of(combinations: Sequence[Combination]) -> set[Chain]:
    """Every chain of delays in the combinations, at any stage."""
    stages = [*combinations, *(series.combination for series in stored_series(combinations))]
    return {chain for combination in stages for _, chain in combination.terms}
