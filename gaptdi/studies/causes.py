"""What does each source of gaps cost, alone and among the others?"""

from typing import Any

from gaptdi.base.options import describe, parse, takes
from gaptdi.io.inputs import InputLike, open_input
from gaptdi.io.store.result import Result
from gaptdi.io.tdi_options import parse_tdi
from gaptdi.measures.running import measure_missions, set_up_tdi, with_extras
from gaptdi.measures.signals import SignalOptions, Signals
from gaptdi.measures.source_costs import Causes
from gaptdi.montecarlo.workers import Workers
from gaptdi.simulation.sampler import SamplerOptions
from gaptdi.studies.common.by_signal import SnrBySource
from gaptdi.studies.common.log_causes import log_tables
from gaptdi.studies.common.results import result_of
from gaptdi.tdi.settings import Tdi


@takes(SignalOptions, Tdi, Workers)
def causes(source: InputLike = None, **keywords: Any) -> Result:
    """Find what each source of gaps costs, alone and among the others.

    If signals are named, the summary has its rows once for each, with the SNR that it regains.

    Parameters
    ----------
    source : Scenario, Recording, Result, path or name, optional
        A scenario, a stored run or a file of gaps. By default it is the newest run in results/.

    Returns
    -------
    Result
        With the tables summary and totals. Costs are means over the missions, in days. If a source
        has a `file` whose rows name their causes, there is also the table log_causes.

    Examples
    --------
    >>> summary = gaptdi.causes(gaptdi.load_scenario("baseline", realizations=20)).summary
    >>> summary.sort_values("mean_days_regained").source.iloc[-1]
    'environmental'
    """
    tdi = parse_tdi(keywords)
    given = with_extras(open_input(source, wanted=tdi), SamplerOptions(redrawn=True))
    pipeline = set_up_tdi(tdi, given.setup)
    measure = Causes(pipeline, given.first_scenario)
    signals = parse(SignalOptions, keywords)
    by_signal = [SnrBySource(Signals(signals), pipeline, given)] if signals.given else []
    found = measure_missions(given, parse(Workers, keywords), measure, *by_signal)
    tables = measure.tables(found) | log_tables(given.scenario, tdi)
    if by_signal:
        tables["summary"] = by_signal[0].summary(tables["summary"], found)
    return result_of("causes", given, describe(pipeline.tdi, signals), tables, found)
