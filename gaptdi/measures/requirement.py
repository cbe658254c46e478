"""Judge missions against the required duty cycle, and put the verdict into words.

The duty cycle is the share of samples that are not missing. A mission is judged on that or, if the
requirement has a window, on the duty cycle of its worst window. If the requirement has a
confidence, that share of the missions must pass. Otherwise the median mission must. A verdict is
open if the 95% interval of the share, or of the median, reaches both sides of the requirement.

A scenario may have a *list* of named requirements instead. `compliance.py` judges each by `decide`,
and writes the names that fail into the summary. A summary has a row for each gap type of each case,
such as a scenario or a TDI variable. Only the rows for all gap types together are judged.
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
from gaptdi.stats.estimates import (
    FEWEST_OCCURRENCES,
    Estimate,
    Estimator,
    clopper_pearson,
    quantile,
)

RISK = "p_below_requirement"
"""The column of the probability that a mission misses the requirement."""
WORST_WINDOW = "worst_window_pct"
MISSED, OPEN = "requirements_missed", "requirements_open"
"""The columns that name those of several requirements which are missed, and which are in doubt.
Each holds names with commas between them, or "none"."""
_REMEDY = "Draw more --realizations to settle it."


def duty_columns(name: str, duty: Floats, worst_window: Floats | None, setup: MissionSetup) -> Row:
    """Sum up the missions' duty cycles, in percent, in columns whose names end in `name`."""
    estimator, ordered = Estimator(setup.is_monte_carlo), np.sort(duty)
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
        row[f"median_{WORST_WINDOW}"] = Estimator(setup.is_monte_carlo).median(worst_window)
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
    """What a bad mission does, as in "keeps less than 82% in its worst 1 yr"."""
    if row.get("requirements"):
        return f"misses the requirement {row['requirements'].replace(', ', ' or ')}"
    window = row.get("requirement_window_s")
    where = f" in its worst {format_time(window)}" if window else ""
    return f"keeps less than {row['requirement_pct']:g}%{where}"


def decide(
    median: Estimate, required: float, risk: Estimate, confidence_pct: float, missions: int
) -> Verdict:
    """The verdict on one requirement, without its text.

    `median` is the figure of the median mission, and `risk` the chance that a mission's figure is
    below the `required` one. A confidence of zero stands for none.
    """
    if confidence_pct:
        # Wilson's interval, which `risk` has, is too narrow for few misses (Brown, Cai and DasGupta
        # 2001). If it says that the requirement is surely missed, use the exact interval instead.
        misses = round(risk.value * missions)
        if 1 - confidence_pct / 100 < risk.low < risk.value and misses < FEWEST_OCCURRENCES:
            risk = clopper_pearson(misses, missions)
        passing, high, low = (round(100 * (1 - share), 9) for share in risk)
        doubt = (
            f"The verdict is open: {confidence_pct:g}% of missions must meet the requirement, and "
            f"the {missions:,} drawn put that share between {low:.4g}% and {high:.4g}% "
            f"(95% interval). {_REMEDY}"
        )
        return Verdict(passing >= confidence_pct, doubt if low < confidence_pct <= high else "")
    (value, low, high), doubt = median, ""
    if math.isnan(low):
        doubt = f"The verdict is on too few missions to bound a median, which takes 6. {_REMEDY}"
    elif low < required <= high:
        doubt = (
            f"The verdict is open: the median mission keeps between {low:.4g}% and {high:.4g}% "
            f"(95% interval), and the requirement is {required:g}%. {_REMEDY}"
        )
    return Verdict(value >= required, doubt)


