"""CSV lists of gaps, or of valid segments."""

import io
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gaptdi.base.arrays import Ints
from gaptdi.base.errors import InputError, shown
from gaptdi.core.channels import ALL, ETAS, channel_names, parse_channels
from gaptdi.core.csv_tables import write_csv
from gaptdi.core.gaps import Gaps
from gaptdi.core.mask import Encoding, Mask
from gaptdi.core.mission import Outages
from gaptdi.core.record import TDI_RATE, Record
from gaptdi.core.recording import UNNAMED, Recording, Stated, series_in, stage_of
from gaptdi.core.tables import gap_table
from gaptdi.io.file_options import FileOptions
from gaptdi.io.tables import stamp
from gaptdi.io.tables.gap_rows import GapRows, check_inside
from gaptdi.io.tables.gap_times import Frame, Timeline
from gaptdi.io.tables.plain_rows import Labels


@dataclass(frozen=True, eq=False)
class SpannedList(Recording):
    """A list whose record begins or ends with a row, which the record therefore does not cut."""

    starts_with_row: bool = False
    ended: frozenset[str] = frozenset()
    """The sources whose rows at the record's end are known to be over."""


def open_text(text: str, name: str, options: FileOptions) -> GapRows:
    """The rows of a text file, which `recognises` and `read` then take."""
    return GapRows.parse(text, name, options)


def recognises(rows: GapRows) -> bool:
    """Any table is a gap list, unless it is a segwizard list."""
    return not rows.is_segwizard


def read(rows: GapRows, options: FileOptions) -> Recording:
    """The gaps of a gap list."""
    return read_rows(rows, options, "gap list")


def read_rows(rows: GapRows, options: FileOptions, format: str) -> Recording:
    """The gaps of a list in text. `format` is what to call it."""
    name, stated = rows.sheet.name, dict(stamp.stated_in(rows.sheet))
    lists = rows.polarity(stated.get("lists"))
    # The gaps.csv of a run is a list of gaps too, and that of augment is past TDI.
    *_, order = (rows.only_one(role) for role in ("realization", "evaluation", "order"))
    variable = "" if "stages" in stated else rows.only_one("variable")
    if order:
        stated |= {"stage": "tdi", "variable": variable}
    stage = stage_of(name, stated)
    timeline, record = _place(rows, options, stated, lists)
    channels = rows.channels()
    rows.warn_of_ongoing(timeline)
    check_inside(name, timeline.start, timeline.end, record)
    first, last = record.locate(timeline.start, timeline.end - timeline.start)
    polarity = "its rows are gaps" if lists == "gaps" else "its rows are valid time"
    if timeline.lacks_units and not stated:
        polarity += ", taken to be in seconds"

    if lists == "valid" or stage != "telemetry" or "stages" in stated:
        rows.check_all_channels()
        members, places = [], _series_of_rows(rows, stated) if "stages" in stated else None
        for place, own in series_in(name, stated, options.dataset).items():
            chosen = slice(None) if places is None else places == place
            gaps = Gaps(first[chosen], last[chosen])
            gaps = gaps.complement(0, record.samples) if lists == "valid" else gaps
            members.append(Recording.of(name, format, record, gaps, polarity, own))
        recording = Recording.together(members)
    else:
        outages = _outages(name, rows.labels("source"), channels, first, last)
        recording = Recording(name, format, record, outages, polarity)
        if options.span:
            sources = rows.labels("source")
            going_on = {sources.names[code] or UNNAMED for code in sources.codes[timeline.ongoing]}
            ended = {own.source for own in outages if options.duration is None} - going_on
            recording = SpannedList(
                name, format, record, outages, polarity,
                starts_with_row=options.t0 is None, ended=frozenset(ended),
            )  # fmt: skip
    time_zero = timeline.origin.time_zero
    return replace(recording, time_zero=time_zero.isoformat()) if time_zero else recording


def _series_of_rows(rows: GapRows, stated: Stated) -> Ints:
    """For each row of a list of several series, the place of its own among them."""
    labels = rows.labels("variable")
    known = [own["variable"] for own in series_in(rows.sheet.name, stated, None).values()]
    used = labels.names if len(labels.codes) else []
    for label in used:
        if label not in known:
            raise InputError(
                f"{rows.sheet.place(labels.first_row(label))}: its variable is {shown(label)}, "
                f"and the file holds {', '.join(known)}. Give each row one of those."
            )
    return np.array([known.index(label) for label in used], np.int64)[labels.codes]


class _Placed(NamedTuple):
    timeline: Timeline
    record: Record


def _place(rows: GapRows, options: FileOptions, stated: Stated, lists: str) -> _Placed:
    """The times of the rows, and the record: as the file states it, or as the options give it."""
    name = rows.sheet.name
    of_record = replace(options, columns=None, time_unit=None, date_format=None)
    if "samples" in stated:
        if options.span:
            raise InputError(f"{name} states its own record. Leave --span out.")
        record = of_record.stated_record(name, stated)
        return _Placed(rows.timeline(Frame(record.rate, record.duration, record.t0)), record)
    if options.span and options.t0 is not None and options.duration is not None:
        raise InputError("--t0 and --duration give the whole record. Leave --span out.")
    rate = options.sample_rate or TDI_RATE
    timeline = rows.timeline(Frame(rate, options.duration, lists_valid=lists == "valid"))
    of_record = replace(of_record, t0=timeline.origin.t0, duration=timeline.duration)
    return _Placed(timeline, of_record.record(name, None, None, None))


def _outages(
    name: str, sources: Labels, channels: Labels, first: Ints, last: Ints
) -> list[Outages]:
    """The rows that hold a sample, grouped by source and channels in the order of first use."""
    sources = sources.renamed([source or UNNAMED for source in sources.names])
    holds_a_sample = last > first
    if len(sources.names) == len(channels.names) == 1 and holds_a_sample.all():
        # The longest lists have nothing to group, and are not copied.
        own = parse_channels(channels.names[0], name)
        return [Outages("all", sources.names[0], own, first, last)] if len(first) else []
    rows = np.flatnonzero(holds_a_sample)
    kinds = sources.codes[rows].astype(np.int64) * len(channels.names) + channels.codes[rows]
    kinds = kinds.astype(np.min_scalar_type(kinds.max(initial=0)))  # small types sort fastest
    order = kinds.argsort(kind="stable")
    groups = np.split(rows[order], np.flatnonzero(np.diff(kinds[order])) + 1) if len(rows) else []
    return [
        Outages(
            "all",
            sources.names[sources.codes[group[0]]],
            parse_channels(channels.names[channels.codes[group[0]]], name),
            first[group],
            last[group],
        )
        for group in sorted(groups, key=lambda group: group[0])
    ]


def write(path: Path, mask: Mask, encoding: Encoding) -> None:
    """Write a mask as a gap list that describes itself in comments."""
    if encoding.marks == "gaps" and not set(mask.channels) <= {ALL, ETAS}:
        lists = [
            (channel, gaps.clip(0, mask.record.samples))
            for channels, gaps in mask.channels.items()
            for channel in channel_names(channels)
        ]
    else:
        lists = [("all", mask.listed(encoding))]
    tables = [gap_table({"channel": name}, g.start, g.end, mask.record) for name, g in lists]
    columns = ("start_s", "end_s", "start_sample", "end_sample", "channel")
    body = io.StringIO()
    write_csv(({column: table[column] for column in columns} for table in tables), body)
    rows = sum(len(gaps) for _, gaps in lists)
    stamp.write_stamped(path, mask.stated(encoding), "", body.getvalue(), rows)
