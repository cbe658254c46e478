"""Intervals cover the truth, and the quantiles agree with SciPy's."""

import math

import numpy as np
import pytest
from scipy import stats

from gaptdi.core.tables import rows_of
from gaptdi.stats.estimates import (
    Estimate,
    Estimator,
    clopper_pearson,
    missions_to_show,
    quantile_ranks,
    share_better,
    student_t,
    tabulate,
    with_estimates,
)


@pytest.mark.parametrize("shares", [(0.5, 0.0, 0.5), (0.01, 0.95, 0.04), (0.1, 0.2, 0.7)])
def test_the_interval_of_p_better_covers_it(shares):
    changes = np.random.default_rng(1).choice([-1.0, 0.0, 1.0], (1000, 200), p=shares)
    rows = [share_better(change) for change in changes]
    truth = shares[2] + shares[1] / 2
    assert 0.93 < np.mean([row.low <= truth <= row.high for row in rows]) < 0.985


def test_the_missions_asked_for_follow_the_power_of_a_t_test():
    # A tenth of a standard deviation takes 787 pairs, at 5% and a power of 80%.
    change = np.tile([-1.0, 1.0], 50) * np.sqrt(0.99) + 0.1
    assert missions_to_show(change) == 790


ESTIMATES = {
    "median": (lambda x: Estimator().median(x), math.log(2)),
    "mean": (lambda x: Estimator().mean(x), 1),
    "probability": (lambda x: Estimator().probability(x > 2), math.exp(-2)),
    "ratio": (lambda x: Estimator().ratio(x, 1 + x), 0.5),
}


@pytest.mark.parametrize("name", ESTIMATES)
def test_intervals_cover_the_truth_95_times_in_100(name):
    estimate, truth = ESTIMATES[name]
    rows = map(estimate, np.random.default_rng(1).exponential(size=(2000, 300)))
    assert 0.93 < np.mean([row.low <= truth <= row.high for row in rows]) < 0.975


@pytest.mark.parametrize("count", [2, 3, 4, 5, 6, 10, 59, 600, 100_000])
def test_against_scipy(count):
    assert student_t(count - 1) == pytest.approx(stats.t.ppf(0.975, count - 1), rel=1e-3)
    for share in (0.5, 0.05):
        low, high = stats.binom.ppf([0.025, 0.975], count, share)
        assert quantile_ranks(count, share) == (low - 1, high)


def test_too_few_realizations_give_no_interval():
    row = Estimator().median(np.arange(5.0))
    assert row.value == 2 and math.isnan(row.low)


@pytest.mark.parametrize(("events", "trials"), [(0, 600), (3, 900), (20, 40), (7, 7)])
def test_the_exact_binomial_interval_is_scipys(events, trials):
    expected = stats.binomtest(events, trials).proportion_ci(method="exact")
    assert clopper_pearson(events, trials) == pytest.approx((events / trials, *expected))


def test_an_estimate_becomes_three_columns_and_comes_back():
    rows = [{"a": 1, "x": Estimate(2.0, 1.0, 4.0), "b": "text"}, {"a": 2, "x": None, "b": ""}]
    table = tabulate(rows)
    assert table == {
        "a": [1, 2],
        "x": [2.0, None],
        "x_ci_low": [1.0, None],
        "x_ci_high": [4.0, None],
        "b": ["text", ""],
    }
    assert [with_estimates(row) for row in rows_of(table)] == rows
    assert list(tabulate(rows, ["x", "b"])) == ["x", "b", "a", "x_ci_low", "x_ci_high"]


def test_intervals_allow_for_values_that_share_their_mission():
    """Each mission has about 16 values, which scatter far less than the missions do."""
    random, covered = np.random.default_rng(0), []
    for _ in range(300):
        counts = random.poisson(16, 100)
        values = random.normal(size=100).repeat(counts) + random.normal(0, 0.2, counts.sum())
        estimator = Estimator(clusters=counts)
        median, share = estimator.median(values), estimator.probability(values < 0)
        covered.append([median.low <= 0 <= median.high, share.low <= 0.5 <= share.high])
    assert np.mean(covered, axis=0) == pytest.approx(0.95, abs=0.035)
