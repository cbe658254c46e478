"""A source of gaps, as a scenario declares it.

A source says when its events fall due, how long each lasts, which channels it takes out, and what
it waits for. Times are in seconds, and instants count from the mission's start.
"""

import functools
import math
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, Self

from gaptdi.base.errors import choose
from gaptdi.base.units import YEAR, parse_integer
from gaptdi.core.channels import Channels, parse_channels
from gaptdi.scenario import keys
from gaptdi.scenario.distributions import (
    PERMANENT,
    RANDOM_TIME,
    Distribution,
    Duration,
    Exponential,
    Fixed,
)
from gaptdi.scenario.keys import Context, Document, FreeText, NotAKey, Percentage, Time, Value, key
from gaptdi.scenario.source_values import (
    JITTER,
    ActivePhase,
    FailureMode,
    FollowOns,
    Jitter,
    Life,
    Modes,
    Period,
    QueueName,
    Rate,
    RateProfile,
    Standby,
    Trigger,
    WindowNames,
)
from gaptdi.scenario.yaml_tree import Node, canonical

SourceKey = tuple[str, str]
"""A source's gap type and its name."""
Process = Literal["periodic", "poisson", "listed", "logged", "wear", "triggered", "units"]

RATE_KEYS = ("rate_per_year", "every")
FREE_TEXT_KEYS = ("description", "reference", "subsystem")
_WAITING_KEYS = ("during", "wait_for", "queue")
NO_STEADY_STATE = ("time_to_failure", "triggered_by", "reset_by", "units", "modes", *_WAITING_KEYS)
"""With these keys, the state at the start would depend on a history that is not known."""


def _read_first_at(node: Node, context: Context) -> Any:
    return "random" if canonical(node.text()) == "random" else keys.INSTANT.read(node, context)


def _parse_channel_entry(text: str, place: str) -> str:
    parse_channels(text, place)
    return text


def _parse_switch(text: str, place: str) -> bool:
    yes, no = ("true", "yes", "on"), ("false", "no", "off")
    return choose(text, yes + no, place) in yes


_SWITCH = keys.scalar(_parse_switch, bool, {"type": ["boolean", "string"]})
_FIRST_AT = Value(
    _read_first_at, lambda at: at if at == "random" else keys.INSTANT.write(at), keys.SCALAR
)
_CHANNELS = keys.list_of(
    keys.scalar(_parse_channel_entry), "Name channels, or remove it for all of them."
)
_SOURCE_NAMES = keys.list_of(keys.NAME, "Name sources, or remove it.", dict.fromkeys)
_COUNT = keys.scalar(functools.partial(parse_integer, least=1), int, keys.NUMBER_SCHEMA)


def duration_key(follow_on: int) -> str:
    """The path, below a source, of its duration (0) or that of a follow-on (1, 2, ...)."""
    return "then." * follow_on + "duration"


