"""The fixed components of the mixture proposal that `risk` uses for importance sampling.

A mission is *bad* if it misses a requirement. The cross-entropy method reaches one by small steps
from *nominal* missions, which follow the scenario's own distributions. It overlooks two kinds of
bad mission, so the mixture also has components that are built from the scenario:

- One large event, such as a very long recovery or a permanent loss. With heavy tails this is the
  likeliest cause of a miss. `LargeEvents` makes a component for each such event.
- Many sources that each do a little worse, by too little for a fit to see. For a compound Poisson
  sum the asymptotically best proposal is the exponential change of measure, which
  `exponential_components` makes.

For both, see Asmussen and Glynn, "Stochastic Simulation" (2007), chapter VI. These components are
guesses. A poor one wastes missions but biases nothing, since the weights allow for it. Each changes
Poisson rates, or the probabilities of the *bins* of a random number, such as the quantile of a
duration. The bins run from the worst draw to the mildest, so their `edges` are tail probabilities.

A `DrawKey` names a random number by its source of gaps and its `purpose`: the "count" of events,
the "life" until a failure, whether another source's event "triggers" one, or the "pick" of the part
that fails. "duration 0" is that of the event's own outage. "follows n" and "duration n" belong to
the n-th of its *follow-ons*, a chain of further outages that it may bring.

A `scope` is the period in which a change holds: the `whole` mission, a window in which a
requirement is judged, the `early` part in which a permanent loss is a miss, or a brief run of
passes over a ground station. A source may have independent `copies`, or be a set of redundant
*units* with several failure modes.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gaptdi.base.arrays import Bools, Floats
from gaptdi.base.units import DAY
from gaptdi.scenario.distributions import ALMOST_ONE, Distribution
from gaptdi.scenario.downlink import RECORDER
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.source import Source, duration_key
from gaptdi.simulation.proposal import (
    LEAST_MEAN_COUNT,
    Component,
    DrawKey,
    ProposalParameters,
    RateChange,
    Scope,
)
from gaptdi.studies.risk.cross_entropy import NOMINAL_BIN_SHARE
from gaptdi.studies.risk.parameters import MISSED_PASS, Periods
from gaptdi.studies.risk.samples import WeightedSample
from gaptdi.studies.risk.unit_losses import UnitLosses

_SHIFT = 3.0
"""The standard deviations by which an uncertain rate or factor, an *unknown*, is shifted."""
_COINCIDING = 3
"""About how many rare failures happen together in the component for coincidences."""
_HIGHEST_PROBABILITY = 0.9
"""No outcome of a draw is made likelier than this."""
_SELDOM = 0.3
"""A tail is rare if a nominal mission has fewer draws in it than this."""
_LEAST_SCOPE_SHARE = 1e-4
"""Events that a window or profile drops must be drawn too. This limits how many are added."""

_MANY_SOURCES = 4
_DEVIATIONS = (3.0, 4.0, 4.75, 5.5, 6.5)
"""How far each exponential component lies from the nominal distribution, as a normal score."""
_RARE_COUNT = 0.01
"""Outages of which a mission has fewer than this are left to `LargeEvents`."""


class LargeEvents:
    """Makes a component for each large event that could spoil a mission by itself.

    A `pilot` sample of nominal missions tells how often each random number is usually drawn.
    Several methods take a `base` component, and return it with one more change.
    """

    def __init__(
        self,
        scenario: Scenario,
        periods: Periods,
        parameters: ProposalParameters,
        pilot: WeightedSample,
    ) -> None:
        self._scenario, self._periods = scenario, periods
        self._parameters, self._bins = parameters, parameters.bins
        self._unit_losses = UnitLosses(scenario, periods, parameters)
        self._sources = {source.key: source for source in scenario.all_sources}
        bin_counts = parameters.split_by_key(pilot.arrays["bin_counts"].mean(axis=0))
        self._usual_draws = {key: float(counts.sum()) for key, counts in bin_counts.items()}
        self._usual_draws |= _expected_counts(parameters, pilot)
        margin_pct = np.quantile(pilot.margins, 0.05, axis=0).clip(0)
        self._margin = float((margin_pct / 100 * periods.judged_seconds).min())
        """The seconds that a poor but ordinary mission could still lose, and pass."""

    def components(self, largest_shift: float) -> list[Component]:
        """Components for extreme unknowns, for each source, and for failures that coincide."""
        shift = min(_SHIFT, largest_shift)
        components = [
            Component(self._periods.whole, {path: sign * shift})
            for path in self._parameters.unknowns
            # A high rate is bad. For a period or a factor, either end may be.
            for sign in ((1,) if path.endswith(".rate_per_year") else (1, -1))
        ]
        for source in (*self._scenario.sources, *self._scenario.downlink_sources):
            for mode in source.failure_modes:
                components += self._of_source(mode)
            components += self._of_units(source) if source.has_units else ()
        components += self._coincidences()
        components += self._missed_passes() if MISSED_PASS in self._bins else ()
        return [component for component in components if not component.is_nominal]

    def _of_source(self, source: Source) -> Iterator[Component]:
        """The source fails, or uses up its spares; has a long outage; or has a burst of events."""
        for scope in self._scopes(source):
            fails = self._with_events(source, scope, _events_to_fail(source))
            yield fails
            yield from self._in_one_part(source, fails)
            yield from self._follow_ons(source, fails)
        yield from self._long_outages(source)
        for scope in dict.fromkeys(self._periods.requirement_scopes):
            usual = self._usual_events(source, scope)
            for deviations in (2.5, 5.0) if usual > LEAST_MEAN_COUNT else ():
                more = _poisson_excess(usual, deviations) / math.sqrt(source.copies)
                yield self._with_events(source, scope, usual + more)

    def _missed_passes(self) -> Iterator[Component]:
        """More ground-station passes are missed than usual: overall, or in one brief period."""
        chance = self._bins[MISSED_PASS].probabilities[0]
        for scope in dict.fromkeys([self._periods.whole, *self._periods.requirement_scopes]):
            usual = chance * self._mean_draws(RECORDER, MISSED_PASS.purpose, scope)
            for deviations in (2.5, 4.0, 5.5):
                count = usual + _poisson_excess(usual, deviations)
                yield self._with_bad_draws(RECORDER, MISSED_PASS.purpose, Component(scope), count)
        for further_share in (0.4, 0.8):
            missed = chance + further_share * (1 - chance)
            probabilities = {MISSED_PASS: np.array([missed, 1 - missed])}
            yield Component(self._periods.runs_of_passes, probabilities=probabilities)

    def _scopes(self, source: Source) -> Iterator[Scope]:
        """When a failure of one copy of a source may matter: at any time, or early on."""
        early = self._periods.early if source.can_be_permanent else None
        path = self._sources[source.key].path
        for scope in filter(None, [self._periods.whole, early]):
            yield Scope(scope.periods, path, source.copies) if source.copies > 1 else scope

    def _of_units(self, source: Source) -> Iterator[Component]:
        """A set of units is lost other than by one mode alone, or is slow to switch to a spare."""
        for scope in self._scopes(source):
            yield from self._unit_losses.by_other_paths(source, scope)
        for mode in source.failure_modes if source.switch_over else ():
            fails = self._unit_losses.one_failure(mode, self._periods.whole)
            yield fails
            if DrawKey(source.path, "switch over") in self._bins:
                yield self._with_tail_draws(source, "switch over", fails)

    def _coincidences(self) -> Iterator[Component]:
        """One component in which a few of the rare failures happen, and one in which all do."""
        scope = self._periods.early or self._periods.whole
        failures = [
            (source, self._with_events(source, scope, _events_to_fail(source)))
            for source in self._scenario.sources
        ]
        rare = [(source, fails) for source, fails in failures if not fails.is_nominal]
        copies = sum(source.copies for source, _ in rare)
        if copies < 2:
            return
        for share in dict.fromkeys([min(_COINCIDING / copies, 1), 1]):
            # If a failure takes n events, its probability goes as the n-th power of their rate.
            thinned = (
                self._thinned(fails, share ** (1 / _events_to_fail(source)))
                for source, fails in rare
            )
            yield functools.reduce(Component.combined_with, thinned)

    def _thinned(self, component: Component, share: float) -> Component:
        """A component that adds only a `share` of the rare events that this one adds."""
        rates = {key: RateChange(extra=share * rate.extra) for key, rate in component.rates.items()}
        probabilities = {
            key: share * proposed + (1 - share) * self._bins[key].probabilities
            for key, proposed in component.probabilities.items()
        }
        return Component(component.scope, rates=rates, probabilities=probabilities)

    def _mean_draws(self, source: Source, purpose: str, scope: Scope) -> float:
        """How often one copy of a source draws for `purpose` in one period of a nominal mission."""
        usual = self._usual_draws.get(DrawKey(source.path, purpose), 0.0)
        return usual * self._periods.share_of(scope) / source.copies

    def _usual_events(self, source: Source, scope: Scope) -> float:
        """About how many events one copy has within one period. Zero if that is not random."""
        if DrawKey(source.path, "triggers") in self._bins and source.triggered_by:
            causes = max(self._mean_draws(source, "triggers", scope), 1)
            return causes * source.triggered_by.per_event
        return self._mean_draws(source, "count", scope) + self._mean_draws(source, "life", scope)

    def _with_events(self, source: Source, scope: Scope, count: float) -> Component:
        """A component in which a source has about `count` events, unless it has as many anyway.

        It raises the source's Poisson rate, or shortens its life, or makes its trigger happen more.
        """
        if source.has_units:
            losses = (self._unit_losses.by_mode(m, scope, count) for m in source.failure_modes)
            return functools.reduce(Component.combined_with, losses)
        parameters = self._parameters
        key, usual = DrawKey(source.path, "count"), self._mean_draws(source, "count", scope)
        if key in parameters.rates and LEAST_MEAN_COUNT < usual < count:
            share = max(parameters.rates[key][first:end].sum() for first, end in scope.periods)
            extra = (count - usual) / max(share, _LEAST_SCOPE_SHARE)
            return Component(scope, rates={key: RateChange(extra=extra)})
        key = DrawKey(source.path, "life")
        if key in self._bins and source.time_to_failure:
            active = source.active_span(parameters.slot_edges[-1])
            mean_life = min(self._periods.seconds_in(scope), active) / (count + 1)
            return self._with_short_lives(key, source.time_to_failure, scope, mean_life)
        cause = self._scenario.dependencies.trigger.get(source.key)
        if cause in self._sources:
            caused = self._with_events(self._sources[cause], scope, count)
            return self._with_bad_draws(source, "triggers", caused, count)
        return Component(scope)

    def _with_short_lives(
        self, key: DrawKey, life: Distribution, scope: Scope, mean: float
    ) -> Component:
        """The exponential change of measure that shortens a life to `mean` seconds, if any does."""
        from scipy.optimize import brentq

        nominal, edges = self._bins[key].probabilities, self._bins[key].edges
        with np.errstate(over="ignore"):
            lives = life.quantile(edges[:-1] + nominal / 2).clip(0, 1e30)

        def proposed(log_theta: float) -> Floats:
            weighted = nominal * np.exp(-math.exp(log_theta) * (lives - lives[0]) / mean)
            return np.asarray(weighted / weighted.sum())

        def excess(log_theta: float) -> float:
            return float((proposed(log_theta) * lives).sum()) - mean

        if not lives[0] < mean < nominal @ lives or excess(-30) * excess(30) >= 0:
            return Component(scope)
        shortened = proposed(brentq(excess, -30, 30))
        mixed = (1 - NOMINAL_BIN_SHARE) * shortened + NOMINAL_BIN_SHARE * nominal
        return Component(scope, probabilities={key: mixed})

    def _with_bad_draws(
        self, source: Source, purpose: str, base: Component, count: float = 1
    ) -> Component:
        """Make about `count` events set off a follow-on or a trigger, whichever `purpose` names."""
        key = DrawKey(source.path, purpose)
        if key not in self._bins:
            return base
        nominal = self._bins[key].probabilities
        if len(nominal) > 2:
            return self._with_tail_draws(source, purpose, base, count=count)
        draws = max(self._mean_draws(source, purpose, base.scope), 1)
        bad = min(count / draws, _HIGHEST_PROBABILITY)  # the first of the two bins is the bad one
        return base if bad <= nominal[0] else _with_bins(base, key, np.array([bad, 1 - bad]))

    def _with_tail_draws(
        self,
        source: Source,
        purpose: str,
        base: Component,
        among: Bools | bool = True,
        count: float = 1,
    ) -> Component:
        """Make about `count` events draw evenly from the rare bins for which `among` is true."""
        key = DrawKey(source.path, purpose)
        bins, draws = self._bins[key], max(self._mean_draws(source, purpose, base.scope), 1)
        chosen = among & (bins.edges[1:] * draws < _SELDOM)
        if not chosen.any():
            return base
        share = min(count / draws, _HIGHEST_PROBABILITY)
        proposed = (1 - share) * bins.probabilities + share * chosen / chosen.sum()
        return _with_bins(base, key, proposed)

    def _in_one_part(self, source: Source, base: Component) -> Iterator[Component]:
        """If each event strikes one of several parts with spares: make them favour each in turn."""
        key = DrawKey(source.path, "pick")
        if key in self._bins:
            nominal = self._bins[key].probabilities
            draws = max(self._mean_draws(source, "pick", base.scope), 1)
            share = min(_events_to_fail(source) / draws, _HIGHEST_PROBABILITY)
            for one_part in np.eye(len(nominal)):
                yield _with_bins(base, key, share * one_part + (1 - share) * nominal)

    def _follow_ons(self, source: Source, base: Component) -> Iterator[Component]:
        """For each rare follow-on, a component in which the chain of follow-ons reaches it."""
        for place in range(1, len(source.durations)):
            further = self._with_bad_draws(source, f"follows {place}", base)
            if further is not base:
                yield further
            base = further

    def _long_outages(self, source: Source) -> Iterator[Component]:
        """For each duration that can use up much of the margin, a component in which one does."""
        whole = self._periods.whole
        # In both, an event likely brings its follow-ons up to `place`. `occurs` adds an event too.
        occurs, follows = self._with_events(source, whole, 1), Component(whole)
        for place, distribution in enumerate(source.durations):
            occurs = self._with_bad_draws(source, f"follows {place}", occurs)
            follows = self._with_bad_draws(source, f"follows {place}", follows)
            if DrawKey(source.path, f"duration {place}") in self._bins:
                long_enough = self._long_enough(source, place, distribution)
                longer = self._with_tail_draws(source, f"duration {place}", occurs, long_enough)
                if longer is not occurs:
                    yield longer
        if DrawKey(source.path, "past duration 0") in self._bins:  # a logged outage is still open
            yield self._with_tail_draws(source, "past duration 0", Component(whole))
        if DrawKey(source.path, "earlier class") in self._bins:  # outages from before the start
            key = DrawKey(source.path, "earlier count")
            at_least_one = RateChange(extra=max(1 - self._usual_draws[key], 0))
            under_way = Component(whole, rates={key: at_least_one}).combined_with(follows)
            yield under_way
            yield self._with_tail_draws(source, "earlier class", under_way)

    def _long_enough(self, source: Source, place: int, distribution: Distribution) -> Bools:
        """Which bins hold durations from a tenth of the margin to twice the time that is judged."""
        path = f"{source.path}.{duration_key(place)}"
        factors = [each.distribution for each in self._scenario.uncertain if path in each.scales]
        edges = self._bins[DrawKey(source.path, f"duration {place}")].edges
        with np.errstate(over="ignore"):
            seconds = distribution.quantile((1 - edges).clip(1e-16, ALMOST_ONE))
        longest = seconds[:-1] * math.prod(factor.at(0.99) for factor in factors)
        shortest = seconds[1:] * math.prod(factor.at(0.01) for factor in factors)
        judged = float(self._periods.judged_seconds.max())
        return (longest > self._margin / 10) & (shortest < 2 * judged)


def _with_bins(base: Component, key: DrawKey, probabilities: Floats) -> Component:
    """`base`, with these probabilities for the bins of one random number."""
    return Component(base.scope, probabilities={key: probabilities}).combined_with(base)


def _poisson_excess(mean: float, deviations: float) -> float:
    """The excess over its `mean` at which a Poisson count is about as rare as so many sigmas."""
    return deviations * math.sqrt(mean) + deviations**2 / 8 + 1


def _events_to_fail(source: Source) -> int:
    """How many events it takes for a source to do its worst: one more than it has spares."""
    return (source.spares or 0) + 1


def _expected_counts(parameters: ProposalParameters, pilot: WeightedSample) -> dict[DrawKey, float]:
    """The mean number of events of each Poisson process in a nominal mission."""
    return dict(zip(parameters.rates, pilot.arrays["expected_counts"].mean(axis=0), strict=True))


class _CompoundPoisson(NamedTuple):
    """One source's outages: their mean count, and the probability and cost of each duration bin."""

    path: str
    mean_count: float
    probabilities: Floats
    seconds: Floats


