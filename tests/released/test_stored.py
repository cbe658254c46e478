"""The runs, scenarios and data that earlier releases wrote still open, and give the same masks.

`tests/data/run-v1` is a run of release 1.0. The folder `data/stored` holds what release 1.1 wrote,
by `make_stored.py`.
"""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gaptdi
from tests.helpers import ROOT, snapshot
from tests.released import make_stored


@pytest.fixture
def stored():
    return shutil.copytree(ROOT / "tests/data/run-v1", Path("run"))


def test_format_version_1_opens_and_draws_the_same_masks(stored):
    expected = pd.read_csv(stored / "gaps.csv")
    again = gaptdi.simulate(gaptdi.augment(stored).scenario, masks="all").gaps
    assert len(expected) > 100
    assert again[expected.columns].values.tolist() == expected.values.tolist()


@pytest.mark.parametrize("command", ["augment", "segments", "causes", "export"])
def test_format_version_1_takes_new_results(run, stored, command):
    before = snapshot(stored)
    run(f"{command} {stored}")
    assert before.items() < snapshot(stored).items()
    assert len(list(stored.glob(f"{command}-*/result.json"))) == 1


def test_the_same_scenario_keeps_a_run_of_format_version_1(run, stored):
    home = shutil.move(stored, "results/showcase")
    before = snapshot(home)
    made_by = json.loads(before["run.json"])["command"]
    run(made_by.replace("gaptdi simulate", "augment").replace(" --out run-v1", ""))
    assert before.items() < snapshot(home).items()


@pytest.mark.parametrize(("is_run", "manifest"), [(True, "run.json"), (False, "result.json")])
def test_a_result_takes_the_keywords_that_it_took(tmp_path, is_run, manifest):
    tables = {"summary": {"a": [1]}}
    result = gaptdi.Result(tables, None, tmp_path / "own", {}, is_run=is_run, belongs_to_run=False)
    assert (result.save() / manifest).is_file()


@pytest.fixture
def written_by_1_1():
    """The stored files, in the working folder. The inputs that they were made from are absent."""
    shutil.copytree(make_stored.STORED, ".", dirs_exist_ok=True)


def assert_same_tables(result, folder):
    for name in ("summary", "realizations", "gaps"):
        expected = pd.read_csv(Path(folder, f"{name}.csv"))
        table = pd.read_csv(Path(result, f"{name}.csv"))[expected.columns]
        pd.testing.assert_frame_equal(table, expected, rtol=1e-9, obj=name)


@pytest.mark.parametrize("folder", make_stored.RUNS)
@pytest.mark.usefixtures("written_by_1_1")
def test_a_run_of_1_1_opens_and_draws_the_same_masks(folder):
    scenario = gaptdi.augment(folder).scenario
    assert_same_tables(gaptdi.simulate(scenario, masks="all").save("again"), folder)


@pytest.mark.parametrize("folder", make_stored.RUNS)
@pytest.mark.usefixtures("written_by_1_1")
def test_a_run_of_1_1_is_stored_again_with_every_key_that_it_had(folder):
    again = gaptdi.simulate(gaptdi.augment(folder).scenario).save("again")
    old, new = (json.loads(Path(run, "run.json").read_text()) for run in (folder, again))
    assert set(key_paths(old["scenario"])) <= set(key_paths(new["scenario"]))


def key_paths(document, prefix=""):
    for key, value in document.items():
        yield prefix + key
        if isinstance(value, dict):
            yield from key_paths(value, f"{prefix}{key}.")


@pytest.mark.parametrize("folder", make_stored.RUNS)
@pytest.mark.usefixtures("written_by_1_1")
def test_a_run_of_1_1_takes_new_results(run, folder):
    before = snapshot(folder)
    run(f"causes {folder}")
    assert before.items() < snapshot(folder).items()


@pytest.mark.parametrize("folder", ["fitted", "forecast"])
@pytest.mark.usefixtures("written_by_1_1")
def test_a_scenario_that_1_1_fitted_gives_the_same_masks(run, folder):
    run(f"simulate {folder}/scenario.yaml --realizations 3 --masks all --out again")
    assert_same_tables("again", f"{folder}-run")


@pytest.mark.usefixtures("written_by_1_1")
def test_a_copy_that_1_1_wrote_is_read_with_its_step_and_its_gaps():
    copy = "copy/gappy.npy"
    # Release 1.1 knows its copy by the time of the file, which git does not keep.
    written_at = json.loads(Path(f"{copy}.json").read_text())["gaptdi_applied"]["modified"]
    os.utime(copy, (written_at, written_at))
    recording = gaptdi.read_gaps(copy)
    assert recording.record.dt == 2
    missing = ~np.asarray(gaptdi.mask(recording))
    assert missing.any()
    assert np.array_equal(missing, np.isnan(np.load(copy)))


@pytest.mark.usefixtures("written_by_1_1")
def test_a_run_that_1_1_drew_wrongly_says_so():
    assert "early-rows-moved" in [note.code for note in gaptdi.augment("early-run").cautions]
    assert "early-rows-moved" not in [note.code for note in gaptdi.augment("logged-run").notes]
    assert "follow-ons-as-events" in [
        note.code for note in gaptdi.augment("follow-on-run").cautions
    ]
