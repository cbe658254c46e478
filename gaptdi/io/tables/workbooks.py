"""A sheet of an Excel workbook (.xlsx), turned into the CSV text that the reader of tables takes.

openpyxl reads the cells. Each row of the sheet becomes one line, so a message's line is the row's
number. Dates become ISO 8601, and a formula gives the value that was saved with it. The sheet is
the one named after a #, as in log.xlsx#Outages, or else the only one that holds a known table.
"""

import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from gaptdi.base.errors import InputError, choose, shown
from gaptdi.base.limits import Limit
from gaptdi.base.notes import caution, notice
from gaptdi.base.text import read_all_bytes
from gaptdi.base.units import TIME_UNITS
from gaptdi.io.tables.layout import HeaderTest

WORKBOOK_BYTES = Limit(100_000_000, "bytes in a workbook, once it is unpacked")
WORKBOOK_ELEMENTS = Limit(2_000_000, "XML elements in a workbook, or about two for each cell")
WORKBOOK_CELLS = Limit(3_000_000, "cells in a sheet of a workbook, counting empty ones")
_TOO_LARGE = "Save the sheet as CSV."
_ROWS_SEARCHED = 100
_UNIT_IN_FORMAT = re.compile(rf'[#0.,]+[\\ ]*" ?({"|".join(TIME_UNITS)})"')
"""A format such as 0.0 "h", which shows a number with a unit of time."""
# These search a sheet's XML, for what openpyxl does not tell when it streams the cells.
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+[0-9]+:[A-Z]+[0-9]+)"')
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row [^>]*hidden="(?:1|true)"')


def read_table_file(path: Path, limit: Limit, remedy: str, is_header: HeaderTest) -> bytes:
    """The bytes of a file, or a workbook's sheet as CSV. `remedy` is for a file over `limit`."""
    book, _, sheet_name = path.name.partition("#")
    if path.exists() or not book.lower().endswith((".xlsx", ".xlsm")):
        book, sheet_name = path.name, ""
    file = path.with_name(book) if sheet_name else path
    return unpacked(read_all_bytes(file, limit, remedy), str(file), is_header, sheet_name)


def unpacked(data: bytes, name: str, is_header: HeaderTest, sheet_name: str = "") -> bytes:
    """A sheet as CSV in UTF-8, if `data` are a workbook. Any other data are returned unchanged."""
    if not (data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in data):  # a workbook is a zip
        return data
    try:
        _check_size(zipfile.ZipFile(io.BytesIO(data)), name)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and charts that openpyxl does not keep
            sheet = _choose_sheet(_open(data, formulas=False), name, is_header, sheet_name)
            return _as_csv(_cells_of(sheet, data, name), name)
    except InputError:
        raise
    except Exception as error:  # openpyxl, zipfile and the XML parser raise a dozen kinds
        raise InputError(
            f"{name} is a workbook that cannot be read ({error}). Save it again, or as CSV."
        ) from None


def _check_size(archive: zipfile.ZipFile, name: str) -> None:
    """Refuse a small file that would fill the memory once it is unpacked and parsed."""
    members, elements = archive.infolist(), 0
    WORKBOOK_BYTES.check(sum(member.file_size for member in members), name, _TOO_LARGE)
    for member in members:
        with archive.open(member) as file:  # this gives no more than the size that is stated
            while block := file.read(1 << 20):
                elements += block.count(b"<") - block.count(b"</")
    WORKBOOK_ELEMENTS.check(elements, name, _TOO_LARGE)


def _open(data: bytes, *, formulas: bool) -> Any:
    import openpyxl

    return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=not formulas)


def _rows_of(sheet: Any, name: str) -> Iterator[tuple[Any, ...]]:
    """The cells of each row, from the first row on."""
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut rows off
    cells = characters = 0
    for row in sheet.iter_rows():
        cells += len(row) or 1
        WORKBOOK_CELLS.check(cells, name, _TOO_LARGE)
        # A workbook stores a text once, however many cells hold it.
        characters += sum(len(cell.value) for cell in row if isinstance(cell.value, str))
        WORKBOOK_BYTES.check(characters, name, _TOO_LARGE)
        yield row


