"""One small outage log for each form that gaptdi 1.1 read rightly.

Each form comes with the gaps that its author meant, worked out by hand. Run as a script with
release 1.1 on the path, this checks the release against them, and writes all that the release read
(the record, its date, and the samples, source and channels of each outage) to answers.json:

    PYTHONPATH=<checkout of 4b550af> python -P tests/data/logs/corpus.py

It uses only the public API.
"""

import contextlib
import json
import tempfile
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import gaptdi

ANSWERS = Path(__file__).with_name("answers.json")
HOUR, DAY = 3600, 86400
DATED = {"t0": "2035-01-01"}
GAPS = {"lists": "gaps"}
SPAN = {"duration": None, "span": True}

TWO_GAPS = [(1800, 2700.5), (43200, 45000)]
AFTERNOON = [(36 * HOUR, 39 * HOUR)]
"""From 12:00 to 15:00 UTC on 2 January 2035."""


class Form(NamedTuple):
    content: bytes
    options: dict
    meant: list
    """The start and end of each gap, in seconds from the record's start."""
    sources: list | None


FORMS = {}


def add(name, content, meant, options=(), sources=None):
    """In text, " / " stands for a line end. The record lasts 100 days unless it is given."""
    assert name not in FORMS, name
    if isinstance(content, str):
        content = (content.replace(" / ", "\n") + "\n").encode()
    FORMS[name] = Form(content, {"duration": "100 d", **dict(options)}, meant, sources)


def add_all(kind, meant, forms, options=(), sources=None):
    """Each form is its content, or that and further options."""
    for name, form in forms.items():
        content, further = form if isinstance(form, tuple) else (form, {})
        add(f"{kind}: {name}", content, meant, {**dict(options), **further}, sources)


def _with_source(source, encoding):
    return f"start_s,end_s,source\n1800,2700.5,{source}\n43200,45000,x\n".encode(encoding)


for _encoding in "utf-8 utf-8-sig utf-16 utf-16-le utf-16-be utf-32 cp1252".split():  # noqa: SIM905
    for _source in ("réglage", "Störung \u2013 5 µm ± 1°"):
        _name = f"encoding: {_encoding}, {_source[:3]}"
        add(_name, _with_source(_source, _encoding), TWO_GAPS, sources=[_source, "x"])
for _encoding in ("utf-8", "utf-16", "utf-16-le"):
    for _name, _source in {"Cyrillic": "сбой", "Chinese": "天线", "emoji": "ok ✅"}.items():
        _content = _with_source(_source, _encoding)
        add(f"encoding: {_encoding}, {_name}", _content, TWO_GAPS, sources=[_source, "x"])

add_all("bytes", TWO_GAPS, sources=["réglage", "x"], forms={
    "UTF-16 BE with a mark": b"\xfe\xff" + _with_source("réglage", "utf-16-be"),
    "UTF-32 BE with a mark": b"\0\0\xfe\xff" + _with_source("réglage", "utf-32-be"),
    "separate accent": _with_source("re\u0301glage", "utf-8"),
    "CRLF": _with_source("réglage", "utf-8").replace(b"\n", b"\r\n"),
    "CR": _with_source("réglage", "utf-8").replace(b"\n", b"\r"),
    "mixed line ends": _with_source("réglage", "utf-8").replace(b"\n", b"\r\n", 1),
    "no last line end": _with_source("réglage", "utf-8")[:-1],
    "DOS end of file": _with_source("réglage", "cp1252") + b"\x1a",
    "zero-width space": _with_source("réglage\u200b", "utf-8"),
    "two marks": b"\xef\xbb\xbf" + _with_source("réglage", "utf-8-sig"),
})  # fmt: skip

