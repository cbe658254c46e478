"""Opening the run folders that `simulate` wrote."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gaptdi.base.errors import InputError
from gaptdi.base.filesystem import locked
from gaptdi.core.gaps import Ints
from gaptdi.scenario.draft import from_document
from gaptdi.scenario.model import Scenario
from gaptdi.store.manifest import RESULT, RUN, Manifest

RESULTS = Path("results")


@dataclass(frozen=True, eq=False)
class Run:
    folder: Path
    scenario: Scenario
    masks: int
    counts: Ints
    """Gaps and missing samples, of shape (realizations, gap types, 2)."""

    def verify(self, counts: Ints, first: int = 0) -> None:
        """Check what was drawn again, from the realization `first` on, against the run."""
        differs = (counts[..., :2] != self.counts[first : first + len(counts)]).any(axis=(1, 2))
        if differs.any():
            raise InputError(
                f"Realization {first + int(differs.argmax())}, drawn again, differs from "
                f"{self.folder / 'realizations.csv'}. Run simulate again."
            )


def open_run(folder: Path) -> Run:
    with locked(folder.resolve().parent, shared=True):
        if not (folder / RUN).exists():
            remedy = (
                "It holds results. Name the run or the scenario that they came from."
                if (folder / RESULT).exists()
                else ("Name a folder that simulate wrote, or a file of gaps.")
            )
            raise InputError(f"{folder} is not a run: it has no {RUN}. {remedy}")
        manifest = Manifest.read(folder / RUN)
        manifest.check_files()
        counts = np.loadtxt(
            folder / "realizations.csv", np.int64, delimiter=",", skiprows=1, usecols=(2, 3)
        )
    data = manifest.data
    scenario = from_document(data["scenario"], data["name"], str(manifest.path))
    return Run(folder, scenario, data["masks"], counts.reshape(scenario.realizations, -1, 2))


def newest_run() -> Path:
    with locked(RESULTS, shared=True):
        manifests = [
            path
            for path in RESULTS.rglob(RUN)
            if not any(part.startswith(".") for part in path.parts)
        ]
        if not manifests:
            raise InputError(
                f'There is no run under {RESULTS}/. Make one with "gaptdi simulate --config '
                'baseline", or name a run folder or a file of gaps.'
            )
        return max(manifests, key=lambda path: (path.stat().st_mtime_ns, path)).parent