def exponential_components(
    scenario: Scenario, periods: Periods, parameters: ProposalParameters, pilot: WeightedSample
) -> list[Component]:
    """Components in which an outage that costs `x` seconds is `exp(theta * x)` times as frequent.

    There are none if the sources are few enough for a fit.
    """
    components = []
    for scope in dict.fromkeys(periods.requirement_scopes):
        sources = _compound_poisson_sources(scenario, parameters, pilot, periods.share_of(scope))
        components += _changes_of_measure(sources, scope) if len(sources) >= _MANY_SOURCES else []
    return components


def _changes_of_measure(sources: list[_CompoundPoisson], scope: Scope) -> list[Component]:
    """An exponential component for each of `_DEVIATIONS`."""
    from scipy.optimize import brentq

    def excess_divergence(theta: float, deviations: float) -> float:
        """The Kullback-Leibler divergence, less that of a normal shifted by `deviations`."""
        divergence = 0.0
        for source in sources:
            logs = theta * source.seconds
            by_bin = source.probabilities * (np.exp(logs) * (logs - 1) + 1)
            divergence += source.mean_count * float(by_bin.sum())
        return divergence - deviations**2 / 2

    def component(theta: float) -> Component:
        rates, probabilities = {}, {}
        for source in sources:
            weighted = source.probabilities * np.exp(theta * source.seconds)
            rates[DrawKey(source.path, "count")] = RateChange(float(weighted.sum()))
            if len(weighted) > 1:
                probabilities[DrawKey(source.path, "duration 0")] = weighted / weighted.sum()
        return Component(scope, rates=rates, probabilities=probabilities)

    largest_theta = 20 / max(source.seconds.max() for source in sources)  # a factor of exp(20)
    tolerance = 1e-12 * largest_theta
    return [
        component(brentq(excess_divergence, 0, largest_theta, (deviations,), xtol=tolerance))
        for deviations in _DEVIATIONS
    ]


