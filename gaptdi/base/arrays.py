"""Type aliases for NumPy arrays, and numbering the members of consecutive groups."""

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]


def count_up(counts: Ints) -> Ints:
    """0, 1, ..., count - 1 for each of `counts`, end to end."""
    ends = counts.cumsum()
    numbers: Ints = np.arange(ends[-1] if len(ends) else 0, dtype=np.int64)
    numbers -= np.repeat(ends - counts, counts)
    return numbers
