"""The ranges that `optimize` searches, from KEY=LOW..HIGH."""

import contextlib
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from gaptdi.base import units
from gaptdi.base.errors import InputError, shown, suggest
from gaptdi.base.limits import Limit
from gaptdi.base.options import names_in
from gaptdi.io.scenario_files import draft_of
from gaptdi.scenario.document import read_scenario, to_document
from gaptdi.scenario.draft import Draft, check_key, split_key
from gaptdi.scenario.keys import Context
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.scenario_keys import SCENARIO_KEYS
from gaptdi.scenario.values import INSTANT
from gaptdi.scenario.yaml_tree import Node, canonical, from_data
from gaptdi.studies.common.budget_keys import budget_keys
from gaptdi.tdi.settings import Tdi

OPTIMIZED_KEYS = Limit(8, "keys that optimize varies at once")

_WHOLE_KEYS = ("spares",)
_NOT_OF_A_PLAN = ("seed", "realizations", "requirement", "sampler", "sample_rate", "dt", "start")
_WIDE = 8.0
"""A range whose ends are further apart than this factor is searched on a logarithmic scale."""
_STEPS = 300
"""Values are rounded to a power of ten that leaves a range at least this many steps."""


@dataclass(frozen=True)
class KeyRange:
    """The values that one key may take, as numbers in its `unit`."""

    path: str
    low: float
    high: float
    unit: str
    """A unit of time, "%" or nothing."""
    is_whole: bool

    @property
    def is_logarithmic(self) -> bool:
        """Whether each factor within it gets the same care, and not each step."""
        return not self.is_whole and 0 < self.low < self.high / _WIDE

    def value_at(self, share: float) -> float:
        """The round value that lies a `share` of the way from `low` to `high`."""
        if share <= 0 or share >= 1:
            return self.low if share <= 0 else self.high
        width = self.high - self.low
        if self.is_whole:
            return self.low + math.floor(share * (width + 1))
        value = self.low + share * width
        if self.is_logarithmic:
            value = width = self.low * (self.high / self.low) ** share
        value = round(value, -math.floor(math.log10(width / _STEPS)))
        return min(max(value, self.low), self.high)

    def share_of(self, value: float) -> float:
        """How far along the range a value lies."""
        if self.is_whole:
            return (value - self.low + 0.5) / (self.high - self.low + 1)
        if self.is_logarithmic:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def text(self, value: float) -> str:
        """A value as a scenario has it."""
        return f"{units.write_number(value)} {self.unit}".strip()

    def present(self, scenario: Scenario) -> float | str | None:
        """The key's value now. A law or a word is given as text, and a key that is unset None."""
        steps = split_key(draft_of(scenario).root, self.path)
        node = _node_at(draft_of(scenario).root, steps)
        node = node or _node_at(from_data(to_document(scenario), scenario.name), steps)
        if node is not None and isinstance(node.value, str):
            with contextlib.suppress(InputError):
                return _in_unit(node.value, self.unit, scenario, self.path)
            return node.value
        other = budget_keys(scenario).get(self.path)  # a rate that is written as a period, say
        if other is not None and other.load:
            size = units.HOUR / float(units.TIME_UNITS[self.unit]) if self.unit else 1.0
            return float(f"{other.value(other.load) * size:.12g}")
        if node is not None and isinstance(node.value, dict):
            return " ".join(node.value)
        return None


def _node_at(root: Node, steps: Sequence[str]) -> Node | None:
    node: Node | None = root
    for step in steps:
        children = node.value if node and isinstance(node.value, dict) else {}
        alike = (child for key, child in children.items() if canonical(key) == step)
        node = children.get(step) or next(alike, None)
    return node