add_all("separator", TWO_GAPS, {
    "comma": "start_s,end_s / 1800,2700.5 / 43200,45000",
    "semicolon": "start_s;end_s / 1800;2700.5 / 43200;45000",
    "tab": "start_s\tend_s / 1800\t2700.5 / 43200\t45000",
    "bar": "start_s|end_s / 1800|2700.5 / 43200|45000",
    "bars all round": "| start_s | end_s | / | 1800 | 2700.5 | / | 43200 | 45000 |",
    "blank": "start_s end_s / 1800 2700.5 / 43200 45000",
    "aligned": "start_s   end_s /    1800  2700.5 /   43200 45000",
    "aligned, with text": "Start time  End time  note / 1800  2700.5  a b / 43200  45000  c",
    "blank, units in brackets": "Start (s) End (s) / 1800 2700.5 / 43200 45000",
    "blanks and tabs": "start_s end_s / 1800\t2700.5 / 43200 \t45000",
    "blanks around commas": " START_S , End_S  / 1800 , 2700.5 / 4.32e4, 45000",
    "at each line's end": "start_s,end_s, / 1800,2700.5, / 43200,45000,",
    "at each row's end": "start_s,end_s / 1800,2700.5, / 43200,45000,,",
    "rows of separators": "start_s;end_s / 1800;2700.5 / ; / 43200;45000 / ; / ;",
    "named for Excel": "sep=; / start_s;end_s / 1800;2700.5 / 43200;45000",
    "commas within semicolons": "start_s;end_s;note, if any / 1800;2700,5;a, b / 43200;45000;",
    "semicolon within commas": "start_s,end_s,note / 1800,2700.5,a;b / 43200,45000,",
    "short rows": "start_s,end_s,channel,note / 1800,2700.5 / 43200,45000,,x",
})  # fmt: skip

add_all("number", TWO_GAPS, {
    "decimal comma": "start_s;end_s / 1800;2700,5 / 43200;45000",
    "decimal comma and tabs": "start_s\tend_s / 1800\t2700,5 / 43200\t45000",
    "decimal comma and blanks": ("1800 2700,5 / 43200 45000", GAPS),
    "decimal comma in quotes": 'start_s,end_s / 1800,"2700,5" / 43200,45000',
    "thousands points": "start_s;end_s / 1.800;2.700,5 / 43.200;45.000",
    "thousands commas": 'start_s,end_s / "1,800","2,700.5" / "43,200","45,000"',
    "thousands spaces": "start_s;end_s / 1\u00a0800;2\u00a0700,5 / 43\u202f200;45 000",
    "thousands apostrophes": "start_s;end_s / 1'800;2'700.5 / 43\u2019200;45'000",
    "thousands underscores": "start_s,end_s / 1_800,2_700.5 / 43_200,45_000",
    "two thousands commas": 'start_ms,end_ms / "1,800,000","2,700,500" / 432e5,"45,000,000"',
    "exponents": "start_s,end_s / 1.8E+03,2.7005e3 / 4.32e4,45e3",
    "exponents and commas": "start_s;end_s / 1,8E+03;2,7005E+03 / 43200;45000",
    "signs and zeros": "start_s,end_s / +1800.,02700.50 / 43200.0,+45000",
    "no leading zero": "start_h,duration_s / .5,900.5 / 12,1800",
    "three decimals": "start_s,end_s / 1800.000,2700.500 / 43200.000,45000.000",
    "three decimals and semicolons": "start_h;duration_s / 0.500;900.500 / 12.000;1800.000",
    "seventeen digits": "start_d,end_s / 0.020833333333333332,2700.5 / 0.5,45000",
})  # fmt: skip
add("number: minus sign", "start_s,end_s / \u22125,5", [(0, 5)])
add("number: three decimals alone", "start_s;end_s / 1,250;2,500", [(1.25, 2.5)])

