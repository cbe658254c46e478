"""Finding the table in text as people save it: any separator, with titles and comments."""

import csv
import logging
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from gaptdi.base.errors import InputError, shown
from gaptdi.base.units import TIME_UNITS

log = logging.getLogger(__name__)

# A semicolon or a tab goes first, as a file that has them may hold decimal commas.
_SEPARATORS = (";", "\t", ",", "|", "  ", " ")
_SEARCHED_LINES = 200
CLOCK = re.compile(r"[0-9]{1,2}:[0-9]{2}(:[0-9]{2}([.,][0-9]+)?)?(Z|[+-][0-9:]{4,5})?")
_DAY = re.compile(r"[0-9]{4}[-/][0-9]{2}[-/][0-9]{2}")
_COMMENT = re.compile(r'\s*"?#(?![A-Z/0]+[!?]|N/A|#{2,}"?[,;\t] ?[^,;\s])')
"""A spreadsheet's #REF!, #N/A or ##### is a broken cell, not a comment."""


def words_of(title: str) -> list[str]:
    """The words of a column's title: "Start (s)", "start_s" and "startS" give the same."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).lower()
    return re.findall(r"[^\W\d_]+|[0-9]+", spaced)


def looks_numeric(cell: str) -> bool:
    return bool(re.fullmatch(r"[+-]?[0-9.,][0-9.,:/eETZ+\- ]*", cell))


def _split(line: str, separator: str) -> list[str]:
    if separator.startswith(" "):
        # A unit in brackets belongs to the title before it.
        line = re.sub(r"(?<=\w) (?=[(\[])", "", line.strip())
        if separator == "  ":
            # Aligned columns. A wide number may come within one space of the next.
            cells = re.split(
                r"\s{2,}" if line[:1].isalpha() else r"\s{2,}|(?<=[0-9])\s(?![0-9]{2}:)", line
            )
            return [cell.strip('"') for cell in cells]
        line, separator = line.replace("\t", " "), " "
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [_bare(cell) for cell in cells]


def _bare(cell: str) -> str:
    cell = cell.strip()
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] == "'" else cell


@dataclass(frozen=True)
class Sheet:
    name: str
    separator: str
    header: list[str] | None
    header_is_comment: bool
    titles: list[str]
    """The lines above the table."""
    comments: list[str]
    lines: list[int]
    rows: list[list[str]]
    ends_in_newline: bool

    def place(self, row: int) -> str:
        return f"{self.name}, line {self.lines[row]}"

    def title(self, column: int) -> str:
        return self.header[column] if self.header else f"column {column + 1}"

    def cells(self, column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for row in self.rows]

    def error(self, row: int, column: int, complaint: str) -> InputError:
        cell = self.cells(column)[row]
        found = shown(cell) if cell else "empty"
        return InputError(f"{self.place(row)}: {self.title(column)} is {found}, {complaint}")


def read_sheet(text: str, name: str, is_header: Callable[[list[str]], bool], wanted: str) -> Sheet:
    """Find the table in `text`. `wanted` says in a message what its header should be."""
    lines = re.sub(r"(?m)^```.*", "", text).split("\n")  # a fence left by pasting from Markdown
    comments = [line.strip(' \t",;').lstrip("#").strip() for line in lines if _COMMENT.match(line)]
    try:
        first, separator, header, commented = _find_table(lines, name, is_header, wanted)
        final, numbers, rows = _body(
            _rows(lines, first, separator, name), header, is_header, separator, name
        )
        _warn_of_commented_rows(lines, first, separator, name)
    except csv.Error as error:
        raise InputError(f"{name} is not a table ({error}). Check its quotes.") from None
    titles = lines[: first - bool(header and not commented)]
    return Sheet(name, separator, final, commented, titles, comments, numbers, rows, not lines[-1])


def _body(
    lines: Iterator[tuple[int, list[str]]],
    written: list[str] | None,
    is_header: Callable[[list[str]], bool],
    separator: str,
    name: str,
) -> tuple[list[str] | None, list[int], list[list[str]]]:
    """The header, as a row of units or split dates amend it; and each row's line and cells."""
    header = written
    split_dates: list[int] = []
    numbers: list[int] = []
    rows: list[list[str]] = []
    for number, cells in lines:
        if not any(cells) or cells == written:
            continue
        if header and not rows and (titled := _with_units(header, cells)):
            if not is_header(titled):
                raise InputError(
                    f"{name}, line {number}: these units contradict the header. Correct one."
                )
            header = titled
            continue
        if not rows:
            split_dates = _split_dates(cells)
            # Between blanks, a date and its time may stand under one title.
            if header and (not separator.isspace() or len(header) == len(cells)):
                header = [title for i, title in enumerate(header) if i not in split_dates]
        for place in split_dates:
            day, clock = (cells + [""] * (place + 1))[place - 1 : place + 1]
            padding = "0" if clock[1:2] == ":" else ""
            cells[place - 1 : place + 1] = [f"{day}T{padding}{clock}"]
        if header and any(cells[len(header) :]):
            raise InputError(
                f"{name}, line {number} has {len(cells)} cells, and the header {len(header)}. "
                f'Put quotes around a cell that holds the separator, "{separator}".'
            )
        numbers.append(number)
        rows.append(cells)
    return header, numbers, rows


