"""How `optimize` judges plans: by its objective in the search, and then on fresh missions.

A plan is the scenario with particular values of the varied keys. Each goal is the mean of a figure
over a fixed set of Monte Carlo missions (a sample average approximation). If the scenario states a
requirement on the duty cycle, that is a chance constraint, unless the goal is the risk of missing
it. A penalty ranks every plan that is not shown to meet it below every plan that is. The duty cycle
is the share of samples that are left after time-delay interferometry (TDI). A mission's *margin* is
its duty cycle less the required one, in percentage points.

The best of many plans looks better than it is on the missions that chose it (selection bias). So it
and the present plan are validated on fresh missions, with common random numbers. A gain counts as
shown if the whole 95% interval of their paired difference is a gain.
"""

import math
from dataclasses import dataclass

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.base.notes import caution
from gaptdi.core.tables import Row
from gaptdi.io.store.result import Verdict
from gaptdi.measures.compliance import MARGINS, compliance_columns
from gaptdi.measures.detections import DETECTED, PRECISION
from gaptdi.measures.differences import DUTY_CYCLE, describe_rare_change, largest_value, mean_change
from gaptdi.measures.requirement import RISK, WORST_WINDOW, duty_columns, judge, requirement_columns
from gaptdi.measures.snr import pooled
from gaptdi.stats.estimates import (
    FEWEST_OCCURRENCES,
    Estimate,
    Estimator,
    missions_to_show,
    quantile_ranks,
    rounded_up,
    seldom_differs,
    share_difference,
)
from gaptdi.studies.variants import MeasuredPlan

GOALS = {
    "duty-cycle": "mean_tdi_duty_cycle_pct",
    "usable": "mean_usable_duty_cycle_pct",
    "risk": RISK,
    "snr": "mean_snr_kept_pct",
    "detections": f"mean_{DETECTED}",
    "errors": f"mean_{PRECISION}",
}
"""The column of each goal. The risk is minimized, and the others are maximized. The figure of
"errors" is a ratio: the error of a signal's parameter without gaps, over its error with gaps."""

SCIENCE_GOALS = ("detections", "errors")
"""The goals that need the absolute signal-to-noise ratio (SNR) of gravitational-wave signals."""

_PENALTY = 101.0
"""Added to the loss of a plan that is not shown to meet the requirement, so that it ranks last."""
_WORST_SHARE = 0.05
"""The share of missions whose mean duty cycle breaks a tie between two risks."""


class PlanMissions:
    """The figures of each mission of one plan, for planned and unplanned gaps together.

    The measured arrays have the axes (mission, TDI setting), and `[:, 0]` takes the only setting.
    Only a few arrays are kept, as a search holds on to every plan that it has tried.
    """

    def __init__(self, plan: MeasuredPlan) -> None:
        arrays, self.setup = plan.arrays, plan.pipeline.setup
        self.judged_pct = arrays["judged_pct"][:, 0]
        """The duty cycle that the requirement applies to: the mission's, or its worst window's."""
        self._margins, self._worst_window = arrays[MARGINS], arrays[WORST_WINDOW][:, 0]
        self.figures = {
            RISK: (self.judged_pct < self.setup.requirement_pct).astype(float),
            GOALS["duty-cycle"]: arrays[DUTY_CYCLE][:, 0],
        }
        """A value for each mission, by the name of the column that holds its mean."""
        if plan.segments:  # the stretches between gaps were measured
            self.figures[GOALS["usable"]] = arrays["usable_duty_cycle_pct"][:, 0]
            self.figures["p_window_hit"] = arrays["p_window_hit"][:, 0]
        if plan.snr:
            kept = pooled(arrays["snr_kept_pct"], arrays["snr_cases"])  # weighted by its mergers
            self.figures[GOALS["snr"]] = kept.mean(axis=1)
        for merits in plan.merits:  # the figures of the `SCIENCE_GOALS`
            self.figures |= {f"mean_{name}": values for name, values in merits.items()}

    def sample(self, goal: str) -> Floats:
        """For each mission, the figure whose mean is the goal."""
        return self.figures[GOALS[goal]]

    def estimate(self, column: str, *, is_monte_carlo: bool = True) -> Estimate:
        """The mean of one of the `figures`, with an interval if anything is drawn at random."""
        if column == RISK:
            return Estimator(is_monte_carlo).probability(self.figures[column])
        return Estimator(is_monte_carlo).mean(self.figures[column], (0, largest_value(column)))

    def duty_cycle_columns(self, *, is_monte_carlo: bool) -> Row:
        """The columns of the summary that say whether the requirement is met."""
        worst_window = self._worst_window if self.setup.window_samples else None
        return {
            "realizations": self.setup.realizations,
            **duty_columns(DUTY_CYCLE, self.sample("duty-cycle"), worst_window, self.setup),
            GOALS["duty-cycle"]: self.estimate(GOALS["duty-cycle"], is_monte_carlo=is_monte_carlo),
            **requirement_columns(worst_window, self.setup),
            **compliance_columns(self._margins, 0, self.setup),
        }

    def margin_interval(self) -> tuple[float, float]:
        """The 95% interval of the margin over the requirement, in points, from order statistics.

        It is the margin of the median mission, or of the quantile at the requirement's confidence.
        Of several requirements, the least margin counts.
        """
        intervals, by_requirement = [], np.sort(self._margins[:, 0].T)
        for ordered, requirement in zip(by_requirement, self.setup.all_requirements, strict=True):
            low, high = quantile_ranks(len(ordered), 1 - (requirement.confidence or 0.5))
            intervals.append((ordered[max(low, 0)], ordered[min(high, len(ordered) - 1)]))
        least_low, least_high = np.min(intervals, axis=0)
        return float(least_low), float(least_high)


