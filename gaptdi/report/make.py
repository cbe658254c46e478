"""The report: the studies that it is made of, run together."""

import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gaptdi.base.errors import require
from gaptdi.base.options import as_arguments, choice_option, describe, parse, takes
from gaptdi.core.cohort import one_by_one
from gaptdi.core.tables import from_rows
from gaptdi.inputs.source import InputLike, open_input
from gaptdi.inputs.tdi_options import parse_tdi
from gaptdi.montecarlo.workers import Workers
from gaptdi.report.plots import FIGURE_FORMATS
from gaptdi.sampling.default import Extras
from gaptdi.scenario.document import to_yaml
from gaptdi.store.result import Result
from gaptdi.studies.common.requirement import verdict_on
from gaptdi.studies.common.results import result_of
from gaptdi.studies.common.running import measure_missions, set_up_tdi, with_extras
from gaptdi.studies.common.source_costs import Causes
from gaptdi.studies.common.tdi_counts import TdiCounts
from gaptdi.studies.common.tdi_tables import TdiTables
from gaptdi.studies.segments import SegmentOptions, Segments
from gaptdi.tdi.settings import Tdi


@dataclass(frozen=True)
class ReportOptions:
    """The options that only the report has."""

    figure_format: str = choice_option(
        FIGURE_FORMATS, "The format of the single figures. Default: png.", default="png", write=None
    )


@takes(SegmentOptions, Tdi, ReportOptions, Workers)
def make_report(source: InputLike = None, **keywords: Any) -> Result:
    """Find all that `augment`, `segments` and `causes` find, for one page.

    Parameters
    ----------
    source : Scenario, Recording, Result, path or name, optional
        A scenario, a stored run or a file of gaps. By default it is the newest run in results/.

    Returns
    -------
    Result
        With the tables summary, segments, years, lengths, causes and totals. Saving it also
        writes report.html and the figures.

    Examples
    --------
    >>> folder = gaptdi.make_report("table1").save("review")
    >>> (folder / "report.html").is_file()
    True
    """
    for library in ("matplotlib", "jinja2"):
        require(library, "The report")
    from gaptdi.report.page import Findings, write_report

    options, needs = parse(ReportOptions, keywords), parse(SegmentOptions, keywords)
    tdi = parse_tdi(keywords)
    tdi.need_masks("report")
    given = with_extras(open_input(source, wanted=tdi), Extras(redrawn=True))
    pipeline = set_up_tdi(tdi, given.outline)
    counts, segments, causes = (
        TdiCounts(pipeline),
        Segments(pipeline, needs),
        Causes(pipeline, given.first_scenario),
    )
    found = measure_missions(given, parse(Workers, keywords), counts, segments, causes)
    after_tdi = TdiTables(counts, found)
    summary, of_segments, of_causes = (
        after_tdi.summary(),
        segments.tables(found),
        causes.tables(found),
    )
    tables = {
        "summary": from_rows(summary),
        "segments": of_segments["summary"],
        "years": of_segments["years"],
        "lengths": of_segments["lengths"],
        "causes": of_causes["summary"],
        "totals": of_causes["totals"],
    }
    settings = describe(pipeline.tdi, needs)

    def files(folder: Path, command: str | None) -> None:
        (mission,) = one_by_one(given.missions, range(1))
        scenario = to_yaml(given.scenario) if given.scenario else None
        again = command or "gaptdi.make_report(...), with: " + shlex.join(as_arguments(settings))
        if scenario:
            (folder / "scenario.yaml").write_text(scenario, encoding="utf-8")
            again = shlex.join(
                ["gaptdi", "report", "--config", "scenario.yaml", *as_arguments(settings)]
            )
        lead = after_tdi.of_label(-len(pipeline.settings))  # all gaps, in the first setting
        findings = Findings(
            outline=given.outline,
            tables=tables,
            telemetry_duty=lead["telemetry_duty_cycle_pct"],
            tdi_duty=lead["tdi_duty_cycle_pct"],
            mission=mission,
            mask=pipeline.masks(mission.telemetry())[0],
            source=scenario or str(given.missions),
            command=again,
            description=given.scenario.description if given.scenario else "",
        )
        write_report(findings, folder, options.figure_format)

    return result_of(
        "report", given, settings, tables, found, verdict=verdict_on(summary), files=files
    )
