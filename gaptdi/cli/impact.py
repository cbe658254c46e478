"""gaptdi impact"""

import gaptdi
from gaptdi.base.units import format_time
from gaptdi.cli.by_signal import signal_columns, signal_name
from gaptdi.cli.conclusions import ConcludingCommand
from gaptdi.cli.display import SETTING, Row, View, estimate, figure, missions, settings, title

HELP = """Show how much of a signal's SNR the gaps leave.

With no signal named it takes five tones and three mergers.

\b
Examples:
  gaptdi impact --config baseline --plot impact.png
  gaptdi impact --config baseline --tone 1mHz --fourier-taper 0s,5min,best
  gaptdi impact outages.csv --signal mine.csv --merger-at 30d
"""


def _on_tapers(rows: list[Row]) -> list[str]:
    """A sentence that names each tone's best taper in the first setting, if there was a choice."""
    tones: dict[str, list[Row]] = {}
    for row in rows:
        if row.get("taper_s") is not None and all(row[key] == rows[0][key] for key in SETTING):
            tones.setdefault(row["signal"], []).append(row)
    if "best_taper" in rows[0]:
        opening = "The best taper that was found"
        best = [row for own in tones.values() for row in own if row["best_taper"]]
    else:
        opening = "The best of these tapers"
        choices = (own for own in tones.values() if len(own) > 1)
        best = [max(own, key=lambda row: row["mean_snr_kept_pct"]) for own in choices]
    named = ", ".join(f"{format_time(row['taper_s'])} for {row['signal']}" for row in best)
    setting = settings(rows[:1])[0] if settings(rows)[1] else ""
    return [f"{opening}{f' for {setting}' if setting else ''} is {named}."] if best else []


def _views(result: "gaptdi.Result") -> list[View]:
    rows = result.rows()
    shared_part, varying = settings(rows)
    columns = [
        *signal_columns(rows),
        *varying,
        estimate("Median\n%", "median_snr_kept_pct", ".2f"),
        estimate("Mean\n%", "mean_snr_kept_pct", ".1f"),
        figure("Worst 5%\nkeep under", "p05_snr_kept_pct", ".2f"),
        figure("Lose\nhalf, %", "p_lose_half", ".1f", 100),
    ]
    notes = []
    if "noise_ratio" in rows[0]:
        columns.append(figure("Noise\nratio", "noise_ratio", ",.2f"))
        notes.append("Noise ratio: the noise power in the tone's bin over its true value.")
    if "median_network_snr_kept_pct" in rows[0]:
        columns.append(figure("X, Y, Z\nmedian %", "median_network_snr_kept_pct", ".2f"))
        notes.append("X, Y, Z: time with only some of the three counts half.")
    mergers = max(row["mergers"] or 0 for row in rows)
    if mergers and mergers != rows[0]["realizations"]:
        notes.append(f"A merger's figures are over {mergers:,} times of merging.")
    worst = min(rows, key=lambda row: row["mean_snr_kept_pct"])
    verdict = f"{signal_name(worst)} keeps {worst['mean_snr_kept_pct']:.1f}% of its SNR."
    notes.append(("The least, on average: " if len(rows) > 1 else "On average, ") + verdict)
    notes += _on_tapers(rows)
    return [View(title("SNR kept", shared_part, missions(rows)), columns, rows, "\n".join(notes))]


command = ConcludingCommand(
    "impact", job="analyse", help=HELP, views=_views, conclusions=_on_tapers
)
