"""The values of a source's keys that have parts of their own, or words of their own.

These are its jitter, its trigger, its follow-on outages, the phase of the mission in which it is
active, the profile of its rate, and its failure modes. Times are in seconds, and instants count
from the mission's start.

A unit is one piece of hardware, such as a star tracker. A failure mode is one of the ways in which
it can fail, as a row of a failure modes, effects and criticality analysis (FMECA) has it.
"""

import math
import re
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

import numpy as np

from gaptdi.base import limits, units
from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError, shown
from gaptdi.scenario import keys
from gaptdi.scenario.distributions import (
    DURATION,
    RANDOM_TIME,
    Distribution,
    Duration,
    Fixed,
    distribution_of,
)
from gaptdi.scenario.keys import Context, Document, FreeText, Keys, NotAKey, Time, Value, key
from gaptdi.scenario.yaml_tree import Node, canonical

_STANDBY = {"hot": 1.0, "cold": 0.0}


def _parse_queue(text: str, place: str) -> str:
    if not text.strip():
        raise InputError(f'{place} has no name. Write one, as in "queue: ground".')
    return text.strip()


def _parse_standby(text: str, place: str) -> float:
    if canonical(text) in _STANDBY:
        return _STANDBY[canonical(text)]
    if text.strip()[:1].isalpha():
        raise InputError(
            f"{place} is {shown(text)}. Write hot, cold, or how fast a warm unit ages beside one "
            'in use, such as "10 %".'
        )
    return units.parse_share(text, place)


def _write_standby(share: float) -> str:
    return next((word for word, its in _STANDBY.items() if its == share), keys.write_percent(share))


def _parse_hours(text: str, place: str) -> Fixed:
    return Fixed(float(units.parse_exact(text, place) * 3600))


_PERIOD = distribution_of(
    keys.TIME, bounded=False, remedy_if_zero='Write the time between gaps, such as "14 d".'
)
_LIFE = distribution_of(keys.TIME, remedy_if_zero='Write the life of the part, such as "15 yr".')
_WINDOW_NAMES = replace(
    keys.list_of(keys.NAME, "Name a window, or remove it.", dict.fromkeys),
    write=lambda names: names[0] if len(names) == 1 else list(names),
)
Rate = Annotated[Distribution, distribution_of(keys.NUMBER, bounded=False)]
Period = Annotated[Distribution, _PERIOD]
Life = Annotated[Distribution, _LIFE]
QueueName = Annotated[str, keys.scalar(_parse_queue)]
Standby = Annotated[float, keys.scalar(_parse_standby, _write_standby)]
WindowNames = Annotated[tuple[str, ...], _WINDOW_NAMES]

_DURATION_HR = keys.Spelling(
    "duration_hr",
    "duration",
    keys.scalar(_parse_hours, schema=keys.NUMBER_SCHEMA),
    "In place of duration, as lisaglitch spells it: a number of hours.",
)
_SPELLINGS = (
    keys.Spelling(
        "failure_rate",
        "rate_per_year",
        distribution_of(keys.scalar(units.parse_failure_rate), bounded=False),
        "If unplanned: in place of rate_per_year, with a unit, as in 2500 FIT, 1e-6 /h or 0.2 /yr. "
        "A FIT is one failure in 1e9 h.",
    ),
    keys.Spelling(
        "mtbf", "every", _PERIOD, "If unplanned: in place of every, the mean time between failures."
    ),
    _DURATION_HR,
    keys.Spelling(
        "mttr",
        "duration",
        DURATION,
        "In place of duration, the time to repair. One time is the length of every repair.",
    ),
)
STANDARD_SPELLING = {spelling.name: spelling.key for spelling in _SPELLINGS}


@dataclass(frozen=True)
class Jitter:
    """A gap moves either way, uniformly, by up to `seconds` or by up to `share` of its duration."""

    share: float = 0.0
    seconds: float = 0.0

    def reach(self, duration: Distribution, horizon: float) -> float:
        """How long after the mission's end a gap may be due, and still be moved into it."""
        longest = duration.at(1 - 1e-6) if self.share else 0.0
        return min(self.seconds + self.share * longest, horizon)


def _parse_jitter(text: str, place: str) -> Jitter:
    if re.fullmatch(r"[0-9.]*[1-9][0-9.]*", text[:100]):
        raise InputError(
            f'{place} has no unit. Write a share of the duration, "10 %", or a time, "1 h".'
        )
    if "%" in text:
        return Jitter(share=units.parse_share(text, place))
    return Jitter(seconds=units.parse_time(text, place))


