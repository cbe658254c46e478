"""The stretch of a given length that misses the most samples, wherever it begins."""

import numpy as np

from gaptdi.base.arrays import Ints
from gaptdi.core.gaps import Gaps
from gaptdi.core.timeline import STRIDE, ConcatenatedTimeline

_BLOCK = 16


def most_missing(gaps: Gaps, line: ConcatenatedTimeline, window: int) -> Ints:
    """For each record on a line, the most samples of `gaps` in any `window` samples in a row.

    A window that begins in clean time loses nothing by moving later, and one that begins inside a
    gap loses nothing by moving earlier. So the worst begins with a gap, or ends with the record.
    """
    if not len(gaps):
        return np.zeros_like(line.origins)
    summed = np.empty(len(gaps) + 1, np.int64)
    summed[0] = 0
    np.cumsum(gaps.lengths, out=summed[1:])

    def missing_before(samples: Ints) -> Ints:
        begun = gaps.start.searchsorted(samples)
        past = np.where(begun, gaps.end[begun - 1] - samples, 0)
        return np.asarray(summed[begun] - np.maximum(past, 0))

    last_start = line.origins + line.samples - window
    worst: Ints = missing_before(last_start + window) - missing_before(last_start)

    def try_windows(places: Ints) -> None:
        start = gaps.start[places]
        rows = start // STRIDE
        fits = start <= last_start[rows]
        np.maximum.at(worst, rows, (missing_before(start + window) - summed[places]) * fits)

    # One window in each block of gaps comes first. A block is then passed over if all the time
    # that its windows span together misses no more than the worst window so far.
    firsts = np.arange(0, len(gaps), _BLOCK)
    try_windows(firsts)
    first, last = gaps.start[firsts], gaps.start[np.minimum(firsts + _BLOCK, len(gaps)) - 1]
    spanned = missing_before(last + window) - summed[firsts]
    rows = first // STRIDE
    could_be_worse = (spanned > worst[rows]) & (first <= last_start[rows])
    blocks = firsts[could_be_worse | (rows != last // STRIDE)]
    try_windows(np.minimum(np.add.outer(blocks, np.arange(1, _BLOCK)).ravel(), len(gaps) - 1))
    return worst
