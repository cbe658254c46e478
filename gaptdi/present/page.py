"""Write the report as one HTML page that needs no other file, and each of its figures singly.

Jinja fills in the templates, and escapes users' text. The figures are embedded as SVG. A `Chapter`
arranges the findings on one input for the templates. A report that compares plans has one for each.
Its last table lists the assumptions: every key of the scenario, with its default and its reference.
Its *ledger* is the table "Where the time goes": each loss, from 100% down to the mean duty cycle.
"""

import base64
import math
import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from matplotlib.figure import Figure

from gaptdi.base.notes import Note
from gaptdi.base.options import as_arguments
from gaptdi.base.text import printable
from gaptdi.base.units import format_time
from gaptdi.base.version import __version__
from gaptdi.core.tables import Row, rows_of
from gaptdi.measures.requirement import WORST_WINDOW
from gaptdi.measures.signals import SignalOptions
from gaptdi.present.figures import duty_cycle, style
from gaptdi.present.figures.duty_cycle import MOST_SOURCES
from gaptdi.present.figures.impact import impact_figure
from gaptdi.present.figures.uncertainty import draw_sensitivity
from gaptdi.present.views.duty_cycle import required_pct
from gaptdi.present.views.science import errors_by_parameter, loudest_signals
from gaptdi.scenario.document import to_document, value_as_text
from gaptdi.scenario.keys import Document
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.scenario_keys import GAP_TYPES
from gaptdi.scenario.yaml_writer import to_yaml
from gaptdi.stats.estimates import Estimate, with_estimates
from gaptdi.studies.causes import name_costliest
from gaptdi.studies.compare import describe_change
from gaptdi.studies.report import ReportFindings
from gaptdi.tdi.settings import describe_setting, same_setting

LEDGER_TOTALS = ("mission", "telemetry", "duty_cycle")
"""The steps of the ledger that are sums of all the steps before them. The others are changes."""
_LEDGER_DIGITS = {"printed_pct": 3, "printed_time": 2}
_FREE_TEXT = ("description", "reference", "subsystem")
_GROUPS = {
    **{gap_type: gap_type for gap_type in GAP_TYPES},
    "windows": "calendar window",
    "uncertain": "uncertain factor",
    "requirements": "requirement",
}
_MOST_ENTRIES = 30
"""A longer list, or a log with more rows, is left off the page."""
_SINGLES = {
    "protected": "Protected periods",
    "downlink": "The downlink",
    "flown": "What has been flown",
}


