"""The log that a scenario names, and the text in which a run stores it."""

from datetime import UTC, datetime

import pytest

import gaptdi
from gaptdi import InputError
from gaptdi.core.record import Record
from gaptdi.io.logs.scenario_log import read_log
from tests.helpers import write

DAY = 86400
RECORD = Record(10 * DAY * 4)
NEW_YEAR = datetime(2035, 1, 1, tzinfo=UTC)


def read(text, start_date=None, stored=False, **keys):
    return read_log(text, "log.csv", keys, RECORD, start_date, stored=stored)


@pytest.mark.parametrize(
    ("text", "start_date", "keys"),
    [
        ("start,end\n2035-01-02,2035-01-03\n", NEW_YEAR, {}),
        ("start,end\n2035-01-03,2035-01-04\n", NEW_YEAR, {"t0": "2035-01-02"}),
        ("start_gps,end_gps\n1735344018,1735430418\n", NEW_YEAR, {}),
        ("start_unix,duration_d\n2051308800,1\n", NEW_YEAR, {}),
        ("start_mjd,end_mjd\n64329,64330\n", NEW_YEAR, {}),
        ("start_jd,end_jd\n2464329.5,2464330.5\n", None, {"t0": "2464328.5"}),
        ("86400,172800\n", NEW_YEAR, {}),
        ("# Times in days since 2034-12-30\n3,4\n", NEW_YEAR, {}),
        ("a,b\n4,8\n", None, {"columns": "start=a,end=b", "time_unit": "6 h"}),
        ("start,end\n02/01/2035,03/01/2035\n", NEW_YEAR, {"date_format": "day-first"}),
        ("0 86400\n172800 864000\n", None, {"lists": "valid"}),
        ("start_d,end_d\n52,53\n50,51\n", None, {"lists": "valid", "span": "true"}),
    ],
)
def test_keys_and_the_missions_date(text, start_date, keys):
    log = read(text, start_date, **keys)
    assert (log.start, log.end) == ((DAY,), (2 * DAY,))


def test_causes_and_open_rows_are_stored():
    log = read('start_d,end_d,reason\n9,,"lock, lost"\n1,2,=1+1\n3,4,\n5,6,"unit 2 # 1"\n')
    assert log.source == ("lock, lost", "=1+1", "", "unit 2 # 1")
    assert (log.ongoing, log.end[0]) == ((True, False, False, False), 10 * DAY)
    again = read(log.as_text(), stored=True)
    assert (again, again.source) == (log, log.source)


def test_a_log_with_neither_is_stored_as_in_version_1():
    log = read('start_s,end_s,channel\n-1,2.5,"sci_12, ref_12"\n3,4,\n')
    assert log.as_text() == "start_s,end_s,channel\n-1,2.5,sci_12+ref_12\n3,4,\n"
    assert read("start_s,end_s,cause\n1,2,x\n") == read("start_s,end_s\n1,2\n")


def test_a_refusal_names_keys_and_no_options():
    with pytest.raises(InputError) as refusal:
        read("on,off\n01/02/2035,02/02/2035\n")
    for key in ('"columns: {start: on, end: off}"', '"date_format: day-first"', '"t0: 2035-02-01'):
        assert key in str(refusal.value)
    assert "--" not in str(refusal.value)


def test_julian_days_taken_for_seconds_are_warned_of(caplog):
    read("START,STOP\n64400.25,64400.50\n", t0="64400")
    assert '"time_unit: mjd"' in caplog.text


def test_a_stored_log_may_lie_past_a_shortened_mission():
    assert read("start_s,end_s,channel\n2e6,3e6,\n", stored=True).start == (2e6,)


@pytest.mark.parametrize("start", [100, 2_000_000_100])
def test_seconds_count_from_the_missions_start_or_are_on_its_scale(start):
    record = Record(RECORD.samples, t0=2e9)
    log = read_log(f"start_s,duration_s\n{start},5\n", "log.csv", {}, record, stored=False)
    assert (log.start, log.end) == ((100,), (105,))


@pytest.mark.parametrize(
    "form",
    [
        {"variable": "sci_12,ref_13"},
        {"variable": "sci_12", "marks": "valid"},
        {"variable": "sci_12", "format": "segwizard", "marks": "gaps"},
    ],
)
def test_an_export_of_some_channels_stays_in_those(form):
    gaptdi.export({"sci_12": [(1, 2)], "ref_13": [(3, 4)]}, "log.csv", duration=9, **form)
    plan = write("plan.yaml", "mission_duration: 9 s\nplanned:\n  a: {file: log.csv}\n")
    masks = gaptdi.mask(plan, variable="sci_12,tmi_12")
    assert [list(mask.gaps) for mask in masks.values()] == [[(4, 8)], []]


def test_the_valid_time_of_several_series_is_refused():
    options = {"duration": 9, "variable": "sci_12,ref_13", "marks": "valid"}
    gaptdi.export({"sci_12": [(1, 2)]}, "log.csv", **options)
    with pytest.raises(InputError, match="--marks gaps"):
        gaptdi.load_scenario(write("plan.yaml", "planned:\n  a: {file: log.csv}\n"))
