"""A scenario as it was written, and changing its keys by their paths, as `--set` and `--vary` do.

Changes are made to what the user wrote, and not to the resolved scenario, so that a default which
depends on a changed key follows it. A *section* is a mapping, such as `planned` or `modes`, whose
keys are names that the user chose. Any other key is compared in its standard spelling, `canonical`.

`extension` and `settings` go the other way. They compare two drafts from the top down, and write
the difference as the keys of a file that `extends` the first, or as values of `--set`. Each form is
checked by applying it.
"""

import contextlib
import functools
import json
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from gaptdi.base import limits
from gaptdi.base.errors import InputError, shown, suggest
from gaptdi.base.notes import Note, caution, collecting
from gaptdi.core.outage_log import OutageLog
from gaptdi.core.record import Record
from gaptdi.scenario.calendar import Start, Window
from gaptdi.scenario.distributions import DISTRIBUTIONS, Lognormal
from gaptdi.scenario.keys import Document, Fields, Keys
from gaptdi.scenario.scenario_keys import (
    GAP_TYPES,
    NAMED_SECTIONS,
    SCENARIO_KEYS,
    ListedRequirement,
    Requirement,
    ScenarioKeys,
)
from gaptdi.scenario.source import FREE_TEXT_KEYS, Source
from gaptdi.scenario.source_values import Trigger
from gaptdi.scenario.yaml_tree import Node, canonical, from_data, from_yaml

LogReader = Callable[[Fields, Record, Start], OutageLog]
"""Reads the log that the key `file` names, as the keys beside it say."""

_EXCLUSIVE_GROUPS = (
    *(
        group
        for keys in (ScenarioKeys, Source, Trigger, Lognormal, ListedRequirement)
        for group in keys.exclusive_groups()
    ),
    tuple(DISTRIBUTIONS),
)
"""Setting one key of a group removes the others."""
_HAS_SHORT_FORM: dict[str, type[Keys]] = {
    "requirement": Requirement,
    "requirements": ListedRequirement,
    "triggered_by": Trigger,
    "start": Start,
}
"""The mappings that may be written as a single value. Of `requirements`, it is each entry."""


@dataclass(frozen=True)
class Draft:
    """A scenario before it is validated."""

    root: Node
    name: str
    folder: Path
    """Where the paths of its logs start from."""
    read_log: LogReader = field(compare=False, repr=False)
    notes: tuple[Note, ...] = ()
    """The notes from reading its table of sources. Every scenario made from it repeats them."""

    def changed(self, changes: Mapping[str, object], option: str) -> "Draft":
        """A copy with keys set by their paths. Errors name the `option` that asked for that."""
        root = self.root
        for key, value in changes.items():
            root = override(root, key, value, option)
        return replace(self, root=root)


def assignments(changes: Mapping[str, Any] | Iterable[str], option: str) -> list[tuple[str, Any]]:
    """Keys and values, from a mapping or from one or several texts of the form KEY=VALUE."""
    if isinstance(changes, Mapping):
        return list(changes.items())
    texts = [changes] if isinstance(changes, str) else changes
    return [_split_assignment(text, option) for text in texts]


def _split_assignment(text: str, option: str) -> tuple[str, str]:
    # A source's name may hold "=", and a value hardly ever does.
    key, equals, value = text.rpartition("=")
    if not equals or not key.strip() or not value.strip():
        raise InputError(
            f"{option} is {shown(text)}. Write KEY=VALUE, such as planned.short.rate_per_year=500."
        )
    return key.strip(), value.strip()


def split_key(root: Node, key: str) -> list[str]:
    """The steps of a path. The name of a source is one step, even if it holds dots."""
    first, _, rest = unicodedata.normalize("NFC", key).partition(".")
    section = canonical(first)
    if section in NAMED_SECTIONS:
        for name in sorted(_names_under(root, section), key=len, reverse=True):
            if rest == name or rest.startswith(name + "."):
                return [section, name, *map(canonical, rest[len(name) :].split(".")[1:])]
        if rest:
            name, *inner = rest.split(".")
            return [section, name, *map(canonical, inner)]
    return [canonical(step) for step in key.split(".")]


def _names_under(root: Node, section: str) -> list[str]:
    """The names of the sources, windows or factors in one section."""
    sections = root.children("planned: ...")
    node = next((node for key, node in sections.items() if canonical(key) == section), None)
    return list(node.value) if node and isinstance(node.value, dict) else []


def whole_paths(root: Node, key: str) -> list[str]:
    """The paths that `key` may stand for if it lacks its section, as `antenna.every` does."""
    key = unicodedata.normalize("NFC", key)
    if canonical(key.partition(".")[0]) in SCENARIO_KEYS:
        return []
    return [
        f"{section}.{key}"
        for section in (NAMED_SECTIONS if isinstance(root.value, dict) else ())
        if any(f"{key}.".startswith(f"{name}.") for name in _names_under(root, section))
    ]