def _split_dates(cells: list[str]) -> list[int]:
    """The places, last first, of times of day that belong to the date in the cell before."""
    places = range(len(cells) - 1, 0, -1)
    return [i for i in places if CLOCK.fullmatch(cells[i]) and _DAY.fullmatch(cells[i - 1])]


def _warn_of_commented_rows(lines: list[str], first: int, separator: str, name: str) -> None:
    """A row may start with a ticket's number, such as #12, and so look like a comment."""
    for number, line in enumerate(lines[first:], first + 1):
        if re.match(r'"?#\w', line) and sum(map(looks_numeric, _split(line, separator))) > 1:
            log.warning("%s, line %d starts with #, so it is skipped as a comment.", name, number)


def _with_units(header: list[str], cells: list[str]) -> list[str] | None:
    """The header with the units of `cells` in its titles, if that is a row of units."""
    units = [cell.strip("()[]-").lower() for cell in cells] + [""] * len(header)
    if not any(units) or not all(unit in TIME_UNITS for unit in units if unit):
        return None
    return [
        title if not unit or words_of(title)[-1:] == [unit] else f"{title} ({unit})"
        for title, unit in zip(header, units, strict=False)
    ]


def _find_table(
    lines: list[str], name: str, is_header: Callable[[list[str]], bool], wanted: str
) -> tuple[int, str, list[str] | None, bool]:
    """The first line of data, the separator, the header, and whether that is in a comment."""
    in_comment: tuple[str, list[str]] | None = None
    above: list[tuple[int, str]] = []
    for index, line in enumerate(lines):
        if not line.strip(' \t",;|'):
            continue
        if len(above) > _SEARCHED_LINES or len(line) > 100_000:
            break
        comment = bool(_COMMENT.match(line))
        bare = line.strip().lstrip("#") if comment else line
        splits = [(separator, _split(bare, separator)) for separator in _SEPARATORS]
        if titled := next((split for split in splits if is_header(split[1])), None):
            # A title in prose can pass for a header. Then the true one follows it.
            if comment:
                in_comment = titled if _only_titles(titled) else in_comment
            elif not _header_follows(lines, index, is_header):
                return index + 1, *titled, False
        elif not comment:
            data = next(filter(_is_row, splits), None)
            if data and not _header_follows(lines, index, is_header, after_numbers=True):
                _refuse_unknown_header(above, data, name, wanted)
                if in_comment and not _is_segwizards(in_comment[1]):
                    return index, data[0], in_comment[1], True
                return index, data[0], None, False
            above.append((index, line))
    if not above and any(map(_COMMENT.match, lines)) and in_comment:
        return len(lines), *in_comment, True
    if not any(line.strip() for line in lines):
        raise InputError(f"{name} is empty. It needs at least a header: {wanted}.")
    raise InputError(
        f"{name} is not a table that gaptdi knows. It needs a header such as {wanted}."
    )


