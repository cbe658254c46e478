"""Lists the keys of a scenario whose limit `budget` can find, and looks up those in `--vary`.

A scenario is a YAML file of a mission's sources of gaps. A key is named by its path there, such
as `unplanned.safe_mode.duration.lognormal.median`. Its *limit* is the worst value at which enough
missions still keep the required duty cycle. The search for it is in `search.py`.

A key has a limit if it is one number that scales a source's rate, duration or *life* (time to
failure): a fixed value, or the mean, median or scale of a distribution. A duration with none of
those, such as a uniform one, has a key that scales all its parameters, whose value is its mean, and
another for its `max` alone. The downlink has keys for its storage, its rate, and its chances of a
missed pass and of a lost packet. One quantity may have several *spellings*, such as `rate_per_year`
and `every`, and each is a key.

The search works on a key's *load*, which grows as the missions get worse. The load is the value of
a rate or a duration, and the inverse of a period or a life. Times are in hours, and rates are per
year or in FIT (failures per 1e9 hours).
"""

import functools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from gaptdi.base import units
from gaptdi.base.errors import InputError, shown, suggest
from gaptdi.base.notes import caution
from gaptdi.base.units import DAY, FIT, HOUR, YEAR
from gaptdi.io.scenario_files import draft_of
from gaptdi.scenario.distributions import PERMANENT, Distribution, Empirical, Fixed, name_of
from gaptdi.scenario.downlink import RECORDER, Downlink
from gaptdi.scenario.draft import split_key, whole_paths
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.scenario_keys import GAP_TYPES
from gaptdi.scenario.source import Source, SourceKey, duration_key

_MOST_EVENTS = 100_000
"""A rate is raised no further than this many events in a mission, or four times its value."""
_MOST_EVENTS_IN_LOOP = 2_000
"""The same, for a source whose events are simulated one by one, which is slower."""
_MOST_LOST_PACKETS = 500_000
"""The same, for lost packets. After time-delay interferometry they cost a third of four years."""
_RATE_SPELLINGS = ("rate_per_year", "every", "failure_rate", "mtbf")
_DURATION_SPELLINGS = ("duration", "duration_hr", "mttr")
_ONLY_IF_UNPLANNED = ("failure_rate", "mtbf", "mttr")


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
    scaled_distribution: Distribution | None = None
    """A duration's distribution, if no one parameter scales it. It is rewritten for each load."""
    mode: str = ""
    """The failure mode that it belongs to, if its source has modes."""

    def value(self, load: float) -> float:
        """The key's value at a load, in its `unit`."""
        if self.inverse:
            return 1 / load if load else math.inf
        return load

    def text(self, load: float) -> str:
        """That value as it is written in a scenario."""
        # The scale of a distribution may not be zero, nor a period infinite.
        number = units.write_number(float(f"{self.value(max(load, 1e-20)):.15g}"))
        if self.unit in ("FIT", "%", "GB", "kbit/s"):
            return f"{number} {self.unit}"
        return f"{number} h" if self.unit == "h" and not self.path.endswith("_hr") else number

    def change(self, load: float) -> dict[str, object]:
        """The change to a scenario that gives the key this load, by the path of what is set."""
        if self.scaled_distribution is None:
            return {self.path: self.text(load)}
        kind, factor = name_of(self.scaled_distribution), max(load, 1e-20) / self.load
        path = self.path.removesuffix(f".{kind}.max")
        scales_all_parameters = path == self.path

        def written(seconds: float) -> str:
            return units.write_time(float(f"{seconds:.6g}"))

        if isinstance(self.scaled_distribution, Empirical):
            return {
                path: {kind: [written(time * factor) for time in self.scaled_distribution.values]}
            }
        times = self.scaled_distribution.parameters()
        longest = times["max"] * factor
        if scales_all_parameters:
            times = {name: time * factor for name, time in times.items()}
        else:  # the other parameters stay, unless the max falls below them
            times = {name: min(time, longest) for name, time in times.items()} | {"max": longest}
        return {path: {kind: {name: written(time) for name, time in times.items()}}}

    def rounded(self, load: float) -> float:
        """The nearest load that is no heavier, and whose value has five significant digits."""
        value = self.value(load)
        if not 0 < value < math.inf:
            return load
        digits = 4 - math.floor(math.log10(value))
        to_lighter = math.ceil if self.inverse else math.floor
        steps = to_lighter(round(value * 10**digits, 6))
        return self.value(round(steps / 10**digits, digits))

    def format(self, load: float) -> str:
        """That value for people to read: rounded, and in a unit that suits it."""
        unit, factor = readable_unit(self.unit, self.value(load))
        return f"{readable_number(self.value(load) * factor)} {unit}".strip()


def readable_unit(unit: str, *values: float) -> tuple[str, float]:
    """The unit in which to show some values of a key, and the factor that converts them to it."""
    least = min((value for value in values if value > 0), default=1.0)
    if unit != "h":
        return unit, 1.0
    # Each unit, its length in seconds, and the least value that is shown in it.
    choices = (("yr", YEAR, 1), ("d", DAY, 10), ("h", HOUR, 1), ("min", 60.0, 10), ("s", 1.0, 0))
    return next((name, HOUR / size) for name, size, few in choices if least * HOUR >= few * size)


