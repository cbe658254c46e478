"""The key `wait_for`."""

from dataclasses import dataclass

from gaptdi.base.arrays import Floats
from gaptdi.scenario.events import Waiting
from gaptdi.scenario.reading import Entry
from gaptdi.scenario.rules.rule import Rule
from gaptdi.scenario.values import (
    Document,
)
from gaptdi.scenario.windows import OpenTime


@dataclass(frozen=True)
class WaitFor(Rule):
    """The outage begins at once, and its duration counts from when some windows are next open."""

    KEYS = ("wait_for",)

    open_time: OpenTime

    @classmethod
    def read(cls, entry: Entry) -> "WaitFor | None":
        node = entry.fields.get("wait_for")
        return cls(OpenTime.read(node, entry.context)) if node else None

    def write(self) -> Document:
        return {"wait_for": self.open_time.write()}

    def hold(self, events: Waiting, time: Floats) -> Floats | None:
        # A planned gap starts at its turn, so for that the wait lies after the turn.
        return None if events.part.source.is_planned else self.open_time.first_open(time)

    def work_begins(self, events: Waiting, turn: Floats) -> Floats:
        return self.open_time.first_open(turn) if events.part.source.is_planned else turn
