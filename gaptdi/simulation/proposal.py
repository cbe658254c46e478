"""A tilt: how to draw missions so that bad ones are common, and can be weighted back.

A tilt is a mixture of ways to go bad. Each way turns some dials, of which there are three kinds:
the normal score of an unknown, the rate of a Poisson process, and the chances of the classes into
which an event's random number may fall. `tilted_draws.py` applies them.
"""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gaptdi.base.arrays import Floats, Ints

FEWEST_EVENTS = 1e-30
"""A mean count below this is taken as this, where it divides."""


class DialKey(NamedTuple):
    """Names some random numbers of a source."""

    source: str
    """Its path."""
    purpose: str


@dataclass(frozen=True)
class Classes:
    """The classes of a random number that each event draws, from the worst to the mildest."""

    edges: Floats
    """The chance of a draw that is worse than each edge. It rises from 0 to 1."""
    low_is_bad: bool = False
    """True for a life, and false for a duration."""
    is_timed: bool = True
    """False if an event has no time yet when it draws. It is then in every stretch."""
    is_ordered: bool = True
    """False if the classes are mere alternatives, and a neighbour says nothing of another."""

    @functools.cached_property
    def chances(self) -> Floats:
        """The true chance of each class."""
        return np.diff(self.edges)


@dataclass(frozen=True)
class Dials:
    """All that a tilt may turn in one scenario."""

    slots: Floats
    """The edges of the slots that the mission's time is cut into, in seconds."""
    unknowns: tuple[str, ...] = ()
    """Their paths."""
    rates: Mapping[DialKey, Floats] = field(default_factory=dict)
    """For each Poisson count, the share of its events that happen in each slot."""
    classes: Mapping[DialKey, Classes] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.unknowns) + len(self.rates) + len(self.classes)

    @property
    def slot_count(self) -> int:
        """How many slots there are."""
        return len(self.slots) - 1

    def slot_of(self, time: Floats) -> Ints:
        """The slot of each time, or the nearest one."""
        return self.slots[1:-1].searchsorted(time, "right")


class Focus(NamedTuple):
    """Where a way tilts the events. Each mission takes one of the choices at random."""

    stretches: tuple[tuple[int, int], ...]
    """The first slot of each stretch of time, and the slot after its last."""
    copy_of: str = ""
    """The path of a source with `pick: each`, of which just one copy is tilted."""
    copies: int = 1


class Rate(NamedTuple):
    """A mean count becomes `factor` times itself, and `extra` more."""

    factor: float = 1.0
    extra: float = 0.0

    def ratio(self, mean: Floats) -> Floats:
        """The tilted rate over the true one, in missions that have these mean counts."""
        return self.factor + self.extra / np.maximum(mean, FEWEST_EVENTS)


@dataclass(frozen=True, eq=False)
class Way:
    """One way to go bad. With no dial turned, it draws missions as they truly come."""

    focus: Focus
    shifts: Mapping[str, float] = field(default_factory=dict)
    """What is added to the normal score of each unknown."""
    rates: Mapping[DialKey, Rate] = field(default_factory=dict)
    chances: Mapping[DialKey, Floats] = field(default_factory=dict)
    """The tilted chance of each class. None may be zero."""

    def with_those_of(self, other: "Way") -> "Way":
        """This way, which also turns the dials that `other` turns and it does not."""
        return Way(
            self.focus,
            {**other.shifts, **self.shifts},
            {**other.rates, **self.rates},
            {**other.chances, **self.chances},
        )


@dataclass(frozen=True, eq=False)
class Proposal:
    """Each mission is drawn in one of the `ways`, which are taken with these `shares`."""

    dials: Dials
    ways: tuple[Way, ...]
    shares: Floats
    load: float = 1.0
    """About how many times the usual events its missions have, by which work is shared out."""
