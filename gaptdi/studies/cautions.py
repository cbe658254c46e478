"""Say each caution once, and pass it on to a scenario that a study writes.

A `Note` has a code, a text, a subject such as one source of gaps, and a level. The level "caution"
marks a reason to doubt a result. A study that tries many variants of a scenario meets the same note
in each, with other figures, so notes with one code and one subject are announced only once.

A scenario is a YAML file of settings, or *keys*. Some cautions follow from those, and come again
whenever it is read. Others, such as those of a fit, would be lost. So a study that writes a
scenario lists them under the key `cautions`, and every later result repeats them.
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
    """An input's notes. A run stores no subjects, so a run's notes are worked out again."""
    notes = study_input.notes
    for part in study_input.single_inputs:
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
        all_gave_it = len(note_by_variant) == len(by_variant)
        if others and all_gave_it and all(other == note for _, other in others):
            announce(note)
            continue
        alike = f", and likewise at {len(others)} more" if others else ""
        announce(replace(note, text=f"At {name}{alike}: {note.text.removeprefix(f'{name}: ')}"))


def notes_to_pass_on(scenario: Scenario, notes: Iterable[Note]) -> list[Note]:
    """The notes that do not follow from a scenario's keys, and so cannot be worked out again.

    A variant of the scenario gets only these. Its own keys decide whether the others still hold.
    Codes alone are compared, since notes that come from a stored run have no subjects.
    """
    codes = {note.code for note in _notes_of_keys(scenario)}
    return [note for note in notes if note.code not in codes]


def cautions_section(scenario: Scenario, notes: Iterable[Note]) -> Document:
    """`{"cautions": [...]}`, or nothing, for a scenario that is written with these `notes`.

    Left out are the cautions that reading the file will give anyway, and "open-verdict": that this
    study's missions were too few to say whether the requirement is met.
    """
    entries = [
        {"code": note.code, "text": note.text[: limits.NOTE_CHARACTERS.most]}
        for note in dict.fromkeys([*scenario.cautions, *notes_to_pass_on(scenario, notes)])
        if note.level == "caution" and note.code != "open-verdict"
    ]
    return {"cautions": entries} if entries else {}


def standalone_yaml(scenario: Scenario, notes: Iterable[Note]) -> str:
    """The text of a scenario that needs no other file, with the cautions among `notes`."""
    # Defaults that depend on other keys are left unresolved, so that they follow later edits.
    document = to_document(scenario, resolved=False) | cautions_section(scenario, notes)
    return to_yaml(document, CAUTIONS_COMMENT)
