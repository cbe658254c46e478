"""What the edges of gaps cost, beyond the whitened signal that lies inside the gaps."""

import functools
from collections.abc import Callable

import numpy as np

from gaptdi.base.arrays import Floats, Ints
from gaptdi.base.units import DAY
from gaptdi.science.runs import Pieces, Spans
from gaptdi.science.whitening import EdgeState, Filter, NoiseModel

StateAt = Callable[[Floats], EdgeState]
"""Gives the state of some signals at any times."""

_RUNS_AT_ONCE = 256

_NEGLIGIBLE = 0.007
"""Two gaps are independent if they change each other's cost by less than this share."""


def cost_of_pieces(model: NoiseModel, state_at: StateAt, spans: Spans, pieces: Pieces) -> Floats:
    """The SNR² that the edges of the gaps cost, by piece and signal."""
    own = _cost_of_runs(model, state_at, spans, pieces.lead, pieces.stop)
    led = pieces.lead < pieces.first
    if led.any():
        own[led] -= _cost_of_runs(model, state_at, spans, pieces.lead[led], pieces.first[led])
    return own


def cost_of_lone_gaps(model: NoiseModel, frequency: Floats, lengths: Floats) -> Floats:
    """The seconds that a tone loses beyond the length of a lone gap, by length and frequency."""
    tones = model.of_tones(frequency)
    costs = []
    for block in np.array_split(lengths, len(lengths) * len(frequency) // 4096 + 1):
        turn = np.exp(2j * np.pi * np.outer(block, frequency))[:, None, :]
        past, future = tones.past * turn, tones.future * turn
        kalman = Filter.start(model, past)
        kalman.cross_gap(block, tones.past, past)
        costs.append(kalman.finish(future))
    return np.concatenate(costs)


def tone_states(model: NoiseModel, frequency: Floats) -> StateAt:
    """The states of tones at these frequencies, whose SNR² is one per second."""
    return functools.partial(_turned, model.of_tones(frequency), frequency)


def _turned(at_zero: EdgeState, frequency: Floats, times: Floats) -> EdgeState:
    turn = np.exp(2j * np.pi * np.outer(times, frequency))[:, None, :]
    return EdgeState(at_zero.past * turn, at_zero.future * turn)


def find_reach(model: NoiseModel, lowest: float) -> float:
    """Seconds of data beyond which gaps are independent, for any tone from `lowest` hertz up."""
    length, apart = 100.0, np.geomspace(300, 2 * DAY, 70)
    frequency = np.geomspace(lowest, 0.035, 50)
    pairs = np.column_stack([np.full(len(apart), length), apart, np.full(len(apart), length)])
    together = 2 * length + cost_of_pairs(model, tone_states(model, frequency), pairs)
    alone = 2 * (length + cost_of_lone_gaps(model, frequency, np.array([length])))
    interact = (np.abs(together / alone - 1) > _NEGLIGIBLE).any(axis=1)
    return float(1.1 * apart[interact].max(initial=300))


def cost_of_pairs(model: NoiseModel, state_at: StateAt, lengths: Floats) -> Floats:
    """What the edges cost, by pair and signal. A pair is a row of three: gap, data and gap."""
    edges = np.column_stack([np.zeros(len(lengths)), lengths.cumsum(axis=1)]).ravel()
    number = np.arange(len(lengths))
    spans = Spans(edges[::2], edges[1::2], number.repeat(2), len(lengths))
    return _cost_of_runs(model, state_at, spans, 2 * number, 2 * number + 2)


def _cost_of_runs(
    model: NoiseModel, state_at: StateAt, spans: Spans, first: Ints, stop: Ints
) -> Floats:
    """The cost of the gaps from each `first` up to its `stop`, as if there were no others."""
    costs = np.zeros((len(first), state_at(np.zeros(1)).past.shape[2]))
    longest_first = np.argsort(first - stop, kind="stable")
    for at in range(0, len(first), _RUNS_AT_ONCE):
        runs = longest_first[at : at + _RUNS_AT_ONCE]
        gap, end = first[runs], stop[runs]
        opening = state_at(spans.start[gap])
        kalman = Filter.start(model, opening.past)
        while len(gap):
            closing = state_at(spans.end[gap])
            kalman.cross_gap(spans.end[gap] - spans.start[gap], opening.past, closing.past)
            going = int((gap + 1 < end).sum())  # the runs that end here are the last in the batch
            costs[runs[going:]] += kalman[going:].finish(closing.future[going:])
            runs, gap, end, kalman = runs[:going], gap[:going] + 1, end[:going], kalman[:going]
            if going:
                opening = state_at(spans.start[gap])
                data = spans.start[gap] - spans.end[gap - 1]
                costs[runs] += kalman.cross_data(data, closing.future[:going], opening.future)
    return costs
