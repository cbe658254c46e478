"""The proposal distribution from which `risk` draws missions for importance sampling.

Importance sampling draws from a *proposal* in which rare, bad missions are common, and weights
each mission by its likelihood ratio: its density under the scenario's own, *nominal* distribution
over its density under the proposal. See Rubinstein and Kroese, "Simulation and the Monte Carlo
Method", chapter 5.

The proposal is a mixture. Each component changes some of three kinds of parameter:

- the mean of the normal score of an *unknown*, which is a value that each mission draws once. Its
  normal score is the standard normal variable that has the same quantile;
- the rate of a Poisson process;
- the probabilities of the bins into which an event's uniform random number falls. Since that
  number becomes a duration or a life, this favours long outages or early failures.

This module only describes a proposal. `proposal_draws.py` draws from it.
"""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gaptdi.base.arrays import Floats, Ints

LEAST_MEAN_COUNT = 1e-30
"""A smaller mean count is raised to this where it is a divisor."""


class DrawKey(NamedTuple):
    """Names one kind of random draw, such as ("unplanned.laser", "duration 0")."""

    source: str
    purpose: str


@dataclass(frozen=True)
class Bins:
    """The bins of a uniform random number that each event draws, from the worst to the mildest."""

    edges: Floats
    """The nominal probability of a draw that is worse than each edge. It rises from 0 to 1."""
    low_is_bad: bool = False
    """True for a life, and false for a duration."""
    is_timed: bool = True
    """False if an event has no time yet when it draws. A change then holds at all times."""
    is_ordered: bool = True
    """False if the bins are mere alternatives, such as which of several parts fails."""

    @functools.cached_property
    def probabilities(self) -> Floats:
        """The nominal probability of each bin."""
        return np.diff(self.edges)


@dataclass(frozen=True)
class ProposalParameters:
    """Everything that a proposal may change in one scenario."""

    slot_edges: Floats
    """The mission is cut into time slots at these times, in seconds from its start."""
    unknowns: tuple[str, ...] = ()
    """The path of each unknown."""
    rates: Mapping[DrawKey, Floats] = field(default_factory=dict)
    """For each Poisson count, the share of its events that happen in each time slot."""
    bins: Mapping[DrawKey, Bins] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.unknowns) + len(self.rates) + len(self.bins)

    @property
    def slot_count(self) -> int:
        """The number of time slots."""
        return len(self.slot_edges) - 1

    def slot_of(self, time: Floats) -> Ints:
        """The slot that holds each time, or else the nearest one."""
        return self.slot_edges[1:-1].searchsorted(time, "right")

    def split_by_key(self, bin_counts: Floats) -> dict[DrawKey, Floats]:
        """Cut an array that has a value for every bin, key after key, into one for each key."""
        ends = np.cumsum([len(bins.probabilities) for bins in self.bins.values()], dtype=np.int64)
        return dict(zip(self.bins, np.split(bin_counts, ends), strict=False))


class Scope(NamedTuple):
    """The events that a component changes. All others keep their nominal distribution.

    Each mission picks one of the `periods` at random, and one of the `copies`.
    """

    periods: tuple[tuple[int, int], ...]
    """The first time slot of each period, and the slot after its last."""
    copy_of: str = ""
    """The path of a source that has independent copies, of which just one is changed."""
    copies: int = 1

    def picks_a_copy(self, path: str) -> bool:
        """Whether just one copy is changed of the source, or the failure mode, at `path`."""
        return path == self.copy_of or path.startswith(f"{self.copy_of}.modes.")


class RateChange(NamedTuple):
    """The mean of a Poisson count becomes `factor` times the nominal mean, plus `extra`."""

    factor: float = 1.0
    extra: float = 0.0

    def ratio(self, mean: Floats) -> Floats:
        """The proposed rate over the nominal one, for each of some nominal mean counts."""
        return self.factor + self.extra / np.maximum(mean, LEAST_MEAN_COUNT)


@dataclass(frozen=True, eq=False)
class Component:
    """One component of the mixture. If it changes nothing, it is the nominal distribution."""

    scope: Scope
    shifts: Mapping[str, float] = field(default_factory=dict)
    """What is added to the normal score of each unknown, by its path."""
    rates: Mapping[DrawKey, RateChange] = field(default_factory=dict)
    probabilities: Mapping[DrawKey, Floats] = field(default_factory=dict)
    """The proposed probability of each bin. None may be zero."""

    @property
    def is_nominal(self) -> bool:
        """Whether it changes nothing."""
        return not (self.shifts or self.rates or self.probabilities)

    def combined_with(self, other: "Component") -> "Component":
        """This component, with the changes that `other` makes to any further parameters."""
        return Component(
            self.scope,
            {**other.shifts, **self.shifts},
            {**other.rates, **self.rates},
            {**other.probabilities, **self.probabilities},
        )


@dataclass(frozen=True, eq=False)
class Proposal:
    """A mixture: each mission is drawn from one of the `components`, with these `shares`."""

    parameters: ProposalParameters
    components: tuple[Component, ...]
    shares: Floats
    events_factor: float = 1.0
    """Its missions have about this many times the usual events. That sets the size of a batch."""
