"""What `optimize` aims at, and how one plan fares on some missions."""

import math
from dataclasses import dataclass

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.core.mission import MissionSetup
from gaptdi.core.tables import Row
from gaptdi.measures.snr import pooled
from gaptdi.montecarlo.runner import Arrays
from gaptdi.stats.estimator import Estimator, quantile_ranks
from gaptdi.stats.paired import share_difference

RISK = "p_below_requirement"
GOALS = {
    "duty-cycle": "mean_tdi_duty_cycle_pct",
    "usable": "mean_usable_duty_cycle_pct",
    "risk": RISK,
    "snr": "mean_snr_kept_pct",
}
"""Each goal, and the figure that it is the best of."""
TITLES = {
    GOALS["duty-cycle"]: "Mean duty cycle",
    GOALS["usable"]: "Mean usable share",
    GOALS["risk"]: "Below the requirement",
    GOALS["snr"]: "Mean SNR kept",
}

_UNSAFE = 101.0
"""The least loss of a plan that may miss the requirement. Any other plan's is lower."""
_TAIL = 0.05


@dataclass(frozen=True)
class Fared:
    """What the measures `found` for one plan: all gaps together, in one TDI setting."""

    found: Arrays
    setup: MissionSetup

    @property
    def judged(self) -> Floats:
        """For each mission, the duty cycle that the requirement is on."""
        return self.found["judged_pct"][:, 0]

    def for_search(self) -> "Fared":
        """With only the arrays that a goal may need, as a search keeps them for every plan."""
        names = ["judged_pct", "tdi_duty_cycle_pct", "usable_duty_cycle_pct"]
        names += ["snr_kept_pct", "snr_cases"]
        return Fared({name: self.found[name] for name in names if name in self.found}, self.setup)

    def sample(self, goal: str) -> Floats:
        """For each mission, the figure whose mean is the goal."""
        if goal == "risk":
            return (self.judged < self.setup.requirement_pct).astype(float)
        if goal == "snr":
            kept = pooled(self.found["snr_kept_pct"], self.found["snr_cases"])
            return np.asarray(kept.mean(axis=1))
        return self.found[GOALS[goal].removeprefix("mean_")][:, 0]

    def estimate(self, name: str, goal: str, estimator: Estimator) -> Row:
        """A goal's figure, with its interval."""
        sample = self.sample(goal)
        if goal == "risk":
            return estimator.probability(name, sample)
        return estimator.mean(name, sample, (0, 100))

    def difference(self, name: str, goal: str, before: "Fared", estimator: Estimator) -> Row:
        """The mean of its difference from another plan, mission by mission."""
        change = self.sample(goal) - before.sample(goal)
        if goal == "risk" and estimator.drawn:
            return share_difference(name, change)
        return estimator.mean(name, change)

    def margins(self) -> tuple[float, float]:
        """The 95% interval of the margin that the deciding mission has over the requirement.

        That mission is the median, or the one at the requirement's confidence.
        """
        ordered = np.sort(self.judged) - self.setup.requirement_pct
        low, high = quantile_ranks(len(ordered), 1 - (self.setup.requirement_confidence or 0.5))
        return float(ordered[max(low, 0)]), float(ordered[min(high, len(ordered) - 1)])


@dataclass(frozen=True)
class Aim:
    """A goal, and whether the requirement must be met on the way to it."""

    goal: str
    is_bound: bool

    def is_safe(self, plan: Fared) -> bool:
        """Whether the plan is shown to meet the requirement, or need not."""
        return not self.is_bound or plan.margins()[0] >= 0

    def gains(self, plan: Fared, other: Fared) -> Floats:
        """How much better each mission does in `plan` than in the `other`."""
        change = plan.sample(self.goal) - other.sample(self.goal)
        return -change if self.goal == "risk" else change

    def loss(self, plan: Fared) -> float:
        """The lower the better. Plans that may miss the requirement come last, by how far."""
        mean = float(plan.sample(self.goal).mean())
        if self.goal == "risk":
            # Of two plans with as many misses, that with the better bad missions wins.
            worst = np.sort(plan.judged)[: math.ceil(_TAIL * len(plan.judged))]
            return 100 * mean - float(worst.mean()) / (2 * len(plan.judged))
        if self.is_safe(plan):
            return -mean
        return _UNSAFE - plan.margins()[0] + (100 - mean) / 1000

    def might_beat(self, plan: Fared, best: Fared) -> bool:
        """Whether more missions might yet put `plan` ahead of the `best` so far."""
        if self.is_bound and plan.margins()[1] < min(best.margins()[0], 0):
            return False
        if not self.is_safe(best):
            return True
        gain = Estimator().mean("gain", self.gains(plan, best))
        return not gain["gain_ci_high"] < 0
