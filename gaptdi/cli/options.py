"""The options that several commands share, and what those commands do alike."""

import functools
import shlex
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gaptdi.cli import console, display
from gaptdi.errors import InputError

if TYPE_CHECKING:
    from gaptdi.api.result import Result
    from gaptdi.api.subject import Source

Options = dict[str, Any]
Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def option(name: str, metavar: str, help: str, **settings: Any) -> Decorator:
    """Values stay text here. The API parses them, so both give the same errors."""
    return click.option(name, metavar=metavar, help=help, **settings)


def flag(name: str, help: str) -> Decorator:
    return click.option(name, is_flag=True, help=help)


def group(*decorators: Decorator) -> Decorator:
    return lambda function: functools.reduce(lambda f, add: add(f), decorators[::-1], function)


def offering(names: Callable[[], Sequence[str]]) -> Callable[..., list[str]]:
    """Shell completion from a list that is only loaded then."""
    return lambda _context, _option, begun: [name for name in names() if name.startswith(begun)]


def scenario_names() -> list[str]:
    from gaptdi.scenario.shipped import shipped_scenarios

    return list(shipped_scenarios())


def _complete_config(_context: object, _option: object, begun: str) -> list[str]:
    folder, slash, _ = begun.rpartition("/")
    nearby = [
        folder + slash + path.name + "/" * path.is_dir()
        for path in Path(folder + slash).glob("*")
        if path.is_dir() or path.suffix in (".yaml", ".yml", ".json")
    ]
    return [name for name in (*nearby, *scenario_names()) if name.startswith(begun)]


def _variable_names() -> list[str]:
    from gaptdi.tdi.variables import TELEMETRY, VARIABLES

    return [*VARIABLES, TELEMETRY]


def _evaluation_names() -> Sequence[str]:
    from gaptdi.tdi.variables import EVALUATIONS

    return EVALUATIONS


SCENARIO = group(
    option(
        "--config",
        "FILE",
        "A scenario file, or the name of a shipped scenario.",
        shell_complete=_complete_config,
    ),
    option(
        "--set",
        "KEY=VALUE",
        "Change a key of the scenario, such as planned.short.duration=50s. May be repeated.",
        multiple=True,
    ),
    option("--realizations", "N", "How many missions to draw, in place of the scenario's."),
    option("--seed", "N", "The seed, in place of the scenario's."),
)
FILE = group(
    option("--duration", "TIME", "For a file of gaps: how long the record is."),
    option("--sample-rate", "RATE", "For a file of gaps: its rate. Default: 4Hz."),
    option(
        "--t0",
        "TIME",
        "For a file of gaps: the time of its first sample, in seconds or as an ISO date.",
    ),
    option(
        "--lists",
        "gaps|valid",
        "For a file of gaps: what its rows, or its nonzero values, stand for.",
    ),
    option("--dataset", "NAME", "For a file with several flags: which to read."),
    option("--requirement", "PERCENT", "For a file of gaps: the duty cycle to meet. Default: 82%."),
)
SOURCE = group(
    click.argument("source", required=False, type=click.Path(readable=False)), SCENARIO, FILE
)
TDI = group(
    option("--order", "K,...", "The interpolation order, odd. Default: 45."),
    option(
        "--variable",
        "NAME,...",
        'Such as X2, A1, alpha2, zeta1, eta_12, telemetry, or a path, "12131 -12131". Default: X2.',
        shell_complete=offering(_variable_names),
    ),
    option(
        "--evaluation",
        "NAME,...",
        "factorized, factorized-raw, expanded or expanded-raw. Default: the first that exists.",
        shell_complete=offering(_evaluation_names),
    ),
    option("--method", "exact|closed-form", "closed-form is the paper's formula. Default: exact."),
    option(
        "--kernel",
        "lagrange|staab",
        "staab is the kernel of 22 coefficients, with the support of order 21.",
    ),
    option("--arm-length", "LENGTH", "Equal arms. Default: 2.5e9m."),
    option("--light-times", "12=8.3s,...", "Six unequal, constant light times."),
    option(
        "--orbits",
        "FILE|keplerian",
        "Moving arms: a CSV table, a lisaorbits file, or Keplerian orbits.",
    ),
    option("--group-delay", "TIME", "First advance the telemetry by this much, such as 2.15s."),
    flag("--clock-correction", "Include the clock correction, which reads the sidebands."),
    option("--fill-below", "TIME", "Gaps shorter than this count as filled before TDI."),
    flag("--count-edges", "Count the start-up transient as lost."),
)
PIECES = group(
    option("--min-length", "TIME", "Only segments at least this long are usable.", default="0s"),
    option("--taper", "TIME", "Cut this much from each end of each usable segment.", default="0s"),
    option(
        "--window", "TIME", "A stretch, such as before a merger, placed at random. Default: 1h."
    ),
)
WORKERS = group(
    option(
        "--jobs",
        "N",
        "Local processes. Default: one for small work, then every core.",
        default="auto",
    ),
    option("--scheduler", "ADDRESS", "Send the work to this Dask scheduler."),
)
OUT = option(
    "--out",
    "FOLDER",
    "Where to write. Default: a folder under results/.",
    type=click.Path(readable=False),
)
CHECK = flag(
    "--check", "Exit with status 3 if a median duty cycle of all gaps misses the requirement."
)
QUIET = click.option("--quiet", "-q", is_flag=True, help="Say nothing but warnings and errors.")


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
    from gaptdi.api.sources import load_scenario, read_gaps
    from gaptdi.api.subject import names_gaps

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
    from gaptdi.formats.publishing import check_target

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


def need_config(options: Options) -> None:
    if options["config"] is None:
        raise InputError(
            '--config is missing. Name a scenario file, or one from "gaptdi scenarios".'
        )
