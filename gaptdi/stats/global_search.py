"""The search of a box for the least of a rough function, in rounds that can run side by side."""

import itertools
from collections.abc import Callable, Hashable, Sequence
from typing import TypeVar

import numpy as np

from gaptdi.base.arrays import Floats

Point = TypeVar("Point", bound=Hashable)

_MARGIN = 0.1
"""DIRECT never tries the faces of its box, so it gets one that is larger by this on each side."""
_IDLE_ROUNDS = 12
"""After so many rounds in a row without a new point, the grid is taken to be used up."""


def search_box(
    losses: Callable[[Sequence[Point]], Sequence[float]],
    point_at: Callable[[Floats], Point],
    low: Floats,
    high: Floats,
    trials: int,
) -> dict[Point, float]:
    """The loss at up to `trials` points, which crowd where it is least.

    `point_at` rounds a position between `low` and `high` to the point that is tried there, and
    `losses` tries several points at once.

    The method is DIRECT (Jones, Perttunen and Stuckman, 1993), which divides both the largest and
    the best parts of the box in each round. So steps and local minima do not hold it, and it draws
    nothing. SciPy asks for one point at a time. To get a whole round, its search is replayed from
    what is known, for one round more each time.
    """
    from scipy.optimize import direct

    known: dict[Point, float] = {}
    wanted: dict[Point, None] = {}

    def recalled(share: Floats) -> float:
        point = point_at(low + (high - low) * np.clip(share, 0, 1))
        if point not in known:
            wanted[point] = None
        return known.get(point, 0.0)

    bounds, idle = [(-_MARGIN, 1 + _MARGIN)] * len(low), 0
    for rounds in itertools.count(2):  # SciPy counts the centre as a round of its own
        wanted.clear()
        direct(recalled, bounds, eps=1e-9, maxiter=rounds, maxfun=50 * trials, vol_tol=0, len_tol=0)
        points = list(wanted)[: trials - len(known)]
        known.update(zip(points, losses(points), strict=True))
        idle = 0 if points else idle + 1
        if len(known) >= trials or idle >= _IDLE_ROUNDS:
            break
    return known
