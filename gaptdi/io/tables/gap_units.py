"""The unit of the plain numbers in a gap list.

It comes from the first of these that gives one: the column's title, a column of units, the option
`time_unit`, a title above the table, or a duration that equals the end less the start. With none
of them the numbers are seconds, unless the list gives reason to doubt that.
"""

import contextlib
import logging
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError, shown
from gaptdi.base.time_scales import TimeScale
from gaptdi.base.units import write_time
from gaptdi.core.log_options import Needs
from gaptdi.io.tables.gap_columns import Columns, titled_columns
from gaptdi.io.tables.numbers import read_numbers
from gaptdi.io.tables.sheet import Sheet, words_of
from gaptdi.io.tables.titles import OTHER_UNITS, SAMPLES, SCALES, UNITS, Title, read_title

log = logging.getLogger(__name__)

_STATEMENT = re.compile(
    r"(?:\b(?:(?P<durations>durations?)|times?|timestamps?|values|numbers|columns|all|ends?|stops?)"
    r"(?: are| is)?(?: given| expressed| measured)?(?: in |: ?| ?[(\[])"
    r"|\bunits?(?: of time)?(?: are | is | ?[:=,;\t] ?))\"?(?P<unit>[^\W\d]+)"
    r"(?![-\w]|[)\]]? ?[:=,;\t] ?[0-9])",  # "Duration in days: 10" is of the whole record
    re.IGNORECASE,
)
_MENTION = re.compile(
    r"(?:\bin |[(\[])(ms|min|minutes|h|hr|hours|d|days|samples|mjd|jd)\b", re.IGNORECASE
)
_LIKELY_SIZES = {
    **dict.fromkeys(("rev", "revs", "revolutions", "obmt"), "6h"),  # one spin of Gaia
    **dict.fromkeys(("tjd", "btjd", "bjd", "bkjd", "doy"), "1d"),
    "m": "1min",
}
"""What a refusal suggests for a unit. It is never assumed."""


@dataclass(frozen=True)
class Unit:
    """What the numbers of a column count."""

    seconds: float | Floats = 1.0
    """In one step. A column of units gives each row its own."""
    in_samples: bool = False
    scale: TimeScale | None = None
    is_assumed: bool = False
    """Whether these are taken for seconds only because nothing says otherwise."""

    @property
    def is_seconds(self) -> bool:
        """Whether one step is a second."""
        return not self.in_samples and bool(np.all(self.seconds == 1))


def unit_in(title: Title) -> Unit | None:
    """The unit that a title states."""
    if title.unit or title.in_samples or title.scale:
        size = title.unit or (title.scale.unit if title.scale else 1)
        return Unit(float(size), title.in_samples, title.scale)
    return None


def find_units(
    sheet: Sheet, columns: Columns, numbers: Mapping[str, Floats], needs: Needs
) -> dict[str, Unit]:
    """The unit of each role that holds plain `numbers`."""
    given = _given_unit(needs)
    found: dict[str, Unit] = {}
    for role in numbers:
        title = columns[role].title
        unit = unit_in(title) or _from_column(sheet, role, columns, numbers, needs) or given
        if not unit and title.unknown_unit:
            unit = _ask_about(title.unknown_unit, sheet.title(columns[role].index), needs)
        unit = unit or _from_text(sheet, role, needs)
        if not unit and role != "duration":
            unit = _from_duration(sheet, numbers, needs)
        if unit:
            found[role] = replace(unit, scale=None) if role == "duration" else unit
    if given and found and not any(_agree(unit, given) for unit in found.values()):
        raise InputError(
            f"{sheet.name} states the unit of its times, and {needs.options.spell('time_unit')} "
            "differs. Leave it out."
        )
    stated = dict(found)
    for role in [role for role in numbers if role not in stated]:
        found[role] = _beside(sheet, role, columns, stated, needs)
    return found


def _agree(one: Unit, other: Unit) -> bool:
    return not one.in_samples and bool(np.all(one.seconds == other.seconds))


def _given_unit(needs: Needs) -> Unit | None:
    unit = needs.options.time_unit
    if isinstance(unit, TimeScale):
        return Unit(float(unit.unit), scale=unit)
    return Unit(float(unit)) if unit else None


def _ask_about(word: str, place: str, needs: Needs) -> Unit:
    """Ask for the size of a unit that is not known."""
    likely = _LIKELY_SIZES.get(word.lower())
    example = needs.options.spell("time_unit", likely or "6h")
    needs.add(
        f"The unit {shown(word)}, in {shown(place)}, is unknown. Give its length, as in {example}.",
        time_unit=likely or "UNIT",
    )
    return Unit()


