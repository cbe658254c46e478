"""`sources_from`: a table is the same scenario as the YAML that it stands for."""

import numpy as np
import openpyxl
import pytest

import gaptdi
from gaptdi import InputError
from gaptdi.scenario.document import to_document
from tests.helpers import scenario, write

TABLE = """ID,Item,Subsystem,Failure mode,FIT,MTTR (h),Qty,Redundancy,Common cause [%],Severity
1,Computer,data,halt,2500.5,36,2,1oo2 cold,,2
2,Tracker,attitude,latch-up,57000,6,3,2oo3 hot,5,3
3,,,dead,1200,permanent,,,,1
4,Heater,thermal,open,800,1.5,4,none,-,4
"""
YAML = """
unplanned:
  Computer:
    {subsystem: data, description: halt, failure_rate: 2500.5 FIT, mttr: 36 h, units: 2, needs: 1,
     standby: cold}
  Tracker:
    subsystem: attitude
    units: 3
    needs: 2
    standby: hot
    common_cause: 5 %
    modes:
      latch-up: {failure_rate: 57000 FIT, mttr: 6 h}
      dead: {failure_rate: 1200 FIT, duration: permanent}
  Heater: {subsystem: thermal, description: open, failure_rate: 800 FIT, mttr: 1.5 h, units: 4}
"""


def from_table(text, keys="table.csv"):
    write("table.csv", text)
    return scenario(f"sources_from: {keys}")


@pytest.mark.parametrize(
    "saved",
    [
        TABLE,
        TABLE.replace("\n", "\r\n").encode("utf-16"),
        "\ufeff" + TABLE.replace(",", ";").replace(".5", ",5"),
        "FMECA, issue 3\n\n" + TABLE.replace(",", "\t") + "\n\n",
        TABLE.replace("FIT", "Failure rate [FIT]").replace("MTTR (h)", "mttr_h"),
        TABLE.replace("MTTR (h)", "MTTR")
        .replace(",36,", ",1.5 d,")
        .replace(",6,", ",6h,")
        .replace(",1.5,", ",90 min,"),
    ],
    ids=["plain", "UTF-16", "German", "tabs", "titles", "units in cells"],
)
def test_a_table_is_its_yaml(saved):
    loaded = from_table(saved)
    assert [note.text for note in loaded.notes if "not read" in note.text] == [
        "table.csv: these columns are not read: ID, Severity."
    ]
    assert to_document(loaded) == to_document(scenario(YAML))


def test_a_workbook_with_its_own_titles_and_a_cell_in_percent():
    book = openpyxl.Workbook()
    book.active.append(["name", "mtbf [yr]", "mttr [h]"])
    sheet = book.create_sheet("Platform")
    sheet.append(["Box", "Item", "Lambda", "Down (h)", "units", "needs", "common_cause [%]"])
    sheet.append(["Tracker", "x", 1200, 6, 3, 2, 0.05])
    sheet["G2"].number_format = "0%"
    book.save("book.xlsx")
    columns = '{name: Box, "failure_rate [FIT]": Lambda, mttr: Down (h)}'
    loaded = scenario(f"sources_from: {{file: book.xlsx, sheet: Platform, columns: {columns}}}")
    (source,) = loaded.sources
    assert (source.name, source.common_cause, source.duration.at(0.5)) == ("Tracker", 0.05, 21_600)
    assert source.rate_per_year.at(0.5) == pytest.approx(1200e-9 * 365.2422 * 24)


def test_the_file_changes_the_table_and_the_table_adds_to_the_base():
    write(
        "table.csv",
        'name,gap_type,every [d],duration\ntest,planned,7,"{exponential: {mean: 1 h}}"\n',
    )
    loaded = scenario("extends: planned\nsources_from: table.csv\nplanned: {test: {every: 9 d}}")
    assert [source.name for source in loaded.sources] == ["long", "medium", "short", "test"]
    assert (loaded.sources[-1].every.at(0.5), loaded.sources[-1].duration.mean) == (
        9 * 86_400,
        3600,
    )