def check_key(root: Node, key: str, option: str) -> None:
    """Refuse two common mistakes: several keys in one option, and a path without its section."""
    section, *rest = split_key(root, key)
    if section in NAMED_SECTIONS and rest and rest[0] in _names_under(root, section):
        rest = rest[1:]  # a name may hold any sign
    if re.search("=.*,", ".".join([section, *rest])):
        raise InputError(f"{option} takes one key, and has several. Repeat {option} for each.")
    meant = whole_paths(root, key)
    if meant:
        raise InputError(f"{option}: {key} is not a known key. Did you mean {' or '.join(meant)}?")


def override(root: Node, key: str, value: object, option: str) -> Node:
    """A tree with `key` set to `value`, which is YAML if it is text. `null` removes the key."""
    check_key(root, key, option)
    steps = split_key(root, key)
    limits.SCENARIO_DEPTH.check(len(steps), option, "Shorten the key.")
    if not all(steps):
        raise InputError(
            f"{option}: {shown(key)} is not a key. Write it like planned.long.duration."
        )
    # Free text is taken as it was typed, unless it is null or in quotes.
    is_text = steps[-1] in FREE_TEXT_KEYS and not functools.reduce(_section_below, steps[:-1], "")
    if isinstance(value, str) and (not is_text or value == "null" or value[:1] in ("'", '"')):
        node = from_yaml(value, f"{option} {key}", lines=False)
    else:
        node = from_data(value, option)
    if steps[0] in NAMED_SECTIONS and len(steps) > 1:
        names = _names_under(root, steps[0])
        if steps[1] not in names and (len(steps) > 2 or node.value is None):
            keys = "{rate_per_year: 2, duration: 1 h}" if steps[0] in GAP_TYPES else "{...}"
            raise InputError(
                f"{option}: {key} names no {NAMED_SECTIONS[steps[0]]}. "
                + (f"{suggest(steps[1], names)} " if names else "")
                + f'To add one, set it whole: "{steps[0]}.{steps[1]}={keys}".'
            )
    return _put(root, steps, replace(node, where=option, path=".".join(steps)), option)


def _put(parent: Node, steps: list[str], node: Node, option: str, section: str = "") -> Node:
    """`parent` with `node` at the path `steps`. `section` names `parent`, if it is one."""
    step, *deeper = steps
    children = dict(parent.value) if isinstance(parent.value, dict) else {}
    # A path has the name of a mode, like any key, in its standard spelling.
    alike = (old for old in children if section not in NAMED_SECTIONS and canonical(old) == step)
    key = next(alike, step)
    if deeper:
        child = _in_full(children.get(key, Node(None, option)), section or step)
        children[key] = _put(child, deeper, node, option, _section_below(section, step))
    elif node.value is not None:
        _caution_if_keys_are_lost(children.get(key), node, step, section)
        children[key] = node
    elif children.pop(key, None) is None:
        raise InputError(f"{option}: there is no {shown(step)} to remove. Check the key.")
    if not section and node.value is not None:
        children = _without_alternatives(children, step)
    return replace(parent, value=children)


def _caution_if_keys_are_lost(old: Node | None, new: Node, key: str, section: str) -> None:
    """A short form in the place of a mapping leaves only the key that it stands for."""
    model = _HAS_SHORT_FORM.get(section or key) if new.path != "requirements" else None
    if model and old and isinstance(old.value, dict) and isinstance(new.value, str):
        (kept,) = model.fields_of(new)
        if lost := [name for name in old.value if canonical(name) != kept]:
            caution(
                "requirement-replaced" if kept == "duty_cycle" else "keys-replaced",
                f"{new.where}: {new.path} is replaced whole, so it has no {' and no '.join(lost)} "
                f"now. To change its {kept.replace('_', ' ')} alone, set {new.path}.{kept}.",
            )


def _section_below(section: str, step: str) -> str:
    """The section that `step` leads into, or "" if the keys under it are not the user's names."""
    return step if not section and step in (*NAMED_SECTIONS, "modes") else ""


def _in_full(node: Node, key: str) -> Node:
    """The value under a key, as a mapping if it is a single value that stands for one."""
    if key in _HAS_SHORT_FORM and isinstance(node.value, str):
        return replace(node, value=_HAS_SHORT_FORM[key].fields_of(replace(node, path=key)))
    return node


def _without_alternatives(children: Fields, key: str) -> Fields:
    """The entries of a mapping, less those that `key` excludes."""
    excluded = {other for group in _EXCLUSIVE_GROUPS if key in group for other in group} - {key}
    return {old: child for old, child in children.items() if canonical(old) not in excluded}