@dataclass(frozen=True)
class Objective:
    """One of `GOALS`, and whether the requirement is a constraint on it."""

    goal: str
    is_constrained: bool

    def is_feasible(self, plan: PlanMissions) -> bool:
        """Whether the plan is shown to meet the requirement, or need not meet it."""
        return not self.is_constrained or plan.margin_interval()[0] >= 0

    def gains(self, plan: PlanMissions, other: PlanMissions) -> Floats:
        """How much better each mission does in `plan` than in the `other` plan."""
        change = plan.sample(self.goal) - other.sample(self.goal)
        return -change if self.goal == "risk" else change

    def loss(self, plan: PlanMissions) -> float:
        """The number to minimize. Infeasible plans come last, by margin and then by goal."""
        mean = float(plan.sample(self.goal).mean())
        if self.goal == "risk":
            missions = len(plan.judged_pct)
            worst = np.sort(plan.judged_pct)[: math.ceil(_WORST_SHARE * missions)]
            tie_breaker = float(worst.mean()) / (2 * missions)  # at most half of what a miss adds
            return 100 * mean - tie_breaker
        if self.is_feasible(plan):
            return -mean
        shortfall = -plan.margin_interval()[0]
        # The goal adds at most 0.1 to the loss. A count is first mapped into 0 to 100.
        percent = 100 * mean / (mean + 100) if self.goal == "detections" else mean
        return _PENALTY + shortfall + (100 - percent) / 1000

    def might_beat(self, plan: PlanMissions, best: PlanMissions) -> bool:
        """Whether the 95% intervals leave it possible that `plan` is better than `best`."""
        if self.is_constrained and plan.margin_interval()[1] < min(best.margin_interval()[0], 0):
            return False  # it surely misses the requirement, and has a lower margin than `best`
        if not self.is_feasible(best):
            return True
        return not Estimator().mean(self.gains(plan, best)).high < 0


