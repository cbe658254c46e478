"""Gaps in Python objects: arrays, pairs of times, a dict of channels, `pytdi.Data` or a `Mask`.

An array of data has a gap where it is NaN, infinite or masked. An array of flags needs to be told
whether 1 marks a gap. Pairs and DataFrames are written out as CSV and read as any list is, so the
same checks hold for them.
"""

import functools
import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaptdi.base.errors import InputError, choose, shown
from gaptdi.core.channels import ETAS, Channels, parse_channels
from gaptdi.core.gaps import Gaps
from gaptdi.core.mask import Mask
from gaptdi.core.mission import Outages, Stage
from gaptdi.core.record import Record, rate_of_step
from gaptdi.core.recording import UNNAMED, Recording, alike_outages
from gaptdi.io.dense import chunks_of, find_gaps, is_pairs, orbit_of_series
from gaptdi.io.file_options import FileOptions, GapFile
from gaptdi.io.logs.record_span import check_inside
from gaptdi.io.masks.gap_list import open_text

_DELAY = re.compile(r"d_[1-3][1-3]")
"""PyTDI's key for the light time of a link. Where it is NaN, the ranging is missing."""
_UNREAD = re.compile(r"tmi_sb_[1-3][1-3]")
"""PyTDI has keys for the sidebands of the test masses, which no TDI variable reads."""


def open_object(content: Any, options: FileOptions) -> GapFile:
    """Recognise an object that holds gaps, so that it can be read as a file is."""
    if isinstance(content, Mask):
        states = frozenset({"t0", "duration", "sample_rate", "lists"})
        return GapFile(
            lambda its_options: _of_mask(content, its_options),
            states,
            has_datasets=len(content.series) > 1,
        )
    if hasattr(content, "measurements") and hasattr(content, "fs"):  # pytdi.Data
        series, rate = (
            {**content.measurements, **content.delays},
            rate_of_step(1 / float(content.fs)),
        )
        states = frozenset({"duration", "sample_rate", "lists"})
        return GapFile(
            lambda its_options: _of_channels(series, "the PyTDI data", its_options, rate), states
        )
    if hasattr(content, "filename") and hasattr(content, "attrs"):
        raise InputError(f"This is an open HDF5 file. Pass its name, {shown(content.filename)}.")
    if isinstance(content, Mapping):
        read = functools.partial(_of_channels, content, "the dict")
        if any(_is_series(values) for values in content.values()):
            return GapFile(read, states=frozenset({"duration"}))
        return GapFile(read, needs=frozenset({"duration"}))
    if isinstance(content, Gaps):
        rows = "".join(f"{start},{end}\n" for start, end in content)
        return open_text(f"start_sample,end_sample\n{rows}", "the table", options)
    if hasattr(content, "to_csv") and hasattr(content, "columns"):
        return open_text(content.to_csv(index=False, lineterminator="\n"), "the table", options)
    if (
        isinstance(content, tuple)
        and len(content) == 2
        and all(isinstance(t, Real) for t in content)
    ):
        raise InputError(
            f"{content} may be one gap, or two samples. Put a gap in a list: [{content}]."
        )
    if is_pairs(content):
        header = (
            "start_s,end_s" if all(isinstance(row[0], Real) for row in content) else "start,end"
        )
        rows = "".join(f"{_cell(start)},{_cell(end)}\n" for start, end in content)
        return open_text(f"{header}\n{rows}", "the table", options)
    if _is_series(content):
        needs = frozenset({"lists"} if np.asarray(content).dtype.kind in "biu" else ())
        return GapFile(
            lambda its_options: _of_channels({"all": content}, "the array", its_options),
            frozenset({"duration"}),
            needs,
        )
    raise InputError(
        f"A {type(content).__name__} is not an input. Pass a path, an array, pairs of times, "
        "a dict of channels, a DataFrame, pytdi.Data, Gaps or a Mask."
    )


def _cell(time: Any) -> str:
    return time.isoformat() if isinstance(time, datetime) else str(time)


def _is_series(values: Any) -> bool:
    is_sequence = isinstance(values, list | tuple) or getattr(values, "ndim", 0) > 0
    return is_sequence and not is_pairs(values)


def _of_mask(mask: Mask, options: FileOptions) -> Recording:
    name = f"the mask of {mask.provenance.get('source', mask.variable)}"
    record = options.record(name, mask.record.samples, mask.record.rate, mask.record.t0)
    options.polarity(name, "gaps")
    chosen = [choose(options.dataset, mask.series, "dataset")] if options.dataset else mask.series
    return Recording.together(
        [_of_series(mask.series[variable], variable, name, record) for variable in chosen]
    )


