"""Validate the best plan that `optimize` found, on missions that the search did not see.

The best of many plans looks better than it is on the missions that chose it (selection bias). So it
and the present plan are run again on fresh missions, with common random numbers. A gain counts as
shown if the whole 95% interval of their paired difference is a gain. If none is shown, or if the
requirement is missed, a caution says why. A plan is a scenario with particular values of the keys
that were varied.
"""

from dataclasses import dataclass

import numpy as np

from gaptdi.base.notes import caution
from gaptdi.core.tables import Row
from gaptdi.io.store.result import Verdict
from gaptdi.measures.compliance import MARGINS, compliance_columns
from gaptdi.measures.differences import describe_rare_change
from gaptdi.measures.requirement import WORST_WINDOW, duty_columns, judge, requirement_columns
from gaptdi.stats.estimates import (
    FEWEST_OCCURRENCES,
    Estimate,
    Estimator,
    bounded_difference,
    missions_to_show,
    rounded_up,
    seldom_differs,
    share_difference,
)
from gaptdi.studies.optimize.goals import GOALS, SCIENCE_GOALS, Objective, PlanMissions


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
        goal, estimator = self.objective.goal, Estimator(self.is_random)
        is_changed, verdict = plan is not self.before, self.verdict(plan)
        row = {
            "goal": plan.estimate(goal, estimator),
            "goal_name": GOALS[goal],
            "mean_difference_goal": self._change() if is_changed else Estimate.exact(0.0),
            "gain_shown": is_changed and self.is_gain_shown(),
            **self._duty_cycle_columns(plan),
            "requirement_stated": self.objective.is_constrained,
            "meets_requirement": verdict.met,
            "verdict_is_open": bool(verdict.doubt),
        }
        if "usable_duty_cycle_pct" in plan.arrays:
            row[GOALS["usable"]] = plan.estimate("usable", estimator)
            row["p_window_hit"] = estimator.mean(plan.arrays["p_window_hit"][:, 0], (0, 1))
        if "snr_kept_pct" in plan.arrays:
            row[GOALS["snr"]] = plan.estimate("snr", estimator)
        for science in SCIENCE_GOALS:
            if GOALS[science].removeprefix("mean_") in plan.arrays:
                row[GOALS[science]] = plan.estimate(science, estimator)
        return row

    def _duty_cycle_columns(self, plan: PlanMissions) -> Row:
        worst_window = plan.arrays[WORST_WINDOW][:, 0] if plan.setup.window_samples else None
        return {
            "realizations": plan.setup.realizations,
            **duty_columns(
                "tdi_duty_cycle_pct", plan.sample("duty-cycle"), worst_window, plan.setup
            ),
            GOALS["duty-cycle"]: plan.estimate("duty-cycle", Estimator(self.is_random)),
            **requirement_columns(worst_window, plan.setup),
            **compliance_columns(plan.arrays[MARGINS], 0, plan.setup),
        }

    def verdict(self, plan: PlanMissions) -> Verdict:
        """Whether one of the two plans meets the requirement."""
        return judge([self._duty_cycle_columns(plan)], is_exact=not self.is_random)

    def _change(self) -> Estimate:
        """The goal after, less the goal before, from the pairs of missions."""
        goal = self.objective.goal
        change = self.after.sample(goal) - self.before.sample(goal)
        if goal == "risk" and self.is_random:
            return share_difference(change)
        if self.is_random and seldom_differs(change):
            return bounded_difference(change)
        return Estimator(self.is_random).mean(change, (-100, 100))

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
