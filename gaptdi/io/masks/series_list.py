"""A CSV list of the gaps, or the valid segments, of several series."""

import io
from pathlib import Path

from gaptdi.core.csv_tables import write_csv
from gaptdi.core.encoding import Encoding
from gaptdi.core.mask import Mask
from gaptdi.core.tables import gap_table
from gaptdi.io.tables import stamp

_COLUMNS = ("start_s", "end_s", "start_sample", "end_sample", "variable")


def write(path: Path, mask: Mask, encoding: Encoding) -> None:
    """Write the rows of each series in turn, with its name in the column `variable`."""
    listed = {name: series.listed(encoding) for name, series in mask.series.items()}
    tables = [
        gap_table({"variable": name}, gaps.start, gaps.end, mask.record)
        for name, gaps in listed.items()
    ]
    body = io.StringIO()
    write_csv(({column: table[column] for column in _COLUMNS} for table in tables), body)
    rows = sum(len(gaps) for gaps in listed.values())
    stamp.write_stamped(path, mask.stated(encoding), "", body.getvalue(), rows)
