"""The key `spares`."""

from dataclasses import dataclass

import numpy as np

from gaptdi.base import limits, units
from gaptdi.base.arrays import Floats, Ints
from gaptdi.scenario.reading import Entry
from gaptdi.scenario.rules.rule import Rule
from gaptdi.scenario.values import (
    Document,
)


@dataclass(frozen=True)
class Spares(Rule):
    """The first `count` events last their duration. The next is permanent, and the last."""

    KEYS = ("spares",)

    count: int

    @classmethod
    def read(cls, entry: Entry) -> "Spares | None":
        node = entry.fields.get("spares")
        if node is None:
            return None
        count = units.parse_integer(node.text(), node.name)
        limits.GAPS.check(count, node.name, "Remove it, for spares that never run out.")
        return cls(count)

    def write(self) -> Document:
        return {"spares": self.count}

    def by_rank(self, rank: Ints, duration: Floats) -> Floats:
        return np.where(rank < self.count, duration, np.where(rank == self.count, np.inf, np.nan))
