"""`compare`, `budget --together` and `optimize` keep their promises over many seeds."""

import numpy as np

import gaptdi
from tests.helpers import scenario
from tests.studies.known_answers import (
    BEST_PERIOD,
    BLOCK_REPLACEMENT,
    TWO_SUBSYSTEMS,
    block_replacement_cost,
    risk_of_two_subsystems,
)


def test_the_interval_of_a_difference_covers_it():
    change, covered = "mean_difference_tdi_duty_cycle_pct", []
    truth = -100 * 10 * 5 / (365.2422 * 1440)  # ten more outages of five minutes in a year
    for seed in range(300):
        now = scenario(TWO_SUBSYSTEMS, seed=seed, realizations=100)
        more = gaptdi.load_scenario(now, set={"unplanned.a.rate_per_year": 30})
        row = gaptdi.compare(now, more, variable="telemetry").rows()[1]
        covered.append(row[f"{change}_ci_low"] <= truth <= row[f"{change}_ci_high"])
    print("coverage", np.mean(covered))
    assert 0.92 <= np.mean(covered) <= 0.98


def test_the_common_factor_is_safe():
    safe, estimates = [], []
    for seed in range(60):
        drawn = scenario(TWO_SUBSYSTEMS, seed=seed, realizations=150)
        vary = ["payload", "platform"]
        row = gaptdi.budget(drawn, vary, together=True, variable="telemetry").rows()[0]
        safe.append(risk_of_two_subsystems(row["factor"]) <= 0.1)
        estimates.append(risk_of_two_subsystems(row["factor_estimate"]) <= 0.1)
    print("safe", np.mean(safe), "and without the interval", np.mean(estimates))
    assert np.mean(safe) >= 0.93 and np.mean(estimates) < 0.7


def test_the_best_period_is_found_with_any_seed():
    periods = []
    for seed in range(8):
        drawn, key = scenario(BLOCK_REPLACEMENT, seed=seed), "planned.service.every"
        after = gaptdi.optimize(drawn, f"{key}=10d..200d", variable="telemetry").rows()[1]
        periods.append(float(after[key].removesuffix(" d")))
    regret = block_replacement_cost(np.array(periods)) / block_replacement_cost(BEST_PERIOD) - 1
    print("best", BEST_PERIOD, "found", periods, "worst regret", regret.max())
    assert regret.max() < 0.02
