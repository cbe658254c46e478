"""Events that come at random, at a steady rate."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gaptdi.base.arrays import Floats, count_up
from gaptdi.scenario.distributions import PERMANENT, Distribution, Fixed
from gaptdi.scenario.events import Events, Part, duration_key
from gaptdi.scenario.processes.rate import AtARate
from gaptdi.scenario.reading import Entry

if TYPE_CHECKING:
    from gaptdi.scenario.source import Source

_CLASS_EDGES = 1 - 0.5 ** np.arange(53)
"""Quantiles 0, 1/2, 3/4, ...: the edges of ever rarer classes of ever longer outages."""
_CLASS_WIDTHS = np.diff(_CLASS_EDGES)


@dataclass(frozen=True)
class Poisson(AtARate):
    """A Poisson process, which in the paper's model is already running when the mission begins."""

    GAP_TYPES = ("unplanned", "protected")

    @classmethod
    def read(cls, entry: Entry, duration: Distribution) -> "Poisson":
        return cls(*cls.read_rate(entry))

    def expected(self, source: "Source", horizon: float, u: float) -> float:
        earlier = len(source.durations) * float(_CLASS_WIDTHS @ look_back_of(source))
        span = source.active_span(horizon) * source.peak_factor + earlier
        return span / self.period(u) if self.period(u) else math.inf

    def draw(self, part: Part) -> list[Events]:
        """A count, then a uniform time for each: a higher rate adds events and moves none."""
        source, period = part.source, self.periods(part)
        span = source.active_span(part.horizon)
        mean = span * source.peak_factor / period
        tilted = part.proposal.mean_count("count", mean) if part.proposal else mean
        counts = part.streams.poisson(part.family + "count", tilted)
        events = Events(part, counts, count_up(counts), np.empty(0))
        events.due = source.active[0] + span * events.uniform("start")
        if part.proposal:
            part.proposal.arrive("count", mean, events)
        return [events] if part.flown_until else [events, _under_way(part, period)]

    def oddity(self, source: "Source", horizon: float) -> str | None:
        if self.key == "every" and not isinstance(self.distribution, Fixed):
            return (
                "has a law under every. That draws one Poisson rate for each mission, and is not "
                "the life of a part. For a life write time_to_failure, and for an uncertain rate "
                "write rate_per_year."
            )
        return None


def look_back_of(source: "Source") -> Floats:
    """For each class, the longest that an event lasts, follow-ons included.

    Zero if the source was not running before the mission.
    """
    if source.duration == PERMANENT or source.active[0] > 0 or source.is_operated:
        return np.zeros(len(_CLASS_WIDTHS))
    with np.errstate(over="ignore"):
        spans = [
            distribution.quantile(_CLASS_EDGES[1:])
            for distribution in source.durations
            if distribution != PERMANENT
        ]
        return np.asarray(np.sum(spans, axis=0) + sum(step.after for step in source.then))


def _under_way(part: Part, period: Floats) -> Events:
    """The events that began before the mission and may reach into it.

    A fixed look back would cut a long tail short, so this is a rejection sampler. An event has
    `n` durations, its own and its follow-ons'. Let `m` be the highest of their quantiles, whose
    density is `n m^(n-1)`. The events with `m` in class `c`, of width `w_c`, last at most `L_c`,
    so only those that began within `L_c` of the start matter. We propose

        count = Poisson(rate * n * sum(w_c L_c)),

    each with a class chosen in proportion to `w_c L_c`, a start uniform in `(-L_c, 0)`, an `m`
    uniform in its class, and one of its `n` durations to have that quantile. The others draw
    theirs freely, and the event is kept if none is above `m`, which has the chance `m^(n-1)`.
    So the events that are kept have the density `rate * n m^(n-1)`, as they should. The classes
    get rare faster than they get long, so few are proposed.
    """
    distributions, look_back = part.source.durations, look_back_of(part.source)
    stretch = np.ones(len(period))  # an uncertain factor may make the outages longer
    for place in range(len(distributions)):
        factor = part.factor(duration_key(place))
        stretch = stretch if factor is None else np.maximum(stretch, factor)
    weights = (_CLASS_WIDTHS * look_back).cumsum()
    mean = len(distributions) * weights[-1] * stretch / period
    tilted = part.proposal.mean_count("earlier count", mean) if part.proposal else mean
    counts = part.streams.poisson("earlier count", tilted)
    events = Events(part, counts, count_up(counts), np.zeros(counts.sum()), "earlier ")
    if part.proposal:
        part.proposal.arrive("earlier count", mean, events)
    if not len(events.index):
        return events
    classes = weights.searchsorted(events.uniform("class") * weights[-1])
    events.due = -look_back[classes] * events.uniform("start") * stretch.repeat(counts)
    if len(distributions) == 1 and isinstance(distributions[0], Fixed):
        return events
    highest = _CLASS_EDGES[classes] + _CLASS_WIDTHS[classes] * events.uniform("quantile")
    holder = (events.uniform("holder") * len(distributions)).astype(np.int64)
    kept = np.ones(len(highest), dtype=bool)
    for place, distribution in enumerate(distributions):
        u = np.where(holder == place, highest, events.uniform(f"duration {place}"))
        kept &= u <= highest
        events.lengths[place] = events.scaled(duration_key(place), distribution.quantile(u))
    return events.where(kept)
