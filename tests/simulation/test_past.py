"""A mission in flight: its past is the log's, and its future follows from that."""

import math

import numpy as np
import pytest

import gaptdi
from gaptdi import InputError
from tests.helpers import agrees, events, missions, scenario, write

DAY = 86400


def text_of(rows, sources, until=100):
    write("log.csv", "start_d,end_d,source,channel\n" + "\n".join(rows) + "\n")
    flown = f"flown: {{file: log.csv, until: {until} d}}"
    return f"mission_duration: 200 d\ndt: 1 s\n{flown}\n{sources}"


def days(mission, source=None):
    return [(start / DAY, end / DAY) for start, end in events(mission, source)]


def test_the_past_is_counted_once(caplog):
    sources = """planned: {p: {every: 30 d, duration: 1 d, jitter: 0 s}}
unplanned: {safe_mode: {every: 10 d, duration: 5 d}}"""
    rows = ["31,32,p,", "50,51,Safe mode,", "60,62,storm,sci_12", "150,151,p,"]
    found = missions(text_of(rows, sources), realizations=500)
    for mission in found:
        assert [pair for pair in days(mission) if pair[0] < 100] == [(31, 32), (50, 51), (60, 62)]
    assert days(found[0], "p") == [(31, 32), (120, 121), (150, 151), (180, 181)]
    assert agrees([len(events(mission, "safe_mode")) - 1 for mission in found], 10)
    assert "no source of the scenario: storm" in caplog.text and "1 rows that start" in caplog.text


def test_rows_with_no_cause_and_rows_called_unnamed_are_one_source():
    sources = "unplanned: {a: {at: [150 d], duration: 1 d}}"
    flown = scenario(text_of(["10,11,,", "20,22,unnamed,"], sources))
    (row,) = [r for r in gaptdi.causes(flown, variable="telemetry").rows() if r["source"] != "a"]
    assert (row["source"], row["mean_events"], row["mean_days_regained"]) == ("unnamed", 2, 3)


def test_a_part_has_its_age():
    sources = (
        "unplanned: {a: {time_to_failure: {weibull: {scale: 200 d, shape: 3}}, duration: 1 d}}"
    )
    found = missions(text_of(["19,20,a,"], sources), realizations=4000)
    fails = 1 - math.exp((80 / 200) ** 3 - (180 / 200) ** 3)
    assert agrees([len(events(mission)) > 1 for mission in found], fails)
    assert min(start for mission in found for start, _ in days(mission)[1:]) >= 100


def test_spares_that_the_log_used_are_gone():
    sources = """unplanned:
  a: {at: [120 d], duration: 1 d, spares: 1, channels: [mosa_12, mosa_23], pick: each}"""
    (mission,) = missions(text_of(["10,11,a,mosa_23"], sources), realizations=1)
    assert days(mission) == [(10, 11), (120, 121), (120, 200)]
    with pytest.raises(InputError, match="which part failed"):
        scenario(text_of(["10,11,a,"], sources))


RELOCKING = """unplanned:
  a:
    at: [150 d]
    duration: 4 d
    spares: 2
    then: {after: 1 d, duration: 2 d, then: {duration: 3 d}}
"""


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (["10,14,a,", "15.1,17,a,", "17,20,a,"], [(10, 14), (15.1, 17), (17, 20)]),
        (["94,98,a,", "99,,a,"], [(94, 98), (99, 101), (101, 104)]),
    ],
)
def test_a_logged_follow_on_uses_no_spare_and_goes_on_as_a_follow_on(rows, expected):
    plan = scenario(text_of(rows, RELOCKING), realizations=1)
    (mission,) = missions(text_of(rows, RELOCKING), realizations=1)
    assert days(mission) == [*expected, (150, 154), (155, 157), (157, 160)] and not plan.notes


def test_a_failure_in_other_channels_is_no_follow_on():
    sources = """unplanned:
  a: {at: [150 d], duration: 4 d, spares: 1, channels: [sci_12, sci_23], pick: one, then: %s}"""
    text = text_of(["10,14,a,sci_12", "15,17,a,sci_23"], sources % "{after: 1 d, duration: 2 d}")
    assert {days(mission)[-1] for mission in missions(text, realizations=10)} == {(150, 200)}


@pytest.mark.parametrize(
    ("row", "duration", "code"),
    [("60,100,a,", "permanent", "more-repairs-than-spares"), ("60,,a,", "2 d", "outage-overdue")],
)
def test_a_long_outage_that_the_forecast_ends_at_once_gets_a_caution(row, duration, code):
    sources = f"unplanned: {{a: {{rate_per_year: 0.1, duration: {duration}}}}}"
    assert [note.code for note in scenario(text_of([row], sources)).notes] == [code]


def test_an_outage_with_no_end_runs_on_by_its_distribution():
    sources = "unplanned: {a: {rate_per_year: 0, duration: {uniform: {min: 0 d, max: 30 d}}}}"
    ends = np.array(
        [days(m)[0][1] for m in missions(text_of(["90,,a,"], sources), realizations=2000)]
    )
    assert ends.min() >= 100 and agrees(ends, 110) and agrees((ends - 110) ** 2, 20**2 / 12)


def test_it_is_permanent_if_it_found_no_spare():
    sources = "unplanned: {a: {every: 5 d, duration: 1 d, spares: 1}}"
    (mission,) = missions(text_of(["1,2,a,", "99,,a,"], sources), realizations=1)
    assert days(mission) == [(1, 2), (99, 200)]


def test_the_past_resets_triggers_and_holds_a_queue():
    sources = """planned:
  reset: {every: 60 d, duration: 1 d, jitter: 0 s, reset_by: a}
  queued: {at: 101 d, duration: 1 d, queue: q}
unplanned:
  a: {rate_per_year: 0, duration: 15 d, queue: q}
  after: {triggered_by: a, duration: 1 d}"""
    (mission,) = missions(text_of(["5,6,a,", "90,,a,"], sources), realizations=1)
    starts = {
        name: [round(a) for a, _ in days(mission, name)] for name in ("reset", "queued", "after")
    }
    assert starts == {"reset": [165], "queued": [105], "after": [105]}


def test_a_run_keeps_its_log(run, tmp_path):
    write(
        "a.yaml",
        text_of(
            ["5,6,a,", "7,8,b,sci_12", "90,,a,"], "unplanned: {a: {every: 9 d, duration: 20 d}}"
        ),
    )
    first = run("causes --config a.yaml --realizations 9").table
    (tmp_path / "log.csv").unlink()
    assert run("causes results/a").table.equals(first)
    assert (
        first.source.tolist() == ["a", "b"] and gaptdi.augment().scenario.flown.until == 100 * DAY
    )


def test_a_logged_follow_on_of_a_failure_mode_uses_no_spare():
    mode = "{rate_per_year: 100, duration: 4 d, then: {after: 0 d, duration: 2 d}}"
    sources = f"unplanned: {{a: {{spares: 2, modes: {{stuck: {mode}}}}}}}"
    for mission in missions(text_of(["10,14,a,", "14,16,a,"], sources), realizations=10):
        repaired = [start for start, end in days(mission) if round(end - start, 3) == 4]
        assert len(repaired) == 2 and repaired[1] > 100  # the log's, and one with the last spare
