"""Scouts: a fixed guess at each way in which a scenario could go bad.

Climbing from ordinary missions finds a bad mission that is many small things. It cannot find one
that comes in a single step, such as one very long recovery or a loss for good. So every source
has scouts that make such things happen, and they keep a share of the missions to the end.
"""

import functools
import math
from collections.abc import Iterator

import numpy as np

from gaptdi.base.arrays import Bools, Floats
from gaptdi.scenario.distributions import ALMOST_ONE, Distribution
from gaptdi.scenario.events import duration_key
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.processes.triggered import Triggered
from gaptdi.scenario.processes.wear import Wear
from gaptdi.scenario.rules.spares import Spares
from gaptdi.scenario.source import Source
from gaptdi.simulation.proposal import FEWEST_EVENTS, DialKey, Dials, Focus, Rate, Way
from gaptdi.studies.risk.dials import Stretches
from gaptdi.studies.risk.fitting import TRUE_SHARE, Bounds, class_counts
from gaptdi.studies.risk.rounds import Round

_SHIFT = 3.0
_COINCIDING = 3
_MOST_CHANCE = 0.9
_LEAST_REACH = 1e-4
"""Events that a rule drops are drawn as well, so no more than the inverse of this is added."""


class Scouts:
    """Makes the scouts of a scenario, from how often its plain missions draw each number."""

    def __init__(
        self, scenario: Scenario, stretches: Stretches, dials: Dials, plain: Round
    ) -> None:
        self._scenario, self._stretches, self._dials = scenario, stretches, dials
        draws = class_counts(dials, plain.found["classes"].mean(axis=0))
        self._usual = {key: float(counts.sum()) for key, counts in draws.items()}
        self._usual |= dict(zip(dials.rates, plain.found["exposures"].mean(axis=0), strict=True))
        self._sources = {source.key: source for source in scenario.sources}
        spare = max(float(np.quantile(plain.judged, 0.05)) - plain.requirement_pct, 0) / 100
        self._margin = spare * stretches.judged_span

    def all(self, bounds: Bounds) -> list[Way]:
        """The scouts of the unknowns, of each source, and of rare events that coincide."""
        whole, shift = self._stretches.whole, min(_SHIFT, bounds.shift)
        ways = [
            Way(whole, {path: sign * shift})
            for path in self._dials.unknowns
            for sign in ((1,) if path.endswith(".rate_per_year") else (1, -1))
        ]
        for source in self._scenario.sources:
            ways += self._of_source(source)
        ways += self._coinciding()
        return [way for way in ways if way.shifts or way.rates or way.chances]

    def _coinciding(self) -> Iterator[Way]:
        """For a miss that takes several rare events: about three of all the parts, and all."""
        focus = self._stretches.early or self._stretches.whole
        occurring = [(s, self._occurring(s, focus, _needed(s))) for s in self._scenario.sources]
        rare = [(source, way) for source, way in occurring if way.rates or way.chances]
        parts = sum(source.copies for source, _ in rare)
        if parts < 2:
            return
        for share in dict.fromkeys([min(_COINCIDING / parts, 1), 1]):
            thinned = (self._thinned(way, share ** (1 / _needed(source))) for source, way in rare)
            yield functools.reduce(Way.with_those_of, thinned)

    def _thinned(self, way: Way, share: float) -> Way:
        """A way that has a share of the rare events of another."""
        rates = {key: Rate(extra=share * rate.extra) for key, rate in way.rates.items()}
        chances = {
            key: share * own + (1 - share) * self._dials.classes[key].chances
            for key, own in way.chances.items()
        }
        return Way(way.focus, rates=rates, chances=chances)

    def _of_source(self, source: Source) -> Iterator[Way]:
        stretches, needed = self._stretches, _needed(source)
        whole = stretches.whole
        for focus in filter(None, [whole, stretches.early if source.can_be_permanent else None]):
            one = Focus(focus.stretches, source.path, source.copies) if source.copies > 1 else focus
            occurs = self._occurring(source, one, needed)
            yield occurs
            yield from self._on_one_entry(source, occurs)
            yield from self._follow_ons(source, occurs)
        yield from self._long_outages(source)
        focus = stretches.sliding or whole
        usual = self._events(source, focus)
        if usual > FEWEST_EVENTS:
            for deviations in (2.5, 5.0):
                more = deviations * math.sqrt(usual) + deviations**2 / 8 + 1
                yield self._occurring(source, focus, usual + more / math.sqrt(source.copies))

    def _draws(self, source: Source, purpose: str, focus: Focus) -> float:
        """How often one copy usually draws a number, within a stretch."""
        stretches = self._stretches
        share = stretches.seconds_in(focus) / stretches.seconds_in(stretches.whole)
        return self._usual.get(DialKey(source.path, purpose), 0.0) * share / source.copies

    def _events(self, source: Source, focus: Focus) -> float:
        """About how many events one copy has within a stretch, if that is left to chance."""
        key = DialKey(source.path, "triggers")
        if key in self._dials.classes and isinstance(source.process, Triggered):
            return max(self._draws(source, "triggers", focus), 1) * source.process.per_event
        return self._draws(source, "count", focus) + self._draws(source, "life", focus)

    def _occurring(self, source: Source, focus: Focus, count: float) -> Way:
        """A way in which a source has about `count` events in a stretch, if that is more."""
        way, dials = Way(focus), self._dials
        key, usual = DialKey(source.path, "count"), self._draws(source, "count", focus)
        if key in dials.rates and FEWEST_EVENTS < usual < count:
            reach = max(dials.rates[key][first:last].sum() for first, last in focus.stretches)
            return Way(focus, rates={key: Rate(extra=(count - usual) / max(reach, _LEAST_REACH))})
        key = DialKey(source.path, "life")
        if key in dials.classes and isinstance(source.process, Wear):
            mean = min(self._stretches.seconds_in(focus), source.active_span(dials.slots[-1]))
            chances = self._short_lives(key, source.process.life, mean / (count + 1))
            return way if chances is None else Way(focus, chances={key: chances})
        cause = self._scenario.dependencies.trigger.get(source.key)
        if cause in self._sources:
            way = self._occurring(self._sources[cause], focus, count)
            return self._made_likely(source, "triggers", way, count)
        return way

    def _short_lives(self, key: DialKey, life: Distribution, mean: float) -> Floats | None:
        """The exponential tilt of a life that has this mean. None if it is that short already."""
        from scipy.optimize import brentq

        classes = self._dials.classes[key]
        with np.errstate(over="ignore"):
            lives = life.quantile(classes.edges[:-1] + classes.chances / 2).clip(0, 1e30)
        if not lives[0] < mean < classes.chances @ lives:
            return None

        def chances(log_pull: float) -> Floats:
            tilted = classes.chances * np.exp(-math.exp(log_pull) * (lives - lives[0]) / mean)
            return np.asarray(tilted / tilted.sum())

        def excess(log_pull: float) -> float:
            return float((chances(log_pull) * lives).sum()) - mean

        if excess(-30) * excess(30) >= 0:
            return None
        return (1 - TRUE_SHARE) * chances(brentq(excess, -30, 30)) + TRUE_SHARE * classes.chances

    def _made_likely(self, source: Source, purpose: str, way: Way, count: float = 1) -> Way:
        """A way in which about `count` events draw badly for `purpose`, beside what `way` does."""
        key = DialKey(source.path, purpose)
        if key not in self._dials.classes:
            return way
        true = self._dials.classes[key].chances
        chance = min(count / max(self._draws(source, purpose, way.focus), 1), _MOST_CHANCE)
        if len(true) > 2:
            return self._far_out(source, purpose, way, np.ones(len(true), bool), count)
        if chance <= true[0]:
            return way
        return Way(way.focus, chances={key: np.array([chance, 1 - chance])}).with_those_of(way)

    def _far_out(
        self, source: Source, purpose: str, way: Way, matter: Bools, count: float = 1
    ) -> Way:
        """About `count` events draw from the classes that `matter` and that are seldom seen."""
        key = DialKey(source.path, purpose)
        classes, draws = self._dials.classes[key], max(self._draws(source, purpose, way.focus), 1)
        chosen = matter & (classes.edges[1:] * draws < 0.3)
        if not chosen.any():
            return way
        share = min(count / draws, _MOST_CHANCE)
        chances = (1 - share) * classes.chances + share * chosen / chosen.sum()
        return Way(way.focus, chances={key: chances}).with_those_of(way)

    def _on_one_entry(self, source: Source, occurs: Way) -> Iterator[Way]:
        """For each entry of `channels` that has its own spares, a way in which events pick it."""
        key = DialKey(source.path, "pick")
        if key in self._dials.classes:
            true = self._dials.classes[key].chances
            share = min(
                _needed(source) / max(self._draws(source, "pick", occurs.focus), 1), _MOST_CHANCE
            )
            for entry in np.eye(len(true)):
                chances = share * entry + (1 - share) * true
                yield Way(occurs.focus, chances={key: chances}).with_those_of(occurs)

    def _follow_ons(self, source: Source, occurs: Way) -> Iterator[Way]:
        """For each follow-on that is rare, a way in which the chain gets as far as it."""
        way = occurs
        for place in range(1, len(source.durations)):
            further = self._following(source, place, way)
            if further is not way:
                yield further
            way = further

    def _following(self, source: Source, place: int, way: Way) -> Way:
        return self._made_likely(source, f"follows {place}", way) if place else way

    def _long_outages(self, source: Source) -> Iterator[Way]:
        """For each duration that can use up much of the margin, a way in which one does."""
        whole, classes = self._stretches.whole, self._dials.classes
        way, chain = self._occurring(source, whole, 1), Way(whole)
        for place, distribution in enumerate(source.durations):
            way, chain = self._following(source, place, way), self._following(source, place, chain)
            key = DialKey(source.path, f"duration {place}")
            if key in classes:
                matter = self._long_enough(source, place, distribution, classes[key].edges)
                longer = self._far_out(source, key.purpose, way, matter)
                if longer is not way:
                    yield longer
        for purpose in ("past duration 0", "earlier class"):
            key = DialKey(source.path, purpose)
            if key not in classes:
                continue
            way, earlier = Way(whole), DialKey(source.path, "earlier count")
            if purpose == "earlier class":
                extra = max(1 - self._usual[earlier], 0)
                way = Way(whole, rates={earlier: Rate(extra=extra)}).with_those_of(chain)
                yield way
            yield self._far_out(source, purpose, way, np.ones(len(classes[key].chances), bool))

    def _long_enough(
        self, source: Source, place: int, distribution: Distribution, edges: Floats
    ) -> Bools:
        """The classes of a duration from a tenth of the margin to all the time that is judged."""
        path = f"{source.path}.{duration_key(place)}"
        factors = [
            factor.distribution for factor in self._scenario.uncertain if path in factor.scales
        ]
        with np.errstate(over="ignore"):
            seconds = distribution.quantile((1 - edges).clip(1e-16, ALMOST_ONE))
        longest = seconds[:-1] * math.prod(factor.at(0.99) for factor in factors)
        shortest = seconds[1:] * math.prod(factor.at(0.01) for factor in factors)
        return (longest > self._margin / 10) & (shortest < 2 * self._stretches.judged_span)


def _needed(source: Source) -> int:
    """How many events it takes for a source to do its worst."""
    spares = source.rule(Spares)
    return spares.count + 1 if spares else 1
