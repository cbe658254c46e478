"""Steady sources: the SNR that the best analysis keeps."""

from collections.abc import Sequence

import numpy as np

from gaptdi.base.arrays import Floats, Ints
from gaptdi.science.edges import (
    cost_of_lone_gaps,
    cost_of_pairs,
    cost_of_pieces,
    find_reach,
    tone_states,
)
from gaptdi.science.runs import Spans, find_pieces
from gaptdi.science.sensitivity import NULL_SPACING, Sensitivity
from gaptdi.science.whitening import STEP, USABLE_BAND, NoiseModel, noise_model

_PAIR_STEP = 2.0
"""Seconds. Pairs of gaps are common, so their lengths are rounded and their costs are kept."""

_PAIRS_KEPT = 50_000


def _folded(frequency: Floats, step: float) -> Floats:
    """A frequency that the model holds, at which the noise has the same shape.

    Past its first null the noise of X2 repeats every second null, and each period is symmetric.
    """
    from_even_null = np.abs((frequency + NULL_SPACING) % (2 * NULL_SPACING) - NULL_SPACING)
    return np.where(frequency * step > USABLE_BAND, 4 * NULL_SPACING - from_even_null, frequency)


class Tones:
    """Sources of constant frequency and amplitude."""

    def __init__(self, frequencies: Sequence[float], sensitivity: Sensitivity) -> None:
        frequency = np.array(frequencies, dtype=float)
        self._steps = np.where(frequency * STEP > USABLE_BAND, STEP / 2, STEP)
        self._groups = {
            step: _TonesInModel(frequency[self._steps == step], noise_model(sensitivity, step))
            for step in set(self._steps.tolist())
        }

    def seconds_lost(self, spans: Spans) -> Floats:
        """The observing time that the gaps cost, by mission and tone."""
        lost = np.zeros((spans.missions, len(self._steps)))
        for step, group in self._groups.items():
            lost[:, self._steps == step] = group.seconds_lost(spans)
        return lost


class _TonesInModel:
    """Tones that one model of the noise serves. They share one pass over the gaps."""

    def __init__(self, frequencies: Floats, model: NoiseModel) -> None:
        self._model, self._frequency = model, _folded(frequencies, model.step)
        self._state_at = tone_states(self._model, self._frequency)
        self._reach = find_reach(self._model, min(1e-4, *frequencies))
        self._longest = 3 * self._model.gap_memory
        self._pairs: dict[tuple[int, ...], Floats] = {}
        lengths = np.arange(0, self._longest + model.step, model.step)
        self._lone_cost = cost_of_lone_gaps(self._model, self._frequency, lengths)

    def _cost_of_pairs(self, spans: Spans, first: Ints) -> Floats:
        """What the edges cost of each gap in `first` together with the next."""
        start, end = spans.start, spans.end
        shapes = np.diff([start[first], end[first], start[first + 1], end[first + 1]], axis=0).T
        shapes[:, ::2] = np.minimum(shapes[:, ::2], self._longest)
        keys = list(map(tuple, np.maximum(shapes / _PAIR_STEP, 1).round().astype(int).tolist()))
        if len(self._pairs) > _PAIRS_KEPT:
            self._pairs.clear()
        new = [key for key in dict.fromkeys(keys) if key not in self._pairs]
        if new:
            costs = cost_of_pairs(self._model, self._state_at, np.array(new) * _PAIR_STEP)
            self._pairs.update(zip(new, costs, strict=True))
        return np.array([self._pairs[key] for key in keys]).reshape(-1, len(self._frequency))

    def seconds_lost(self, spans: Spans) -> Floats:
        """The observing time that the gaps cost, by mission and tone."""
        pieces = find_pieces(spans, self._reach)
        lengths = spans.end - spans.start
        is_pair = (pieces.lead == pieces.first) & (pieces.stop == pieces.first + 2)
        pairs, others = pieces.where(is_pair), pieces.where(~is_pair)
        lost = others.total(spans, cost_of_pieces(self._model, self._state_at, spans, others))
        lost += pairs.total(spans, self._cost_of_pairs(spans, pairs.first))
        lost += spans.total(lengths)[:, None]
        # Each lone gap is shared between the two rows of the table that its length lies between.
        rows = len(self._lone_cost)
        position = np.minimum(lengths[pieces.lone] / self._model.step, rows - 1)
        row = np.minimum(position.astype(np.int64), rows - 2)
        cell = spans.mission[pieces.lone] * rows + row
        counts = np.bincount(cell, row + 1 - position, spans.missions * rows)
        counts += np.bincount(cell + 1, position - row, spans.missions * rows)
        return np.asarray(lost + counts.reshape(-1, rows) @ self._lone_cost)
