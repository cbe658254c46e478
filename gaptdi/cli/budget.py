"""gaptdi budget"""

import gaptdi
from gaptdi.cli.display import Column, Row, View, figure, missions, number, settings, text, title
from gaptdi.cli.flow import StudyCommand
from gaptdi.cli.simulate import required, risk_column

HELP = """Find the most that a source may cost.

That is its largest rate or duration at which the requirement still holds. With --together, the
margin is shared out among several keys or subsystems, so that all the limits hold at once.

\b
Examples:
  gaptdi budget --config baseline --vary unplanned.payload.duration
  gaptdi budget --config baseline --vary planned.short.rate_per_year \\
    --confidence 90%
  gaptdi budget --config operations --together --vary platform --vary payload
"""
_NO_LIMIT = "No key has a limit within the range that was searched."


def _if_found(header: str, name: str) -> Column:
    return Column(
        header, lambda row: f"{row[name]:.4g}" if row["outcome"] == "found" else row["outcome"]
    )


def _interval(name: str) -> Column:
    def cell(row: Row) -> str:
        bounds = (number(row[f"{name}_ci_{side}"], ".4g") for side in ("low", "high"))
        return " to ".join(bounds) if row["outcome"] == "found" else "-"

    return Column("95% interval", cell)


def _views(result: "gaptdi.Result") -> list[View]:
    rows = result.rows()
    shared_part, varying = settings(rows)
    heading, first = title("Budget", shared_part, missions(rows)), rows[0]
    columns = [text("Key", "key"), *varying, figure("Now", "present", ".4g")]
    columns.append(_if_found("Limit", "limit"))
    found = [row for row in rows if row["outcome"] == "found"]
    share = f"{first['confidence_pct']:g}%"
    if "factor" not in first:
        note = (
            f"At the limit, {share} of the missions drawn keep {required(first)}. "
            "Each limit holds alone, with the other keys unchanged."
        )
        columns += [_interval("limit"), text("Unit", "unit")]
        return [View(heading, columns, rows, note if found else _NO_LIMIT)]
    columns.append(text("Unit", "unit"))
    if not found:
        return [View(heading, columns, rows, "No common factor was found.")]
    note = f"With all these limits set at once, {share} of missions or more keep {required(first)}."
    of_factor = [*varying, _if_found("Factor", "factor"), _interval("factor"), risk_column()]
    factors = [row for row in found if row["key"] == first["key"]]
    meaning = (
        "The factor is the safe end of its interval; a period or a life is divided by it. The "
        "share below the requirement is of fresh missions, with all the limits set."
    )
    return [
        View(heading, columns, rows, note),
        View("The common factor", of_factor, factors, meaning),
    ]


command = StudyCommand("budget", job="decide", help=HELP, views=_views)
