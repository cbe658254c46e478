"""How far a planned gap may fall from its nominal time."""

import re
from dataclasses import dataclass

from gaptdi.base.units import write_time
from gaptdi.scenario.distributions import PERMANENT, Distribution
from gaptdi.scenario.events import Events
from gaptdi.scenario.reading import Entry
from gaptdi.scenario.values import share_of, time_of, write_percent


@dataclass(frozen=True)
class Jitter:
    """A gap moves either way by up to `seconds`, or by up to `share` of its own duration."""

    share: float = 0.0
    seconds: float = 0.0

    @classmethod
    def read(cls, entry: Entry, duration: Distribution) -> "Jitter | None":
        """From the key `jitter`, if it is given."""
        entry.only_for("planned", "jitter")
        node = entry.fields.get("jitter")
        if node is None:
            return None
        if re.fullmatch(r"[0-9.]*[1-9][0-9.]*", node.text()[:100]):
            raise node.error(
                'has no unit. Write a share of the duration, "10 %", or a time, "1 h".'
            )
        if "%" not in node.text():
            return cls(seconds=time_of(node))
        if share_of(node) and duration == PERMANENT:
            raise node.error('is a share of a permanent duration. Write a time, such as "1 d".')
        return cls(share=share_of(node))

    def write(self) -> str:
        """The value of the key `jitter`."""
        return write_percent(self.share) if self.share else write_time(self.seconds)

    def reach(self, duration: Distribution, horizon: float) -> float:
        """How long after the mission a gap may be due, and still be moved into it."""
        longest = duration.at(1 - 1e-6) if self.share else 0.0
        return min(self.seconds + self.share * longest, horizon)

    def move(self, events: Events) -> Events:
        """Move the events' due times, in place."""
        if self.share or self.seconds:
            shift = events.uniform("jitter")
            shift -= 0.5
            shift *= 2 * (self.share * events.duration() if self.share else self.seconds)
            events.due += shift
        return events