class Chapter:
    """The findings on one input. Except in `summary`, rows are of all gaps and one setting."""

    def __init__(self, findings: ReportFindings, notes: Sequence[Note]) -> None:
        study_input, self.findings, self.notes = findings.study_input, findings, notes
        self.setup, self.scenario = study_input.setup, study_input.scenario
        self.summary, self.compliance = self._rows("summary"), self._rows("compliance")
        self.lead = next(row for row in self.summary if row["gap_type"] == "all")
        """The row of the summary that the page speaks of."""
        causes = [row for row in self._rows("causes") if same_setting(row, self.lead)]
        self.causes = sorted(causes, key=lambda row: -row["mean_days_regained"].value)
        self.costliest = name_costliest(causes) if causes else ""
        self.totals, self.segments = self._like_lead("totals")[0], self._like_lead("segments")[0]
        self.years, self.reliability = self._like_lead("years"), self._like_lead("reliability")
        self.sensitivity, self.science = self._rows("sensitivity"), self._rows("impact")
        self.latency = self._rows("latency")
        self.signals, self.errors = list[Row](), list[Row]()
        if findings.detections:
            self.signals = loudest_signals(findings.detections)[0]
            has_errors = "errors" in findings.detections.table_names
            self.errors = errors_by_parameter(findings.detections) if has_errors else []
        self.input_text = str(study_input.missions)
        if self.scenario:
            self.input_text = to_yaml(_abridged(to_document(self.scenario, resolved=False)))
        self.options = shlex.join(as_arguments(findings.settings))
        self.assumptions = [a for each in study_input.scenarios for a in assumptions_of(each)]
        self.assumptions += assumptions_of_signals(findings.request.signals)
        parts = study_input.single_inputs
        self.files = [str(part.missions) for part in parts if not part.scenario]
        self.unit, self.scale = duty_cycle.unit_of_costs(causes)
        self.ledger = rounded_ledger(self._rows("ledger"), MOST_SOURCES, self.scale)

    def _rows(self, table: str) -> list[Row]:
        return [with_estimates(row) for row in rows_of(self.findings.tables.get(table, {}))]

    def _like_lead(self, table: str) -> list[Row]:
        rows = (row for row in self._rows(table) if same_setting(row, self.lead))
        return [row for row in rows if row.get("gap_type", "all") == "all"]

    @property
    def worst_window_p05(self) -> float:
        """The 5th percentile over the missions of the worst window's duty cycle, in percent."""
        return float(np.quantile(self.findings.missions[WORST_WINDOW], 0.05))

    def figures(self) -> dict[str, Figure]:
        """Each figure of the chapter, by the name of its file."""
        findings, setup, variable = self.findings, self.setup, self.lead["variable"]
        costliest = self.causes[:MOST_SOURCES]
        keys = [(row["gap_type"], row["source"]) for row in costliest]
        sources = [key for key in setup.sources if key in keys]
        mission, mask = findings.first_mission, findings.first_mask
        figures = {
            "timeline": duty_cycle.timeline_figure(mission, setup, sources, mask, variable),
            "distribution": duty_cycle.distribution_figure(findings.missions, setup, variable),
            "causes": duty_cycle.draw_causes(costliest, self.unit, self.scale),
            "segments": duty_cycle.lengths_figure(self._like_lead("lengths")),
        }
        if self.latency:
            figures["backlog"] = duty_cycle.draw_backlog(self._rows("backlog"), self.latency[0])
        if self.sensitivity:
            figures["sensitivity"] = draw_sensitivity(self.sensitivity)
        if findings.impact:
            figures["impact"] = impact_figure(findings.impact)
        if findings.detections and findings.detections is not findings.impact:
            figures["detections"] = impact_figure(findings.detections)
        return figures


def rounded_ledger(rows: Sequence[Row], most_sources: int, scale: float = 1) -> list[Row]:
    """The ledger with its lesser sources as one step, and with rounded figures that add up.

    Those are `printed_pct`, and `printed_time`, which is the days times `scale`. Each is rounded by
    itself, and what that leaves over before a total becomes a step of its own, "rounding".
    """
    lesser = [row for row in rows if row["step"] == "source"][most_sources:]
    if len(lesser) > 1:
        summed = {key: math.fsum(row[key] for row in lesser) for key in ("mean_pct", "mean_days")}
        others = {"step": "others", "count": len(lesser), **summed}
        rows = [*rows[: 1 + most_sources], others, *rows[1 + most_sources + len(lesser) :]]
    printed: list[Row] = []
    sums = dict.fromkeys(_LEDGER_DIGITS, 0.0)
    for row in rows:
        exact = {"printed_pct": row["mean_pct"], "printed_time": row["mean_days"] * scale}
        rounded = {name: round(float(exact[name]), _LEDGER_DIGITS[name]) for name in exact}
        if row["step"] in LEDGER_TOTALS:
            left = {name: round(rounded[name] - sums[name], _LEDGER_DIGITS[name]) for name in exact}
            if printed and any(left.values()):
                printed.append({"step": "rounding", **left})
            sums = rounded
        else:
            sums = {name: sums[name] + rounded[name] for name in exact}
        printed.append(row | rounded)
    return printed


def save_figures(
    figures: Mapping[str, Figure], folder: Path, figure_format: str, prefix: str = ""
) -> dict[str, str]:
    """Write each figure to its own file. Return each as a data URL, for the page to embed."""
    images = {}
    for name, figure in figures.items():
        content = style.render(figure, figure_format)
        (folder / f"{prefix}{name}.{figure_format}").write_bytes(content)
        figure.set_layout_engine(None)  # it is laid out now, which takes as long as drawing it
        svg = content if figure_format == "svg" else style.render(figure, "svg")
        images[name] = "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
    return images


