import pandas as pd
import pytest

import gaptdi
from gaptdi import Gaps, InputError
from gaptdi.core.channels import ALL
from tests.helpers import recording, write


def read(content, **hints):
    return gaptdi.read_gaps(write("list.dat", content), **{"duration": "1 d", **hints})


@pytest.mark.parametrize(
    ("rows", "duration", "gaps"),
    [
        ([(20, 30), (30, 40), (10, 20)], 100, [(40, 160)]),
        ([(0, 1000), (100, 200), (900, 1100)], 2000, [(0, 4400)]),
        ([(45, 55), (95, 105)], 100, [(180, 220), (380, 400)]),
        ([(50, 50)], 100, []),
        ([(-5, 5)], 100, [(0, 20)]),
        ([], 100, []),
    ],
)
def test_intervals(rows, duration, gaps):
    assert list(recording(rows, duration).gaps) == gaps


@pytest.mark.parametrize("method", ["exact", "closed-form"])
@pytest.mark.parametrize(
    ("row", "samples"), [((990, 1050), 40), ((500, 500), 0), ((0, 1000), 4000)]
)
def test_what_tdi_loses_at_the_limits(row, samples, method, caplog):
    result = gaptdi.augment(recording([row], 1000), method=method)
    assert result.realizations.tdi_missing_samples[0] == samples
    assert ("were cut" in caplog.text) == (row[1] > 1000)


@pytest.mark.parametrize("t0", [0, 2_000_000_000])
def test_rounding_error_moves_no_edge(t0):
    source = recording([(f"{t0}.7", 0.3)], 10, "start_s,duration_s", sample_rate="10 Hz", t0=t0)
    assert source.gaps == Gaps([7], [10])


def test_a_gap_is_half_open():
    mask = gaptdi.mask(recording([(100, 200)], 300), variable="telemetry", start=200, end=300)
    assert mask.array().all()


@pytest.mark.parametrize(
    "content",
    [
        "start_s,end_s\n1800,2700.5\n43200,45000\n",
        "start_s;end_s\n1800;2700.5\n43200;45000",
        "start_s;end_s\r\n1800;2700,5\r\n43200;45000\r\n",
        "start_s;end_s\n1.800;2.700,5\n43.200;45.000\n",
        'start_s,end_s\n"1,800","2,700.5"\n"43,200","45,000"\n',
        'start_s,end_s\n1800,"2700,5"\n43200,45000\n',
        "start_s\tend_s\n1800\t2700.5\n43200\t45000\n",
        "start_s   end_s\n   1800  2700.5\n  43200 45000\n",
        "Start (s) End (s)\n1800 2700.5\n43200 45000\n",
        " START_S , End_S \n1800 , 2700.5\n4.32e4, 45000\n",
        "start,stop\n1800,2700.5\n43200,45000\n",
        "Start (s),Duration (s)\n1800,900.5\n43200,1800\n",
        "start_h,duration_s\n0.5,900.5\n12,1800\n",
        "start_d,end_s\n0.0208333333,2700.5\n0.5,45000\n",
        "start,duration\n30 min,15min 0.5s\n12 h,0.5 h\n",
        "start,duration_s\n(h),(s)\n0.5,900.5\n12,1800\n",
        "```csv\nstart_s,end_s\n1800,2700.5\n43200,45000\n```\n",
        '#####,,\nstart_s,end_s,note\n1800,2700.5,"see\n#12"\n43200,45000,x\n',
        "start_sample,end_sample\n7200,10802\n172800,180000\n",
        "1800,2700.5\n43200,45000\n",
        "1800;2700,5\n43200;45000\n",
        "Outages\n1800,2700.5\n43200,45000\n",
        "Outages, from start to end\nMade 2035-01-01\n\nstart_s,end_s\n1800,2700.5\n43200,45000\n",
        "# start and end of each gap\nstart_s,end_s\n\n1800,2700.5\n,\n# later\n43200,45000\n\n",
        "# start_h,duration_s\n0.5,900.5\n12,1800\n",
        "sep=;\nstart_s;end_s\n1800;2700.5\n43200;45000\n",
        'id,note,end_s,start_s,\n1,"a, b\nc",2700.5,1800,\n2,5" pipe,45000,43200,\n',
        '"start_s","end_s","channel"\n"1800","2700.5",""\n"43200","45000","ALL"\n',
        "start_s,end_s\n1800,2700.5\nstart_s,end_s\n43200,45000\n",
        *(
            "start_s,end_s,source\n1800,2700.5,réglage\n43200,45000,x\n".encode(encoding)
            for encoding in ("utf-8-sig", "utf-16", "cp1252")
        ),
    ],
)
def test_forms_that_read_the_same(content):
    source = read(content)
    assert source.gaps == Gaps([7200, 172_800], [10_802, 180_000])
    assert {outage.channels for outage in source.outages} == {ALL}