def _of_series(mask: Mask, variable: str, name: str, record: Record) -> Recording:
    outages = []
    for channels, uncut in mask.channels.items():
        gaps = uncut.clip(0, record.samples)
        group = ETAS if mask.stage == "eta" else channels
        outages.append(Outages("all", UNNAMED, group, gaps.start, gaps.end))
    return Recording(
        name, "mask", record, outages, "it holds gaps", mask.stage, variable,
        orbit=mask.orbit, held=mask, made_with=mask.provenance.get("tdi", ""),
    )  # fmt: skip


def _of_channels(
    content: Mapping[Any, Any], name: str, options: FileOptions, rate: Fraction | None = None
) -> Recording:
    """Each value is a series, pairs of times in seconds, `Gaps`, or a constant."""
    lengths = {key: len(values) for key, values in content.items() if _is_series(values)}
    if len(set(lengths.values())) > 1:
        shortest, longest = (
            min(lengths, key=lengths.__getitem__),
            max(lengths, key=lengths.__getitem__),
        )
        raise InputError(
            f"{name}: {shortest} has {lengths[shortest]:,} samples, and {longest} has "
            f"{lengths[longest]:,}. Give series of one length."
        )
    record = options.record(name, next(iter(lengths.values()), None), rate, None)
    delays = {key[2:]: values for key, values in content.items() if _DELAY.fullmatch(str(key))}
    by_channel: dict[str, list[Gaps]] = {}
    for key, values in content.items():
        if _UNREAD.fullmatch(str(key)):
            continue
        place = name if key == "all" else f"{name}, at {shown(key)},"
        is_delay = _DELAY.fullmatch(str(key))
        gaps = _gaps_in(
            values, place, record, replace(options, lists=None) if is_delay else options
        )
        if len(gaps) or not is_delay:
            for channel in _channels_of(str(key), name):
                by_channel.setdefault(channel, []).append(gaps)
    stage: Stage = "eta" if by_channel.keys() & ETAS else "telemetry"
    if stage == "eta":  # PyTDI keeps the beatnotes beside the etas that it made of them
        by_channel = {channel: parts for channel, parts in by_channel.items() if channel in ETAS}
    polarity = {
        None: "NaN or a pair is a gap",
        "gaps": "it marks gaps",
        "valid": "it marks valid time",
    }
    orbit = orbit_of_series(f"{name}, in its delays,", delays, record) if delays else None
    return Recording(
        name,
        "in memory",
        record,
        alike_outages(by_channel),
        polarity[options.lists],
        stage,
        orbit=orbit,
    )


def _channels_of(key: str, name: str) -> Channels:
    if key in ETAS:
        return frozenset([key])
    return parse_channels(f"mpr{key[1:]}" if _DELAY.fullmatch(key) else key, f"{name}: a key")


def _gaps_in(values: Any, place: str, record: Record, options: FileOptions) -> Gaps:
    """The gaps of one channel. `place` names it in a message."""
    if isinstance(values, Gaps):
        listed = values.clip(0, record.samples)
    elif is_pairs(values):
        start, end = _numbers(values, place).astype(float).reshape(-1, 2).T
        if not (start <= end).all():
            raise InputError(
                f"{place} has a pair that ends before it starts, or is NaN. Correct it."
            )
        check_inside(place, start, end, record)
        listed = Gaps(*record.locate(start, end - start))
    elif np.ma.isMaskedArray(values) and values.ndim == 1:
        return Gaps.from_mask(np.ma.getmaskarray(values) | ~np.isfinite(values.data))
    else:
        return _dense_gaps(_numbers(values, place), place, record, options)
    return listed.complement(0, record.samples) if options.lists == "valid" else listed


def _numbers(values: Any, place: str) -> NDArray[Any]:
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "biufc":
        raise InputError(f"{place} is not an array of numbers. Give samples, or pairs of seconds.")
    return array


def _dense_gaps(array: NDArray[Any], place: str, record: Record, options: FileOptions) -> Gaps:
    """Data have gaps where they are not finite. Flags need to be told their polarity."""
    if not array.ndim:
        array = np.broadcast_to(
            array.astype(bool if array.dtype.kind == "b" else float), record.samples
        )
    if array.size != len(array):
        raise InputError(
            f"{place} has the shape {array.shape}. Give one value for each sample, pairs of times "
            "in the shape (gaps, 2), or a dict with a series for each channel."
        )
    array = array.reshape(-1)
    looks_like_flags = array.dtype.kind in "biu" or (
        array.dtype.kind == "f"
        and (array == 0).any()
        and (array == 1).any()
        and not ((array < 0) | (array > 1)).any()
    )
    if looks_like_flags or options.lists:
        marks = options.polarity(
            place, None, "flags do not say whether 1 marks a gap or valid data."
        )
        return find_gaps(chunks_of(array, place), marks, place)
    return Gaps.from_mask(~np.isfinite(array))
