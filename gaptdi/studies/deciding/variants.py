"""What a study needs of each variant of a scenario: its TDI, unseen missions, and a file."""

import contextlib
import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import yaml

from gaptdi.base import limits, units
from gaptdi.base.errors import InputError
from gaptdi.core.batch import Batch, Missions
from gaptdi.core.mission import DEFAULT_REQUIREMENT, MissionSetup
from gaptdi.io.scenario_files import draft_of
from gaptdi.io.store.result import FileWriter
from gaptdi.scenario.document import to_document
from gaptdi.scenario.draft import split_key
from gaptdi.scenario.keys import Document
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.scenario_keys import GAP_TYPES, SCENARIO_KEYS
from gaptdi.scenario.yaml_tree import Node
from gaptdi.stats.streams import shifted
from gaptdi.tdi.engine import Shifts
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import Tdi

log = logging.getLogger(__name__)


class Pipelines:
    """Variants in a row that have the same arms share their shifts, which can be slow to find."""

    def __init__(self) -> None:
        self._arms: object = None
        self._shifts: Shifts | None = None

    def of(self, tdi: Tdi, setup: MissionSetup) -> Pipeline:
        """The pipeline of the next variant."""
        record = setup.record
        arms = (record, tdi.light_time, tdi.light_times, tdi.orbits)
        if self._shifts is None or arms != self._arms:
            self._shifts = Shifts(tdi.arms(record, setup.orbit, drawn=setup.drawn), record)
        self._arms = arms
        return Pipeline(tdi, setup, self._shifts, tdi.settings())


def as_cell(value: object) -> object:
    """A varied value in a table: a plain number as a number, and all else as it was written."""
    with contextlib.suppress(InputError):
        number = units.parse_exact(value, "")
        return int(number) if number.denominator == 1 else float(number)
    return str(value)


@dataclass(frozen=True)
class Unseen:
    """As many missions again: those that come after the ones that a search has `seen`."""

    seen: Missions

    @property
    def setup(self) -> MissionSetup:
        """What all the missions have in common."""
        return self.seen.setup

    def draw(self, realizations: range) -> Iterator[Batch]:
        """Some of them, a cohort at a time."""
        return self.seen.draw(shifted(realizations, self.setup.realizations))


def states_requirement(scenario: Scenario) -> bool:
    """Whether its requirement was written.

    A stored run spells out the default too, so there the default counts as not written.
    """
    draft = draft_of(scenario)
    node = draft.root.fields(SCENARIO_KEYS, "").get("requirement")
    is_default = scenario.requirement == DEFAULT_REQUIREMENT and not (
        scenario.requirement_window or scenario.requirement_confidence
    )
    was_stored = node is not None and node.where == draft.name
    return node is not None and not (is_default and was_stored)


def _note_changes(document: Document, root: Node, changes: Mapping[str, str], by: str) -> None:
    """Say what was changed, in the scenario and in each changed source, if it has notes."""
    places: dict[tuple[str, ...], list[str]] = {}
    for path, value in changes.items():
        steps = tuple(split_key(root, path))
        places.setdefault((), []).append(f"{path} to {value}")
        if steps[0] in GAP_TYPES and len(steps) > 2:
            places.setdefault(steps[:2], []).append(f"{'.'.join(steps[2:])} to {value}")
    for place, own in places.items():
        keys = document[place[0]][place[1]] if place else document
        if "description" in keys or "reference" in keys:
            before = f" Before that: {keys['description']}" if "description" in keys else ""
            note = f"{by} set {', '.join(own)}.{before}"
            keys["description"] = note[: limits.NOTE_CHARACTERS.most]


def scenario_writer(
    scenario: Scenario, heading: str, changes: Mapping[str, str], by: str
) -> FileWriter:
    """Writes scenario.yaml, which holds its logs and so needs no other file.

    A default that follows other keys stays unwritten, and so does a requirement never stated.
    Its notes were written before the `changes`, so they now begin with those, and `by` whom.
    """
    document = to_document(scenario, resolved=False)
    _note_changes(document, draft_of(scenario).root, changes, by)
    if not states_requirement(scenario):
        del document["requirement"]
    keys = yaml.safe_dump(document, sort_keys=False, allow_unicode=True, default_flow_style=None)
    content = f"# {heading}\n\n{keys}".encode()

    def write(folder: Path, _command: str | None) -> None:
        (folder / "scenario.yaml").write_bytes(content)
        if len(content) > limits.SCENARIO_BYTES.most:
            log.warning(
                "With its logs, scenario.yaml is too large to be read again. Under each key "
                "file, put the log's path in the place of its rows."
            )

    return write
