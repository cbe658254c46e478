"""A log or a scenario that is saved again gives the same result, or is refused with the cause."""

import pytest

import gaptdi
from gaptdi import InputError
from tests.helpers import SMALL, write

LOG = """start,end,duration_min,cause
2035-01-02 06:00,2035-01-02 07:30,90.0,antenna
2035-01-14 23:00,2035-01-15 00:15,75.0,réglage
"""
ANY_TEXT = {
    "Windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "Notepad": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "PowerShell": lambda text: text.encode("utf-16"),
    "classic Mac": lambda text: text.replace("\n", "\r"),
    "no last line end": lambda text: text.rstrip(),
    "blanks at the ends": lambda text: text.replace("\n", "  \n\n"),
    "pasted from a page": lambda text: text.replace(" ", "\u00a0"),
    "with a remark": lambda text: f"# MTTR in hours is in the HST sheet\n{text}",
}
TABLES = {
    "German Excel": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "separator stated": lambda text: "sep=;\n" + text.replace(",", ";"),
    "title and total": lambda text: f"Outages of 2035,,,\n,,,\n{text}Total,,165,\n",
    "spare columns": lambda text: text.replace("\n", ",,\n") + ",,,,,\n",
    "quoted": lambda text: '"' + text.replace(",", '","').replace("\n", '"\n"')[:-1],
    "row of no units": lambda text: text.replace("cause\n", "cause\n-,-,-,\n"),
    "capitals": lambda text: text.replace("start,end", "START , End"),
    "US dates": lambda text: text.replace("2035-01-", "1/").replace(" ", "/2035 "),
}


def outages(text):
    recording = gaptdi.read_gaps(write("log.csv", text), t0="2035-01-01", duration="20 d")
    return [(o.source, int(o.start[0]) // 240, int(o.end[0]) // 240) for o in recording.outages]


@pytest.mark.parametrize("form", ANY_TEXT | TABLES)
def test_a_log_gives_the_same_outages(form):
    expected = [("antenna", 1800, 1890), ("réglage", 20100, 20175)]
    assert outages((ANY_TEXT | TABLES)[form](LOG)) == expected


@pytest.mark.parametrize("form", ANY_TEXT)
def test_a_scenario_is_the_same(form):
    plain = gaptdi.load_scenario(write("plan.yaml", SMALL))
    assert gaptdi.load_scenario(write("plan.yaml", ANY_TEXT[form](SMALL))) == plain


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (LOG.replace("2035-01-02 06:00", "########"), "line 2"),
        (LOG.replace("2035-01-", "1/").replace(" ", "/35 "), "year has two digits"),
    ],
)
def test_a_log_that_has_lost_something_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        outages(text)


def test_a_comment_that_looks_like_a_row_gets_a_caution():
    text = "cause,start_s,end_s\nok,10,20\n# of resets high,110,120\n"
    recording = gaptdi.read_gaps(write("log.csv", text), duration=200)
    assert [note.code for note in recording.notes] == ["log-comment-like-row"]


def test_a_count_of_days_may_name_its_time_standard():
    """MJD 64328 is 1 January 2035, when TDB is 37 s + 32.184 s ahead of UTC."""
    text = "start_mjd_tdb,end_mjd_tdb\n64328.5,64328.75\n"
    gaps = gaptdi.read_gaps(write("log.csv", text), t0="2035-01-01", duration="1 d").gaps
    assert gaps.start[0] / 4 == pytest.approx(43200 - 69.184, abs=0.25)


DAILY = "start,end\n" + "".join(f"2036-05-0{d}T08:00,2036-05-0{d}T15:00\n" for d in range(1, 8))


@pytest.mark.parametrize(("name", "text"), [("Passes 2036.csv", DAILY[:44]), ("dsn.csv", DAILY)])
def test_passes_are_not_offered_as_gaps(run, name, text):
    write(name, text)
    said = run(["augment", name], status=2).stderr
    assert "ground station passes" in said and "gaptdi augment" not in said
    assert "ground station passes" in run(["augment", name, "--span"]).stderr
    assert "ground station" not in run(["augment", name, "--span", "--lists", "gaps"]).stderr
    assert "--span" in run(f"augment {write('outages.csv', text)}", status=2).stderr
