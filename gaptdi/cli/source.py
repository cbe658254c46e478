"""The argument SOURCE, and the options that change a scenario or describe a file."""

import logging
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import click

import gaptdi
from gaptdi.base.errors import InputError
from gaptdi.base.options import groups_of, is_given, names_in, parse, spelling_of
from gaptdi.cli.options import Options, parameters_of

if TYPE_CHECKING:
    from gaptdi.io.inputs import InputLike

log = logging.getLogger(__name__)


def _complete_config(_context: object, _option: object, begun: str) -> list[Any]:
    """Shipped scenarios if any begins so; else the shell completes a path."""
    from click.shell_completion import CompletionItem

    from gaptdi.scenario.shipped import shipped_scenarios

    names = [name for name in shipped_scenarios() if begun and name.startswith(begun)]
    if names:
        return names + [path.name for path in Path().iterdir() if path.name.startswith(begun)]
    return [CompletionItem(begun, type="file")]


def _with_config(source: click.Argument) -> list[click.Parameter]:
    config = click.Option(
        ["--config"],
        metavar="FILE",
        help="A scenario file, or the name of a shipped scenario.",
        multiple=True,  # so that a repeat can be warned of
        shell_complete=_complete_config,
    )
    return [source, config, *parameters_of(gaptdi.load_scenario)]


def scenario_parameters() -> list[click.Parameter]:
    """For a command whose source is one scenario or one run."""
    return _with_config(click.Argument(["source"], required=False, type=click.Path(readable=False)))


def named_parameters() -> list[click.Parameter]:
    """For a command that takes several sources, and whose function takes the options of files."""
    return _with_config(click.Argument(["source"], nargs=-1, type=click.Path(readable=False)))


def one_scenario_parameters() -> list[click.Parameter]:
    """SOURCE is one scenario. Several are let through, for `take_one_scenario` to refuse."""
    source, *others = named_parameters()
    source.metavar = "[SOURCE]"
    return [source, *others]


def source_parameters() -> list[click.Parameter]:
    """For a command whose sources may be several, and may be files of gaps."""
    return [*named_parameters(), *parameters_of(gaptdi.read_gaps)]


def take(options: Options, names: Iterable[str]) -> Options:
    """Take some options out of `options`. Gives those of them that were typed."""
    taken = {name: options.pop(name, None) for name in names}
    return {name: value for name, value in taken.items() if is_given(value)}


def _refuse(given: Options, reason: str) -> None:
    if given:
        raise InputError(f"{spelling_of(next(iter(given)))} {reason}")


def refuse_empty_paths(*paths: str | None) -> None:
    """An empty path would stand for the current folder."""
    if "" in paths:
        raise InputError("A path is empty. Check the variable that should hold it.")


def take_named(options: Options) -> list[Any]:
    """Take the sources out of `options`. Scenarios are loaded, and the others are left as paths."""
    from gaptdi.io.inputs import names_gaps

    typed, configs = options.pop("source", None), options.pop("config", ())
    sources = [typed] if isinstance(typed, str) else list(typed or ())
    if len(set(configs)) > 1:
        log.warning(
            '--config is given more than once, and only %s is run. "gaptdi compare" sets '
            "scenarios side by side.",
            configs[-1],
        )
    changes = take(options, names_in(*groups_of(gaptdi.load_scenario)))
    refuse_empty_paths(*sources, *configs, options.get("out"))
    others = [source for source in sources if not names_gaps(source)]
    if configs and others:
        raise InputError(f"{others[0]} and --config are both given. Keep one of them.")
    scenarios = [*configs[-1:], *(source for source in others if not Path(source).is_dir())]
    if not scenarios and sources and not others:
        _refuse(changes, "changes a scenario, and this is a file of gaps. Leave it out.")
    if not scenarios:
        _refuse(changes, "changes a scenario, and a stored run is fixed. Add --config FILE.")
    named: list[Any] = [gaptdi.load_scenario(config, **changes) for config in configs[-1:]]
    named += [gaptdi.load_scenario(s, **changes) if s in scenarios else s for s in sources]
    return named or [None]


def take_source(options: Options) -> "InputLike":
    """Take out of `options` all that names the sources, and open them as far as they can be."""
    from gaptdi.io.file_options import FileOptions
    from gaptdi.io.inputs import InputList, names_gaps

    about_file = take(options, names_in(*groups_of(gaptdi.read_gaps)))
    named = take_named(options)
    if len(named) > 1:
        return InputList.of(named, parse(FileOptions, about_file))
    (source,) = named
    if isinstance(source, str) and names_gaps(source):
        return gaptdi.read_gaps(source, **about_file)
    _refuse(
        about_file, "is for a file of gaps. Change a scenario with --config FILE --set KEY=VALUE."
    )
    return cast("InputLike", source)


def take_one_scenario(options: Options, command: str) -> Any:
    """Take the source of `command` out of `options`."""
    if len(options["source"]) > 1:
        raise InputError(
            f"{command} takes one scenario, and {len(options['source'])} are given. Run it on each "
            'in turn. "gaptdi compare" sets their means side by side.'
        )
    return take_source(options)
