"""The options that several commands share."""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

Options = dict[str, Any]
Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def option(name: str, metavar: str, help: str, **settings: Any) -> Decorator:
    """Values stay text here. The API parses them, so both give the same errors."""
    if metavar.endswith(",..."):  # a list, to which a repeat of the option adds
        settings |= {
            "multiple": True,
            "callback": lambda _c, _o, texts: ",".join(texts) if texts else None,
        }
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


def _complete_config(_context: object, _option: object, begun: str) -> list[Any]:
    """Shipped scenarios if any begins so; else the shell completes a path."""
    from click.shell_completion import CompletionItem

    names = [name for name in scenario_names() if begun and name.startswith(begun)]
    if names:
        return names + [path.name for path in Path().iterdir() if path.name.startswith(begun)]
    return [CompletionItem(begun, type="file")]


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
ARGUMENT = click.argument("source", required=False, type=click.Path(readable=False))
SOURCE = group(ARGUMENT, SCENARIO, FILE)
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
