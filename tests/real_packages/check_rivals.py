"""Wear-out, repairs and one crew, against RePyability. `make check-rivals` runs this."""

import math

import pytest

import gaptdi
from benchmarks.in_repyability import mean_duty_cycle
from tests.helpers import ROOT

COUNT = 20_000


@pytest.mark.parametrize(("crews", "agrees"), [(1, True), (2, False)])
def test_the_availability_is_the_same(crews, agrees):
    """A second crew in RePyability alone is the negative control."""
    scenario = gaptdi.load_scenario(ROOT / "benchmarks/crew.yaml", realizations=COUNT)
    row = gaptdi.simulate(scenario).rows()[-1]
    ours, our_error = row["mean_duty_cycle_pct"], row["std_duty_cycle_pct"] / math.sqrt(COUNT)
    theirs, their_error = mean_duty_cycle(scenario, COUNT, crews)
    print(f"gaptdi {ours:.3f} +- {our_error:.3f}, RePyability {theirs:.3f} +- {their_error:.3f}")
    assert (abs(ours - theirs) < 1.96 * math.hypot(our_error, their_error)) == agrees
