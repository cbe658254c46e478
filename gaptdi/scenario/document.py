"""From what a user wrote to a `Scenario`, and from a `Scenario` back to plain data.

A `Draft` is the YAML as it was written, and a `Document` is plain dicts and lists. Both directions
go through `ScenarioKeys`, which declares each key of a file, and also gives the JSON Schema.
"""

import hashlib
import json
from dataclasses import replace
from typing import Any

from gaptdi.base.errors import InputError
from gaptdi.base.notes import announce, collecting
from gaptdi.core.record import Record
from gaptdi.scenario.cautions import caution_about
from gaptdi.scenario.checks import check_scenario
from gaptdi.scenario.draft import Draft
from gaptdi.scenario.keys import Context, Document, json_schema, read_keys, write_keys
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.scenario_keys import GAP_TYPES, KEYS_OF_A_FILE, Requirement, ScenarioKeys
from gaptdi.scenario.yaml_tree import canonical

_SAME_IN_BOTH = ScenarioKeys.declared().keys() - {"requirement", *GAP_TYPES}
"""The fields that a `Scenario` holds just as `ScenarioKeys` does."""


def read_scenario(draft: Draft, *, silent: bool = False) -> Scenario:
    """Validate a draft. Its notes go into the scenario and, unless `silent`, are announced."""
    root = draft.root
    if not root.value:
        raise InputError(
            f'{root.where} is empty. Start from "gaptdi scenarios baseline > mine.yaml".'
        )
    with collecting(silent=silent) as notes:
        for note in draft.notes:
            announce(note)
        keys = read_keys(ScenarioKeys, root, _context_of(draft))
        scenario = Scenario(
            draft.name,
            keys.planned + keys.unplanned,
            requirement=keys.requirement.duty_cycle,
            requirement_window=keys.requirement.window,
            requirement_confidence=keys.requirement.confidence,
            **{name: getattr(keys, name) for name in _SAME_IN_BOTH},
        )
        if keys.requirements:
            scenario = scenario.judged_by(keys.requirements)
        check_scenario(scenario, keys.nodes)
        caution_about(scenario)
    return replace(scenario, notes=tuple(notes), draft=draft)


def _context_of(draft: Draft) -> Context:
    """Read the mission's start and its length alone, as dates and logs depend on them."""
    needed = ("start", "mission_duration", "sample_rate", "dt")
    entries = draft.root.children(ScenarioKeys.EXAMPLE)
    written = {key: node for key, node in entries.items() if canonical(key) in needed}
    mission = read_keys(ScenarioKeys, replace(draft.root, value=written), Context())
    record = Record.lasting(mission.mission_duration, mission.sample_rate, "mission_duration")
    return Context(mission.start.date, lambda fields: draft.read_log(fields, record, mission.start))


def to_document(scenario: Scenario, *, resolved: bool = True) -> Document:
    """The keys of a scenario as plain data, which read back as the same scenario.

    A default that depends on other keys is spelt out only if the document is `resolved`.
    Left out, it follows when those keys are changed.
    """
    keys = ScenarioKeys(
        requirement=Requirement(
            scenario.requirement, scenario.requirement_window, scenario.requirement_confidence
        ),
        planned=tuple(source for source in scenario.sources if source.is_planned),
        unplanned=tuple(source for source in scenario.sources if not source.is_planned),
        **{name: getattr(scenario, name) for name in _SAME_IN_BOTH},
    )
    document: Document = write_keys(keys)
    if not resolved or scenario.sampler == "lisaglitch":  # that sampler refuses the key jitter
        for source in scenario.sources:
            if source.periodic and source.jitter == source.default_jitter:
                del document[source.gap_type][source.name]["jitter"]
    return document


def scenario_schema() -> Document:
    """The JSON Schema of a whole scenario."""
    return json_schema(ScenarioKeys) | {"title": "gaptdi scenario"}


def file_schema() -> Document:
    """The JSON Schema of a scenario file. One that builds on another file need not be whole."""
    whole = scenario_schema()
    nested = json.loads(json.dumps(whole).replace('"#/$defs/', '"#/else/$defs/'))
    del nested["$schema"]
    builds_on_another = {"anyOf": [{"required": [key]} for key in KEYS_OF_A_FILE]}
    return {**_as_changes(whole), "if": builds_on_another, "else": nested}


def _as_changes(schema: Any) -> Any:
    """The schema of changes to what `schema` describes: any key may be left out, or be null."""
    if not isinstance(schema, dict):
        return list(map(_as_changes, schema)) if isinstance(schema, list) else schema
    demands = ("required", "minProperties", "maxProperties")
    changes = {name: _as_changes(part) for name, part in schema.items() if name not in demands}
    for key, value in changes.get("properties", {}).items():
        described = {"description": value.pop("description")} if "description" in value else {}
        changes["properties"][key] = described | {"anyOf": [value, {"type": "null"}]}
    if isinstance(entry := changes.get("additionalProperties"), dict):
        changes["additionalProperties"] = {"anyOf": [entry, {"type": "null"}]}
    return changes


def value_as_text(value: Any, longest: int = 200) -> str:
    """A value of a document on one line. A long one, such as the rows of a log, is abridged."""
    text = value
    if not isinstance(value, str):
        text = json.dumps(value, ensure_ascii=False, default=str).replace('"', "")
    if len(text) > longest or "\n" in text:
        digest = hashlib.sha256(text.encode(errors="replace")).hexdigest()
        return f"{' '.join(text[:40].split())}... (digest {digest[:8]})"
    return str(text)
