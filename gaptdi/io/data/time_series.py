"""Series in memory that carry their times: those of GWpy, xarray and pandas, and record arrays.

The objects are known by their attributes, so none of those packages is imported. `grid_in` gives
the grid of samples that their times lie on. `values_of` gives their numbers as a NumPy array, and
`with_values` puts such an array back into an object of the same type, with its labels and units.
"""

from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gaptdi.base.errors import InputError, shown
from gaptdi.base.notes import notice
from gaptdi.base.quantities import is_quantity
from gaptdi.core.record import Record, rate_of_step
from gaptdi.io.data import arrays
from gaptdi.io.dense import check_times, grid_of_times
from gaptdi.io.tables.titles import SECONDS_IN, read_log_title, words_of

_TIMES_AT_ONCE = 1 << 20


class Grid(NamedTuple):
    """When the samples of a series were taken."""

    record: Record
    """The number of samples, their rate, and the time of the first in seconds."""
    date: datetime | None = None
    """The date of the first sample, if the times are dates. The record then starts at 0 s."""


def _is_xarray(content: Any) -> bool:
    return hasattr(content, "coords") and hasattr(content, "dims") and hasattr(content, "dtype")


def _is_pandas(content: Any) -> bool:
    return hasattr(content, "iloc") and hasattr(content, "index")


def _time_dimension(content: Any) -> Any:
    """The dimension of an xarray array that holds dates or is named for time, or the longest."""

    def is_time(dimension: Any) -> bool:
        return content[dimension].dtype.kind in "mM" or str(dimension).lower() in arrays.TIME_FIELDS

    return max(content.dims, key=lambda dimension: (is_time(dimension), content.sizes[dimension]))


def grid_in(content: Any, name: str) -> Grid | None:
    """The grid of an object's samples, or of each series in a list. None if it has no times."""
    if hasattr(type(content), "xindex"):  # on a GWpy series itself, this would build the axis
        return _grid_of_gwpy(content, name)
    if _is_xarray(content) and content.ndim:
        axis = content[_time_dimension(content)]
        for key, coordinate in content.coords.items():
            if str(key).lower() in arrays.TIME_FIELDS and coordinate.dims == axis.dims:
                axis = coordinate
        return _grid_of_axis(axis.to_index(), axis.name, axis.attrs.get("units", ""), name)
    if _is_pandas(content):
        time_titles = arrays.split_titles(content)[0] if content.ndim > 1 else []
        axis = content[time_titles[0]] if time_titles else content.index
        return _grid_of_axis(axis, axis.name, "", name)
    if isinstance(content, list | tuple):
        grids = {grid_in(series, name) for series in content if getattr(series, "ndim", 0)} - {None}
        if len(grids) > 1:
            raise InputError(f"The series in {name} have different times. Give them one grid.")
        return next(iter(grids), None)
    has_fields = getattr(getattr(content, "dtype", None), "names", None)  # as astropy's Table has
    if has_fields and (time_titles := arrays.split_titles(content)[0]):
        times = content[time_titles[0]]
        return _grid_of_axis(np.asarray(times), "t", str(getattr(times, "unit", "") or ""), name)
    return None


def _grid_of_gwpy(series: Any, name: str) -> Grid:
    try:
        t0, dt = float(series.x0.to_value("s")), float(series.dx.to_value("s"))
    except (ValueError, AttributeError):  # its axis is uneven, or is not one of time
        raise InputError(
            f"{name} is a {type(series).__name__} that is not evenly sampled in time. Give a "
            "TimeSeries with every sample, and mark gaps with NaN."
        ) from None
    return Grid(Record(len(series), rate_of_step(dt), t0))


