"""The study `simulate`: draw a scenario's missions by Monte Carlo, and count their missing samples.

A scenario is a random model of a mission's outages. The verdict says whether its missions meet the
required duty cycle. This study stops at the telemetry. `augment` goes on through time-delay
interferometry (TDI), which widens each gap.
"""

from pathlib import Path
from typing import Any

import numpy as np

from gaptdi.base.notes import caution, notice
from gaptdi.base.options import parse
from gaptdi.io.inputs import Input
from gaptdi.io.scenario_files import load_scenario
from gaptdi.io.store.result import Result
from gaptdi.measures.mission_tables import ListingOptions, TelemetryTables
from gaptdi.measures.requirement import WORST_WINDOW
from gaptdi.measures.running import measure_missions
from gaptdi.montecarlo.workers import Workers
from gaptdi.scenario.model import Scenario
from gaptdi.stats.estimates import quantile
from gaptdi.studies.results import run_of, study, warn_if_open

_TDI_LOSS_PER_GAP = 89.25
"""The seconds by which the TDI variable X2 lengthens a gap, with the default settings at 4 Hz."""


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
    counts = measure_missions(study_input, workers)
    run = run_of(study_input, counts, masks=listing.count(study_input))
    warn_if_open(run.verdict, study_input)
    if run.verdict and run.verdict.met:
        _caution_if_tdi_may_decide(TelemetryTables(study_input.setup, counts))
    if study_input.setup.requirements:
        notice("verdict-before-tdi", "This verdict is before TDI. That of augment is after it.")
    return run


def _caution_if_tdi_may_decide(telemetry: TelemetryTables) -> None:
    """Caution if the telemetry meets the requirement by less than TDI is likely to take."""
    setup = telemetry.setup
    # Each column has the shape (missions, gap types), and the last type is all gaps together.
    missions = {name: np.sort(column[:, -1]) for name, column in telemetry.columns.items()}
    # The margin is that of the mission which decides: the median, or the one at the confidence.
    judged = missions.get(WORST_WINDOW, missions["duty_cycle_pct"])
    deciding = quantile(judged, 1 - (setup.requirement_confidence or 0.5))
    margin = max(deciding - setup.requirement_pct, 0)
    # In percent, like the margin. It is the whole mission's loss, so only rough for a worst window.
    loss = 100 * quantile(missions["gaps"], 0.5) * _TDI_LOSS_PER_GAP / setup.record.duration
    if margin < loss and setup.requirement > 0:
        caution(
            "open-verdict",
            f"This verdict is before TDI, which may take up to {min(loss, 100):.2g} points more, "
            f'and the margin is {margin:.2g}. "gaptdi augment" gives the verdict after TDI.',
        )
