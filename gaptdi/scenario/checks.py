"""The checks that need the whole scenario.

A senseless scenario is refused. What is allowed, but is more often a mistake than a wish, gets a
caution. Every message begins with the line of the key that it is about.
"""

import math
from dataclasses import dataclass

import numpy as np

from gaptdi.base import limits
from gaptdi.base.errors import shown, suggest
from gaptdi.base.notes import caution, notice
from gaptdi.base.units import format_time
from gaptdi.scenario.dependencies import reachable, sources_named
from gaptdi.scenario.distributions import PERMANENT, Fixed
from gaptdi.scenario.flown import Flown, choice_of
from gaptdi.scenario.keys import Fields
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.scenario_keys import GAP_TYPES, Factor
from gaptdi.scenario.source import LISAGLITCH_KEYS, Source
from gaptdi.scenario.yaml_tree import Node, canonical

_NOTICEABLE_SHARE = 1e-3
"""An initial state that moves the duty cycle by more than this gets a notice."""


@dataclass(frozen=True)
class _Places:
    """Finds where things are written, from the `fields` at the top of the file."""

    fields: Fields

    def entry(self, section: str, name: str) -> Node:
        node = self.fields[section]
        return node if section == "protected" else node.children("")[name]

    def of(self, source: Source, key: str = "") -> Node:
        node = self.entry(*source.key)
        return Source.fields_of(node)[key] if key else node


def check_scenario(scenario: Scenario, fields: Fields) -> None:
    """Run every check. `fields` are the keys at the top of the file."""
    places = _Places(fields)
    if scenario.sampler == "lisaglitch":
        _check_lisaglitch(scenario, places)
    for section in fields.keys() & GAP_TYPES:
        remedy = "Combine sources that are alike."
        limits.SOURCES.check(len(scenario.sources), fields[section].where, remedy)
    _check_windows(scenario, places)
    _check_dependencies(scenario, places)
    for factor in scenario.uncertain:
        _check_factor(factor, scenario, places)
    if scenario.flown:
        _check_flown(scenario.flown, scenario, fields["flown"])
    _check_size(scenario, places)
    for source in scenario.drawn_sources:
        for code, doubt in _doubts_about(source, scenario):
            caution(code, f"{places.of(source).name} {doubt}")
        _explain_initial_state(source, scenario, places)
    _check_queues(scenario, places)


def _check_lisaglitch(scenario: Scenario, places: _Places) -> None:
    for key in ("protected", "uncertain", "flown"):
        if key in places.fields:
            raise places.fields[key].error(
                'is not in lisaglitch. Remove it, or "sampler: lisaglitch".'
            )
    for source in scenario.sources:
        for key, node in Source.fields_of(places.of(source)).items():
            is_fixed = (
                isinstance(node.value, str | None) and canonical(node.value or "") != "permanent"
            )
            if key not in LISAGLITCH_KEYS or not is_fixed:
                raise node.error(
                    "is more than lisaglitch has: it knows a fixed rate and a fixed duration. "
                    'Remove this, or remove "sampler: lisaglitch".'
                )
    if max(map(scenario.seed_of, GAP_TYPES)) + scenario.realizations > 2**32:
        raise places.fields["seed"].error(
            "takes lisaglitch's seeds past 2**32 - 1. Choose a smaller one."
        )


def _check_windows(scenario: Scenario, places: _Places) -> None:
    for window in scenario.windows:
        if window.every:
            place = places.entry("windows", window.name).name
            openings = scenario.record.duration / window.every
            limits.OPENINGS.check(openings, place, "Open it less often.")
            if window.duration >= window.every:
                doubt = "is open for as long as its period, so it never closes."
                caution("window-never-closes", f"{place} {doubt}")
    known = [window.name for window in scenario.windows]
    uses = [(s, key, getattr(s, key)) for s in scenario.sources for key in ("during", "wait_for")]
    for source, key, names in uses:
        for name in names:
            if name not in known:
                remedy = 'Define it first, as in "windows: {pass: {every: 1 d, duration: 8 h}}".'
                hint = suggest(name, known) if known else remedy
                raise places.of(source, key).error(
                    f"is {shown(name)}, which is not a window. {hint}"
                )
    for source, key, names in uses:
        if names and not scenario.open_times[names].total:
            fault = "are never open together" if len(names) > 1 else "is never open"
            raise places.of(source, key).error(
                f"names {' and '.join(names)}, which {fault} during the mission. "
                "Check first_at and duration under windows."
            )


