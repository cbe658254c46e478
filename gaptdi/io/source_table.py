"""Reading a scenario's sources of gaps from the spreadsheet that its key `sources_from` names.

Each row is a source, such as a piece of equipment that can fail. Each column's title gives its
*role*, which is a key of a source, and perhaps a unit. The usual titles of an FMECA (failure modes,
effects and criticality analysis) are known too, such as FIT for failures in 1e9 hours. Rows that
share a name are the failure modes of one source. The cells become the tree of `Node`s that YAML
gives, so they are validated as any scenario is, and an error names the row and the column.

The key `units` counts a source's like pieces of hardware, of which it `needs` some to work.
"""

import difflib
import math
import re
import unicodedata
from dataclasses import replace
from pathlib import Path

from gaptdi.base import limits
from gaptdi.base.errors import InputError, choose, shown
from gaptdi.base.notes import caution, notice
from gaptdi.base.text import decode
from gaptdi.base.units import parse_integer
from gaptdi.io.tables.layout import find_layout
from gaptdi.io.tables.rows import read_sheet
from gaptdi.io.tables.sheet import Sheet
from gaptdi.io.tables.titles import SECONDS_IN
from gaptdi.io.tables.workbooks import read_table_file
from gaptdi.scenario.keys import Fields
from gaptdi.scenario.scenario_keys import GAP_TYPES
from gaptdi.scenario.source import FREE_TEXT_KEYS, Source
from gaptdi.scenario.yaml_tree import Node, canonical, from_yaml

ROWS = limits.Limit(5_000, "rows in a table of sources")

_SYNONYMS = {
    **dict.fromkeys(("item", "source", "component", "equipment"), "name"),
    **dict.fromkeys(("failure_mode", "failure_modes"), "mode"),
    **dict.fromkeys(("fit", "fits", "lambda", "\u03bb"), "failure_rate"),
    **dict.fromkeys(("beta_factor", "\u03b2_factor", "ccf"), "common_cause"),
    "qty": "quantity",
    "mttf": "mtbf",
}
_AMBIGUOUS = re.compile(
    r"beta|\u03b2|alpha|\u03b1|dormancy|(failure_)?(mode_)?(ratio|share|fraction|distribution)"
)
"""Titles that have several meanings in reliability work, each of which would change the gaps."""
_ROLES = ("name", "mode", "quantity", "redundancy", "gap_type", *Source.known_keys())
"""What a column may hold. The first five are not keys, but are turned into keys."""
_TEXT_ROLES = ("name", "mode", "redundancy", "gap_type", *FREE_TEXT_KEYS)
_SHARED_BY_MODES = (
    *("quantity", "redundancy", "gap_type", "subsystem", "channels", "pick", "units", "needs"),
    *("standby", "switch_over", "common_cause"),
)
"""What the failure modes of one source must have in common."""
_REDUNDANCY = re.compile(
    r"(?:(\d{1,4}) ?(?:oo|of|out of|/) ?(\d{1,4}))?[ ,(]*(hot|cold|[\d.]+ ?%)?(?: standby)?\)?"
)
"""Such as "2oo3 hot", for 2 out of 3. Groups: the units needed, all units, the kind of standby."""
_TOTAL = re.compile(r"(?i)(?:grand )?totals?:?|sum:?|(?:.+ )?sub-?totals?\b.*|.+ total:?")
"""The name in a row that sums up others."""
_SCALE_OTHER_THAN_FIT = re.compile(
    r"(?i)(?:1e|10\^)[-+]?(?!0?9)\d|10{3,8}(?!\d)|thousand|million|(?:/|per) ?(?:yr|year)"
)
"""As in "FIT (per 1e6 h)". Other words after FIT, such as "(1e-9/h)", are only remarks."""
_UNITS_IN_ROLE = {"rate_per_year": ("1/yr", "/yr"), "duration_hr": ("h",)}
"""These keys take a bare number, so a title's unit that repeats theirs is dropped."""
_HEADER = "name, failure_rate [FIT], MTTR (h)"


