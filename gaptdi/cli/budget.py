"""gaptdi budget"""

import gaptdi
from gaptdi.cli.display import Column, Row, View, figure, missions, number, settings, text, title
from gaptdi.cli.flow import StudyCommand
from gaptdi.cli.simulate import required

HELP = """Find the most that a source may cost.

That is its largest rate or duration at which the requirement still holds.

\b
Examples:
  gaptdi budget --config baseline --vary unplanned.payload.duration
  gaptdi budget --config baseline --vary planned.short.rate_per_year \\
    --confidence 90%
"""


def _limit(row: Row) -> str:
    return f"{row['limit']:.4g}" if row["outcome"] == "found" else str(row["outcome"])


def _interval(row: Row) -> str:
    bounds = (number(row[f"limit_ci_{side}"], ".4g") for side in ("low", "high"))
    return " to ".join(bounds) if row["outcome"] == "found" else "-"


def _views(result: "gaptdi.Result") -> list[View]:
    rows = result.rows()
    shared_part, varying = settings(rows)
    columns = [
        text("Key", "key"),
        *varying,
        figure("Now", "present", ".4g"),
        Column("Limit", _limit),
        Column("95% interval", _interval),
        text("Unit", "unit"),
    ]
    first, note = rows[0], "No key has a limit within the range that was searched."
    if any(row["outcome"] == "found" for row in rows):
        note = (
            f"At the limit, {first['confidence_pct']:g}% of the missions drawn keep "
            f"{required(first)}. Each limit holds alone, with the other keys unchanged."
        )
    return [View(title("Budget", shared_part, missions(rows)), columns, rows, note)]


command = StudyCommand("budget", job="decide", help=HELP, views=_views)
