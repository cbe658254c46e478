"""The keys of a scenario whose limit `budget` can find, and the ones that `--vary` names.

Such a key is one number that scales the rate, the duration or the life of a source of gaps: a fixed
value, or the mean, median or scale of a distribution. The search works on the key's load, which
grows as the missions get worse. The load is the value of a rate or a duration, and the inverse of a
period or a life. Times are in hours, and rates are per year. A limit is the heaviest load at which
enough missions still keep the required duty cycle.
"""

import functools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from gaptdi.base import units
from gaptdi.base.errors import InputError, shown, suggest
from gaptdi.base.notes import caution
from gaptdi.base.units import HOUR, YEAR
from gaptdi.io.scenario_files import draft_of
from gaptdi.scenario.distributions import PERMANENT, Distribution, Fixed, name_of
from gaptdi.scenario.draft import split_key, whole_paths
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.scenario_keys import GAP_TYPES
from gaptdi.scenario.source import Source, SourceKey

_MOST_EVENTS = 100_000
"""A rate is raised no further than this many events in a mission, or four times its value."""
_MOST_STEPPED_EVENTS = 2_000
"""The same, for a source whose events are simulated one by one, which is slower."""


@dataclass(frozen=True)
class BudgetKey:
    """A key whose limit can be found."""

    source: SourceKey
    quantity: str
    """Such as "rate", "duration" or "then.duration". Two keys may spell one quantity."""
    path: str
    unit: str
    load: float
    """The load that the scenario has now."""
    heaviest: float
    """The load at which the search ends."""
    inverse: bool = False
    """Whether the load is the inverse of the value."""

    def value(self, load: float) -> float:
        """The key's value at a load, in its `unit`."""
        if self.inverse:
            return 1 / load if load else math.inf
        return load

    def text(self, load: float) -> str:
        """That value as it is written in a scenario."""
        # The scale of a distribution may not be zero, nor a period infinite.
        number = units.write_number(self.value(max(load, 1e-20)))
        return f"{number} h" if self.unit == "h" and not self.path.endswith("_hr") else number

    def format(self, load: float) -> str:
        """That value for people to read: rounded, and in a unit that suits it."""
        unit, factor = readable_unit(self.unit, self.value(load))
        return f"{readable_number(self.value(load) * factor)} {unit}"


def readable_unit(unit: str, *values: float) -> tuple[str, float]:
    """The unit in which to show some values of a key, and the factor that converts them to it."""
    least = min((value for value in values if value > 0), default=1.0)
    if unit != "h" or least >= 1:
        return unit, 1.0
    return ("min", 60.0) if least * 60 >= 10 else ("s", HOUR)


def readable_number(value: float) -> str:
    """Format to four significant digits, or as a whole number where that would take an exponent."""
    return f"{value:,.0f}" if 1000 <= value < 1e9 else f"{value:.4g}"


def budget_keys(scenario: Scenario) -> dict[str, BudgetKey]:
    """Every key of a scenario whose limit can be found, by its path."""
    duration = scenario.mission_duration
    return {
        key.path: key
        for source in scenario.sources
        for key in (
            *_rate_keys(source, duration),
            *_life_keys(source, duration),
            *_duration_keys(source, duration),
        )
    }


def _scale_of(distribution: Distribution) -> tuple[str, float] | None:
    """The rest of the path to the one number that scales a distribution, and that number."""
    if isinstance(distribution, Fixed):
        return None if distribution == PERMANENT else ("", distribution.value)
    field = next((key for key in ("mean", "median", "scale") if hasattr(distribution, key)), None)
    return (f".{name_of(distribution)}.{field}", getattr(distribution, field)) if field else None


def _rate_keys(source: Source, mission_duration: float) -> Iterator[BudgetKey]:
    distribution = source.rate_per_year or source.every
    scale = _scale_of(distribution) if distribution else None
    if scale is None:
        return
    (subpath, number), rate = scale, YEAR / source.period(0.5)
    most_events = _MOST_STEPPED_EVENTS if source.is_stepped else _MOST_EVENTS
    heaviest = max(most_events * YEAR / mission_duration, 4 * rate)
    key = functools.partial(BudgetKey, source.key, "rate")
    if not subpath:  # a fixed rate can be varied as a rate or as a period
        yield key(f"{source.path}.rate_per_year", "per year", rate, heaviest)
        per_hour = HOUR / YEAR
        yield key(f"{source.path}.every", "h", rate * per_hour, heaviest * per_hour, inverse=True)
    elif source.rate_per_year:
        yield key(f"{source.path}.rate_per_year{subpath}", "per year", number, heaviest)


def _life_keys(source: Source, mission_duration: float) -> Iterator[BudgetKey]:
    scale = _scale_of(source.time_to_failure) if source.time_to_failure else None
    if scale:
        subpath, seconds = scale
        heaviest = HOUR * max(_MOST_STEPPED_EVENTS / mission_duration, 4 / seconds)
        path = f"{source.path}.time_to_failure{subpath}"
        yield BudgetKey(source.key, "rate", path, "h", HOUR / seconds, heaviest, inverse=True)


