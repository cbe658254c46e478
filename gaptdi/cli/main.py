"""The entry point of the `gaptdi` program: a click group that holds the commands."""

import signal
import sys

import click

from gaptdi.base.version import __version__
from gaptdi.cli.commands import SECTIONS


class _SectionedGroup(click.Group):
    """A group whose help lists its commands under the headings of `SECTIONS`."""

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for heading, commands in SECTIONS.items():
            with formatter.section(heading):
                formatter.write_dl([(f"{c.name:11}", c.get_short_help_str(64)) for c in commands])


@click.group(
    cls=_SectionedGroup,
    commands=[command for commands in SECTIONS.values() for command in commands],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 80},
)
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


def main() -> None:
    """Run the command line, as the installed program does."""
    # A batch system's SIGTERM then unwinds like any other exit, and leaves nothing half written.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    cli(prog_name="gaptdi")
