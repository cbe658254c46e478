"""The keys of a scenario that one number sets, and that cost more the further they go."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from gaptdi.base import units
from gaptdi.base.units import HOUR, YEAR
from gaptdi.scenario.laws import PERMANENT, Fixed, Law, name_of
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.source import Source

_MOST_EVENTS = 100_000
"""A rate is raised no further than this many events in a mission, or four times its own."""


@dataclass(frozen=True)
class BudgetKey:
    """A key whose limit can be found.

    Its load is what the search raises: the key's value, or for a period the inverse of that.
    """

    path: str
    unit: str
    load: float
    """The load that the scenario has now."""
    heaviest: float
    """The search goes no further."""
    inverse: bool = False

    def value(self, load: float) -> float:
        """The key's value at a load, in its `unit`."""
        if self.inverse:
            return 1 / load if load else math.inf
        return load

    def text(self, load: float) -> str:
        """That value as a scenario has it."""
        # The scale of a law may not be zero, nor a period endless.
        number = units.write_number(self.value(max(load, 1e-20)))
        return f"{number} h" if self.unit == "h" and not self.path.endswith("_hr") else number


def budget_keys(scenario: Scenario) -> dict[str, BudgetKey]:
    """Every such key of a scenario, by its path."""
    span = scenario.mission_duration
    return {
        key.path: key
        for source in scenario.sources
        for key in (*_rate_keys(source, span), *_duration_keys(source, span))
    }


def _scale_of(law: Law) -> tuple[str, float] | None:
    """The path below a key to the one number that scales its law, and that number."""
    if isinstance(law, Fixed):
        return None if law == PERMANENT else ("", law.value)
    field = next((key for key in ("mean", "median", "scale") if hasattr(law, key)), None)
    return (f".{name_of(law)}.{field}", getattr(law, field)) if field else None


def _rate_keys(source: Source, span: float) -> Iterator[BudgetKey]:
    law = source.rate_per_year or source.every
    scale = _scale_of(law) if law else None
    if scale is None:
        return
    below, number = scale
    path, rate = f"{source.gap_type}.{source.name}", YEAR / source.period(0.5)
    most = max(_MOST_EVENTS * YEAR / span, 4 * rate)
    if not below:  # a fixed rate can be written either way
        yield BudgetKey(f"{path}.rate_per_year", "per year", rate, most)
        per_hour = HOUR / YEAR
        yield BudgetKey(f"{path}.every", "h", rate * per_hour, most * per_hour, inverse=True)
    elif source.rate_per_year:
        yield BudgetKey(f"{path}.rate_per_year{below}", "per year", number, most)


def _duration_keys(source: Source, span: float) -> Iterator[BudgetKey]:
    for place, law in enumerate(source.durations):
        scale = _scale_of(law)
        if scale is None or (place == 0 and source.log):
            continue
        below, seconds = scale
        path = f"{source.gap_type}.{source.name}{'.then' * place}"
        for key in [f"duration{below}"] if below else ["duration", "duration_hr"]:
            yield BudgetKey(f"{path}.{key}", "h", seconds / HOUR, max(span, seconds) / HOUR)
