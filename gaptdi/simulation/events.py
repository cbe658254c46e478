"""The random values of a batch of missions: those of each mission, and those of each event.

A *scenario* is a random model of outages, and its settings are its *keys*. A mission draws some
values just once: its uncertain rates and intervals, and the *factors* that multiply other keys.
These are the scenario's *unknowns*, its epistemic uncertainty. Each is drawn by inverse transform
from a random stream of its own, so a study can fix one and leave every other draw as it is.

An *event* of a source of gaps makes an outage, and perhaps *follow-ons*: further outages after it.
Events are held in flat arrays, mission after mission, so that one NumPy call serves the batch. Each
random number is keyed by its source, its `purpose` (a name such as "jitter") and its event's index.
An event therefore keeps its numbers when anything else in the scenario changes, which gives two
scenarios common random numbers (Law, Simulation Modeling and Analysis, chapter 11).

An outage takes out some *channels* of the telemetry. A source may list several sets of them, its
`choices`. Each event then strikes one set at random (`pick: one`), or each set has an independent
*copy* of the source (`pick: each`).

In importance sampling the random numbers are transformed to follow a *proposal* distribution. It
holds for one stretch of each mission, the proposal's *period*.
"""

import collections
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from gaptdi.base.arrays import Bools, Floats, Ints
from gaptdi.core.gaps import NO_GAPS, Gaps
from gaptdi.core.record import Record
from gaptdi.core.timeline import STRIDE
from gaptdi.scenario.distributions import Distribution, Fixed
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.scenario_keys import Factor
from gaptdi.scenario.source import Source, duration_key
from gaptdi.stats.streams import Streams

BEFORE_THE_START = "earlier "
"""The stream prefix of the events that began before the mission."""


class EventProposal(Protocol):
    """In importance sampling: makes a source draw from the proposal, and records what it drew."""

    def uniform(self, events: "Events", purpose: str, u: Floats) -> Floats:
        """The random numbers that the events get in the place of `u`."""

    def mean_count(self, purpose: str, mean: Floats) -> Floats:
        """The mean that a Poisson count has in each mission, in the place of `mean`."""

    def move_and_record(self, purpose: str, mean: Floats, events: "Events") -> None:
        """Move a Poisson count's events in time, to follow the proposed rate, and record them."""

    def depends_on_time(self) -> bool:
        """Whether any random number of an event depends on whether it lies in the `period`."""

    def period(self) -> tuple[Floats, Floats]:
        """From when until when the events of each mission draw from the proposal."""


@dataclass(frozen=True)
class FixedUnknown:
    """An unknown that a study sets, in place of the value that each mission would draw."""

    path: str
    """Such as "unplanned.safe_mode.rate_per_year", or "uncertain.recovery"."""
    quantile: float | None = None
    """If set, every mission has the value at this quantile of the distribution."""
    shift: int = 0
    """Otherwise mission `i` has the value that mission `i + shift` would draw, as the pick-freeze
    estimator of Sobol indices needs."""

    def uniform(self, streams: Streams, purpose: str) -> Floats:
        """The quantile of the unknown in each mission."""
        if self.quantile is None:
            return streams.shifted(self.shift).once(purpose)
        return np.full(streams.size, self.quantile)


