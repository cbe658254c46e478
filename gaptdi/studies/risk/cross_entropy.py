"""Adapts the mixture proposal of `risk` to the bad missions, by the cross-entropy method.

The best proposal for importance sampling is the distribution of the bad missions themselves. The
cross-entropy method approaches it by iteration: draw a sample, take its *elite* missions, and fit
the proposal to those by weighted maximum likelihood. A mission is *bad* if its *margin*, the
percentage points by which it passes a requirement, is negative. The elite are the bad missions or,
while those are too rare, the worst fifth. The margin that bounds them is the *level*, which falls
from one sample to the next. See Rubinstein and Kroese, "The Cross-Entropy Method" (2004).

A mission can go bad for several reasons, so the proposal is a mixture of:

- the nominal distribution, which is the scenario's own. It bounds the weights (the defensive
  mixture of Hesterberg, 1995);
- fixed components, one for each foreseeable cause of a bad mission (`fixed_components.py`);
- adaptive components, each fitted to the elite among the missions that it drew. For each
  requirement some start from the nominal distribution, and one starts from each fixed component
  that proves important.

A component has three kinds of parameter: a shift of the normal score of an *unknown* (a value that
a mission draws once), a change of a Poisson rate, and the probabilities of the *bins* of an event's
uniform random number, which becomes its duration, say. It changes only the events in its *scope*:
the whole mission, or a period that is picked at random and is as long as a requirement's window.
A parameter that is fitted to noise only adds variance. So each fit is shrunk towards the nominal
value, as in the positive-part estimator of James and Stein.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gaptdi.base.arrays import Floats, Ints
from gaptdi.simulation.proposal import Component, Proposal, ProposalParameters, RateChange, Scope
from gaptdi.stats.estimates import effective_count
from gaptdi.studies.risk.parameters import Periods
from gaptdi.studies.risk.samples import EVENT_STATISTICS, WeightedSample

NOMINAL = 0
"""The place of the nominal distribution among a proposal's components."""
NOMINAL_BIN_SHARE = 0.02
"""Proposed bin probabilities keep this share of the nominal ones, so that no bin is empty."""

_NOMINAL_SHARE = 0.05
"""The share of missions that are nominal. No weight exceeds its inverse."""
_ELITE_SHARE = 0.2
_MOST_LEVELS = 12
_COST_OF_A_STALL = 3
"""A sample that does not lower the level uses up this many more of the levels."""
_MOST_ADAPTIVE = 12
_IMPORTANT = 0.02
"""A fixed component that finds this share of the probability starts an adaptive one."""
_NEGLIGIBLE = 0.003
"""An adaptive component whose `allocation` is below this is dropped."""
_FEWEST_TO_FIT = 6
_FEWEST_EFFECTIVE = 15
"""The weights of the elite are flattened until their effective sample size is this."""
_FEWEST_IN_A_BIN = 3
_LEAST_FACTOR = 0.3
"""No rate is lowered by more than this factor."""


class ProposalBounds(NamedTuple):
    """The largest shift of a normal score, and the largest factor on a rate."""

    shift: float
    factor: float


@dataclass(frozen=True)
class _EliteSums:
    """The weighted sums of the elite's sufficient statistics, scaled to `size` equal missions."""

    size: float
    sums: dict[str, Floats]
    """Of each unknown, the `scores`. Of each rate, the `event_counts` in the scope, their nominal
    `expected_counts`, and the `scope_shares` of all its events. Of each bin, the `bin_counts`."""

    @classmethod
    def of(cls, sample: WeightedSample, elite: Ints) -> "_EliteSums":
        """Sum over the rows `elite`. If a few weights dominate, all are raised to a power < 1."""
        logs = sample.arrays["log_weight"][elite]
        weights = np.exp(logs - logs.max())
        while effective_count(weights) < min(_FEWEST_EFFECTIVE, len(elite) / 2):
            logs = 0.8 * logs
            weights = np.exp(logs - logs.max())
        size = effective_count(weights)
        weights *= size / weights.sum()
        sums = {
            name: (weights[:, None] * sample.arrays[name][elite]).sum(axis=0)
            for name in ("scores", *EVENT_STATISTICS)
        }
        return cls(size, sums)

    def plus_earlier(self, earlier: "_EliteSums | None") -> "_EliteSums":
        """Add the sums of earlier samples, at half weight since the proposal has changed."""
        if earlier is None:
            return self
        sums = {name: total + earlier.sums[name] / 2 for name, total in self.sums.items()}
        return _EliteSums(self.size + earlier.size / 2, sums)


