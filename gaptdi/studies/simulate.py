"""The study `simulate`: draw a scenario's missions by Monte Carlo, and count their missing samples.

A scenario is a random model of a mission's outages. The verdict says whether its missions meet the
required duty cycle. This study stops at the telemetry. `augment` goes on through time-delay
interferometry (TDI), which widens each gap.
"""

from pathlib import Path
from typing import Any

from gaptdi.base.notes import caution, notice
from gaptdi.base.options import parse
from gaptdi.core.mission import MissionSetup
from gaptdi.io.inputs import Input
from gaptdi.io.scenario_files import load_scenario
from gaptdi.io.store.result import Result
from gaptdi.measures.mission_tables import ListingOptions
from gaptdi.measures.requirement import WORST_WINDOW
from gaptdi.measures.running import measure_missions
from gaptdi.montecarlo.workers import Workers
from gaptdi.scenario.model import Scenario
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
    _caution_if_tdi_may_decide(run, study_input.setup)
    return run


def _caution_if_tdi_may_decide(run: Result, setup: MissionSetup) -> None:
    """Caution if the telemetry meets the requirement by less than TDI is likely to take."""
    row = run.estimates()[-1]  # the summary of all types of gap together
    if setup.requirements:
        notice("verdict-before-tdi", "This verdict is before TDI. That of augment is after it.")
    # The margin and the loss are in percent. For a worst window, the mean loss is an estimate.
    duty_cycle = row.get(f"median_{WORST_WINDOW}") or row["median_duty_cycle_pct"]
    margin = duty_cycle.value - setup.requirement_pct
    loss = 100 * run.rows()[-1]["median_gaps"] * _TDI_LOSS_PER_GAP / setup.record.duration
    if run.verdict and run.verdict.met and 0 <= margin < loss and setup.requirement:
        caution(
            "open-verdict",
            f"This verdict is before TDI, which may take up to {min(loss, 100):.2g} points more, "
            f'and the margin is {margin:.2g}. "gaptdi augment" gives the verdict after TDI.',
        )
