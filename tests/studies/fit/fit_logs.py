"""Logs with a known truth, for the tests of `fit`."""

import numpy as np
import pandas as pd

import gaptdi
from gaptdi.base.units import YEAR
from gaptdi.core.recording import Recording
from gaptdi.studies.fit.from_log import summary_row
from gaptdi.studies.fit.logbook import Logbook
from gaptdi.studies.fit.sources import fit_sources
from tests.helpers import draw, scenario

HOUR, DAY = 3600.0, 86400.0

KNOWN = """
mission_duration: 3 yr
planned:
  antenna: {every: 14 d, first_at: 5 d, duration: 3.3 h, jitter: 6 h}
unplanned:
  hit: {rate_per_year: 60, duration: 12 h}
  safe: {rate_per_year: 50, duration: {lognormal: {median: 5 h, sigma: 1}}}
  pump: {time_to_failure: {weibull: {scale: 10 d, shape: 3}}, duration: {exponential: {mean: 6 h}}}
"""
TRUTH = {
    "antenna": ("periodic", YEAR / (14 * DAY), "fixed", 3.3 * HOUR),
    "hit": ("poisson", 60, "fixed", 12 * HOUR),
    "safe": ("poisson", 50, "lognormal", 5 * HOUR * np.exp(0.5)),
    "pump": ("renewal", YEAR / (8.9298 * DAY), "exponential", 6 * HOUR),
}
"""For each source of `KNOWN`: its pattern, its rate, and the family and mean of its durations."""


def drawn_logs(text, count):
    """Each mission of a scenario as a log, which shows the events that overlap."""
    known = scenario(text)
    for mission in draw(known, range(count)):
        yield Recording("log.csv", "gap list", known.record, mission.outages, "gaps")


def one_at_a_time(seed, length, causes):
    """Rows of a system that fails only while it is up, from a plain simulation.

    `causes` has a rate per year and a function of a generator, which draws a duration.
    """
    generator, rows, now = np.random.default_rng(seed), [], 0.0
    rates = np.array([rate for rate, _ in causes.values()])
    while True:
        now += generator.exponential(YEAR / rates.sum())
        if now >= length:
            return rows
        name = list(causes)[generator.choice(len(rates), p=rates / rates.sum())]
        end = now + causes[name][1](generator)
        rows.append((now, min(end, length), name))
        now = end


def log_of(rows, length):
    table = pd.DataFrame(rows, columns=["start_s", "end_s", "source"])
    return gaptdi.read_gaps(table, duration=length)


def summaries(logs):
    """The summary of each log by source, without the missions that check it."""
    for log in logs:
        yield {fitted.cause.name: summary_row(fitted) for fitted in fit_sources(Logbook.of(log))}


def shares(fits, truth):
    """How often each source got its pattern and its family, and its intervals covered the truth."""
    result = {}
    for name, (pattern, rate, family, mean) in truth.items():
        rows = [summary[name] for summary in fits if name in summary]
        low, high = (1 - 1e-4) * mean, (1 + 1e-4) * mean
        result[name] = {
            "pattern": np.mean([row.pattern == pattern for row in rows]),
            "family": np.mean([row.duration_law == family for row in rows]),
            "rate": np.mean(
                [r.rate_per_year_ci_low <= rate <= r.rate_per_year_ci_high for r in rows]
            ),
            "mean": np.mean(
                [
                    r.mean_duration_s_ci_low <= high and low <= r.mean_duration_s_ci_high
                    for r in rows
                ]
            ),
        }
    return result
