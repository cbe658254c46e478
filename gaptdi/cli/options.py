"""The options and arguments of the commands, and opening the input that they name.

A study declares its options once, in dataclasses. They are turned into click's options here, and
their values stay text, which the study parses. A command's INPUT is a scenario, a stored run or a
file of gaps. The `take_` functions remove the options that describe it, and give what is passed as
the study's first argument.
"""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import click

import gaptdi
from gaptdi.base.errors import InputError
from gaptdi.base.notes import caution
from gaptdi.base.options import (
    Option,
    groups_of,
    is_given,
    names_in,
    options_of,
    parse,
    spelling_of,
)

TypedOptions = dict[str, Any]
"""What was typed, by keyword. An option that was left out is None, or False if it is a flag."""

PATH = click.Path(readable=False)
OUT = click.Option(
    ["--out"],
    metavar="FOLDER",
    help="Where to write: a folder, or a workbook NAME.xlsx. Default: a folder under results/.",
    type=PATH,
)
CHECK = click.Option(
    ["--check"], is_flag=True, help="Exit with status 3 if the requirement is missed."
)
STRICT = click.Option(
    ["--strict"], is_flag=True, help="Exit with status 4, once all is written, after any caution."
)
QUIET = click.Option(["--quiet", "-q"], is_flag=True, help="Say nothing but warnings and errors.")


def plot_option(command: str) -> click.Option:
    """The option `--plot`, for a study that has a figure."""
    return click.Option(
        ["--plot"],
        metavar="[FILE]",
        help="Draw the result, as PNG, SVG or PDF. Default: the command's name, with .png.",
        is_flag=False,
        flag_value=f"{command}.png",
    )


def parameters_of(function: Callable[..., Any]) -> list[click.Parameter]:
    """The options that a public function declares, as click's."""
    groups = groups_of(function)
    return [_to_click(declared) for group in groups for declared in options_of(group).values()]


def _to_click(declared: Option) -> click.Option:
    if not declared.metavar:
        return click.Option([declared.spelling], is_flag=True, help=declared.help)
    details: dict[str, Any] = {"required": declared.required, "metavar": declared.metavar}
    if declared.metavar.endswith(",..."):  # a list, to which a repeat of the option adds
        details["multiple"] = True
        details["callback"] = lambda _context, _option, texts: ",".join(texts) if texts else None
    elif declared.repeats:
        details["multiple"] = True
        details["callback"] = lambda _context, _option, texts: texts or None
    if declared.choices:
        details["shell_complete"] = completion_from(declared.choices)
    elif "FILE" in declared.metavar:
        details["type"] = PATH
    return click.Option([declared.spelling], help=declared.help, **details)


def completion_from(names: Iterable[str]) -> Callable[..., list[str]]:
    """A callback for shell completion, which offers those of `names` that fit."""
    return lambda _context, _option, begun: [name for name in names if name.startswith(begun)]


def _complete_config(_context: object, _option: object, begun: str) -> list[Any]:
    """Offer the shipped scenarios that fit. If none does, let the shell complete a path."""
    from click.shell_completion import CompletionItem

    from gaptdi.scenario.shipped import shipped_scenarios

    names = [name for name in shipped_scenarios() if begun and name.startswith(begun)]
    if names:
        return names + [path.name for path in Path().iterdir() if path.name.startswith(begun)]
    return [CompletionItem(begun, type="file")]


def input_and_config() -> list[click.Parameter]:
    """The argument INPUT, and `--config`."""
    config = click.Option(
        ["--config"],
        metavar="FILE",
        help="A scenario file, or the name of a shipped scenario.",
        multiple=True,  # so that a repeat can be warned of
        shell_complete=_complete_config,
    )
    return [click.Argument(["input"], nargs=-1, type=PATH, metavar="[INPUT]"), config]


def scenario_parameters() -> list[click.Parameter]:
    """As `input_and_config`, with the options that change a scenario."""
    return [*input_and_config(), *parameters_of(gaptdi.load_scenario)]


def input_parameters() -> list[click.Parameter]:
    """As `scenario_parameters`, with the options that describe a file of gaps."""
    return [*scenario_parameters(), *parameters_of(gaptdi.read_gaps)]


def _take(options: TypedOptions, function: Callable[..., Any]) -> TypedOptions:
    """Remove the options of `function` from `options`, and return those that were typed."""
    taken = {name: options.pop(name, None) for name in names_in(*groups_of(function))}
    return {name: value for name, value in taken.items() if is_given(value)}


def _refuse(misplaced: TypedOptions, reason: str) -> None:
    if misplaced:
        raise InputError(f"{spelling_of(next(iter(misplaced)))} {reason}")


def _take_paths(options: TypedOptions) -> tuple[list[str], list[str]]:
    """The values of `--config`, and those of INPUT."""
    configs, paths = list(options.pop("config")), list(options.pop("input"))
    if "" in (*configs, *paths, options.get("out")):  # it would stand for the current folder
        raise InputError("A path is empty. Check the variable that should hold it.")
    return configs, paths


