"""Making a `Result`: where it goes by default, and what it says of its origin."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gaptdi.core.tables import Table, from_rows
from gaptdi.io.inputs import Input
from gaptdi.io.store.names import folder_name, safe_name
from gaptdi.io.store.result import FileWriter, Result, Tables, Verdict
from gaptdi.io.store.runs import RESULTS, Run
from gaptdi.measures.gap_tables import outage_tables
from gaptdi.measures.requirement import verdict_on, warn_if_open
from gaptdi.measures.telemetry_counts import TelemetryCounts
from gaptdi.montecarlo.runner import Arrays
from gaptdi.scenario.document import to_document
from gaptdi.simulation.sampler import DrawnMissions


def home_of(given: Input) -> Path:
    """The folder in which the results of an input go by default."""
    if given.run:
        return given.run.folder
    name = given.setup.name
    return RESULTS / safe_name(name if given.scenario else Path(name).name.replace(".", "-"))


def origin_of(given: Input) -> dict[str, Any]:
    """What a manifest says of where its results came from."""
    if given.scenario:
        return {"name": given.scenario.name, "scenario": to_document(given.scenario)}
    return {"name": given.setup.name, "file": str(given.missions)}


def with_drawn_values(realizations: Table, given: Input) -> Table:
    """A table by realization, with a column for each value that a mission draws just once."""
    if given.scenario is None:
        return realizations
    drawn = DrawnMissions(given.scenario).drawn_once()
    rows = np.asarray(realizations["realization"])
    return {**realizations, **{name: values[rows] for name, values in drawn.items()}}


def run_of(given: Input, found: Arrays, masks: int, *, asked_for: bool = False) -> Result:
    """The result of `simulate`, from what `measure_missions` found.

    A run that is not `asked_for` only goes with another result, and says nothing.
    """
    counts = TelemetryCounts(given.setup)
    summary = counts.summary(found)
    tables: Tables = {
        "summary": from_rows(summary),
        "realizations": lambda: [with_drawn_values(counts.realizations(found), given)],
        "gaps": lambda: outage_tables(given, masks),
    }
    manifest = origin_of(given) | {"masks": masks}
    verdict = verdict_on(summary, "duty_cycle_pct")
    if asked_for:
        warn_if_open(verdict, given.setup)
    return Result(
        tables, given.scenario, home_of(given), manifest, study="simulate", verdict=verdict
    )


def result_of(
    study: str,
    given: Input,
    settings: Mapping[str, str],
    tables: Tables,
    found: Arrays | None = None,
    *,
    masks: int = 1,
    verdict: Verdict | None = None,
    files: FileWriter | None = None,
) -> Result:
    """The result of any study but `simulate`.

    `settings` are the options as `describe` gives them, and name its folder. A study of the
    scenario's own missions passes what `measure_missions` `found`. Its result then belongs to the
    scenario's run, which is saved with it if need be, listing the gaps of `masks` realizations.
    """
    warn_if_open(verdict, given.setup)
    run: Result | Run | None = None
    if given.scenario and found is not None:
        run = given.run or run_of(given, found, masks)
    return Result(
        tables,
        given.scenario,
        home_of(given) / folder_name(study, settings),
        origin_of(given) | {"settings": dict(settings)},
        study=study,
        verdict=verdict,
        run=run,
        files=files,
    )
