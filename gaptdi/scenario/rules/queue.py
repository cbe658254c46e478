"""The key `queue`."""

from dataclasses import dataclass

from gaptdi.scenario.reading import Entry
from gaptdi.scenario.rules.rule import Rule
from gaptdi.scenario.values import (
    Document,
)


@dataclass(frozen=True)
class Queue(Rule):
    """The sources that name one queue are served one at a time.

    This ties several sources together, so `sampling/stepping.py` carries it out.
    """

    KEYS = ("queue",)

    name: str

    @classmethod
    def read(cls, entry: Entry) -> "Queue | None":
        node = entry.fields.get("queue")
        if node is not None and not node.text().strip():
            raise node.error('has no name. Write one, as in "queue: ground".')
        return cls(node.text().strip()) if node else None

    def write(self) -> Document:
        return {"queue": self.name}
