"""The numbers in a table of text, whichever marks it uses for decimals and thousands."""

import logging
import re
from collections.abc import Sequence

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.io.tables.sheet import Sheet

log = logging.getLogger(__name__)

_PLAIN = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_GROUPED = re.compile(
    r"[+-]?[1-9][0-9]{0,2}([ '\u2019_.,])[0-9]{3}(?:\1[0-9]{3})*(?:([.,])[0-9]+)?"
)
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
"""Such as 1,250: a thousand and more, or one and a quarter."""


def read_numbers(sheet: Sheet, columns: Sequence[int], *, lenient: bool = False) -> list[Floats]:
    """Columns of finite numbers. They share one decimal mark, so they are read together.

    If `lenient`, a cell that holds no number gives NaN, and is not refused.
    """
    plain = [values for values in map(sheet.plain_numbers, columns) if values is not None]
    if len(plain) == len(columns):
        return plain
    cells = [sheet.cells(column) for column in columns]
    mark = _decimal_mark(sheet, columns, cells)
    found = []
    for column, texts in zip(columns, cells, strict=True):
        if mark == "," or not all(map(_PLAIN.fullmatch, texts)):
            texts = [_with_point(text, mark) for text in texts]
        values = np.array(texts, dtype=float)
        finite = np.abs(values) < 1e30
        if not lenient and not finite.all():
            decimal = "comma" if mark == "," else "point"
            raise sheet.error(
                int(finite.argmin()),
                column,
                f"which is not a finite number. Write a plain one, with a decimal {decimal} "
                "if it needs one, or remove the row.",
            )
        found.append(values if finite.all() else np.where(finite, values, np.nan))
    return found


def _decimal_mark(sheet: Sheet, columns: Sequence[int], cells: list[list[str]]) -> str:
    if sheet.separator != ";" and not any("," in text for texts in cells for text in texts):
        return "."
    unsure, bare = [], False
    for column, texts in zip(columns, cells, strict=True):
        for row, text in enumerate(texts):
            marks = re.findall(r"[.,]", text)
            if _EITHER.fullmatch(text):
                unsure.append((row, column, text))
            elif not marks:
                bare = True
            elif marks.count(marks[-1]) == 1:
                return str(marks[-1])
            else:  # a mark that repeats groups thousands
                return "," if marks[-1] == "." else "."
    if not unsure:
        return "."
    row, column, text = unsure[0]
    # Whoever writes 500 without decimals does not write 1,250 with a needless zero.
    if sheet.separator != ";" or (bare and any(cell.endswith("0") for *_, cell in unsure)):
        raise sheet.error(
            row,
            column,
            f'where "{text[-4]}" could mark decimals or thousands. Save the numbers with a '
            "decimal point and no thousands separator, in a file with commas between columns.",
        )
    log.warning('%s: "%s" in %s is taken to mark decimals.', sheet.place(row), text[-4], text)
    return text[-4]


def _with_point(text: str, mark: str) -> str:
    """A number as Python reads it, or "nan"."""
    match = _GROUPED.fullmatch(text)
    if match and match[1] != mark and match[2] in (mark, None):
        text = text.replace(match[1], "")
    elif mark == "," and "." in text:
        return "nan"
    text = text.replace(mark, ".")
    return text if _PLAIN.fullmatch(text) else "nan"
