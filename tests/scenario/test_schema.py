"""The JSON Schema of a scenario, under an independent validator and PyYAML's own loader."""

import json

import jsonschema
import pytest
import yaml

import gaptdi
from gaptdi.scenario.document import to_document
from tests.helpers import ROOT, scenario

SHIPPED = {path.stem: path.read_text() for path in (ROOT / "configs").glob("*.yaml")}
PINNED = (ROOT / "tests/data/masks/scenarios.yaml").read_text().split("\n--- # ")[1:]


@pytest.fixture
def validator(run):
    schema = json.loads(run("scenarios --schema").stdout)
    jsonschema.Draft202012Validator.check_schema(schema)
    return jsonschema.Draft202012Validator(schema)


@pytest.mark.parametrize("name", SHIPPED)
def test_a_shipped_scenario_is_accepted_as_written_and_as_stored(validator, name):
    validator.validate(yaml.safe_load(SHIPPED[name]))
    validator.validate(to_document(gaptdi.load_scenario(name)))


def test_the_pinned_scenarios_of_every_key_are_accepted(validator):
    """The schema knows only the standard spelling of a key."""
    documents = {name: yaml.safe_load(text) for name, text in (p.split("\n", 1) for p in PINNED)}
    assert len(documents) > 30
    assert [name for name in documents if not validator.is_valid(documents[name])] == ["spellings"]


def misspellings(keys):
    """The same document, once for each of its keys, with that key misspelt."""
    for key, value in keys.items():
        yield {f"{name}x" if name == key else name: each for name, each in keys.items()}
        if key in ("planned", "unplanned", "windows", "uncertain"):
            for name, entry in value.items():
                yield from (keys | {key: value | {name: wrong}} for wrong in misspellings(entry))
        elif isinstance(value, dict):
            yield from (keys | {key: wrong} for wrong in misspellings(value))


@pytest.mark.parametrize("name", ["operations", "showcase"])
def test_any_misspelt_key_is_refused(validator, name):
    wrong = list(misspellings(yaml.safe_load(SHIPPED[name])))
    assert len(wrong) > 50
    assert [document for document in wrong if validator.is_valid(document)] == []


@pytest.mark.parametrize(
    "text",
    [
        "mission_duration: 4",
        "sampler: fast",
        "realizations: -3",
        "planned: {a: {every: 1 d, duration: 66}}",
        "planned: {a: {every: 1 d, duration: {weibull: {scale: 1 h}}}}",
        "planned: {a: {every: 1 d, duration: 1 h, pick: some}}",
        "flown: {until: 1 d}",
        "requirement: [1]",
        "cautions: [{textx: Few.}]",
        "sources_from: {file: parts.csv, shet: a}",
        "unplanned: {a: {file: log.csv, columns: {strt: Down}}}",
        "extends: baseline\nplanned: {short: {duratoin: 1 s}}",
        "extends: baseline\nplanned: {short: {duration: {uniform: {mn: 1 s}}}}",
    ],
)
def test_the_schema_and_the_reader_both_refuse(validator, text):
    assert not validator.is_valid(yaml.safe_load(text))
    with pytest.raises(gaptdi.InputError):
        scenario(text)


@pytest.mark.parametrize(
    "text",
    [
        "extends: baseline\nplanned: {short: null}",
        "extends: operations\nprotected: null",
        "extends: operations\nunplanned: {safe_mode: {rate_per_year: {gamma: {mean: 2}}}}",
        "extends: operations\nunplanned: {relock: {triggered_by: {probability: 0.2}}}",
        "extends: downlink\ndownlink: {storage: 3 d}",
    ],
)
def test_a_file_that_extends_another_may_leave_out_keys_and_remove_them(validator, text):
    validator.validate(yaml.safe_load(text))
    assert scenario(text).sources


def test_every_key_is_described(validator):
    for mapping in [validator.schema, *validator.schema["$defs"].values()]:
        assert mapping["description"]
        assert all(key["description"] for key in mapping["properties"].values())
