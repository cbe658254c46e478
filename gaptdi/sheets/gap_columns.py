"""Which column of a gap list holds what."""

from dataclasses import dataclass
from fractions import Fraction

from gaptdi.base.errors import InputError
from gaptdi.base.units import TIME_UNITS
from gaptdi.sheets.sheet import Sheet, looks_numeric, words_of

WANTED = "start_s,end_s (or start_sample,end_sample, or duration_s for the end)"

_ROLES = {
    **dict.fromkeys(("start", "begin", "from", "onset", "tstart", "starttime"), "start"),
    **dict.fromkeys(("end", "stop", "until", "to", "finish", "tend", "tstop"), "end"),
    **dict.fromkeys(("endtime", "stoptime"), "end"),
    **dict.fromkeys(("duration", "length", "dur"), "duration"),
}
_LABELS = {
    **dict.fromkeys(("channel", "channels", "chan", "ch"), "channel"),
    **dict.fromkeys(("source", "cause"), "source"),
    **{name: name for name in ("realization", "variable", "order", "evaluation")},
}
_SAMPLES = {"sample", "samples", "index", "idx"}
_FILLER = {"t", "time", "gap", "outage", "in", "at", "date", "utc", "iso", "gps", "name", "id"}


@dataclass(frozen=True)
class Column:
    index: int
    unit: Fraction | None = None
    """In seconds, if the title gives one."""
    in_samples: bool = False


def _read_title(index: int, title: str) -> tuple[str, Column] | None:
    words = [word for word in words_of(title) if word not in _FILLER]
    if len(words) == 1 and words[0] in _LABELS:
        return _LABELS[words[0]], Column(index)
    roles = [_ROLES[word] for word in words if word in _ROLES]
    rest = [word for word in words if word not in _ROLES]
    if len(roles) != 1 or len(rest) > 1 or (rest and rest[0] not in {*TIME_UNITS, *_SAMPLES}):
        return None
    unit = rest[0] if rest else ""
    return roles[0], Column(index, TIME_UNITS.get(unit), unit in _SAMPLES)


def titled_columns(header: list[str]) -> dict[str, list[Column]]:
    found: dict[str, list[Column]] = {}
    for index, title in enumerate(header):
        if len(title) < 60 and (known := _read_title(index, title)):
            found.setdefault(known[0], []).append(known[1])
    return found


def is_header(cells: list[str]) -> bool:
    roles = titled_columns(cells)
    named = "start" in roles and ("end" in roles or "duration" in roles)
    return named and not any(map(looks_numeric, cells))


def find_columns(sheet: Sheet) -> dict[str, Column]:
    """By role: "start", "end" or "duration" or both, and any of the labels."""
    if sheet.header is None:
        return _by_position(sheet)
    titled = titled_columns(sheet.header)
    columns = {}
    for role, rivals in titled.items():
        if len({(column.unit, column.in_samples) for column in rivals}) < len(rivals):
            raise InputError(
                f"{sheet.name}: the header has two columns for the {role}. Join them, or keep one."
            )
        # Seconds mean the same at any sample rate, so they go before samples.
        columns[role] = min(rivals, key=lambda c: (c.in_samples, c.unit is None, c.unit != 1))
    edges = [columns["start"], columns.get("end") or columns["duration"]]
    bare = [c for c in edges if c.unit is None and not c.in_samples]
    other = [c for c in edges if c.in_samples or c.unit not in (None, 1)]
    if (
        bare
        and other
        and any(cell.replace(".", "").isdigit() for cell in sheet.cells(bare[0].index))
    ):
        raise InputError(
            f"{sheet.name}: the column {sheet.title(bare[0].index)} has no unit, and "
            f"{sheet.title(other[0].index)} is not in seconds. Give both a unit, as in start_h."
        )
    return columns


def _by_position(sheet: Sheet) -> dict[str, Column]:
    first = sheet.rows[0]
    numeric = next((i for i, cell in enumerate(first) if not looks_numeric(cell)), len(first))
    blank = sheet.separator.isspace()
    layouts = {2: ("start", "end"), 3: ("start", "end", "duration")}
    if blank:
        layouts[4] = ("index", "start", "end", "duration")
    if numeric not in layouts:
        raise InputError(
            f"{sheet.place(0)} has {numeric} numbers, and no header says what they are. "
            f"Add one, such as {WANTED}, and write decimal points."
        )
    columns = {role: Column(index) for index, role in enumerate(layouts[numeric])}
    return columns | {"channel": Column(numeric), "source": Column(numeric + 1)}
