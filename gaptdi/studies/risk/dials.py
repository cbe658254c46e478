"""Which of a scenario's random numbers a tilt may turn, and the stretches it may turn them in."""

import math

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.measures.unknowns import unknowns_of
from gaptdi.scenario.distributions import Fixed
from gaptdi.scenario.exposure import exposure_of
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.processes.periodic import Periodic
from gaptdi.scenario.processes.poisson import Poisson, look_back_of
from gaptdi.scenario.processes.triggered import Triggered
from gaptdi.scenario.processes.wear import Wear
from gaptdi.scenario.rules.profile import Profile
from gaptdi.scenario.rules.spares import Spares
from gaptdi.scenario.source import Source
from gaptdi.simulation.proposal import Classes, DialKey, Dials, Focus

_SCORES = np.concatenate([np.arange(22, 6, -1) / 3, np.arange(4, -4, -1) / 2])
TAIL_EDGES = np.array([0, *(math.erfc(score / math.sqrt(2)) / 2 for score in _SCORES), 1])
"""Classes that are evenly spaced in normal scores, down to a chance of 1e-13."""

_SLOTS_IN_A_WINDOW = 6
_MOST_SLOTS = 240
_WORTH_A_FOCUS = 0.7
"""A stretch that is a larger share of the time than this is tilted as well by tilting it all."""


class Stretches:
    """The slots of the time that is still to be flown, and the stretches that a miss may need."""

    def __init__(self, scenario: Scenario) -> None:
        horizon, window = scenario.record.duration, scenario.requirement_window or math.inf
        begins = min(scenario.flown.until, horizon * (1 - 1e-9)) if scenario.flown else 0.0
        self.judged_span = min(window, horizon)
        """The seconds that a mission is judged on."""
        span, early = horizon - begins, scenario.requirement * horizon - begins
        has_window = window < _WORTH_A_FOCUS * span
        can_be_lost = any(source.can_be_permanent for source in scenario.sources)
        has_early = can_be_lost and window >= horizon and 0 < early < _WORTH_A_FOCUS * span
        self.sliding: Focus | None = None
        """Any one stretch as long as the requirement's window."""
        self.early: Focus | None = None
        """The time in which a loss for good is enough, by itself, for a miss."""
        self.slots: Floats = np.array([begins, horizon])
        if has_window:
            count = min(math.ceil(_SLOTS_IN_A_WINDOW * span / window), _MOST_SLOTS)
            length = max(round(count * window / span), 1)
            # A window may also begin in what is flown.
            firsts = range(1 - length if begins else 0, count - length + 1)
            self.sliding = Focus(tuple((max(first, 0), first + length) for first in firsts))
            self.slots = np.linspace(begins, horizon, count + 1)
        elif has_early:
            self.early = Focus(((0, 1),))
            self.slots = np.array([begins, begins + 1.25 * early, horizon])
        self.whole = Focus(((0, len(self.slots) - 1),))

    def seconds_in(self, focus: Focus) -> float:
        """The length of a stretch of a focus."""
        first, last = focus.stretches[-1]
        return float(self.slots[last] - self.slots[first])


def dials_of(scenario: Scenario, stretches: Stretches) -> Dials:
    """All the dials of a scenario."""
    rates: dict[DialKey, Floats] = {}
    classes: dict[DialKey, Classes] = {}
    for source in scenario.sources:
        own = _classes_of(source, scenario)
        if isinstance(source.process, Poisson) and source.active_span(scenario.record.duration):
            shares = _happening_shares(source, stretches.slots)
            if shares.any() and math.isfinite(source.period(1 - 1e-9)):
                rates[DialKey(source.path, "count")] = shares
        if _may_reach_in(source, scenario, stretches.judged_span):
            rates[DialKey(source.path, "earlier count")] = np.eye(len(stretches.slots) - 1)[0]
            own["earlier class"] = Classes(TAIL_EDGES)
        classes |= {DialKey(source.path, purpose): each for purpose, each in own.items()}
    unknowns = tuple(unknown.path for unknown in unknowns_of(scenario))
    return Dials(stretches.slots, unknowns, rates, classes)


def _may_reach_in(source: Source, scenario: Scenario, judged_span: float) -> bool:
    """Whether an outage that is under way at the start can take a fair part of what is judged."""
    if scenario.flown or not isinstance(source.process, Poisson):
        return False
    return bool(look_back_of(source)[40] > judged_span / 50) and math.isfinite(source.period(0.999))


def _classes_of(source: Source, scenario: Scenario) -> dict[str, Classes]:
    """The random numbers that each event of a source draws, by their purpose."""
    process, found = source.process, {}
    # A clock asks for a gap's duration before its jitter has settled its time.
    is_timed = not (isinstance(process, Periodic) and scenario.dependencies.is_stepped(source.key))
    for place, distribution in enumerate(source.durations):
        if not isinstance(distribution, Fixed):
            found[f"duration {place}"] = Classes(TAIL_EDGES, is_timed=is_timed)
    past = scenario.flown.outages.get(source.key, ()) if scenario.flown else ()
    if "duration 0" in found and any(outage.end is None for outage in past):
        found["past duration 0"] = Classes(TAIL_EDGES)
    chances = {f"follows {place}": step.probability for place, step in enumerate(source.then, 1)}
    if isinstance(process, Triggered) and process.mean_count is None:
        chances["triggers"] = process.probability
    elif isinstance(process, Triggered) and process.mean_count:
        found["triggers"] = Classes(TAIL_EDGES)
    for purpose, chance in chances.items():
        if 0 < chance < 1:
            found[purpose] = Classes(np.array([0, chance, 1]), low_is_bad=True, is_ordered=False)
    if source.pick_one and source.rule(Spares) and len(source.choices) > 1:
        edges = np.linspace(0, 1, len(source.choices) + 1)
        found["pick"] = Classes(edges, low_is_bad=True, is_timed=is_timed, is_ordered=False)
    if isinstance(process, Wear) and not isinstance(process.life, Fixed):
        found["life"] = Classes(TAIL_EDGES, low_is_bad=True)
    return found


def _happening_shares(source: Source, slots: Floats) -> Floats:
    """Of the events that a Poisson source draws, the share that happens in each slot."""
    profile = source.rule(Profile)
    peak = profile.peak_factor if profile else 1
    return exposure_of(source, slots[:-1], slots[1:]) / (peak or 1) / source.active_span(slots[-1])