@pytest.mark.parametrize("name", ["sci_12", "isi_12", "SCI12", "Sci 12"])
def test_channel_spellings(name):
    assert read(f"start_s,end_s,channel\n1,2,{name}\n").outages[0].channels == {"sci_12"}


def test_dates():
    text = "start,end\n2035-01-01T00:30:00Z,2035-01-01 02:00:00.5+01:00\n"
    assert read(text, t0="2035-01-01").gaps == Gaps([7200], [14_402])


def test_dates_that_a_spreadsheet_turned_into_numbers():
    with pytest.raises(InputError, match=r"ISO 8601.*add --time-unit excel"):
        read("start,end\n49310.25,49310.5\n", t0="2035-01-01")


@pytest.mark.parametrize(
    "content",
    [
        "Start Date,Time,End Date,Time\n2035-01-01,02:00,2035-01-01,3:00\n",
        "Start Date,Start Time,End Date,End Time\n2035-01-01,02:00,2035-01-01,03:00\n",
        "Start,,End,\n2035-01-01,02:00:00,2035-01-01,03:00:00\n",
        "start end\n2035-01-01 02:00 2035-01-01 03:00\n",
        "start,time,duration\n2035-01-01,02:00,01:00:00\n",
    ],
)
def test_dates_and_times_in_separate_columns(content):
    assert read(content, t0="2035-01-01").gaps == Gaps([28_800], [43_200])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("start,end\n#1,2\n3,4\n", "line 2 starts with #, so it is skipped"),
        ('start_s,end_s,note\n3,4,"open\n5,6,x\n7,8,y"\n', "line 2 has a quoted cell that runs on"),
        ("Repaired in hours\nstart,end\n3,4\n", 'mentions "hours"'),
        ("start_s,end_s,link\n3,4,12\n", "not read: link"),
        ("start_s,end_s,duration_s\n3,4,500\n", "disagrees with end_s"),
        ("start_s,end_s,start_sample\n3,4,99\n", "disagrees with start_s"),
        ("start_s,end_s\n3,4\n5.05,5.2\n", "1 of 2 rows are too short"),
    ],
)
def test_what_might_be_misread_is_warned_of(content, words, caplog):
    assert read(content).gaps == Gaps([12], [16])
    assert words in caplog.text


def test_a_clean_list_and_gaps_in_memory_need_no_warning(caplog):
    table = pd.DataFrame(
        {
            "start_s": [3.0],
            "end_s": [4.0],
            "duration_s": [1],
            "note": ["x"],
            "channel": ["sci_12, ref_12"],
        }
    )
    source = gaptdi.read_gaps(table, duration=10)
    assert source.outages[0].channels == {"sci_12", "ref_12"}
    assert gaptdi.read_gaps(source.gaps, duration=10).gaps == Gaps([12], [16])
    assert caplog.text == ""
    with pytest.raises(InputError, match="not an input"):
        gaptdi.augment(table)