def _duration_keys(source: Source, mission_duration: float) -> Iterator[BudgetKey]:
    """The duration of the source's outage, and of each follow-on outage under `then`."""
    for depth, distribution in enumerate(source.durations):
        scale = _scale_of(distribution)
        if scale is None or (depth == 0 and source.log):
            continue
        (subpath, seconds), then = scale, "then." * depth
        heaviest = max(mission_duration, seconds) / HOUR
        for key in [f"duration{subpath}"] if subpath else ["duration", "duration_hr"]:
            path = f"{source.path}.{then}{key}"
            yield BudgetKey(source.key, f"{then}duration", path, "h", seconds / HOUR, heaviest)


def keys_named(names: Iterable[str], scenario: Scenario) -> list[BudgetKey]:
    """The keys that `--vary` names, each by its path or through the subsystem of its source."""
    known, root, keys = budget_keys(scenario), draft_of(scenario).root, []
    subsystems = dict.fromkeys(source.subsystem for source in scenario.sources if source.subsystem)
    for name in names:
        members = [s for s in scenario.sources if s.subsystem.casefold() == name.casefold()]
        path, meant = ".".join(split_key(root, name)), whole_paths(root, name)
        if members and name:
            keys += _keys_of_subsystem(name, members, known)
        elif path in known:
            keys.append(known[path])
        elif "," in name:
            repeated = " ".join(f"--vary {part.strip()}" for part in name.split(",") if part)
            raise InputError(
                f"--vary takes one key or subsystem, and has {shown(name)}. Repeat it for each: "
                f"{repeated}"
            )
        elif meant:
            below = [key for key in known if any(f"{key}.".startswith(f"{m}.") for m in meant)]
            offered = " or ".join(below[:4] or meant)
            raise InputError(f"--vary: {name} is not a known key. Did you mean {offered}?")
        elif "." not in name and name not in GAP_TYPES and subsystems:
            raise InputError(
                f"--vary: {shown(name)} is neither the path of a key nor a subsystem. "
                + suggest(name, subsystems)
            )
        else:
            raise InputError(f"--vary: {_why_no_limit(path, scenario, known)}")
    return keys


def _why_no_limit(path: str, scenario: Scenario, known: Mapping[str, BudgetKey]) -> str:
    """The cause and the remedy, for a path that is not among the `known` keys."""
    for source in scenario.sources:
        duration = f"{source.path}.duration"
        if f"{path}.".startswith(f"{duration}.") and hasattr(source.duration, "max"):
            kind = name_of(source.duration)
            return (
                f"{duration} has a {kind} distribution, which has no one number that scales it. "
                "Write it as a fixed time, or as a distribution with a mean, a median or a scale. "
                f'Or try some values with "gaptdi sweep --vary {duration}.{kind}.max=...".'
            )
    below = [other for other in known if other.startswith(f"{path}.")]
    if below:
        return f"{path} is not one number. Did you mean {' or '.join(below[:4])}?"
    source_path = ".".join(path.split(".")[:2])
    of_source = [other for other in known if other.startswith(f"{source_path}.")]
    return (
        f"{path} is not a rate, a duration or a life of this scenario that one number sets: a "
        "fixed value, or the mean, median or scale of a distribution. "
        + (suggest(path, of_source or known) if known else "It has none.")
    )


def _keys_of_subsystem(
    name: str, members: Sequence[Source], known: Mapping[str, BudgetKey]
) -> list[BudgetKey]:
    """One key for each source: its duration, or else its rate or its life.

    With just one key, a source's downtime grows about as a common factor on the keys does.
    """
    keys, unvaried = [], []
    for source in members:
        candidates = [key for key in known.values() if key.source == source.key and key.load]
        is_written_as_time = source.rate_per_year is None
        durations = [key for key in candidates if key.quantity == "duration"]
        rates = [k for k in candidates if k.quantity == "rate" and k.inverse == is_written_as_time]
        if durations or rates:
            keys.append((durations or rates)[0])
        else:
            unvaried.append(source)
    if not keys:
        raise InputError(
            f"--vary: in the subsystem {name}, no source has a duration, a rate or a life that "
            "one number above zero sets. Write one as a fixed value, or as a distribution that has "
            "a mean, a median or a scale."
        )
    for source in unvaried:
        caution("not-varied", f"{source.path}, in {name}, stays as it is: {_why_no_key(source)}.")
    return keys


def _why_no_key(source: Source) -> str:
    if source.log:
        return "its gaps come from a file"
    if source.duration == PERMANENT:
        reason = "its outages are permanent"
    elif _scale_of(source.duration):
        reason = "its duration is zero"
    else:
        reason = (
            f"its duration has a {name_of(source.duration)} distribution, with no scale to vary"
        )
    return f"{reason}, and it has no rate or life that one number above zero sets"
