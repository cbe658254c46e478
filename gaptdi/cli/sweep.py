"""gaptdi sweep"""

import gaptdi
from gaptdi.base.text import short_key
from gaptdi.base.units import format_time
from gaptdi.cli.augment import lost_column
from gaptdi.cli.by_signal import view_of_sweep
from gaptdi.cli.conclusions import best_point
from gaptdi.cli.display import (
    SETTING,
    Column,
    Row,
    View,
    estimate,
    figure,
    missions,
    settings,
    text,
    title,
)
from gaptdi.cli.flow import StudyCommand

HELP = """Compare a grid of scenarios and TDI settings.

All points share their random numbers, so their differences are much sharper than their values.

\b
Examples:
  gaptdi sweep --config baseline --vary order=21,31,45
  gaptdi sweep --config baseline --vary order=21,45 --tone 3mHz
  gaptdi sweep --config baseline --taper 1h --vary planned.short.every=8h,1d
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
    of_segments = _views_of_segments(rows, varied)
    if "signal" in rows[0]:
        return [view_of_sweep(rows, varied, shared_part), *of_segments]
    columns = [
        *varied,
        figure("Median after\nTDI, %", "median_tdi_duty_cycle_pct", ".3f"),
        estimate("Mean change\n% points", "mean_difference_tdi_duty_cycle_pct", "+.3f"),
        lost_column(rows, ".3f"),
        figure("Below the\nreq. %", "p_below_requirement", ".1f", 100),
    ]
    note = "The change is from the first point; ± spans the 95% interval.\n" + best_point(
        rows, varied, "mean_difference_tdi_duty_cycle_pct"
    )
    return [View(title("All gaps", shared_part, missions(rows)), columns, rows, note), *of_segments]


def _views_of_segments(rows: list[Row], varied: list[Column]) -> list[View]:
    if "median_usable_duty_cycle_pct" not in rows[0]:
        return []
    # Each signal has a row, and the segments are the same in all of them.
    points = {tuple(column.cell(row) for column in varied): row for row in rows}
    columns = [
        *varied,
        figure("Usable\n%", "median_usable_duty_cycle_pct", ".2f"),
        estimate("Change\n% points", "mean_difference_usable_duty_cycle_pct", "+.2f"),
        figure("Longest\nh", "median_longest_segment_hours", ".4g"),
        figure("Window\nhit, %", "p_window_hit", ".1f", 100),
    ]
    first = rows[0]
    taper = first["segment_taper_s" if "signal" in first else "taper_s"]
    note = (
        f"Usable: segments of {format_time(first['min_length_s'])} or more, less "
        f"{format_time(taper)} at each end. Window hit: the chance that "
        f"{format_time(first['window_s'])}, placed at random, meets a gap."
    )
    return [View("Clean segments", columns, list(points.values()), note)]


command = StudyCommand("sweep", job="decide", help=HELP, views=_views, check=True)
