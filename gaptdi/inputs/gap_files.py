"""Reading a file of gaps, or a list of gaps in memory."""

from dataclasses import replace
from datetime import datetime
from io import StringIO
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gaptdi.base.errors import InputError
from gaptdi.base.options import parse, takes
from gaptdi.core.gaps import Gaps
from gaptdi.core.recording import Recording
from gaptdi.formats.file_options import FileOptions

if TYPE_CHECKING:
    import pandas as pd


@takes(FileOptions)
def read_gaps(source: "str | Path | pd.DataFrame | Gaps", **keywords: Any) -> Recording:
    """Read a file of gaps in any known format, or a list of gaps in memory.

    The keywords say what the file leaves out. They may not contradict what it states.

    Parameters
    ----------
    source : path, DataFrame or Gaps
        A file, "-" for standard input, a DataFrame laid out as a gap list, or `Gaps` in samples.

    Returns
    -------
    Recording
        It can be the source of any study.

    Examples
    --------
    >>> import pandas as pd
    >>> rows = pd.DataFrame({"start_s": [100], "end_s": [200]})
    >>> gaptdi.read_gaps(rows, duration="1 h").gaps
    Gaps([400], [800])
    """
    from gaptdi.formats.masks.table import read_recording

    options = parse(FileOptions, keywords)
    readable = source if isinstance(source, str | Path) else _as_text(source)
    recording = read_recording(readable, options)
    changes: dict[str, Any] = {"requirement": options.requirement}
    if isinstance(options.t0, datetime):
        changes["time_zero"] = options.t0.isoformat()
    later = recording.past_tdi and replace(recording.past_tdi, **changes)
    return replace(recording, past_tdi=later, **changes)


def _as_text(table: "pd.DataFrame | Gaps") -> StringIO:
    if isinstance(table, Gaps):
        return StringIO("start_sample,end_sample\n" + "".join(f"{a},{b}\n" for a, b in table))
    if not hasattr(table, "to_csv"):
        raise InputError(
            f"read_gaps takes a path, a DataFrame or Gaps, not a {type(table).__name__}. "
            "Gaps.from_mask makes Gaps of an array that is true in gaps."
        )
    return StringIO(table.to_csv(index=False, lineterminator="\n"))
