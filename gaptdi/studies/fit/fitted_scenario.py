"""The outcome of a fit to an outage log: a scenario file, and the rows of its summary table.

A scenario describes the *sources* of gaps, and each stands for one or more *causes* that the log
names. The file is meant to be read and edited. So each figure in it is rounded to the fewest digits
that lie within a tolerance, which is set well below the figure's statistical error.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from gaptdi.base.errors import shown
from gaptdi.base.notes import Note, caution
from gaptdi.base.units import DAY, HOUR, YEAR, write_number
from gaptdi.io.scenario_files import new_draft
from gaptdi.scenario.distributions import Distribution, Empirical, Fixed, name_of
from gaptdi.scenario.document import read_scenario
from gaptdi.scenario.keys import Document
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.yaml_tree import from_yaml
from gaptdi.scenario.yaml_writer import Comments, to_yaml
from gaptdi.stats.estimates import standard_errors_95
from gaptdi.studies.cautions import CAUTIONS_COMMENT, cautions_section
from gaptdi.studies.fit.maximum_likelihood import LengthFit, block_means, family_name
from gaptdi.studies.fit.timing import Doubt

_SCENARIO_FILE = "scenario.yaml"
_UNITS = (("yr", YEAR, 1), ("d", DAY, 2), ("h", HOUR, 1), ("min", 60.0, 2), ("s", 1.0, 0))
"""Each unit, its length in seconds, and the least value that is written in it."""
_NEGLIGIBLE = 0.002
"""A relative error of a mean duration that is too small to matter."""


@dataclass(frozen=True)
class SummaryRow:
    """One source in summary.csv. The fields are the columns, and None leaves a cell empty."""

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
    """Those of the `events` that the rate is estimated from."""
    exposure_years: float | None = None
    censored: int | None = None
    duration_scale: float | None = None
    """The factor on the logged durations that allows for overlaps."""
    life_law: str | None = None
    prior_rate_per_year: float | None = None
    note: str = ""


@dataclass(frozen=True)
class FittedScenario:
    """The keys of a scenario and the comments on them, with the files that it reads."""

    name: str
    document: Document
    comments: Comments
    summary: Sequence[SummaryRow]
    source_names: Mapping[str, str | None]
    """For each cause of the log, the source that it counts for, if any."""
    logs: Mapping[str, str] = field(default_factory=dict)
    """The text of each file that the scenario names."""

    @property
    def text(self) -> str:
        """The scenario as YAML."""
        return to_yaml(self.document, self.comments)

    def with_cautions(self, notes: Iterable[Note]) -> "FittedScenario":
        """The same scenario, with the cautions among `notes` under its key `cautions`."""
        document = self.document | cautions_section(self.read(), notes)
        return replace(self, document=document, comments={**self.comments, **CAUTIONS_COMMENT})

    def read(self) -> Scenario:
        """The scenario, just as a command will read it from the folder."""
        draft = new_draft(from_yaml(self.text, _SCENARIO_FILE), self.name, logs=self.logs)
        return read_scenario(draft, silent=True)

    def write(self, folder: Path, _command: str | None) -> None:
        """Put the scenario and its logs into a result's folder."""
        for name, text in {_SCENARIO_FILE: self.text, **self.logs}.items():
            (folder / name).write_text(text, encoding="utf-8", newline="")


def as_sentences(doubts: Sequence[Doubt]) -> str:
    """The doubts about a source, for its comment in the file and its `note` in the summary."""
    return " ".join(f"It {doubt.predicate}." for doubt in doubts)


def caution_about(source: str, doubts: Sequence[Doubt]) -> None:
    """Give a caution for each doubt about a source."""
    for code, predicate in doubts:
        caution(code, f"The source {shown(source)} {predicate}.")


def rounded(value: float, tolerance: float) -> str:
    """The number with the fewest digits that lies within `tolerance` of `value`."""
    near = (float(f"{value:.{digits}g}") for digits in range(1, 18))
    return write_number(next(number for number in near if abs(number - value) <= tolerance))


def rounded_time(seconds: float, tolerance: float) -> str:
    """A time in the largest unit that suits it, unless another unit saves three digits."""
    forms = [
        (rounded(seconds / size, tolerance / size), unit)
        for unit, size, least in _UNITS
        if seconds + tolerance >= least * size
    ]
    fewest = min(len(number) for number, _ in forms)
    return next(f"{number} {unit}" for number, unit in forms if len(number) < fewest + 3)


def rounded_distribution(distribution: Distribution, precision: float, most_values: int) -> Any:
    """A distribution of times as a scenario writes it, with each figure to a relative `precision`.

    An empirical distribution is condensed to `most_values`.
    """
    if isinstance(distribution, Fixed):
        return rounded_time(distribution.value, precision * distribution.value)
    if isinstance(distribution, Empirical):
        values = block_means(np.array(distribution.values), most_values).tolist()
        return {"empirical": [rounded_time(value, precision * value) for value in values]}
    parameters = {}
    for key, value in distribution.parameters().items():
        write = rounded if key in distribution.pure_numbers else rounded_time
        parameters[key] = write(value, precision * value)
    return {name_of(distribution): parameters}


def precision_of(fit: LengthFit) -> float:
    """The relative rounding that is allowed: a tenth of the standard error, and 0.2% at most."""
    return min(max(fit.relative_error / 10, 1e-6), _NEGLIGIBLE)


def factor_for_mean(fit: LengthFit, source: str, path: str) -> Document:
    """The entry in the scenario's section `uncertain` for a mean's error, unless negligible.

    It is a lognormal factor that multiplies the key at `path`, such as "unplanned.safe.duration".
    """
    if fit.relative_error <= _NEGLIGIBLE:
        return {}
    sigma = rounded(_log_error(fit), _log_error(fit) / 30)
    factor = {"factor": {"lognormal": {"median": 1, "sigma": sigma}}, "scales": [path]}
    return {f"{source} {path.rpartition('.')[2]}": factor}


def duration_columns(fit: LengthFit) -> dict[str, Any]:
    """A duration's cells in the summary. Its mean has Student's interval on a logarithmic scale."""
    factor = math.exp(standard_errors_95(fit.complete - 1) * _log_error(fit))
    is_bounded = fit.complete > 0 and not fit.is_lower_bound
    return {
        "duration_law": family_name(fit.distribution),
        "mean_duration_s": fit.mean,
        "mean_duration_s_ci_low": fit.mean / factor,
        "mean_duration_s_ci_high": fit.mean * factor if is_bounded else math.inf,
        "censored": fit.censored,
    }


def _log_error(fit: LengthFit) -> float:
    """The standard error of the logarithm of the mean."""
    return math.sqrt(math.log1p(fit.relative_error**2))


def rounded_gamma(shape: float, mean: float) -> dict[str, Any]:
    """The gamma distribution of a rate, as written. Its relative width is 1 / sqrt(shape)."""
    precision = min(0.02 / math.sqrt(shape), 5e-4)
    shape_text = rounded(shape, 5e-4 * min(shape, 10))
    return {"gamma": {"shape": shape_text, "mean": rounded(mean, precision * mean)}}
