"""The keys of a scenario that one number sets, and that cost more the further they go."""

import functools
import logging
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from gaptdi.base import units
from gaptdi.base.errors import InputError, shown, suggest
from gaptdi.base.units import HOUR, YEAR
from gaptdi.core.tables import Row
from gaptdi.io.scenario_files import draft_of
from gaptdi.scenario.distributions import PERMANENT, Distribution, Fixed, name_of
from gaptdi.scenario.document import read_scenario
from gaptdi.scenario.draft import Draft, split_key, whole_paths
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.scenario_keys import GAP_TYPES
from gaptdi.scenario.source import Source, SourceKey

log = logging.getLogger(__name__)

_MOST_EVENTS = 100_000
"""A rate is raised no further than this many events in a mission, or four times its own."""
_MOST_STEPS = 2_000
"""The same, for a source whose events are worked out one by one."""


@dataclass(frozen=True)
class BudgetKey:
    """A key whose limit can be found.

    Its load is what the search raises: the key's value, or for a period the inverse of that.
    """

    source: SourceKey
    quantity: str
    """Such as "rate", "duration" or "then.duration". Two keys may spell one quantity."""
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

    def in_words(self, load: float) -> str:
        """That value with a unit that suits it, for people to read."""
        unit, scale = readable_unit(self.unit, self.value(load))
        return f"{readable_number(self.value(load) * scale)} {unit}"


def readable_unit(unit: str, *values: float) -> tuple[str, float]:
    """The unit in which to show some values of a key, and the factor that takes them to it.

    Tables hold times in hours, in which a short one is hard to read.
    """
    least = min((value for value in values if value > 0), default=1.0)
    if unit != "h" or least >= 1:
        return unit, 1.0
    return ("min", 60.0) if least * 60 >= 10 else ("s", HOUR)


def in_readable_unit(row: Row) -> Row:
    """A row of the summary of `budget`, with the key's values in a unit that suits them."""
    unit, scale = readable_unit(row["unit"], row["present"], row["limit"])
    names = ("present", "limit", "limit_ci_low", "limit_ci_high", "searched_to")
    return row | {name: row[name] * scale for name in names} | {"unit": unit}


def readable_number(value: float) -> str:
    """To four figures, or as a whole number where that would take an exponent."""
    return f"{value:,.0f}" if 1000 <= value < 1e9 else f"{value:.4g}"


