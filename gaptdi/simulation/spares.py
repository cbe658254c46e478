"""The stock of spares behind a source: the step between its failures and their outages.

Each failure uses up a spare (cold standby redundancy), and lasts as long as the replacement takes.
One that finds no spare left is permanent.
"""

import numpy as np

from gaptdi.base.arrays import Ints, count_up
from gaptdi.simulation.events import BEFORE_THE_START, Events, SourceInstance


class Spares:
    """The failures so far of one source, in each mission and each of its sets of channels."""

    def __init__(self, instance: SourceInstance, past_failures: Ints) -> None:
        """`past_failures` has the count for each set of channels in the flown part."""
        self._spares, self._sets = instance.source.spares, len(past_failures)
        missions = 0 if self._spares is None else instance.streams.size
        self._failures = np.tile(past_failures, missions)

    def replace(self, events: Events) -> Events:
        """Apply some failures, which come after all earlier ones. Gives those that take effect.

        The number of spares is that at the mission's start, so an event before it uses none.
        Once every unit is lost, nothing is left to fail.
        """
        if self._spares is None or events.stream_prefix == BEFORE_THE_START:
            return events
        choices = events.choices()
        stock = events.missions * self._sets + (0 if choices is None else choices)
        counts = np.bincount(stock, minlength=len(self._failures))
        failures_before = self._failures[stock]
        failures_before[np.lexsort((events.due, stock))] += count_up(counts)
        self._failures += counts
        has_spare = failures_before < self._spares
        events.known_durations[0] = np.where(has_spare, events.durations(), np.inf)
        return events.where(failures_before < self._spares + events.instance.source.unit_count)
