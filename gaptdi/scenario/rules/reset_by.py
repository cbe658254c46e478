"""The key `reset_by`."""

from dataclasses import dataclass

from gaptdi.scenario.reading import Entry
from gaptdi.scenario.rules.rule import Rule
from gaptdi.scenario.values import (
    Document,
)


@dataclass(frozen=True)
class ResetBy(Rule):
    """The outages of other sources renew this one, and nothing falls due during them.

    This ties several sources together, so `sampling/stepping.py` carries it out.
    """

    KEYS = ("reset_by",)

    sources: tuple[str, ...]

    @classmethod
    def read(cls, entry: Entry) -> "ResetBy | None":
        node = entry.fields.get("reset_by")
        if node is None:
            return None
        if not entry.fields.keys() & {"every", "rate_per_year", "time_to_failure"}:
            raise node.error(
                "has no clock to set back. Use it with every, rate_per_year or time_to_failure."
            )
        if not node.items():
            raise node.error("is an empty list. Name sources, or remove it.")
        return cls(tuple(dict.fromkeys(item.text() for item in node.items())))

    def write(self) -> Document:
        return {"reset_by": list(self.sources)}
