"""Every command that a message suggests is run, after the command that gave the message.

The source is searched for suggestions, so a new one fails here until it has a case.
"""

import ast
import collections
import functools
import html
import re
import shlex
from pathlib import Path
from typing import NamedTuple

import click
import pytest

import gaptdi
from gaptdi.cli.main import cli
from tests.helpers import ROOT, SMALL, on_a_terminal, write
from tests.io.files import instrument

COMMAND = re.compile(rf"(?<!by )\bgaptdi ({'|'.join(cli.commands)})\b")
OPTION = re.compile(r"(?<![\w-])--[a-z][a-z0-9-]*[a-z0-9]")
LOG = "start_s,end_s\n100,200\n900,1200\n4000,4100\n"
SPARES = """
mission_duration: 10 d
realizations: 12
unplanned:
  part: {time_to_failure: {exponential: {mean: 200 d}}, duration: 1 h, spares: 1}
"""
FILES = {
    "a.yaml": SMALL,
    "b.yaml": SMALL + "seed: 1",
    "few.yaml": SPARES,
    "more.yaml": SPARES.replace("spares: 1", "spares: 2"),
    "empty.yaml": "",
    "log.csv": LOG,
    "tight.yaml": "mission_duration: 1 d\nrealizations: 8\nrequirement: 99 %\n"
    "planned: {a: {every: 1 h, duration: 1 s}}",
    "arm.yaml": "mission_duration: 1 d\nrealizations: 6\n"
    "unplanned: {a: {at: 1 h, duration: permanent, channels: mosa_23}}",
}
PAST_TDI = "export a.yaml --out x2.csv"


class Case(NamedTuple):
    """`line` gives a message, in `module`, that has the words `suggested`.

    The user adds `arguments` to those, where the message leaves them open.
    """

    module: str
    line: str
    suggested: str
    arguments: str = ""
    status: int = 0
    before: str = ""


CASES = [
    Case("cli/options", "simulate", "gaptdi scenarios", status=2),
    Case(
        "cli/options", "augment --config a.yaml --config b.yaml", "gaptdi compare", "a.yaml b.yaml"
    ),
    Case("cli/options", "risk a.yaml b.yaml", "gaptdi compare", "a.yaml b.yaml", 2),
    Case("cli/options", "risk log.csv", "gaptdi fit", "log.csv --span", 2),
    Case("io/inputs", "segments a.yaml x2.csv", "gaptdi export", "a.yaml x2.csv", 2, PAST_TDI),
    Case("io/store/runs", "augment", "gaptdi simulate --config baseline", "--realizations 6", 2),
    Case(
        "measures/differences",
        "compare few.yaml more.yaml",
        "gaptdi risk",
        "few.yaml --max-missions 200",
    ),
    Case("scenario/document", "simulate empty.yaml", "gaptdi scenarios baseline", status=2),
    Case(
        "studies/apply",
        "apply x2.csv --to data.h5 --out y.h5",
        "gaptdi export --variable telemetry",
        "a.yaml",
        2,
        PAST_TDI,
    ),
    Case("studies/compare", "compare a.yaml", "gaptdi compare a.yaml b.yaml", status=2),
    Case(
        "studies/optimize/study",
        "optimize few.yaml --vary unplanned.part.spares=2..4",
        "gaptdi risk",
        "few.yaml --max-missions 200",
    ),
    Case(
        "studies/optimize/goals",
        "optimize few.yaml --goal risk --trials 6 --vary unplanned.part.duration=1h..2h",
        "gaptdi risk",
        "few.yaml --max-missions 200",
    ),
    Case("studies/simulate", "simulate tight.yaml", "gaptdi augment"),
]
WITH_A_TEST_OF_THEIR_OWN = [
    ("present/report", "report"),
    ("present/report", "report"),
    ("present/views/files", "scenarios"),
    ("studies/compare", "risk"),
    ("studies/report", "sensitivity"),
    ("present/templates/parts", "risk"),
    ("present/templates/chapter", "sensitivity"),
]
NO_SUGGESTIONS = [("studies/budget/study", "budget"), ("studies/optimize/study", "optimize")]
"""These name the command that wrote a scenario."""


@functools.cache
def texts_of_the_source():
    """Each module's strings, less the docstrings, and the text of each template."""
    texts = []
    for path in sorted((ROOT / "gaptdi").rglob("*")):
        module = path.relative_to(ROOT / "gaptdi").with_suffix("").as_posix()
        if path.suffix == ".html":
            texts.append((module, path.read_text()))
        elif path.suffix == ".py":
            nodes = list(ast.walk(ast.parse(path.read_text())))
            docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
            constants = (n for n in nodes if isinstance(n, ast.Constant) and n not in docstrings)
            texts += [(module, n.value) for n in constants if isinstance(n.value, str)]
    return texts


def options_of(name):
    command = cli.commands[name]
    return {
        spelling for each in command.get_params(click.Context(command)) for spelling in each.opts
    }


