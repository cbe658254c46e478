"""Propagates gaps through a TDI combination, exactly as NaNs would spread in PyTDI.

The `Engine` goes stage by stage. It works on ranges of samples and never on the samples themselves,
by two rules. A sum misses what any of its terms misses. A shifted series misses each sample whose
interpolation kernel reads a missing one (`shifts.py`). A gap in the ranging also counts, since it
leaves a delay unknown. This is the reference for every variable and for any arms. A combination is
a sum of terms. Each is an *operand*, which is a telemetry channel or a stored partial sum, shifted
by a *chain* of delays `D_ij` and advancements `A_ij`. The ranging channels are named `mpr_ij`.

The `Propagator` gets the same result more quickly, by morphological dilation. On constant arms TDI
is a time-invariant filter. One missing sample always spoils the same offsets in a variable: the
support of the impulse response, here called its *footprint*. The variable's gaps are then the
telemetry's gaps dilated by the footprint, which is their Minkowski sum. The engine traces each
footprint once. It also takes the gaps for which dilation does not hold: those in the ranging, those
that an end of the record would cut on the way, and, on moving arms, those near the samples at which
the footprint changes.

The gaps may be those of several missions, whose records begin `STRIDE` samples apart.
"""

import functools
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gaptdi.base.arrays import Ints
from gaptdi.core.channels import Channels, has_ranging
from gaptdi.core.gaps import NO_GAPS, Gaps
from gaptdi.core.mission import Telemetry
from gaptdi.core.orbit import FixedArms
from gaptdi.core.record import Record
from gaptdi.core.timeline import STRIDE
from gaptdi.tdi.combinations import Chain, Combination, Series, chains_of, offsets_through
from gaptdi.tdi.shifts import Shift, Shifts, link_of, timeline_of

RANGING_ORDER = 5
"""PyTDI's default order for interpolating the light times themselves."""

_FAR = STRIDE // 2
"""More samples than any record has. A footprint is traced in the middle of so many."""