@dataclass(frozen=True)
class Source(keys.KeysWithLog):
    """One cause of gaps. It has exactly one of the first seven keys."""

    EXAMPLE = "{rate_per_year: 6, duration: 40 h}"
    ALTERNATIVES = (*FailureMode.ALTERNATIVES, "at", "file", "triggered_by", "modes")
    SPELLINGS = FailureMode.SPELLINGS

    gap_type: NotAKey[str]
    name: NotAKey[str]
    mode: NotAKey[str] = ""
    """Set in one of `failure_modes`: the name of that mode."""

    rate_per_year: Rate | None = key(
        "How many events a year: regular ones if planned, and else a Poisson process. A "
        "distribution here is drawn once for each mission.",
        None,
    )
    every: Period | None = key(
        "The period in place of the rate; if unplanned, the mean period. A distribution here is "
        "also drawn once for each mission.",
        None,
    )
    at: Annotated[tuple[float, ...], keys.list_of(keys.INSTANT, order=sorted)] | None = key(
        "A list of known start times.", None
    )
    log: keys.LogFile | None = key(
        "A list of gaps, relative to the scenario. A run keeps its rows, so the file may go.",
        None,
        name="file",
    )
    time_to_failure: Life | None = key(
        "A time or a distribution. The part is new at the start, and after each of its outages.",
        None,
    )
    triggered_by: Trigger | None = key("The source whose events start this one.", None)
    modes: Modes = key("If unplanned: several ways for one unit to fail, each under a name.", ())
    duration: Duration = key(
        "A time, a distribution, or permanent, which lasts to the mission's end. Needed unless "
        "there is a file, or modes.",
        Fixed(0.0),
    )
    first_at: Annotated[float | Literal["random"], _FIRST_AT] | None = key(
        "If planned: the time of the first gap, or random within one period. Default: one period.",
        None,
    )
    jitter: Annotated[Jitter, JITTER] = key(
        "If planned: how far a gap may move either way, as a time or a share of its duration. "
        "Default: 10 %, and none with at or file.",
        Jitter(),
    )
    channels: Annotated[tuple[str, ...], _CHANNELS] = key(
        "What it takes out. With a file, that is for the rows that name none. Default: all.",
        ("all",),
    )
    pick: Annotated[str, keys.one_of("one", "all", "each")] = key(
        "one: each event takes out one entry of channels, all equally likely. each: every entry "
        "has an independent copy of the source. Default: all.",
        "all",
    )
    active: ActivePhase = key(
        "Only events that are due in this phase happen. They run their full length.",
        (0.0, math.inf),
    )
    deferrable: Annotated[bool, _SWITCH] = key(
        "If planned: false lets it happen within protected periods.", True
    )
    max_deferral: Time | None = key(
        "If planned: protection gives way this long after the gap was due.", None
    )
    during: WindowNames = key(
        "A window, or a list of them. A planned gap starts at the first open instant at or after "
        "it is due. Unplanned events come, at their rate, only while it is open.",
        (),
    )
    wait_for: WindowNames = key(
        "A window, or a list of them. The outage begins at once, and its duration counts from "
        "the first open instant.",
        (),
    )
    queue: QueueName | None = key(
        "A name. The sources in one queue are served one at a time.", None
    )
    profile: RateProfile | None = key(
        "If unplanned: a factor on the rate. Either [[time, factor], ...], which is joined by "
        "straight lines and is level beyond them, or a cycle.",
        None,
    )
    reset_by: Annotated[tuple[str, ...], _SOURCE_NAMES] = key(
        "Sources whose outages renew this one. Nothing falls due during such an outage, and the "
        "clock starts again from zero at its end.",
        (),
    )
    spares: Annotated[int, keys.INTEGER] | None = key(
        "The first so many events last their duration, and the next is permanent. With pick, each "
        "entry of channels has its own spares.",
        None,
    )
    units: Annotated[int, _COUNT] | None = key(
        "If unplanned: how many like units there are. A rate or a life is then that of one unit, "
        "and duration is its repair. A unit under repair does not fail.",
        None,
    )
    needs: Annotated[int, _COUNT] | None = key(
        "The source is down while fewer than this many units work. Default: all.", None
    )
    standby: Standby | None = key(
        "How fast a unit that is not needed ages: hot, cold, or a share. Default: hot.", None
    )
    switch_over: Annotated[Distribution, RANDOM_TIME] | None = key(
        "The outage when a unit in use fails and another takes over. Default: none.", None
    )
    common_cause: Percentage | None = key(
        "The share of a unit's failure rate that strikes all the working units at once.", None
    )
    initial_state: Annotated[str, keys.one_of("steady", "up")] | None = key(
        "steady: an outage may be under way when the mission starts. up: none is. Default: steady, "
        "but up with time_to_failure, triggered_by, modes, pick: each, or a key from max_deferral "
        "to units.",
        None,
    )
    then: FollowOns = key("A follow-on outage.", ())
    description: FreeText = key("Free text: what it is.", "")
    reference: FreeText = key("Free text: where its figures come from.", "")
    subsystem: FreeText = key("Free text: what it belongs to.", "")

    def validated(self) -> Self:
        if not self.nodes.keys() & self.ALTERNATIVES:
            raise self.node.error(
                'has no rate_per_year. Add "rate_per_year: 6", "every: 14 d" or "at: [10 d, 20 d]".'
            )
        if "modes" in self.nodes and not self.modes:
            example = f"{{latch_up: {FailureMode.EXAMPLE}}}"
            raise self.nodes["modes"].error(f"is empty. Name each mode, as in {example}.")
        if not (self.log or self.modes or self.nodes.keys() & self.spellings_of("duration")):
            raise self.node.error('has no duration. Add "duration: 40 h".')
        return self if "jitter" in self.nodes else replace(self, jitter=self.default_jitter)

    def written(self, document: Document) -> Any:
        has_duration = not (self.log or self.modes)
        always = {"duration": has_duration, "jitter": self.periodic, "channels": self.pick != "all"}
        stated = self.stated()
        return {name: document[name] for name in document if always.get(name) or name in stated}

    @property
    def key(self) -> SourceKey:
        """What tells it from every other source of its scenario."""
        return self.gap_type, self.name

    @property
    def path(self) -> str:
        """Its path in the scenario, such as "planned.antenna"."""
        if self.mode:
            return f"{self.gap_type}.{self.name}.modes.{canonical(self.mode)}"
        return "protected" if self.gap_type == "protected" else f"{self.gap_type}.{self.name}"

    @functools.cached_property
    def failure_modes(self) -> tuple["Source", ...]:
        """Each of its `modes` as the source with only that mode. With none, just the source."""
        if not self.modes:
            return (self,)
        unit = replace(self, modes=(), units=self.unit_count, switch_over=None)
        return tuple(
            replace(unit, mode=m.name, node=m.node, nodes=self.nodes | m.nodes, **m.stated())
            for m in self.modes
        )

    @property
    def has_units(self) -> bool:
        """Whether its outages follow from the state of one or more repairable units."""
        return bool(self.units or self.modes)

    @property
    def unit_count(self) -> int:
        """How many units one copy of it has."""
        return self.units or 1

    @property
    def redundant_units(self) -> int:
        """How many of its units may have failed while it still works."""
        return self.unit_count - (self.needs or self.unit_count)

    @property
    def standby_share(self) -> float:
        """How fast a unit in standby ages, beside one in use."""
        return 1.0 if self.standby is None else self.standby

    @property
    def wears_out(self) -> bool:
        """Whether it has a life whose failure rate changes with age."""
        return not isinstance(self.time_to_failure, Exponential | None)

    @property
    def is_planned(self) -> bool:
        """Whether a gap starts only when work on it can begin, and not as soon as it is due."""
        return self.gap_type == "planned"

    @functools.cached_property
    def process(self) -> Process:
        """The kind of point process by which its events fall due."""
        if self.has_units:
            return "units"
        if self.rate_per_year or self.every:
            return "periodic" if self.is_planned else "poisson"
        if self.time_to_failure:
            return "wear"
        if self.triggered_by:
            return "triggered"
        return "logged" if self.log else "listed"

    @property
    def periodic(self) -> bool:
        """Whether its gaps come at regular times."""
        return self.process == "periodic"

    @property
    def pick_one(self) -> bool:
        """Whether each event takes out one entry of `channels`."""
        return self.pick == "one"

    @property
    def default_jitter(self) -> Jitter:
        """The paper's jitter for regular gaps, a tenth of the duration. Others have none."""
        return Jitter(share=0.1) if self.periodic and self.duration != PERMANENT else Jitter()

    @functools.cached_property
    def is_operated(self) -> bool:
        """Whether it goes beyond independent events at a steady rate, as by a queue or spares."""
        return (
            any(getattr(self, name) for name in (*NO_STEADY_STATE, "profile"))
            or self.pick == "each"
            or (self.max_deferral, self.spares) != (None, None)
        )

    @property
    def needs_event_loop(self) -> bool:
        """Whether its events depend on earlier ones, and so are simulated one by one."""
        return bool(self.reset_by or self.time_to_failure or self.queue or self.has_units)

    @property
    def starts_steady(self) -> bool:
        """Whether an outage may be under way when the mission starts."""
        return self.initial_state == "steady" if self.initial_state else not self.is_operated

    @property
    def rate_key(self) -> str:
        """Which of `rate_per_year` and `every` it has. Empty if it has neither."""
        return next((name for name in RATE_KEYS if getattr(self, name)), "")

    @property
    def peak_factor(self) -> float:
        """The most that its profile multiplies its rate by."""
        return self.profile.peak_factor if self.profile else 1.0

    def period(self, u: float) -> float:
        """Mean seconds between events, at the quantile `u` of its rate. Infinite with no rate."""
        if self.every:
            return self.every.at(1 - u)
        rate = self.rate_per_year.at(u) if self.rate_per_year else 0.0
        return YEAR / rate if rate else math.inf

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
        """How many independent copies of it there are."""
        return len(self.channels) if self.pick == "each" else 1

    @property
    def durations(self) -> list[Distribution]:
        """Its duration, and then those of its follow-ons."""
        return [self.duration, *(follow_on.duration for follow_on in self.then)]

    @property
    def can_be_permanent(self) -> bool:
        """Whether one of its outages may last to the mission's end."""
        return self.spares is not None or any(PERMANENT in m.durations for m in self.failure_modes)

    @property
    def is_random(self) -> bool:
        """Whether its gaps can differ between missions, other sources aside."""
        is_regular = isinstance(self.rate_per_year or self.every, Fixed) and self.is_planned
        is_on_time = self.process in ("listed", "logged") or (
            is_regular and self.first_at != "random"
        )
        return not (
            is_on_time
            and self.jitter == Jitter()
            and all(isinstance(duration, Fixed) for duration in self.durations)
            and all(follow_on.probability in (0, 1) for follow_on in self.then)
            and not self.pick_one
        )

    @property
    def frequency_keys(self) -> list[str]:
        """The key that says how often its events come, if it has one: a rate, period or life."""
        return [name for name in (*RATE_KEYS, "time_to_failure") if getattr(self, name)]

    def scalable_keys(self) -> list[str]:
        """The paths, below the source, of what an uncertain factor can multiply."""
        durations = [
            duration_key(number)
            for number, duration in enumerate(self.durations)
            if duration != PERMANENT and (number or not (self.log or self.modes))
        ]
        return [*self.frequency_keys, *durations, *(["switch_over"] if self.switch_over else [])]

    def active_span(self, horizon: float) -> float:
        """For how many seconds it is active, in a mission of `horizon` seconds."""
        return max(min(self.active[1], horizon) - self.active[0], 0.0)
