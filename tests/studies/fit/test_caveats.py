"""A fit whose log disagrees with it learns from that, or says so wherever its result goes."""

from pathlib import Path

import numpy as np
import pytest

import gaptdi
from gaptdi.studies.fit import predictive_check
from tests.helpers import draw, write

DAY, HOUR = 86400, 3600
RATE = "rate_per_year: {gamma: {shape: 2, mean: 6}}"
LOGNORMAL = "duration: {lognormal: {median: 30 h, sigma: 0.5}}"
STARTS = [12, 50, 77, 131, 166, 201, 245, 288, 310, 341]
LONG = [110, 140, 95, 160, 120, 130, 100, 150, 125, 115]


@pytest.fixture(autouse=True)
def _few_missions(monkeypatch):
    monkeypatch.setattr(predictive_check, "_MISSIONS", 60)


def log_of(rows):
    lines = (",".join(map(str, row)) + "\n" for row in rows)
    return write("log.csv", "start_d,duration_h,cause\n" + "".join(lines))


def forecast(keys, hours, more="", starts=STARTS):
    text = f"mission_duration: 3 yr\nrealizations: 20\nunplanned:\n  safe: {{{keys}}}\n{more}"
    log = log_of((start, length, "safe") for start, length in zip(starts, hours, strict=False))
    return gaptdi.fit(log, duration="365 d", prior=write("prior.yaml", text))


def codes(result):
    return [note.code for note in result.cautions]


def mean_hours(result):
    return result.scenario.sources[0].duration.rough_mean() / HOUR


@pytest.mark.parametrize("duration", [LOGNORMAL, "duration: 30 h", "duration_hr: 900"])
def test_a_duration_that_the_log_contradicts_is_learnt(duration):
    result = forecast(f"{RATE}, {duration}", LONG)
    assert mean_hours(result) == pytest.approx(np.mean(LONG), rel=0.01)
    assert codes(result).count("fit-duration-learnt") == 1


def test_durations_from_the_prior_are_seldom_rejected():
    random = np.random.default_rng(1)
    logs = 30 * random.lognormal(0, 0.5, (12, 10)).round(2)
    assert not any(
        "fit-duration-learnt" in codes(forecast(f"{RATE}, {LOGNORMAL}", h)) for h in logs
    )


def test_a_wait_for_a_window_is_no_part_of_the_duration():
    keys = f"{RATE}, duration: 2 h, wait_for: pass"
    window = "windows: {pass: {every: 1 d, first_at: 20 h, duration: 1 h}}"
    assert mean_hours(forecast(keys, [22] * 10, window)) == 2
    assert mean_hours(forecast(keys, [29] * 10, window)) == pytest.approx(9)


def test_a_factor_that_covers_the_log_keeps_the_duration_and_a_narrow_one_is_replaced():
    factor = "uncertain: {f: {factor: {lognormal: {median: 1, sigma: S}}, scales: [PATH]}}"
    factor = factor.replace("PATH", "unplanned.safe.duration")
    wide, narrow = (
        forecast(f"{RATE}, {LOGNORMAL}", LONG, factor.replace("S", s)) for s in ("1", ".1")
    )
    assert [f.name for f in wide.scenario.uncertain] == ["f"] and mean_hours(wide) < 35
    assert [f.name for f in narrow.scenario.uncertain] == ["safe duration"]


@pytest.mark.parametrize("hours", [500, "ongoing"])
def test_one_outage_that_contradicts_the_prior_gets_a_caution(hours):
    result = forecast(f"{RATE}, duration: 2 d", [hours], starts=[300])
    assert "fit-duration-contradicted" in codes(result) and mean_hours(result) == 48


def test_a_permanent_failure_says_nothing_of_repairs():
    result = forecast(f"{RATE}, duration: 2 d, spares: 2", [48, 48, "ongoing"])
    assert mean_hours(result) == 48 and not any("duration" in code for code in codes(result))