def _choose_sheet(book: Any, name: str, is_header: HeaderTest, sheet_name: str) -> Any:
    """The sheet that is named, or the only visible one with a known header, or with anything."""
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if sheet_name:
        return sheets[choose(sheet_name, sheets, f"{name}: the sheet")]
    top_rows = {}
    for title, sheet in sheets.items():
        if sheet.sheet_state == "visible":
            top = itertools.islice(_rows_of(sheet, name), _ROWS_SEARCHED)
            texts = ([text for text in map(_text_of, row) if text] for row in top)
            top_rows[title] = [cells for cells in texts if cells]
    filled = [title for title, rows in top_rows.items() if rows]
    with_header = [title for title, rows in top_rows.items() if any(map(is_header, rows))]
    first, *others = with_header or filled or list(sheets)[:1]
    if others:
        raise InputError(
            f"{name} has tables in the sheets {', '.join(map(shown, [first, *others]))}. Name one "
            f'after a #, as in "{name}#{first}".'
        )
    if len(sheets) > 1:
        notice("workbook-sheet-chosen", f"{name}: only the sheet {shown(first)} is read.")
    return sheets[first]


def _cells_of(sheet: Any, data: bytes, name: str) -> list[list[str]]:
    """The text of each cell of a sheet, by row."""
    from openpyxl.utils import range_boundaries

    rows, blanks = [], set()
    for row in _rows_of(sheet, name):
        rows.append([_text_of(cell) for cell in row])
        blanks |= {(c.row, c.column) for c in row if _may_be_uncalculated(c)}
    with sheet._get_source() as source:
        xml = source.read()
    if blanks and _FORMULA.search(xml):  # read it again, to see whether a blank is a formula
        for row in _rows_of(_open(data, formulas=True)[sheet.title], name):
            for cell in row:
                if cell.data_type == "f" and (cell.row, cell.column) in blanks:
                    raise InputError(
                        f"{name}: the formula in {cell.coordinate} has never been calculated. Open "
                        "the workbook in a spreadsheet program, and save it."
                    )
    cells_added = 0
    for reference in _MERGED.findall(xml):  # repeat a cell in each row that it spans
        column, first, _, last = (int(n or 0) - 1 for n in range_boundaries(reference.decode()))
        value = "".join(rows[first][column : column + 1]) if first < len(rows) else ""
        for cells in rows[first + 1 : last + 1] if value else ():
            cells_added += 1 + max(column - len(cells), 0)
            WORKBOOK_CELLS.check(cells_added, name, _TOO_LARGE)
            cells += [""] * (column + 1 - len(cells))
            cells[column] = value
    if _HIDDEN_ROW.search(xml):
        caution(
            "workbook-rows-hidden",
            f"{name} has rows that are hidden or filtered out. They are read like the others: "
            "delete any that should not count.",
        )
    return rows


def _may_be_uncalculated(cell: Any) -> bool:
    """Whether the file stores this cell, and no value for it: not even a formula's empty text."""
    return cell.value is None and hasattr(cell, "row") and cell.data_type == "n"


def _text_of(cell: Any) -> str:
    """A cell's value as text on one line, in a form that the reader of tables knows."""
    value = cell.value
    if isinstance(value, datetime) and value.year == 1900:  # a duration such as 26:00, as a date
        value -= datetime(1899, 12, 31 if value.month < 3 else 30)  # Excel has a 29 Feb 1900
    if isinstance(value, timedelta):
        minutes, rest = divmod(abs(value), timedelta(minutes=1))
        seconds = f"{rest.total_seconds():06.3f}".removesuffix(".000")
        return f"{'-' if value.days < 0 else ''}{minutes // 60:02d}:{minutes % 60:02d}:{seconds}"
    if isinstance(value, datetime) and value.time() == time():
        shows_time = "h" in cell.number_format.lower()
        return value.isoformat() if shows_time else value.date().isoformat()
    if isinstance(value, datetime | time):
        return value.isoformat()
    if type(value) in (int, float) and re.search(r"0%", cell.number_format):
        return f"{100 * value:.15g} %"
    if type(value) in (int, float) and (unit := _UNIT_IN_FORMAT.match(cell.number_format)):
        return f"{value} {unit[1]}"
    return "" if value is None else " ".join(str(value).split())


def _as_csv(rows: list[list[str]], name: str) -> bytes:
    """Rows as CSV of one width, without the empty columns on either side."""
    used = {column for cells in rows for column, cell in enumerate(cells) if cell}
    first, end = min(used, default=0), max(used, default=0) + 1
    WORKBOOK_CELLS.check(len(rows) * (end - first), name, _TOO_LARGE)
    # Merged cells have been repeated since the text was counted.
    WORKBOOK_BYTES.check(sum(len(cell) for cells in rows for cell in cells), name, _TOO_LARGE)
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n")
    writer.writerows((cells[first:] + [""] * (end - first))[: end - first] for cells in rows)
    return text.getvalue().encode()
