"""What the commands do alike: open a source, run a study, save it and show it."""

import shlex
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gaptdi.base.errors import InputError
from gaptdi.cli import console, display
from gaptdi.cli.options import QUIET, Decorator, Options, group

if TYPE_CHECKING:
    from gaptdi.api.subject import Source
    from gaptdi.store.result import Result


def command(
    name: str, *decorators: Decorator
) -> Callable[[Callable[[Options], None]], click.Command]:
    """Make a command of a function that takes all its options as one dictionary."""

    def build(function: Callable[[Options], None]) -> click.Command:
        def run(quiet: bool, **options: Any) -> None:
            with console.attended(quiet=quiet):
                function(options)

        return click.command(name, help=function.__doc__)(group(*decorators, QUIET)(run))

    return build


def _take(options: Options, *names: str) -> Options:
    taken = {name: options.pop(name, None) for name in names}
    return {name: value for name, value in taken.items() if value not in (None, ())}


def _refuse(given: Options, reason: str) -> None:
    if given:
        raise InputError(f"--{next(iter(given)).replace('_', '-')} {reason}")


def take_source(options: Options) -> "Source":
    """Take out of `options` all that names the source, and open it."""
    from gaptdi.api.sources import load_scenario
    from gaptdi.api.subject import names_gaps
    from gaptdi.inputs.gap_files import read_gaps

    source, config = options.pop("source", None), options.pop("config", None)
    changes = _take(options, "set", "realizations", "seed")
    hints = _take(options, "duration", "sample_rate", "t0", "lists", "dataset", "requirement")
    if source is not None and config is not None:
        raise InputError(f"{source} and --config are both given. Keep one of them.")
    if "" in (source, config, options.get("out")):
        raise InputError("A path is empty. Check the variable that should hold it.")
    if source is not None and names_gaps(source):
        _refuse(changes, "changes a scenario, and this is a file of gaps. Leave it out.")
        return read_gaps(source, **hints)
    _refuse(hints, "is for a file of gaps. Change a scenario with --config FILE --set KEY=VALUE.")
    if config is None and (source is None or Path(source).is_dir()):
        _refuse(changes, "changes a scenario, and a stored run is fixed. Add --config FILE.")
        return None if source is None else str(source)
    return load_scenario(config or source, **changes)


def command_line() -> str:
    return shlex.join(["gaptdi", *sys.argv[1:]])


def study(
    options: Options,
    function: Callable[..., "Result"],
    views: Callable[[list[display.Row]], Sequence[display.View]],
    then: Callable[["Result", Path], None] = lambda *_: None,
) -> None:
    """Run a study on the source that `options` name, save it, and show its summary."""
    from gaptdi.store.publishing import check_target

    source = take_source(options)
    out, check = options.pop("out"), options.pop("check", False)
    if out is not None:  # before the work, not after it
        check_target(Path(out), is_run=function.__name__ == "simulate")
    result = function(source, **options)
    then(result, result.save(out, command=command_line()))
    display.show(result._columns(), views)
    if check and not result.meets_requirement:
        console.say("The requirement is missed.")
        sys.exit(console.MISSED_REQUIREMENT)
