"""The duty cycle set against the requirement: the columns that say so, and the verdict.

A mission is judged on its duty cycle or, if the requirement has a window, on its worst window.
"""

import logging
import math
from collections.abc import Iterable

from gaptdi.base.arrays import Floats
from gaptdi.base.units import format_time
from gaptdi.core.mission import MissionSetup
from gaptdi.core.tables import Row
from gaptdi.io.store.result import Verdict
from gaptdi.stats.estimator import Estimator

log = logging.getLogger(__name__)

WORST_WINDOW = "worst_window_pct"


def duty_columns(name: str, duty: Floats, worst: Floats | None, setup: MissionSetup) -> Row:
    """The summary of the missions' duty cycles, which go by `name`, and their `worst` windows."""
    estimator, judged = Estimator(setup.drawn), duty if worst is None else worst
    return {
        **estimator.spread(name, duty),
        **estimator.median(f"median_{name}", duty),
        "requirement_pct": setup.requirement_pct,
        **estimator.probability("p_below_requirement", judged < setup.requirement_pct),
    }


def requirement_columns(worst: Floats | None, setup: MissionSetup) -> Row:
    """The last columns of a summary, where the requirement has a window or a confidence."""
    row: Row = {}
    if worst is not None:
        row |= Estimator(setup.drawn).median(f"median_{WORST_WINDOW}", worst)
        row["requirement_window_s"] = setup.requirement_window
    if setup.requirement_confidence:
        row["requirement_confidence_pct"] = round(100 * setup.requirement_confidence, 10)
    return row


def miss_in_words(row: Row) -> str:
    """What a mission keeps if it misses the requirement of a summary's row."""
    window = row.get("requirement_window_s")
    where = f" in its worst {format_time(window)}" if window else ""
    return f"less than {row['requirement_pct']:g}%{where}"


def verdict_on_row(row: Row, name: str = "tdi_duty_cycle_pct") -> Verdict:
    """The verdict on one row of a summary, whose duty cycle goes by `name`."""
    more = "Draw more --realizations to settle it."
    confidence = row.get("requirement_confidence_pct")
    if confidence:
        passing, high, low = (
            round(100 * (1 - row[f"p_below_requirement{end}"]), 9)
            for end in ("", "_ci_low", "_ci_high")
        )
        doubt = (
            f"The verdict is open: {confidence:g}% of missions must meet the requirement, and "
            f"the {row['realizations']:,} drawn put that share between {low:.4g}% and {high:.4g}% "
            f"(95% interval). {more}"
        )
        return Verdict(bool(passing >= confidence), doubt if low < confidence <= high else "")
    column = f"median_{WORST_WINDOW if row.get('requirement_window_s') else name}"
    required, low, high = row["requirement_pct"], row[f"{column}_ci_low"], row[f"{column}_ci_high"]
    doubt = ""
    if math.isnan(low):
        doubt = f"The verdict is on too few missions to bound a median, which takes 6. {more}"
    elif low < required <= high:
        doubt = (
            f"The verdict is open: the median mission keeps between {low:.4g}% and {high:.4g}% "
            f"(95% interval), and the requirement is {required:g}%. {more}"
        )
    return Verdict(bool(row[column] >= required), doubt)


def verdict_on(summary: Iterable[Row], name: str = "tdi_duty_cycle_pct") -> Verdict:
    """The verdict on a summary: each row for all gaps together must meet the requirement."""
    verdicts = [verdict_on_row(row, name) for row in summary if row["gap_type"] == "all"]
    if any(not verdict.met and not verdict.doubt for verdict in verdicts):
        return Verdict(met=False)
    doubt = next((verdict.doubt for verdict in verdicts if verdict.doubt), "")
    return Verdict(all(verdict.met for verdict in verdicts), doubt)


def warn_if_open(verdict: Verdict | None, setup: MissionSetup) -> None:
    """A stated confidence asks for a verdict, so its doubt is told even without --check."""
    if verdict and verdict.doubt and setup.requirement_confidence:
        log.warning("%s", verdict.doubt)
