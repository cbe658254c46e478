"""gaptdi export"""

import click

import gaptdi
from gaptdi.cli.display import Column, Row, View, figure, show_table, text
from gaptdi.cli.flow import Command
from gaptdi.cli.options import Options, parameters_of
from gaptdi.cli.source import named_parameters, take_named

HELP = """Write one mask in a format that another tool reads.

The mask is that of X2, unless --variable names other variables, channels such as sci_12, or
telemetry for no TDI. The gaps of several SOURCEs are united.

\b
Examples:
  gaptdi export --realization 7 --out x2.csv
  gaptdi export --variable telemetry --format gwpy --out gaps.h5
  gaptdi export --end 30d --step 5s --taper 10min --out window.npy
  gaptdi export baseline glitches.csv --variable X2,Y2,Z2 --out xyz.h5
"""


def mask_columns() -> list[Column]:
    """The columns that describe the mask of one series."""
    return [
        text("Format", "format"),
        text("Variable", "variable"),
        figure("Step, s", "dt_s", "g"),
        figure("Samples", "samples", ",d"),
        figure("Gaps", "gaps", ",d"),
        figure("Duty cycle, %", "duty_cycle_pct", ".3f"),
    ]


def _views(rows: list[Row]) -> list[View]:
    note = "The duty cycle is the share of the samples that no gap touches."
    if "mean_share_pct" in rows[0]:
        shares = ", ".join(f"{row['mean_share_pct']:.3f}%" for row in rows)
        note += f" The mean of the shares in the file is {shares}."
    return [View(rows[0]["file"], mask_columns(), rows, note)]


def _parameters() -> list[click.Parameter]:
    return [*named_parameters(), *parameters_of(gaptdi.export)]


def _run(options: Options) -> None:
    from gaptdi.studies.export import export_table

    named = take_named(options)
    show_table(export_table(named, **options), _views)


command = Command("export", job="files", help=HELP, parameters=_parameters, run=_run)