def _format_number(value: float | None, digits: int = 2, sign: str = "") -> str:
    return "\u2013" if value is None or math.isnan(value) else f"{value:{sign}z,.{digits}f}"


def _format_interval(estimate: Estimate, digits: int = 2, scale: float = 1) -> str:
    """Format as "low to high". It is empty if the two round to the same."""
    low, high = (_format_number(bound * scale, digits) for bound in (estimate.low, estimate.high))
    return "" if low == high else f"{low} to {high}"


def _without_options(text: str) -> str:
    """Reword a note's advice on `--realizations` for a reader who does not run the command."""
    text = text.replace("Draw more --realizations", "It takes more simulated missions")
    return text.replace("--realizations", "simulated missions")


def _abridged(value: Any) -> Any:
    """A scenario's keys, with a count in the place of each long list or log."""
    if isinstance(value, dict):
        return {key: _abridged(entry) for key, entry in value.items()}
    if isinstance(value, str) and value.count("\n") > _MOST_ENTRIES:
        return f"{len(value.splitlines()) - 1:,} rows, which the scenario's file has"
    if isinstance(value, list) and len(value) > _MOST_ENTRIES:
        return f"{len(value):,} entries, which the scenario's file has"
    return value


def _without_control_characters(value: Any) -> Any:
    if type(value) is str:  # and not markup, which the template has made itself
        return "\n".join(map(printable, value.split("\n")))
    return value


def write_page(template: str, folder: Path, **values: Any) -> None:
    """Fill in a template with these values, and write it into `folder` as report.html."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("gaptdi.present"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_without_control_characters,
        trim_blocks=True,
    )
    environment.filters.update(number=_format_number, interval=_format_interval, time=format_time)
    environment.filters.update(setting=describe_setting, change=describe_change)
    environment.filters.update(without_options=_without_options, required_pct=required_pct)
    environment.globals.update(
        version=__version__, most_sources=MOST_SOURCES, ledger_totals=LEDGER_TOTALS
    )
    page = environment.get_template(template).render(**values)
    (folder / "report.html").write_text(page, encoding="utf-8")


@dataclass(frozen=True)
class Assumption:
    """One part of a scenario, such as a source. `values` are its keys, as text."""

    name: str
    kind: str
    values: dict[str, str]
    description: str = ""
    reference: str = ""
    subsystem: str = ""


def assumptions_of(scenario: Scenario) -> list[Assumption]:
    """The parts of a scenario: the mission as a whole, and then each source, window and factor."""
    document = _abridged(to_document(scenario))
    apart = {*_GROUPS, *_SINGLES, "description", "cautions"}
    assumptions = [
        _assumption("The mission", "", {k: v for k, v in document.items() if k not in apart})
    ]
    for group, kind in _GROUPS.items():
        assumptions += [
            _assumption(name, kind, keys) for name, keys in document.get(group, {}).items()
        ]
    return assumptions + [
        _assumption(name, "", document[key]) for key, name in _SINGLES.items() if key in document
    ]


def assumptions_of_signals(options: SignalOptions | None) -> list[Assumption]:
    """The user's own files, on which the section on science rests."""
    if options is None:
        return []
    noise = "The noise curve in this file, in place of the standard one."
    assumptions = [Assumption("Noise", "--psd", {}, noise, str(options.psd))] if options.psd else []
    signal = "The merger in this file, with time 0 as the moment of merging."
    return assumptions + [
        Assumption("Signal", "--signal", {}, signal, str(f)) for f in options.files
    ]


def _assumption(name: str, kind: str, keys: Document) -> Assumption:
    values = {
        key: _rounded(value_as_text(value)) for key, value in keys.items() if key not in _FREE_TEXT
    }
    return Assumption(name, kind, values, **{key: keys[key] for key in _FREE_TEXT if key in keys})


def _rounded(text: str) -> str:
    """Round the numbers with many decimals, which were worked out and not typed by the user."""

    def shorten(match: re.Match[str]) -> str:
        return format_time(float(match[1])) if match[2] else f"{float(match[1]):.4g}"

    return re.sub(r"(?<![\w.:])(\d+\.\d{7,})( s)?\b", shorten, text)
