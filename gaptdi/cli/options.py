"""From declared options to those of click. Values stay text here, and the studies parse them."""

from collections.abc import Callable, Iterable
from typing import Any

import click

from gaptdi.base.options import Option, groups_of, options_of

Options = dict[str, Any]
"""What was typed, by keyword. An option that was left out is None, or False if it is a flag."""


def offering(names: Iterable[str]) -> Callable[..., list[str]]:
    """Shell completion from a list."""
    return lambda _context, _option, begun: [name for name in names if name.startswith(begun)]


def _to_click(declared: Option) -> click.Option:
    if not declared.metavar:
        return click.Option([declared.spelling], is_flag=True, help=declared.help)
    details: dict[str, Any] = {"required": declared.required}
    if declared.metavar.endswith(",..."):  # a list, to which a repeat of the option adds
        details["multiple"] = True
        details["callback"] = lambda _context, _option, texts: ",".join(texts) if texts else None
    elif declared.repeats:
        details["multiple"] = True
        details["callback"] = lambda _context, _option, texts: texts or None
    if declared.choices:
        details["shell_complete"] = offering(declared.choices)
    elif "FILE" in declared.metavar:
        details["type"] = click.Path(readable=False)
    return click.Option(
        [declared.spelling], metavar=declared.metavar, help=declared.help, **details
    )


def parameters_of(function: Callable[..., Any]) -> list[click.Parameter]:
    """The options of a public function."""
    groups = groups_of(function)
    return [_to_click(declared) for group in groups for declared in options_of(group).values()]


def plot_option(command: str) -> click.Option:
    """`--plot`, for a study that has a figure."""
    return click.Option(
        ["--plot"],
        metavar="[FILE]",
        help="Draw the result, as PNG, SVG or PDF. Default: the command's name, with .png.",
        is_flag=False,
        flag_value=f"{command}.png",
    )


OUT = click.Option(
    ["--out"],
    metavar="FOLDER",
    help="Where to write. Default: a folder under results/.",
    type=click.Path(readable=False),
)
CHECK = click.Option(
    ["--check"], is_flag=True, help="Exit with status 3 if the requirement is missed."
)
QUIET = click.Option(["--quiet", "-q"], is_flag=True, help="Say nothing but warnings and errors.")
