import math
from statistics import NormalDist

import numpy as np
import pytest

from gaptdi.scenario.distributions import normal_quantile
from tests.helpers import agrees, events, missions

PHI = NormalDist()
# Each law, its mean in hours, and its chance of lasting less than 3 hours.
DISTRIBUTIONS = {
    "4 h": (4, 0),
    "{uniform: {min: 1 h, max: 9 h}}": (5, 0.25),
    "{exponential: {mean: 4 h}}": (4, 1 - math.exp(-0.75)),
    "{normal: {mean: 2 h, std: 4 h}}": (
        2 + 4 * PHI.pdf(0.5) / PHI.cdf(0.5),
        (PHI.cdf(0.25) - PHI.cdf(-0.5)) / PHI.cdf(0.5),
    ),
    "{lognormal: {median: 1 h, sigma: 1.8}}": (math.exp(1.62), PHI.cdf(math.log(3) / 1.8)),
    "{weibull: {scale: 2 h, shape: 0.5}}": (4, 1 - math.exp(-math.sqrt(1.5))),
    "{empirical: [1 h, 2 h, 12 h]}": (5, 2 / 3),
    "{gamma: {shape: 2, mean: 4 h}}": (4, 1 - 2.5 * math.exp(-1.5)),
    "{loguniform: {min: 1 h, max: 9 h}}": (8 / math.log(9), 0.5),
    "{triangular: {min: 1 h, mode: 2 h, max: 9 h}}": (4, 1 - 36 / 56),
    "{lognormal: {median: 1 h, error_factor: 3}}": (
        math.exp((math.log(3) / 1.64485) ** 2 / 2),
        0.95,
    ),
}


def test_the_normal_quantile():
    u = np.concatenate([np.linspace(0.001, 0.999, 999), 10.0 ** -np.arange(4, 17)])
    assert normal_quantile(u) == pytest.approx([PHI.inv_cdf(x) for x in u], rel=2e-9, abs=1e-12)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_the_process_is_stationary_from_the_first_sample(distribution):
    """The mission is shorter than the outages, so most of what it loses began before it."""
    text = f"mission_duration: 1 h\nunplanned: {{a: {{every: 10 h, duration: {distribution}}}}}"
    duty = [1 - m.missing().samples / 14_400 for m in missions(text, realizations=5000)]
    assert agrees(duty, math.exp(-DISTRIBUTIONS[distribution][0] / 10))


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_durations_follow_their_distribution(distribution):
    text = f"mission_duration: 400 yr\nplanned: {{a: {{every: 10 d, duration: {distribution}}}}}"
    (mission,) = missions(text, realizations=1)
    hours = np.diff(events(mission)[:-1]).ravel() / 14_400
    assert agrees(hours, DISTRIBUTIONS[distribution][0])
    assert agrees(hours < 3, DISTRIBUTIONS[distribution][1])


def test_a_permanent_failure_begins_within_the_mission():
    text = (
        "mission_duration: 1 yr\ndt: 1 h\nunplanned: {a: {rate_per_year: 1, duration: permanent}}"
    )
    drawn = missions(text, realizations=4000)
    assert {end for m in drawn for _, end in events(m)} == {8766}
    assert not any(0 in m.missing() for m in drawn)
    assert agrees([1 - m.missing().samples / 8766 for m in drawn], 1 - math.exp(-1))
