"""gaptdi fit"""

import click

import gaptdi
from gaptdi.base.units import format_time
from gaptdi.cli.display import Column, Row, View, figure, missions, number, text, title
from gaptdi.cli.flow import StudyCommand

HELP = """Turn an outage log into a scenario, or into a forecast.

It writes scenario.yaml, and sets the log beside missions drawn from that.

\b
Examples:
  gaptdi fit log.csv --duration 2yr --out fitted --plot
  gaptdi fit log.csv --duration 2yr --until 1yr
  gaptdi fit log.csv --duration 400d --prior plan.yaml --out now
"""

_STATISTICS = {
    "duty_cycle_pct": "Duty cycle, %",
    "gaps": "Gaps",
    "longest_gap_hours": "Longest gap, h",
}


def _rate(rate: float | None) -> str:
    return number(rate, ",.0f" if rate and rate >= 999.5 else ".3g")


def _interval(row: Row) -> str:
    low, high = (_rate(row[f"rate_per_year_ci_{side}"]) for side in ("low", "high"))
    return "-" if low == high else f"{low} to {high}"


def _mean_duration(row: Row) -> str:
    mean = row["mean_duration_s"]
    return "-" if mean is None or row["duration_law"] == "permanent" else format_time(mean)


def _sources(rows: list[Row]) -> View:
    columns = [
        text("Source", "source"),
        figure("Events", "events", ",d"),
        Column("Pattern", lambda row: row["pattern"]),
        Column("Rate\na year", lambda row: _rate(row["rate_per_year"])),
        Column("95%\ninterval", _interval),
    ]
    if any(row["duration_scale"] is None for row in rows):
        columns.insert(3, Column("Prior\nrate", lambda row: _rate(row["prior_rate_per_year"])))
        note = "Rates that were laws have learnt from the log. All else is as in the prior."
        return View("Sources", columns, rows, note)
    columns += [
        Column("Duration\nlaw", lambda row: row["duration_law"]),
        Column("Mean\nduration", _mean_duration),
    ]
    note = "Rates count only the time outside gaps. A schedule's rate counts all the time."
    return View("Sources", columns, rows, note)


def _statistic(header: str, name: str) -> Column:
    return Column(
        header, lambda row: number(row[name], ",.0f" if row["statistic"] == "gaps" else ",.2f")
    )


def _views(result: "gaptdi.Result") -> list[View]:
    rows = result.rows("check")
    columns = [
        text("Part", "part"),
        Column("Statistic", lambda row: _STATISTICS[row["statistic"]], is_text=True),
        _statistic("Log", "observed"),
        _statistic("5%", "p05"),
        _statistic("Median", "median"),
        _statistic("95%", "p95"),
        Column("Within", lambda row: "yes" if row["within"] else "NO"),
    ]
    outside = sum(not row["within"] for row in rows)
    note = "Each figure of the log lies within the range of nine missions in ten."
    if outside:
        note = (
            f"The log lies outside the range in {outside} of {len(rows)} figures. A right "
            "scenario misses up to one in ten by chance."
        )
    heading = title("The log beside the scenario", missions(rows))
    return [_sources(result.rows()), View(heading, columns, rows, note)]


command = StudyCommand(
    "fit",
    job="decide",
    help=HELP,
    views=_views,
    source=lambda: [click.Argument(["log"], type=click.Path(readable=False))],
    opener=lambda options: options.pop("log"),
)
