"""Reading the outage log that a scenario names, into seconds from the mission's start.

A scenario models a mission's outages, and its key `file` takes some from a log. The log's rows are
gaps, or else valid time, which is turned into the gaps between. If gaptdi exported the log, its
comments hold metadata (`reader.stated`), and name the *variable* that has the gaps. That is one
series of data: here a channel such as sci_12, or "telemetry" for all channels. The telemetry is
the data before time-delay interferometry (TDI), which widens the gaps.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from gaptdi.base import units
from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError, choose
from gaptdi.base.notes import caution, notice
from gaptdi.base.options import options_of
from gaptdi.core.outage_log import LogKeys, OutageLog
from gaptdi.core.record import Record
from gaptdi.core.recording import time_zero_in
from gaptdi.io.file_options import FileOptions, has_several_series
from gaptdi.io.logs.reader import LogReader, open_log
from gaptdi.io.logs.record_span import KnownRecord, check_inside
from gaptdi.io.tables.sheet import Labels
from gaptdi.tdi.variables import TELEMETRY


def read_log(
    text: str,
    name: str,
    keys: Mapping[str, str],
    record: Record,
    start_date: datetime | None = None,
    *,
    stored: bool,
    is_past: bool = False,
) -> OutageLog:
    """Read the log of a scenario whose missions have the grid `record`.

    `keys` are the scenario's settings for the log. Among them, `t0` is the mission's start on the
    log's clock, and `span` says that the log covers only the time from its first row to its last.
    Without `t0`, the start is the first of these that there is: an export's own start, the first
    row with `span`, or the scenario's `start_date` or `record.t0`.

    A `stored` log comes from an earlier result, and has been checked. A log that `is_past` covers
    the mission up to today, so an outage with no end gets no caution.
    """
    options = _parse_keys(keys)
    reader = LogReader(open_log(text, name, options), options)
    # Only a table of gaps after TDI has the column "order", for the order of its interpolation.
    if reader.stated.get("stage", "telemetry") != "telemetry" or reader.single_value("order"):
        raise InputError(f"{name} lists gaps past TDI. A log lists gaps in the telemetry.")
    reader.single_value("realization")  # refuses a table of several missions
    rate = record.rate
    if "dt" in reader.stated:  # its samples are those of the grid on which it was exported
        grid = {key: reader.stated[key] for key in ("dt", "samples")}
        rate = FileOptions().stated_record(name, grid).rate
    # A stored log is already in seconds from the mission's start, so it must not be moved again.
    t0_of_file = 0.0 if stored else _t0_of_export(reader, options, start_date)
    rows = reader.intervals(KnownRecord(rate, record.duration, t0_of_file, start_date, record.t0))
    start, end, mission_start = rows.start, rows.end, rows.origin.t0  # all on the log's own clock
    if not stored:
        if not is_past:
            reader.caution_of_ongoing(rows)
        check_inside(name, start, end, replace(record, t0=mission_start), options.spell("t0"))
        if reader.columns["start"].title.in_samples:
            whose = "the scenario's" if rate == record.rate else "its own"
            message = f"{name} counts in samples, which are taken at {whose} {float(rate):g} Hz."
            notice("log-in-samples", message)
    if mission_start:  # what the subtraction leaves below a microsecond is rounding error
        start, end = (start - mission_start).round(6), (end - mission_start).round(6)
    channels = _channels_of(reader, rows.lists)
    if rows.lists == "valid":
        start, end = _gaps_between(name, start, end, None if options.span else record.duration)
        channel = channels.names[0] if channels.names and "gaptdi" in reader.stated else ""
        return OutageLog(name, tuple(start.tolist()), tuple(end.tolist()), (channel,) * len(end))
    # Several channels of one row are kept as "sci_12+ref_12".
    joined = (re.sub("[,;]", "+", "".join(channel.split())) for channel in channels.names)
    return OutageLog(
        name,
        tuple(start.tolist()),
        tuple(end.tolist()),
        tuple(channels.renamed(joined).by_row()),
        tuple((reader.labels("source") if stored else reader.sources()).by_row()),
        tuple(rows.ongoing.tolist()),
    )


def _channels_of(reader: LogReader, lists: str) -> Labels:
    """The channels of each row, or "" for all of them. The log `lists` "gaps" or "valid" time.

    An export of several series names them in its column "variable", and one of a single series
    names it in a comment.
    """
    channels, is_export = reader.channels(must_be_all=lists == "valid"), "gaptdi" in reader.stated
    if has_several_series(reader.stated) and lists == "valid":
        raise InputError(
            f"{reader.name} lists the valid time of several series. Export it with --marks gaps."
        )
    if has_several_series(reader.stated):
        channels = reader.labels("variable")
    elif is_export and (lists == "valid" or not any(channels.names)):
        channels = channels.renamed([reader.stated.get("variable", "")] * len(channels.names))
    return channels.renamed("" if TELEMETRY in name else name for name in channels.names)


def _t0_of_export(reader: LogReader, options: LogKeys, start_date: datetime | None) -> float | None:
    """The time in seconds at which an exported log says that it starts, if it says so.

    By default the mission starts then. A caution is given if that changes the dates of the gaps.
    """
    t0 = units.parse_origin(reader.stated["t0"], reader.name) if "t0" in reader.stated else None
    if not isinstance(t0, float):
        return None
    time_zero = time_zero_in(reader.stated)  # the date of 0 s on the log's clock
    if start_date and time_zero and options.t0 is None:
        t0_by_date = (start_date - datetime.fromisoformat(time_zero)).total_seconds()
        if abs(t0_by_date - t0) > 1:
            caution(
                "log-exported-for-other-date",
                f"{reader.name} counts from {time_zero}, and is moved to the mission's start. To "
                f"keep its dates, add {reader.spell('t0', f'{units.write_number(t0_by_date)} s')}.",
            )
    return t0


def _parse_keys(keys: Mapping[str, str]) -> LogKeys:
    values: dict[str, Any] = {}
    for key, text in keys.items():
        if key == "span":
            word = choose(text, ("true", "false", "yes", "no", "on", "off"), key)
            values[key] = word in ("true", "yes", "on")
        else:
            values[key] = options_of(LogKeys)[key].parse(text, key)
    return LogKeys(**values)


def _gaps_between(
    name: str, start: Floats, end: Floats, duration: float | None
) -> tuple[Floats, Floats]:
    """The gaps around rows of valid time, from 0 to the mission's `duration` or to the last row."""
    order = start.argsort()
    gap_start = np.maximum.accumulate(np.append(0.0, end[order]))  # rows may overlap
    gap_end = np.append(start[order], duration or 0.0)
    lengths = gap_end - gap_start
    if lengths[-1] > lengths[:-1].max(initial=0):  # the gap after the last row is the longest
        caution(
            "log-ends-early",
            f"{name} lists no good time in the last {units.format_time(lengths[-1])} of the "
            'mission, so that is one gap. If the log just ends there, add "span: true".',
        )
    return gap_start[lengths > 0], gap_end[lengths > 0]