def _grid_of_axis(axis: Any, title: object, unit: str, name: str) -> Grid | None:
    """The grid of an index or a column. None if it only numbers the samples.

    Its numbers are in `unit`, or else in the unit that its title names, or else in seconds.
    """
    # NumPy's kinds of type: M is a date, m a timedelta, and i, u and f are numbers.
    if axis.dtype.kind == "M":  # with a time zone, this gives UTC
        return _grid_of_times(np.asarray(axis, "datetime64[ns]"), 1.0, name)
    times, text = np.asarray(axis), str(title or "")
    words, label = words_of(text), read_log_title(text)
    scale = label.scale  # a time scale, such as GPS seconds or Modified Julian Days
    # "time (samples)" counts samples, but "sample time" is a time.
    says_time = {"t", "time", "times"} & set(words) and words[-1] not in ("sample", "samples")
    is_stated_time = bool(unit or label.unit or scale or says_time)
    if times.dtype.kind in "iu" and not is_stated_time:
        counts_rows = len(times) < 2 or bool((np.diff(times) == 1).all())
        if counts_rows or label.in_samples:
            return None
    if not unit and times.dtype.kind != "m" and (label.unknown_unit or (scale and scale.unit > 1)):
        raise _no_known_time(text, name)
    unit_s = SECONDS_IN.get(unit.lower()) if unit else label.unit or 1.0
    if times.dtype.kind not in "iufm" or unit_s is None:
        raise _no_known_time(unit or axis.dtype, name)
    if times.dtype.kind != "m" and not is_stated_time:
        notice("data-axis-in-seconds", f"The axis of {name} is taken for its times, in seconds.")
    return _grid_of_times(times, unit_s, name)


def _no_known_time(content: object, name: str) -> InputError:
    return InputError(
        f"The axis of {name} holds {shown(content)}, which is no known time. "
        "Give it seconds or datetime64, or pass the values alone."
    )


def _grid_of_times(times: NDArray[Any], unit: float, name: str) -> Grid:
    """The grid of dates, timedeltas, or numbers of `unit` seconds. Each must lie on it."""

    def seconds(span: slice) -> NDArray[Any]:
        part = times[span] - times[0] if times.dtype.kind == "M" else times[span]
        if part.dtype.kind == "m":
            return np.asarray(part / np.timedelta64(1, "s"))
        # A change of unit leaves a rounding error, which could move a gap's edge by a sample.
        return part.astype(float) if unit == 1 else np.round(part * np.float64(unit), 9)

    times = times.reshape(-1)
    if len(times) < 2:
        raise InputError(f"{name} has fewer than two times, and so no step. Give more samples.")
    record = grid_of_times(seconds(slice(2)), float(seconds(slice(-1, None))[0]), len(times), name)
    for first in range(0, len(times), _TIMES_AT_ONCE):
        check_times(record, first, seconds(slice(first, first + _TIMES_AT_ONCE)), name)
    if times.dtype.kind != "M":
        return Grid(record)
    date = times[0].astype("datetime64[us]").item().replace(tzinfo=UTC)
    return Grid(record, date)


def values_of(content: Any, keyword: str) -> NDArray[Any]:
    """The numbers in what was passed as `keyword`. Series that have names become fields."""
    if _is_pandas(content) and content.ndim == 2:
        _, titles = arrays.split_titles(content)
        series = [content[title].to_numpy() for title in titles]
    elif _is_xarray(content) and content.ndim == 2:
        by_series = content.transpose(..., _time_dimension(content))
        titles, series = list(by_series[by_series.dims[0]].values), list(by_series.values)
    else:
        return arrays.as_array(content, keyword)
    if not series or len({*map(str, titles)}) < len(series):
        raise InputError(f"`{keyword}` needs series with distinct names. Rename them.")
    return np.asarray(np.rec.fromarrays(series, names=[*map(str, titles)]))  # type: ignore[call-overload]


def with_values(content: Any, values: NDArray[Any]) -> Any:
    """A copy of `content` that holds other `values`, which are laid out as `values_of` has them."""
    series = [values[field] for field in values.dtype.names or ()]
    if _is_xarray(content):
        if content.ndim == 2:
            values = np.stack(series, axis=1 - content.dims.index(_time_dimension(content)))
        return content.copy(data=values)
    if not (_is_pandas(content) or is_quantity(content)):
        return values
    copy = content.copy()
    if is_quantity(content):
        np.asarray(copy)[...] = values
    elif content.ndim == 1:
        copy.iloc[:] = values
    else:
        for title, column in zip(arrays.split_titles(content)[1], series, strict=True):
            copy[title] = column
    return copy
