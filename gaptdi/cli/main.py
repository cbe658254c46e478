"""The `gaptdi` command."""

import signal
import sys

import click

from gaptdi.base.version import __version__
from gaptdi.cli import (
    augment,
    budget,
    causes,
    export,
    report,
    scenarios,
    segments,
    simulate,
    sweep,
    widen,
)


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 80})
@click.version_option(__version__, prog_name="gaptdi", message="%(prog)s %(version)s")
def cli() -> None:
    """How much of LISA's data survives its gaps and TDI, and why.

    \b
    Examples:
      gaptdi simulate --config planned.yaml
      gaptdi augment --order 45
      gaptdi widen --gap 0.25s

    On a terminal the summary is a table. In a pipe it is CSV, and messages go to standard error.
    Exit status: 0 done, 2 bad input, 3 requirement missed under --check, 1 any other failure.
    """


for module in (
    simulate,
    augment,
    widen,
    export,
    segments,
    causes,
    sweep,
    budget,
    report,
    scenarios,
):
    cli.add_command(module.command)


def main() -> None:
    # A batch system's SIGTERM then unwinds like any other exit, and leaves nothing half written.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    cli(prog_name="gaptdi")