@pytest.mark.parametrize(("quantity", "sets"), [(6, 3), (3, 3)])
def test_a_larger_quantity_is_several_sets_and_the_caution_stays_with_the_results(quantity, sets):
    loaded = from_table(f"Item,MTBF (yr),MTTR,Qty,Redundancy\nA,16,permanent,{quantity},1oo2 hot\n")
    result = gaptdi.augment(gaptdi.load_scenario(loaded, realizations=3000))
    assert f"read as {sets} sets of 2 units" in result.cautions[0].text
    survives = (1 - (1 - np.exp(-4 / 16)) ** 2) ** sets
    assert result.rows("reliability")[-1]["p_no_permanent_loss"] == pytest.approx(
        survives, abs=0.02
    )


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("2500.5", "many", "line 2, column FIT"),
        ("1oo2 cold", "4oo3 cold", "line 2, column Redundancy"),
        ("1oo2 cold", "dual", "line 2, column Redundancy is"),
        ("MTTR (h)", "MTTR", "line 2, column MTTR.*unit"),
        ("3,,,dead", "3,Tracker,power,dead", "line 4, column Subsystem differs"),
        ("3,,,dead", "3,Tracker,,latch-up", "line 4, column Failure mode.*several rows"),
        ("1,Computer", "1,", "line 2: Item is empty"),
        ("Severity", "MTBF (h)", "line 2, column MTBF.*both given"),
        ("Severity", "name", "Item and name both give name"),
        ("Item", "Thing", "sources_from"),
    ],
)
def test_an_error_names_the_row_and_the_column(old, new, words):
    with pytest.raises(InputError, match=words):
        from_table(TABLE.replace(old, new))


def test_a_title_that_is_nearly_a_key_gets_a_caution():
    notes = from_table(TABLE.replace("Redundancy", "Redundency")).notes
    assert any(note.level == "caution" and "If it is redundancy" in note.text for note in notes)


@pytest.mark.parametrize("title", ["Beta", "\u03b2 (%)", "Alpha", "Failure mode ratio"])
def test_an_unread_column_that_may_change_the_gaps_gets_a_caution(title):
    notes = from_table(f"Item,FIT,MTTR (h),{title}\nTracker,100,6,0.1\n").notes
    assert any(note.level == "caution" and "several meanings" in note.text for note in notes)


@pytest.mark.parametrize(
    ("remark", "fit"), [("per 1e6 h", 1e5), ("1e-9/h", 100), ("per 10^9 h", 100), ("at 100 C", 100)]
)
def test_a_column_of_fit_has_the_scale_that_its_title_states(remark, fit):
    loaded = from_table(f"Item,FIT ({remark}),MTTR (h)\nTracker,100,6\n")
    expected = from_table(f"Item,FIT,MTTR (h)\nTracker,{fit},6\n")
    rate = expected.sources[0].rate_per_year.value
    assert loaded.sources[0].rate_per_year.value == pytest.approx(rate)


@pytest.mark.parametrize("remark", ["x1000", "1e-6/h", "thousands"])
def test_a_column_of_fit_with_another_scale_is_not_read_as_fit(remark):
    with pytest.raises(InputError, match="column FIT"):
        from_table(f"Item,FIT ({remark}),MTTR (h)\nTracker,100,6\n")


def test_a_beta_factor_is_the_common_cause():
    loaded = from_table("Item,FIT,MTTR (h),Redundancy,Beta factor\nTracker,100,6,2oo3,10 %\n")
    assert loaded.sources[0].common_cause == 0.1


@pytest.mark.parametrize("name", ["Total", "GRAND TOTAL:", "Subtotal data", "Platform total"])
def test_a_total_is_no_source(name):
    summed = from_table(f"{TABLE}5,{name},,,61500.5,43.5,9,,,\n")
    assert to_document(summed) == to_document(from_table(TABLE))
    assert "source-total-skipped" in [note.code for note in summed.notes]


def test_a_source_below_an_empty_row_is_no_footer():
    table = "name,failure_rate,duration\npump,2 FIT,3 h\n\nvalve,2500 FIT,permanent\n"
    assert list(to_document(from_table(table))["unplanned"]) == ["pump", "valve"]


@pytest.mark.parametrize("mode", ["Total", "Sum:", "Laser total"])
def test_a_mode_that_may_be_a_total_is_refused(mode):
    with pytest.raises(InputError, match=r"line 4, column Failure mode.*Remove any row of totals"):
        from_table(f"Item,Failure mode,FIT,MTTR (h)\nlaser,a,100,36\n,b,200,36\n,{mode},300,36\n")


def test_a_rate_that_is_merged_over_modes_gets_a_caution_and_so_do_their_shares():
    book = openpyxl.Workbook()
    book.active.append(["Item", "FIT", "Failure mode", "Mode share (%)", "MTTR (h)"])
    book.active.append(["laser", 1000, "unlock", 90, 2])
    book.active.append([None, None, "dead", 10, "permanent"])
    book.active.merge_cells("B2:B3")
    book.save("book.xlsx")
    notes = {note.code: note.text for note in scenario("sources_from: book.xlsx").notes}
    assert "line 3, column FIT" in notes["source-rate-repeated"]
    assert "Mode share" in notes["source-column-ambiguous"]
    assert "source-rate-repeated" not in [note.code for note in from_table(TABLE).notes]


@pytest.mark.parametrize("name", ["TRACKER", "Tracker."])
def test_an_item_that_is_typed_in_two_ways_is_one_source(name):
    typed = from_table(TABLE.replace("3,,,dead", f"3,{name},,dead"))
    assert to_document(typed) == to_document(scenario(YAML))
