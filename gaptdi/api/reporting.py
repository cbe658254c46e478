"""The report, and the plots of single results."""

import logging
import shlex
from pathlib import Path
from typing import Unpack

from gaptdi.api.options import TdiOptions, as_arguments
from gaptdi.api.studies import segment_measure
from gaptdi.api.subject import Jobs, Source, Subject
from gaptdi.base.errors import InputError, choose, require
from gaptdi.base.units import Time
from gaptdi.core.cohort import one_by_one
from gaptdi.core.tables import from_rows
from gaptdi.scenario.document import to_yaml
from gaptdi.store.publishing import new_file
from gaptdi.store.result import Result
from gaptdi.study.causes import Causes
from gaptdi.study.duty_cycle import TdiCounts

log = logging.getLogger(__name__)

FIGURE_FORMATS = ("png", "svg", "pdf")


def make_report(
    source: Source = None,
    *,
    min_length: Time = 0,
    taper: Time = 0,
    window: Time | None = None,
    figure_format: str = "png",
    jobs: Jobs = None,
    scheduler: str | None = None,
    **tdi: Unpack[TdiOptions],
) -> Result:
    """All that `augment`, `segments` and `causes` find. `save` adds report.html and the figures.

    Tables: summary, segments, years, lengths, causes and totals.
    """
    for library in ("matplotlib", "jinja2"):
        require(library, "The report")
    from gaptdi.report.page import Findings, write_report

    suffix = choose(figure_format, FIGURE_FORMATS, "--figure-format")
    subject = Subject.open(source, wanted=tdi)
    pipeline = subject.pipeline(tdi, needs_masks="report")
    pieces, settings = segment_measure(pipeline, min_length, taper, window)
    counts, costs = TdiCounts(pipeline), Causes(pipeline)
    telemetry, after, *arrays = subject.measure([counts, pieces, costs], jobs, scheduler)
    columns = counts.columns(telemetry, after)
    of_pieces, of_costs = pieces.tables(*arrays[:3]), costs.tables(*arrays[3:])
    tables = {
        "summary": from_rows(counts.summary(columns)),
        "segments": of_pieces["summary"],
        "years": of_pieces["years"],
        "lengths": of_pieces["lengths"],
        "causes": of_costs["summary"],
        "totals": of_costs["totals"],
    }

    def files(folder: Path, command: str | None) -> None:
        (mission,) = one_by_one(subject.missions, range(1))
        scenario = to_yaml(subject.scenario) if subject.scenario else None
        again = command or "gaptdi.make_report(...), with: " + shlex.join(as_arguments(settings))
        if scenario:
            (folder / "scenario.yaml").write_text(scenario, encoding="utf-8")
            again = shlex.join(
                ["gaptdi", "report", "--config", "scenario.yaml", *as_arguments(settings)]
            )
        first_of_all = -len(pipeline.settings)
        findings = Findings(
            outline=subject.outline,
            tables=tables,
            telemetry_duty=columns["telemetry_duty_cycle_pct"][:, first_of_all],
            tdi_duty=columns["tdi_duty_cycle_pct"][:, first_of_all],
            mission=mission,
            mask=pipeline.masks(mission.telemetry())[0],
            source=scenario or str(subject.missions),
            command=again,
        )
        write_report(findings, folder, suffix)

    return subject.result("report", settings, tables, telemetry, files=files)


def check_plot(out: str | Path) -> str:
    """The format of a figure's file, once it is sure that it can be drawn."""
    require("matplotlib", "--plot")
    suffix = Path(out).suffix.lower().lstrip(".")
    if suffix not in FIGURE_FORMATS:
        raise InputError(f"--plot is {out}. End its name in .png, .svg or .pdf.")
    return suffix


def plot(result: Result, out: str | Path) -> Path:
    """Draw the result of `sweep` or `widen` in a PNG, SVG or PDF file."""
    suffix = check_plot(out)
    from gaptdi.report import plots, style

    table = result._columns()
    if "stage" in table:
        draw = plots.widening
    elif "mean_difference_data_lost_days" in table:
        draw = plots.sweep
    else:
        raise InputError(
            "Only the results of sweep and widen have a plot. Use make_report for others."
        )
    with new_file(Path(out), style.is_ours) as path:
        path.write_bytes(style.render(draw(table), suffix))
    log.info("Wrote %s.", out)
    return Path(out)
