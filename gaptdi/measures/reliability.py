"""Reliability by year: the mean duty cycle, and the chance that nothing has been lost for good.

That chance is the survival function of the time to the first permanent outage, in any channel, at
the end of each year. The duty cycle is a mean, as a median hides a loss that fewer than half of the
missions have had.
"""

import numpy as np

from gaptdi.base.units import DAY
from gaptdi.core.batch import Batch
from gaptdi.core.tables import Row
from gaptdi.core.timeline import STRIDE
from gaptdi.measures.counts import BY_YEAR, TdiCounts
from gaptdi.montecarlo.runner import Arrays
from gaptdi.stats.estimates import Estimator
from gaptdi.tdi.settings import setting_columns


def first_permanent_loss(batch: Batch) -> Arrays:
    """Measure the sample at which each mission's first permanent outage begins, or its length."""
    first = np.full(len(batch), batch.timeline.samples)
    for groups in batch.by_source().values():
        for outages, _ in groups:
            if outages.is_permanent is not None:
                np.minimum.at(first, *np.divmod(outages.start[outages.is_permanent], STRIDE))
    return {"first_permanent_loss": first}


def reliability_rows(measure: TdiCounts, counts: Arrays) -> list[Row]:
    """A row for each TDI setting and year, of all gaps together. The last year may be short."""
    record, estimator = measure.setup.record, Estimator(measure.setup.drawn)
    edges, missing = record.year_edges(), counts[BY_YEAR]
    return [
        {
            "year": year + 1,
            "mean_duty_cycle_pct": estimator.mean(
                (span - missing[:, place, year]) * 100.0 / span, (0, 100)
            ),
            "p_no_permanent_loss": estimator.probability(
                counts["first_permanent_loss"] >= edges[year + 1]
            ),
            "days": span * record.dt / DAY,
            **setting_columns(setting),
        }
        for place, setting in enumerate(measure.settings)
        for year, span in enumerate(np.diff(edges).tolist())
    ]
