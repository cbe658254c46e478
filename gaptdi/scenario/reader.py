"""Reading a whole scenario from the tree."""

from dataclasses import replace
from fractions import Fraction

from gaptdi.base import limits, units
from gaptdi.base.errors import InputError, choose
from gaptdi.core.record import Record
from gaptdi.scenario import checks
from gaptdi.scenario.calendar import Start
from gaptdi.scenario.flown import Flown
from gaptdi.scenario.model import GAP_TYPES, SAMPLERS, Scenario
from gaptdi.scenario.reading import Context, LogLoader
from gaptdi.scenario.source import SourceKey
from gaptdi.scenario.source_keys import read_source
from gaptdi.scenario.tree import Node
from gaptdi.scenario.uncertain import Factor
from gaptdi.scenario.values import Fields, note_of, one_of, share_of, time_of
from gaptdi.scenario.windows import Window

SCENARIO_KEYS = (
    "description", "reference", "start", "mission_duration", "sample_rate", "dt", "requirement",
    "realizations", "seed", "sampler", "windows", *GAP_TYPES, "protected", "uncertain", "flown",
)  # fmt: skip

_LAST_YEAR = 9000


def read_scenario(root: Node, name: str, load_log: LogLoader, *, warn: bool = True) -> Scenario:
    """Read a scenario, and check that it makes sense."""
    if not root.value:
        raise InputError(
            f'{root.where} is empty. Start from "gaptdi scenarios baseline > mine.yaml".'
        )
    fields = root.fields(SCENARIO_KEYS, '"mission_duration: 4 yr"')
    scenario = _read_mission(root, fields, Scenario(name))
    scenario = _read_sampling(fields, _read_requirement(fields.get("requirement"), scenario))
    sections = {key: node for key, node in fields.items() if node.value}
    if scenario.sampler == "lisaglitch":
        for key in ("protected", "uncertain", "flown"):
            if key in sections:
                raise fields[key].error(
                    'is not in lisaglitch. Remove it, or "sampler: lisaglitch".'
                )

    context = Context(replace(scenario.record, t0=0.0), scenario.start, load_log, warn)
    windows = {
        name: Window.read(name, node, context)
        for name, node in _named(sections.get("windows"), "pass: {...}").items()
    }
    context = replace(context, windows=windows)
    nodes = _source_nodes(root, fields)
    every = [read_source(node, *key, scenario.sampler, context) for key, node in nodes.items()]
    sources = tuple(source for source in every if source.gap_type != "protected")
    checks.check_names(sources, nodes)
    factors = _named(sections.get("uncertain"), "recovery: {...}")
    scenario = replace(
        scenario,
        windows=tuple(windows.values()),
        sources=sources,
        protected=next((source for source in every if source.gap_type == "protected"), None),
        uncertain=tuple(Factor.read(name, node, every) for name, node in factors.items()),
        flown=Flown.read(sections["flown"], context, sources) if "flown" in sections else None,
    )
    checks.check_size(scenario, nodes)
    checks.check_queues(scenario, nodes, context)
    checks.warn_of_idle_keys(scenario, nodes, context)
    return scenario


def _named(section: Node | None, example: str) -> dict[str, Node]:
    if section is None:
        return {}
    children = section.children(example)
    limits.NAMED_THINGS.check(len(children), section.name, "Use fewer.")
    return children


def _source_nodes(root: Node, fields: Fields) -> dict[SourceKey, Node]:
    nodes = {
        (gap_type, name): node
        for gap_type in GAP_TYPES
        if gap_type in fields
        for name, node in fields[gap_type].children("long: {...}").items()
    }
    limits.SOURCES.check(len(nodes), root.where, "Combine sources that are alike.")
    if "protected" in fields and fields["protected"].value:
        nodes["protected", "protected"] = fields["protected"]
    return nodes


