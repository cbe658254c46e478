"""What is to come in each of a batch of missions, in order of time."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gaptdi.base import limits
from gaptdi.base.arrays import Bools, Floats, Ints, count_up


class Items(NamedTuple):
    """Things to come. Each has a mission, as its place in the batch, a time, and two numbers."""

    rows: Ints
    time: Floats
    number: Ints
    """The index of its event."""
    value: Floats

    @classmethod
    def joined(cls, parts: list["Items"]) -> "Items":
        """All the items of `parts`, one part after another."""
        none = cls(np.empty(0, np.int64), np.empty(0), np.empty(0, np.int64), np.empty(0))
        return cls(*(np.concatenate(column) for column in zip(none, *parts, strict=True)))

    def where(self, keep: Ints | Bools) -> "Items":
        """Some of the items."""
        return Items(self.rows[keep], self.time[keep], self.number[keep], self.value[keep])


class Slots:
    """A table with a column for each mission, and as many rows as the fullest mission needs."""

    def __init__(self, missions: int, place: str, **kinds: type) -> None:
        """`kinds` has the type of each thing that a slot holds beside its time."""
        self.time = np.full((1, missions), math.inf)
        """Infinite where a slot is empty."""
        self.held: dict[str, NDArray[Any]] = {
            name: np.zeros((1, missions), kind) for name, kind in kinds.items()
        }
        self._place = place

    def put(self, rows: Ints, time: Floats, **values: Floats | Ints | int) -> None:
        """Fill an empty slot in each of some missions, which must all differ."""
        slot = self.time[:, rows].argmax(axis=0)
        if not np.isinf(self.time[slot, rows]).all():
            self._grow()
            slot = self.time[:, rows].argmax(axis=0)
        self.time[slot, rows] = time
        for name, value in values.items():
            self.held[name][slot, rows] = value

    def _grow(self) -> None:
        remedy = "Lower the rates, or shorten the waits."
        limits.WAITING.check(len(self.time) + 1, self._place, remedy)
        more = ((0, min(len(self.time) // 2 + 1, limits.WAITING.most - len(self.time))), (0, 0))
        self.time = np.pad(self.time, more, constant_values=math.inf)
        self.held = {name: np.pad(table, more) for name, table in self.held.items()}


class Agenda:
    """Items that are known in advance, which may be many, and the few that come up on the way."""

    def __init__(self, missions: int, place: str, known: list[Items]) -> None:
        items = Items.joined(known)
        items = items.where(np.lexsort((items.time, items.rows)))
        # Each mission's items end with one that never comes.
        ends = np.bincount(items.rows, minlength=missions).cumsum()
        self._time = np.insert(items.time, ends, math.inf)
        self._index, self._value = np.insert(items.number, ends, 0), np.insert(items.value, ends, 0)
        self._head = np.append(0, ends[:-1]) + np.arange(missions)
        self._added = Slots(missions, place, index=np.int64, value=np.float64)
        self._has_added = False
        self.next: Floats = self._time[self._head]
        """The time of each mission's next item."""

    def add(self, items: Items) -> None:
        """Add items, which must be sorted by mission."""
        items = items.where(items.time < math.inf)
        within_mission = count_up(np.bincount(items.rows))
        for number in range(within_mission.max(initial=-1) + 1):
            rows, time, index, value = items.where(within_mission == number)
            self._added.put(rows, time, index=index, value=value)
            self.next[rows] = np.minimum(self.next[rows], time)
            self._has_added = True

    def pop(self, rows: Ints) -> Items:
        """Take the next item of each of some missions."""
        head = self._head[rows]
        items = Items(rows, self.next[rows], self._index[head], self._value[head])
        if not self._has_added:
            self._head[rows] = head + 1
            self.next[rows] = self._time[head + 1]
            return items
        added, is_added = self._added, items.time < self._time[head]
        own = rows[is_added]
        slot = added.time[:, own].argmin(axis=0)
        items.number[is_added] = added.held["index"][slot, own]
        items.value[is_added] = added.held["value"][slot, own]
        added.time[slot, own] = math.inf
        self._head[rows] = head + ~is_added
        self.next[rows] = np.minimum(self._time[self._head[rows]], added.time[:, rows].min(axis=0))
        return items
