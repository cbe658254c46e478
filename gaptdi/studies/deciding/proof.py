"""The winner of `optimize` beside the present plan, on missions that the search did not see."""

import logging
from dataclasses import dataclass

import numpy as np

from gaptdi.core.tables import Row
from gaptdi.io.store.result import Verdict
from gaptdi.measures.cautions import FEWEST_OCCURRENCES
from gaptdi.measures.requirement import duty_columns, requirement_columns, verdict_on_row
from gaptdi.stats.estimator import Estimator
from gaptdi.stats.paired import bounded_difference, missions_to_show, rounded_up
from gaptdi.studies.common.differences import seldom_differs, too_few_differ
from gaptdi.studies.deciding.goals import GOALS, Aim, Fared

log = logging.getLogger(__name__)

DIFFERENCE = "mean_difference_goal"


@dataclass(frozen=True)
class Proof:
    """Two plans on the same missions. Figures that are not `random` are exact."""

    before: Fared
    after: Fared
    aim: Aim
    random: bool

    def row(self, plan: Fared) -> Row:
        """The columns of one of the two: the goal first, then all else that was measured."""
        goal, estimator, setup = self.aim.goal, Estimator(self.random), plan.setup
        paired = Estimator(self.random and plan is not self.before)
        row = plan.estimate("goal", goal, estimator) | {"goal_name": GOALS[goal]}
        row |= plan.difference(DIFFERENCE, goal, self.before, paired)
        if plan is not self.before and self._seldom_differs():
            row |= bounded_difference(DIFFERENCE, self.aim.gains(plan, self.before))
        row["gain_shown"] = self._shows_a_gain(row)
        row["realizations"] = setup.realizations
        row |= plan.estimate(GOALS["duty-cycle"], "duty-cycle", estimator)
        worst = plan.judged if setup.window_samples else None
        row |= duty_columns("tdi_duty_cycle_pct", plan.sample("duty-cycle"), worst, setup)
        row |= requirement_columns(worst, setup)
        row["requirement_stated"] = self.aim.is_bound
        verdict = verdict_on_row(row)
        row["meets_requirement"] = verdict.met
        row["verdict_is_open"] = self.random and bool(verdict.doubt)
        if "usable_duty_cycle_pct" in plan.found:
            row |= plan.estimate(GOALS["usable"], "usable", estimator)
            row |= estimator.mean("p_window_hit", plan.found["p_window_hit"][:, 0], (0, 1))
        if "snr_kept_pct" in plan.found:
            row |= plan.estimate(GOALS["snr"], "snr", estimator)
        return row

    def _seldom_differs(self) -> bool:
        """Whether too few missions differ to tell a mean. A risk has an interval even so."""
        gains = self.aim.gains(self.after, self.before)
        return self.random and self.aim.goal != "risk" and seldom_differs(gains)

    def _shows_a_gain(self, row: Row) -> bool:
        if self.aim.goal == "risk":
            return bool(row[f"{DIFFERENCE}_ci_high"] < 0)
        return bool(row[f"{DIFFERENCE}_ci_low"] > 0)

    def verdict(self) -> Verdict:
        """Whether the winner meets the requirement."""
        verdict = verdict_on_row(self.row(self.after))
        return verdict if self.random else Verdict(verdict.met)

    def warn_unless_gained(self) -> None:
        """Say that no gain is shown, why not, and how many missions might show one."""
        row, gains = self.row(self.after), self.aim.gains(self.after, self.before)
        if row["gain_shown"]:
            return
        count, needed = len(gains), missions_to_show(gains)
        reason = "The best plan that was found does the same in every fresh mission."
        if self.aim.goal == "risk" and not self.before.sample("risk").any():
            reason = (
                f"None of the {count:,} fresh missions misses the requirement as it is. A risk of "
                f"one in {count:,} takes about {rounded_up(2 * FEWEST_OCCURRENCES * count):,} "
                '--realizations to lower, and "gaptdi risk" measures far smaller ones.'
            )
        elif self.after is self.before:
            reason = "The present plan is the best that was found."
        elif self.random and count < 2:
            reason = "One mission gives no interval. It takes at least 2 --realizations."
        elif self._seldom_differs():
            reason = too_few_differ(gains)
        elif gains.mean() > 0 and needed:
            reason = (
                "The interval of the difference reaches zero. To show a gain of the size seen "
                f"takes about {needed:,} --realizations."
            )
        elif np.any(gains):
            reason = "The best plan that was found does no better on fresh missions."
            if not self.aim.is_safe(self.before) and row["meets_requirement"]:
                reason += " It meets the requirement, which the present plan is not shown to."
        log.warning("No gain is shown. %s", reason)

    def warn_unless_met(self, *, met_in_search: bool) -> None:
        """Say if the winner missed a stated requirement, in the search or on fresh missions."""
        if not self.aim.is_bound or (self.verdict().met and met_in_search):
            return
        if self.verdict().met:
            log.warning(
                "In the search, no plan met the requirement beyond doubt. So the winner is the "
                "plan with the widest margin, whatever its goal. Draw more --realizations."
            )
        elif met_in_search:
            log.warning(
                "The winner met the requirement in the search, and misses it on fresh missions. "
                "Do not rely on it. Draw more --realizations."
            )
        else:
            log.warning(
                "Nothing that was tried in the range meets the requirement%s. scenario.yaml has "
                "the plan that came nearest. Widen the range, or vary another key.",
                " beyond doubt" if self.verdict().doubt else "",
            )
