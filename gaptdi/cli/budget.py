"""gaptdi budget"""

from gaptdi.cli import flow
from gaptdi.cli import options as shared
from gaptdi.cli.display import Column, Row, View, figure, missions, number, settings, text, title


def _limit(row: Row) -> str:
    return f"{row['limit']:.4g}" if row["outcome"] == "found" else str(row["outcome"])


def _interval(row: Row) -> str:
    bounds = (number(row[f"limit_ci_{side}"], ".4g") for side in ("low", "high"))
    return " to ".join(bounds) if row["outcome"] == "found" else "-"


def _views(rows: list[Row]) -> list[View]:
    shared_part, varying = settings(rows)
    columns = [
        text("Key", "key"),
        *varying,
        figure("Now", "present", ".4g"),
        Column("Limit", _limit),
        Column("95% interval", _interval),
        text("Unit", "unit"),
    ]
    note = (
        f"At the limit, {rows[0]['confidence_pct']:g}% of missions keep a duty cycle of "
        f"{rows[0]['requirement_pct']:g}%."
    )
    note *= any(row["outcome"] == "found" for row in rows)
    return [View(title("Budget", shared_part, missions(rows)), columns, rows, note)]


@flow.command(
    "budget",
    shared.ARGUMENT,
    shared.SCENARIO,
    shared.option(
        "--vary",
        "KEY",
        "The rate or duration of a source. May be repeated: each is varied alone.",
        multiple=True,
        required=True,
    ),
    shared.option(
        "--confidence",
        "PERCENT",
        "The share of missions that must meet the requirement. Default: 95%.",
        default="95%",
    ),
    shared.TDI,
    shared.WORKERS,
    shared.OUT,
)
def command(options: shared.Options) -> None:
    """Find the most that a source may cost.

    That is its largest rate or duration at which the requirement still holds.

    \b
    Examples:
      gaptdi budget --config baseline --vary unplanned.payload.duration
      gaptdi budget --config baseline --vary planned.short.rate_per_year \\
        --confidence 90%
    """
    from gaptdi import budget

    flow.study(options, budget, _views)