_ROWS = "1800,2700.5 / 43200,45000"
_TABLE = f"start_s,end_s / {_ROWS}"
add_all("layout", TWO_GAPS, {
    "no header": _ROWS,
    "no header, semicolons": "1800;2700,5 / 43200;45000",
    "no header, with durations": "1800,2700.5,900.5 / 43200,45000,1800",
    "title and no header": f"Outages / {_ROWS}",
    "titles": f"Outages, from start to end / Made 2035-01-01 /  / {_TABLE}",
    "title padded with separators": f"Outage report, / , / {_TABLE}",
    "export details": f"Exported by,Ana / Date,2035-01-05 / Rows,2 /  / {_TABLE}",
    "title that is a date": f"2035-01-05 10:00 / {_TABLE}",
    "title with a stray quote": f'Log of the 5" dish / {_TABLE}',
    "title over lines": f'"A title / # lists: valid / goes on", / {_TABLE}',
    "row of group names": f"Times, / {_TABLE}",
    "comments": "# start and end of each gap / start_s,end_s /  / 1800,2700.5 / , / # later / "
    "43200,45000 / ",
    "comment with a quote": 'start_s,end_s / 1800,2700.5 / # the 5" dish,"x / 43200,45000',
    "indented comment": "start_s,end_s / 1800,2700.5 /   # later / 43200,45000",
    "comments saved by a spreadsheet": f'"# by hand, mostly", / # checked, / {_TABLE}',
    "row put in a comment": "start_s,end_s / # 100,200 / 1800,2700.5 / #300,400 / 43200,45000",
    "remarks": "start_s,end_s / 1800,2700.5 # checked, twice / 43200,45000  # once",
    "remarks between blanks": ("1800 2700.5 # checked twice / 43200 45000", GAPS),
    "rule of hashes": f"#####, / {_TABLE}",
    "header in a comment": "# start_h,duration_s / 0.5,900.5 / 12,1800",
    "header in a comment, no blank": "# by hand / #start_h;duration_s / 0,5;900,5 / 12;1800",
    "header in a comment, with text": "# start_h,duration_s,note on it / 0.5,900.5, / 12,1800,",
    "header in a comment, blanks": ("# start_h duration_s / 0.5 900.5 / 12 1800", GAPS),
    "header with blanks, rows with commas": "# start_h duration_s / 0.5,900.5 / 12,1800",
    "comment after the header": f"# start_s,end_s / # by hand / {_ROWS}",
    "sentence that is no header": "# start of the gap, end of the gap / 1800,2700.5,900.5 / "
    "43200,45000,1800",
    "header again": "start_s,end_s / 1800,2700.5 / start_s,end_s / 43200,45000",
    "line of blanks": "start_s,end_s / 1800,2700.5 /     / 43200,45000",
    "Markdown fence": f"```csv / {_TABLE} / ```",
    "row of units": "start,duration_s / (h),(s) / 0.5,900.5 / 12,1800",
    "bare row of units": "start,duration,note / h,s,- / 0.5,900.5,a / 12,1800,b",
    "other columns": "id,note,end_s,start_s, / 1,a,2700.5,1800, / 2,b,45000,43200,",
    "index of pandas": ",start_s,end_s / 0,1800,2700.5 / 1,43200,45000",
    "rows out of order": "start_s,end_s / 43200,45000 / 1800,2000 / 1900,2700.5",
})  # fmt: skip
add("layout: header alone", "start_s,end_s", [])
add("layout: header alone, in a comment", "# start_s,end_s", [])

for _name, _rows, _sources in [
    ("all cells", '"1800","2700.5","a" / "43200","45000","b"', ["a", "b"]),
    ("separator", '1800,2700.5,"a, b" / 43200,45000, "c, d"', ["a, b", "c, d"]),
    ("doubled quote", '1800,2700.5,"5"" pipe" / 43200,45000,"""b"""', ['5" pipe', '"b"']),
    ("quote within a cell", '1800,2700.5,5" pipe / 43200,45000,6" pipe', ['5" pipe', '6" pipe']),
    ("line break", '1800,2700.5,"a / b" / 43200,45000,c', ["a b", "c"]),
    ("line break and hash", '1800,2700.5,"see / #12" / 43200,45000,c', ["see #12", "c"]),
    ("single quotes", "'1800','2700.5','a' / 43200,45000,it's", ["a", "it's"]),
    ("escaped formula", "1800,2700.5,'=1+1 / 43200,45000,'-x", ["=1+1", "-x"]),
    ("hash in text", "1800,2700.5,MOSA 12 # 2 / 43200,45000,C#", ["MOSA 12 # 2", "C#"]),
    ("remark after text", "1800,2700.5,a # once, briefly / 43200,45000,b", ["a", "b"]),
    ("numbers as text", "1800,2700.5,007 / 43200,45000,1.50", ["007", "1.50"]),
    ("words for nothing", "1800,2700.5,NA / 43200,45000,null", ["NA", "null"]),
    ("words for truth", "1800,2700.5,TRUE / 43200,45000,false", ["TRUE", "false"]),
    ("blanks around text", "1800,2700.5, a  / 43200,45000,a", ["a"]),
    ("empty text", "1800,2700.5, / 43200,45000,a", ["unnamed", "a"]),
]:
    add(f"quoting: {_name}", f"start_s,end_s,source / {_rows}", TWO_GAPS, sources=_sources)
add_all("quoting", AFTERNOON, {
    "titles over lines": '"Start / (h)","End / (h)" / 36,39',
    "between blanks": 'start_h end_h note / 36 39 "a b"',
    "tickets": "ticket,start_h,end_h / #101,36,37 / #INC-2,37,39",
    "hash in quotes": 'source,start_h,end_h / "# 13",36,39',
    "comment in quotes": 'start_h,end_h / "# 100",200 / 36,39',
})  # fmt: skip

