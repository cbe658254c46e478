"""`risk`: the probability of a very bad mission, by adaptive importance sampling.

    study.py                 the command, and its tables
    importance_sampling.py   the three stages: a pilot run, adaptation, and estimation
    cross_entropy.py         adapting the mixture proposal to the bad missions that it draws
    fixed_components.py      the components that the mixture starts with
      unit_losses.py         those in which a redundant set of units is lost
    parameters.py            which of a scenario's distributions a proposal may change
    samples.py               drawing missions from a proposal, and measuring them

The proposal itself, and the likelihood ratios, are in `gaptdi/simulation/proposal*.py`.
"""
