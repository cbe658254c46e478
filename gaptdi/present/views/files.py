"""The terminal's tables for the commands that deal in files: export, apply, repair, scenarios."""

from gaptdi.core.tables import Row
from gaptdi.present.views.columns import Column, View, number_column, text_column

_MASK_COLUMNS = (
    text_column("Format", "format"),
    text_column("Variable", "variable"),
    number_column("Step, s", "dt_s", "g"),
    number_column("Samples", "samples", ",d"),
    number_column("Gaps", "gaps", ",d"),
    number_column("Duty cycle, %", "duty_cycle_pct", ".3f"),
)


def export_view(rows: list[Row]) -> View:
    """Describe each series of the mask that was written."""
    caption = "The duty cycle is the share of the samples that no gap touches."
    if "mean_share_pct" in rows[0]:
        shares = ", ".join(f"{row['mean_share_pct']:.3f}%" for row in rows)
        caption += f" The mean of the shares in the file is {shares}."
    return View(rows[0]["file"], _MASK_COLUMNS, rows, caption)


def apply_view(rows: list[Row]) -> View:
    """Describe the gaps that were put into each series of the copy."""
    caption = "These gaps were put into the copy. Any that the data had are still there."
    return View(rows[0]["file"], _MASK_COLUMNS, rows, caption)


def repair_view(rows: list[Row]) -> View:
    """List the gaps of the data, and how each fared."""
    columns = [
        number_column("Start, s", "start_s", ".12g"),
        Column("Length, s", lambda row: f"{row['end_s'] - row['start_s']:.6g}"),
        text_column("Channels", "channels"),
        Column("Repaired", lambda row: f"no: {row['reason']}" if row["reason"] else "yes", True),
        number_column("Residual", "residual", ".3g"),
    ]
    caption = "The residual is the whitened noise of TDI at the gap, over that of clean data."
    return View("Gaps", columns, rows, caption if rows else "The beatnotes have no gaps.")


def scenarios_view(rows: list[Row]) -> View:
    """List the shipped scenarios."""
    columns = [text_column("Name", "name"), text_column("What it is", "description")]
    caption = "Give a name to --config, or print the scenario with: gaptdi scenarios NAME"
    return View("Shipped scenarios", columns, rows, caption)
