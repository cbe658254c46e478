"""The future event list of a discrete-event simulation, for many missions at once.

A simulation of one mission would keep its pending events in a heap. Here each mission has a column
of a table, so that one NumPy call adds or takes an event in every mission of a batch.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gaptdi.base import limits
from gaptdi.base.arrays import Bools, Floats, Ints, count_up


class Entries(NamedTuple):
    """Entries of an event list, with one element of each array for each."""

    missions: Ints
    """Its mission, as an index in the batch."""
    time: Floats
    number: Ints
    """Its event's number within that mission."""
    value: Floats
    """What the list's owner keeps with it, such as a duration."""

    @classmethod
    def joined(cls, parts: list["Entries"]) -> "Entries":
        """All the entries of `parts`, one part after another."""
        none = cls(np.empty(0, np.int64), np.empty(0), np.empty(0, np.int64), np.empty(0))
        return cls(*(np.concatenate(column) for column in zip(none, *parts, strict=True)))

    def where(self, keep: Ints | Bools) -> "Entries":
        """Some of the entries."""
        return Entries(self.missions[keep], self.time[keep], self.number[keep], self.value[keep])


class Slots:
    """An unordered table with a column for each mission. It grows to fit the fullest mission."""

    def __init__(self, missions: int, owner: str, **types: type) -> None:
        """`types` has the type of each thing that a slot holds. An error names the `owner`."""
        self.time = np.full((1, missions), math.inf)
        """Infinite where a slot is empty."""
        self.held: dict[str, NDArray[Any]] = {
            name: np.zeros((1, missions), dtype) for name, dtype in types.items()
        }
        self._owner = owner

    def put(self, missions: Ints, time: Floats, **values: Floats | Ints | int) -> None:
        """Fill an empty slot in each of some missions, which must all differ."""
        slot = self.time[:, missions].argmax(axis=0)
        if not np.isinf(self.time[slot, missions]).all():
            self._grow()
            slot = self.time[:, missions].argmax(axis=0)
        self.time[slot, missions] = time
        for name, value in values.items():
            self.held[name][slot, missions] = value

    def _grow(self) -> None:
        remedy = "Lower the rates, or shorten the waits."
        limits.WAITING.check(len(self.time) + 1, self._owner, remedy)
        more = ((0, min(len(self.time) // 2 + 1, limits.WAITING.most - len(self.time))), (0, 0))
        self.time = np.pad(self.time, more, constant_values=math.inf)
        self.held = {name: np.pad(table, more) for name, table in self.held.items()}


class EventList:
    """Gives each mission's entries in order of time.

    Those that are known in advance may be many, and are sorted once. The few that are added during
    the simulation go into `Slots`.
    """

    def __init__(self, missions: int, owner: str, known: list[Entries]) -> None:
        entries = Entries.joined(known)
        entries = entries.where(np.lexsort((entries.time, entries.missions)))
        # Each mission's entries end with a sentinel, whose time is infinite.
        ends = np.bincount(entries.missions, minlength=missions).cumsum()
        self._time = np.insert(entries.time, ends, math.inf)
        self._number = np.insert(entries.number, ends, 0)
        self._value = np.insert(entries.value, ends, 0)
        self._head = np.append(0, ends[:-1]) + np.arange(missions)
        self._added = Slots(missions, owner, number=np.int64, value=np.float64)
        self._has_added = False
        self.next_time: Floats = self._time[self._head]
        """The time of each mission's next entry. It is updated in place."""

    def add(self, entries: Entries) -> None:
        """Add entries, which must be sorted by mission."""
        entries = entries.where(entries.time < math.inf)
        rank_in_mission = count_up(np.bincount(entries.missions))
        for rank in range(rank_in_mission.max(initial=-1) + 1):
            missions, time, number, value = entries.where(rank_in_mission == rank)
            self._added.put(missions, time, number=number, value=value)
            self.next_time[missions] = np.minimum(self.next_time[missions], time)
            self._has_added = True

    def pop(self, missions: Ints) -> Entries:
        """Take the next entry of each of some missions."""
        head = self._head[missions]
        entries = Entries(missions, self.next_time[missions], self._number[head], self._value[head])
        if not self._has_added:
            self._head[missions] = head + 1
            self.next_time[missions] = self._time[head + 1]
            return entries
        added, is_added = self._added, entries.time < self._time[head]
        columns = missions[is_added]
        slot = added.time[:, columns].argmin(axis=0)
        entries.number[is_added] = added.held["number"][slot, columns]
        entries.value[is_added] = added.held["value"][slot, columns]
        added.time[slot, columns] = math.inf
        self._head[missions] = head + ~is_added
        next_known = self._time[self._head[missions]]
        self.next_time[missions] = np.minimum(next_known, added.time[:, missions].min(axis=0))
        return entries
