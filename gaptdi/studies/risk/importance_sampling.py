"""Estimates the probability of a bad mission by adaptive importance sampling, in three stages.

A mission is *bad* if it misses the required duty cycle, and *nominal* if it is drawn from the
scenario's own distributions.

1. A pilot run of nominal missions. If bad ones are common, plain Monte Carlo does the rest.
2. Adaptation. The cross-entropy method fits a *proposal* distribution in which bad missions are
   common. It is a mixture, whose *fixed* components each stand for one foreseen cause of a miss.
3. Estimation. Fresh missions are drawn from the proposal, and weighted by their likelihood ratios,
   until the 95% interval is narrow enough. The proposal of each sample is settled before that
   sample is drawn, so the proposal can go on adapting and each sample still gives an unbiased
   estimate.

See Rubinstein and Kroese, "Simulation and the Monte Carlo Method", chapters 5 and 8. Every decision
rests on counts of missions and never on the clock, so the answer is the same on any machine.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from gaptdi.base.errors import InputError
from gaptdi.base.limits import Limit
from gaptdi.base.notes import caution
from gaptdi.scenario.model import Scenario
from gaptdi.simulation.proposal import Component, Proposal, ProposalParameters
from gaptdi.stats.estimates import Estimate, Estimator, clopper_pearson, effective_count
from gaptdi.studies.risk.cross_entropy import NOMINAL, AdaptiveMixture, ProposalBounds
from gaptdi.studies.risk.fixed_components import LargeEvents, exponential_components
from gaptdi.studies.risk.parameters import Periods, parameters_of
from gaptdi.studies.risk.samples import BudgetedSampler, WeightedSample

PARAMETERS = Limit(300, "rates, distributions and probabilities for importance sampling in risk")

_PILOT_SIZE = 600
_COMMON = 0.06
"""If this share of nominal missions is bad, adaptation would cost more than it saves."""
_FEWEST_ITERATIONS, _MOST_ITERATIONS = 4, 16
_KEPT_FOR_ESTIMATION = 0.45
"""Adaptation stops when only this share of the budget is left."""
_TRIES = 40
"""Each fixed component must draw this many missions, or a cause of misses may be overlooked."""
_LARGEST_SAMPLE = 5000
_FEWEST_BAD = 100
"""The least effective number of bad missions behind an estimate that is trusted."""
_LARGEST_TERM = 0.05
"""No one mission may contribute more than this share of an estimate that is trusted."""


@dataclass(frozen=True)
class StageSamples:
    """The missions that each stage drew, for one TDI setting."""

    pilot: WeightedSample
    adaptation: list[WeightedSample]
    estimation: WeightedSample
    """The missions behind the estimate. In plain Monte Carlo they include the pilot's."""
    is_weighted: bool = False
    """False for plain Monte Carlo."""
    doubt: str = ""
    """Why the estimate cannot be trusted, if it cannot."""

    def probability(self) -> Estimate:
        """The estimated probability of a bad mission."""
        weights = self.estimation.weights if self.is_weighted else None
        return Estimator(weights=weights).probability(self.estimation.is_bad)

    def nominal_probability(self) -> Estimate:
        """The same from the nominal missions alone. Its exact interval relies on no weights."""
        samples = [*self.adaptation, self.estimation, *([self.pilot] if self.is_weighted else [])]
        is_bad = np.concatenate([s.is_bad[s.arrays["component"] == NOMINAL] for s in samples])
        return clopper_pearson(int(is_bad.sum()), len(is_bad))


def relative_error(estimate: Estimate) -> float:
    """How far the interval reaches from the estimate, as a share of it. Infinite for zero."""
    value, low, high = estimate
    return max(high - value, value - low) / value if value else math.inf


def estimate_risk(sampler: BudgetedSampler, precision: float) -> StageSamples:
    """Draw missions until the `relative_error` is within `precision`, or the budget is spent."""
    periods = Periods(sampler.scenario)  # the parts of a mission to which a change may be confined
    parameters = parameters_of(sampler.scenario, periods)
    takes_a_proposal = sampler.scenario.sampler == "default"  # that of lisaglitch takes none
    can_weight = takes_a_proposal and 0 < len(parameters) <= PARAMETERS.most
    # A proposal records the draws of all its parameters. Plain Monte Carlo needs only those of the
    # unknowns: the uncertain rates and factors that each mission draws once.
    only_unknowns = ProposalParameters(periods.slot_edges, parameters.unknowns)
    nominal = Proposal(only_unknowns, (Component(periods.whole),), np.ones(1))
    pilot = sampler.draw(
        min(_PILOT_SIZE, math.ceil(sampler.budget / 5)),
        replace(nominal, parameters=parameters) if can_weight else nominal,
        by_source=True,
    )
    stages = StageSamples(pilot, [], WeightedSample.joined([pilot]))
    if can_weight and pilot.is_bad.mean() < _COMMON:
        try:
            stages = _importance_sampling(sampler, stages, parameters, periods, precision)
        except InputError as error:
            caution(
                "plain-monte-carlo",
                "A mission drawn for importance sampling broke a limit, so the estimate is from "
                f"plain Monte Carlo. {error}",
            )
    elif len(parameters) > PARAMETERS.most:
        caution(
            "plain-monte-carlo",
            f"The limit is {PARAMETERS.most} {PARAMETERS.what}, and this scenario has "
            f"{len(parameters)}. So the estimate is from plain Monte Carlo.",
        )
    return stages if stages.is_weighted else _estimate(sampler, stages, nominal, precision)


