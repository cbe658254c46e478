"""The steps of a command: open its input, call its study, save the result and show it."""

import logging
import shlex
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

import gaptdi
from gaptdi.base.errors import InputError
from gaptdi.base.files_read import tracking_reads
from gaptdi.base.notes import caution, collecting
from gaptdi.base.text import printable
from gaptdi.cli import console
from gaptdi.cli.options import (
    CHECK,
    OUT,
    QUIET,
    STRICT,
    TypedOptions,
    input_parameters,
    parameters_of,
    plot_option,
    take_input,
)
from gaptdi.present.views import views_of

log = logging.getLogger(__name__)

Parameters = Callable[[], list[click.Parameter]]


class Command(click.Command):
    """A command whose options are looked up only when it is used, as that imports its study.

    If it `can_caution` it has --strict, under which any caution ends it with status 4.
    """

    def __init__(
        self,
        name: str,
        help: str,
        *,
        parameters: Parameters,
        run: Callable[[TypedOptions], None],
        can_caution: bool = True,
    ) -> None:
        super().__init__(name, help=help)
        self._parameters, self._run = parameters, run
        self._last_options = [STRICT, QUIET] if can_caution else [QUIET]

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        if not self.params:
            # An option that two groups have, such as --t0, is listed once.
            by_name: dict[str | None, click.Parameter] = {}
            for parameter in [*self._parameters(), *self._last_options]:
                by_name.setdefault(parameter.name, parameter)
            self.params = list(by_name.values())
        return super().get_params(ctx)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["typed"] = ["gaptdi", str(self.name), *args]
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> None:
        from gaptdi.core.outage_log import MissingOptions

        options = dict(ctx.params)
        is_strict = options.pop("strict", False)
        with console.reporting(quiet=options.pop("quiet")), tracking_reads(), collecting() as notes:
            try:
                self._run(options)
            except MissingOptions as missing:
                spellings = {spelling for option in self.params for spelling in option.opts}
                if any(
                    a.startswith("--") and a.split("=")[0] not in spellings
                    for a in missing.arguments
                ):
                    raise InputError(
                        f"{self.name} cannot take the options that this file of gaps needs. Put "
                        'it into the scenario, under the key "file" of a source.'
                    ) from None
                _suggest_command(missing.causes, ctx.meta["typed"], missing.arguments)
        if is_strict and any(note.level == "caution" for note in notes):
            sys.exit(console.CAUTIONED)


def _suggest_command(causes: str, typed: list[str], further: list[str]) -> None:
    """Fail, and print the command with `further` arguments on one line, ready to be copied."""
    end = typed.index("--") if "--" in typed else len(typed)
    console.say(f"Error: {causes} If these values fit the file, run:")
    click.echo("  " + printable(shlex.join([*typed[:end], *further, *typed[end:]])), err=True)
    sys.exit(2)


class StudyCommand(Command):
    """The command of a study. It calls the public function of its name, or else `function`.

    `inputs` gives the parameters that name what is studied, and `opener` turns their values into
    the study's first argument. A study with no input has None for `inputs`. With `check` the
    command has --check. Unless it `always_saves`, it writes a folder only if --out is given.
    """

    def __init__(
        self,
        name: str,
        help: str,
        *,
        inputs: Parameters | None = input_parameters,
        opener: Callable[[TypedOptions], Any] = take_input,
        function: str = "",
        check: bool = False,
        always_saves: bool = True,
    ) -> None:
        super().__init__(name, help, parameters=self._list_parameters, run=self._run_study)
        self._name, self._function = name, function or name
        self._inputs, self._opener = inputs, opener
        self._check, self._always_saves = check, always_saves

    def _list_parameters(self) -> list[click.Parameter]:
        from gaptdi.present.plotting import FIGURES

        parameters = self._inputs() if self._inputs else []
        of_study = parameters_of(getattr(gaptdi, self._function))
        if any(parameter.name == "requirement" for parameter in of_study):  # it replaces a file's
            parameters = [parameter for parameter in parameters if parameter.name != "requirement"]
        parameters += of_study
        if self._name in FIGURES:
            parameters.append(plot_option(self._name))
        return [*parameters, OUT, CHECK] if self._check else [*parameters, OUT]

    def _run_study(self, options: TypedOptions) -> None:
        from gaptdi.io.store.publishing import check_target
        from gaptdi.io.store.workbook import names_workbook
        from gaptdi.present.plotting import check_plot

        figure = options.pop("plot", None)
        if figure is not None:
            check_plot(figure)
        with collecting() as notes:
            arguments = [self._opener(options)] if self._inputs else []
            out, check = options.pop("out"), options.pop("check", False)
            # A folder that cannot be written is refused before the work, and not after it.
            if out is not None and not names_workbook(Path(out)):
                check_target(Path(out), is_run=self._name == "simulate")
            if "jobs" in options and options["jobs"] is None:
                options["jobs"] = "auto"
            keywords = {name: value for name, value in options.items() if value is not None}
            result: gaptdi.Result = getattr(gaptdi, self._function)(*arguments, **keywords)
            if check and result.verdict and result.verdict.doubt:
                caution("open-verdict", result.verdict.doubt)
        result.notes = tuple(dict.fromkeys([*result.notes, *notes]))  # with those from the opener

        if out is not None or self._always_saves:
            page = result.save(out, command=shlex.join(["gaptdi", *sys.argv[1:]])) / "report.html"
            if page.exists():
                log.info("Open %s.", page)
        if figure is not None:
            gaptdi.plot(result, figure)
        self._show(result)
        if check and not result.meets_requirement:
            if not sys.stdout.isatty():  # a terminal has shown the verdict already
                console.say(str(result.verdict))
            sys.exit(console.MISSED_REQUIREMENT)

    def _show(self, result: "gaptdi.Result") -> None:
        """Print tables and sentences on a terminal. A pipe gets the summary as CSV, and no more."""
        with console.standard_output():
            if sys.stdout.isatty():
                verdict = [result.verdict.text] if result.verdict else []
                sentences = [*verdict, *result.conclusions]
                if sentences and result.cautions:
                    warnings = "warnings" if result.cautions[1:] else "warning"
                    sentences.append(f"Read this with the {warnings} above.")
                console.draw(views_of(self._name)(result), sentences)
                return
            for sentence in result.conclusions:
                log.info("%s", sentence)
            result.write_table("summary", sys.stdout)
