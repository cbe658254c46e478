"""The laws' likelihoods against SciPy's own fits, and the search for a schedule."""

import numpy as np
import pytest
from scipy import stats

from gaptdi.scenario.distributions import DISTRIBUTIONS
from gaptdi.stats.event_times import find_schedule
from gaptdi.stats.likelihoods import block_means, candidates


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("exponential", {"mean": 50}),
        ("lognormal", {"median": 50, "sigma": 0.8}),
        ("weibull", {"scale": 50, "shape": 2}),
        ("gamma", {"shape": 3, "mean": 50}),
        ("normal", {"mean": 50, "std": 8}),
        ("uniform", {"min": 20, "max": 50}),
        ("loguniform", {"min": 2, "max": 50}),
        ("triangular", {"min": 10, "mode": 20, "max": 50}),
    ],
)
def test_each_distribution_of_a_scenario_is_found(name, parameters):
    values = DISTRIBUTIONS[name](**parameters).quantile(np.random.default_rng(1).random(5000))
    best = candidates(values, np.empty(0), 0.0, 6.6)[0]
    assert (best.name, best.fits) == (name, True)
    assert best.parameters == pytest.approx(parameters, rel=0.06)


def test_censored_lengths_give_what_scipy_finds():
    values = 50 * np.random.default_rng(2).weibull(2, 200)
    whole, censored = values[values < 55], np.full((values >= 55).sum(), 55.0)
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData(whole, right=censored), floc=0)
    found = next(each for each in candidates(whole, censored, 0.0, 0) if each.name == "weibull")
    assert found.parameters == pytest.approx({"scale": scale, "shape": shape}, rel=0.005)


def test_block_means_keep_the_mean():
    values = np.sort(np.random.default_rng(3).lognormal(0, 2, 1234))
    assert block_means(values, 100).mean() == pytest.approx(values.mean())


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
