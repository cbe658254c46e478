"""The logged outages of a mission that is partly flown, and the spares that they have used up.

Those that have ended are the same in every simulated mission. One that has not is right-censored:
its end is drawn from its source's distribution, conditional on how long it has lasted so far. A
source may strike one of several sets of channels, its `choices`, and each set has its own spares.
"""

import math
from collections.abc import Hashable

import numpy as np

from gaptdi.base.arrays import Floats, Ints
from gaptdi.scenario.flown import PastOutage, choice_of
from gaptdi.scenario.source import Source
from gaptdi.simulation.events import Events, SourceInstance
from gaptdi.simulation.outages import Downtimes, work_start


def _joined(source: Source, rows: list[PastOutage]) -> list[PastOutage]:
    """Join the rows that a log has for each channel of one outage, so that all end at once."""
    joined: dict[Hashable, PastOutage] = {}
    for row in rows:
        key = (row.start, row.end, choice_of(source, row))
        channels = row.channels | joined[key].channels if key in joined else row.channels
        joined[key] = PastOutage(row.start, row.end, channels)
    return list(joined.values())


class Past:
    """What the log of the flown part says of one source, or of one copy of it."""

    def __init__(self, instance: SourceInstance) -> None:
        source, flown = instance.source, instance.draws.scenario.flown
        self.instance = instance
        self._outages: list[PastOutage] = []
        self._permanent: set[int] = set()
        """The indices of the outages that found no spare left."""
        self.failures: Ints = np.zeros(len(source.choices), np.int64)
        """For each of the source's sets of channels, the failures that count against its spares."""
        spares = math.inf if source.spares is None else source.spares
        down_until: dict[int, float] = {}
        for outage in _joined(source, flown.outages.get(source.key, []) if flown else []):
            choice = choice_of(source, outage) or 0
            if instance.choice not in (None, choice):  # it belongs to another copy
                continue
            # An outage that has ended was repaired, even if no spare should have been left.
            has_ended = outage.end is not None and outage.end < instance.horizon
            # Rows that overlap tell of one failure.
            is_new_failure = outage.start >= down_until.get(choice, -math.inf)
            end = math.inf if outage.end is None else outage.end
            down_until[choice] = max(down_until.get(choice, end), end)
            if is_new_failure and self.failures[choice] < spares:
                self.failures[choice] += 1
            elif not has_ended and (is_new_failure or self.failures[choice] > spares):
                self._permanent.add(len(self._outages))
                self.failures[choice] = spares + 1
            self._outages.append(outage)

    def downtimes(self) -> list[Downtimes]:
        """Its outages in every mission of the batch: one set of them, or none."""
        if not self._outages:
            return []
        missions, count = self.instance.streams.size, len(self._outages)
        start = np.tile(np.array([outage.start for outage in self._outages], float), missions)
        ends = [math.nan if outage.end is None else outage.end for outage in self._outages]
        end = np.tile(np.array(ends, float), missions)
        counts, index = np.full(missions, count), np.arange(count)[None]
        events = Events(self.instance, counts, index, start, "past ")
        is_censored = np.isnan(end)
        if is_censored.any():
            end[is_censored] = self._draw_ends(events.where(is_censored))
        channels = tuple(outage.channels for outage in self._outages)
        return [Downtimes(events, start, end - start, start, past_channels=channels)]

    def _draw_ends(self, events: Events) -> Floats:
        """When outages that are still under way end, given how long the work has lasted."""
        instance, source = self.instance, self.instance.source
        began = np.minimum(work_start(instance, events.due), instance.horizon)
        factor = events.scaled("duration", np.ones(len(began)))
        worked = np.maximum(instance.flown_until - began, 0.0) / factor
        end = began + factor * source.duration.quantile_above(events.uniform("duration 0"), worked)
        is_permanent = np.isin(events.flat_index, list(self._permanent))
        return np.where(is_permanent, math.inf, np.maximum(end, instance.flown_until))
