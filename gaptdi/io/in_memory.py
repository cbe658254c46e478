"""Reading gaps from Python objects: arrays, pairs of times, a dict of channels, and the like.

An array of data has a gap where it is NaN, infinite or masked. For an array of flags, the option
`lists` says whether 1 marks a gap. Booleans and integers count as flags, and so do floats within 0
to 1 that include both. Pairs and DataFrames are written out as CSV and read as any list is, so the
same checks hold for them. Other packages' types are recognised by their attributes.

Channels have PyTDI's names: sci_12 is a beatnote of LISA's link 12, and eta_12 an intermediate
variable of time-delay interferometry (TDI). A lone series that names no link gets the key "all",
which stands for all 18 beatnotes. If there are etas, only their gaps count.

`open_object` only recognises an object, and says which options it `states` and which it `needs`.
It is read later into a `Recording`: each channel's gaps on a grid of samples, which is a `Record`.
"""

import csv
import functools
import io
import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaptdi.base.errors import InputError, choose, shown
from gaptdi.base.notes import caution
from gaptdi.base.quantities import as_text, in_seconds
from gaptdi.core.channels import ETAS, Channels, parse_channels
from gaptdi.core.gaps import Gaps
from gaptdi.core.mask import Mask
from gaptdi.core.mission import Outages, Stage
from gaptdi.core.record import Record, rate_of_step
from gaptdi.core.recording import UNNAMED, Recording, alike_outages, time_zero_in
from gaptdi.io.data.arrays import TIME_FIELDS, split_titles
from gaptdi.io.data.time_series import Grid, grid_in
from gaptdi.io.dense import chunks_of, find_gaps, is_pairs, orbit_of_series
from gaptdi.io.file_options import FileOptions, GapFile
from gaptdi.io.logs.columns import titled_columns
from gaptdi.io.logs.record_span import check_inside
from gaptdi.io.masks import gwpy
from gaptdi.io.masks.gap_list import open_text
from gaptdi.io.tables.titles import TIME_ROLES

_DELAY = re.compile(r"d_[1-3][1-3]")
"""PyTDI's key for the light time of a link. Where it is NaN, the ranging is missing."""
_UNREAD = re.compile(r"tmi_sb_[1-3][1-3]")
"""PyTDI has keys for the sidebands of the test masses, which no TDI variable reads."""
_POLARITIES = {
    None: "NaN or a pair is a gap",
    "gaps": "it marks gaps",
    "valid": "it marks valid time",
}
"""How the input was read, in words, for each value of the option `lists`."""


def open_object(content: Any, options: FileOptions) -> GapFile:
    """Recognise an object that holds gaps, so that it can be read as a file is."""
    if isinstance(content, Mask):
        states = frozenset({"t0", "duration", "sample_rate", "lists"})
        read = functools.partial(_read_mask, content)
        return GapFile(read, states, has_datasets=len(content.series) > 1)
    if hasattr(content, "measurements") and hasattr(content, "fs"):  # pytdi.Data
        series = {**content.measurements, **content.delays}
        rate = rate_of_step(1 / float(content.fs))
        read = functools.partial(_read_channels, series, "the PyTDI data", rate=rate)
        return GapFile(read, states=frozenset({"duration", "sample_rate", "lists"}))
    if hasattr(content, "filename") and hasattr(content, "attrs"):
        raise InputError(f"This is an open HDF5 file. Pass its name, {shown(content.filename)}.")
    if hasattr(content, "known") and hasattr(content, "active"):  # GWpy's DataQualityFlag
        return GapFile(functools.partial(gwpy.read_object, content), has_times=True)
    if isinstance(content, Mapping):
        return _open_channels(content, "the dict")
    if isinstance(content, Gaps):
        rows = "".join(f"{start},{end}\n" for start, end in content)
        return open_text(f"start_sample,end_sample\n{rows}", "the table", options)
    if hasattr(content, "to_csv") and getattr(content, "ndim", 0) == 2:
        return _open_frame(content, options)
    if hasattr(content, "colnames"):  # astropy's Table
        columns = map(_with_unit, content.itercols())
        return _open_rows(content.colnames, zip(*columns, strict=True), options)
    if hasattr(content, "left") and hasattr(content, "right"):  # the IntervalIndex of pandas
        content = list(zip(content.left, content.right, strict=True))
    if hasattr(content, "jd1") and content.shape[1:] == (2,):  # astropy's Time
        content = [tuple(row) for row in content]
    is_couple = isinstance(content, tuple) and len(content) == 2
    if is_couple and all(isinstance(time, Real) for time in content):
        raise InputError(
            f"{content} may be one gap, or two samples. Put a gap in a list: [{content}]."
        )
    if is_pairs(content):
        are_seconds = all(_is_number(row[0]) for row in content)
        titles = ["start_s", "end_s"] if are_seconds else ["start", "end"]
        is_segment_list = hasattr(content, "coalesce")  # GWpy's, which counts in GPS seconds
        return replace(_open_rows(titles, content, options), has_times=is_segment_list)
    if _is_series(content):
        return _open_channels({"all": content}, "the array")
    raise InputError(
        f"A {type(content).__name__} is not an input. Pass a path, an array, pairs of times, "
        "a dict of channels, a DataFrame, pytdi.Data, Gaps or a Mask."
    )


