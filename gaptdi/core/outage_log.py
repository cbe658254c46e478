"""An outage log: the options that say how to read it, and its rows as a scenario holds them.

A log often leaves something open, such as the unit of its times or the length of the record. The
user settles that with options of a command (`LogOptions`), or with keys of a scenario (`LogKeys`).
"""

import io
import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from fractions import Fraction
from typing import Any

from gaptdi.base import units
from gaptdi.base.dates import DateFormat, parse_date_format
from gaptdi.base.errors import InputError, choose, shown
from gaptdi.base.notes import caution
from gaptdi.base.options import choice_option, flag, option, options_of, spelling_of
from gaptdi.base.time_scales import TIME_SCALES, TimeScale
from gaptdi.core.csv_tables import write_csv
from gaptdi.core.encoding import POLARITIES

COLUMN_ROLES = ("start", "end", "duration", "date", "source", "channel")
ONGOING = "ongoing"
"""What a log has in the place of the end of an outage that is still under way."""


class BareNumber(float):
    """A `--t0` with no unit. It is in seconds, or on a log's scale, such as MJD."""


class SharedDate(datetime):
    """A `t0` that the user did not give: the date on which a command's other inputs start."""


def _parse_t0(value: object, name: str) -> float | datetime:
    origin = units.parse_origin(value, name)
    if isinstance(origin, float) and not str(value).strip()[-1].isalpha():
        return BareNumber(origin)
    return origin


def _write_t0(origin: float | datetime) -> str:
    if isinstance(origin, datetime):
        return origin.isoformat()
    return units.write_number(origin) + ("" if isinstance(origin, BareNumber) else "s")


def _parse_columns(value: object, name: str) -> dict[str, str]:
    if isinstance(value, Mapping):
        entries = [f"{role}={title}" for role, title in value.items()]
    else:  # a title may hold a comma
        entries = re.split(r",(?=\s*\w+\s*=)", str(value))
    columns: dict[str, str] = {}
    for entry in entries:
        word, _, title = entry.partition("=")
        if not title.strip():
            raise InputError(f"{name} is {shown(value)}. Write it like start=NAME,end=NAME.")
        role = choose(word, COLUMN_ROLES, f"{name}: a role")
        if role in columns or title.strip() in columns.values():
            raise InputError(f"{name} has a role or a column twice, in {shown(entry)}. Keep one.")
        columns[role] = title.strip()
    return columns


def write_columns(columns: Mapping[str, str]) -> str:
    """The titles of some roles, as `--columns` takes them."""
    return ",".join(f"{role}={title}" for role, title in columns.items())


def _parse_time_unit(value: object, name: str) -> Fraction | TimeScale:
    word = str(value).strip().lower().replace("_", "-")
    if word in TIME_SCALES:
        return TIME_SCALES[word]
    if str(value).strip() == "Ms":
        caution("megaseconds", f'{name} Ms is read as ms. For megaseconds, write "1e6 s".')
    if word in units.TIME_UNITS:
        return units.TIME_UNITS[word]
    if word.isalpha():
        raise InputError(
            f'{name} is {shown(value)}, which is not known. Write a time, such as h or "6 h", '
            f"or one of {', '.join(TIME_SCALES)}."
        )
    size = units.exact_seconds(value, name)  # type: ignore[arg-type]
    if not size:
        raise InputError(f'{name} is zero. Write how long one step of the times is, such as "6 h".')
    return size


def _write_time_unit(unit: Fraction | TimeScale) -> str:
    return unit.name if isinstance(unit, TimeScale) else f"{float(unit)!r}s"


