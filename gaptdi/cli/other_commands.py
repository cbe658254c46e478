"""What the commands do that run no study, and so save no result.

They are explore, export, apply, repair and scenarios. Each imports what it needs when it runs, so
that the program starts quickly.
"""

import contextlib
import json
import logging
import sys
import time

import click

import gaptdi
from gaptdi.base.errors import InputError, shown, suggest
from gaptdi.cli import console
from gaptdi.cli.options import TypedOptions, completion_from, take_inputs, take_plans


def serve_page(options: TypedOptions) -> None:
    """Serve the page of the scenario that the options name, until the user ends the program."""
    named = take_plans(options)
    if len(named) > 1:
        raise InputError(f"explore takes one scenario, and {len(named)} are given. Keep one.")
    log = logging.getLogger("gaptdi")
    with gaptdi.explore(*named, **options) as page, contextlib.suppress(KeyboardInterrupt):
        click.echo(page.address)
        log.info("The page is at this address, for this machine alone. Ctrl-C ends it.")
        log.setLevel(logging.ERROR)  # from here on, the page shows the messages
        while True:
            time.sleep(3600)


def export_mask(options: TypedOptions) -> None:
    """Write the mask that the options ask for, and describe it."""
    from gaptdi.present.views.files import export_view
    from gaptdi.studies.export import export_table

    inputs = take_inputs(options)
    console.show_table(export_table(inputs, **options), export_view)


def apply_gaps(options: TypedOptions) -> None:
    """Write a copy of the data with the gaps in it, and describe those."""
    from gaptdi.present.views.files import apply_view
    from gaptdi.studies.apply import apply_table

    inputs = take_inputs(options)
    console.show_table(apply_table(inputs, **options), apply_view)


def repair_data(options: TypedOptions) -> None:
    """Write a repaired copy of the data, and list how each gap fared."""
    from gaptdi.core.tables import from_rows
    from gaptdi.present.plotting import check_plot
    from gaptdi.present.views.files import repair_view
    from gaptdi.studies.repair import COLUMNS

    figure = options.pop("plot")
    if figure is not None:
        check_plot(figure)
    keywords = {name: value for name, value in options.items() if value is not None}
    result = gaptdi.repair(**{"jobs": "auto"} | keywords)
    console.show_table(from_rows(result.rows(), COLUMNS), repair_view)
    if figure is not None:
        gaptdi.plot(result, figure)


def scenarios_parameters() -> list[click.Parameter]:
    """The argument and the options of `scenarios`."""
    from gaptdi.scenario.shipped import shipped_scenarios

    completion = completion_from(shipped_scenarios())
    schema_help = "Print the JSON Schema of a scenario file, for checks and completion in editors."
    resolved_help = (
        "Print what a scenario file comes to, with its base, its table and its defaults."
    )
    return [
        click.Argument(["name"], required=False, shell_complete=completion),
        click.Option(["--schema"], is_flag=True, help=schema_help),
        click.Option(["--resolved"], is_flag=True, help=resolved_help),
    ]


def show_scenarios(options: TypedOptions) -> None:
    """List the shipped scenarios, or print a scenario or the schema."""
    from gaptdi.io.scenario_files import shipped_table
    from gaptdi.present.views.files import scenarios_view

    if options["name"] is None and not (options["schema"] or options["resolved"]):
        console.show_table(shipped_table(), scenarios_view)
        return
    text = _scenario_text(**options)
    with console.standard_output():
        sys.stdout.write(text)


def _scenario_text(name: str | None, *, schema: bool, resolved: bool) -> str:
    from gaptdi.scenario.document import file_schema
    from gaptdi.scenario.shipped import shipped_file, shipped_scenarios
    from gaptdi.studies.cautions import standalone_yaml

    if schema:
        if name is not None:
            raise InputError("--schema is the same for every scenario. Leave out the name.")
        return json.dumps(file_schema(), indent=2) + "\n"
    if name is None:
        raise InputError("--resolved needs a scenario. Name its file.")
    if resolved:
        scenario = gaptdi.load_scenario(name)
        return standalone_yaml(scenario, scenario.notes)
    path = shipped_file(name)
    if path is None:
        hint = suggest(name, shipped_scenarios())
        raise InputError(f"There is no shipped scenario {shown(name)}. {hint}")
    return path.read_text(encoding="utf-8")
