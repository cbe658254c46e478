"""Judge missions against the required duty cycle, and put the verdict into words.

The duty cycle is the share of samples that are not missing. A mission is judged on that or, if the
requirement has a window, on the duty cycle of its worst window. If the requirement has a
confidence, that share of the missions must pass. Otherwise the median mission must. A verdict is
open if the 95% interval of the share, or of the median, reaches both sides of the requirement.

The terminal, the report and Python all show the sentences that are made here.
"""

import math
from collections.abc import Iterable

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.base.units import format_time
from gaptdi.core.mission import MissionSetup
from gaptdi.core.tables import Row
from gaptdi.io.store.result import Verdict
from gaptdi.stats.estimates import Estimator, quantile

RISK = "p_below_requirement"
"""The column of the probability that a mission misses the requirement."""
WORST_WINDOW = "worst_window_pct"
MISSED, OPEN = "requirements_missed", "requirements_open"
"""The columns that name those of several requirements which are missed, and which are in doubt.
Each holds names with commas between them, or "none"."""


def duty_columns(name: str, duty: Floats, worst_window: Floats | None, setup: MissionSetup) -> Row:
    """Sum up the missions' duty cycles, in percent, in columns whose names end in `name`."""
    estimator, ordered = Estimator(setup.drawn), np.sort(duty)
    judged = duty if worst_window is None else worst_window
    return {
        f"mean_{name}": float(duty.mean()),
        f"std_{name}": estimator.deviation(duty),
        f"p05_{name}": quantile(ordered, 0.05),
        f"p95_{name}": quantile(ordered, 0.95),
        f"median_{name}": estimator.median(duty),
        "requirement_pct": setup.requirement_pct,
        RISK: estimator.probability(judged < setup.requirement_pct),
    }


def requirement_columns(worst_window: Floats | None, setup: MissionSetup) -> Row:
    """The columns that a summary gains if the requirement has a window or a confidence."""
    row: Row = {}
    if worst_window is not None:
        row[f"median_{WORST_WINDOW}"] = Estimator(setup.drawn).median(worst_window)
        row["requirement_window_s"] = setup.requirement_window
    if setup.requirement_confidence:
        row["requirement_confidence_pct"] = round(100 * setup.requirement_confidence, 10)
    return row


def judged_columns(setup: MissionSetup) -> Row:
    """The last columns of a study that counts misses: the window, or the names of a list."""
    if setup.requirements:
        names = ", ".join(each.name for each in setup.requirements)
        return {"requirement_pct": math.nan, "requirements": names}
    return {"requirement_window_s": setup.requirement_window} if setup.window_samples else {}


def describe_requirement(row: Row) -> str:
    """What each mission must keep, as in "82% in every 1 yr", from a row of a summary."""
    if row.get("requirements"):
        return f"enough for {row['requirements']}"
    window = row.get("requirement_window_s")
    return f"{row['requirement_pct']:g}%" + (f" in every {format_time(window)}" if window else "")


def describe_miss(row: Row) -> str:
    """What a mission that misses keeps, as in "less than 82% in its worst 1 yr"."""
    if row.get("requirements"):
        return f"too little for {row['requirements'].replace(', ', ' or ')}"
    window = row.get("requirement_window_s")
    where = f" in its worst {format_time(window)}" if window else ""
    return f"less than {row['requirement_pct']:g}%{where}"