@dataclass(frozen=True)
class LogOptions:
    """How to read an outage log, which the manual also calls a list of gaps."""

    t0: float | datetime | None = option(
        "TIME",
        "For a file of gaps: the time of its first sample, in seconds or as a date. For a list "
        "in MJD or JD it may be on that scale.",
        _parse_t0,
        write=_write_t0,
    )
    lists: str | None = choice_option(
        POLARITIES, "For a file of gaps: what its rows, or its nonzero values, stand for."
    )
    columns: Mapping[str, str] | None = option(
        "ROLE=NAME,...",
        "For a list of gaps: which columns to read, by title or number, as in start=Down,end=Up. "
        f"The roles are {', '.join(COLUMN_ROLES)}.",
        _parse_columns,
        write=write_columns,
    )
    time_unit: Fraction | TimeScale | None = option(
        "UNIT",
        "For a list of gaps: the unit of times that state none, such as h or 6h; or their scale: "
        f"{', '.join(TIME_SCALES)}.",
        _parse_time_unit,
        write=_write_time_unit,
    )
    date_format: DateFormat | None = option(
        "FORMAT",
        "For a list of gaps: day-first, month-first, or a pattern such as %d/%m/%y.",
        parse_date_format,
    )
    span: bool = flag("For a list of gaps: take the record from its first row to its last.")

    def known_polarity(self, name: str, stated: str | None) -> str | None:
        """Whether a file marks "gaps" or "valid" time, as it has `stated` or as `lists` says."""
        stated = stated and choose(stated, POLARITIES, f"{name}: what it lists")
        if stated and self.lists not in (None, stated):
            raise InputError(
                f"{name} states that it marks {stated}, and {self.spell('lists')} says "
                f"{self.lists}. Leave {self.spell('lists')} out."
            )
        return stated or self.lists

    def spell(self, name: str, value: str = "") -> str:
        """An option as a message names it, with a value if one is given."""
        return f"{spelling_of(name)} {shlex.quote(value)}" if value else spelling_of(name)


@dataclass(frozen=True)
class LogKeys(LogOptions):
    """The same settings, given as keys of a scenario."""

    def spell(self, name: str, value: str = "") -> str:
        """A key as a message names it, with a value if one is given."""
        if name == "columns" and value:
            pairs = _parse_columns(value, name).items()
            value = "{" + ", ".join(f"{role}: {title}" for role, title in pairs) + "}"
        value = "true" if name == "span" else value
        return f'"{name}: {value}"' if value else f"the key {name}"


LOG_KEYS = tuple(options_of(LogKeys))
"""The keys that may stand beside `file`. Each is the option of that name for a file of gaps."""


class MissingOptions(InputError):
    """A log cannot be read without more options. `arguments` suggests them, as they are typed."""

    def __init__(self, causes: str, arguments: list[str]) -> None:
        super().__init__(causes, arguments)
        self.causes, self.arguments = causes, arguments

    def __str__(self) -> str:
        return (
            f"{self.causes} If that fits the file, add {shlex.join(self.arguments)} "
            "(in Python, as keywords of read_gaps)."
        )


@dataclass(frozen=True)
class OutageLog:
    """The rows of an outage log, in seconds from the mission's start."""

    name: str
    start: tuple[float, ...]
    end: tuple[float, ...]
    channel: tuple[str, ...]
    source: tuple[str, ...] = field(default=(), compare=False)
    """The cause of each row, or "". Runs of version 1 kept none, so causes are not compared."""
    ongoing: tuple[bool, ...] = ()
    """Whether each row had no end yet. Its `end` is then that of the mission."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "source", self.source or ("",) * len(self.start))
        object.__setattr__(self, "ongoing", self.ongoing or (False,) * len(self.start))

    def as_text(self) -> str:
        """The rows as CSV, as a run stores them. It reads back with no further keys."""
        ends = zip(self.end, self.ongoing, strict=True)
        table: dict[str, Any] = {
            "start_s": [_Number(start) for start in self.start],
            "end_s": [ONGOING if ongoing else _Number(end) for end, ongoing in ends],
            "channel": self.channel,
        }
        if any(self.source):
            table["source"] = self.source
        text = io.StringIO()
        write_csv([table], text)
        return text.getvalue()


class _Number(float):
    """A time that is written with no needless ".0"."""

    def __str__(self) -> str:
        return units.write_number(self)
