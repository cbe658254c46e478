"""gaptdi export"""

from typing import Any

import click

from gaptdi.cli import flow
from gaptdi.cli import options as shared
from gaptdi.cli.display import Row, View, figure, show, text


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


@flow.command(
    "export",
    shared.SOURCE,
    shared.option(
        "--format",
        "NAME",
        "csv, segwizard, gwpy, lisaglitch, mojito, npy or hdf5. "
        "Default: by the ending of --out, or csv.",
    ),
    shared.option("--realization", "N", "Which mission, from 0. Default: 0."),
    shared.option("--gap-type", "TYPE", "planned, unplanned or all. Default: all."),
    shared.option("--start", "TIME", "Export from this long after the record's start."),
    shared.option("--end", "TIME", "Export up to this long after the record's start."),
    shared.option(
        "--step", "TIME", "A coarser step, such as 5s. A sample is missing if any within it is."
    ),
    shared.option(
        "--marks", "gaps|valid", "What the output lists, or has true. Default: the format's custom."
    ),
    shared.option("--values", "bool|nan|window", "The values of a dense mask."),
    shared.option(
        "--taper", "TIME", "Write a window that rises over this time on each side of a gap."
    ),
    shared.option("--taper-shape", "hann|planck", "Default: hann."),
    shared.TDI,
    shared.option(
        "--out",
        "FILE",
        "The file to write. Default: one under results/.",
        type=click.Path(readable=False),
    ),
)
def command(options: shared.Options) -> None:
    """Write one mask in a format that another tool reads.

    The mask is that of X2, unless --variable names another, or telemetry for no TDI. For a run,
    --t0 gives the time of the first sample.

    \b
    Examples:
      gaptdi export --realization 7 --out x2.csv
      gaptdi export --variable telemetry --format gwpy --out gaps.h5
      gaptdi export --end 30d --step 5s --taper 10min --out window.npy
    """
    from gaptdi.api.exporting import export_table
    from gaptdi.api.subject import names_gaps

    of_file = options["source"] is not None and names_gaps(options["source"])
    t0 = None if of_file else options.pop("t0")
    source = flow.take_source(options)
    own = {k: options.pop(k) for k in ("out", "format", "marks", "values", "taper", "taper_shape")}
    mask_options: Any = options | {"t0": t0}
    show(export_table(source, options=mask_options, **own), _views)
