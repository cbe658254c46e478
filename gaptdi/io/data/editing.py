"""Changing the samples of a long series that lie in gaps, and touching no others.

Data can be tens of gigabytes, of which the gaps take a small part. `spans` gives the slices that
need to be read and written back, and `blank` puts NaN or a taper into one such slice.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from gaptdi.core.encoding import Encoding
from gaptdi.core.gaps import Gaps
from gaptdi.core.mask import Mask

_BLOCK = 1 << 18
_NEAR = 1 << 12
"""Gaps this close are read and written as one, which is quicker than one by one."""
_FEW = 16
"""Up to this many gaps, it is quicker to fill each one than to build a dense mask."""


def spans(gaps: Gaps, dataset: Any = None, *, longest: float = math.inf) -> Iterator[slice]:
    """Slices of bounded length that cover some gaps.

    If an HDF5 `dataset` is stored in chunks they are whole chunks, so that each is unpacked once.
    """
    size = int(min(_BLOCK, longest))
    if dataset is not None and dataset.chunks and dataset.chunks[0] <= _BLOCK:
        chunk = dataset.chunks[0]
        whole = gaps.coarsen(chunk)
        gaps = Gaps(whole.start * chunk, whole.end * chunk).clip(0, len(dataset))
        size -= size % chunk
    for start, end in gaps.spread(0, _NEAR):
        for first in range(start, end - _NEAR, size):
            yield slice(first, min(first + size, end - _NEAR))


def blank(values: Any, mask: Mask, encoding: Encoding, span: slice) -> None:
    """Put NaN, or a taper down to zero, into `values`: the samples of `span`, on the last axis."""
    gaps = mask.uncut_gaps
    if encoding.taper:
        samples, factors = encoding.ramps(gaps, mask.record, span.start, span.stop)
        values[..., samples - span.start] *= factors
    filler = np.nan if encoding.values == "nan" else 0
    inside = gaps.clip(span.start, span.stop)
    if len(inside) > _FEW:
        values[..., inside.to_mask(span.start, span.stop)] = filler
    else:
        for start, end in inside:
            values[..., start - span.start : end - span.start] = filler
