"""TDI on numbers: the same combinations that give the masks, applied to samples in hertz.

A chain of delays is a sparse matrix of Lagrange interpolation weights, in their barycentric form
(Berrut and Trefethen, SIAM Review 46, 2004), times the Doppler factor that frequency data need.
The light times may change from sample to sample. The conventions are PyTDI's.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.tdi.combinations import Chain, Combination, Series, offsets_through, stored_series


class Delays:
    """The delay operators over a stretch of samples. Samples outside it count as zero."""

    def __init__(self, light_times: Mapping[str, Floats], fs: float, order: int) -> None:
        """`light_times` has the seconds along each link at each sample, and `fs` is in hertz.

        The `order` of the Lagrange kernels must be odd.
        """
        self._delays = {f"D_{link}": seconds * fs for link, seconds in light_times.items()}
        self._samples = np.arange(float(len(next(iter(light_times.values())))))
        self._nodes = np.arange(-(order // 2), order // 2 + 2, dtype=np.int32)
        self._barycentric = np.array([(-1.0) ** k * math.comb(order, k) for k in range(order + 1)])
        self._matrices: dict[Chain, Any] = {}

    def evaluate(
        self, combinations: Sequence[Combination], channels: Mapping[str, Any]
    ) -> list[Any]:
        """The value of each combination.

        A channel is an array of samples, or a sparse matrix with a row for each sample. As TDI is
        linear, a matrix that selects some samples gives the response to each of them.
        """
        values: dict[Series | str, Any] = dict(channels.items())

        def value_of(combination: Combination) -> Any:
            by_chain: dict[Chain, Any] = {}
            for (operand, chain), factor in combination.terms.items():
                by_chain[chain] = by_chain.get(chain, 0) + float(factor) * values[operand]
            return sum(self._matrix(chain) @ x if chain else x for chain, x in by_chain.items())

        for series in stored_series(combinations):
            values[series] = value_of(series.combination)
        return [value_of(combination) for combination in combinations]

    def _matrix(self, chain: Chain) -> Any:
        from scipy.sparse import csr_array

        if chain not in self._matrices:
            count = len(self._samples)
            delay, doppler = np.zeros(count), np.ones(count)
            for operator in chain:  # the first is the outermost, which acts last
                link, emitted = self._delays[operator], self._samples - delay
                doppler *= 1 - np.interp(emitted, self._samples, np.gradient(link))
                delay += np.interp(emitted, self._samples, link)
            whole = np.ceil(delay)
            fraction = (whole - delay).clip(1e-30, 1 - 2.0**-53)  # never exactly on a node
            weights = np.subtract.outer(fraction, self._nodes.astype(float))
            np.divide(self._barycentric, weights, out=weights)
            weights *= (doppler / (weights @ np.ones(len(self._nodes))))[:, None]
            columns = (self._samples - whole).astype(np.int32)[:, None] + self._nodes
            (at_edge,) = np.nonzero((columns[:, 0] < 0) | (columns[:, -1] >= count))
            inside = columns[at_edge].clip(0, count - 1)
            weights[at_edge] *= inside == columns[at_edge]
            columns[at_edge] = inside
            row_starts = np.arange(count + 1, dtype=np.int32) * len(self._nodes)
            entries = weights.ravel(), columns.ravel(), row_starts
            self._matrices[chain] = csr_array(entries, shape=(count, count))
        return self._matrices[chain]


def reach_of(
    combinations: Sequence[Combination], shortest: float, longest: float, order: int
) -> tuple[int, int]:
    """The least and the greatest offset at which one input sample can reach the combinations.

    `shortest` and `longest` bound the delay along one link, in samples.
    """

    def of_chain(chain: Chain) -> tuple[int, int]:
        half = (order + 1) // 2 if chain else 0
        return math.floor(len(chain) * shortest) - half, math.ceil(len(chain) * longest) + half

    return offsets_through(combinations, of_chain)
