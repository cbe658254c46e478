"""Reading the keys of an operated mission."""

from datetime import UTC, datetime

import pytest

import gaptdi
from gaptdi import InputError
from gaptdi.core.channels import LINKS
from gaptdi.scenario.document import to_document
from gaptdi.scenario.yaml_writer import to_yaml
from tests.helpers import events, missions, scenario, write

DAY = 86400
HEAD = (
    "windows: {am: {every: 1 d, duration: 12 h}, "
    "pm: {every: 1 d, first_at: 12 h, duration: 12 h}}\n"
)


def source(keys, gap_type="unplanned"):
    return (
        HEAD + f"{gap_type}:\n  a: {{duration: 1 h, {keys}}}\n  b: {{every: 1 d, duration: 1 s}}\n"
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (source("at: 2035-01-01"), ["a.at is a date", "start: 2035-01-01"]),
        (source("at: 2034-12-31") + "start: 2035-01-01", ["before the mission's start"]),
        (source("every: 1 d, during: [am, pm]"), ["am and pm", "never open together"]),
        (source("every: 1 d, wait_for: an"), ["wait_for", "Did you mean am"]),
        (source("every: 1 d, reset_by: a"), ["a triggers or resets itself"]),
        (source("every: 1 d, reset_by: c"), ["reset_by", "not a source"]),
        (source("at: 1 d, reset_by: b"), ["no clock"]),
        (source("triggered_by: {source: b, probability: 1, mean_count: 2}"), ["Keep one"]),
        (source("triggered_by: {source: b, mean_count: 1e6}"), ["the limit is"]),
        (source("every: 1 d, time_to_failure: 1 d"), ["Keep one"]),
        (source("time_to_failure: 0 s"), ["zero"]),
        (source("time_to_failure: 1 d, profile: [[0 d, 1]]"), ["factor on a rate"]),
        (source("every: 1 d, profile: [[2 d, 1], [1 d, 2]]"), ["in order"]),
        (source("every: 1 d, profile: [1, 2]"), ["list of points"]),
        (source("every: 1 d, profile: {cycle: {period: 1 yr, amplitude: 2}}"), ["amplitude"]),
        (source("every: 1 d, profile: [[0 d, 1]]", "planned"), ["for unplanned sources"]),
        (source("every: 1 d, max_deferral: 1 d"), ["for planned sources"]),
        (source("every: 1 d, spares: 1.5"), ["whole number"]),
        (source("every: 1 d, pick: each"), ["nothing to pick"]),
        (source("every: 30 min, queue: q"), ["can never keep up", "2 times"]),
        (source("rate_per_year: {triangular: {min: 2, mode: 1, max: 3}}"), ["out of order"]),
        (source("rate_per_year: {loguniform: {min: 0, max: 3}}"), ["zero"]),
        (source("rate_per_year: {lognormal: {median: 1, error_factor: 0.5}}"), ["below 1"]),
        (source("every: {exponential: {mean: 100 d}}"), ["time_to_failure"]),
        (source("every: 1 d, reference: {a: b}"), ["free text"]),
        ("\n\nrequirement: {window: 9 yr}", ["window", "no longer than"]),
        ("\n\nrequirement: {confidence: 100 %}", ["confidence"]),
        ("\n\nwindows: {w: {every: 1 s, duration: 0.5 s}}", ["openings"]),
        ("\n\nwindows: {w: {at: 1 d, first_at: 1 d, duration: 1 h}}", ["first_at", "Remove"]),
        ("\n\nstart: {date: 5}", ["no date"]),
        (
            "unplanned: {a: {every: 1 d, duration: 1 h}}\n\n"
            "uncertain: {f: {factor: 2, scales: [unplanned.a.rate_per_year]}}",
            ["scales", "unplanned.a.every"],
        ),
        (
            "unplanned:\n  c: {at: 1 d, duration: 1 s}\n  a: {triggered_by: b, duration: 1 s}\n"
            "  b: {every: 1 d, duration: 1 s, reset_by: [c, a]}",
            ["loop: a and b trigger or reset each other"],
        ),
    ],
)
def test_a_senseless_setting_is_refused_with_its_line(text, words):
    with pytest.raises(InputError) as caught:
        scenario(text)
    for word in ["scenario.yaml, line 3", *words]:
        assert word in str(caught.value)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (source("every: 59 min, queue: q") + "mission_duration: 9 d", "can never keep up"),
        (source("every: 1 d, max_deferral: 1 d", "planned"), "has no effect"),
        (source("every: {weibull: {scale: 15 yr, shape: 3}}"), "time_to_failure"),
        ("\n\nwindows: {w: {every: 1 d, duration: 1 d}}", "never closes"),
    ],
)
def test_a_doubtful_one_is_warned_of(text, words, caplog):
    scenario(text)
    assert "line 3" in caplog.text and words in caplog.text


