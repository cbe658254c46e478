"""The measure for a study that searches: how each mission fares, and nothing else."""

from gaptdi.core.batch import Batch
from gaptdi.measures.tdi_counts import TdiCounts
from gaptdi.montecarlo.runner import Arrays
from gaptdi.tdi.pipeline import Pipeline


class Judged:
    """Measures all gaps together after TDI, in percent and in the shape (missions, settings).

    `tdi_duty_cycle_pct` is over the whole mission. `judged_pct` is what the requirement is on:
    that again, or the duty cycle of the worst window.
    """

    def __init__(self, pipeline: Pipeline) -> None:
        self._counts = TdiCounts(pipeline.of_all_gaps(), michelsons=False)

    def __call__(self, batch: Batch) -> Arrays:
        setup, found = self._counts.setup, self._counts(batch)
        judged = duty = setup.duty_cycle_pct(found["tdi_missing_samples"][:, 0])
        if setup.window_samples:
            judged = setup.window_pct(found["tdi_worst_window_missing_samples"][:, 0])
        return {"tdi_duty_cycle_pct": duty, "judged_pct": judged}