add_all("title", AFTERNOON, {
    **{
        header: f"{header} / 129600,140400"
        for header in (
            "start,stop", "begin,finish", "from,to", "From,Until", "onset,restored", "tstart,tstop",
            "StartTime,EndTime", "t_start,t_end", "Gap start,Gap end", "started,ended",
            "start_bad_time,stop_bad_time", "Start [sec],End [sec]", "start in seconds,end",
        )
    },
    "length": "start_h,length_min / 36,180",
    "downtime": "since (h),downtime (h) / 36,3",
    "further words": "Outage began (h),Service restored (h) / 36,39",
    "words that give no role": "start_h,duration_h,assigned to,end user / 36,3,Bo,ESA",
    "event order": "start_h,end_h,event order / 36,37,1 / 37,39,2",
    "seconds before samples": "start_sample,end_sample,start_s,end_s / 1,2,129600,140400",
    "end before duration": "start_h,duration_h,end_h / 36,50,39",
    "named": ("A,B,C / x,36,39", {"columns": "start=B,end=c", "time_unit": "h"}),
    "named without unit": ("Off (h),How long (min) / 36,180", {"columns": "start=Off,duration=2"}),
    "numbered": ("x,39,36", {"columns": "start=3,end=2", "time_unit": "h"}),
    "one named": ("start_h,end_h,fixed_h / 36,50,39", {"columns": "end=fixed_h"}),
})  # fmt: skip
for _title in ("source", "Cause", "reason", "Description", "comments", "MSID", "Root cause"):
    add(f"source: {_title}", f"start_h,end_h,{_title} / 36,39,a", AFTERNOON, sources=["a"])
add("source: best", "start_h,end_h,comment,cause / 36,39,a,b", AFTERNOON, sources=["b"])
add("source: no header", "129600,140400,sci_12,a", AFTERNOON, sources=["a"])
add("source: named", "start_h,end_h,Why / 36,39,a", AFTERNOON, {"columns": "source=Why"}, ["a"])
add_all("channel", AFTERNOON, {
    "one": "start_h,end_h,channel / 36,39,sci_12",
    "spellings": "start_h,end_h,ch / 36,37,isi_12 / 37,38,SCI12 / 38,39,Ref 21",
    "several": 'start_h,end_h,channels / 36,38,"sci_12, ref_12" / 38,39,tmi_13+tmi_31',
    "all": "start_h,end_h,channel / 36,37,ALL / 37,38, / 38,39,sci_23 # once, briefly",
})  # fmt: skip

add_all("unit", AFTERNOON, {
    "ms": "start_ms,end_ms / 129600000,140400000",
    "us": "start_us,end (µs) / 129600e6,140400e6",
    "ns": "start_ns,end_ns / 129600000000000,140400000000000",
    "ks": "start_ks,end_ks / 129.6,140.4",
    "min": "start_min,end (minutes) / 2160,2340",
    "d and h": "Start (d),Duration [hours] / 1.5,3",
    "samples": "start_sample,end_sample / 518400,561600",
    "samples at 1 Hz": ("start_idx,duration_samples / 129600,10800", {"sample_rate": "1 Hz"}),
    "option": ("36,39", {"time_unit": "h"}),
    "option beside a title": ("start_d,duration / 1.5,3", {"time_unit": "h"}),
    "revolutions": ("start [rev],end [rev] / 6,6.5", {"time_unit": "6h"}),
    "revolutions of the duration": ("start,end,duration [rev] / 6,6.5,0.5", {"time_unit": "6h"}),
    "revolutions in a row": ("start,end / (rev),(rev) / 6,6.5", {"time_unit": "6 h"}),
    "from the duration": "start,end,duration_h / 36,39,3",
    "column": "start,end,unit / 36,39,hours",
    "column for the duration": "start_s,duration,Duration unit / 129600,2,h / 136800,60,min",
    "column of hardware": "start_h,end_h,unit / 36,39,laser",
    "Units:": "Units: hours / start,end / 36,39",
    "unit =": "# time unit = h / start,end / 36,39",
    "Units in a cell": "Units,hours / start,end / 36,39",
    "Times in": "# Times in hours / start,end / 36,39",
    "All times are in": "# All times are in days / 1.5,1.625",
    "Times in, after a title": "Outage log (times in hours) / start,end / 36,39",
    "Times in, as a second sentence": "# Kept by Ana. Times in hours. / start,end / 36,39",
    "Times in, since": "# Times in hours since launch / start,end / 36,39",
    "Times in, below": "start,end / 36,39 / # Times are given in hours",
    "Durations in": "# Durations in minutes / start_d,duration / 1.5,180",
    "both declared": "# Times in days, durations in hours / start,duration / 1.5,3",
    "length of the record": "# Duration in days: 10 / start_s,duration / 129600,10800",
    "title before a declaration": "# Times in days / start_h,end_h / 36,39",
    "prose": "Repaired in hours / start,end / 129600,140400",
    "in cells": "start,duration / 1.5 d,2h 60min",
    "in some cells": "start_h,end_h / 36,37 / 37 h,2340 min",
    "ISO durations": "start,duration / P1DT12H,PT1H30M / 37.5 h,01:30:00",
    "hours and minutes": "start_h,duration (hh:mm) / 36,3:00",
    "timedelta of pandas": "start_h,duration / 36,0 days 03:00:00",
})  # fmt: skip

