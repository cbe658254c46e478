"""gaptdi simulate"""

import gaptdi
from gaptdi.base.errors import InputError
from gaptdi.base.units import format_time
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
PROTECTED_NOTE = "Planned gaps keep out of protected windows where they can. Others cannot."


def risk_column() -> Column:
    """The share of missions below the requirement, with its interval."""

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


def required(row: Row) -> str:
    """The duty cycle that a mission must keep, in words."""
    window = row.get("requirement_window_s")
    return f"{row['requirement_pct']:g}%" + (f" in every {format_time(window)}" if window else "")


def risk_note(rows: list[Row], duty: str) -> str:
    """What the table says of the requirement. Its duty cycle goes by the name `duty`."""
    from gaptdi.measures.requirement import verdict_on

    verdict, confidence = verdict_on(rows, duty), rows[0].get("requirement_confidence_pct")
    drawn = missions(rows)
    who = f", for {confidence:g}% of missions" if confidence else ""
    outcome = "met" if verdict.met else "missed"
    if drawn and not confidence:
        outcome += " by the median mission"
    if drawn and verdict.doubt:
        outcome += ", but more missions might say otherwise"
    note = f"The requirement is {required(rows[0])}{who}. It is {outcome}."
    return f"{note}\nFigures are medians; ± and ( ) give 95% intervals." if drawn else note


def window_columns(rows: list[Row]) -> list[Column]:
    """The worst window, if the requirement has a window."""
    if "median_worst_window_pct" not in rows[0]:
        return []
    return [estimate("Worst\nwindow, %", "median_worst_window_pct", ".2f")]


def protected_columns(rows: list[Row]) -> list[Column]:
    """The time in protected windows, if there are any."""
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
        spread = [figure("Std\n%", "std_duty_cycle_pct", ".2f")]
        columns += [*(window_columns(rows) or spread), risk_column()]
    else:
        columns += window_columns(rows)
    note = risk_note(rows, "duty_cycle_pct")
    views = [View(title("Telemetry", missions(rows)), columns, rows, note)]
    if protected_columns(rows):
        columns = [gap_type, *protected_columns(rows)]
        views.append(View("Protected windows, on average", columns, rows, PROTECTED_NOTE))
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