class MissionDraws:
    """The unknowns and the protected periods of a batch of missions, which all sources share."""

    def __init__(
        self,
        scenario: Scenario,
        realizations: range,
        protected: Gaps = NO_GAPS,
        fixed_unknowns: Sequence[FixedUnknown] = (),
        propose: Callable[[str, Floats], Floats] | None = None,
        proposal_for: Callable[["SourceInstance"], EventProposal] | None = None,
    ) -> None:
        """`protected` has the samples that planned gaps avoid. Mission k begins at `k * STRIDE`.

        In importance sampling, `propose` takes an unknown's path and its uniform random numbers,
        and gives those of the proposal distribution. `proposal_for` serves the events of a source.
        """
        self.scenario, self.realizations = scenario, realizations
        self.grid = Record(scenario.record.samples, scenario.record.rate)
        """The mission's samples, with times that count from its start."""
        beyond = len(realizations) * STRIDE
        self.protected_edges = np.append(protected.start, beyond), np.append(protected.end, beyond)
        """The protected periods' starts and ends, with a sentinel after the last mission."""
        self._propose, self.proposal_for = propose, proposal_for
        self._fixed = {unknown.path: unknown for unknown in fixed_unknowns}
        self._values: dict[str, Floats] = {}

    def streams(self, gap_type: str, name: str) -> Streams:
        """The random streams of one source or factor."""
        return Streams(self.scenario.seed_of(gap_type), gap_type, name, self.realizations)

    def value(
        self, path: str, distribution: Distribution, streams: Streams, purpose: str
    ) -> Floats:
        """The value of the key at `path` in each mission."""
        if path not in self._values:
            if path in self._fixed:
                u = self._fixed[path].uniform(streams, purpose)
            else:
                is_constant = isinstance(distribution, Fixed)
                u = np.zeros(streams.size) if is_constant else streams.once(purpose)
                u = self._propose(path, u) if self._propose else u
            self._values[path] = distribution.quantile(u)
        return self._values[path]

    def value_of(self, factor: Factor) -> Floats:
        """The value of an uncertain factor in each mission."""
        streams = self.streams("uncertain", factor.name)
        return self.value(f"uncertain.{factor.name}", factor.distribution, streams, "factor")

    def factor_on(self, path: str) -> Floats | None:
        """The product of the uncertain factors that scale a key. None if there are none."""
        factors = [self.value_of(f) for f in self.scenario.uncertain if path in f.scales]
        return functools.reduce(np.multiply, factors) if factors else None

    def instances(self, source: Source) -> list["SourceInstance"]:
        """One instance of a source, or with `pick: each` a copy for each of its `channels`."""
        if source.pick != "each":
            return [SourceInstance(self, source)]
        copies, seen = [], collections.Counter[str]()
        for choice, entry in enumerate(source.channels):
            # A copy is keyed by its entry, so that its events stay when another entry is added.
            seen[entry] += 1
            copies.append(SourceInstance(self, source, choice, f"copy {seen[entry]} of {entry} "))
        return copies


class SourceInstance:
    """A source in a batch of missions, or with `pick: each` one of its independent copies."""

    def __init__(
        self, draws: MissionDraws, source: Source, choice: int | None = None, prefix: str = ""
    ) -> None:
        scenario = draws.scenario
        self.draws, self.source = draws, source
        self.choice = choice
        """For a copy, the index of its channels in the source's `choices`."""
        self.stream_prefix = prefix
        """Keeps the random numbers of the copies apart."""
        # The failure modes of one source share its name, so they are told apart by their paths.
        self.streams = draws.streams(source.gap_type, source.path if source.mode else source.name)
        self.horizon = draws.grid.duration
        """The mission's length, in seconds."""
        is_protection = source.gap_type == "protected"
        self.flown_until = scenario.flown.until if scenario.flown and not is_protection else 0.0
        """Up to this time the gaps are those of a real mission's log, and none are drawn."""
        self.during = scenario.open_times.get(source.during)
        self.wait_for = scenario.open_times.get(source.wait_for)
        """The windows in which its events can come, and in which work on them can start."""
        self.is_deferred = source.is_planned and source.deferrable and bool(scenario.protected)
        """Whether its gaps keep out of protected periods."""
        self.factors = {
            key: draws.factor_on(f"{source.path}.{key}") for key in source.scalable_keys()
        }
        """What the uncertain factors multiply each key by in each mission, or None."""
        self.proposal = draws.proposal_for(self) if draws.proposal_for else None


