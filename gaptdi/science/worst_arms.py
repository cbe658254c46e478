"""The arms at which interpolation does worst.

A kernel is exact for a delay of whole samples, and errs most about halfway between. Real arms
breathe, each in its own time, and so meet good and bad fractions of a sample in turn.
"""

from collections.abc import Callable

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.core.orbit import FixedArms

BREATHING = 0.02
"""The share by which an arm may grow or shrink. At 4 Hz that is over half a sample."""

_ARMS = ("12", "23", "13")
_STEPS = 12
_PASSES = 2
_LATTICE = (np.outer(np.arange(43), [1, 8, 21]) + 0.5) % 43 / 43
"""Points that spread evenly through the unit cube."""


def worst_arms(ratio: Callable[[FixedArms], float], arms: FixedArms, fs: float) -> FixedArms:
    """The arms within half a sample of these at which `ratio` is the highest that was found.

    From the worst of some arms that are spread over that range, each is moved by itself in turn.
    """
    reach = min(0.5 / fs, BREATHING * min(arms.light_times.values()))

    def moved(seconds: Floats) -> FixedArms:
        by_arm = dict(zip(_ARMS, seconds.tolist(), strict=True))
        times = arms.light_times.items()
        return FixedArms({link: time + by_arm["".join(sorted(link))] for link, time in times})

    def worst(changes: list[Floats]) -> Floats:
        return max(changes, key=lambda change: ratio(moved(change)))

    steps = np.linspace(-reach, reach, _STEPS + 1)
    change = worst([np.zeros(3), *(reach * (2 * _LATTICE - 1))])
    for _ in range(_PASSES):
        for arm in np.eye(3, dtype=bool):
            change = worst([change, *(np.where(arm, step, change) for step in steps)])
    return moved(change)
