"""A scenario, resolved: every default is filled in, and every time is in seconds.

Nothing is drawn here. A *source* is one cause of gaps. Each of its *events* gives an outage, and
perhaps follow-on outages. *Protected* periods put planned gaps off. *Flown* is the logged past.
"""

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np

from gaptdi.base import html
from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError, shown, suggest
from gaptdi.base.notes import Note
from gaptdi.base.units import format_time
from gaptdi.core.channels import ALL
from gaptdi.core.mission import DEFAULT_REQUIREMENT
from gaptdi.core.record import Record
from gaptdi.scenario.calendar import OpenTime, Start, Window, open_time_of
from gaptdi.scenario.dependencies import Dependencies
from gaptdi.scenario.downlink import RECORDER, Downlink, Passes, passes_of
from gaptdi.scenario.draft import Draft
from gaptdi.scenario.event_counts import expected_count
from gaptdi.scenario.flown import Flown
from gaptdi.scenario.keys import write_keys
from gaptdi.scenario.scenario_keys import (
    GAP_TYPES,
    Factor,
    ListedRequirement,
    Requirement,
    ScenarioKeys,
)
from gaptdi.scenario.source import Source, SourceKey


@dataclass(frozen=True)
class Scenario:
    """A mission and its sources of gaps. `gaptdi.load_scenario` makes one.

    Its attributes are the keys of the scenario file, with every default filled in, times in
    seconds and shares from 0 to 1. `notes` has the cautions that reading it gave.

    Examples
    --------
    >>> scenario = gaptdi.load_scenario("planned")
    >>> scenario.requirement, [source.name for source in scenario.sources]
    (0.82, ['long', 'medium', 'short'])
    """

    name: str
    sources: tuple[Source, ...] = ()
    mission_duration: float = ScenarioKeys.mission_duration
    sample_rate: Fraction = ScenarioKeys.sample_rate
    requirement: float = ScenarioKeys.requirement.duty_cycle
    realizations: int = ScenarioKeys.realizations
    seed: int | tuple[int, int] = ScenarioKeys.seed
    sampler: str = ScenarioKeys.sampler
    protected: Source | None = None
    start: Start = ScenarioKeys.start
    windows: tuple[Window, ...] = ()
    uncertain: tuple[Factor, ...] = ()
    flown: Flown | None = None
    requirement_window: float | None = None
    """If set, every stretch of this length must keep the requirement."""
    requirement_confidence: float | None = None
    """If set, this share of the missions must meet the requirement, and not just the median."""
    description: str = ""
    reference: str = ""
    cautions: tuple[Note, ...] = field(default=(), compare=False)
    """Those that are written in it. They are among its `notes` too."""
    notes: tuple[Note, ...] = field(default=(), compare=False, repr=False)
    draft: Draft | None = field(default=None, compare=False, repr=False)
    """What the user wrote, to which `--vary` makes its changes."""
    requirements: tuple[ListedRequirement, ...] = ()
    """If several are listed. `requirement` is then the first of them on TDI's duty cycle."""
    downlink: Downlink | None = None

    @property
    def written(self) -> Draft | None:
        """Another name for `draft`, which earlier releases used."""
        return self.draft

    def judged_by(self, requirements: Sequence[ListedRequirement]) -> "Scenario":
        """The same scenario with this list. A list of one, of any kind, gives its confidence."""
        default = ListedRequirement("", DEFAULT_REQUIREMENT)
        first = next((each for each in requirements if each.is_on_tdi_duty_cycle), default)
        confidence = requirements[0].confidence if len(requirements) == 1 else first.confidence
        return replace(
            self,
            requirements=tuple(requirements),
            requirement=first.duty_cycle or 0.0,
            requirement_window=first.window,
            requirement_confidence=confidence,
        )

    def judged_by_one(self, name: str | None) -> "Scenario":
        """The same scenario with only the listed requirement of this name, if one is named."""
        if name is None:
            return self
        by_name = {requirement.name: requirement for requirement in self.requirements}
        if name not in by_name:
            hint = suggest(name, by_name) if by_name else "It lists none: leave the option out."
            raise InputError(f"--requirement: {self.name} has no requirement {shown(name)}. {hint}")
        scenario = self.judged_by([by_name[name]])
        needs_list = not by_name[name].is_on_tdi_duty_cycle  # or else `requirement` says it all
        return scenario if needs_list else replace(scenario, requirements=())

    def _repr_html_(self) -> str:
        """For a notebook: the mission, a row for each requirement and source, and the notes."""
        required = Requirement(
            self.requirement, self.requirement_window, self.requirement_confidence
        )
        parts = [
            *(("requirement", each.name, each) for each in self.requirements),
            *([] if self.requirements else [("requirement", "", required)]),
            *((source.gap_type, source.name, source) for source in self.drawn_sources),
            *(("window", window.name, window) for window in self.windows),
            *(("uncertain", factor.name, factor) for factor in self.uncertain),
            *([("downlink", "", self.downlink)] if self.downlink else []),
            *([("flown", "", self.flown)] if self.flown else []),
        ]
        mission = (
            f"{format_time(self.mission_duration)} at {float(self.sample_rate):g} Hz, "
            f"{self.realizations:,} missions, seed {self.seed}. {self.description}"
        )
        rows = [(kind, name, write_keys(keys)) for kind, name, keys in parts]
        content = [html.element("p", mission), html.table(("Kind", "Name", "Keys"), rows)]
        return html.section(f"Scenario {self.name}", content, self.notes)

    def __getstate__(self) -> dict[str, Any]:
        """Leave the draft out of a pickle, as a worker needs only the resolved scenario."""
        return {**self.__dict__, "draft": None}

    @functools.cached_property
    def record(self) -> Record:
        """The grid of the mission's samples."""
        return Record.lasting(
            self.mission_duration, self.sample_rate, "mission_duration", self.start.seconds or 0.0
        )

    @property
    def all_sources(self) -> tuple[Source, ...]:
        """Its `sources`, the downlink's, and those that only the log of the flown part has."""
        return (*self.sources, *self.downlink_sources, *(self.flown.others if self.flown else ()))

    @property
    def downlink_sources(self) -> tuple[Source, ...]:
        """The sources of gaps that its downlink brings with it."""
        return self.downlink.sources if self.downlink else ()

    @functools.cached_property
    def passes(self) -> Passes:
        """The passes of its downlink, which it must have."""
        assert self.downlink
        return passes_of(self.downlink, self.windows, self.record.duration, self.start.date)

    @property
    def drawn_sources(self) -> tuple[Source, ...]:
        """Its `sources`, and the protected periods, which are drawn in the same way."""
        return (*self.sources, *filter(None, [self.protected]))

    @property
    def drawn_modes(self) -> tuple[Source, ...]:
        """The `drawn_sources`, with each that has modes replaced by its `failure_modes`."""
        return tuple(mode for source in self.drawn_sources for mode in source.failure_modes)

    @functools.cached_property
    def dependencies(self) -> Dependencies:
        """Which sources depend on which."""
        return Dependencies(self.all_sources)

    def open_time(self, names: Iterable[str]) -> OpenTime:
        """The time in which all of some windows are open."""
        return open_time_of(names, self.windows, self.record.duration, self.start.date)

    @functools.cached_property
    def open_times(self) -> dict[tuple[str, ...], OpenTime]:
        """The open time of each list of windows that a source names under during or wait_for."""
        lists = {names for mode in self.drawn_modes for names in (mode.during, mode.wait_for)}
        return {names: self.open_time(names) for names in lists if names}

    @property
    def is_operated(self) -> bool:
        """Whether any source has a key of operations, such as a window, a queue or spares."""
        return any(source.is_operated for source in self.sources)

    @property
    def is_random(self) -> bool:
        """Whether one of its missions can differ from another."""
        can_differ = (s.is_random and self.usual_events[s.key] for s in self.drawn_sources)
        has_random_downlink = self.downlink and self.downlink.is_random
        return bool(self.uncertain or has_random_downlink or any(can_differ))

    @property
    def gap_types(self) -> tuple[str, ...]:
        """The types that it has sources of, and last "all"."""
        present = {source.gap_type for source in self.all_sources}
        return (*(gap_type for gap_type in GAP_TYPES if gap_type in present), "all")

    @property
    def channels_differ(self) -> bool:
        """Whether any gap takes out something other than all the channels."""
        past = self.flown.outages.values() if self.flown else ()
        channel_sets = [choice for source in self.sources for choice in source.choices]
        channel_sets += [outage.channels for outages in past for outage in outages]
        return any(channels != ALL for channels in channel_sets)

    def seed_of(self, gap_type: str) -> int:
        """The seed of the planned or of the unplanned sources. lisaglitch needs two seeds."""
        place = 1 if gap_type == "unplanned" else 0
        if isinstance(self.seed, tuple):
            return self.seed[place]
        return self.seed + place if self.sampler == "lisaglitch" else self.seed

    @functools.cached_property
    def usual_events(self) -> dict[SourceKey, float]:
        """About how many outages each source has in a mission, by which work is shared out."""
        events, past = self.expected_events(0.9), self.flown.outages if self.flown else {}
        if self.downlink:  # each pass is work, and may end a gap
            events[RECORDER.key] = len(self.passes.opens)
        return {
            source.key: events[source.key] * len(source.durations) + len(past.get(source.key, ()))
            for source in [*self.all_sources, *filter(None, [self.protected])]
        }

    def expected_events(self, u: float) -> dict[SourceKey, float]:
        """About how many events each source has in a mission, the protected periods included.

        That is at the quantile `u` of each rate, and of each factor on it. Follow-ons are left out.
        """
        counts: dict[SourceKey, float] = {}
        causes_first = [s for group in self.dependencies.groups for stage in group for s in stage]
        sources = {s.key: s for s in [*causes_first, *filter(None, [self.protected])]}

        def count(key: SourceKey) -> float:
            if key not in counts:
                source = sources[key]
                if source.triggered_by:
                    events = source.triggered_by.per_event * count(self.dependencies.trigger[key])
                    counts[key] = source.copies * events
                else:
                    counts[key] = sum(self.events_of(mode, u) for mode in source.failure_modes)
            return counts[key]

        return {key: count(key) for key in sources}

    def events_of(self, mode: Source, u: float) -> float:
        """As `expected_events`, for one failure mode. Each failure of a unit is an event."""
        events = expected_count(mode, self.record.duration, u)
        return mode.copies * mode.unit_count * events * self._factor_on_count(mode, u)

    def _factor_on_count(self, source: Source, u: float) -> float:
        """A factor on a rate gives more events, and one on a period or a life gives fewer."""
        return math.prod(
            factor.distribution.at(u)
            if key == "rate_per_year"
            else 1 / factor.distribution.at(1 - u)
            for factor in self.uncertain
            for key in source.frequency_keys
            if f"{source.path}.{key}" in factor.scales
        )


def exposure_of(scenario: Scenario, source: Source, start: Floats, end: Floats) -> Floats:
    """The time at risk in each interval: the seconds in which an event of `source` can come.

    They are weighted by its profile, so that a rate times the exposure is a mean count.
    """
    start, end = start.clip(*source.active), end.clip(*source.active)
    during, profile = scenario.open_times.get(source.during), source.profile
    if not len(start):
        return start
    times = np.union1d(start, end)
    if profile:  # the midpoint rule, in steps that are short beside a cycle
        cycles = (times[-1] - times[0]) / profile.cycle.period if profile.cycle else 0
        steps = np.linspace(times[0], times[-1], int(np.clip(100 * cycles, 1e5, 5e6)))
        times = np.union1d(times, np.append(steps, profile.times).clip(times[0], times[-1]))
    weights = np.diff(during.seconds_open_before(times) if during else times)
    if profile:
        weights *= profile.factor_at((times[1:] + times[:-1]) / 2)
    totals = np.append(0.0, weights.cumsum())
    return np.asarray(totals[times.searchsorted(end)] - totals[times.searchsorted(start)])