def merged(base: Node, top: Node, section: str = "") -> Node:
    """The mapping `top` laid over `base`, as `extends` does it. `section` is as in `_put`.

    Mappings are merged, any other value is replaced, and `null` removes a key.
    """
    children, written = dict(base.children("")), top.children("name: {...}")
    if not section:
        top.fields([*map(canonical, written)], "")  # refuses two spellings of one key
        stated = [canonical(key) for key, node in written.items() if node.value]
        children = functools.reduce(_without_alternatives, stated, children)
        if canonical(top.path.partition(".")[0]) == "windows":
            # A window with another kind of timing does not inherit the keys of the old kind.
            unfit = {*Window.known_keys()} - {*Window.keys_beside(stated)}
            children = {key: old for key, old in children.items() if canonical(key) not in unfit}
    inherited = {key if section else canonical(key): key for key in children}
    for key, node in written.items():
        step = key if section else canonical(key)
        key = inherited.pop(step, key)
        old = children.get(key)
        if node.value is None:
            if old and node.is_blank:
                raise node.error("is empty. Write null to remove it, or leave it out to keep it.")
            if not old and section:
                raise node.error(
                    f"removes nothing, as the base has no such name. {suggest(key, inherited)}"
                )
            if not old and not node.is_blank:
                node.caution("key-without-effect", "removes nothing, as the base has no such key.")
            children.pop(key, None)
            continue
        _caution_if_keys_are_lost(old, node, step, section)
        if old and isinstance(node.value, dict):
            old = _in_full(old, section or step)
            if isinstance(old.value, dict):
                node = merged(old, node, _section_below(section, step))
        children[key] = node
    return replace(top, value=children)


def as_data(node: Node) -> Any:
    """A tree as plain dictionaries, lists and strings. Keys with no value are left out."""
    if isinstance(node.value, dict):
        return {key: as_data(child) for key, child in node.value.items() if child.value is not None}
    return [*map(as_data, node.value)] if isinstance(node.value, list) else node.value


def as_setting(value: Any) -> str:
    """Plain data as one line of YAML for `--set`, with quotes only if it needs them."""
    text = json.dumps(value, ensure_ascii=False)
    quoted = text if text.isprintable() else json.dumps(value)
    quoted = quoted.replace("=", r"\u003d")  # KEY=VALUE is split at its last "="
    bare = quoted.replace('"', "")
    with contextlib.suppress(InputError):
        if as_data(from_yaml(bare, "")) == value:
            return bare
    return quoted


def _difference(old: Document, new: Document) -> Document:
    """The keys of `new` that differ from those of `old`. One that is gone is None, and is first."""
    difference: Document = {key: None for key in old if key not in new}
    for key, value in new.items():
        if value != old.get(key):
            are_mappings = isinstance(value, dict) and isinstance(old.get(key), dict)
            difference[key] = _difference(old[key], value) if are_mappings else value
    return difference


def _united(one: Document, other: Document) -> Document:
    """The keys of two differences together."""
    shared = (key for key in other if isinstance(one.get(key), dict))
    return one | other | {key: _united(one[key], other[key]) for key in shared}


def extension(first: Draft, changed: Draft) -> Document:
    """The keys that give `changed` in a file that extends `first`."""
    wanted = as_data(changed.root)
    keys = _difference(as_data(first.root), wanted)
    # Merging keeps the key that a short form in `first` stands for, so a second pass removes it.
    return _united(keys, _difference(_extended(first, keys), wanted))


def _extended(first: Draft, keys: Document) -> Document:
    document: Document = as_data(merged(first.root, from_data(keys, first.name)))
    return document


def settings(first: Draft, keys: Document) -> list[str]:
    """The values of `--set`, as KEY=VALUE, that change `first` as a file with these `keys` does."""
    return list(_settings(first, (), as_data(first.root), _extended(first, keys)))


def _settings(first: Draft, path: tuple[str, ...], old: Document, new: Document) -> Iterator[str]:
    """The settings under `path`. A mapping is set whole if a path cannot spell one of its keys."""
    for key in _difference(old, new):
        steps, value = (*path, key), new.get(key)
        if isinstance(value, dict) and isinstance(old.get(key), dict):
            one_by_one = list(_settings(first, steps, old[key], value))
            with contextlib.suppress(InputError, KeyError):
                outcome = as_data(with_settings(first, one_by_one).root)
                if functools.reduce(dict.__getitem__, steps, outcome) == value:
                    yield from one_by_one
                    continue
        yield f"{'.'.join(steps)}={as_setting(value)}"


def with_settings(draft: Draft, texts: list[str]) -> Draft:
    """A draft as these values of `--set` change it. Nothing is announced."""
    with collecting(silent=True):
        for key, value in assignments(texts, "--set"):
            draft = draft.changed({key: value}, "--set")
    return draft