def readable_number(value: float) -> str:
    """Format to four significant digits, or as a whole number where that would take an exponent."""
    return f"{value:,.0f}" if 1000 <= value < 1e9 else f"{value:.4g}"


def budget_keys(scenario: Scenario) -> dict[str, BudgetKey]:
    """Every key of a scenario whose limit can be found, by its path."""
    duration, keys = scenario.mission_duration, []
    for source in scenario.sources:
        for mode in source.failure_modes:
            for list_keys in (_rate_keys, _life_keys, _duration_keys):
                keys += [replace(key, mode=mode.mode) for key in list_keys(mode, duration)]
        if source.switch_over:
            keys += _time_keys(source, "switch_over", source.switch_over, duration)
    keys += _downlink_keys(scenario.downlink, duration) if scenario.downlink else ()
    return {key.path: key for key in keys}


def _downlink_keys(downlink: Downlink, mission_duration: float) -> Iterator[BudgetKey]:
    """The downlink's keys. The storage is in GB if it is written as a size, and else in hours."""

    def key(name: str, unit: str, load: float, heaviest: float, inverse: bool = False) -> BudgetKey:
        path = f"downlink.{name}"
        return BudgetKey(RECORDER.key, name, path, unit, load, max(heaviest, load), inverse)

    is_size = downlink.storage and downlink.storage.bits
    unit, seconds = ("GB", 8e9 / downlink.data_rate) if is_size else ("h", HOUR)
    # The search goes down to one second of storage, since none would be an infinite load, and to
    # a tenth of the rate at which data are made.
    yield key("storage", unit, seconds / max(downlink.storage_seconds, 1), seconds, inverse=True)
    yield key("rate", "kbit/s", 1e3 / downlink.rate, 1e4 / downlink.data_rate, inverse=True)
    yield key("missed", "%", 100 * downlink.missed, 99)
    if downlink.packet_loss:
        packets = mission_duration / downlink.seconds_of(downlink.packet_loss.length)
        probability = downlink.packet_loss.probability
        heaviest = min(max(_MOST_LOST_PACKETS / packets, 4 * probability), 0.99)
        yield key("packet_loss.probability", "", probability, heaviest)


def _scale_of(distribution: Distribution) -> tuple[str, float] | None:
    """The subpath, such as ".lognormal.median", and the value of what scales a distribution."""
    if isinstance(distribution, Fixed):
        return None if distribution == PERMANENT else ("", distribution.value)
    field = next((key for key in ("mean", "median", "scale") if hasattr(distribution, key)), None)
    return (f".{name_of(distribution)}.{field}", getattr(distribution, field)) if field else None


def _rate_keys(source: Source, mission_duration: float) -> Iterator[BudgetKey]:
    """The keys of how often a source's events come: as a rate, or as the period between them."""
    distribution = source.rate_per_year or source.every
    scale = _scale_of(distribution) if distribution else None
    if distribution is None or scale is None:
        return
    subpath, parameter = scale
    rate = YEAR / source.period(0.5)  # per year; the median, if the rate is uncertain
    most_events = _MOST_EVENTS_IN_LOOP if source.needs_event_loop else _MOST_EVENTS
    heaviest = max(most_events / source.unit_count * YEAR / mission_duration, 4 * rate)
    per_hour = HOUR / YEAR
    for name in _spellings(source, _RATE_SPELLINGS, distribution):
        key = functools.partial(BudgetKey, source.key, "rate", f"{source.path}.{name}{subpath}")
        if name in ("rate_per_year", "failure_rate"):
            unit, size = ("FIT", FIT) if name == "failure_rate" else ("per year", 1.0)
            yield key(unit, (parameter if subpath else rate) / size, heaviest / size)
        elif subpath:  # a parameter of the distribution of a period
            yield key("h", HOUR / parameter, HOUR / parameter * heaviest / rate, inverse=True)
        else:  # a fixed period
            yield key("h", rate * per_hour, heaviest * per_hour, inverse=True)


def _spellings(source: Source, names: Sequence[str], distribution: Distribution) -> list[str]:
    """Of the `names` of one quantity, those by which it can be set: first the one that is written.

    A fixed value can be set by any name, and a distribution only by the one that is written.
    """
    written = [name for name in names if name in source.nodes]
    others = [name for name in names if not source.is_planned or name not in _ONLY_IF_UNPLANNED]
    return list(dict.fromkeys([*written, *others])) if isinstance(distribution, Fixed) else written


def _life_keys(source: Source, mission_duration: float) -> Iterator[BudgetKey]:
    scale = _scale_of(source.time_to_failure) if source.time_to_failure else None
    if scale:
        subpath, seconds = scale
        highest_rate = _MOST_EVENTS_IN_LOOP / source.unit_count / mission_duration
        heaviest = HOUR * max(highest_rate, 4 / seconds)
        path = f"{source.path}.time_to_failure{subpath}"
        yield BudgetKey(source.key, "rate", path, "h", HOUR / seconds, heaviest, inverse=True)