def _check_dependencies(scenario: Scenario, places: _Places) -> None:
    """Each source that another names must be there, and they must not form a loop."""
    sources = scenario.sources
    for source in sources:
        named = [("triggered_by", source.triggered_by.source)] if source.triggered_by else []
        for key, name in [*named, *(("reset_by", name) for name in source.reset_by)]:
            matches = sources_named(name, sources)
            if len(matches) > 1:
                paths = " or ".join(other.path for other in matches)
                complaint = f"names {shown(name)}, which two sources have. Write {paths}."
                raise places.of(source, key).error(complaint)
            if not matches:
                hint = suggest(name, [other.name for other in sources])
                complaint = f"names {shown(name)}, which is not a source. {hint}"
                raise places.of(source, key).error(complaint)
    causes_of = scenario.dependencies.causes_of
    for source in sources:
        upstream = reachable(source.key, causes_of)
        if source.key in upstream:
            loop = [
                other.name
                for other in sources
                if other.key in upstream and source.key in reachable(other.key, causes_of)
            ]
            who = f"{' and '.join(loop)} trigger or reset each other"
            if len(loop) == 1:
                who = f"{source.name} triggers or resets itself"
            node = places.of(source, "reset_by" if source.reset_by else "triggered_by")
            raise node.error(f"makes a loop: {who}. Remove one of those keys.")


def _check_factor(factor: Factor, scenario: Scenario, places: _Places) -> None:
    known = [f"{s.path}.{key}" for s in scenario.drawn_sources for key in s.scalable_keys()]
    nodes = Factor.fields_of(places.entry("uncertain", factor.name))["scales"].items()
    for number, (path, node) in enumerate(zip(factor.scales, nodes, strict=True)):
        if path not in known:
            hint = suggest(path, known) if known else "It has none."
            raise node.error(
                f"has {shown(path)}, which is not a rate, a duration or a life in this "
                f"scenario. {hint}"
            )
        if path in factor.scales[:number]:
            raise node.error(f"has {shown(path)} twice. Keep one.")


def _check_flown(flown: Flown, scenario: Scenario, node: Node) -> None:
    if flown.until > scenario.record.duration:
        raise Flown.fields_of(node)["until"].error(
            f"is after the mission's end, {format_time(scenario.record.duration)} in. "
            "Write an earlier time, or a longer mission_duration."
        )
    limits.SOURCES.check(len(scenario.all_sources), node.name, "Group the log's causes.")
    later = sum(start >= flown.until for start in flown.log.start)
    if later:
        doubt = f"has {later} rows that start at or after until. They are not used."
        caution("rows-after-until", f"{node.name} {doubt}")
    unknown = [source for source in flown.others if source.key in flown.outages]
    if unknown and scenario.sources:
        names = ", ".join(source.name for source in unknown[:5])
        caution(
            "cause-not-forecast",
            f"{node.name} has causes that are no source of the scenario: {names}"
            f"{' and others' if unknown[5:] else ''}. They count in the past, and are not "
            "forecast.",
        )
    for source in unknown:
        if any(outage.end is None for outage in flown.outages[source.key]):
            caution(
                "open-outage-cut",
                f"{node.name} has an outage of {source.name} with no end, and no source gives its "
                "duration. It ends at until.",
            )
    for source in scenario.sources:
        if source.pick != "all" and (source.spares is not None or source.time_to_failure):
            for outage in flown.outages.get(source.key, []):
                if choice_of(source, outage) is None:
                    raise node.error(
                        f"has an outage of {source.name}, {format_time(outage.start)} in, that "
                        "does not say which part failed. Give it a channel: "
                        f"{', '.join(source.channels)}."
                    )


def _check_size(scenario: Scenario, places: _Places) -> None:
    """Refuse a scenario with more events than a mission may have."""
    # An uncertain rate is held to the limit far out in its tail, where a large run will go.
    most, likely, total = scenario.expected_events(1 - 1e-9), scenario.expected_events(0.999), 0.0
    for source in scenario.drawn_sources:
        key, node = source.key, places.of(source)
        total += most[key] * len(source.durations)
        if source.every and not isinstance(source.every, Fixed) and not total <= limits.GAPS.most:
            raise node.error(
                "has a distribution under every, which draws one period for a whole mission, and "
                "this one gives periods near zero. For the time from one event to the next write "
                'time_to_failure, or for events at random "every: 100 d".'
            )
        limits.GAPS.check(
            total, node.name, "Lower its rate, or its duration and the spread of that."
        )
        if source.is_stepped:
            steps = likely[key] + sum(likely[other] for other in scenario.dependencies.resets[key])
            remedy = "Lower its rate or that of what resets it, or take it out of its queue."
            limits.STEPPED_EVENTS.check(steps, node.name, remedy)


