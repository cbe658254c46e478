"""Changing one key of a scenario by its path, as `--set` and `--vary` do."""

import logging
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from gaptdi.base import limits
from gaptdi.base.errors import InputError, shown, suggest
from gaptdi.base.units import parse_date
from gaptdi.scenario.distributions import DISTRIBUTIONS
from gaptdi.scenario.model import GAP_TYPES
from gaptdi.scenario.reader import SCENARIO_KEYS
from gaptdi.scenario.source_keys import PROCESS_KEYS
from gaptdi.scenario.tree import Node, canonical, from_data, from_yaml
from gaptdi.scenario.values import DURATION_KEYS

# Keys that say the same thing in different ways. Setting one takes the others away.
_RIVALS = (
    {"sample_rate", "dt"},
    set(PROCESS_KEYS),
    set(DURATION_KEYS),
    {"sigma", "error_factor"},
    {"probability", "mean_count"},
    set(DISTRIBUTIONS),
)
_NAMED = {
    **{kind: f"{kind} source" for kind in GAP_TYPES},
    "windows": "window",
    "uncertain": "factor",
}
"""The keys whose own keys are the user's names, and what they name."""
_SHORT_FOR = {"requirement": "duty_cycle", "triggered_by": "source"}
"""A single value under one of these keys stands for a map with that one key."""
FREE_TEXT = ("description", "reference", "subsystem")

log = logging.getLogger(__name__)


def assignments(given: Mapping[str, Any] | Iterable[str], option: str) -> list[tuple[str, Any]]:
    """Keys and values, from a mapping or from one or several texts of the form KEY=VALUE."""
    if isinstance(given, Mapping):
        return list(given.items())
    return [
        _split_assignment(text, option) for text in ([given] if isinstance(given, str) else given)
    ]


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
    if canonical(first) in _NAMED:
        for name in sorted(_source_names(root, canonical(first)), key=len, reverse=True):
            if rest == name or rest.startswith(name + "."):
                return [canonical(first), name, *map(canonical, rest[len(name) :].split(".")[1:])]
        if rest:
            name, *inner = rest.split(".")
            return [canonical(first), name, *map(canonical, inner)]
    return [canonical(step) for step in key.split(".")]


def _source_names(root: Node, gap_type: str) -> list[str]:
    sections = root.children("planned: ...")
    section = next((node for key, node in sections.items() if canonical(key) == gap_type), None)
    return list(section.value) if section and isinstance(section.value, dict) else []


def whole_paths(root: Node, key: str) -> list[str]:
    """What a path may stand for if it begins with a name, as `antenna.every` does."""
    key = unicodedata.normalize("NFC", key)
    if canonical(key.partition(".")[0]) in SCENARIO_KEYS:
        return []
    return [
        f"{section}.{key}"
        for section in (_NAMED if isinstance(root.value, dict) else ())
        if any(f"{key}.".startswith(f"{name}.") for name in _source_names(root, section))
    ]


def check_key(root: Node, key: str, option: str) -> None:
    """Refuse two slips: several keys in one option, and a path that lacks its first step."""
    section, *rest = split_key(root, key)
    if section in _NAMED and rest and rest[0] in _source_names(root, section):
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
    is_text = steps[-1] in FREE_TEXT and (len(steps) != 2 or steps[0] not in _NAMED)
    if isinstance(value, str) and (not is_text or value == "null" or value[:1] in ("'", '"')):
        node = from_yaml(value, f"{option} {key}", lines=False)
    else:
        node = from_data(value, option)
    if steps[0] in _NAMED and len(steps) > 1:
        names = _source_names(root, steps[0])
        if steps[1] not in names and (len(steps) > 2 or node.value is None):
            keys = "{rate_per_year: 2, duration: 1 h}" if steps[0] in GAP_TYPES else "{...}"
            raise InputError(
                f"{option}: {key} names no {_NAMED[steps[0]]}. "
                + (f"{suggest(steps[1], names)} " if names else "")
                + f'To add one, set it whole: "{steps[0]}.{steps[1]}={keys}".'
            )
    return _put(root, steps, replace(node, where=option), option)


def _put(parent: Node, steps: list[str], node: Node, option: str, names: bool = False) -> Node:
    """`names` is true where the keys of `parent` are names of sources."""
    step, *deeper = steps
    children = dict(parent.value) if isinstance(parent.value, dict) else {}
    key = step if names else next((old for old in children if canonical(old) == step), step)
    if deeper:
        child = children.get(key, Node(None, option))
        if not names and step in _SHORT_FOR and isinstance(child.value, str):
            child = replace(child, value={_SHORT_FOR[step]: child})
        if not names and step == "start" and isinstance(child.value, str):
            child = replace(child, value={"date" if parse_date(child.value) else "seconds": child})
        children[key] = _put(child, deeper, node, option, not names and step in _NAMED)
    elif node.value is not None:
        before = children[key].value if key in children and not names else None
        if step == "requirement" and isinstance(node.value, str) and isinstance(before, dict):
            log.warning(
                "%s: requirement is replaced whole, so it has no window and no confidence now. "
                "To keep those, set requirement.duty_cycle.",
                option,
            )
        children[key] = node
    elif children.pop(key, None) is None:
        raise InputError(f"{option}: there is no {shown(step)} to remove. Check the key.")
    if not names and node.value is not None:
        rivals = next((group - {step} for group in _RIVALS if step in group), set())
        children = {old: child for old, child in children.items() if canonical(old) not in rivals}
    return replace(parent, value=children)
