"""The outage log that a scenario names with its key `file`."""

import logging
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from gaptdi.base import units
from gaptdi.base.errors import InputError
from gaptdi.core.record import Record
from gaptdi.sheets.gap_columns import WANTED
from gaptdi.sheets.gap_rows import GapRows, check_inside
from gaptdi.sheets.stamp import stated_in

log = logging.getLogger(__name__)

LOG_KEYS = ("t0",)
"""The keys that may stand beside `file`. Each is the option of that name for a file of gaps."""


@dataclass(frozen=True)
class Log:
    """The rows of an outage log, in seconds from the mission's start."""

    name: str
    start: tuple[float, ...]
    end: tuple[float, ...]
    channel: tuple[str, ...]

    def as_text(self) -> str:
        """The rows as a run stores them. `read_log` reads this back, with no keys."""
        lines = [
            f"{units.write_number(start)},{units.write_number(end)},{channel}\n"
            for start, end, channel in zip(self.start, self.end, self.channel, strict=True)
        ]
        return "start_s,end_s,channel\n" + "".join(lines)


def read_log(
    text: str,
    name: str,
    keys: Mapping[str, str],
    record: Record,
    start_date: datetime | None = None,
    *,
    stored: bool,
) -> Log:
    """Read the log of a scenario.

    `keys` are those of `LOG_KEYS` that the scenario gives. `start_date` is the date of the
    mission's start, if it has one. A log that was `stored` with a run was checked then.
    """
    origin = units.parse_origin(keys["t0"], "t0") if "t0" in keys else None
    rows = GapRows.parse(text, name)
    stated = stated_in(rows.sheet)
    past_tdi = stated.get("stage", "telemetry") != "telemetry" or rows.only_one("order")
    if stated.get("lists", "valid" if rows.is_segwizard else "gaps") != "gaps" or past_tdi:
        raise InputError(
            f"{name} may list good time, or gaps past TDI. A log lists gaps in the telemetry, "
            f"under a header such as {WANTED}."
        )
    rows.only_one("realization")
    t0 = origin if isinstance(origin, float) else units.parse_origin(stated.get("t0", 0), name)
    shifted = Record(record.samples, record.rate, t0 if isinstance(t0, float) else 0.0)
    dated = origin is None and not rows.lacks_units
    start, end = rows.times(start_date if dated else origin, shifted)
    if not stored:
        check_inside(name, start, end, shifted)
        if rows.columns["start"].in_samples:
            log.info("%s counts in samples, taken at the scenario's %g Hz.", name, record.fs)
    if shifted.t0:  # what the subtraction leaves below a microsecond is rounding error
        start, end = (start - shifted.t0).round(6), (end - shifted.t0).round(6)
    channels = tuple(re.sub(r"[,;]", "+", "".join(channel.split())) for channel in rows.channels())
    return Log(name, tuple(start.tolist()), tuple(end.tolist()), channels)
