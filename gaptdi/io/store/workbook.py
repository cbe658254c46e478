"""Writing a result as an Excel workbook: a sheet for each table, and one of notes and assumptions.

A cell holds its number in full, and its format shows it rounded to suit its unit. Text is always
stored as text, so a name that looks like a formula is never calculated.
"""

import math
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from gaptdi.base.notes import caution
from gaptdi.base.text import printable
from gaptdi.core.tables import Table, rows_of
from gaptdi.io.store.publishing import new_file

MOST_ROWS = 1_000_000
"""A sheet holds a little more than this."""
_LONGEST_TEXT = 32_767
"""Excel's limit on the characters in a cell."""
_OUR_MARK = b"Written by gaptdi"
"""The comment of the zip file, which any program that saves the workbook again leaves out."""
_UNITS = {"pct": "%", "days": "d", "hours": "h", "s": "s", "hz": "Hz", "samples": "samples"}


def names_workbook(path: Path) -> bool:
    """Whether an output is to be a workbook, and not a folder."""
    return path.suffix.lower() == ".xlsx" and not path.is_dir()


def write_workbook(
    target: Path, tables: Mapping[str, Iterable[Table]], notes: Iterable[tuple[str, Any]]
) -> None:
    """Write tables, each given in parts. `notes` are the rows of the last sheet: a kind, a text."""
    import openpyxl

    with new_file(target, _is_our_workbook) as path:
        book, all_titles, cautions = openpyxl.Workbook(write_only=True), [], []
        for name, parts in tables.items():
            titles, is_whole = _write_sheet(book.create_sheet(name), parts)
            all_titles += [title for title in titles if title not in all_titles]
            if not is_whole:
                text = f"The sheet {name} has only its first {MOST_ROWS:,} rows. A folder has all."
                cautions.append(("caution", text))
                caution("sheet-cut", text)
        units = [("unit", f"{title}: {unit}") for title in all_titles if (unit := _unit_of(title))]
        kinds, texts = zip(*cautions, *notes, *units, strict=True)
        sheet = book.create_sheet("notes")
        sheet.column_dimensions["B"].width = 120
        _write_sheet(sheet, [{"kind": list(kinds), "text": list(texts)}])
        book.save(path)
        with zipfile.ZipFile(path, "a") as archive:
            archive.comment = _OUR_MARK


def _is_our_workbook(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return archive.comment == _OUR_MARK


def _write_sheet(sheet: Any, parts: Iterable[Table]) -> tuple[list[str], bool]:
    """Write a table. Gives its titles, and whether all its rows had room."""
    from openpyxl.utils import get_column_letter

    titles, count = list[str](), 0
    for part in parts:
        if not titles:
            titles, sheet.freeze_panes = list(part), "A2"
            for number, title in enumerate(titles, 1):
                column = sheet.column_dimensions[get_column_letter(number)]
                column.width = max(column.width, len(title) + 2)
            sheet.append([_cell(sheet, title, "") for title in titles])
        units = {title: _unit_of(title) for title in titles}
        for row in rows_of(part):
            if (count := count + 1) > MOST_ROWS:
                return titles, False
            sheet.append([_cell(sheet, row[title], unit) for title, unit in units.items()])
    return titles, True


def _unit_of(title: str) -> str:
    """The unit in a column's name, such as d for lost_days or its interval's lost_days_ci_low."""
    name = title.removesuffix("_ci_low").removesuffix("_ci_high").removesuffix("_if_below")
    is_probability = name.startswith("p_")
    return _UNITS.get(name.rpartition("_")[2], "share, 0 to 1" if is_probability else "")


def _cell(sheet: Any, value: Any, unit: str) -> Any:
    from openpyxl.cell import WriteOnlyCell

    if isinstance(value, float) and not math.isfinite(value):
        value = None if math.isnan(value) else str(value)
    if isinstance(value, str):
        cell = WriteOnlyCell(sheet, "\n".join(map(printable, value.split("\n")))[:_LONGEST_TEXT])
        cell.data_type = "s"
        return cell
    if isinstance(value, float):
        cell = WriteOnlyCell(sheet, value)
        decimals = "0.00" if unit in ("s", "h") else "0.000"
        cell.number_format = "0.00E+00" if 0 < abs(value) < 0.01 else decimals
        return cell
    return value