add_all("scale", AFTERNOON, options=DATED, forms={
    "MJD": "start_mjd,end_mjd / 64329.5,64329.625",
    "MJD, origin in MJD": ("start_mjd,end / 64329.5,64329.625", {"t0": 64328}),
    "MJD by option": ("START,STOP / 64329.5,64329.625", {"t0": "64328", "time_unit": "mjd"}),
    "MJD declared": "Times in MJD / START,STOP / 64329.5,64329.625",
    "JD": ("start (JD),duration_h / 2464330,3", {"t0": "2464328.5"}),
    "Excel": ("start,end / 49311.5,49311.625", {"time_unit": "excel"}),
    "Unix": "start_unix,end_posix / 2051352000,2051362800",
    "Unix ms": ("start_unix_ms,end_unix_ms / 2051352000000,2051362800000", {"t0": 2051222400}),
    "GPS": "start_gps,duration / 1735387218,10800",
    "GPS declared": "# Times in GPS seconds / start,end / 1735387218,1735398018",
    "GPS, origin in GPS": ("GPS start,GPS end / 1735387218,1735398018", {"t0": 1735257618}),
    "GPS by option": ("1735387218 1735398018", {"time_unit": "gps", **GAPS}),
    "seconds from an origin": ("start,end / 2000129600,2000140400", {"t0": 2e9}),
    "seconds from a date": "start_s,end_s / 129600,140400",
})  # fmt: skip


def _dated(pattern, hours_ahead=0, header="start;end"):
    noon = datetime(2035, 1, 2, 12) + timedelta(hours=hours_ahead)
    return f"{header} / {noon:{pattern}};{noon + timedelta(hours=3):{pattern}}"


