"""gaptdi sweep"""

import gaptdi
from gaptdi.base.text import short_key
from gaptdi.cli.augment import lost_column
from gaptdi.cli.by_signal import view_of_sweep
from gaptdi.cli.display import SETTING, View, estimate, figure, missions, settings, text, title
from gaptdi.cli.flow import StudyCommand

HELP = """Compare a grid of scenarios and TDI settings.

All points share their random numbers, so their differences are much sharper than their values.

\b
Examples:
  gaptdi sweep --config baseline --vary order=21,31,45
  gaptdi sweep --config baseline --vary order=21,45 --tone 3mHz
  gaptdi sweep --config baseline --plot payload.png \\
    --vary unplanned.payload.duration=24h:96h:12h
"""


def _views(result: "gaptdi.Result") -> list[View]:
    rows = result.rows()
    keys = list(rows[0])[: list(rows[0]).index("gap_type")]
    rows = [row for row in rows if row["gap_type"] == "all"]
    shared_part, varying = settings(rows)
    own = [key for key in keys if key not in (*SETTING, "method")]
    varied = [*(text(short_key(key).replace(".", ".\n"), key) for key in own), *varying]
    if "signal" in rows[0]:
        return [view_of_sweep(rows, varied, shared_part)]
    columns = [
        *varied,
        figure("After TDI\n%", "median_tdi_duty_cycle_pct", ".3f"),
        estimate("Change\n% points", "mean_difference_tdi_duty_cycle_pct", "+.3f"),
        lost_column(rows, ".3f"),
        figure("Below the\nreq. %", "p_below_requirement", ".1f", 100),
    ]
    note = "Change: the mean difference from the first point; ± spans the 95% interval."
    return [View(title("All gaps", shared_part, missions(rows)), columns, rows, note)]


command = StudyCommand("sweep", job="decide", help=HELP, views=_views, check=True)
