"""Whether the intervals of `risk` and of `sensitivity` cover the truth, over many seeds."""

import numpy as np
import pytest

import gaptdi
from tests.helpers import scenario
from tests.simulation.test_proposal import EVERY_KEY
from tests.studies.risk.exact_tails import CASES
from tests.studies.risk.test_risk import CHANCE, bounds
from tests.studies.test_sensitivity import PRODUCT, exact_shares, summary_of

SEEDS = 100
FEWEST_COVERING = 88
"""Intervals that cover 95% of the time fall short of this in one check of 700."""


@pytest.mark.parametrize("name", CASES)
def test_risk_covers_exact_tails(name):
    case = CASES[name]()
    drawn = (scenario(case.text, seed=seed) for seed in range(SEEDS))
    rows = [gaptdi.risk(each, variable="telemetry").rows()[0] for each in drawn]
    assert sum(row["outcome"] == "found" for row in rows) >= 0.95 * SEEDS
    assert sum(low <= case.chance <= high for low, high in map(bounds, rows)) >= FEWEST_COVERING
    assert np.mean([row[CHANCE] for row in rows]) == pytest.approx(case.chance, rel=0.03)


def test_risk_agrees_with_plain_missions_under_every_key():
    text = EVERY_KEY.replace("median: 20 d", "median: 1 d").replace("scale: 250 d", "scale: 2000 d")
    text = text.replace("rate_per_year: 3,", "rate_per_year: 0.1,").replace("50 %", "15 %")
    plain = gaptdi.simulate(scenario(text, realizations=300_000)).rows()[-1]
    (weighted,) = gaptdi.risk(scenario(text), variable="telemetry", precision="4%").rows()
    spread = np.hypot(*(np.ptp(bounds(row)) / 3.92 for row in (plain, weighted)))
    assert weighted["sampling"] == "tilted"
    assert abs(plain[CHANCE] - weighted[CHANCE]) < 3.5 * spread < 0.2 * plain[CHANCE]


def test_sensitivity_covers_closed_forms():
    summaries = [summary_of(PRODUCT, seed=seed) for seed in range(SEEDS)]
    for (name, column), exact in exact_shares().items():
        intervals = (bounds(summary.loc[name], column) for summary in summaries)
        assert sum(low <= exact <= high for low, high in intervals) >= FEWEST_COVERING