add_all("date", AFTERNOON, options=DATED, forms={
    pattern: _dated(pattern)
    for pattern in (
        "%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M", "%Y-%m-%dT%H", "%Y-%m-%dt%H:%Mz", "%Y-%m-%dT%H%M",
        "%Y-%m-%dT%H:%M:%S.%fZ", "%Y-%m-%d %H:%M:%S.000000000", "%Y-%m-%d_%H:%M:%S,00 UTC",
        "%Y-%m-%dT%H:%M.0", "%Y-%m-%d %H.%M.%S", "%Y-%m-%d  %H:%M", "%Y-%m-%d, %H:%M",
        "%Y-%m-%d - %H:%M", "%Y-%m-%d@%H:%M", "%Y-%m-%d-%H:%M:%S", "%Y-%m-%d/%H:%M",
        "%Y-%m-%d %H%M%S", "%Y/%m/%d %H:%M", "%Y/1/2 %H:%M", "%Y.%m.%d %H:%M", "%Y%m%dT%H%M%SZ",
        "%Y%m%dT%H%M", "%Y-%jT%H:%M:%S", "%Y:%j:%H:%M:%S.000", "%Y/%j %H:%M", "%G-W%V-%uT%H:%M",
        "%d.%m.%Y %H:%M", "2.1.%Y %H:%M:%S", "%d %b %Y %H:%M:%S.000", "2 %B %Y %H:%M",
        "%d-JAN-%Y %H:%M", "%d%b%Y:%H:%M:%S", "%d/%b/%Y:%H:%M:%S +0000", "2. %b. %Y %H:%M",
        "2nd %B, %Y %H:%M", "%a, %d %b %Y %H:%M:%S GMT", "%A %Y-%m-%d %H:%M", "%b %d %Y %H:%M",
        "%B 2, %Y %I:%M:%S %p", "%B 2nd, %Y at %I %p", "%b-%d-%Y %I:%M%p", "%Y-%b-%d %H:%M",
        "%Y %B %d %H:%M",
    )
})  # fmt: skip
add_all("date", AFTERNOON, options=DATED, forms={
    "p.m.": "start,end / 2035-01-02 12:00 p.m.,2035-01-02 3:00 pm",
    "mixed forms": "start,end / 2035-01-02T12:00,2 Jan 2035 13:00 / 02.01.2035 13:00,2035-002T15",
    "day first": (_dated("%d/%m/%Y %H:%M"), {"date_format": "day-first"}),
    "day first, dashes": (_dated("%d-%m-%Y %H:%M"), {"date_format": "DD-MM-YYYY"}),
    "month first": (_dated("%m/%d/%Y %I:%M %p"), {"date_format": "month-first"}),
    "month first, points": (_dated("%m.%d.%Y %H:%M"), {"date_format": "mdy"}),
    "pattern of the day": (_dated("%m/%d/%Y %H:%M"), {"date_format": "%m/%d/%Y"}),
    "pattern": (_dated("%d/%m/%y %H.%M"), {"date_format": "%d/%m/%y %H.%M"}),
    "pattern of digits": (_dated("%Y%m%d%H"), {"t0": "2035010100", "date_format": "%Y%m%d%H"}),
    "pattern with an offset": (_dated("%y%m%d %H%M+0200", 2), {"date_format": "%y%m%d %H%M%z"}),
    "no header": "2 Jan 2035 12:00,2 Jan 2035 15:00",
    "between blanks": "start end / 2035-01-02 12:00 2035-01-02 15:00",
    "between blanks, PM": "start end / 2035-01-02 12:00 PM 2035-01-02 3:00 PM",
    "between blanks, zone": "start end / 2035-01-02 13:00 CET 2035-01-02 15:00 UTC",
    "between blanks, no header": ("2035-01-02 12:00:00 2035-01-02 15:00:00", GAPS),
    "day and time, no header": "2035-01-02,12:00,2035-01-02,15:00",
    "aligned": "Start Time (UTC)    Stop Time (UTC)    Duration (s) / "
    "02 Jan 2035 12:00:00.000    02 Jan 2035 15:00:00.000    10800.0",
    "column of days": "date,start,end / 2035-01-02,12:00,15:00",
    "column of days, last": "start,end,when / 12:00,3 PM,2 Jan 2035",
    "column of days and a duration": "date,start,duration_h / 2035-01-02,12:00,3",
    "column of days, named": ("Tag;Von;Bis / 02.01.2035;12:00;15:00", {"columns": "start=2,end=3"}),
    "days and times": "Start Date,Start Time,End Date,End Time / 2035-01-02,12:00,2035-01-02,15:00",
    "days and plain times": "Start Date,Time,End Date,Time / 2035-01-02,12:00,2035-01-02,15:00",
    "merged cells": "Start,,End, / 2035-01-02,12:00:00,2035-01-02,15:00:00",
    "time of day for the end": "start,end / 2035-01-02 13:00 CET,16:00",
    "duration with an option": ("start,duration / 2035-01-02T12:00,180", {"time_unit": "min"}),
    "duration as a clock": "start,time,duration / 2035-01-02,12:00,03:00:00",
    "seconds before dates": "start_utc,end_utc,start_s,end_s / 2035-01-02T12:00Z,2035-01-02T15:00Z,"
    "129600,140400",
})  # fmt: skip
for _name, _text, _hours in [
    ("days alone", "start,end / 2035-01-02,2035-01-03", [(24, 48)]),
    ("24:00", "start,end / 2035-01-02 12:00,2035-01-02 24:00:00", [(36, 48)]),
    ("12 AM", "start,end / 2035-01-02 12:15 AM,2035-01-02 11:15 AM", [(24.25, 35.25)]),
    ("past midnight", "date,start,end / 2035-01-02,23:00,01:00", [(47, 49)]),
    ("same day and month", "start,end / 02/02/2035,03/03/2035", [(32 * 24, 61 * 24)]),
    (
        "day first shown",
        "start,end / 2/1/2035,3/1/2035 / 4/1/2035,14/1/2035",
        [(24, 48), (72, 312)],
    ),
    ("month first shown", "start,end / 01/02/2035,01/14/2035", [(24, 312)]),
    ("day with an offset", "start,end / 2035-01-02+02:00,2035-01-02T12:30.0Z", [(22, 36.5)]),
]:
    add(f"date: {_name}", _text, [(a * HOUR, b * HOUR) for a, b in _hours], DATED)
add(
    "date: fractions",
    "start,end / 2035-01-01T00:01.5,2035-01-01T00:02:00.25",
    [(90, 120.25)],
    DATED,
)
add("date: Sept", "start,end / 2 Sept 2035,Sept. 3 2035", [(DAY, 2 * DAY)], {"t0": "1 Sep 2035"})
add(
    "date: leap second",
    "start,end / 2016-12-31T23:59:00Z,2016-12-31T23:59:60Z",
    [(DAY - 60, DAY)],
    {"t0": "2016-12-31"},
)

