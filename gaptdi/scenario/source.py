"""A source of gaps: a process, a duration, the channels that it takes out, and its rules."""

import functools
import math
from dataclasses import dataclass
from typing import Literal, TypeVar

from gaptdi.base.arrays import Floats
from gaptdi.core.channels import Channels, parse_channels
from gaptdi.core.outage_log import OutageLog
from gaptdi.scenario.distributions import PERMANENT, Distribution, Fixed
from gaptdi.scenario.events import Waiting, duration_key
from gaptdi.scenario.processes.jitter import Jitter
from gaptdi.scenario.processes.known import Known, Logged
from gaptdi.scenario.processes.periodic import Periodic
from gaptdi.scenario.processes.process import Process
from gaptdi.scenario.processes.rate import AtARate
from gaptdi.scenario.rules.deferral import Deferral
from gaptdi.scenario.rules.rule import Rule
from gaptdi.scenario.rules.spares import Spares

SourceKey = tuple[str, str]
"""A source's gap type and its name."""

SomeRule = TypeVar("SomeRule", bound=Rule)


@dataclass(frozen=True)
class FollowOn:
    """An outage in the same channels, which may come `after` seconds after the one before it."""

    probability: float
    after: float
    duration: Distribution


@dataclass(frozen=True)
class Source:
    """One cause of gaps. Times are in seconds."""

    gap_type: str
    name: str
    process: Process
    duration: Distribution = Fixed(0.0)  # noqa: RUF009
    rules: tuple[Rule, ...] = ()
    channels: tuple[str, ...] = ("all",)
    pick: str = "all"
    """Each event takes out "all" the entries of `channels`, or "one". Or "each" has a copy."""
    active: tuple[float, float] = (0.0, math.inf)
    """Only events that are due in this phase of the mission happen."""
    then: tuple[FollowOn, ...] = ()
    """A chain: each follows the one before it."""
    description: str = ""
    reference: str = ""
    subsystem: str = ""

    @property
    def key(self) -> SourceKey:
        """What tells it from every other source of its scenario."""
        return self.gap_type, self.name

    @property
    def path(self) -> str:
        """Its path in the scenario, such as "planned.antenna"."""
        return "protected" if self.gap_type == "protected" else f"{self.gap_type}.{self.name}"

    @property
    def is_planned(self) -> bool:
        """Whether its gaps start at their turn, and not as soon as they are due."""
        return self.gap_type == "planned"

    @functools.cached_property
    def is_operated(self) -> bool:
        """Whether it goes beyond the paper's model. It then has nothing under way at the start."""
        plain = self.process.OF_THE_PAPER and all(rule.of_the_paper for rule in self.rules)
        return self.pick == "each" or not plain

    def rule(self, kind: type[SomeRule]) -> SomeRule | None:
        """Its rule of one kind, if it has that."""
        return next((rule for rule in self.rules if isinstance(rule, kind)), None)

    @property
    def peak_factor(self) -> float:
        """The most that its rules multiply its rate by."""
        return math.prod(rule.peak_factor for rule in self.rules)

    def work_begins(self, events: Waiting, turn: Floats) -> Floats:
        """The instant from which each event's duration counts."""
        for rule in self.rules:
            turn = rule.work_begins(events, turn)
        return turn

    @functools.cached_property
    def choices(self) -> tuple[Channels, ...]:
        """The sets of channels of which each event takes out one."""
        entries = tuple(parse_channels(entry, "channels") for entry in self.channels)
        together = frozenset[str]().union(*entries)
        if self.log and any(self.log.channel):
            named = dict.fromkeys(self.log.channel)
            return tuple(parse_channels(name, "channel") if name else together for name in named)
        return (together,) if self.pick == "all" else entries

    @property
    def copies(self) -> int:
        """How many parts it has that fail independently."""
        return len(self.channels) if self.pick == "each" else 1

    @property
    def durations(self) -> list[Distribution]:
        """Its own, and then those of its follow-ons."""
        return [self.duration, *(follow_on.duration for follow_on in self.then)]

    @property
    def can_be_permanent(self) -> bool:
        """Whether one of its outages may last to the mission's end."""
        return PERMANENT in self.durations or self.rule(Spares) is not None

    @property
    def is_random(self) -> bool:
        """Whether it draws anything. If not, and it depends on nothing, it never differs."""
        process = self.process
        on_time = isinstance(process, Known | Logged) or (
            isinstance(process, Periodic)
            and isinstance(process.distribution, Fixed)
            and process.first_at != "random"
        )
        fixed = all(isinstance(distribution, Fixed) for distribution in self.durations)
        certain = all(step.probability in (0, 1) for step in self.then)
        return self.pick_one or not (on_time and fixed and certain and self.jitter == Jitter())

    def scalable_keys(self) -> list[str]:
        """The paths, below the source, of what an uncertain factor can multiply."""
        durations = [
            duration_key(place)
            for place, distribution in enumerate(self.durations)
            if distribution != PERMANENT and (place or not self.log)
        ]
        return [*self.process.scalable_keys(), *durations]

    def active_span(self, horizon: float) -> float:
        """How many seconds of a mission it is active."""
        return max(min(self.active[1], horizon) - self.active[0], 0.0)

    # What follows gives the keys of the process and of the rules by their names in a scenario.

    @property
    def rate_per_year(self) -> Distribution | None:
        """The law of its rate, if it is written as one."""
        return self._rate_under("rate_per_year")

    @property
    def every(self) -> Distribution | None:
        """The law of its period, if it is written as one."""
        return self._rate_under("every")

    def _rate_under(self, key: str) -> Distribution | None:
        process = self.process
        return process.distribution if isinstance(process, AtARate) and process.key == key else None

    def period(self, u: float) -> float:
        """Seconds between events at the quantile `u` of its rate. Infinite if it has no rate."""
        return self.process.period(u) if isinstance(self.process, AtARate) else math.inf

    @property
    def at(self) -> tuple[float, ...] | None:
        """Its known times, if it lists them."""
        return self.process.at if isinstance(self.process, Known) else None

    @property
    def log(self) -> OutageLog | None:
        """Its log, if it has a `file`."""
        return self.process.log if isinstance(self.process, Logged) else None

    @property
    def periodic(self) -> bool:
        """Whether it comes at regular times."""
        return isinstance(self.process, Periodic)

    @property
    def first_at(self) -> float | Literal["random"] | None:
        """When its first gap is due, if that is set."""
        return self.process.first_at if isinstance(self.process, Periodic) else None

    @property
    def jitter(self) -> Jitter:
        """How far its gaps may move."""
        process = self.process
        return process.jitter if isinstance(process, Periodic | Known | Logged) else Jitter()

    @property
    def pick_one(self) -> bool:
        """Whether each event takes out one entry of `channels`."""
        return self.pick == "one"

    @property
    def deferrable(self) -> bool:
        """Whether its gaps keep out of protected windows, if it is planned."""
        deferral = self.rule(Deferral)
        return deferral is None or deferral.deferrable