def budget_keys(scenario: Scenario) -> dict[str, BudgetKey]:
    """Every such key of a scenario, by its path."""
    span = scenario.mission_duration
    return {
        key.path: key
        for source in scenario.sources
        for key in (
            *_rate_keys(source, span, source.is_stepped),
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


def keys_named(names: Iterable[str], scenario: Scenario) -> list[BudgetKey]:
    """The keys that `--vary` names, each by its path or through its source's subsystem."""
    known, root, keys = budget_keys(scenario), draft_of(scenario).root, []
    subsystems = dict.fromkeys(s.subsystem for s in scenario.sources if s.subsystem)
    for name in names:
        members = [s for s in scenario.sources if s.subsystem.casefold() == name.casefold()]
        if members and name:
            keys += _keys_of_subsystem(name, members, known)
        elif "," in name and ".".join(split_key(root, name)) not in known:
            repeated = " ".join(f"--vary {part.strip()}" for part in name.split(",") if part)
            raise InputError(
                f"--vary takes one key or subsystem, and has {shown(name)}. Repeat it for each: "
                f"{repeated}"
            )
        elif whole_paths(root, name):
            meant = whole_paths(root, name)
            below = [key for key in known if any(f"{key}.".startswith(f"{m}.") for m in meant)]
            raise InputError(
                f"--vary: {name} is not a known key. Did you mean "
                f"{' or '.join(below[:4] or meant)}?"
            )
        elif "." not in name and name not in GAP_TYPES and subsystems:
            raise InputError(
                f"--vary: {shown(name)} is neither the path of a key nor a subsystem. "
                + suggest(name, subsystems)
            )
        else:
            path = ".".join(split_key(root, name))
            _refuse_distribution_without_scale(path, scenario)
            keys.append(key_at(path, known))
    return keys


def _refuse_distribution_without_scale(path: str, scenario: Scenario) -> None:
    for source in scenario.sources:
        distribution, own = source.duration, f"{source.path}.duration"
        if f"{path}.".startswith(f"{own}.") and hasattr(distribution, "max"):
            raise InputError(
                f"--vary: {own} follows a {name_of(distribution)} law, which has no one "
                "number that scales "
                "it. Write it as a fixed time, or as a law with a mean, a median or a scale. Or "
                f'try some values with "gaptdi sweep --vary {own}.{name_of(distribution)}.max=...".'
            )


def _keys_of_subsystem(
    name: str, members: Sequence[Source], known: Mapping[str, BudgetKey]
) -> list[BudgetKey]:
    """One key for each source, so that its downtime grows about as a common factor does."""
    keys, left = [], []
    for source in members:
        own = [key for key in known.values() if key.source == source.key and key.load]
        durations = [key for key in own if key.quantity == "duration"]
        is_written_as_time = source.rate_per_year is None
        rates = [key for key in own if key.quantity == "rate" and key.inverse == is_written_as_time]
        key = next(iter(durations + rates), None)
        if key is None:
            left.append(source)
        else:
            keys.append(key)
    if not keys:
        raise InputError(
            f"--vary: in the subsystem {name}, no source has a duration, a rate or a life that "
            "one number above zero sets. Write one as a fixed value, or as a law that has a mean, "
            "a median or a scale."
        )
    for source in left:
        log.warning("%s, in %s, stays as it is: %s.", source.path, name, _why_no_key(source))
    return keys


def _why_no_key(source: Source) -> str:
    if source.log:
        return "its gaps come from a file"
    distribution = source.duration
    if distribution == PERMANENT:
        reason = "its outages are permanent"
    elif _scale_of(distribution):
        reason = "its duration is zero"
    else:
        name = name_of(distribution)
        reason = f"its duration follows a {name} law, with no mean, median or scale to vary"
    return f"{reason}, and it has no rate or life that one number above zero sets"


def heaviest_within_reach(
    draft: Draft, changes: Callable[[float], Mapping[str, str]], load: float, heaviest: float
) -> float:
    """How far above `load` a search may go, and stop short of scenarios that are refused.

    One may have too many gaps, or a queue that can never keep up.
    """
    while heaviest > max(load, 1e-20):
        try:
            read_scenario(draft.changed(changes(heaviest), "--vary"), silent=True)
        except InputError:
            heaviest = max(heaviest / 2, load)
        else:
            break
    return heaviest


def _scale_of(distribution: Distribution) -> tuple[str, float] | None:
    """The path below a key to the one number that scales its law, and that number."""
    if isinstance(distribution, Fixed):
        return None if distribution == PERMANENT else ("", distribution.value)
    field = next((key for key in ("mean", "median", "scale") if hasattr(distribution, key)), None)
    return (f".{name_of(distribution)}.{field}", getattr(distribution, field)) if field else None


def _rate_keys(source: Source, span: float, is_stepped: bool) -> Iterator[BudgetKey]:
    distribution = source.rate_per_year or source.every
    scale = _scale_of(distribution) if distribution else None
    if scale is None:
        return
    below, number = scale
    path, rate = f"{source.gap_type}.{source.name}", YEAR / source.period(0.5)
    most = max((_MOST_STEPS if is_stepped else _MOST_EVENTS) * YEAR / span, 4 * rate)
    key = functools.partial(BudgetKey, source.key, "rate")
    if not below:  # a fixed rate can be written either way
        yield key(f"{path}.rate_per_year", "per year", rate, most)
        per_hour = HOUR / YEAR
        yield key(f"{path}.every", "h", rate * per_hour, most * per_hour, inverse=True)
    elif source.rate_per_year:
        yield key(f"{path}.rate_per_year{below}", "per year", number, most)


def _life_keys(source: Source, span: float) -> Iterator[BudgetKey]:
    scale = _scale_of(source.time_to_failure) if source.time_to_failure else None
    if scale:
        below, seconds = scale
        most = HOUR * max(_MOST_STEPS / span, 4 / seconds)
        path = f"{source.path}.time_to_failure{below}"
        yield BudgetKey(source.key, "rate", path, "h", HOUR / seconds, most, inverse=True)


def _duration_keys(source: Source, span: float) -> Iterator[BudgetKey]:
    for place, distribution in enumerate(source.durations):
        scale = _scale_of(distribution)
        if scale is None or (place == 0 and source.log):
            continue
        below, seconds = scale
        path = f"{source.gap_type}.{source.name}{'.then' * place}"
        quantity, most = f"{'then.' * place}duration", max(span, seconds) / HOUR
        for key in [f"duration{below}"] if below else ["duration", "duration_hr"]:
            yield BudgetKey(source.key, quantity, f"{path}.{key}", "h", seconds / HOUR, most)
