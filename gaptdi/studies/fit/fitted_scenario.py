"""What a fit comes to, with or without a prior."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from gaptdi.core.tables import Row
from gaptdi.scenario.draft import Draft
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.tree import from_yaml
from gaptdi.stats.event_times import Interval

SCENARIO_FILE = "scenario.yaml"


@dataclass(frozen=True)
class FittedScenario:
    """The text of a scenario, and the rows of the tables summary and causes."""

    name: str
    text: str
    summary: Sequence[Row]
    causes: Sequence[Row]
    logs: Mapping[str, str] = field(default_factory=dict)
    """The text of each file that the scenario names."""

    def read(self) -> Scenario:
        """The scenario, just as a command will read it from the folder."""
        draft = Draft(from_yaml(self.text, SCENARIO_FILE), self.name, Path(), dict(self.logs))
        return draft.read(warn=False)

    def write(self, folder: Path, _command: str | None) -> None:
        """Put the scenario and its logs into a result's folder."""
        for name, text in {SCENARIO_FILE: self.text, **self.logs}.items():
            (folder / name).write_text(text, encoding="utf-8", newline="")


@dataclass(frozen=True)
class SummaryRow:
    """A row of summary.csv. The fields are its columns."""

    source: str
    events: int
    pattern: str
    rate_per_year: float | None
    rate_per_year_ci_low: float | None
    rate_per_year_ci_high: float | None
    duration_law: str
    mean_duration_s: float | None
    mean_duration_s_ci_low: float | None = None
    mean_duration_s_ci_high: float | None = None
    events_counted: int | None = None
    exposure_years: float | None = None
    censored: int | None = None
    duration_scale: float | None = None
    life_law: str | None = None
    prior_rate_per_year: float | None = None
    note: str = ""


def sentences(doubts: Sequence[str]) -> str:
    """Some doubts about a source, each as a sentence."""
    return " ".join(f"It {doubt}." for doubt in doubts)


def in_words(interval: Interval) -> str:
    """As a comment has it."""
    return (
        f"{interval.low:.3g} to {interval.high:.3g}"
        if interval.high < 1e3
        else (f"{interval.low:,.0f} to {interval.high:,.0f}")
    )