def _write_jitter(jitter: Jitter) -> str:
    return keys.write_percent(jitter.share) if jitter.share else units.write_time(jitter.seconds)


JITTER = keys.scalar(_parse_jitter, _write_jitter, keys.TIME_SCHEMA)


@dataclass(frozen=True)
class Trigger(Keys):
    """Each event of another source starts this one. A single value stands for `source`."""

    EXAMPLE = "{source: antenna, probability: 0.1}"
    SHORT_FOR = "source"
    ALTERNATIVES = ("probability", "mean_count")

    source: Annotated[str, keys.NAME] = key(
        "The name of that source, or its path: planned.antenna."
    )
    probability: Annotated[float, keys.SHARE] = key(
        "The chance for each of its events. Default: 1.", 1.0
    )
    mean_count: Annotated[float, keys.NUMBER] | None = key(
        "In place of probability: each starts a Poisson number of events, with this mean.", None
    )
    after: Annotated[Distribution, RANDOM_TIME] = key(
        "A time or a distribution, from the end of that event. Default: 0 s.", Fixed(0.0)
    )

    @property
    def per_event(self) -> float:
        """How many events each one of the other source starts, on average."""
        return self.probability if self.mean_count is None else self.mean_count

    def validated(self) -> Self:
        if self.mean_count:
            limits.TRIGGERED.check(self.mean_count, self.nodes["mean_count"].name, "Lower it.")
        return self

    def written(self, document: Document) -> Any:
        del document["mean_count" if self.mean_count is None else "probability"]
        return document


@dataclass(frozen=True, kw_only=True)
class FollowOn(Keys):
    """An outage that may follow another, in the same channels."""

    EXAMPLE = "{probability: 0.5, duration: 6 h}"
    SPELLINGS = (_DURATION_HR,)

    probability: Annotated[float, replace(keys.SHARE, write=float)] = key(
        "The chance that it comes. Default: 1.", 1.0
    )
    after: Time = key("The time from the end of the other. Default: 0 s.", 0.0)
    duration: Duration = key("A time, a distribution or permanent.")
    then: "FollowOn | None" = key("A further follow-on, after this one.", None)


def _read_chain(node: Node, context: Context) -> tuple[FollowOn, ...]:
    chain = [keys.read_keys(FollowOn, node, context)]
    while chain[-1].then:
        chain.append(chain[-1].then)
    return tuple(chain)


_CHAIN = Value(_read_chain, lambda chain: keys.write_keys(chain[0]) if chain else None, FollowOn)
FollowOns = Annotated[tuple[FollowOn, ...], _CHAIN]
"""Nested follow-ons, held as a tuple in the order in which they come."""


@dataclass(frozen=True)
class Phase(Keys):
    """A phase of the mission."""

    EXAMPLE = "{from: 0 d, until: 90 d}"

    start: Annotated[float, keys.ANY_INSTANT] = key(
        "Default: the mission's start.", 0.0, name="from"
    )
    until: Annotated[float, keys.INSTANT] | None = key("Default: the mission's end.", None)


def _read_phase(node: Node, context: Context) -> tuple[float, float]:
    phase = keys.read_keys(Phase, node, context)
    start, end = max(phase.start, 0.0), math.inf if phase.until is None else phase.until
    if end <= start:
        raise node.error('does not end after it starts. Make "until" later than "from".')
    return start, end


def _write_phase(phase: tuple[float, float]) -> Document:
    edges = zip(Phase.declared(), phase, strict=True)
    return {name: keys.INSTANT.write(time) for name, time in edges if math.isfinite(time)}


ActivePhase = Annotated[tuple[float, float], Value(_read_phase, _write_phase, Phase)]
"""A phase, held as its start and its end."""

_CYCLE_PERIOD = keys.above_zero(keys.TIME, 'Write the length of the cycle, such as "11 yr".')


@dataclass(frozen=True, kw_only=True)
class Cycle(Keys):
    """The factor `1 + amplitude * cos(2 pi (t - peak_at) / period)`."""

    EXAMPLE = "{period: 11 yr, peak_at: 2036-01-01, amplitude: 0.8}"

    period: Annotated[float, _CYCLE_PERIOD] = key("The length of the cycle.")
    peak_at: Annotated[float, keys.ANY_INSTANT] = key("A peak. Default: the mission's start.", 0.0)
    amplitude: Annotated[float, keys.SHARE] = key("From 0 to 1.")


