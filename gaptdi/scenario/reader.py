"""Reading a whole scenario from the tree, and checking that it makes sense."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from gaptdi.base import limits, units
from gaptdi.base.errors import InputError, choose
from gaptdi.core.record import Record
from gaptdi.scenario.laws import PERMANENT
from gaptdi.scenario.model import GAP_TYPES, SAMPLERS, Scenario, Source
from gaptdi.scenario.sources import Fields, one_of, read_source, time_of
from gaptdi.scenario.tree import Node
from gaptdi.sheets.outage_log import Log

log = logging.getLogger(__name__)

LogLoader = Callable[[Node, Node | None, Record], Log]
"""Gap lists are read further down the flow of data, so the caller hands this in."""

SCENARIO_KEYS = (
    "mission_duration", "sample_rate", "dt", "requirement", "realizations", "seed", "sampler",
    *GAP_TYPES, "protected",
)  # fmt: skip


def read_scenario(root: Node, name: str, load_log: LogLoader, *, warn: bool = True) -> Scenario:
    if not root.value:
        raise InputError(
            f'{root.where} is empty. Start from "gaptdi scenarios baseline > mine.yaml".'
        )
    fields = root.fields(SCENARIO_KEYS, '"mission_duration: 4 yr"')
    scenario = _read_settings(root, fields, Scenario(name))

    def read_log(file: Node, t0: Node | None) -> Log:
        return load_log(file, t0, scenario.record)

    nodes = [
        (gap_type, source_name, node)
        for gap_type in GAP_TYPES
        if gap_type in fields
        for source_name, node in fields[gap_type].children("long: {...}").items()
    ]
    limits.SOURCES.check(len(nodes), root.where, "Combine sources that are alike.")
    if (protected := fields.get("protected")) and protected.value:
        if scenario.sampler == "lisaglitch":
            raise protected.error('is not in lisaglitch. Remove it, or "sampler: lisaglitch".')
        nodes.append(("protected", "protected", protected))

    sources, events = [], 0.0
    for gap_type, source_name, node in nodes:
        source = read_source(node, gap_type, source_name, scenario.sampler, read_log)
        # An uncertain rate is held to the limit far out in its tail, where a large run will go.
        events += source.events(scenario.record.duration, 1 - 1e-9)
        limits.GAPS.check(
            events, node.name, "Lower its rate, or its duration and that law's spread."
        )
        if warn and (oddity := _oddity(source, scenario.mission_duration)):
            log.warning("%s %s", node.name, oddity)
        sources.append(source)
    return replace(
        scenario,
        sources=tuple(source for source in sources if source.gap_type != "protected"),
        protected=next((source for source in sources if source.gap_type == "protected"), None),
    )


def _read_settings(root: Node, fields: Fields, scenario: Scenario) -> Scenario:
    if node := fields.get("mission_duration"):
        scenario = replace(scenario, mission_duration=time_of(node))
    if key := one_of(root, fields, ("sample_rate", "dt")):
        scenario = replace(scenario, sample_rate=_read_rate(fields[key], key))
    blamed = fields.get("mission_duration") or fields.get(key or "") or root
    Record.lasting(scenario.mission_duration, scenario.sample_rate, blamed.name)
    if node := fields.get("requirement"):
        scenario = replace(scenario, requirement=units.parse_share(node.text(), node.name))
    if node := fields.get("realizations"):
        count = units.parse_integer(node.text(), node.name, least=1)
        limits.REALIZATIONS.check(count, node.name, "Ask for fewer.")
        scenario = replace(scenario, realizations=count)
    if node := fields.get("sampler"):
        scenario = replace(scenario, sampler=choose(node.text(), SAMPLERS, node.name))
    if node := fields.get("seed"):
        scenario = replace(scenario, seed=_read_seed(node))
        last = max(map(scenario.seed_of, GAP_TYPES)) + scenario.realizations - 1
        if scenario.sampler == "lisaglitch" and last >= 2**32:
            raise node.error("takes lisaglitch's seeds past 2**32 - 1. Choose a smaller one.")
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


def _oddity(source: Source, mission_duration: float) -> str | None:
    """What is allowed, but more often a slip than a wish."""
    if source.periodic and source.duration != PERMANENT:
        typical, period = source.duration.at(0.5), source.period(0.5)
        if typical > period:
            return (
                f"lasts {units.format_time(typical)}, longer than its period of "
                f"{units.format_time(period)}, so its gaps run into one."
            )
    if source.pick_one and len(source.channels) == 1:
        return "picks from one entry, so each event takes out all of that. List the choices."
    if (
        source.periodic
        and source.first_at is None
        and source.period(0.5) < math.inf
        and source.period(0.5) >= mission_duration * (1 - 1e-9)
    ):
        return (
            "is first due one period in, when the mission is over. Set first_at to have it earlier."
        )
    first = source.first_at if isinstance(source.first_at, float) else 0.0
    if max(first, source.active[0]) >= mission_duration:
        return "begins after the mission has ended, so it makes no gaps."
    if source.at and source.at[-1] >= mission_duration:
        return "has times after the mission's end. They make no gaps."
    return None
