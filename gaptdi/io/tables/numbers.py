"""The numbers in a table of text, whichever marks it uses for decimals and for thousands.

The first number that can be read in only one way, such as 2700,5 or 1.800.000, settles the decimal
mark of the whole table. The marks are then rewritten as Python has them, and NumPy converts the
text. A table whose marks stay in doubt, because it has only numbers such as 1,250, is refused.
"""

import contextlib
import re
from collections.abc import Sequence

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.base.notes import caution
from gaptdi.io.tables.sheet import Sheet

NOT_A_NUMBER = (
    "which is not a finite number. Write a plain one, with the same decimal mark as the others, "
    "or remove the row."
)
"""The complaint about a cell that gave NaN."""

_THOUSANDS_MARKS = " '\u2019.,"
_WITH_THOUSANDS = re.compile(
    rf"[+-]?[1-9][0-9]{{0,2}}([{_THOUSANDS_MARKS}])[0-9]{{3}}(?:\1[0-9]{{3}})*(?:([.,])[0-9]+)?"
)
_IN_DOUBT = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def read_numbers(sheet: Sheet, columns: Sequence[int]) -> list[Floats]:
    """The numbers of some columns, which share one decimal mark. Any other cell gives NaN."""
    mark = _decimal_mark(sheet, columns)
    return [
        np.concatenate([np.empty(0), *(_floats(text, mark) for text in sheet.texts(column))])
        for column in columns
    ]


def _decimal_mark(sheet: Sheet, columns: Sequence[int]) -> str:
    has_semicolons = sheet.layout.separator == ";"
    if not has_semicolons and not any("," in text for c in columns for text in sheet.texts(c)):
        return "."
    in_doubt, has_whole_numbers = [], False
    for column in columns:
        for row, cell in enumerate(sheet.cells(column)):
            marks = re.findall("[.,]", cell)
            if _IN_DOUBT.fullmatch(cell):
                in_doubt.append((row, column, cell))
            elif not marks:
                has_whole_numbers |= cell[-1:].isdigit()
            elif marks.count(marks[-1]) == 1:
                return str(marks[-1])
            else:  # a mark that repeats parts thousands
                return "," if marks[-1] == "." else "."
    if not in_doubt:
        return "."
    row, column, cell = in_doubt[0]
    mark = cell[-4]
    # Whoever writes 500 without decimals would not write 1,25 as 1,250.
    has_needless_zero = has_whole_numbers and any(text.endswith("0") for *_, text in in_doubt)
    if has_needless_zero or not has_semicolons:
        raise sheet.error(
            row,
            column,
            f'where "{mark}" could mark decimals or thousands. Save the numbers with a '
            "decimal point and no thousands separator, in a file with commas between columns.",
        )
    caution(
        "decimal-mark-assumed",
        f'{sheet.place(row)}: the "{mark}" in {cell} is taken to mark decimals, not thousands.',
    )
    return mark


def _floats(text: str, decimal_mark: str) -> Floats:
    """The numbers on the lines of a text."""
    if any(mark in text for mark in _THOUSANDS_MARKS if mark != decimal_mark):
        text = "\n".join(_without_thousands(cell, decimal_mark) for cell in text.split("\n"))
    text = text.replace(decimal_mark, ".")
    if text and ";" not in text:
        with contextlib.suppress(ValueError):  # NumPy reads one long row fastest
            return np.loadtxt([text.replace("\n", ";")], delimiter=";", comments=None, ndmin=1)
    return np.array([*map(_float_or_nan, text.split("\n"))])


def _without_thousands(cell: str, decimal_mark: str) -> str:
    match = _WITH_THOUSANDS.fullmatch(cell)
    if match and match[1] != decimal_mark and match[2] in (decimal_mark, None):
        return cell.replace(match[1], "")
    return "nan" if decimal_mark == "," and "." in cell else cell


def _float_or_nan(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return np.nan