_LOCAL = "2035-01-02T13:00;2035-01-02T16:00"
add_all("zone", AFTERNOON, options=DATED, forms={
    **{
        f"cell {zone}": _dated(f"%Y-%m-%d %H:%M{zone}", hours)
        for zone, hours in {
            "+02:00": 2, "-0530": -5.5, " +09": 9, " UTC+1": 1, " GMT-03:30": -3.5, " CET": 1,
            " (MEZ)": 1, " est": -5, " JST": 9, " Europe/Berlin": 1, " America/New_York": -5,
        }.items()
    },
    "cells differ": "start,end / 2035-01-02T14:00+02:00,2035-01-02T15:00Z",
    "title": f"Start (CET);End (CET) / {_LOCAL}",
    "title with underscore": f"start_cet;end_cet / {_LOCAL}",
    "title EST": _dated("%Y-%m-%d %H:%M", -5, "Start (EST);End (EST)"),
    "title with a place": f"Start [Europe/Berlin];End [Europe/Berlin] / {_LOCAL}",
    "titles differ": "Start (UTC+2),End (CET) / 2035-01-02T14:00,2035-01-02T16:00",
    "title of the time": "Start,Time (CET),duration_h / 2035-01-02,13:00,3",
    "UTC before local": "start (CET),start (UTC),duration_h / 2035-01-02T13,2035-01-02T12,3",
    "cell before title": "Start (CET),End (CET) / 2035-01-02T12:00Z,2035-01-02T16:00",
    "cell before an unclear title": "start (local),duration_h / 2035-01-02T14:00+02:00,3",
    "row of units": "start,duration / UTC,h / 2035-01-02T12:00,3",
    "column of offsets": f"start;end;utc_offset / {_LOCAL};+01:00",
    "column of hours": "start,end,UTC offset / 2035-01-02T06:30,2035-01-02T09:30,-5.5",
    "column": "start,end,tz / 2035-01-02T13:00,2035-01-02T14:00,CET / 2035-01-02T13:00,15:00,UTC",
    "column of places": f"start;end;Time zone / {_LOCAL};Europe/Paris",
    "column of other zones": "start,end,zone / 2035-01-02T12:00,2035-01-02T15:00,north",
    "Times in": f"Times in CET / start;end / {_LOCAL}",
    "All times": f"# All times UTC+01:00 / start;end / {_LOCAL}",
    "Dates are in": f"# Dates are in Europe/Berlin / start;end / {_LOCAL}",
    "after a title": f"Outage log (all times CET) / start;end / {_LOCAL}",
    "time zone:": f"# time zone: Europe/Madrid / start;end / {_LOCAL}",
    "time zone in a cell": f"Timezone;CET / start;end / {_LOCAL}",
    "offset:": f"# UTC offset: +01:00 / start;end / {_LOCAL}",
    "origin": ("start,end / 2035-01-02T12:00,2035-01-02T15:00", {"t0": "2035-01-01 01:00 CET"}),
})  # fmt: skip
add(
    "zone: into summer time",
    "# Times in Europe/Berlin / start,end / 2035-03-25 01:00,2035-03-25 04:00",
    [(0, 2 * HOUR)],
    {"t0": "2035-03-25"},
)

add_all("no end", [(99 * DAY, 100 * DAY)], {
    "empty": "start_d,end_d / 99,",
    "dash": "start_d,duration_h / 99,1 / 99.01,-",
    "ongoing": "start_d,end_d / 99,Ongoing / 99.5,99.6",
    "open": "start_d,end_d,cause / 99,open,a / 99.5,99.6,b",
    "dates": ("start,end / 2035-04-10,2035-04-10 01:00 / 2035-04-10 00:30,", DATED),
    "days and times": ("date,start,end / 2035-04-10,0:00,1:00 / 2035-04-10,0:30,now", DATED),
})  # fmt: skip

add_all("valid", [(0, 10), (20, 30), (90, 100)], options={"duration": 100}, forms={
    "option": ("start_s,end_s / 10,20 / 30,90", {"lists": "valid"}),
    "titles": ("good_start,good_stop / 10,20 / 30,60 / 50,90", {"lists": "valid"}),
    "comment": "# lists: valid / start_s,end_s / 10,20 / 30,90",
    "segwizard, two columns": ("10 20 / 30 90", {"lists": "valid"}),
    "segwizard, three columns": ("10 20 10 / 30 90 60", {"lists": "valid"}),
    "segwizard, four columns": (
        "# seg\tstart\tstop\tduration / 0\t10\t20\t10.0 / 1\t30\t90\t60.0", {"lists": "valid"}
    ),
    "segwizard, short rows": ("# seg start stop duration / 10 20 / 30 90", {"lists": "valid"}),
    "segwizard of gaps": ("0 10 / 20 30 / 90 100", GAPS),
})  # fmt: skip