@dataclass(frozen=True)
class Validation:
    """The present plan and the best one, on the same fresh missions. They may be one object."""

    before: PlanMissions
    after: PlanMissions
    objective: Objective
    is_random: bool
    """False if nothing in either plan is drawn at random, so that the figures are exact."""

    def row(self, plan: PlanMissions) -> Row:
        """The summary's columns for one of the two plans: first the goal, then all else."""
        column, is_monte_carlo = GOALS[self.objective.goal], self.is_random
        is_changed, verdict = plan is not self.before, self.verdict(plan)
        row = {
            "goal": plan.estimate(column, is_monte_carlo=is_monte_carlo),
            "goal_name": column,
            "mean_difference_goal": self._change() if is_changed else Estimate.exact(0.0),
            "gain_shown": is_changed and self.is_gain_shown(),
            **plan.duty_cycle_columns(is_monte_carlo=is_monte_carlo),
            "requirement_stated": self.objective.is_constrained,
            "meets_requirement": verdict.met,
            "verdict_is_open": bool(verdict.doubt),
        }
        further = (name for name in plan.figures if name not in row)
        return row | {name: plan.estimate(name, is_monte_carlo=is_monte_carlo) for name in further}

    def verdict(self, plan: PlanMissions) -> Verdict:
        """Whether one of the two plans meets the requirement."""
        return judge(
            [plan.duty_cycle_columns(is_monte_carlo=self.is_random)], is_exact=not self.is_random
        )

    def _change(self) -> Estimate:
        """The goal after, less the goal before, from the pairs of missions."""
        goal = self.objective.goal
        change = self.after.sample(goal) - self.before.sample(goal)
        if goal == "risk" and self.is_random:
            return share_difference(change)
        return mean_change(
            GOALS[goal], change, is_monte_carlo=self.is_random, may_be_rare=self.is_random
        )

    def is_gain_shown(self) -> bool:
        """Whether the whole interval of the change is an improvement."""
        return self._change().high < 0 if self.objective.goal == "risk" else self._change().low > 0

    def conclusions(self) -> list[str]:
        """Say whether a gain is shown, and how the present plan fares on a stated requirement."""
        sentences = ["A gain is shown." if self.is_gain_shown() else "No gain is shown."]
        if self.objective.is_constrained:
            outcome = self.verdict(self.before).outcome
            sentences.append(f'With the present plan, the verdict is "{outcome}".')
        return sentences

    def warn_unless_gained(self) -> None:
        """If no gain is shown, say why not, and how many missions might show one."""
        if self.is_gain_shown():
            return
        goal, gains = self.objective.goal, self.objective.gains(self.after, self.before)
        count, needed = len(gains), missions_to_show(gains)
        reason = "The best plan that was found does the same in every fresh mission."
        if goal == "risk" and not self.before.sample("risk").any():
            reason = (
                f"None of the {count:,} fresh missions misses the requirement as it is. A risk of "
                f"one in {count:,} takes about {rounded_up(2 * FEWEST_OCCURRENCES * count):,} "
                '--realizations to lower, and "gaptdi risk" measures far smaller ones.'
            )
        elif self.after is self.before:
            reason = "The present plan is the best that was found."
        elif self.is_random and count < 2:
            reason = "One mission gives no interval, so draw at least 2 --realizations."
        elif self.is_random and goal != "risk" and seldom_differs(gains):
            reason = describe_rare_change(gains)
        elif gains.mean() > 0 and needed:
            reason = f"To show one of the size seen takes about {needed:,} --realizations."
        elif np.any(gains):
            reason = "The best plan that was found does no better on fresh missions."
            if not self.objective.is_feasible(self.before) and self.verdict(self.after).met:
                reason += " It meets the requirement, which the present plan is not shown to."
        caution("no-gain-shown", f"No gain is shown. {reason}")

    def warn_unless_met(self, *, met_in_search: bool) -> None:
        """Caution if the best plan missed a stated requirement, in the search or afterwards."""
        verdict = self.verdict(self.after)
        if not self.objective.is_constrained or (verdict.met and met_in_search):
            return
        if verdict.met:
            text = (
                "No plan met the requirement beyond doubt in the search, so the one with the "
                "widest margin was chosen, whatever its goal. Draw more --realizations."
            )
        elif met_in_search:
            text = (
                "Do not rely on the best plan: it met the requirement in the search, and misses it "
                "on fresh missions. Draw more --realizations."
            )
        else:
            text = (
                "Nothing that was tried in the range meets the requirement"
                f"{' beyond doubt' if verdict.doubt else ''}, so scenario.yaml has the plan that "
                "came nearest. Widen the range, or vary another key."
            )
        caution("requirement-not-shown", text)