def read_sources(node: Node, folder: Path) -> Node:
    """The sources in the table that `node` names, as a scenario with just planned and unplanned."""
    keys = {"file": node}
    if isinstance(node.value, dict):
        keys = node.fields(("file", "sheet", "columns"), "")
    if "file" not in keys:
        raise node.error("has no file. Write it like {file: fmeca.xlsx, sheet: Platform}.")
    name = keys["file"].text() + (f"#{keys['sheet'].text()}" if "sheet" in keys else "")
    renamed = _renamed_titles(keys.get("columns"))

    def is_header(cells: list[str]) -> bool:
        roles = {_read_title(cell, renamed)[0] for cell in cells} - {""}
        return "name" in roles and len(roles) >= 2

    try:
        data = read_table_file(folder / name, limits.SCENARIO_BYTES, "Split the table.", is_header)
        text = unicodedata.normalize("NFC", decode(data, name))
        layout = find_layout(text, name, is_header, _HEADER)
        sheet = read_sheet(text, name, layout, lambda _title: True)
    except InputError as error:
        raise InputError(f"{node.name}: {error}") from None
    if not is_header(sheet.header) or not len(sheet):
        raise node.error(f"names {name}, which needs rows under a header such as {_HEADER}.")
    ROWS.check(len(sheet), name, "Combine failure modes that are alike.")
    sections: dict[str, Fields] = {}
    for source, rows in _by_source(_rows_of(sheet, _columns_of(sheet, renamed))).items():
        fields = _source_of(source, rows)
        kind = fields.pop("gap_type", Node("unplanned", name))
        gap_type = choose(kind.text(), GAP_TYPES, kind.where)
        sections.setdefault(gap_type, {})[source] = Node(fields, _row_of(rows[0]["name"]))
    _expand_redundancy_and_quantity([s for section in sections.values() for s in section.values()])
    return Node({gap_type: Node(sources, name) for gap_type, sources in sections.items()}, name)


def _row_of(cell: Node) -> str:
    """Where a cell is, without its column."""
    return cell.where.rpartition(", column ")[0]


def _renamed_titles(columns: Node | None) -> dict[str, str]:
    """From `columns`, the key that each of the user's titles stands for."""
    entries = columns.children("{failure_rate [FIT]: Lambda}") if columns else {}
    for key, title in entries.items():
        if not _read_title(key, {})[0]:
            raise title.error("is no key of a source. Write the key, and then the column's title.")
    return {title.text().casefold(): key for key, title in entries.items()}


def _read_title(title: str, renamed: dict[str, str]) -> tuple[str, str]:
    """The role and the unit in a title such as "MTTR (h)" or "mttr_h". Either may be empty."""
    words, *bracketed = re.split(r"[(\[]", title, maxsplit=1)
    unit = "".join(bracketed).rstrip(")] ").strip()
    if title.casefold() in renamed:
        role, stated = _read_title(renamed[title.casefold()], {})
        return role, stated or unit
    word = canonical(words).rstrip("._")
    stem, _, last = word.rpartition("_")
    if stem and not unit and word not in _ROLES and last in (*SECONDS_IN, "fit"):
        word, unit = stem, last.replace("fit", "FIT")
    if word in ("fit", "fits") and not _SCALE_OTHER_THAN_FIT.search(unit):
        unit = "FIT"
    role = _SYNONYMS.get(word, word)
    is_needless = unit in ("-", *_UNITS_IN_ROLE.get(role, ()))
    return (role if role in _ROLES else ""), ("" if is_needless else unit)


