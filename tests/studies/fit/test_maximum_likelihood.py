"""The fit of each family, against the distributions that a scenario draws from."""

import numpy as np
import pytest
from scipy import stats

from gaptdi.scenario.distributions import DISTRIBUTIONS, name_of
from gaptdi.studies.fit.maximum_likelihood import block_means, rank_families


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
    best = rank_families(values, np.empty(0), 0.0, 6.6)[0]
    assert (name_of(best.distribution), best.passes) == (name, True)
    assert best.distribution.parameters() == pytest.approx(parameters, rel=0.06)


def test_censored_lengths_give_what_scipy_finds():
    values = 50 * np.random.default_rng(2).weibull(2, 200)
    whole, censored = values[values < 55], np.full((values >= 55).sum(), 55.0)
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData(whole, right=censored), floc=0)
    fits = {name_of(c.distribution): c.distribution for c in rank_families(whole, censored, 0.0, 0)}
    assert fits["weibull"].parameters() == pytest.approx(
        {"scale": scale, "shape": shape}, rel=0.005
    )


def test_block_means_keep_the_mean():
    values = np.sort(np.random.default_rng(3).lognormal(0, 2, 1234))
    assert block_means(values, 100).mean() == pytest.approx(values.mean())
