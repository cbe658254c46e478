"""A scenario, resolved: every default is filled in, and every time is in seconds."""

import functools
import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from gaptdi.base.units import YEAR
from gaptdi.core.channels import ALL
from gaptdi.core.mission import DEFAULT_REQUIREMENT
from gaptdi.core.record import TDI_RATE, Record
from gaptdi.scenario.calendar import Start
from gaptdi.scenario.dependencies import Dependencies
from gaptdi.scenario.flown import Flown
from gaptdi.scenario.processes.triggered import Triggered
from gaptdi.scenario.source import Source, SourceKey
from gaptdi.scenario.uncertain import Factor
from gaptdi.scenario.windows import Window

if TYPE_CHECKING:
    from gaptdi.scenario.draft import Draft

GAP_TYPES = ("planned", "unplanned")
SAMPLERS = ("default", "lisaglitch")


@dataclass(frozen=True)
class Scenario:
    """A mission and its sources of gaps. `gaptdi.load_scenario` makes one.

    Its attributes are the keys of the scenario file, with every default filled in, times in
    seconds and shares from 0 to 1.

    Examples
    --------
    >>> scenario = gaptdi.load_scenario("planned")
    >>> scenario.requirement, [source.name for source in scenario.sources]
    (0.82, ['long', 'medium', 'short'])
    """

    name: str
    sources: tuple[Source, ...] = ()
    mission_duration: float = 4 * YEAR
    sample_rate: Fraction = TDI_RATE
    requirement: float = DEFAULT_REQUIREMENT
    realizations: int = 600
    seed: int | tuple[int, int] = 0
    sampler: str = "default"
    protected: Source | None = None
    start: Start = Start()  # noqa: RUF009
    windows: tuple[Window, ...] = ()
    uncertain: tuple[Factor, ...] = ()
    flown: Flown | None = None
    requirement_window: float | None = None
    """If set, every stretch of this length must keep the requirement."""
    requirement_confidence: float | None = None
    """If set, this share of the missions must meet the requirement, and not just the median."""
    description: str = ""
    reference: str = ""
    written: "Draft | None" = field(default=None, init=False, compare=False, repr=False)
    """What the user wrote, to which `--vary` makes its changes. A copy does not have it."""

    def __getstate__(self) -> dict[str, Any]:
        """A worker needs the resolved scenario alone."""
        return {**self.__dict__, "written": None}

    @functools.cached_property
    def record(self) -> Record:
        """The grid of the mission's samples."""
        return Record.lasting(
            self.mission_duration, self.sample_rate, "mission_duration", self.start.seconds or 0.0
        )

    @property
    def all_sources(self) -> tuple[Source, ...]:
        """Its `sources`, and those that only the log of what is flown has."""
        return (*self.sources, *(self.flown.others if self.flown else ()))

    @functools.cached_property
    def dependencies(self) -> Dependencies:
        """Which sources depend on which."""
        return Dependencies(self.all_sources)

    @property
    def is_operated(self) -> bool:
        """Whether any source goes beyond the paper's model."""
        return any(source.is_operated for source in self.sources)

    @property
    def is_random(self) -> bool:
        """Whether one of its missions can differ from another."""
        drawn = [*self.sources, *filter(None, [self.protected])]
        return bool(self.uncertain) or any(s.is_random and self.usual_events[s.key] for s in drawn)

    @property
    def gap_types(self) -> tuple[str, ...]:
        """The types that it has sources of, and last "all"."""
        present = {source.gap_type for source in self.all_sources}
        return (*(gap_type for gap_type in GAP_TYPES if gap_type in present), "all")

    @property
    def channels_differ(self) -> bool:
        """Whether any gap takes out something other than all the channels."""
        past = (
            [outage for own in self.flown.outages.values() for outage in own] if self.flown else []
        )
        drawn = [choice for source in self.sources for choice in source.choices]
        return any(channels != ALL for channels in [*drawn, *(o.channels for o in past)])

    def seed_of(self, gap_type: str) -> int:
        """The seed of the planned or of the unplanned sources."""
        unplanned = gap_type == "unplanned"
        if isinstance(self.seed, tuple):
            return self.seed[unplanned]
        return self.seed + (unplanned and self.sampler == "lisaglitch")

    @functools.cached_property
    def usual_events(self) -> dict[SourceKey, float]:
        """About how many outages each source has in a mission, by which work is shared out."""
        events, past = self.expected_events(0.9), self.flown.outages if self.flown else {}
        return {
            source.key: events[source.key] * len(source.durations) + len(past.get(source.key, ()))
            for source in [*self.all_sources, *filter(None, [self.protected])]
        }

    def expected_events(self, u: float) -> dict[SourceKey, float]:
        """About how many events each source has in a mission, the protected windows included.

        That is at the quantile `u` of each rate, and of each factor on it. Follow-ons are left out.
        """
        found: dict[SourceKey, float] = {}
        stages = [stage for group in self.dependencies.groups for stage in group]
        ordered = [source for stage in stages for source in stage]
        sources = {source.key: source for source in [*ordered, *filter(None, [self.protected])]}

        def count(key: SourceKey) -> float:
            if key not in found:
                source, process = sources[key], sources[key].process
                events = process.expected(source, self.record.duration, u)
                if isinstance(process, Triggered):
                    events = process.per_event * count(self.dependencies.trigger[key])
                found[key] = source.copies * events * self._factor_on_count(source, u)
            return found[key]

        return {key: count(key) for key in sources}

    def _factor_on_count(self, source: Source, u: float) -> float:
        """A factor on a rate gives more events, and one on a period or a life gives fewer."""
        factors = []
        for factor in self.uncertain:
            for key in source.process.scalable_keys():
                if f"{source.path}.{key}" in factor.scales:
                    is_rate = key == "rate_per_year"
                    factors.append(
                        factor.distribution.at(u) if is_rate else 1 / factor.distribution.at(1 - u)
                    )
        return math.prod(factors)
