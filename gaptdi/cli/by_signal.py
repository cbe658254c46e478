"""How `causes` and `sweep` are shown when they are asked about signals."""

from collections.abc import Sequence

from gaptdi.base.units import format_time
from gaptdi.cli.conclusions import best_point, costliest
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


def signal_name(row: Row) -> str:
    """A row's signal, with its taper if it has one."""
    if row.get("taper_s") is None:
        return str(row["signal"])
    return f"{row['signal']} with a taper of {_taper(row)}"


def _taper(row: Row) -> str:
    if row["taper_s"] is None:
        return "-"
    return format_time(row["taper_s"]) + (" (best)" if row.get("best_taper") else "")


def signal_columns(rows: Sequence[Row]) -> list[Column]:
    """The columns that name a row's signal, and its taper if any has one."""
    taper = Column("Taper", _taper)
    return [text("Signal", "signal"), *([taper] if "taper_s" in rows[0] else [])]


def views_of_causes(rows: Sequence[Row]) -> list[View]:
    """For each signal and setting, the sources with the costliest first."""
    groups: dict[tuple[object, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault((signal_name(row), *(row[key] for key in SETTING)), []).append(row)
    columns = [
        text("Type", "gap_type"),
        text("Source", "source"),
        figure("Days regained\nif gone", "mean_days_regained", ".2f"),
        estimate("SNR regained\nif gone, % points", "mean_snr_regained_pct", "z.2f"),
    ]
    views = []
    for own in groups.values():
        own = sorted(own, key=lambda row: -row["mean_snr_regained_pct"])
        heading = title(f"Mean cost to {signal_name(own[0])}", settings(own)[0], missions(own))
        note = f"It keeps {own[0]['mean_snr_kept_pct']:.2f}% of its SNR on average. "
        views.append(View(heading, columns, own, note + costliest(own, "mean_snr_regained_pct")))
    return views


def view_of_sweep(rows: Sequence[Row], varied: Sequence[Column], shared_part: str) -> View:
    """The points of a sweep, signal by signal. `varied` are the columns that name a point."""
    order = list(dict.fromkeys(row["signal"] for row in rows))
    columns = [
        *signal_columns(rows),
        *varied,
        figure("Median\n%", "median_snr_kept_pct", ".2f"),
        figure("Mean\n%", "mean_snr_kept_pct", ".2f"),
        estimate("Change\n% points", "mean_difference_snr_kept_pct", "+.2f"),
        figure("Lose\nhalf, %", "p_lose_half", ".1f", 100),
    ]
    note = "Change: the mean difference from the first point; ± spans the 95% interval."
    if len(order) == 1 and len({row.get("taper_s") for row in rows}) == 1:
        note += "\n" + best_point(rows, varied, "mean_difference_snr_kept_pct")
    by_signal = sorted(rows, key=lambda row: order.index(row["signal"]))
    return View(title("SNR kept", shared_part, missions(rows)), columns, by_signal, note)
