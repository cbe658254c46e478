"""What the keys of a source may refer to while a scenario is read."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from gaptdi.core.outage_log import OutageLog
from gaptdi.core.record import Record
from gaptdi.scenario.calendar import Start
from gaptdi.scenario.tree import Node
from gaptdi.scenario.values import Fields

if TYPE_CHECKING:
    from gaptdi.scenario.windows import Window

log = logging.getLogger(__name__)

LogLoader = Callable[[Fields, Record, Start], OutageLog]
"""Reads the log that the key `file` names, as the keys beside it say."""


@dataclass(frozen=True)
class Context:
    """The mission, as far as it is read before its sources."""

    record: Record
    """It counts from the mission's start, so its t0 is zero."""
    start: Start
    load_log: LogLoader
    warns: bool
    windows: Mapping[str, "Window"] = field(default_factory=dict)

    def log_of(self, fields: Fields) -> OutageLog:
        """The log that `fields` name."""
        return self.load_log(fields, self.record, self.start)

    def warn(self, node: Node, oddity: str) -> None:
        """Warn of what is allowed, but is more often a slip than a wish."""
        if self.warns:
            log.warning("%s %s", node.name, oddity)


@dataclass(frozen=True)
class Entry:
    """The keys of one source, as they were written."""

    node: Node
    fields: Fields
    gap_type: str
    context: Context

    def only_for(self, gap_type: str, key: str) -> None:
        """Refuse a key, if it is given and the source is of another type."""
        if key in self.fields and self.gap_type != gap_type:
            raise self.fields[key].error(
                f'is for {gap_type} sources. Remove it, or move this to "{gap_type}".'
            )
