"""The loss of a redundant set, about once in a million missions, against Markov chains."""

import math

import numpy as np
import pytest
from scipy import linalg, stats

import gaptdi
from tests.helpers import scenario

EARLY = 0.82 * 4
"""A permanent loss within so many of the four years misses a requirement of 82%."""


def first_passage(units, needs, rate, *, years=EARLY, repairs=0.0, standby=1.0, beta=0.0):
    """The chance that the set is ever down. Rates are per year."""
    redundant = units - needs
    generator = np.zeros((redundant + 2, redundant + 2))
    for failed in range(redundant + 1):
        ageing = needs + standby * (redundant - failed)
        generator[failed, failed + 1] += (1 - beta) * rate * ageing
        generator[failed, -1] += beta * rate
        generator[failed, failed - 1] += failed * repairs
    return linalg.expm((generator - np.diag(generator.sum(axis=1))) * years)[0, -1]


DEAD = "{rate_per_year: 0.0001, duration: permanent}"
CASES = {
    "hot": (
        "units: 4, needs: 2, rate_per_year: 0.002, duration: permanent",
        first_passage(4, 2, 0.002),
    ),
    "cold": (
        "units: 2, needs: 1, standby: cold, rate_per_year: 0.0004, duration: permanent",
        first_passage(2, 1, 0.0004, standby=0),
    ),
    "common cause": (
        "units: 3, needs: 2, common_cause: 0.1 %, rate_per_year: 0.00015, duration: permanent",
        first_passage(3, 2, 0.00015, beta=0.001),
    ),
    "repaired": (
        "units: 2, needs: 1, rate_per_year: 0.007, duration: {exponential: {mean: 1 d}}",
        first_passage(2, 1, 0.007, years=4, repairs=365.24),
    ),
    "worn": (
        "units: 3, needs: 2, time_to_failure: {weibull: {scale: 60 yr, shape: 2.5}}, "
        "duration: permanent",
        stats.binom.sf(1, 3, -math.expm1(-((EARLY / 60) ** 2.5))),
    ),
    "two modes in three copies": (
        "units: 2, needs: 1, pick: each, channels: [mosa_12, mosa_23, mosa_31], "
        f"modes: {{a: {DEAD}, b: {DEAD}}}",
        3 * first_passage(2, 1, 0.0002),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_a_rare_loss_is_found_within_a_tenth(name):
    keys, chance = CASES[name]
    requirement = "100 %" if name == "repaired" else "82 %"
    text = f"mission_duration: 4 yr\nrequirement: {requirement}\nunplanned: {{set: {{{keys}}}}}"
    (row,) = gaptdi.risk(scenario(text), variable="telemetry").rows()
    assert 5e-7 < chance < 2e-6 and row["outcome"] == "found"
    assert row["p_below_requirement"] == pytest.approx(chance, rel=0.1)