def test_every_suggested_command_has_a_case():
    in_source = collections.Counter(
        (module, command)
        for module, text in texts_of_the_source()
        for command in COMMAND.findall(text)
        if module != "cli/main"  # its examples are help, and no messages
    )
    with_case = [(case.module, case.suggested.split()[1]) for case in CASES]
    assert in_source == collections.Counter(with_case + WITH_A_TEST_OF_THEIR_OWN + NO_SUGGESTIONS)


def test_every_option_that_a_message_names_exists():
    """One that follows a command in quotes, as in "gaptdi export --variable", is that command's."""
    known = {"--scheduler-file"}.union(*map(options_of, cli.commands))  # the first is Dask's
    for module, text in texts_of_the_source():
        assert set(OPTION.findall(text)) <= known, module
        for command, rest in re.findall(rf'"{COMMAND.pattern}([^"]*)', text):
            assert set(OPTION.findall(rest)) <= options_of(command), module


@pytest.fixture
def files():
    for name, text in FILES.items():
        write(name, text)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.line)
@pytest.mark.usefixtures("files")
def test_a_suggested_command_works(run, case):
    if case.before:
        run(case.before)
    if "data.h5" in case.line:
        instrument()
    message = run(case.line, status=case.status).stderr
    assert case.suggested in message
    outside_quotes = re.sub('"[^"]*"', "", message)
    assert set(OPTION.findall(outside_quotes)) <= options_of(case.line.split()[0])
    run(f"{case.suggested.removeprefix('gaptdi ')} {case.arguments}")


@pytest.mark.usefixtures("files", "blank_figures")
def test_the_commands_on_a_report_work(run, monkeypatch):
    monkeypatch.setattr("gaptdi.studies.report._MOST_UNKNOWNS_FOR_SENSITIVITY", 0)
    write("c.yaml", SPARES + "  b: {rate_per_year: {gamma: {shape: 2, mean: 9}}, duration: 1 h}")
    run("report few.yaml more.yaml --no-science --out two")
    assert '"gaptdi risk" gives' in html.unescape(Path("two/report.html").read_text())
    run("report c.yaml --no-science --order 21 --out one")
    page = Path("one/report.html").read_text()
    monkeypatch.chdir("one")
    assert re.findall("<code>gaptdi (.*?)</code>", page) == ["risk", "sensitivity"]
    run("risk scenario.yaml --max-missions 200")
    run("sensitivity scenario.yaml")
    again = run(re.search("<pre>gaptdi (.*?)</pre>", page)[1])
    assert again.stdout == Path("summary.csv").read_text()


@pytest.mark.usefixtures("blank_figures")
def test_a_report_with_too_few_missions_for_sensitivity_names_the_command(run, monkeypatch):
    monkeypatch.setattr("gaptdi.studies.report._MISSIONS_FOR_SENSITIVITY", 48)
    write("c.yaml", SMALL + "  b: {rate_per_year: {gamma: {shape: 2, mean: 900}}, duration: 1 h}")
    assert '"gaptdi sensitivity" does' in run("report c.yaml --no-science").stderr
    assert "rests on" not in run("sensitivity c.yaml --realizations 400").stderr


def test_the_command_under_the_list_of_scenarios_works(run):
    assert "gaptdi scenarios NAME" in " ".join(on_a_terminal("gaptdi scenarios").split())
    assert gaptdi.load_scenario(write("mine.yaml", run("scenarios baseline").stdout)).sources


@pytest.mark.parametrize(
    "name",
    [
        name
        for name in cli.commands
        if name not in ("widen", "noise", "scenarios", "repair", "apply")
    ],
)
@pytest.mark.usefixtures("files", "blank_figures")
def test_a_command_line_that_is_offered_for_a_bare_log_works(run, name):
    needs = {
        "budget": "--vary unplanned.a.duration",
        "optimize": "--vary unplanned.a.duration=1h..2h",
        "sweep": "--vary order=3,5",
        "impact": "--tone 3mHz",
        "report": "--no-science",
    }
    message = run(f"{name} log.csv {needs.get(name, '')}", status=2).stderr
    offered = re.findall(r"^  gaptdi (.*)", message, re.MULTILINE)
    needs_a_scenario = name in (
        "explore",
        "simulate",
        "budget",
        "optimize",
        "risk",
        "sensitivity",
        "compare",
    )
    assert len(offered) == (not needs_a_scenario and name != "latency")
    for line in offered:
        run(shlex.split(line))


@pytest.mark.parametrize(
    ("line", "remedy", "added"),
    [
        ("augment arm.yaml", "--evaluation factorized-raw", ""),
        ("augment a.yaml --set requirement=1% --check --realizations 3", "--realizations", "12"),
        ("causes few.yaml", "--realizations", "300"),
        (
            "budget a.yaml --confidence 50% --vary unplanned.safe.duration "
            "--vary planned.long.duration",
            "--together",
            "",
        ),
        (
            "optimize a.yaml --vary planned.long.every=1d..2d --trials 6 --taper 1h",
            "--goal usable",
            "",
        ),
    ],
)
@pytest.mark.usefixtures("files")
def test_an_option_that_a_caution_suggests_ends_that_caution(run, line, remedy, added):
    (warning, *_) = (each for each in run(line).stderr.splitlines() if remedy in each)
    assert remedy not in run(f"{line} {remedy} {added}").stderr, warning
