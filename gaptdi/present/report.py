"""The command `report`: one HTML page for a review board, on one input or on several plans.

This module checks the options, runs the studies, and makes a result whose `save` also writes the
page, its figures, and the scenarios that it takes to make them again. A *plan* is one of several
scenarios that are compared. `studies/report.py` finds the numbers, and `page.py` lays them out.
"""

import math
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gaptdi.base.errors import InputError, require
from gaptdi.base.files_read import record_read, was_read
from gaptdi.base.limits import Limit
from gaptdi.base.notes import Note, caution
from gaptdi.base.options import as_arguments, choice_option, describe, flag, names_in, option, parse
from gaptdi.core.csv_tables import unescape
from gaptdi.core.tables import Row, Table, from_rows, group_rows, rows_of
from gaptdi.io.inputs import Input, InputLike, InputList, is_gap_file, open_input
from gaptdi.io.store.manifest import RESULT, Manifest
from gaptdi.io.store.result import Result
from gaptdi.io.store.runs import safe_name
from gaptdi.io.tdi_options import parse_tdi
from gaptdi.measures.requirement import MISSED, OPEN
from gaptdi.measures.segments import SegmentOptions
from gaptdi.measures.true_signals import ScienceOptions
from gaptdi.montecarlo.workers import Workers
from gaptdi.present.plotting import FIGURE_FORMATS
from gaptdi.present.views import STUDIES, views_of
from gaptdi.present.views.columns import View
from gaptdi.scenario.document import to_document
from gaptdi.scenario.model import Scenario
from gaptdi.studies.cautions import standalone_yaml
from gaptdi.studies.compare import KEY_COLUMNS, compare, differing_keys, digest_of, open_plans
from gaptdi.studies.report import ReportFindings, ReportRequest, find_for_report
from gaptdi.studies.results import result_of, study
from gaptdi.tdi.settings import Tdi

PLANS_IN_A_REPORT = Limit(10, "scenarios in one report")
INCLUDED_STUDIES = Limit(20, "studies that a report includes")

_INCLUDABLE = sorted(STUDIES.keys() - {"simulate", "report", "noise", "widen", "fit"})
_UNSHOWN = ("realizations", "gaps", "search")
"""Tables that may be large, and that no view needs."""
_TEXT_COLUMNS = (
    *("source", "scenario", "key", "input", "requirement", "statement", "log", "name", "signal"),
    *("value", "value_in_first", "requirements", MISSED, OPEN),
)
"""They hold the user's own words, which may look like numbers."""


@dataclass(frozen=True)
class IncludedStudy:
    """The stored result of another study, with its tables laid out as a terminal shows them."""

    study: str
    command: str
    sentences: list[str]
    """Its verdict and its conclusions."""
    notes: list[Note]
    views: list[View]

    @classmethod
    def read(cls, folder: Path, inputs: list[Input]) -> "IncludedStudy":
        """Open a result, and caution if it is not of the report's `inputs`."""
        manifest = Manifest.read(folder / RESULT) if (folder / RESULT).is_file() else None
        if manifest is None or manifest.study not in _INCLUDABLE:
            raise InputError(
                f"--include: {folder} is not the folder of a study that a report can show. Name "
                f"one that was written by {', '.join(_INCLUDABLE)}."
            )
        manifest.check_files()
        study, data = manifest.study, manifest.data
        paths = (folder / name for name in data["files"] if name.endswith(".csv"))
        result = Result({path.stem: _read_table(path) for path in paths}, None, folder, {})
        notes = [Note(**note) for note in data.get("notes", ())]
        if not _is_of(inputs, manifest, result):
            caution("included-differs", f"The section on {study} is of another input: {folder}.")
        if any(note.level == "caution" for note in notes):
            caution("included-cautions", f"The section on {study} has cautions of its own.")
        verdict = data.get("verdict", {})
        sentences = [verdict.get("text"), verdict.get("doubt"), *data.get("conclusions", ())]
        views = views_of(study)(result)
        return cls(study, data.get("command") or "", list(filter(None, sentences)), notes, views)


