"""gaptdi export"""

import click

import gaptdi
from gaptdi.cli.display import Row, View, figure, show_table, text
from gaptdi.cli.flow import Command
from gaptdi.cli.options import Options, parameters_of
from gaptdi.cli.source import source_parameters, take_source

HELP = """Write one mask in a format that another tool reads.

The mask is that of X2, unless --variable names another, or telemetry for no TDI. For a run,
--t0 gives the time of the first sample.

\b
Examples:
  gaptdi export --realization 7 --out x2.csv
  gaptdi export --variable telemetry --format gwpy --out gaps.h5
  gaptdi export --end 30d --step 5s --taper 10min --out window.npy
"""


def _views(rows: list[Row]) -> list[View]:
    columns = [
        text("Format", "format"),
        text("Variable", "variable"),
        figure("Step, s", "dt_s", "g"),
        figure("Samples", "samples", ",d"),
        figure("Gaps", "gaps", ",d"),
        figure("Duty cycle, %", "duty_cycle_pct", ".3f"),
    ]
    return [View(rows[0]["file"], columns, rows)]


def _parameters() -> list[click.Parameter]:
    return [*source_parameters(), *parameters_of(gaptdi.export)]


def _run(options: Options) -> None:
    from gaptdi.inputs.source import names_gaps
    from gaptdi.studies.export import export_table

    # For a file, --t0 says where it starts. For drawn missions it labels the mask.
    of_file = options["source"] is not None and names_gaps(options["source"])
    t0 = None if of_file else options.pop("t0")
    source = take_source(options)
    show_table(export_table(source, **options, t0=t0), _views)


command = Command("export", job="files", help=HELP, parameters=_parameters, run=_run)
