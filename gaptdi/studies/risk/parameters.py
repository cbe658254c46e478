"""Lists which of a scenario's distributions an importance-sampling proposal may change, and when.

`risk` estimates the chance that a simulated mission fails a requirement, such as a least duty cycle
over the whole mission or in every *window* of some length. It makes such missions common by drawing
from a proposal distribution. The proposal may shift any *unknown* (a value that a mission draws
once), change any Poisson rate, and favour the bad end of any uniform random number that an event
draws: a long duration, a short life, a rare further outage, a missed pass over a ground station.
The range from 0 to 1 is cut into bins, and the proposal changes their probabilities. A `DrawKey`
names the random number, by its source of gaps and its purpose.

A change that is limited to the period in which the requirement fails gives weights of far lower
variance than one that lasts for the whole mission. So the mission is also cut into time slots, from
the end of any part that has really been `flown`. A `Scope` lists some periods, as ranges of slots,
and each mission picks one of them.
"""

import math

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.measures.unknowns import unknowns_of
from gaptdi.scenario.distributions import PERMANENT, Fixed
from gaptdi.scenario.downlink import RECORDER
from gaptdi.scenario.event_counts import look_back_of
from gaptdi.scenario.model import Scenario, exposure_of
from gaptdi.scenario.source import Source
from gaptdi.simulation.exposures import exposures_of
from gaptdi.simulation.proposal import Bins, DrawKey, ProposalParameters, Scope
from gaptdi.simulation.sampler import DrawnMissions

MISSED_PASS = DrawKey(RECORDER.path, "missed")

_SCORES = np.concatenate([np.arange(22, 6, -1) / 3, np.arange(4, -4, -1) / 2])
_TAIL_EDGES = np.array([0, *(math.erfc(score / math.sqrt(2)) / 2 for score in _SCORES), 1])
"""Bins that are about evenly spaced in normal scores, down to a tail probability of 1e-13."""

_SLOTS_IN_A_WINDOW = 6
_MOST_SLOTS = 240
_PASSES_IN_A_SLOT = 5
_PASSES_IN_A_RUN = 10
_LONGEST_PERIOD = 0.7
"""As a share of the time still to be flown. A longer period gains nothing over all of that time."""


