"""The checks of a scenario whose values have each been read: whether they go together.

A scenario that is senseless or too large is refused, with the line of the key at fault, which a
*node* holds. A *source* is one cause of gaps, and source.py describes its keys. Sizes are estimated
without drawing a mission.
"""

import functools
from collections.abc import Collection, Iterable
from datetime import datetime

import numpy as np

from gaptdi.base import limits
from gaptdi.base.errors import shown, suggest
from gaptdi.base.units import format_time
from gaptdi.scenario.dependencies import reachable, sources_named
from gaptdi.scenario.distributions import PERMANENT, Fixed
from gaptdi.scenario.downlink import PASSES, Downlink
from gaptdi.scenario.flown import Flown, choice_of
from gaptdi.scenario.keys import Fields
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.scenario_keys import GAP_TYPES, Factor
from gaptdi.scenario.source import FREE_TEXT_KEYS, NO_STEADY_STATE, RATE_KEYS, Source
from gaptdi.scenario.source_values import STANDARD_SPELLING
from gaptdi.scenario.yaml_tree import Node, canonical

_LISAGLITCH_KEYS = (*RATE_KEYS, "duration", "duration_hr", *FREE_TEXT_KEYS)
"""All the keys that the lisaglitch sampler takes. Protected periods take `at` too."""
_REDUNDANCY_KEYS = ("needs", "standby", "switch_over", "common_cause")
_ONLY_FOR = {
    **dict.fromkeys(("first_at", "jitter", "deferrable", "max_deferral"), "planned"),
    **dict.fromkeys(("profile", "failure_rate", "mtbf", "units", "modes"), "unplanned"),
    **dict.fromkeys(_REDUNDANCY_KEYS, "unplanned"),
}
_NEEDS = {
    "first_at": (RATE_KEYS, "is the first of regular gaps"),
    "jitter": ((*RATE_KEYS, "at", "file"), "moves a scheduled gap"),
    "profile": ((*RATE_KEYS, "modes"), "is a factor on a rate"),
    "reset_by": ((*RATE_KEYS, "time_to_failure", "modes"), "has no clock to set back"),
    "units": ((*RATE_KEYS, "time_to_failure", "modes"), "needs the rate or the life of one unit"),
    **dict.fromkeys(_REDUNDANCY_KEYS, (("units",), "is for a set of several units")),
}
"""Keys that make sense only beside one of some others, with the reason."""


def check_scenario(scenario: Scenario, nodes: Fields) -> None:
    """Run every check. `nodes` are the keys at the top of the file."""
    for source in scenario.drawn_sources:
        _check_source(source)
    if scenario.sampler == "lisaglitch":
        _check_lisaglitch(scenario, nodes)
    for section in nodes.keys() & GAP_TYPES:
        remedy = "Combine sources that are alike."
        limits.SOURCES.check(len(scenario.sources), nodes[section].where, remedy)
    for source in scenario.sources:
        if source.has_units:
            _check_units(source, scenario.flown)
    _check_windows(scenario, nodes)
    _check_dependencies(scenario)
    for factor in scenario.uncertain:
        _check_factor(factor, scenario)
    if scenario.flown:
        _check_flown(scenario.flown, scenario)
    if scenario.downlink:
        _check_passes(scenario.downlink, scenario)
    _check_size(scenario)
    _check_queues(scenario)


def _check_source(source: Source) -> None:
    """The keys of one source must go together, and so must those of its modes and follow-ons."""
    for name, node in source.nodes.items():
        if complaint := _complaint_about(name, source):
            raise node.error(complaint)
    spelling_of: dict[str, str] = {}  # two spellings of a mode's name may give the same path
    for mode in source.failure_modes:
        if (first := spelling_of.setdefault(mode.path, mode.mode)) != mode.mode:
            raise mode.node.error(f"repeats {first}. Rename one of them.")
        for duration, follow_on in zip(mode.durations, mode.then, strict=False):
            if duration == PERMANENT:
                raise follow_on.node.error("cannot follow a permanent failure. Remove it.")
    if source.spares:
        remedy = "Remove it, for spares that never run out."
        limits.GAPS.check(source.spares, source.nodes["spares"].name, remedy)
    if source.pick == "each":
        limits.COPIES.check(source.copies, source.nodes["pick"].name, "List fewer channels.")


