"""The study `segments`: what is left to analyse after time-delay interferometry (TDI)?

It measures the clean segments of each mission, which are the unbroken stretches between its gaps,
and sums them up over the missions: their lengths, the share that is long enough to use, the duty
cycle of each year, and the chance that a window of time placed at random meets a gap. The missions
are drawn by Monte Carlo from a scenario, a random model of outages, or one is read from a file.
"""

from typing import Any

from gaptdi.base.options import describe, parse
from gaptdi.io.inputs import InputLike, open_input
from gaptdi.io.store.result import Result
from gaptdi.io.tdi_options import parse_tdi
from gaptdi.measures.running import measure_missions, set_up_tdi, warn_of_rare_sources_in
from gaptdi.measures.segments import SegmentOptions, Segments
from gaptdi.montecarlo.workers import Workers
from gaptdi.studies.results import result_of, study
from gaptdi.tdi.settings import Tdi


@study(SegmentOptions, Tdi, Workers)
def segments(source: InputLike = None, **keywords: Any) -> Result:
    """Find what is left to analyse: the clean segments between the gaps.

    Parameters
    ----------
    source : Scenario, Recording, Result, path or name, optional
        A scenario, a stored run or a file of gaps. By default it is the newest run in results/.

    Returns
    -------
    Result
        With the tables summary, realizations, years and lengths.

    Examples
    --------
    >>> scenario = gaptdi.load_scenario("baseline", realizations=20)
    >>> summary = gaptdi.segments(scenario, min_length="3 h").summary
    >>> print(f"{summary.median_longest_segment_hours.iloc[-1]:.1f} h")
    8.0 h
    """
    options, tdi = parse(SegmentOptions, keywords), parse_tdi(keywords)
    tdi.need_masks("segments")  # refuses the closed form, which gives totals and no gaps
    study_input = open_input(source, wanted=tdi)
    pipeline = set_up_tdi(tdi, study_input.setup)
    measure = Segments(pipeline, options)
    warn_of_rare_sources_in(study_input)
    by_mission = measure_missions(study_input, parse(Workers, keywords), measure)
    settings = describe(pipeline.tdi, options)
    return result_of("segments", study_input, settings, measure.tables(by_mission), by_mission)
