"""The difference of two scenarios gives the second again, both as a file and as `--set`."""

from dataclasses import replace

import pytest

import gaptdi
from gaptdi.io.scenario_files import open_draft
from gaptdi.scenario.draft import extension, settings
from gaptdi.scenario.yaml_writer import to_yaml
from tests.helpers import write

FIRST = """
requirement: 75 %
start: 2035-01-01
windows:
  pass: {every: 1 d, duration: 8 h}
planned:
  a: {every: 3 d, duration: 1 h, during: pass}
  v1.2: {rate_per_year: 5, duration: {uniform: {min: 1 h, max: 2 h}}}
unplanned:
  b: {rate_per_year: 5, duration: 1 h, profile: [[0 yr, 1], [2.5 yr, 2]]}
  c: {triggered_by: a, duration: 1 h, channels: [sci_12, sci_23]}
"""


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("", ""),
        ("every: 3 d", "rate_per_year: 7"),
        (", during: pass", ""),
        ("max: 2 h", "max: 3 h"),
        ("{uniform: {min: 1 h, max: 2 h}}", "{exponential: {mean: 1 h}}"),
        ("{uniform: {min: 1 h, max: 2 h}}", "2 h"),
        ("requirement: 75 %", "requirement: {window: 1 yr}"),
        ("requirement: 75 %", "requirements: {x: 70 %, y: {longest_gap: 7 d}}"),
        ("start: 2035-01-01", "start: {seconds: 100}"),
        ("triggered_by: a", "triggered_by: {source: a, probability: 0.5}"),
        ("{every: 1 d, duration: 8 h}", "{days: Mon-Fri, hours: '09:00-17:00'}"),
        ("[2.5 yr, 2]", "[1 yr, 3], [2.5 yr, 2]"),
        ("sci_12, sci_23", "sci_12"),
        ("  c: {", "  new.name = 'x': {"),
        ("  c: {", "  'no': {description: 'a=b: \"c\" # d', reference: 'null', "),
        ("  c: {", '  c: {description: "two\\nlines é", '),
        ("  v1.2: {rate_per_year: 5, duration: {uniform: {min: 1 h, max: 2 h}}}", ""),
    ],
)
def test_both_forms_give_the_changed_scenario(old, new):
    assert old in FIRST
    first = open_draft(write("first.yaml", FIRST))
    wanted = gaptdi.load_scenario(write("wanted.yaml", FIRST.replace(old, new)))
    keys = extension(first, wanted.draft)
    as_file = gaptdi.load_scenario(write("b.yaml", to_yaml({"extends": "first.yaml", **keys})))
    as_options = gaptdi.load_scenario("first.yaml", set=settings(first, keys))
    assert replace(as_file, name="wanted") == wanted == replace(as_options, name="wanted")
    assert bool(keys) == (old != new)


def test_only_what_differs_is_named():
    first = open_draft(write("first.yaml", FIRST))
    keys = extension(first, first.changed({"planned.v1.2.duration.uniform.max": "3 h"}, "--set"))
    assert settings(first, keys) == ["planned.v1.2.duration.uniform.max=3 h"]


@pytest.mark.parametrize(
    ("key", "mapping", "short_form", "remedy"),
    [
        ("unplanned.c.triggered_by", "{source: a, probability: 0.1}", "b", "source"),
        ("start", "{date: 2035-01-01, seconds: 100}", "2036-01-01", "date"),
    ],
)
def test_a_short_form_that_drops_keys_is_cautioned(key, mapping, short_form, remedy):
    path = write("first.yaml", FIRST)
    plan = gaptdi.load_scenario(path, set=[f"{key}={mapping}", f"{key}={short_form}"])
    assert any(f"set {key}.{remedy}." in note.text for note in plan.notes)


def test_a_mode_may_have_the_name_of_a_key_of_free_text():
    path = write("a.yaml", "unplanned: {u: {modes: {reference: {mtbf: 2 yr, duration: 1 h}}}}")
    whole = gaptdi.load_scenario(path, set="unplanned.u.modes.reference={mtbf: 1 yr, mttr: 1 h}")
    assert whole == gaptdi.load_scenario(path, set="unplanned.u.modes.reference.mtbf=1 yr")