class Periods:
    """Cuts the time that is still to be flown into slots, and names the periods that matter."""

    def __init__(self, scenario: Scenario) -> None:
        horizon = scenario.record.duration
        requirements = DrawnMissions(scenario).setup.all_requirements
        begins = min(scenario.flown.until, horizon * (1 - 1e-9)) if scenario.flown else 0.0
        span = horizon - begins
        self.judged_seconds = np.array([min(r.window or horizon, horizon) for r in requirements])
        """For each requirement, the length of its window, or else that of the mission."""
        # A requirement fails within its window, or within the longest gap that it allows.
        windows = [r.window or r.longest_gap or math.inf for r in requirements]
        has_window = min(windows) < _LONGEST_PERIOD * span
        early_ends = _end_of_early_period(scenario, begins)
        passes = scenario.passes.in_mission if scenario.downlink and scenario.downlink.missed else 0

        wanted_slots = max(passes // _PASSES_IN_A_SLOT, 2) if passes else 1
        if has_window:
            wanted_slots = max(wanted_slots, math.ceil(_SLOTS_IN_A_WINDOW * span / min(windows)))
        self.slot_edges: Floats = np.linspace(begins, horizon, min(wanted_slots, _MOST_SLOTS) + 1)
        if early_ends is not None and not has_window:  # windows need slots of equal length
            self.slot_edges = np.union1d(self.slot_edges, [early_ends])
        slots = len(self.slot_edges) - 1

        def sliding(length: int, *, may_begin_earlier: bool = False) -> Scope:
            """Every run of `length` slots. One that begins before the first slot is cut short."""
            firsts = range(1 - length if may_begin_earlier else 0, slots - length + 1)
            return Scope(tuple((max(first, 0), first + length) for first in firsts))

        self.whole = Scope(((0, slots),))
        """All the time that is still to be flown."""
        self.early: Scope | None = None
        """The period in which a permanent loss is enough, by itself, to fail the duty cycle."""
        if early_ends is not None:
            self.early = Scope(((0, int(self.slot_edges.searchsorted(early_ends))),))
        slots_in_a_run = round(slots * _PASSES_IN_A_RUN / max(passes, 1))
        self.runs_of_passes = sliding(min(max(slots_in_a_run, 2), slots))
        """Every period of ten passes or so, in which a run of missed ones may fill the recorder."""
        self.requirement_scopes = [
            sliding(max(round(slots * window / span), 1), may_begin_earlier=begins > 0)
            if window < _LONGEST_PERIOD * span
            else self.whole
            for window in windows
        ]
        """For each requirement: every period that is as long as its window, or else the whole."""

    def seconds_in(self, scope: Scope) -> float:
        """The length of one of a scope's periods."""
        first, end = scope.periods[-1]
        return float(self.slot_edges[end] - self.slot_edges[first])

    def share_of(self, scope: Scope) -> float:
        """That length, as a share of the time that is still to be flown."""
        return self.seconds_in(scope) / self.seconds_in(self.whole)


def _end_of_early_period(scenario: Scenario, begins: float) -> float | None:
    """The time before which a permanent loss fails the duty cycle, if that is a useful period."""
    horizon = scenario.record.duration
    uptime_needed = scenario.requirement * horizon - begins
    is_useful = (
        any(source.can_be_permanent for source in scenario.sources)
        and (scenario.requirement_window or horizon) >= horizon
        and 0 < uptime_needed < _LONGEST_PERIOD * (horizon - begins)
    )
    # Other gaps take some of the uptime, so a somewhat later loss fails the requirement too.
    return begins + 1.25 * uptime_needed if is_useful else None


def parameters_of(scenario: Scenario, periods: Periods) -> ProposalParameters:
    """Everything in a scenario that a proposal may change."""
    rates: dict[DrawKey, Floats] = {}
    bins: dict[DrawKey, Bins] = {}
    for source in scenario.sources:
        if source.switch_over and not isinstance(source.switch_over, Fixed):
            bins[DrawKey(source.path, "switch over")] = Bins(_TAIL_EDGES)
    if scenario.downlink and scenario.downlink.missed:
        edges = np.array([0, scenario.downlink.missed, 1])
        bins[MISSED_PASS] = Bins(edges, low_is_bad=True, is_ordered=False)
    sources = (*scenario.sources, *scenario.downlink_sources)
    for source in (mode for each in sources for mode in each.failure_modes):
        by_purpose = _bins_of(source, scenario)
        if source.process == "poisson" and source.active_span(scenario.record.duration):
            shares = _event_shares(scenario, source, periods.slot_edges)
            if shares.any() and _has_rate(source, 1 - 1e-9):
                rates[DrawKey(source.path, "count")] = shares
        # Outages that are under way at the start draw their count, and their class of length.
        if _matters_before_the_start(source, scenario, periods.judged_seconds.min()):
            all_in_first_slot = np.eye(len(periods.slot_edges) - 1)[0]
            rates[DrawKey(source.path, "earlier count")] = all_in_first_slot
            by_purpose["earlier class"] = Bins(_TAIL_EDGES)
        bins |= {DrawKey(source.path, purpose): each for purpose, each in by_purpose.items()}
    unknowns = tuple(unknown.path for unknown in unknowns_of(scenario))
    return ProposalParameters(periods.slot_edges, unknowns, rates, bins)


def _matters_before_the_start(source: Source, scenario: Scenario, judged_seconds: float) -> bool:
    """Whether an outage that began before the mission can take 2% of the time that is judged."""
    if scenario.flown or source.process != "poisson":
        return False
    longest = look_back_of(source)[40]  # the length that only one outage in 2**41 exceeds
    return bool(longest > judged_seconds / 50) and _has_rate(source, 0.999)


def _has_rate(source: Source, quantile: float) -> bool:
    """Whether a source's rate, which may be uncertain, is above zero at this quantile."""
    return math.isfinite(source.period(quantile))


def _bins_of(source: Source, scenario: Scenario) -> dict[str, Bins]:
    """The bins of each random number that an event draws, by the name of its random stream.

    Bins are *timed* if a change can be limited to a period, which needs the event's time. They are
    *ordered* if they run from bad to mild, and are not mere alternatives, such as yes and no.
    """
    trigger, life, bins = source.triggered_by, source.time_to_failure, {}
    # Simulated event by event, a periodic gap draws its duration before jitter fixes its time.
    is_timed = not (source.periodic and source.needs_event_loop)
    for place, distribution in enumerate(source.durations):  # 0 is its own, then further outages
        if not isinstance(distribution, Fixed):
            bins[f"duration {place}"] = Bins(_TAIL_EDGES, is_timed=is_timed)
    past = scenario.flown.outages.get(source.key, ()) if scenario.flown else ()
    if "duration 0" in bins and any(outage.end is None for outage in past):
        bins["past duration 0"] = Bins(_TAIL_EDGES)  # the rest of a real outage that goes on
    yes_or_no = {f"follows {place}": step.probability for place, step in enumerate(source.then, 1)}
    if trigger and trigger.mean_count is None:
        yes_or_no["triggers"] = trigger.probability
    elif trigger and trigger.mean_count:
        bins["triggers"] = Bins(_TAIL_EDGES)
    for purpose, probability in yes_or_no.items():
        if 0 < probability < 1:
            bins[purpose] = Bins(np.array([0, probability, 1]), low_is_bad=True, is_ordered=False)
    if source.pick_one and source.spares is not None and len(source.choices) > 1:
        edges = np.linspace(0, 1, len(source.choices) + 1)  # which stock of spares it uses up
        bins["pick"] = Bins(edges, low_is_bad=True, is_timed=is_timed, is_ordered=False)
    if source.has_units and not source.wears_out:  # a time to failure is drawn long before it ends
        soon = Bins(_TAIL_EDGES, low_is_bad=True, is_timed=False)
        is_repeated = source.duration != PERMANENT or bool(source.profile or source.reset_by)
        # In a set of redundant units, an exposure is the time to a failure while `number` are down.
        for exposure in exposures_of(source):
            if exposure.number <= source.redundant_units:  # the set still works
                bins[exposure.purpose()] = soon
                if is_repeated:
                    bins[exposure.purpose(again=True)] = soon
    elif life and not isinstance(life, Fixed):
        bins["life"] = Bins(_TAIL_EDGES, low_is_bad=True)
    return bins


def _event_shares(scenario: Scenario, source: Source, slot_edges: Floats) -> Floats:
    """Of the events that a Poisson source draws, the share that happens in each time slot.

    The shares add up to less than one if a window or a profile drops some events.
    """
    exposure = exposure_of(scenario, source, slot_edges[:-1], slot_edges[1:])
    return exposure / (source.peak_factor or 1) / source.active_span(slot_edges[-1])
