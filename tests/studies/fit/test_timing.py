"""The statistics of a series of events, against SciPy and against series of a known kind."""

import numpy as np
import pytest
from scipy import stats

from gaptdi.stats.estimates import poisson_p_value
from gaptdi.studies.fit.timing import find_schedule, runs_score, trend_score


@pytest.mark.parametrize(("count", "expected"), [(0, 0), (0, 3), (2, 0), (4, 4), (9, 3), (3, 12.5)])
def test_the_p_value_of_a_count_is_twice_its_smaller_tail(count, expected):
    masses = stats.poisson.pmf(np.arange(100), expected)
    tail = min(masses[: count + 1].sum(), masses[count:].sum())
    assert poisson_p_value(count, expected) == pytest.approx(min(2 * tail, 1))


def test_the_scores_are_standard_normal_for_a_poisson_process_and_large_for_others():
    series = np.sort(np.random.default_rng(6).uniform(0, 1, (1000, 200)))
    trends = [trend_score(times, 1, 1) for times in series]
    for scores in (trends, [runs_score(np.diff(times)) for times in series]):
        assert (np.mean(scores), np.std(scores)) == pytest.approx((0, 1), abs=0.15)
    assert trend_score(np.sqrt(series[0]), 1, 1) > 5
    assert runs_score(np.diff(series[0]) * np.where(np.arange(199) % 20 < 10, 1, 30)) > 5


def test_chance_and_renewals_keep_no_schedule():
    generator = np.random.default_rng(4)
    random = [generator.exponential(1e5, count).cumsum() for count in [4, 5, 6, 10, 50] * 60]
    assert sum(find_schedule(times, 0.25) is not None for times in random) <= 2
    assert find_schedule(generator.normal(1e5, 3e3, 100).cumsum(), 0.25) is None


def test_a_schedule_with_jitter_and_holes():
    generator = np.random.default_rng(5)
    times = np.delete(500 + 1000 * np.arange(300) + generator.uniform(-150, 150, 300), [7, 90, 91])
    schedule = find_schedule(times, 0.25)
    assert (schedule.period, schedule.jitter) == pytest.approx((1000, 150), rel=0.05)
    assert schedule.empty == pytest.approx([7500, 90500, 91500], abs=30)
