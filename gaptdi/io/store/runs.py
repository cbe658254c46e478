"""The folders under results/: what each is called, and opening a run that `simulate` wrote.

A folder's name follows from the command and its settings, as augment-X2-order45 does, so that one
result does not replace another. A run stores its scenario, which is the random model of outages,
and its seed, and not every gap. A later study draws the missions (realizations) again, and checks
them against the counts of gaps that the run stored.
"""

import re
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gaptdi.base.arrays import Ints
from gaptdi.base.errors import InputError
from gaptdi.base.files_read import record_read
from gaptdi.base.filesystem import locked
from gaptdi.base.notes import Note, announce
from gaptdi.io.scenario_files import draft_of
from gaptdi.io.store.manifest import RESULT, RUN, Manifest, fingerprint
from gaptdi.scenario.document import read_scenario
from gaptdi.scenario.model import Scenario

RESULTS = Path("results")
MAIN_SETTINGS = {"variable": "", "order": "order", "evaluation": "", "method": ""}
"""The settings that the tables show, each with its prefix in a folder's name."""


@dataclass(frozen=True, eq=False)
class Run:
    """A folder that `simulate` wrote. Its missions are drawn again from its scenario."""

    folder: Path
    scenario: Scenario
    masks: int
    """How many realizations its gaps.csv lists."""
    gaps: Ints
    missing_samples: Ints
    """These two are counts, in the shape (realizations, gap types), from realizations.csv."""
    notes: tuple[Note, ...] = ()
    """What `simulate` said of the scenario. It holds for any study of the run."""

    def verify(self, gaps: Ints, missing_samples: Ints, first: int = 0) -> None:
        """Check what was drawn again, from the realization `first` on, against the run."""
        rows = slice(first, first + len(gaps))
        same = (gaps == self.gaps[rows]) & (missing_samples == self.missing_samples[rows])
        differs = ~same.all(axis=1)
        if differs.any():
            raise InputError(
                f"Realization {first + int(differs.argmax())}, drawn again, differs from "
                f"{self.folder / 'realizations.csv'}. Run simulate again."
            )


def open_run(folder: Path) -> Run:
    """Open a run, and check that its files are as they were written."""
    with locked(folder.resolve().parent):
        if not (folder / RUN).exists():
            remedy = "Name a folder that simulate wrote, or a file of gaps."
            if (folder / "scenario.yaml").exists():
                remedy = f"To study the scenario in it, name {folder / 'scenario.yaml'}."
            elif (folder / RESULT).exists():
                remedy = "It holds results. Name the run or the scenario that they came from."
            raise InputError(f"{folder} is not a run: it has no {RUN}. {remedy}")
        manifest = Manifest.read(folder / RUN)
        manifest.check_files()
        for name in (RUN, *manifest.data["files"]):
            record_read(folder / name)
        for path in manifest.data.get("files_read", ()):  # so that no output replaces them
            record_read(Path(path))
        gaps, missing = _read_columns(folder / "realizations.csv", "gaps", "missing_samples")
    data = manifest.data
    scenario = manifest.scenario(data["name"])
    notes = lasting_notes(Note(**note) for note in data.get("notes", ()))
    if manifest.is_before_1_2:
        # Those releases read logs of outages differently. `scenario` is changed so that it gives
        # the gaps that they gave, and the user is told of each such change.
        notes = read_scenario(draft_of(scenario), silent=True).notes
        as_stored = manifest.scenario(data["name"], migrated=False)
        if scenario.flown != as_stored.flown:
            text = (
                f"{folder} has follow-ons in its flown log, which its release took for new events. "
                "Run simulate again on the scenario, which tells them apart."
            )
            notes += (Note("caution", "follow-ons-as-events", text),)
        if scenario.sources != as_stored.sources:
            text = (
                f"{folder} has rows of a log from before the mission's start, which its release "
                "moved there at their full length. Run simulate again, which cuts them."
            )
            notes += (Note("caution", "early-rows-moved", text),)
    for note in notes:
        if note.level == "caution":
            announce(note)
    shape = (scenario.realizations, -1)
    return Run(folder, scenario, data["masks"], gaps.reshape(shape), missing.reshape(shape), notes)


def lasting_notes(notes: Iterable[Note]) -> tuple[Note, ...]:
    """The notes of a result that hold for later studies: all but those on its own verdict."""
    return tuple(note for note in notes if note.code not in ("open-verdict", "verdict-before-tdi"))


def _read_columns(path: Path, *names: str) -> Ints:
    with path.open(encoding="utf-8") as file:
        header = file.readline().strip().split(",")
        places = [header.index(name) for name in names]
        return np.loadtxt(file, np.int64, delimiter=",", usecols=places, ndmin=2, unpack=True)


def newest_run() -> Path:
    """The folder of the run under results/ that was written or used last."""
    with locked(RESULTS):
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


def safe_name(text: str) -> str:
    """A user's text as the name of one folder, with nothing in it that a system would refuse."""
    name = re.sub(r"[^\w.+-]+", "_", text).strip(".-_")[:60] or "unnamed"
    if sys.platform == "win32":  # Windows keeps names for devices, and drops a final dot
        return re.sub(r"(?i)^(con|prn|aux|nul|com\d|lpt\d)(?=\.|$)", r"\1_", name).rstrip(".")
    return name


def folder_name(command: str, settings: Mapping[str, str]) -> str:
    """A name that shows the main settings, with a hash if it cannot show them all."""
    parts = [prefix + settings[key] for key, prefix in MAIN_SETTINGS.items() if key in settings]
    plain = "-".join([command, *parts]).replace(",", "+")
    if plain == safe_name(plain) and settings.keys() <= MAIN_SETTINGS.keys():
        return plain
    return f"{safe_name(plain)}-{fingerprint(settings)[:8]}"
