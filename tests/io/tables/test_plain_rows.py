"""The short cut for long tables gives what the general reader gives."""

import io
import subprocess
import sys
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaptdi import InputError
from gaptdi.base.options import parse
from gaptdi.io.file_options import FileOptions
from gaptdi.io.masks.registry import open_gap_file
from gaptdi.io.tables import plain_rows, sheet
from gaptdi.io.tables.blocks import Block
from gaptdi.io.tables.gap_rows import GapRows
from tests.helpers import write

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


def table(kind):
    header, row, options = TABLES[kind]
    rows = [row.format(4 * n, 4 * n + 2, n % 3) for n in range(12)]
    return "\n".join([header, *rows]) + "\n", parse(FileOptions, {"duration": "1 h", **options})


def outcome(text, options, head_lines):
    with (
        mock.patch.object(sheet, "HEAD_LINES", head_lines),
        mock.patch.object(plain_rows, "_CHUNK_CHARACTERS", 60),
    ):
        try:
            outages = open_gap_file(io.StringIO(text), options).read(options).outages
        except InputError as refusal:
            return str(refusal)
    return [(o.source, o.channels, o.start.tolist(), o.end.tolist()) for o in outages]


@pytest.mark.parametrize("kind", TABLES)
def test_a_regular_table_takes_the_short_cut(kind, monkeypatch):
    text, options = table(kind)
    found = outcome(text, options, 4)
    assert isinstance(found, list) and found == outcome(text, options, 1000)
    monkeypatch.setattr(sheet, "HEAD_LINES", 4)
    assert isinstance(GapRows.parse(text, "log", options).sheet.rows, plain_rows.PlainRows)


@given(st.sampled_from(list(TABLES)), st.integers(1, 70), st.integers(0, 2), st.sampled_from(ODD))
def test_an_irregular_row_changes_nothing(kind, from_end, cut, odd):
    text, options = table(kind)
    place = len(text) - from_end
    text = text[:place] + odd + text[place + cut :]
    assert outcome(text, options, 4) == outcome(text, options, 1000)


def test_a_list_is_read_without_pandas():
    write("a.csv", "start,end\n2035-01-01,2035-01-02\n")
    code = (
        "import sys, gaptdi; gaptdi.read_gaps('a.csv', span=True); print('pandas' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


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
    block = Block.cut("\n".join(f"x,{cell}" for cell in cells), ",", 2)
    assert block.numbers(1).tolist() == [float(cell) for cell in cells]