def _read_table(path: Path) -> Table:
    """A stored table. An empty cell is None, or NaN if it is the value of an estimate."""
    import pandas as pd

    record_read(path)
    if path.stem in _UNSHOWN or path.stat().st_size <= len("\r\n"):  # or it has no columns
        return {}
    texts = dict.fromkeys(_TEXT_COLUMNS, lambda text: unescape(text) or None)
    frame = pd.read_csv(
        path, converters=texts, dtype_backend="numpy_nullable", keep_default_na=False, na_values=""
    )
    empty: Row = {str(name): math.nan if f"{name}_ci_low" in frame else None for name in frame}
    return {name: frame[name].to_numpy(object, na_value=empty[name]).tolist() for name in empty}


def _is_of(inputs: list[Input], manifest: Manifest, result: Result) -> bool:
    """Whether a stored result is of a report's inputs, with any number of missions."""
    data, scenarios = manifest.data, [each.scenario for each in inputs if each.scenario]
    if "scenario" not in data:
        # It is of files of gaps. The report must have read the same ones, with no edit since.
        saved, paths = manifest.path.stat().st_mtime, map(Path, data.get("files_read", ()))
        is_current = all(was_read(path) and path.stat().st_mtime <= saved for path in paths)
        return is_current and not inputs[0].scenarios and data["file"] == str(inputs[0].missions)
    if manifest.study != "compare":
        count = {"realizations": data["scenario"]["realizations"]}
        return any(manifest.is_of(to_document(scenario) | count) for scenario in scenarios)

    def changes(rows: Iterable[Row]) -> set[tuple[str, str]]:
        return {(r["key"], r["value"]) for r in rows if r["key"] not in ("seed", "realizations")}

    # Only the first plan is stored whole. The others are known by how they differ from it.
    first, by_plan = manifest.scenario(""), group_rows(result.rows("keys"), ["scenario"])
    stored = [set(), *map(changes, by_plan.values())]
    plans = [changes(differing_keys({"first": first, "plan": plan})) for plan in scenarios]
    shared = sum(plan in stored for plan in plans)
    return shared > 0 and shared >= min(len(plans), len(stored))  # either may have further plans


def _parse_folders(folders: Any, name: str) -> tuple[Path, ...]:
    paths = tuple(map(Path, [folders] if isinstance(folders, str | Path) else folders))
    INCLUDED_STUDIES.check(len(paths), name, "Include fewer.")
    return paths


@dataclass(frozen=True)
class ReportOptions:
    """The options that only the report has."""

    figure_format: str = choice_option(
        FIGURE_FORMATS, "The format of the single figures. Default: png.", default="png", write=None
    )
    no_science: bool = flag("Leave out the section on science, which takes longest.")
    include: tuple[Path, ...] = option(
        "FOLDER",
        "Add the stored result of another study, such as risk or budget. May be repeated.",
        _parse_folders,
        default=(),
        repeats=True,
        write=None,
    )


@study(SegmentOptions, Tdi, ReportOptions, ScienceOptions, Workers)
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
        sensitivity if the scenario has unknowns; with reliability if a loss can be permanent; and
        with keys if scenarios are compared. Saving it also writes report.html and the figures.

    Examples
    --------
    >>> folder = gaptdi.make_report("table1", no_science=True).save("review")
    >>> (folder / "report.html").is_file()
    True
    """
    for library in ("matplotlib", "jinja2"):
        require(library, "The report")
    options, signals = parse(ReportOptions, keywords), parse(ScienceOptions, keywords)
    if options.no_science and signals.is_given:
        named = as_arguments(describe(signals))[0]
        raise InputError(f"{named} is for the science, and --no-science is given. Keep one.")
    tdi, segments = parse_tdi(keywords), parse(SegmentOptions, keywords)
    tdi.need_masks("report")
    science = None if options.no_science else signals
    request = ReportRequest(tdi, segments, science, parse(Workers, keywords))
    inputs = InputList.of(source)
    if len(inputs.named) > 1 and all(map(_is_a_plan, inputs.named)):
        inputs.refuse_file_options()
        PLANS_IN_A_REPORT.check(len(inputs.named), "report", "Use compare for more.")
        scenarios = list(open_plans(inputs.named, {}).values())
        shared = {name: keywords[name] for name in names_in(Tdi, Workers) if name in keywords}
        comparison = compare(scenarios, **shared)
        return _of_several(scenarios, comparison, request, options)
    return _of_one(open_input(source, wanted=tdi), request, options)


def _is_a_plan(source: Any) -> bool:
    """Whether an input is a scenario or a run, and not a file of gaps."""
    is_path = isinstance(source, str | Path)
    return not is_gap_file(source) if is_path else isinstance(source, Scenario | Result)


def _write_scenario(path: Path, scenario: Scenario, notes: Iterable[Note]) -> None:
    """Write a scenario with its input's `notes`. The report's notes on its options stay out."""
    path.write_text(standalone_yaml(scenario, notes), encoding="utf-8")


def _settings(findings: ReportFindings, options: ReportOptions) -> tuple[dict[str, str], str]:
    """A report's options as its result records them, and as the command that makes it again."""
    signals = findings.request.signals or ScienceOptions()
    settings = {**findings.settings, **describe(options, signals)}
    arguments = as_arguments(settings, signal=signals.files, include=options.include)
    return settings, shlex.join(arguments)


