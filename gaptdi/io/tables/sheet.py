"""A table of text: its header, its columns, and the titles and comments around it.

`pandas.read_csv` reads a column when it is asked for. Only the caller knows which columns hold
numbers, dates or names, and the others may hold anything.

The first number that can be read in only one way, such as 2700,5 or 1.800.000, settles the decimal
mark. If all numbers with a mark are like 1,250, the table is refused, unless semicolons separate
its columns. Then that mark is usually taken for the decimal one, with a caution.
"""

import io
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gaptdi.base.arrays import Bools, Floats, Ints
from gaptdi.base.errors import InputError, shown
from gaptdi.base.notes import caution
from gaptdi.io.tables.layout import Layout, delimiter_of, split_line

NOT_A_NUMBER = (
    "which is not a finite number. Write a plain one, with the same decimal mark as the others, "
    "or remove the row."
)
"""The complaint about a cell that gave NaN."""

_ROWS_AT_ONCE = 100_000
_WITH_THOUSANDS = re.compile(
    r"[+-]?[1-9][0-9]{0,2}([ '\u2019.,])[0-9]{3}(?:\1[0-9]{3})*(?:([.,])[0-9]+)?"
)
"""A number such as 1'800'000.5. Its groups are the mark for thousands and that for decimals."""
_IN_DOUBT = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
"""A number such as 1,250, whose mark could be for decimals or for thousands."""


class Labels(NamedTuple):
    """A column of names: the distinct ones in order of first use, and the index of each row's."""

    names: list[str]
    codes: Ints

    def renamed(self, names: Iterable[str]) -> "Labels":
        """With a new name for each old one. Names that have become equal are merged."""
        code_of: dict[str, int] = {}
        codes = [code_of.setdefault(name, len(code_of)) for name in names]
        return Labels(list(code_of), np.array(codes, np.int64)[self.codes])

    def first_row(self, name: str) -> int:
        """The first row that has this name."""
        return int((self.codes == self.names.index(name)).argmax())

    def by_row(self) -> list[str]:
        """The name of each row."""
        return [self.names[code] for code in self.codes.tolist()]


class TextLine(NamedTuple):
    """A line of a file that is not a part of its table."""

    number: int
    text: str
    is_comment: bool


