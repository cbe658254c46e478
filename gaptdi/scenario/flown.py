"""The part of a mission that is over, whose gaps are those of a log.

Each row is given to a *source* of gaps. A source's *choices* are the sets of channels that one of
its events can strike, and a *follow-on* is a further outage that an event brings (the key `then`).
"""

import bisect
import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Self

from gaptdi.base.errors import InputError
from gaptdi.base.text import printable
from gaptdi.core.channels import ALL, Channels, parse_channels
from gaptdi.core.recording import UNNAMED
from gaptdi.scenario.dependencies import sources_named
from gaptdi.scenario.keys import INSTANT, KeysWithLog, LogFile, NotAKey, key, one_of
from gaptdi.scenario.source import Source, SourceKey


@dataclass(frozen=True)
class PastOutage:
    """One row of the log. Times are seconds from the mission's start."""

    start: float
    end: float | None
    """None if it had not ended."""
    channels: Channels


@dataclass(frozen=True)
class Flown(KeysWithLog):
    """The part of the mission that is over. Its gaps are the log's, and nothing is drawn in it."""

    EXAMPLE = "{file: log.csv, until: 400 d}"

    log: LogFile = key("The log of the outages so far.", name="file")
    until: Annotated[float, INSTANT] = key("The instant up to which the log is complete.")
    rows: Annotated[str, one_of("events")] | None = key(
        "With events, each row is a new event, even if it begins when a follow-on is due.", None
    )
    causes: NotAKey[tuple[SourceKey, ...]] = ()
    """The source of each row of the log."""
    others: NotAKey[tuple[Source, ...]] = ()
    """Sources with no future events, for the causes in the log that the scenario does not have."""

    def attributed_to(self, sources: Sequence[Source]) -> Self:
        """A copy in which each row of the log belongs to a source."""
        named = [cause or UNNAMED for cause in self.log.source]
        by_cause, others = {}, []
        for cause in dict.fromkeys(named):
            source = source_for(cause, sources, self.nodes["file"].name)
            if source is None:
                source = Source("unplanned", cause, at=())
                others.append(source)
            by_cause[cause] = source.key
        return replace(self, causes=tuple(by_cause[cause] for cause in named), others=tuple(others))

    @functools.cached_property
    def outages(self) -> dict[SourceKey, list[PastOutage]]:
        """The rows that began before `until`, by their source and in order of their start."""
        log, by_source = self.log, dict[SourceKey, list[PastOutage]]()
        for row in sorted(range(len(log.start)), key=log.start.__getitem__):
            if log.start[row] < self.until:
                channels = parse_channels(log.channel[row], "channel") if log.channel[row] else ALL
                outage = PastOutage(
                    log.start[row], None if log.ongoing[row] else log.end[row], channels
                )
                by_source.setdefault(self.causes[row], []).append(outage)
        return by_source

    def follow_ons(self, source: Source, outages: Sequence[PastOutage]) -> list[int]:
        """The `follow_on_numbers` of some of a source's outages, unless all rows are events.

        Each of its choices has follow-ons of its own, and rows with the same times are one outage.
        A log does not name the failure mode, so an outage counts if it fits a follow-on of any.
        """
        modes = [mode for mode in source.failure_modes if mode.then]
        if not modes or self.rows == "events":
            return [0] * len(outages)
        labels = [(choice_of(source, outage) or 0, outage.start, outage.end) for outage in outages]
        numbers: dict[tuple[int, float, float | None], int] = {}
        for choice in {label[0] for label in labels}:
            distinct = {k: row for k, row in zip(labels, outages, strict=True) if k[0] == choice}
            by_mode = [follow_on_numbers(mode, [*distinct.values()], self.until) for mode in modes]
            numbers |= zip(distinct, map(max, zip(*by_mode, strict=True)), strict=True)
        return [numbers[label] for label in labels]


def choice_of(source: Source, outage: PastOutage) -> int | None:
    """The index, in a source's `choices`, of the channels of a past outage. None if unclear."""
    if len(source.choices) == 1:
        return 0
    if outage.channels in source.choices:
        return source.choices.index(outage.channels)
    within = [index for index, choice in enumerate(source.choices) if outage.channels <= choice]
    return within[0] if len(within) == 1 else None


def follow_on_numbers(source: Source, outages: Sequence[PastOutage], span: float) -> list[int]:
    """For a source's outages in `span` seconds, by start: 0 for an event, n for its nth follow-on.

    A log names both alike, so a follow-on is known by its time. It may be off by a quarter of its
    delay or of the outage before it, whichever is longer. This leeway is at most 1% of the mean
    time between outages, so that few new events are mistaken for follow-ons.
    """
    numbers, starts = [0] * len(outages), [outage.start for outage in outages]
    for place, outage in enumerate(outages):
        if outage.end is None or numbers[place] == len(source.then):
            continue
        delay = source.then[numbers[place]].after
        leeway = min(max(delay, outage.end - outage.start) / 4, 0.01 * span / len(outages))
        first = bisect.bisect_left(starts, outage.end + max(delay - leeway, 0), place + 1)
        if first < len(starts) and starts[first] <= outage.end + delay + leeway:
            numbers[first] = numbers[place] + 1
    return numbers


def source_for(cause: str, sources: Sequence[Source], place: str) -> Source | None:
    """The source that a log's cause names: exactly, or else in any case and with blanks for `_`."""

    def folded(name: str) -> str:
        # A stored log spells out control characters.
        return "_".join(printable(name).casefold().replace("-", " ").replace("_", " ").split())

    name = cause or UNNAMED
    matches = sources_named(name, sources) or [s for s in sources if folded(s.name) == folded(name)]
    if len(matches) > 1:
        paths = " or ".join(source.path for source in matches)
        raise InputError(
            f"{place} has the cause {name}, which could be {paths}. Write one of those."
        )
    return matches[0] if matches else None
