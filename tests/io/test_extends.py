"""`extends`: a variant is the same scenario as its whole copy."""

from pathlib import Path

import openpyxl
import pytest

import gaptdi
from gaptdi import InputError
from gaptdi.scenario.document import to_document
from tests.helpers import write

BASE = """
requirement: 80 %
realizations: 10
planned:
  antenna: {every: 14 d, duration: {uniform: {min: 1 h, max: 2 h}}, channels: [sci_12, sci_21]}
  Test: {rate_per_year: 3, duration: 1 h}
"""


def keys(config):
    return to_document(gaptdi.load_scenario(config))


@pytest.mark.parametrize(
    ("variant", "changes"),
    [
        ("seed: 4", {"seed": 4}),
        ("Realisations: 5", {"realizations": 5}),
        ("planned: {Test: null}", {"planned.Test": "null"}),
        ("planned: {antenna: {channels: ~}}", {"planned.antenna.channels": "null"}),
        ("planned: {antenna: {channels: [tmi_12]}}", {"planned.antenna.channels": "tmi_12"}),
        ("planned: {antenna: {rate_per_year: 5}}", {"planned.antenna.rate_per_year": 5}),
        (
            "planned: {antenna: {duration: {uniform: {max: 3 h}}}}",
            {"planned.antenna.duration.uniform.max": "3 h"},
        ),
        (
            "planned: {antenna: {duration: {exponential: {mean: 3 h}}}}",
            {"planned.antenna.duration": "{exponential: {mean: 3 h}}"},
        ),
        ("requirement: {window: 1 yr}", {"requirement.window": "1 yr"}),
        ("requirements: {a: 70 %}", {"requirements.a": "70 %"}),
    ],
)
def test_a_variant_is_its_base_with_those_keys_set(variant, changes):
    write("base.yaml", BASE)
    whole = gaptdi.load_scenario("base.yaml", set=changes)
    assert keys(write("variant.yaml", f"extends: base.yaml\n{variant}\n")) == to_document(whole)
    assert to_document(whole) != keys("base.yaml")


@pytest.mark.parametrize(
    "window", ["{file: passes.csv, repeat: 1 d}", "{hours: 09:00-17:00}", "{days: Mon-Fri}"]
)
def test_a_window_of_another_kind_drops_the_keys_of_the_old_kind(window):
    write("passes.csv", "start_h,duration_h\n9,8\n")
    variant = write("variant.yaml", f"extends: operations\nwindows:\n  pass: {window}\n")
    whole = gaptdi.load_scenario(
        "operations", set={"windows.pass": window.replace("passes", f"{Path.cwd()}/passes")}
    )
    assert (
        gaptdi.load_scenario(variant).open_times["pass",].intervals[0].tolist()
        == whole.open_times["pass",].intervals[0].tolist()
    )


def test_paths_start_from_the_file_that_holds_them_and_a_run_needs_none_of_them(run):
    for folder in ("common/logs", "plans"):
        Path(folder).mkdir(parents=True)
    book = openpyxl.Workbook()
    for row in (["start_s", "end_s"], [100, 200]):
        book.active.append(row)
    book.save("common/logs/log.xlsx")
    write("common/a.yaml", "extends: planned\nunplanned: {known: {file: logs/log.xlsx}}")
    write("common/b.yaml", "extends: a.yaml\nrealizations: 3")
    write("plans/c.yaml", "extends: ../common/b.yaml\nplanned: {short: null}")
    scenario = gaptdi.load_scenario("plans/c.yaml")
    assert [source.name for source in scenario.sources] == ["long", "medium", "known"]
    assert scenario.sources[-1].log.end == (200.0,)
    write("whole.yaml", run("scenarios plans/c.yaml --resolved").stdout)
    run("simulate --config plans/c.yaml --out run")
    expected = gaptdi.augment(scenario).rows()
    for path in [*Path("common").rglob("*.*"), Path("plans/c.yaml")]:
        path.unlink()
    assert gaptdi.augment("run").rows() == gaptdi.augment("whole.yaml").rows() == expected


def test_a_shipped_base_finds_its_own_log():
    variant = gaptdi.load_scenario(write("mine.yaml", "extends: showcase\nrealizations: 3"))
    shipped = gaptdi.load_scenario("showcase", realizations=3)
    assert gaptdi.simulate(variant).rows() == gaptdi.simulate(shipped).rows()


@pytest.mark.parametrize(
    ("variant", "words"),
    [
        ("extends: variant.yaml", "line 1: extends leads in a loop"),
        ("extends: other.yaml", "other.yaml, line 1: extends leads in a loop"),
        ("extends: basline", "line 1: extends: .*Did you mean baseline"),
        ("extends: [base.yaml, planned]", "single value"),
        ("extends: broken.yaml", "broken.yaml, line 1: seed"),
        ("extends: base.yaml\nplanned:\n", "line 2: planned is empty. Write null"),
        ("extends: base.yaml\nplanned: {antena: null}", "removes nothing.*antenna"),
        ("extends: base.yaml\nplanned: {antenna: {every: 1 d, at: 3 d}}", "both given"),
        ("extends: base.yaml\nplanned: {antenna: {duration: 1 h, Duration: 2 h}}", "repeats"),
    ],
)
def test_a_fault_is_named_in_the_file_that_has_it(variant, words):
    write("base.yaml", BASE)
    write("other.yaml", "extends: variant.yaml")
    write("broken.yaml", "seed: many")
    with pytest.raises(InputError, match=words):
        gaptdi.load_scenario(write("variant.yaml", variant))


def test_an_option_cannot_set_the_base():
    with pytest.raises(InputError, match="cannot be set here"):
        gaptdi.load_scenario("planned", set={"extends": "baseline"})
