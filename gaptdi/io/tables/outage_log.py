"""The outage log that a scenario names with its key `file`."""

import logging
import re
from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np

from gaptdi.base import units
from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError, choose
from gaptdi.base.options import options_of
from gaptdi.core.log_options import LogKeys
from gaptdi.core.outage_log import OutageLog
from gaptdi.core.record import Record
from gaptdi.core.recording import Stated
from gaptdi.io.tables.gap_rows import GapRows, check_inside
from gaptdi.io.tables.gap_times import Frame
from gaptdi.io.tables.stamp import stated_in

log = logging.getLogger(__name__)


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
    """Read the log of a scenario.

    `keys` are those of `LOG_KEYS` that the scenario gives. `start_date` is the date of the
    mission's start, if it has one. A log that was `stored` with a run was checked then. In one
    that `is_past`, a row with no end is usual, and runs on by its law.
    """
    options = _parse_keys(keys)
    rows = GapRows.parse(text, name, options)
    stated = stated_in(rows.sheet)
    if stated.get("stage", "telemetry") != "telemetry" or rows.only_one("order"):
        raise InputError(f"{name} lists gaps past TDI. A log lists gaps in the telemetry.")
    rows.only_one("realization")
    lists = rows.polarity(stated.get("lists"))
    t0 = 0.0 if stored else _stated_origin(stated, name)
    frame = Frame(record.rate, record.duration, t0, start_date, start_seconds=record.t0)
    timeline = rows.timeline(frame)
    start, end, origin = timeline.start, timeline.end, timeline.origin.t0
    if not stored:
        if not is_past:
            rows.warn_of_ongoing(timeline)
        shifted = Record(record.samples, record.rate, origin)
        check_inside(name, start, end, shifted, options.spell("t0"))
        if rows.columns["start"].title.in_samples:
            log.info("%s counts in samples, taken at the scenario's %g Hz.", name, record.fs)
    if origin:  # what the subtraction leaves below a microsecond is rounding error
        start, end = (start - origin).round(6), (end - origin).round(6)
    channels = rows.channels()
    if lists == "valid":
        rows.check_all_channels()
        return _between(name, start, end, None if options.span else record.duration)
    joined = [re.sub(r"[,;]", "+", "".join(channel.split())) for channel in channels.names]
    return OutageLog(
        name,
        tuple(start.tolist()),
        tuple(end.tolist()),
        tuple(channels.renamed(joined).by_row()),
        tuple(rows.labels("source").by_row()),
        tuple(timeline.ongoing.tolist()),
    )


def _stated_origin(stated: Stated, name: str) -> float | None:
    """The origin in a list that gaptdi exported."""
    origin = units.parse_origin(stated["t0"], name) if "t0" in stated else None
    return origin if isinstance(origin, float) else None


def _parse_keys(keys: Mapping[str, str]) -> LogKeys:
    values: dict[str, Any] = {}
    for key, text in keys.items():
        if key == "span":
            word = choose(text, ("true", "false", "yes", "no", "on", "off"), key)
            values[key] = word in ("true", "yes", "on")
        else:
            values[key] = options_of(LogKeys)[key].parse(text, key)
    return LogKeys(**values)


def _between(name: str, start: Floats, end: Floats, duration: float | None) -> OutageLog:
    """The gaps around rows of valid time, from 0 to the mission's `duration` or to the last row."""
    order = start.argsort()
    gap_start = np.maximum.accumulate(np.append(0.0, end[order]))
    gap_end = np.append(start[order], duration or 0.0)
    kept = gap_end > gap_start
    if kept[-1] and gap_end[-1] - gap_start[-1] > np.max(gap_end[:-1] - gap_start[:-1], initial=0):
        log.warning(
            '%s lists no good time in the last %s of the mission, so that is one gap. If the log '
            'just ends there, add "span: true".',
            name, units.format_time(gap_end[-1] - gap_start[-1]),
        )  # fmt: skip
    channels = ("",) * int(kept.sum())
    return OutageLog(name, tuple(gap_start[kept].tolist()), tuple(gap_end[kept].tolist()), channels)
