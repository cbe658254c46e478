"""The observing time that gaps cost a tone, in the optimal analysis.

A tone is a signal of constant frequency and amplitude, such as that of a galactic binary. Its SNR²
grows in proportion to time, so a loss is given in seconds. The optimal analysis marginalises over
the missing samples. Each gap then costs its own length, and more at its edges because the noise is
coloured. The Kalman filter of `kalman.py` gives that extra cost: from a table for isolated gaps,
from a cache for pairs, and directly for larger clusters. A cluster is a run of gaps within the
noise's memory of each other. The noise is that of the TDI variable X2, in a state-space model.
"""

from collections.abc import Sequence

import numpy as np

from gaptdi.base.arrays import Floats, Ints
from gaptdi.core.orbit import DEFAULT_LIGHT_TIME
from gaptdi.science.clusters import GapTimes, find_pieces
from gaptdi.science.kalman import (
    cost_of_lone_gaps,
    cost_of_pairs,
    cost_of_pieces,
    find_reach,
    tone_states,
)
from gaptdi.science.noise_curve import Sensitivity
from gaptdi.science.state_space import STEP, USABLE_BAND, state_space

_PAIR_STEP = 2.0
"""Seconds. Pairs of gaps are common, so their lengths are rounded and their costs cached."""

_PAIRS_KEPT = 50_000
_PAIR_CODES = (2**20,) * 3
"""A pair's three rounded lengths are the digits of one number in this base, which is its key."""

_SLOW = 2e-3
"""Hertz. Below this a gap costs so much that the step hardly matters."""
_SHORT_ARMS = 0.75
"""Arms below this share of LISA's move the noise's nulls up so far that the step must follow."""


def _folded(frequency: Floats, step: float, spacing: float) -> Floats:
    """For a frequency above the model's band, a lower one at which the noise has the same shape.

    Past its first null the noise of X2 repeats every second null, and each period is symmetric.
    The nulls are `spacing` hertz apart. The result lies between the third and the fourth.
    """
    from_even_null = np.abs((frequency + spacing) % (2 * spacing) - spacing)
    return np.where(frequency * step > USABLE_BAND, 4 * spacing - from_even_null, frequency)


class Tones:
    """Tones at some frequencies in hertz. Fast ones get a model of the noise with a finer step."""

    def __init__(self, frequencies: Sequence[float], sensitivity: Sensitivity) -> None:
        frequency = np.array(frequencies, dtype=float)
        arm_ratio = sensitivity.light_time / DEFAULT_LIGHT_TIME
        steps = np.where((arm_ratio < _SHORT_ARMS) & (frequency > _SLOW), STEP * arm_ratio, STEP)
        self._steps = np.where(frequency * steps > USABLE_BAND, steps / 2, steps)
        self._groups = {
            step: _TonesInModel(frequency[self._steps == step], sensitivity, step)
            for step in set(self._steps.tolist())
        }

    def seconds_lost(self, gaps: GapTimes) -> Floats:
        """The seconds that the gaps cost, with the shape (missions, tones)."""
        lost = np.zeros((gaps.missions, len(self._steps)))
        for step, group in self._groups.items():
            lost[:, self._steps == step] = group.seconds_lost(gaps)
        return lost


class _TonesInModel:
    """Tones that one model of the noise serves. They share one pass over the gaps."""

    def __init__(self, frequencies: Floats, sensitivity: Sensitivity, step: float) -> None:
        self._model = model = state_space(sensitivity, step)
        self._frequency = _folded(frequencies, step, sensitivity.null_spacing)
        self._state_at = tone_states(self._model, self._frequency)
        self._reach = find_reach(self._model, min(1e-4, *frequencies))
        self._longest = 3 * self._model.gap_memory  # a longer gap's edges cost the same
        self._pairs: dict[int, Floats] = {}
        lengths = np.arange(0, self._longest + model.step, model.step)
        self._lone_cost = cost_of_lone_gaps(self._model, self._frequency, lengths)

    def _cost_of_pairs(self, gaps: GapTimes, first: Ints) -> Floats:
        """The cost of the edges of each pair of gaps. `first` has the index of its first gap."""
        edges = [gaps.start[first], gaps.end[first], gaps.start[first + 1], gaps.end[first + 1]]
        gap, data, next_gap = np.diff(edges, axis=0)
        seconds = np.array([gap.clip(max=self._longest), data, next_gap.clip(max=self._longest)])
        steps = np.maximum(seconds / _PAIR_STEP, 1).round().astype(np.int64)
        codes, place = np.unique(np.ravel_multi_index([*steps], _PAIR_CODES), return_inverse=True)
        if len(self._pairs) > _PAIRS_KEPT:
            self._pairs.clear()
        keys = codes.tolist()
        new = [key for key in keys if key not in self._pairs]
        if new:
            lengths = np.array(np.unravel_index(new, _PAIR_CODES), dtype=float).T * _PAIR_STEP
            costs = cost_of_pairs(self._model, self._state_at, lengths)
            self._pairs.update(zip(new, costs, strict=True))
        return np.reshape([self._pairs[key] for key in keys], (-1, len(self._frequency)))[place]

    def seconds_lost(self, gaps: GapTimes) -> Floats:
        """As `Tones.seconds_lost`, for these tones."""
        pieces, lengths = find_pieces(gaps, self._reach), gaps.end - gaps.start
        # A piece is a cluster, or part of a long one. A pair has two gaps, and none leads up to it.
        is_pair = (pieces.lead == pieces.first) & (pieces.stop == pieces.first + 2)
        pairs, others = pieces.where(is_pair), pieces.where(~is_pair)
        lost = others.total(gaps, cost_of_pieces(self._model, self._state_at, gaps, others))
        lost += pairs.total(gaps, self._cost_of_pairs(gaps, pairs.first))
        lost += gaps.total(lengths)[:, None]
        # Linear interpolation: each isolated gap counts for the two rows nearest to its length.
        rows = len(self._lone_cost)
        position = np.minimum(lengths[pieces.lone] / self._model.step, rows - 1)
        row = np.minimum(position.astype(np.int64), rows - 2)
        cell = gaps.mission[pieces.lone] * rows + row
        counts = np.bincount(cell, row + 1 - position, gaps.missions * rows)
        counts += np.bincount(cell + 1, position - row, gaps.missions * rows)
        return np.asarray(lost + counts.reshape(-1, rows) @ self._lone_cost)
