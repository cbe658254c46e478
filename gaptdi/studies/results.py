"""Turn a study's tables into a `Result` with its folder, its provenance and its warnings.

A *study* is a command that analyses the gaps of some missions. A *run* is the folder that the study
`simulate` writes. The results of other studies of the same missions go into subfolders of it, which
are named for their options. *Notes* are the notices and cautions that a study gives, and its
*verdict* says whether the required duty cycle is met.
"""

import functools
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, ParamSpec

import numpy as np

from gaptdi.base.notes import caution, collecting
from gaptdi.base.options import takes
from gaptdi.core.tables import Table
from gaptdi.io.inputs import Input
from gaptdi.io.store.result import FileWriter, Result, Tables, Verdict
from gaptdi.io.store.runs import RESULTS, folder_name, safe_name
from gaptdi.measures.mission_tables import TelemetryTables, outage_tables
from gaptdi.measures.requirement import judge
from gaptdi.montecarlo.runner import Arrays
from gaptdi.scenario.document import to_document
from gaptdi.simulation.sampler import DrawnMissions
from gaptdi.stats.estimates import tabulate

P = ParamSpec("P")


def study(*option_groups: type) -> Callable[[Callable[P, Result]], Callable[P, Result]]:
    """Declare the public function of a study, and the groups of options that it takes.

    Every notice and caution that is raised while the function runs is added to its result.
    """

    def decorate(function: Callable[P, Result]) -> Callable[P, Result]:
        @functools.wraps(function)
        def with_notes(*arguments: P.args, **keywords: P.kwargs) -> Result:
            with collecting() as notes:
                result = function(*arguments, **keywords)
            result.notes = tuple(dict.fromkeys([*result.notes, *notes]))
            return result

        return takes(*option_groups)(with_notes)

    return decorate


def result_of(
    name: str,
    study_input: Input,
    settings: Mapping[str, str],
    tables: Tables,
    counts: Arrays | None = None,
    *,
    masks: int = 1,
    verdict: Verdict | None = None,
    conclusions: Iterable[str] = (),
    details: Mapping[str, Any] | None = None,
    files: FileWriter | None = None,
) -> Result:
    """Make the result of the study `name`, which is any but `simulate`.

    `settings` are the options as text, and name its folder. A study of the scenario's own missions
    passes `counts`, the arrays of what was counted in each mission. Its result then belongs to the
    scenario's run, which is saved with it if need be. `masks` is how many missions' gaps it keeps.
    """
    warn_if_open(verdict, study_input)
    run = None
    if study_input.scenario and counts is not None:
        run = study_input.run or run_of(study_input, counts, masks)
    return Result(
        tables,
        study_input.scenario,
        home_of(study_input) / folder_name(name, settings),
        origin_of(study_input) | {"settings": dict(settings)},
        study=name,
        verdict=verdict,
        run=run,
        files=files,
        notes=study_input.notes,
        conclusions=conclusions,
        details=details,
    )


def run_of(study_input: Input, counts: Arrays, masks: int) -> Result:
    """Make the result of `simulate`, with `counts` and `masks` as in `result_of`."""
    telemetry = TelemetryTables(study_input.setup, counts)
    summary = telemetry.summary()
    tables: Tables = {
        "summary": tabulate(summary, telemetry.FIRST_COLUMNS),
        "realizations": lambda: [with_drawn_values(telemetry.realizations(), study_input)],
        "gaps": lambda: outage_tables(study_input, masks),
    }
    return Result(
        tables,
        study_input.scenario,
        home_of(study_input),
        origin_of(study_input) | {"masks": masks},
        study="simulate",
        verdict=judge(summary, "duty_cycle_pct", is_exact=not study_input.is_random),
        notes=study_input.notes,
    )


def warn_if_open(verdict: Verdict | None, study_input: Input) -> None:
    """Caution if the verdict is in doubt, and the scenario states a confidence or requirements."""
    setup = study_input.setup
    if verdict and verdict.doubt and (setup.requirement_confidence or setup.requirements):
        caution("open-verdict", verdict.doubt)


def home_of(study_input: Input) -> Path:
    """The folder in which the results of an input go by default."""
    if study_input.run:
        return study_input.run.folder
    name = study_input.setup.name
    return RESULTS / safe_name(name if study_input.scenario else Path(name).name.replace(".", "-"))


def origin_of(study_input: Input) -> dict[str, Any]:
    """What run.json or result.json says of the input: the whole scenario, or the file."""
    if study_input.scenario:
        return {"name": study_input.scenario.name, "scenario": to_document(study_input.scenario)}
    return {"name": study_input.setup.name, "file": str(study_input.missions)}


def with_drawn_values(realizations: Table, study_input: Input) -> Table:
    """Add a column for each value that a mission draws just once, such as an uncertain rate."""
    if study_input.scenario is None:
        return realizations
    drawn = DrawnMissions(study_input.scenario).drawn_once()
    rows = np.asarray(realizations["realization"])
    return {**realizations, **{name: values[rows] for name, values in drawn.items()}}
