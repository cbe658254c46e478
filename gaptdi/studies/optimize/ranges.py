"""Parse the ranges that `optimize` searches, from `--vary KEY=LOW..HIGH`.

The optimizer works on positions from 0 to 1 along each range. A `KeyRange` maps those to round
values of a scenario's key, on a linear or a logarithmic scale, and back.
"""

import contextlib
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from gaptdi.base import units
from gaptdi.base.errors import InputError, shown
from gaptdi.base.limits import Limit
from gaptdi.base.options import names_in
from gaptdi.io.scenario_files import draft_of
from gaptdi.scenario.document import to_document
from gaptdi.scenario.draft import Draft, split_key
from gaptdi.scenario.keys import INSTANT, Context
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.yaml_tree import Node, canonical, from_data
from gaptdi.studies.budget.keys import budget_keys
from gaptdi.studies.variants import resolve_vary, variant
from gaptdi.tdi.settings import Tdi

OPTIMIZED_KEYS = Limit(8, "keys that optimize varies at once")

_INTEGER_KEYS = ("spares", "units", "needs")
_STUDY_KEYS = ("seed", "realizations", "sampler", "requirement", "requirements")
_SAMPLING_KEYS = ("sample_rate", "dt", "start")
_LOGARITHMIC_RATIO = 8.0
"""A range whose ends differ by more than this factor is searched on a logarithmic scale."""
_FEWEST_STEPS = 300
"""Values are rounded to a power of ten that leaves a range at least this many steps."""


@dataclass(frozen=True)
class KeyRange:
    """The values that one key may take, as numbers in its `unit`."""

    path: str
    low: float
    high: float
    unit: str
    """A unit of time, of data or of a data rate; "%"; "FIT" (failures per 1e9 hours); or ""."""
    is_integer: bool

    @property
    def is_logarithmic(self) -> bool:
        """Whether equal steps of position multiply the value by equal factors."""
        return not self.is_integer and 0 < self.low < self.high / _LOGARITHMIC_RATIO

    def value_at(self, position: float) -> float:
        """The round value at a position, which is 0 at `low` and 1 at `high`."""
        if position <= 0 or position >= 1:
            return self.low if position <= 0 else self.high
        width = self.high - self.low
        if self.is_integer:
            return self.low + math.floor(position * (width + 1))
        value = self.low + position * width
        if self.is_logarithmic:
            value = self.low * (self.high / self.low) ** position
            width = value  # so that it is rounded relative to its own size
        value = round(value, -math.floor(math.log10(width / _FEWEST_STEPS)))
        return min(max(value, self.low), self.high)

    def position_of(self, value: float) -> float:
        """The inverse of `value_at`."""
        if self.is_integer:
            return (value - self.low + 0.5) / (self.high - self.low + 1)
        if self.is_logarithmic:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def text(self, value: float) -> str:
        """A value as it is written in a scenario."""
        return f"{units.write_number(value)} {self.unit}".strip()

    def present(self, scenario: Scenario) -> float | str | None:
        """The key's value now. It is text for a distribution or a word, and None if it is unset."""
        root = draft_of(scenario).root
        steps = split_key(root, self.path)
        node = _node_at(root, steps)  # as the user wrote it, or else with the defaults filled in
        node = node or _node_at(from_data(to_document(scenario), scenario.name), steps)
        if node is not None and isinstance(node.value, str):
            with contextlib.suppress(InputError):
                return _in_unit(node.value, self.unit, scenario, self.path)
            return node.value
        # The scenario may say the same with another key, such as a period for a rate. The study
        # `budget` converts between such keys, and gives times in hours.
        key = budget_keys(scenario).get(self.path)
        if key and key.load and not key.scaled_distribution and steps[0] != "downlink":
            units_in_an_hour = units.HOUR / float(units.TIME_UNITS.get(self.unit, units.HOUR))
            return float(f"{key.value(key.load) * units_in_an_hour:.12g}")
        if node is not None and isinstance(node.value, dict):
            return " ".join(node.value)  # the name of the distribution
        return None


def _node_at(root: Node, steps: Sequence[str]) -> Node | None:
    """The YAML node at a path of keys in a scenario, however those keys are spelt."""
    node: Node | None = root
    for step in steps:
        children = node.value if node and isinstance(node.value, dict) else {}
        alike = (child for key, child in children.items() if canonical(key) == step)
        node = children.get(step) or next(alike, None)
    return node


