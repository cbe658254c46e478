"""What the commands do alike: open a source, run a study, save it and show it."""

import logging
import os
import shlex
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import gaptdi
from gaptdi.base.text import printable
from gaptdi.cli import console, display
from gaptdi.cli.options import CHECK, OUT, QUIET, Options, parameters_of, plot_option
from gaptdi.cli.source import source_parameters, take_source

if TYPE_CHECKING:
    from gaptdi.io.store.result import Result

log = logging.getLogger(__name__)

JOBS = ("simulate", "decide", "analyse", "files")
"""The headings under which `gaptdi --help` lists the commands."""

Parameters = Callable[[], list[click.Parameter]]
Views = Callable[["Result"], Sequence[display.View]]


class Command(click.Command):
    """A command whose options are looked up only when it is used, as that loads its study."""

    def __init__(
        self,
        name: str,
        *,
        job: str,
        help: str,
        parameters: Parameters,
        run: Callable[[Options], None],
    ) -> None:
        super().__init__(name, help=help)
        self.job, self._parameters, self._run = job, parameters, run

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        if not self.params:
            # An option that two groups have, such as --t0, is listed once.
            by_name: dict[str | None, click.Parameter] = {}
            for parameter in [*self._parameters(), QUIET]:
                by_name.setdefault(parameter.name, parameter)
            self.params = list(by_name.values())
        return super().get_params(ctx)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["typed"] = ["gaptdi", str(self.name), *args]
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> None:
        from gaptdi.core.log_options import MissingOptions

        options = dict(ctx.params)
        with console.attended(quiet=options.pop("quiet")):
            try:
                self._run(options)
            except MissingOptions as missing:
                _offer_command(missing.causes, ctx.meta["typed"], missing.arguments)


def _offer_command(causes: str, typed: list[str], further: list[str]) -> None:
    """Refuse, and print the whole command on one line, so that it can be copied."""
    end = typed.index("--") if "--" in typed else len(typed)
    console.say(f"Error: {causes} If these values fit the file, run:")
    click.echo("  " + printable(shlex.join([*typed[:end], *further, *typed[end:]])), err=True)
    sys.exit(2)


def _files_named(options: Options) -> list[Path]:
    """The files among the values of the options, of which some are tuples."""
    values = [
        value
        for given in options.values()
        for value in (given if isinstance(given, tuple) else [given])
    ]
    # Path.is_file raises an error for a long text that is no name at all.
    return [Path(v) for v in values if isinstance(v, str) and os.path.isfile(v)]  # noqa: PTH113


def command_line() -> str:
    """The command as it was typed."""
    return shlex.join(["gaptdi", *sys.argv[1:]])


class StudyCommand(Command):
    """The command of a study: it calls the function of its name, saves the result and shows it.

    `source` gives the parameters that name what is studied, and `opener` takes those out of the
    options and gives the function's first argument. A study with no source has None for `source`.
    With `check` the command has --check. It has --plot if the study has a figure.
    """

    def __init__(
        self,
        name: str,
        *,
        job: str,
        help: str,
        views: Views,
        source: Parameters | None = source_parameters,
        opener: Callable[[Options], Any] = take_source,
        function: str = "",
        check: bool = False,
    ) -> None:
        super().__init__(name, job=job, help=help, parameters=self._list, run=self._study)
        self._name, self._function = name, function or name
        self._views, self._source, self._opener, self._check = views, source, opener, check

    def _list(self) -> list[click.Parameter]:
        from gaptdi.present.plots import PLOTTED

        parameters = self._source() if self._source else []
        parameters += parameters_of(getattr(gaptdi, self._function))
        if self._name in PLOTTED:
            parameters.append(plot_option(self._name))
        return [*parameters, OUT, CHECK] if self._check else [*parameters, OUT]

    def _study(self, options: Options) -> None:
        from gaptdi.io.store.publishing import check_inputs_stay, check_target
        from gaptdi.present.plots import check_plot

        figure = options.pop("plot", None)
        if figure is not None:
            check_plot(figure)
        inputs = _files_named(options)
        arguments = [self._opener(options)] if self._source else []
        out, check = options.pop("out"), options.pop("check", False)
        if out is not None:  # before the work, not after it
            check_target(Path(out), is_run=self._name == "simulate")
            check_inputs_stay(Path(out), self._name, inputs)
        if "jobs" in options and options["jobs"] is None:
            options["jobs"] = "auto"
        typed = {name: value for name, value in options.items() if value is not None}

        result = getattr(gaptdi, self._function)(*arguments, **typed)
        self.save(result, out)
        if figure is not None:
            gaptdi.plot(result, figure)
        display.show(lambda file: result.write_table("summary", file), lambda: self._views(result))
        if check and not result.meets_requirement:
            console.say("The requirement is missed.")
            sys.exit(console.MISSED_REQUIREMENT)

    def save(self, result: "Result", out: str | None) -> None:
        """Write the result to `out`, or to its own folder under results/."""
        page = result.save(out, command=command_line()) / "report.html"
        if page.exists():
            log.info("Open %s.", page)
