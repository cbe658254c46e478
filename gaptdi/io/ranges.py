"""The values of an option such as `--vary`: a list, whose entries may be ranges START:STOP:STEP.

A range is expanded in exact fractions, so 0.1:0.3:0.1 ends on 0.3. Its parts may be times with
units. In each function, `name` is the option's name, for error messages.
"""

import re
from fractions import Fraction

from gaptdi.base import limits, units
from gaptdi.base.errors import InputError, shown

_PART = r"\s*([0-9.][0-9._]*(?:[eE][+-]?[0-9]+)?)\s*([^\W\d_]*(?:/[a-z]+)?|%)\s*"
"""A number and any unit, as two groups: 5, 1.5e3 s, 2/yr or 10 %."""
_MOST_CHARACTERS = 300
"""The most that a pattern is tried on, so that matching is always quick."""


def parse_values(text: str, name: str) -> list[str]:
    """The values of a list or a range in `--vary`, each as text."""
    values: list[str] = []
    for entry in _entries(text):
        if not entry:
            raise InputError(f"{name} is {shown(text)}, with an empty entry. Write it like a,b,c.")
        if re.fullmatch(rf"{_PART}(?<!\.)\.\.{_PART}", entry[:_MOST_CHARACTERS]):  # as 7d..28d
            raise InputError(
                f"{name} has {shown(entry)}, a range with no step, which only the command "
                "optimize takes. Write it as START:STOP:STEP, such as 7d:28d:7d."
            )
        is_range = ":" in entry and entry[0] not in "[{"  # those begin a list or a mapping
        values += _expand(entry, name) if is_range else [entry]
        limits.SWEEP_POINTS.check(len(values), name, "Take longer steps.")
    return values


def _entries(text: str) -> list[str]:
    """Split at the commas that lie outside brackets."""
    entries, depth, begins = [], 0, 0
    for index, char in enumerate(text):
        depth += (char in "[{") - (char in "]}")
        if char == "," and depth <= 0:
            entries.append(text[begins:index].strip())
            begins = index + 1
    return [*entries, text[begins:].strip()]


def _expand(entry: str, name: str) -> list[str]:
    """The values of one range. They are in seconds if its parts have different units."""
    match = len(entry) < _MOST_CHARACTERS and re.fullmatch(":".join([_PART] * 3), entry)
    if not match:
        raise InputError(
            f"{name} has {shown(entry)}. Write a range as START:STOP:STEP, such as 5:45:10 or "
            "1h:3h:30min."
        )
    numbers = [units.parse_exact(number, name) for number in match.groups()[::2]]
    part_units = match.groups()[1::2]
    used_units = {unit for number, unit in zip(numbers, part_units, strict=True) if number != 0}
    unit = part_units[-1]  # that of the step, as a start of 0 needs none
    if len(used_units) > 1:
        numbers, unit = [units.parse_exact_time(part, name) for part in entry.split(":")], "s"
    start, stop, step = numbers
    if not step or stop < start:
        raise InputError(
            f"{name} has {shown(entry)}, which does not rise. Put START below STOP, and make STEP "
            "more than zero."
        )
    count = int((stop - start) / step) + 1
    limits.SWEEP_POINTS.check(count, name, "Take longer steps.")
    return [f"{_as_decimal(start + index * step)} {unit}".strip() for index in range(count)]


def _as_decimal(number: Fraction) -> str:
    return str(number) if number.denominator == 1 else units.write_number(float(number))