def _importance_sampling(
    sampler: BudgetedSampler,
    stages: StageSamples,
    parameters: ProposalParameters,
    periods: Periods,
    precision: float,
) -> StageSamples:
    """Adapt a proposal, and estimate with it if it drew a bad mission and any budget is left."""
    scenario, bounds = sampler.scenario, _bounds(sampler.scenario)
    mixture = AdaptiveMixture(
        parameters,
        periods,
        LargeEvents(scenario, periods, parameters, stages.pilot).components(bounds.shift),
        exponential_components(scenario, periods, parameters, stages.pilot),
        bounds,
    )
    adaptation, has_tried_all = _adapt(sampler, mixture)
    stages = replace(stages, adaptation=adaptation)
    if not sampler.left or not any(sample.is_bad.any() for sample in adaptation):
        return stages
    stages = _estimate(sampler, replace(stages, is_weighted=True), mixture, precision)
    untried = "there were too few missions to try every possible cause of a miss"
    return replace(stages, doubt=_diagnose(stages) if has_tried_all else untried)


def _bounds(scenario: Scenario) -> ProposalBounds:
    """Bound the proposal, so that a mission has at most 20 times the usual events, or 100,000."""
    usual = sum(scenario.expected_events(0.9).values()) + 1  # with each rate at its 90% quantile
    most, shift = max(20 * usual, 1e5), 8.0
    while shift > 1:
        # The proposal moves an uncertain rate by up to `shift` sigma. Allow for two sigma more.
        quantile = min(1 - math.erfc((shift + 2) / math.sqrt(2)) / 2, 1 - 1e-15)
        if sum(scenario.expected_events(quantile).values()) <= most:
            break
        shift -= 0.5
    return ProposalBounds(shift, most / usual)


def _adapt(sampler: BudgetedSampler, mixture: AdaptiveMixture) -> tuple[list[WeightedSample], bool]:
    """Draw and refit in turn. Gives the samples, and whether each fixed component drew enough."""
    samples: list[WeightedSample] = []
    tries = 0.0  # the missions that each fixed component drew. Their shares are equal, and last.
    while len(samples) < _MOST_ITERATIONS and sampler.left > _KEPT_FOR_ESTIMATION * sampler.budget:
        wanted = max(25 * len(mixture.fixed), 1000 * mixture.requirements)
        size = min(wanted, _LARGEST_SAMPLE, sampler.budget // 20)
        proposal = mixture.proposal(exploring=True)
        sample = sampler.draw(size, proposal, by_source=False)
        tries += size * proposal.shares[-1] if mixture.fixed else math.inf
        mixture.update(proposal, sample)
        samples.append(WeightedSample.joined([sample]))  # which drops the arrays used for fitting
        if len(samples) >= _FEWEST_ITERATIONS and tries >= _TRIES and mixture.has_converged:
            break
    return samples, tries >= _TRIES


def _estimate(
    sampler: BudgetedSampler,
    stages: StageSamples,
    distribution: AdaptiveMixture | Proposal,
    precision: float,
) -> StageSamples:
    """Add samples from a mixture, or from the nominal proposal, until the estimate is precise."""
    earlier = [] if stages.is_weighted else [stages.estimation]
    size = min(max(sampler.budget // 12, 1), _LARGEST_SAMPLE)
    while sampler.left:
        if isinstance(distribution, AdaptiveMixture):
            proposal = distribution.proposal(exploring=False)
            sample = sampler.draw(min(size, _LARGEST_SAMPLE), proposal, by_source=True)
            distribution.update(proposal, sample)
        else:
            sample = sampler.draw(size, distribution, by_source=True)
        stages = replace(stages, estimation=WeightedSample.joined([*earlier, sample]))
        earlier = [stages.estimation]
        error, count = relative_error(stages.probability()), len(stages.estimation)
        if error <= precision and not (stages.is_weighted and _diagnose(stages)):
            break
        # The error falls as the square root of the count. Aim 20% beyond what that asks for.
        wanted = count * (1.2 * min(error / precision, 10) ** 2 - 1)
        size = int(min(max(wanted, count / 4, 500), 2 * count, 10 * _LARGEST_SAMPLE))
    return stages


def _diagnose(stages: StageSamples) -> str:
    """Why a weighted estimate, the mean of the `terms`, cannot be trusted. Empty if it can."""
    terms, bad_in_pilot = stages.estimation.bad_weights, stages.pilot.is_bad
    effective = effective_count(terms)
    if effective < _FEWEST_BAD or terms.max() > _LARGEST_TERM * terms.sum():
        return f"about {effective:.0f} of the missions carry all of its weight"
    # The pilot needs no weights. Its whole interval must not lie far above the estimate.
    if bad_in_pilot.sum() >= 3 and Estimator().probability(bad_in_pilot).low > 3 * terms.mean():
        return "missions drawn without importance sampling are bad more often than it says"
    return ""