def _columns_of(sheet: Sheet, renamed: dict[str, str]) -> dict[str, tuple[int, str]]:
    """The number and the unit of the column for each role. Say which columns are not read."""
    titles = {title.casefold() for title in sheet.header}
    if absent := next((shown(title) for title in renamed if title not in titles), None):
        raise InputError(f"{sheet.name} has no column {absent}. Check sources_from.columns.")
    columns: dict[str, tuple[int, str]] = {}
    unread, chosen_roles = [], [_read_title(key, {})[0] for key in renamed.values()]
    for column, title in enumerate(sheet.header):
        role, unit = _read_title(title, renamed)
        if role in chosen_roles and title.casefold() not in renamed:
            role = ""  # the user chose another column for it
        elif role in columns:
            raise InputError(
                f"{sheet.name}: the columns {sheet.title(columns[role][0])} and {title} both give "
                f"{role}. Choose one under sources_from, as in columns: {{{role}: {title}}}."
            )
        elif not role:
            word = canonical(re.split(r"[(\[]", title)[0])
            if _AMBIGUOUS.fullmatch(word):
                caution(
                    "source-column-ambiguous",
                    f"{sheet.name}: the column {title} is not read, as it has several meanings. "
                    "If it is a key such as common_cause or standby, give it that title. If it is "
                    "a factor on the failure rate, multiply the rate by it.",
                )
            for key in difflib.get_close_matches(word, _ROLES, n=1, cutoff=0.85):
                caution(
                    "source-column-misspelt",
                    f"{sheet.name}: the column {title} is not read. If it is {key}, rename it.",
                )
        if role:
            columns[role] = column, unit
        elif title:
            unread.append(title)
    if unread:
        notice(
            "source-columns-unread",
            f"{sheet.name}: these columns are not read: {', '.join(unread)}.",
        )
    return columns


def _rows_of(sheet: Sheet, columns: dict[str, tuple[int, str]]) -> list[Fields]:
    """The cells of each row that are not empty. A bare number takes the unit of its title."""
    rows: list[Fields] = [{} for _ in range(len(sheet))]
    numeric = [role for role in columns if role not in _TEXT_ROLES]
    numbers = dict(zip(numeric, sheet.numbers([columns[r][0] for r in numeric]), strict=True))
    for role, (column, unit) in columns.items():
        for row, cell in enumerate(sheet.cells(column)):
            where = f"{sheet.place(row)}, column {sheet.title(column)}"
            if cell.casefold() in ("", "-", "\u2013", "\u2014", "n/a"):
                continue
            if role in numbers and not math.isnan(numbers[role][row]):
                cell = f"{numbers[role][row]:.15g} {unit}".strip()
            is_yaml = role in numbers and cell[0] in "{["
            rows[row][role] = from_yaml(cell, where, lines=False) if is_yaml else Node(cell, where)
    for row, fields in enumerate(rows):
        if "name" not in fields and row and "mode" in fields:  # another mode of the source above
            fields["name"] = rows[row - 1]["name"]
        elif "name" not in fields:
            raise sheet.error(row, columns["name"][0], "and each source needs a name. Add one.")
        elif _TOTAL.fullmatch(fields["name"].text()):
            notice("source-total-skipped", f"{sheet.place(row)} is a total, and is skipped.")
    return [fields for fields in rows if not _TOTAL.fullmatch(fields["name"].text())]


def _by_source(rows: list[Fields]) -> dict[str, list[Fields]]:
    """The rows of each source, under its first spelling: "Laser" and "LASER." are one."""
    sources: dict[str, list[Fields]] = {}
    for row in rows:
        name = unicodedata.normalize("NFKC", row["name"].text()).casefold().rstrip(".")
        sources.setdefault(name, []).append(row)
    return {modes[0]["name"].text(): modes for modes in sources.values()}


