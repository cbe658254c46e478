"""A scenario as plain data in the scenario format, which reads back as the same scenario."""

import hashlib
import json
from decimal import Decimal
from fractions import Fraction
from typing import Any

import yaml

from gaptdi.base.units import write_time
from gaptdi.scenario.model import GAP_TYPES, Scenario
from gaptdi.scenario.processes.periodic import default_jitter
from gaptdi.scenario.source_keys import write_source
from gaptdi.scenario.values import Document, write_percent


def to_document(scenario: Scenario, *, resolved: bool = True) -> Document:
    """The keys of a scenario.

    A default that depends on other keys is spelt out only if the document is `resolved`.
    Left out, it follows when those keys are changed.
    """
    seed = scenario.seed
    notes = {"description": scenario.description, "reference": scenario.reference}
    document: Document = {key: text for key, text in notes.items() if text}
    if scenario.start.write():
        document["start"] = scenario.start.write()
    document |= {
        "mission_duration": write_time(scenario.mission_duration),
        **_sampling(scenario.sample_rate),
        "requirement": _requirement(scenario),
        "realizations": scenario.realizations,
        "seed": dict(zip(GAP_TYPES, seed, strict=True)) if isinstance(seed, tuple) else seed,
        "sampler": scenario.sampler,
    }
    if scenario.windows:
        document["windows"] = {window.name: window.write() for window in scenario.windows}
    for source in scenario.sources:
        keys = write_source(source)
        is_default = source.periodic and source.jitter == default_jitter(source.duration)
        if is_default and (not resolved or scenario.sampler == "lisaglitch"):
            del keys["jitter"]  # lisaglitch fixes it, and refuses the key
        document.setdefault(source.gap_type, {})[source.name] = keys
    if scenario.protected:
        document["protected"] = write_source(scenario.protected)
    if scenario.uncertain:
        document["uncertain"] = {factor.name: factor.write() for factor in scenario.uncertain}
    if scenario.flown:
        document["flown"] = scenario.flown.write()
    return document


def to_yaml(scenario: Scenario) -> str:
    """The text of a scenario file."""
    return yaml.safe_dump(
        to_document(scenario), sort_keys=False, allow_unicode=True, default_flow_style=None
    )


def value_as_text(value: Any) -> str:
    """A value as a scenario has it. A long one, such as the rows of a log, is abridged."""
    text = value
    if not isinstance(value, str):
        text = json.dumps(value, ensure_ascii=False, default=str).replace('"', "")
    if len(text) > 200 or "\n" in text:
        digest = hashlib.sha256(text.encode(errors="replace")).hexdigest()
        return f"{' '.join(text[:40].split())}... (digest {digest[:8]})"
    return str(text)


def _requirement(scenario: Scenario) -> Document | str:
    keys = {"duty_cycle": write_percent(scenario.requirement)}
    if scenario.requirement_window:
        keys["window"] = write_time(scenario.requirement_window)
    if scenario.requirement_confidence:
        keys["confidence"] = write_percent(scenario.requirement_confidence)
    return keys if len(keys) > 1 else keys["duty_cycle"]


def _sampling(rate: Fraction) -> Document:
    """Whichever of the rate and the step has a decimal that ends: 4 Hz, but 15 s."""
    if _decimal(rate):
        return {"sample_rate": f"{_decimal(rate)} Hz"}
    return {"dt": f"{_decimal(1 / rate)} s"}


def _decimal(number: Fraction) -> str | None:
    for places in range(200):
        scaled = number * 10**places
        if scaled.denominator == 1:
            return str(Decimal(f"{scaled.numerator}e-{places}"))
    return None
