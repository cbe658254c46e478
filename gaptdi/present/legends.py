"""Sorting the rows of a table into the lines of a figure, and naming those."""

from collections.abc import Iterable, Sequence
from typing import Any

from gaptdi.base.text import short_key
from gaptdi.core.tables import Row
from gaptdi.present.style import label


def group_rows(rows: Iterable[Row], keys: Sequence[str]) -> dict[tuple[Any, ...], list[Row]]:
    """The rows, by their values of `keys`."""
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row[key] for key in keys), []).append(row)
    return groups


def keys_that_vary(rows: Sequence[Row], keys: Iterable[str]) -> list[str]:
    """Those of `keys` in which the rows differ."""
    return [key for key in dict.fromkeys(keys) if len({row[key] for row in rows}) > 1]


def caption(keys: Sequence[str], values: Sequence[Any]) -> str:
    """The name of one line in a legend."""
    names = {"gap_s": "gap of {} s", "variable": "{}", "evaluation": "{}"}
    names |= {"signal": "{}", "taper_s": "taper of {:g} s"}
    parts = [
        names[key].format(value) if key in names else f"{label(short_key(key), 36)} {label(value)}"
        for key, value in zip(keys, values, strict=True)
        if value is not None
    ]
    return " " + ", ".join(parts)  # a legend hides what starts with an underscore
