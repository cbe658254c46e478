"""gaptdi causes"""

import itertools

import gaptdi
from gaptdi.cli.by_signal import views_of_causes
from gaptdi.cli.conclusions import costliest
from gaptdi.cli.display import Row, View, estimate, figure, missions, settings, text, title
from gaptdi.cli.flow import StudyCommand

HELP = """Show what each source of gaps costs.

\b
Examples:
  gaptdi causes --config baseline
  gaptdi causes --config baseline --merger 1e6
  gaptdi causes outages.csv --duration 90d
"""


def _views(result: "gaptdi.Result") -> list[View]:
    summary = result.rows()
    if summary and "signal" in summary[0]:
        return views_of_causes(summary)
    views = [_view(summary, "Mean cost", is_tied=_is_tied(result))]
    if "log_causes" in result.table_names:
        for name, rows in itertools.groupby(result.rows("log_causes"), lambda row: row["log"]):
            views.append(_view(list(rows), f"The log of {name} by itself: cost", is_tied=False))
    return views


def _is_tied(result: "gaptdi.Result") -> bool:
    return bool(result.scenario and result.scenario.dependencies.with_dependants)


def _view(rows: list[Row], heading: str, *, is_tied: bool) -> View:
    shared_part, varying = settings(rows)
    small = max((row["mean_downtime_days"] for row in rows), default=0) < 0.5
    unit, scale = ("s", 86400) if small else ("days", 1)
    sources = {(row["source"], row["gap_type"]) for row in rows}
    namesakes = len(dict(sources)) < len(sources)
    columns = [
        *([text("Type", "gap_type")] if namesakes else []),
        text("Source", "source"),
        *varying,
        figure("Events", "mean_events", ",.1f" if missions(rows) else ",.0f"),
        figure("Own\ndowntime", "mean_downtime_days", ".2f", scale),
        figure("TDI\nadds", "mean_data_lost_days", ".2f" if small else ".3f", scale),
        figure("Overlap", "mean_overlap_days", ".2f", scale),
        estimate("Regained\nif gone", "mean_days_regained", ".2f", scale),
    ]
    if missions(rows):
        columns.append(figure("Scatter\n%", "scatter_share_pct", "z.1f"))
    note = "Regained = downtime + TDI - overlap: time that another source also takes stays lost."
    if is_tied:
        note = (
            "Regained is from the missions drawn again without the source, so it includes what "
            "that triggers, delays or prevents. The other columns are of its own outages."
        )
    if missions(rows):
        note += " Scatter: its share of the difference between one mission and another."
    if rows and not varying:
        note += "\n" + costliest(rows, "mean_days_regained")
    if not missions(rows):  # a log's causes come in no useful order
        rows = sorted(rows, key=lambda row: -row["mean_days_regained"])
    return View(title(f"{heading} in {unit}", shared_part, missions(rows)), columns, rows, note)


command = StudyCommand("causes", job="decide", help=HELP, views=_views)
