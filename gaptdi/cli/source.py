"""The argument SOURCE, and the options that change a scenario or describe a file."""

import logging
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import gaptdi
from gaptdi.base.errors import InputError
from gaptdi.base.options import groups_of, is_given, names_in, spelling_of
from gaptdi.cli.options import Options, parameters_of

if TYPE_CHECKING:
    from gaptdi.inputs.source import InputLike

log = logging.getLogger(__name__)


def _complete_config(_context: object, _option: object, begun: str) -> list[Any]:
    """Shipped scenarios if any begins so; else the shell completes a path."""
    from click.shell_completion import CompletionItem

    from gaptdi.scenario.shipped import shipped_scenarios

    names = [name for name in shipped_scenarios() if begun and name.startswith(begun)]
    if names:
        return names + [path.name for path in Path().iterdir() if path.name.startswith(begun)]
    return [CompletionItem(begun, type="file")]


def scenario_parameters() -> list[click.Parameter]:
    """For a command whose source is a scenario or a run."""
    config = click.Option(
        ["--config"],
        metavar="FILE",
        help="A scenario file, or the name of a shipped scenario.",
        multiple=True,  # so that a repeat can be warned of
        shell_complete=_complete_config,
    )
    source = click.Argument(["source"], required=False, type=click.Path(readable=False))
    return [source, config, *parameters_of(gaptdi.load_scenario)]


def source_parameters() -> list[click.Parameter]:
    """For a command whose source may also be a file of gaps."""
    return [*scenario_parameters(), *parameters_of(gaptdi.read_gaps)]


def take(options: Options, names: Iterable[str]) -> Options:
    """Take some options out of `options`. Gives those of them that were typed."""
    taken = {name: options.pop(name, None) for name in names}
    return {name: value for name, value in taken.items() if is_given(value)}


def _refuse(given: Options, reason: str) -> None:
    if given:
        raise InputError(f"{spelling_of(next(iter(given)))} {reason}")


def take_source(options: Options) -> "InputLike":
    """Take out of `options` all that names the source, and open it."""
    from gaptdi.inputs.source import names_gaps

    source, configs = options.pop("source", None), options.pop("config", ())
    config = configs[-1] if configs else None
    if len(set(configs)) > 1:
        log.warning(
            '--config is given more than once, and only %s is run. "gaptdi compare" sets '
            "scenarios side by side.",
            config,
        )
    changes = take(options, names_in(*groups_of(gaptdi.load_scenario)))
    about_file = take(options, names_in(*groups_of(gaptdi.read_gaps)))
    if source is not None and config is not None:
        raise InputError(f"{source} and --config are both given. Keep one of them.")
    if "" in (source, config, options.get("out")):
        raise InputError("A path is empty. Check the variable that should hold it.")
    if source is not None and names_gaps(source):
        _refuse(changes, "changes a scenario, and this is a file of gaps. Leave it out.")
        return gaptdi.read_gaps(source, **about_file)
    _refuse(
        about_file, "is for a file of gaps. Change a scenario with --config FILE --set KEY=VALUE."
    )
    if config is None and (source is None or Path(source).is_dir()):
        _refuse(changes, "changes a scenario, and a stored run is fixed. Add --config FILE.")
        return None if source is None else str(source)
    return gaptdi.load_scenario(config or source, **changes)