def take_plans(options: TypedOptions) -> list[str]:
    """The paths of the scenarios that a command such as `compare` opens itself."""
    configs, paths = _take_paths(options)
    return [*configs, *paths]


def take_inputs(options: TypedOptions, *, compares: bool = False) -> list[Any]:
    """A list of the inputs: scenarios are loaded, and runs and files of gaps are left as paths.

    If no input is named, the list holds None, which stands for the newest run. Options such as
    `--set` change only scenarios, unless the command `compares` several scenarios or runs.
    """
    from gaptdi.io.inputs import is_gap_file

    configs, paths = _take_paths(options)
    changes = _take(options, gaptdi.load_scenario)
    if len(set(configs)) > 1:
        caution(
            "config-repeated",
            f'--config is given more than once, and only {configs[-1]} is run. "gaptdi compare" '
            "sets scenarios side by side.",
        )
    plans = [path for path in paths if not is_gap_file(path)]  # scenarios and stored runs
    if configs and plans:
        raise InputError(f"{plans[0]} and --config are both given. Keep one of them.")
    if compares and changes and len(plans) == len(paths) > 1:
        from gaptdi.studies.compare import open_plans

        return list(open_plans(paths, changes).values())
    scenarios = [*configs[-1:], *(path for path in plans if not Path(path).is_dir())]
    if not scenarios and paths and not plans:
        _refuse(changes, "changes a scenario, and this is a file of gaps. Leave it out.")
    if not scenarios:
        _refuse(changes, "changes a scenario, and a stored run is fixed. Add --config FILE.")
    inputs: list[Any] = [gaptdi.load_scenario(config, **changes) for config in configs[-1:]]
    inputs += [gaptdi.load_scenario(p, **changes) if p in scenarios else p for p in paths]
    return inputs or [None]


def take_input(options: TypedOptions, *, compares: bool = False) -> Any:
    """The input of a study. One file of gaps is read here, and several inputs are listed."""
    from gaptdi.io.file_options import FileOptions
    from gaptdi.io.inputs import InputList, is_gap_file

    file_options = _take(options, gaptdi.read_gaps)
    first, *others = inputs = take_inputs(options, compares=compares)
    if others:
        only_gap_files = all(isinstance(each, str) and is_gap_file(each) for each in inputs)
        if "requirement" in file_options and not only_gap_files:
            caution(
                "requirement-ignored",
                "--requirement has no effect here, as the scenario's own requirement is the one "
                'that is checked. Change it with --config FILE --set "requirement=90 %".',
            )
        return InputList.of(inputs, parse(FileOptions, file_options))
    if isinstance(first, str) and is_gap_file(first):
        return gaptdi.read_gaps(first, **file_options)
    _refuse(
        file_options, "is for a file of gaps. Change a scenario with --config FILE --set KEY=VALUE."
    )
    return first


def take_one_scenario(options: TypedOptions, command: str) -> Any:
    """The input of a `command` that takes just one scenario or run."""
    if len(options["input"]) > 1:
        raise InputError(
            f"{command} takes one scenario, and {len(options['input'])} are given. Run it on each "
            'in turn. "gaptdi compare" sets their means side by side.'
        )
    return take_with_scenario(options, command)


def take_with_scenario(options: TypedOptions, command: str) -> Any:
    """The input of a `command` that needs a scenario. Files of gaps alone are refused unread."""
    from gaptdi.io.inputs import is_gap_file

    paths = options["input"]
    if paths and not options["config"] and all(is_gap_file(p) and Path(p).is_file() for p in paths):
        raise InputError(
            f"{command} varies a scenario, and {paths[0]} is a file of gaps. Name a scenario: "
            '"gaptdi fit" makes one from a log.'
        )
    # --requirement has two meanings. A name picks one of the scenario's requirements, and is kept
    # for the study. A number, among several inputs, is the duty cycle of a file of gaps.
    requirement, has_several = options.get("requirement"), len(paths) + len(options["config"]) > 1
    if not requirement or (has_several and re.fullmatch(r"[0-9][-+0-9._eE\s%]*", requirement)):
        return take_input(options)
    del options["requirement"]
    study_input = take_input(options)
    options["requirement"] = requirement
    return study_input


def take_for_simulate(options: TypedOptions) -> Any:
    """The scenario of `simulate`. It may be given as INPUT, but there is no default."""
    if options["config"] and options["input"]:
        raise InputError(f"{options['input'][0]} and --config are both given. Keep one of them.")
    if not options["config"] and not options["input"]:
        raise InputError(
            '--config is missing. Name a scenario file, or one from "gaptdi scenarios".'
        )
    if len(options["input"]) == 1:
        options["config"], options["input"] = options["input"], ()
    return take_one_scenario(options, "simulate")


def take_for_risk(options: TypedOptions) -> Any:
    """The input of `risk`, which chooses the number of its missions itself."""
    if options["realizations"] is not None:
        caution(
            "realizations-ignored",
            "--realizations has no effect here: risk draws missions until it reaches --precision, "
            "or --max-missions.",
        )
    return take_one_scenario(options, "risk")
