"""`fit` without a prior."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import gaptdi
from gaptdi.base import limits
from gaptdi.scenario.distributions import Fixed, Gamma
from gaptdi.studies.fit import from_log, predictive_check
from gaptdi.studies.fit.logbook import Logbook
from tests.helpers import recording, write
from tests.studies.fit.fit_logs import (
    DAY,
    HOUR,
    KNOWN,
    TRUTH,
    YEAR,
    drawn_logs,
    log_of,
    one_at_a_time,
    shares,
    summaries,
)

CAUSES = "start_s,end_s,source"


@pytest.fixture(autouse=True)
def _few_missions(monkeypatch):
    monkeypatch.setattr(predictive_check, "_MISSIONS", 100)


def assert_gives_the_log(result):
    """The median mission has the log's time out and its number of gaps."""
    duty, gaps, _ = result.rows("check")
    assert 100 - duty["median"] == pytest.approx(100 - duty["observed"], rel=0.04)
    assert gaps["median"] == pytest.approx(gaps["observed"], rel=0.03)


def test_a_known_scenario_comes_back():
    for share in shares(list(summaries(drawn_logs(KNOWN, 5))), TRUTH).values():
        assert min(share.values()) >= 0.8


def test_a_log_that_shows_overlaps_is_drawn_again():
    result = gaptdi.fit(next(drawn_logs(KNOWN, 1)))
    assert_gives_the_log(result)
    antenna, *_ = result.scenario.sources
    assert antenna.every.value == pytest.approx(14 * DAY, rel=1e-3)
    assert antenna.first_at == pytest.approx(5 * DAY, abs=3 * HOUR)
    assert antenna.jitter.seconds == pytest.approx(6 * HOUR, rel=0.15)
    assert antenna.duration == Fixed(3.3 * HOUR)


def test_rates_are_per_time_up():
    causes = {
        "lock": (600, lambda generator: generator.exponential(4 * HOUR)),
        "quake": (150, lambda generator: generator.uniform(5 * HOUR, 15 * HOUR)),
    }
    rows = one_at_a_time(1, 3 * YEAR, causes)
    result = gaptdi.fit(log_of(rows, 3 * YEAR))
    years_up = 3 - sum(end - start for start, end, _ in rows) / YEAR
    for row in result.rows():
        assert row["pattern"] == "poisson"
        assert row["rate_per_year"] == pytest.approx(row["events"] / years_up, rel=1e-4)
    assert_gives_the_log(result)


def test_fixed_durations_allow_for_overlaps_too():
    causes = {"lock": (600, lambda _: 4 * HOUR), "quake": (150, lambda _: 10 * HOUR)}
    result = gaptdi.fit(log_of(one_at_a_time(1, 3 * YEAR, causes), 3 * YEAR))
    assert all(isinstance(source.duration, Fixed) for source in result.scenario.sources)
    assert_gives_the_log(result)


def test_a_renewal_with_much_time_out():
    generator = np.random.default_rng(2)
    edges = np.column_stack([8 * generator.weibull(0.7, 1500), generator.gamma(2, 2, 1500)])
    rows = (edges.ravel().cumsum() * HOUR).reshape(-1, 2).tolist()
    result = gaptdi.fit(recording(rows, rows[-1][1] + HOUR))
    (row,) = result.rows()
    assert (row["pattern"], row["life_law"], row["duration_law"]) == ("renewal", "weibull", "gamma")
    assert "clusters" in row["note"]
    assert_gives_the_log(result)


def test_an_outage_that_is_told_under_two_causes_counts_once():
    causes = {"safe mode": (200, lambda generator: generator.exponential(10 * HOUR))}
    rows = one_at_a_time(3, 4 * YEAR, causes)
    echoes = [(start + (end - start) / 10, end, "laser off") for start, end, _ in rows]
    result = gaptdi.fit(log_of(rows + rows + echoes, 4 * YEAR))
    assert result.summary.events.tolist() == [len(rows)] * 2
    assert result.summary.events_counted.tolist() == [len(rows), 0]
    assert_gives_the_log(result)