def _complaint_about(name: str, source: Source) -> str | None:
    """Why the key `name` does not go with the others of a source, and the remedy."""
    present = {STANDARD_SPELLING.get(other, other) for other in source.nodes}
    is_duration = name in source.spellings_of("duration")
    if source.gap_type == "protected" and name not in (*_LISAGLITCH_KEYS, "at"):
        return "is not for protected periods, which take a duration and their times. Remove it."
    if _ONLY_FOR.get(name, source.gap_type) != source.gap_type:
        return f'is for {_ONLY_FOR[name]} sources. Remove it, or move this to "{_ONLY_FOR[name]}".'
    if name in _NEEDS and not present.intersection(_NEEDS[name][0]):
        return f"{_NEEDS[name][1]}. Use it with {' or '.join(_NEEDS[name][0])}."
    if is_duration and "file" in present:
        return "does not go with file, whose rows have their own. Remove it."
    if (is_duration or name == "then") and "modes" in present:
        return "does not go with modes, each of which has its own. Move it into the modes."
    if name == "jitter" and source.jitter.share and source.duration == PERMANENT:
        return 'is a share of a permanent duration. Write a time, such as "1 d".'
    if name == "max_deferral" and not source.deferrable:
        return 'does not go with "deferrable: false". Keep one of them.'
    if name == "pick" and source.pick != "all" and "channels" not in present:
        return 'has nothing to pick from. Add "channels: [spacecraft_1, ...]".'
    if name == "pick" and source.pick != "all" and source.log and any(source.log.channel):
        return "does not go with a file that names its own channels. Remove it."
    if name in NO_STEADY_STATE and source.initial_state == "steady":
        return 'needs a source that starts up. Remove "initial_state: steady".'
    return None


def _check_lisaglitch(scenario: Scenario, nodes: Fields) -> None:
    for key in ("protected", "uncertain", "downlink", "flown"):
        if key in nodes:
            raise nodes[key].error('is not in lisaglitch. Remove it, or "sampler: lisaglitch".')
    for source in scenario.sources:
        for key, node in source.nodes.items():
            is_scalar = isinstance(node.value, str | None)  # a distribution is a mapping
            is_permanent = key not in FREE_TEXT_KEYS and canonical(str(node.value)) == "permanent"
            if key not in _LISAGLITCH_KEYS or not is_scalar or is_permanent:
                raise node.error(
                    "is more than lisaglitch has: it knows a fixed rate and a fixed duration. "
                    'Remove this, or remove "sampler: lisaglitch".'
                )
    if max(map(scenario.seed_of, GAP_TYPES)) + scenario.realizations > 2**32:
        raise nodes["seed"].error("takes lisaglitch's seeds past 2**32 - 1. Choose a smaller one.")


def _check_units(source: Source, flown: Flown | None) -> None:
    """Refuse a set of units whose keys make no sense together, or whose state is not known."""
    if source.units:
        limits.UNITS.check(source.units, source.nodes["units"].name, "Use fewer.")
    if source.redundant_units < 0:
        raise source.nodes["needs"].error(
            f"is {source.needs}, and units is only {source.units}. Lower needs, or raise units."
        )
    if source.pick_one:
        raise source.nodes["pick"].error(
            'is one, which does not go with units or modes. With "pick: each", every entry of '
            "channels has its own units."
        )
    past = flown.outages.get(source.key, []) if flown else []
    for mode in source.failure_modes:
        if mode.common_cause and mode.wears_out:
            raise mode.nodes["common_cause"].error(
                f"is a share of a constant failure rate, and {mode.path} wears out. Use modes, "
                "and put common_cause in one that has a rate."
            )
        if mode.profile and mode.time_to_failure:
            raise mode.nodes["profile"].error(
                f"is a factor on a rate, and {mode.path} has a life. Put it in a mode with a rate."
            )
        if source.spares is not None and mode.duration == PERMANENT:
            raise source.nodes["spares"].error(
                f"are of no use to {mode.path}, whose failures are permanent. Give it the time "
                'that a replacement takes, or count the spares as units with "standby: cold".'
            )
        if flown and mode.wears_out and (past or source.reset_by):
            raise mode.nodes["time_to_failure"].error(
                "does not go with flown once the units have had an outage, or if they are reset, "
                "as the log does not tell the age of each. Write a failure rate in its place."
            )
    if flown and any(outage.end is None or outage.end > flown.until for outage in past):
        raise flown.node.error(
            f"has an outage of {source.name} that is not over at until, and does not tell which "
            "of its units have failed. Write an until before that outage, or after it."
        )


