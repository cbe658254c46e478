"""What a repaired gap still costs a signal.

The least-squares fill cannot tell a signal from the noise that it removes, so it absorbs some of
the signal too. `costs.csv` has that loss of squared SNR, over A, E and T together, in seconds of a
tone. It was measured by injection, with `make repair-costs`, for LISA's arms and nominal noise at
4 Hz. It is a mean over the tone's phase and polarisation.
"""

import functools
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.core.channels import BEATNOTES, LINKS, Channels, parse_channels

LONGEST_GAP = 120.0
"""Seconds. Repair is checked and priced up to here. A longer gap's cost is extrapolated."""
TABLE = Path(__file__).with_name("costs.csv")
GROUPS = {
    "all": ["all"],
    "spacecraft": [f"spacecraft_{number}" for number in "123"],
    "mosa": [f"mosa_{link}" for link in LINKS],
    **{kind: [f"{kind}_{link}" for link in LINKS] for kind in ("tmi", "ref", "sci")},
}
"""The sets of channels that were measured, largest first. The first of each stands for the rest."""


@functools.cache
def _measured(group: str) -> tuple[Floats, Floats, Floats]:
    """The lengths in seconds, the frequencies in hertz, and the cost for each pair of them."""
    table = np.loadtxt(TABLE, str, delimiter=",")
    rows = table[table[:, 0] == group, 1:].astype(float)
    return rows[:, 0], table[0, 2:].astype(float), rows[:, 1:]


@functools.cache
def _groups_in(channels: Channels) -> Iterable[str]:
    """Measured groups that make up a set of beatnotes, the largest ones first."""
    left, groups = channels & frozenset(BEATNOTES), []
    for group, members in GROUPS.items():
        for member in (parse_channels(name, group) for name in members):
            if member <= left:
                left -= member
                groups.append(group)
    return groups


def seconds_lost(channels: Channels, lengths: Floats, frequencies: Floats) -> Floats:
    """The cost of repaired gaps of these `lengths` in seconds, at `frequencies` in hertz.

    The two arrays are broadcast together. A set of channels that was not measured costs the sum of
    its parts, and no more than all the channels do.
    """
    from scipy.interpolate import RegularGridInterpolator

    def cost_of(group: str) -> Floats:
        seconds, hertz, costs = _measured(group)
        points = lengths.clip(seconds[0]), np.log(frequencies.clip(hertz[0], hertz[-1]))
        between = RegularGridInterpolator(
            (seconds, np.log(hertz)), costs, bounds_error=False, fill_value=None
        )
        return np.asarray(between(tuple(np.broadcast_arrays(*points))))

    return np.asarray(np.minimum(sum(map(cost_of, _groups_in(channels))), cost_of("all")))
