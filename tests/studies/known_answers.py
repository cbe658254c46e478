"""Scenarios whose best plan or whose limit follows from a closed form."""

import numpy as np
from scipy import stats

BLOCK_REPLACEMENT = """
mission_duration: 3 yr
planned:
  service: {every: 150 d, duration: 1 h, first_at: random}
unplanned:
  pump:
    time_to_failure: {weibull: {scale: 100 d, shape: 3}}
    duration: 6 h
    reset_by: [service]
"""


def block_replacement_cost(period_days):
    """Hours lost in a day, in the long run: the service, and the failures between two of them."""
    days = np.linspace(0, 250, 1001)
    failed = 1 - np.exp(-((days / 100) ** 3))
    renewals, steps = np.zeros_like(days), np.diff(failed)
    for now in range(1, len(days)):  # the renewal equation
        renewals[now] = failed[now] + renewals[:now][::-1] @ steps[:now]
    return (1 + 6 * np.interp(period_days, days, renewals)) / period_days


PERIODS = np.arange(10, 200, 0.1)
BEST_PERIOD = PERIODS[block_replacement_cost(PERIODS).argmin()]

TWO_SUBSYSTEMS = """
mission_duration: 1 yr
requirement: {duty_cycle: 99.9 %, confidence: 90 %}
unplanned:
  a: {subsystem: payload, rate_per_year: 20, duration: {exponential: {mean: 5 min}}}
  b: {subsystem: platform, rate_per_year: 10, duration: {exponential: {mean: 5 min}}}
"""


def risk_of_two_subsystems(factor):
    """A Poisson sum of exponential outages, which are too short to overlap to speak of."""
    counts, allowed_minutes = np.arange(1, 150), 0.001 * 365.2422 * 1440
    tails = stats.gamma.sf(allowed_minutes, counts, scale=5 * factor)
    return float(stats.poisson.pmf(counts, 30) @ tails)