def test_four_events_claim_no_more_than_four_can():
    rows = [
        (day * DAY, day * DAY + hours * HOUR) for day, hours in [(9, 1), (50, 4), (71, 2), (300, 9)]
    ]
    result = gaptdi.fit(recording(rows, YEAR + 16 * HOUR))
    assert result.scenario.sources[0].rate_per_year == Gamma(4, 4)
    (row,) = result.rows()
    interval = row["rate_per_year_ci_low"], row["rate_per_year_ci_high"]
    assert interval == pytest.approx((1.090, 10.242), abs=1e-3)  # Garwood's table


def test_an_outage_that_the_record_cuts_is_censored():
    rows = [(10 * DAY, 11 * DAY), (30 * DAY, 33 * DAY), (92 * DAY, 100 * DAY)]
    (cut,) = gaptdi.fit(recording(rows, 100 * DAY)).rows()
    assert (cut["censored"], cut["mean_duration_s"]) == (1, 12 * DAY / 2)
    (whole,) = gaptdi.fit(_csv(rows), span=True).rows()
    assert (whole["censored"], whole["mean_duration_s"]) == (0, 12 * DAY / 3)


def _csv(rows):
    return write("log.csv", "start_s,end_s\n" + "".join(f"{start},{end}\n" for start, end in rows))


def test_a_backtest_sees_only_the_first_part_and_tells_of_a_change(caplog):
    short = {"hit": (100, lambda generator: generator.exponential(HOUR))}
    first = one_at_a_time(4, YEAR, short)
    often = one_at_a_time(5, YEAR, {"hit": (300, short["hit"][1])})
    log = log_of(first + [(a + YEAR, b + YEAR, name) for a, b, name in often], 2 * YEAR)
    result = gaptdi.fit(log, until="1 yr")
    assert result.rows() == gaptdi.fit(log_of(first, YEAR)).rows()
    assert result.scenario.record == log.record
    gaps = result.table("check").query("statistic == 'gaps'")
    assert gaps[["part", "observed", "within"]].values.tolist() == [
        ["fitted", len(first), True],
        ["held_out", len(often), False],
    ]
    assert "does not fit the log's held-out part" in caplog.text
    assert "fit-check-failed" in [note.code for note in result.notes]
    assert result.conclusions[0].startswith("The log lies outside the range")
    whole = gaptdi.fit(log)
    assert "drifts" in whole.rows()[0]["note"]
    assert "fit-trend" in [note.code for note in whole.notes]


@pytest.mark.parametrize(
    ("days", "code"),
    [
        (np.arange(5, 200, 10), "fit-schedule-stops"),
        (np.delete(np.arange(5, 365, 10), [7, 20]), "fit-irregular-schedule"),
        (np.random.default_rng(1).uniform(0, 100, (30, 2)) + np.array([0, 260]), "fit-long-pause"),
    ],
)
def test_events_that_the_model_does_not_describe_get_a_caution(days, code):
    rows = [(day * DAY, day * DAY + 60) for day in sorted(days.ravel().tolist())]
    assert code in [note.code for note in gaptdi.fit(recording(rows, YEAR)).notes]


def test_durations_that_no_distribution_fits():
    either = {
        "hit": (200, lambda generator: generator.choice([60, HOUR]) * generator.uniform(1, 2))
    }
    (row,) = gaptdi.fit(log_of(one_at_a_time(6, YEAR, either), YEAR)).rows()
    assert row["duration_law"] == "empirical"
    assert "no distribution fits" in row["note"]


