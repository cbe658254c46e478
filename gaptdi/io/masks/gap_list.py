"""Masks as lists in text: CSV, and the bare columns of LIGO's segwizard format.

Each row is a gap, or a stretch of valid time. `gaptdi.io.logs` reads the rows in seconds, and this
module turns them into ranges of samples on a grid, the *record*. A list that gaptdi writes has
metadata in comments (`stated`): its grid, what its rows are, how it was made, and a checksum. Its
"stage" says whether time-delay interferometry (TDI) has widened the gaps.

Gaps in the telemetry, before TDI, keep each row's *source* (its cause) and its channels. Any other
list gives just one mask for each *series* that it holds, such as the TDI variables X2 and Y2.
"""

import functools
import hashlib
import io
from dataclasses import replace
from pathlib import Path

import numpy as np

from gaptdi.base.arrays import Ints
from gaptdi.base.errors import InputError, shown
from gaptdi.base.text import printable
from gaptdi.core.channels import ALL, ETAS, channel_names, parse_channels
from gaptdi.core.csv_tables import write_csv
from gaptdi.core.encoding import Encoding
from gaptdi.core.gaps import Gaps
from gaptdi.core.mask import Mask
from gaptdi.core.mission import Outages
from gaptdi.core.record import TDI_RATE, Record
from gaptdi.core.recording import UNNAMED, Recording, Stated, series_in, stage_of, time_zero_in
from gaptdi.core.tables import gap_table
from gaptdi.io.file_options import FileOptions, GapFile, has_several_series, options_settled_by
from gaptdi.io.logs.reader import Intervals, LogReader, open_log
from gaptdi.io.logs.record_span import KnownRecord, check_inside
from gaptdi.io.tables.sheet import Labels, Sheet

_CHECKSUM = "# checksum: "


def open_text(text: str, name: str, options: FileOptions) -> GapFile:
    """Find the table of a list in its text, and the options that are needed to read it."""
    reader = LogReader(open_log(text, name, options), options)
    settled = options_settled_by(reader.stated)
    needs = frozenset({"duration", "lists"} if reader.is_segwizard else {"duration"})
    read = functools.partial(_read, reader.sheet)
    return GapFile(read, settled, needs - settled, has_datasets=has_several_series(reader.stated))


def _read(sheet: Sheet, options: FileOptions) -> Recording:
    """The gaps of a list, by source and channel, or else by series."""
    name, reader = sheet.name, LogReader(sheet, options)
    stated = _metadata(reader)
    rows, record = _rows_and_record(reader, options)
    is_telemetry = rows.lists == "gaps" and stage_of(name, stated) == "telemetry"
    keeps_sources = is_telemetry and not has_several_series(stated)
    channels = reader.channels(must_be_all=not keeps_sources)
    reader.caution_of_ongoing(rows)
    check_inside(name, rows.start, rows.end, record)
    first, end = record.locate(rows.start, rows.end - rows.start)

    format = "segwizard list" if reader.is_segwizard else "gap list"
    polarity = "its rows are gaps" if rows.lists == "gaps" else "its rows are valid time"
    if rows.lacks_units and not stated:
        polarity += ", taken to be in seconds"
    if not keeps_sources:
        recordings, series_of_row = [], _series_of_rows(reader)
        for index, metadata in series_in(name, stated, options.dataset).items():
            gaps = Gaps(first[series_of_row == index], end[series_of_row == index])
            gaps = gaps.complement(0, record.samples) if rows.lists == "valid" else gaps
            recordings.append(Recording.of(name, format, record, gaps, polarity, metadata))
        recording = Recording.together(recordings)
    else:
        sources = reader.sources()
        sources = sources.renamed(source or UNNAMED for source in sources.names)
        outages = _grouped(name, sources, channels, first, end)
        recording = Recording(name, format, record, outages, polarity)
        # With --span the record runs from the first row to the last, unless --t0 or --duration
        # moves an end. Tell `fit` that the edges did not cut those rows, so it does not treat their
        # durations as censored. An ongoing row has no end yet, so it is cut all the same.
        if options.span and options.t0 is None:
            recording = replace(recording, starts_with_row=True)
        if options.span and options.duration is None:
            ongoing = {sources.names[code] for code in sources.codes[rows.ongoing]}
            ended = frozenset(group.source for group in outages) - ongoing
            recording = replace(recording, ended=ended)
    date = rows.origin.time_zero
    return replace(recording, time_zero=date.isoformat() if date else time_zero_in(stated))


def _metadata(reader: LogReader) -> Stated:
    """What the list states in its comments, and what its columns say of its stage.

    The gaps.csv of a study has columns that tell its masks apart. It can be read if it has just one
    mask: `single_value` refuses a column that varies, and gives "" for one that is absent.
    """
    for column in ("realization", "evaluation"):
        reader.single_value(column)
    is_after_tdi = bool(reader.single_value("order"))  # only TDI has an order of interpolation
    stated = reader.stated
    variable = "" if has_several_series(stated) else reader.single_value("variable")
    return {**stated, "stage": "tdi", "variable": variable} if is_after_tdi else stated


