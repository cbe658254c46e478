"""Say each caution once, and pass it on to a scenario that a study writes.

A *caution* is a warning about a result. It is a `Note`, with a code and a text. A study that tries
many variants of a scenario meets the same caution in each, with other figures. Two notes count as
the same here if they have the same code and the same subject, such as one source of gaps. A
scenario repeats the entries under its key `cautions` in each of its results, so that is where a
study puts the doubts about a scenario that it has made.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from gaptdi.base import limits
from gaptdi.base.notes import Note, announce
from gaptdi.io.inputs import Input
from gaptdi.io.scenario_files import new_draft
from gaptdi.scenario.document import read_scenario, to_document
from gaptdi.scenario.keys import Document
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.yaml_tree import from_data
from gaptdi.scenario.yaml_writer import to_yaml

CAUTIONS_COMMENT: dict[tuple[str, ...], str] = {
    ("cautions",): "Every result repeats these. Delete one once it is dealt with."
}
"""The comment above the key in a written scenario."""


def not_among(notes: Iterable[Note], known: Iterable[Note]) -> list[Note]:
    """The notes that say something which the `known` ones do not."""
    said = {(note.code, note.subject) for note in known}
    return [note for note in notes if (note.code, note.subject) not in said]


def _notes_of_keys(scenario: Scenario) -> tuple[Note, ...]:
    """The notes that follow from a scenario's YAML keys, found by reading it again."""
    plain = from_data(to_document(replace(scenario, cautions=())), scenario.name)
    return read_scenario(new_draft(plain, scenario.name), silent=True).notes


def _notes_of_input(study_input: Input) -> tuple[Note, ...]:
    """An input's notes. A stored run has lost their subjects, so its notes are worked out again."""
    notes = study_input.notes
    for part in study_input.parts or [study_input]:
        if part.run:
            notes += _notes_of_keys(part.run.scenario)
    return notes


def announce_once(by_variant: Mapping[str, Iterable[Note]], varied: Input | None = None) -> None:
    """Announce the notes of some named variants of the input `varied`, one of each kind.

    What that input has said already is left out. A note names the first variant that gave it,
    unless all gave it in the same words.
    """
    kinds: dict[tuple[str, str], dict[str, Note]] = {}
    known = _notes_of_input(varied) if varied else ()
    for name, notes in by_variant.items():
        for note in not_among(notes, known):
            kinds.setdefault((note.code, note.subject), {}).setdefault(name, note)
    for note_by_variant in kinds.values():
        (name, note), *others = note_by_variant.items()
        if others and list(note_by_variant.values()).count(note) == len(by_variant):
            announce(note)
            continue
        alike = f", and likewise at {len(others)} more" if others else ""
        announce(replace(note, text=f"At {name}{alike}: {note.text.removeprefix(f'{name}: ')}"))


def beyond_its_keys(scenario: Scenario, notes: Iterable[Note]) -> list[Note]:
    """The notes that do not follow from a scenario's keys, and so cannot be worked out again.

    Only these are passed on to a variant of it, whose keys may have mended the others.
    """
    codes = {note.code for note in _notes_of_keys(scenario)}
    return [note for note in notes if note.code not in codes]


def cautions_key(scenario: Scenario, notes: Iterable[Note]) -> Document:
    """The key `cautions` for a scenario that is written with a result that has these `notes`.

    Left out are the cautions that reading the file will give anyway, and the doubt about a verdict,
    since each study has its own verdict. Without any caution there is no key.
    """
    entries = [
        {"code": note.code, "text": note.text[: limits.NOTE_CHARACTERS.most]}
        for note in dict.fromkeys([*scenario.cautions, *beyond_its_keys(scenario, notes)])
        if note.level == "caution" and note.code != "open-verdict"
    ]
    return {"cautions": entries} if entries else {}


def standalone_yaml(scenario: Scenario, notes: Iterable[Note]) -> str:
    """The text of a scenario that needs no other file, with the cautions among `notes`."""
    document = to_document(scenario, resolved=False) | cautions_key(scenario, notes)
    return to_yaml(document, CAUTIONS_COMMENT)
