"""Record the tables of every study, for `test_tables.py` to compare with later releases.

`data/tables.json` was made by this script, with the package of commit 4b550af (release 1.1):

    PYTHONPATH=CHECKOUT_OF_THAT_COMMIT python -P tests/released/make_tables.py

Each case is a few commands, which run in an empty folder that holds a copy of `inputs/`. For each
file that they write, the record has its path, and for a table or an array also its numbers.
"""

import contextlib
import json
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from click.testing import CliRunner

from gaptdi.cli.main import cli

HERE = Path(__file__).resolve().parent
RECORD = HERE / "data/tables.json"
ROWS_KEPT = 6
PROSE_COLUMNS = {"note", "polarity", "value", "value_in_first"}
"""Columns of sentences or of YAML, whose wording may change. Their numbers are still kept."""

LOG = "outages.csv --duration 90d"
AGAIN = "--realizations 4 --out again"

CASES = {
    "simulate": ["simulate operated.yaml --masks 2 --check", "simulate logged.yaml --masks all"],
    "simulate, missed": ["simulate plain.yaml --set requirement=97% --check"],
    "augment": ["augment operated.yaml --order 21,45 --variable X2,alpha2 --masks 2 --check"],
    "augment, filled": ["augment plain.yaml --fill-below 2min --count-edges --realizations 8"],
    "augment, a run": ["simulate logged.yaml", "augment --order 31"],
    "augment, a log": [f"augment {LOG} --requirement 99% --check"],
    "augment, united": ["augment plain.yaml short.csv --realizations 8"],
    "segments": ["segments operated.yaml --min-length 1d --taper 1h --window 6h"],
    "segments, years": ["segments plain.yaml --set mission_duration=2.2yr --realizations 8"],
    "segments, a log": [f"segments {LOG} --variable X2,telemetry"],
    "causes": ["causes operated.yaml", "causes proposed.yaml --order 21,45 --count-edges"],
    "causes, logs": ["causes logged.yaml", f"causes {LOG}"],
    "causes, signals": ["causes plain.yaml --realizations 8 --tone 3mHz --merger 1e6"],
    "sweep": [
        "sweep operated.yaml --vary unplanned.laser.spares=0,1 --vary fill_below=0s,30min --check"
    ],
    "sweep, segments": [
        "sweep plain.yaml --realizations 8 --vary planned.mechanism.every=4h:12h:4h --taper 1h"
        " --order 21,45"
    ],
    "sweep, signals": [
        "sweep plain.yaml --realizations 8 --vary order=21,45 --tone 3mHz --min-length 7h"
    ],
    "sweep, rare": ["sweep rare.yaml --vary unplanned.computer.rate_per_year=0.001,0.002"],
    "sweep, a log": [f"sweep {LOG} --vary order=5,45 --vary variable=X2,zeta1"],
    "budget": [
        "budget plain.yaml --vary unplanned.storm.duration --vary planned.antenna.every"
        " --vary unplanned.safe_mode.duration.lognormal.median --confidence 80%"
    ],
    "budget, operated": [
        "budget operated.yaml --vary unplanned.laser.time_to_failure.weibull.scale"
    ],
    "budget, no limit": [
        "budget plain.yaml --set requirement=99% --vary unplanned.storm.rate_per_year --out none",
        "budget plain.yaml --realizations 24 --vary payload --order 21,45 --out few",
        "budget rare.yaml --confidence 50% --vary unplanned.computer.rate_per_year --out rare",
    ],
    "budget, together": [
        "budget plain.yaml --together --vary platform --vary unplanned.storm.rate_per_year"
        " --confidence 80% --out shared",
        f"simulate shared/scenario.yaml {AGAIN}",
    ],
    "budget, together and operated": [
        "budget operated.yaml --together --vary payload --vary platform --confidence 50%"
    ],
    "compare": ["compare plain.yaml proposed.yaml rare.yaml --order 21,45 --check"],
    "compare, operated": ["compare operated.yaml logged.yaml --realizations 12 --seed 3"],
    "optimize": [
        "optimize operated.yaml --vary planned.service.every=5d..40d"
        " --vary unplanned.laser.spares=0..2 --trials 12 --realizations 12 --out best --check",
        f"simulate best/scenario.yaml {AGAIN}",
    ],
    "optimize, usable": [
        "optimize plain.yaml --goal usable --min-length 6h --taper 30min --trials 10"
        " --vary planned.antenna.first_at=0h..8h --realizations 12"
    ],
    "optimize, risk": [
        "optimize plain.yaml --goal risk --trials 10 --vary planned.antenna.every=1d..6d"
    ],
    "optimize, snr": [
        "optimize plain.yaml --goal snr --tone 3mHz --trials 10 --realizations 6"
        " --vary planned.mechanism.every=4h..16h"
    ],
    "sensitivity": ["sensitivity operated.yaml", "sensitivity plain.yaml --order 21,45"],
    "risk": [
        "risk plain.yaml --below 72% --precision 40% --out weighted",
        "risk plain.yaml --order 21,45 --precision 30% --out common",
    ],
    "risk, operated": ["risk operated.yaml --below 45% --precision 50% --max-missions 6000"],
    "impact, tones": ["impact operated.yaml --realizations 6 --tone 0.3mHz,10mHz"],
    "impact, mergers": [
        "impact plain.yaml --realizations 8 --merger 1e6,1e7 --mass-ratio 3 --out random",
        "impact operated.yaml --realizations 6 --merger 1e6 --merger-at protected --out protected",
    ],
    "impact, tapers": [
        "impact plain.yaml --realizations 6 --tone 1mHz --fourier-taper 0s,20min --out listed",
        f"impact {LOG} --tone 1mHz --fourier-taper best --out best",
    ],
    "impact, files": [
        f"impact {LOG} --signal signal.csv --merger-at 42d --psd psd.csv --tone 2mHz"
    ],
    "noise": ["noise --order 5,21,45", "noise --up-to 0.1Hz --variable X2,alpha2 --margin 0.01"],
    "widen": [
        "widen --gap 0.25s:1s:0.25s --channel sci_12 --variable X2,Y2,zeta1 --out fixed",
        "widen --gap 1min --orbits keplerian --at 30d --order 21 --out moving",
    ],
    "fit": [f"fit {LOG} --until 70d --out fitted", f"simulate fitted/scenario.yaml {AGAIN}"],
    "fit, prior": [
        f"fit {LOG} --until 50d --prior operated.yaml --out now",
        f"augment now/scenario.yaml {AGAIN}",
    ],
    "report": ["report operated.yaml --realizations 12 --tone 3mHz --merger 1e6 --check"],
    "report, two plans": ["report plain.yaml proposed.yaml --realizations 8 --no-science"],
    "report, a log": [f"report {LOG} --no-science --min-length 1d"],
    "export": [
        "export operated.yaml --realization 3 --variable X2,Y2 --step 5s --out two.csv",
        "export operated.yaml --variable telemetry --gap-type unplanned --end 60d --out some.csv",
        "export short.csv --duration 500s --step 2s --taper 20s --out window.npy",
        "export short.csv --duration 500s --step 10s --values fraction --out fraction.npy",
    ],
    "apply": [
        "apply short.csv --to series.npy --step 1s --out gappy.npy",
        "apply short.csv --to series.npy --step 1s --taper 20s --order 21 --out tapered.npy",
    ],
}