def _rows_and_record(reader: LogReader, options: FileOptions) -> tuple[Intervals, Record]:
    """The times of the rows, and the record: as the file states it, or as the options give it."""
    grid_options = replace(options, columns=None, time_unit=None, date_format=None)
    if "samples" in reader.stated:
        if options.span:
            raise InputError(f"{reader.name} states its own record. Leave --span out.")
        record = grid_options.stated_record(reader.name, reader.stated)
        return reader.intervals(KnownRecord(record.rate, record.duration, record.t0)), record
    if options.span and options.t0 is not None and options.duration is not None:
        raise InputError("--t0 and --duration give the whole record. Leave --span out.")
    rows = reader.intervals(KnownRecord(options.sample_rate or TDI_RATE, options.duration))
    grid_options = replace(grid_options, t0=rows.origin.t0, duration=rows.duration)
    return rows, grid_options.record(reader.name, None, None, None)  # the file states no grid


def _series_of_rows(reader: LogReader) -> Ints:
    """For each row, the index of its series among those that the file states. 0 if it has one."""
    if not has_several_series(reader.stated) or not len(reader.sheet):
        return np.zeros(len(reader.sheet), np.int64)
    labels = reader.labels("variable")
    known = [series["variable"] for series in series_in(reader.name, reader.stated, None).values()]
    for label in labels.names:
        if label not in known:
            raise InputError(
                f"{reader.sheet.place(labels.first_row(label))}: its variable is {shown(label)}, "
                f"and the file holds {', '.join(known)}. Give each row one of those."
            )
    return np.array([known.index(label) for label in labels.names], np.int64)[labels.codes]


def _grouped(name: str, sources: Labels, channels: Labels, first: Ints, end: Ints) -> list[Outages]:
    """The rows that hold a sample, grouped by source and channels in the order of first use."""
    rows = np.flatnonzero(end > first)
    # A row's code is the index of its label in `names`. Each pair of codes becomes one integer.
    keys = sources.codes[rows].astype(np.int64) * len(channels.names) + channels.codes[rows]
    keys = keys.astype(np.min_scalar_type(keys.max(initial=0)))  # small types sort fastest
    order = keys.argsort(kind="stable")
    groups = np.split(rows[order], np.flatnonzero(np.diff(keys[order])) + 1) if len(rows) else []
    return [
        Outages(
            "all",  # the gap type: a list does not tell planned from unplanned
            sources.names[sources.codes[group[0]]],
            parse_channels(channels.names[channels.codes[group[0]]], name),
            first[group],
            end[group],
        )
        for group in sorted(groups, key=lambda group: group[0])
    ]


def write_csv_list(path: Path, mask: Mask, encoding: Encoding) -> None:
    """Write a CSV list. Its last column names each row's series, or else its channel."""
    label, lists = "channel", [("all", mask.listed(encoding))]
    if len(mask.series) > 1:
        label = "variable"
        lists = [(name, series.listed(encoding)) for name, series in mask.series.items()]
    elif encoding.marks == "gaps" and not set(mask.channels) <= {ALL, ETAS}:
        # Channels must be named, as some gaps hit neither all beatnotes nor all of TDI's inputs.
        lists = [
            (channel, gaps.clip(0, mask.record.samples))
            for channels, gaps in mask.channels.items()
            for channel in channel_names(channels)
        ]
    tables = (gap_table({label: name}, gaps.start, gaps.end, mask.record) for name, gaps in lists)
    columns = ("start_s", "end_s", "start_sample", "end_sample", label)
    body = io.StringIO()
    write_csv(({column: table[column] for column in columns} for table in tables), body)
    rows = sum(len(gaps) for _, gaps in lists)
    _write_described(path, "", {"rows": str(rows), **mask.stated(encoding)}, body.getvalue())


def write_segwizard(path: Path, mask: Mask, encoding: Encoding) -> None:
    """Write a segwizard list, in the form that GWpy reads."""
    # GWpy knows the format by this first line alone. It cannot read exponents, and it compares a
    # column of durations exactly, so there are just two columns, in fixed point.
    first_line = "# seg start stop duration\n"
    segments = mask.nanoseconds(mask.listed(encoding))
    body = "".join(f"{_fixed_point(start)} {_fixed_point(end)}\n" for start, end in segments)
    _write_described(path, first_line, {"rows": str(len(segments)), **mask.stated(encoding)}, body)


def _fixed_point(nanoseconds: int) -> str:
    whole, part = divmod(abs(nanoseconds), 10**9)
    return f"{'-' if nanoseconds < 0 else ''}{whole}.{part:09d}"


def _write_described(path: Path, first_line: str, stated: Stated, body: str) -> None:
    """Write a first line, what the file states as comments, a checksum, and the rows."""
    # With no separator or quote in it, no part of a comment can become a spreadsheet's cell.
    plain = str.maketrans(',;"', "  '")
    comments = (f"# {key}: {printable(value).translate(plain)}\n" for key, value in stated.items())
    head = first_line + "".join(comments)
    path.write_bytes(f"{head}{_CHECKSUM}{_digest((head + body).encode())}\n{body}".encode())


def _digest(text: bytes) -> str:
    return hashlib.sha256(text).hexdigest()[:16]


def is_ours(path: Path) -> bool:
    """Whether gaptdi wrote this list, and it has not been edited since."""
    with path.open("rb") as file:
        if _CHECKSUM.encode() not in file.read(100_000):
            return False
    before, _, rest = path.read_bytes().partition(b"\n" + _CHECKSUM.encode())
    checksum, _, after = rest.partition(b"\n")
    return checksum == _digest(before + b"\n" + after).encode()