def judge(
    summary: Iterable[Row], name: str = "tdi_duty_cycle_pct", *, is_exact: bool = False
) -> Verdict:
    """The verdict on the rows of a summary. Each row for all gaps together must pass.

    `name` is as in `duty_columns`. If the figures are known to be exact, the verdict has no doubt.
    """
    rows = [row for row in summary if row.get("gap_type", "all") == "all"]
    if all(map(_has_list, rows)):
        return _judge_several(rows, is_exact=is_exact)
    outcomes = [_judge_row(row, name) for row in rows]
    misses = sum(not is_met for is_met, _ in outcomes)
    doubts = [
        f"{row['scenario']}: {doubt}" if "scenario" in row and len(rows) > 1 else doubt
        for row, (_, doubt) in zip(rows, outcomes, strict=True)
        if doubt
    ]
    is_surely_missed = (False, "") in outcomes
    doubt = doubts[0] if doubts and not is_surely_missed and not is_exact else ""

    requirement, *others = dict.fromkeys(map(_with_confidence, rows))
    outcome = "missed" if misses else "met"
    has_several_missions = any(row["realizations"] > 1 for row in rows)
    if has_several_missions and not any(row.get("requirement_confidence_pct") for row in rows):
        outcome += " by the median mission"
    if 0 < misses < len(rows):
        outcome += f" in {misses} of the {len(rows)} cases"
    if doubt and has_several_missions:
        outcome += ", but more missions might say otherwise"
    opening = f"The requirement is {requirement}. It is"
    if others:
        opening = "Each case is judged on its own requirement, which is"
    return Verdict(not misses, doubt, f"{opening} {outcome}.")


def _has_list(row: Row) -> bool:
    return isinstance(row.get(MISSED), str)


def _names(cell: str) -> list[str]:
    return [] if cell == "none" else cell.split(", ")


def _judge_several(rows: list[Row], *, is_exact: bool) -> Verdict:
    """The verdict on rows that each have a list of requirements."""
    outcomes = [_judge_row(row, "") for row in rows]
    missed = dict.fromkeys(name for row in rows for name in _names(row[MISSED]))
    misses = sum(not is_met for is_met, _ in outcomes)
    is_settled = is_exact or (False, "") in outcomes
    doubt = "" if is_settled else next((doubt for _, doubt in outcomes if doubt), "")
    text = "Every requirement is met"
    if missed:
        text = f"The requirement{'s' * (len(missed) > 1)} {', '.join(missed)} "
        text += "are missed" if len(missed) > 1 else "is missed"
    if 0 < misses < len(rows):
        text += f" in {misses} of the {len(rows)} cases"
    text += ", but more missions might say otherwise." if doubt else "."
    return Verdict(not missed, doubt, text)


def _with_confidence(row: Row) -> str:
    if _has_list(row):
        return "a list"
    confidence = row.get("requirement_confidence_pct")
    return describe_requirement(row) + (f", for {confidence:g}% of missions" if confidence else "")


def _judge_row(row: Row, name: str) -> tuple[bool, str]:
    """Whether one row meets its requirement, and why that is in doubt, if it is."""
    remedy = "Draw more --realizations to settle it."
    if _has_list(row):
        missed, in_doubt = set(_names(row[MISSED])), set(_names(row[OPEN]))
        doubt = (
            f"The verdict on {row[OPEN]} is open, as its 95% interval has both answers. {remedy}"
        )
        return not missed, doubt if in_doubt and missed <= in_doubt else ""
    confidence = row.get("requirement_confidence_pct")
    if confidence:
        passing, high, low = (round(100 * (1 - risk), 9) for risk in row[RISK])
        doubt = (
            f"The verdict is open: {confidence:g}% of missions must meet the requirement, and "
            f"the {row['realizations']:,} drawn put that share between {low:.4g}% and {high:.4g}% "
            f"(95% interval). {remedy}"
        )
        return passing >= confidence, doubt if low < confidence <= high else ""
    median, low, high = row[f"median_{WORST_WINDOW if row.get('requirement_window_s') else name}"]
    required, doubt = row["requirement_pct"], ""
    if math.isnan(low):
        doubt = f"The verdict is on too few missions to bound a median, which takes 6. {remedy}"
    elif low < required <= high:
        doubt = (
            f"The verdict is open: the median mission keeps between {low:.4g}% and {high:.4g}% "
            f"(95% interval), and the requirement is {required:g}%. {remedy}"
        )
    return median >= required, doubt
