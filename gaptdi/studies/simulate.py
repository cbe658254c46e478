"""The study `simulate`: draw a scenario's missions by Monte Carlo, and count their missing samples.

It stops at the telemetry. `augment` goes on through time-delay interferometry (TDI).
"""

from pathlib import Path
from typing import Any

from gaptdi.base.options import parse
from gaptdi.io.inputs import Input
from gaptdi.io.scenario_files import load_scenario
from gaptdi.io.store.result import Result
from gaptdi.measures.mission_tables import ListingOptions
from gaptdi.measures.running import measure_missions
from gaptdi.montecarlo.workers import Workers
from gaptdi.scenario.model import Scenario
from gaptdi.studies.results import run_of, study, warn_if_open


@study(ListingOptions, Workers)
def simulate(config: str | Path | Scenario, **keywords: Any) -> Result:
    """Draw the missions of a scenario, and count what their telemetry misses.

    Parameters
    ----------
    config : path, name or Scenario
        A scenario file, the name of a shipped scenario, or what `load_scenario` gave.

    Returns
    -------
    Result
        With the tables summary, realizations and gaps. Saved, it is a run.

    Examples
    --------
    >>> gaptdi.simulate("table1").summary.median_gaps.tolist()
    [4339.0, 126.0, 3944.0]
    """
    listing, workers = parse(ListingOptions, keywords), parse(Workers, keywords)
    study_input = Input.of(load_scenario(config))
    run = run_of(study_input, measure_missions(study_input, workers), listing.count(study_input))
    warn_if_open(run.verdict, study_input)
    return run