@dataclass(eq=False)
class _Adaptive:
    """An adaptive component, and the state of its iteration."""

    component: Component
    origin: Component | None = None
    """The fixed component that it started from. None if it started as the nominal one."""
    levels_left: int = 0
    """How many more samples may lower its level. At zero, its elite become the bad missions."""
    requirement: int = 0
    """The index of the requirement whose margin ranks its missions."""
    lowest_level: float = math.inf
    """The lowest level that it has reached."""
    elite: _EliteSums | None = None
    allocation: float = 0.0
    """The share of the adaptive components' missions that it should get, for least variance."""
    refits: int = 0
    """How many samples it has seen with the bad missions as its elite."""

    @property
    def priority(self) -> float:
        """How much it matters to keep. One that is still lowering its level comes first."""
        return math.inf if self.levels_left else self.allocation


class AdaptiveMixture:
    """Gives the proposal for the next sample, and is then updated with that sample."""

    def __init__(
        self,
        parameters: ProposalParameters,
        periods: Periods,
        large_events: list[Component],
        exponential: list[Component],
        bounds: ProposalBounds,
    ) -> None:
        """Start from two lists of fixed components.

        Each of `large_events` makes one event likely, such as a very long outage. The `exponential`
        changes of measure make all sources a little worse. They are optimal, and never refitted.
        """
        self._parameters, self._bounds = parameters, bounds
        self._nominal = Component(periods.whole)
        self._large_events, self._exponential = large_events, exponential
        self.fixed = [*large_events, *exponential]
        self._adaptive = [
            _Adaptive(Component(scope), levels_left=_MOST_LEVELS, requirement=number)
            for number, of_window in enumerate(periods.requirement_scopes)
            for scope in dict.fromkeys([periods.whole, of_window])
        ]
        self.requirements = len(periods.requirement_scopes)
        self._has_untried_components = True

    @property
    def has_converged(self) -> bool:
        """Whether all components have been tried, and those that matter are fitted well."""
        return not self._has_untried_components and not any(
            adaptive.levels_left or (adaptive.refits < 3 and adaptive.allocation > 0.1)
            for adaptive in self._adaptive
        )

    def proposal(self, *, exploring: bool) -> Proposal:
        """The mixture. While `exploring`, the fixed and the minor components get more missions."""
        # The adaptive components get missions by their allocation, and an `even_share` on top.
        fixed_share, even_share = (0.45, 0.5) if exploring else (0.2, 0.05)
        fixed_share = fixed_share if self.fixed else 0.0
        wanted = np.array([1.0 if each.levels_left else each.allocation for each in self._adaptive])
        of_adaptive = _normalised(_normalised(wanted) + even_share / max(len(wanted), 1))
        of_adaptive = of_adaptive * (1 - _NOMINAL_SHARE - fixed_share)
        of_fixed = np.full(len(self.fixed), fixed_share / max(len(self.fixed), 1))
        shares = _normalised(np.concatenate([[_NOMINAL_SHARE], of_adaptive, of_fixed]))
        components = (self._nominal, *(each.component for each in self._adaptive), *self.fixed)
        return Proposal(self._parameters, components, shares)

    def update(self, proposal: Proposal, sample: WeightedSample) -> None:
        """Refit the components and their shares to a sample from the latest `proposal`."""
        # The terms are each mission's share of the estimated probability.
        terms, drawn_by = _normalised(sample.bad_weights), sample.arrays["component"]
        count = len(proposal.components)
        contributions = np.bincount(drawn_by, terms, count)
        # As in Neyman's allocation, a component's share follows the root mean square of its terms.
        allocations = _normalised(np.sqrt(proposal.shares * np.bincount(drawn_by, terms**2, count)))
        fixed = list(enumerate(self.fixed, 1 + len(self._adaptive)))
        self._has_untried_components = False
        for place, adaptive in enumerate(self._adaptive, 1):
            before, now = adaptive.allocation, allocations[place]
            adaptive.allocation = (before + now) / 2 if before else now
            step = self._lower_the_level if adaptive.levels_left else self._refit
            step(adaptive, sample, np.flatnonzero(drawn_by == place))
        for place, component in fixed:
            is_adapted = any(adaptive.origin is component for adaptive in self._adaptive)
            if contributions[place] > _IMPORTANT and not is_adapted:
                adaptive = _Adaptive(component, origin=component, allocation=contributions[place])
                self._refit(adaptive, sample, np.flatnonzero(drawn_by == place))
                self._adaptive.append(adaptive)
        kept = [adaptive for adaptive in self._adaptive if adaptive.priority > _NEGLIGIBLE]
        kept.sort(key=lambda adaptive: -adaptive.priority)
        self._adaptive = kept[: _MOST_ADAPTIVE * self.requirements]

    def _refit(self, adaptive: _Adaptive, sample: WeightedSample, rows: Ints) -> None:
        """Fit a component to the bad missions among its `rows`, and those of earlier samples."""
        bad = rows[sample.is_bad[rows]]
        adaptive.refits += 1
        if len(bad) and adaptive.origin not in self._exponential:
            adaptive.elite = _EliteSums.of(sample, bad).plus_earlier(adaptive.elite)
        if adaptive.elite and adaptive.elite.size >= _FEWEST_TO_FIT:
            adaptive.component = self._fit(adaptive.component.scope, adaptive.elite)

    def _lower_the_level(self, adaptive: _Adaptive, sample: WeightedSample, rows: Ints) -> None:
        """One step of the multilevel algorithm: fit a component to the worst of its `rows`."""
        adaptive.levels_left -= 1
        if len(rows) < _FEWEST_TO_FIT:
            return
        margin = sample.margins[rows, adaptive.requirement]
        level = np.quantile(margin, _ELITE_SHARE, method="lower")
        is_tied = (margin <= level).mean() >= 0.5  # many missions may lie just at the level
        elite = rows[margin < level if is_tied else margin <= level]
        if level >= adaptive.lowest_level:
            adaptive.levels_left = max(adaptive.levels_left - _COST_OF_A_STALL, 0)
        adaptive.lowest_level = min(adaptive.lowest_level, float(level))
        # What lies below this level may already be too rare to add to the estimate.
        is_negligible = sample.weights[elite].sum() <= _NEGLIGIBLE * sample.bad_weights.sum()
        if level < 0 or is_negligible:
            adaptive.levels_left = 0
            self._refit(adaptive, sample, rows)
        else:
            adaptive.component = self._fit(adaptive.component.scope, _EliteSums.of(sample, elite))
        # Small steps overlook a mission that is only half as poor, but also has one large event.
        if not adaptive.levels_left and adaptive.component.scope == self._nominal.scope:
            self._add_combinations(self._halfway_to(adaptive.component))

    def _add_combinations(self, degraded: Component) -> None:
        """Add fixed components for a `degraded` mission: alone, and with each large event."""
        if not degraded.is_nominal:
            self.fixed.append(degraded)
            for event in self._large_events:
                if not event.shifts and len(event.scope.periods) == 1:
                    self.fixed.append(event.combined_with(degraded))
            self._has_untried_components = True

    def _halfway_to(self, component: Component) -> Component:
        """The component that lies halfway between the nominal distribution and this one."""
        shifts = {path: shift / 2 for path, shift in component.shifts.items()}
        rates = {
            key: RateChange(math.sqrt(change.factor), change.extra / 2)
            for key, change in component.rates.items()
        }
        probabilities = {
            key: _normalised(np.sqrt(proposed * self._parameters.bins[key].probabilities))
            for key, proposed in component.probabilities.items()
        }
        return Component(component.scope, shifts, rates, probabilities)

    def _fit(self, scope: Scope, elite: _EliteSums) -> Component:
        """The maximum-likelihood fit to the elite, shrunk towards the nominal distribution."""
        parameters, bounds, sums = self._parameters, self._bounds, elite.sums
        shifts, rates, probabilities = {}, {}, {}
        for path, total in zip(parameters.unknowns, sums["scores"], strict=True):
            shift = total / elite.size * _shrinkage(total**2 / elite.size, 1)
            if shift:
                shifts[path] = float(np.clip(shift, -bounds.shift, bounds.shift))
        for place, key in enumerate(parameters.rates):
            seen, expected = sums["event_counts"][place], sums["expected_counts"][place]
            excess = (seen - expected) * _shrinkage(_poisson_deviance(seen, expected), 1)
            if excess > 0 and expected < elite.size:  # a rare event, whose rate may be near zero
                rates[key] = RateChange(extra=excess / sums["scope_shares"][place])
            elif excess:
                factor = np.clip(1 + excess / expected, _LEAST_FACTOR, bounds.factor)
                rates[key] = RateChange(float(factor))
        for key, counts in parameters.split_by_key(sums["bin_counts"]).items():
            bins = parameters.bins[key]
            expected = bins.probabilities * counts.sum()
            freedom = max(int((expected > 0.5).sum()) - 1, 1)
            kept = _shrinkage(_poisson_deviance(counts, expected), freedom)
            if kept:
                kept, fitted = min(kept, 1 - NOMINAL_BIN_SHARE), counts / counts.sum()
                fitted = _smoothed(counts, bins.probabilities) if bins.is_ordered else fitted
                probabilities[key] = kept * fitted + (1 - kept) * bins.probabilities
        return Component(scope, shifts, rates, probabilities)


