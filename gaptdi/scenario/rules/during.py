"""The key `during`."""

from dataclasses import dataclass

from gaptdi.base.arrays import Bools, Floats
from gaptdi.scenario.events import Events, Waiting
from gaptdi.scenario.reading import Entry
from gaptdi.scenario.rules.rule import Rule
from gaptdi.scenario.values import (
    Document,
)
from gaptdi.scenario.windows import OpenTime


@dataclass(frozen=True)
class During(Rule):
    """A planned gap starts only while some windows are open. An unplanned event comes only then."""

    KEYS = ("during",)

    open_time: OpenTime

    @classmethod
    def read(cls, entry: Entry) -> "During | None":
        node = entry.fields.get("during")
        return cls(OpenTime.read(node, entry.context)) if node else None

    def write(self) -> Document:
        return {"during": self.open_time.write()}

    def keeps(self, events: Events) -> Bools | None:
        if events.part.source.is_planned:
            return None
        return self.open_time.first_open(events.due) <= events.due

    def hold(self, events: Waiting, time: Floats) -> Floats | None:
        return self.open_time.first_open(time) if events.part.source.is_planned else None