class Engine:
    """The gaps of combinations, given the gaps of the telemetry. Shared stages are done once.

    With `outside_missing`, samples beyond the record count as missing wherever a kernel reads them.
    That works only for the gaps of one mission.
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
        self._group_delay = Shift.constant(group_delay, shifts.record)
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
        unknown = _merged(parts).spread(-1, 1)
        return timeline_of(unknown, self._samples).clip(unknown)


def _merged(parts: Sequence[tuple[Ints, Ints]]) -> Gaps:
    """The union of several pairs of starts and ends."""
    parts = [part for part in parts if len(part[0])]
    return Gaps.merge([start for start, _ in parts], [end for _, end in parts])


class PropagatedGaps(NamedTuple):
    """Some gaps, and the combinations that miss them, by their places in the `Propagator`."""

    gaps: Gaps
    combinations: frozenset[int]


def _grouped(by_combination: Iterable[Gaps]) -> list[PropagatedGaps]:
    """From what each combination misses, each different set of gaps once."""
    places: dict[Gaps, list[int]] = {}
    for place, gaps in enumerate(by_combination):
        places.setdefault(gaps, []).append(place)
    return [PropagatedGaps(gaps, frozenset(some)) for gaps, some in places.items()]


def missing_in_all(parts: Sequence[PropagatedGaps], combinations: Sequence[int]) -> list[Gaps]:
    """Sets of gaps whose union is what all of some combinations miss. Most variables have one."""
    shared = [part.gaps for part in parts if part.combinations.issuperset(combinations)]
    if len(combinations) == 1:
        return shared
    # What all the combinations share is most of the gaps, and needs no intersecting.
    rest = [part for part in parts if not part.combinations.issuperset(combinations)]
    each_misses = [
        Gaps.union(part.gaps for part in rest if combination in part.combinations)
        for combination in combinations
    ]
    return [*shared, functools.reduce(Gaps.__and__, each_misses)]


class Propagator:
    """Takes gaps in channels to gaps in `combinations`, at one order."""

    def __init__(
        self, combinations: Sequence[Combination], shifts: Shifts, order: int, group_delay: float
    ) -> None:
        self.combinations = combinations
        self._shifts, self._order, self._group_delay = shifts, order, group_delay
        self._samples = shifts.record.samples
        self._footprints: dict[Channels, list[PropagatedGaps] | None] = {}
        self._moving: dict[Channels, _MovingFootprints] = {}
        self._used_shifts = [shifts(chain) for chain in chains_of(combinations)]
        """These are computed now, so that worker processes need not each compute them."""
        at_input = self._offsets(Shift.constant(group_delay, shifts.record))
        least, greatest = offsets_through(combinations, lambda chain: self._offsets(shifts(chain)))
        self.back, self.forward = -least - at_input[0], greatest + at_input[1]
        """At most how many samples back and forward a gap spreads, at any stage."""

    def _offsets(self, shift: Shift | None) -> tuple[int, int]:
        """Bounds on the offsets that one missing sample spoils in one shift, widened to hold 0."""
        if shift is None:
            return 0, 0
        half = (self._order + 1) // 2
        return min(int(shift.delays.min()) - half, 0), max(int(shift.delays.max()) + half, 0)

    def engine(self, telemetry: Telemetry, *, outside_missing: bool = False) -> Engine:
        """The engine, set up for these gaps."""
        return Engine(
            telemetry, self._shifts, self._order, self._group_delay, outside_missing=outside_missing
        )

    def staged(
        self, telemetry: Telemetry, *, outside_missing: bool = False
    ) -> list[PropagatedGaps]:
        """What each combination misses, computed by the engine stage by stage."""
        engine = self.engine(telemetry, outside_missing=outside_missing)
        return [
            PropagatedGaps(engine.missing(combination), frozenset([place]))
            for place, combination in enumerate(self.combinations)
        ]

    def __call__(self, telemetry: Telemetry) -> list[PropagatedGaps]:
        """The same as `staged`, once the parts are united and cut to the record, but quicker."""
        parts: list[PropagatedGaps] = []
        for_engine: dict[Channels, Gaps] = {}
        for channels, gaps in telemetry.items():
            grown: list[PropagatedGaps]
            if has_ranging(channels):
                grown, rest = [], gaps
            elif isinstance(self._shifts.arms, FixedArms):
                grown, rest = self._dilate(channels, gaps)
            else:
                grown, rest = self._moving_footprints(channels).grow(gaps)
            parts += grown
            if len(rest):
                for_engine[channels] = rest
        if for_engine:
            parts += _grouped(part.gaps for part in self.staged(for_engine))
        return parts

    def _dilate(self, channels: Channels, gaps: Gaps) -> tuple[list[PropagatedGaps], Gaps]:
        """Dilate gaps on constant arms. Also returns those that are left to the engine."""
        rest = NO_GAPS
        # If no stage looks ahead, nothing that leaves the record can come back into it.
        if self.back:
            start, end = gaps.start & (STRIDE - 1), gaps.end & (STRIDE - 1)  # modulo STRIDE
            near_an_end = (start < self.back) | (end > self._samples - self.forward)
            if near_an_end.any():
                rest, gaps = gaps.where(near_an_end), gaps.where(~near_an_end)
        footprints = self.footprints(channels) or []
        return [part._replace(gaps=gaps.dilate(part.gaps)) for part in footprints], rest

    def _moving_footprints(self, channels: Channels) -> "_MovingFootprints":
        """The footprints of some channels on moving arms, which are traced on first use."""
        if channels not in self._moving:
            edges = [np.array([0, self._samples]), *(s.edges for s in self._used_shifts if s)]
            crossings = np.unique(np.concatenate(edges))
            self._moving[channels] = _MovingFootprints(self, channels, crossings)
        return self._moving[channels]

    def footprints(self, channels: Channels) -> list[PropagatedGaps] | None:
        """Each distinct footprint of these channels, with the combinations that have it.

        None where a gap does not spread in the same way at all times.
        """
        if channels not in self._footprints:
            self._footprints[channels] = self._trace(channels)
        return self._footprints[channels]

    def _trace(self, channels: Channels) -> list[PropagatedGaps] | None:
        """Pass one missing sample through the engine."""
        arms = self._shifts.arms
        if not isinstance(arms, FixedArms) or has_ranging(channels):
            return None
        endless, middle = Shifts(arms, Record(_FAR, self._shifts.record.rate)), _FAR // 2
        one_sample = {channels: Gaps([middle], [middle + 1])}
        engine = Engine(one_sample, endless, self._order, self._group_delay)
        return _grouped(engine.missing(c).spread(-middle, -middle) for c in self.combinations)


class _Growth(NamedTuple):
    """How far the first and the last sample of a long gap move, in each steady interval."""

    first: Ints
    last: Ints
    combinations: list[int]


class _MovingFootprints:
    """The footprints of one set of channels on moving arms.

    A footprint changes only at a *crossing*, where some delay passes a whole number of samples. So
    the engine traces one missing sample in each steady interval between crossings.
    """

    def __init__(self, propagator: Propagator, channels: Channels, crossings: Ints) -> None:
        """`crossings` are sorted, and include both ends of the record."""
        margin = propagator.back + propagator.forward + 2
        steady = Gaps(crossings - margin, crossings + margin).complement(0, int(crossings[-1]))
        self._bounds = np.append(0, np.column_stack([steady.start, steady.end]))
        """The starts of stretches that lie around crossings and that are steady, by turns."""
        self._widest_hole = 0
        self._growths: list[_Growth] = []
        probes = (steady.start + steady.end) // 2
        for combination, part in enumerate(propagator.staged({channels: Gaps(probes, probes + 1)})):
            if len(part.gaps):  # else the combination does not read these channels
                self._add(combination, part.gaps, probes, propagator.back)

    def _add(self, combination: int, spoilt: Gaps, probes: Ints, back: int) -> None:
        """Record how one combination grows, from the samples that the `probes` spoil in it."""
        cuts = spoilt.start.searchsorted(probes - back)  # the first range that each probe spoils
        first = spoilt.start[cuts] - probes
        last = spoilt.end[np.append(cuts[1:], len(spoilt)) - 1] - 1 - probes
        holes = np.delete(spoilt.start[1:] - spoilt.end[:-1], cuts[1:] - 1)
        self._widest_hole = max(self._widest_hole, int(holes.max(initial=0)))
        for growth in self._growths:
            if np.array_equal(growth.first, first) and np.array_equal(growth.last, last):
                growth.combinations.append(combination)
                return
        self._growths.append(_Growth(first, last, [combination]))

    def grow(self, gaps: Gaps) -> tuple[list[PropagatedGaps], Gaps]:
        """What some gaps become, and the other gaps, which are left to the engine.

        A gap that bridges every hole in the footprint stays one gap, and only its two edges move.
        The engine gets the shorter gaps, and those with an edge near a crossing.
        """
        starts_in, ends_in = self._counts(gaps.start), self._counts(gaps.end)
        is_steady = np.arange(len(self._bounds)) % 2 == 1
        can_grow = gaps.lengths > self._widest_hole
        can_grow &= _for_each_edge(is_steady, starts_in) & _for_each_edge(is_steady, ends_in)
        start, end = gaps.start[can_grow], gaps.end[can_grow]
        starts_in, ends_in = (self._counts(edges)[:, is_steady] for edges in (start, end))
        grown = []
        for first, last, combinations in self._growths:
            moved = start + _for_each_edge(first, starts_in), end + _for_each_edge(last, ends_in)
            grown.append(PropagatedGaps(Gaps.from_sorted(*moved), frozenset(combinations)))
        return grown, gaps.where(~can_grow)

    def _counts(self, edges: Ints) -> Ints:
        """How many of some sorted edges lie in each stretch, as (missions, stretches)."""
        origins = np.arange(0, edges[-1] + 1 if len(edges) else 0, STRIDE)
        places = edges.searchsorted(np.add.outer(origins, self._bounds).ravel())
        counts: Ints = np.diff(places, append=len(edges))
        return counts.reshape(len(origins), len(self._bounds))


def _for_each_edge(values: NDArray[Any], counts: Ints) -> NDArray[Any]:
    """The value of the stretch that each edge lies in. Repeating is quicker than searching."""
    return np.tile(values, len(counts)).repeat(counts.ravel())
