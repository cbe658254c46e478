"""gaptdi scenarios"""

import sys

import click

from gaptdi.base.errors import InputError, shown, suggest
from gaptdi.cli import flow
from gaptdi.cli import options as shared
from gaptdi.cli.console import standard_output
from gaptdi.cli.display import View, show, text


@flow.command(
    "scenarios",
    click.argument("name", required=False, shell_complete=shared.offering(shared.scenario_names)),
)
def command(options: shared.Options) -> None:
    """List the shipped scenarios, or print one to start from.

    \b
    Examples:
      gaptdi scenarios
      gaptdi scenarios baseline > mine.yaml
    """
    from gaptdi.api.sources import shipped_table
    from gaptdi.scenario.shipped import shipped_file

    if (name := options["name"]) is None:
        columns = [text("Name", "name"), text("What it is", "description")]
        show(shipped_table(), lambda rows: [View("Shipped scenarios", columns, rows)])
    elif path := shipped_file(name):
        with standard_output():
            sys.stdout.write(path.read_text(encoding="utf-8"))
    else:
        hint = suggest(name, shared.scenario_names())
        raise InputError(f"There is no shipped scenario {shown(name)}. {hint}")