def judge(
    summary: Iterable[Row],
    name: str = "tdi_duty_cycle_pct",
    *,
    is_exact: bool = False,
    kind: str = "requirement",
) -> Verdict:
    """The verdict on the rows of a summary. Each row for all gaps together must pass.

    `name` is as in `duty_columns`. If the figures are known to be exact, the verdict has no doubt.
    `kind` is what the text calls the requirements of a list, if only some of them are judged.
    """
    rows = _rows_for_all_gaps(summary)
    by_row = [_verdicts(row, name) for row in rows]
    failed_rows = sum(not all(verdict.met for verdict in each.values()) for each in by_row)
    doubt = "" if is_exact else _first_doubt(rows, by_row)
    if not all(map(_has_list, rows)):
        text = _describe_one(rows, failed_rows)
    elif doubt and not failed_rows:
        in_doubt = ", ".join(dict.fromkeys(key for each in by_row for key in each))
        return Verdict(True, doubt, f"No {kind} is missed, but the verdict on {in_doubt} is open.")
    else:
        text = _describe_list(missed_requirements(rows), kind)
    if 0 < failed_rows < len(rows):
        text += f" in {failed_rows} of the {len(rows)} cases"
    if doubt:
        text += ", but more missions might say otherwise"
    return Verdict(not failed_rows, doubt, f"{text}.")


def missed_requirements(summary: Iterable[Row]) -> list[str]:
    """The names of the requirements that any case misses. An unnamed one is "the requirement"."""
    rows = _rows_for_all_gaps(summary)
    verdicts = (each for row in rows for each in _verdicts(row, "tdi_duty_cycle_pct").items())
    return [*dict.fromkeys(key or "the requirement" for key, each in verdicts if not each.met)]


def _rows_for_all_gaps(summary: Iterable[Row]) -> list[Row]:
    return [row for row in summary if row.get("gap_type", "all") == "all"]


def _first_doubt(rows: list[Row], by_row: list[dict[str, Verdict]]) -> str:
    """Why the verdict on all the rows is open, or "". One sure miss settles it."""
    if any(verdict.outcome == "missed" for each in by_row for verdict in each.values()):
        return ""
    for row, verdicts in zip(rows, by_row, strict=True):
        prefix = f"{row['scenario']}: " if "scenario" in row and len(rows) > 1 else ""
        for verdict in verdicts.values():
            if verdict.doubt:
                return prefix + verdict.doubt
    return ""


def _has_list(row: Row) -> bool:
    return isinstance(row.get(MISSED), str)


def _names(cell: str) -> list[str]:
    return [] if cell == "none" else cell.split(", ")


def _verdicts(row: Row, name: str) -> dict[str, Verdict]:
    """A row's verdicts by the requirement's name, or "". A list's sure passes are left out."""
    if not _has_list(row):
        median = row[f"median_{WORST_WINDOW if row.get('requirement_window_s') else name}"]
        required, confidence = row["requirement_pct"], row.get("requirement_confidence_pct") or 0
        return {"": decide(median, required, row[RISK], confidence, row["realizations"])}
    missed, in_doubt = _names(row[MISSED]), _names(row[OPEN])
    doubt = f"The verdict on {row[OPEN]} is open, as its 95% interval has both answers. {_REMEDY}"
    doubts = dict.fromkeys(missed, "") | dict.fromkeys(in_doubt, doubt)
    return {key: Verdict(key not in missed, doubt) for key, doubt in doubts.items()}


def _describe_list(missed: list[str], kind: str) -> str:
    if len(missed) > 1:
        return f"The requirements {', '.join(missed)} are missed"
    return f"The requirement {missed[0]} is missed" if missed else f"Every {kind} is met"


def _describe_one(rows: list[Row], failed_rows: int) -> str:
    """State the requirement that the rows share, and whether it is met."""

    def stated(row: Row) -> str:
        confidence = row.get("requirement_confidence_pct")
        share = f", for {confidence:g}% of missions" if confidence else ""
        return "a list" if _has_list(row) else describe_requirement(row) + share

    requirement, *others = dict.fromkeys(map(stated, rows))
    opening = f"The requirement is {requirement}. It is"
    if others:
        opening = "Each case is judged on its own requirement, which is"
    is_of_median = any(row["realizations"] > 1 for row in rows) and not any(
        row.get("requirement_confidence_pct") for row in rows
    )
    sentence = f"{opening} {'missed' if failed_rows else 'met'}"
    return f"{sentence} by the median mission" if is_of_median else sentence
