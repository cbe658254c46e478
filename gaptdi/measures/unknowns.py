"""List the unknowns of a scenario: its parameters that are uncertain.

An unknown is a rate or a period that is given as a distribution, or a factor under `uncertain`.
Each mission draws it once, and a measurement could settle it (epistemic uncertainty). All else that
a mission draws, such as the times of its outages, is called chance (aleatory uncertainty).
"""

from dataclasses import dataclass

from gaptdi.scenario.distributions import Distribution, Fixed
from gaptdi.scenario.model import Scenario

CHANCE = "chance"
"""The name in a table for all that is still random once the unknowns are fixed."""


@dataclass(frozen=True)
class Unknown:
    """One uncertain parameter of a scenario."""

    name: str
    """Its name in a table: the path of a rate or a period, or the name of a factor."""
    path: str
    """The path of its key, by which the sampler knows it."""
    distribution: Distribution
    unit: str


def unknowns_of(scenario: Scenario) -> list[Unknown]:
    """The uncertain rates and periods, in the order of their sources, and then the factors."""
    unknowns = []
    for source in scenario.drawn_modes:
        rate = source.rate_per_year or source.every
        if rate and not isinstance(rate, Fixed):
            path, unit = f"{source.path}.{source.rate_key}", "s" if source.every else "1/yr"
            unknowns.append(Unknown(path, path, rate, unit))
    names_in_use = {CHANCE, *(unknown.name for unknown in unknowns)}
    for factor in scenario.uncertain:
        path = f"uncertain.{factor.name}"
        if not isinstance(factor.distribution, Fixed):
            name = path if factor.name in names_in_use else factor.name
            unknowns.append(Unknown(name, path, factor.distribution, ""))
    return unknowns


def can_differ(scenario: Scenario) -> bool:
    """Whether one mission can differ from another, even by a rate that is nearly always zero."""
    return scenario.is_random or bool(unknowns_of(scenario))