def test_standard_input(run):
    table = run("augment - --duration 1000s", stdin="start_s,end_s\n500,500.25\n").table
    assert table.median_data_lost_days[0] * 86400 == pytest.approx(86.75)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("start_s,end_s\n1,2\n20,10\n", "line 3.*before its start"),
        ("start_s,duration_s\n1,-2\n", "line 2.*negative"),
        ("start_s,end_s\n2000000100,2000000200\n", "--t0"),
        ("start,end\n2035-01-01T00:00,2035-01-02T00:00\n", "--t0"),
        ("start,end\n01/02/2035 00:00,02/02/2035 00:00\n", "01/02/2035.*day-month"),
        ("start_s,end_s\n1,2\n3\n", "line 3.*end_s is empty"),
        ("start_s,end_s\n1,nan\n", "line 2.*finite"),
        ("start_s,end_s\n1,2\n#REF!,4\n", "line 3"),
        ("start_s,end_s\n1,5,2,5\n", "line 2 has 4 cells"),
        ('start_s,end_s\n"1,250","2,500"\n', "decimals or thousands"),
        ("start_s;end_s\n500;1.250\n", "decimals or thousands"),
        ('start_s,end_s,note\n1,2,"open\n3,4,x\n5,6,y\n', "line 2 opens a quote"),
        ('start_s,end_s,note\n1,2,"open\n3,4,"x"\n', "line 2 opens a quote"),
        ("start_s,end_s,channel\n1,2,sci_99\n", "line 2.*Did you mean"),
        ("start_s,end_s\nh,h\n1,2\n", "contradict"),
        ("start_s,end_s\n#####,700\n8,9\n", "line 2.*#####"),
        ("start_h,end\n1,2\n", "no unit"),
        ("start_s,start_s,end_s\n1,2,3\n", "two columns"),
        ("start_rev,end_rev\n1,2\n", '"rev".*--time-unit'),
        ("1O,20\n30,40\n", "line 1.*neither a known header"),
        ("start_sample,end_sample\n1.5,2\n", "whole sample"),
        ("realization,start_s,end_s\n0,1,2\n1,1,2\n", "more than one realization"),
        ("10 20\n30 40\n", "--lists"),
        ("# seg\tstart\tstop\tduration\n0\t10\t20\t10\n", "--lists"),
        ("", "empty"),
        ("Dear all,\nhere are the gaps.\n", "not a table"),
        (b"PK\x03\x04rest", "workbook"),
        (bytes(range(256)), "not text"),
    ],
)
def test_refusals(content, words):
    with pytest.raises(InputError, match=words):
        read(content)


def test_the_duration_is_never_guessed():
    with pytest.raises(InputError, match="--duration"):
        read("start_s,end_s\n1,2\n", duration=None)


@pytest.mark.parametrize("row", ["10 20", "10 20 10", "0\t10\t20\t10.0"])
@pytest.mark.parametrize("head", ["", "# seg start stop duration\n"])
def test_segwizard(head, row):
    assert read(head + row, lists="gaps").gaps == Gaps([40], [80])
    assert read(head + row, lists="valid").gaps == Gaps([0, 80], [40, 345_600])


def test_decimal_commas_between_blanks():
    assert read("47,25 117", lists="gaps").gaps == Gaps([189], [468])


def test_the_gaps_of_a_run_are_a_gap_list_and_those_of_augment_are_past_tdi(run):
    run("simulate --config showcase --realizations 1 --out run")
    expected = run("augment run --out after").table.median_tdi_duty_cycle_pct.iloc[-1]
    assert run("augment run/gaps.csv --duration 4yr").table.median_tdi_duty_cycle_pct[0] == expected
    assert "already past TDI" in run("augment after/gaps.csv --duration 4yr", status=2).stderr


@pytest.mark.parametrize("dt", ["1e400", "1E400", "1E999999999"])
def test_a_damaged_step_with_a_huge_exponent_is_refused(dt):
    comments = f"# gaptdi: 1.1\n# lists: gaps\n# samples: 400\n# dt: {dt}\n"
    with pytest.raises(InputError, match="dt or samples is damaged"):
        read(comments + "start_s,end_s\n1,2\n")
