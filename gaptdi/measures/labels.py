"""Group the rows of a table by their labels, and name the TDI setting that a row is for.

A TDI setting is one variable, at one interpolation order, in one evaluation: three columns.
"""

from collections.abc import Iterable, Sequence
from typing import Any

from gaptdi.core.tables import Row
from gaptdi.tdi.settings import SETTING_COLUMNS


def group_rows(rows: Iterable[Row], keys: Sequence[str]) -> dict[tuple[Any, ...], list[Row]]:
    """Group the rows by their values of `keys`, in order. A key that a row lacks counts as None."""
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row.get(key) for key in keys), []).append(row)
    return groups


def keys_that_vary(rows: Sequence[Row], keys: Iterable[str]) -> list[str]:
    """Those of `keys` in which the rows differ."""
    return [key for key in dict.fromkeys(keys) if len({row.get(key) for row in rows}) > 1]


def same_setting(row: Row, other: Row) -> bool:
    """Whether two rows are for the same TDI setting."""
    return all(row[key] == other[key] for key in SETTING_COLUMNS)


def describe_setting(row: Row, keys: Iterable[str] = SETTING_COLUMNS) -> str:
    """Name a row's TDI setting, or some `keys` of it, as in "X2, order 45, factorized"."""
    return ", ".join(
        f"order {row[key]}" if key == "order" else str(row[key]) for key in keys if row.get(key)
    )


def sentence_prefix(row: Row, rows: Sequence[Row], *subjects: str) -> str:
    """Begin a sentence about `row`, as in "For order 45: ", with any further `subjects` first.

    It names what tells the row's TDI setting from the others in `rows`, and may be empty.
    """
    setting = describe_setting(row, keys_that_vary(rows, SETTING_COLUMNS))
    names = ", ".join(filter(None, [*subjects, setting]))
    return f"For {names}: " if names else ""