add_all("span", [(0, DAY), (2 * DAY, 3 * DAY)], options=SPAN, forms={
    "dates": "start,end / 2035-01-03,2035-01-04 / 2035-01-01,2035-01-02",
    "GPS": "start_gps,end_gps / 1735257618,1735344018 / 1735430418,1735516818",
    "MJD": "start_mjd,duration_d / 64328,1 / 64330,1",
    "with a duration": ("start_d,end_d / 5,6 / 7,8", {"duration": "4 d"}),
    "with an origin": ("start_d,end_d / 5,6 / 7,8", {"t0": "5 d"}),
    "as Gaia's": (
        '\ufeffstart,end,"duration [rev]",description / 1000,1004,4,hit / 1008,1012,4,reset',
        {"time_unit": "6h"},
    ),
    "as Chandra's": "# MSID bad times  / # MSID     start_bad_time   stop_bad_time / "
    "gyro1 2008:292:00:00:00 2008:293:00:00:00 / sun2 2008:294:00:00:00 2008:295:00:00:00",
})  # fmt: skip
add(
    "span: as TESS's",
    "Sector,Orbit,Start of Orbit,End of Orbit / 1,9,2018-07-25 19:00,2018-08-08 19:00 / "
    "1,10,2018-08-09 19:00,2018-08-22 19:00",
    [(14 * DAY, 15 * DAY)],
    {**SPAN, "lists": "valid"},
)
add(
    "gaps.csv of a run",
    "realization,gap_type,source,channel,start_s,end_s,start_sample,end_sample,due_s,wait_s / "
    "0,planned,a,all,60.0,120.0,240,480,10,50",
    [(60, 120)],
    sources=["a"],
)

# The exports of 1.1 are kept as it wrote them, in the folder beside this script.
EXPORTS = {
    "gaps.csv": {"variable": "telemetry"},
    "valid.csv": {"variable": "telemetry", "marks": "valid"},
    "segments.txt": {"variable": "telemetry", "format": "segwizard"},
    "eta.csv": {"variable": "eta_12"},
    "series.csv": {"variable": "X2,Y2"},
}
_EXPORTED = [(100, 200.5), (500, 510)]


def write_exports():
    """Export a short list in each format of text."""
    Path("log.csv").write_text("start_s,end_s,channel\n1100,1200.5,\n1500,1510,sci_12\n")
    recording = gaptdi.read_gaps("log.csv", duration=1000, t0=1000)
    for name, options in EXPORTS.items():
        gaptdi.export(recording, out=name, **{"format": "csv", **options})
        ANSWERS.with_name(name).write_bytes(Path(name).read_bytes())


def add_exports():
    """What TDI makes of the gaps is not worked out by hand here."""
    for name, options in EXPORTS.items():
        meant = _EXPORTED if options["variable"] == "telemetry" else None
        add(f"export: {name}", ANSWERS.with_name(name).read_bytes(), meant, {"duration": None})


def read(form):
    """Read a form from a file in the current folder."""
    Path("log.txt").write_bytes(form.content)
    return gaptdi.read_gaps("log.txt", **form.options)


def answer(recording):
    """All that was read, as plain lists."""
    record = recording.record
    outages = [
        [
            outage.source,
            "+".join(sorted(outage.channels)) if len(outage.channels) < 6 else len(outage.channels),
            outage.start.tolist(),
            outage.end.tolist(),
        ]
        for outage in recording.outages
    ]
    return [record.samples, record.dt, record.t0, recording.time_zero, recording.stage, outages]


def mistake(form, recording):
    """How a reading differs from what the form's author meant. Empty if it does not."""
    step = recording.record.dt
    seconds = [(start * step, end * step) for start, end in recording.gaps]
    sources = [outage.source for outage in recording.outages]
    if form.meant is not None and seconds != form.meant:
        return f"gaps {seconds}, not {form.meant}"
    return "" if form.sources in (None, sources) else f"sources {sources}, not {form.sources}"


def main():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_exports()
        add_exports()
        lines = []
        for name, form in FORMS.items():
            recording = read(form)
            assert not mistake(form, recording), f"{name}: {mistake(form, recording)}"
            lines.append(f"{json.dumps(name)}:{json.dumps(answer(recording), separators=',:')}")
    ANSWERS.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
else:
    add_exports()