@dataclass(frozen=True)
class Sheet:
    """The cells of a table, and the text around it. Rows and columns are counted from 0."""

    name: str
    layout: Layout
    header: list[str]
    """The titles, with any row of units worked in. Empty if there is no header."""
    text_lines: list[TextLine]
    lines: Ints
    """The line of the file on which each row begins."""
    first_cells: list[str]
    """The first cell of each column that is not empty, if there is one."""
    body: bytes
    """The rows as CSV in UTF-8, one to a line, below a line that has the columns' numbers."""

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.header) or len(self.first_cells)

    @property
    def titles(self) -> list[str]:
        """The header, or else an empty title for each column that holds anything."""
        return self.header or ["" for cell in self.first_cells if cell]

    def place(self, row: int) -> str:
        """Where a row is, for a message."""
        return f"{self.name}, line {self.lines[row]}"

    def title(self, column: int) -> str:
        """What a message calls a column."""
        return _cell_at(self.header, column) or f"column {column + 1}"

    def first_cell(self, column: int) -> str:
        """The first cell of a column that is not empty, if there is one."""
        return _cell_at(self.first_cells, column)

    def error(self, row: int, column: int, complaint: str) -> InputError:
        """An error that names a cell and shows it. The `complaint` continues that sentence."""
        cell = _cell_at(next(self.rows(row)), column)
        content = shown(cell) if cell else "empty"
        return InputError(f"{self.place(row)}: {self.title(column)} is {content}, {complaint}")

    def refuse(self, is_wrong: Bools, column: int, complaint: str) -> None:
        """Raise the `error` for the first row that `is_wrong`, if there is one."""
        if is_wrong.any():
            raise self.error(int(is_wrong.argmax()), column, complaint)

    def rows(self, first: int = 0) -> Iterator[list[str]]:
        """The cells of each row from the `first` on. Unlike `cells`, it pads no short row."""
        lines = itertools.islice(io.BytesIO(self.body), first + 1, None)
        return (split_line(line.decode(), delimiter_of(self.layout.separator)) for line in lines)

    def _read_csv(self, columns: Sequence[int], **options: Any) -> Any:
        """Some columns, as pandas reads them with `options`. Their titles are their numbers."""
        import pandas as pd

        if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1):
            options["float_precision"] = "round_trip"  # later versions read exactly by default
        return pd.read_csv(
            io.BytesIO(self.body),
            sep=delimiter_of(self.layout.separator),
            lineterminator="\n",
            skipinitialspace=True,
            skip_blank_lines=False,
            keep_default_na=False,
            index_col=False,
            usecols=[*map(str, columns)],
            **options,
        )

    def cells(self, column: int) -> Iterator[str]:
        """Each cell of a column. A short row has an empty one."""
        blocks = self._read_csv(
            [column], converters={str(column): str.strip}, chunksize=_ROWS_AT_ONCE
        )
        return itertools.chain.from_iterable(block[str(column)].tolist() for block in blocks)

    def labels(self, column: int) -> Labels:
        """The cells of a column, with each distinct text held once."""
        codes, names = self._read_csv([column], dtype=object)[str(column)].factorize()
        return Labels(list(names), codes).renamed(map(str.strip, names))

    def numbers(self, columns: Sequence[int]) -> list[Floats]:
        """The numbers of some columns, which share one decimal mark. Any other cell gives NaN."""
        if not columns:
            return []
        mark = self._decimal_mark(columns)
        parts = {column: [np.empty(0)] for column in columns}
        blocks = self._read_csv(
            columns, decimal=mark, na_values=[""], chunksize=_ROWS_AT_ONCE, low_memory=False
        )
        for block in blocks:
            for title, cells in block.items():
                numbers = cells
                if cells.dtype.kind not in "iuf":  # some have marks for thousands, or are text
                    numbers = [_number(str(cell).strip(), mark) for cell in cells.tolist()]
                parts[int(title)].append(np.array(numbers, float))
        return [np.concatenate(parts[column]) for column in columns]

    def _has_commas(self, columns: Sequence[int]) -> bool:
        """Whether a cell holds a comma. If commas separate columns, only one in quotes can."""
        if (b'"' if self.layout.separator == "," else b",") not in self.body:
            return False
        return any("," in cell for column in columns for cell in self.cells(column))

    def _decimal_mark(self, columns: Sequence[int]) -> str:
        has_semicolons = self.layout.separator == ";"  # usual where commas mark decimals
        if not has_semicolons and not self._has_commas(columns):
            return "."
        in_doubt, has_whole_numbers = [], False
        for column in columns:
            for row, cell in enumerate(self.cells(column)):
                marks = re.findall("[.,]", cell) if re.search("[0-9]", cell) else []  # not "n.a."
                if _IN_DOUBT.fullmatch(cell):
                    in_doubt.append((row, column, cell))
                elif not marks:
                    has_whole_numbers |= cell[-1:].isdigit()
                elif marks.count(marks[-1]) == 1:
                    return str(marks[-1])
                else:  # a mark that repeats is for thousands
                    return "," if marks[-1] == "." else "."
        if not in_doubt:
            return "."
        row, column, cell = in_doubt[0]
        mark = cell[-4]  # three digits follow it
        # Beside 500, which has no padding with zeros, 1,250 may well mean 1250 and not 1.25.
        has_needless_zero = has_whole_numbers and any(text.endswith("0") for *_, text in in_doubt)
        if has_needless_zero or not has_semicolons:
            raise self.error(
                row,
                column,
                f'where "{mark}" could mark decimals or thousands. Save the numbers with a '
                "decimal point and no thousands separator, in a file with commas between columns.",
            )
        caution(
            "decimal-mark-assumed",
            f'{self.place(row)}: the "{mark}" in {cell} is taken to mark decimals, not thousands.',
        )
        return mark


def _cell_at(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def _number(cell: str, decimal_mark: str) -> float:
    """The number in a cell that may have marks for thousands. NaN if it holds none."""
    match = _WITH_THOUSANDS.fullmatch(cell)
    if match and match[1] != decimal_mark and match[2] in (decimal_mark, None):
        cell = cell.replace(match[1], "")
    elif decimal_mark == "," and "." in cell:
        return np.nan
    try:
        return float(cell.replace(decimal_mark, "."))
    except ValueError:
        return np.nan
