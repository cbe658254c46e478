"""Judge missions against a list of requirements, and make the compliance table.

A requirement is on the duty cycle, perhaps in every window or with at least so many laser links, on
the longest gap, or on the share of the data that reaches the ground in time. A scenario's single
`requirement` is a list of one. For each, a mission has a *margin* in percentage points, which is
negative if it misses: its share less the required one or, for a gap, the time to spare as a share
of the mission. A requirement is met if the share of missions that its confidence names has no
negative margin or, with no confidence, if the median mission has none. Its verdict is open if the
95% interval of that share, or of that median, has both answers.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.base.options import option
from gaptdi.base.units import DAY, format_time
from gaptdi.core.batch import Batch
from gaptdi.core.gaps import Gaps
from gaptdi.core.mission import MissionSetup, NamedRequirement
from gaptdi.core.record import Record, count_samples
from gaptdi.core.tables import Row
from gaptdi.core.timeline import STRIDE, ConcatenatedTimeline, most_missing
from gaptdi.measures.links import with_fewer_links
from gaptdi.measures.requirement import MISSED, OPEN, decide
from gaptdi.stats.estimates import Estimate, Estimator

MARGINS = "margins_pct"
"""The name of the array of margins, whose last axis is the requirement."""


@dataclass(frozen=True)
class RequirementChoice:
    """The option of a study that can go by just one of several requirements."""

    requirement: str | None = option(
        "NAME", "Go by this one of the scenario's requirements. Default: all of them."
    )


def margins(setup: MissionSetup, batch: Batch, gap_type: str, masks: Sequence[Gaps]) -> Floats:
    """A batch's margins with the gaps of each mask, as (missions, masks, listed requirements).

    The masks are those before or after TDI. Links and latencies do not depend on them.
    """
    margins_pct = np.empty((len(batch), len(masks), len(setup.requirements)))
    for place, requirement in enumerate(setup.requirements):
        if requirement.latency is not None:
            columns = [latency_margins(requirement, batch)]
        else:
            links = requirement.links
            lost = [with_fewer_links(batch.telemetry(gap_type), links)] if links else masks
            columns = [_gap_margins(requirement, setup.record, batch.timeline, g) for g in lost]
        margins_pct[..., place] = np.transpose(columns)
    return margins_pct


def latency_margins(requirement: NamedRequirement, batch: Batch) -> Floats:
    """Each mission's margin over a requirement on latency."""
    shares = np.array([each.share_within(requirement.latency or 0) for each in batch.deliveries])
    return np.asarray(100 * (shares - (requirement.share or 0))).round(7)


def _gap_margins(
    requirement: NamedRequirement, record: Record, timeline: ConcatenatedTimeline, lost: Gaps
) -> Floats:
    """Each mission's margin over a requirement on the duty cycle or on the longest gap."""
    if requirement.duty_cycle is None:
        longest = np.zeros(timeline.missions, np.int64)
        mission = lost.start // STRIDE  # the missions lie so far apart on one timeline
        np.maximum.at(longest, mission, lost.lengths)
        allowed = math.floor(round((requirement.longest_gap or 0) * record.fs, 6))
        return (allowed - longest) * 100.0 / record.samples
    span = min(count_samples(requirement.window or record.duration, record.rate), record.samples)
    missing = most_missing(lost, timeline, span) if requirement.window else timeline.missing(lost)
    return (span - missing) * 100.0 / span - round(100 * requirement.duty_cycle, 10)


def compliance_rows(margins_pct: Floats, setup: MissionSetup) -> list[Row]:
    """A row for each requirement, from margins in the shape (missions, requirements)."""
    estimator, rows = Estimator(setup.is_monte_carlo), []
    for requirement, margin in zip(setup.all_requirements, margins_pct.T, strict=True):
        median, risk = estimator.median(margin), estimator.probability(margin < 0)
        confidence = round(100 * (requirement.confidence or 0), 10)
        verdict = decide(median, 0.0, risk, confidence, len(margin))
        achieved = 100 * (requirement.duty_cycle or requirement.share or 0) + median.value
        if requirement.longest_gap is not None:
            achieved = (requirement.longest_gap - median.value / 100 * setup.record.duration) / DAY
        rows.append(
            {
                "requirement": requirement.name,
                "p_met": Estimate(1 - risk.value, 1 - risk.high, 1 - risk.low),
                "verdict": verdict.outcome,
                "is_met": verdict.met,
                "statement": _describe(requirement),
                "confidence_pct": confidence or 50.0,
                "median_achieved": achieved,
                "unit": "%" if requirement.longest_gap is None else "d",
            }
        )
    return rows


def _describe(requirement: NamedRequirement) -> str:
    """A requirement in words, such as "duty cycle of 90% with 4 links"."""
    links, window = requirement.links, requirement.window
    if requirement.latency is not None:
        share = 100 * (requirement.share or 0)
        return f"{share:.10g}% of the data on the ground within {format_time(requirement.latency)}"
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
