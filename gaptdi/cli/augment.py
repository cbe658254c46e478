"""gaptdi augment"""

import gaptdi
from gaptdi.cli.display import Column, Row, View, estimate, figure, missions, settings, text, title
from gaptdi.cli.flow import StudyCommand
from gaptdi.cli.simulate import (
    PROTECTED_NOTE,
    protected_columns,
    risk_column,
    risk_note,
    window_columns,
)

HELP = """Take a run, or a file of gaps, through TDI.

SOURCE is a run folder, a file of gaps, or - for standard input. By default it is the newest
run under results/. With --config, the scenario is simulated first.

\b
Examples:
  gaptdi augment --order 45
  gaptdi augment --config baseline --order 31,45 --variable X2,alpha2
  gaptdi augment gaps.csv --duration 1d --orbits keplerian
"""


def lost_column(rows: list[Row], spec: str = ".4f") -> Column:
    """In days, unless that would show little but zeros."""
    if max(abs(row["median_data_lost_days"]) for row in rows) < 0.05:
        return figure("Lost to\nTDI, s", "median_data_lost_days", ",.2f", 86400)
    return figure("Lost to\nTDI, d", "median_data_lost_days", spec)


def _further_note(row: Row) -> str:
    meanings = {
        "median_worst_window_pct": "The requirement is judged on each mission's worst window.",
        "median_filled_gaps": "Filled gaps count as good data.",
        "median_any_michelson_duty_cycle_pct": (
            "X, Y and Z is the time with all three Michelson variables; X, Y or Z, with any."
        ),
        "mean_protected_hours": PROTECTED_NOTE,
    }
    return "\n".join(sentence for column, sentence in meanings.items() if column in row)


def views(result: "gaptdi.Result") -> list[View]:
    """The duty cycles after TDI, and the further figures that there are."""
    rows = result.rows()
    shared_part, varying = settings(rows)
    labels = [text("Gap type", "gap_type"), *varying]
    columns = [
        figure("Telemetry\n%", "median_telemetry_duty_cycle_pct", ".3f"),
        estimate("After TDI\n%", "median_tdi_duty_cycle_pct", ".3f"),
        lost_column(rows),
    ]
    if missions(rows):
        spread = [] if varying else [figure("Std\n%", "std_tdi_duty_cycle_pct", ".2f")]
        columns += [*spread, risk_column()]
    further = {
        "median_filled_gaps": ("Gaps\nfilled", ",.0f"),
        "median_all_michelson_duty_cycle_pct": ("X, Y and Z\n%", ".3f"),
        "median_any_michelson_duty_cycle_pct": ("X, Y or Z\n%", ".3f"),
    }
    more = [
        figure(header, name, spec) for name, (header, spec) in further.items() if name in rows[0]
    ]
    more = [*window_columns(rows), *more, *protected_columns(rows)]
    heading = title("Duty cycle", shared_part, missions(rows))
    note = risk_note(rows, "tdi_duty_cycle_pct")
    if any(row["median_data_lost_days"] < 0 for row in rows):
        note += "\nA negative loss: a failed channel is not read, or gaps were filled."
    first = View(heading, labels + columns, rows, note)
    return (
        [first, View("Further figures", labels + more, rows, _further_note(rows[0]))]
        if more
        else [first]
    )


command = StudyCommand("augment", job="simulate", help=HELP, views=views, check=True)
