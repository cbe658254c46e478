"""Write the runs, fitted scenarios and data that `test_stored.py` opens.

`data/stored` was made by this script, with the package of commit 4b550af (release 1.1):

    PYTHONPATH=CHECKOUT_OF_THAT_COMMIT python -P tests/released/make_stored.py
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

HERE = Path(__file__).resolve().parent
STORED = HERE / "data/stored"
RUNS = ("operated-run", "logged-run", "fitted-run", "forecast-run", "early-run", "follow-on-run")

FEW = "--realizations 3 --masks all"
COMMANDS = (
    f"simulate operated.yaml {FEW} --out operated-run",
    f"simulate logged.yaml {FEW} --out logged-run",
    "fit outages.csv --duration 90d --out fitted",
    "fit outages.csv --duration 90d --until 50d --prior operated.yaml --out forecast",
    f"simulate fitted/scenario.yaml {FEW} --out fitted-run",
    f"simulate forecast/scenario.yaml {FEW} --out forecast-run",
    f"simulate early.yaml {FEW} --out early-run",
    f"simulate follow-on.yaml {FEW} --out follow-on-run",
    "apply short.csv --to series.npy --step 2s --out copy/gappy.npy",
)


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(shutil.copytree(HERE / "inputs", name, dirs_exist_ok=True))
        np.save(folder / "series.npy", np.sin(np.arange(250) / 7))
        for command in COMMANDS:
            subprocess.run(
                [sys.executable, "-m", "gaptdi", *command.split()], cwd=folder, check=True
            )
        for result in (*RUNS, "fitted", "forecast", "copy"):
            shutil.copytree(folder / result, STORED / result, dirs_exist_ok=True)


if __name__ == "__main__":
    main()