def _with_unit(column: Any) -> Any:
    return getattr(column, "quantity", column) if getattr(column, "unit", None) else column


def _is_number(time: Any) -> bool:
    return isinstance(time, Real) and not isinstance(time, np.timedelta64)


def _open_rows(titles: Sequence[str], rows: Iterable[Any], options: FileOptions) -> GapFile:
    """Open rows of values as a list in text. A value that has a unit or a date keeps it."""
    text = io.StringIO()
    cells = ([str(as_text(value)) for value in row] for row in rows)
    csv.writer(text, lineterminator="\n").writerows([titles, *cells])
    return open_text(text.getvalue(), "the table", options)


def _open_frame(frame: Any, options: FileOptions) -> GapFile:
    """Open a DataFrame: as a series for each channel if it has times, or else as a list of gaps."""
    titles = [str(title) for title in (*frame.index.names, *frame.columns) if title is not None]
    is_list = options.columns or titled_columns(titles).keys() & {*TIME_ROLES}
    is_indexed_by_time = frame.index.dtype.kind in "fmM"  # floats, timedeltas or dates
    time_columns, data_columns = split_titles(frame)
    has_times = is_indexed_by_time or time_columns or str(frame.index.name).lower() in TIME_FIELDS
    are_numbers = all(frame[title].dtype.kind in "biufc" for title in data_columns)
    if is_list or not has_times or not are_numbers:
        text = frame.to_csv(index=any(frame.index.names), lineterminator="\n")
        return open_text(text, "the table", options)
    channels = {title: frame[title].to_numpy() for title in data_columns}
    names_a_link = any(re.search("[1-3]{2}$", str(title)) for title in channels)
    if len(channels) == 1 and not names_a_link:
        channels = {"all": channels[data_columns[0]]}
    return _open_channels(channels, "the table", grid_in(frame, "the table"))


def _open_channels(content: Mapping[Any, Any], name: str, grid: Grid | None = None) -> GapFile:
    """Open the series or the pairs of each channel. Series that have times must share them."""
    series = [values for values in content.values() if _is_series(values)]
    grid = grid or grid_in(series, name)
    read = functools.partial(_read_channels, content, name, grid=grid)
    if not series:
        return GapFile(read, needs=frozenset({"duration"}))
    are_flags = list(content) == ["all"] and np.asarray(series[0]).dtype.kind in "biu"
    states = {"duration", *(["sample_rate"] if grid else [])}
    if grid and not grid.date:
        states.add("t0")
    return GapFile(read, frozenset(states), needs=frozenset({"lists"} if are_flags else ()))


def _is_series(values: Any) -> bool:
    is_sequence = isinstance(values, list | tuple) or getattr(values, "ndim", 0) > 0
    return is_sequence and not is_pairs(values)


