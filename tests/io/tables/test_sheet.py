"""From the bytes of a file to a table: encodings, quoting, comments, footers and numbers."""

import contextlib
import csv
import io
import subprocess
import sys
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gaptdi
from gaptdi import InputError
from gaptdi.base.notes import collecting
from gaptdi.base.text import decode
from gaptdi.core.csv_tables import write_csv
from gaptdi.io.tables import layout
from gaptdi.io.tables.rows import read_sheet
from tests.helpers import write


def sheet_of(text):
    its_layout = layout.find_layout(text, "table", lambda cells: "start" in cells[:2], "start")
    return read_sheet(text, "table", its_layout, is_free_text=lambda title: title == "note")


def starts_and_notes(text):
    with collecting() as notes:
        sheet = sheet_of(text)
    return list(sheet.cells(sheet.header.index("start"))), [note.text for note in notes]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
@pytest.mark.parametrize("word", ["año", "°", "ÄÖÜ", "§§§ ###", "\x1b[31m", "5 € \u2013 µm"])
@pytest.mark.parametrize("text", ["1 2\n#{}", "1,2,,{}\n", "1,2,x\n" * 3000 + "3,4,{}\n"], ids=len)
def test_a_text_decodes_however_little_shows_its_encoding(text, word, encoding):
    assert decode(text.format(word).encode(encoding), "x") == text.format(word)


@pytest.mark.parametrize(("head", "kind"), [(b"SIMPLE  =    T", "FITS"), (b"\x1f\x8b", "compr")])
def test_other_kinds_of_file_are_named(head, kind):
    with pytest.raises(InputError, match=kind):
        gaptdi.read_gaps(write("log", head + bytes(40)), duration=10)


@pytest.mark.parametrize("padding", [b"\0", b"\0\0"])
def test_damaged_text_is_not_taken_for_utf_16(padding):
    with pytest.raises(InputError, match="not text, or is damaged"):
        decode(b"start,end,cause\n1,2,x" + padding + b"\n", "log")


PIECES = ["\n", '"', ",", ";", "#", "# ", "```", "7,8", "start", "a", " "]


@given(
    st.lists(st.lists(st.sampled_from(PIECES), max_size=6).map("".join), min_size=1, max_size=4),
    st.sampled_from([",", ";", "|"]),
)
def test_whatever_is_quoted_stays_in_its_cell(notes, separator):
    text = io.StringIO()
    writer = csv.writer(
        text, delimiter=separator, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n"
    )
    writer.writerows(
        [["start", "end", "note"], *([n, n + 1, note] for n, note in enumerate(notes))]
    )
    sheet = sheet_of(text.getvalue())
    assert list(sheet.cells(2)) == [note.replace("\n", " ").strip() for note in notes]
    lines_before = [sum(note.count("\n") + 1 for note in notes[:n]) for n in range(len(notes))]
    assert sheet.lines.tolist() == [2 + lines for lines in lines_before]


def test_a_quoted_line_that_looks_like_a_row_gets_a_caution():
    starts, (note,) = starts_and_notes('start,end,note\n1,2,"as in\n3,4,old"\n5,6,\n')
    assert starts == ["1", "5"] and "line 2 has a quoted cell" in note


def test_a_comment_that_looks_like_a_row_gets_a_caution_whose_remedy_works():
    starts, (note,) = starts_and_notes("note,start,end\nfine,1,2\n# of trips up,3,4\n")
    assert starts == ["1"] and "line 3" in note and "in quotes" in note
    assert starts_and_notes('note,start,end\nfine,1,2\n"# of trips up",3,4\n') == (["1", "3"], [])


REPORT = "start                   stop                    length\n{0} Jan 2035 06:00:00    {0} Jan 2035 07:00:00    3600.0\n"  # noqa: E501


@pytest.mark.parametrize(
    ("text", "count", "line"),
    [
        ("Station: A\n" + REPORT.format(1) + "\n\nNumber of events : 1\n", 1, 6),
        (REPORT.format(1) + "\nNumber of events : 1\nStation: B\n" + REPORT.format(2), 2, 4),
        ("start,end\n1,2\n\nEnd of report\nChecked by,Ana\n", 1, 4),
        ("start,end,length\n1,2,1\nTotal,,1\n", 1, 3),
    ],
)
def test_a_footer_is_skipped_and_named(text, count, line):
    starts, (note,) = starts_and_notes(text)
    assert len(starts) == count and f"line {line}:" in note and "footer" in note


def test_a_cause_that_begins_like_a_total_is_no_footer():
    assert starts_and_notes("note,start,end\ntrip,1,2\nTotal loss of lock,3,\n") == (["1", "3"], [])


@pytest.mark.parametrize("rest", ["unknown,unknown\n", "\nstart_h,end_h\n3,4\n", "\nlater,9\n"])
def test_a_broken_row_or_a_second_table_is_no_footer(rest):
    with pytest.raises(InputError, match=r"line [34]: start_s is"):
        gaptdi.read_gaps(write("log", f"start_s,end_s\n1,2\n{rest}"), duration=10)


