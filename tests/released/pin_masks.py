"""Pin the masks that a release draws for every key of a scenario.

Run with release 1.1.0 (commit 4b550af) importable, this writes `tests/data/masks/digests.json`.
It uses only the public API. A seed's masks are frozen, so run it again only to add a scenario.
"""

import hashlib
import json
import re
import shutil
import tempfile
from pathlib import Path

import gaptdi

DATA = Path(__file__).resolve().parent.parent / "data" / "masks"
DIGESTS = DATA / "digests.json"

_NAMES_AND_TEXTS = re.split(
    r"^--- # (.+)\n", (DATA / "scenarios.yaml").read_text("utf-8"), flags=re.M
)
TEXTS = dict(zip(_NAMES_AND_TEXTS[1::2], _NAMES_AND_TEXTS[2::2], strict=True))
SHIPPED = ("operations", "gaia", "showcase")

GAP_COLUMNS = ["realization", "channel", "start_sample", "end_sample"]


def load(name, folder):
    """One of the pinned scenarios. Its file, and the logs that it reads, are put in `folder`."""
    if name in SHIPPED:
        return gaptdi.load_scenario(name, realizations=2)
    shutil.copytree(DATA, folder, dirs_exist_ok=True)
    path = Path(folder, f"{name}.yaml")
    path.write_text(TEXTS[name], "utf-8")
    return gaptdi.load_scenario(path, realizations=6)


def digest(table):
    """A hash of the rows, in any order, with floats rounded to three decimals or nine digits."""
    rows = (
        ",".join(f"{round(cell, 3):z.9g}" if isinstance(cell, float) else str(cell) for cell in row)
        for row in table.itertuples(index=False)
    )
    return hashlib.sha256("\n".join(sorted(rows)).encode()).hexdigest()[:12]


def digests(scenario, columns=None):
    """The digests of a scenario's missions, in the `columns` of each table or else in all.

    Each source has a digest of its own, so that a failure says which key has changed.
    """
    result = gaptdi.simulate(scenario, masks="all")
    tables = {"gaps": result.gaps, "realizations": result.realizations}
    columns = columns or {name: ",".join(table.columns) for name, table in tables.items()}
    gaps, realizations = (table[columns[name].split(",")] for name, table in tables.items())
    by_source = gaps.groupby(["gap_type", "source"])
    return {
        "columns": columns,
        "masks": {
            ".".join(key): f"{len(rows)} gaps, {digest(rows[GAP_COLUMNS])}"
            for key, rows in by_source
        },
        "gaps": digest(gaps),
        "realizations": digest(realizations),
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        pinned = {name: digests(load(name, scratch)) for name in (*TEXTS, *SHIPPED)}
    DIGESTS.write_text(json.dumps(pinned, indent=1) + "\n")
