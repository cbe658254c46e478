"""Where a result goes, and the notes that go with it."""

import functools
import json
import logging
from pathlib import Path

import pytest

import gaptdi
from tests.helpers import SMALL, scenario, write


def test_a_what_if_on_the_science_leaves_the_run_as_it_is(run):
    run(f"augment {write('small.yaml', SMALL)}")
    run("impact small.yaml --realizations 2 --tone 3mHz")
    assert Path("results/small/augment-X2-order45/summary.csv").exists()


NEVER = SMALL + "  late: {at: 9 d, duration: 1 h}\n"
"""Loading this gives a caution, as the mission is over before the source's only event."""
STUDIES = {
    "simulate": gaptdi.simulate,
    "augment": gaptdi.augment,
    "segments": gaptdi.segments,
    "causes": gaptdi.causes,
    "impact": lambda plan: gaptdi.impact(plan, tone="3 mHz"),
    "sweep": lambda plan: gaptdi.sweep(plan, "order=3,5"),
    "compare": lambda plan: gaptdi.compare(scenario(SMALL), plan),
    "budget": lambda plan: gaptdi.budget(plan, "unplanned.safe.duration", confidence=0.5),
    "optimize": lambda plan: gaptdi.optimize(plan, "planned.long.every=1d..2d", trials=6),
    "sensitivity": gaptdi.sensitivity,
    "risk": lambda plan: gaptdi.risk(plan, max_missions=100),
    "report": lambda plan: gaptdi.make_report(plan, no_science=True),
}


def stored_notes(manifest):
    return tuple(gaptdi.Note(**note) for note in json.loads(Path(manifest).read_text())["notes"])


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.usefixtures("blank_figures")
def test_the_notes_from_loading_a_scenario_are_kept_once_and_stored(name, caplog):
    plan = scenario(NEVER)
    (note,) = plan.notes
    result = STUDIES[name](plan)
    assert result.notes.count(note) == 1 and len(set(result.notes)) == len(result.notes)
    (manifest,) = result.save("out").glob("*.json")
    assert stored_notes(manifest) == result.notes
    assert caplog.messages.count(note.text) == 1


def test_the_notes_of_a_study_are_those_that_it_logs(caplog):
    caplog.set_level(logging.INFO, "gaptdi")
    result = gaptdi.augment(scenario(SMALL), fill_below="10 min")
    assert [(note.level, note.code) for note in result.notes] == [
        ("notice", "tdi-options"),
        ("caution", "filled-gaps-too-long"),
    ]
    logged = [(record.levelname, record.message) for record in caplog.records]
    assert logged == list(zip(["INFO", "WARNING"], (n.text for n in result.notes), strict=True))
    assert gaptdi.augment(scenario(SMALL)).notes == ()


@pytest.mark.parametrize(
    "study", [gaptdi.widen, functools.partial(gaptdi.sweep, "table1", "seed=1")]
)
def test_a_study_with_no_run_keeps_its_notes_too(study):
    assert "filled-gaps-too-long" in [note.code for note in study(fill_below="10 min").notes]


def test_a_command_stores_what_was_noted_before_its_study_began(run):
    line = f"augment --config table1 --config {write('a.yaml', NEVER)} --out out --quiet"
    warnings = run(line).stderr.splitlines()
    notes = stored_notes("out/result.json")
    assert sorted(warnings) == sorted(f"Warning: {note.text}" for note in notes)
    assert "config-repeated" in [note.code for note in notes] and len(notes) == 2


def test_a_run_that_is_saved_beside_a_result_gets_only_the_notes_of_the_scenario():
    plan = scenario(NEVER)
    folder = gaptdi.augment(plan, fill_below="10 min").save()
    assert stored_notes(folder.parent / "run.json") == plan.notes
    assert len(stored_notes(folder / "result.json")) == 3


def test_the_stored_notes_do_not_depend_on_the_number_of_processes(run):
    for jobs in (1, 2):
        run(f"causes {write('a.yaml', NEVER)} --fill-below 10min --jobs {jobs} --out out{jobs}")
    assert stored_notes("out1/result.json") == stored_notes("out2/result.json")


def test_the_notes_of_a_run_come_back_when_it_is_opened(run):
    text = NEVER + "requirement: {duty_cycle: 80 %, confidence: 80 %}"
    run(f"simulate {write('a.yaml', text)} --out run")
    never, doubt = stored_notes("run/run.json")
    assert doubt.code == "open-verdict"
    assert gaptdi.segments("run").notes == (never,)  # the doubt was about another verdict
    assert run("segments run").stderr.count(never.text) == 1


def test_the_notes_from_reading_a_log_belong_to_its_results(run):
    log = write("log.csv", "start_s,end_s\n100,200\n900,1200\n")
    run(f"augment {log} --duration 1000s --out out")
    cautions = [note for note in stored_notes("out/result.json") if note.level == "caution"]
    in_python = gaptdi.augment(gaptdi.read_gaps(log, duration="1000 s")).notes
    assert cautions and cautions == [note for note in in_python if note.level == "caution"]
