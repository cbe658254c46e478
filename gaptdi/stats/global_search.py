"""Global minimization of a noisy, stepped function over a box, by SciPy's DIRECT.

DIRECT (Jones, Perttunen and Stuckman 1993) divides both the largest and the best parts of the box
in each iteration, so it does not get stuck at steps or local minima. It uses no random numbers.

SciPy asks for one point at a time, but the points of an iteration can be evaluated in parallel. To
collect them, the search is replayed from the known values, for one more iteration each time.
"""

import itertools
from collections.abc import Callable, Hashable, Sequence
from typing import TypeVar

import numpy as np

from gaptdi.base.arrays import Floats

Point = TypeVar("Point", bound=Hashable)

_MARGIN = 0.1
"""DIRECT never tries the faces of its box, so it gets one that is larger by this on each side."""
_MOST_IDLE_ITERATIONS = 12
"""After so many iterations without a new point, all the rounded points are taken to be tried."""


def search_box(
    losses: Callable[[Sequence[Point]], Sequence[float]],
    point_at: Callable[[Floats], Point],
    low: Floats,
    high: Floats,
    trials: int,
) -> dict[Point, float]:
    """Return the loss at up to `trials` points, which lie densest where the loss is least.

    `point_at` rounds a position between the corners `low` and `high` to the point that is tried
    there, and `losses` evaluates several points at once.
    """
    from scipy.optimize import direct

    known: dict[Point, float] = {}
    wanted: dict[Point, None] = {}

    def replay(position: Floats) -> float:
        point = point_at(low + (high - low) * np.clip(position, 0, 1))
        if point not in known:
            wanted[point] = None
        return known.get(point, 0.0)

    bounds, idle = [(-_MARGIN, 1 + _MARGIN)] * len(low), 0
    for maxiter in itertools.count(2):  # SciPy counts the centre as an iteration of its own
        wanted.clear()
        direct(replay, bounds, eps=1e-9, maxiter=maxiter, maxfun=50 * trials, vol_tol=0, len_tol=0)
        points = list(wanted)[: trials - len(known)]
        known.update(zip(points, losses(points), strict=True))
        idle = 0 if points else idle + 1
        if len(known) >= trials or idle >= _MOST_IDLE_ITERATIONS:
            break
    return known
