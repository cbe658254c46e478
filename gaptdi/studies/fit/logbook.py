"""An outage log as the data of a fit: the events of each cause, and how well each was observed.

Two things limit what a log shows. An outage that was under way at either end of the record is
*censored*: its length is only known to be at least what was seen. And many logs cannot show an
event that began during another outage, much as a particle counter misses events in its dead time.
Whether a log shows such overlaps is decided by Poisson tests of how many it has.

A log has a *row* for each outage. All times are sample numbers. *Time up* is the time in no gap.
"""

import collections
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
from gaptdi.stats.estimates import poisson_p_value

_OVERLAP_TOLERANCE = 1.15
"""Independent causes may predict a `-ln(share of time up)` of up to this times the observed one."""


@dataclass(frozen=True, eq=False)
class Cause:
    """The rows of a log that have one cause, or any of several causes that are pooled."""

    name: str
    rows: Sequence[Outages]
    """In groups that each have one set of channels."""

    @functools.cached_property
    def events(self) -> Gaps:
        """Its events. Rows that overlap are one event."""
        return Gaps.merge([group.start for group in self.rows], [group.end for group in self.rows])

    @property
    def start(self) -> Ints:
        """The first sample of each row."""
        return np.concatenate([group.start for group in self.rows])

    @property
    def end(self) -> Ints:
        """The sample after the last of each row."""
        return np.concatenate([group.end for group in self.rows])

    @property
    def repeats(self) -> int:
        """How many rows overlap an earlier one in the same channels."""
        return sum(len(group.start) - len(Gaps(group.start, group.end)) for group in self.rows)

    def channels(self) -> dict[Channels, int]:
        """How many events took out each set of channels."""
        if len({group.channels for group in self.rows}) == 1:
            return {self.rows[0].channels: len(self.events)}
        by_event: list[Channels] = [frozenset()] * len(self.events)
        for group in self.rows:
            for event in (self.events.start.searchsorted(group.start, "right") - 1).tolist():
                by_event[event] |= group.channels
        return collections.Counter(by_event)


@dataclass(frozen=True, eq=False)
class Logbook:
    """The causes of a log, on the samples of its record."""

    name: str
    record: Record
    causes: Sequence[Cause]
    date: datetime | None
    """The date of the first sample, if it is known."""
    starts_with_row: bool
    """Whether a row at the first sample began there. If not, it may have been under way."""
    ended: frozenset[str]
    """The causes whose rows at the record's end are known to be over."""

    @classmethod
    def of(cls, recording: Recording) -> "Logbook":
        """The logbook of a file of gaps."""
        record, date = recording.record, recording.start_date
        causes = _by_cause(recording.outages, 0, record.samples)
        return cls(recording.name, record, causes, date, recording.starts_with_row, recording.ended)

    def between(self, first: int, last: int) -> "Logbook":
        """What the log would hold if it had been kept only from the sample `first` up to `last`."""
        rows = [group for cause in self.causes for group in cause.rows]
        ended = self.ended
        if last < self.record.samples:  # the whole log shows which causes were over by then
            going_on = {g.source for g in rows if ((g.start < last) & (g.end > last)).any()}
            ended = frozenset(cause.name for cause in self.causes) - going_on
        skipped = first * self.record.dt
        return replace(
            self,
            record=Record(last - first, self.record.rate, self.record.t0 + skipped),
            causes=_by_cause(rows, first, last),
            date=self.date and self.date + timedelta(seconds=skipped),
            starts_with_row=self.starts_with_row and not first,
            ended=ended,
        )

    @functools.cached_property
    def gaps(self) -> Gaps:
        """The samples in any outage, whatever its cause."""
        return Gaps.union(cause.events for cause in self.causes)

    @property
    def time_up(self) -> int:
        """How many samples lie in no gap."""
        return self.record.samples - self.gaps.samples

    def began_in_record(self, start: Ints) -> Bools:
        """Which of the outages with these starts began within the record."""
        return (start > 0) | self.starts_with_row

    def began_while_up(self, start: Ints) -> Bools:
        """Which of them began within the record, and not during another outage."""
        return self.began_in_record(start) & np.isin(start, self.gaps.start)

    def outlasts_record(self, cause: Cause, end: Ints) -> Bools:
        """Which of a cause's outages, with these ends, may go on after the record."""
        last = self.record.samples
        out_at_the_end = {group.source for group in cause.rows if group.end.max() == last}
        return np.asarray((end == last) & bool(out_at_the_end - self.ended))

    def overlaps_itself_by_chance(self, cause: Cause) -> bool:
        """Whether a cause's rows overlap about as often as independent Poisson events would.

        False if none overlap, or if the overlaps look like one event that is listed several times.
        """
        rows, events = len(cause.start), cause.events
        # The rate while the cause is up, times the time for which it is out.
        expected = len(events) * events.samples / max(self.record.samples - events.samples, 1)
        overlapping, begun_together = rows - len(events), rows - len(np.unique(cause.start))
        is_listed_repeatedly = begun_together > overlapping / 4  # chance seldom gives equal starts
        if not overlapping or is_listed_repeatedly:
            return False
        # `expected` is only rough, and in a long log the test alone would reject any small error.
        is_close = abs(overlapping / expected - 1) < 0.3
        return is_close or poisson_p_value(overlapping, expected) > 0.001

    def shows_overlaps(self, causes: Iterable[Cause]) -> bool:
        """Whether the log shows events of these causes that began during other outages.

        The hypothesis is that the causes are independent, and that every event is listed. It is
        rejected if the log has too few such events, as most do, or too many, as one does that
        lists a single outage under several causes.
        """
        samples, overlap_themselves = self.record.samples, False
        during_others, expected = 0, 0.0  # events that began during an outage of another cause
        for cause in causes:
            start, by_chance = cause.events.start, self.overlaps_itself_by_chance(cause)
            if cause.repeats > len(start) / 2 and not by_chance:
                return False  # many of its events are listed more than once
            began = int(self.began_in_record(start).sum())
            during_others += began - int(self.began_while_up(start).sum())
            # Of the time in which this cause is up, the share in which another is out.
            others_out = 1 - self.time_up / (samples - cause.events.samples)
            expected += began * others_out
            overlap_themselves |= by_chance
        if not during_others and not overlap_themselves:
            return False
        is_close = abs(during_others - expected) <= 0.1 * expected
        if not is_close and poisson_p_value(during_others, expected) < 0.005:
            return False
        # If the causes are independent, the share of time up is the product of their own shares.
        predicted = -sum(math.log1p(-cause.events.samples / samples) for cause in self.causes)
        observed = -math.log(self.time_up / samples)
        return predicted < _OVERLAP_TOLERANCE * observed


def _by_cause(outages: Iterable[Outages], first: int, last: int) -> list[Cause]:
    """Group outages by cause, cut to the samples from `first` up to `last` and counted from it."""
    rows: dict[str, list[Outages]] = {}
    for group in outages:
        start, end = group.start.clip(first, last) - first, group.end.clip(first, last) - first
        kept = end > start
        if kept.any():
            cut = group._replace(start=start[kept], end=end[kept])
            rows.setdefault(group.source, []).append(cut)
    return [Cause(name, groups) for name, groups in rows.items()]


def lie_in(gaps: Gaps, times: Ints | Floats) -> Bools:
    """Which of some times, in samples, lie in a gap."""
    begun, ended = gaps.start.searchsorted(times, "right"), gaps.end.searchsorted(times, "right")
    return np.asarray(begun > ended)
