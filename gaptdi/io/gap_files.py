"""Reading a file of gaps, or gaps that a program holds."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from datetime import datetime, timedelta
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gaptdi.base.errors import InputError
from gaptdi.base.options import parse, takes
from gaptdi.core.recording import Recording
from gaptdi.io.file_options import FileOptions

if TYPE_CHECKING:
    from gaptdi.io.masks.registry import GapFile

_FOR_LISTS = frozenset({"columns", "time_unit", "date_format", "span"})


@takes(FileOptions)
def read_gaps(source: Any, **keywords: Any) -> Recording:
    """Read a file of gaps in any known format, or gaps that a program holds.

    The keywords say what the source leaves out. They may not contradict what it states.

    Parameters
    ----------
    source : path, array, pairs, dict, pytdi.Data, DataFrame, Gaps or Mask
        A file, or "-" for standard input. An array of data has gaps where it is NaN, and one of
        flags needs `lists`. Pairs are (start, end) in seconds. A dict has an array or pairs for
        each channel, and may have light times under "d_12" and so on, as `pytdi.Data` has. A
        DataFrame is laid out as a gap list. `Gaps` are in samples.

    Returns
    -------
    Recording
        It can be the source of any study.

    Examples
    --------
    >>> gaptdi.read_gaps([(100, 200)], duration="1 h").gaps
    Gaps([400], [800])
    >>> import numpy as np
    >>> gaptdi.read_gaps({"sci_12": np.array([0.3, np.nan, np.nan, 0.1])}).gaps
    Gaps([1], [3])
    """
    options = parse(FileOptions, keywords)
    return read_opened(open_gaps(source, options), options)


def open_gaps(source: Any, options: FileOptions) -> "GapFile":
    """Recognise a file, or what a program holds."""
    from gaptdi.io.masks.in_memory import open_held
    from gaptdi.io.masks.registry import open_gap_file

    opener = open_gap_file if isinstance(source, str | Path) else open_held
    return opener(source, options)


def read_opened(file: "GapFile", options: FileOptions) -> Recording:
    """Read what `open_gaps` recognised."""
    if options.dataset and not file.has_datasets:
        raise InputError("--dataset is given, and the source holds just one mask. Leave it out.")
    recording = file.read(options)
    in_seconds = isinstance(options.t0, float) and options.t0 == recording.record.t0
    changes: dict[str, Any] = {
        "requirement": options.requirement,
        "has_origin": file.has_times or "t0" in file.states or in_seconds,
    }
    if isinstance(options.t0, datetime):
        changes["time_zero"] = options.t0.isoformat()
    later = recording.past_tdi and replace(recording.past_tdi, **changes)
    return replace(recording, past_tdi=later, **changes)


def share_options(files: Sequence["GapFile"], options: FileOptions) -> list[FileOptions]:
    """The options of each of several files: those for which it has a use.

    `--lists` goes to the files that cannot do without it, if there are any. An option that no file
    has a use for goes to all, which then check it against what they state.
    """
    shared = [options for _ in files]
    for field in fields(options):
        wanting = [_has_use(file, field.name) for file in files]
        if field.name == "lists" and any("lists" in file.needs for file in files):
            wanting = ["lists" in file.needs for file in files]
        if any(wanting):
            unset: dict[str, Any] = {field.name: field.default}
            shared = [
                own if wants else replace(own, **unset)
                for own, wants in zip(shared, wanting, strict=True)
            ]
    return shared


def _has_use(file: "GapFile", option: str) -> bool:
    if option in _FOR_LISTS:
        return "duration" in file.needs
    return file.has_datasets if option == "dataset" else option not in file.states


@dataclass(frozen=True)
class Span:
    """The time that other sources, or some data, cover. A list beside them needs no more."""

    duration: float
    rate: Fraction
    t0: float | None = None
    date: datetime | None = None

    def dated_by(self, other: "Span | None") -> "Span":
        """This span, with the date that follows from another's."""
        if other is None or other.date is None:
            return self
        lead = 0.0 if self.t0 is None or other.t0 is None else self.t0 - other.t0
        return replace(self, date=other.date + timedelta(seconds=lead))

    def fill(self, file: "GapFile", options: FileOptions) -> FileOptions:
        """The options for a file, with this span for what both leave open."""
        if "duration" in file.needs or (file.has_times and "sample_rate" not in file.states):
            options = replace(options, sample_rate=options.sample_rate or self.rate)
        if "duration" not in file.needs or options.duration or options.span:
            return options
        lead = 0.0
        if isinstance(options.t0, float) and self.t0 is not None:
            lead = self.t0 - options.t0
        elif isinstance(options.t0, datetime) and self.date is not None:
            lead = (self.date - options.t0).total_seconds()
        t0 = self.date if options.t0 is None else options.t0
        return replace(options, t0=t0, duration=self.duration + max(lead, 0.0))