def test_a_rate_that_rises_gets_a_caution():
    late = [200, 260, 290, 305, 318, 330, 338, 345, 351, 356, 360, 363]
    assert "fit-trend" in codes(forecast(f"{RATE}, duration: 1 h", [1] * 12, starts=late))
    assert "fit-trend" not in codes(forecast(f"{RATE}, duration: 1 h", [1] * 10))


@pytest.mark.parametrize("has_prior", [False, True])
@pytest.mark.parametrize(
    ("starts", "hours", "expected"),
    [
        ([330, 333, 341, 344, 353, 357, 362], [9, 5, 7, 6, 8, 7, 6], ["fit-trend"]),
        (STARTS[::2], [9, 5, 7, 6, 8], []),
        (STARTS, np.linspace(3, 11, 10), ["fit-duration-trend"]),
        (STARTS, np.linspace(6.9, 7.1, 10), []),
        (STARTS, np.linspace(3, 11, 10)[[4, 9, 0, 6, 2, 7, 1, 8, 3, 5]], []),
    ],
)
def test_a_drift_in_a_few_events_or_in_their_durations_gets_a_caution(
    has_prior, starts, hours, expected
):
    result = forecast(f"{RATE}, duration: 7 h", hours, starts=starts)
    result = result if has_prior else gaptdi.fit("log.csv", duration="365 d")
    assert [code for code in codes(result) if "trend" in code] == expected


@pytest.mark.parametrize(("delay", "is_cautioned"), [(0.1, True), (0.2, False)])
def test_events_that_keep_beginning_in_other_outages_get_a_caution(delay, is_cautioned):
    rows = [(14 * k, 3.3, "antenna") for k in range(1, 26)]
    rows += [(14 * k + delay, 30, "safe") for k in (3, 8, 11, 17, 20, 24)] + [(90, 30, "safe")]
    prior = f"""
planned: {{antenna: {{every: 14 d, duration: 3.3 h}}}}
unplanned: {{safe: {{{RATE}, duration: 30 h}}}}
"""
    result = gaptdi.fit(log_of(rows), duration="360 d", prior=write("prior.yaml", prior))
    assert ("fit-events-shared" in codes(result)) == is_cautioned
    assert result.rows()[1]["events_counted"] == (1 if is_cautioned else 7)


@pytest.mark.parametrize(("after", "events"), [(12, 5), (12.1, 5), (10, 5), (40, 10)])
def test_a_follow_on_need_not_be_exactly_on_time(after, events):
    starts = sorted([*STARTS[::2], *(day + (30 + after) / 24 for day in STARTS[::2])])
    keys = f"{RATE}, duration: 30 h, then: {{after: 12 h, duration: 30 h}}"
    assert forecast(keys, [30] * 10, starts=starts).rows()[0]["events_counted"] == events


def test_a_source_is_checked_by_itself_though_the_totals_fit():
    more = "  big: {rate_per_year: 100, duration: 1 d}"
    result = forecast(
        "time_to_failure: {weibull: {scale: 9 yr, shape: 3}}, duration: 1 h", [1] * 10, more
    )
    (note,) = (note for note in result.notes if note.code == "fit-source-misfit")
    assert '"safe"' in note.text and "10 events" in note.text


@pytest.mark.usefixtures("blank_figures")
def test_the_cautions_of_a_fit_stand_beside_the_verdict_of_its_report():
    fitted = forecast(f"{RATE}, {LOGNORMAL}", LONG)
    path = fitted.save("now") / "scenario.yaml"
    for source in (path, fitted, fitted.scenario):
        report = gaptdi.make_report(source, no_science=True)
        assert all(report.notes.count(note) == 1 for note in fitted.cautions)
    box = (report.save("page") / "report.html").read_text().partition("</section>")[0]
    assert box.count("The forecast takes the log") == 1


PLAN = f"""
start: 2035-01-01
mission_duration: 4 yr
unplanned: {{laser: {{{RATE}, duration: 2 d, spares: 3}}}}
"""
FIRST = "start,duration_h,cause\n2035-03-01,50,laser\n2035-09-01,48,laser\n"
SECOND = "2036-05-01,48,Laser\n"