def key_ranges(vary: Sequence[tuple[str, Any]], scenario: Scenario) -> list[KeyRange]:
    """Parse and check the ranges of `--vary`. Each is LOW..HIGH as text, or a pair."""
    if not vary:
        raise InputError("--vary needs a key and its range, as in planned.long.every=7d..28d.")
    OPTIMIZED_KEYS.check(len(vary), "--vary", "Vary fewer at a time.")
    draft, ranges = draft_of(scenario), []
    for typed, steps, ends in resolve_vary(vary, draft, names_in(Tdi)):
        if steps[0] in (*_STUDY_KEYS, *_SAMPLING_KEYS, *names_in(Tdi)):
            raise InputError(
                f"--vary: {typed} is no part of a schedule, and optimize leaves it as it is. "
                "Use sweep to vary it."
            )
        ranges.append(_parse_range(steps, ends, scenario))
        _check_has_unit(ranges[-1], draft)
    # Setting a key removes any other that says the same, as `every` does `rate_per_year`.
    root = draft.changed({r.path: r.text(r.high) for r in ranges}, "--vary").root
    for path in (key_range.path for key_range in ranges):
        if _node_at(root, split_key(root, path)) is None:
            raise InputError(f"--vary: another key takes the place of {path}. Keep one of them.")
    return ranges


def _parse_range(steps: Sequence[str], written: Any, scenario: Scenario) -> KeyRange:
    path, is_integer = ".".join(steps), steps[-1] in _INTEGER_KEYS
    name = f"--vary {path}"
    pair = written if isinstance(written, list | tuple) else str(written).split("..")
    ends = [f"{e.total_seconds()} s" if isinstance(e, timedelta) else str(e).strip() for e in pair]
    if len(ends) != 2 or not all(ends) or "..." in str(written):
        raise InputError(
            f"{name} is {shown(written)}. Write a range as LOW..HIGH, such as 7d..28d or 0..3."
        )
    written_units = [unit for unit in map(_unit_of, ends) if unit]
    unit = min(written_units, key=lambda name: units.TIME_UNITS.get(name, 0), default="")  # finest
    unit = "FIT" if steps[-1] == "failure_rate" else unit
    low, high = (_in_unit(end, unit, scenario, name) for end in ends)
    if not high > low * (1 + 1e-9):
        raise InputError(f"{name} is {shown(written)}, which does not rise. Put LOW below HIGH.")
    if is_integer and (unit or not low.is_integer() or not high.is_integer()):
        raise InputError(f"{name} is {shown(written)}. Write whole numbers, such as 0..3.")
    return KeyRange(path, low, high, unit, is_integer)


def _check_has_unit(key_range: KeyRange, draft: Draft) -> None:
    """Refuse a range of plain numbers for a key that takes a time."""

    def is_valid(value: str) -> bool:
        try:
            variant(draft, {key_range.path: value})
        except InputError:
            return False
        return True

    low, high = key_range.text(key_range.low), key_range.text(key_range.high)
    if key_range.unit or is_valid(high) or is_valid(low):
        return
    unit = next((unit for unit in ("d", "h", "s") if is_valid(f"{high} {unit}")), None)
    if unit:
        raise InputError(
            f"--vary {key_range.path} is {low}..{high}, with no unit. Add the one you mean to both "
            f"ends, as in {low}{unit}..{high}{unit}: s, min, h, d, wk or yr."
        )


def _is_unit_of_data(unit: str) -> bool:
    return "b" in unit.lower()  # bits or bytes, as no unit of time has that letter


def _unit_of(text: str) -> str:
    """The unit of a value: "d" for a date, which counts from the start, and "h" if unknown."""
    if units.parse_date(text):
        return "d"
    written = re.split(r"[0-9.]", text)[-1].strip()
    suffix = written.lower()
    if _is_unit_of_data(written):
        return written
    if suffix in ("", "%"):
        return suffix
    return suffix if suffix in units.TIME_UNITS else "h"


def _in_unit(text: str, unit: str, scenario: Scenario, name: str) -> float:
    """Parse a number, a share, a rate, a time or a date into `unit`. Errors begin with `name`."""
    if unit == "%":
        return round(100 * units.parse_share(text, name), 12)
    if unit == "FIT":
        return float(f"{units.parse_failure_rate(text, name) * 1e9 * units.HOUR / units.YEAR:.12g}")
    if _is_unit_of_data(unit):
        parse = units.parse_bit_rate if re.search("/|ps$", unit) else units.parse_size
        return float(f"{parse(text, name) / parse(f'1 {unit}', name):.12g}")
    if not unit:
        return units.parse_number(text, name)
    node = Node(text, "--vary", name.removeprefix("--vary "))
    seconds = INSTANT.read(node, Context(scenario.start.date))
    return float(f"{seconds / units.TIME_UNITS[unit]:.15g}")