def _duration_keys(source: Source, mission_duration: float) -> Iterator[BudgetKey]:
    """The duration of the source's outage, and of each follow-on outage under `then`."""
    for depth, distribution in enumerate(source.durations):
        comes_from_file = depth == 0 and source.log
        if distribution != PERMANENT and not comes_from_file:
            yield from _time_keys(source, duration_key(depth), distribution, mission_duration)


def _time_keys(
    source: Source, quantity: str, distribution: Distribution, mission_duration: float
) -> Iterator[BudgetKey]:
    """The keys of one duration, or of a switch-over to a spare, in each of its spellings."""
    scale = _scale_of(distribution)
    names = [quantity]
    if quantity == "duration":
        names = _spellings(source, _DURATION_SPELLINGS, distribution)
    elif quantity.endswith("duration") and isinstance(distribution, Fixed):
        names.append(f"{quantity}_hr")
    for name in names:
        path = f"{source.path}.{name}"
        if scale is None:
            yield from _bounded_keys(source, quantity, path, distribution, mission_duration)
        else:
            subpath, seconds = scale
            hours, heaviest = seconds / HOUR, max(mission_duration, seconds) / HOUR
            yield BudgetKey(source.key, quantity, path + subpath, "h", hours, heaviest)


def _bounded_keys(
    source: Source, quantity: str, path: str, distribution: Distribution, mission_duration: float
) -> Iterator[BudgetKey]:
    """The keys of a duration that no one parameter scales: the whole of it, and its `max`."""
    seconds = {path: distribution.rough_mean()}
    if hasattr(distribution, "max"):
        seconds[f"{path}.{name_of(distribution)}.max"] = distribution.max
    for key, time in seconds.items():
        if time:
            hours, heaviest = time / HOUR, max(mission_duration, time) / HOUR
            yield BudgetKey(
                source.key, quantity, key, "h", hours, heaviest, scaled_distribution=distribution
            )


def keys_named(names: Iterable[str], scenario: Scenario) -> list[BudgetKey]:
    """The keys that `--vary` names, each by its path or through the subsystem of its source."""
    known, root, keys = budget_keys(scenario), draft_of(scenario).root, []
    subsystems = dict.fromkeys(source.subsystem for source in scenario.sources if source.subsystem)
    for name in names:
        members = [s for s in scenario.sources if s.subsystem.casefold() == name.casefold()]
        path = ".".join(split_key(root, name))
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
        elif meant := whole_paths(root, name):  # it lacks its section, such as "planned."
            below = [key for key in known if any(f"{key}.".startswith(f"{m}.") for m in meant)]
            offered = " or ".join(below[:4] or meant)
            raise InputError(f"--vary: {name} is not a known key. Did you mean {offered}?")
        elif "." not in name and name not in GAP_TYPES and subsystems:
            raise InputError(
                f"--vary: {shown(name)} is neither the path of a key nor a subsystem. "
                + suggest(name, subsystems)
            )
        else:
            raise InputError(f"--vary: {_why_no_limit(path, known)}")
    return keys


def _why_no_limit(path: str, known: Mapping[str, BudgetKey]) -> str:
    """The cause and the remedy, for a path that is not among the `known` keys."""
    below = [other for other in known if other.startswith(f"{path}.")]
    if below:
        return f"{path} is not one number. Did you mean {' or '.join(below[:4])}?"
    source_path = ".".join(path.split(".")[: 1 if path.startswith("downlink.") else 2])
    of_source = [other for other in known if other.startswith(f"{source_path}.")]
    return (
        f"{path} is not a rate, a duration or a life of this scenario that one number sets: a "
        "fixed value, or the mean, median or scale of a distribution. "
        + (suggest(path, of_source or known) if known else "It has none.")
    )


def _keys_of_subsystem(
    name: str, members: Sequence[Source], known: Mapping[str, BudgetKey]
) -> list[BudgetKey]:
    """One key for each source, or each failure mode: its duration, or else its rate or its life.

    A duration that is scaled as a whole is the last choice. With just one key for each source, its
    downtime is about proportional to a common factor on the keys.
    """
    keys, unvaried = [], []
    for source in (mode for member in members for mode in member.failure_modes):
        its_keys = (k for k in known.values() if (k.source, k.mode) == (source.key, source.mode))
        candidates = [key for key in its_keys if key.load and not key.path.endswith("_hr")]
        durations = [key for key in candidates if key.quantity == "duration"]
        rates = [key for key in candidates if key.quantity == "rate"]
        ranked = sorted([*durations, *rates], key=lambda key: key.scaled_distribution is not None)
        if ranked:
            keys.append(ranked[0])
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
    reason = "its outages are permanent" if source.duration == PERMANENT else "its duration is zero"
    return f"{reason}, and it has no rate or life that one number above zero sets"