def key_ranges(vary: Sequence[tuple[str, Any]], scenario: Scenario) -> list[KeyRange]:
    """The ranges of `--vary`. Each is LOW..HIGH as text, or a pair."""
    if not vary:
        raise InputError("--vary needs a key and its range, as in planned.long.every=7d..28d.")
    OPTIMIZED_KEYS.check(len(vary), "--vary", "Vary fewer at a time.")
    draft, ranges = draft_of(scenario), dict[str, KeyRange]()
    for key, written in vary:
        check_key(draft.root, key, "--vary")
        steps = split_key(draft.root, key)
        _check_is_of_a_plan(key, steps[0])
        path = ".".join(steps)
        if path in ranges:
            raise InputError(f"--vary: {key} is given twice. Give it one range.")
        ranges[path] = _range(path, written, scenario, is_whole=steps[-1] in _WHOLE_KEYS)
        _check_has_unit(ranges[path], draft)
    changed = draft.changed({own.path: own.text(own.high) for own in ranges.values()}, "--vary")
    for path in ranges:
        if _node_at(changed.root, split_key(changed.root, path)) is None:
            raise InputError(f"--vary: another key takes the place of {path}. Keep one of them.")
    return list(ranges.values())


def _check_is_of_a_plan(key: str, first_step: str) -> None:
    if first_step in _NOT_OF_A_PLAN or first_step in names_in(Tdi):
        raise InputError(
            f"--vary: {key} is no part of a schedule, and optimize leaves it as it is. "
            "Use sweep to vary it."
        )
    if first_step not in SCENARIO_KEYS:
        raise InputError(f"--vary: {key} is not a known key. {suggest(first_step, SCENARIO_KEYS)}")


def _check_has_unit(own: KeyRange, draft: Draft) -> None:
    """Refuse a range of plain numbers for a key that takes a time."""

    def reads(value: str) -> bool:
        try:
            read_scenario(draft.changed({own.path: value}, "--vary"), silent=True)
        except InputError:
            return False
        return True

    low, high = own.text(own.low), own.text(own.high)
    if own.unit or reads(high) or reads(low):
        return
    unit = next((unit for unit in ("d", "h", "s") if reads(f"{high} {unit}")), None)
    if unit:
        raise InputError(
            f"--vary {own.path} is {low}..{high}, with no unit. Add the one you mean to both ends, "
            f"as in {low}{unit}..{high}{unit}: s, min, h, d, wk or yr."
        )


def _range(path: str, written: Any, scenario: Scenario, *, is_whole: bool) -> KeyRange:
    name = f"--vary {path}"
    pair = written if isinstance(written, list | tuple) else str(written).split("..")
    ends = [f"{e.total_seconds()} s" if isinstance(e, timedelta) else str(e).strip() for e in pair]
    if len(ends) != 2 or not all(ends) or "..." in str(written):
        raise InputError(
            f"{name} is {shown(written)}. Write a range as LOW..HIGH, such as 7d..28d or 0..3."
        )
    found = [unit for unit in map(_unit_of, ends) if unit]
    unit = min(found, key=lambda own: units.TIME_UNITS.get(own, 0), default="")
    low, high = (_in_unit(end, unit, scenario, name) for end in ends)
    if not high > low * (1 + 1e-9):
        raise InputError(f"{name} is {shown(written)}, which does not rise. Put LOW below HIGH.")
    if is_whole and (unit or not low.is_integer() or not high.is_integer()):
        raise InputError(f"{name} is {shown(written)}. Write whole numbers, such as 0..3.")
    return KeyRange(path, low, high, unit, is_whole)


def _unit_of(text: str) -> str:
    """That of a number or a time. A date counts in days from the start of the mission."""
    if units.parse_date(text):
        return "d"
    suffix = re.split(r"[0-9.]", text)[-1].strip().lower()
    if suffix in ("", "%"):
        return suffix
    return suffix if suffix in units.TIME_UNITS else "h"


def _in_unit(text: str, unit: str, scenario: Scenario, name: str) -> float:
    if unit == "%":
        return round(100 * units.parse_share(text, name), 12)
    if not unit:
        return units.parse_number(text, name)
    seconds = INSTANT.read(
        Node(text, "--vary", name.removeprefix("--vary ")), Context(scenario.start.date)
    )
    return float(f"{seconds / units.TIME_UNITS[unit]:.15g}")
