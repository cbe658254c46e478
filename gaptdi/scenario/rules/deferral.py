"""The keys `deferrable` and `max_deferral`."""

import math
from dataclasses import dataclass

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.base.errors import choose
from gaptdi.base.units import write_time
from gaptdi.scenario.events import Waiting
from gaptdi.scenario.reading import Entry
from gaptdi.scenario.rules.rule import Rule
from gaptdi.scenario.values import (
    Document,
    time_of,
)


@dataclass(frozen=True)
class Deferral(Rule):
    """A planned gap that would touch a protected window waits until that is over.

    Every planned source has this rule.
    """

    KEYS = ("deferrable", "max_deferral")

    deferrable: bool = True
    longest: float = math.inf
    """Protection gives way this many seconds after the gap was due."""

    @classmethod
    def read(cls, entry: Entry) -> "Deferral | None":
        for key in cls.KEYS:
            entry.only_for("planned", key)
        if entry.gap_type != "planned":
            return None
        switch, longest = entry.fields.get("deferrable"), entry.fields.get("max_deferral")
        yes, no = ("true", "yes", "on"), ("false", "no", "off")
        deferrable = switch is None or choose(switch.text(), (*yes, *no), switch.name) in yes
        if longest and not deferrable:
            raise longest.error('does not go with "deferrable: false". Keep one of them.')
        return cls(deferrable, time_of(longest) if longest else math.inf)

    def write(self) -> Document:
        if not self.deferrable:
            return {"deferrable": False}
        return {} if self.of_the_paper else {"max_deferral": write_time(self.longest)}

    @property
    def of_the_paper(self) -> bool:
        return self.longest == math.inf

    def hold(self, events: Waiting, time: Floats) -> Floats | None:
        part = events.part
        if not (self.deferrable and part.has_protection):
            return None
        length = events.duration
        if part.source.is_operated:  # the gap may be longer than the work in it
            time = np.minimum(time, part.horizon)
            length = length + (part.source.work_begins(events, time) - time)
        cleared = part.protected_until(events.rows, time, length)
        return np.minimum(cleared, np.maximum(events.due + self.longest, time))
