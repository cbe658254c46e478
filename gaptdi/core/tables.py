"""Tables as dictionaries of named columns, and the columns that all tables of gaps share.

A study's tables become DataFrames only when a user asks for that, since pandas is slow to import.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaptdi.base.arrays import Ints
from gaptdi.core.record import Record

Row = dict[str, Any]
Table = Mapping[str, Sequence[Any] | NDArray[Any]]


def from_rows(rows: Iterable[Row], columns: Iterable[str] = ()) -> Table:
    """The table of some rows. A missing cell is None. `columns` come first, even with no rows."""
    listed = list(rows)
    names = dict.fromkeys([*columns, *(name for row in listed for name in row)])
    return {name: [row.get(name) for row in listed] for name in names}


def rows_of(table: Table) -> Iterator[Row]:
    """Each row of a table."""
    return (dict(zip(table, cells, strict=True)) for cells in zip(*table.values(), strict=True))


def group_rows(rows: Iterable[Row], keys: Sequence[str]) -> dict[tuple[Any, ...], list[Row]]:
    """Group the rows by their values of `keys`, in order. A key that a row lacks counts as None."""
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row.get(key) for key in keys), []).append(row)
    return groups


def keys_that_vary(rows: Sequence[Row], keys: Iterable[str]) -> list[str]:
    """Those of `keys` in which the rows differ."""
    return [key for key in dict.fromkeys(keys) if len({row.get(key) for row in rows}) > 1]


def stacked(tables: Iterable[Table]) -> Table:
    """The rows of some tables in turn. A column that only some have is None in the others."""
    parts = [table for table in tables if table]
    if len(parts) == 1:
        return parts[0]
    blanks = [[None] * len(next(iter(part.values()))) for part in parts]
    return {
        name: [
            cell
            for part, blank in zip(parts, blanks, strict=True)
            for cell in part.get(name, blank)
        ]
        for name in dict.fromkeys(name for part in parts for name in part)
    }


def by_realization(labels: Sequence[Row], values: Mapping[str, NDArray[Any]]) -> Table:
    """One row for each realization and label, from arrays of shape (realizations, labels...)."""
    count = len(next(iter(values.values())))
    table: dict[str, NDArray[Any]] = {"realization": np.arange(count).repeat(len(labels))}
    for name, cells in from_rows(labels).items():
        table[name] = np.tile(np.array(cells, dtype=object), count)
    return table | {name: array.reshape(-1) for name, array in values.items()}


def gap_table(labels: Row, start: Ints, end: Ints, record: Record) -> Table:
    """A row for each gap, after columns that hold `labels`."""
    table: dict[str, Any] = {
        name: np.broadcast_to(np.array(value, dtype=object), len(start))
        for name, value in labels.items()
    }
    edges = {"start_sample": start, "end_sample": end}
    return table | edges | {"start_s": record.times(start), "end_s": record.times(end)}


def date_columns(start: Ints, end: Ints, record: Record, start_date: datetime | None) -> Table:
    """The columns `start_utc` and `end_utc`, if the record has a date. Leap seconds are ignored."""
    if start_date is None:
        return {}
    origin = np.datetime64(start_date.astimezone(UTC).replace(tzinfo=None), "us")
    in_milliseconds = (1000 / record.rate).denominator == 1 and not start_date.microsecond % 1000

    def dates(samples: Ints) -> NDArray[Any]:
        instants = origin + np.round(samples * (1e6 / record.fs)).astype("timedelta64[us]")
        texts = np.datetime_as_string(instants, "ms" if in_milliseconds else "us", timezone="UTC")
        return np.asarray(texts)

    return {"start_utc": dates(start), "end_utc": dates(end)}
