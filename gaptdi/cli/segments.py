"""gaptdi segments"""

import gaptdi
from gaptdi.base.units import format_time
from gaptdi.cli.display import Column, View, estimate, figure, missions, settings, text, title
from gaptdi.cli.flow import StudyCommand

HELP = """Show what is left to analyse: the clean stretches.

\b
Examples:
  gaptdi segments --config baseline --min-length 3h
  gaptdi segments --taper 1h --window 1d
  gaptdi segments gaps.csv --duration 1d --variable telemetry
"""


def _views(result: "gaptdi.Result") -> list[View]:
    rows, years = result.rows(), result.rows("years")
    shared_part, varying = settings(rows)
    labels, first = [text("Gap type", "gap_type"), *varying], rows[0]
    pieces = [
        figure("Duty cycle\n%", "median_duty_cycle_pct", ".2f"),
        estimate("Usable\n%", "median_usable_duty_cycle_pct", ".2f"),
        figure("Count", "median_segments", ",.0f"),
        figure("Median\nh", "median_segment_hours", ".4g"),
        figure("Longest\nh", "median_longest_segment_hours", ".4g"),
    ]
    window = [
        estimate("Meets a gap\n%", "p_window_hit", ".2f", 100),
        estimate("Lost\n%", "mean_window_lost_pct", ".2f"),
        estimate("Lost if it\ndoes, %", "mean_window_lost_if_hit_pct", ".2f"),
    ]
    count = len(years) // len(rows)
    for number, row in enumerate(rows):
        own = years[number * count : (number + 1) * count]
        row |= {f"year {each['year']}": each["median_duty_cycle_pct"] for each in own}
    by_year: list[Column] = [
        figure(str(n), f"year {n}", ".2f") for n in range(1, min(count, 6) + 1)
    ]
    by_year.append(estimate("Worst", "median_worst_year_duty_cycle_pct", ".2f"))
    usable = "All the clean time counts as usable, unless you give --min-length or --taper."
    if first["min_length_s"] or first["taper_s"]:
        usable = (
            f"Usable: segments of {format_time(first['min_length_s'])} or more, less "
            f"{format_time(first['taper_s'])} at each end."
        )
    every, lead = next(row for row in rows if row["gap_type"] == "all"), "With all gaps"
    lead += f", in {varying[0].cell(every)}," if varying else ""
    usable += (
        f"\n{lead} the longest clean stretch lasts {every['median_longest_segment_hours']:.4g} h"
        f"{' in the median mission' if missions(rows) else ''}."
    )
    hit = (
        f"{lead} a signal that lasts {format_time(first['window_s'])} meets one "
        f"{100 * every['p_window_hit']:.3g}% of the time, and on average loses "
        f"{every['mean_window_lost_pct']:.3g}% of its length."
    )
    return [
        View(title("Clean segments", shared_part, missions(rows)), labels + pieces, rows, usable),
        View(
            f"A window of {format_time(first['window_s'])}, placed at random",
            labels + window,
            rows,
            hit,
        ),
        View(
            "Duty cycle of each mission year, %",
            labels + by_year,
            rows,
            "Worst is each mission's worst year."
            + (" years.csv has them all." if count > 6 else ""),
        ),
    ]


command = StudyCommand("segments", job="analyse", help=HELP, views=_views)
