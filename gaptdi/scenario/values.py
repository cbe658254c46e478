"""Reading and writing the values of a scenario's keys: numbers, times and laws."""

import dataclasses
import math
from collections.abc import Callable
from decimal import Decimal
from statistics import NormalDist
from typing import Any

from gaptdi.base import limits, units
from gaptdi.scenario.distributions import (
    ALMOST_ONE,
    DISTRIBUTIONS,
    PERMANENT,
    Distribution,
    Empirical,
    Fixed,
    Lognormal,
    name_of,
)
from gaptdi.scenario.tree import Node, canonical

Fields = dict[str, Node]
"""The children of a node, by their canonical keys."""

Document = dict[str, Any]
"""Plain data in the scenario format."""

DURATION_KEYS = ("duration", "duration_hr")


def time_of(node: Node) -> float:
    """A length of time, in seconds."""
    return units.parse_time(node.text(), node.name)


def number_of(node: Node) -> float:
    """A plain number, zero or more."""
    return units.parse_number(node.text(), node.name)


def share_of(node: Node) -> float:
    """A share from 0 to 1."""
    return units.parse_share(node.text(), node.name)


def note_of(node: Node | None) -> str:
    """Free text, which may be left out."""
    if node is None or node.value is None:
        return ""
    if not isinstance(node.value, str):
        raise node.error("holds a list or keys. It is free text: put quotes around it.")
    limits.NOTE_CHARACTERS.check(len(node.value), node.name, "Shorten it.")
    return node.value.strip()


def one_of(parent: Node, fields: Fields, keys: tuple[str, ...], needed: str = "") -> str | None:
    """Which of some rival keys is given. If one is `needed`, that text shows how to write it."""
    given = [key for key in fields if key in keys]
    if len(given) > 1:
        raise fields[given[1]].error(f"and {given[0]} are both given. Keep one of them.")
    if needed and not given:
        raise parent.error(f"has no {keys[0]}. Add {needed}.")
    return given[0] if given else None


def all_of(parent: Node, keys: tuple[str, ...], example: str, may: tuple[str, ...] = ()) -> Fields:
    """The fields of a node that must have all of `keys`, and `may` have some more."""
    fields = parent.fields((*keys, *may), example)
    for key in keys:
        one_of(parent, fields, (key,), f"it: {example}")
    return fields


def read_duration(parent: Node, fields: Fields) -> Distribution:
    """The law of how long an outage lasts, in seconds."""
    if one_of(parent, fields, DURATION_KEYS, '"duration: 40 h"') == "duration_hr":
        node = fields["duration_hr"]
        return Fixed(float(units.parse_exact(node.text(), node.name) * 3600))
    node = fields["duration"]
    if isinstance(node.value, str) and canonical(node.value) == "permanent":
        return PERMANENT
    return read_bounded_distribution(node, time_of)


def read_bounded_distribution(node: Node, quantity: Callable[[Node], float]) -> Distribution:
    """A law that never gives infinity."""
    distribution = read_distribution(node, quantity)
    if not math.isfinite(distribution.at(ALMOST_ONE)):
        raise node.error("has a tail too heavy to draw from. Make the law narrower.")
    return distribution


def read_distribution(node: Node, quantity: Callable[[Node], float]) -> Distribution:
    """One value or a law. `quantity` reads the values that have the unit of what is drawn."""
    if isinstance(node.value, list):
        raise node.error(
            "is a list. Write one value, or a law: {empirical: [...]} or {uniform: ...}."
        )
    if not isinstance(node.value, dict):
        return Fixed(quantity(node))
    given = node.fields(DISTRIBUTIONS, "")
    if len(given) != 1:
        raise node.error(f"must name exactly one law. Choose from: {', '.join(DISTRIBUTIONS)}.")
    ((name, body),) = given.items()
    if DISTRIBUTIONS[name] is Empirical:
        if not body.items():
            raise body.error("is an empty list. List the values to draw from.")
        return Empirical(tuple(sorted(map(quantity, body.items()))))
    distribution = DISTRIBUTIONS[name](**_parameters(body, DISTRIBUTIONS[name], quantity))
    fault = distribution.fault()
    if fault:
        raise body.error(fault)
    return distribution


def _parameters(
    body: Node, kind: type[Distribution], quantity: Callable[[Node], float]
) -> dict[str, float]:
    keys = [field.name for field in dataclasses.fields(kind)]
    example = "{" + ", ".join(f"{key}: ..." for key in keys) + "}"
    fields = body.fields([*keys, "error_factor"] if kind is Lognormal else keys, example)
    values = {}
    if one_of(body, fields, ("sigma", "error_factor")) == "error_factor":
        values["sigma"] = _sigma_of(fields["error_factor"])
    for key in keys:
        if key not in values:
            one_of(body, fields, (key,), f"it: {example}")
            values[key] = (number_of if key in kind.pure_numbers else quantity)(fields[key])
            if key in kind.above_zero and not values[key]:
                raise fields[key].error("is zero. Write a value above zero.")
    return values


def _sigma_of(error_factor: Node) -> float:
    factor = number_of(error_factor)
    if factor < 1:
        raise error_factor.error(
            "is below 1. It is the 95th percentile over the median: write 1 or more."
        )
    return math.log(factor) / NormalDist().inv_cdf(0.95)


def write_plain(number: float) -> float | int:
    """A number, with no needless ".0"."""
    return int(number) if float(number).is_integer() and number < 1e15 else number


def write_percent(share: float) -> str:
    """A share, with every digit that it has."""
    return f"{Decimal(repr(share)).scaleb(2):f} %"


def write_instant(seconds: float) -> str:
    """A time from the mission's start, which may lie before it."""
    return f"-{units.write_time(-seconds)}" if seconds < 0 else units.write_time(seconds)


def write_distribution(
    distribution: Distribution, quantity: Callable[[float], object] = units.write_time
) -> object:
    """What `read_law` reads back as the same law."""
    if distribution == PERMANENT:
        return "permanent"
    if isinstance(distribution, Fixed):
        return quantity(distribution.value)
    if isinstance(distribution, Empirical):
        return {name_of(distribution): [quantity(value) for value in distribution.values]}
    parameters = {
        key: write_plain(value) if key in distribution.pure_numbers else quantity(value)
        for key, value in dataclasses.asdict(distribution).items()
    }
    return {name_of(distribution): parameters}
