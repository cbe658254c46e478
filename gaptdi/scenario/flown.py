"""The part of a mission that is over, whose gaps are those of a log."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

from gaptdi.base import limits
from gaptdi.base.errors import InputError
from gaptdi.base.text import printable
from gaptdi.base.units import format_time, write_time
from gaptdi.core.channels import ALL, Channels, parse_channels
from gaptdi.core.outage_log import LOG_KEYS, OutageLog
from gaptdi.core.recording import UNNAMED
from gaptdi.scenario.dependencies import sources_named
from gaptdi.scenario.processes.jitter import Jitter
from gaptdi.scenario.processes.known import Known
from gaptdi.scenario.reading import Context
from gaptdi.scenario.rules.spares import Spares
from gaptdi.scenario.source import Source, SourceKey
from gaptdi.scenario.tree import Node
from gaptdi.scenario.values import Document, all_of


@dataclass(frozen=True)
class PastOutage:
    """One row of the log. Times are seconds from the mission's start."""

    start: float
    end: float | None
    """None if it had not ended."""
    channels: Channels


@dataclass(frozen=True)
class Flown:
    """Before `until` the gaps are the log's, and nothing is drawn."""

    log: OutageLog
    until: float
    causes: tuple[SourceKey, ...]
    """The source of each row of the log."""
    others: tuple[Source, ...]
    """Sources with no future, for the causes in the log that the scenario does not have."""

    @classmethod
    def read(cls, node: Node, context: Context, sources: Sequence[Source]) -> "Flown":
        """From the key `flown`."""
        fields = all_of(node, ("file", "until"), "{file: log.csv, until: 400 d}", may=LOG_KEYS)
        until, log = context.start.instant(fields["until"]), context.log_of(fields)
        if until > context.record.duration:
            raise fields["until"].error(
                f"is after the mission's end, {format_time(context.record.duration)} in. "
                "Write an earlier time, or a longer mission_duration."
            )
        by_cause, others = {}, []
        for cause in dict.fromkeys(log.source):
            source = source_for(cause, sources, fields["file"].name)
            if source is None:
                source = Source("unplanned", cause or UNNAMED, Known((), Jitter()))
                others.append(source)
            by_cause[cause] = source.key
        limits.SOURCES.check(len(sources) + len(others), node.name, "Group the log's causes.")
        flown = cls(log, until, tuple(by_cause[cause] for cause in log.source), tuple(others))
        flown._check(node, context, sources)
        return flown

    def write(self) -> Document:
        """What `read` reads back."""
        stored = {"name": self.log.name, "rows": self.log.as_text()}
        return {"file": stored, "until": write_time(self.until)}

    @functools.cached_property
    def outages(self) -> dict[SourceKey, list[PastOutage]]:
        """The rows that began before `until`, by their source and in order of their start."""
        log, found = self.log, dict[SourceKey, list[PastOutage]]()
        for row in sorted(range(len(log.start)), key=log.start.__getitem__):
            if log.start[row] < self.until:
                channels = parse_channels(log.channel[row], "channel") if log.channel[row] else ALL
                end = None if log.ongoing[row] else log.end[row]
                found.setdefault(self.causes[row], []).append(
                    PastOutage(log.start[row], end, channels)
                )
        return found

    def _check(self, node: Node, context: Context, sources: Sequence[Source]) -> None:
        later = sum(start >= self.until for start in self.log.start)
        if later:
            context.warn(node, f"has {later} rows that start at or after until. They are not used.")
        unknown = [source for source in self.others if source.key in self.outages]
        if unknown and sources:
            names = ", ".join(source.name for source in unknown[:5])
            context.warn(
                node,
                f"has causes that are no source of the scenario: {names}"
                f"{' and others' if unknown[5:] else ''}. They count in the past, and are not "
                "forecast.",
            )
        for source in unknown:
            if any(outage.end is None for outage in self.outages[source.key]):
                context.warn(
                    node,
                    f"has an outage of {source.name} with no end and no law. It ends at until.",
                )
        for source in sources:
            counts_parts = source.rule(Spares) or source.process.RENEWS_ITSELF
            if source.pick == "all" or not counts_parts:
                continue
            for outage in self.outages.get(source.key, []):
                if choice_of(source, outage) is None:
                    raise node.error(
                        f"has an outage of {source.name}, {format_time(outage.start)} in, that "
                        "does not say which part failed. Give it a channel: "
                        f"{', '.join(source.channels)}."
                    )


def choice_of(source: Source, outage: PastOutage) -> int | None:
    """Which of a source's `choices` a past outage was in, if that can be told."""
    if len(source.choices) == 1:
        return 0
    if outage.channels in source.choices:
        return source.choices.index(outage.channels)
    within = [place for place, own in enumerate(source.choices) if outage.channels <= own]
    return within[0] if len(within) == 1 else None


def source_for(cause: str, sources: Sequence[Source], place: str) -> Source | None:
    """A cause names a source as it is written, or else in any case and with blanks for `_`."""

    def loosely(name: str) -> str:
        # A stored log spells out control characters.
        return "_".join(printable(name).casefold().replace("-", " ").replace("_", " ").split())

    name = cause or UNNAMED
    found = sources_named(name, sources) or [s for s in sources if loosely(s.name) == loosely(name)]
    if len(found) > 1:
        paths = " or ".join(source.path for source in found)
        raise InputError(
            f"{place} has the cause {name}, which could be {paths}. Write one of those."
        )
    return found[0] if found else None
