"""What does the telemetry of a scenario's missions miss?"""

from pathlib import Path
from typing import Any

from gaptdi.base.options import parse, takes
from gaptdi.io.inputs import Input
from gaptdi.io.scenario_files import load_scenario
from gaptdi.io.store.result import Result
from gaptdi.measures.gap_tables import Listing
from gaptdi.measures.running import measure_missions
from gaptdi.montecarlo.workers import Workers
from gaptdi.scenario.model import Scenario
from gaptdi.studies.common.results import run_of


@takes(Listing, Workers)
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
    listing, workers = parse(Listing, keywords), parse(Workers, keywords)
    given = Input.of(load_scenario(config))
    return run_of(given, measure_missions(given, workers), listing.count(given), asked_for=True)