TABLES = {
    "numbers": ("start_s,end_s,source,channel", "{0}.25,{1}e0,cause {2},sci_12", {}),
    "quoted": ("source,start_min,duration_s", '"lock, {2}",{0},{1}', {}),
    "tabs": ("# log\nid\tstart\tend\treason", "N{0}\t{0}\t{1}\t'c{2}'", {}),
    "codes": ("start_s,end_s,source", "{0},{1},0{2}", {}),
    "no header": ("", "{0},{1}", {}),
    "blanks": ("# good time", "{0}  {1}", {"lists": "valid"}),
    "dates": (
        "start,end,source",
        "2035-01-01T00:{0:02d}:00Z,2035-01-01 00:{1:02d}:01.1234567,c{2}",
        {"t0": "2035-01-01"},
    ),
}
ODD = [*',"#\t \n;+-.:TZ09', " # ", "nan", "1_0", "24", "60", "+01:00", "é", "\n\n", '""', "h"]


def in_blocks_of(rows_at_once):
    """With blocks of one row, no row is left to pandas unsplit."""
    stack = contextlib.ExitStack()
    for name, value in {
        "tables.layout._CHARACTERS_AT_ONCE": 20 * (rows_at_once - 1),
        "tables.sheet._ROWS_AT_ONCE": 4 * rows_at_once,
        "logs.dated_columns._ROWS_AT_ONCE": 4 * rows_at_once,
    }.items():
        stack.enter_context(mock.patch(f"gaptdi.io.{name}", value))
    return stack


def outcome(text, options, rows_at_once):
    with in_blocks_of(rows_at_once):
        try:
            outages = gaptdi.read_gaps(write("log", text), duration="1 h", **options).outages
        except InputError as refusal:
            return str(refusal)
    return [(o.source, o.channels, o.start.tolist(), o.end.tolist()) for o in outages]


@given(st.sampled_from(list(TABLES)), st.integers(1, 70), st.integers(0, 2), st.sampled_from(ODD))
def test_a_table_reads_the_same_in_blocks_of_any_size(kind, from_end, cut, odd):
    header, row, options = TABLES[kind]
    text = "\n".join([header, *(row.format(4 * n, 4 * n + 2, n % 3) for n in range(12)), ""])
    assert isinstance(outcome(text, options, 3), list)
    text = text[:-from_end] + odd + text[len(text) - from_end + cut :]
    assert outcome(text, options, 1) == outcome(text, options, 3) == outcome(text, options, 500)


@given(
    st.lists(
        st.tuples(
            st.floats(-1e3, 1e16), st.sampled_from(["{}", "{:.0f}", "{:.3f}", "{:.9f}", "{:.6e}"])
        ),
        min_size=1,
    )
)
def test_numbers_are_the_floats_that_python_reads(numbers):
    cells = [form.format(number) for number, form in numbers]
    sheet = sheet_of("note,start\n" + "\n".join(f"x,{cell}" for cell in cells))
    assert sheet.numbers([1])[0].tolist() == [float(cell) for cell in cells]


def test_a_word_with_dots_does_not_settle_the_decimal_mark():
    assert sheet_of("start;end\n0;n.a.\n2;2.5\n").numbers([1])[0][1] == 2.5


def test_written_text_stays_text():
    text = io.StringIO()
    write_csv(
        [{"name": ["a;=1", "=1", 'b,"c"', "d\re", None], "x": [0.1, 1, 2, 3, float("nan")]}], text
    )
    assert text.getvalue() == 'name,x\n"a;=1",0.1\n\'=1,1\n"b,""c""",2\nd\\re,3\n,\n'


def test_a_single_date_is_read_without_pandas():
    code = (
        "import sys, gaptdi; gaptdi.read_gaps({'all': [(1, 2)]}, t0='1 Jan 2035', duration=9); "
        "print('pandas' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


@given(
    st.lists(
        st.sampled_from(
            ["1,2,a"] * 12
            + ["3, 4 ,b c", "5,6", "", ",,", "# c", '7,8,"x\n1,2,y\n1,2,z"', "9,10,'q'"]
            + [
                '"1","2", "a,b"',
                "1,2,",
                "1,2,,",
                "Total,3,",
                "x,3,4",
                "-1,,a",
                "1,2,a's",
                " 1,2,a\t",
            ]
        ),
        max_size=40,
    ),
    st.sampled_from([",", ";", "\t", " ", "  "]),
    st.integers(2, 40),
)
def test_rows_do_not_depend_on_where_a_long_text_is_cut(lines, separator, chunk):
    text = "\n".join(["start,end,note", *lines]).replace(",", separator)

    def cells(rows_at_once):
        try:
            with in_blocks_of(rows_at_once):
                sheet = sheet_of(text)
                columns = [list(sheet.cells(column)) for column in range(sheet.width)]
                assert columns == [sheet.labels(column).by_row() for column in range(sheet.width)]
        except InputError as refusal:
            return str(refusal)
        assert sheet.first_cell(2) == next(filter(None, columns[2]), "")
        widths = [min(len(row), sheet.width) for row in sheet.rows()]
        return sheet.lines.tolist(), widths, columns, sheet.text_lines

    assert cells(chunk) == cells(1)


@pytest.mark.parametrize(
    "rows",
    ["1,2,a\n", '"1","2","a, b"\n3,4,it\'s\n', "1,2\n3,4,a\n", "1,2,,\n", "1 2 a\n", "1  2  a b\n"],
)
def test_the_rows_of_a_long_table_are_not_split_one_by_one(rows):
    separator = "," if "," in rows else " " * (1 + ("  " in rows))
    with mock.patch.object(csv, "writer", wraps=csv.writer) as rewrite:
        sheet = sheet_of(separator.join(["start", "end", "note\n"]) + rows * 1000)
    assert len(sheet) == 1000 * rows.count("\n") and rewrite.call_count < 10