def unit_columns(sheet: Sheet) -> dict[int, str]:
    """The columns titled "unit", each with any role in its title, as in "duration unit"."""
    found = {}
    for index, title in enumerate(sheet.header or []):
        words = [word for word in words_of(title) if word not in ("time", "of")]
        others = [word for word in words if word not in ("unit", "units")]
        role = read_title(others[0]).role if len(others) == 1 else ""
        if len(words) - len(others) == 1 and (role or not others):
            found[index] = role
    return found


def _from_column(
    sheet: Sheet, role: str, columns: Columns, numbers: Mapping[str, Floats], needs: Needs
) -> Unit | None:
    for index, only_for in unit_columns(sheet).items():
        labels = sheet.labels(index)
        words = [name.lower() for name in labels.names]
        if only_for not in ("", role) or not {*UNITS, *OTHER_UNITS, *SAMPLES} & set(words):
            continue  # it may name units of hardware
        unknown = [name for name in labels.names if name.lower() not in UNITS]
        if unknown and len(words) == 1:
            return _given_unit(needs) or _ask_about(unknown[0], sheet.title(index), needs)
        if unknown and unknown != [""]:
            complaint = "which is not a unit of time. Use ms, s, min, h, d, wk or yr."
            raise sheet.error(labels.first_row(max(unknown)), index, complaint)
        sizes = np.array([float(UNITS.get(word, "nan")) for word in words])[labels.codes]
        if np.isnan(sizes).any():
            if np.nanmax(np.abs(sizes - 1)) > 0:
                raise sheet.error(labels.first_row(""), index, "and other rows have one. Add it.")
            sizes[:] = 1
        may_be_the_durations = "duration" in numbers and not unit_in(columns["duration"].title)
        if role == "start" and not only_for and may_be_the_durations and (sizes != 1).any():
            continue
        return Unit(sizes)
    return None


def _from_text(sheet: Sheet, role: str, needs: Needs) -> Unit | None:
    """The unit that a title or a comment states, as "Times in hours" does."""
    statements: dict[str, str] = {}
    for text in (*sheet.titles, *sheet.comments):
        for statement in _STATEMENT.finditer(text):
            word = statement["unit"].lower()
            if word not in {*UNITS, *SCALES, *SAMPLES, *OTHER_UNITS}:
                continue
            if statement["durations"] and role == "duration":
                return unit_in(read_title(f"duration {word}")) or _ask_about(word, text, needs)
            if not statement["durations"]:
                statements[word] = text
    found = [
        unit_in(read_title(f"start {word}")) or _ask_about(word, text, needs)
        for word, text in statements.items()
    ]
    if not all(unit == found[0] or _agree(unit, found[0]) for unit in found):
        needs.add(
            f"Its titles name several units, {' and '.join(statements)}. Say which the times have "
            f"with {needs.options.spell('time_unit')}.",
            time_unit=next(iter(statements)),
        )
    return found[0] if found else None


def _from_duration(sheet: Sheet, numbers: Mapping[str, Floats], needs: Needs) -> Unit | None:
    """The unit of a column of durations that are the end less the start, as these are written."""
    if not numbers.keys() >= {"start", "end"}:
        return None
    for column in titled_columns(sheet.header or []).get("duration", []):
        unit, word = unit_in(column.title), column.title.unknown_unit
        if not word and (not unit or unit.is_seconds):
            continue
        with contextlib.suppress(InputError):
            (durations,) = read_numbers(sheet, [column.index], lenient=True)
            lengths = numbers["end"] - numbers["start"]
            equal = np.abs(lengths - durations) < 0.1 * durations
            if 2 * equal.sum() > (durations > 0).sum():
                return unit or _ask_about(word, sheet.title(column.index), needs)
    return None


def _beside(
    sheet: Sheet, role: str, columns: Columns, stated: Mapping[str, Unit], needs: Needs
) -> Unit:
    """The unit of a column that states none, given the units that the others have `stated`."""
    title = sheet.title(columns[role].index)
    for other_role, other in stated.items():
        if other.scale and role != "duration":
            return other
        if not other.is_seconds and sheet.rows:
            likely = "UNIT" if other.in_samples else write_time(float(np.max(other.seconds)))
            needs.add(
                f"The column {title} has no unit, and {sheet.title(columns[other_role].index)} is "
                f"not in seconds. Give it one, as in {role}_h, or with "
                f"{needs.options.spell('time_unit')}.",
                time_unit=likely.replace(" ", ""),
            )
    mention = _MENTION.search(" ".join([*sheet.titles, *sheet.comments]))
    if mention and role == "start":
        log.warning(
            '%s mentions "%s", but its columns have no unit, so they are read as seconds. '
            "If they are not, give %s.",
            sheet.name, mention[1], needs.options.spell("time_unit"),
        )  # fmt: skip
    return Unit(is_assumed=True)
