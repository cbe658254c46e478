"""The logged outages of a mission that is partly flown, and the spares that they have used up.

Those that have ended are the same in every simulated mission. One that has not is right-censored:
its end is drawn from its source's distribution, conditional on how long it has lasted so far. A
source of outages may strike one of several sets of channels, its `choices`, and each set has its
own spares. Each failure uses one. If none is left and the outage has not ended, it is permanent. A
*follow-on* is a further outage that a failure brings. It is no failure itself, and uses no spare.
"""

import math
from collections.abc import Hashable

import numpy as np

from gaptdi.base.arrays import Floats, Ints
from gaptdi.scenario.flown import PastOutage, choice_of
from gaptdi.scenario.source import Source, duration_key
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
    """What the log says of one source, or of its independent *copy* for one of its choices."""

    def __init__(self, instance: SourceInstance) -> None:
        source, flown = instance.source, instance.draws.scenario.flown
        self.instance = instance
        rows = _joined(source, flown.outages.get(source.key, []) if flown else [])
        if instance.choice is not None:  # a copy has only the rows of its own channels
            rows = [row for row in rows if (choice_of(source, row) or 0) == instance.choice]
        self._outages = rows
        self._follow_ons = flown.follow_ons(source, rows) if flown else []
        """For each outage: 0 if it is a failure, and n if it is the nth follow-on of one."""
        self._permanent: set[int] = set()
        """The indices of the outages that found no spare left."""
        self.failures: Ints = np.zeros(len(source.choices), np.int64)
        """For each of the source's sets of channels, the failures that count against its spares.

        It stops at the number of spares, and is one more if those channels are lost for good.
        """
        spares = math.inf if source.spares is None else source.spares
        down_until: dict[int, float] = {}  # for each choice, the latest end of an outage so far
        for index, outage in enumerate(self._outages):
            if self._follow_ons[index]:
                continue
            choice = choice_of(source, outage) or 0
            # One that ended before the mission's end was repaired, even if no spare was left.
            has_ended = outage.end is not None and outage.end < instance.horizon
            # Rows that overlap tell of one failure.
            is_new_failure = outage.start >= down_until.get(choice, -math.inf)
            end = math.inf if outage.end is None else outage.end
            down_until[choice] = max(down_until.get(choice, end), end)
            if is_new_failure and self.failures[choice] < spares:
                self.failures[choice] += 1
            elif not has_ended and (is_new_failure or self.failures[choice] > spares):
                self._permanent.add(index)
                self.failures[choice] = spares + 1

    def downtimes(self) -> list[Downtimes]:
        """Its outages in every mission: the failures, then their first follow-ons, and so on."""
        if not self._outages:
            return []
        missions, count = self.instance.streams.size, len(self._outages)
        start = np.tile(np.array([outage.start for outage in self._outages], float), missions)
        ends = [math.nan if outage.end is None else outage.end for outage in self._outages]
        end = np.tile(np.array(ends, float), missions)
        counts, index = np.full(missions, count), np.arange(count)[None]
        events = Events(self.instance, counts, index, due=start, stream_prefix="past ")
        channels, downtimes = tuple(outage.channels for outage in self._outages), []
        for number in sorted(set(self._follow_ons)):
            chosen = np.tile(np.equal(self._follow_ons, number), missions)
            if (is_censored := chosen & np.isnan(end)).any():
                end[is_censored] = self._draw_ends(events.where(is_censored), number)
            group, began, length = events.where(chosen), start[chosen], (end - start)[chosen]
            downtimes.append(Downtimes(group, began, length, began, number, channels))
        return downtimes

    def _draw_ends(self, events: Events, follow_on: int) -> Floats:
        """When outages that are still under way end, given how long the repair work has lasted.

        The work on a failure may have had to wait, for office hours say. An uncertain `factor`
        scales the distribution of its duration in each mission.
        """
        instance, source = self.instance, self.instance.source
        began = events.due if follow_on else work_start(instance, events.due)
        began = np.minimum(began, instance.horizon)
        factor = events.scaled(duration_key(follow_on), np.ones(len(began)))
        worked = np.maximum(instance.flown_until - began, 0.0) / factor
        u = events.uniform(f"duration {follow_on}")
        end = began + factor * source.durations[follow_on].quantile_above(u, worked)
        is_permanent = np.isin(events.flat_index, list(self._permanent))
        return np.where(is_permanent, math.inf, np.maximum(end, instance.flown_until))
