"""Tables as named columns. They become DataFrames only when asked, as pandas is slow to import."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaptdi.core.gaps import Ints
from gaptdi.core.record import Record

Row = dict[str, Any]
Table = Mapping[str, Sequence[Any] | NDArray[Any]]


def from_rows(rows: Iterable[Row], columns: Iterable[str] = ()) -> Table:
    """A row that lacks a column has None there. `columns` head the table even if it is empty."""
    listed = list(rows)
    names = dict.fromkeys([*columns, *(name for row in listed for name in row)])
    return {name: [row.get(name) for row in listed] for name in names}


def rows_of(table: Table) -> Iterator[Row]:
    return (dict(zip(table, cells, strict=True)) for cells in zip(*table.values(), strict=True))


def by_realization(labels: Sequence[Row], values: Mapping[str, NDArray[Any]]) -> Table:
    """One row for each realization and label, from arrays of shape (realizations, labels...)."""
    count = len(next(iter(values.values())))
    table: dict[str, NDArray[Any]] = {"realization": np.arange(count).repeat(len(labels))}
    for name, cells in from_rows(labels).items():
        table[name] = np.tile(np.array(cells, dtype=object), count)
    return table | {name: array.reshape(-1) for name, array in values.items()}


def gap_table(labels: Row, start: Ints, end: Ints, record: Record) -> Table:
    table: dict[str, Any] = {
        name: np.broadcast_to(np.array(value, dtype=object), len(start))
        for name, value in labels.items()
    }
    edges = {"start_sample": start, "end_sample": end}
    return table | edges | {"start_s": record.times(start), "end_s": record.times(end)}