@dataclass(frozen=True)
class Profile(Keys):
    """A factor on a rate: a cycle, or straight lines through points, and level beyond them."""

    EXAMPLE = f"{{cycle: {Cycle.EXAMPLE}}}"

    cycle: Cycle | None = key("A factor that rises and falls, such as the solar cycle.")
    times: NotAKey[tuple[float, ...]] = ()
    factors: NotAKey[tuple[float, ...]] = ()

    @property
    def peak_factor(self) -> float:
        """The greatest value of the factor."""
        return 1 + self.cycle.amplitude if self.cycle else max(self.factors)

    def factor_at(self, time: Floats) -> Floats:
        """The factor at each time."""
        if self.cycle is None:
            return np.interp(time, self.times, self.factors)
        phase = 2 * np.pi * (time - self.cycle.peak_at) / self.cycle.period
        return 1 + self.cycle.amplitude * np.cos(phase)


def _read_profile(node: Node, context: Context) -> Profile:
    if isinstance(node.value, dict):
        return keys.read_keys(Profile, node, context)
    points = node.items()
    if not points or not all(isinstance(p.value, list) and len(p.value) == 2 for p in points):
        raise node.error("is not a list of points. Write it like [[0 d, 3], [90 d, 1]].")
    times = [keys.ANY_INSTANT.read(point.items()[0], context) for point in points]
    if times != sorted(times):
        raise node.error("has times that go back. List its points in order.")
    return Profile(
        None, tuple(times), tuple(keys.NUMBER.read(p.items()[1], context) for p in points)
    )


def _write_profile(profile: Profile) -> Any:
    if profile.cycle:
        return keys.write_keys(profile)
    points = zip(profile.times, profile.factors, strict=True)
    return [[keys.ANY_INSTANT.write(time), keys.NUMBER.write(factor)] for time, factor in points]


_POINTS = {"type": "array", "items": {"type": "array", "minItems": 2, "maxItems": 2}}
RateProfile = Annotated[
    Profile, Value(_read_profile, _write_profile, {"anyOf": [_POINTS, Profile]})
]


@dataclass(frozen=True, kw_only=True)
class FailureMode(Keys):
    """One way for a unit to fail. It has exactly one of the first three keys."""

    EXAMPLE = "{mtbf: 2 yr, duration: 6 h}"
    ALTERNATIVES = ("rate_per_year", "failure_rate", "every", "mtbf", "time_to_failure")
    SPELLINGS = _SPELLINGS

    name: NotAKey[str]
    rate_per_year: Rate | None = key("How often one unit in use fails in this way.", None)
    every: Period | None = key("The mean period in place of the rate.", None)
    time_to_failure: Life | None = key(
        "The life of one unit. Only a repair of this mode, a spare or a reset renews it.", None
    )
    duration: Duration = key("The repair: a time, a distribution, or permanent.")
    active: ActivePhase | None = key("Default: the source's.", None)
    during: WindowNames = key("Default: the source's.", ())
    wait_for: WindowNames = key("Default: the source's.", ())
    queue: QueueName | None = key("Default: the source's.", None)
    profile: RateProfile | None = key("Default: the source's.", None)
    common_cause: keys.Percentage | None = key("Default: the source's.", None)
    then: FollowOns = key("A follow-on to each outage of the source that this mode begins.", ())
    description: FreeText = key("Free text: what it is.", "")
    reference: FreeText = key("Free text: where its figures come from.", "")

    def validated(self) -> Self:
        if "." in self.name or not self.name.strip():
            raise self.node.error("needs a name without a dot, as a dot parts the steps of a path.")
        if not self.nodes.keys() & self.ALTERNATIVES:
            raise self.node.error(
                'has no rate or life. Add "mtbf: 2 yr", "failure_rate: 2500 FIT" or '
                "time_to_failure."
            )
        return self

    def written(self, document: Document) -> Any:
        return {name: document[name] for name in self.stated()}


Modes = Annotated[
    tuple[FailureMode, ...],
    keys.by_name(FailureMode, limits.MODES, "Combine modes that are alike."),
]


def standard_path(path: str) -> str:
    """The path of a source's key, with the standard spelling of that key and of its mode."""
    before, dot, last = path.rpartition(".")
    source, modes, mode = before.rpartition(".modes.")
    before = source + modes + canonical(mode) if modes else before
    return before + dot + STANDARD_SPELLING.get(last, last)
