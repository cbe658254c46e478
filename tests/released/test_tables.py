"""Every study gives the tables that earlier releases gave.

`tests/data/released.json` holds digests of the tables of release 1.0, and `data/tables.json` the
numbers of release 1.1, as `make_tables.py` recorded them. If one of these tests fails, mend the
code: stored runs are drawn again from their seed, and users' scripts read these columns.

Two things were wrong in those releases, and their records are newer: the shares of `causes`, which
now lie from 0 to 100%, and the scenario of `budget --together`, whose limits are now rounded.
"""

import hashlib
import json
from pathlib import Path

import pandas as pd
import pytest

from tests.helpers import ROOT, write
from tests.released import make_tables

RELEASED = json.loads((ROOT / "tests/data/released.json").read_text())
RECORDED = json.loads(make_tables.RECORD.read_text())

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


@pytest.mark.parametrize("case", make_tables.CASES)
@pytest.mark.usefixtures("blank_figures")
def test_a_study_gives_the_numbers_that_it_gave(case):
    now, then = make_tables.run_case(make_tables.CASES[case]), RECORDED[case]
    assert now["statuses"] == then["statuses"]
    for header, old_header in zip(now["printed"], then["printed"], strict=True):
        assert header.startswith(old_header)
    assert [name for name in now["files"] if name in then["files"]] == list(then["files"])
    for path, old in then["files"].items():
        new = now["files"][path]
        assert (new.get("settings"), new.get("rows")) == (old.get("settings"), old.get("rows")), (
            path
        )
        old_columns = old.get("columns", {})
        assert list(new.get("columns", {}))[: len(old_columns)] == list(old_columns), path
        for name, cells in old_columns.items():
            assert new["columns"][name] == close_to(cells), f"{name} in {path}"


def close_to(cells):
    """Equal but for the last digits, which depend on the library that does the arithmetic."""
    return [
        pytest.approx(cell, rel=1e-9, abs=1e-12) if isinstance(cell, float) else cell
        for cell in cells
    ]