DATED = """start: {date: 2035-01-01T00:00+01:00, seconds: 2e9}
mission_duration: 20 d
dt: 1 s
windows:
  listed: {at: [2034-12-30, 2035-01-09T23:00], duration: 2 d}
  logged: {file: log.csv}
protected: {at: 2035-01-15, duration: 1 h}
planned:
  a: {at: 2035-01-02T23:00, duration: 1 h, during: listed}
  b:
    every: 5 d
    first_at: 2035-01-01T23:00
    active: {until: 2035-01-08}
    duration: 1 h
    jitter: 0 s
unplanned:
  c: {file: log.csv}
  d: {at: 1 d, duration: 1 d, wait_for: logged}
  e: {rate_per_year: 0, duration: 1 s, profile: [[2030-01-01, 1], [2036-01-01, 2]]}
"""


@pytest.fixture
def dated():
    write("log.csv", "start,end\n2035-01-03T23:00,2035-01-04T23:00\n")
    return scenario(DATED, realizations=1)


def test_every_instant_may_be_a_date(dated):
    (mission,) = missions(DATED, realizations=1)
    starts = {name: [start / DAY for start, _ in events(mission, name)] for name in "abcd"}
    assert starts == {"a": [9], "b": [1, 6], "c": [3], "d": [1]}
    assert events(mission, "d")[0][1] == 4 * DAY
    assert dated.start.date == datetime(2034, 12, 31, 23, tzinfo=UTC)
    assert gaptdi.load_scenario(write("out/scenario.yaml", to_yaml(to_document(dated)))) == dated


def test_tables_of_gaps_have_dates_and_an_audit(dated, run):
    row = gaptdi.simulate(dated).gaps.query("source == 'a'").iloc[0]
    assert (row.start_s, row.start_utc) == (2e9 + 9 * DAY, "2035-01-09T23:00:00.000Z")
    assert (row.due_s, row.wait_s, row.end_utc) == (
        2e9 + 2 * DAY,
        7 * DAY,
        "2035-01-10T00:00:00.000Z",
    )
    assert gaptdi.augment(dated, order=3).gaps.start_utc[0] == "2035-01-01T23:00:00.000Z"
    run("simulate --config operations --realizations 1 --out run")
    expected = run("augment run --out after").table.median_tdi_duty_cycle_pct.iloc[-1]
    again = run("augment run/gaps.csv --duration 4.5yr")
    assert again.table.median_tdi_duty_cycle_pct[0] == expected and "Warning" not in again.stderr
    gaps = gaptdi.simulate(gaptdi.augment("run").scenario).gaps
    ends = gaps.query("source == 'antenna'").end_s.to_numpy()
    relocks = gaps.query("triggered_by == 'antenna'")
    assert set(relocks.source) == {"relock"} and all(
        abs(ends - due).min() < 1 for due in relocks.due_s
    )


def test_an_orbit_is_read_at_its_true_time():
    header = "t_s," + ",".join(f"d_{link}" for link in LINKS)
    rows = [
        f"{2e9 + time},{','.join([str(arm)] * 6)}"
        for time, arm in ((0, 8), (1e4, 8), (2e4, 4), (4e4, 4))
    ]
    orbit = write("orbit.csv", "\n".join([header, *rows]) + "\n")
    text = "mission_duration: 2 h\nplanned: {a: {at: 1000 s, duration: 100 s}}\n"
    with pytest.raises(InputError, match='write "start: 2000000000" in the scenario'):
        gaptdi.augment(scenario(text), orbits=orbit)
    for start, arm in ((2e9, "8 s"), (2e9 + 2.5e4, "4 s")):
        moving = gaptdi.mask(scenario(f"{text}start: {start}"), orbits=orbit)
        assert (moving.gaps, moving.record.t0) == (
            gaptdi.mask(scenario(text), arm_length=arm).gaps,
            start,
        )


def test_set_reaches_the_new_keys(caplog):
    changes = [
        "windows.pass.duration=10 h",
        "uncertain.recovery.factor.lognormal.error_factor=2",
        "unplanned.relock.triggered_by.mean_count=2",
        "unplanned.charging.reference=Table 3: rates, #2",
        "start.seconds=5",
    ]
    changed = gaptdi.load_scenario("operations", set=changes)
    assert changed.windows[0].duration == 36_000 and changed.record.t0 == 5 and changed.start.date
    assert changed.uncertain[0].distribution.at(0.95) == pytest.approx(2)
    assert changed.sources[-1].reference == "Table 3: rates, #2"
    windowed = scenario("requirement: 60 %", set=["requirement.window=1 yr"])
    assert windowed.requirement == 0.6
    gaptdi.load_scenario("operations", set=["requirement=70%"])
    assert "requirement.duty_cycle" in caplog.text
