"""The report, of one input or of several scenarios that it compares."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gaptdi.base.errors import InputError, require
from gaptdi.base.limits import Limit
from gaptdi.base.options import as_arguments, choice_option, describe, flag, names_in, parse, takes
from gaptdi.core.tables import Table, from_rows, rows_of
from gaptdi.io.inputs import Input, InputLike, InputList, names_gaps, open_input
from gaptdi.io.store.manifest import fingerprint
from gaptdi.io.store.names import safe_name
from gaptdi.io.store.result import Result
from gaptdi.io.tdi_options import parse_tdi
from gaptdi.measures.requirement import verdict_on
from gaptdi.measures.signals import SignalOptions
from gaptdi.montecarlo.workers import Workers
from gaptdi.present.findings import Findings, Request, find
from gaptdi.present.plots import FIGURE_FORMATS
from gaptdi.scenario.document import to_document
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.yaml_writer import to_yaml
from gaptdi.studies.common.results import result_of
from gaptdi.studies.compare import compare
from gaptdi.studies.deciding.plans import KEY_COLUMNS, open_plans
from gaptdi.studies.segments import SegmentOptions
from gaptdi.tdi.settings import Tdi

PLANS_IN_A_REPORT = Limit(10, "scenarios in one report")


@dataclass(frozen=True)
class ReportOptions:
    """The options that only the report has."""

    figure_format: str = choice_option(
        FIGURE_FORMATS, "The format of the single figures. Default: png.", default="png", write=None
    )
    no_science: bool = flag("Leave out the section on science, which takes longest.")


@takes(SegmentOptions, Tdi, ReportOptions, SignalOptions, Workers)
def make_report(source: InputLike = None, **keywords: Any) -> Result:
    """Find all that a review board needs, for one page.

    Parameters
    ----------
    source : Scenario, Recording, Result, path or name, optional
        A scenario, a stored run or a file of gaps. By default it is the newest run in results/.
        A list of scenarios or runs is compared. Any other list is united, as in `augment`.

    Returns
    -------
    Result
        With the tables summary, segments, years, lengths, causes, totals, ledger and impact; with
        sensitivity if the scenario has unknowns; and with keys if scenarios are compared. Saving
        it also writes report.html and the figures.

    Examples
    --------
    >>> folder = gaptdi.make_report("table1", no_science=True).save("review")
    >>> (folder / "report.html").is_file()
    True
    """
    for library in ("matplotlib", "jinja2"):
        require(library, "The report")
    options, signals = parse(ReportOptions, keywords), parse(SignalOptions, keywords)
    if options.no_science and signals.given:
        named = as_arguments(describe(signals))[0]
        raise InputError(f"{named} is for the science, and --no-science is given. Keep one.")
    tdi = parse_tdi(keywords)
    tdi.need_masks("report")
    request = Request(
        tdi,
        parse(SegmentOptions, keywords),
        None if options.no_science else signals,
        parse(Workers, keywords),
    )
    sources, further = InputList.of(source), describe(options, signals)
    if len(sources.named) > 1 and all(map(_is_a_plan, sources.named)):
        shared = {name: keywords[name] for name in names_in(Tdi, Workers) if name in keywords}
        return _of_several(sources, request, shared, options, further)
    return _of_one(find(open_input(source, wanted=tdi), request), options, further)


def _is_a_plan(source: Any) -> bool:
    is_path = isinstance(source, str | Path)
    return not names_gaps(source) if is_path else isinstance(source, Scenario | Result)


def _again(scenario_words: Sequence[str], settings: Mapping[str, str]) -> str:
    return shlex.join(["gaptdi", "report", *scenario_words, *as_arguments(settings)])


def _of_one(findings: Findings, options: ReportOptions, further: Mapping[str, str]) -> Result:
    from gaptdi.present.page import write_report

    given, settings = findings.given, {**findings.settings, **further}

    def files(folder: Path, command: str | None) -> None:
        again = command or "gaptdi.make_report(...), with: " + shlex.join(as_arguments(settings))
        if given.scenario:
            (folder / "scenario.yaml").write_text(
                to_yaml(to_document(given.scenario)), encoding="utf-8"
            )
            again = _again(["--config", "scenario.yaml"], settings)
        write_report(findings, again, folder, options.figure_format)

    verdict = verdict_on(rows_of(findings.tables["summary"]))
    return result_of(
        "report", given, settings, findings.tables, findings.measured, verdict=verdict, files=files
    )


def _of_several(
    sources: InputList,
    request: Request,
    keywords: Mapping[str, Any],
    options: ReportOptions,
    further: Mapping[str, str],
) -> Result:
    from gaptdi.present.page import write_comparison

    sources.refuse_file_options()
    PLANS_IN_A_REPORT.check(len(sources.named), "report", "Use compare for more.")
    scenarios = list(open_plans(sources.named, {}).values())
    compared = compare(scenarios, **keywords)
    names = dict.fromkeys(row["scenario"] for row in compared.rows())
    plans = {name: find(Input.of(s), request) for name, s in zip(names, scenarios, strict=True)}
    first = next(iter(plans.values()))
    settings = {**first.settings, **further}
    saved = {f"{n}-{safe_name(s.name)}.yaml": s for n, s in enumerate(scenarios, 1)}

    def files(folder: Path, _command: str | None) -> None:
        for name, scenario in saved.items():
            (folder / name).write_text(to_yaml(to_document(scenario)), encoding="utf-8")
        again = _again(list(saved), settings)
        write_comparison(plans, compared, again, folder, options.figure_format)

    tables = _stacked(plans) | {
        "summary": from_rows(compared.rows()),
        "keys": from_rows(compared.rows("keys"), KEY_COLUMNS),
    }
    digest = fingerprint({name: to_document(scenario) for name, scenario in saved.items()})
    return result_of(
        "report",
        first.given,
        settings | {"scenarios": ", ".join(plans), "digest": digest[:16]},
        tables,
        verdict=verdict_on(compared.rows()),
        files=files,
    )


def _stacked(plans: Mapping[str, Findings]) -> dict[str, Table]:
    """Each table, with the rows of all the scenarios that have it."""
    names = dict.fromkeys(name for findings in plans.values() for name in findings.tables)
    return {
        name: from_rows(
            ({"scenario": plan} | row)
            for plan, findings in plans.items()
            for row in rows_of(findings.tables.get(name, {}))
        )
        for name in names
    }
