"""The duty cycle set against the requirement: the columns that say so, and the verdict."""

from collections.abc import Iterable

from gaptdi.core.gaps import Floats
from gaptdi.core.mission import Outline
from gaptdi.core.tables import Row
from gaptdi.stats.estimator import Estimator


def duty_columns(name: str, duty: Floats, outline: Outline) -> Row:
    """The summary of the missions' duty cycles, in percent, which go by `name`."""
    estimator = Estimator(outline.drawn)
    return {
        **estimator.spread(name, duty),
        **estimator.median(f"median_{name}", duty),
        "requirement_pct": outline.requirement_pct,
        **estimator.probability("p_below_requirement", duty < outline.requirement_pct),
    }


def is_met(summary: Iterable[Row], name: str = "tdi_duty_cycle_pct") -> bool:
    """The verdict on a summary: whether each row for all gaps together meets the requirement."""
    rows = [row for row in summary if row["gap_type"] == "all"]
    return all(row[f"median_{name}"] >= row["requirement_pct"] for row in rows)
