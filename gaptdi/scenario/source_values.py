"""The values of a source's keys that have parts of their own.

These are its jitter, its trigger, its follow-on outages, the phase of the mission in which it is
active, and the profile of its rate. Times are in seconds, and instants count from the start.
"""

import math
import re
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

import numpy as np

from gaptdi.base import limits, units
from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError
from gaptdi.scenario.distributions import PERMANENT, RANDOM_TIME, Distribution, Duration, Fixed
from gaptdi.scenario.keys import (
    Context,
    Document,
    Fields,
    Keys,
    NotAKey,
    Spelling,
    Value,
    key,
    read_keys,
    write_keys,
)
from gaptdi.scenario.values import (
    ANY_INSTANT,
    INSTANT,
    NAME,
    NUMBER,
    NUMBER_SCHEMA,
    SHARE,
    TIME,
    TIME_SCHEMA,
    above_zero,
    scalar,
    write_percent,
)
from gaptdi.scenario.yaml_tree import Node

DURATION_SPELLINGS = {
    "duration_hr": Spelling(
        "In place of duration, as lisaglitch spells it: a number of hours.",
        lambda node: Fixed(float(units.parse_exact(node.text(), node.name) * 3600)),
        NUMBER_SCHEMA,
    )
}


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
    return write_percent(jitter.share) if jitter.share else units.write_time(jitter.seconds)


JITTER = scalar(_parse_jitter, _write_jitter, TIME_SCHEMA)


@dataclass(frozen=True)
class Trigger(Keys):
    """Each event of another source starts this one. A single value stands for `source`."""

    EXAMPLE = "{source: antenna, probability: 0.1}"
    SHORT_FOR = "source"
    ALTERNATIVES = ("probability", "mean_count")

    source: Annotated[str, NAME] = key("The name of that source, or its path: planned.antenna.")
    probability: Annotated[float, SHARE] = key(
        "The chance for each of its events. Default: 1.", 1.0
    )
    mean_count: Annotated[float, NUMBER] | None = key(
        "In place of probability: each starts a Poisson number of events, with this mean.", None
    )
    after: Annotated[Distribution, RANDOM_TIME] = key(
        "A time or a distribution, from the end of that event. Default: 0 s.", Fixed(0.0)
    )

    @property
    def per_event(self) -> float:
        """How many events each one of the other source starts, on average."""
        return self.probability if self.mean_count is None else self.mean_count

    def validated(self, node: Node, fields: Fields) -> Self:
        if self.mean_count:
            limits.TRIGGERED.check(self.mean_count, fields["mean_count"].name, "Lower it.")
        return self

    def written(self, document: Document) -> Any:
        del document["mean_count" if self.mean_count is None else "probability"]
        return document


@dataclass(frozen=True, kw_only=True)
class FollowOn(Keys):
    """An outage that may follow another, in the same channels."""

    EXAMPLE = "{probability: 0.5, duration: 6 h}"

    probability: Annotated[float, replace(SHARE, write=float)] = key(
        "The chance that it comes. Default: 1.", 1.0
    )
    after: Annotated[float, TIME] = key("The time from the end of the other. Default: 0 s.", 0.0)
    duration: Duration = key("A time, a distribution or permanent.", spellings=DURATION_SPELLINGS)
    then: "FollowOn | None" = key("A further follow-on, after this one.", None)

    def validated(self, node: Node, fields: Fields) -> Self:
        refuse_follow_on_of_permanent(self.duration, fields)
        return self


def refuse_follow_on_of_permanent(duration: Distribution, fields: Fields) -> None:
    """Refuse the key `then` beside a permanent duration."""
    if duration == PERMANENT and "then" in fields:
        raise fields["then"].error("cannot follow a permanent failure. Remove it.")


def _read_chain(node: Node, context: Context) -> tuple[FollowOn, ...]:
    chain = [read_keys(FollowOn, node, context)]
    while chain[-1].then:
        chain.append(chain[-1].then)
    return tuple(chain)


FOLLOW_ONS = Value(_read_chain, lambda chain: write_keys(chain[0]) if chain else None, FollowOn)
"""Nested follow-ons, held as a tuple in the order in which they come."""


@dataclass(frozen=True)
class Phase(Keys):
    """A phase of the mission."""

    EXAMPLE = "{from: 0 d, until: 90 d}"

    start: Annotated[float, ANY_INSTANT] = key("Default: the mission's start.", 0.0, name="from")
    until: Annotated[float, INSTANT] | None = key("Default: the mission's end.", None)


def _read_phase(node: Node, context: Context) -> tuple[float, float]:
    phase = read_keys(Phase, node, context)
    start, end = max(phase.start, 0.0), math.inf if phase.until is None else phase.until
    if end <= start:
        raise node.error('does not end after it starts. Make "until" later than "from".')
    return start, end


def _write_phase(phase: tuple[float, float]) -> Document:
    edges = zip(Phase.declared(), phase, strict=True)
    return {name: INSTANT.write(time) for name, time in edges if math.isfinite(time)}


PHASE = Value(_read_phase, _write_phase, Phase)
"""A phase, held as its start and its end."""

_CYCLE_PERIOD = above_zero(TIME, 'Write the length of the cycle, such as "11 yr".')


@dataclass(frozen=True, kw_only=True)
class Cycle(Keys):
    """The factor `1 + amplitude * cos(2 pi (t - peak_at) / period)`."""

    EXAMPLE = "{period: 11 yr, peak_at: 2036-01-01, amplitude: 0.8}"

    period: Annotated[float, _CYCLE_PERIOD] = key("The length of the cycle.")
    peak_at: Annotated[float, ANY_INSTANT] = key("A peak. Default: the mission's start.", 0.0)
    amplitude: Annotated[float, SHARE] = key("From 0 to 1.")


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
        return read_keys(Profile, node, context)
    points = node.items()
    if not points or not all(isinstance(p.value, list) and len(p.value) == 2 for p in points):
        raise node.error("is not a list of points. Write it like [[0 d, 3], [90 d, 1]].")
    times = [ANY_INSTANT.read(point.items()[0], context) for point in points]
    if times != sorted(times):
        raise node.error("has times that go back. List its points in order.")
    return Profile(None, tuple(times), tuple(NUMBER.read(p.items()[1], context) for p in points))


def _write_profile(profile: Profile) -> Any:
    if profile.cycle:
        return write_keys(profile)
    points = zip(profile.times, profile.factors, strict=True)
    return [[ANY_INSTANT.write(time), NUMBER.write(factor)] for time, factor in points]


_POINTS = {"type": "array", "items": {"type": "array", "minItems": 2, "maxItems": 2}}
PROFILE = Value(_read_profile, _write_profile, {"anyOf": [_POINTS, Profile]})