def _read_mask(mask: Mask, options: FileOptions) -> Recording:
    """Read a `Mask` that gaptdi made. It has a series for each variable, such as X2 and Y2."""
    name = f"the mask of {mask.provenance.get('source', mask.variable)}"
    record = options.record(name, mask.record.samples, mask.record.rate, mask.record.t0)
    options.polarity(name, "gaps")  # refuses an option that says otherwise
    chosen = [choose(options.dataset, mask.series, "dataset")] if options.dataset else mask.series
    series = [_read_series(mask.series[variable], variable, name, record) for variable in chosen]
    return series[0] if len(series) == 1 else replace(Recording.together(series), held=mask)


def _read_series(mask: Mask, variable: str, name: str, record: Record) -> Recording:
    outages = []  # a mask knows neither the type of its gaps nor their source
    for channels, uncut in mask.channels.items():
        gaps = uncut.clip(0, record.samples)
        group = ETAS if mask.stage == "eta" else channels
        outages.append(Outages("all", UNNAMED, group, gaps.start, gaps.end))
    recording = Recording(name, "mask", record, outages, "it holds gaps", mask.stage, variable)
    made_with, date = mask.provenance.get("tdi", ""), time_zero_in(mask.provenance)
    return replace(recording, orbit=mask.orbit, held=mask, made_with=made_with, time_zero=date)


def _read_channels(
    content: Mapping[Any, Any],
    name: str,
    options: FileOptions,
    rate: Fraction | None = None,
    grid: Grid | None = None,
) -> Recording:
    """Read a dict in which each channel has a series, pairs of seconds, `Gaps` or a constant.

    `grid` has the times of the series, if they have any. PyTDI's data have only a `rate`.
    """
    samples = _common_length(content, name)
    rate, date = (grid.record.rate, grid.date) if grid else (rate, None)
    t0 = grid.record.t0 if grid and not date else None
    if date and options.t0 not in (None, date):
        raise InputError(f"{name} starts at {date.isoformat()}, and t0 differs. Leave t0 out.")
    record = options.record(name, samples, rate, t0)
    delays = {key[2:]: values for key, values in content.items() if _DELAY.fullmatch(str(key))}
    by_channel: dict[str, list[Gaps]] = {}
    for key, values in content.items():
        if _UNREAD.fullmatch(str(key)):
            continue
        place = name if key == "all" else f"{name}, at {shown(key)},"
        is_delay = _DELAY.fullmatch(str(key))
        channel_options = replace(options, lists=None) if is_delay else options  # never flags
        gaps = _gaps_in(values, place, record, channel_options)
        if len(gaps) or not is_delay:  # a light time counts as a channel only if it has gaps
            for channel in _channels_of(str(key), name):
                by_channel.setdefault(channel, []).append(gaps)
    stage: Stage = "eta" if by_channel.keys() & ETAS else "telemetry"
    orbit = orbit_of_series(f"{name}, in its delays,", delays, record) if delays else None
    return Recording(
        name,
        "in memory",
        record,
        alike_outages(_only_etas(by_channel, name) if stage == "eta" else by_channel),
        _POLARITIES[options.lists],
        stage,
        orbit=orbit,
        time_zero=date.isoformat() if date else "",
    )


def _common_length(content: Mapping[Any, Any], name: str) -> int | None:
    """The number of samples that every series must have. None if there is no series."""
    lengths = {key: len(values) for key, values in content.items() if _is_series(values)}
    if len(set(lengths.values())) > 1:
        shortest, *_, longest = sorted(lengths, key=lengths.__getitem__)
        raise InputError(
            f"{name}: {shortest} has {lengths[shortest]:,} samples, and {longest} has "
            f"{lengths[longest]:,}. Give series of one length."
        )
    return max(lengths.values(), default=None)


