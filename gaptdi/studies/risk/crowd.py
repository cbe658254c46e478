"""Ways in which many sources each do a little worse.

No fit can see that, as the change in each source is lost in its noise. But for a sum of Poisson
outages the best tilt is known: an outage that costs `x` gets likelier by `exp(pull * x)`.
"""

import math
from typing import NamedTuple

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.base.units import DAY
from gaptdi.scenario.model import Scenario
from gaptdi.simulation.proposal import DialKey, Dials, Focus, Rate, Way
from gaptdi.studies.risk.dials import Stretches
from gaptdi.studies.risk.rounds import Round

_FEWEST_SOURCES = 4
_DEVIATIONS = (3.0, 4.0, 4.75, 5.5, 6.5)
"""How far out each way lies, as a normal score would."""
_LONGEST = 0.01
"""Outages so long that a mission has fewer than this are tilted no further. They have scouts."""


class _Outages(NamedTuple):
    """Those of one Poisson source: their mean count, and the chance and cost of each class."""

    path: str
    mean_count: float
    chances: Floats
    seconds: Floats


def crowd_ways(scenario: Scenario, stretches: Stretches, dials: Dials, plain: Round) -> list[Way]:
    """Such ways, ever further out. None if the sources are few enough for a fit."""
    from scipy.optimize import brentq

    focus = stretches.sliding or stretches.whole
    share = stretches.seconds_in(focus) / stretches.seconds_in(stretches.whole)
    crowd = _poisson_outages(scenario, dials, plain, share)
    if len(crowd) < _FEWEST_SOURCES:
        return []

    def beyond(pull: float, deviations: float) -> float:
        """The tilt's relative entropy, less that of a normal law that is shifted so far."""
        entropy = 0.0
        for own in crowd:
            logs = pull * own.seconds
            entropy += own.mean_count * float((own.chances * (np.exp(logs) * (logs - 1) + 1)).sum())
        return entropy - deviations**2 / 2

    most = 20 / max(own.seconds.max() for own in crowd)
    pulls = [brentq(beyond, 0, most, (far,), xtol=1e-12 * most) for far in _DEVIATIONS]
    return [_pulled(crowd, pull, focus) for pull in pulls]


def _poisson_outages(
    scenario: Scenario, dials: Dials, plain: Round, share: float
) -> list[_Outages]:
    found = plain.found
    lost = (1 - found["tdi_duty_cycle_pct"].mean() / 100) * scenario.record.duration
    by_tdi = max(lost - found["downtime_days"].sum(axis=1).mean() * DAY, 0)
    widening = by_tdi / max(found["events"].sum(axis=1).mean(), 1)
    counts, crowd = dict(zip(dials.rates, found["exposures"].mean(axis=0), strict=True)), []
    for source in scenario.sources:
        count = counts.get(DialKey(source.path, "count"), 0.0) * share
        if count < _LONGEST or not 0 < source.duration.at(0.5) < math.inf:
            continue
        classes = dials.classes.get(DialKey(source.path, "duration 0"))
        chances = classes.chances if classes else np.ones(1)
        tails = (chances.cumsum() - chances / 2).clip(min(_LONGEST / count, 0.5))
        seconds = np.minimum(source.duration.quantile(1 - tails), scenario.record.duration)
        crowd.append(_Outages(source.path, count, chances, seconds + widening))
    return crowd


def _pulled(crowd: list[_Outages], pull: float, focus: Focus) -> Way:
    rates, chances = {}, {}
    for own in crowd:
        tilted = own.chances * np.exp(pull * own.seconds)
        rates[DialKey(own.path, "count")] = Rate(float(tilted.sum()))
        if len(tilted) > 1:
            chances[DialKey(own.path, "duration 0")] = tilted / tilted.sum()
    return Way(focus, rates=rates, chances=chances)
