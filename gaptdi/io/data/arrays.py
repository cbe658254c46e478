"""Putting gaps into a NumPy array of one or several series, in memory or in a .npy file.

An array is one series, a table with time along its longer axis, or a record array with a field for
each series and perhaps one for the times. Data can be tens of gigabytes, so only what lies near a
gap is touched: `spans` gives those slices, and `blank` puts NaN or a taper into one of them.
A `Mask` holds the gaps of each series as ranges of samples, and an `Encoding` says what fills them.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from io import BufferedRandom
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaptdi.base.errors import InputError
from gaptdi.base.notes import caution
from gaptdi.core.encoding import Encoding
from gaptdi.core.gaps import Gaps
from gaptdi.core.mask import Mask

TIME_FIELDS = ("t", "time", "times", "t_s", "time_s", "gps", "time_gps")
_SPAN_BYTES = 1 << 23
_SPAN_SAMPLES = 1 << 18
_NEAR_SAMPLES = 1 << 12
"""Gaps this close are read and written as one, which is quicker than one by one."""
_FEW_GAPS = 16
"""Up to this many gaps, it is quicker to fill each one than to build a dense mask."""


def as_array(content: Any, keyword: str) -> NDArray[Any]:
    """The array that a caller passed as `to` or `like`. A masked array keeps its mask."""
    if isinstance(content, Mapping) or hasattr(content, "measurements"):  # as PyTDI's Data has
        remedy = {
            "to": "Call apply on each of its arrays, with the channel's name as `variable`.",
            "like": "Pass it as a second input, which gives its grid and its own gaps.",
        }[keyword]
        raise InputError(
            f"`{keyword}` takes a path or an array, and this is a {type(content).__name__}. "
            + remedy
        )
    if hasattr(content, "unmasked"):  # astropy's Masked
        return np.ma.array(np.asarray(content), mask=content.mask)
    try:
        return content if np.ma.isMaskedArray(content) else np.asarray(content)
    except ValueError:
        raise InputError(f"The series in `{keyword}` differ in length. Give one by one.") from None


def _caution_of_times(series: NDArray[Any], title: str, name: str) -> None:
    """A column of times in a plain table is a series like any other, and would get the gaps."""
    steps = np.diff(np.asarray(series[:1000]).real)
    rises = len(steps) > 2 and steps[0] > 0
    if rises and np.allclose(steps, steps[0], rtol=1e-3, atol=0):
        caution(
            "data-times-get-gaps",
            f"The series {title} of {name} rises evenly, as times do, and gets the gaps too. If it "
            "holds the times, leave it out, or make it a column or a field that is titled t.",
        )


def split_titles(table: Any) -> tuple[list[Any], list[Any]]:
    """The titles of the times, and those of the series, in a DataFrame or an array with fields.

    T is also a TDI variable. It is the time only if it rises, follows no A or E, and has no other
    time beside it. It need not rise at every step: faulty times are to be refused, as times.
    """
    titles = list(table.columns if hasattr(table, "iloc") else table.dtype.names or ())
    times = [title for title in titles if str(title).lower() in TIME_FIELDS]
    if "T" in times:
        values = np.asarray(table["T"]).flat[:: table["T"].size // 1000 + 1]  # 1000 at most
        are_floats = values.dtype.kind in "fc"  # which a TDI variable must be
        rises = not are_floats or (np.diff(values) > 0).sum() >= 0.9 * (len(values) - 1)
        if len(times) > 1 or {"A", "E"} & {*titles[: titles.index("T")]} or not rises:
            times.remove("T")
    return times, [title for title in titles if title not in times]


def series_of(array: NDArray[Any], name: str) -> list[NDArray[Any]]:
    """A flat view of each series in an array. Time runs along its longer axis."""
    if array.dtype.names:
        series = [array[field].squeeze() for field in split_titles(array)[1]]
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


def masks_for(fields: Sequence[str], mask: Mask, name: str) -> list[Mask]:
    """The mask of each series of some data: one for all, or one each as `series_for` pairs them."""
    if len(mask.series) == 1:
        return [mask] * len(fields)
    if len(mask.series) != len(fields):
        raise InputError(
            f"{name} holds {len(fields)} series, and there are masks of {', '.join(mask.series)}. "
            "With --variable, name one for all, or one for each."
        )
    return [mask.series[variable] for variable in series_for(fields, list(mask.series))]


def series_for(fields: Sequence[str], variables: Sequence[str]) -> list[str]:
    """The variable of each field: the one that it is named for, or else the next that is left.

    A variable is an output of time-delay interferometry, such as X2. Its field may be X2 or X.
    """
    named: dict[int, str] = {}
    for place, field in enumerate(map(str.casefold, fields)):
        matches = [name for name in variables if field in (name.casefold(), name[:-1].casefold())]
        if len(matches) == 1 and matches[0] not in named.values():
            named[place] = matches[0]
    left = (name for name in variables if name not in named.values())
    return [named.get(place) or next(left) for place in range(len(fields))]


def spans(gaps: Gaps, dataset: Any = None, *, longest: float = math.inf) -> Iterator[slice]:
    """Slices of bounded length that cover some gaps.

    If an HDF5 `dataset` is stored in chunks they are whole chunks, so that each is unpacked once.
    """
    size = int(min(_SPAN_SAMPLES, longest))
    if dataset is not None and dataset.chunks and dataset.chunks[0] <= _SPAN_SAMPLES:
        chunk = dataset.chunks[0]
        whole = gaps.coarsen(chunk)
        gaps = Gaps(whole.start * chunk, whole.end * chunk).clip(0, len(dataset))
        size = max(size - size % chunk, chunk)
    for start, padded_end in gaps.spread(0, _NEAR_SAMPLES):  # this joins gaps that lie close
        end = padded_end - _NEAR_SAMPLES
        for first in range(start, end, size):
            yield slice(first, min(first + size, end))


def blank(values: Any, mask: Mask, encoding: Encoding, span: slice) -> None:
    """Put NaN, or a taper down to zero, into `values`: the samples of `span`, on the last axis."""
    gaps = mask.uncut_gaps  # a gap just outside the data still tapers into them
    if encoding.taper:
        samples, factors = encoding.ramps(gaps, mask.record, span.start, span.stop)
        values[..., samples - span.start] *= factors
    filler = np.nan if encoding.values == "nan" else 0
    inside = gaps.clip(span.start, span.stop)
    if len(inside) > _FEW_GAPS:
        values[..., inside.to_mask(span.start, span.stop)] = filler
    else:
        for start, end in inside:
            values[..., start - span.start : end - span.start] = filler


def _with_masks(array: NDArray[Any], name: str, mask: Mask) -> list[tuple[NDArray[Any], Mask]]:
    """Each series of an array, with the mask that it gets."""
    series, titles = series_of(array, name), names_of(array)
    for place, one in enumerate(series if len(series) > 1 else ()):
        _caution_of_times(one, titles[place] or str(place + 1), name)
    return list(zip(series, masks_for(titles, mask, name), strict=True))


def names_of(array: NDArray[Any]) -> list[str]:
    """The name of each series in an array, which is empty unless it has fields."""
    return split_titles(array)[1] or [""] * len(series_of(array, ""))


def insert(array: NDArray[Any], name: str, mask: Mask, encoding: Encoding) -> None:
    """Put a mask into an array in memory."""
    for series, its_mask in _with_masks(array, name, mask):
        for span in spans(its_mask.disturbed(encoding)):
            blank(series[span], its_mask, encoding, span)


def insert_in_file(
    file: BufferedRandom, array: "np.memmap[Any, Any]", name: str, mask: Mask, encoding: Encoding
) -> None:
    """Put a mask into the array in `file`. The mapped `array` only tells where its series lie.

    To read and write the bytes near the gaps is several times quicker than to change a mapping.
    """
    pairs = _with_masks(array, name, mask)
    first_series, _ = pairs[0]
    are_interleaved = first_series.strides[0] > first_series.itemsize
    # Interleaved series share their bytes, and are edited together. Others go one at a time.
    for group in [pairs] if are_interleaved else [[pair] for pair in pairs]:
        stride = group[0][0].strides[0]  # this, the offsets and the positions are in bytes
        offsets = [series.ctypes.data - array.ctypes.data for series, _ in group]
        origin = 0 if are_interleaved else offsets[0]
        disturbed = Gaps.union(its_mask.disturbed(encoding) for _, its_mask in group)
        for span in spans(disturbed, longest=max(_SPAN_BYTES // stride, 1)):
            samples, position = span.stop - span.start, array.offset + origin + span.start * stride
            file.seek(position)
            stored = np.empty(samples * stride, np.uint8)
            file.readinto(stored.data)
            for (series, its_mask), offset in zip(group, offsets, strict=True):
                values = np.ndarray(samples, series.dtype, stored, offset - origin, (stride,))
                blank(values, its_mask, encoding, span)
            file.seek(position)
            file.write(stored.data)
