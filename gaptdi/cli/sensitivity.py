"""gaptdi sensitivity"""

import math

import gaptdi
from gaptdi.base.units import format_time
from gaptdi.cli.display import Column, Row, View, estimate, missions, settings, text, title
from gaptdi.cli.flow import StudyCommand
from gaptdi.cli.source import one_scenario_parameters, take_one_scenario

HELP = """Find which unknown is worth measuring.

The variance of the duty cycle is shared among the rates that follow a law, the
uncertain factors, and chance.

\b
Examples:
  gaptdi sensitivity --config operations
  gaptdi sensitivity --config operations --realizations 2000 --plot shares.png
"""


def _value(header: str, end: str) -> Column:
    def cell(row: Row) -> str:
        value, unit = row[f"value_at_{end}"], row["unit"]
        return format_time(value) if unit == "s" else f"{value:.3g} {unit}".strip()

    return Column(header, cell)


def _shares_note(rows: list[Row]) -> str:
    if not any(row["total"] > 0 for row in rows):
        return "The missions do not differ, so there is no variance to share."
    return (
        "Alone is the share of the duty cycle's variance that knowing an input would remove. "
        "Total adds what it does together with the others. The total of chance is what no "
        "measurement can remove."
    )


def _views(result: "gaptdi.Result") -> list[View]:
    from gaptdi.measures.requirement import miss_in_words

    rows = result.rows()
    shared_part, varying = settings(rows)
    names = [text("Input", "input"), *varying]
    shares = [
        estimate("Alone %", "first_order", ".1f", 100),
        estimate("Total %", "total", ".1f", 100),
    ]
    heading = title("Shares of the variance", shared_part, missions(rows))
    views = [View(heading, [*names, *shares], rows, _shares_note(rows))]
    unknowns = [row for row in rows if not math.isnan(row["value_at_p05"])]
    if unknowns:
        ends = [
            _value("Low", "p05"),
            estimate("Miss %", "p_below_requirement_at_p05", ".1f", 100),
            _value("High", "p95"),
            estimate("Miss %", "p_below_requirement_at_p95", ".1f", 100),
        ]
        note = (
            f"The chance that a mission keeps {miss_in_words(rows[0])}, if an unknown is at its "
            "5th percentile (low) or at its 95th (high), and the others are drawn as usual."
        )
        views.append(View("If an unknown turns out low or high", [*names, *ends], unknowns, note))
    return views


command = StudyCommand(
    "sensitivity",
    job="decide",
    help=HELP,
    views=_views,
    source=one_scenario_parameters,
    opener=lambda options: take_one_scenario(options, "sensitivity"),
)
