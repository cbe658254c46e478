"""The TDI variables in which a fill is judged: A, E and T, from X2, Y2 and Z2.

These three combinations have nearly independent noise (Prince, Tinto, Larson and Armstrong, Phys.
Rev. D 66, 122002, 2002), so each can be whitened by itself.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gaptdi.base.arrays import Floats, Ints
from gaptdi.core.channels import BEATNOTES
from gaptdi.tdi.numerical import Delays, reach_of
from gaptdi.tdi.settings import DEFAULT_ORDER
from gaptdi.tdi.variables import combinations_of

TO_AET = np.array([[-1, 0, 1], [1, -2, 1], [1, 1, 1]]) / np.sqrt([[2], [6], [3]])
_XYZ = [
    combinations_of(name, "factorized", clock=False, from_etas=False)[0]
    for name in ("X2", "Y2", "Z2")
]


def footprint(light_times: Mapping[str, Floats | float], fs: float) -> tuple[int, int]:
    """The least and the greatest offset, in samples, at which a beatnote sample reaches TDI."""
    # The ranging of a simulation may ramp up from zero, so the least value is no guide.
    shortest = 0.95 * min(float(np.median(seconds)) for seconds in light_times.values())
    longest = max(float(np.max(seconds)) for seconds in light_times.values())
    return reach_of(_XYZ, shortest * fs, longest * fs, DEFAULT_ORDER)


class Michelsons:
    """TDI over one stretch of samples, at the `light_times` of each, in seconds."""

    def __init__(self, light_times: Mapping[str, Floats], fs: float) -> None:
        self._delays = Delays(light_times, fs, DEFAULT_ORDER)
        self._samples = len(light_times["12"])

    def xyz(self, beatnotes: Floats) -> Floats:
        """X2, Y2 and Z2, of shape (3, samples), from beatnotes of shape (18, samples)."""
        return np.array(self._delays.evaluate(_XYZ, dict(zip(BEATNOTES, beatnotes, strict=True))))

    def aet(self, beatnotes: Floats) -> Floats:
        """A, E and T, in the same way."""
        return np.asarray(TO_AET @ self.xyz(beatnotes))

    def responses(self, channels: Ints, samples: Ints) -> list[Any]:
        """How A, E and T respond to some samples of the beatnotes, each given with its channel.

        Each is a sparse matrix, with a row for each sample of the stretch and a column for each
        of those samples.
        """
        from scipy.sparse import csr_array

        shape, selections = (self._samples, len(samples)), {}
        for number, name in enumerate(BEATNOTES):
            (columns,) = np.nonzero(channels == number)
            places = samples[columns].astype(np.int32), columns.astype(np.int32)
            selections[name] = csr_array((np.ones(len(columns)), places), shape=shape)
        x, y, z = self._delays.evaluate(_XYZ, selections)
        return [a * x + b * y + c * z for a, b, c in TO_AET]
