"""Computes the SNR² that the edges of gaps cost a signal in coloured noise, with a Kalman filter.

The optimal analysis marginalises over the missing samples. A gap then costs the whitened signal
inside it, which the callers add, and something more at its edges: the state of the noise is lost
in the gap, and the data after it cannot be whitened until they have revealed that state again.

For the state-space model of `state_space.py`, a Kalman filter gives that cost exactly. See Durbin
and Koopman, "Time Series Analysis by State Space Methods", on missing observations. Since the model
does not change with time, the filter crosses a whole gap, or all the data between two gaps, in one
step. So the work follows the number of gaps, and the signal is needed only at their edges. There it
enters by two vectors: `past`, the state to which it has driven the whitening filter, and `future`,
the overlap of the whitened signal still to come with an error in each state.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gaptdi.base.arrays import Bools, Floats
from gaptdi.base.units import DAY
from gaptdi.science.clusters import GapTimes, Pieces
from gaptdi.science.state_space import Complexes, EdgeState, StateSpace

StateAt = Callable[[Floats], EdgeState]
"""Gives the state of some signals at any times, in seconds."""

Product = Callable[[Complexes, Complexes], Floats]
"""Takes inner products over the states. Of each signal with itself they give SNR², and of each with
every other the entries of a Fisher matrix."""

_FILTERS_AT_ONCE = 256

_NEGLIGIBLE = 0.007
"""Two gaps are independent if they change each other's cost by less than this share."""


@dataclass
class _KalmanFilters:
    """Many filters at once, each for one sequence of gaps.

    `error` has the shape (filters, states, signals), and `covariance` (filters, states, states).
    """

    model: StateSpace
    error: Complexes
    """The state that the whole signal gives, less the one estimated from the data with gaps."""
    covariance: Floats
    dot: Product

    @classmethod
    def start(cls, model: StateSpace, like: Complexes, dot: Product) -> "_KalmanFilters":
        """Filters that know the state exactly, for errors of the shape of `like`."""
        sequences, states, _ = like.shape
        return cls(model, np.zeros_like(like), np.zeros((sequences, states, states)), dot)

    def __getitem__(self, sequences: slice | Bools) -> "_KalmanFilters":
        return _KalmanFilters(
            self.model, self.error[sequences], self.covariance[sequences], self.dot
        )

    def cross_gap(self, seconds: Floats, before: Complexes, after: Complexes) -> None:
        """The prediction step over a gap, given the signal's `past` at its two edges."""
        model = self.model
        decay = model.through_gap(np.maximum(seconds / model.step, 0))
        self.error = after - _times(decay, before - self.error)
        # The covariance relaxes towards that of a state about which nothing is known.
        offset = self.covariance - model.uncertainty
        self.covariance = decay @ offset @ decay.transpose(0, 2, 1)
        self.covariance += model.uncertainty

    def cross_data(self, seconds: Floats, first: Complexes, last: Complexes) -> Floats:
        """The update over the data between two gaps, given the signal's `future` at both ends.

        Returns the SNR² that is lost there, by filter and signal.
        """
        model, error = self.model, self.error
        decay = model.through_data(seconds / model.step)
        backwards = decay.transpose(0, 2, 1)
        # Both sums over these data are those over endless data, less the part after their end.
        information = model.information - backwards @ (model.information @ decay)
        overlap = first - _times(backwards, last)
        # One Newton step on the log-likelihood, which is quadratic in the state, corrects it.
        gradient = overlap + _times(information, error)
        posterior = _solve(self.covariance, information, self.covariance)
        correction = _times(posterior, gradient)
        self.error = _times(decay, error - correction)
        self.covariance = decay @ posterior @ backwards
        return self.dot(gradient, correction) - self.dot(error, overlap + gradient)

    def finish(self, future: Complexes) -> Floats:
        """As `cross_data`, for the data after the last gap, which never end."""
        information = self.model.information
        gradient = future + _times(information, self.error)
        columns = _times(self.covariance, gradient).view(np.float64)
        correction = _solve(self.covariance, information, columns).view(np.complex128)
        return self.dot(gradient, correction) - self.dot(self.error, future + gradient)


def _solve(covariance: Floats, information: Floats, columns: Floats) -> Floats:
    """(1 + covariance information)⁻¹ columns. For columns = covariance, the posterior one."""
    matrices = covariance @ information
    matrices += np.eye(covariance.shape[1])
    return np.asarray(np.linalg.solve(matrices, columns), dtype=np.float64)


def _dot(left: Complexes, right: Complexes) -> Floats:
    """The real inner product over the states."""
    return np.asarray((left.conj() * right).real.sum(axis=1))


