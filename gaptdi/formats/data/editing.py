"""Changing the samples of a long series that lie in gaps, and touching no others."""

from collections.abc import Iterator
from typing import Any

from gaptdi.base.errors import InputError
from gaptdi.core.encoding import Encoding
from gaptdi.core.gaps import Gaps
from gaptdi.core.mask import Mask

_BLOCK = 1 << 18
_NEAR = 1 << 12
"""Gaps this close are read and written as one, which is quicker than one by one."""


def spans(gaps: Gaps) -> Iterator[slice]:
    """Slices of bounded length that cover some gaps."""
    for start, end in gaps.spread(0, _NEAR):
        for first in range(start, end - _NEAR, _BLOCK):
            yield slice(first, min(first + _BLOCK, end - _NEAR))


def blank(values: Any, mask: Mask, encoding: Encoding, span: slice) -> None:
    """Put NaN, or a taper down to zero, into `values`: the samples of `span`, on the last axis."""
    window = encoding.block(mask.uncut_gaps, mask.record, span.start, span.stop)
    if encoding.values == "nan":
        values[..., window != 1] = float("nan")
    else:
        values[..., window == 0] = 0  # also where the data were NaN
        ramp = (window > 0) & (window < 1)
        values[..., ramp] *= window[ramp]


def check_editable(file: Any, path: str, samples: int) -> None:
    """Refuse a dataset that is cut off, or whose values lie in another file."""
    dataset = file[path]
    if dataset.file != file or dataset.is_virtual or dataset.external:
        raise InputError(
            f"{file.filename}: {path} is stored in another file, which a copy would share and "
            "change. Name that file, or save the data in one file."
        )
    if dataset.size not in (1, samples):
        raise InputError(
            f"{file.filename}: {path} has {dataset.size:,} samples, and the file states "
            f"{samples:,}. It may be cut off: copy it again."
        )
