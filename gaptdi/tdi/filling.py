"""Short gaps that count as filled before TDI."""

import numpy as np

from gaptdi.base.arrays import Ints
from gaptdi.core.gaps import Gaps
from gaptdi.core.mission import Telemetry


def _by_channel(telemetry: Telemetry) -> Telemetry:
    """The same gaps in sets of channels that do not overlap, so that each is a channel's own."""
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


def fill(telemetry: Telemetry, below: int) -> Telemetry:
    """Leave out each channel's gaps of fewer than `below` samples."""
    if below <= 1:
        return telemetry
    return {group: g.where(g.lengths >= below) for group, g in _by_channel(telemetry).items()}


def filled_starts(telemetry: Telemetry, below: int) -> Ints:
    """Where the gaps start that `fill` leaves out. One that several channels share counts once."""
    filled = [gaps.where(gaps.lengths < below) for gaps in _by_channel(telemetry).values()]
    if len(filled) < 2:
        return Gaps.union(filled).start
    edges = np.concatenate([np.column_stack([gaps.start, gaps.end]) for gaps in filled])
    return np.unique(edges, axis=0)[:, 0]
