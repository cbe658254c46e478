"""The `gaptdi` command."""

import importlib
import pkgutil
import signal
import sys
from pathlib import Path

import click

from gaptdi.base.version import __version__
from gaptdi.cli.flow import JOBS, Command


class _ByJob(click.Group):
    """Lists its commands under the jobs that they do."""

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        commands = [command for command in self.commands.values() if isinstance(command, Command)]
        for job in JOBS:
            # A command that a job is named for comes first.
            own = sorted((c for c in commands if c.job == job), key=lambda c: c.name != c.job)
            with formatter.section(job.capitalize()):
                formatter.write_dl([(f"{c.name:11}", c.get_short_help_str(64)) for c in own])


@click.group(
    cls=_ByJob, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 80}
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


for _found in pkgutil.iter_modules([str(Path(__file__).parent)]):
    _module = importlib.import_module(f"gaptdi.cli.{_found.name}")
    if hasattr(_module, "command"):
        cli.add_command(_module.command)


def main() -> None:
    """The entry point of the installed command."""
    # A batch system's SIGTERM then unwinds like any other exit, and leaves nothing half written.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    cli(prog_name="gaptdi")