def _of_one(study_input: Input, request: ReportRequest, options: ReportOptions) -> Result:
    from gaptdi.present.page import Chapter, save_figures, write_page

    included = [IncludedStudy.read(folder, [study_input]) for folder in options.include]
    findings = find_for_report(study_input, request)
    scenario, (settings, arguments) = findings.study_input.scenario, _settings(findings, options)

    def write_files(folder: Path, typed_command: str | None) -> None:
        command = typed_command or f"gaptdi.make_report(...), with: {arguments}"
        if scenario:
            _write_scenario(folder / "scenario.yaml", scenario, study_input.notes)
            command = f"gaptdi report --config scenario.yaml {arguments}"
        chapter = Chapter(findings, result.notes)
        images = save_figures(chapter.figures(), folder, options.figure_format)
        write_page(
            "single.html",
            folder,
            chapter=chapter,
            images=images,
            command=command,
            included=included,
        )

    result = result_of(
        "report",
        findings.study_input,
        settings,
        findings.tables,
        findings.counts,
        verdict=findings.verdict,
        files=write_files,
    )
    return result


def _of_several(
    scenarios: list[Scenario], comparison: Result, request: ReportRequest, options: ReportOptions
) -> Result:
    from gaptdi.present.figures.decisions import compare_figure
    from gaptdi.present.page import Chapter, save_figures, write_page

    inputs = [Input.of(scenario) for scenario in scenarios]
    included = [IncludedStudy.read(folder, inputs) for folder in options.include]
    names = dict.fromkeys(row["scenario"] for row in comparison.rows())
    findings = [find_for_report(each, request) for each in inputs]
    plans = dict(zip(names, findings, strict=True))
    settings, arguments = _settings(findings[0], options)
    by_file = {f"{n}-{safe_name(s.name)}.yaml": s for n, s in enumerate(scenarios, 1)}

    def write_files(folder: Path, _typed_command: str | None) -> None:
        for (name, scenario), plan in zip(by_file.items(), findings, strict=True):
            _write_scenario(folder / name, scenario, plan.study_input.notes)
        chapters = {name: Chapter(plan, plan.notes) for name, plan in plans.items()}
        write_page(
            "comparison.html",
            folder,
            chapters=chapters,
            comparison=comparison,
            # A note that came from one plan is shown in that plan's chapter instead.
            notes=[note for note in result.notes if not any(note in f.notes for f in findings)],
            images=save_figures(
                {"compare": compare_figure(comparison)}, folder, options.figure_format
            ),
            chapter_images={
                name: save_figures(chapter.figures(), folder, options.figure_format, f"{number}-")
                for number, (name, chapter) in enumerate(chapters.items(), 1)
            },
            command=f"gaptdi report {shlex.join(by_file)} {arguments}",
            included=included,
        )

    tables = _stacked(plans) | {
        "summary": from_rows(comparison.rows()),
        "keys": from_rows(comparison.rows("keys"), KEY_COLUMNS),
    }
    result = result_of(
        "report",
        findings[0].study_input,
        settings | {"scenarios": ", ".join(plans), "digest": digest_of(by_file)},
        tables,
        verdict=comparison.verdict,
        conclusions=comparison.conclusions,
        files=write_files,
    )
    return result


def _stacked(plans: Mapping[str, ReportFindings]) -> dict[str, Table]:
    """Each table with the rows of all the plans that have it, after a column of their names."""
    names = dict.fromkeys(name for findings in plans.values() for name in findings.tables)
    return {
        name: from_rows(
            {"scenario": plan} | row
            for plan, findings in plans.items()
            for row in rows_of(findings.tables.get(name, {}))
        )
        for name in names
    }