def second_fit(rows, first=FIRST, **options):
    plan = write("plan.yaml", PLAN)
    gaptdi.fit(write("1.csv", first), t0="2035-01-01", duration="365 d", prior=plan).save("one")
    log = write("2.csv", "start,duration_h,cause\n" + rows)
    return gaptdi.fit(log, prior="one/scenario.yaml", **options)


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        (SECOND, {"t0": "2035-01-01", "duration": "731 d"}),
        (SECOND, {"t0": "2036-01-01", "duration": "366 d"}),
        (SECOND, {"t0": "2036-01-01", "until": "2037-01-01"}),
        ("2035-09-01,48,Laser\n" + SECOND, {"t0": "2035-07-01", "duration": "550 d"}),
    ],
)
def test_a_second_log_gives_the_forecast_of_one_whole_log(rows, options):
    twice = second_fit(rows, **options).scenario
    whole = write("whole.csv", FIRST + SECOND)
    once = gaptdi.fit(whole, t0="2035-01-01", duration="731 d", prior="plan.yaml").scenario
    assert twice.flown == once.flown and len(twice.flown.log.start) == 3
    rates = [each.sources[0].rate_per_year for each in (twice, once)]
    assert rates[0].shape == 5 and rates[0].mean == pytest.approx(rates[1].mean, rel=2e-3)


def test_time_between_the_past_and_a_second_log_is_refused():
    with pytest.raises(gaptdi.InputError, match="31 d after the past"):
        second_fit(SECOND, t0="2036-02-01", duration="300 d")


@pytest.mark.parametrize(("rows", "end"), [("2036-01-01,24,laser\n", 366), ("", 365)])
def test_an_outage_that_was_open_goes_on_only_if_the_second_log_has_it(rows, end):
    first = FIRST + "2035-12-31,ongoing,laser\n"
    result = second_fit(rows, first, t0="2036-01-01", duration="100 d")
    log = result.scenario.flown.log
    assert (log.start[2:], log.end[2:]) == ((364 * DAY,), (end * DAY,))
    assert ("fit-open-outage-closed" in codes(result)) == (not rows)


def test_rows_that_the_earlier_past_lacks_get_a_caution():
    result = second_fit("2035-06-01,48,laser\n", t0="2035-01-01", duration="400 d")
    assert "fit-past-disagrees" in codes(result) and len(result.scenario.flown.log.start) == 3


@pytest.mark.parametrize(("start", "is_bound"), [(265, True), (364.95, False)])
def test_an_open_outage_that_is_the_longest_makes_the_mean_a_lower_bound(start, is_bound):
    rows = [(10, 2), (47, 3), (90, 1), (171, 4), (230, 2), (start, "ongoing")]
    result = gaptdi.fit(log_of((*row, "trip") for row in rows), duration="365 d")
    (row,) = result.rows()
    assert row["censored"] == 1 and (row["mean_duration_s_ci_high"] == np.inf) == is_bound
    assert ("lower bound" in Path(result.save("out"), "scenario.yaml").read_text()) == is_bound
    assert "log-row-has-no-end" not in codes(result)


@pytest.mark.parametrize("together", [18, 0])
def test_a_cause_that_loses_its_events_to_another_gets_a_caution(together):
    random = np.random.default_rng(3)
    starts, others = np.sort(random.uniform(0, 360, (2, 26))).round(2)
    rows = [(start, 5, "antenna 1") for start in starts]
    rows += [(start, 3, "antenna 2") for start in [*starts[:together], *others[together:]]]
    result = gaptdi.fit(log_of(rows), duration="365 d")
    texts = [note.text for note in result.notes if note.code == "fit-events-shared"]
    assert ['"antenna 2" has 26 events' in text for text in texts] == [True] * bool(together)
    drawn = [
        sum(len(o.start) for o in m.outages if o.source == "antenna 2")
        for m in draw(result.scenario, range(100))
    ]
    assert np.mean(drawn) == pytest.approx(26 - together, rel=0.25)
