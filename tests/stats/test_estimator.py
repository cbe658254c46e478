import math

import numpy as np
import pytest
from scipy import stats

from gaptdi.stats.estimates import Estimator, quantile_ranks, student_t
from gaptdi.stats.limit_search import find_limit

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


def test_a_budgets_interval_covers_the_truth():
    """Mission i fails above a uniform critical load, so the true limit is 0.05."""
    covered = []
    for critical in np.random.default_rng(2).random((400, 600)):
        limit = find_limit(lambda load, c=critical: 82 + c - load, 0.3, 10, 82, 0.95)
        assert limit.value == pytest.approx(np.sort(critical)[30], rel=1e-3)
        covered.append(limit.low <= 0.05 <= limit.high)
    assert 0.92 < np.mean(covered) < 0.99


@pytest.mark.parametrize("count", [2, 3, 4, 5, 6, 10, 59, 600, 100_000])
def test_against_scipy(count):
    assert student_t(count - 1) == pytest.approx(stats.t.ppf(0.975, count - 1), rel=1e-3)
    for share in (0.5, 0.05):
        low, high = stats.binom.ppf([0.025, 0.975], count, share)
        assert quantile_ranks(count, share) == (low - 1, high)


def test_too_few_realizations_give_no_interval():
    row = Estimator().median(np.arange(5.0))
    assert row.value == 2 and math.isnan(row.low)
