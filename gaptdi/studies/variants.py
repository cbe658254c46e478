"""What the studies that vary a scenario share: `sweep`, `budget` and `optimize`.

A draft is a scenario as the user wrote it, and a variant is read from that with some keys changed.
This module resolves the keys that `--vary` names, sets up time-delay interferometry (TDI) for one
variant after another, supplies fresh missions on which the outcome of a search can be validated,
and writes the chosen variant as scenario.yaml.
"""

import contextlib
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from gaptdi.base import limits, units
from gaptdi.base.errors import InputError, suggest
from gaptdi.base.notes import Note, caution
from gaptdi.core.batch import Batch, Missions
from gaptdi.core.mission import DEFAULT_REQUIREMENT, MissionSetup
from gaptdi.io.scenario_files import draft_of
from gaptdi.io.store.result import FileWriter
from gaptdi.scenario.document import read_scenario, to_document
from gaptdi.scenario.draft import Draft, check_key, split_key
from gaptdi.scenario.keys import Document
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.scenario_keys import GAP_TYPES, SCENARIO_KEYS
from gaptdi.scenario.yaml_tree import Node, canonical
from gaptdi.scenario.yaml_writer import to_yaml
from gaptdi.stats.streams import shifted
from gaptdi.studies.cautions import CAUTIONS_COMMENT, cautions_key
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import Tdi
from gaptdi.tdi.shifts import Shifts


class VariedKey(NamedTuple):
    """One `--vary KEY=VALUES`."""

    typed: str
    """The key as the user wrote it."""
    steps: tuple[str, ...]
    """The steps of its path, in their standard spelling."""
    values: Any
    """The values or the range, not yet parsed."""


def resolve_vary(
    assignments: Iterable[tuple[str, Any]], draft: Draft | None, tdi_options: Collection[str]
) -> list[VariedKey]:
    """Find the path of each varied key. Refuse one that is unknown, or that is given twice."""
    root = draft.root if draft else Node(None, "--vary")
    known, varied = [*SCENARIO_KEYS, *tdi_options], dict[tuple[str, ...], VariedKey]()
    for key, values in assignments:
        if canonical(key) not in tdi_options:
            check_key(root, key, "--vary")
        steps = tuple(split_key(root, key))
        if steps[0] not in known:
            raise InputError(f"--vary: {key} is not a known key. {suggest(steps[0], known)}")
        if steps in varied:
            raise InputError(f"--vary: {key} is given twice. Give all its values in one --vary.")
        varied[steps] = VariedKey(key, steps, values)
    return list(varied.values())


def variant(draft: Draft, changes: Mapping[str, object]) -> Scenario:
    """Read a scenario with some keys changed. It holds its notes, but they are not announced."""
    return read_scenario(draft.changed(changes, "--vary"), silent=True)


def as_cell(value: object) -> object:
    """A varied value for a table: a plain number as a number, and anything else as text."""
    with contextlib.suppress(InputError):
        number = units.parse_exact(value, "")
        return int(number) if number.denominator == 1 else float(number)
    return str(value)


class PipelineCache:
    """Makes TDI pipelines. Consecutive ones with the same arms share their delays in samples.

    Those are slow to work out when the arms move.
    """

    def __init__(self) -> None:
        self._arms: object = None
        self._shifts: Shifts | None = None

    def pipeline(self, tdi: Tdi, setup: MissionSetup) -> Pipeline:
        """The pipeline of the next variant."""
        record = setup.record
        arms = (record, tdi.light_time, tdi.light_times, tdi.orbits)
        if self._shifts is None or arms != self._arms:
            self._shifts = Shifts(tdi.arms(record, setup.orbit, drawn=setup.drawn), record)
        self._arms = arms
        return Pipeline(tdi, setup, self._shifts, tdi.settings())


@dataclass(frozen=True)
class FreshMissions:
    """As many missions again as a search has used, with the realization numbers after those."""

    searched: Missions

    @property
    def setup(self) -> MissionSetup:
        """What all the missions have in common."""
        return self.searched.setup

    def draw(self, realizations: range) -> Iterator[Batch]:
        """Draw some of the missions, a batch at a time."""
        return self.searched.draw(shifted(realizations, self.setup.realizations))


def states_requirement(scenario: Scenario) -> bool:
    """Whether the user wrote a requirement.

    A stored run spells out the default too, so there the default counts as not written.
    """
    draft = draft_of(scenario)
    node = draft.root.fields(SCENARIO_KEYS, "").get("requirement")
    is_default = scenario.requirement == DEFAULT_REQUIREMENT and not (
        scenario.requirement_window or scenario.requirement_confidence
    )
    was_stored = node is not None and node.where == draft.name
    return bool(scenario.requirements) or (node is not None and not (is_default and was_stored))


def scenario_writer(
    scenario: Scenario,
    heading: str,
    changes: Mapping[str, str],
    command: str,
    notes: Callable[[], Iterable[Note]],
) -> FileWriter:
    """Make the writer of scenario.yaml. The file holds the rows of its logs, and needs no other.

    Defaults that follow other keys stay unwritten, and so does a requirement that was never stated.
    `changes` are the values that `command` has set, by the paths of their keys. `notes` gives those
    of the finished result, whose cautions go into the file.
    """
    document = to_document(scenario, resolved=False)
    _update_descriptions(document, draft_of(scenario).root, changes, command)
    if not states_requirement(scenario):
        del document["requirement"]
    if len(to_yaml(document).encode()) > limits.SCENARIO_BYTES.most:
        caution(
            "scenario-too-large",
            "With its logs, scenario.yaml is too large to be read again. Under each key file, put "
            "the log's path in the place of its rows.",
        )

    def write(folder: Path, _command_line: str | None) -> None:
        text = to_yaml(
            document | cautions_key(scenario, notes()), {(): heading, **CAUTIONS_COMMENT}
        )
        (folder / "scenario.yaml").write_bytes(text.encode())

    return write


def _update_descriptions(
    document: Document, root: Node, changes: Mapping[str, str], command: str
) -> None:
    """Put the changes at the head of the descriptions that they may have made untrue.

    Those are the scenario's and each changed source's, if it has a description or a reference.
    """
    by_part: dict[tuple[str, ...], list[str]] = {}
    for path, value in changes.items():
        steps = tuple(split_key(root, path))
        by_part.setdefault((), []).append(f"{path} to {value}")
        if steps[0] in GAP_TYPES and len(steps) > 2:
            by_part.setdefault(steps[:2], []).append(f"{'.'.join(steps[2:])} to {value}")
    for part, settings in by_part.items():
        keys = document[part[0]][part[1]] if part else document
        if "description" in keys or "reference" in keys:
            before = f" Before that: {keys['description']}" if "description" in keys else ""
            description = f"{command} set {', '.join(settings)}.{before}"
            keys["description"] = description[: limits.NOTE_CHARACTERS.most]
