"""gaptdi budget"""

import math

import gaptdi
from gaptdi.cli.display import Column, Row, View, missions, settings, text, title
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


def _number(value: float) -> str:
    from gaptdi.studies.common.budget_keys import readable_number

    return "-" if math.isnan(value) else readable_number(value)


def _if_found(header: str, name: str) -> Column:
    return Column(
        header, lambda row: _number(row[name]) if row["outcome"] == "found" else row["outcome"]
    )


def _interval(name: str) -> Column:
    def cell(row: Row) -> str:
        low, high = (row[f"{name}_ci_{side}"] for side in ("low", "high"))
        return f"{_number(low)} to {_number(high)}" if row["outcome"] == "found" else "-"

    return Column("95% interval", cell)


def _without_a_limit(row: Row) -> str:
    """What the missions show of a key for which no limit was found."""
    key, unit, end = row["key"], row["unit"], row["searched_to"]
    if row["outcome"] == "no value meets it":
        return f"No value of {key} meets the requirement in {row['confidence_pct']:g}% of missions."
    if row["outcome"] == "every value meets it":
        return f"{key} meets the requirement as far as the search went, {_number(end)} {unit}."
    for way, bound in (("up", row["limit_ci_low"]), ("down", row["limit_ci_high"])):
        if 0 < bound < math.inf and (bound < end if way == "up" else bound > end):
            return f"{key} is shown to meet the requirement only {way} to {_number(bound)} {unit}."
    return f"No value of {key} is shown to meet the requirement, or to miss it."


def _views(result: "gaptdi.Result") -> list[View]:
    from gaptdi.studies.common.budget_keys import in_readable_unit

    rows = [in_readable_unit(row) for row in result.rows()]
    shared_part, varying = settings(rows)
    heading, first = title("Budget", shared_part, missions(rows)), rows[0]
    columns = [text("Key", "key"), *varying, Column("Now", lambda row: _number(row["present"]))]
    columns.append(_if_found("Limit", "limit"))
    found = [row for row in rows if row["outcome"] == "found"]
    share = f"{first['confidence_pct']:g}%"
    if "factor" not in first:
        note = (
            f"At the limit, {share} of the missions drawn keep {required(first)}. "
            "Each limit holds alone, with the other keys unchanged."
        )
        columns += [_interval("limit"), text("Unit", "unit")]
        notes = [note] if found else []
        if any(row["limit_ci_low"] == 0 or math.isinf(row["limit_ci_high"]) for row in found):
            notes.append("Where an interval reaches 0 or inf, do not rely on the limit.")
        for row in rows:
            if row["outcome"] != "found":
                setting = "".join(f"{column.cell(row)}: " for column in varying)
                notes.append(setting + _without_a_limit(row))
        return [View(heading, columns, rows, "\n".join(notes))]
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