def _is_row(split: tuple[str, list[str]]) -> bool:
    separator, cells = split
    # In "47,25 117" the comma marks decimals: the blank does not group 25 thousands.
    blank = separator == "," and any(re.fullmatch(r"[0-9.]+\s+[0-9.]+", cell) for cell in cells)
    return len(cells) > 1 and all(map(looks_numeric, cells[:2])) and not blank


def _is_segwizards(header: list[str]) -> bool:
    """This first line only names the format. The rows below may have fewer columns."""
    return header == ["seg", "start", "stop", "duration"]


def _only_titles(split: tuple[str, list[str]]) -> bool:
    """Whether a comment that names the columns is no more than that."""
    separator, cells = split
    if separator == " ":
        return len(cells) <= 7 and not {"and", "the", "of", "in", "are", "is"} & set(cells)
    return all(len(words_of(cell)) <= 3 for cell in cells)


def _header_follows(
    lines: list[str],
    index: int,
    is_header: Callable[[list[str]], bool],
    after_numbers: bool = False,
) -> bool:
    """Whether a header that differs from line `index` comes before any row of numbers."""
    if after_numbers and not re.search(r"[0-9][-/:][0-9]", lines[index]):
        return False  # only a date and time can be a title
    for line in lines[index + 1 : index + 20]:
        if line == lines[index] or _COMMENT.match(line):
            continue
        splits = [_split(line, separator) for separator in _SEPARATORS]
        if any(map(is_header, splits)):
            return True
        if any(sum(map(looks_numeric, cells)) > 1 for cells in splits[:4]):
            return False
        if all(map(looks_numeric, splits[-1][:2])) and len(splits[-1]) > 1:
            return False
    return False


def _refuse_unknown_header(
    above: list[tuple[int, str]], data: tuple[str, list[str]], name: str, wanted: str
) -> None:
    """A line shaped like the rows is a header that was not understood, or a broken row."""
    separator, row = data
    width = sum(map(bool, row))
    for index, line in above:
        cells = [cell for cell in _split(line, separator) if cell]
        if (
            len(cells) == width
            or (len(cells) > 1 and separator.strip(" "))
            or (cells and looks_numeric(cells[0]))
        ):
            raise InputError(
                f"{name}, line {index + 1}: {shown(line.strip())} is neither a known header nor a "
                f"row of numbers. Name the columns {wanted}, or put # before a title."
            )


def _rows(
    lines: list[str], first: int, separator: str, name: str
) -> Iterator[tuple[int, list[str]]]:
    numbered = enumerate(lines[first:], first + 1)
    for number, line in numbered:
        if _COMMENT.match(line):
            continue
        if "#" in line and '"' not in line:
            line = re.sub(r"(?<=[0-9])\s+#\s.*", "", line)
        if '"' not in line and "'" not in line and separator.strip(" "):
            yield number, [cell.strip() for cell in line.split(separator)]
            continue
        # A quoted cell may run over several lines. A quote that never closes would swallow rows.
        while separator.strip(" ") and _is_open(line, separator):
            _, more = next(numbered, (0, None))
            if more is None or sum(map(looks_numeric, more.partition('"')[0].split(separator))) > 1:
                raise InputError(
                    f"{name}, line {number} opens a quote and does not close it. Close it."
                )
            line += " " + more
        yield number, _split(line, separator)


def _is_open(line: str, separator: str) -> bool:
    return len(list(csv.reader([line, "end"], delimiter=separator, skipinitialspace=True))) == 1
