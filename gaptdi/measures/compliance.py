"""Judge missions against several requirements at once, and make the compliance table.

A requirement is on the duty cycle, perhaps in every window or with at least so many laser links, or
on the longest gap. For each, a mission has a *margin* in percentage points, which is negative if it
misses: its duty cycle less the required one or, for a gap, the time to spare as a share of the
mission. A requirement is met if the share of missions that its confidence names has no negative
margin or, with no confidence, if the median mission has none. Its verdict is open if the 95%
interval of that share, or of that median, has both answers.
"""

import math
from dataclasses import dataclass

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.base.options import option
from gaptdi.base.units import DAY, format_time
from gaptdi.core.gaps import Gaps
from gaptdi.core.mission import MissionSetup, NamedRequirement, Telemetry
from gaptdi.core.record import count_samples
from gaptdi.core.tables import Row
from gaptdi.core.timeline import STRIDE, ConcatenatedTimeline, most_missing
from gaptdi.measures.links import with_fewer_links
from gaptdi.measures.requirement import (
    MISSED,
    OPEN,
    RISK,
    WORST_WINDOW,
    describe_requirement,
    judge,
)
from gaptdi.stats.estimates import Estimate, Estimator

MARGINS = "margins_pct"
"""The name of the array of margins, whose last axis is the requirement."""


@dataclass(frozen=True)
class RequirementChoice:
    """The option of a study that can go by just one of several requirements."""

    requirement: str | None = option(
        "NAME", "Go by this one of the scenario's requirements. Default: all of them."
    )


def margins(
    setup: MissionSetup, timeline: ConcatenatedTimeline, gaps: Gaps, telemetry: Telemetry
) -> Floats:
    """The margins of a batch of missions with these `gaps`, as (missions, requirements).

    Links are counted in the `telemetry`, whether the gaps are those before or after TDI.
    """
    record, columns = setup.record, []
    for requirement in setup.requirements:
        lost = with_fewer_links(telemetry, requirement.links) if requirement.links else gaps
        if requirement.duty_cycle is None:
            longest = np.zeros(timeline.missions, np.int64)
            mission = lost.start // STRIDE  # the missions lie so far apart on one timeline
            np.maximum.at(longest, mission, lost.lengths)
            allowed = math.floor(round((requirement.longest_gap or 0) * record.fs, 6))
            columns.append((allowed - longest) * 100.0 / record.samples)
            continue
        span = min(
            count_samples(requirement.window or record.duration, record.rate), record.samples
        )
        missing = (
            most_missing(lost, timeline, span) if requirement.window else timeline.missing(lost)
        )
        columns.append((span - missing) * 100.0 / span - round(100 * requirement.duty_cycle, 10))
    return np.stack(columns, axis=1)


def compliance_rows(margins_pct: Floats, setup: MissionSetup) -> list[Row]:
    """A row for each listed requirement, from margins in the shape (missions, requirements)."""
    estimator, rows = Estimator(setup.drawn), []
    for requirement, margin in zip(setup.requirements, margins_pct.T, strict=True):
        judged = {
            "realizations": len(margin),
            "requirement_pct": 0.0,
            "requirement_confidence_pct": round(100 * (requirement.confidence or 0), 10),
            "median_margin": estimator.median(margin),
            RISK: estimator.probability(margin < 0),
        }
        if requirement.duty_cycle is None:
            spare = float(np.median(margin)) / 100 * setup.record.duration
            achieved = ((requirement.longest_gap or 0) - spare) / DAY, "d"
        else:
            achieved = 100 * requirement.duty_cycle + float(np.median(margin)), "%"
        rows.append(_row(requirement.name, _describe(requirement), judged, "margin", *achieved))
    return rows


def compliance_of_one(summary: Row) -> Row:
    """The same for a scenario with a single requirement, from a row of the summary after TDI."""
    name = WORST_WINDOW if summary.get("requirement_window_s") else "tdi_duty_cycle_pct"
    statement = f"duty cycle of {describe_requirement(summary)}"
    return _row("requirement", statement, summary, name, summary[f"median_{name}"].value, "%")


def _row(name: str, statement: str, judged: Row, figure: str, median: float, unit: str) -> Row:
    (missed, low, high), verdict = judged[RISK], judge([judged], figure)
    return {
        "requirement": name,
        "p_met": Estimate(1 - missed, 1 - high, 1 - low),
        "verdict": verdict.outcome,
        "is_met": verdict.met,
        "statement": statement,
        "confidence_pct": judged.get("requirement_confidence_pct") or 50.0,
        "median_achieved": median,
        "unit": unit,
    }


def _describe(requirement: NamedRequirement) -> str:
    """A requirement in words, such as "duty cycle of 90% with 4 links"."""
    links, window = requirement.links, requirement.window
    if requirement.duty_cycle is None:
        subject = f"time with fewer than {links} links" if links else "gap"
        return f"no {subject} longer than {format_time(requirement.longest_gap or 0)}"
    return (
        f"duty cycle of {100 * requirement.duty_cycle:.10g}%"
        + (f" with {links} links" if links else "")
        + (f" in every {format_time(window)}" if window else "")
    )


def compliance_columns(margins_pct: Floats | None, place: int, setup: MissionSetup) -> Row:
    """The columns in which a summary names the listed requirements that are missed, or in doubt.

    They are for the row at `place`, from margins in the shape (missions, rows, requirements).
    """
    if margins_pct is None or not setup.requirements:
        return {}
    rows = compliance_rows(margins_pct[:, place], setup)
    return {
        MISSED: ", ".join(row["requirement"] for row in rows if not row["is_met"]) or "none",
        OPEN: ", ".join(row["requirement"] for row in rows if row["verdict"] == "open") or "none",
    }
