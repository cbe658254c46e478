"""Which gaps can be filled, and which must be solved together.

Missing samples of the beatnotes, LISA's raw measurements, are filled by least squares, so that the
three variables A, E and T of time-delay interferometry (TDI) look like noise. One missing sample
reaches some 360 samples of TDI, its footprint. Gaps whose footprints overlap form a cluster, and
their samples are unknowns of one problem. A cluster cannot be solved if it holds a gap that is too
long to fill, lies too near an end of the record, or is too large. All lengths are in samples.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gaptdi.base.arrays import Bools, Ints
from gaptdi.core.gaps import Gaps
from gaptdi.imputation.noise import LONG_ORDER

TOO_LONG = "longer than --up-to"
NEAR_A_LONG_GAP = "too close to a gap that is longer than --up-to"
NEAR_AN_END = "too close to the start or the end of the data"
TOO_DENSE = "too many missing samples close together"

CONTEXT = 4096
"""How many samples of TDI on each side of a gap inform its fill: 17 min at 4 Hz."""
_WARM_UP = 100
"""The first samples of a simulation hold the transients of its filters."""
_LARGEST_SYSTEM = 65_000_000
"""The most entries in one least-squares matrix, which is then 520 MB."""
_LONGEST_WINDOW = 2 * CONTEXT
_TASK_SAMPLES = 1 << 17
"""About so many samples, 9 h at 4 Hz, are in memory at once and share one estimate of the noise."""


@dataclass(frozen=True)
class Plan:
    """The gaps of a record, and their clusters."""

    missing: Sequence[Gaps]
    """The missing samples of each of the 18 beatnotes."""
    gaps: Gaps
    """Where any beatnote is missing."""
    footprint: tuple[int, int]
    """The least and the greatest offset at which a sample reaches TDI."""
    clusters: Gaps
    """The samples of TDI that the gaps reach, for the clusters that can be solved."""
    defined: Gaps
    """The samples of TDI that are defined once those clusters are filled."""
    obstacles: Sequence[str]
    """For each of `gaps`, why it cannot be filled. Empty if it can."""

    @classmethod
    def of(
        cls, missing: Sequence[Gaps], samples: int, footprint: tuple[int, int], longest: int
    ) -> "Plan":
        """The plan for a record of so many `samples`, in which no gap above `longest` is filled."""
        gaps = Gaps.union(missing)
        clusters = gaps.spread(*footprint)
        first, last = _WARM_UP + footprint[1], samples + footprint[0]
        too_long = Gaps.union(each.where(each.lengths > longest) for each in missing)
        unknowns = _unknowns(missing, clusters.start, clusters.end)
        obstacles = np.select(
            [
                too_long.samples_within(clusters.start, clusters.end) > 0,
                (clusters.start < first) | (clusters.end > last),
                ~_fits(unknowns, reached=clusters.lengths, span=clusters.lengths),
            ],
            [NEAR_A_LONG_GAP, NEAR_AN_END, TOO_DENSE],
            "",
        )
        by_gap = obstacles[clusters.start.searchsorted(gaps.start, "right") - 1]
        by_gap = np.where(too_long.samples_within(gaps.start, gaps.end) > 0, TOO_LONG, by_gap)
        defined = clusters.where(obstacles != "").complement(first, max(last, first))
        return cls(
            missing, gaps, footprint, clusters.where(obstacles == ""), defined, by_gap.tolist()
        )

    def tasks(self) -> Iterator[tuple[int, int]]:
        """Stretches of TDI that can be worked on apart. Each holds whole clusters."""
        start, end, first = self.clusters.start, self.clusters.end, 0
        while first < len(start):
            stop = max(int(end.searchsorted(start[first] + _TASK_SAMPLES, "right")), first + 1)
            yield int(start[first]), int(end[stop - 1])
            first = stop

    def within(self, start: int, end: int) -> "Plan":
        """The plan of a part of the record, in which clusters that are cut count as undefined."""
        low, high = self.footprint
        inside = (self.clusters.start >= start + high) & (self.clusters.end <= end + low)
        defined = self.defined.clip(start + high, end + low) - self.clusters.where(~inside)
        missing = [each.clip(start, end) for each in self.missing]
        return Plan(
            missing, Gaps.union(missing), self.footprint, self.clusters.where(inside), defined, ()
        )

    def next_window(self, pending: Gaps, defined: Gaps) -> tuple[int, int, int]:
        """The stretch of TDI in which to solve the first of the `pending` clusters.

        It lies within one stretch of `defined`, and takes in later clusters nearby, as far as
        memory allows. The result is its start and end, and the end of the last cluster whose
        solution is final. Any after that lack their full `CONTEXT`, and must be solved again.
        """
        start, end = pending.start, pending.end
        stretch = int(defined.start.searchsorted(start[0], "right")) - 1
        first, last = max(defined.start[stretch], start[0] - CONTEXT), defined.end[stretch]
        count = final_count = 1  # of the clusters in the window
        while count < len(start) and start[count] < min(end[count - 1] + CONTEXT, last):
            unknowns = _unknowns(self.missing, start[:1], end[count : count + 1])
            if not _fits(unknowns, pending.lengths[: count + 1].sum(), end[count] - start[0]).all():
                last = start[count]
                final_count = max(int(end.searchsorted(last - CONTEXT, "right")), 1)
                break
            count = final_count = count + 1
        return int(first), int(min(last, end[count - 1] + CONTEXT)), int(end[final_count - 1])


def _unknowns(missing: Sequence[Gaps], start: Ints, end: Ints) -> Ints:
    """How many samples of all the beatnotes are missing in each of some stretches."""
    return np.asarray(sum(each.samples_within(start, end) for each in missing))


def _fits(unknowns: Ints, reached: Ints, span: Ints) -> Bools:
    """Whether a problem fits in memory. Its gaps reach so many samples of TDI, over that span."""
    equations = 3.0 * reached  # in A, E and T
    columns = np.minimum(unknowns, equations)  # the solver drops the surplus unknowns
    # Whitening spreads an equation over `LONG_ORDER` samples, and the prior adds a row per column.
    whitened_rows = 3.0 * (span + LONG_ORDER) + columns
    entries = np.maximum(whitened_rows * columns, equations * unknowns)
    return np.asarray((entries <= _LARGEST_SYSTEM) & (span <= _LONGEST_WINDOW))