def run_case(commands):
    """Run the commands in the working folder, which must be empty, and describe what they gave."""
    shutil.copytree(HERE / "inputs", ".", dirs_exist_ok=True)
    np.save("series.npy", np.sin(np.arange(500) / 7))
    inputs = set(Path().rglob("*"))
    outcomes = [CliRunner().invoke(cli, line, catch_exceptions=False) for line in commands]
    written = sorted(path for path in set(Path().rglob("*")) - inputs if path.is_file())
    return {
        "statuses": [outcome.exit_code for outcome in outcomes],
        "printed": [outcome.stdout.partition("\n")[0] for outcome in outcomes],
        "files": {path.as_posix(): describe_file(path) for path in written},
    }


def describe_file(path):
    """The columns of a table or an array, or the settings in a `result.json`."""
    if path.name == "result.json":
        stored = json.loads(path.read_text())
        return {"settings": [stored.get(key) for key in ("study", "name", "settings")]}
    if path.suffix == ".npy":
        table = pd.DataFrame({"values": np.load(path)})
    elif path.suffix == ".csv":
        table = pd.read_csv(path, comment="#")
    else:
        return {}
    columns = {name: describe_column(table[name]) for name in table}
    return {"rows": len(table), "columns": columns}


def describe_column(column):
    """Some evenly spaced cells. For longer columns of numbers, a weighted sum of all follows."""
    if column.name in PROSE_COLUMNS and not pd.api.types.is_numeric_dtype(column):
        return []
    rows = np.linspace(0, len(column) - 1, min(len(column), ROWS_KEPT)).round().astype(int)
    cells = [None if pd.isna(cell) else cell for cell in column.iloc[rows].tolist()]
    if len(column) > ROWS_KEPT and pd.api.types.is_numeric_dtype(column):
        numbers = np.nan_to_num(column.to_numpy(float), nan=-1, posinf=-2, neginf=-3)
        cells.append(float(numbers @ np.linspace(1, 2, len(column))))
    return [float(f"{cell:.11g}") if isinstance(cell, float) else cell for cell in cells]


def main():
    lines = []
    for name, commands in CASES.items():
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            lines.append(f"{json.dumps(name)}: {json.dumps(run_case(commands))}")
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
