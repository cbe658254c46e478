"""gaptdi simulate"""

import gaptdi
from gaptdi.base.errors import InputError
from gaptdi.cli.display import Column, Row, View, estimate, figure, missions, text, title
from gaptdi.cli.flow import StudyCommand
from gaptdi.cli.options import Options
from gaptdi.cli.source import scenario_parameters, take_source

HELP = """Draw the missions of a scenario, and write a run folder.

The scenario may also be given as SOURCE.

\b
Examples:
  gaptdi simulate --config planned.yaml
  gaptdi simulate --config baseline --realizations 5000 --seed 7
  gaptdi simulate --config baseline --set planned.short.duration=50s
"""


def risk_column() -> Column:
    def cell(row: Row) -> str:
        risk, low, high = (
            100 * row[f"p_below_requirement{end}"] for end in ("", "_ci_low", "_ci_high")
        )
        return (
            f"{risk:.2g} ({low:.2g}-{high:.2g})"
            if risk < 1
            else f"{risk:.1f} ({low:.1f}-{high:.1f})"
        )

    return Column("Below the\nreq. %", cell)


def risk_note(rows: list[Row]) -> str:
    required = f"The requirement is {rows[0]['requirement_pct']:g}%."
    return f"{required} Medians; ± and ( ) give 95% intervals." if missions(rows) else required


def protected_columns(rows: list[Row]) -> list[Column]:
    if "mean_protected_hours" not in rows[0]:
        return []
    return [
        figure("Protected\nh", "mean_protected_hours", ".0f"),
        estimate("Lost in\nthose, h", "mean_protected_missing_hours", ".1f"),
    ]


def _views(result: "gaptdi.Result") -> list[View]:
    rows = result.rows()
    gap_type = text("Gap type", "gap_type")
    columns = [
        gap_type,
        figure("Gaps", "median_gaps", ",.0f"),
        figure("Missing\nh", "median_missing_hours", ",.2f"),
        estimate("Duty cycle\n%", "median_duty_cycle_pct", ".3f"),
    ]
    if missions(rows):
        columns += [figure("Std\n%", "std_duty_cycle_pct", ".2f"), risk_column()]
    views = [View(title("Telemetry", missions(rows)), columns, rows, risk_note(rows))]
    if protected := protected_columns(rows):
        views.append(View("Protected windows, on average", [gap_type, *protected], rows))
    return views


def _take_scenario(options: Options) -> object:
    if not options["config"]:  # as the other commands take a scenario either way
        if options["source"] is None:
            raise InputError(
                '--config is missing. Name a scenario file, or one from "gaptdi scenarios".'
            )
        options["config"] = [options.pop("source")]
    return take_source(options)


command = StudyCommand(
    "simulate",
    job="simulate",
    help=HELP,
    views=_views,
    source=scenario_parameters,
    opener=_take_scenario,
    check=True,
)
