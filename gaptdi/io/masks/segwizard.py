"""Segwizard lists: bare columns of start and stop times."""

from pathlib import Path

from gaptdi.core.mask import Encoding, Mask
from gaptdi.core.recording import Recording
from gaptdi.io.file_options import FileOptions
from gaptdi.io.masks.gap_list import read_rows
from gaptdi.io.tables import stamp
from gaptdi.io.tables.gap_rows import GapRows


def recognises(rows: GapRows) -> bool:
    """Whether the rows are bare columns between blanks."""
    return rows.is_segwizard


def read(rows: GapRows, options: FileOptions) -> Recording:
    """The gaps of a segwizard list."""
    return read_rows(rows, options, "segwizard list")


def write(path: Path, mask: Mask, encoding: Encoding) -> None:
    """Write a mask as a segwizard list that describes itself in comments."""
    # GWpy knows the format by this first line alone. It cannot read exponents, and it compares a
    # column of durations exactly, so there are just two columns, in fixed point.
    head = "# seg start stop duration\n"
    segments = mask.nanoseconds(mask.listed(encoding))
    body = "".join(f"{_fixed(start)} {_fixed(end)}\n" for start, end in segments)
    stamp.write_stamped(path, mask.stated(encoding), head, body, len(segments))


def _fixed(nanoseconds: int) -> str:
    whole, part = divmod(abs(nanoseconds), 10**9)
    return f"{'-' if nanoseconds < 0 else ''}{whole}.{part:09d}"
