"""Reading one source of gaps from the tree."""

import dataclasses
import math
import re
from collections.abc import Callable
from dataclasses import replace

from gaptdi.base import units
from gaptdi.base.errors import choose
from gaptdi.core.channels import parse_channels
from gaptdi.scenario.laws import LAWS, PERMANENT, Empirical, Fixed, Law
from gaptdi.scenario.model import PLANNED_JITTER, FollowOn, Jitter, Source
from gaptdi.scenario.tree import Node, canonical
from gaptdi.sheets.outage_log import Log

Fields = dict[str, Node]
LogReader = Callable[[Node, Node | None], Log]
"""Reads the log of a `file` key, given the `t0` key if there is one."""

_WHEN = ("rate_per_year", "every", "at", "file")
_HOW_LONG = ("duration", "duration_hr")
SOURCE_KEYS = (
    *_WHEN, *_HOW_LONG, "t0", "first_at", "jitter", "channels", "pick", "active", "then",
    "deferrable",
)  # fmt: skip
_PROTECTED_KEYS = ("rate_per_year", "every", "at", *_HOW_LONG)
_LISAGLITCH_KEYS = ("rate_per_year", "every", *_HOW_LONG)
_EXAMPLE = "{rate_per_year: 6, duration: 40 h}"


def time_of(node: Node) -> float:
    return units.parse_time(node.text(), node.name)


def _number_of(node: Node) -> float:
    return units.parse_number(node.text(), node.name)


def one_of(parent: Node, fields: Fields, keys: tuple[str, ...], needed: str = "") -> str | None:
    """Which of some rival keys is given. If one is `needed`, that text shows how to write it."""
    given = [key for key in fields if key in keys]
    if len(given) > 1:
        raise fields[given[1]].error(f"and {given[0]} are both given. Keep one of them.")
    if needed and not given:
        raise parent.error(f"has no {keys[0]}. Add {needed}.")
    return given[0] if given else None


def read_source(node: Node, gap_type: str, name: str, sampler: str, read_log: LogReader) -> Source:
    fields = node.fields(_PROTECTED_KEYS if gap_type == "protected" else SOURCE_KEYS, _EXAMPLE)
    if sampler == "lisaglitch":
        _keep_to_lisaglitch(fields)
    source = _read_timing(node, fields, Source(gap_type, name), read_log)
    source = _read_schedule(fields, source)
    source = _read_channels(fields, source)
    if "active" in fields:
        source = replace(source, active=_read_phase(fields["active"]))
    if "then" in fields:
        if source.duration == PERMANENT:
            raise fields["then"].error("cannot follow a permanent failure. Remove it.")
        source = replace(source, then=_read_follow_ons(fields["then"]))
    return source


def _keep_to_lisaglitch(fields: Fields) -> None:
    for key, node in fields.items():
        plain = isinstance(node.value, str | None) and canonical(node.value or "") != "permanent"
        if key not in _LISAGLITCH_KEYS or not plain:
            raise node.error(
                "is more than lisaglitch has: it knows a fixed rate and a fixed duration. "
                'Remove this, or remove "sampler: lisaglitch".'
            )


def _read_timing(node: Node, fields: Fields, source: Source, read_log: LogReader) -> Source:
    when = one_of(node, fields, _WHEN, '"rate_per_year: 6", "every: 14 d" or "at: [10 d, 20 d]"')
    if when == "file":
        if key := one_of(node, fields, _HOW_LONG):
            raise fields[key].error("does not go with file, whose rows have their own. Remove it.")
        return replace(source, log=read_log(fields["file"], fields.get("t0")))
    if "t0" in fields:
        raise fields["t0"].error(
            "gives the origin of a file's times, and there is none. Remove it."
        )
    source = replace(source, duration=_read_duration(node, fields))
    if when == "at":
        return replace(source, at=tuple(sorted(map(time_of, fields["at"].items()))))
    if when == "rate_per_year":
        return replace(source, rate_per_year=_read_law(fields[when], _number_of))
    every = _read_law(fields["every"], time_of)
    if not every.at(0.5):
        raise fields["every"].error('is zero. Write the time between gaps, such as "14 d".')
    return replace(source, every=every)


def _read_duration(parent: Node, fields: Fields) -> Law:
    if one_of(parent, fields, _HOW_LONG, '"duration: 40 h"') == "duration_hr":
        node = fields["duration_hr"]
        return Fixed(float(units.parse_exact(node.text(), node.name) * 3600))
    node = fields["duration"]
    if isinstance(node.value, str) and canonical(node.value) == "permanent":
        return PERMANENT
    law = _read_law(node, time_of)
    if not math.isfinite(law.at(1 - 2.0**-53)):
        raise node.error("has a tail too heavy to draw from. Make the law narrower.")
    return law


