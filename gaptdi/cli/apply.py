"""gaptdi apply"""

import click

import gaptdi
from gaptdi.cli.display import Row, View, show_table
from gaptdi.cli.export import mask_columns
from gaptdi.cli.flow import Command
from gaptdi.cli.options import Options, parameters_of
from gaptdi.cli.source import named_parameters, take_named

HELP = """Write a copy of real data with the gaps in it.

A lisainstrument file gets NaN in each channel, and a Mojito file gets flags. A Spritz file or an
array gets NaN, or a taper. A source with an origin keeps its times. One without counts from the
start of the data.

\b
Examples:
  gaptdi apply outages.csv --to instrument.h5 --out gappy.h5
  gaptdi apply baseline glitches.csv --to mojito.h5 --out flagged.h5
  gaptdi apply --to x2.npy --step 5s --taper 10min --out tapered.npy
"""


def _views(rows: list[Row]) -> list[View]:
    note = "These gaps were put into the copy. Any that the data had are still there."
    return [View(rows[0]["file"], mask_columns(), rows, note)]


def _parameters() -> list[click.Parameter]:
    return [*named_parameters(), *parameters_of(gaptdi.apply)]


def _run(options: Options) -> None:
    from gaptdi.studies.apply import apply_table

    named = take_named(options)
    show_table(apply_table(named, **options), _views)


command = Command("apply", job="files", help=HELP, parameters=_parameters, run=_run)
