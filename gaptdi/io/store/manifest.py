"""The manifest of a folder of results: a JSON file that says how it was made, and lists its files.

Each file is listed with its size and its SHA-256 hash, and the manifest has a checksum of its own.
So gaptdi can tell a damaged run, and can tell its own files from any that a user added or edited.

A *scenario* is the random model of outages that was studied, and is stored in the manifest. A *run*
is the folder that `simulate` wrote for one. Other studies put their results in its subfolders.
"""

import hashlib
import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from gaptdi.base.errors import InputError
from gaptdi.base.files_read import paths_read
from gaptdi.base.version import __version__
from gaptdi.io.scenario_files import from_document
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.source import Source

FORMAT_VERSION = 1
RUN = "run.json"
"""The manifest of what `simulate` wrote."""
RESULT = "result.json"
"""The manifest of what any other command wrote."""

_REMEDY = "Restore it, or move its folder away and make the results again."


def fingerprint(data: object) -> str:
    """A digest of plain data, in hexadecimal."""
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()


def describe_file(path: Path) -> dict[str, Any]:
    """The size and the digest of a file, as a manifest lists them."""
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return {"bytes": path.stat().st_size, "sha256": digest}


def _matches_listing(path: Path, listed: dict[str, Any]) -> bool:
    """Whether a file is as a manifest lists it. The size is quicker to check, so it comes first."""
    return bool(listed["bytes"] == path.stat().st_size and listed == describe_file(path))


def write_manifest(folder: Path, name: str, content: dict[str, Any]) -> None:
    """Write a manifest of every file now in `folder`. So it must be the last one to be written."""
    data = {
        "format_version": FORMAT_VERSION,
        "gaptdi_version": __version__,
        **content,
        "files_read": paths_read(),
        "files": {path.name: describe_file(path) for path in sorted(folder.iterdir())},
    }
    text = json.dumps(data | {"checksum": fingerprint(data)}, indent=2)
    (folder / name).write_text(text + "\n", encoding="utf-8")


def _with_early_rows_moved(source: Source) -> Source:
    """A source of gaps as releases up to 1.1 drew it.

    They moved a logged outage from before the mission to its start, at full length. Now it is cut.
    """
    if source.log is None or source.starts_steady:
        return source
    rows = zip(source.log.start, source.log.end, strict=True)
    ends = tuple(end - min(start, 0) for start, end in rows)
    starts = tuple(max(start, 0.0) for start in source.log.start)
    return replace(source, log=replace(source.log, start=starts, end=ends))


@dataclass(frozen=True)
class Manifest:
    """A manifest that has been read, and the path that it was read from."""

    path: Path
    data: dict[str, Any]

    @classmethod
    def read(cls, path: Path) -> "Manifest":
        """Read a manifest, and refuse it if it is damaged or of a newer format."""
        try:
            data = json.loads(path.read_bytes())
            newer = data["format_version"] > FORMAT_VERSION
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror}. {_REMEDY}") from None
        except (ValueError, KeyError, TypeError, RecursionError):
            raise InputError(f"{path} is cut off, damaged, or not gaptdi's. {_REMEDY}") from None
        if newer:
            raise InputError(
                f"{path} has format version {data['format_version']}, and gaptdi {__version__} "
                f"reads up to {FORMAT_VERSION}. Use a newer gaptdi."
            )
        if data.pop("checksum", None) != fingerprint(data):
            raise InputError(f"{path} was edited after gaptdi wrote it. {_REMEDY}")
        return cls(path, data)

    @classmethod
    def find(cls, folder: Path) -> "Manifest | None":
        """The folder's manifest, if it has one that is whole."""
        for name in (RUN, RESULT):
            try:
                return cls.read(folder / name)
            except InputError:
                continue
        return None

    @property
    def is_run(self) -> bool:
        """Whether its folder is a run, and not the result of another study."""
        return self.path.name == RUN

    @property
    def study(self) -> str:
        """The command that wrote its folder. Empty if that was not recorded."""
        if self.is_run:
            return "simulate"
        words = str(self.data.get("command") or "").split()  # as in "gaptdi augment ..."
        return str(self.data.get("study") or (words[1] if len(words) > 1 else ""))

    def derives_from(self, run: "Manifest | None") -> bool:
        """Whether its folder is a result of that run's scenario."""
        if self.is_run or run is None or not run.is_run:
            return False
        return run.is_of(self.data.get("scenario"))

    def is_of(self, document: object) -> bool:
        """Whether these results are of the scenario in `document`, however that is worded."""
        stored = self.data.get("scenario")
        if stored is None or document is None:
            return False
        if stored == document and not self.is_before_1_2:
            return True
        return self.scenario("") == from_document(document, "", str(self.path))

    @property
    def is_before_1_2(self) -> bool:
        """Whether release 1.0 or 1.1 wrote it. Those stored no notes."""
        return "notes" not in self.data

    def scenario(self, name: str, *, migrated: bool = True) -> Scenario:
        """The stored scenario. If `migrated`, an old one is changed to give the same gaps now."""
        scenario = from_document(self.data["scenario"], name, str(self.path))
        if not (migrated and self.is_before_1_2):
            return scenario
        flown, sources = scenario.flown, tuple(map(_with_early_rows_moved, scenario.sources))
        # `flown` is the log of the mission so far. A row of it may now be read as a follow-on of an
        # earlier event, but the old releases took every row for a new event.
        if flown and any(any(flown.follow_ons(s, flown.outages.get(s.key, []))) for s in sources):
            flown = replace(flown, rows="events")
        return replace(scenario, sources=sources, flown=flown)

    def has_same_inputs(self, other: "Manifest") -> bool:
        """Whether both were made from the same files, or one from those and some more.

        The files may have been edited in between. Releases up to 1.1 did not record them.
        """
        ours, theirs = (set(manifest.data.get("files_read", ())) for manifest in (self, other))
        if ours and theirs:
            return ours <= theirs or theirs <= ours
        return all(self.data.get(key) == other.data.get(key) for key in ("scenario", "name"))

    def is_of_another_plan(self, newer: "Manifest") -> bool:
        """Whether these results are unrelated to the `newer`, which should not overwrite them."""
        has_same_output = self.data["files"] == newer.data["files"] and not self.is_run
        if self.has_same_inputs(newer) or has_same_output:
            return False
        return not self.is_of(newer.data.get("scenario"))

    def vouches_for(self, path: Path) -> bool:
        """Whether `path`, in this folder, is a file that gaptdi wrote, as it wrote it."""
        listed = self.data["files"].get(path.name)
        if path.is_symlink() or not path.is_file():
            return False
        if path == self.path:
            return True
        return bool(listed) and _matches_listing(path, listed)

    def check_files(self) -> None:
        """Refuse a folder whose files are not those that were written."""
        for name, listed in self.data["files"].items():
            path = self.path.parent / name
            if not path.is_file():
                raise InputError(f"{path} is missing. {_REMEDY}")
            # Nothing reads gaps.csv again, so if it is large its size is check enough.
            is_large = name == "gaps.csv" and listed["bytes"] > 50_000_000
            has_its_size = path.stat().st_size == listed["bytes"]
            if not (has_its_size if is_large else _matches_listing(path, listed)):
                raise InputError(f"{path} was edited or cut off after gaptdi wrote it. {_REMEDY}")
