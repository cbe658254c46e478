"""The report: one HTML page that needs no other file, and its figures singly."""

import base64
import math
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2

from gaptdi.base.text import printable
from gaptdi.base.units import format_time
from gaptdi.base.version import __version__
from gaptdi.core.gaps import Floats, Gaps
from gaptdi.core.mission import Mission, Outline
from gaptdi.core.tables import Row, Table, rows_of
from gaptdi.report import figures, style
from gaptdi.studies.common.requirement import verdict_on_row


@dataclass(frozen=True, eq=False)
class Findings:
    """The duty cycles and the mask are those of all gaps, in the first TDI setting."""

    outline: Outline
    tables: Mapping[str, Table]
    telemetry_duty: Floats
    tdi_duty: Floats
    mission: Mission
    mask: Gaps
    source: str
    command: str
    description: str


def _number(value: float | None, digits: int = 2) -> str:
    return "\u2013" if value is None or math.isnan(value) else f"{value:z,.{digits}f}"


def _interval(row: Row, column: str, digits: int = 2, scale: float = 1) -> str:
    low, high = (_number(row[f"{column}_ci_{side}"] * scale, digits) for side in ("low", "high"))
    return "" if low == high else f"{low} to {high}"


def _setting(row: Row) -> str:
    return str(row["variable"]) + (
        f", order {row['order']}, {row['evaluation']}" if row["order"] else ""
    )


def _shown(value: Any) -> Any:
    if type(value) is str:  # not what the template has marked as safe
        return "\n".join(map(printable, value.split("\n")))
    return value


def write_report(findings: Findings, folder: Path, figure_format: str) -> None:
    outline = findings.outline
    rows = {name: list(rows_of(table)) for name, table in findings.tables.items()}
    lead = next(row for row in rows["summary"] if row["gap_type"] == "all")
    of_lead = {
        name: [
            row
            for row in listed
            if _setting(row) == _setting(lead)
            and (name == "causes" or row.get("gap_type", "all") == "all")
        ]
        for name, listed in rows.items()
    }
    ranked = sorted(of_lead["causes"], key=lambda row: -row["mean_days_regained"])
    shown = ranked[: figures.MOST_SOURCES]
    keys = [(row["gap_type"], row["source"]) for row in shown]
    variable = lead["variable"]
    days = max((row["mean_downtime_days"] for row in ranked), default=0)
    unit, scale = (
        ("days", 1) if days >= 2 else ("hours", 24) if days >= 0.25 else ("seconds", 86400)
    )
    drawn = {
        "timeline": figures.timeline(
            findings.mission,
            outline,
            [k for k in outline.sources if k in keys],
            findings.mask,
            variable,
        ),
        "distribution": figures.distribution(
            findings.telemetry_duty, findings.tdi_duty, outline, variable
        ),
        "causes": figures.causes(shown, unit, scale),
        "segments": figures.lengths(of_lead["lengths"]),
    }
    images = {}
    for name, figure in drawn.items():
        svg = style.render(figure, "svg")
        images[name] = "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
        single = svg if figure_format == "svg" else style.render(figure, figure_format)
        (folder / f"{name}.{figure_format}").write_bytes(single)

    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, finalize=_shown, trim_blocks=True
    )
    environment.filters.update(
        number=_number, interval=_interval, setting=_setting, time=format_time
    )
    template = resources.files("gaptdi.report").joinpath("page.html").read_text(encoding="utf-8")
    page = environment.from_string(template).render(
        findings=findings,
        outline=outline,
        lead=lead,
        verdict=verdict_on_row(lead),
        description=findings.description,
        summary=rows["summary"],
        causes=ranked,
        totals=of_lead["totals"][0],
        segments=of_lead["segments"][0],
        years=of_lead["years"],
        unit=unit,
        scale=scale,
        all_drawn=len(shown) == len(ranked),
        images=images,
        version=__version__,
    )
    (folder / "report.html").write_text(page, encoding="utf-8")
