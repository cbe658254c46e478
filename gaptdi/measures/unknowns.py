"""The unknowns of a scenario: what a mission draws just once, and a measurement could settle."""

from dataclasses import dataclass

from gaptdi.scenario.distributions import Distribution, Fixed
from gaptdi.scenario.model import Scenario

CHANCE = "chance"
"""The name of all that is left to draw once the unknowns are settled."""


@dataclass(frozen=True)
class Unknown:
    """A rate or a period that follows a law, or an uncertain factor."""

    name: str
    """As a table has it: a rate by its key, and a factor by its name."""
    path: str
    """As the sampler has it."""
    distribution: Distribution
    unit: str


def unknowns_of(scenario: Scenario) -> list[Unknown]:
    """The rates, in the order of their sources, and then the factors."""
    found = []
    for source in scenario.drawn_sources:
        rate = source.rate_per_year or source.every
        if rate and not isinstance(rate, Fixed):
            path, unit = f"{source.path}.{source.rate_key}", "s" if source.every else "1/yr"
            found.append(Unknown(path, path, rate, unit))
    taken = {CHANCE, *(rate.name for rate in found)}
    for factor in scenario.uncertain:
        path = f"uncertain.{factor.name}"
        if not isinstance(factor.distribution, Fixed):
            found.append(
                Unknown(
                    path if factor.name in taken else factor.name, path, factor.distribution, ""
                )
            )
    return found


def can_differ(scenario: Scenario) -> bool:
    """Whether one mission can differ from another, even by a rate that is nearly always zero."""
    return scenario.is_random or bool(unknowns_of(scenario))