def _times(matrices: Floats, vectors: Complexes) -> Complexes:
    """A real matrix times complex columns, without making the matrix complex."""
    parts = np.ascontiguousarray(vectors).view(np.float64)
    return np.asarray(matrices @ parts).view(np.complex128)


def cost_of_pieces(
    model: StateSpace, state_at: StateAt, gaps: GapTimes, pieces: Pieces, dot: Product = _dot
) -> Floats:
    """The SNR² that the edges cost, by piece and signal.

    A piece is the run of gaps from `first` up to `stop`. Its filter starts earlier, at the gap
    `lead`, and the piece is charged with what it adds to the cost of those leading gaps.
    """
    costs = np.zeros((len(pieces.first), dot(*state_at(np.zeros(1))).shape[1]))
    longest_first = np.argsort(pieces.lead - pieces.stop, kind="stable")
    for at in range(0, len(costs), _FILTERS_AT_ONCE):
        rows = longest_first[at : at + _FILTERS_AT_ONCE]
        gap, first, stop = pieces.lead[rows], pieces.first[rows], pieces.stop[rows]
        opening = state_at(gaps.start[gap])
        kalman = _KalmanFilters.start(model, opening.past, dot)
        while len(gap):
            closing = state_at(gaps.end[gap])
            kalman.cross_gap(gaps.end[gap] - gaps.start[gap], opening.past, closing.past)
            gap = gap + 1
            # Where a lead ends, the count starts again from minus what the lead alone would add.
            if (lead_ends := gap == first).any():
                costs[rows[lead_ends]] = -kalman[lead_ends].finish(closing.future[lead_ends])
            going = np.count_nonzero(gap < stop)  # the pieces that end here are the last rows
            if going < len(gap):
                costs[rows[going:]] += kalman[going:].finish(closing.future[going:])
                rows, kalman = rows[:going], kalman[:going]
                gap, first, stop = gap[:going], first[:going], stop[:going]
            if going:
                opening = state_at(gaps.start[gap])
                data = gaps.start[gap] - gaps.end[gap - 1]
                costs[rows] += kalman.cross_data(data, closing.future[:going], opening.future)
    return costs


def cost_of_lone_gaps(model: StateSpace, frequency: Floats, lengths: Floats) -> Floats:
    """The seconds that a tone loses beyond an isolated gap's length, by length and frequency."""
    tones = model.of_tones(frequency)
    costs = []
    for block in np.array_split(lengths, len(lengths) * len(frequency) // 4096 + 1):
        phasor = np.exp(2j * np.pi * np.outer(block, frequency))[:, None, :]
        past, future = tones.past * phasor, tones.future * phasor
        kalman = _KalmanFilters.start(model, past, _dot)
        kalman.cross_gap(block, tones.past, past)
        costs.append(kalman.finish(future))
    return np.concatenate(costs)


def tone_states(model: StateSpace, frequency: Floats) -> StateAt:
    """The states of tones at these frequencies, whose SNR² is one per second."""
    return functools.partial(_tone_state, model.of_tones(frequency), frequency)


def _tone_state(at_zero: EdgeState, frequency: Floats, times: Floats) -> EdgeState:
    phasor = np.exp(2j * np.pi * np.outer(times, frequency))[:, None, :]
    return EdgeState(at_zero.past * phasor, at_zero.future * phasor)


@functools.lru_cache(maxsize=8)
def find_reach(model: StateSpace, lowest: float) -> float:
    """The seconds of data that make two gaps independent, for tones from `lowest` hertz up."""
    length, apart = 100.0, np.geomspace(300, 2 * DAY, 70)
    frequency = np.geomspace(lowest, 0.035, 50)
    pairs = np.column_stack([np.full(len(apart), length), apart, np.full(len(apart), length)])
    together = 2 * length + cost_of_pairs(model, tone_states(model, frequency), pairs)
    alone = 2 * (length + cost_of_lone_gaps(model, frequency, np.array([length])))
    interact = (np.abs(together / alone - 1) > _NEGLIGIBLE).any(axis=1)
    return float(1.1 * apart[interact].max(initial=300))


def cost_of_pairs(model: StateSpace, state_at: StateAt, lengths: Floats) -> Floats:
    """The edges' cost in SNR², by pair and signal. A pair is the seconds of gap, data and gap."""
    edges = np.column_stack([np.zeros(len(lengths)), lengths.cumsum(axis=1)]).ravel()
    number = np.arange(len(lengths))
    gaps = GapTimes(edges[::2], edges[1::2], number.repeat(2), len(lengths))
    first, lone = 2 * number, np.zeros(len(gaps.start), bool)
    pairs = Pieces(first, first, first + 2, np.ones(len(first)), lone)
    return cost_of_pieces(model, state_at, gaps, pairs)