def _only_etas(by_channel: dict[str, list[Gaps]], name: str) -> dict[str, list[Gaps]]:
    """Drop the beatnotes, which PyTDI keeps beside the etas that it made of them."""
    etas = {channel: parts for channel, parts in by_channel.items() if channel in ETAS}
    all_gaps = Gaps.union(itertools.chain(*by_channel.values()))
    if all_gaps != Gaps.union(itertools.chain(*etas.values())):
        caution(
            "input-only-etas-read",
            f"Of {name} only the etas are read, though its other channels have further gaps. "
            "To count those, leave the etas out, or pass the two as separate inputs.",
        )
    return etas


def _channels_of(key: str, name: str) -> Channels:
    if key in ETAS:
        return frozenset([key])
    # The light time d_12 comes from the ranging channel mpr_12, the measured pseudorange.
    return parse_channels(f"mpr{key[1:]}" if _DELAY.fullmatch(key) else key, f"{name}: a key")


def _gaps_in(values: Any, place: str, record: Record, options: FileOptions) -> Gaps:
    """The gaps of one channel. `place` names it in a message."""
    if isinstance(values, Gaps):
        listed = values.clip(0, record.samples)
    elif is_pairs(values):
        start, end = _numbers(_in_seconds(values, place), place).astype(float).reshape(-1, 2).T
        if not (start <= end).all():
            raise InputError(
                f"{place} has a pair that ends before it starts, or is NaN. Correct it."
            )
        check_inside(place, start, end, record)
        listed = Gaps(*record.locate(start, end - start))
    elif hasattr(values, "filled") and values.size == record.samples:  # masked, by NumPy or astropy
        is_masked, array = np.ma.getmaskarray(values).ravel(), _numbers(values, place).ravel()
        masked = Gaps.from_mask(is_masked)
        if options.lists or _spans_0_to_1(array[~is_masked]):  # the unmasked values are flags
            return masked | _dense_gaps(np.where(is_masked, False, array), place, record, options)
        return masked | Gaps.from_mask(~np.isfinite(array))
    else:
        return _dense_gaps(_numbers(values, place), place, record, options)
    return listed.complement(0, record.samples) if options.lists == "valid" else listed


def _in_seconds(pairs: Any, place: str) -> Any:
    """Pairs with plain seconds in the place of any quantities or GPS times."""

    def seconds(time: Any) -> Any:
        return float(time) if hasattr(time, "gpsSeconds") else in_seconds(time)

    try:
        if isinstance(pairs, np.ndarray):
            return in_seconds(pairs)
        return [[seconds(time) for time in pair] for pair in pairs]
    except ValueError:
        raise InputError(f"{place} has pairs whose unit is not one of time. Correct it.") from None


def _numbers(values: Any, place: str) -> NDArray[Any]:
    try:
        array = np.asarray(values)
    except ValueError:  # rows of different lengths
        array = np.asarray(None)
    if array.dtype.kind not in "biufc":
        raise InputError(f"{place} is not an array of numbers. Give samples, or pairs of seconds.")
    return array


def _spans_0_to_1(array: NDArray[Any]) -> bool:
    has_both = array.dtype.kind in "biuf" and (array == 0).any() and (array == 1).any()
    return bool(has_both and not ((array < 0) | (array > 1)).any())


def _dense_gaps(array: NDArray[Any], place: str, record: Record, options: FileOptions) -> Gaps:
    """Data have gaps where they are not finite. Flags, from 0 to 1, need the option `lists`."""
    if not array.ndim:
        constant = array.astype(bool if array.dtype.kind == "b" else float)
        array = np.broadcast_to(constant, record.samples)
    if array.size != len(array):
        raise InputError(
            f"{place} has the shape {array.shape}. Give one value for each sample, pairs of times "
            "in the shape (gaps, 2), or a dict with a series for each channel."
        )
    array = array.reshape(-1)
    if options.lists or array.dtype.kind in "biu" or _spans_0_to_1(array):
        why_unknown = "flags do not say whether 1 marks a gap or valid data."
        return find_gaps(chunks_of(array), options.polarity(place, None, why_unknown), place)
    return Gaps.from_mask(~np.isfinite(array))
