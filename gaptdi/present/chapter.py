"""The findings on one input, arranged as the page shows them."""

import shlex

import numpy as np
from matplotlib.figure import Figure

from gaptdi.base.options import as_arguments
from gaptdi.core.tables import Row, rows_of
from gaptdi.measures.requirement import WORST_WINDOW, verdict_on_row
from gaptdi.present import figures
from gaptdi.present.assumptions import assumptions_of, assumptions_of_signals
from gaptdi.present.findings import Findings
from gaptdi.present.ledger import as_printed
from gaptdi.present.plots import impact, sensitivity
from gaptdi.present.timeline import timeline
from gaptdi.scenario.document import to_document
from gaptdi.scenario.yaml_writer import to_yaml
from gaptdi.stats.estimator import Estimator
from gaptdi.tdi.settings import SETTING_COLUMNS


class Chapter:
    """Apart from `summary`, its rows are those of all gaps, in the first TDI setting."""

    def __init__(self, findings: Findings) -> None:
        self.findings, given = findings, findings.given
        self.setup, self.scenario = given.setup, given.scenario
        self.summary = self._rows("summary")
        self.lead = next(row for row in self.summary if row["gap_type"] == "all")
        self.verdict = verdict_on_row(self.lead)
        self.causes = sorted(self._of_setting("causes"), key=lambda row: -row["mean_days_regained"])
        self.totals, self.segments = self._of_lead("totals")[0], self._of_lead("segments")[0]
        self.years = self._of_lead("years")
        self.sensitivity, self.science = self._rows("sensitivity"), self._rows("impact")
        self.source = (
            to_yaml(to_document(given.scenario)) if given.scenario else str(given.missions)
        )
        self.options = shlex.join(as_arguments(findings.settings))
        parts = given.parts or [given]
        self.assumptions = [a for p in parts if p.scenario for a in assumptions_of(p.scenario)]
        self.assumptions += assumptions_of_signals(findings.signals)
        self.files = [str(part.missions) for part in parts if not part.scenario]
        days = max((row["mean_downtime_days"] for row in self.causes), default=0)
        self.unit, self.scale = (
            ("days", 1) if days >= 2 else ("hours", 24) if days >= 0.25 else ("seconds", 86400)
        )
        self.ledger = as_printed(self._rows("ledger"), figures.MOST_SOURCES, self.scale)

    def _rows(self, table: str) -> list[Row]:
        return list(rows_of(self.findings.tables.get(table, {})))

    def _of_setting(self, table: str) -> list[Row]:
        rows = self._rows(table)
        return [row for row in rows if all(row[key] == self.lead[key] for key in SETTING_COLUMNS)]

    def _of_lead(self, table: str) -> list[Row]:
        return [row for row in self._of_setting(table) if row.get("gap_type", "all") == "all"]

    @property
    def all_sources_drawn(self) -> bool:
        """Whether the figures have room for every source."""
        return len(self.causes) <= figures.MOST_SOURCES

    @property
    def worst_window(self) -> Row:
        """The mean and the percentiles of each mission's worst window."""
        return Estimator(self.setup.drawn).spread(WORST_WINDOW, self.findings.lead[WORST_WINDOW])

    @property
    def degraded_modes(self) -> dict[str, Row]:
        """The mean share of the time in each mode. Empty if every gap takes all the channels."""
        lead = self.findings.lead
        if "all_michelson_missing_samples" not in lead:
            return {}
        with_all, with_any = (
            self.setup.duty_cycle_pct(lead[f"{which}_michelson_missing_samples"])
            for which in ("all", "any")
        )
        modes = {
            "Full: X, Y and Z": with_all,
            "Degraded: only one or two of them": with_any - with_all,
            "None of them": 100 - with_any,
        }
        estimator = Estimator(self.setup.drawn)
        return {
            name: estimator.mean("mean_pct", share, (0, 100))
            | {"p95_pct": float(np.quantile(share, 0.95))}
            | {"p05_pct": float(np.quantile(share, 0.05))}
            for name, share in modes.items()
        }

    def figures(self) -> dict[str, Figure]:
        """Each figure of the chapter, by the name of its file."""
        findings, setup, variable = self.findings, self.setup, self.lead["variable"]
        shown = self.causes[: figures.MOST_SOURCES]
        keys = [(row["gap_type"], row["source"]) for row in shown]
        sources = [key for key in setup.sources if key in keys]
        drawn = {
            "timeline": timeline(findings.mission, setup, sources, findings.mask, variable),
            "distribution": figures.distribution(findings.lead, setup, variable),
            "causes": figures.causes(shown, self.unit, self.scale),
            "segments": figures.lengths(self._of_lead("lengths")),
        }
        if self.sensitivity:
            drawn["sensitivity"] = sensitivity.draw_rows(self.sensitivity)
        if findings.impact:
            drawn["impact"] = impact.draw(findings.impact)
        return drawn
