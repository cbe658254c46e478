"""`fit --prior`: rates that learn, and a mission with a past."""

import math
import shutil
from pathlib import Path

import pytest

import gaptdi
from gaptdi.scenario.distributions import Fixed
from gaptdi.studies.fit import predictive_check
from tests.helpers import draw, events, write
from tests.studies.fit.fit_logs import DAY, YEAR

GAMMA = "rate_per_year: {gamma: {shape: 4, mean: 2}}"
LOG = "start_d,end_d,cause,channel\n10,11,Safe Mode,mosa_12\n50.25,52,safe mode,mosa_13\n"


@pytest.fixture(autouse=True)
def _few_missions(monkeypatch):
    monkeypatch.setattr(predictive_check, "_MISSIONS", 40)


def updated(keys, log=LOG, more="", **options):
    prior = f"mission_duration: 2 yr\nunplanned:\n  safe_mode: {{duration: 1 d, {keys}}}\n{more}"
    options = {"duration": "100 d"} | options
    return gaptdi.fit(write("log.csv", log), prior=write("prior.yaml", prior), **options)


@pytest.mark.parametrize(
    ("keys", "count", "days"),
    [
        ("", 2, 97.25),
        ("active: {from: 20 d, until: 80 d}", 1, 58.25),
        ("during: half", 2, 50 - 0.5 - 0.75),
        ("profile: [[0 d, 0], [100 d, 2]]", 2, 100 - (11**2 - 10**2 + 52**2 - 50.25**2) / 100),
        ("channels: [mosa_12, mosa_13, mosa_23], pick: each", 2, 3 * 97.25),
        ("channels: [mosa_12, mosa_13, mosa_23], pick: one", 2, 97.25),
        ("then: {after: 39.25 d, probability: 0.5, duration: 1 d}", 1, 97.25),
    ],
)
def test_exposure_is_the_time_in_which_it_could_have_struck(keys, count, days):
    result = updated(f"{GAMMA}, {keys}", more="windows: {half: {every: 1 d, duration: 12 h}}")
    assert result.rows()[0]["exposure_years"] == pytest.approx(days * DAY / YEAR)
    distribution = result.scenario.sources[0].rate_per_year
    assert distribution.shape == 4 + count
    assert distribution.mean == pytest.approx((4 + count) / (2 + days * DAY / YEAR), rel=1e-3)


def test_another_distribution_becomes_a_gamma_by_its_moments():
    result = updated("rate_per_year: {lognormal: {median: 3, sigma: 1}}", "start_s,end_s\n")
    shape, mean = 1 / (math.e - 1), 3 * math.exp(0.5)
    distribution = result.scenario.sources[0].rate_per_year
    assert distribution.shape == pytest.approx(shape, rel=1e-3)
    assert distribution.mean == pytest.approx(shape / (shape / mean + 100 * DAY / YEAR), rel=1e-3)


@pytest.mark.parametrize(("rate", "is_odd"), [(6, False), (0.1, True), (60, True)])
def test_a_fixed_rate_stays(caplog, rate, is_odd):
    assert updated(f"rate_per_year: {rate}").scenario.sources[0].rate_per_year == Fixed(rate)
    assert ("at odds" in caplog.text) == is_odd


def test_the_folder_holds_all_that_the_forecast_needs():
    write("known.csv", "start,end\n200,201\n")
    more = "planned: {service: {file: known.csv, time_unit: d}}\nseed: 7\nrequirement: 91 %"
    result = updated(GAMMA, LOG + '70,71,"odd: #\n""one""",\n', more)
    shutil.move(result.save("out"), "moved")
    Path("known.csv").unlink()
    Path("log.csv").unlink()
    forecast = gaptdi.load_scenario("moved/scenario.yaml")
    assert (forecast.seed, forecast.requirement, forecast.mission_duration) == (7, 0.91, 2 * YEAR)
    for mission in draw(forecast, range(5)):
        assert mission.missing().clip(0, 400 * int(DAY)).samples == 4 * 3.75 * DAY
        assert mission.missing("planned").start.tolist() == [4 * 200 * DAY]


def test_an_outage_that_until_cuts_does_not_give_its_end_away():
    result = updated(GAMMA, until="50.5 d")
    assert result.scenario.flown.until == 50.5 * DAY
    (mission,) = draw(result.scenario, range(1))
    assert 4 * 51.25 * DAY in [end for _, end in events(mission)]
    assert set(result.table("check").part) == {"fitted", "held_out"}


def test_two_updates_count_the_past_once():
    first = updated(GAMMA, until="30 d").save("first") / "scenario.yaml"
    twice = gaptdi.fit("log.csv", duration="100 d", prior=first).scenario
    once = updated(GAMMA).scenario
    assert twice.flown == once.flown
    assert twice.sources[0].rate_per_year.shape == 6
    assert twice.sources[0].rate_per_year.mean == pytest.approx(2.648, rel=1e-3)


def test_a_dated_log_starts_with_the_mission():
    log = "start,end,cause\n2035-01-11,2035-01-12,safe_mode\n"
    result = updated(GAMMA, log, "start: 2035-01-01", duration=None, until="2035-02-01")
    assert (result.scenario.flown.until, result.scenario.flown.log.start) == (31 * DAY, (10 * DAY,))
    earlier = updated(GAMMA, log, "start: 2035-01-01", t0="2034-12-22", duration="41 d")
    assert earlier.scenario.flown == result.scenario.flown
    with pytest.raises(gaptdi.InputError, match="after the mission"):
        updated(GAMMA, log, "start: 2035-01-01", t0="2035-01-05")


DOWNLINK = """
windows: {pass: {every: 1 d, duration: 8 h}}
downlink: {during: pass, rate: 300 kbit/s, data_rate: 75 kbit/s, storage: 3 d, missed: 3 %}
"""


@pytest.mark.parametrize("pool", ["", f"  other: {{{GAMMA}, duration: 1 h}}"])
def test_a_full_recorder_counts_for_the_downlink_and_for_no_rate(pool):
    result = updated(GAMMA, LOG + "70,70.04,recorder,\n", pool + DOWNLINK)
    assert result.rows("causes")[-1]["source"] == "recorder"
    assert [s.rate_per_year.shape for s in result.scenario.sources] == ([6, 4] if pool else [6])
    assert "fit-cause-not-in-prior" not in [note.code for note in result.notes]


def test_causes_that_an_earlier_fit_pooled_count_for_its_pool():
    more = f"  other: {{{GAMMA}, duration: 1 h}}"
    result = updated(GAMMA, LOG + "70,71,eclipse,\n80,ongoing,reboot,\n", more)
    assert [source.rate_per_year.shape for source in result.scenario.sources] == [6, 6]
    assert not result.scenario.flown.others


@pytest.mark.parametrize(
    "rows",
    ["99,ongoing,{},sci_12\n99,ongoing,{},tmi_12", "98,99.5,{},tmi_12\n99,ongoing,{},sci_12"],
)
def test_rows_that_overlap_use_one_spare(rows):
    log = "start_d,end_d,cause,channel\n" + rows.replace("{}", "safe_mode")
    forecast = updated("rate_per_year: 0, spares: 1, channels: [mosa_12]", log).scenario
    (mission,) = draw(forecast, range(1))
    assert mission.missing().end.tolist() == [4 * 100 * DAY]
