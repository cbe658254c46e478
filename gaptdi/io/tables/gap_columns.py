"""Which column of a gap list holds what."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from gaptdi.base import dates, limits
from gaptdi.base.errors import InputError, shown, suggest
from gaptdi.core.log_options import Needs, write_columns
from gaptdi.io.tables.cells import count_numeric, looks_numeric
from gaptdi.io.tables.sheet import Sheet, words_of
from gaptdi.io.tables.titles import EDGES, SOURCE_TITLES, Title, read_title

WANTED = "start_s,end_s (or start_sample,end_sample, or duration_s for the end)"


@dataclass(frozen=True)
class Column:
    """A column that has a role."""

    index: int
    title: Title = Title()  # noqa: RUF009
    day_index: int | None = None
    """The column with the day, if this one has only the time of day."""


Columns = dict[str, Column]
"""By role: "start", then "end" or "duration" or both, and any of the labels."""


def titled_columns(header: list[str]) -> dict[str, list[Column]]:
    """For each role, the columns whose titles claim it. Plain titles leave no room for others."""
    found: dict[str, list[Column]] = {}
    for index, text in enumerate(header):
        title = read_title(text)
        if title.role:
            found.setdefault(title.role, []).append(Column(index, title))
    plain = {role: [c for c in rivals if c.title.is_plain] for role, rivals in found.items()}
    if plain.get("duration") and not plain.get("end"):
        found.pop("end", None)
    return {role: plain[role] or rivals for role, rivals in found.items()}


def _index_of(name: str, header: list[str]) -> int | None:
    """The column that a user names by its title, whatever its case, blanks or unit."""
    for simplified in (str, words_of, lambda title: words_of(title.partition(" (")[0])):
        for index, title in enumerate(header):
            if simplified(name) and simplified(title) == simplified(name):
                return index
    return None


def is_header(cells: list[str], named: Mapping[str, str]) -> bool:
    """Whether `cells` are the titles of a gap list, given the columns that the user has `named`."""
    roles = set(titled_columns(cells))
    roles |= {role for role, name in named.items() if _index_of(name, cells) is not None}
    return "start" in roles and bool(roles & {"end", "duration"}) and not count_numeric(cells)


def find_columns(sheet: Sheet, needs: Needs) -> Columns:
    """The columns by role."""
    named = _named_columns(sheet, needs)
    if sheet.header is None and count_numeric(sheet.head[0][:2]) == 2 and not _has_edges(named):
        by_position = _by_position(sheet, needs).items()
        places = {column.index for column in named.values()}
        named |= {r: c for r, c in by_position if r not in named and c.index not in places}
    taken = {column.index for column in named.values()}
    columns: Columns = {}
    for role, rivals in titled_columns(sheet.header or []).items():
        free = [column for column in rivals if column.index not in taken]
        replaced = role in named or (
            role in ("end", "duration") and named.keys() & {"end", "duration"}
        )
        if free and not replaced:
            columns[role] = _best_of(role, free, sheet, needs)
    if "source" in columns and _is_remarks(sheet, columns["source"]):
        del columns["source"]
    columns |= named
    if not _has_edges(columns):
        columns = _guess_columns(sheet, columns, needs)
    return _with_days(sheet, columns, needs)


def _has_edges(columns: Columns) -> bool:
    return "start" in columns and ("end" in columns or "duration" in columns)


def _named_columns(sheet: Sheet, needs: Needs) -> Columns:
    header = sheet.header or []
    width = len(header) or max(map(len, sheet.head))
    columns = {}
    for role, name in (needs.options.columns or {}).items():
        index = _index_of(name, header)
        if index is None and name.isdecimal() and len(name) < 6 and 1 <= int(name) <= width:
            index = int(name) - 1
        if index is None:
            remedy = suggest(name, header) if header else f"Give a number from 1 to {width}."
            raise InputError(
                f"{sheet.name} has no column {shown(name)}, which "
                f"{needs.options.spell('columns')} names as the {role}. {remedy}"
            )
        columns[role] = Column(index, read_title(header[index]) if header else Title())
    return columns


def _best_of(role: str, rivals: list[Column], sheet: Sheet, needs: Needs) -> Column:
    """The one to read of the columns that claim a role."""
    if role in EDGES[:2] and len(rivals) == 2:
        for day, clock in (rivals, rivals[::-1]):
            if _holds_days(sheet, day.index) and _holds_clocks(sheet, clock.index):
                return replace(clock, day_index=day.index)

    def rank(column: Column) -> list[int]:
        title = column.title
        if role == "source":
            words = "".join(words_of(sheet.title(column.index)))
            return [word not in words for word in SOURCE_TITLES]
        is_dated = dates.looks_like_date(sheet.first_cell(column.index))
        # Seconds mean the same at any sample rate, so they go before samples.
        return [
            title.in_samples,
            bool(title.unknown_unit) and not is_dated,
            title.unit is None,
            title.unit != 1,
            title.scale is None,
            title.zone.upper() != "UTC",
        ]

    best, *others = sorted(rivals, key=rank)
    for other in others:
        alike = (other.title.unit, other.title.scale) == (best.title.unit, best.title.scale)
        if alike and rank(other) == rank(best) and (role != "source" or _is_source(sheet, best)):
            _ask_for(needs, f"The header has two columns for the {role}.", sheet, {role: best})
    return best


def _ask_for(needs: Needs, cause: str, sheet: Sheet, guess: Columns) -> None:
    """Ask for `--columns`, with a guess beside what was given or guessed before."""
    titles = dict(needs.options.columns or {}) | needs.guessed_columns
    for role, column in guess.items():
        title = sheet.title(column.index)
        by_title = _index_of(title, sheet.header or []) == column.index and "=" not in title
        titles[role] = title if by_title else str(column.index + 1)
    needs.guessed_columns = titles
    needs.add(f"{cause} Say which to read with {needs.options.spell('columns')}.", columns="")
    needs.suggested["columns"] = write_columns(titles)


def _is_source(sheet: Sheet, column: Column) -> bool:
    """Whether a title says outright that its column holds causes."""
    return bool({"source", "cause"} & set(words_of(sheet.title(column.index))))


def _is_remarks(sheet: Sheet, column: Column) -> bool:
    """Whether a column of descriptions has too many different ones to be causes."""
    if _is_source(sheet, column):
        return False
    return sheet.has_more_labels(column.index, limits.SOURCES.most)


def _holds_days(sheet: Sheet, index: int) -> bool:
    return dates.is_day(sheet.first_cell(index))


def _holds_clocks(sheet: Sheet, index: int) -> bool:
    return dates.is_clock(sheet.first_cell(index))


def _with_days(sheet: Sheet, columns: Columns, needs: Needs) -> Columns:
    """Pair each column of days with its column of times of day."""
    columns = dict(columns)
    taken = {index for c in columns.values() for index in (c.index, c.day_index)}
    free = [index for index in range(len(sheet.header or [])) if index not in taken]
    days = [index for index in free if _holds_days(sheet, index)]
    clocks = [index for index in free if _holds_clocks(sheet, index)]
    for role in ("start", "end"):
        column = columns.get(role)
        if column is None or column.day_index is not None:
            continue
        if role == "start" and "date" in columns:
            columns[role] = replace(column, day_index=columns["date"].index)
        elif _holds_clocks(sheet, column.index):
            candidates = [column.index - 1] if column.index - 1 in days else []
            if role == "start" and not candidates:
                titled = [i for i in days if words_of(sheet.title(i)) in (["date"], ["day"])]
                candidates = titled or days
            if len(candidates) > 1:
                guess = {"date": Column(candidates[0])}
                _ask_for(needs, "Several columns could hold the day of a row.", sheet, guess)
            if candidates:
                columns[role] = replace(column, day_index=candidates[0])
                days = [index for index in days if index != candidates[0]]
        elif _holds_days(sheet, column.index) and column.index + 1 in clocks:
            if role == "end" and columns["start"].day_index is None:
                continue  # beside a start in whole days, this may be a total
            zone = read_title(sheet.title(column.index + 1)).zone or column.title.zone
            columns[role] = Column(column.index + 1, Title(role, zone=zone), column.index)
    return columns


def _guess_columns(sheet: Sheet, known: Columns, needs: Needs) -> Columns:
    """Ask for the columns of a table whose titles are not understood, with a likely answer."""
    taken = {column.index for column in known.values()}
    width = max(map(len, sheet.head), default=0)
    cells = {index: sheet.first_cell(index) for index in range(width) if index not in taken}
    times = [i for i, cell in cells.items() if looks_numeric(cell) or cell[:1].isdigit()]
    dated = [i for i in times if dates.looks_like_date(cells[i]) or dates.is_clock(cells[i])]
    if sum(dates.is_clock(cells[index]) for index in dated) > 1:
        dated = [index for index in dated if dates.is_clock(cells[index])]
    likely = dated + [index for index in times if not dated or index > dated[-1]]
    guess: Columns = {}
    if "start" not in known and likely:
        guess["start"] = Column(likely.pop(0))
    start = (known | guess).get("start")
    if start and likely and not known.keys() & {"end", "duration"}:
        is_end = likely[0] in dated or (not dated and _is_never_less(sheet, likely[0], start.index))
        guess["end" if is_end else "duration"] = Column(likely[0])
    if not _has_edges(known | guess):
        raise InputError(f"{sheet.name} has no two columns of times. It needs {WANTED}.")
    texts = [index for index, cell in cells.items() if cell and index not in times]
    if "source" not in known and texts:
        guess["source"] = Column(texts[-1])
    header = f"The header {shown(sheet.separator.join(sheet.header or []))} is not known."
    _ask_for(needs, header if sheet.header else "There is no header.", sheet, guess)
    titled = {role: Column(c.index, read_title(sheet.title(c.index))) for role, c in guess.items()}
    return known | titled


def _is_never_less(sheet: Sheet, index: int, other: int) -> bool:
    try:
        return all(float(row[index]) >= float(row[other]) for row in sheet.head)
    except (ValueError, IndexError):
        return True


def _by_position(sheet: Sheet, needs: Needs) -> Columns:
    """The columns of a list with no header."""
    first = sheet.head[0]
    numeric = next((i for i, cell in enumerate(first) if not looks_numeric(cell)), len(first))
    layouts = {2: ("start", "end"), 3: ("start", "end", "duration")}
    if sheet.separator.isspace():
        layouts[4] = ("index", "start", "end", "duration")
    if numeric not in layouts:
        raise InputError(
            f"{sheet.place(0)} has {numeric} numbers, and no header says what they are. "
            f"Add one, such as {WANTED}, or give {needs.options.spell('columns', 'start=1,end=2')}"
            ", and write decimal points."
        )
    columns = {role: Column(index) for index, role in enumerate(layouts[numeric])}
    return columns | {"channel": Column(numeric), "source": Column(numeric + 1)}
