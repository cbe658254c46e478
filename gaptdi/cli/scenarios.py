"""gaptdi scenarios"""

import json
import sys

import click

from gaptdi.base.errors import InputError, shown, suggest
from gaptdi.cli.console import standard_output
from gaptdi.cli.display import View, show_table, text
from gaptdi.cli.flow import Command
from gaptdi.cli.options import Options, offering

HELP = """List the shipped scenarios, or print one to start from.

\b
Examples:
  gaptdi scenarios
  gaptdi scenarios baseline > mine.yaml
  gaptdi scenarios --schema > scenario.schema.json
"""


def _parameters() -> list[click.Parameter]:
    from gaptdi.scenario.shipped import shipped_scenarios

    return [
        click.Argument(["name"], required=False, shell_complete=offering(shipped_scenarios())),
        click.Option(
            ["--schema"],
            is_flag=True,
            help="Print the JSON Schema of a scenario file, for checks and completion in editors.",
        ),
    ]


def _run(options: Options) -> None:
    from gaptdi.io.scenario_files import shipped_table
    from gaptdi.scenario.document import scenario_schema
    from gaptdi.scenario.shipped import shipped_file, shipped_scenarios

    name = options["name"]
    if options["schema"]:
        if name is not None:
            raise InputError("--schema is the same for every scenario. Leave out the name.")
        with standard_output():
            sys.stdout.write(json.dumps(scenario_schema(), indent=2) + "\n")
        return
    if name is None:
        columns = [text("Name", "name"), text("What it is", "description")]
        note = "Give a name to --config, or print the scenario with: gaptdi scenarios NAME"
        show_table(shipped_table(), lambda rows: [View("Shipped scenarios", columns, rows, note)])
        return
    path = shipped_file(name)
    if path is None:
        hint = suggest(name, shipped_scenarios())
        raise InputError(f"There is no shipped scenario {shown(name)}. {hint}")
    with standard_output():
        sys.stdout.write(path.read_text(encoding="utf-8"))


command = Command("scenarios", job="files", help=HELP, parameters=_parameters, run=_run)
