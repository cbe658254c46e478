"""The study `augment`: how much of the data is left after time-delay interferometry (TDI)?

TDI combines delayed and interpolated copies of the telemetry, so it widens every gap. This takes
the gaps of each mission through it, and gives the duty cycle and the time lost, as in Burke,
Muratore and Woan (arXiv:2510.06406). The missions are drawn by Monte Carlo from a random model of
outages, a *scenario*, or one is read from a file. By default each missing sample is followed
exactly through TDI's delays. The alternative is the paper's closed form.
"""

import math
from typing import Any

from gaptdi.base import limits, units
from gaptdi.base.options import describe, parse
from gaptdi.io.inputs import Input, InputLike, open_before_tdi
from gaptdi.io.store.result import Result, Tables
from gaptdi.io.tdi_options import parse_tdi
from gaptdi.measures.counts import TdiCounts, first_permanent_loss
from gaptdi.measures.mission_tables import (
    ListingOptions,
    TdiTables,
    reliability_rows,
    tdi_gap_tables,
)
from gaptdi.measures.requirement import judge
from gaptdi.measures.running import measure_missions, set_up_tdi, warn_of_rare_sources_in
from gaptdi.montecarlo.workers import Workers
from gaptdi.stats.estimates import tabulate
from gaptdi.studies.results import result_of, study, with_drawn_values
from gaptdi.tdi.settings import Tdi

_MOST_COUNTS_BY_YEAR = 50_000_000
"""Missions times years times TDI settings. So many counts take 400 MB."""
_NOTICEABLE_OUTAGE = 0.01
"""A share of the mission. A rare outage that is shorter hardly moves the mean duty cycle."""


@study(Tdi, ListingOptions, Workers)
def augment(source: InputLike = None, **keywords: Any) -> Result:
    """Take gaps through TDI, and give the duty cycle and the data lost.

    Parameters
    ----------
    source : Scenario, Recording, Result, path or name, optional
        A scenario, a stored run or a file of gaps. By default it is the newest run in results/.

    Returns
    -------
    Result
        With the tables summary, realizations, gaps and compliance. A scenario adds reliability,
        which has a row for each year. Duty cycles are in percent.

    Examples
    --------
    >>> scenario = gaptdi.load_scenario("planned", realizations=20)
    >>> summary = gaptdi.augment(scenario, order=[31, 45]).summary
    >>> summary.query("gap_type == 'all'").median_data_lost_days.round(2).tolist()
    [4.13, 4.48]
    """
    tdi, listing = parse_tdi(keywords), parse(ListingOptions, keywords)
    study_input = open_before_tdi(source)
    pipeline = set_up_tdi(tdi, study_input.setup)
    warn_of_rare_sources_in(study_input, _NOTICEABLE_OUTAGE)
    masks = listing.count(study_input)  # the number of missions whose gaps are listed in full
    by_year = tdi.method == "exact" and _is_counted_by_year(study_input, len(pipeline.settings))
    measure = TdiCounts(pipeline, by_year=by_year)
    further_measures = [first_permanent_loss] if by_year else []
    counts = measure_missions(study_input, parse(Workers, keywords), measure, *further_measures)
    after_tdi = TdiTables(measure, counts)
    summary = after_tdi.summary()
    tables: Tables = {  # a large table is a function, which is called only if the table is used
        "summary": tabulate(summary, after_tdi.FIRST_COLUMNS),
        "realizations": lambda: [with_drawn_values(after_tdi.realizations(), study_input)],
        "gaps": lambda: tdi_gap_tables(study_input.missions, masks, pipeline),
        "compliance": tabulate(after_tdi.compliance(), ("requirement",)),
        **({"reliability": tabulate(reliability_rows(measure, counts))} if by_year else {}),
    }
    return result_of(
        "augment",
        study_input,
        describe(tdi),
        tables,
        counts,
        masks=masks,
        verdict=judge(summary, is_exact=not study_input.is_random),
        details={"after_tdi": after_tdi},
    )


def _is_counted_by_year(study_input: Input, settings: int) -> bool:
    """Whether the missions are a scenario's, and few and short enough to be counted by year."""
    years = study_input.setup.record.duration / units.YEAR
    counts = math.ceil(years) * study_input.setup.realizations * settings
    fits = years <= limits.YEARS.most and counts <= _MOST_COUNTS_BY_YEAR
    return bool(study_input.first_scenario) and fits