def _read_mission(root: Node, fields: Fields, scenario: Scenario) -> Scenario:
    """Its notes, and the keys that set its record."""
    notes = note_of(fields.get("description")), note_of(fields.get("reference"))
    scenario = replace(scenario, description=notes[0], reference=notes[1])
    if "mission_duration" in fields:
        scenario = replace(scenario, mission_duration=time_of(fields["mission_duration"]))
    key = one_of(root, fields, ("sample_rate", "dt"))
    if key:
        scenario = replace(scenario, sample_rate=_read_rate(fields[key], key))
    blamed = fields.get("mission_duration") or fields.get(key or "") or root
    Record.lasting(scenario.mission_duration, scenario.sample_rate, blamed.name)
    if "start" in fields:
        start = Start.read(fields["start"])
        if abs(start.seconds or 0.0) * scenario.sample_rate > limits.SAMPLES.most:
            raise fields["start"].error("is out of range. Check its unit, which is seconds.")
        if start.date and start.date.year + scenario.mission_duration / units.YEAR > _LAST_YEAR:
            raise fields["start"].error(f"takes the mission past the year {_LAST_YEAR}. Check it.")
        scenario = replace(scenario, start=start)
    return scenario


def _read_requirement(node: Node | None, scenario: Scenario) -> Scenario:
    if node is None:
        return scenario
    if not isinstance(node.value, dict):
        return replace(scenario, requirement=share_of(node))
    fields = node.fields(("duty_cycle", "window", "confidence"), "")
    if "duty_cycle" in fields:
        scenario = replace(scenario, requirement=share_of(fields["duty_cycle"]))
    if "window" in fields:
        window = time_of(fields["window"])
        if not 0 < window <= scenario.mission_duration:
            raise fields["window"].error(
                f"is {units.format_time(window)}. Make it longer than zero, and no longer than "
                f"the mission's {units.format_time(scenario.mission_duration)}."
            )
        scenario = replace(scenario, requirement_window=window)
    if "confidence" in fields:
        confidence = share_of(fields["confidence"])
        if not 0 < confidence < 1:
            raise fields["confidence"].error(
                'must be above 0 % and below 100 %. Write it like "90 %".'
            )
        scenario = replace(scenario, requirement_confidence=confidence)
    return scenario


def _read_sampling(fields: Fields, scenario: Scenario) -> Scenario:
    if "realizations" in fields:
        node = fields["realizations"]
        count = units.parse_integer(node.text(), node.name, least=1)
        limits.REALIZATIONS.check(count, node.name, "Ask for fewer.")
        scenario = replace(scenario, realizations=count)
    if "sampler" in fields:
        node = fields["sampler"]
        scenario = replace(scenario, sampler=choose(node.text(), SAMPLERS, node.name))
    if "seed" in fields:
        scenario = replace(scenario, seed=_read_seed(fields["seed"]))
        last = max(map(scenario.seed_of, GAP_TYPES)) + scenario.realizations - 1
        if scenario.sampler == "lisaglitch" and last >= 2**32:
            raise fields["seed"].error(
                "takes lisaglitch's seeds past 2**32 - 1. Choose a smaller one."
            )
    return scenario


def _read_rate(node: Node, key: str) -> Fraction:
    if key == "sample_rate":
        return units.parse_sample_rate(node.text(), node.name)
    step = units.parse_exact_time(node.text(), node.name)
    if not step:
        raise node.error('is zero. Write the time between samples, such as "0.25 s".')
    return 1 / step


def _read_seed(node: Node) -> int | tuple[int, int]:
    if not isinstance(node.value, dict):
        return units.parse_integer(node.text(), node.name)
    fields = node.fields(GAP_TYPES, "")
    for gap_type in GAP_TYPES:
        one_of(node, fields, (gap_type,), "it: {planned: 0, unplanned: 1}")
    planned, unplanned = (units.parse_integer(fields[t].text(), fields[t].name) for t in GAP_TYPES)
    return planned, unplanned
