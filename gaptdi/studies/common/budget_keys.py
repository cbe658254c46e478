"""The keys of a scenario that one number sets, and that cost more the further they go."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from gaptdi.base import units
from gaptdi.base.errors import InputError, suggest
from gaptdi.base.units import HOUR, YEAR
from gaptdi.scenario.draft import Draft
from gaptdi.scenario.laws import PERMANENT, Fixed, Law, name_of
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.processes.wear import Wear
from gaptdi.scenario.source import Source

_MOST_EVENTS = 100_000
"""A rate is raised no further than this many events in a mission, or four times its own."""
_MOST_STEPS = 2_000
"""The same, for a source whose events are worked out one by one."""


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
        for key in (
            *_rate_keys(source, span, scenario.dependencies.is_stepped(source.key)),
            *_life_keys(source, span),
            *_duration_keys(source, span),
        )
    }


def key_at(path: str, known: Mapping[str, BudgetKey]) -> BudgetKey:
    """The key that `--vary` names."""
    if path in known:
        return known[path]
    below = [other for other in known if other.startswith(f"{path}.")]
    if below:
        raise InputError(
            f"--vary: {path} is not one number. Did you mean {' or '.join(below[:4])}?"
        )
    source = ".".join(path.split(".")[:2])
    own = [other for other in known if other.startswith(f"{source}.")]
    raise InputError(
        f"--vary: {path} is not a rate, a duration or a life of this scenario that one number "
        "sets: a fixed value, or the mean, median or scale of a law. "
        + (suggest(path, own or known) if known else "It has none.")
    )


def within_reach(key: BudgetKey, draft: Draft) -> BudgetKey:
    """The key, with a search that stops short of scenarios that are refused.

    One may have too many gaps, or a queue that can never keep up.
    """
    heaviest = key.heaviest
    while heaviest > max(key.load, 1e-20):
        try:
            draft.changed({key.path: key.text(heaviest)}, "--vary").read(warn=False)
        except InputError:
            heaviest = max(heaviest / 2, key.load)
        else:
            break
    return replace(key, heaviest=heaviest)


def _scale_of(law: Law) -> tuple[str, float] | None:
    """The path below a key to the one number that scales its law, and that number."""
    if isinstance(law, Fixed):
        return None if law == PERMANENT else ("", law.value)
    field = next((key for key in ("mean", "median", "scale") if hasattr(law, key)), None)
    return (f".{name_of(law)}.{field}", getattr(law, field)) if field else None


def _rate_keys(source: Source, span: float, is_stepped: bool) -> Iterator[BudgetKey]:
    law = source.rate_per_year or source.every
    scale = _scale_of(law) if law else None
    if scale is None:
        return
    below, number = scale
    path, rate = f"{source.gap_type}.{source.name}", YEAR / source.period(0.5)
    most = max((_MOST_STEPS if is_stepped else _MOST_EVENTS) * YEAR / span, 4 * rate)
    if not below:  # a fixed rate can be written either way
        yield BudgetKey(f"{path}.rate_per_year", "per year", rate, most)
        per_hour = HOUR / YEAR
        yield BudgetKey(f"{path}.every", "h", rate * per_hour, most * per_hour, inverse=True)
    elif source.rate_per_year:
        yield BudgetKey(f"{path}.rate_per_year{below}", "per year", number, most)


def _life_keys(source: Source, span: float) -> Iterator[BudgetKey]:
    scale = _scale_of(source.process.life) if isinstance(source.process, Wear) else None
    if scale:
        below, seconds = scale
        most = HOUR * max(_MOST_STEPS / span, 4 / seconds)
        path = f"{source.path}.time_to_failure{below}"
        yield BudgetKey(path, "h", HOUR / seconds, most, inverse=True)


def _duration_keys(source: Source, span: float) -> Iterator[BudgetKey]:
    for place, law in enumerate(source.durations):
        scale = _scale_of(law)
        if scale is None or (place == 0 and source.log):
            continue
        below, seconds = scale
        path = f"{source.gap_type}.{source.name}{'.then' * place}"
        for key in [f"duration{below}"] if below else ["duration", "duration_hr"]:
            yield BudgetKey(f"{path}.{key}", "h", seconds / HOUR, max(span, seconds) / HOUR)