def _doubts_about(source: Source, scenario: Scenario) -> list[tuple[str, str]]:
    """The code and the text of each caution about one source."""
    horizon, typical, period = scenario.record.duration, source.duration.at(0.5), source.period(0.5)
    first_at = source.first_at if isinstance(source.first_at, float) else 0.0
    life = source.time_to_failure
    doubts = [
        (
            source.periodic and period < typical < math.inf,
            "gaps-run-together",
            f"lasts {format_time(typical)}, longer than its period of {format_time(period)}, so "
            "its gaps run into one.",
        ),
        (
            source.periodic
            and source.first_at is None
            and horizon * (1 - 1e-9) <= period < math.inf,
            "source-never-occurs",
            "is first due one period in, when the mission is over. Set first_at to be earlier.",
        ),
        (
            max(first_at, source.active[0]) >= horizon,
            "source-never-occurs",
            "begins after the mission has ended, so it makes no gaps.",
        ),
        (
            life and life.at(1e-12) >= horizon,
            "source-never-occurs",
            "has a life that, as written, outlasts the mission, so it never fails. For a life of "
            "some length on average, write a distribution, as in {exponential: {mean: 10 yr}}.",
        ),
        (
            source.at and source.at[-1] >= horizon,
            "times-after-mission",
            "has times after the mission's end. They make no gaps.",
        ),
        (
            source.every and not source.is_planned and not isinstance(source.every, Fixed),
            "distribution-under-every",
            "has a distribution under every, which draws one Poisson rate for each mission. For "
            "the life of a part write time_to_failure, and for an uncertain rate rate_per_year.",
        ),
        (
            source.pick_one and len(source.channels) == 1,
            "key-without-effect",
            "picks from one entry, so each event takes out all of that. List the choices.",
        ),
        (
            source.max_deferral is not None and not scenario.protected,
            "key-without-effect",
            "has a max_deferral that has no effect, as there are no protected periods.",
        ),
    ]
    return [(code, text) for applies, code, text in doubts if applies]


def _explain_initial_state(source: Source, scenario: Scenario, places: _Places) -> None:
    """Say so if another key has changed the default initial state, and that matters."""
    if source.initial_state or source.starts_steady or source.process != "poisson":
        return
    if scenario.flown or source.active[0] or source.duration == PERMANENT:
        return
    # Outages that are under way at the start take rate * duration**2 / 2 seconds, on average.
    horizon = scenario.record.duration
    duration = min(source.duration.rough_mean(), horizon)
    if source.copies * duration**2 / 2 > _NOTICEABLE_SHARE * horizon * source.period(0.5):
        notice(
            "initial-state",
            f"{places.of(source).name} starts the mission up, as it has keys of operations. "
            "Without those, an outage could be under way at the start: see the key initial_state.",
        )


def _check_queues(scenario: Scenario, places: _Places) -> None:
    """Caution against a queue whose utilisation is 1 or more, and refuse one far above that."""
    horizon, events = scenario.record.duration, scenario.expected_events(0.5)
    queues = scenario.dependencies.queues
    for name in queues:
        members = [source for source in scenario.sources if source.queue == name]
        alike = [other for other in queues if other != name and other.lower() == name.lower()]
        if alike:
            doubt = f"is {shown(name)}, which is another queue than {shown(alike[0])}."
            caution("queues-alike", f"{places.of(members[0], 'queue').name} {doubt}")
        # A worn part cannot fail again while it waits, so such events never pile up.
        members = [source for source in members if not source.time_to_failure]
        counts = [_arrivals_in_queue(source, events[source.key], scenario) for source in members]
        work = [count * _mean_duration(s) for count, s in zip(counts, members, strict=True)]
        shares = [w / _time_to_serve(s, scenario) for w, s in zip(work, members, strict=True)]
        utilisation = max([sum(work) / horizon, *shares])
        if utilisation >= 1:
            node = places.of(members[int(np.argmax(work))], "queue")
            trouble = (
                f"is {shown(name)}, which can never keep up: its sources bring "
                f"{utilisation:.3g} times the work that it has time for"
            )
            remedy = "Lower a rate or a duration, or use a second queue."
            if sum(counts) * (1 - 1 / utilisation) > limits.WAITING.most / 2:
                raise node.error(f"{trouble}. {remedy}")
            doubt = f"{trouble}, so the wait grows all through the mission. {remedy}"
            caution("queue-overloaded", f"{node.name} {doubt}")


def _mean_duration(source: Source) -> float:
    if source.log:
        return (sum(source.log.end) - sum(source.log.start)) / max(len(source.log.start), 1)
    return 0.0 if source.duration == PERMANENT else source.duration.rough_mean()


def _arrivals_in_queue(source: Source, drawn: float, scenario: Scenario) -> float:
    """About how many of the events that are `drawn` reach the queue."""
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