def _poisson_deviance(seen: Floats, expected: Floats) -> float:
    """Twice the log-likelihood ratio of counts. It is chi-squared if they come as expected."""
    ratio = np.maximum(seen, 1e-300) / np.maximum(expected, 1e-300)
    return 2 * float((seen * np.log(ratio) - seen + expected).sum())


def _shrinkage(chi_squared: float, freedom: int) -> float:
    """The share of a fitted change to keep. It is zero if noise alone could explain the change."""
    noise = freedom + 1.5 * math.sqrt(2 * freedom)  # the mean, and 1.5 standard deviations
    return 1 - noise / chi_squared if chi_squared > noise else 0.0


def _smoothed(counts: Floats, nominal: Floats) -> Floats:
    """The probabilities of ordered bins from their counts, with no empty bin beside a full one."""
    proposed: Floats = counts / counts.sum()
    # The worst bin is first. One with too few draws is favoured at least as much as the next.
    for place in range(len(counts) - 2, -1, -1):
        if counts[place] < _FEWEST_IN_A_BIN:
            like_the_next = proposed[place + 1] * nominal[place] / nominal[place + 1]
            proposed[place] = max(proposed[place], like_the_next)
    proposed[1:] = np.maximum(proposed[1:], 0.1 * proposed[:-1])
    return np.asarray(proposed / proposed.sum())


def _normalised(values: Floats) -> Floats:
    """The values as shares of their sum, unless all are zero."""
    return np.asarray(values / values.sum()) if values.any() else values
