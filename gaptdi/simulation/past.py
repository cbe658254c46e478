"""The outages of the part of a mission that is flown, and what they leave behind."""

import math
from collections.abc import Hashable

import numpy as np

from gaptdi.base.arrays import Floats, Ints
from gaptdi.scenario.events import Events, Part, Waiting
from gaptdi.scenario.flown import Flown, PastOutage, choice_of
from gaptdi.scenario.rules.spares import Spares
from gaptdi.scenario.source import Source
from gaptdi.simulation.spans import Spans, first_turn


def _joined(source: Source, rows: list[PastOutage]) -> list[PastOutage]:
    """A log may have a row for each channel of one outage, which must end in all at once."""
    joined: dict[Hashable, PastOutage] = {}
    for row in rows:
        key = (row.start, row.end, choice_of(source, row))
        channels = row.channels | joined[key].channels if key in joined else row.channels
        joined[key] = PastOutage(row.start, row.end, channels)
    return list(joined.values())


class Past:
    """What the log says of one source, or of one copy of it."""

    def __init__(self, flown: Flown | None, part: Part) -> None:
        source = part.source
        self._part, self._outages = part, list[PastOutage]()
        self._spent: set[int] = set()
        """The places of the outages that found no spare left."""
        self.used: Ints = np.zeros(len(source.choices), np.int64)
        """For each of the source's `choices`, the rank that its next event has."""
        spares = source.rule(Spares)
        out_until: dict[int, float] = {}
        for outage in _joined(source, flown.outages.get(source.key, []) if flown else []):
            choice = choice_of(source, outage) or 0
            if part.choice not in (None, choice):
                continue
            # An outage that has ended was mended, whatever spares there should have been.
            is_over = outage.end is not None and outage.end < part.horizon
            is_new = outage.start >= out_until.get(choice, -math.inf)
            end = math.inf if outage.end is None else outage.end
            out_until[choice] = max(out_until.get(choice, end), end)
            if not is_new:  # rows that overlap tell of one failure
                if spares and self.used[choice] > spares.count and not is_over:
                    self._spent.add(len(self._outages))
            elif spares and self.used[choice] >= spares.count and not is_over:
                self._spent.add(len(self._outages))
                self.used[choice] = spares.count + 1
            elif not spares or self.used[choice] < spares.count:
                self.used[choice] += 1
            self._outages.append(outage)

    def spans(self) -> list[Spans]:
        """Its outages, which are the same in every mission but for those that had not ended."""
        if not self._outages:
            return []
        missions, count = self._part.streams.size, len(self._outages)
        start = np.tile(np.array([outage.start for outage in self._outages], float), missions)
        ends = [math.nan if outage.end is None else outage.end for outage in self._outages]
        end = np.tile(np.array(ends, float), missions)
        events = Events(
            self._part, np.full(missions, count), np.arange(count)[None], start, "past "
        )
        is_open = np.isnan(end)
        if is_open.any():
            end[is_open] = self._ends_of(events.where(is_open))
        channels = tuple(outage.channels for outage in self._outages)
        return [Spans(events, start, end - start, start, past_channels=channels)]

    def _ends_of(self, events: Events) -> Floats:
        """An outage runs on by its source's law, given how long the work on it has lasted."""
        part, source = self._part, self._part.source
        waiting = Waiting(part, events.rows, events.due, np.zeros(len(events.due)))
        turn = events.due if source.is_planned else first_turn(waiting, events.due)
        work = np.minimum(source.work_begins(waiting, turn), part.horizon)
        factor = events.scaled("duration", np.ones(len(work)))
        so_far = np.maximum(part.flown_until - work, 0.0) / factor
        end = work + factor * source.duration.quantile_above(events.uniform("duration 0"), so_far)
        is_spent = np.isin(events.flat_index, list(self._spent))
        return np.where(is_spent, math.inf, np.maximum(end, part.flown_until))
