"""A scenario, resolved: every default is filled in, and every time is in seconds."""

import functools
import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

import numpy as np

from gaptdi.base.units import YEAR
from gaptdi.core.channels import ALL, Channels, parse_channels
from gaptdi.core.gaps import Floats
from gaptdi.core.mission import DEFAULT_REQUIREMENT
from gaptdi.core.record import TDI_RATE, Record
from gaptdi.scenario.laws import PERMANENT, Fixed, Law
from gaptdi.sheets.outage_log import Log

GAP_TYPES = ("planned", "unplanned")
SAMPLERS = ("default", "lisaglitch")

TAIL_EDGES = 1 - 0.5 ** np.arange(53)
"""Quantiles 0, 1/2, 3/4, ...: the edges of ever rarer classes of ever longer outages."""


@dataclass(frozen=True)
class Jitter:
    """A gap moves either way by up to `seconds`, plus `share` of its own duration."""

    share: float = 0.0
    seconds: float = 0.0


PLANNED_JITTER = Jitter(share=0.1)


@dataclass(frozen=True)
class FollowOn:
    probability: float
    after: float
    duration: Law


@dataclass(frozen=True)
class Source:
    """One cause of gaps. Exactly one of `rate_per_year`, `every`, `at` and `log` is set."""

    gap_type: str
    name: str
    duration: Law = Fixed(0.0)  # noqa: RUF009
    rate_per_year: Law | None = None
    every: Law | None = None
    at: tuple[float, ...] | None = None
    log: Log | None = None
    first_at: float | Literal["random"] | None = None
    jitter: Jitter = Jitter()
    channels: tuple[str, ...] = ("all",)
    pick_one: bool = False
    active: tuple[float, float] = (0.0, math.inf)
    then: tuple[FollowOn, ...] = ()
    """A chain: each follows the one before it."""
    deferrable: bool = True

    @property
    def periodic(self) -> bool:
        return self.gap_type == "planned" and self.at is None and self.log is None

    @functools.cached_property
    def choices(self) -> tuple[Channels, ...]:
        """The sets of channels of which each event takes out one."""
        if self.log:
            named = dict.fromkeys(self.log.channel)
            if any(named):
                return tuple(
                    parse_channels(name, "channel") if name else self._together for name in named
                )
        if self.pick_one:
            return tuple(parse_channels(entry, "channels") for entry in self.channels)
        return (self._together,)

    @property
    def _together(self) -> Channels:
        return frozenset().union(*(parse_channels(entry, "channels") for entry in self.channels))

    @property
    def durations(self) -> list[Law]:
        return [self.duration, *(follow_on.duration for follow_on in self.then)]

    @functools.cached_property
    def lookback(self) -> Floats:
        """For each class of `TAIL_EDGES`, how long before the mission an event may start and
        still reach it, follow-ons included. Zero if the source was not running then."""
        if self.duration == PERMANENT or self.active[0] > 0:
            return np.zeros(len(TAIL_EDGES) - 1)
        with np.errstate(over="ignore"):
            spans = [law.quantile(TAIL_EDGES[1:]) for law in self.durations if law != PERMANENT]
            total: Floats = np.sum(spans, axis=0) + sum(step.after for step in self.then)
        return total

    def period(self, u: float) -> float:
        """Seconds between events, on average, at the quantile `u` of the rate."""
        if self.every:
            return self.every.at(1 - u)
        rate = self.rate_per_year.at(u) if self.rate_per_year else 0.0
        return YEAR / rate if rate else math.inf

    def events(self, mission_duration: float, u: float = 0.5) -> float:
        """About how many outages are drawn for one mission, at the quantile `u` of the rate."""
        links = 1 + len(self.then)
        if self.log or self.at is not None:
            return links * len(self.log.start if self.log else self.at or ())
        span = max(min(self.active[1], mission_duration) - self.active[0], 0.0)
        if self.periodic:
            span += self.jitter_reach(mission_duration)
        else:
            span += links * float(np.diff(TAIL_EDGES) @ self.lookback)
        period = self.period(u)
        return links * span / period if period else math.inf

    def jitter_reach(self, mission_duration: float) -> float:
        """How long after the mission a gap may be due, and still be moved into it."""
        longest = self.duration.at(1 - 1e-6) if self.jitter.share else 0.0
        return min(self.jitter.seconds + self.jitter.share * longest, mission_duration)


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

    @functools.cached_property
    def record(self) -> Record:
        """The grid of the mission's samples."""
        return Record.lasting(self.mission_duration, self.sample_rate, "mission_duration")

    @property
    def gap_types(self) -> tuple[str, ...]:
        """The types that it has sources of, and last "all"."""
        present = {source.gap_type for source in self.sources}
        return (*(gap_type for gap_type in GAP_TYPES if gap_type in present), "all")

    @property
    def channels_differ(self) -> bool:
        """Whether any gap takes out something other than all the channels."""
        return any(choice != ALL for source in self.sources for choice in source.choices)

    def seed_of(self, gap_type: str) -> int:
        """The seed of the planned or of the unplanned sources."""
        unplanned = gap_type == "unplanned"
        if isinstance(self.seed, tuple):
            return self.seed[unplanned]
        return self.seed + (unplanned and self.sampler == "lisaglitch")
