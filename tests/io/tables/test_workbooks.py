"""A sheet of a workbook gives what the same table gives as text."""

import zipfile
from datetime import date, datetime, time, timedelta
from pathlib import Path

import openpyxl
import pytest

import gaptdi
from gaptdi import InputError
from tests.helpers import write

DAY = {"t0": "2035-01-01", "duration": "3 d", "sample_rate": "1 Hz"}


def workbook(change=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if change:
        change(book)
    book.save("log.xlsx")
    return "log.xlsx"


def edit_xml(old, new):
    with zipfile.ZipFile("log.xlsx") as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in content for content in members.values())
    with zipfile.ZipFile("log.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content.replace(old, new))


def gaps_of(path, **options):
    return list(gaptdi.read_gaps(path, **(DAY | options)).gaps)


NOON = datetime(2035, 1, 1, 12)


@pytest.mark.parametrize(
    "rows",
    [
        [["start_s", "end_s"], [43200, 136800]],
        [["start_h", "end_h"], ["12,0", "38,0"]],
        [["Start", "End"], [NOON, datetime(2035, 1, 2, 14)]],
        [["Start", "Duration"], [NOON, timedelta(hours=26)]],
        [["Start", "Duration"], [NOON, datetime(1900, 1, 1, 2)]],
        [["Date", "Start", "Duration (h)"], [date(2035, 1, 1), time(12), 26]],
        [["Outages, 2035"], ["Times in hours"], [], [None, "Start", "End"], [None, 12, 38]],
        [["cause", "start_h", "end_h"], ['# of "resets"\nhigh', 12, 38], [], ["Total", 26]],
    ],
)
def test_cells_of_every_kind_are_read(rows):
    assert gaps_of(workbook(Log=rows)) == [(43200, 136800)]


def test_a_sheet_needs_no_header():
    assert gaps_of(workbook(Log=[[1, 2.0], [5, 7]]), t0=None) == [(1, 2), (5, 7)]


def test_an_error_names_the_row():
    with pytest.raises(InputError, match=r'log\.xlsx, line 5: end_s is "#REF!"'):
        gaps_of(workbook(Log=[["A title"], [], ["start_s", "end_s"], [1, 2], [3, "#REF!"]]))


def test_the_sheet_is_the_one_with_a_log_or_is_named():
    first, second = ([["start_s", "end_s"], [start, 9]] for start in (1, 2))
    assert gaps_of(workbook(Notes=[["Read me", 1]], Log=first, Empty=[])) == [(1, 9)]
    with pytest.raises(InputError, match=r'as in "log\.xlsx#A"'):
        gaps_of(workbook(A=first, B=second))
    assert gaps_of("log.xlsx#b") == [(2, 9)]
    with pytest.raises(InputError, match="the sheet is"):
        gaps_of("log.xlsx#C")


def test_a_formula_gives_its_saved_value():
    workbook(Log=[["start_s", "end_s"], [10, "=A2+5"]])
    with pytest.raises(InputError, match="B2 has never been calculated"):
        gaps_of("log.xlsx")
    edit_xml(b"A2+5</f><v", b"A2+5</f><v>15</v><w")
    with zipfile.ZipFile("log.xlsx") as archive:
        if b"<w></v>" in archive.read("xl/worksheets/sheet1.xml"):  # as lxml writes it
            edit_xml(b"<w></v>", b"")
    assert gaps_of("log.xlsx") == [(10, 15)]


def test_a_merged_cell_holds_for_each_of_its_rows():
    rows = [["start_s", "end_s", "channel"], [1, 2, "sci_12"], [5, 6]]
    recording = gaptdi.read_gaps(workbook(lambda b: b["L"].merge_cells("C2:C3"), L=rows), **DAY)
    assert [(set(o.channels), len(o.start)) for o in recording.outages] == [({"sci_12"}, 2)]


def test_hidden_rows_count_with_a_caution(caplog):
    def hide(book):
        book["Log"].row_dimensions[2].hidden = True

    assert gaps_of(workbook(hide, Log=[["start_s", "end_s"], [1, 2]])) == [(1, 2)]
    assert "hidden" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "times", "words"),
    [
        (b"<sheetData>", b" ", 101_000_000, "once it is unpacked"),
        (b"<sheetData>", b'<row><c r="XFD1"/></row>', 1000, "cells in a sheet"),
        (b"<sheetData>", b"<row/>", 2_000_000, "XML elements"),
        (b"<sheetData>", b"<", 1, "cannot be read"),
    ],
)
def test_a_huge_or_damaged_workbook_is_refused(old, new, times, words):
    workbook(Log=[["start_s", "end_s"], [1, 2]])
    edit_xml(old, old + new * times)
    assert Path("log.xlsx").stat().st_size < 200_000
    with pytest.raises(InputError, match=words):
        gaps_of("log.xlsx")


@pytest.mark.parametrize(
    ("number", "format", "hours"), [(26 / 24, "hh:mm", 26), (70, "hh:mm", 1680), (3, '0.0 "h"', 3)]
)
def test_a_duration_has_the_unit_of_its_format(number, format, hours):
    book = openpyxl.Workbook()
    for row in (["start_s", "duration"], [0, number]):
        book.active.append(row)
    book.active["B2"].number_format = format
    book.save("log.xlsx")
    assert gaptdi.read_gaps("log.xlsx", duration="100 d").gaps.samples == hours * 14400


@pytest.mark.parametrize("separator", [",", ";", " ; ", "|", "\t", "workbook"])
def test_a_first_column_may_be_titled_with_a_hash(separator):
    rows = [["#", "Start (h)", "Duration (h)", "Comment"], [1, 10, 2, ""], [2, 30, 3, ""]]
    text = "".join(separator.join(map(str, row)) + "\n" for row in rows)
    path = workbook(Log=rows) if separator == "workbook" else write("log.csv", text)
    assert gaps_of(path, lists="gaps") == [(36_000, 43_200), (108_000, 118_800)]


def test_minutes_and_seconds_that_were_stored_as_hours_and_minutes_are_refused():
    header = ["Start", "Duration (mm:ss)"]
    with pytest.raises(InputError, match=r'line 2: .* "01:30:00", .* read as hours'):
        gaps_of(workbook(Log=[header, [NOON, time(1, 30)]]))
    rows = [header, [NOON, time(0, 1, 30)], [NOON, time(0, 2)]]
    assert gaps_of(workbook(Log=rows)) == [(43_200, 43_320)]
