"""When the mission starts, and the instants that a scenario names from there."""

from dataclasses import dataclass
from datetime import UTC, datetime

from gaptdi.base import units
from gaptdi.scenario.tree import Node
from gaptdi.scenario.values import Document

_EXAMPLE = "{date: 2035-01-01, seconds: 2e9}"


@dataclass(frozen=True)
class Start:
    """The mission's first sample: its date, its time on the scale of the user's files, or both."""

    date: datetime | None = None
    seconds: float | None = None

    @classmethod
    def read(cls, node: Node) -> "Start":
        """From the key `start`."""
        if not isinstance(node.value, dict):
            origin = units.parse_origin(node.text(), node.name)
            return cls(seconds=origin) if isinstance(origin, float) else cls(origin.astimezone(UTC))
        parts = {key: cls.read(child) for key, child in _single_values(node).items()}
        if "date" in parts and parts["date"].date is None:
            raise node.error(f"has no date under date. Write it like {_EXAMPLE}.")
        if "seconds" in parts and parts["seconds"].seconds is None:
            raise node.error(f"has a date under seconds. Write it like {_EXAMPLE}.")
        return cls(parts.get("date", cls()).date, parts.get("seconds", cls()).seconds)

    def write(self) -> Document | str | None:
        """The value of the key `start`. None if the mission has none."""
        date = self.date and self.date.isoformat().replace("+00:00", "Z")
        seconds = None if self.seconds is None else f"{units.write_number(self.seconds)} s"
        return {"date": date, "seconds": seconds} if date and seconds else date or seconds

    def instant(self, node: Node, *, may_be_earlier: bool = False) -> float:
        """Seconds from the start, from a date or from a time such as "10 d"."""
        text = node.text().strip()
        date = units.parse_date(text)
        if date is None:
            if may_be_earlier and text.startswith("-"):
                return -units.parse_time(text[1:], node.name)
            return units.parse_time(text, node.name)
        if self.date is None:
            raise node.error(
                'is a date, and the mission has none. Add one, as in "start: 2035-01-01", '
                'or write a time from the start, such as "10 d".'
            )
        if date < self.date and not may_be_earlier:
            raise node.error(
                f"is before the mission's start, {self.date:%Y-%m-%d %H:%M} UTC. "
                "Remove it, or move the start."
            )
        return (date - self.date).total_seconds()


def _single_values(node: Node) -> dict[str, Node]:
    fields = node.fields(("date", "seconds"), _EXAMPLE)
    for child in fields.values():
        child.text()
    return fields
