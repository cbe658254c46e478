"""How much of the data is left after TDI?"""

from typing import Any

from gaptdi.base.options import describe, parse, takes
from gaptdi.core.tables import from_rows
from gaptdi.io.inputs import InputLike, open_before_tdi
from gaptdi.io.store.result import Result, Tables
from gaptdi.io.tdi_options import parse_tdi
from gaptdi.measures.gap_tables import Listing, tdi_gap_tables
from gaptdi.measures.requirement import verdict_on
from gaptdi.measures.running import measure_missions, set_up_tdi
from gaptdi.measures.tdi_counts import TdiCounts
from gaptdi.measures.tdi_tables import TdiTables
from gaptdi.montecarlo.workers import Workers
from gaptdi.studies.common.results import result_of, with_drawn_values
from gaptdi.tdi.settings import Tdi


@takes(Tdi, Listing, Workers)
def augment(source: InputLike = None, **keywords: Any) -> Result:
    """Take gaps through TDI, and give the duty cycle and the data lost.

    Parameters
    ----------
    source : Scenario, Recording, Result, path or name, optional
        A scenario, a stored run or a file of gaps. By default it is the newest run in results/.

    Returns
    -------
    Result
        With the tables summary, realizations and gaps. Duty cycles are in percent.

    Examples
    --------
    >>> scenario = gaptdi.load_scenario("planned", realizations=20)
    >>> summary = gaptdi.augment(scenario, order=[31, 45]).summary
    >>> summary.query("gap_type == 'all'").median_data_lost_days.round(2).tolist()
    [4.13, 4.48]
    """
    tdi, listing, workers = parse_tdi(keywords), parse(Listing, keywords), parse(Workers, keywords)
    given = open_before_tdi(source)
    pipeline, masks = set_up_tdi(tdi, given.setup), listing.count(given)
    counts = TdiCounts(pipeline)
    found = measure_missions(given, workers, counts)
    after_tdi = TdiTables(counts, found)
    summary = after_tdi.summary()
    tables: Tables = {
        "summary": from_rows(summary),
        "realizations": lambda: [with_drawn_values(after_tdi.realizations(), given)],
        "gaps": lambda: tdi_gap_tables(given.missions, masks, pipeline),
    }
    return result_of(
        "augment", given, describe(tdi), tables, found, masks=masks, verdict=verdict_on(summary)
    )