def _read_law(node: Node, quantity: Callable[[Node], float]) -> Law:
    if isinstance(node.value, list):
        raise node.error(
            "is a list. Write one value, or a law: {empirical: [...]} or {uniform: ...}."
        )
    if not isinstance(node.value, dict):
        return Fixed(quantity(node))
    given = node.fields(LAWS, "")
    if len(given) != 1:
        raise node.error(f"must name exactly one law. Choose from: {', '.join(LAWS)}.")
    ((name, body),) = given.items()
    kind = LAWS[name]
    if kind is Empirical:
        if not body.items():
            raise body.error("is an empty list. List the values to draw from.")
        return Empirical(tuple(sorted(map(quantity, body.items()))))
    keys = [field.name for field in dataclasses.fields(kind)]
    example = "{" + ", ".join(f"{key}: ..." for key in keys) + "}"
    fields = body.fields(keys, example)
    values = {}
    for key in keys:
        one_of(body, fields, (key,), f"it: {example}")
        values[key] = (_number_of if key in kind.pure_numbers else quantity)(fields[key])
        if key in kind.above_zero and not values[key]:
            raise fields[key].error("is zero. Write a value above zero.")
    law = kind(**values)
    if fault := law.fault():
        raise body.error(fault)
    return law


def _read_schedule(fields: Fields, source: Source) -> Source:
    for key in ("first_at", "jitter", "deferrable"):
        if key in fields and source.gap_type != "planned":
            raise fields[key].error('is for planned sources. Remove it, or move this to "planned".')
    if node := fields.get("first_at"):
        if not source.periodic:
            raise node.error("goes with rate_per_year or every, not with known times. Remove it.")
        random = canonical(node.text()) == "random"
        source = replace(source, first_at="random" if random else time_of(node))
    if node := fields.get("deferrable"):
        word = choose(node.text(), ("true", "false", "yes", "no", "on", "off"), node.name)
        source = replace(source, deferrable=word in ("true", "yes", "on"))
    if node := fields.get("jitter"):
        if re.fullmatch(r"[0-9.]*[1-9][0-9.]*", node.text()[:100]):
            raise node.error(
                'has no unit. Write a share of the duration, "10 %", or a time, "1 h".'
            )
        if "%" not in node.text():
            return replace(source, jitter=Jitter(seconds=time_of(node)))
        share = units.parse_share(node.text(), node.name)
        if share and source.duration == PERMANENT:
            raise node.error('is a share of a permanent duration. Write a time, such as "1 d".')
        return replace(source, jitter=Jitter(share=share))
    if source.periodic and source.duration != PERMANENT:
        return replace(source, jitter=PLANNED_JITTER)
    return source


def _read_channels(fields: Fields, source: Source) -> Source:
    if node := fields.get("channels"):
        entries = node.items()
        if not entries:
            raise node.error("is an empty list. Name channels, or remove it for all of them.")
        for entry in entries:
            parse_channels(entry.text(), entry.name)
        source = replace(source, channels=tuple(entry.text() for entry in entries))
    if (node := fields.get("pick")) and choose(node.text(), ("one", "all"), node.name) == "one":
        if "channels" not in fields:
            raise node.error('has nothing to pick from. Add "channels: [spacecraft_1, ...]".')
        if source.log and any(source.log.channel):
            raise node.error("does not go with a file that names its own channels. Remove it.")
        source = replace(source, pick_one=True)
    return source


def _read_phase(node: Node) -> tuple[float, float]:
    fields = node.fields(("from", "until"), "{from: 0 d, until: 90 d}")
    start = time_of(fields["from"]) if "from" in fields else 0.0
    end = time_of(fields["until"]) if "until" in fields else math.inf
    if end <= start:
        raise node.error('does not end after it starts. Make "until" later than "from".')
    return start, end


def _read_follow_ons(node: Node) -> tuple[FollowOn, ...]:
    fields = node.fields(
        ("probability", "after", *_HOW_LONG, "then"), "{probability: 0.5, duration: 6 h}"
    )
    chance = fields.get("probability")
    first = FollowOn(
        probability=units.parse_share(chance.text(), chance.name) if chance else 1.0,
        after=time_of(fields["after"]) if "after" in fields else 0.0,
        duration=_read_duration(node, fields),
    )
    if "then" not in fields:
        return (first,)
    if first.duration == PERMANENT:
        raise fields["then"].error("cannot follow a permanent failure. Remove it.")
    return (first, *_read_follow_ons(fields["then"]))
