"""A log as evidence: the events of each cause, and which of them the record cuts."""

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from gaptdi.base.arrays import Bools, Floats, Ints
from gaptdi.core.channels import Channels
from gaptdi.core.gaps import Gaps
from gaptdi.core.mission import Outages
from gaptdi.core.record import Record
from gaptdi.core.recording import Recording
from gaptdi.io.masks.gap_list import SpannedList
from gaptdi.stats.event_times import count_p_value


@dataclass(frozen=True, eq=False)
class Cause:
    """The rows of one cause, or of several that are pooled. Times are in samples."""

    name: str
    rows: Sequence[Outages]

    @functools.cached_property
    def events(self) -> Gaps:
        """Rows that overlap are one event."""
        return Gaps.merge([own.start for own in self.rows], [own.end for own in self.rows])

    @property
    def start(self) -> Ints:
        """Of each row."""
        return np.concatenate([own.start for own in self.rows])

    @property
    def end(self) -> Ints:
        """Of each row."""
        return np.concatenate([own.end for own in self.rows])

    @property
    def repeats(self) -> int:
        """How many rows overlap another in the same channels."""
        return sum(len(own.start) - len(Gaps(own.start, own.end)) for own in self.rows)

    def channels(self) -> dict[Channels, int]:
        """How many events took out each set of channels."""
        sets = list(dict.fromkeys(own.channels for own in self.rows))
        if len(sets) == 1:
            return {sets[0]: len(self.events)}
        by_event: list[Channels] = [frozenset()] * len(self.events)
        for own in self.rows:
            for place in (self.events.start.searchsorted(own.start, "right") - 1).tolist():
                by_event[place] |= own.channels
        counts: dict[Channels, int] = {}
        for channels in by_event:
            counts[channels] = counts.get(channels, 0) + 1
        return counts


@dataclass(frozen=True, eq=False)
class Logbook:
    """The causes of a log, on the samples of its record."""

    name: str
    record: Record
    causes: Sequence[Cause]
    date: datetime | None
    """That of the first sample."""
    starts_with_row: bool
    """Whether a row at the first sample began there. If not, it may have been under way."""
    ended: frozenset[str]
    """The causes whose rows at the record's end are known to be over."""

    @classmethod
    def of(cls, recording: Recording) -> "Logbook":
        """From a file of gaps."""
        record, date = recording.record, None
        if recording.time_zero:
            date = datetime.fromisoformat(recording.time_zero) + timedelta(seconds=record.t0)
        causes = _by_cause(recording.outages, 0, record.samples)
        if isinstance(recording, SpannedList):
            edges = recording.starts_with_row, recording.ended
            return cls(recording.name, record, causes, date, *edges)
        return cls(recording.name, record, causes, date, False, frozenset())

    def between(self, first: int, last: int) -> "Logbook":
        """What a log would hold that began at the sample `first` and ended before `last`."""
        rows = [own for cause in self.causes for own in cause.rows]
        ended = self.ended
        if last < self.record.samples:
            going_on = {own.source for own in rows if ((own.start < last) & (own.end > last)).any()}
            ended = frozenset(cause.name for cause in self.causes) - going_on
        lead = first * self.record.dt
        return replace(
            self,
            record=Record(last - first, self.record.rate, self.record.t0 + lead),
            causes=_by_cause(rows, first, last),
            date=self.date and self.date + timedelta(seconds=lead),
            starts_with_row=self.starts_with_row and not first,
            ended=ended,
        )

    @functools.cached_property
    def gaps(self) -> Gaps:
        """The time out, whatever its cause."""
        return Gaps.union(cause.events for cause in self.causes)

    @property
    def time_up(self) -> int:
        """How many samples lie in no gap."""
        return self.record.samples - self.gaps.samples

    def began(self, start: Ints) -> Bools:
        """Which of some outages began within the record."""
        return (start > 0) | self.starts_with_row

    def is_open(self, cause: Cause, end: Ints) -> Bools:
        """Which of some outages of a cause may go on after the record."""
        last = {own.source for own in cause.rows if own.end.max() == self.record.samples}
        return np.asarray((end == self.record.samples) & (not last <= self.ended))

    def began_while_up(self, start: Ints) -> Bools:
        """Which of some outages began within the record, and not during another."""
        return self.began(start) & np.isin(start, self.gaps.start)

    def overlaps_itself_by_chance(self, cause: Cause) -> bool:
        """Whether its rows overlap as often as independent events would, and do not just repeat."""
        rows, events = len(cause.start), cause.events
        expected = len(events) * events.samples / max(self.record.samples - events.samples, 1)
        extra, begun_together = rows - len(events), rows - len(np.unique(cause.start))
        if not extra or begun_together > extra / 4:
            return False
        return count_p_value(extra, expected) > 0.001 or abs(extra / expected - 1) < 0.3

    def shows_overlaps(self, causes: Iterable[Cause]) -> bool:
        """Whether events of these causes show during other outages as often as chance has it.

        Most logs cannot show them. Others tell of one outage under several causes.
        """
        samples, inside, expected, overlap_themselves = self.record.samples, 0, 0.0, False
        for cause in causes:
            start, own_time_up = cause.events.start, samples - cause.events.samples
            began = int(self.began(start).sum())
            inside += began - int(self.began_while_up(start).sum())
            expected += began * (1 - self.time_up / own_time_up)
            overlap_themselves |= self.overlaps_itself_by_chance(cause)
            if cause.repeats > len(start) / 2 and not self.overlaps_itself_by_chance(cause):
                return False
        if not inside and not overlap_themselves:
            return False
        if abs(inside - expected) > 0.1 * expected and count_p_value(inside, expected) < 0.005:
            return False
        if_independent = -sum(math.log1p(-each.events.samples / samples) for each in self.causes)
        return if_independent < -1.15 * math.log(self.time_up / samples)


def _by_cause(outages: Iterable[Outages], first: int, last: int) -> list[Cause]:
    rows: dict[str, list[Outages]] = {}
    for own in outages:
        start, end = own.start.clip(first, last) - first, own.end.clip(first, last) - first
        kept = end > start
        if kept.any():
            rows.setdefault(own.source, []).append(own._replace(start=start[kept], end=end[kept]))
    return [Cause(name, own) for name, own in rows.items()]


def samples_before(gaps: Gaps, times: Ints) -> Ints:
    """How many samples of `gaps` lie before each of some times."""
    totals = np.append(0, gaps.lengths.cumsum())
    begun = gaps.start.searchsorted(times)
    return np.asarray(totals[begun] - (np.append(0, gaps.end)[begun] - times).clip(0))


def lie_in(gaps: Gaps, times: Ints | Floats) -> Bools:
    """Which of some times, in samples, lie in a gap."""
    return np.asarray(
        gaps.start.searchsorted(times, "right") > gaps.end.searchsorted(times, "right")
    )
