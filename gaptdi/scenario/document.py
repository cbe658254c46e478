"""A scenario as plain data in the scenario format, which reads back as the same scenario."""

import dataclasses
import math
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any

import yaml

from gaptdi.base.units import write_time
from gaptdi.scenario.laws import PERMANENT, Empirical, Fixed, Law, name_of
from gaptdi.scenario.model import GAP_TYPES, Scenario, Source
from gaptdi.sheets.outage_log import Log

Document = dict[str, Any]


def to_document(scenario: Scenario) -> Document:
    seed = scenario.seed
    document: Document = {
        "mission_duration": write_time(scenario.mission_duration),
        **_sampling(scenario.sample_rate),
        "requirement": _percent(scenario.requirement),
        "realizations": scenario.realizations,
        "seed": dict(zip(GAP_TYPES, seed, strict=True)) if isinstance(seed, tuple) else seed,
        "sampler": scenario.sampler,
    }
    for source in scenario.sources:
        entry = _source(source)
        if source.periodic and scenario.sampler == "lisaglitch":
            del entry["jitter"]  # lisaglitch fixes it, and refuses the key
        document.setdefault(source.gap_type, {})[source.name] = entry
    if scenario.protected:
        document["protected"] = _source(scenario.protected)
    return document


def to_yaml(scenario: Scenario) -> str:
    return yaml.safe_dump(
        to_document(scenario), sort_keys=False, allow_unicode=True, default_flow_style=None
    )


def _sampling(rate: Fraction) -> Document:
    """Whichever of the rate and the step has a decimal that ends: 4 Hz, but 15 s."""
    if text := _decimal(rate):
        return {"sample_rate": f"{text} Hz"}
    return {"dt": f"{_decimal(1 / rate)} s"}


def _decimal(number: Fraction) -> str | None:
    for places in range(200):
        if (scaled := number * 10**places).denominator == 1:
            return str(Decimal(f"{scaled.numerator}e-{places}"))
    return None


def _percent(share: float) -> str:
    return f"{Decimal(repr(share)).scaleb(2):f} %"


def _plain(number: float) -> float | int:
    return int(number) if number.is_integer() and number < 1e15 else number


def _law(law: Law, quantity: Callable[[float], object]) -> object:
    if law == PERMANENT:
        return "permanent"
    if isinstance(law, Fixed):
        return quantity(law.value)
    name = name_of(law)
    if isinstance(law, Empirical):
        return {name: [quantity(value) for value in law.values]}
    values = dataclasses.asdict(law).items()
    return {name: {k: _plain(v) if k in law.pure_numbers else quantity(v) for k, v in values}}


def _log(log: Log) -> Document:
    return {"name": log.name, "rows": log.as_text()}


def _source(source: Source) -> Document:
    entry: Document = {}
    if source.rate_per_year:
        entry["rate_per_year"] = _law(source.rate_per_year, _plain)
    if source.every:
        entry["every"] = _law(source.every, write_time)
    if source.at is not None:
        entry["at"] = [write_time(time) for time in source.at]
    if source.log:
        entry["file"] = _log(source.log)
    else:
        entry["duration"] = _law(source.duration, write_time)
    if (first := source.first_at) is not None:
        entry["first_at"] = first if isinstance(first, str) else write_time(first)
    if source.periodic or source.jitter.share or source.jitter.seconds:
        share = source.jitter.share
        entry["jitter"] = _percent(share) if share else write_time(source.jitter.seconds)
    if source.channels != ("all",) or source.pick_one:
        entry["channels"] = list(source.channels)
    if source.pick_one:
        entry["pick"] = "one"
    if source.active != (0.0, math.inf):
        edges = zip(("from", "until"), source.active, strict=True)
        entry["active"] = {key: write_time(time) for key, time in edges if math.isfinite(time)}
    if not source.deferrable:
        entry["deferrable"] = False
    parent = entry
    for step in source.then:
        parent["then"] = {
            "probability": step.probability,
            "after": write_time(step.after),
            "duration": _law(step.duration, write_time),
        }
        parent = parent["then"]
    return entry
