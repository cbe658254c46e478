"""gaptdi impact"""

import gaptdi
from gaptdi.cli.by_signal import signal_columns, signal_name
from gaptdi.cli.display import View, estimate, figure, missions, settings, title
from gaptdi.cli.flow import StudyCommand

HELP = """Show how much of a signal's SNR the gaps leave.

With no signal named it takes five tones and three mergers.

\b
Examples:
  gaptdi impact --config baseline --plot impact.png
  gaptdi impact --config baseline --tone 1mHz --fourier-taper 0s,5min,best
  gaptdi impact outages.csv --signal mine.csv --merger-at 30d
"""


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
    return [View(title("SNR kept", shared_part, missions(rows)), columns, rows, "\n".join(notes))]


command = StudyCommand("impact", job="analyse", help=HELP, views=_views)