def _source_of(source: str, rows: list[Fields]) -> Fields:
    """The keys of one source. If it has several rows, they are its `modes`."""
    if len(rows) == 1:
        keys = {key: node for key, node in rows[0].items() if key not in ("name", "mode")}
        return {"description": rows[0]["mode"], **keys} if "mode" in rows[0] else keys
    fields, modes = Fields(), Fields()
    for above, row in zip([Fields(), *rows], rows, strict=False):
        mode = row.get("mode")
        if mode is None or mode.text() in modes or _TOTAL.fullmatch(mode.text()):
            raise InputError(
                f"{(mode or row['name']).where}: {shown(source)} has several rows. Give each its "
                'own name, or its own entry in a column "Failure mode". Remove any row of totals.'
            )
        for key in above.keys() & row.keys() & {"failure_rate", "mtbf", "rate_per_year", "every"}:
            if _value_of(row[key]) == _value_of(above[key]):  # as a merged cell of a workbook gives
                caution(
                    "source-rate-repeated",
                    f"{row[key].where} is the same as in the row above, and counts in full for "
                    f"each mode. If it is the rate of all of {shown(source)}, share it among them.",
                )
        for key in row.keys() & _SHARED_BY_MODES:
            if _value_of(fields.setdefault(key, row[key])) != _value_of(row[key]):
                raise InputError(
                    f"{row[key].where} differs from {fields[key].where}, and both are of "
                    f"{shown(source)}. Make them agree, or give the rows different names."
                )
        not_of_mode = ("name", "mode", *_SHARED_BY_MODES)
        keys = {key: node for key, node in row.items() if key not in not_of_mode}
        modes[mode.text()] = Node(keys, _row_of(mode))
    return fields | {"modes": Node(modes, rows[0]["name"].where)}


def _value_of(node: Node) -> object:
    """A cell's value without its place, so that two cells can be compared."""
    return list(map(_value_of, node.value)) if isinstance(node.value, list) else node.value


def _redundancy_keys(cell: Node) -> Fields:
    """`units`, `needs` and `standby`, from a cell such as "2oo3 hot"."""
    text = cell.text().casefold()
    match = _REDUNDANCY.fullmatch("" if text in ("none", "no", "simplex", "single") else text)
    if not match or (match[3] and not match[1]):
        raise InputError(
            f"{cell.where} is {shown(cell.text())}. Write how many units of how many are needed, "
            'such as "2oo3 hot", "1oo2 cold", "1oo2 10 %" or "none".'
        )
    parts = zip(("needs", "units", "standby"), match.groups(), strict=True)
    return {key: replace(cell, value=part) for key, part in parts if part}


def _expand_redundancy_and_quantity(sources: list[Node]) -> None:
    """Replace each source's redundancy and quantity by keys that a scenario knows, in place.

    A quantity of 4 with a redundancy of 1oo2 is two sets of two units. But if any row's quantity is
    not a multiple of its units, the whole column is taken to count sets. Each set is an independent
    copy of the source: `pick: each` makes one for each entry of `channels`, so that is repeated.
    """
    counted = []
    for fields in (source.value for source in sources if isinstance(source.value, dict)):
        redundancy = _redundancy_keys(fields.pop("redundancy")) if "redundancy" in fields else {}
        for key, node in redundancy.items():
            if fields.setdefault(key, node).value != node.value:
                raise InputError(f"{node.where} contradicts {fields[key].where}. Keep one of them.")
        quantity = fields.pop("quantity", None)
        if quantity and "units" in fields:
            count = parse_integer(quantity.text(), quantity.where, least=1)
            units = parse_integer(fields["units"].text(), fields["units"].where, least=1)
            counted.append((fields, quantity, count, units))
        elif quantity and quantity.value != "1":
            fields["units"] = quantity
    is_in_units = not any(count % units for *_, count, units in counted)
    for fields, quantity, count, units in counted:
        sets = count // units if is_in_units else count
        if sets == 1:
            continue
        limits.SOURCES.check(sets, quantity.where, "Check the quantity.")
        caution(
            "quantity-read-as-sets",
            f"{quantity.where}: {count} is read as {sets} sets of {units} units, which are all "
            f"needed. If there is one set, write {units if is_in_units else 1}.",
        )
        if "pick" not in fields:
            channels = fields.get("channels", replace(quantity, value="all"))
            if not isinstance(channels.value, str):
                raise InputError(
                    f"{channels.where} lists channels for {sets} sets. Add pick: each."
                )
            fields["channels"] = replace(channels, value=[channels] * sets)
            fields["pick"] = replace(quantity, value="each")