def _compound_poisson_sources(
    scenario: Scenario, parameters: ProposalParameters, pilot: WeightedSample, time_share: float
) -> list[_CompoundPoisson]:
    """The Poisson sources that are not rare, over a `time_share` of the mission.

    An outage costs its duration, plus what time-delay interferometry adds to a gap on average.
    """
    arrays, horizon = pilot.arrays, scenario.record.duration
    lost = (1 - arrays["tdi_duty_cycle_pct"].mean() / 100) * horizon
    lost_to_tdi = max(lost - arrays["downtime_days"].sum(axis=1).mean() * DAY, 0)
    widening = lost_to_tdi / max(arrays["events"].sum(axis=1).mean(), 1)
    expected, sources = _expected_counts(parameters, pilot), []
    for source in scenario.sources:
        count = expected.get(DrawKey(source.path, "count"), 0.0) * time_share
        if count < _RARE_COUNT or not 0 < source.duration.at(0.5) < math.inf:
            continue
        bins = parameters.bins.get(DrawKey(source.path, "duration 0"))
        probabilities = bins.probabilities if bins else np.ones(1)
        # A heavy tail has no exponential moment, so the cost stops growing where outages get rare.
        tails = (probabilities.cumsum() - probabilities / 2).clip(min(_RARE_COUNT / count, 0.5))
        seconds = np.minimum(source.duration.quantile(1 - tails), horizon)
        sources.append(_CompoundPoisson(source.path, count, probabilities, seconds + widening))
    return sources