@dataclass
class Events:
    """Events that fall due, mission after mission. Times are seconds from the mission's start."""

    instance: SourceInstance
    counts: Ints
    """How many there are in each mission."""
    index: Ints
    """Each event's number within its mission, which keys its random numbers.
    Where all missions have the same numbers, it is a single row of them."""
    due: Floats
    stream_prefix: str = ""
    """Keeps apart the random numbers of two sets of events of one source."""
    known_durations: dict[int, Floats] = field(default_factory=dict)
    """The durations drawn so far. The key is 0 for the events, 1 for their first follow-ons, ..."""
    assumed_in_period: bool | None = None
    """None for events that have a time. A discrete-event simulation draws values before it knows
    the times, and `due` then means nothing. This says whether to draw as if the events lay in the
    proposal's period. Such draws do not enter an importance weight."""

    @classmethod
    def in_missions(
        cls, instance: SourceInstance, missions: Ints, index: Ints, due: Floats
    ) -> "Events":
        """Make events from `missions`, the index in the batch of each one's mission, sorted."""
        events = cls(instance, np.bincount(missions, minlength=instance.streams.size), index, due)
        events.missions = missions
        return events

    @functools.cached_property
    def missions(self) -> Ints:
        """Each event's mission, as its index in the batch."""
        return np.arange(len(self.counts)).repeat(self.counts)

    @property
    def flat_index(self) -> Ints:
        """`index`, with one number for each event."""
        return np.tile(self.index[0], len(self.counts)) if self.index.ndim == 2 else self.index

    def where(self, keep: Bools) -> "Events":
        """The events for which `keep` is true."""
        if keep.all():
            return self
        missions, index = self.missions[keep], self.flat_index[keep]
        kept = Events.in_missions(self.instance, missions, index, self.due[keep])
        kept.stream_prefix, kept.assumed_in_period = self.stream_prefix, self.assumed_in_period
        kept.known_durations = {key: known[keep] for key, known in self.known_durations.items()}
        return kept

    def assuming_in_period(self, in_period: bool) -> "Events":
        """The same events, to be drawn as if they lay in the proposal's period, or outside it."""
        return replace(
            self, known_durations=dict(self.known_durations), assumed_in_period=in_period
        )

    def thinned_by_profile(self) -> "Events":
        """Thin events that were drawn at the peak rate, so that they follow a changing rate."""
        source = self.instance.source
        if source.profile is None:
            return self
        factor = source.profile.factor_at(self.due)
        return self.where(self.uniform("profile") * source.peak_factor < factor)

    def uniform(self, purpose: str) -> Floats:
        """A uniform random number for each event, which is the same whenever it is asked for."""
        instance = self.instance
        stream = instance.stream_prefix + self.stream_prefix + purpose
        u = instance.streams.each(stream, self.counts, self.index)
        return instance.proposal.uniform(self, purpose, u) if instance.proposal else u

    def duration(self, follow_on: int = 0) -> Floats | float:
        """How long each event lasts, or its first, second, ... follow-on. One number if fixed."""
        if follow_on not in self.known_durations:
            distribution = self.instance.source.durations[follow_on]
            if not isinstance(distribution, Fixed):
                drawn = distribution.quantile(self.uniform(f"duration {follow_on}"))
            elif self.instance.factors.get(duration_key(follow_on)) is None:
                return distribution.value
            else:
                drawn = np.full(int(self.counts.sum()), distribution.value)
            self.known_durations[follow_on] = self.scaled(duration_key(follow_on), drawn)
        return self.known_durations[follow_on]

    def is_followed(self, follow_on: int) -> Bools:
        """Whether each event's first, second, ... follow-on comes, if the one before it does."""
        probability = self.instance.source.then[follow_on - 1].probability
        return self.uniform(f"follows {follow_on}") < probability

    def duration_of_each(self) -> Floats:
        """How long each event lasts, as an array even if the duration is fixed."""
        duration = self.duration()
        return duration if isinstance(duration, np.ndarray) else np.full(len(self.due), duration)

    def scaled(self, key: str, values: Floats) -> Floats:
        """A value for each event, times the uncertain factors on `key` in its mission."""
        factor = self.instance.factors.get(key)
        return values if factor is None else values * factor.repeat(self.counts)

    def choices(self) -> Ints | None:
        """The index of each event's channels in the source's `choices`. None if it has just one."""
        source, copy = self.instance.source, self.instance.choice
        if len(source.choices) == 1:
            return None
        if copy is not None:
            return np.full(len(self.due), copy)
        if source.log and not source.pick_one:  # each row of a log of outages names its channels
            distinct = dict.fromkeys(source.log.channel)
            numbers = {name: number for number, name in enumerate(distinct)}
            return np.array([numbers[name] for name in source.log.channel])[self.flat_index]
        return (self.uniform("pick") * len(source.choices)).astype(np.int64)
