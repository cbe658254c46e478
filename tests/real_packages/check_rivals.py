"""Wear-out, a crew and redundant units, against RePyability. `make check-rivals` runs this."""

import math

import numpy as np
import pytest
import surpyval
from repyability import BetaFactor, CCFGroup, NonRepairableRBD, RepairableRBD, StandbyModel

import gaptdi
from benchmarks.in_repyability import mean_duty_cycle
from gaptdi.base.units import DAY, YEAR
from tests.helpers import ROOT, agrees, draw, events, scenario

COUNT = 20_000
DAYS = 400
WORN = surpyval.Weibull.from_params([300, 2])
CONSTANT = surpyval.Exponential.from_params([1 / 300])
LIVES = {
    WORN: "time_to_failure: {weibull: {scale: 300 d, shape: 2}}",
    CONSTANT: f"failure_rate: {YEAR / DAY / 300} /yr",
}
EDGES = [("in", unit) for unit in "abc"] + [(unit, "out") for unit in "abc"]


@pytest.mark.parametrize(("crews", "agrees"), [(1, True), (2, False)])
def test_the_availability_is_the_same(crews, agrees):
    """A second crew in RePyability alone is the negative control."""
    scenario = gaptdi.load_scenario(ROOT / "benchmarks/crew.yaml", realizations=COUNT)
    row = gaptdi.simulate(scenario).rows()[-1]
    ours, our_error = row["mean_duty_cycle_pct"], row["std_duty_cycle_pct"] / math.sqrt(COUNT)
    theirs, their_error = mean_duty_cycle(scenario, COUNT, crews)
    print(f"gaptdi {ours:.3f} +- {our_error:.3f}, RePyability {theirs:.3f} +- {their_error:.3f}")
    assert (abs(ours - theirs) < 1.96 * math.hypot(our_error, their_error)) == agrees


def shares_down(life, keys):
    """The share of each mission in which a set of three units, of which it needs two, is down."""
    units = f"units: 3, needs: 2, {LIVES[life]}, {keys}"
    loaded = scenario(f"mission_duration: {DAYS} d\nunplanned: {{set: {{{units}}}}}")
    lost = [sum(end - start for start, end in events(each)) for each in draw(loaded, range(COUNT))]
    return np.array(lost) / loaded.record.samples


def compare(ours, theirs):
    """Within three standard errors of their figure, and not of one that is a tenth lower."""
    theirs = float(np.squeeze(theirs))
    print(f"gaptdi {ours.mean():.4f} +- {ours.std() / COUNT**0.5:.4f}, RePyability {theirs:.4f}")
    assert agrees(ours, theirs, 3) and not agrees(ours, 0.9 * theirs, 3)


@pytest.mark.parametrize(
    ("life", "standby"), [(CONSTANT, 0), (CONSTANT, 0.3), (CONSTANT, 1), (WORN, 0), (WORN, 1)]
)
def test_the_loss_of_units_in_standby(life, standby):
    lost = shares_down(life, f"standby: {standby}, duration: permanent") > 0
    compare(lost, StandbyModel([life] * 3, k=2, dormancy_factor=standby).ff(DAYS))


def test_the_loss_of_worn_units_in_warm_standby():
    """RePyability can only simulate this one, so it draws ten times as many lives."""
    lives = StandbyModel([WORN] * 3, k=2, dormancy_factor=0.3).random(10 * COUNT, seed=0)
    compare(shares_down(WORN, "standby: 0.3, duration: permanent") > 0, np.mean(lives < DAYS))


def test_the_loss_with_a_common_cause():
    group = CCFGroup(list("abc"), BetaFactor(0.4, basis="rate"))
    diagram = NonRepairableRBD(
        EDGES, dict.fromkeys("abc", CONSTANT), k={"out": 2}, ccf_groups=[group]
    )
    compare(shares_down(CONSTANT, "common_cause: 40 %, duration: permanent") > 0, diagram.ff(DAYS))


REPAIR = "duration: {exponential: {mean: 60 d}}"
REPAIRED = {"reliability": CONSTANT, "repairability": surpyval.Exponential.from_params([1 / 60])}


def compare_simulated(ours, diagram):
    """Both sides are simulated, so both have a standard error."""
    theirs = diagram.availability(DAYS, mc_samples=COUNT, seed=0).mean_availability_interval()
    down, error = 1 - theirs.estimate, math.hypot(ours.std() / COUNT**0.5, theirs.standard_error)
    print(f"gaptdi {ours.mean():.4f}, RePyability {down:.4f}, difference +- {error:.4f}")
    assert abs(ours.mean() - down) < 3 * error < 0.1 * down


@pytest.mark.parametrize("standby", [0, 0.3, 1])
def test_the_availability_of_repaired_units_in_standby(standby):
    group = REPAIRED | {"standby": {"units": 3, "k": 2, "dormancy_factor": standby}}
    diagram = RepairableRBD([("in", "set"), ("set", "out")], {"set": group})
    compare_simulated(shares_down(CONSTANT, f"standby: {standby}, {REPAIR}"), diagram)


@pytest.mark.parametrize(("life", "beta"), [(WORN, 0), (CONSTANT, 0.4)])
def test_the_availability_of_two_out_of_three(life, beta):
    groups = [CCFGroup(list("abc"), BetaFactor(beta, basis="rate"))] if beta else None
    units = {unit: REPAIRED | {"reliability": life} for unit in "abc"}
    diagram = RepairableRBD(EDGES, units, k={"out": 2}, ccf_groups=groups)
    compare_simulated(shares_down(life, f"common_cause: {beta}, {REPAIR}"), diagram)
