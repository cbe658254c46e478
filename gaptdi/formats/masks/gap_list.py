"""CSV lists of gaps, or of valid segments."""

import io
from pathlib import Path

import numpy as np

from gaptdi.base.errors import InputError
from gaptdi.core.channels import ALL, ETAS, channel_names, parse_channels
from gaptdi.core.gaps import Gaps
from gaptdi.core.mask import Encoding, Mask
from gaptdi.core.mission import Outages
from gaptdi.core.recording import UNNAMED, Recording, stage_of
from gaptdi.core.tables import gap_table
from gaptdi.formats.file_options import FileOptions
from gaptdi.sheets import stamp
from gaptdi.sheets.csv_tables import write_csv
from gaptdi.sheets.gap_rows import GapRows, check_inside


def open_text(text: str, name: str, options: FileOptions) -> GapRows:
    """The rows of a text file, which `recognises` and `read` then take."""
    return GapRows.parse(text, name)


def recognises(rows: GapRows) -> bool:
    return not rows.is_segwizard


def read(rows: GapRows, options: FileOptions) -> Recording:
    return read_rows(rows, options, "gap list", options.lists or "gaps")


def read_rows(rows: GapRows, options: FileOptions, format: str, custom: str | None) -> Recording:
    """`custom` is what such a file lists if it does not say."""
    name, stated = rows.sheet.name, dict(stamp.stated_in(rows.sheet))
    lists = options.polarity(
        name,
        stated.get("lists", custom),
        "by custom a segwizard list holds good time, but nothing in it says so.",
    )
    # The gaps.csv of a run is a list of gaps too, and that of augment is past TDI.
    *_, order = (rows.only_one(role) for role in ("realization", "variable", "evaluation", "order"))
    if order:
        stated |= {"stage": "tdi", "variable": rows.only_one("variable")}
    stage = stage_of(name, stated)
    record = options.stated_record(name, stated)
    channels = rows.channels()
    start, end = rows.times(options.t0, record)
    check_inside(name, start, end, record)
    first, last = record.locate(start, end - start)
    polarity = "its rows are gaps" if lists == "gaps" else "its rows are valid time"
    polarity += ", taken to be in seconds" * (rows.lacks_units and not stated)

    if lists == "valid" or stage != "telemetry":
        if any(parse_channels(channel, name) != ALL for channel in set(channels)):
            raise InputError(
                f"{name} names single channels, which only a list of gaps in the telemetry can. "
                "Remove that column."
            )
        gaps = Gaps(first, last)
        gaps = gaps.complement(0, record.samples) if lists == "valid" else gaps
        return Recording.of(name, format, record, gaps, polarity, stated)
    groups: dict[tuple[str, str], list[int]] = {}
    sources = rows.labels("source")
    for row in np.flatnonzero(last > first).tolist():
        groups.setdefault((sources[row] or UNNAMED, channels[row]), []).append(row)
    outages = [
        Outages("all", source, parse_channels(channel, name), first[chosen], last[chosen])
        for (source, channel), chosen in groups.items()
    ]
    return Recording(name, format, record, outages, polarity)


def write(path: Path, mask: Mask, encoding: Encoding) -> None:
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
