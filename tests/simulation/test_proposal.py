"""Missions drawn from any proposal, once weighted, have the scenario's own distribution."""

import math
from dataclasses import replace

import numpy as np
import pytest

from gaptdi.montecarlo.runner import run
from gaptdi.montecarlo.workers import InProcess
from gaptdi.simulation.proposal import Component, Proposal, RateChange, Scope
from gaptdi.simulation.sampler import DrawnMissions, SamplerOptions
from gaptdi.studies.risk.parameters import Periods, parameters_of
from gaptdi.studies.risk.samples import SourceTotals
from tests.helpers import scenario, write

EVERY_KEY = """
mission_duration: 200 d
dt: 1 s
requirement: {duty_cycle: 50 %, window: 50 d}
windows: {pass: {every: 1 d, first_at: 6 h, duration: 8 h}}
protected: {rate_per_year: {uniform: {min: 1, max: 5}}, duration: 5 d}
planned:
  antenna: {every: 50 d, duration: {exponential: {mean: 1 d}}, during: pass, queue: ground}
  service: {every: 40 d, duration: {uniform: {min: 1 d, max: 9 d}}, reset_by: [safe]}
unplanned:
  safe:
    rate_per_year: {gamma: {shape: 4, mean: 4}}
    duration: {lognormal: {median: 2 d, sigma: 1}}
    wait_for: pass
    queue: ground
    then: {probability: 0.3, duration: {exponential: {mean: 1 d}}}
  laser:
    time_to_failure: {weibull: {scale: 250 d, shape: 2}}
    duration: 2 d
    spares: 1
    channels: [mosa_12, mosa_23]
    pick: each
  board: {rate_per_year: 3, duration: 1 d, spares: 1, channels: [sci_12, sci_13], pick: one}
  relock: {triggered_by: {source: antenna, probability: 0.2}, duration: 1 d}
  echo: {triggered_by: {source: safe, mean_count: 0.5}, duration: 1 d}
  storm: {rate_per_year: 9, duration: 1 d, during: pass, profile: [[0 d, 0.2], [200 d, 2]]}
  slow: {rate_per_year: 2, duration: {lognormal: {median: 20 d, sigma: 1}}}
  late: {rate_per_year: 9, duration: 1 d, active: {from: 120 d, until: 190 d}}
uncertain:
  recovery: {factor: {lognormal: {median: 1, sigma: 0.3}}, scales: [unplanned.slow.duration]}
"""
FLOWN = "flown: {file: log.csv, until: 60 d}\n"
MISSIONS = 6000


def proposal_of_everything(drawn):
    """Components with each kind of scope, which change every parameter.

    None is nominal, since that would bound the weights and could hide a fault.
    """
    periods = Periods(drawn)
    parameters = parameters_of(drawn, periods)

    def component(scope, strength):
        probabilities = {}
        for key, bins in parameters.bins.items():
            weighted = bins.probabilities * np.exp(-strength * bins.edges[:-1])
            probabilities[key] = weighted / weighted.sum()
        shifts = dict.fromkeys(parameters.unknowns, strength / 3)
        rates = dict.fromkeys(parameters.rates, RateChange(1 + strength / 4, strength / 10))
        return Component(scope, shifts, rates, probabilities)

    one_laser = Scope(periods.whole.periods, "unplanned.laser", 2)
    components = map(
        component, (periods.whole, *periods.requirement_scopes, one_laser), (0.4, 1.2, 0.6)
    )
    return Proposal(parameters, tuple(components), np.array([0.3, 0.4, 0.3]))


def measured(drawn, **options):
    missions = DrawnMissions(drawn, SamplerOptions(**options))
    measures = [SourceTotals(missions.setup), lambda batch: batch.importance]
    return run(missions, measures, InProcess())


def deviations(first, second):
    spread = np.sqrt((first.var(axis=0) + second.var(axis=0)) / len(first))
    return np.abs(first.mean(axis=0) - second.mean(axis=0)) / spread


@pytest.mark.parametrize("past", ["", FLOWN], ids=["new", "flown"])
def test_the_weights_undo_the_proposal(past):
    write("log.csv", "start_d,end_d,source,channel\n10,12,laser,mosa_12\n55,,safe,\n")
    drawn = scenario(past + EVERY_KEY, realizations=MISSIONS)
    proposed = measured(drawn, proposal=proposal_of_everything(drawn))
    nominal = measured(drawn, skipped=MISSIONS)
    weights = np.exp(proposed["log_weight"])
    assert abs(weights.mean() - 1) < 4 * weights.std() / math.sqrt(MISSIONS) < 0.15
    for name in ("events", "downtime_days"):
        assert deviations(weights[:, None] * proposed[name], nominal[name]).max() < 4
        assert deviations(proposed[name], nominal[name]).max() > 8  # without weights they differ


def test_a_nominal_proposal_leaves_every_mission_as_it_is():
    drawn = scenario(EVERY_KEY, realizations=40)
    proposal = proposal_of_everything(drawn)
    nominal = Component(proposal.components[0].scope)
    arrays = measured(drawn, proposal=replace(proposal, components=(nominal,), shares=np.ones(1)))
    assert not arrays["log_weight"].any()
    assert np.allclose(arrays["downtime_days"], measured(drawn)["downtime_days"], atol=1e-3)