def _check_windows(scenario: Scenario, nodes: Fields) -> None:
    """Each window that is named must be there, and must open, but not too often."""
    windows = {window.name: window for window in scenario.windows}
    uses = [
        (getattr(user, key), user.nodes[key])
        for user in (*scenario.drawn_modes, *filter(None, [scenario.downlink]))
        for key in ("during", "wait_for")
        if key in user.nodes
    ]
    for names, node in uses:
        _check_window_names(names, windows, node)
    for window in scenario.windows:
        openings = window.most_openings(scenario.record.duration)
        limits.OPENINGS.check(openings, window.node.name, "Open it less often.")
        if (window.days or window.hours) and (scenario.start.date or datetime.min).year == 1:
            remedy = 'Give the mission a date: "start: 2035-01-01".'
            raise window.node.error(f"goes by the calendar. {remedy}")
        if window.exceptions:
            _check_window_names(window.exceptions, windows, window.nodes["except"])
    for name, window in windows.items():
        if name in reachable(name, lambda other: windows[other].exceptions or ()):
            complaint = f"leads back to {name}, which makes a loop. Remove one exception."
            raise window.nodes["except"].error(complaint)
    if uses:
        used = [name for names in {names for names, _ in uses} for name in names]
        _check_total_openings(used, scenario, nodes["windows"])
    for names, node in uses:
        if not (scenario.open_times.get(names) or scenario.open_time(names)).total:
            fault = "are never open together" if len(names) > 1 else "is never open"
            raise node.error(
                f"names {' and '.join(names)}, which {fault} during the mission. "
                "Check the times under windows, and any key except."
            )


def _check_window_names(names: Iterable[str], known: Collection[str], node: Node) -> None:
    for name in names:
        if name not in known:
            remedy = 'Define it first, as in "windows: {pass: {every: 1 d, duration: 8 h}}".'
            hint = suggest(name, known) if known else remedy
            raise node.error(f"is {shown(name)}, which is not a window. {hint}")


def _check_total_openings(used: list[str], scenario: Scenario, node: Node) -> None:
    """Limit the memory. Each list of windows is stored apart, so a name may be `used` twice."""
    windows = {window.name: window for window in scenario.windows}

    @functools.cache
    def openings(name: str) -> float:
        # Each window counts as 1000 at least, which also limits how many exceptions can nest.
        its_openings = max(windows[name].most_openings(scenario.record.duration), 1000)
        return its_openings + sum(map(openings, windows[name].exceptions or ()))

    busiest = sorted(sorted(set(used)), key=openings, reverse=True)
    names = ", ".join(busiest[:5]) + (f" and {len(busiest) - 5} more" if busiest[5:] else "")
    remedy = f"Open some of these less often, or use fewer: {names}."
    limits.ALL_OPENINGS.check(sum(map(openings, used)), node.name, remedy)


def _check_passes(downlink: Downlink, scenario: Scenario) -> None:
    """The passes of a downlink, and its lost packets, must not be too many."""
    remedy = "Open its window less often, or if the link is far too slow raise rate or set storage."
    PASSES.check(len(scenario.passes.opens), downlink.node.name, remedy)
    if downlink.packets:
        losses = scenario.events_of(downlink.packets, 0.5)
        remedy = "Lower its probability, or make the packets longer."
        limits.GAPS.check(losses, downlink.nodes["packet_loss"].name, remedy)


def _check_dependencies(scenario: Scenario) -> None:
    """Each source that another names must be there, and they must not form a loop."""
    sources = scenario.sources
    for source in sources:
        named = [("triggered_by", source.triggered_by.source)] if source.triggered_by else []
        for key, name in [*named, *(("reset_by", name) for name in source.reset_by)]:
            matches = sources_named(name, sources)
            if len(matches) > 1:
                paths = " or ".join(other.path for other in matches)
                complaint = f"names {shown(name)}, which two sources have. Write {paths}."
                raise source.nodes[key].error(complaint)
            if not matches:
                hint = suggest(name, [other.name for other in sources])
                complaint = f"names {shown(name)}, which is not a source. {hint}"
                raise source.nodes[key].error(complaint)
    causes_of = scenario.dependencies.causes_of
    for source in sources:
        upstream = reachable(source.key, causes_of)
        if source.key in upstream:
            causes = [other for other in sources if other.key in upstream]
            loop = [cause.name for cause in causes if source.key in reachable(cause.key, causes_of)]
            who = f"{' and '.join(loop)} trigger or reset each other"
            if len(loop) == 1:
                who = f"{source.name} triggers or resets itself"
            node = source.nodes["reset_by" if source.reset_by else "triggered_by"]
            raise node.error(f"makes a loop: {who}. Remove one of those keys.")


def _check_factor(factor: Factor, scenario: Scenario) -> None:
    holders = (*scenario.drawn_sources, *(mode for mode in scenario.drawn_modes if mode.mode))
    known = [f"{holder.path}.{key}" for holder in holders for key in holder.scalable_keys()]
    nodes = factor.nodes["scales"].items()
    for number, (path, node) in enumerate(zip(factor.scales, nodes, strict=True)):
        if path not in known:
            hint = suggest(path, known) if known else "It has none."
            raise node.error(
                f"has {shown(path)}, which is not a rate, a duration or a life in this "
                f"scenario. {hint}"
            )
        if path in factor.scales[:number]:
            raise node.error(f"has {shown(path)} twice. Keep one.")


