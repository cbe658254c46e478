"""Gaps put into a NumPy array of one or several series."""

import logging
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaptdi.base.errors import InputError
from gaptdi.core.encoding import Encoding
from gaptdi.core.mask import Mask
from gaptdi.formats.data.editing import blank

log = logging.getLogger(__name__)

_TIME_FIELDS = ("t", "time", "t_s", "time_s")
_STRETCH_BYTES = 1 << 23


def as_array(held: Any, keyword: str) -> NDArray[Any]:
    """Data that a program holds. A masked array keeps its mask."""
    if isinstance(held, Mapping) or hasattr(held, "measurements"):
        remedy = {
            "to": "Call apply on each of its arrays, with the channel's name as `variable`.",
            "like": "Pass it as a second source, which gives its grid and its own gaps.",
        }[keyword]
        raise InputError(
            f"`{keyword}` takes a path or an array, and this is a {type(held).__name__}. {remedy}"
        )
    try:
        return held if np.ma.isMaskedArray(held) else np.asarray(held)
    except ValueError:
        raise InputError(f"The series in `{keyword}` differ in length. Give one by one.") from None


def warn_of_times(array: NDArray[Any], name: str) -> None:
    """A column of times in a plain table is a series like any other, and would get the gaps."""
    series = series_of(array, name)
    steps = np.diff(np.asarray(series[0][:1000]).real)
    if (
        len(series) > 1
        and len(steps) > 2
        and steps[0] > 0
        and np.allclose(steps, steps[0], 1e-3, 0)
    ):
        log.warning(
            "The first series of %s rises evenly, as times do, and gets the gaps too. If it holds "
            "the times, leave it out, or save a record array with a field t.",
            name,
        )


def series_of(array: NDArray[Any], name: str) -> list[NDArray[Any]]:
    """A flat view of each series in an array. Time runs along its longer axis."""
    if array.dtype.names:
        fields = [field for field in array.dtype.names if field.lower() not in _TIME_FIELDS]
        series = [array[field].squeeze() for field in fields]
    elif array.ndim == 2 and array.shape[0] != array.shape[1]:
        series = list(array.T if array.shape[0] > array.shape[1] else array)
    else:
        series = [array]
    if not series or not array.size or any(one.ndim != 1 for one in series):
        raise InputError(
            f"{name} has the shape {array.shape}. Give one series, or a table with time along "
            "its longer axis."
        )
    if any(one.dtype.kind not in "fc" for one in series):
        raise InputError(
            f"{name} holds {array.dtype}, which has no room for NaN or a taper. Save it as floats."
        )
    return series


def times_of(array: NDArray[Any]) -> NDArray[Any] | None:
    """The field of a record array that holds its times, if it has one."""
    fields = [field for field in array.dtype.names or () if field.lower() in _TIME_FIELDS]
    return array[fields[0]].squeeze() if fields else None


def masks_for(count: int, mask: Mask, name: str) -> list[Mask]:
    """The mask of each of `count` series: one for all, or one each, in their order."""
    masks = list(mask.series.values())
    if len(masks) not in (1, count):
        raise InputError(
            f"{name} holds {count} series, and there are masks of {', '.join(mask.series)}. "
            "With --variable, name one for all, or one for each."
        )
    return masks * count if len(masks) == 1 else masks


def insert(opener: Callable[[], NDArray[Any]], name: str, mask: Mask, encoding: Encoding) -> None:
    """Put a mask into the array that `opener` gives.

    A file is mapped anew for each stretch, so that the pages it has touched are given back.
    """
    array = opener()
    warn_of_times(array, name)
    masks = masks_for(len(series_of(array, name)), mask, name)
    stretch = max(_STRETCH_BYTES * mask.record.samples // array.nbytes, 1)
    disturbed = mask.disturbed(encoding)
    for first in range(0, mask.record.samples, stretch):
        near = disturbed.clip(first, first + stretch)
        if len(near):
            span = slice(int(near.start[0]), int(near.end[-1]))
            for series, own in zip(series_of(np.asarray(opener()), name), masks, strict=True):
                blank(series[span], own, encoding, span)
