"""The rows of an outage log that a scenario names with its key `file`."""

import io
from dataclasses import dataclass, field
from typing import Any

from gaptdi.base import units
from gaptdi.base.options import options_of
from gaptdi.core.csv_tables import write_csv
from gaptdi.core.log_options import LogKeys

ONGOING = "ongoing"
"""What a log has in the place of the end of an outage that is still under way."""
LOG_KEYS = tuple(options_of(LogKeys))
"""The keys that may stand beside `file`. Each is the option of that name for a file of gaps."""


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