def test_names_stay_text_and_few_events_are_pooled():
    names = ['a: "b" #c', "<<", "null", "=1+1", "- [x], {y}", "*é\x1b", "other"]
    times = iter(np.random.default_rng(7).permutation(900)[:50] * DAY + HOUR)
    rows = [(t, t + 60, name) for name in [*names * 5, "once", "rare"] for t in [next(times)]]
    folder = gaptdi.fit(log_of(rows, 3 * YEAR)).save("out")
    names_read = {source.name for source in gaptdi.load_scenario(folder / "scenario.yaml").sources}
    assert names_read == {*names, "<< 2", "other 2"} - {"<<"}
    assert set(yaml.safe_load((folder / "scenario.yaml").read_text())["unplanned"]) == names_read


def test_channels_are_kept():
    rows = [
        (day**2 * DAY, day**2 * DAY + 60, "laser", f"mosa_{12 + day % 2}") for day in range(1, 9)
    ]
    (source,) = gaptdi.fit(recording(rows, YEAR, f"{CAUSES},channel")).scenario.sources
    assert (source.channels, source.pick) == (("mosa_12", "mosa_13"), "one")


def test_a_long_log_stays_within_the_limits_of_a_scenario():
    generator = np.random.default_rng(8)
    start = generator.uniform(0, 4 * YEAR, 30_000)
    end = start + generator.choice([1, 100], len(start)) * generator.uniform(1, 2, len(start))
    log = log_of(
        zip(start, end, map(str, generator.integers(0, 8, len(start))), strict=True), 4 * YEAR
    )
    fitted = from_log.scenario_from_log(Logbook.of(log), log.record, 0.82)
    assert len(fitted.text) < limits.SCENARIO_BYTES.most / 5
    for source in fitted.read().sources:
        assert np.mean(source.duration.values) == pytest.approx(75.75, rel=0.06)


def test_the_command_writes_a_scenario_that_others_take(run):
    write("log.csv", "start,end,cause\n2035-03-02T10:00,2035-03-02T12:00,safe mode\n")
    done = run("fit log.csv --t0 2035-01-01 --duration 1yr --until 2035-07-01 --out a --plot")
    assert done.table[["source", "events", "pattern"]].values.tolist() == [
        ["safe mode", 1, "poisson"]
    ]
    assert list(pd.read_csv("a/check.csv"))[:6] == [
        "part",
        "statistic",
        "observed",
        "p05",
        "median",
        "p95",
    ]
    assert Path("fit.png").stat().st_size
    fitted = gaptdi.load_scenario("a/scenario.yaml")
    assert (f"{fitted.start.date:%F}", fitted.mission_duration) == ("2035-01-01", YEAR)
    assert len(gaptdi.augment(replace(fitted, realizations=5)).summary)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("log.csv --span", "has no time up"),
        ("log.csv --duration 1d --until 1min", "has no gap that begins"),
        ("log.csv --duration 1d --until 2d", "after the log's end"),
        ("log.csv --duration 1d --until 2035-01-01", "the log has none"),
        ("log.csv --duration 1d --until 5", "no unit"),
        ("baseline", "goes under --prior"),
    ],
)
def test_refusals(run, options, message):
    _csv([(100, 200)])
    assert message in " ".join(run(f"fit {options}", status=2).stderr.split())


def test_the_shipped_gaia_has_the_duty_cycle_of_its_log():
    gaia = gaptdi.load_scenario("gaia")
    assert "ESA/Gaia/DPAC" in gaia.reference
    duty = gaptdi.simulate(gaia).summary.median_duty_cycle_pct.iloc[-1]
    assert duty == pytest.approx(92.34, abs=1)


def test_an_outage_that_was_under_way_at_the_start_is_not_forgotten():
    rows = [
        (0, 5 * DAY, "repair"),
        *((k * 30 * DAY, k * 30 * DAY + 60, "pass") for k in range(1, 12)),
    ]
    repair, _ = gaptdi.fit(log_of(rows, YEAR)).rows()
    assert (repair["censored"], repair["mean_duration_s"]) == (1, 5 * DAY)
    assert repair["rate_per_year"] == pytest.approx(1, rel=0.02)
