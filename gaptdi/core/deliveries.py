"""When the data of one mission reach the ground.

The *latency* of a second of data is the time from when it is taken until it arrives. The mission is
cut into stretches of data, within each of which the latency changes linearly. So its distribution
is a mixture of uniform ones, which is summed stretch by stretch. Times are in seconds from the
start of the mission.
"""

import functools
from dataclasses import dataclass, field

import numpy as np

from gaptdi.base.arrays import Floats

NEVER = 1e30
"""The latency of data that a full recorder has dropped. It is finite, so that it can be summed."""
DECIMALS = 4
"""Seconds are rounded to these before they are compared, so that no error of rounding counts."""


def share_up_to(level: Floats | float, first: Floats, last: Floats) -> Floats:
    """The share of each linear ramp from `first` to `last` that is at or below a `level`."""
    above = (np.maximum(first, last) - level) / np.maximum(np.abs(last - first), 1e-9)
    return np.asarray(1 - above.clip(0, 1))


@dataclass(frozen=True, eq=False)
class Deliveries:
    """What became of each second of one mission's data."""

    duration: float
    stretches: Floats
    """Four rows: the start and the end of each stretch, and the latency at each of those. The
    stretches cover the mission just once, in any order."""
    backlog: Floats
    """Two rows: rising times, and the seconds of data on board then. It is linear in between."""
    lost_packets: Floats
    """Two rows: the sorted starts and ends of the data that were sent, and lost on the way."""
    origin: float = 0.0
    """The mission's start in the record that is studied. It is not 0 if other inputs are joined."""
    _shares: dict[float, float] = field(default_factory=dict, repr=False)

    @property
    def overflow(self) -> float:
        """The seconds of data that the recorder dropped."""
        start, end, latency, _ = self.stretches
        return round(float((end - start)[latency == NEVER].sum()), DECIMALS)

    @functools.cached_property
    def arrived(self) -> Floats:
        """As `stretches`, without the data that were dropped or lost."""
        sent = self.stretches.round(DECIMALS)
        is_sent = (self.stretches[2] < NEVER) & (sent[0] < sent[1])
        sent = sent if is_sent.all() else sent.compress(is_sent, axis=1)
        if not (self.lost_packets.size and sent.size):
            return sent
        start, end, first, last = sent[:, sent[0].argsort()]
        # The stretches that were sent, intersected with the times between the lost packets.
        begins = np.sort(np.concatenate([start, [0.0], self.lost_packets[1]]), kind="stable")[1:]
        ends = np.sort(np.concatenate([end, self.lost_packets[0], [np.inf]]), kind="stable")[:-1]
        edges = np.array([begins, ends]).compress(begins < ends, axis=1)
        parent = start.searchsorted(edges[0], "right") - 1
        slope = (last - first) / (end - start)
        latencies = first[parent] + slope[parent] * (edges - start[parent])
        return np.vstack([edges, latencies.round(DECIMALS)])

    def share_within(self, latency: float) -> float:
        """The share of all the data that arrives with no more than this latency."""
        if latency not in self._shares:
            start, end, first, last = self.arrived
            seconds = ((end - start) * share_up_to(latency, first, last)).sum()
            self._shares[latency] = round(seconds / round(self.duration, DECIMALS), 10)
        return self._shares[latency]

    def shares_within(self, latencies: Floats) -> Floats:
        """The same for many rising latencies at once, by summing the density between them."""
        start, end, first, last = self.arrived
        low, high, size = np.minimum(first, last), np.maximum(first, last), len(latencies) + 1
        begun, complete = latencies.searchsorted(low), latencies.searchsorted(high)
        # Each stretch adds a straight line from where it begins, and a constant once complete.
        density = (end - start) / np.maximum(high - low, 1e-9) * (complete > begun)
        slopes = np.bincount(begun, density, size) - np.bincount(complete, density, size)
        offset = density * low
        offsets = np.bincount(complete, end - start + offset, size)
        offsets -= np.bincount(begun, offset, size)
        seconds = offsets.cumsum()[:-1] + slopes.cumsum()[:-1] * latencies
        return np.asarray(np.maximum.accumulate(seconds) / self.duration)

    def largest_backlogs(self, edges: Floats) -> Floats:
        """The most seconds of data on board between each of some rising times and the next."""
        times, levels = self.backlog
        at_edges, firsts = np.interp(edges, times, levels), times.searchsorted(edges)
        inside = np.maximum.reduceat(np.append(levels, 0), firsts)[:-1] * (np.diff(firsts) > 0)
        return np.asarray(np.max([inside, at_edges[:-1], at_edges[1:]], axis=0))
