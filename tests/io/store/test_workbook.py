"""`--out NAME.xlsx`."""

from pathlib import Path

import openpyxl
import pandas as pd

import gaptdi
from gaptdi.io.store import workbook
from tests.helpers import write

FORMULA = """
realizations: 8
cautions: "=HYPERLINK(1)"
unplanned:
  "=1+1": {rate_per_year: 5, duration: 1 d}
  "#N/A": {rate_per_year: 5, duration: 2 d}
"""


def test_a_workbook_has_the_folders_tables_and_text_stays_text(run):
    write("plan.yaml", FORMULA)
    run("causes plan.yaml --out costs.xlsx")
    result, sheets = (
        gaptdi.causes("plan.yaml"),
        pd.read_excel("costs.xlsx", None, na_values=[""], keep_default_na=False),
    )
    assert list(sheets) == ["summary", "totals", "notes"]
    pd.testing.assert_frame_equal(sheets["summary"], result.summary, check_dtype=False)
    book = openpyxl.load_workbook("costs.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    assert book["summary"]["F2"].number_format == "0.000"
    notes = list(book["notes"].values)
    assert ("caution", "=HYPERLINK(1)") in notes and ("unit", "mean_downtime_days: d") in notes
    assert any(text.startswith("unplanned.=1+1: {rate_per_year: 5") for _, text in notes)


def test_only_our_own_unchanged_workbook_is_replaced(run):
    for _ in range(2):
        run("augment planned --realizations 6 --masks 0 --out out.xlsx")
    openpyxl.load_workbook("out.xlsx").save("out.xlsx")
    before = Path("out.xlsx").read_bytes()
    assert "not replaced" in run("augment planned --realizations 6 --out out.xlsx", status=2).stderr
    assert Path("out.xlsx").read_bytes() == before


def test_a_table_that_is_too_long_says_so(run, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 200)
    assert "only its first 200" in run("simulate planned --realizations 6 --out out.xlsx").stderr
    book = openpyxl.load_workbook("out.xlsx")
    assert book["gaps"].max_row == 201 and "only its first 200" in book["notes"]["B2"].value
