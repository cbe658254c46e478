"""gaptdi causes"""

from gaptdi.cli import flow
from gaptdi.cli import options as shared
from gaptdi.cli.display import Row, View, estimate, figure, missions, settings, text, title


def _views(rows: list[Row]) -> list[View]:
    shared_part, varying = settings(rows)
    small = max((row["mean_downtime_days"] for row in rows), default=0) < 0.5
    unit, scale = ("s", 86400) if small else ("days", 1)
    sources = {(row["source"], row["gap_type"]) for row in rows}
    namesakes = len(dict(sources)) < len(sources)
    columns = [
        *[text("Type", "gap_type")] * namesakes,
        text("Source", "source"),
        *varying,
        figure("Events", "mean_events", ",.1f"),
        figure("Own\ndowntime", "mean_downtime_days", ".2f", scale),
        figure("TDI\nadds", "mean_data_lost_days", ".2f" if small else ".3f", scale),
        figure("Overlap", "mean_overlap_days", ".2f", scale),
        estimate("Regained\nif gone", "mean_days_regained", ".2f", scale),
    ]
    if missions(rows):
        columns.append(figure("Scatter\n%", "scatter_share_pct", "z.1f"))
    note = "Regained = downtime + TDI - overlap: time that another source also takes stays lost."
    return [View(title(f"Mean cost in {unit}", shared_part, missions(rows)), columns, rows, note)]


@flow.command("causes", shared.SOURCE, shared.TDI, shared.WORKERS, shared.OUT)
def command(options: shared.Options) -> None:
    """Show what each source of gaps costs.

    \b
    Examples:
      gaptdi causes --config baseline
      gaptdi causes outages.csv --duration 90d
    """
    from gaptdi import causes

    flow.study(options, causes, _views)
