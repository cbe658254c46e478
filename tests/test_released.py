"""What release 1.0.0 gave, every later release gives.

`data/released.json` holds digests of that release's tables. If one of these tests fails, mend the
code: stored runs are drawn again from their seed, and users' scripts read these columns.
"""

import hashlib
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import gaptdi
from tests.helpers import ROOT, snapshot, write

RELEASED = json.loads((ROOT / "tests/data/released.json").read_text())

# The keys and forms that no shipped scenario has.
OTHER_KEYS = """
mission_duration: 40 d
dt: 0.5 s
seed: {planned: 5, unplanned: 9}
protected: {at: [3 d, 20 d], duration: {uniform: {min: 1 d, max: 2 d}}}
planned:
  hours: {rate_per_year: {normal: {mean: 90, std: 20}}, duration_hr: 0.7, jitter: 40 %}
  period:
    every: {empirical: [2 d, 3 d]}
    duration: {exponential: {mean: 2 h}}
    active: {from: 5 d}
    then: {duration: 10 min, then: {probability: 0.5, after: 1 h, duration: 1 s}}
  known: {at: [3.5 d, 9 d], jitter: 1 h, duration: 1 h, channels: [sci_12, mpr_31], pick: all}
  logged: {file: log.csv, t0: 1000, channels: [mosa_12], jitter: 5 min}
  last: {every: 39 d, duration: permanent, channels: [ref_21]}
unplanned:
  period: {every: {lognormal: {median: 2 d, sigma: 0.3}}, duration: 20 h}
  phase: {every: 1 d, duration: {weibull: {scale: 1 h, shape: 2}}, active: {from: 2 d, until: 9 d}}
  fatal: {every: 30 d, duration: 1 d, then: {probability: 0.1, duration: permanent}}
  known: {at: 7 d, duration: 0.5 s}
  logged: {file: plain.csv, channels: [sci_12, sci_13], pick: one}
"""
FILES = {
    "other-keys.yaml": OTHER_KEYS,
    "log.csv": "start_s,end_s,channel,source\n2000,3000,,a\n260000,270000.5,tmi_23,b\n",
    "plain.csv": "start_d,duration_h\n1,1\n30,2\n",
}


def digest(path, columns):
    """Of some columns. It leaves out the order of the gaps, and a float's last digits."""
    table = pd.read_csv(path, comment="#")[columns]
    rows = [
        ",".join(f"{round(cell, 9):z.9g}" if isinstance(cell, float) else str(cell) for cell in row)
        for row in table.itertuples(index=False)
    ]
    ordered = sorted(rows) if path.name == "gaps.csv" else rows
    return hashlib.sha256("\n".join(ordered).encode()).hexdigest()[:16]


@pytest.mark.parametrize("line", RELEASED)
@pytest.mark.usefixtures("blank_figures")
def test_a_command_gives_the_tables_that_it_gave(run, line):
    for name, content in FILES.items():
        write(name, content)
    run(line)
    for name, (header, expected) in RELEASED[line].items():
        columns = header.split(",")
        assert pd.read_csv(name, comment="#", nrows=0).columns[: len(columns)].tolist() == columns
        assert digest(Path(name), columns) == expected, name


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