def _check_flown(flown: Flown, scenario: Scenario) -> None:
    if flown.until > scenario.record.duration:
        raise flown.nodes["until"].error(
            f"is after the mission's end, {format_time(scenario.record.duration)} in. "
            "Write an earlier time, or a longer mission_duration."
        )
    limits.SOURCES.check(len(scenario.all_sources), flown.node.name, "Group the log's causes.")
    for source in scenario.sources:
        if source.pick != "all" and (source.spares is not None or source.time_to_failure):
            for outage in flown.outages.get(source.key, []):
                if choice_of(source, outage) is None:
                    raise flown.node.error(
                        f"has an outage of {source.name}, {format_time(outage.start)} in, that "
                        "does not say which part failed. Give it a channel: "
                        f"{', '.join(source.channels)}."
                    )


def _check_size(scenario: Scenario) -> None:
    """Refuse a scenario with more events than a mission may have."""
    # An uncertain rate is held to the limit on gaps far out in its tail, where a large run will go.
    extreme, high, gaps = scenario.expected_events(1 - 1e-9), scenario.expected_events(0.999), 0.0
    for source in scenario.drawn_sources:
        key, node = source.key, source.node
        gaps += extreme[key] * len(source.durations)  # an event's outage, and its follow-ons
        if source.every and not isinstance(source.every, Fixed) and not gaps <= limits.GAPS.most:
            raise node.error(
                "has a distribution under every, which draws one period for a whole mission, and "
                "this one gives periods near zero. For the time from one event to the next write "
                'time_to_failure, or for events at random "every: 100 d".'
            )
        remedy = "Lower its rate, or its duration and the spread of that."
        limits.GAPS.check(gaps, node.name, remedy)
        if source.needs_event_loop:
            steps = high[key] + sum(high[other] for other in scenario.dependencies.resets[key])
            remedy = "Lower its rate or that of what resets it, or take it out of its queue."
            limits.EVENTS_IN_LOOP.check(steps, node.name, remedy)


def _check_queues(scenario: Scenario) -> None:
    """Caution against a queue that cannot keep up, and refuse one whose backlog would be too long.

    Its utilisation is the work that arrives over the time that there is for it: for all its sources
    over the mission or, if that is higher, for one source within its windows.
    """
    horizon, events = scenario.record.duration, scenario.expected_events(0.5)
    queues = scenario.dependencies.queues
    for name in queues:
        members = [mode for mode in scenario.drawn_modes if mode.queue == name]
        alike = [other for other in queues if other != name and other.lower() == name.lower()]
        if alike:
            doubt = f"is {shown(name)}, which is another queue than {shown(alike[0])}."
            members[0].nodes["queue"].caution("queues-alike", doubt)
        # A worn part or a unit cannot fail again while it waits, so such events never pile up.
        members = [source for source in members if not (source.time_to_failure or source.has_units)]
        counts = [_arrivals_in_queue(source, events[source.key], scenario) for source in members]
        work = [count * _mean_duration(s) for count, s in zip(counts, members, strict=True)]
        shares = [w / _time_to_serve(s, scenario) for w, s in zip(work, members, strict=True)]
        utilisation = max([sum(work) / horizon, *shares])
        if utilisation >= 1:
            node = members[int(np.argmax(work))].nodes["queue"]
            trouble = (
                f"is {shown(name)}, which can never keep up: its sources bring "
                f"{utilisation:.3g} times the work that it has time for"
            )
            remedy = "Lower a rate or a duration, or use a second queue."
            backlog = sum(counts) * (1 - 1 / utilisation)  # on average, at the mission's end
            if backlog > limits.WAITING.most / 2:
                raise node.error(f"{trouble}. {remedy}")
            doubt = f"{trouble}, so the wait grows all through the mission. {remedy}"
            node.caution("queue-overloaded", doubt)


def _mean_duration(source: Source) -> float:
    if source.log:
        return (sum(source.log.end) - sum(source.log.start)) / max(len(source.log.start), 1)
    return 0.0 if source.duration == PERMANENT else source.duration.rough_mean()


def _arrivals_in_queue(source: Source, drawn: float, scenario: Scenario) -> float:
    """About how many events reach the queue. They are `drawn` at the peak rate, then thinned."""
    horizon, profile = scenario.record.duration, source.profile
    if source.during and not source.is_planned:
        drawn *= scenario.open_times[source.during].total / horizon
    if profile and profile.peak_factor:
        drawn *= profile.factor_at(np.linspace(0, horizon, 2001)).mean() / profile.peak_factor
    return drawn if source.spares is None else min(drawn, source.spares * len(source.choices))


def _time_to_serve(source: Source, scenario: Scenario) -> float:
    """The seconds that are there for a source's work: its windows, and the overrun of each."""
    open_time = scenario.open_times.get(source.during if source.is_planned else source.wait_for)
    if open_time is None:
        return scenario.record.duration
    return open_time.total + open_time.count * _mean_duration(source)
